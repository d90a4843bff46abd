//! A model piece by piece.

use libc::{c_char, c_int};
use moi_model::error;
use moi_model::sparse::delete_items;

use super::arguments::{self, terms, text_or_empty};
use super::codes::Coded;
use super::guard::{MoiEnv, with_model, with_problem, with_state};
use crate::{Notation, VarType};

pub(super) fn type_of(var_type: c_int) -> crate::Result<VarType> {
    VarType::from_code(var_type)
        .ok_or_else(|| error!(Argument, "var_type is {var_type}, which is no type"))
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
        let kind = type_of(var_type)?;
        let [lower, upper] = [lower, upper].map(|given| arguments::bound(problem, given));
        problem
            .add_variable(&text_or_empty("name", name)?, kind, lower, upper)
            .map(drop)
    })
}

/// Adds a constraint after the others. Its function is the sum of count terms coefs[k] * x[vars[k]] and of an infix
/// expression, such as "flow^2 + 3*log(x2)". name and infix may be NULL.
/// A comparison such as "x^3 <= 1" is a function with the values 0 and 1, and gives a warning; see MoiAddRelation.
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
        let [lower, upper] = [lower, upper].map(|given| arguments::bound(problem, given));
        let (name, linear) = (
            text_or_empty("name", name)?,
            terms(problem, count, vars, ("coefs", coefs))?,
        );
        problem
            .add_row(
                &name,
                lower,
                upper,
                &linear,
                &text_or_empty("infix", infix)?,
            )
            .map(drop)
    })
}

/// Adds a constraint after the others, from a text "a <= b", "a >= b", "a = b" or "l <= a <= u". The sides are infix
/// expressions, and l and u are constant. A constant side becomes a bound on the other. If there is none, the row is
/// a - b, and its bound is 0. name may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddRelation(
    env: *mut MoiEnv,
    name: *const c_char,
    text: *const c_char,
) -> c_int {
    with_problem(env, |problem| {
        let name = text_or_empty("name", name)?;
        let text = arguments::text("text", text)?;
        problem.add_relation(&name, &text).map(drop)
    })
}

/// Another name for MoiAddRelation. name may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddConstraint(
    env: *mut MoiEnv,
    name: *const c_char,
    text: *const c_char,
) -> c_int {
    MoiAddRelation(env, name, text)
}

/// Replaces the function of a row, which may be the objective. The function is given as for MoiAddRow.
/// infix may be NULL.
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
        let blame = |error| problem.blame_missing_model(error);
        let row = arguments::row(problem, row).map_err(blame)?;
        let linear = terms(problem, count, vars, ("coefs", coefs)).map_err(blame)?;
        problem.set_row(row, &linear, &text_or_empty("infix", infix)?)
    })
}

/// Replaces the function of a row, which may be the objective, by a text in MOI_INFIX, MOI_PREFIX or MOI_POSTFIX
/// notation, such as MoiGetRowText writes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetRowText(
    env: *mut MoiEnv,
    row: c_int,
    notation: c_int,
    text: *const c_char,
) -> c_int {
    with_model(env, |problem| {
        let known = Notation::from_code(notation)
            .ok_or_else(|| error!(Argument, "notation is {notation}, which is none"))?;
        let row = arguments::row(problem, row)?;
        problem.set_row_text(row, known, &arguments::text("text", text)?)
    })
}

/// Deletes count constraints, which may be in any order. The later ones move up, in the last solution too. If all were
/// added after the model was compiled, as cuts are, it stays compiled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiDeleteRows(
    env: *mut MoiEnv,
    count: c_int,
    rows: *const c_int,
) -> c_int {
    with_state(env, |state| {
        let problem = &state.problem;
        problem.check_loaded()?;
        let mut rows = arguments::indices(
            problem,
            ("rows", rows),
            count,
            ("constraint", problem.constraint_count()),
        )?;
        let has_solution = super::solve::last_solution(state).is_ok() && !state.has_solved_table;
        state.problem.delete_rows(&rows)?;
        if let Some((revision, solution)) = state.solution.as_mut().filter(|_| has_solution) {
            rows.sort_unstable();
            delete_items(&mut solution.duals, &rows);
            *revision = state.problem.revision;
        }
        Ok(())
    })
}
