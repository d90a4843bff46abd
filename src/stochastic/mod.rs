//! The deterministic equivalent of a stochastic program: one plain model over all scenarios.
//!
//! | File | Its job |
//! |---|---|
//! | `laws` | Reads and checks the distributions of the random variables that matter |
//! | `normal` | Factors a covariance matrix, and chooses the points that stand for a normal distribution |
//! | `tree` | The scenario tree: its levels, and the probability and the values at each of its nodes |
//! | `dependence` | How each expression depends on decisions and on chance |
//! | `subgraph` | Walks and copies parts of an expression, for the two below |
//! | `chance` | Rewrites probabilities, which would be step functions, into what a solver can work with |
//! | `expand` | Copies each variable, parameter, expression and row for each node of its level |

#![forbid(unsafe_code)]

mod chance;
mod dependence;
mod expand;
mod laws;
mod normal;
mod subgraph;
mod tree;

use std::borrow::Cow;

use moi_formats::Warnings;
use moi_model::limits::Limits;
use moi_model::{Model, Result, SuffixTarget};

use tree::ScenarioTree;

/// A node, an argument or a number of the equivalent, in a list that may double and in its compacted copy.
const BYTES_PER_ITEM: usize = 48;

/// What the message of a spent budget blames.
const CAUSE: &str = "the deterministic equivalent";

/// How normal distributions are made discrete.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// The number of points for the normal variables of one stage, or 0 to have it chosen.
    pub branches: usize,
    pub seed: u64,
}

pub fn deterministic_equivalent(
    model: &Model,
    sampling: Sampling,
    limits: &Limits,
    warnings: &mut Warnings,
) -> Result<Model> {
    let mut budget = limits.budget(model.functions.size(), BYTES_PER_ITEM);
    let laws = laws::read(model, &mut budget, warnings)?;
    let tree = ScenarioTree::new(&laws, sampling, limits, &mut budget)?;

    let stages = model.suffix_values(SuffixTarget::Variables, "stage");
    let stages = stages.unwrap_or_else(|| vec![0.0; model.variables()]);
    let level_of = |&stage: &f64| tree.level_of_decision(stage as i32);
    let mut levels: Vec<usize> = stages.iter().map(level_of).collect();
    if !levels.is_empty() && !levels.contains(&0) {
        warnings.add(format_args!(
            "no variable is of an earlier stage than the random variables, so each is chosen for its scenario"
        ));
    }
    let has_random_at_zero = laws.variables.iter().any(|random| random.stage == 0);
    if has_random_at_zero && stages.contains(&0.0) && stages.iter().any(|&stage| stage < 0.0) {
        warnings.add(format_args!(
            "the variables of stage 0 are chosen before the random variables of stage 0 are known"
        ));
    }

    let rewritten = chance::rewrite(model, &tree, &mut levels, &mut budget, warnings)?;
    expand::over_tree(&rewritten, &tree, &levels, limits, &mut budget)
}

/// A variable's name, or else what NOP-2 calls it.
fn variable_name(model: &Model, index: usize) -> Cow<'_, str> {
    let by_place = || format!("x[{}]", index + 1);
    model.variable_label(index).unwrap_or_else(by_place).into()
}
