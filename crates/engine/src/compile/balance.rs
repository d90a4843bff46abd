//! Makes trees of long chains of `min`, `max`, `and` or `or`.
//!
//! In: functions. Out: the same functions, with the same values and derivatives to the bit. These operators do not
//! round, and the leftmost argument wins a tie however they are grouped.
//!
//! A chain max(max(max(a, b), c), d) is cut into a layer every few dozen links, and each layer depends on all the
//! variables before it, so its Jacobian would take quadratic time. The tree max(max(a, b), max(c, d)) has few layers.

use moi_model::memory::{BYTES_TO_REWRITE, check_room};
use moi_model::op::Op;
use moi_model::{Functions, Graph, Operand, Result};

const ASSOCIATIVE: [Op; 4] = [Op::Min, Op::Max, Op::And, Op::Or];
/// A shorter chain has only a few layers as it is.
const MIN_DEPTH: u32 = 100;

/// `None` if there is no long chain.
pub fn balanced(functions: &Functions) -> Result<Option<Functions>> {
    let old = &functions.graph;
    if old.len() < MIN_DEPTH as usize || !ASSOCIATIVE.iter().any(|&op| old.has(op)) {
        return Ok(None);
    }
    check_room(functions.size(), BYTES_TO_REWRITE)?;

    // A *link* is a node whose only user has the same operator.
    let uses = functions.uses();
    let mut is_link = vec![false; old.len()];
    let mut depths = vec![0; old.len()];
    for node in 0..old.len() {
        let op = old.op(node as u32);
        if !ASSOCIATIVE.contains(&op) || uses[node].count == 0 {
            continue;
        }
        for child in old.children(node as u32) {
            if old.op(child as u32) == op && uses[child].count == 1 {
                is_link[child] = true;
                depths[node] = depths[node].max(depths[child] + 1);
            }
        }
    }
    if depths.iter().all(|&depth| depth < MIN_DEPTH) {
        return Ok(None);
    }

    let mut is_new_link = Vec::new();
    let rebuilt = functions.with_nodes(|graph, node, arguments| {
        let op = old.op(node);
        let is_link = is_link[node as usize];
        let result = if !is_link && depths[node as usize] >= MIN_DEPTH {
            let leaves = leaves(graph, arguments, &is_new_link);
            tree(graph, op, leaves)
        } else {
            graph.push(op, arguments)
        };
        is_new_link.resize(graph.len(), is_link);
        Ok(result)
    })?;
    rebuilt.compacted().map(Some)
}

/// The arguments of a whole chain, from left to right.
fn leaves(graph: &Graph, arguments: &[Operand], is_link: &[bool]) -> Vec<Operand> {
    let mut leaves = Vec::new();
    let mut pending = arguments.to_vec();
    while let Some(operand) = pending.pop() {
        match operand.as_node() {
            Some(node) if is_link[node as usize] => pending.extend(graph.arguments(node)),
            _ => leaves.push(operand),
        }
    }
    leaves.reverse();
    leaves
}

/// Joins at least one operand, in pairs.
pub fn tree(graph: &mut Graph, op: Op, mut level: Vec<Operand>) -> Operand {
    while level.len() > 1 {
        let join = |pair: &[Operand]| graph.chain(op, pair[0], &pair[1..]);
        level = level.chunks(2).map(join).collect();
    }
    level[0]
}

#[cfg(test)]
mod tests {
    use crate::compile::Side;
    use crate::testing::{list, plan_of, reference_at, written};

    fn maximum_of(count: usize) -> moi_model::Model {
        let row = format!("max({})", list(count, ", ", |i| format!("x{i}")));
        written(count, "0", &[&row])
    }

    #[test]
    fn a_long_maximum_has_few_layers_and_a_linear_number_of_derivatives() {
        let count = 100_000;
        let plan = plan_of(&maximum_of(count));
        let layers = plan.part(Side::Constraints).unwrap().layers.len();
        assert!(layers <= 5, "{layers} layers");
        let inner = plan.inner_jacobian(Side::Constraints).unwrap();
        assert!(inner.matrix.pattern.len() <= 4 * count);
    }

    #[test]
    fn the_first_of_equal_arguments_still_wins() {
        let mut x = vec![0.0; 301];
        (x[77], x[200], x[300]) = (5.0, 5.0, 5.0);
        let mut jacobian = vec![f64::NAN; 301];
        let mut model = maximum_of(301);
        model.functions = plan_of(&model).functions;
        reference_at(&model, &x)
            .gradient(0.0, &[1.0], &mut jacobian)
            .unwrap();
        let expected: Vec<f64> = (0..301).map(|i| f64::from(i == 77)).collect();
        assert_eq!(jacobian, expected);
    }
}
