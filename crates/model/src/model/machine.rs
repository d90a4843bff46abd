//! Rows back out of the graph, as stack machines.

use rustc_hash::FxHashMap;

use super::{Functions, Graph, Item, Operand};
use crate::limits::Limits;
use crate::memory::check_room;
use crate::op::Op;
use crate::{Result, ensure};

/// An argument of a [`Line`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(clippy), non_exhaustive)]
pub enum Argument {
    /// The variable with this number.
    Variable(usize),
    /// A number.
    Constant(f64),
    /// The earlier line with this number.
    Line(usize),
    /// The parameter with this number.
    Parameter(usize),
}

/// A line of a stack machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// The operator.
    pub op: Op,
    /// Its first argument.
    pub left: Argument,
    /// Its second argument, unless it is unary.
    pub right: Option<Argument>,
}

/// The lines of `linear + root + constant`. There are none if that is just 0.
///
/// A call is a line with the number of its node, and then a line for each argument, which continues the last.
pub fn machine(
    graph: &Graph,
    linear: impl Iterator<Item = (u32, f64)>,
    root: Option<Operand>,
    constant: f64,
) -> Vec<Line> {
    let (mut lines, mut results) = (Vec::new(), FxHashMap::default());
    let mut push = |op: Op, left: Argument, right: Option<Argument>| {
        lines.push(Line { op, left, right });
        Argument::Line(lines.len() - 1)
    };
    let argument =
        |operand: &Operand, results: &FxHashMap<u32, Argument>| match graph.item(*operand) {
            Item::Variable(variable) => Argument::Variable(variable as usize),
            Item::Constant(value) => Argument::Constant(value),
            Item::Node(node) => results[&node],
        };
    for node in graph.reachable(root) {
        let mut arguments = graph
            .arguments(node)
            .iter()
            .map(|operand| argument(operand, &results));
        let first = arguments.next().unwrap_or(Argument::Constant(0.0));
        let result = match graph.op(node) {
            Op::Sum | Op::Copy => arguments.fold(first, |sum, next| push(Op::Add, sum, Some(next))),
            Op::Parameter => Argument::Parameter(graph.label(node)),
            Op::Call => {
                let list: Vec<_> = arguments.collect();
                let opening = push(Op::Call, Argument::Constant(node.into()), None);
                list.into_iter()
                    .fold(opening, |before, next| push(Op::Call, before, Some(next)))
            }
            op => push(op, first, arguments.next()),
        };
        results.insert(node, result);
    }
    let mut sum = root.map(|root| argument(&root, &results));
    let summands = linear
        .map(|(variable, factor)| (Some(variable), factor))
        .chain([(None, constant)]);
    for (variable, factor) in summands.filter(|summand| summand.1 != 0.0) {
        let (op, factor) = if sum.is_some() && factor < 0.0 {
            (Op::Sub, -factor)
        } else {
            (Op::Add, factor)
        };
        let term = match variable.map(|variable| Argument::Variable(variable as usize)) {
            None => Argument::Constant(factor),
            Some(variable) if factor == 1.0 => variable,
            variable => push(Op::Mul, Argument::Constant(factor), variable),
        };
        sum = Some(sum.map_or(term, |sum| push(op, sum, Some(term))));
    }
    if let Some(result) =
        sum.filter(|&result| result != Argument::Line(lines.len().wrapping_sub(1)))
    {
        lines.push(Line {
            op: Op::Copy,
            left: result,
            right: None,
        });
    }
    lines
}

impl Functions {
    /// Fails unless all rows can be given as stack machines, which repeat what rows share.
    pub fn check_machines(&self, limits: &Limits, bytes_each: usize) -> Result<()> {
        ensure!(
            !self.graph.has(Op::Expect),
            Unsupported,
            "stack machines cannot express Expect, Variance and Prob, but only the deterministic equivalent"
        );
        let mut budget = limits.budget(self.size(), bytes_each);
        if self.uses().iter().all(|uses| uses.count <= 1) {
            return check_room(self.size(), bytes_each);
        }
        self.all_rows().try_for_each(|(rows, row)| {
            let lines = self
                .graph
                .reachable(rows.expressions[row])
                .into_iter()
                .map(|node| self.graph.arguments(node).len());
            budget.spend(lines.sum(), "repeating what the rows share")
        })
    }
}
