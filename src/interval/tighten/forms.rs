//! Gives each operand of a model's graph its *form*: the term of the network that stands for it.
//!
//! So that equal formulas are found, sums are flattened and sorted, and constant factors are moved outward.

use moi_model::memory::copied;
use moi_model::op::{Interval, Op};
use moi_model::{Functions, Graph, Item, Operand, Result};
use rustc_hash::FxHashMap;

use super::network::{CONSTANT, Id, Relation, Term};
use super::nodes::Nodes;
use super::numbers::{Number, Numbers};
use crate::interval::pieces::PiecedRows;

/// The recursion ends at so many nested operators.
const MOST_DEPTH: usize = 24;

pub struct Builder<'a> {
    graph: &'a Graph,
    has_variables: &'a [bool],
    pub nodes: Nodes,
    /// For each node of the graph, whether its form is kept, as it will be asked for again. Any other linear node
    /// becomes part of the sum that uses it.
    is_kept: Vec<bool>,
    kept: FxHashMap<u32, Term>,
    /// The terms of the sums in hand, and what they have yet to take in, with the innermost sum last.
    pub terms: Vec<Term>,
    pending: Vec<(Operand, Number)>,
    /// A term for each piece of the row in hand.
    pub piece_terms: Vec<Term>,
}

impl<'a> Builder<'a> {
    pub fn new(functions: &'a Functions, pieced: &'a PiecedRows) -> Result<Self> {
        let expected = functions.graph.len() + 2 * functions.constraints.len();
        Ok(Self {
            graph: &functions.graph,
            nodes: Nodes::new(functions.variables, expected)?,
            is_kept: copied(&pieced.is_shared)?,
            has_variables: &pieced.has_variables,
            kept: FxHashMap::default(),
            terms: Vec::new(),
            pending: Vec::new(),
            piece_terms: Vec::new(),
        })
    }

    #[inline]
    pub fn numbers(&mut self) -> &mut Numbers {
        &mut self.nodes.network.numbers
    }

    #[inline]
    pub fn constant(&mut self, value: Interval) -> Term {
        Term::new(CONSTANT, self.numbers().insert(value))
    }

    /// `depth` counts the operators above the operand that are in hand.
    #[inline(always)]
    fn form(&mut self, operand: Operand, depth: usize) -> Term {
        match self.graph.item(operand) {
            Item::Variable(variable) => Term::once(variable),
            Item::Constant(value) => self.constant(self.graph.range_of(operand, value)),
            Item::Node(node) if self.is_kept[node as usize] || depth >= MOST_DEPTH => {
                self.kept_form(node, depth)
            }
            Item::Node(node) => self.translate(node, depth + 1),
        }
    }

    /// For an operand that is reached past a node above it. That node may be shared, and so it may be asked for again.
    pub fn lasting_form(&mut self, operand: Operand, depth: usize) -> Term {
        match operand.as_node() {
            Some(node) => self.kept_form(node, depth),
            None => self.form(operand, depth),
        }
    }

    fn kept_form(&mut self, node: u32, depth: usize) -> Term {
        if let Some(&form) = self.kept.get(&node) {
            return form;
        }
        let form = if depth < MOST_DEPTH {
            self.translate(node, depth + 1)
        } else {
            self.keep_all_below(node);
            self.translate(node, 0)
        };
        self.is_kept[node as usize] = true;
        self.kept.insert(node, form);
        form
    }

    /// Keeps the forms under a node from the bottom up, so that none leads deep.
    #[cold]
    fn keep_all_below(&mut self, top: u32) {
        let is_new = |node: u32| !self.kept.contains_key(&node);
        for node in self.graph.reachable_through([Operand::node(top)], is_new) {
            if node != top && (self.is_kept[node as usize] || !self.is_linear(node)) {
                self.kept_form(node, 0);
            }
        }
    }

    /// If this holds, [`Self::gather_node`] must take the node apart without recursion.
    fn is_linear(&self, node: u32) -> bool {
        let is_number = |operand| self.as_plain_factor(operand).is_some();
        match (self.graph.op(node), self.graph.arguments(node)) {
            (Op::Add, _) => self.graph.as_choice(node).is_none(),
            (Op::Sum | Op::Sub | Op::Neg | Op::Copy | Op::Expect, _) => true,
            (Op::Mul, &[left, right]) => {
                self.has_variables[node as usize] && (is_number(left) || is_number(right))
            }
            _ => false,
        }
    }

    /// The value of an operand that is written as a number, if it is exact, finite and not tiny.
    #[inline(always)]
    fn as_plain_factor(&self, operand: Operand) -> Option<f64> {
        let value = self.graph.item(operand).as_constant()?;
        (value.is_normal() && !self.graph.has_uncertainty()).then_some(value)
    }

    /// The factor and the operand, if a product or a quotient has a constant that can be moved outward.
    #[inline(always)]
    fn as_multiple(
        &mut self,
        op: Op,
        left: Operand,
        right: Operand,
        depth: usize,
    ) -> Option<(Number, Operand)> {
        let varies = |operand| match self.graph.item(operand) {
            Item::Variable(_) => true,
            Item::Constant(_) => false,
            Item::Node(node) => self.has_variables[node as usize],
        };
        let (fixed, operand) = match (varies(left), varies(right)) {
            (true, false) => (right, left),
            (false, true) if op == Op::Mul => (left, right),
            _ => return None,
        };
        let factor = match self.as_plain_factor(fixed) {
            Some(value) if op == Op::Mul => self.numbers().insert_point(value),
            _ => self.as_factor(op, fixed, depth)?,
        };
        Some((factor, operand))
    }

    /// What multiplying or dividing by an operand without variables comes to, if that can be moved outward.
    #[inline(never)]
    fn as_factor(&mut self, op: Op, fixed: Operand, depth: usize) -> Option<Number> {
        let form = Some(self.form(fixed, depth)).filter(|form| form.node == CONSTANT)?;
        let mut value = self.numbers().value(form.factor);
        if op == Op::Div {
            // A rounded factor would keep the sums that have it from being recognised.
            value = Interval::point((Interval::point(1.0) / value).as_point()?);
        }
        is_usable(value).then(|| self.numbers().insert(value))
    }

    /// Adds a multiple of an operand to the sum in hand.
    #[inline(always)]
    pub fn gather(&mut self, operand: Operand, factor: Number, depth: usize) {
        match operand.as_node() {
            Some(node) if !self.is_kept[node as usize] => match self.simple_form(node) {
                Some(form) => self.add_form(form, factor),
                None => self.gather_node(node, factor, depth),
            },
            _ => self.add_leaf(operand, factor, depth),
        }
    }

    #[inline(always)]
    fn add_form(&mut self, mut form: Term, factor: Number) {
        form.factor = self.numbers().product(form.factor, factor);
        self.terms.push(form);
    }

    /// Takes a linear node apart, and those under it that are not kept.
    fn gather_node(&mut self, mut node: u32, mut factor: Number, depth: usize) {
        let graph = self.graph;
        let first_pending = self.pending.len();
        loop {
            let mut next = None;
            match (graph.op(node), graph.arguments(node)) {
                (Op::Add, &[left, right]) if graph.as_choice(node).is_none() => {
                    self.pending.push((right, factor));
                    next = Some((left, factor));
                }
                (Op::Sub, &[left, right]) => {
                    self.pending.push((right, -factor));
                    next = Some((left, factor));
                }
                (Op::Neg, &[only]) => next = Some((only, -factor)),
                (Op::Sum | Op::Copy | Op::Expect, arguments) => {
                    self.pending
                        .extend(arguments.iter().rev().map(|&argument| (argument, factor)));
                }
                (op @ (Op::Mul | Op::Div), &[left, right]) => {
                    match self.as_multiple(op, left, right, depth) {
                        Some((own, operand)) => {
                            next = Some((operand, self.numbers().product(own, factor)));
                        }
                        None => {
                            let form = self.translate_binary(op, left, right, depth);
                            self.add_form(form, factor);
                        }
                    }
                }
                _ => {
                    let form = self.translate_other(node, depth);
                    self.add_form(form, factor);
                }
            }
            (node, factor) = loop {
                if next.is_none() && self.pending.len() > first_pending {
                    next = self.pending.pop();
                }
                let Some((operand, factor)) = next.take() else {
                    return;
                };
                match operand.as_node() {
                    Some(node) if !self.is_kept[node as usize] => break (node, factor),
                    _ => self.add_leaf(operand, factor, depth),
                }
            };
        }
    }

    /// For a variable, a constant, or a node that is kept.
    #[inline(always)]
    fn add_leaf(&mut self, operand: Operand, factor: Number, depth: usize) {
        let form = self.form(operand, depth);
        self.add_form(form, factor);
    }

    /// Ends the sum in hand, whose terms begin at `first`.
    pub fn finish_sum(&mut self, first: usize) -> Term {
        let terms = &mut self.terms[first..];
        let mut len = terms.len();
        if !terms.is_sorted_by(|earlier, later| earlier.node < later.node) {
            len = merge(terms, &mut self.nodes.network.numbers);
        }
        let (constant, terms) = match terms[..len].split_last() {
            Some((last, others)) if last.node == CONSTANT => (last.factor, others),
            _ => (Number::ZERO, &terms[..len]),
        };
        let form = match *terms {
            [] => Term::new(CONSTANT, constant),
            [only] if constant.is_zero() => only,
            _ => self.nodes.sum(constant, terms),
        };
        self.terms.truncate(first);
        form
    }

    /// The form of a node, whether or not it has been asked for before.
    #[inline(always)]
    fn translate(&mut self, node: u32, depth: usize) -> Term {
        match self.simple_form(node) {
            Some(form) => form,
            None => self.translate_any(node, depth),
        }
    }

    /// The form of c·x, x·y or c·x·y, for a number c and variables x and y. These are so common that they are read
    /// without a call.
    #[inline(always)]
    fn simple_form(&mut self, node: u32) -> Option<Term> {
        let graph = self.graph;
        let (left, last) = as_times_variable(graph, Operand::node(node))?;
        let (value, product) = match graph.item(left) {
            Item::Constant(_) => (self.as_plain_factor(left)?, last),
            Item::Variable(first) => (1.0, self.nodes.product(first, last)),
            Item::Node(_) => {
                let (number, first) = as_times_variable(graph, left)?;
                let value = self.as_plain_factor(number)?;
                (value, self.nodes.product(first, last))
            }
        };
        Some(Term::new(product, self.numbers().insert_point(value)))
    }

    #[inline(never)]
    fn translate_any(&mut self, node: u32, depth: usize) -> Term {
        match (self.graph.op(node), self.graph.arguments(node)) {
            (op @ (Op::Mul | Op::Div), &[left, right]) => {
                match self.as_multiple(op, left, right, depth) {
                    Some((own, operand)) => {
                        self.sum_of(|builder| builder.gather(operand, own, depth))
                    }
                    None => self.translate_binary(op, left, right, depth),
                }
            }
            (Op::Add | Op::Sum | Op::Sub | Op::Neg | Op::Copy | Op::Expect, _) => {
                self.sum_of(|builder| builder.gather_node(node, Number::ONE, depth))
            }
            _ => self.translate_other(node, depth),
        }
    }

    #[inline(never)]
    fn translate_binary(&mut self, op: Op, left: Operand, right: Operand, depth: usize) -> Term {
        let (left, right) = (self.form(left, depth), self.form(right, depth));
        if op == Op::Mul {
            self.product(left, right)
        } else {
            self.apply(op, left, right)
        }
    }

    #[inline(never)]
    fn sum_of(&mut self, gather: impl FnOnce(&mut Self)) -> Term {
        let first = self.terms.len();
        gather(self);
        self.finish_sum(first)
    }

    #[inline(always)]
    fn product(&mut self, left: Term, right: Term) -> Term {
        let (first, last) = if left.node < right.node {
            (left, right)
        } else {
            (right, left)
        };
        let node = if first.node == CONSTANT {
            CONSTANT
        } else if last.node == CONSTANT {
            if !is_usable(self.numbers().value(last.factor)) {
                return self.apply(Op::Mul, left, right);
            }
            first.node
        } else {
            self.nodes.product(first.node, last.node)
        };
        Term::new(node, self.numbers().product(left.factor, right.factor))
    }

    /// For any node but a linear one, a product or a quotient.
    #[inline(never)]
    fn translate_other(&mut self, node: u32, depth: usize) -> Term {
        let graph = self.graph;
        let is_two = |operand| {
            graph.item(operand).as_constant() == Some(2.0) && graph.uncertainty(operand).is_none()
        };
        let (op, only) = match (graph.op(node), graph.arguments(node)) {
            (Op::Parameter, _) => {
                return Term::once(self.nodes.parameter(graph.label(node) as u32));
            }
            (Op::Call, _) => return Term::once(self.nodes.push(Relation::Opaque)),
            (Op::Pow, &[base, exponent]) if is_two(exponent) => (Op::Sqr, base),
            (op, &[left, right]) => {
                let Some(parts) = graph.as_choice(node) else {
                    return self.translate_binary(op, left, right, depth);
                };
                let parts = parts.map(|part| self.lasting_form(part, depth));
                return self.choice(parts);
            }
            (op, arguments) => (op, arguments[0]),
        };
        let argument = self.form(only, depth);
        self.unary(op, argument)
    }

    fn unary(&mut self, op: Op, argument: Term) -> Term {
        if argument.node == CONSTANT {
            let value = self.numbers().value(argument.factor);
            return self.constant(op.enclosure(value, value));
        }
        // A function of x - y then shares its node with that of y - x.
        let (child, factor) = match (argument.factor, op) {
            (Number::MINUS_ONE, Op::Sqr | Op::Abs | Op::Cos) => (argument.node, Number::ONE),
            (Number::MINUS_ONE, Op::Sin | Op::Tanh | Op::Atan) => {
                (argument.node, Number::MINUS_ONE)
            }
            _ => (self.node_of(argument), Number::ONE),
        };
        Term::new(self.nodes.unary(op, child), factor)
    }

    fn apply(&mut self, op: Op, left: Term, right: Term) -> Term {
        let zero = Term::new(CONSTANT, Number::ZERO);
        let [of_left, of_right] = [left, right]
            .map(|term| (term.node == CONSTANT).then(|| self.numbers().value(term.factor)));
        match (op, of_left, of_right) {
            (_, Some(left), Some(right)) => self.constant(op.enclosure(left, right)),
            (Op::If, ..) => self.choice([left, right, zero]),
            (Op::Unless, ..) => self.choice([left, zero, right]),
            (Op::Pow, _, Some(two)) if two.as_point() == Some(2.0) => self.unary(Op::Sqr, left),
            _ => {
                let (left, right) = (self.node_of(left), self.node_of(right));
                Term::once(self.nodes.binary(op, left, right))
            }
        }
    }

    fn choice(&mut self, parts: [Term; 3]) -> Term {
        let children = parts.map(|part| self.node_of(part));
        Term::once(self.nodes.choice(children))
    }

    #[inline]
    pub fn node_of(&mut self, form: Term) -> Id {
        match (form.node, form.factor) {
            (CONSTANT, value) => self.nodes.short_sum(value, None),
            (node, Number::ONE) => node,
            _ => self.nodes.short_sum(Number::ZERO, Some(form)),
        }
    }
}

/// The two factors of a product whose second is a variable.
#[inline(always)]
fn as_times_variable(graph: &Graph, operand: Operand) -> Option<(Operand, u32)> {
    let node = operand
        .as_node()
        .filter(|&node| graph.op(node) == Op::Mul)?;
    let &[left, right] = graph.arguments(node) else {
        return None;
    };
    match graph.item(right) {
        Item::Variable(variable) => Some((left, variable)),
        _ => None,
    }
}

/// Sorts terms, and adds up those of one node. Returns how many are left.
fn merge(terms: &mut [Term], numbers: &mut Numbers) -> usize {
    terms.sort_unstable_by_key(|term| term.node);
    let mut len = 0;
    for at in 0..terms.len() {
        let mut term = terms[at];
        if len > 0 && terms[len - 1].node == term.node {
            len -= 1;
            term.factor = numbers.sum(terms[len].factor, term.factor);
        }
        terms[len] = term;
        len += usize::from(!term.factor.is_zero());
    }
    len
}

/// Whether a factor can be moved outward.
#[inline]
fn is_usable(factor: Interval) -> bool {
    factor.lower.is_finite() && factor.upper.is_finite() && !factor.contains(0.0)
}
