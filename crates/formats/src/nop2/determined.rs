//! Whether the equations of a called file leave its objective anything to choose.
//!
//! An equation gives a variable if that is only in its linear part, and all its other variables are given. Elements
//! such as `qu2 x[3 1]; 0 1 = x[4];` are of that form. The test is sufficient, but not necessary: it does not solve
//! systems of equations.

use moi_model::{Item, Model, Result};

use super::budget::FileBudget;

/// The variables of one equation. One that is in both parts is in both lists.
struct EquationVariables {
    linear: Vec<usize>,
    nonlinear: Vec<usize>,
}

/// The first variable whose value does not follow from those of the first `argument_count`.
pub fn first_undetermined(
    model: &Model,
    argument_count: usize,
    budget: &FileBudget,
) -> Result<Option<usize>> {
    let is_fixed = |index: usize| {
        let (lower, upper) = model.types[index].hull(model.variable_bounds.get(index));
        lower == upper
    };
    let mut is_given: Vec<bool> = (0..model.variables())
        .map(|index| index < argument_count || is_fixed(index))
        .collect();
    let mut unused = equations(model, budget)?;
    loop {
        let count_before = unused.len();
        let size = |equation: &EquationVariables| equation.linear.len() + equation.nonlinear.len();
        budget.charge(unused.iter().map(size).sum())?;
        unused.retain(|equation| !equation.use_up(&mut is_given));
        if unused.len() == count_before {
            return Ok(is_given.iter().position(|&is_given| !is_given));
        }
    }
}

impl EquationVariables {
    /// Marks the variable that the equation gives, if any. Returns whether it has nothing more to tell.
    fn use_up(&self, is_given: &mut [bool]) -> bool {
        if self.nonlinear.iter().any(|&variable| !is_given[variable]) {
            return false;
        }
        let mut open = self.linear.iter().filter(|&&variable| !is_given[variable]);
        match (open.next(), open.next()) {
            (Some(&only), None) => is_given[only] = true,
            (Some(_), Some(_)) => return false,
            (None, _) => {}
        }
        true
    }
}

fn equations(model: &Model, budget: &FileBudget) -> Result<Vec<EquationVariables>> {
    let graph = &model.functions.graph;
    let rows = &model.functions.constraints;
    let mut equations = Vec::new();
    for row in 0..rows.len() {
        let (lower, upper) = model.constraint_bounds.get(row);
        if lower != upper {
            continue;
        }
        let root = rows.expressions[row];
        let mut operands = Vec::from_iter(root);
        for node in graph.reachable(root) {
            operands.extend(graph.arguments(node));
        }
        budget.charge(operands.len())?;
        let nonlinear = operands
            .iter()
            .filter_map(|&operand| match graph.item(operand) {
                Item::Variable(variable) => Some(variable as usize),
                Item::Constant(_) | Item::Node(_) => None,
            });
        let linear = rows.linear.row(row).filter(|&(_, factor)| factor != 0.0);
        equations.push(EquationVariables {
            linear: linear.map(|(variable, _)| variable as usize).collect(),
            nonlinear: nonlinear.collect(),
        });
    }
    Ok(equations)
}
