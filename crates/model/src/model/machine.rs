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
    let mut writer = LineWriter::new(graph, root);
    writer.push_row(linear, root, constant, false);
    writer.lines
}

/// [`machine`] for several rows, each a root and a constant, with what they share given once. Also returns the last line
/// of each row, if it has any.
pub fn shared_machine(
    graph: &Graph,
    rows: &[(Option<Operand>, f64)],
) -> (Vec<Line>, Vec<Option<usize>>) {
    let mut writer = LineWriter::new(graph, rows.iter().filter_map(|row| row.0));
    let ends = rows
        .iter()
        .map(|&(root, constant)| writer.push_row(std::iter::empty(), root, constant, true));
    let ends = ends.collect();
    (writer.lines, ends)
}

struct LineWriter<'a> {
    graph: &'a Graph,
    lines: Vec<Line>,
    /// What stands for each node.
    results: FxHashMap<u32, Argument>,
}

impl<'a> LineWriter<'a> {
    /// With the lines of all nodes under these roots.
    fn new(graph: &'a Graph, roots: impl IntoIterator<Item = Operand>) -> Self {
        let mut writer = Self {
            graph,
            lines: Vec::new(),
            results: FxHashMap::default(),
        };
        for node in graph.reachable(roots) {
            let result = writer.push_node(node);
            writer.results.insert(node, result);
        }
        writer
    }

    fn push(&mut self, op: Op, left: Argument, right: Option<Argument>) -> Argument {
        self.lines.push(Line { op, left, right });
        Argument::Line(self.lines.len() - 1)
    }

    fn argument(&self, operand: Operand) -> Argument {
        match self.graph.item(operand) {
            Item::Variable(variable) => Argument::Variable(variable as usize),
            Item::Constant(value) => Argument::Constant(value),
            Item::Node(node) => self.results[&node],
        }
    }

    fn push_node(&mut self, node: u32) -> Argument {
        let operands = self.graph.arguments(node);
        let first = operands
            .first()
            .map_or(Argument::Constant(0.0), |&first| self.argument(first));
        let rest = operands.get(1..).unwrap_or_default();
        let chain = |writer: &mut Self, op, first| {
            rest.iter().fold(first, |before, &next| {
                writer.push(op, before, Some(writer.argument(next)))
            })
        };
        match self.graph.op(node) {
            Op::Sum | Op::Copy => chain(self, Op::Add, first),
            Op::Parameter => Argument::Parameter(self.graph.label(node)),
            Op::Call => {
                let opening = self.push(Op::Call, Argument::Constant(node.into()), None);
                chain(self, Op::Call, opening)
            }
            op => self.push(op, first, rest.first().map(|&second| self.argument(second))),
        }
    }

    /// Returns the line that has the row's value. That is the last one, unless `may_be_earlier`.
    fn push_row(
        &mut self,
        linear: impl Iterator<Item = (u32, f64)>,
        root: Option<Operand>,
        constant: f64,
        may_be_earlier: bool,
    ) -> Option<usize> {
        let mut sum = root.map(|root| self.argument(root));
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
                variable => self.push(Op::Mul, Argument::Constant(factor), variable),
            };
            sum = Some(sum.map_or(term, |sum| self.push(op, sum, Some(term))));
        }
        match sum? {
            Argument::Line(line) if may_be_earlier || line + 1 == self.lines.len() => Some(line),
            result => {
                self.push(Op::Copy, result, None);
                Some(self.lines.len() - 1)
            }
        }
    }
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
