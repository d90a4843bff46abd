//! Looks for directions along the active constraints in which the Lagrangian curves down, or hardly at all.
//!
//! The inertia of the KKT matrix tells whether there are any, and inverse iteration finds them. They are no proof: at a
//! degenerate optimum, the solver's own small errors leave slightly negative curvature. So `descent` follows them.

use moi_model::Result;
use moi_model::memory::{collected, filled};

use super::TOLERANCE;
use super::factor::Factor;
use super::local::{Bounded, Hessian, Local, Slope};
use crate::solve::start::scatter;

/// Scaled curvature below this is so weak that terms of a higher order may decide.
const WEAK: f64 = 1e-2;

/// Where it is weak in several directions, so many mixtures of them are tried, with other signs.
const MIXTURES: usize = 6;

/// The first shift of the scaled Hessian. Curvature above its negative counts as none.
const LEAST_SHIFT: f64 = 1e-7;

/// Each further shift is so many times the last. That bounds how slowly inverse iteration converges.
const SHIFT_GROWTH: f64 = 4.0;

/// The scaled Hessian's eigenvalues are within ±1, so this many growths make it positive definite.
const MOST_GROWTHS: i32 = 13;

/// Weak curvature is far apart from the rest, and so takes fewer.
const INVERSE_ITERATIONS: usize = 30;
const ITERATIONS_IF_WEAK: usize = 4;

/// The weight, in the scaled matrix, that keeps a direction along an active constraint.
const RIGID: f64 = 1e8;

/// An interior-point method ends where a degenerate bound weighs just enough to hide negative curvature across it.
const MARGIN_OF_WEIGHT: f64 = 10.0;

/// Its largest item is a unit step.
pub struct Direction {
    pub steps: Vec<f64>,
    /// How far the Lagrangian should fall in all of it, to second order.
    pub promise: f64,
}

/// Whether the directions stay along this constraint.
pub fn is_held(row: &Bounded) -> bool {
    row.reach > 0.0 && weight(row) == f64::INFINITY
}

/// The curvature that a bound adds across itself: none if it is inactive, and infinite if it is active.
fn weight(item: &Bounded) -> f64 {
    if item.slack() <= TOLERANCE * item.reach {
        return f64::INFINITY;
    }
    MARGIN_OF_WEIGHT * item.multiplier.abs() / item.distance()
}

pub fn least_curved(local: &Local, hessian: &Hessian) -> Result<Vec<Direction>> {
    // In these units, no row of the Hessian adds up to more than 1. A variable on its bound has the unit 0.
    let unit_of = |(variable, slope): (&Bounded, &Slope)| match weight(variable) {
        f64::INFINITY => 0.0,
        _ => variable.reach / (variable.reach * slope.stiffness).max(local.scale).sqrt(),
    };
    let units = collected(local.variables.iter().zip(&local.slopes).map(unit_of))?;
    let curvatures = hessian
        .entries()
        .map(|(row, column, entry)| (row, column, entry * units[row] * units[column]));
    if is_diagonally_dominant(&units, curvatures.clone())? {
        return Ok(Vec::new());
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
        .filter(|entry| entry.2 != 0.0)
        .map(|(row, column, entry)| (row as u32, column as u32, entry));
    if entries.clone().any(|entry| !entry.2.is_finite()) {
        return Ok(Vec::new());
    }

    let mut directions = Vec::new();
    for scaled in lowest_eigenvectors(
        Factor::new(variables + row_sizes.len(), entries)?,
        variables,
    )? {
        // Nearly dependent rows are not rigid enough. A direction that leaves them shows nothing.
        let mut changes = filled(0.0, row_sizes.len())?;
        slopes
            .clone()
            .for_each(|(row, column, entry)| changes[row] += entry * scaled[column]);
        let leaves = |row: usize| row_weight(row) == RIGID && changes[row].abs() > TOLERANCE;
        if !(0..changes.len()).any(leaves) {
            let steps = collected(scaled.iter().zip(&units).map(|(item, unit)| item * unit))?;
            directions.push(direction_of(steps, local, hessian));
        }
    }
    Ok(directions)
}

fn direction_of(mut steps: Vec<f64>, local: &Local, hessian: &Hessian) -> Direction {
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
    let promise = hessian.entries().map(part).sum();
    Direction { steps, promise }
}

/// Such a matrix has no weak curvature, whatever the constraints. This spares many a factorisation.
fn is_diagonally_dominant(
    units: &[f64],
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> Result<bool> {
    let mut margins = collected(
        units
            .iter()
            .map(|&unit| if unit == 0.0 { 0.0 } else { -WEAK }),
    )?;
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

/// Of a KKT matrix whose first rows are so many variables. The largest item of each is 1. There are none if no
/// eigenvalue along the constraints is weak or negative.
fn lowest_eigenvectors(mut factor: Factor, variables: usize) -> Result<Vec<Vec<f64>>> {
    let mut is_definite = |shift: f64| Ok(factor.factorise(variables, shift)? == Some(variables));
    let grown = |growths: i32| LEAST_SHIFT * SHIFT_GROWTH.powi(growths);
    if is_definite(-WEAK)? {
        return Ok(Vec::new());
    }
    let (mut mixtures, mut iterations) = (MIXTURES, ITERATIONS_IF_WEAK);
    if !is_definite(LEAST_SHIFT)? {
        (mixtures, iterations) = (1, INVERSE_ITERATIONS);
        let (mut too_few, mut enough) = (0, MOST_GROWTHS);
        while enough - too_few > 1 {
            let middle = (too_few + enough) / 2;
            if is_definite(grown(middle))? {
                enough = middle;
            } else {
                too_few = middle;
            }
        }
        let is_found: Result<bool> = is_definite(grown(enough));
        if !is_found? {
            return Ok(Vec::new());
        }
    }

    let mut vectors = Vec::new();
    for mixture in 0..mixtures.min(variables * variables) {
        let mut vector = collected((0..variables).map(|index| scatter(index, mixture)))?;
        for _ in 0..iterations {
            factor.solve(&mut vector)?;
            let largest = vector
                .iter()
                .fold(f64::MIN_POSITIVE, |largest, item| item.abs().max(largest));
            vector.iter_mut().for_each(|item| *item /= largest);
        }
        vectors.extend(vector.iter().all(|item| item.is_finite()).then_some(vector));
    }
    Ok(vectors)
}
