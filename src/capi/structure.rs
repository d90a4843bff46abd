//! Where the derivatives have entries.

use libc::c_int;

use super::arguments::{self, output, single, write_all, write_count};
use super::codes::{
    Coded, MOI_FEATURE_GRAD, MOI_FEATURE_HESS, MOI_FEATURE_HESS_VEC, MOI_FEATURE_JAC,
    MOI_FEATURE_JAC_VEC,
};
use super::guard::{MoiEnv, with_model};
use crate::{Pattern, Problem, Result};

unsafe fn write_numbers(
    problem: &Problem,
    name: &str,
    pointer: *mut c_int,
    indices: &[u32],
) -> Result<()> {
    write_all(
        name,
        pointer,
        indices
            .iter()
            .map(|&index| index as c_int + problem.options.index_base),
    )
}

unsafe fn write_triplets(
    problem: &Problem,
    pattern: &Pattern,
    rows: *mut c_int,
    cols: *mut c_int,
) -> Result<()> {
    let rows = output("rows", rows, pattern.len())?;
    (0..pattern.rows())
        .for_each(|row| rows[pattern.range(row)].fill(row as c_int + problem.options.index_base));
    write_numbers(problem, "cols", cols, pattern.columns())
}

unsafe fn write_constants(
    entries: impl ExactSizeIterator<Item = Option<f64>>,
    flags: *mut c_int,
    values: *mut f64,
) -> Result<()> {
    let (flags, values) = (
        output("constant", flags, entries.len())?,
        output("values", values, entries.len())?,
    );
    for ((flag, value), entry) in flags.iter_mut().zip(values).zip(entries) {
        (*flag, *value) = (entry.is_some().into(), entry.unwrap_or(0.0));
    }
    Ok(())
}

/// With the objective's row, if the option asks for it.
fn by_rows(problem: &Problem) -> Result<&Pattern> {
    if problem.options.objective_row {
        return Ok(&problem.with_objective_row()?.by_rows);
    }
    problem.jacobian_pattern()
}

fn if_constant(entry: f64) -> Option<f64> {
    entry.is_finite().then_some(entry)
}

/// The sum of the MOI_FEATURE_ flags of the derivatives that this model has.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetFeatures(env: *mut MoiEnv, features: *mut c_int) -> c_int {
    with_model(env, |problem| {
        let second = if problem.has_hessian()? {
            MOI_FEATURE_HESS | MOI_FEATURE_HESS_VEC
        } else {
            0
        };
        single("features", features).map(|features| {
            *features = MOI_FEATURE_GRAD | MOI_FEATURE_JAC | MOI_FEATURE_JAC_VEC | second
        })
    })
}

/// The simplest MOI_ROW_ class that a row belongs to, judged by how it is written. A parameter counts as a constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetRowClass(
    env: *mut MoiEnv,
    row: c_int,
    row_class: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        *single("row_class", row_class)? = problem.row_class(arguments::row(problem, row)?)?.code();
        Ok(())
    })
}

/// The number of entries in the constraints' Jacobian, the linear ones included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetJacSize(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count("count", count, by_rows(problem)?.len())
    })
}

/// The row and column of each entry of the Jacobian, sorted by row and then column, without repeats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetJacStructure(
    env: *mut MoiEnv,
    rows: *mut c_int,
    cols: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        write_triplets(problem, by_rows(problem)?, rows, cols)
    })
}

/// For each entry of the Jacobian: 1 and its value if that is the same at every point, else 0 and 0.
/// An entry that depends on a parameter does not count as constant. Ask again after any edit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetJacConstants(
    env: *mut MoiEnv,
    constant: *mut c_int,
    values: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        if problem.options.objective_row {
            let entries = problem.with_objective_row()?.constants.iter().copied();
            return write_constants(entries.map(if_constant), constant, values);
        }
        write_constants(problem.jacobian_constants()?, constant, values)
    })
}

/// The Jacobian by compressed columns: NumVars + 1 offsets from "column_base", and the row of each entry. Rows increase
/// within a column.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetJacColStructure(
    env: *mut MoiEnv,
    ColBegin: *mut c_int,
    rows: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        let pattern = if problem.options.objective_row {
            &problem.with_objective_row()?.by_columns
        } else {
            problem.jacobian_pattern_by_columns()?
        };
        write_all(
            "ColBegin",
            ColBegin,
            pattern
                .starts()
                .iter()
                .map(|&start| start as c_int + problem.options.column_base),
        )?;
        write_numbers(problem, "rows", rows, pattern.columns())
    })
}

/// MoiGetJacConstants in the order of MoiGetJacColStructure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetJacColConstants(
    env: *mut MoiEnv,
    constant: *mut c_int,
    values: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        if problem.options.objective_row {
            let whole = problem.with_objective_row()?;
            let entries = whole
                .origins
                .iter()
                .map(|&origin| whole.constants[origin as usize]);
            return write_constants(entries.map(if_constant), constant, values);
        }
        write_constants(problem.jacobian_constants_by_columns()?, constant, values)
    })
}

/// The number of entries in the lower triangle of the Lagrangian's Hessian.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetHessSize(env: *mut MoiEnv, count: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count("count", count, problem.hessian_pattern()?.len())
    })
}

/// The row and column of each entry of that triangle, sorted by row and then column, without repeats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetHessStructure(
    env: *mut MoiEnv,
    rows: *mut c_int,
    cols: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        write_triplets(problem, problem.hessian_pattern()?, rows, cols)
    })
}

/// The number of variables in one row, which may be the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetRowSize(env: *mut MoiEnv, row: c_int, count: *mut c_int) -> c_int {
    with_model(env, |problem| {
        write_count(
            "count",
            count,
            problem.row_variables(arguments::row(problem, row)?)?.len(),
        )
    })
}

/// The variables of one row, in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetRowStructure(
    env: *mut MoiEnv,
    row: c_int,
    cols: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        write_numbers(
            problem,
            "cols",
            cols,
            problem.row_variables(arguments::row(problem, row)?)?,
        )
    })
}

/// MoiGetJacConstants for the variables of one row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetRowConstants(
    env: *mut MoiEnv,
    row: c_int,
    constant: *mut c_int,
    values: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        write_constants(
            problem.row_constants(arguments::row(problem, row)?)?,
            constant,
            values,
        )
    })
}
