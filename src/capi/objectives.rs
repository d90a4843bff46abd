//! Several objectives: adding one, their weights, and their weighted sum.

use libc::{c_char, c_int};

use super::arguments::{input, single, terms, text_or_empty, write_all};
use super::data::sense_of;
use super::guard::{MoiEnv, with_model, with_problem, with_state};

/// Adds an objective of weight 1 after the others. Its function is given as for MoiAddRow. The objective in use stays
/// so, unless it is the nameless 0 of a model that has none: that is replaced. name and infix may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiAddObjective(
    env: *mut MoiEnv,
    name: *const c_char,
    sense: c_int,
    count: c_int,
    vars: *const c_int,
    coefs: *const f64,
    infix: *const c_char,
) -> c_int {
    with_problem(env, |problem| {
        let sense = sense_of(sense)?;
        let name = text_or_empty("name", name)?;
        let linear = terms(problem, count, vars, ("coefs", coefs))?;
        let infix = text_or_empty("infix", infix)?;
        problem.add_objective(&name, sense, &linear, &infix)?;
        Ok(())
    })
}

/// The weight of each objective. It is 1 where none was given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiGetObjectiveWeights(env: *mut MoiEnv, weights: *mut f64) -> c_int {
    with_model(env, |problem| {
        write_all("weights", weights, problem.objective_weights().into_iter())
    })
}

/// Sets a finite weight for each objective. Only MoiCombineObjectives applies them. Smaller models keep them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiSetObjectiveWeights(env: *mut MoiEnv, weights: *const f64) -> c_int {
    with_model(env, |problem| {
        let weights = input("weights", weights, problem.objective_count())?;
        problem.set_objective_weights(weights)
    })
}

/// Creates an environment whose only objective is the weighted sum of the objectives. It has the sense of the objective
/// in use, and those of the opposite sense are subtracted. One of weight 0 is left out. MoiFree releases the new
/// environment. Its objective is named weighted_sum, and has no suffixes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiCombineObjectives(
    env: *mut MoiEnv,
    combined: *mut *mut MoiEnv,
) -> c_int {
    with_state(env, |state| {
        state.problem.check_loaded()?;
        let combined = single("combined", combined)?;
        let sum = state.problem.with_weighted_sum()?;
        *combined = MoiEnv::create(sum, state.ipopt.clone());
        Ok(())
    })
}
