//! Checks the result of Ipopt's first run, and goes on from there in further *rounds* if that is no optimum.

#![forbid(unsafe_code)]

use moi_model::{ErrorKind, Result, tolerate};

use super::Outcome;
use super::check::{self, Condition, Scope, Verdict};
use super::ending::Ending;
use super::instance::Iterate;
use super::nlp::{Nlp, Outline, is_fixed};
use super::remedy::{Remedy, Round};
use super::run::Runner;
use super::whole::{DEFAULT_TOL, without_freedom};

const MOST_ROUNDS: usize = 12;

/// The check allows this many times the error that the user allows Ipopt, if that is more than its own tolerance.
const ROOM_OVER_IPOPT: f64 = 10.0;

/// An error counts as smaller if it is below this share of the one before.
const CLEARLY_SMALLER: f64 = 0.5;

/// An objective counts as lower if it has fallen by this share of the check's tolerance.
const CLEARLY_LOWER: f64 = 0.1;

/// A start that is stuck for its symmetry, or for a row with no slope, fails within so many iterations.
const QUICK_FAILURE: usize = 100;

/// A round has led somewhere else if it has moved a variable by so many unit steps.
const CLEAR_MOVE: f64 = 1e-3;

/// A model with more variables is costly. It starts over only after a quick failure, and its check does without a
/// Hessian if the user has asked Ipopt to.
const FEW_VARIABLES: usize = 500;

/// Up to so many variables and constraints, the check's own factorisation costs next to nothing. It sees more than
/// Ipopt's last one, such as a point of inflection.
const TINY_MODEL: usize = 100;

/// The result of one run.
struct Attempt {
    iterate: Iterate,
    ending: Ending,
    /// As it is to be minimised, or NaN if it has no value.
    objective: f64,
    /// `None` if the point does not count as an optimum, whatever its check would say.
    verdict: Option<Verdict>,
    /// The remedies that have led to nothing better.
    in_vain: Vec<Remedy>,
}

impl Attempt {
    fn figure(&self, of: impl Fn(&Verdict) -> f64) -> f64 {
        self.verdict.as_ref().map_or(f64::INFINITY, of)
    }
}

pub struct Rounds<'a> {
    runner: Runner<'a>,
    nlp: &'a mut dyn Nlp,
    outline: &'a mut Outline,
    tolerance: f64,
    /// Whether a point that passes is as good as the user has asked for. A tighter `tol` than the default is not.
    can_vouch: bool,
    /// -1 if a negative factor of the objective asks Ipopt for the other sense, else 1.
    orientation: f64,
    start: Vec<f64>,
    tried: Vec<Remedy>,
}

impl<'a> Rounds<'a> {
    pub fn new(runner: Runner<'a>, nlp: &'a mut dyn Nlp, outline: &'a mut Outline) -> Result<Self> {
        let setup = runner.setup;
        let tol = setup.tolerance("tol", DEFAULT_TOL)?;
        let allowed = tol.max(setup.number("mu_target").unwrap_or(0.0));
        let tolerance = check::TOLERANCE.max(ROOM_OVER_IPOPT * allowed);
        let by_suffix = outline
            .scaling
            .as_ref()
            .filter(|_| setup.has("nlp_scaling_method", "user-scaling"));
        let by_option = setup.number("obj_scaling_factor").unwrap_or(1.0);
        let orientation = (by_option * by_suffix.map_or(1.0, |scaling| scaling.objective)).signum();
        Ok(Self {
            runner,
            nlp,
            outline,
            tolerance,
            can_vouch: tol >= DEFAULT_TOL,
            orientation,
            start: Vec::new(),
            tried: Vec::new(),
        })
    }

    /// The largest figure of an acceptable point.
    fn loose_tolerance(&self) -> f64 {
        check::ROOM_FOR_ACCEPTABLE * self.tolerance
    }

    /// Takes `iterate` from the start to the best point of all rounds.
    pub fn solve(mut self, iterate: &mut Iterate, is_warm: bool) -> Result<Ending> {
        self.start.clone_from(&iterate.x);
        let first = self
            .runner
            .run_first(self.nlp, self.outline, iterate, is_warm)?;
        self.outline.set_multipliers_of_fixed(self.nlp, iterate)?;
        let first_code = first.result_code;
        let mut best = self.examine(iterate.clone(), first)?;
        let mut has_moved_on = false;
        let mut interruption = None;
        while let Some((remedy, round)) = self.next_round(&best) {
            self.tried.push(remedy);
            let next = self.run(round)?;
            if matches!(next.ending.outcome, Outcome::Limit | Outcome::Stopped) {
                interruption = Some(next.ending);
                break;
            }
            if self.is_better(&next, &best, remedy) {
                best = next;
                has_moved_on = true;
            } else {
                best.in_vain.push(remedy);
            }
        }

        let mut ending = self.judge(&best);
        if let Some(interruption) = interruption {
            ending = interrupted(&best.ending, ending, interruption);
        }
        ending.iterations = self.runner.iterations;
        ending.is_revised = has_moved_on || ending.result_code != first_code;
        if let Some(verdict) = best.verdict.filter(|_| ending.claims_optimum()) {
            ending.warnings = verdict.warnings;
            ending.warnings.extend(
                verdict
                    .suspicion
                    .filter(|_| !best.in_vain.contains(&Remedy::Descend)),
            );
        }
        *iterate = best.iterate;
        Ok(ending)
    }

    fn examine(&mut self, mut iterate: Iterate, ending: Ending) -> Result<Attempt> {
        let sign = self.outline.sign() * self.orientation;
        let objective = tolerate(ErrorKind::Evaluation, self.nlp.objective(&iterate.x))?;
        // A run that has failed may have done so at the optimum.
        let may_count = ending.outcome == Outcome::Failed
            && ending.iterations > 0
            && !self.runner.setup.ipopt.skips_rounds;
        let mut verdict = None;
        if ending.claims_optimum() || may_count {
            let is_tiny = iterate.x.len() + iterate.multipliers.len() <= TINY_MODEL;
            let scope = Scope {
                sign,
                uses_hessian: self.runner.setup.uses_hessian() || iterate.x.len() <= FEW_VARIABLES,
                has_shown_curvature: ending.claims_optimum()
                    && ending.has_shown_curvature
                    && !is_tiny,
                tolerance: self.loose_tolerance(),
            };
            verdict = Some(self.check(&mut iterate, scope)?);
        }
        let objective = sign * objective.unwrap_or(f64::NAN);
        Ok(Attempt {
            iterate,
            ending,
            objective,
            verdict,
            in_vain: Vec::new(),
        })
    }

    /// Ipopt's reduced costs are for its point before that was put inside the bounds. Others take their place if they
    /// fit better.
    fn check(&mut self, iterate: &mut Iterate, scope: Scope) -> Result<Verdict> {
        let mut point = self.outline.point_of(iterate);
        let verdict = check::examine(self.nlp, self.outline, &point, scope)?;
        if verdict.first_failure(self.tolerance) != Some(Condition::Stationarity) {
            return Ok(verdict);
        }
        point.reduced_costs.fill(f64::NAN);
        let with_derived = check::examine(self.nlp, self.outline, &point, scope)?;
        if with_derived.first_order_figure() >= CLEARLY_SMALLER * verdict.first_order_figure() {
            return Ok(verdict);
        }
        for (index, &multiplier) in with_derived.bound_multipliers.iter().enumerate() {
            if !is_fixed(&self.outline.variable_bounds, index) {
                iterate.at_lower[index] = self.orientation * multiplier.max(0.0);
                iterate.at_upper[index] = self.orientation * (-multiplier).max(0.0);
            }
        }
        Ok(with_derived)
    }

    /// The first condition that fails. A point that Ipopt claims only to be acceptable need be no more.
    fn failure(&self, attempt: &Attempt, verdict: &Verdict) -> Option<Condition> {
        let is_modest = attempt.ending.outcome == Outcome::Acceptable;
        verdict.first_failure(if is_modest {
            self.loose_tolerance()
        } else {
            self.tolerance
        })
    }

    /// In the order in which they are tried.
    fn remedies_for(&self, attempt: &Attempt) -> &'static [Remedy] {
        use Remedy::*;
        let Some(verdict) = &attempt.verdict else {
            return match attempt.ending.outcome {
                _ if attempt.ending.has_too_many_equations() => &[Loosen],
                Outcome::Infeasible => &[Shake],
                _ => &[],
            };
        };
        match self.failure(attempt, verdict) {
            None if verdict.suspicion.is_none() => &[],
            None | Some(Condition::Curvature) => &[Descend],
            Some(_) if attempt.ending.outcome == Outcome::Failed => &[Restart, Hold, Shake],
            Some(Condition::Stationarity) if self.outline.is_square() => &[Loosen, Tighten],
            Some(_) => &[Tighten, Restart, Hold, Shake],
        }
    }

    fn next_round(&self, last: &Attempt) -> Option<(Remedy, Round)> {
        if self.runner.setup.ipopt.skips_rounds || self.tried.len() == MOST_ROUNDS {
            return None;
        }
        let mut left = self
            .remedies_for(last)
            .iter()
            .filter(|remedy| !last.in_vain.contains(remedy));
        left.find_map(|&remedy| Some((remedy, self.round_with(remedy, last)?)))
    }

    /// `None` if the remedy is of no use.
    fn round_with(&self, remedy: Remedy, last: &Attempt) -> Option<Round> {
        let mut round = Round::after(&last.iterate, last.ending.iterations, self.outline);
        let is_cheap = self.start.len() <= FEW_VARIABLES || self.runner.iterations <= QUICK_FAILURE;
        match remedy {
            Remedy::Shake | Remedy::Loosen if self.tried.contains(&remedy) => return None,
            Remedy::Shake if !is_cheap => return None,
            Remedy::Shake => round.shake(&self.start),
            Remedy::Loosen => {}
            Remedy::Tighten => round.tighten(last.verdict.as_ref()?, self.tolerance),
            Remedy::Descend => round.descend(last.verdict.as_ref()?),
            Remedy::Restart => round.restart(),
            Remedy::Hold => round.hold().then_some(())?,
        }
        if remedy == Remedy::Loosen || self.tried.contains(&Remedy::Loosen) {
            round.loosen();
        }
        Some(round)
    }

    /// The round solves a model with its own bounds, but its result is checked on the model as it is.
    fn run(&mut self, mut round: Round) -> Result<Attempt> {
        self.exchange_bounds(&mut round)?;
        let ending =
            match without_freedom(self.nlp, self.outline, &mut round.iterate.x, self.tolerance)? {
                Some(ending) => ending,
                None => {
                    self.runner
                        .run(self.nlp, self.outline, &mut round.iterate, &round.variation)?
                }
            };
        self.outline
            .set_multipliers_of_fixed(self.nlp, &mut round.iterate)?;
        self.exchange_bounds(&mut round)?;
        self.examine(round.iterate, ending)
    }

    fn exchange_bounds(&mut self, round: &mut Round) -> Result<()> {
        std::mem::swap(
            &mut self.outline.variable_bounds,
            &mut round.variable_bounds,
        );
        std::mem::swap(
            &mut self.outline.constraint_bounds,
            &mut round.constraint_bounds,
        );
        self.nlp.note_bounds(&self.outline.variable_bounds)
    }

    fn is_better(&self, new: &Attempt, old: &Attempt, remedy: Remedy) -> bool {
        let loose = self.loose_tolerance();
        let [new_error, old_error] =
            [new, old].map(|attempt| attempt.figure(Verdict::first_order_figure));
        let was_feasible =
            old.figure(|verdict| verdict.measure(Condition::Feasibility).figure) <= loose;
        let margin = CLEARLY_LOWER * self.tolerance * old.objective.abs().max(1.0);
        let is_lower = new.objective < old.objective - margin;
        let is_nearer = new_error < CLEARLY_SMALLER * old_error;
        let mut pairs = new.iterate.x.iter().zip(&old.iterate.x);
        let has_moved = pairs.any(|(new, old)| (new - old).abs() > CLEAR_MOVE * old.abs().max(1.0));
        match new.ending.outcome {
            _ if old.ending.has_too_many_equations() => !new.ending.failed_at_start(),
            Outcome::Unbounded => {
                is_lower && (old_error > loose || remedy == Remedy::Descend) && was_feasible
            }
            Outcome::Infeasible => {
                old.ending.claims_optimum() && !was_feasible && remedy != Remedy::Hold
            }
            // A point that has passed gives way only to one that is lower and sound.
            _ if remedy == Remedy::Descend
                && old.figure(Verdict::worst_figure) <= self.tolerance =>
            {
                is_lower && new_error <= loose
            }
            _ if new.figure(Verdict::worst_figure) <= self.tolerance => true,
            _ if remedy == Remedy::Descend => is_lower && new.verdict.is_some(),
            _ if new_error <= loose => is_nearer,
            // Progress need not show in the figure, as for a slope that fades further out.
            _ => new.ending.claims_optimum() && old_error > loose && (has_moved || is_nearer),
        }
    }

    /// The outcome for the best point, which is optimal only if that has passed.
    fn judge(&self, best: &Attempt) -> Ending {
        let Some(verdict) = &best.verdict else {
            return best.ending.clone();
        };
        let is_claimed = best.ending.claims_optimum();
        match self.failure(best, verdict) {
            None if !is_claimed && self.can_vouch => Ending::optimal(
                "a local optimum was found, as the check shows, although Ipopt could not go on",
            ),
            Some(slight) if is_claimed => match verdict.first_failure(self.loose_tolerance()) {
                Some(clear) => Ending::other_failure(&verdict.failure_in_words(clear)),
                None => Ending::acceptable(&format!(
                    "a local optimum was found to the acceptable tolerances only; {}",
                    verdict.failure_in_words(slight)
                )),
            },
            _ => best.ending.clone(),
        }
    }
}

/// The ending when a limit or the callback has cut a round short. Ipopt has `claimed` what the check has `judged`.
fn interrupted(claimed: &Ending, mut judged: Ending, mut interruption: Ending) -> Ending {
    // A limit is the cause only if it has kept a claim from being made good.
    let is_cause =
        claimed.claims_optimum() && !judged.claims_optimum() || claimed.has_too_many_equations();
    if is_cause || interruption.outcome == Outcome::Stopped {
        interruption.message += &format!(" in a further round; before that, {}", judged.message);
        return interruption;
    }
    judged.message += &format!("; in a further round, {}", interruption.message);
    judged
}
