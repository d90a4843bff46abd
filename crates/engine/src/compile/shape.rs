//! Finds the shape of each term, and groups the terms that have the same one.
//!
//! In: terms, one by one. Out: the groups of a layer. Two terms have the same *shape* if they have the same operators
//! in the same order, and repeat their inputs alike: x₀·x₁ and x₅·x₂ do, but x₃·x₃ does not. A shape is written down as
//! a list of tokens in postfix order, which is the key of its group. Nothing here recurses, as terms may be very deep.

use moi_model::op::Op;
use moi_model::{Graph, Item, Operand};
use rustc_hash::FxHashMap;

use super::cut::Cuts;
use super::group::Group;
use super::survey::Survey;
use super::symbol::is_special_exponent;
use crate::sweep::{Formula, Operation};

/// The kind is in the low byte, and a number above it. A list of integers is hashed much faster than one of enums.
type ShapeToken = u64;
/// The number of these two is the position among the term's inputs.
const VARIABLE: ShapeToken = 0;
const INNER_SUM: ShapeToken = 1;
/// Its number tells special exponents apart, so that a group shares them and needs no general power.
const CONSTANT: ShapeToken = 2;
const OPERATOR: ShapeToken = 3;
/// An earlier line, used again.
const SHARED_LINE: ShapeToken = 4;
const SLOT: ShapeToken = 5;

/// A group with its arrays, while they are short, and its entry in the table of shapes.
const BYTES_PER_SHAPE: usize = 512;
/// A token in that table, and its share of the formula.
const BYTES_PER_TOKEN: usize = 16;

fn token(kind: ShapeToken, number: u32) -> ShapeToken {
    kind | ShapeToken::from(number) << 8
}

fn kind_and_number(token: ShapeToken) -> (ShapeToken, u32) {
    (token & 0xff, (token >> 8) as u32)
}

/// The term that was last described.
#[derive(Default)]
struct CurrentTerm {
    tokens: Vec<ShapeToken>,
    inputs: Vec<u32>,
    /// A key for each input: the number of a variable, or that of an inner sum counted on after the variables.
    keys: Vec<u32>,
    constants: Vec<f64>,
    lines: u32,
    /// The line of each node so far that has several uses.
    shared_lines: FxHashMap<u32, u32>,
}

pub struct Grouper<'a> {
    /// An estimate of the memory that the shapes so far have taken.
    pub bytes: usize,
    graph: &'a Graph,
    survey: &'a Survey,
    cuts: &'a Cuts,
    variables: usize,
    groups: Vec<Group>,
    group_numbers: FxHashMap<Vec<ShapeToken>, usize>,
    term: CurrentTerm,
    /// For each key, its position among the term's inputs. It is never cleared: it holds only if `term.keys` agrees.
    positions: Vec<u32>,
    /// The nodes that are being walked, each with the number of its arguments that are done.
    stack: Vec<(u32, usize)>,
}

impl<'a> Grouper<'a> {
    pub fn new(graph: &'a Graph, survey: &'a Survey, cuts: &'a Cuts, variables: usize) -> Self {
        Self {
            bytes: 0,
            graph,
            survey,
            cuts,
            variables,
            groups: Vec::new(),
            group_numbers: FxHashMap::default(),
            term: CurrentTerm::default(),
            positions: vec![0; variables + cuts.len()],
            stack: Vec::new(),
        }
    }

    /// Makes the sum of these multiples of nodes or constants the current term, and returns its number of inputs.
    pub fn describe(&mut self, summands: &[(Operand, f64)]) -> usize {
        self.term.clear();
        for (index, &(operand, factor)) in summands.iter().enumerate() {
            match self.survey.item(self.graph, operand) {
                Item::Node(node) => self.walk(node),
                leaf => _ = self.push_leaf(leaf, false),
            }
            self.term.push_constant(factor, token(CONSTANT, 0));
            self.term.push_operator(Op::Mul);
            if index > 0 {
                self.term.push_operator(Op::Add);
            }
        }
        self.term.inputs.len()
    }

    /// Adds the current term to its group.
    pub fn file(&mut self, row: u32) {
        let term = &self.term;
        let number = match self.group_numbers.get(term.tokens.as_slice()) {
            Some(&number) => number,
            None => {
                self.bytes += BYTES_PER_SHAPE + BYTES_PER_TOKEN * term.tokens.len();
                self.group_numbers
                    .insert(term.tokens.clone(), self.groups.len());
                self.groups.push(term.new_group(self.variables));
                self.groups.len() - 1
            }
        };
        self.groups[number].push_term(row, &term.inputs, &term.constants);
    }

    pub fn finish_layer(&mut self) -> Vec<Group> {
        self.group_numbers = FxHashMap::default();
        self.groups.shrink_to_fit();
        std::mem::take(&mut self.groups)
    }

    fn walk(&mut self, root: u32) {
        self.stack.push((root, 0));
        'nodes: while let Some((node, mut done)) = self.stack.pop() {
            let op = self.graph.op(node);
            if op.is_slot() {
                let place = self.variables + self.graph.label(node);
                self.term.push_constant(place as f64, token(SLOT, 0));
                self.term.push_operator(Op::Copy);
                continue;
            }
            let arguments = self.graph.arguments(node);
            loop {
                // A sum of many is written as a chain of additions.
                if op == Op::Sum && done >= 2 {
                    self.term.push_operator(Op::Add);
                }
                let Some(&argument) = arguments.get(done) else {
                    break;
                };
                let is_exponent = op == Op::Pow && done == 1;
                done += 1;
                let item = self.survey.item(self.graph, argument);
                if let Some(child) = self.push_leaf(item, is_exponent) {
                    self.stack.extend([(node, done), (child, 0)]);
                    continue 'nodes;
                }
            }
            if op != Op::Sum {
                self.term.push_operator(op);
            } else if arguments.len() == 1 {
                self.term.push_operator(Op::Copy);
            }
            if self.survey.measure(node).uses > 1 {
                self.term.shared_lines.insert(node, self.term.lines - 1);
            }
        }
    }

    /// Writes an argument's token, or returns its node if that has to be walked.
    #[inline]
    fn push_leaf(&mut self, item: Item, is_exponent: bool) -> Option<u32> {
        match item {
            Item::Variable(variable) => self.push_input(VARIABLE, variable, variable),
            Item::Constant(value) => {
                let is_special = is_exponent && is_special_exponent(value);
                let mark = if is_special {
                    (value as f32).to_bits()
                } else {
                    0
                };
                self.term.push_constant(value, token(CONSTANT, mark));
            }
            Item::Node(node) => {
                if let Some(inner) = self.cuts.number(node) {
                    self.push_input(INNER_SUM, inner, self.variables as u32 + inner);
                } else if let Some(&line) = self.term.shared_lines.get(&node) {
                    self.term.tokens.push(token(SHARED_LINE, line));
                } else {
                    return Some(node);
                }
            }
        }
        None
    }

    #[inline]
    fn push_input(&mut self, kind: ShapeToken, index: u32, key: u32) {
        let term = &mut self.term;
        let position = &mut self.positions[key as usize];
        let is_known = term.keys.get(*position as usize) == Some(&key);
        if !is_known {
            *position = term.keys.len() as u32;
            term.keys.push(key);
            term.inputs.push(index);
        }
        term.tokens.push(token(kind, *position));
    }
}

impl CurrentTerm {
    fn clear(&mut self) {
        self.tokens.clear();
        self.inputs.clear();
        self.keys.clear();
        self.constants.clear();
        self.lines = 0;
        // Clearing a table takes as long as its capacity, which one huge term would make large for all others.
        if !self.shared_lines.is_empty() {
            self.shared_lines = FxHashMap::default();
        }
    }

    #[inline]
    fn push_constant(&mut self, value: f64, token: ShapeToken) {
        self.constants.push(value);
        self.tokens.push(token);
    }

    #[inline]
    fn push_operator(&mut self, op: Op) {
        self.lines += 1;
        self.tokens.push(token(OPERATOR, op as u32));
    }

    /// A group for this shape, with no terms yet.
    fn new_group(&self, variables: usize) -> Group {
        let inputs = self.inputs.len();
        let constants = self.constants.len();
        let first_line = (inputs + constants) as u32;
        let mut lines = Vec::with_capacity(self.lines as usize);
        let mut is_slot = Vec::with_capacity(constants);
        // The entries of the formula that wait for their operator.
        let mut stack = Vec::new();
        for &token in &self.tokens {
            match kind_and_number(token) {
                (VARIABLE | INNER_SUM, position) => stack.push(position),
                (kind @ (CONSTANT | SLOT), _) => {
                    stack.push((inputs + is_slot.len()) as u32);
                    is_slot.push(kind == SLOT);
                }
                (SHARED_LINE, line) => stack.push(first_line + line),
                (_, code) => {
                    let for_scaling = || Op::FOR_SCALING.into_iter().find(|&op| op as u32 == code);
                    let op = Op::from_code(code as i32).or_else(for_scaling);
                    let op = op.expect("tokens hold operator codes");
                    let first = stack.len() - op.arity();
                    let arguments = [stack[first], stack[stack.len() - 1]];
                    stack.truncate(first);
                    stack.push(first_line + lines.len() as u32);
                    lines.push(Operation { op, arguments });
                }
            }
        }
        let root = stack[0];
        let formula = Formula {
            inputs,
            constants,
            lines,
            root,
        };
        let is_inner = self.keys.iter().map(|&key| key as usize >= variables);
        Group::new(formula, is_inner.collect(), is_slot)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::layers_of;

    fn group_sizes(formula: &str) -> Vec<usize> {
        layers_of(formula)[0]
            .groups
            .iter()
            .map(|group| group.len())
            .collect()
    }

    #[test]
    fn a_group_has_the_inputs_and_constants_of_each_term() {
        let layers = layers_of("2*sin(x0*x1) + 3*sin(x4*x2) + sin(x5*x6) + sin(x7*x8)");
        let group = &layers[0].groups[0];
        assert_eq!(group.rows, [0; 4]);
        assert_eq!(
            (group.inputs(1), group.constants(1)),
            (&[4, 2][..], &[3.0][..])
        );
        assert_eq!(group.shared_constant(0), None);
    }

    #[test]
    fn repeated_inputs_are_part_of_the_shape() {
        assert_eq!(group_sizes("x0*x1 + x3*x3 + x5*x2 + x4*x4 + x1*x0"), [3, 2]);
    }

    #[test]
    fn only_special_exponents_are_part_of_the_shape() {
        assert_eq!(
            group_sizes("x0^2 + x1^3 + x2^2 + x3^1.7 + x4^2.9"),
            [2, 1, 2]
        );
    }
}
