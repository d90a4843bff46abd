//! Checks the result of Ipopt's first run, and goes on from there in further *rounds* if that is no optimum.

#![forbid(unsafe_code)]

use moi_model::{Bounds, Result};

use super::Outcome;
use super::check::{self, Condition, Scope, Verdict};
use super::ending::Ending;
use super::instance::Iterate;
use super::nlp::{Nlp, Outline, is_fixed};
use super::run::{Runner, Variation};
use super::start::{moved, scatter};
use super::whole::{DEFAULT_TOL, without_freedom};

const MOST_ROUNDS: usize = 8;

/// The check allows this many times the error that the user allows Ipopt, if that is more than its own tolerance.
const ROOM_OVER_IPOPT: f64 = 10.0;

/// A point that fails the check by no more than this factor is still acceptable.
const ROOM_FOR_ACCEPTABLE: f64 = 100.0;

/// A point whose figure is larger is not near an optimum, so its multipliers are of no use.
const FAR_OFF: f64 = 1e-2;

/// The iterations for a round that starts near its end, and the least for one that may well be in vain.
const PATIENCE: usize = 60;

/// The least iterations for a solve that starts over.
const PATIENCE_FROM_START: usize = 500;

/// A start that is stuck for its symmetry, or for a row with no slope, fails within so many iterations.
const QUICK_FAILURE: usize = 100;

/// In unit steps: how far a start is shaken, and how near its bound a variable must be to be held there.
const SHAKE: f64 = 0.1;
const NEAR_BOUND: f64 = 1e-6;

/// A round has led somewhere else if it has moved a variable by so many unit steps.
const CLEAR_MOVE: f64 = 1e-3;

/// A model with more variables is costly. It starts over only after a quick failure, and its check does without a
/// Hessian if the user has asked Ipopt to.
const FEW_VARIABLES: usize = 500;

/// Equations that have become inequalities need some room between their bounds, relative to those.
const LEAST_RELAXATION: f64 = 1e-12;

/// What a round does differently.
#[derive(Clone, Copy, PartialEq, Debug)]
enum Remedy {
    /// Goes on with exact bounds, new scaling, and the tolerances that the check needs.
    Tighten,
    /// Goes on from a point along the negative curvature.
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

/// The result of one run.
struct Attempt {
    iterate: Iterate,
    ending: Ending,
    /// `None` if the point does not count as an optimum, whatever its check would say.
    verdict: Option<Verdict>,
}

pub struct Rounds<'a> {
    runner: Runner<'a>,
    nlp: &'a mut dyn Nlp,
    outline: &'a mut Outline,
    tolerance: f64,
    start: Vec<f64>,
    tried: Vec<Remedy>,
}

impl<'a> Rounds<'a> {
    pub fn new(runner: Runner<'a>, nlp: &'a mut dyn Nlp, outline: &'a mut Outline) -> Result<Self> {
        let setup = runner.setup;
        let allowed = setup
            .tolerance("tol", DEFAULT_TOL)?
            .max(setup.number("mu_target").unwrap_or(0.0));
        let tolerance = check::TOLERANCE.max(ROOM_OVER_IPOPT * allowed);
        Ok(Self {
            runner,
            nlp,
            outline,
            tolerance,
            start: Vec::new(),
            tried: Vec::new(),
        })
    }

    /// Takes `iterate` from the start to the best point of all rounds.
    pub fn solve(mut self, iterate: &mut Iterate, is_warm: bool) -> Result<Ending> {
        self.start.clone_from(&iterate.x);
        let ending = self
            .runner
            .run_first(self.nlp, self.outline, iterate, is_warm)?;
        self.outline.set_multipliers_of_fixed(self.nlp, iterate)?;
        let first_code = ending.result_code;
        let mut has_moved_on = false;
        let mut best = self.examine(iterate.clone(), ending)?;
        let mut interruption = None;
        while let Some(remedy) = self.remedy_for(&best) {
            self.tried.push(remedy);
            let next = self.round(remedy, &best)?;
            if matches!(next.ending.outcome, Outcome::Limit | Outcome::Stopped) {
                interruption = Some(next.ending);
                break;
            }
            if self.is_better(&next, &best, remedy) {
                best = next;
                has_moved_on = true;
            } else if matches!(remedy, Remedy::Tighten | Remedy::Descend) {
                // The same round would follow.
                self.tried.extend([remedy; MOST_ROUNDS]);
            }
        }
        let mut ending = self.judge(&best, interruption);
        ending.iterations = self.runner.iterations;
        ending.is_revised = has_moved_on || ending.result_code != first_code;
        if let Some(verdict) = best.verdict.filter(|_| ending.claims_optimum()) {
            ending.warnings = verdict.warnings;
        }
        *iterate = best.iterate;
        Ok(ending)
    }

    fn examine(&mut self, mut iterate: Iterate, ending: Ending) -> Result<Attempt> {
        let setup = self.runner.setup;
        // A run that has failed may have done so at the optimum.
        let may_count =
            ending.outcome == Outcome::Failed && ending.iterations > 0 && !setup.ipopt.skips_rounds;
        if !ending.claims_optimum() && !may_count {
            return Ok(Attempt {
                iterate,
                ending,
                verdict: None,
            });
        }
        // A negative factor of the objective is Ipopt's way to ask for the other sense.
        let by_suffix = self
            .outline
            .scaling
            .as_ref()
            .filter(|_| setup.has("nlp_scaling_method", "user-scaling"));
        let factor = setup.number("obj_scaling_factor").unwrap_or(1.0)
            * by_suffix.map_or(1.0, |scaling| scaling.objective);
        let scope = Scope {
            sign: self.outline.sign() * factor.signum(),
            uses_hessian: setup.uses_hessian() || iterate.x.len() <= FEW_VARIABLES,
            has_shown_curvature: ending.claims_optimum() && ending.has_shown_curvature,
            tolerance: ROOM_FOR_ACCEPTABLE * self.tolerance,
        };
        let mut point = self.outline.point_of(&iterate);
        let mut verdict = check::examine(self.nlp, self.outline, &point, scope)?;

        // Ipopt's reduced costs are for its point before that was put inside the bounds. Others may fit better.
        if verdict.first_failure(self.tolerance) == Some(Condition::Stationarity) {
            point.reduced_costs.fill(f64::NAN);
            let with_derived = check::examine(self.nlp, self.outline, &point, scope)?;
            if with_derived.worst_figure() < verdict.worst_figure() / 2.0 {
                verdict = with_derived;
                let orientation = factor.signum();
                for (index, &multiplier) in verdict.bound_multipliers.iter().enumerate() {
                    if !is_fixed(&self.outline.variable_bounds, index) {
                        iterate.at_lower[index] = orientation * multiplier.max(0.0);
                        iterate.at_upper[index] = orientation * (-multiplier).max(0.0);
                    }
                }
            }
        }
        Ok(Attempt {
            iterate,
            ending,
            verdict: Some(verdict),
        })
    }

    /// The first condition that fails. One for which Ipopt claims no more than to be acceptable need be no more.
    fn failure(&self, attempt: &Attempt, verdict: &Verdict) -> Option<Condition> {
        let is_modest = attempt.ending.outcome == Outcome::Acceptable;
        verdict.first_failure(self.tolerance * if is_modest { ROOM_FOR_ACCEPTABLE } else { 1.0 })
    }

    fn remedy_for(&self, attempt: &Attempt) -> Option<Remedy> {
        use Remedy::*;
        let ending = &attempt.ending;
        let failure = attempt
            .verdict
            .as_ref()
            .map(|verdict| self.failure(attempt, verdict));
        let remedies: &[Remedy] = match (ending.outcome, failure) {
            _ if self.runner.setup.ipopt.skips_rounds => &[],
            _ if ending.has_too_many_equations() => &[Loosen],
            (_, Some(None)) => &[],
            (_, Some(Some(Condition::Curvature))) => &[Descend],
            (Outcome::Failed, Some(_)) => &[Restart, Hold, Shake],
            (_, Some(Some(Condition::Stationarity))) if self.outline.is_square() => {
                &[Loosen, Tighten]
            }
            (_, Some(_)) => &[Tighten, Restart, Hold, Shake],
            (Outcome::Infeasible, _) => &[Shake],
            _ => &[],
        };
        let is_left = |remedy: &Remedy| {
            let allowed = if matches!(remedy, Tighten | Descend) {
                MOST_ROUNDS
            } else {
                1
            };
            self.tried.iter().filter(|&tried| tried == remedy).count() < allowed
        };
        let is_of_use = |remedy: &Remedy| match remedy {
            Hold => self.held_bounds(&attempt.iterate).is_some(),
            Shake => self.start.len() <= FEW_VARIABLES || self.runner.iterations <= QUICK_FAILURE,
            _ => true,
        };
        remedies.iter().copied().filter(is_left).find(is_of_use)
    }

    fn round(&mut self, remedy: Remedy, last: &Attempt) -> Result<Attempt> {
        let mut iterate = last.iterate.clone();
        for multiplier in iterate.at_lower.iter_mut().chain(&mut iterate.at_upper) {
            if !multiplier.is_finite() {
                *multiplier = 0.0;
            }
        }
        let mut variation = Variation {
            is_silent: true,
            patience: Some(usize::MAX),
            ..Variation::default()
        };
        let mut variable_bounds = self.outline.variable_bounds.clone();
        let mut constraint_bounds = self.outline.constraint_bounds.clone();
        let in_vain = Some(PATIENCE.max(last.ending.iterations));
        let exact_bounds = (c"bound_relax_factor", 0.0);
        match (remedy, &last.verdict) {
            (Remedy::Tighten, Some(verdict)) => {
                variation.is_warm = verdict.measure(Condition::Stationarity).figure < FAR_OFF;
                variation.patience = Some(PATIENCE)
                    .filter(|_| variation.is_warm)
                    .or(variation.patience);
                variation.options = self.tolerances_for(verdict);
                // Ipopt's pull on a variable with one bound would balance a fading slope.
                variation.options.extend([exact_bounds, (c"kappa_d", 0.0)]);
            }
            (Remedy::Descend, Some(verdict)) => {
                iterate.x = verdict.lower_point.clone().unwrap_or(iterate.x);
                // A large barrier would lead back to the middle, where the saddle point often is.
                let fall = verdict.measure(Condition::Curvature).error;
                let barrier = (fall / iterate.x.len() as f64 / 100.0).clamp(1e-9, 1e-2);
                variation.options = vec![(c"mu_init", barrier)];
            }
            (Remedy::Shake, _) => {
                iterate.x = moved(&self.start, &variable_bounds, |index| {
                    SHAKE * scatter(index, 0)
                });
                variation.patience = Some(PATIENCE_FROM_START.max(last.ending.iterations));
            }
            (Remedy::Hold, _) => {
                variable_bounds = self.held_bounds(&iterate).unwrap_or(variable_bounds);
                variation.options.push(exact_bounds);
                variation.patience = in_vain;
            }
            (Remedy::Loosen, _) => {}
            _ => {
                variation.options.push(exact_bounds);
                variation.patience = in_vain;
            }
        }
        if self.tried.contains(&Remedy::Loosen) {
            loosen(&mut constraint_bounds);
            if variation.options.contains(&exact_bounds) {
                variation.options.push((exact_bounds.0, LEAST_RELAXATION));
            }
        }

        // The round solves the changed model, but its result is checked on the model as it is.
        self.exchange_bounds(&mut variable_bounds, &mut constraint_bounds)?;
        let ending = match without_freedom(self.nlp, self.outline, &mut iterate.x, self.tolerance)?
        {
            Some(ending) => ending,
            None => self
                .runner
                .run(self.nlp, self.outline, &mut iterate, &variation)?,
        };
        self.outline
            .set_multipliers_of_fixed(self.nlp, &mut iterate)?;
        self.exchange_bounds(&mut variable_bounds, &mut constraint_bounds)?;
        self.examine(iterate, ending)
    }

    fn exchange_bounds(
        &mut self,
        of_variables: &mut Bounds,
        of_constraints: &mut Bounds,
    ) -> Result<()> {
        std::mem::swap(&mut self.outline.variable_bounds, of_variables);
        std::mem::swap(&mut self.outline.constraint_bounds, of_constraints);
        self.nlp.note_bounds(&self.outline.variable_bounds)
    }

    /// Ipopt has an unscaled tolerance for each of three conditions. These would make those that fail pass.
    fn tolerances_for(&self, verdict: &Verdict) -> Vec<(&'static std::ffi::CStr, f64)> {
        let options = [
            (Condition::Feasibility, c"constr_viol_tol"),
            (Condition::Stationarity, c"dual_inf_tol"),
            (Condition::Complementarity, c"compl_inf_tol"),
        ];
        let needed = options.into_iter().filter_map(|(condition, name)| {
            let measure = verdict.measure(condition);
            let passing_error = measure.error * self.tolerance / measure.figure;
            let is_needed = measure.figure > self.tolerance && passing_error.is_normal();
            is_needed.then_some((name, (passing_error / ROOM_OVER_IPOPT).min(self.tolerance)))
        });
        needed.collect()
    }

    /// The variables' bounds, with those fixed that are at one. It is `None` if there are none.
    fn held_bounds(&self, iterate: &Iterate) -> Option<Bounds> {
        let bounds = &self.outline.variable_bounds;
        let mut held = None;
        for (index, &value) in iterate.x.iter().enumerate() {
            let (lower, upper) = bounds.get(index);
            let is_near = |bound: &f64| (value - bound).abs() <= NEAR_BOUND * value.abs().max(1.0);
            if let Some(bound) = [lower, upper]
                .into_iter()
                .find(is_near)
                .filter(|_| lower < upper)
            {
                held.get_or_insert_with(|| bounds.clone())
                    .set(index, bound, bound);
            }
        }
        held
    }

    fn is_better(&self, new: &Attempt, old: &Attempt, remedy: Remedy) -> bool {
        let loose = ROOM_FOR_ACCEPTABLE * self.tolerance;
        let worst = |attempt: &Attempt| {
            attempt
                .verdict
                .as_ref()
                .map_or(f64::INFINITY, Verdict::worst_figure)
        };
        let was_feasible = old
            .verdict
            .as_ref()
            .is_some_and(|verdict| verdict.measure(Condition::Feasibility).figure <= loose);
        let mut pairs = new.iterate.x.iter().zip(&old.iterate.x);
        let has_moved = pairs.any(|(new, old)| (new - old).abs() > CLEAR_MOVE * old.abs().max(1.0));
        match new.ending.outcome {
            _ if old.ending.has_too_many_equations() => !new.ending.failed_at_start(),
            Outcome::Unbounded => worst(old) > loose || remedy == Remedy::Descend,
            Outcome::Infeasible => {
                old.ending.claims_optimum() && !was_feasible && remedy != Remedy::Hold
            }
            _ if worst(new) <= self.tolerance => true,
            // Progress need not show in the figures: the next saddle point, or a slope that fades further out.
            _ if new.ending.claims_optimum() && worst(old) > loose && has_moved => true,
            _ if new.ending.claims_optimum() => worst(new) < worst(old) / 2.0,
            _ => worst(new) <= loose && worst(new) < worst(old),
        }
    }

    /// The outcome for the best point, which is optimal only if that has passed.
    fn judge(&self, best: &Attempt, interruption: Option<Ending>) -> Ending {
        let failure = best
            .verdict
            .as_ref()
            .map(|verdict| (verdict, self.failure(best, verdict)));
        let mut ending = best.ending.clone();
        match failure {
            Some((_, None)) if ending.claims_optimum() => {}
            // The check cannot vouch for a tighter tolerance than its own.
            Some((_, None))
                if self
                    .runner
                    .setup
                    .number("tol")
                    .is_none_or(|tol| tol >= DEFAULT_TOL) =>
            {
                ending = Ending::optimal(
                    "a local optimum was found, as the check shows, although Ipopt could not go on",
                );
            }
            Some((verdict, Some(condition))) if ending.claims_optimum() => {
                let clear_failure = verdict.first_failure(ROOM_FOR_ACCEPTABLE * self.tolerance);
                let cause = verdict.failure_in_words(clear_failure.unwrap_or(condition));
                ending = match clear_failure {
                    Some(_) => Ending::other_failure(&cause),
                    None => Ending::acceptable(&format!(
                        "a local optimum was found to the acceptable tolerances only; {cause}"
                    )),
                };
            }
            _ => {}
        }
        // A limit is the cause only if it has kept a claim from being made good.
        let is_cut_short = best.ending.claims_optimum() && !ending.claims_optimum()
            || best.ending.has_too_many_equations();
        match interruption {
            Some(mut interruption) if is_cut_short || interruption.outcome == Outcome::Stopped => {
                interruption.message +=
                    &format!(" in a further round; before that, {}", ending.message);
                interruption
            }
            _ => ending,
        }
    }
}

/// Ipopt relaxes the bounds of an inequality by itself, so the least width will do.
fn loosen(bounds: &mut Bounds) {
    for row in 0..bounds.lower.len() {
        if is_fixed(bounds, row) {
            bounds.upper[row] = bounds.upper[row].next_up();
        }
    }
}
