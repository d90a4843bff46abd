//! Variables become constants, and what depends on them is simplified.

use moi_model::op::Op;
use moi_model::sparse::Matrix;
use moi_model::{Functions, Graph, Item, LinearCombination, Model, Operand, Result, Rows};

use super::keeping;
use super::sets::{Remainder, remainder};

/// `values` has an item for each variable. Returns the model, and the old number of each of its variables.
pub fn fix_variables(model: &Model, values: &[Option<f64>]) -> Result<(Model, Vec<usize>)> {
    let kept: Vec<usize> = (0..values.len())
        .filter(|&index| values[index].is_none())
        .collect();
    let mut numbers = vec![0; values.len()];
    kept.iter()
        .enumerate()
        .for_each(|(new, &old)| numbers[old] = new);
    let stand_in = |graph: &mut Graph, old: u32| {
        values[old as usize].map_or(Operand::variable(numbers[old as usize]), |value| {
            graph.constant(value)
        })
    };
    let old = &model.functions.graph;
    let mut functions = model
        .functions
        .rebuilt(stand_in, |graph, node, arguments| {
            Ok(simplified(graph, old.op(node), arguments))
        })?;
    functions.variables = kept.len();
    let uses = functions.uses();
    let Functions {
        graph,
        objectives,
        constraints,
        ..
    } = &mut functions;
    for rows in [objectives, constraints] {
        let mut linear = Matrix::empty(0);
        for row in 0..rows.len() {
            let mut pending: Vec<_> = rows
                .linear
                .row(row)
                .map(|(old, factor)| (stand_in(graph, old), factor))
                .collect();
            pending.extend(rows.expressions[row].map(|root| (root, 1.0)));
            linear.push_row(&mut separate(
                graph,
                |node| uses[node as usize].count > 1,
                pending,
                rows,
                row,
            ))?;
        }
        rows.linear = linear.finite()?;
    }

    let all_rows: Vec<usize> = (0..model.constraints()).collect();
    let mut part = keeping(model, functions.compacted()?, &kept, &all_rows)?;
    keep_conditions(model, values, &numbers, &mut part)?;
    Ok((part, kept))
}

/// Gives the smaller model what complementarity and the special ordered sets come to at the fixed values.
fn keep_conditions(
    model: &Model,
    values: &[Option<f64>],
    numbers: &[usize],
    part: &mut Model,
) -> Result<()> {
    let Remainder { sets, zeros } = remainder(&model.sets(), values, numbers)?;
    part.listed_sets.clear();
    let suffixes_are_right = part.sets() == sets;
    if !suffixes_are_right && model.listed_sets.is_empty() {
        part.replace_sets_in_suffixes(sets)?;
    } else if !suffixes_are_right {
        part.replace_sets(sets);
    }
    let mut settled = values.to_vec();
    for old in zeros {
        settled[old] = Some(0.0);
        let new = numbers[old];
        let kind = part.types[new];
        // These bounds are empty if the variable cannot be 0.
        let (lower, upper) = kind.hull(part.variable_bounds.get(new));
        part.variable_bounds
            .set(new, lower.max(0.0), upper.min(0.0));
    }
    for (&row, &variable) in &model.complements {
        if let Some(value) = settled[variable] {
            let (lower, upper) = model.paired_bounds_at(row, variable, value);
            part.constraint_bounds.set(row, lower, upper);
            part.complements.remove(&row);
        }
    }
    Ok(())
}

/// A constant that is finite and exactly known.
fn known(graph: &Graph, operand: Operand) -> Option<f64> {
    graph
        .item(operand)
        .as_constant()
        .filter(|value| value.is_finite() && graph.uncertainty(operand).is_none())
}

/// What has no finite value stays as it is written, for the evaluator to name.
fn simplified(graph: &mut Graph, op: Op, arguments: &[Operand]) -> Operand {
    let (&[left, ..], &[.., right], false) = (arguments, arguments, op.is_slot()) else {
        return graph.push(op, arguments);
    };
    let folded = match (op, known(graph, left), known(graph, right)) {
        (Op::Sum, ..) => arguments
            .iter()
            .map(|&argument| known(graph, argument))
            .sum(),
        (_, Some(left), Some(right)) => op.folded(left, right),
        (Op::Mul | Op::Div, Some(0.0), _) if !is_constant(graph, right) => Some(0.0),
        (Op::Mul, _, Some(0.0)) if !is_constant(graph, left) => Some(0.0),
        (Op::Pow, _, Some(0.0)) => Some(1.0),
        (Op::If | Op::Unless, Some(condition), _) if op.value(condition, 1.0) == 0.0 => Some(0.0),
        (Op::If | Op::Unless, Some(_), _) | (Op::Mul, Some(1.0), _) | (Op::Add, Some(0.0), _) => {
            return right;
        }
        (Op::Mul | Op::Div | Op::Pow, _, Some(1.0)) | (Op::Add | Op::Sub, _, Some(0.0)) => {
            return left;
        }
        _ => None,
    };
    match folded {
        Some(value) if value.is_finite() => graph.constant(value),
        _ => graph.push(op, arguments),
    }
}

/// Whether it is a constant, or an operator that could not be folded.
fn is_constant(graph: &Graph, operand: Operand) -> bool {
    let is_number = |operand: &Operand| graph.item(*operand).as_constant().is_some();
    is_number(&operand)
        || operand.as_node().is_some_and(|node| {
            !graph.op(node).is_slot() && graph.arguments(node).iter().all(is_number)
        })
}

/// Sorts multiples of operands into a row's constant and its expression, and returns its linear part.
fn separate(
    graph: &mut Graph,
    is_shared: impl Fn(u32) -> bool,
    mut pending: Vec<(Operand, f64)>,
    rows: &mut Rows,
    row: usize,
) -> Vec<(u32, f64)> {
    let (mut linear, mut terms) = (Vec::new(), Vec::new());
    while let Some((operand, factor)) = pending.pop() {
        let constant = known(graph, operand)
            .map(|value| rows.constants[row] + factor * value)
            .filter(|sum| sum.is_finite());
        match (graph.item(operand), constant) {
            (_, Some(sum)) => rows.constants[row] = sum,
            (Item::Variable(variable), _) => linear.push((variable, factor)),
            (Item::Node(node), _) if !is_shared(node) => {
                match graph.as_combination(node, |operand| known(graph, operand)) {
                    Some(LinearCombination::Sum) => {
                        let summands = graph.arguments(node).iter().rev();
                        pending.extend(summands.map(|&summand| (summand, factor)));
                    }
                    Some(LinearCombination::Difference(left, right)) => {
                        pending.extend([(right, -factor), (left, factor)])
                    }
                    Some(LinearCombination::Multiple(argument, inner))
                        if (factor * inner).is_normal() =>
                    {
                        pending.push((argument, factor * inner));
                    }
                    _ => terms.push(graph.scaled(factor, operand)),
                }
            }
            _ => terms.push(graph.scaled(factor, operand)),
        }
    }
    rows.expressions[row] = if terms.len() > 1 {
        Some(graph.push(Op::Sum, &terms))
    } else {
        terms.pop()
    };
    linear
}
