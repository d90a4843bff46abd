//! Several objectives as one.

use std::sync::Arc;

use moi_model::op::Op;
use moi_model::sparse::Matrix;
use moi_model::{Model, Names, Result, Rows, SuffixTarget, ensure};

const SUM_NAME: &str = "weighted_sum";

/// The model whose only objective is the weighted sum of this one's, with the sense of the objective in use.
pub fn combine_objectives(model: &Model) -> Result<Model> {
    let sense = model.senses[model.objective];
    let old = &model.functions.objectives;
    let mut functions = (*model.functions).clone();
    let mut constant = 0.0;
    let mut entries = Vec::new();
    let mut summands = Vec::new();
    for (objective, &own_sense) in model.senses.iter().enumerate() {
        let weight = model.objective_weight(objective);
        // Such an objective must not fail an evaluation, nor add to the patterns of the derivatives.
        if weight == 0.0 {
            continue;
        }
        // Maximising f is minimising -f.
        let factor = if own_sense == sense { weight } else { -weight };
        constant += factor * old.constants[objective];
        for (variable, coefficient) in old.linear.row(objective) {
            entries.push((0, variable, factor * coefficient));
        }
        if let Some(root) = old.expressions[objective] {
            summands.push(functions.graph.scaled(factor, root));
        }
    }
    ensure!(
        constant.is_finite(),
        Model,
        "the weighted constants of the objectives add up to infinity"
    );
    let expression = match summands[..] {
        [] => None,
        [only] => Some(only),
        _ => Some(functions.graph.push(Op::Sum, &summands)),
    };
    functions.graph.check_size()?;
    functions.objectives = Rows {
        constants: vec![constant],
        linear: Matrix::from_triplets(1, entries)?,
        expressions: vec![expression],
    };

    let mut combined = model.clone();
    combined.functions = Arc::new(functions.compacted()?);
    combined.objective = 0;
    combined.senses = vec![sense];
    combined.objective_weights.clear();
    combined.objective_names = Names::default();
    combined.objective_names.set(0, SUM_NAME)?;
    // A suffix of one objective, such as its scaling factor, says nothing about the sum.
    combined
        .suffixes
        .retain(|suffix| suffix.target() != SuffixTarget::Objectives);
    Ok(combined)
}
