//! Looks for a direction along the active constraints in which the Lagrangian curves down.
//!
//! The inertia of the KKT matrix tells whether there is one, and inverse iteration finds it. At a degenerate optimum,
//! the solver's own small errors leave slightly negative curvature. So the figure is not the curvature itself, but how
//! far the Lagrangian really falls in that direction.

use moi_model::memory::{collected, filled};
use moi_model::{ErrorKind, Result, tolerate};

use super::factor::Factor;
use super::first_order::worst;
use super::local::{Bounded, Hessian, Local};
use super::{Measure, TOLERANCE, rounded};
use crate::solve::nlp::Nlp;
use crate::solve::start::scatter;

/// The first shift of the scaled Hessian. Curvature above its negative counts as none.
const LEAST_SHIFT: f64 = 1e-7;

/// Each further shift is so many times the last. That bounds how slowly inverse iteration converges.
const SHIFT_GROWTH: f64 = 4.0;

/// The scaled Hessian's eigenvalues are within ±1, so this many growths make it positive definite.
const MOST_GROWTHS: i32 = 13;

const INVERSE_ITERATIONS: usize = 30;

/// The weight, in the scaled matrix, that keeps a direction along an active constraint.
const RIGID: f64 = 1e8;

/// An interior-point method ends where a degenerate bound weighs just enough to hide negative curvature across it.
const MARGIN_OF_WEIGHT: f64 = 10.0;

/// The probes along a direction start at this share of a unit step, and grow by this factor up to a whole one.
const FIRST_PROBE: f64 = 1.0 / (1 << 20) as f64;
const PROBE_GROWTH: f64 = 2.0;

/// A change of the Lagrangian below this share of its terms may be rounding.
const NOISE: f64 = 1e-14;

/// A way down from the point, whose largest item is a unit step.
struct Direction {
    steps: Vec<f64>,
    /// How far the Lagrangian should fall in all of it, to second order.
    promise: f64,
}

/// Also returns the lowest point that was found, if any is below the given one.
pub fn measure(
    nlp: &mut dyn Nlp,
    local: &Local,
    has_shown_curvature: bool,
) -> Result<(Measure, Option<Vec<f64>>)> {
    let Some(hessian) = &local.hessian else {
        return Ok((
            Measure {
                figure: f64::NAN,
                ..Measure::default()
            },
            None,
        ));
    };
    let curved = if has_shown_curvature {
        None
    } else {
        most_curved(local, hessian)?
    };
    let mut lowest = (Measure::default(), None);
    for direction in [curved, flat(local, hessian)?].into_iter().flatten() {
        for way in [1.0, -1.0] {
            let Some((fall, x)) = descend(nlp, local, &direction, way)? else {
                continue;
            };
            if fall <= lowest.0.error {
                continue;
            }
            let share = |&index: &usize| {
                direction.steps[index].abs() / local.variables[index].reach.max(1.0)
            };
            let leader = worst(0..x.len(), share).map_or(0, |(_, index)| index);
            let words = format!(
                "it is a saddle point or the wrong extreme, as the objective improves by {} along the active constraints when {} moves to {}",
                rounded(fall),
                nlp.variable_in_words(leader),
                rounded(x[leader])
            );
            lowest = (
                Measure {
                    figure: fall / local.scale,
                    error: fall,
                    words,
                },
                Some(x),
            );
        }
    }
    Ok(lowest)
}

/// The curvature that a bound adds across itself: none if it is inactive, and infinite if it is active.
fn weight(item: &Bounded) -> f64 {
    if item.slack() <= TOLERANCE * item.reach {
        return f64::INFINITY;
    }
    MARGIN_OF_WEIGHT * item.multiplier.abs() / item.distance()
}

/// The direction of the most negative curvature along the active constraints.
fn most_curved(local: &Local, hessian: &Hessian) -> Result<Option<Direction>> {
    // In these units, no row of the Hessian adds up to more than 1. A variable on its bound has the unit 0.
    let unit_of = |(variable, slope): (&Bounded, &super::local::Slope)| match weight(variable) {
        f64::INFINITY => 0.0,
        _ => variable.reach / (variable.reach * slope.stiffness).max(local.scale).sqrt(),
    };
    let units = collected(local.variables.iter().zip(&local.slopes).map(unit_of))?;
    let curvatures = hessian
        .entries()
        .map(|(row, column, entry)| (row, column, entry * units[row] * units[column]));
    if is_diagonally_dominant(units.len(), curvatures.clone())? {
        return Ok(None);
    }

    let mut row_sizes = filled(0.0f64, local.rows.len())?;
    for (row, column, entry) in local.jacobian() {
        row_sizes[row] = row_sizes[row].max((entry * units[column]).abs());
    }
    let row_weight = |row: usize| match row_sizes[row] {
        0.0 => 0.0,
        size => (weight(&local.rows[row]) * size * size).min(RIGID),
    };
    let counts = |row: usize| row_weight(row) > LEAST_SHIFT;
    let slopes = local.jacobian().filter(|&(row, ..)| counts(row));
    let slopes =
        slopes.map(|(row, column, entry)| (row, column, entry * units[column] / row_sizes[row]));

    let variables = units.len();
    let of_variables = (0..variables).map(|index| match units[index] {
        0.0 => (index, index, 1.0),
        unit => (index, index, weight(&local.variables[index]) * unit * unit),
    });
    let of_rows = (0..row_sizes.len()).map(|row| {
        let place = variables + row;
        (
            place,
            place,
            if counts(row) {
                -1.0 / row_weight(row)
            } else {
                -1.0
            },
        )
    });
    let below = slopes
        .clone()
        .map(|(row, column, entry)| (variables + row, column, entry));
    let entries = curvatures
        .chain(of_variables)
        .chain(below)
        .chain(of_rows)
        .filter(|entry| entry.2 != 0.0);
    let entries =
        collected(entries.map(|(row, column, entry)| (row as u32, column as u32, entry)))?;
    if entries.iter().any(|entry| !entry.2.is_finite()) {
        return Ok(None);
    }
    let Some(scaled) = lowest_eigenvector(
        Factor::new(variables + row_sizes.len(), entries)?,
        variables,
    )?
    else {
        return Ok(None);
    };

    // Nearly dependent rows are not rigid enough. A direction that leaves them shows nothing.
    let mut changes = filled(0.0, row_sizes.len())?;
    slopes.for_each(|(row, column, entry)| changes[row] += entry * scaled[column]);
    let leaves = |row: usize| row_weight(row) == RIGID && changes[row].abs() > TOLERANCE;
    if (0..changes.len()).any(leaves) {
        return Ok(None);
    }

    let mut steps = collected(scaled.iter().zip(&units).map(|(item, unit)| item * unit))?;
    let shares = steps
        .iter()
        .zip(&local.variables)
        .map(|(step, variable)| step.abs() / variable.reach.max(1.0));
    let largest = shares.fold(f64::MIN_POSITIVE, f64::max);
    steps.iter_mut().for_each(|step| *step /= largest);
    let part = |(row, column, entry): (usize, usize, f64)| {
        let triangles = if row == column { 0.5 } else { 1.0 };
        -triangles * entry * steps[row] * steps[column]
    };
    let promise: f64 = hessian.entries().map(part).sum();
    Ok((promise > 0.0).then_some(Direction { steps, promise }))
}

/// Such a matrix has no negative eigenvalue, whatever the constraints. This spares many a factorisation.
fn is_diagonally_dominant(
    size: usize,
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> Result<bool> {
    let mut margins = filled(LEAST_SHIFT, size)?;
    for (row, column, entry) in entries {
        if row == column {
            margins[row] += entry;
        } else {
            margins[row] -= entry.abs();
            margins[column] -= entry.abs();
        }
    }
    Ok(margins.iter().all(|&margin| margin >= 0.0))
}

/// Of a KKT matrix whose first rows are so many variables. Its largest item is 1. It is `None` if no eigenvalue along
/// the constraints is negative.
fn lowest_eigenvector(mut factor: Factor, variables: usize) -> Result<Option<Vec<f64>>> {
    let mut is_definite = |growths: i32| -> Result<bool> {
        let shift = LEAST_SHIFT * SHIFT_GROWTH.powi(growths);
        Ok(factor.factorise(variables, shift)? == Some(variables))
    };
    if is_definite(0)? {
        return Ok(None);
    }
    let (mut too_few, mut enough) = (0, MOST_GROWTHS);
    while enough - too_few > 1 {
        let middle = (too_few + enough) / 2;
        if is_definite(middle)? {
            enough = middle;
        } else {
            too_few = middle;
        }
    }
    if !is_definite(enough)? {
        return Ok(None);
    }
    let mut vector = collected((0..variables).map(|index| scatter(index, 0)))?;
    for _ in 0..INVERSE_ITERATIONS {
        factor.solve(&mut vector)?;
        let largest = vector
            .iter()
            .fold(f64::MIN_POSITIVE, |largest, item| item.abs().max(largest));
        vector.iter_mut().for_each(|item| *item /= largest);
    }
    Ok(vector.iter().all(|item| item.is_finite()).then_some(vector))
}

/// A direction in the nonlinear variables that have neither a slope nor a curvature, as those of x·y·z at 0.
fn flat(local: &Local, hessian: &Hessian) -> Result<Option<Direction>> {
    let mut is_flat = filled(false, local.variables.len())?;
    for (row, column, _) in hessian.entries() {
        for index in [row, column] {
            is_flat[index] =
                local.slopes[index].of_objective == 0.0 && local.slopes[index].stiffness == 0.0;
        }
    }
    for (row, column, entry) in local.jacobian() {
        if is_flat[column] && entry != 0.0 && weight(&local.rows[row]) > 1.0 {
            is_flat[column] = false;
        }
    }
    if !is_flat.contains(&true) {
        return Ok(None);
    }
    let step_of = |(index, variable): (usize, &Bounded)| {
        f64::from(is_flat[index]) * variable.reach * scatter(index, 0).abs()
    };
    let steps = collected(local.variables.iter().enumerate().map(step_of))?;
    Ok(Some(Direction {
        steps,
        promise: f64::INFINITY,
    }))
}

/// Goes ever further one way for as long as the Lagrangian keeps falling, inside the bounds and the inactive
/// constraints. Returns the fall, but no more than the curvature explains, and the point.
fn descend(
    nlp: &mut dyn Nlp,
    local: &Local,
    direction: &Direction,
    way: f64,
) -> Result<Option<(f64, Vec<f64>)>> {
    let terms: f64 = local
        .rows
        .iter()
        .map(|row| (row.multiplier * row.terms).abs())
        .sum();
    let noise = NOISE * (local.objective.abs() + terms);
    let mut values = filled(0.0, local.rows.len())?;
    let mut lowest = None;
    let mut last_fall = 0.0;
    let mut length = FIRST_PROBE;
    while length <= 1.0 {
        let moved = |(variable, step): (&Bounded, &f64)| {
            (variable.value + way * length * step)
                .max(variable.lower)
                .min(variable.upper)
        };
        let x = collected(local.variables.iter().zip(&direction.steps).map(moved))?;
        let evaluated = nlp
            .constraints(&x, &mut values)
            .and_then(|()| nlp.objective(&x));
        let Some(objective) = tolerate(ErrorKind::Evaluation, evaluated)? else {
            break;
        };

        let mut fall = local.objective - local.sign * objective;
        let mut is_inside = true;
        for (row, &value) in local.rows.iter().zip(&values) {
            fall += row.multiplier * (value - row.value);
            let is_held =
                weight(row) == f64::INFINITY && row.reach > 0.0 && direction.promise.is_finite();
            is_inside &= is_held
                || Bounded { value, ..*row }.violation() <= row.violation() + NOISE * row.terms;
        }
        // What is left of the slope belongs to the check of stationarity.
        for ((variable, slope), moved) in local.variables.iter().zip(&local.slopes).zip(&x) {
            fall += slope.value * (moved - variable.value);
        }
        if !is_inside || fall < last_fall - noise {
            break;
        }
        last_fall = last_fall.max(fall);
        if fall > noise {
            lowest = Some((fall.min(direction.promise * length * length), x));
        }
        length *= PROBE_GROWTH;
    }
    Ok(lowest)
}
