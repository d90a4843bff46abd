//! Follows a direction from the point, to see how far the Lagrangian really falls.

use moi_model::memory::{collected, filled};
use moi_model::{ErrorKind, Result, tolerate};

use super::curvature::{Direction, is_held};
use super::local::{Bounded, Local};
use crate::solve::nlp::Nlp;

/// The probes start at this share of a unit step, and grow by a factor up to so many unit steps.
const FIRST_PROBE: f64 = 1.0 / (1 << 20) as f64;
const PROBE_GROWTH: f64 = 2.0;
const LAST_PROBE: f64 = (1 << 20) as f64;

/// Beyond a unit step, they end once the fall is this share of the objective's scale.
const CLEAR_FALL: f64 = 1e-2;

/// A change of the Lagrangian below this share of its terms may be rounding.
const NOISE: f64 = 1e-14;

/// A solver stops just short of a point of inflection, so the way down may first rise by this share of the scale.
const HARMLESS_RISE: f64 = 1e-10;

/// The lowest point that the probes have found.
pub struct Descent {
    pub x: Vec<f64>,
    pub fall: f64,
    /// The fall within a unit step, as far as it surely stays along the active constraints.
    pub sure_fall: f64,
}

/// Goes ever further one way for as long as the Lagrangian keeps falling, inside the bounds and the inactive constraints.
pub fn descend(
    nlp: &mut dyn Nlp,
    local: &Local,
    direction: &Direction,
    way: f64,
) -> Result<Option<Descent>> {
    let terms: f64 = local
        .rows
        .iter()
        .map(|row| (row.multiplier * row.terms).abs())
        .sum();
    let noise = NOISE * (local.objective.abs() + terms) + HARMLESS_RISE * local.scale;
    let has_held_rows = local.rows.iter().any(is_held);
    let mut values = filled(0.0, local.rows.len())?;
    let mut lowest = None;
    let mut largest_fall = 0.0f64;
    let mut sure_fall = 0.0;
    let mut length = FIRST_PROBE;
    while length <= 1.0 || length <= LAST_PROBE && largest_fall < CLEAR_FALL * local.scale {
        let straight = local
            .variables
            .iter()
            .zip(&direction.steps)
            .map(|(variable, step)| variable.value + way * length * step);
        let inside = straight
            .clone()
            .zip(&local.variables)
            .map(|(value, variable)| value.max(variable.lower).min(variable.upper));
        let x = collected(inside)?;
        let is_bent = straight.ne(x.iter().copied());
        let evaluated = nlp
            .constraints(&x, &mut values)
            .and_then(|()| nlp.objective(&x));
        let Some(objective) = tolerate(ErrorKind::Evaluation, evaluated)? else {
            break;
        };

        let mut fall = local.objective - local.sign * objective;
        let mut is_feasible = true;
        for (row, &value) in local.rows.iter().zip(&values) {
            fall += row.multiplier * (value - row.value);
            is_feasible &= is_held(row)
                || Bounded { value, ..*row }.violation() <= row.violation() + NOISE * row.terms;
        }
        // What is left of the slope belongs to the check of stationarity.
        for ((variable, slope), moved) in local.variables.iter().zip(&local.slopes).zip(&x) {
            fall += slope.value * (moved - variable.value);
        }
        if !is_feasible || fall < largest_fall - noise {
            break;
        }
        if fall > largest_fall.max(noise) {
            largest_fall = fall;
            if length <= 1.0 {
                // A straight line leaves a curved constraint, so only the second order is sure.
                let promise = if has_held_rows {
                    direction.promise * length * length
                } else {
                    fall
                };
                sure_fall = fall.min(promise).max(sure_fall);
            }
            lowest = Some(x);
        }
        if is_bent && (has_held_rows || length > 1.0) {
            break;
        }
        length *= PROBE_GROWTH;
    }
    Ok(lowest.map(|x| Descent {
        x,
        fall: largest_fall,
        sure_fall,
    }))
}
