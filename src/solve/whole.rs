//! A whole solve, from the model to its solution. Ipopt only minimises, so the objective and the multipliers change
//! sign on the way in and out.

#![forbid(unsafe_code)]

use std::time::Instant;

use moi_model::{ErrorKind, Result, error, tolerate};

use super::check::Point;
use super::ending::{Ending, INVALID_NUMBER};
use super::fixed::SparingFixed;
use super::instance::Iterate;
use super::nlp::{Nlp, Outline, is_fixed, times};
use super::rounds::Rounds;
use super::run::Runner;
use super::setup::Setup;
use super::{Ipopt, Iteration, Solution};
use crate::Problem;

const DEFAULT_CONSTR_VIOL_TOL: f64 = 1e-4;
pub const DEFAULT_TOL: f64 = 1e-8;

impl Ipopt {
    /// Looks for a local optimum, from the model's starting point. `proceed` sees each iteration, and ends the solve
    /// by returning `false`. A solve that ends without an optimum is no error: see [`Solution::outcome`].
    ///
    /// The result gets the [`Check`](crate::Check) of an optimum. If it fails that, or Ipopt has failed, the solve goes
    /// on from there in a few more *rounds*, within the limits on iterations and time. The message of a solve
    /// that has failed ends with what is cheap to find of [its cause](Ipopt::diagnose).
    ///
    /// # Errors
    ///
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model fails
    ///   [`Problem::check_continuous`], or this build of Ipopt cannot be used. The option
    ///   `relax_integers` lifts the check, except for complementarity constraints and random
    ///   variables.
    /// - [`Evaluation`](crate::ErrorKind::Evaluation) if a parameter has no value yet. A point
    ///   where the model cannot be evaluated is no error: Ipopt steps back from it, or ends with
    ///   [`Outcome::Failed`](crate::Outcome::Failed).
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
        self.solve_and_explain(problem, None, &mut proceed)
    }

    /// [`Ipopt::solve`] from a point and its multipliers, such as those of an earlier [`Solution`]. Bounds and parameters
    /// may have changed since. Empty `duals` are 0, and `reduced_costs` that are empty or NaN follow from the duals.
    ///
    /// # Errors
    ///
    /// Those of [`Ipopt::solve`], and [`Argument`](crate::ErrorKind::Argument) if a slice has the
    /// wrong length, or an item of `x` or `duals` is not finite.
    pub fn solve_from(
        &self,
        problem: &mut Problem,
        x: &[f64],
        duals: &[f64],
        reduced_costs: &[f64],
        mut proceed: impl FnMut(&Iteration) -> bool,
    ) -> Result<Solution> {
        let start = Point::of(problem, x, duals, reduced_costs)?;
        self.solve_and_explain(problem, Some(&start), &mut proceed)
    }

    fn solve_and_explain(
        &self,
        problem: &mut Problem,
        start: Option<&Point>,
        proceed: &mut dyn FnMut(&Iteration) -> bool,
    ) -> Result<Solution> {
        let began = Instant::now();
        let mut solution = self.solve_without_diagnosis(problem, start, proceed)?;
        crate::diagnose::explain(
            problem,
            start.map(|start| &start.x[..]),
            &mut solution,
            began.elapsed(),
        );
        Ok(solution)
    }

    pub(crate) fn solve_without_diagnosis(
        &self,
        problem: &mut Problem,
        start: Option<&Point>,
        proceed: &mut dyn FnMut(&Iteration) -> bool,
    ) -> Result<Solution> {
        problem.forget_hints();
        self.solve_nlp(&mut SparingFixed::new(problem)?, start, proceed)
    }

    pub(super) fn solve_nlp(
        &self,
        nlp: &mut dyn Nlp,
        start: Option<&Point>,
        proceed: &mut dyn FnMut(&Iteration) -> bool,
    ) -> Result<Solution> {
        let setup = Setup::new(self)?;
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
        outline.drop_bounds_beyond(
            setup.number("nlp_lower_bound_inf"),
            setup.number("nlp_upper_bound_inf"),
        );
        // Where libmoi judges feasibility itself, it asks what Ipopt would. A run must also meet `tol`.
        let allowed_violation = setup.tolerance("constr_viol_tol", DEFAULT_CONSTR_VIOL_TOL)?;
        let allowed_error = setup.tolerance("tol", DEFAULT_TOL)?;
        outline.free_constant_rows(nlp, allowed_violation.min(allowed_error))?;
        let is_warm = self.starts_warm || start.is_some();
        let mut iterate = match start {
            Some(start) => iterate_at(nlp, &outline, start)?,
            None => models_start(
                nlp,
                &outline,
                is_warm || setup.has("warm_start_init_point", "yes"),
            )?,
        };

        let ending = match without_freedom(nlp, &outline, &mut iterate.x, allowed_violation)? {
            Some(ending) => {
                outline.set_multipliers_of_fixed(nlp, &mut iterate)?;
                ending
            }
            None => setup.with_kept(|kept| {
                let runner = Runner::new(&setup, kept, proceed);
                Rounds::new(runner, nlp, &mut outline)?.solve(&mut iterate, is_warm)
            })?,
        };

        let Point {
            x,
            duals,
            reduced_costs,
        } = outline.point_of(&iterate);
        Ok(Solution {
            outcome: ending.outcome,
            message: ending.message,
            result_code: ending.result_code,
            warnings: ending.warnings,
            is_revised: ending.is_revised,
            solver: &setup.solver.library.version,
            iterations: ending.iterations,
            objective: tolerate(ErrorKind::Evaluation, nlp.objective(&x))?.unwrap_or(f64::NAN),
            x,
            duals,
            reduced_costs,
            lower_bound_duals: times(outline.sign(), &iterate.at_lower),
            upper_bound_duals: times(-outline.sign(), &iterate.at_upper),
        })
    }
}

fn models_start(nlp: &mut dyn Nlp, outline: &Outline, uses_duals: bool) -> Result<Iterate> {
    let x = outline.start.clone();
    if !uses_duals {
        return Ok(Iterate::at(x, outline.constraint_count()));
    }
    let reduced_costs = vec![f64::NAN; x.len()];
    let start = Point {
        x,
        duals: nlp.dual_start()?,
        reduced_costs,
    };
    let mut iterate = iterate_at(nlp, outline, &start)?;
    let given = nlp.bound_dual_start();
    if let Some(lower) = given.lower {
        iterate.at_lower = times(outline.sign(), &lower);
    }
    if let Some(upper) = given.upper {
        iterate.at_upper = times(-outline.sign(), &upper);
    }
    Ok(iterate)
}

/// The reduced costs that are not known follow from the duals.
fn iterate_at(nlp: &mut dyn Nlp, outline: &Outline, start: &Point) -> Result<Iterate> {
    let sign = outline.sign();
    let mut iterate = Iterate::at(start.x.clone(), 0);
    iterate.multipliers = times(-sign, &start.duals);
    let mut derived = None;
    if start.reduced_costs.iter().any(|cost| !cost.is_finite()) {
        let costs = outline.reduced_costs(nlp, &start.x, &start.duals);
        derived = tolerate(ErrorKind::Evaluation, costs)?;
    }
    for (index, &given) in start.reduced_costs.iter().enumerate() {
        let cost = match &derived {
            _ if given.is_finite() => given,
            Some(costs) => costs[index],
            None => 0.0,
        };
        iterate.at_lower[index] = (sign * cost).max(0.0);
        iterate.at_upper[index] = (-sign * cost).max(0.0);
    }
    Ok(iterate)
}

/// Settles a model whose bounds leave one point or none. Ipopt refuses some of these.
pub fn without_freedom(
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
