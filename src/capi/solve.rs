//! Solving with Ipopt.

use libc::{c_char, c_int, c_void};
use moi_model::{Result, error};

use super::arguments::{input, optional, single, text, write_all, write_count};
use super::codes::Coded;
use super::guard::{EnvState, MoiEnv, with_state};
use crate::solve::cape::MoiCape;
use crate::{ErrorKind, Iteration, Solution};

/// Sees each iteration of a solve, from 0, and stops it by returning a value other than 0. Ipopt's restoration phase
/// may repeat a number. The objective and the largest violation of a constraint are those of the model as written.
/// It may use other environments, but calls on the one that is solving fail.
pub type MoiProgress = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        iteration: c_int,
        objective: f64,
        primal_infeasibility: f64,
        dual_infeasibility: f64,
    ) -> c_int,
>;

fn proceed(progress: MoiProgress, user: *mut c_void) -> impl FnMut(&Iteration) -> bool {
    move |state| {
        let Iteration {
            number,
            objective,
            primal_infeasibility: primal,
            dual_infeasibility: dual,
        } = *state;
        // SAFETY: the caller vouches for its callback.
        progress.is_none_or(
            |progress| unsafe { progress(user, number as c_int, objective, primal, dual) } == 0,
        )
    }
}

unsafe fn solve(
    state: &mut EnvState,
    outcome: *mut c_int,
    run: impl FnOnce(&mut EnvState) -> Result<Solution>,
) -> Result<()> {
    let outcome = single("outcome", outcome)?;
    state.solution = None;
    state.has_solved_table = false;
    let solution = run(state)?;
    *outcome = solution.outcome.code();
    state.solution = Some((state.problem.revision, solution));
    Ok(())
}

/// Rows that have been added since have the dual 0, and variables are at their start, within their bounds.
pub(super) fn last_solution(state: &mut EnvState) -> Result<&Solution> {
    let problem = &state.problem;
    // That of a table needs no model.
    let Some((_, solution)) = state
        .solution
        .as_mut()
        .filter(|found| found.0 == problem.revision)
    else {
        let unsolved = error!(
            Argument,
            "the model has not been solved since it last changed"
        );
        return Err(problem.blame_missing_model(unsolved));
    };
    if !state.has_solved_table {
        solution.duals.resize(problem.constraint_count(), 0.0);
        for index in solution.x.len()..problem.variable_count() {
            let (lower, upper) = problem.model.variable_bounds.get(index);
            let start = problem.start()[index];
            solution.x.push(
                Some(start.max(lower).min(upper))
                    .filter(|inside| inside.is_finite())
                    .unwrap_or(start),
            );
            solution.reduced_costs.push(0.0);
        }
    }
    Ok(solution)
}

/// The name and version of the Ipopt that solves with the present options, such as "Ipopt 3.14.19". It is the shared
/// library that the environment variable MOI_IPOPT names. Without that, it is the one that comes with libmoi, or else
/// the system's, or else that of the active conda environment. If there is none, this and the calls that need a solver
/// give MOI_ERROR_UNSUPPORTED. The text is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSolverVersion(env: *mut MoiEnv, text: *mut *const c_char) -> c_int {
    with_state(env, |state| {
        let version = state.ipopt.chosen_version()?;
        state.lend(text, version)
    })
}

/// Sets any of Ipopt's options, whatever its type, or one of these:
///   "solver"          "bundled" for the Ipopt that comes with libmoi, "ipopt" for an installed one, or "auto"
///   "extra_rounds"    "no" ends a solve after Ipopt's first run, also if the result fails its check
///   "relax_integers"  "yes" solves the continuous relaxation of a model that would otherwise be refused
///   "warm_start"      "yes" stays close to the point of MoiSetStart, and uses the duals of MoiSetDualStart
/// Ipopt prints nothing unless "print_level" is set or it reads a file of options. The options outlast the model. Each
/// is checked at once. Only a solve reads ipopt.opt.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetSolverOption(
    env: *mut MoiEnv,
    name: *const c_char,
    value: *const c_char,
) -> c_int {
    with_state(env, |state| {
        let (name, value) = (text("name", name)?, text("value", value)?);
        state.ipopt.set_option(&name, &value)
    })
}

/// MoiSetSolverOption for a number, whole or not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetSolverNumber(
    env: *mut MoiEnv,
    name: *const c_char,
    value: f64,
) -> c_int {
    with_state(env, |state| {
        let name = text("name", name)?;
        state.ipopt.set_option(&name, &value.to_string())
    })
}

/// Gives an option of the solver its default again. An option of Ipopt that has never been set gives
/// MOI_ERROR_ARGUMENT, as it cannot be told from a misspelt one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiResetSolverOption(env: *mut MoiEnv, name: *const c_char) -> c_int {
    with_state(env, |state| {
        let name = text("name", name)?;
        state.ipopt.reset_option(&name)
    })
}

/// Looks for a local optimum with Ipopt, from the model's starting point. The status is MOI_OK however the search
/// ends; outcome gets a MOI_OUTCOME_ constant. progress and user may be NULL.
///
/// The result is checked as by MoiCheckSolution. If it fails, or Ipopt has failed, the solve goes on from there in a
/// few more rounds, within the limits on iterations and time. Only a point that passes is MOI_OUTCOME_OPTIMAL.
///
/// It refuses what MoiCheckContinuous does, unless "relax_integers" lifts that, and names a parameter that has no
/// value. The dual infeasibility that progress gets is as Ipopt has scaled it.
///
/// If a value or a derivative is missing at the start, the solve starts once more. Each variable x under an operator
/// that failed moves into the domain by about 0.01, and at most about 0.1, times max(|x|, 1). For a user function or
/// MoiSolveCape, 16 fixed directions are tried instead. The model's own start stays as it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSolve(
    env: *mut MoiEnv,
    progress: MoiProgress,
    user: *mut c_void,
    outcome: *mut c_int,
) -> c_int {
    with_state(env, |state| {
        state.problem.check_loaded()?;
        solve(state, outcome, |state| {
            state
                .ipopt
                .solve(&mut state.problem, proceed(progress, user))
        })
    })
}

/// MoiSolve from a point and its multipliers, with the signs of MoiGetSolution. If x is NULL, all three are those of the
/// last solve; bounds and parameters may have changed since. Otherwise duals that are NULL are 0, and reduced costs
/// that are NULL or NaN follow from the duals. progress and user may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSolveFrom(
    env: *mut MoiEnv,
    x: *const f64,
    duals: *const f64,
    reduced_costs: *const f64,
    progress: MoiProgress,
    user: *mut c_void,
    outcome: *mut c_int,
) -> c_int {
    with_state(env, |state| {
        state.problem.check_loaded()?;
        let (variables, constraints) = (
            state.problem.variable_count(),
            state.problem.constraint_count(),
        );
        let last;
        let (x, duals, reduced_costs) = if x.is_null() && variables > 0 {
            last = last_solution(state)?.clone();
            (&last.x[..], &last.duals[..], &last.reduced_costs[..])
        } else {
            (
                input("x", x, variables)?,
                optional("duals", duals, constraints)?,
                optional("reduced_costs", reduced_costs, variables)?,
            )
        };
        solve(state, outcome, |state| {
            state.ipopt.solve_from(
                &mut state.problem,
                x,
                duals,
                reduced_costs,
                proceed(progress, user),
            )
        })
    })
}

/// MoiSolve for a model that the caller presents as a table; env needs no model of its own. The last point and
/// multipliers are set in the table's model, and MoiGetSolution then has the table's sizes. Without a Hessian, Ipopt
/// uses a quasi-Newton method. progress and user may be NULL.
///
/// It needs the methods for the size, structure, bounds, sense, the variables' values and types, and the nonlinear
/// values and derivatives, as far as the model has such items. It needs the derivatives of fixed variables too. The
/// other methods may be missing. There is no Hessian if its methods or SetMINLPLagrangeMultipliers are missing or give
/// MOI_ERROR_UNSUPPORTED. MOI_ERROR_EVALUATION makes Ipopt shorten its step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSolveCape(
    env: *mut MoiEnv,
    cape: *const MoiCape,
    progress: MoiProgress,
    user: *mut c_void,
    outcome: *mut c_int,
) -> c_int {
    with_state(env, |state| {
        solve(state, outcome, |state| {
            state.has_solved_table = true;
            let table = input("cape", cape, 1)?[0];
            state
                .ipopt
                .solve_cape(&table, ErrorKind::from_code, &mut proceed(progress, user))
        })
    })
}

/// The point where the last solve ended. Any output may be NULL. In either sense, a constraint's dual or a variable's
/// reduced cost is the objective's gain for each unit that its active bound rises. It describes the model as it
/// was then, and outlasts new bounds, types, sense, starting values, parameter values and options. It also outlasts
/// added rows, whose duals are 0, added variables, which are at their start, and MoiDeleteRows. Any other change to a
/// function drops it. A fixed variable's reduced cost is NaN if one of its rows has no finite gradient.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSolution(
    env: *mut MoiEnv,
    objective: *mut f64,
    x: *mut f64,
    duals: *mut f64,
    reduced_costs: *mut f64,
) -> c_int {
    with_state(env, |state| {
        let solution = last_solution(state)?;
        let outputs = [
            ("objective", objective, &[solution.objective][..]),
            ("x", x, &solution.x),
            ("duals", duals, &solution.duals),
            ("reduced_costs", reduced_costs, &solution.reduced_costs),
        ];
        let mut wanted = outputs.into_iter().filter(|output| !output.1.is_null());
        wanted.try_for_each(|(name, pointer, values)| {
            write_all(name, pointer, values.iter().copied())
        })
    })
}

/// The last solve's number of iterations, and how it ended in words. The text is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSolveReport(
    env: *mut MoiEnv,
    iterations: *mut c_int,
    text: *mut *const c_char,
) -> c_int {
    with_state(env, |state| {
        write_count("iterations", iterations, last_solution(state)?.iterations)?;
        let message = last_solution(state)?.message.clone();
        state.lend(text, &message)
    })
}

/// Why the last solve's result may mean little although it passes its check: a warning on each line, or "" if there is
/// none. The text is valid until the next call on env.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetSolveWarnings(env: *mut MoiEnv, text: *mut *const c_char) -> c_int {
    with_state(env, |state| {
        let lines = last_solution(state)?.warnings.join("\n");
        state.lend(text, &lines)
    })
}
