//! What follows from any solver's optimum: its check, its derivatives, and the covariance of a fit.

use libc::{c_char, c_int};
use moi_model::Result;

use super::arguments::{
    self, indices, optional, parameter_indices, point, single, variable_indices, write_all,
};
use super::guard::{MoiEnv, with_model, with_state};
use crate::Problem;

unsafe fn arrays<'a>(
    problem: &Problem,
    x: *const f64,
    duals: *const f64,
    reduced_costs: *const f64,
) -> Result<[&'a [f64]; 3]> {
    Ok([
        point(problem, x)?,
        optional("duals", duals, problem.constraint_count())?,
        optional("reduced_costs", reduced_costs, problem.variable_count())?,
    ])
}

/// Checks whether any solver's point is a local optimum, in the model's own units. It needs no solver, and refuses what
/// MoiCheckContinuous does. The multipliers have the signs of MoiGetSolution. Duals that are NULL are 0, and reduced
/// costs that are NULL or NaN follow from the duals.
///
/// figures gets four numbers: for feasibility, stationarity, complementarity and curvature. Each is 0 at an optimum, and
/// passes up to 1e-6; the manual defines them. That for curvature is NaN, and passes, if there is no Hessian. If all
/// pass, passed gets 1 and text the warnings, as of MoiGetSolveWarnings. Otherwise passed gets 0, and text says which
/// check fails, and where. The text is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiCheckSolution(
    env: *mut MoiEnv,
    x: *const f64,
    duals: *const f64,
    reduced_costs: *const f64,
    figures: *mut f64,
    passed: *mut c_int,
    text: *mut *const c_char,
) -> c_int {
    with_state(env, |state| {
        let problem = &mut state.problem;
        let [x, duals, reduced_costs] = arrays(problem, x, duals, reduced_costs)?;
        let check = problem.check_solution(x, duals, reduced_costs)?;
        let all = [
            check.feasibility,
            check.stationarity,
            check.complementarity,
            check.curvature,
        ];
        write_all("figures", figures, all.into_iter())?;
        *single("passed", passed)? = check.passed.into();
        let words = if check.passed {
            check.warnings.join("\n")
        } else {
            check.message
        };
        state.lend(text, &words)
    })
}

/// The derivatives of an optimum with respect to num_params parameters, as its active constraints and bounds stay
/// active. x, duals and reduced_costs are as for MoiCheckSolution, so the last two may be NULL. d_objective gets the
/// objective's num_params derivatives. d_x gets those of the first of vars, then those of the next. d_duals gets those of
/// the duals of cons, likewise. The time grows with the lesser of num_params and num_vars + num_cons.
///
/// The status is MOI_ERROR_EVALUATION if the point is no optimum, or the derivatives do not exist: a bound is active
/// without a multiplier, the active constraints are dependent, or the optimum is flat or at a kink. The message says which.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSensitivity(
    env: *mut MoiEnv,
    x: *const f64,
    duals: *const f64,
    reduced_costs: *const f64,
    num_params: c_int,
    params: *const c_int,
    num_vars: c_int,
    vars: *const c_int,
    num_cons: c_int,
    cons: *const c_int,
    d_objective: *mut f64,
    d_x: *mut f64,
    d_duals: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let [x, duals, reduced_costs] = arrays(problem, x, duals, reduced_costs)?;
        let parameters = parameter_indices(problem, ("params", params), num_params)?;
        let variables = variable_indices(problem, ("vars", vars), num_vars)?;
        let constraints = indices(
            problem,
            ("cons", cons),
            num_cons,
            ("constraint", problem.constraint_count()),
        )?;
        let found = problem.sensitivity(
            x,
            duals,
            reduced_costs,
            &parameters,
            &variables,
            &constraints,
        )?;
        write_all("d_objective", d_objective, found.objective.into_iter())?;
        write_all("d_x", d_x, found.x.into_iter())?;
        write_all("d_duals", d_duals, found.duals.into_iter())
    })
}

/// The covariance of count variables of a fit, as count * count items. It comes from the inverse of the Hessian along
/// the active constraints, so a variable on its bound has none. With observations 0, the objective is a log-likelihood to
/// maximise, or its negative to minimise. Otherwise it is a multiple of the sum of so many squared residuals, which also
/// give the variance of the noise. duals and reduced_costs may be NULL. The errors are those of MoiGetSensitivity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetFitCovariance(
    env: *mut MoiEnv,
    x: *const f64,
    duals: *const f64,
    reduced_costs: *const f64,
    observations: c_int,
    count: c_int,
    vars: *const c_int,
    covariance: *mut f64,
) -> c_int {
    with_model(env, |problem| {
        let [x, duals, reduced_costs] = arrays(problem, x, duals, reduced_costs)?;
        let observations =
            Some(arguments::count("observations", observations)?).filter(|&count| count > 0);
        let variables = variable_indices(problem, ("vars", vars), count)?;
        let found = problem.fit_covariance(x, duals, reduced_costs, observations, &variables)?;
        write_all("covariance", covariance, found.into_iter())
    })
}
