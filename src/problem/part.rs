//! A few constraints as a model of their own, at a cost in proportion to those.

use std::sync::Arc;

use moi_model::memory::{BYTES_TO_REWRITE, check_room, collected};
use moi_model::op::Op;
use moi_model::{Model, Result};

use super::Problem;

/// It has only the variables of its constraints, and no objective.
pub struct Part {
    pub problem: Problem,
    /// The number that each of its variables has in the whole model.
    pub variables: Vec<usize>,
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
        if model.functions.graph.has(Op::Parameter) {
            model.parameters = old.parameters.clone();
        }
        model.dual_start = vec![0.0; rows.len()];
        model.constraint_bounds = old.constraint_bounds.picked(rows);
        model.variable_bounds = old.variable_bounds.picked(&variables);
        model.types = variables.iter().map(|&index| old.types[index]).collect();
        model.start = variables.iter().map(|&index| x[index]).collect();
        Ok(Self {
            problem: whole.with_model(model),
            variables,
        })
    }
}
