//! Warnings for a point that passes the check only because the model's numbers are very small or very large.

use super::first_order::{Place, places, worst};
use super::local::{Bounded, Local};
use super::rounded;
use crate::solve::nlp::Nlp;

/// An error of this share of a row's own size matters, however small the row is.
const SHARE_OF_ROW: f64 = 1e-3;

/// So does a slope that is this share of all that makes it up.
const SHARE_OF_SLOPE: f64 = 1e-2;

/// A bound is active if a step of this many unit steps reaches it. A multiplier is 0 if it promises no larger gain.
const NEGLIGIBLE: f64 = 1e-4;

pub fn warnings(nlp: &dyn Nlp, local: &Local) -> Vec<String> {
    let doubts = [tiny_row, tiny_slope, huge_duals, unsettled_bound];
    doubts
        .iter()
        .filter_map(|doubt| doubt(nlp, local))
        .collect()
}

fn tiny_row(nlp: &dyn Nlp, local: &Local) -> Option<String> {
    let share_of = |(_, row): &(usize, &Bounded)| {
        if row.violation() == 0.0 {
            return 0.0;
        }
        // Against a bound of 0, terms that vanish give no measure.
        let bound = row.value.clamp(row.lower, row.upper.max(row.lower));
        let size = if bound == 0.0 {
            row.reach
        } else {
            row.terms.max(bound.abs())
        };
        row.violation() / size
    };
    let (share, (index, row)) = worst(local.rows.iter().enumerate(), share_of)?;
    (share > SHARE_OF_ROW).then(|| {
        format!(
            "The terms of {} are so small that its violation of {} is within the tolerance, yet not small beside them. Scale it up.",
            nlp.constraint_in_words(index),
            rounded(row.violation())
        )
    })
}

fn is_active(item: &Bounded) -> bool {
    item.is_fixed() || item.distance() <= NEGLIGIBLE * item.reach
}

/// Only the multipliers of active bounds may balance the objective's slope.
fn tiny_slope(nlp: &dyn Nlp, local: &Local) -> Option<String> {
    let mut unbalanced: Vec<f64> = local.slopes.iter().map(|slope| slope.value).collect();
    for (row, column, entry) in local.jacobian() {
        if !is_active(&local.rows[row]) {
            unbalanced[column] += entry * local.rows[row].multiplier;
        }
    }
    let share_of = |&index: &usize| {
        let slope = &local.slopes[index];
        let variable = Bounded {
            multiplier: unbalanced[index],
            ..local.variables[index]
        };
        if slope.of_objective == 0.0 || is_active(&variable) {
            return 0.0;
        }
        // A unit step in a tiny variable beside this one would excuse any slope.
        let stiffness = match slope.curvature {
            ..=0.0 => slope.stiffness,
            curvature => slope
                .stiffness
                .min(slope.bending + curvature * variable.reach),
        };
        unbalanced[index].abs().min(slope.of_objective.abs()) / (slope.terms + stiffness)
    };
    // Without second derivatives, a slope that has vanished cannot be told from one that was always small.
    local.hessian.as_ref()?;
    let (share, index) = worst(0..unbalanced.len(), share_of)?;
    (share > SHARE_OF_SLOPE).then(|| {
        format!(
            "The objective still has the slope {} in {}. That is within the tolerance, but nothing balances it, so the optimum may be far away. Scale the objective up.",
            rounded(local.sign * local.slopes[index].of_objective),
            nlp.variable_in_words(index)
        )
    })
}

/// Duals that cancel excuse a slope that is not small beside the objective's own.
fn huge_duals(nlp: &dyn Nlp, local: &Local) -> Option<String> {
    let steepest = local
        .slopes
        .iter()
        .map(|slope| slope.of_objective.abs())
        .fold(1.0, f64::max);
    let share_of = |&index: &usize| {
        let (slope, variable) = (&local.slopes[index], &local.variables[index]);
        let is_due_to_duals = !variable.is_fixed() && slope.terms > slope.bending;
        f64::from(is_due_to_duals) * (slope.value - variable.multiplier).abs() / steepest
    };
    let (share, index) = worst(0..local.slopes.len(), share_of)?;
    (share > SHARE_OF_SLOPE).then(|| {
        format!(
            "The duals are so large that they hide a slope of {} in {}. The active constraints may be dependent.",
            rounded(share * steepest),
            nlp.variable_in_words(index)
        )
    })
}

/// A solver that scales a large objective down ends with bounds that are neither active nor without a multiplier.
fn unsettled_bound(nlp: &dyn Nlp, local: &Local) -> Option<String> {
    let doubt_of = |(_, item): &(Place, Bounded)| {
        if item.is_fixed() || item.reach == 0.0 {
            return 0.0;
        }
        (item.distance() / item.reach).min(item.multiplier.abs() * item.reach.min(1.0))
    };
    let (doubt, (place, item)) = worst(places(&local.variables, &local.rows), doubt_of)?;
    (doubt > NEGLIGIBLE).then(|| {
        format!(
            "The multiplier of {} is {}, although it is {} from its bound. That is small beside the objective, but multipliers of this size mean little. A smaller tol would settle them.",
            place.in_words(nlp),
            rounded(local.sign * item.multiplier),
            rounded(item.slack())
        )
    })
}
