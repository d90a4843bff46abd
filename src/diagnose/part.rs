//! A few constraints as a model of their own, and the search for the fewest that still have some fault.

use std::sync::Arc;

use moi_model::memory::{BYTES_TO_REWRITE, check_room, collected};
use moi_model::{Bounds, Model, Result};

use super::budget::Budget;
use crate::Problem;

/// It has only the variables of its constraints, and no objective.
pub struct Part {
    pub problem: Problem,
    /// The number that each of its variables has in the whole model.
    pub variables: Vec<usize>,
}

fn picked(bounds: &Bounds, indices: &[usize]) -> Bounds {
    let mut picked = Bounds::free(indices.len());
    for (new, &old) in indices.iter().enumerate() {
        (picked.lower[new], picked.upper[new]) = bounds.get(old);
        picked
            .pieces
            .extend(bounds.pieces.get(&old).map(|pieces| (new, pieces.clone())));
    }
    picked
}

/// The variables that these constraints are written with, in order.
pub fn variables_of(model: &Model, rows: &[usize]) -> Result<Vec<usize>> {
    let constraints = &model.functions.constraints;
    let roots = rows.iter().filter_map(|&row| constraints.expressions[row]);
    let linear = rows.iter().flat_map(|&row| constraints.linear.row(row));
    let linear = linear.filter(|entry| entry.1 != 0.0).map(|entry| entry.0);
    let all = model.functions.graph.variables_of(roots).chain(linear);
    let mut variables = collected(all.map(|variable| variable as usize))?;
    variables.sort_unstable();
    variables.dedup();
    Ok(variables)
}

impl Part {
    /// It starts at `x`, which has an item for each variable of the whole.
    pub fn new(whole: &Problem, rows: &[usize], x: &[f64]) -> Result<Self> {
        let old = &whole.model;
        let (graph, constraints) = (&old.functions.graph, &old.functions.constraints);
        let variables = variables_of(old, rows)?;
        let renumbered =
            |old: u32| variables.partition_point(|&variable| variable < old as usize) as u32;
        let roots = collected(rows.iter().filter_map(|&row| constraints.expressions[row]))?;
        let nodes = graph.reachable(roots.iter().copied());
        check_room(nodes.len() + variables.len() + rows.len(), BYTES_TO_REWRITE)?;

        let mut model = Model::new(variables.len(), 0, 1);
        let functions = Arc::make_mut(&mut model.functions);
        let (graph, roots) = graph.part(&nodes, &roots);
        functions.graph = graph;
        functions.graph.renumber_variables(renumbered);
        let mut roots = roots.into_iter().map(|root| root.renumbered(renumbered));
        for &row in rows {
            let linear = constraints.linear.row(row).filter(|entry| entry.1 != 0.0);
            let mut linear =
                collected(linear.map(|(variable, factor)| (renumbered(variable), factor)))?;
            functions.constraints.linear.push_row(&mut linear)?;
            functions
                .constraints
                .constants
                .push(constraints.constants[row]);
            functions
                .constraints
                .expressions
                .push(constraints.expressions[row].and_then(|_| roots.next()));
        }
        model.has_linear_part = true;
        model.parameters = old.parameters.clone();
        model.dual_start = vec![0.0; rows.len()];
        model.constraint_bounds = picked(&old.constraint_bounds, rows);
        model.variable_bounds = picked(&old.variable_bounds, &variables);
        model.types = variables.iter().map(|&index| old.types[index]).collect();
        model.start = variables.iter().map(|&index| x[index]).collect();
        Ok(Self {
            problem: whole.with_model(model),
            variables,
        })
    }
}

/// What a test of some rows has found of their fault: those of them that it has seemed to need.
pub type Suspects = Option<Vec<usize>>;

/// Drops rows for as long as the rest still have the fault, first many at a time and in the end one by one. `rows` have
/// it, and `suspects` are the ones to try first. Also returns whether the budget has lasted to the end.
pub fn fewest_rows(
    mut rows: Vec<usize>,
    mut suspects: Vec<usize>,
    budget: &mut Budget,
    mut test: impl FnMut(&[usize], &mut Budget) -> Result<Suspects>,
) -> Result<(Vec<usize>, bool)> {
    // The rows before this one were needed in this pass.
    let mut next = 0;
    let mut chunk = usize::MAX;
    while budget.allows() {
        if !suspects.is_empty() && suspects.len() < rows.len() {
            let trial = std::mem::take(&mut suspects);
            if let Some(fewer) = test(&trial, budget)? {
                (rows, suspects) = (trial, fewer);
            }
            continue;
        }
        chunk = chunk.min(rows.len() / 2).max(1);
        let start = rows.partition_point(|&row| row < next);
        if start == rows.len() || rows.len() == 1 {
            if chunk == 1 {
                return Ok((rows, true));
            }
            (next, chunk) = (0, chunk / 2);
            continue;
        }
        let end = rows.len().min(start + chunk);
        next = rows[end - 1] + 1;
        let trial = [&rows[..start], &rows[end..]].concat();
        let was_single = chunk == 1;
        if let Some(fewer) = test(&trial, budget)? {
            (rows, suspects) = (trial, fewer);
            // The chunks may now shrink to single rows, and those that were kept as a chunk must be tried so too.
            next = if was_single { next } else { 0 };
        }
    }
    Ok((rows, false))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn just_the_needed_rows_are_left_after_few_tests() {
        for needed in [&[7][..], &[0, 999], &[3, 4, 5, 500, 998]] {
            let mut tests = 0;
            let test = |rows: &[usize], _: &mut Budget| {
                tests += 1;
                Ok(needed.iter().all(|row| rows.contains(row)).then(Vec::new))
            };
            let mut proceed = |_: &str| true;
            let mut budget = Budget::new(Duration::MAX, &mut proceed);
            let found = fewest_rows((0..1000).collect(), vec![1, 2], &mut budget, test).unwrap();
            assert_eq!(found, (needed.to_vec(), true));
            assert!(tests < 40 * needed.len(), "{tests}");
        }
    }
}
