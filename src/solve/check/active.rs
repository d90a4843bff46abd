//! The KKT system of an optimum, with its active constraints as equations. Its solutions say how the optimum moves.

use moi_model::memory::{collected, copied, filled};
use moi_model::{Error, ErrorKind, Result, error, tolerate};

use super::first_order::{self, Place, places};
use super::local::{Bounded, Local};
use super::system::{KktSystem, Singular, Solved};
use super::{Point, ROOM_FOR_ACCEPTABLE, Scope, TOLERANCE, examine};
use crate::solve::nlp::{Nlp, Outline};

/// A bound is *degenerate* if its slack and its multiplier both vanish. An interior-point method leaves the two small
/// and alike, so they must be far apart, or one of them plainly not small. Both are shares: of a unit step, and of the
/// slope that the multiplier balances.
const VANISHED: f64 = 1e-6;
const SMALL: f64 = 1e-3;
const FAR_APART: f64 = 100.0;

/// A solution has the change of each variable, and then that of each constraint's multiplier in the Lagrangian
/// f + multipliers·g of the minimisation. Both are 0 for a variable on its bound and for an inactive constraint.
pub struct ActiveSystem {
    system: KktSystem,
    /// The number of free variables, less that of the active constraints.
    pub freedom: usize,
}

fn missing(cause: &str) -> Error {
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
        let takes_part = free_and_active(nlp, &local)?;

        let variables = point.x.len();
        let system = regular_system(nlp, outline, point, scope, &local, &takes_part)?;
        let system = system.map_err(|Singular(index)| singularity(nlp, variables, index))?;
        if !system.is_minimum {
            return Err(error!(
                Evaluation,
                "this is no optimum, but a saddle point or the wrong extreme"
            ));
        }
        let count = |items: &[bool]| items.iter().filter(|&&item| item).count();
        let freedom =
            count(&takes_part[..variables]).saturating_sub(count(&takes_part[variables..]));
        Ok(Self { system, freedom })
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
            "it is flat or not unique: the objective has no curvature in a direction that moves {}",
            nlp.variable_in_words(index)
        ),
        Some(row) => format!(
            "its duals are not unique: the active constraints and bounds are dependent, with {} among them",
            nlp.constraint_in_words(row)
        ),
    })
}

/// Whether each variable is off its bounds, and then whether each constraint is on one.
fn free_and_active(nlp: &dyn Nlp, local: &Local) -> Result<Vec<bool>> {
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
    let is_on_bound = |place: Place, item: Bounded| {
        if item.is_fixed() {
            return Ok(true);
        }
        let slack = item.slack() / item.reach.max(f64::MIN_POSITIVE);
        let pull = match place {
            Place::Variable(index) => share(item.multiplier, index),
            Place::Row(index) => pulls[index],
        };
        let (less, more) = (slack.min(pull), slack.max(pull));
        if more < VANISHED || more < SMALL && more < FAR_APART * less {
            let name = place.in_words(nlp);
            return Err(missing(&format!(
                "it is degenerate: {name} is on its bound, but has the multiplier 0"
            )));
        }
        Ok(slack < pull.min(SMALL))
    };
    let takes_part =
        |(place, item)| Ok(is_on_bound(place, item)? == matches!(place, Place::Row(_)));
    places(&local.variables, &local.rows)
        .map(takes_part)
        .collect()
}

fn system_of(local: &Local, takes_part: &[bool]) -> Solved<KktSystem> {
    let hessian = local
        .hessian
        .as_ref()
        .ok_or_else(|| missing("the model has no Hessian there"))?;
    let variables = local.variables.len();
    let of_rows = local
        .jacobian()
        .map(|(row, column, entry)| (variables + row, column, entry));
    let entries = hessian.entries().chain(of_rows);
    let kept = entries.filter(|&(row, column, _)| takes_part[row] && takes_part[column]);
    let kept = collected(kept.map(|(row, column, entry)| (row as u32, column as u32, entry)))?;
    KktSystem::new(kept, variables, takes_part)
}

/// A solver stops a little short of the optimum, where a matrix that is singular at the optimum is only nearly so. A
/// step of Newton's method shows that: it changes the solutions of such a system, and of no other.
fn regular_system(
    nlp: &mut dyn Nlp,
    outline: &Outline,
    point: &Point,
    scope: Scope,
    local: &Local,
    takes_part: &[bool],
) -> Solved<KktSystem> {
    let system = match system_of(local, takes_part)? {
        Ok(system) => system,
        singular => return Ok(singular),
    };
    let of_variables = local.slopes.iter().map(|slope| -slope.value);
    let of_rows = local.rows.iter().map(to_nearer_bound);
    let step = match system.solve(&collected(of_variables.chain(of_rows))?)? {
        Ok(step) => step,
        Err(singular) => return Ok(Err(singular)),
    };
    let duals_steps = point.duals.iter().zip(&step[point.x.len()..]);
    let nearer = Point {
        x: collected(point.x.iter().zip(&step).map(|(item, step)| item + step))?,
        duals: collected(duals_steps.map(|(dual, step)| dual - scope.sign * step))?,
        reduced_costs: copied(&point.reduced_costs)?,
    };
    let nearer = tolerate(
        ErrorKind::Evaluation,
        Local::at(nlp, outline, &nearer, scope),
    )?;
    let nearer = nearer.ok_or_else(|| missing("it is on the edge of the model's domain"))?;
    Ok(match system_of(&nearer, takes_part)? {
        Ok(other) => system.check_alike(&other)?.map(|()| system),
        singular => singular,
    })
}

/// The change that would put a row on its nearer bound, or 0 if it has none.
fn to_nearer_bound(row: &Bounded) -> f64 {
    let (down, up) = (row.lower - row.value, row.upper - row.value);
    let change = if down.abs() < up.abs() { down } else { up };
    if change.is_finite() { change } else { 0.0 }
}
