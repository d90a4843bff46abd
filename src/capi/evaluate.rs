//! Numbers out.

use std::slice;

use libc::c_int;
use moi_model::ensure;

use super::arguments::{self, count, input, output, point, single, wanted};
use super::codes::MOI_OK;
use super::guard::{MoiEnv, evaluating, idle_problem};
use crate::problem::{RowPart, row_runs};
use crate::{BatchResults, Problem, Result};

/// The objective's value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalF(env: *mut MoiEnv, x: *const f64, f: *mut f64) -> c_int {
    evaluating(env, |problem| {
        let f = single("f", f)?;
        problem
            .objective(point(problem, x)?)
            .map(|value| *f = value)
    })
}

/// The objective's gradient, with an item for each variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalGrad(env: *mut MoiEnv, x: *const f64, grad: *mut f64) -> c_int {
    evaluating(env, |problem| {
        problem.gradient(
            point(problem, x)?,
            output("grad", grad, problem.variable_count())?,
        )
    })
}

/// The constraints' values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalCons(env: *mut MoiEnv, x: *const f64, g: *mut f64) -> c_int {
    evaluating(env, |problem| {
        problem.constraints(
            point(problem, x)?,
            output("g", g, problem.constraint_count())?,
        )
    })
}

/// The Jacobian's entries, in the order of MoiGetJacStructure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalJac(env: *mut MoiEnv, x: *const f64, values: *mut f64) -> c_int {
    evaluating(env, |problem| {
        let x = point(problem, x)?;
        if problem.options.objective_row {
            return jacobian_with_objective(problem, x, "values", values);
        }
        let values = output("values", values, problem.jacobian_pattern()?.len())?;
        problem.fill_jacobian(x, values)
    })
}

#[inline(never)]
unsafe fn jacobian_with_objective(
    problem: &mut Problem,
    x: &[f64],
    name: &str,
    values: *mut f64,
) -> Result<()> {
    let values = output(name, values, problem.with_objective_row()?.by_rows.len())?;
    problem.jacobian_with_objective(x, values)
}

/// The Jacobian's entries, in the order of MoiGetJacColStructure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalJacCols(env: *mut MoiEnv, x: *const f64, values: *mut f64) -> c_int {
    evaluating(env, |problem| {
        if problem.options.objective_row {
            let values = output(
                "values",
                values,
                problem.with_objective_row()?.by_rows.len(),
            )?;
            return problem.columns_with_objective(point(problem, x)?, values);
        }
        problem.jacobian_by_columns(
            point(problem, x)?,
            output("values", values, problem.jacobian_pattern()?.len())?,
        )
    })
}

/// The Jacobian as a dense array by columns, as Fortran's values(leading, NumVars). The leading dimension is at
/// least NumCons; items below row NumCons are left alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalJacDense(
    env: *mut MoiEnv,
    x: *const f64,
    values: *mut f64,
    leading: c_int,
) -> c_int {
    evaluating(env, |problem| {
        let stride = count("leading", leading)?;
        if problem.options.objective_row {
            return dense_with_objective(problem, x, values, stride);
        }
        problem.dense_jacobian(
            point(problem, x)?,
            output("values", values, problem.dense_jacobian_len(stride)?)?,
            stride,
        )
    })
}

unsafe fn dense_with_objective(
    problem: &mut Problem,
    x: *const f64,
    values: *mut f64,
    stride: usize,
) -> Result<()> {
    let (rows, columns) = (problem.constraint_count() + 1, problem.variable_count());
    ensure!(
        stride >= rows,
        Argument,
        "the leading dimension is {stride}, but there are {rows} rows"
    );
    let len = columns.checked_sub(1).map_or(0, |before| {
        stride.saturating_mul(before).saturating_add(rows)
    });
    let values = output("values", values, len)?;
    problem.rearranged_with_objective(point(problem, x)?, |whole, entries| {
        values
            .chunks_mut(stride)
            .for_each(|column| column[..rows].fill(0.0));
        for ((row, column), &entry) in whole.by_rows.iter().zip(entries) {
            values[row as usize + column as usize * stride] = entry;
        }
    })
}

/// The Jacobian times v, without forming the Jacobian. v has NumVars items, and product has NumCons.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalJacVec(
    env: *mut MoiEnv,
    x: *const f64,
    v: *const f64,
    product: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let (n, m) = (problem.variable_count(), problem.constraint_count());
        problem.jacobian_product(
            point(problem, x)?,
            input("v", v, n)?,
            output("product", product, m)?,
        )
    })
}

/// The Jacobian's transpose times w, without forming the Jacobian. w has NumCons items, and product has NumVars.
/// Rows whose weight is 0 have no effect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalJacTransVec(
    env: *mut MoiEnv,
    x: *const f64,
    w: *const f64,
    product: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let (n, m) = (problem.variable_count(), problem.constraint_count());
        problem.jacobian_transpose_product(
            point(problem, x)?,
            input("w", w, m)?,
            output("product", product, n)?,
        )
    })
}

/// The Hessian of sigma times the objective plus mu[i] times each constraint, in the order of
/// MoiGetHessStructure. Rows whose weight is 0 have no effect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalHess(
    env: *mut MoiEnv,
    x: *const f64,
    sigma: f64,
    mu: *const f64,
    values: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let (x, mu) = (
            point(problem, x)?,
            input("mu", mu, problem.constraint_count())?,
        );
        problem.fill_hessian(
            x,
            sigma,
            mu,
            output("values", values, problem.hessian_pattern()?.len())?,
        )
    })
}

/// That Hessian times v, without forming the Hessian. v and product have NumVars items. If it is repeated at one point
/// with the same weights, a Hessian that is small compared with the model is formed after all, which may change the
/// last digits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalHessVec(
    env: *mut MoiEnv,
    x: *const f64,
    sigma: f64,
    mu: *const f64,
    v: *const f64,
    product: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let (n, m) = (problem.variable_count(), problem.constraint_count());
        let (x, mu, v) = (point(problem, x)?, input("mu", mu, m)?, input("v", v, n)?);
        problem.hessian_product(x, sigma, mu, v, output("product", product, n)?)
    })
}

/// One row's value, at a cost in proportion to that row. The row may be the objective. If many rows are asked for in
/// turn, all are evaluated at once and kept, which may change the last digits. A row never fails because another does.
/// EvalRows is faster still.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalRow(
    env: *mut MoiEnv,
    row: c_int,
    x: *const f64,
    value: *mut f64,
) -> c_int {
    match kept_row(env, row, x, value, None) {
        Some(()) => MOI_OK,
        None => compute_row(env, row, x, value),
    }
}

/// Copying a kept row takes less time than the frame around a call, so it goes without. Whatever is amiss gives `None`,
/// and is left to the usual way.
#[inline(always)]
unsafe fn kept_row(
    env: *mut MoiEnv,
    row: c_int,
    x: *const f64,
    value: *mut f64,
    grad: Option<*mut f64>,
) -> Option<()> {
    let problem = idle_problem(env)?;
    let row = usize::try_from(row.checked_sub(problem.options.index_base)?).ok()?;
    let evaluator = problem.existing_evaluator()?;
    let is_usable = |pointer: *const f64| !pointer.is_null() && pointer.is_aligned();
    if !is_usable(x) || !is_usable(value) || grad.is_some_and(|grad| !is_usable(grad)) {
        return None;
    }
    let (variables, len) = evaluator.kept_row_sizes(row)?;
    let grad = grad.map(|grad| slice::from_raw_parts_mut(grad, len));
    *value = evaluator.kept_row(row, slice::from_raw_parts(x, variables), grad)?;
    Some(())
}

#[inline(never)]
unsafe fn compute_row(env: *mut MoiEnv, row: c_int, x: *const f64, value: *mut f64) -> c_int {
    evaluating(env, |problem| {
        let value = single("value", value)?;
        problem
            .row_value(arguments::row(problem, row)?, point(problem, x)?)
            .map(|result| *value = result)
    })
}

/// One row's value, and its gradient in the order of MoiGetRowStructure, at a cost in proportion to that row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalRowGrad(
    env: *mut MoiEnv,
    row: c_int,
    x: *const f64,
    value: *mut f64,
    grad: *mut f64,
) -> c_int {
    match kept_row(env, row, x, value, Some(grad)) {
        Some(()) => MOI_OK,
        None => compute_row_gradient(env, row, x, value, grad),
    }
}

#[inline(never)]
unsafe fn compute_row_gradient(
    env: *mut MoiEnv,
    row: c_int,
    x: *const f64,
    value: *mut f64,
    grad: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let (row, value) = (arguments::row(problem, row)?, single("value", value)?);
        let grad = output("grad", grad, problem.row_variables(row)?.len())?;
        problem
            .row_gradient(row, point(problem, x)?, grad)
            .map(|result| *value = result)
    })
}

/// The values of `num_rows` rows and their gradients, one after the other. The objective may be among them. A long
/// list costs about as much as EvalCons and EvalJac, and a short one as much as its rows. `grads` may be NULL.
///
/// If `nonlinear_only` is not 0, the entries that MoiGetRowConstants marks as constant are left out: a gradient has
/// only the other partials, and a value is that with the constant entries' variables at 0.
///
/// Where a row fails, its results are NaN, and those of the others are still complete; the status is then
/// MOI_ERROR_EVALUATION, with the message of the first such row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalRows(
    env: *mut MoiEnv,
    num_rows: c_int,
    rows: *const c_int,
    x: *const f64,
    nonlinear_only: c_int,
    values: *mut f64,
    grads: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let rows = input("rows", rows, count("num_rows", num_rows)?)?;
        let extremes = |[least, most]: [c_int; 2], &row: &c_int| [least.min(row), most.max(row)];
        let objective = problem.options.index_base - 1;
        for row in rows.iter().fold([objective; 2], extremes) {
            arguments::row(problem, row)?;
        }
        let runs = row_runs(rows, move |row| {
            (row != objective).then(|| (row - objective - 1) as usize)
        });
        let part = if nonlinear_only == 0 {
            RowPart::Whole
        } else {
            RowPart::Nonlinear
        };
        let grads = match grads.is_null() {
            true => None,
            false => Some(output(
                "grads",
                grads,
                problem.entries_in_runs(runs.clone(), part)?,
            )?),
        };
        let values = output("values", values, rows.len())?;
        problem.rows_in_runs(runs, point(problem, x)?, part, values, grads)
    })
}

/// Any of the results of EvalF, EvalGrad, EvalCons, EvalJac and EvalHess at one point, with the same bits. The point
/// is taken in and checked only once, which is much of the time on a small model.
///
/// An output that is NULL is not computed. Only `hess` uses `sigma` and `mu`, which may be NULL without it. If
/// one of those calls would fail, this fails as that does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalAll(
    env: *mut MoiEnv,
    x: *const f64,
    sigma: f64,
    mu: *const f64,
    f: *mut f64,
    grad: *mut f64,
    g: *mut f64,
    jac: *mut f64,
    hess: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let (n, m) = (problem.variable_count(), problem.constraint_count());
        let x = point(problem, x)?;
        let mut outputs = [
            wanted("f", f, 1)?,
            wanted("grad", grad, n)?,
            wanted("g", g, m)?,
            None,
            None,
        ];
        let has_objective_row = problem.options.objective_row;
        if !jac.is_null() && !has_objective_row {
            outputs[3] = wanted("jac", jac, problem.jacobian_pattern()?.len())?;
        }
        let mut weights = (sigma, &[][..]);
        if !hess.is_null() {
            weights.1 = input("mu", mu, m)?;
            outputs[4] = wanted("hess", hess, problem.hessian_pattern()?.len())?;
        }
        problem.fill_outputs(x, weights, &mut outputs)?;
        if !jac.is_null() && has_objective_row {
            return jacobian_with_objective(problem, x, "jac", jac);
        }
        Ok(())
    })
}

/// The results of EvalF, EvalGrad, EvalCons and EvalJac at many points. On a small model this is several times as
/// fast as a loop over the points, whose results it matches up to rounding.
///
/// Each array has all items of the first point, then those of the next. An output that is NULL is not computed.
/// Where a point fails, all its results are NaN, and those of the others are still complete; the status is then
/// MOI_ERROR_EVALUATION, with the message of the first such point.
///
/// A model with parameters or user functions is evaluated a point at a time. Another number of points, or another
/// choice of outputs, may allocate again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalBatch(
    env: *mut MoiEnv,
    points: c_int,
    x: *const f64,
    f: *mut f64,
    grad: *mut f64,
    g: *mut f64,
    jac: *mut f64,
) -> c_int {
    evaluating(env, |problem| {
        let points = count("points", points)?;
        let lens = problem
            .result_sizes(!jac.is_null())?
            .map(|size| size.saturating_mul(points));
        let results = BatchResults {
            objective: wanted("f", f, lens[0])?,
            gradient: wanted("grad", grad, lens[1])?,
            constraints: wanted("g", g, lens[2])?,
            jacobian: wanted("jac", jac, lens[3])?,
        };
        problem.batch(points, input("x", x, lens[1])?, results)
    })
}
