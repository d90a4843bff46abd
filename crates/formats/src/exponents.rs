//! Constant exponents as single numbers. SCIP takes any other power for exp(b·ln a), which loses the negative bases.

use std::borrow::Cow;

use moi_model::op::{Algebra, Op, Wide};
use moi_model::{Functions, Graph, Item, Operand, Result};

/// The functions must have no parameters.
pub fn folded(functions: &Functions) -> Result<Cow<'_, Functions>> {
    let old = &functions.graph;
    let exponent_node = |node: u32| match old.op(node) {
        Op::Pow | Op::SignPow => old.arguments(node)[1].as_node(),
        _ => None,
    };
    let mut nodes = 0..old.len() as u32;
    if nodes.clone().all(|node| exponent_node(node).is_none()) {
        return Ok(Cow::Borrowed(functions));
    }
    let values = constant_values(old);
    let number = |node: u32| {
        let value = values[exponent_node(node)? as usize]?;
        value.as_ordinary().filter(|value| value.is_finite())
    };
    if nodes.all(|node| number(node).is_none()) {
        return Ok(Cow::Borrowed(functions));
    }
    let replaced = functions.with_nodes(|graph, node, arguments| match number(node) {
        Some(value) => {
            let exponent = graph.constant(value);
            Ok(graph.push(old.op(node), &[arguments[0], exponent]))
        }
        None => Ok(graph.push(old.op(node), arguments)),
    })?;
    Ok(Cow::Owned(replaced))
}

/// The value of each node that depends on no variable and no call.
fn constant_values(graph: &Graph) -> Vec<Option<Wide>> {
    let mut values: Vec<Option<Wide>> = Vec::with_capacity(graph.len());
    for node in 0..graph.len() as u32 {
        let value_of = |operand: &Operand| match graph.item(*operand) {
            Item::Variable(_) => None,
            Item::Constant(value) => Some(Wide::from(value)),
            Item::Node(earlier) => values[earlier as usize],
        };
        let value = value_of_node(graph.op(node), graph.arguments(node), value_of);
        values.push(value);
    }
    values
}

fn value_of_node(
    op: Op,
    arguments: &[Operand],
    value_of: impl Fn(&Operand) -> Option<Wide>,
) -> Option<Wide> {
    if op.is_slot() {
        return None;
    }
    if op == Op::Sum {
        let add = |sum: Wide, summand| Some(sum.apply(Op::Add, value_of(summand)?));
        return arguments.iter().try_fold(Wide::from(0.0), add);
    }
    let left = value_of(arguments.first()?)?;
    let right = value_of(arguments.last()?)?;
    Some(left.apply(op, right))
}
