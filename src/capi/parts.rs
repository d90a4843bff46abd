//! Smaller models.

use libc::c_int;

use super::arguments::{self, input, single, terms, write_all};
use super::guard::{MoiEnv, with_model, with_state};
use crate::Result;

/// Creates an environment whose model has count variables fixed at these values, and is simplified. Its rows are the
/// same, and its variables are the others, in order. Unless it is NULL, kept gets the number that each of those
/// NumVars - count has in env. MoiFree releases the new environment.
///
/// A product with a fixed 0 is 0 even where its other factor has no value, and so is a fixed 0 over a variable
/// expression. A constraint that complements a fixed variable becomes a plain one, with the bounds that the value calls
/// for. A member of a special ordered set that is fixed at 0 leaves it; in type 2, a new set of type 1 keeps its
/// neighbours apart. Any other value bounds the members that must then be 0. The values are not checked against bounds,
/// types or sets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiFixVars(
    env: *mut MoiEnv,
    count: c_int,
    vars: *const c_int,
    values: *const f64,
    reduced: *mut *mut MoiEnv,
    kept: *mut c_int,
) -> c_int {
    with_state(env, |state| {
        let problem = &state.problem;
        problem.check_loaded()?;
        let reduced = single("reduced", reduced)?;
        let (smaller, origins) =
            problem.with_fixed(&terms(problem, count, vars, ("values", values))?)?;
        if !kept.is_null() {
            write_all(
                "kept",
                kept,
                origins
                    .iter()
                    .map(|&index| index as c_int + problem.options.index_base),
            )?;
        }
        *reduced = MoiEnv::create(smaller, state.ipopt.clone());
        Ok(())
    })
}

/// Creates an environment whose model has all variables, but only these count rows. Its constraints are in this order.
/// Unless the objective is among the rows, it is 0. MoiFree releases the new environment. A constraint keeps the
/// variable that it complements, and all special ordered sets stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSelectRows(
    env: *mut MoiEnv,
    count: c_int,
    rows: *const c_int,
    part: *mut *mut MoiEnv,
) -> c_int {
    with_state(env, |state| {
        let problem = &state.problem;
        problem.check_loaded()?;
        let part = single("part", part)?;
        let numbers = input("rows", rows, arguments::count("count", count)?)?
            .iter()
            .enumerate();
        let rows = numbers.map(|(at, &number)| {
            arguments::row(problem, number).map_err(|error| error.at(format_args!("rows[{at}]")))
        });
        *part = MoiEnv::create(
            problem.with_rows(&rows.collect::<Result<Vec<_>>>()?)?,
            state.ipopt.clone(),
        );
        Ok(())
    })
}

/// Divides the constraints into so many runs that cost about the same to evaluate. begin gets parts + 1 offsets from 0:
/// where each run begins, and where the last ends. The cost is estimated from their operators.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSplitRows(env: *mut MoiEnv, parts: c_int, begin: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_all(
            "begin",
            begin,
            problem
                .split_rows(arguments::count("parts", parts)?)?
                .into_iter()
                .map(|offset| offset as c_int),
        )
    })
}
