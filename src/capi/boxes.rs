//! The model over a box.

use libc::c_int;
use moi_model::memory::filled;

use super::arguments::{self, index, input, output, single, write_all, write_count};
use super::codes::Coded;
use super::guard::{MoiEnv, with_model, with_state};
use crate::Tightening;
use crate::{Interval, Problem, Result, Row};

unsafe fn read_box<'a>(
    problem: &Problem,
    lower: *const f64,
    upper: *const f64,
) -> Result<(&'a [f64], &'a [f64])> {
    Ok((
        input("x_lower", lower, problem.variable_count())?,
        input("x_upper", upper, problem.variable_count())?,
    ))
}

unsafe fn write_intervals(
    names: [&str; 2],
    lower: *mut f64,
    upper: *mut f64,
    intervals: &[Interval],
) -> Result<()> {
    write_all(
        names[0],
        lower,
        intervals.iter().map(|interval| interval.lower),
    )?;
    write_all(
        names[1],
        upper,
        intervals.iter().map(|interval| interval.upper),
    )
}

/// For the calls that need a model and room for their results. The room is an interval for each variable or for each
/// constraint, whichever are more. So it fits any row's gradient, and only the first call allocates.
unsafe fn with_intervals(
    env: *mut MoiEnv,
    call: impl FnOnce(&mut Problem, &mut [Interval]) -> Result<()>,
) -> c_int {
    with_state(env, |state| {
        let problem = &mut state.problem;
        problem.check_loaded()?;
        let len = problem.variable_count().max(problem.constraint_count());
        if state.intervals.len() != len {
            state.intervals = filled(Interval::ZERO, len)?;
        }
        call(problem, &mut state.intervals)
    })
}

/// Returns the part of `room` that it has filled.
fn row_gradient<'r>(
    problem: &mut Problem,
    row: Row,
    (lower, upper): (&[f64], &[f64]),
    room: &'r mut [Interval],
) -> Result<&'r [Interval]> {
    let gradient = &mut room[..problem.row_variables(row)?.len()];
    problem.row_gradient_enclosure(row, lower, upper, gradient)?;
    Ok(gradient)
}

unsafe fn write_domain(
    pieces: Vec<Interval>,
    count: *mut c_int,
    lower: *mut f64,
    upper: *mut f64,
) -> Result<()> {
    write_count("count", count, pieces.len())?;
    if lower.is_null() && upper.is_null() {
        Ok(())
    } else {
        write_intervals(["lower", "upper"], lower, upper, &pieces)
    }
}

/// Encloses the objective and the constraints over a box: their exact and their computed values, at all points of the
/// box where they have any and nothing in them is infinite. Bounds may be infinite. A row that is shown to have no
/// value anywhere in the box gets a lower bound of HUGE_VAL and an upper bound of -HUGE_VAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalInterval(
    env: *mut MoiEnv,
    x_lower: *const f64,
    x_upper: *const f64,
    f_lower: *mut f64,
    f_upper: *mut f64,
    g_lower: *mut f64,
    g_upper: *mut f64,
) -> c_int {
    with_intervals(env, |problem, room| {
        let (lower, upper) = read_box(problem, x_lower, x_upper)?;
        let constraints = &mut room[..problem.constraint_count()];
        let objective = problem.enclosure(lower, upper, constraints)?;
        write_intervals(["f_lower", "f_upper"], f_lower, f_upper, &[objective])?;
        write_intervals(["g_lower", "g_upper"], g_lower, g_upper, constraints)
    })
}

/// Encloses the objective's exact gradient over a box, with an item for each variable. Where a function jumps, as
/// FLOOR does, its derivatives do not show it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalGradInterval(
    env: *mut MoiEnv,
    x_lower: *const f64,
    x_upper: *const f64,
    lower: *mut f64,
    upper: *mut f64,
) -> c_int {
    with_intervals(env, |problem, room| {
        let bounds = read_box(problem, x_lower, x_upper)?;
        let partials = row_gradient(problem, Row::Objective, bounds, room)?;
        let lower = output("lower", lower, problem.variable_count())?;
        let upper = output("upper", upper, problem.variable_count())?;
        lower.fill(0.0);
        upper.fill(0.0);
        for (&variable, partial) in problem.row_variables(Row::Objective)?.iter().zip(partials) {
            lower[variable as usize] = partial.lower;
            upper[variable as usize] = partial.upper;
        }
        Ok(())
    })
}

/// The same for the Jacobian's entries, in the order of MoiGetJacStructure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalJacInterval(
    env: *mut MoiEnv,
    x_lower: *const f64,
    x_upper: *const f64,
    lower: *mut f64,
    upper: *mut f64,
) -> c_int {
    with_intervals(env, |problem, room| {
        let bounds = read_box(problem, x_lower, x_upper)?;
        let len = problem.jacobian_pattern()?.len();
        let lower = output("lower", lower, len)?;
        let upper = output("upper", upper, len)?;
        let mut entry = 0;
        for row in 0..problem.constraint_count() {
            for partial in row_gradient(problem, Row::Constraint(row), bounds, room)? {
                lower[entry] = partial.lower;
                upper[entry] = partial.upper;
                entry += 1;
            }
        }
        Ok(())
    })
}

/// EvalInterval for one row, at a cost in proportion to that row. The row may be the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalRowInterval(
    env: *mut MoiEnv,
    row: c_int,
    x_lower: *const f64,
    x_upper: *const f64,
    value_lower: *mut f64,
    value_upper: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let (row, (lower, upper)) = (
            arguments::row(problem, row)?,
            read_box(problem, x_lower, x_upper)?,
        );
        write_intervals(
            ["value_lower", "value_upper"],
            value_lower,
            value_upper,
            &[problem.row_enclosure(row, lower, upper)?],
        )
    })
}

/// Encloses one row's exact gradient, in the order of MoiGetRowStructure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn EvalRowGradInterval(
    env: *mut MoiEnv,
    row: c_int,
    x_lower: *const f64,
    x_upper: *const f64,
    lower: *mut f64,
    upper: *mut f64,
) -> c_int {
    with_intervals(env, |problem, room| {
        let row = arguments::row(problem, row)?;
        let bounds = read_box(problem, x_lower, x_upper)?;
        let partials = row_gradient(problem, row, bounds, room)?;
        write_intervals(["lower", "upper"], lower, upper, partials)
    })
}

/// Narrows a box, such as that of MoiGetVarBounds, to the points that can be feasible: of the variables' types, and
/// within tolerance of the constraints' bounds. If it proves that there is no such point, infeasible gets 1 and the box
/// stays as it was; else infeasible gets 0. A semi-continuous variable may also be 0, before and after.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiTightenBounds(
    env: *mut MoiEnv,
    tolerance: f64,
    lower: *mut f64,
    upper: *mut f64,
    infeasible: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        let (len, infeasible) = (problem.variable_count(), single("infeasible", infeasible)?);
        *infeasible = (!problem.tighten(
            output("lower", lower, len)?,
            output("upper", upper, len)?,
            tolerance,
        )?)
        .into();
        Ok(())
    })
}

/// MoiTightenBounds for a branch-and-bound. A point whose objective is worse than cutoff counts as infeasible; an
/// infinite cutoff is none. The work is limited to about so many sweeps over the whole model; MoiTightenBounds has 100.
///
/// If num_changed is not negative, the box was tight until the bounds of these variables changed. The call then costs in
/// proportion to the rows that this reaches, and to the objective if there is a cutoff. ending gets a MOI_BOX_ constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiTightenBox(
    env: *mut MoiEnv,
    tolerance: f64,
    cutoff: f64,
    sweeps: f64,
    num_changed: c_int,
    changed: *const c_int,
    lower: *mut f64,
    upper: *mut f64,
    ending: *mut c_int,
) -> c_int {
    with_model(env, |problem| {
        let (len, ending) = (problem.variable_count(), single("ending", ending)?);
        let listed = || {
            arguments::indices(
                problem,
                ("changed", changed),
                num_changed,
                ("variable", len),
            )
        };
        let changed = (num_changed >= 0).then(listed).transpose()?;
        let cutoff = Some(arguments::bound(problem, cutoff)).filter(|cutoff| !cutoff.is_infinite());
        let request = Tightening {
            tolerance,
            cutoff,
            sweeps,
            changed: changed.as_deref(),
        };
        *ending = problem
            .tighten_box(
                output("lower", lower, len)?,
                output("upper", upper, len)?,
                request,
            )?
            .code();
        Ok(())
    })
}

/// The number of intervals that a variable may lie in and, unless lower and upper are NULL, their bounds, in order.
/// There are several only if its file gives a set with gaps, which stay when the bounds are set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetVarDomain(
    env: *mut MoiEnv,
    var: c_int,
    count: *mut c_int,
    lower: *mut f64,
    upper: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        write_domain(
            problem.variable_domain(index(problem, "variable", var, problem.variable_count())?)?,
            count,
            lower,
            upper,
        )
    })
}

/// The same for a constraint. Again lower and upper may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetConDomain(
    env: *mut MoiEnv,
    row: c_int,
    count: *mut c_int,
    lower: *mut f64,
    upper: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        write_domain(
            problem.constraint_domain(index(
                problem,
                "constraint",
                row,
                problem.constraint_count(),
            )?)?,
            count,
            lower,
            upper,
        )
    })
}
