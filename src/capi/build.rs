//! A model piece by piece.

use libc::{c_char, c_int};

use super::arguments::{self, index, input, text};
use super::codes::Coded;
use super::guard::{MoiEnv, with_problem};
use crate::error::{Result, error};
use crate::{Problem, VarType};

unsafe fn text_or_empty(name: &str, pointer: *const c_char) -> Result<String> {
    if pointer.is_null() { Ok(String::new()) } else { text(name, pointer) }
}

unsafe fn terms(problem: &Problem, count: c_int, vars: *const c_int, coefs: *const f64) -> Result<Vec<(usize, f64)>> {
    let count = arguments::count("count", count)?;
    let terms = input("vars", vars, count)?.iter().zip(input("coefs", coefs, count)?).enumerate();
    let variable = |at, number| {
        index(problem, "variable", number, problem.variable_count())
            .map_err(|error| error.at(format_args!("vars[{at}]")))
    };
    terms.map(|(at, (&number, &factor))| Ok((variable(at, number)?, factor))).collect()
}

/// Adds a variable after the others, to the loaded model or to a new one. name may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddVar(
    env: *mut MoiEnv,
    name: *const c_char,
    var_type: c_int,
    lower: f64,
    upper: f64,
) -> c_int {
    with_problem(env, |problem| {
        let kind =
            VarType::from_code(var_type).ok_or_else(|| error!(Argument, "var_type is {var_type}, which is no type"))?;
        problem.add_variable(&text_or_empty("name", name)?, kind, lower, upper).map(drop)
    })
}

/// Adds a constraint after the others. Its function is the sum of count terms coefs[k] * x[vars[k]] and of an infix
/// expression, such as "flow^2 + 3*log(x2)". name and infix may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddRow(
    env: *mut MoiEnv,
    name: *const c_char,
    lower: f64,
    upper: f64,
    count: c_int,
    vars: *const c_int,
    coefs: *const f64,
    infix: *const c_char,
) -> c_int {
    with_problem(env, |problem| {
        let (name, linear) = (text_or_empty("name", name)?, terms(problem, count, vars, coefs)?);
        problem.add_constraint(&name, lower, upper, &linear, &text_or_empty("infix", infix)?).map(drop)
    })
}

/// Replaces the function of a row, which may be the objective. The function is given as for MoiAddRow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetRow(
    env: *mut MoiEnv,
    row: c_int,
    count: c_int,
    vars: *const c_int,
    coefs: *const f64,
    infix: *const c_char,
) -> c_int {
    with_problem(env, |problem| {
        problem.set_row(
            arguments::row(problem, row)?,
            &terms(problem, count, vars, coefs)?,
            &text_or_empty("infix", infix)?,
        )
    })
}
