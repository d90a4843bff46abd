//! The KKT system of an optimum, with its active constraints as equations. Its solutions say how the optimum moves.
//!
//! An interior-point method stops short of the bounds, so its point only suggests which are active. Newton's method
//! therefore *polishes* the point, and corrects the active set wherever a bound is crossed or a multiplier has the wrong
//! sign.

use moi_model::memory::{collected, filled};
use moi_model::{Error, ErrorKind, Result, error, tolerate};

use super::first_order::{self, Place, places};
use super::local::{Bounded, Local};
use super::system::{KktSystem, Singular, Solved};
use super::{Point, ROOM_FOR_ACCEPTABLE, Scope, TOLERANCE, examine};
use crate::solve::nlp::{Nlp, Outline};

/// Slacks are shares of a unit step, and multipliers shares of the slope that they balance. At first a bound counts as
/// active if its slack is below this, and below its multiplier.
const SMALL_SLACK: f64 = 1e-3;

/// At the polished point, a bound is *degenerate* if its slack and its multiplier are both below this.
const VANISHED: f64 = 1e-9;

/// A point is polished after a step of so many unit steps, as the next would be lost in rounding.
const SHORT_STEP: f64 = 1e-7;
const MOST_STEPS: usize = 50;

/// If the solutions of the system still change after so many steps with one active set, it is singular at the optimum.
const STEPS_TO_SETTLE: usize = 6;

/// A solution has the change of each variable, and then that of each constraint's multiplier in the Lagrangian
/// f + multipliers·g of the minimisation. Both are 0 for a variable on its bound and for an inactive constraint.
pub struct ActiveSystem {
    system: KktSystem,
    /// The polished point.
    pub point: Point,
    /// For each variable and then each constraint, the bound that is active.
    pub held_at: Vec<Option<f64>>,
}

pub fn missing(cause: &str) -> Error {
    error!(Evaluation, "the optimum has no derivatives, as {cause}")
}

impl ActiveSystem {
    /// Fails unless the point is an optimum that has derivatives.
    pub fn at(nlp: &mut dyn Nlp, outline: &Outline, point: &Point) -> Result<Self> {
        // The system's own inertia tells the curvature.
        let scope = Scope {
            sign: outline.sign(),
            uses_hessian: true,
            has_shown_curvature: true,
            tolerance: 0.0,
        };
        let verdict = examine(nlp, outline, point, scope)?;
        if let Some(condition) = verdict.first_failure(ROOM_FOR_ACCEPTABLE * TOLERANCE) {
            return Err(error!(
                Evaluation,
                "this is no optimum, as {}",
                verdict.failure_in_words(condition)
            ));
        }
        let mut local = Local::at(nlp, outline, point, scope)?;
        first_order::derive_reduced_costs(&mut local);
        let held_at = guess_active_set(&local)?;
        Self::polished(nlp, outline, scope, point.clone(), held_at)
    }

    fn polished(
        nlp: &mut dyn Nlp,
        outline: &Outline,
        scope: Scope,
        mut point: Point,
        mut held_at: Vec<Option<f64>>,
    ) -> Result<Self> {
        let variables = point.x.len();
        // The system before the last step, unless the active set has changed since.
        let mut earlier: Option<KktSystem> = None;
        let mut steps_with_set = 0;
        let mut last_lengths = [f64::INFINITY; 2];
        for _ in 0..MOST_STEPS {
            obey(&held_at, &mut point);
            let local = tolerate(
                ErrorKind::Evaluation,
                Local::at(nlp, outline, &point, scope),
            )?;
            let mut local =
                local.ok_or_else(|| missing("it is on the edge of the model's domain"))?;
            for (variable, slope) in local.variables.iter_mut().zip(&local.slopes) {
                variable.multiplier = slope.value;
            }
            if earlier.is_some() && correct_active_set(&local, &mut held_at)? {
                (earlier, steps_with_set) = (None, 0);
                continue;
            }
            let as_error = |Singular(index)| singularity(nlp, variables, index);
            let system = system_of(&local, &held_at)?.map_err(as_error)?;
            if let Some(earlier) = &earlier {
                let has_stalled = steps_with_set > 1 && last_lengths[1] > last_lengths[0] / 2.0;
                match earlier.check_alike(&system)? {
                    Ok(()) if last_lengths[1] <= SHORT_STEP || has_stalled => {
                        check_regular(nlp, &local, &system)?;
                        return Ok(Self {
                            system,
                            point,
                            held_at,
                        });
                    }
                    Err(singular) if steps_with_set >= STEPS_TO_SETTLE => {
                        return Err(as_error(singular));
                    }
                    _ => {}
                }
            }
            let step = system
                .solve(&residuals(&local, &held_at)?)?
                .map_err(as_error)?;
            last_lengths = [last_lengths[1], take_step(&step, scope.sign, &mut point)];
            (earlier, steps_with_set) = (Some(system), steps_with_set + 1);
            if hold_strays(&local, &point.x, &mut held_at) {
                (earlier, steps_with_set) = (None, 0);
            }
        }
        Err(error!(
            Evaluation,
            "it is not clear which bounds are active at this optimum; solve it with a smaller tol"
        ))
    }

    /// The number of free variables, less that of the active constraints.
    pub fn freedom(&self) -> usize {
        let active = self.held_at.iter().flatten().count();
        self.point.x.len().saturating_sub(active)
    }

    pub fn solve(&self, right_side: &[f64]) -> Result<Vec<f64>> {
        self.system
            .solve(right_side)?
            .map_err(|_| missing("its KKT matrix is too nearly singular"))
    }
}

fn singularity(nlp: &dyn Nlp, variables: usize, index: usize) -> Error {
    missing(&match index.checked_sub(variables) {
        None => format!(
            "it is flat or not unique: the objective has no curvature in a direction that moves {}, or too little for doubles to show",
            nlp.variable_in_words(index)
        ),
        Some(row) => format!(
            "its duals are not unique: the active constraints and bounds are dependent, with {} among them",
            nlp.constraint_in_words(row)
        ),
    })
}

/// How far each variable and then each constraint is inside its bounds, and how hard its multiplier pulls, as shares.
/// The slack is negative outside, and the pull has the multiplier's sign.
fn slacks_and_pulls(local: &Local) -> Result<Vec<(Bounded, f64, f64)>> {
    let share = |force: f64, variable: usize| {
        let slope = &local.slopes[variable];
        let balanced = (slope.terms + slope.stiffness).max(force.abs());
        force.abs() / balanced.max(f64::MIN_POSITIVE)
    };
    let mut pulls = filled(0.0f64, local.rows.len())?;
    for (row, column, entry) in local.jacobian() {
        if !local.variables[column].is_fixed() {
            pulls[row] = pulls[row].max(share(entry * local.rows[row].multiplier, column));
        }
    }
    collected(places(&local.variables, &local.rows).map(|(place, item)| {
        let slack = (item.slack() - item.violation()) / item.reach.max(f64::MIN_POSITIVE);
        let pull = match place {
            Place::Variable(index) => share(item.multiplier, index),
            Place::Row(index) => pulls[index],
        };
        (item, slack, pull.copysign(item.multiplier))
    }))
}

fn nearer_bound(item: &Bounded, value: f64) -> f64 {
    if value - item.lower < item.upper - value {
        item.lower
    } else {
        item.upper
    }
}

fn guess_active_set(local: &Local) -> Result<Vec<Option<f64>>> {
    collected(slacks_and_pulls(local)?.iter().map(|(item, slack, pull)| {
        let is_active = item.is_fixed() || *slack < pull.abs().min(SMALL_SLACK);
        is_active.then(|| nearer_bound(item, item.value))
    }))
}

/// Puts the variables on their active bounds, and takes the inactive constraints' duals away.
fn obey(held_at: &[Option<f64>], point: &mut Point) {
    let (of_variables, of_rows) = held_at.split_at(point.x.len());
    for (value, bound) in point.x.iter_mut().zip(of_variables) {
        *value = bound.unwrap_or(*value);
    }
    for (dual, bound) in point.duals.iter_mut().zip(of_rows) {
        *dual = bound.map_or(0.0, |_| *dual);
    }
}

/// Holds the variables that a step has taken past a bound, where the model may have no value. Returns whether any was.
fn hold_strays(local: &Local, x: &[f64], held_at: &mut [Option<f64>]) -> bool {
    let mut has_changed = false;
    for ((variable, &value), held_at) in local.variables.iter().zip(x).zip(held_at) {
        if value < variable.lower || value > variable.upper {
            *held_at = Some(nearer_bound(variable, value));
            has_changed = true;
        }
    }
    has_changed
}

/// Holds what is violated, and lets go of what is pulled inward. Returns whether there was any.
fn correct_active_set(local: &Local, held_at: &mut [Option<f64>]) -> Result<bool> {
    let mut has_changed = false;
    for ((item, slack, pull), held_at) in slacks_and_pulls(local)?.into_iter().zip(held_at) {
        let corrected = match *held_at {
            _ if item.is_fixed() => continue,
            None if slack < -VANISHED => Some(nearer_bound(&item, item.value)),
            Some(bound) if bound == item.lower && pull < -VANISHED => None,
            Some(bound) if bound == item.upper && pull > VANISHED => None,
            _ => continue,
        };
        (*held_at, has_changed) = (corrected, true);
    }
    Ok(has_changed)
}

fn check_regular(nlp: &dyn Nlp, local: &Local, system: &KktSystem) -> Result<()> {
    let all = places(&local.variables, &local.rows).zip(slacks_and_pulls(local)?);
    for ((place, item), (_, slack, pull)) in all {
        if !item.is_fixed() && slack.max(pull.abs()) < VANISHED {
            let name = place.in_words(nlp);
            return Err(missing(&format!(
                "it is degenerate: {name} is on its bound, but has the multiplier 0"
            )));
        }
    }
    if !system.is_minimum {
        return Err(error!(
            Evaluation,
            "this is no optimum, but a saddle point or the wrong extreme"
        ));
    }
    Ok(())
}

fn system_of(local: &Local, held_at: &[Option<f64>]) -> Solved<KktSystem> {
    let hessian = local.hessian.as_ref().ok_or_else(|| {
        error!(
            Evaluation,
            "a second derivative is missing at the optimum; a user function must give its Hessian"
        )
    })?;
    let variables = local.variables.len();
    let is_free_or_active =
        |(index, bound): (usize, &Option<f64>)| bound.is_some() == (index >= variables);
    let takes_part = collected(held_at.iter().enumerate().map(is_free_or_active))?;
    let of_rows = local
        .jacobian()
        .map(|(row, column, entry)| (variables + row, column, entry));
    let entries = hessian.entries().chain(of_rows);
    let kept = entries.filter(|&(row, column, _)| takes_part[row] && takes_part[column]);
    let kept = collected(kept.map(|(row, column, entry)| (row as u32, column as u32, entry)))?;
    KktSystem::new(kept, variables, &takes_part)
}

/// The right side of Newton's step.
fn residuals(local: &Local, held_at: &[Option<f64>]) -> Result<Vec<f64>> {
    let of_variables = local.slopes.iter().map(|slope| -slope.value);
    let rows = local.rows.iter().zip(&held_at[local.variables.len()..]);
    let of_rows = rows.map(|(row, bound)| bound.map_or(0.0, |bound| bound - row.value));
    collected(of_variables.chain(of_rows))
}

/// Returns its length in unit steps.
fn take_step(step: &[f64], sign: f64, point: &mut Point) -> f64 {
    for (dual, change) in point.duals.iter_mut().zip(&step[point.x.len()..]) {
        *dual -= sign * change;
    }
    let mut length = 0.0f64;
    for (value, change) in point.x.iter_mut().zip(step) {
        length = length.max(change.abs() / value.abs().max(1.0));
        *value += change;
    }
    length
}
