//! The ways in which a further round can differ from Ipopt's first run.

#![forbid(unsafe_code)]

use std::ffi::CStr;

use moi_model::Bounds;

use super::check::{Condition, Verdict};
use super::instance::Iterate;
use super::nlp::{Outline, is_fixed};
use super::run::Variation;
use super::start::{moved, scatter};

/// A round asks Ipopt for errors this many times smaller than those that would pass the check.
const MARGIN: f64 = 10.0;

/// A point whose figure is larger is not near an optimum, so its multipliers are of no use.
const FAR_OFF: f64 = 1e-2;

/// The iterations for a round that starts near its end, and the least for one that may well be in vain.
const PATIENCE: usize = 60;

/// The least iterations for a round that goes a whole new way.
const LONG_PATIENCE: usize = 500;

/// In unit steps: how far a start is shaken, and how near its bound a variable must be to be held there.
const SHAKE: f64 = 0.1;
const NEAR_BOUND: f64 = 1e-6;

/// A variable that sits exactly on a saddle keeps all steps short. This much lets it leave.
const NUDGE: f64 = 1e-6;

/// After a step down, the first barrier is this share of the fall for each variable, within these limits. A large one
/// would lead back to the middle, where the saddle point often is.
const BARRIER_SHARE: f64 = 1e-2;
const BARRIERS: (f64, f64) = (1e-9, 1e-2);

const EXACT_BOUNDS: (&CStr, f64) = (c"bound_relax_factor", 0.0);

/// Equations that have become inequalities need some room between their bounds, relative to those.
const LEAST_RELAXATION: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Remedy {
    /// Goes on with exact bounds, new scaling, and the tolerances that the check needs.
    Tighten,
    /// Goes on from a lower point that the check has found.
    Descend,
    /// Starts afresh from the point, with exact bounds.
    Restart,
    /// Starts over, from a point near the first start.
    Shake,
    /// Fixes the variables that are at a bound, where their derivatives may be infinite.
    Hold,
    /// Makes the equations inequalities of no width, as Ipopt cannot deal with as many as there are variables.
    Loosen,
}

/// All that a run is given.
pub struct Round {
    pub iterate: Iterate,
    pub variation: Variation,
    pub variable_bounds: Bounds,
    pub constraint_bounds: Bounds,
    /// Those of the run that it goes on from.
    last_iterations: usize,
}

impl Round {
    /// A round that goes on from the end of a run, with nothing changed yet.
    pub fn after(last: &Iterate, last_iterations: usize, outline: &Outline) -> Self {
        let mut iterate = last.clone();
        for multiplier in iterate.at_lower.iter_mut().chain(&mut iterate.at_upper) {
            if !multiplier.is_finite() {
                *multiplier = 0.0;
            }
        }
        Self {
            iterate,
            variation: Variation {
                is_silent: true,
                patience: Some(usize::MAX),
                ..Variation::default()
            },
            variable_bounds: outline.variable_bounds.clone(),
            constraint_bounds: outline.constraint_bounds.clone(),
            last_iterations,
        }
    }

    /// Ipopt has an unscaled tolerance for each of three conditions. They are set so that those which fail would pass.
    pub fn tighten(&mut self, verdict: &Verdict, tolerance: f64) {
        let options = [
            (Condition::Feasibility, c"constr_viol_tol"),
            (Condition::Stationarity, c"dual_inf_tol"),
            (Condition::Complementarity, c"compl_inf_tol"),
        ];
        for (condition, name) in options {
            let measure = verdict.measure(condition);
            let passing_error = measure.error * tolerance / measure.figure;
            if measure.figure > tolerance && passing_error.is_normal() {
                self.variation
                    .options
                    .push((name, (passing_error / MARGIN).min(tolerance)));
            }
        }
        // Ipopt's pull on a variable with one bound would balance a fading slope.
        self.variation
            .options
            .extend([EXACT_BOUNDS, (c"kappa_d", 0.0)]);
        if verdict.measure(Condition::Stationarity).figure < FAR_OFF {
            self.variation.is_warm = true;
            self.variation.patience = Some(PATIENCE);
        } else {
            for (index, value) in self.iterate.x.iter_mut().enumerate() {
                *value += NUDGE * scatter(index, 0);
            }
        }
    }

    pub fn descend(&mut self, verdict: &Verdict) {
        if let Some(descent) = &verdict.descent {
            self.iterate.x.clone_from(&descent.x);
            let barrier = BARRIER_SHARE * descent.fall / descent.x.len() as f64;
            self.variation
                .options
                .push((c"mu_init", barrier.clamp(BARRIERS.0, BARRIERS.1)));
            self.variation.patience = Some(LONG_PATIENCE.max(self.last_iterations));
        }
    }

    pub fn restart(&mut self) {
        self.variation.options.push(EXACT_BOUNDS);
        self.variation.patience = Some(PATIENCE.max(self.last_iterations));
    }

    pub fn shake(&mut self, start: &[f64]) {
        self.iterate.x = moved(start, &self.variable_bounds, |index| {
            SHAKE * scatter(index, 0)
        });
        self.variation.patience = Some(LONG_PATIENCE.max(self.last_iterations));
    }

    /// Returns whether any variable is at a bound.
    pub fn hold(&mut self) -> bool {
        let mut is_any_held = false;
        for (index, &value) in self.iterate.x.iter().enumerate() {
            let (lower, upper) = self.variable_bounds.get(index);
            let is_near = |bound: &f64| (value - bound).abs() <= NEAR_BOUND * value.abs().max(1.0);
            if let Some(bound) = [lower, upper]
                .into_iter()
                .find(is_near)
                .filter(|_| lower < upper)
            {
                self.variable_bounds.set(index, bound, bound);
                is_any_held = true;
            }
        }
        self.restart();
        is_any_held
    }

    /// Ipopt relaxes the bounds of an inequality by itself, so the least width will do.
    pub fn loosen(&mut self) {
        let bounds = &mut self.constraint_bounds;
        for row in 0..bounds.lower.len() {
            if is_fixed(bounds, row) {
                bounds.upper[row] = bounds.upper[row].next_up();
            }
        }
        if self.variation.options.contains(&EXACT_BOUNDS) {
            self.variation
                .options
                .push((EXACT_BOUNDS.0, LEAST_RELAXATION));
        }
    }
}
