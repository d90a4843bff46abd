//! Why a model does not solve.

use libc::{c_char, c_int, c_void};
use moi_model::{Result, error};

use super::arguments::{index, optional, row_number, single, write_all, write_count};
use super::codes::Coded;
use super::guard::{EnvState, MoiEnv, with_state};
use super::solve::MoiProgress;
use crate::Finding;

fn finding(state: &EnvState, number: c_int) -> Result<&Finding> {
    state.problem.check_loaded()?;
    let current = state
        .findings
        .as_ref()
        .filter(|found| found.0 == state.problem.revision);
    let (_, findings) = current
        .ok_or_else(|| error!(Argument, "MoiDiagnose has not been called for this model"))?;
    Ok(&findings[index(&state.problem, "finding", number, findings.len())?])
}

/// Looks for what keeps the model from being solved, at x, or at its start if x is NULL. It solves the model and parts of
/// it with the solver's options, and does the rest if there is no solver. count gets the number of findings. text gets a
/// line that says how the solve ended and what was not looked for, and is valid until the next call on env.
///
/// It ends with what it has after so many seconds, or when progress asks for that. Then complete gets 0, and else 1.
/// progress gets the number of its earlier calls, and NaN for the rest. progress and user may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiDiagnose(
    env: *mut MoiEnv,
    x: *const f64,
    seconds: f64,
    progress: MoiProgress,
    user: *mut c_void,
    count: *mut c_int,
    complete: *mut c_int,
    text: *mut *const c_char,
) -> c_int {
    with_state(env, |state| {
        let problem = &state.problem;
        problem.check_loaded()?;
        let x = Some(optional("x", x, problem.variable_count())?).filter(|x| !x.is_empty());
        let (count, complete) = (single("count", count)?, single("complete", complete)?);
        let mut calls = (0..c_int::MAX).cycle();
        let proceed = |_: &str| {
            let number = calls.next().unwrap_or_default();
            progress
                .is_none_or(|progress| progress(user, number, f64::NAN, f64::NAN, f64::NAN) == 0)
        };
        let diagnosis = state.ipopt.diagnose(problem, x, seconds, proceed)?;
        (*count, *complete) = (
            diagnosis.findings.len() as c_int,
            diagnosis.is_complete.into(),
        );
        state.findings = Some((problem.revision, diagnosis.findings));
        state.lend(text, &diagnosis.summary)
    })
}

/// One finding of the last MoiDiagnose, the gravest first. kind gets a MOI_FINDING_ constant, and severity a
/// MOI_SEVERITY_ one. proved gets 1 if it holds at every point, and else 0. num_rows and num_vars get the sizes for
/// MoiGetFindingItems. text gets a few lines, and is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetFinding(
    env: *mut MoiEnv,
    finding: c_int,
    kind: *mut c_int,
    severity: *mut c_int,
    proved: *mut c_int,
    num_rows: *mut c_int,
    num_vars: *mut c_int,
    text: *mut *const c_char,
) -> c_int {
    with_state(env, |state| {
        let found = self::finding(state, finding)?;
        *single("kind", kind)? = found.kind.code();
        *single("severity", severity)? = found.severity.code();
        *single("proved", proved)? = found.is_proved.into();
        write_count("num_rows", num_rows, found.rows.len())?;
        write_count("num_vars", num_vars, found.variables.len())?;
        let message = found.message.clone();
        state.lend(text, &message)
    })
}

/// The rows and the variables of a finding, in order. The objective may be among the rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetFindingItems(
    env: *mut MoiEnv,
    finding: c_int,
    rows: *mut c_int,
    vars: *mut c_int,
) -> c_int {
    with_state(env, |state| {
        let found = self::finding(state, finding)?;
        let base = state.problem.options.index_base;
        let number = |&row| row_number(&state.problem, row);
        write_all("rows", rows, found.rows.iter().map(number))?;
        write_all(
            "vars",
            vars,
            found.variables.iter().map(|&index| base + index as c_int),
        )
    })
}
