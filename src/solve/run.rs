//! One solve. Ipopt only minimises, so the objective and the multipliers change sign on the way in and out.

#![forbid(unsafe_code)]

use moi_engine::eval::RangeFlags;
use moi_model::{Bounds, Error, ErrorKind, Result, error, tolerate};

use super::ending::{Ending, INVALID_NUMBER};
use super::fixed::SparingFixed;
use super::instance::{Instance, Iterate, Request};
use super::nlp::{Nlp, Outline};
use super::start::start_inside;
use super::{Ipopt, Iteration, Outcome, Solution};
use crate::Problem;

const DEFAULT_CONSTR_VIOL_TOL: f64 = 1e-4;
const DEFAULT_TOL: f64 = 1e-8;

impl Ipopt {
    /// Looks for a local optimum, from the model's starting point. `proceed` sees each iteration, and ends the solve
    /// by returning `false`. A solve that ends without an optimum is no error: see [`Solution::outcome`].
    ///
    /// # Errors
    ///
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model fails
    ///   [`Problem::check_continuous`], or this build of Ipopt cannot be used. The option
    ///   `relax_integers` lifts the check, except for complementarity constraints and random
    ///   variables.
    /// - [`Evaluation`](crate::ErrorKind::Evaluation) if a parameter has no value yet. A point
    ///   where the model cannot be evaluated is no error: Ipopt steps back from it, or ends with
    ///   [`Outcome::Failed`].
    /// - [`Argument`](crate::ErrorKind::Argument) if Ipopt cannot use its options.
    /// - [`Model`](crate::ErrorKind::Model) if Ipopt refuses the model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to compile, or memory is
    ///   short.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn solve(
        &self,
        problem: &mut Problem,
        mut proceed: impl FnMut(&Iteration) -> bool,
    ) -> Result<Solution> {
        problem.forget_hints();
        self.solve_nlp(&mut SparingFixed::new(problem)?, &mut proceed)
    }

    pub(crate) fn solve_nlp(
        &self,
        nlp: &mut dyn Nlp,
        proceed: &mut dyn FnMut(&Iteration) -> bool,
    ) -> Result<Solution> {
        let mut outline = nlp.outline()?;
        if self.relaxes_integers {
            outline.relax();
        } else if let Err(cause) = &outline.continuity {
            let advice = "set the option relax_integers to yes, or use moi solve --relax";
            return Err(error!(
                Unsupported,
                "{cause}, so Ipopt can solve only the relaxation; for that, {advice}"
            ));
        }
        // Where libmoi judges feasibility itself, it asks what Ipopt would. A run must also meet `tol`.
        let allowed_violation = self.tolerance("constr_viol_tol", DEFAULT_CONSTR_VIOL_TOL)?;
        let allowed_error = self.tolerance("tol", DEFAULT_TOL)?;
        outline.free_constant_rows(nlp, allowed_violation.min(allowed_error))?;
        let mut iterate = self.start(nlp, &outline)?;
        let ending = match without_freedom(nlp, &outline, &mut iterate.x, allowed_violation)? {
            Some(ending) => ending,
            None => self.iterate_from_inside(nlp, &mut outline, &mut iterate, proceed)?,
        };

        let sign = outline.sign();
        let duals = times(-sign, &iterate.multipliers);
        set_multipliers_of_fixed(nlp, &outline, &duals, &mut iterate)?;
        let lower_bound_duals = times(sign, &iterate.at_lower);
        let upper_bound_duals = times(-sign, &iterate.at_upper);
        let parts = lower_bound_duals.iter().zip(&upper_bound_duals);
        let reduced_costs = parts.map(|(lower, upper)| lower + upper).collect();
        let x = iterate.x;
        let objective = tolerate(ErrorKind::Evaluation, nlp.objective(&x))?.unwrap_or(f64::NAN);
        let mut solution = Solution {
            outcome: ending.outcome,
            message: ending.message,
            result_code: ending.result_code,
            iterations: ending.iterations,
            objective,
            x,
            duals,
            reduced_costs,
            lower_bound_duals,
            upper_bound_duals,
        };
        if matches!(solution.outcome, Outcome::Optimal | Outcome::Acceptable)
            && is_merely_feasible(nlp, &outline, &solution)
        {
            let failure = Ending::other_failure(
                "there are as many equations as variables, so Ipopt stopped at a feasible point; \
                it is no optimum, as the equations are dependent",
            );
            solution.outcome = failure.outcome;
            solution.message = failure.message;
            solution.result_code = failure.result_code;
        }
        Ok(solution)
    }

    fn start(&self, nlp: &mut dyn Nlp, outline: &Outline) -> Result<Iterate> {
        let mut iterate = Iterate {
            x: outline.start.clone(),
            multipliers: vec![0.0; outline.constraint_bounds.lower.len()],
            at_lower: vec![0.0; outline.start.len()],
            at_upper: vec![0.0; outline.start.len()],
        };
        if !self.uses_dual_start() {
            return Ok(iterate);
        }
        let sign = outline.sign();
        let duals = nlp.dual_start()?;
        iterate.multipliers = times(-sign, &duals);

        // The bounds' multipliers follow from the duals, unless the modeler has given them.
        let costs = outline.reduced_costs(nlp, &outline.start, &duals);
        if let Some(costs) = tolerate(ErrorKind::Evaluation, costs)? {
            for (index, cost) in costs.into_iter().enumerate() {
                iterate.at_lower[index] = (sign * cost).max(0.0);
                iterate.at_upper[index] = (-sign * cost).max(0.0);
            }
        }
        let given = nlp.bound_dual_start();
        if let Some(lower) = given.lower {
            iterate.at_lower = times(sign, &lower);
        }
        if let Some(upper) = given.upper {
            iterate.at_upper = times(-sign, &upper);
        }
        Ok(iterate)
    }

    /// Tries the model's own start first, so that it is moved only if Ipopt can do nothing with it.
    fn iterate_from_inside(
        &self,
        nlp: &mut dyn Nlp,
        outline: &mut Outline,
        iterate: &mut Iterate,
        proceed: &mut dyn FnMut(&Iteration) -> bool,
    ) -> Result<Ending> {
        let first = match self.foreseen_failure(nlp, outline)? {
            Some(failure) => failure,
            None => self.iterate(nlp, outline, iterate, proceed)?,
        };
        if !first.failed_at_start() {
            return Ok(first);
        }
        let Some(start) = start_inside(nlp, outline, self.uses_hessian())? else {
            return Ok(first);
        };
        outline.start = start;
        *iterate = self.start(nlp, outline)?;
        let mut second = self.iterate(nlp, outline, iterate, proceed)?;
        second.message += "; the start was moved, as a value or a derivative is missing there";
        if second.outcome == Outcome::Failed {
            // The optimum may be on that same edge, so the operator to blame is still worth naming.
            second.message += &format!(" ({})", first.message);
        }
        Ok(second)
    }

    /// Programs that read Ipopt's log take the first run in it for the solve. So if there is a log, a start that may
    /// have to be moved is tried in silence, for one step.
    fn foreseen_failure(&self, nlp: &mut dyn Nlp, outline: &Outline) -> Result<Option<Ending>> {
        let Some(silent) = self.without_log() else {
            return Ok(None);
        };
        if start_inside(nlp, outline, self.uses_hessian())?.is_none() {
            return Ok(None);
        }
        let mut iterate = self.start(nlp, outline)?;
        let trial = silent.iterate(nlp, outline, &mut iterate, &mut |state| state.number == 0)?;
        Ok(Some(trial).filter(Ending::failed_at_start))
    }

    fn iterate(
        &self,
        nlp: &mut dyn Nlp,
        outline: &Outline,
        iterate: &mut Iterate,
        proceed: &mut dyn FnMut(&Iteration) -> bool,
    ) -> Result<Ending> {
        let hessian = if self.uses_hessian() {
            nlp.hessian_positions()?
        } else {
            None
        };
        let Outline {
            variable_bounds,
            constraint_bounds,
            jacobian,
            ..
        } = outline;
        let positions = hessian.as_deref().unwrap_or_default();
        let mut instance = Instance::new(
            &self.library,
            variable_bounds,
            constraint_bounds,
            jacobian,
            positions,
        )?;
        self.apply(&mut instance, hessian.is_some());
        if let Some(scaling) = &outline.scaling {
            instance.set_scaling(scaling.objective, &scaling.variables, &scaling.constraints);
        }

        let (sign, mut iterations, mut undefined, mut fault) =
            (outline.sign(), 0, None, None::<Error>);
        // Ipopt hands its callback a scaled infeasibility, and not the iterate. But the iterate is the last point at
        // which it has asked for the constraints, so the violation is measured there.
        let mut violation = 0.0;
        let status = instance.solve(iterate, &mut |request| {
            // The evaluator would take the solver's own underflows for a reason to run again.
            RangeFlags::take();
            let answered = match request {
                _ if fault.is_some() => return false,
                Request::Objective { x, value } => {
                    nlp.objective(x).map(|objective| *value = sign * objective)
                }
                Request::Gradient { x, values } => nlp
                    .gradient(x, values)
                    .map(|()| values.iter_mut().for_each(|value| *value *= sign)),
                Request::Constraints { x, values } => nlp
                    .constraints(x, values)
                    .map(|()| violation = outline.largest_violation(values)),
                Request::Jacobian { x, values } => nlp.jacobian(x, values),
                Request::Hessian {
                    x,
                    sigma,
                    mu,
                    values,
                } => nlp.hessian(x, sign * sigma, mu, values),
                Request::Proceed(iteration) => {
                    (iterations, undefined) = (iteration.number, None);
                    return proceed(&Iteration {
                        objective: sign * iteration.objective,
                        primal_infeasibility: violation,
                        ..iteration
                    });
                }
            };
            let Err(error) = answered else { return true };
            let place = if error.kind() == ErrorKind::Evaluation {
                &mut undefined
            } else {
                &mut fault
            };
            *place = Some(error);
            false
        });
        fault.map_or(Ok(()), Err)?;
        let ending = Ending {
            iterations,
            ..Ending::of_status(status)?
        };
        Ok(match undefined {
            Some(cause) if ending.outcome == Outcome::Failed => ending.due_to(&cause),
            _ => ending,
        })
    }
}

/// Adding 0 keeps a change of sign from turning 0 into -0.
fn times(sign: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| sign * value + 0.0).collect()
}

/// Older versions of Ipopt have no multipliers for fixed variables, so these come from the reduced costs.
fn set_multipliers_of_fixed(
    nlp: &mut dyn Nlp,
    outline: &Outline,
    duals: &[f64],
    iterate: &mut Iterate,
) -> Result<()> {
    let mut fixed = (0..iterate.x.len())
        .filter(|&index| is_fixed(&outline.variable_bounds, index))
        .peekable();
    if fixed.peek().is_none() {
        return Ok(());
    }
    let costs = outline.reduced_costs(nlp, &iterate.x, duals);
    let costs = tolerate(ErrorKind::Evaluation, costs)?;
    for index in fixed {
        let cost = costs.as_ref().map_or(f64::NAN, |costs| costs[index]);
        let multiplier = outline.sign() * cost;
        // Unlike `max`, `clamp` keeps a NaN.
        iterate.at_lower[index] = multiplier.clamp(0.0, f64::INFINITY);
        iterate.at_upper[index] = (-multiplier).clamp(0.0, f64::INFINITY);
    }
    Ok(())
}

/// Ipopt may ignore the objective of a square system.
fn is_merely_feasible(nlp: &mut dyn Nlp, outline: &Outline, solution: &Solution) -> bool {
    let count = |bounds: &Bounds, fixed: bool| {
        (0..bounds.lower.len())
            .filter(|&index| is_fixed(bounds, index) == fixed)
            .count()
    };
    if count(&outline.variable_bounds, false) != count(&outline.constraint_bounds, true) {
        return false;
    }
    let mut costs = |duals: &[f64]| {
        outline
            .reduced_costs(nlp, &solution.x, duals)
            .unwrap_or_default()
    };
    let size = costs(&vec![0.0; solution.duals.len()])
        .iter()
        .fold(1.0, |largest, partial| partial.abs().max(largest));
    costs(&solution.duals)
        .iter()
        .zip(&solution.reduced_costs)
        .any(|(exact, found)| (exact - found).abs() > 1e-3 * size)
}

fn is_fixed(bounds: &Bounds, index: usize) -> bool {
    bounds.lower[index] == bounds.upper[index]
}

/// Settles a model whose bounds leave one point or none. Ipopt refuses some of these.
fn without_freedom(
    nlp: &mut dyn Nlp,
    outline: &Outline,
    x: &mut [f64],
    tolerance: f64,
) -> Result<Option<Ending>> {
    let (variables, constraints) = (&outline.variable_bounds, &outline.constraint_bounds);
    for (noun, bounds) in [("variable", variables), ("constraint", constraints)] {
        let is_empty =
            |&(lower, upper): &(f64, f64)| lower > upper || lower == upper && lower.is_infinite();
        if let Some((lower, upper)) = (0..bounds.lower.len())
            .map(|index| bounds.get(index))
            .find(is_empty)
        {
            let message = format!("a {noun} has the bounds {lower} and {upper}");
            return Ok(Some(Ending::infeasible(&message)));
        }
    }
    if !(0..x.len()).all(|index| is_fixed(variables, index)) {
        return Ok(None);
    }
    x.copy_from_slice(&variables.lower);
    let mut values = vec![0.0; constraints.lower.len()];
    let evaluated = nlp.constraints(x, &mut values);
    let holds = |(row, &value): (usize, &f64)| outline.row_holds(row, value, tolerance);
    if evaluated.is_ok() && !values.iter().enumerate().all(holds) {
        let message = "all variables are fixed, at a point that is not feasible";
        return Ok(Some(Ending::infeasible(message)));
    }
    let ending = match evaluated.and_then(|()| nlp.objective(x)) {
        Ok(_) => Ending::optimal("all variables are fixed, at a feasible point"),
        Err(cause) if cause.kind() == ErrorKind::Evaluation => {
            Ending::of_status(INVALID_NUMBER)?.due_to(&cause)
        }
        Err(fault) => return Err(fault),
    };
    Ok(Some(ending))
}
