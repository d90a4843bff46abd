//! A solver on libmoi as an AMPL solver.

use std::ffi::OsString;

use libc::{c_char, c_int};
use moi_model::error;

use super::arguments::{self, input, optional, single, text, text_or_empty};
use super::codes::Coded;
use super::guard::{MoiEnv, with_state};
use crate::{Answer, OptionKind, SuffixTarget};

/// Declares an option of your solver, for MoiStartAmpl. kind is a MOI_OPTION_ constant, and initial the default as text.
/// description is for the flag -=.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiDeclareOption(
    env: *mut MoiEnv,
    name: *const c_char,
    kind: c_int,
    initial: *const c_char,
    description: *const c_char,
) -> c_int {
    with_state(env, |state| {
        let kind = OptionKind::from_code(kind)
            .ok_or_else(|| error!(Argument, "kind is {kind}, which is no kind of option"))?;
        let (initial, description) = (text("initial", initial)?, text("description", description)?);
        state
            .ampl
            .declare_option(&text("name", name)?, kind, &initial, &description)
    })
}

/// Follows the command line of an AMPL solver: [-s] STUB [-AMPL] [NAME=VALUE ...], -v, -= or -?. It takes options from
/// the environment variable NAME_options and then from the arguments, and reads STUB.nl. With -AMPL it first imports the
/// functions that ampl_funclibs or AMPLFUNC names. It handles the options objno, version and wantsol, and the limits.
///
/// arguments has one on each line, without the program's name. If it is NULL or empty, they are those of the process,
/// which are known with glibc, on macOS and on Windows. has_model gets 1 if a model was read, and 0 if the arguments
/// ask only for text. Either way, print the whole lines that text gets. It is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiStartAmpl(
    env: *mut MoiEnv,
    name: *const c_char,
    version: *const c_char,
    arguments: *const c_char,
    has_model: *mut c_int,
    text: *mut *const c_char,
) -> c_int {
    with_state(env, |state| {
        let has_model = single("has_model", has_model)?;
        let arguments: Vec<OsString> = match text_or_empty("arguments", arguments)?.as_str() {
            "" => std::env::args_os().skip(1).collect(),
            lines => lines.lines().map(OsString::from).collect(),
        };
        let (name, version) = (self::text("name", name)?, self::text("version", version)?);
        let start = state
            .ampl
            .start(&name, &version, &arguments, &mut state.problem)?;
        *has_model = start.has_model.into();
        state.lend(text, &start.text)
    })
}

/// The value of a declared option of the kind MOI_OPTION_INTEGER or MOI_OPTION_REAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetOptionNumber(
    env: *mut MoiEnv,
    name: *const c_char,
    value: *mut f64,
) -> c_int {
    with_state(env, |state| {
        *single("value", value)? = state.ampl.option_number(&text("name", name)?)?;
        Ok(())
    })
}

/// The value of any declared option, as it was given. The text is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetOptionText(
    env: *mut MoiEnv,
    name: *const c_char,
    text: *mut *const c_char,
) -> c_int {
    with_state(env, |state| {
        let value = state
            .ampl
            .option_text(&self::text("name", name)?)?
            .to_owned();
        state.lend(text, &value)
    })
}

/// Sets a suffix for MoiWriteSolution, as MoiSetSuffix does for the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetSolutionSuffix(
    env: *mut MoiEnv,
    name: *const c_char,
    target: c_int,
    values: *const f64,
) -> c_int {
    with_state(env, |state| {
        state.problem.check_loaded()?;
        let target = SuffixTarget::from_code(target)
            .ok_or_else(|| error!(Argument, "target is {target}, which is no target"))?;
        let values = input("values", values, state.problem.model.suffix_len(target))?;
        state
            .ampl
            .set_solution_suffix(&state.problem, &text("name", name)?, target, values)
    })
}

/// Answers the call that MoiStartAmpl has followed: it writes STUB.sol, if that was asked for. Variables and rows that
/// you have added are left out, and a deleted row's dual is 0.
/// result_code is AMPL's solve_result_num: from 0 for solved, 100 for solved with doubts,
/// 200 for infeasible, 300 for unbounded, 400 for a limit, and 500 for a failure. The duals have the signs of
/// MoiGetSolution. x and duals may be NULL. Print the whole lines that text gets; it is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiWriteSolution(
    env: *mut MoiEnv,
    report: *const c_char,
    result_code: c_int,
    x: *const f64,
    duals: *const f64,
    text: *mut *const c_char,
) -> c_int {
    with_state(env, |state| {
        let problem = &state.problem;
        problem.check_loaded()?;
        let answer = Answer {
            message: &self::text("report", report)?,
            result_code: arguments::count("result_code", result_code)? as u32,
            x: optional("x", x, problem.variable_count())?,
            duals: optional("duals", duals, problem.constraint_count())?,
        };
        let shown = state.ampl.write_solution(problem, &answer)?;
        state.lend(text, &shown)
    })
}
