//! Takes an expression apart into its summands, finds some of its nodes, and copies those.

use moi_model::limits::Budget;
use moi_model::{Graph, LinearCombination, Operand, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::CAUSE;

/// If a node is a linear combination, adds its parts to `pending`, each with its factor, the first one last.
pub fn push_summands(
    graph: &Graph,
    node: u32,
    factor: f64,
    pending: &mut Vec<(Operand, f64)>,
) -> bool {
    let exact = |operand| {
        let is_exact = graph.uncertainty(operand).is_none();
        graph.item(operand).as_constant().filter(|_| is_exact)
    };
    match graph.as_combination(node, exact) {
        Some(LinearCombination::Sum) => {
            let summands = graph.arguments(node).iter().rev();
            pending.extend(summands.map(|&summand| (summand, factor)));
        }
        Some(LinearCombination::Difference(left, right)) => {
            pending.extend([(right, -factor), (left, factor)]);
        }
        Some(LinearCombination::Multiple(argument, inner)) if (factor * inner).is_normal() => {
            pending.push((argument, factor * inner));
        }
        _ => return false,
    }
    true
}

/// The wanted nodes that can be reached from a root through nodes that are wanted and open, in order.
pub fn nodes_under(
    graph: &Graph,
    root: Operand,
    is_wanted: impl Fn(u32) -> bool,
    is_open: impl Fn(u32) -> bool,
    budget: &mut Budget,
) -> Result<Vec<u32>> {
    let mut seen = FxHashSet::default();
    let mut nodes = Vec::new();
    let mut pending = Vec::from_iter(root.as_node());
    while let Some(node) = pending.pop() {
        if is_wanted(node) && seen.insert(node) {
            // This also pays for a copy of the node.
            budget.spend(1 + graph.arguments(node).len(), CAUSE)?;
            nodes.push(node);
            if is_open(node) {
                pending.extend(graph.children(node).map(|child| child as u32));
            }
        }
    }
    nodes.sort_unstable();
    Ok(nodes)
}

/// Adds a copy of these nodes of an expression, in which `stand_in` may replace any. Returns the new root.
pub fn copied(
    graph: &mut Graph,
    root: Operand,
    nodes: &[u32],
    mut stand_in: impl FnMut(&mut Graph, u32) -> Result<Option<Operand>>,
) -> Result<Operand> {
    let mut copies = FxHashMap::default();
    let copy_of = |copies: &FxHashMap<u32, Operand>, operand: Operand| {
        let copy = operand.as_node().and_then(|node| copies.get(&node));
        copy.copied().unwrap_or(operand)
    };
    for &node in nodes {
        let copy = stand_in(graph, node)?.unwrap_or_else(|| {
            let arguments = graph.arguments(node).iter();
            let arguments: Vec<_> = arguments.map(|&old| copy_of(&copies, old)).collect();
            graph.push(graph.op(node), &arguments)
        });
        copies.insert(node, copy);
    }
    Ok(copy_of(&copies, root))
}
