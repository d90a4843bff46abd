//! Tells whether the kinks of a model can cancel.
//!
//! At a kink of `ABS`, `MIN` or `MAX`, the passes give NaN for the derivatives, so that the slow reference evaluator
//! looks whether the row is smooth after all. Sums of absolute values and hinge losses sit at their kinks all the time,
//! and should not pay for that. They need not: kinks of linear functions that are only added up, and all bend the same
//! way, never cancel.

use moi_model::memory::filled;
use moi_model::op::Op;
use moi_model::{Functions, Graph, Item, LinearCombination, Operand, Result};

/// The ways in which a node enters the rows, as bits.
const ADDED: u8 = 1;
const SUBTRACTED: u8 = 2;
const OTHERWISE: u8 = 4;

fn negated(ways: u8) -> u8 {
    (ways & OTHERWISE) | (ways & ADDED) << 1 | (ways & SUBTRACTED) >> 1
}

pub fn kinks_may_cancel(functions: &Functions) -> Result<bool> {
    let graph = &functions.graph;
    if !Op::WITH_KINKS.iter().any(|&op| graph.has(op)) {
        return Ok(false);
    }
    let combination =
        |node| graph.as_combination(node, |operand| graph.item(operand).as_constant());
    let mut is_linear = filled(false, graph.len())?;
    for node in 0..graph.len() as u32 {
        is_linear[node as usize] =
            combination(node).is_some() && graph.children(node).all(|child| is_linear[child]);
    }

    let mut ways = filled(0, graph.len())?;
    let roots = functions
        .objectives
        .expressions
        .iter()
        .chain(&functions.constraints.expressions);
    for &root in roots.flatten() {
        pass_on(graph, &mut ways, root, ADDED);
    }
    // The ways in which the kinks bend, with `ADDED` for upwards.
    let mut bends = 0;
    for node in (0..graph.len() as u32).rev() {
        let own = ways[node as usize];
        let arguments = graph.arguments(node);
        match (combination(node), graph.op(node)) {
            _ if own == 0 => {}
            (Some(LinearCombination::Difference(left, right)), _) => {
                pass_on(graph, &mut ways, left, own);
                pass_on(graph, &mut ways, right, negated(own));
            }
            (Some(LinearCombination::Multiple(operand, factor)), _) => {
                pass_on(
                    graph,
                    &mut ways,
                    operand,
                    if factor < 0.0 { negated(own) } else { own },
                );
            }
            (Some(LinearCombination::Sum), _) => arguments
                .iter()
                .for_each(|&term| pass_on(graph, &mut ways, term, own)),
            (None, op) if op.has_kink() => {
                if !graph.children(node).all(|child| is_linear[child]) {
                    return Ok(true);
                }
                bends |= if op == Op::Min { negated(own) } else { own };
            }
            // These can make kinks of their own, as in sign(x)·x.
            (None, Op::Sign | Op::Lt | Op::Le | Op::Ge | Op::Gt) => return Ok(true),
            (None, _) => under_flat_power(graph, node)
                .unwrap_or(arguments)
                .iter()
                .for_each(|&argument| pass_on(graph, &mut ways, argument, OTHERWISE)),
        }
    }
    Ok(![0, ADDED, SUBTRACTED].contains(&bends))
}

/// The argument u, if the node is |u|ᵖ for a constant p above 2. Both its derivatives are 0 at the kink, on either side.
fn under_flat_power(graph: &Graph, node: u32) -> Option<&[Operand]> {
    let &[base, exponent] = graph.arguments(node) else {
        return None;
    };
    let Item::Node(base) = graph.item(base) else {
        return None;
    };
    let is_flat = graph.item(exponent).as_constant()? > 2.0;
    (graph.op(node) == Op::Pow && graph.op(base) == Op::Abs && is_flat)
        .then(|| graph.arguments(base))
}

fn pass_on(graph: &Graph, ways: &mut [u8], operand: Operand, new: u8) {
    if let Item::Node(node) = graph.item(operand) {
        ways[node as usize] |= new;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::written;

    #[test]
    fn only_sums_of_kinks_that_bend_alike_are_safe() {
        let may_cancel = |formula| kinks_may_cancel(&written(2, formula, &[]).functions).unwrap();
        for safe in [
            "sin(x0)",
            "x0^2 + 3*abs(x0 - 1) + max(0, 1 - x1) - min(x0, x1)",
            "-abs(x0)",
            "abs(x0^2 - x1)^2.5 - abs(x1)^3",
        ] {
            assert!(!may_cancel(safe), "{safe}");
        }
        for other in [
            "abs(x0)^2",
            "abs(x0) - 2*max(x0, 0)",
            "abs(x0^2)",
            "abs(abs(x0) - 1)^3",
            "abs(x0) - sign(x0)*x0",
        ] {
            assert!(may_cancel(other), "{other}");
        }
    }
}
