//! Rewrites logarithms of sums of exponentials, and quotients by such sums, so that they stay in range.
//!
//! In: functions. Out: the same functions, with a power of two 2ᵏ moved out of each such sum:
//!
//! ```text
//! log(1 + eˣ)     becomes  log((2⁻ᵏ + eˣ·2⁻ᵏ) · 2ᵏ)
//! eˣ / (eˣ + eʸ)  becomes  eˣ·2⁻ᵏ / (eˣ·2⁻ᵏ + eʸ·2⁻ᵏ)
//! ```
//!
//! k follows the sum's largest exponent, its *peak*, and goes into the exponentials and the logarithm themselves
//! (`op/scaled.rs`). That covers softplus, log-sum-exp, logistic switches, softmax and mixtures. It is for speed alone:
//! whatever still leaves the range is noticed as it is anywhere else.

use std::ops::Range;

use moi_model::memory::check_room;
use moi_model::op::Op;
use moi_model::{Functions, Graph, Operand, Result};
use rustc_hash::FxHashMap;

use super::balance::tree;

/// Two copies of the graph, which may each be three times as large, and the tables of the copying.
const BYTES_PER_ITEM: usize = 256;
/// A shared node is scaled anew for each sum that it is in. That stays linear if it has at most so many nodes to scale.
const MAX_SHARED_NODES: u8 = 4;

pub struct ScaledFunctions {
    pub functions: Functions,
    /// How many exponentials have been scaled.
    pub exponentials: usize,
}

/// `None` if there is nothing to scale.
pub fn scaled(functions: &Functions) -> Result<Option<ScaledFunctions>> {
    let old = &functions.graph;
    if !old.has(Op::Exp) {
        return Ok(None);
    }
    check_room(functions.size(), BYTES_PER_ITEM)?;
    let uses = functions.uses();
    let mut scaler = Scaler::default();
    let rewritten = functions.with_nodes(|graph, node, arguments| {
        let is_shared = uses[node as usize].count > 1;
        Ok(scaler.copy(graph, old.op(node), arguments, is_shared))
    })?;
    if scaler.exponentials == 0 {
        return Ok(None);
    }
    Ok(Some(ScaledFunctions {
        functions: rewritten.compacted()?,
        exponentials: scaler.exponentials,
    }))
}

/// How a factor reaches the exponentials under a node, through sums and products.
#[derive(Clone, Copy, Default)]
struct Descent {
    /// The number of nodes that it passes, which saturates. It is 0 if there is no such exponential.
    nodes: u8,
    is_shared: bool,
}

/// A sum divided by the power of two of its peak.
#[derive(Clone, Copy)]
struct ScaledSum {
    peak: Operand,
    sum: Operand,
}

/// All its nodes are those of the new graph.
#[derive(Default)]
struct Scaler {
    descents: Vec<Descent>,
    sums: FxHashMap<u32, ScaledSum>,
    exponentials: usize,
}

impl Scaler {
    fn copy(
        &mut self,
        graph: &mut Graph,
        op: Op,
        arguments: &[Operand],
        is_shared: bool,
    ) -> Operand {
        let sum = match (op, arguments) {
            (Op::Log, &[sum]) | (Op::Div, &[_, sum]) => self.scaled_sum(graph, sum),
            _ => None,
        };
        let result = match sum {
            Some(ScaledSum { peak, sum }) if op == Op::Log => {
                graph.push(Op::ScaledLog, &[sum, peak])
            }
            Some(ScaledSum { peak, sum }) => {
                let nodes = self.nodes_from(graph, self.entered(arguments[0]));
                let numerator = self.divided(graph, arguments[0], &nodes, peak);
                graph.push(Op::Div, &[numerator, sum])
            }
            None => graph.push(op, arguments),
        };
        self.descents.resize(graph.len(), Descent::default());
        if sum.is_none() {
            let node = graph.len() - 1;
            let nodes = self.count_nodes(graph, node as u32);
            self.descents[node] = Descent { nodes, is_shared };
        }
        result
    }

    fn count_nodes(&self, graph: &Graph, node: u32) -> u8 {
        let below = self.scaled_arguments(graph, node).iter();
        let below = below.filter_map(|&argument| self.entered(argument));
        let below = below.map(|child| self.descents[child as usize].nodes);
        match below.fold(0, u8::saturating_add) {
            0 => u8::from(graph.op(node) == Op::Exp),
            nodes => nodes.saturating_add(1),
        }
    }

    /// The node of an argument, if a factor goes on into it. Any other argument is multiplied by the factor.
    fn entered(&self, argument: Operand) -> Option<u32> {
        let node = argument.as_node()?;
        let Descent { nodes, is_shared } = self.descents[node as usize];
        (nodes > 0 && (!is_shared || nodes <= MAX_SHARED_NODES)).then_some(node)
    }

    /// Which arguments have to take a factor for the node to take it.
    fn scaled_positions(&self, graph: &Graph, node: u32) -> Range<usize> {
        let arguments = graph.arguments(node);
        match graph.op(node) {
            Op::Add | Op::Sum | Op::Sub | Op::Neg | Op::Copy => 0..arguments.len(),
            Op::Mul if self.entered(arguments[0]).is_none() => 1..2,
            Op::Mul | Op::Div => 0..1,
            _ => 0..0,
        }
    }

    fn scaled_arguments<'g>(&self, graph: &'g Graph, node: u32) -> &'g [Operand] {
        &graph.arguments(node)[self.scaled_positions(graph, node)]
    }

    /// The nodes that a factor passes from this one on, each after its arguments.
    fn nodes_from(&self, graph: &Graph, root: Option<u32>) -> Vec<u32> {
        let mut nodes = Vec::from_iter(root);
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            let arguments = self.scaled_arguments(graph, node).iter();
            nodes.extend(arguments.filter_map(|&argument| self.entered(argument)));
            next += 1;
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// `None` if it has no exponential to scale. A shared sum is scaled only once.
    fn scaled_sum(&mut self, graph: &mut Graph, sum: Operand) -> Option<ScaledSum> {
        let root = sum.as_node()?;
        if self.descents[root as usize].nodes == 0 {
            return None;
        } else if let Some(&known) = self.sums.get(&root) {
            return Some(known);
        }
        let nodes = self.nodes_from(graph, Some(root));
        let peak = self.peak(graph, &nodes);
        let sum = self.divided(graph, sum, &nodes, peak);
        self.sums.insert(root, ScaledSum { peak, sum });
        Some(ScaledSum { peak, sum })
    }

    /// A summand that is no exponential counts as one with the exponent 0.
    fn peak(&self, graph: &mut Graph, nodes: &[u32]) -> Operand {
        let exponentials = nodes.iter().filter(|&&node| graph.op(node) == Op::Exp);
        let mut exponents: Vec<Operand> =
            exponentials.map(|&node| graph.arguments(node)[0]).collect();
        let mut arguments = nodes
            .iter()
            .flat_map(|&node| self.scaled_arguments(graph, node));
        if arguments.any(|&argument| self.entered(argument).is_none()) {
            exponents.push(graph.constant(0.0));
        }
        // Even a single exponent has to pass the operator, which keeps a peak within its limits.
        if let [only] = exponents[..] {
            exponents.push(only);
        }
        tree(graph, Op::Peak, exponents)
    }

    /// `root` over the power of two of the peak. `nodes` are those that the factor passes.
    fn divided(
        &mut self,
        graph: &mut Graph,
        root: Operand,
        nodes: &[u32],
        peak: Operand,
    ) -> Operand {
        let zero = graph.constant(0.0);
        let factor = graph.push(Op::ScaledExp, &[zero, peak]);
        let mut results: Vec<Operand> = Vec::with_capacity(nodes.len());
        let result_for = |graph: &mut Graph, results: &[Operand], operand: Operand| match operand
            .as_node()
            .map(|node| nodes.binary_search(&node))
        {
            Some(Ok(position)) => results[position],
            _ => graph.push(Op::Mul, &[operand, factor]),
        };
        for &node in nodes {
            let op = graph.op(node);
            let mut arguments = graph.arguments(node).to_vec();
            if op == Op::Exp {
                self.exponentials += 1;
                results.push(graph.push(Op::ScaledExp, &[arguments[0], peak]));
                continue;
            }
            for argument in &mut arguments[self.scaled_positions(graph, node)] {
                *argument = result_for(graph, &results, *argument);
            }
            results.push(graph.push(op, &arguments));
        }
        result_for(graph, &results, root)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{ModelWriter, list, written};

    fn exponentials_scaled_in(row: &str) -> usize {
        let scaled = scaled(&written(4, "0", &[row]).functions).unwrap();
        scaled.map_or(0, |scaled| scaled.exponentials)
    }

    #[test]
    fn a_factor_passes_sums_and_products_but_no_other_function() {
        let cases = [
            ("log(1 + exp(x0))", 1),
            ("log(x3*exp(x0) - exp(x1)/x2 + sin(exp(x2)))", 2),
            ("exp(x0)/(exp(x0) + exp(x1))", 3),
            ("log(1 + exp(log(1 + exp(x0))))", 2),
            ("exp(x0)/x1 + log(x0) + sqrt(1 + exp(x0))", 0),
        ];
        for (row, count) in cases {
            assert_eq!(exponentials_scaled_in(row), count, "{row}");
        }
    }

    #[test]
    fn a_long_sum_needs_no_deep_stack() {
        let row = format!("log({})", list(100_000, "+", |i| format!("exp({i}*x0)")));
        assert_eq!(exponentials_scaled_in(&row), 100_000);
    }

    /// As in a partial likelihood, each row is the logarithm of a running total.
    #[test]
    fn shared_sums_grow_only_by_a_factor() {
        let mut writer = ModelWriter::new(500);
        let mut total = String::from("1");
        let mut rows = Vec::new();
        for i in 0..500 {
            total = writer.shared(&format!("{total} + exp(x{i})"));
            rows.push(format!("log({total})"));
        }
        let functions = writer.write("0", &rows).functions;
        let scaled = scaled(&functions).unwrap().unwrap().functions;
        assert!(scaled.graph.len() < 4 * functions.graph.len());
    }
}
