//! Stochastic programs.

use libc::c_int;

use super::arguments::{count, single};
use super::guard::{MoiEnv, with_state};

/// Creates an environment whose model is the deterministic equivalent of a stochastic program. It has a copy of each
/// variable and each constraint for each node of the scenario tree at its stage, and the expected objective.
/// Discrete distributions are exact. The normal variables of a stage take so many equally likely values as branches
/// says; with 0, they make about 1000 scenarios in all. seed decides how the values of several are paired.
/// The first copy of each variable, constraint and parameter keeps its number, so the first stage is where it was. The
/// suffixes "origin", "node" and "probability" tell what each copy stands for. The new environment has warnings of its
/// own, and MoiFree releases it.
///
/// branches must exceed the number of a stage's normal variables. With 0, samples shrink where discrete variables would
/// take the total beyond 10,000 scenarios, but keep at least 8 points, and 2 for each variable. A random variable that
/// no row uses is left out, unless it is correlated with one that is used. A value that was set counts only for one
/// without a known distribution, with a warning. There is also a warning if no variable is chosen before the first
/// random variable is known. Correlated discrete variables, a normal integer, and a covariance matrix that is not
/// semidefinite are refused. "max_size" and "max_expansion" apply to the result.
///
/// A copy has its original's type, bounds, gaps, start, suffixes, sets and complementarity. Further copies follow the
/// first ones, those of each original together. "origin" counts from 1. "node" is the number after @ in a name, or 0 in
/// the first stage; the nodes of a parent follow each other, and all parents in a stage have equally many. The
/// problem's suffix "scenarios" counts the scenarios. xi@7 is a plain parameter, with the value of xi at node 7.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiDeterministicEquivalent(
    env: *mut MoiEnv,
    branches: c_int,
    seed: c_int,
    equivalent: *mut *mut MoiEnv,
) -> c_int {
    with_state(env, |state| {
        state.problem.check_loaded()?;
        let equivalent = single("equivalent", equivalent)?;
        let branches = count("branches", branches)?;
        let seed = seed.cast_unsigned().into();
        let problem = state.problem.deterministic_equivalent(branches, seed)?;
        *equivalent = MoiEnv::create(problem, state.ipopt.clone());
        Ok(())
    })
}
