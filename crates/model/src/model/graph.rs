//! The expression graph: operators on variables, constants and earlier nodes.

use std::collections::BTreeMap;
use std::ffi::CStr;
use std::sync::Arc;

use crate::limits::MAX_COUNT;
use crate::memory::copied_with_room;
use crate::op::{Interval, Op};
use crate::{Result, ensure};

const INDEX_BITS: u32 = MAX_COUNT.count_ones();

/// So many bytes of a string count as one item in the size of a graph, by which needs of memory are estimated.
const STRING_BYTES_PER_ITEM: usize = 8;

/// An argument of a node, or the root of a row. Two bits hold the kind; the fourth kind is unused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand(u32);

/// What an [`Operand`] stands for.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    Variable(u32),
    Constant(f64),
    Node(u32),
}

impl Item {
    pub fn as_constant(self) -> Option<f64> {
        if let Item::Constant(value) = self {
            Some(value)
        } else {
            None
        }
    }
}

impl Operand {
    const VARIABLE: u32 = 0;
    const CONSTANT: u32 = 1;
    const NODE: u32 = 2;

    pub fn variable(index: usize) -> Self {
        Self::new(Self::VARIABLE, index)
    }

    pub fn node(node: u32) -> Self {
        Self::new(Self::NODE, node as usize)
    }

    pub fn as_node(self) -> Option<u32> {
        (self.kind() == Self::NODE).then(|| self.index())
    }

    /// The same operand, unless it is a variable.
    pub fn renumbered(self, new_number: impl Fn(u32) -> u32) -> Self {
        if self.kind() == Self::VARIABLE {
            Self::variable(new_number(self.index()) as usize)
        } else {
            self
        }
    }

    fn new(kind: u32, index: usize) -> Self {
        Self(kind << INDEX_BITS | (index & MAX_COUNT) as u32)
    }

    fn kind(self) -> u32 {
        self.0 >> INDEX_BITS
    }

    fn index(self) -> u32 {
        self.0 & MAX_COUNT as u32
    }
}

/// Nodes come after their arguments, so a loop over them is a sweep and nothing needs recursion.
/// Sums and calls take any number of arguments; the other operators take one or two.
#[derive(Clone, Debug)]
pub struct Graph {
    ops: Vec<Op>,
    starts: Vec<u32>,
    arguments: Vec<Operand>,
    constants: Vec<f64>,
    /// The constants that are not known exactly, in order, with the interval that holds each.
    uncertain: Vec<(u32, Interval)>,
    /// The constants that stand for strings, in order, with the string of each. See [`Graph::push_string`].
    strings: Vec<(u32, Arc<CStr>)>,
    string_bytes: usize,
    /// What the caller can refer to by number. A graph that is made from this one has none, unless it says so.
    expressions: Vec<Operand>,
    expression_names: BTreeMap<usize, String>,
}

impl Graph {
    pub(super) fn copy_with_room(&self) -> Self {
        Self {
            ops: copied_with_room(&self.ops),
            starts: copied_with_room(&self.starts),
            arguments: copied_with_room(&self.arguments),
            constants: copied_with_room(&self.constants),
            uncertain: self.uncertain.clone(),
            strings: self.strings.clone(),
            string_bytes: self.string_bytes,
            expressions: self.expressions.clone(),
            expression_names: self.expression_names.clone(),
        }
    }
}

impl Default for Graph {
    fn default() -> Self {
        Self {
            ops: Vec::new(),
            starts: vec![0],
            arguments: Vec::new(),
            constants: Vec::new(),
            uncertain: Vec::new(),
            strings: Vec::new(),
            string_bytes: 0,
            expressions: Vec::new(),
            expression_names: BTreeMap::new(),
        }
    }
}

impl Graph {
    pub fn len(&self) -> usize {
        self.ops.len()
    }

    /// The number of nodes and arguments. A long string counts as several.
    pub fn size(&self) -> usize {
        self.ops.len()
            + self.arguments.len()
            + self.string_bytes / STRING_BYTES_PER_ITEM
            + self.expressions.len()
    }

    /// How many nodes and constants there are now, for [`Graph::truncate`].
    pub fn mark(&self) -> (usize, usize) {
        (self.ops.len(), self.constants.len())
    }

    /// Drops the nodes and constants that have come since the mark. Nothing may refer to them.
    pub fn truncate(&mut self, (nodes, constants): (usize, usize)) {
        self.ops.truncate(nodes);
        self.starts.truncate(nodes + 1);
        self.arguments.truncate(self.starts[nodes] as usize);
        self.constants.truncate(constants);
        while self
            .uncertain
            .pop_if(|last| last.0 as usize >= constants)
            .is_some()
        {}
        while let Some((_, string)) = self.strings.pop_if(|last| last.0 as usize >= constants) {
            self.string_bytes -= string.count_bytes();
        }
    }

    pub fn expressions(&self) -> &[Operand] {
        &self.expressions
    }

    /// An expression as an operand for a text. A row takes the outer sum of its text apart, and would otherwise take a
    /// shared one with it.
    pub fn whole_expression(&mut self, index: usize) -> Operand {
        let root = self.expressions[index];
        match root.as_node().map(|node| self.op(node)) {
            Some(Op::Add | Op::Sub) => self.push(Op::Copy, &[root]),
            _ => root,
        }
    }

    /// Returns its number. The name may be empty.
    pub fn push_expression(&mut self, name: &str, root: Operand) -> usize {
        if !name.is_empty() {
            self.expression_names
                .insert(self.expressions.len(), name.into());
        }
        self.expressions.push(root);
        self.expressions.len() - 1
    }

    pub fn truncate_expressions(&mut self, len: usize) {
        self.expressions.truncate(len);
        self.expression_names.split_off(&len);
    }

    pub fn expression_name(&self, index: usize) -> &str {
        self.expression_names.get(&index).map_or("", String::as_str)
    }

    pub fn named_expressions(&self) -> impl Iterator<Item = (usize, &str)> {
        self.expression_names
            .iter()
            .map(|(&index, name)| (index, name.as_str()))
    }

    #[inline]
    pub fn constant(&mut self, value: f64) -> Operand {
        self.constants.push(value);
        Operand::new(Operand::CONSTANT, self.constants.len() - 1)
    }

    /// A constant that enclosures take as an interval, if there is one.
    pub fn uncertain(&mut self, value: f64, interval: Option<Interval>) -> Operand {
        self.uncertain
            .extend(interval.map(|interval| (self.constants.len() as u32, interval)));
        self.constant(value)
    }

    #[inline]
    pub fn uncertainty(&self, operand: Operand) -> Option<Interval> {
        let found = self
            .uncertain
            .binary_search_by_key(&operand.index(), |uncertain| uncertain.0);
        found
            .ok()
            .filter(|_| operand.kind() == Operand::CONSTANT)
            .map(|at| self.uncertain[at].1)
    }

    /// The interval that holds a constant of this value.
    #[inline]
    pub fn range_of(&self, constant: Operand, value: f64) -> Interval {
        self.uncertainty(constant).unwrap_or(Interval::point(value))
    }

    #[inline]
    pub fn has_uncertainty(&self) -> bool {
        !self.uncertain.is_empty()
    }

    /// A string, which must become a direct argument of a call and of nothing else. To all code that does not ask for
    /// strings it is the constant 0, so it has no derivative. Calls are never folded or merged, whatever their arguments.
    pub fn push_string(&mut self, string: Arc<CStr>) -> Operand {
        self.string_bytes += string.count_bytes();
        self.strings.push((self.constants.len() as u32, string));
        self.constant(0.0)
    }

    /// The string that an operand stands for, if any.
    #[inline]
    pub fn string(&self, operand: Operand) -> Option<&Arc<CStr>> {
        if operand.kind() != Operand::CONSTANT {
            return None;
        }
        let found = self
            .strings
            .binary_search_by_key(&operand.index(), |string| string.0);
        found.ok().map(|at| &self.strings[at].1)
    }

    pub fn has_strings(&self) -> bool {
        !self.strings.is_empty()
    }

    /// Copies a constant of another graph, with its interval or its string.
    pub fn copy_constant(&mut self, other: &Graph, constant: Operand) -> Operand {
        debug_assert!(constant.kind() == Operand::CONSTANT);
        if let Some(string) = other.string(constant) {
            return self.push_string(string.clone());
        }
        let value = other.constants[constant.index() as usize];
        self.uncertain(value, other.uncertainty(constant))
    }

    pub fn parameter(&mut self, index: usize) -> Operand {
        let label = self.constant(index as f64);
        self.push(Op::Parameter, &[label])
    }

    pub fn call(&mut self, function: usize, arguments: &[Operand]) -> Operand {
        let label = self.constant(function as f64);
        self.push(Op::Call, &[&[label], arguments].concat())
    }

    /// The number of the parameter or the function of a node that has one.
    #[inline]
    pub fn label(&self, node: u32) -> usize {
        self.constants[self.arguments(node)[0].index() as usize] as usize
    }

    /// The arguments that a call passes to its function.
    #[inline]
    pub fn call_arguments(&self, node: u32) -> &[Operand] {
        // The first argument of the node is the number of the function.
        &self.arguments(node)[1..]
    }

    pub fn has(&self, op: Op) -> bool {
        // Without an early exit, this is vectorised.
        self.ops
            .iter()
            .fold(false, |found, &own| found | (own == op))
    }

    #[inline]
    pub fn push(&mut self, op: Op, arguments: &[Operand]) -> Operand {
        debug_assert!(matches!(op, Op::Sum | Op::Call) || arguments.len() == op.arity());
        self.ops.push(op);
        self.arguments.extend(arguments.iter().copied());
        self.starts.push(self.arguments.len() as u32);
        Operand::new(Operand::NODE, self.ops.len() - 1)
    }

    /// An operator applied along a list, from the left.
    pub fn chain(&mut self, op: Op, first: Operand, rest: &[Operand]) -> Operand {
        rest.iter()
            .fold(first, |left, &right| self.push(op, &[left, right]))
    }

    /// A factor of 1 adds no node.
    pub fn scaled(&mut self, factor: f64, operand: Operand) -> Operand {
        if factor == 1.0 {
            return operand;
        }
        let factors = [self.constant(factor), operand];
        self.push(Op::Mul, &factors)
    }

    pub fn choose(&mut self, condition: Operand, then: Operand, otherwise: Operand) -> Operand {
        let branches = [
            self.push(Op::If, &[condition, then]),
            self.push(Op::Unless, &[condition, otherwise]),
        ];
        self.push(Op::Add, &branches)
    }

    pub fn renumber_variables(&mut self, new_number: impl Fn(u32) -> u32) {
        for argument in &mut self.arguments {
            *argument = argument.renumbered(&new_number);
        }
    }

    /// Whoever builds a graph calls this once, at the end: past the limit, operands have wrapped around.
    pub fn check_size(&self) -> Result<()> {
        let fits = self
            .len()
            .max(self.constants.len())
            .max(self.expressions.len())
            <= MAX_COUNT
            && self.arguments.len() <= u32::MAX as usize;
        ensure!(
            fits,
            Limit,
            "the expressions have more than {MAX_COUNT} operators or constants"
        );
        Ok(())
    }

    /// The condition and the two branches, if the node is what [`Graph::choose`] makes.
    #[inline]
    pub fn as_choice(&self, node: u32) -> Option<[Operand; 3]> {
        let &[left, right] = (self.op(node) == Op::Add).then(|| self.arguments(node))? else {
            return None;
        };
        let branch = |operand: Operand, op| {
            operand
                .as_node()
                .filter(|&node| self.op(node) == op)
                .map(|node| self.arguments(node))
        };
        let (then, otherwise) = (branch(left, Op::If)?, branch(right, Op::Unless)?);
        (then[0] == otherwise[0]).then(|| [then[0], then[1], otherwise[1]])
    }

    #[inline]
    pub fn op(&self, node: u32) -> Op {
        self.ops[node as usize]
    }

    #[inline]
    pub fn arguments(&self, node: u32) -> &[Operand] {
        &self.arguments
            [self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// The arguments that are nodes.
    #[inline]
    pub fn children(&self, node: u32) -> impl Iterator<Item = usize> {
        self.arguments(node)
            .iter()
            .filter_map(|argument| Some(argument.as_node()? as usize))
    }

    #[inline]
    pub fn item(&self, operand: Operand) -> Item {
        match operand.kind() {
            Operand::VARIABLE => Item::Variable(operand.index()),
            Operand::CONSTANT => Item::Constant(self.constants[operand.index() as usize]),
            _ => Item::Node(operand.index()),
        }
    }
}
