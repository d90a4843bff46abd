//! Makes the network of a model, from the root of each row down.
//!
//! The *form* of an operand of the model's graph is the term that stands for it. So that equal formulas are found, sums
//! are flattened and sorted, and constant factors are moved outward.

use moi_model::memory::{check_room, copied};
use moi_model::op::{Interval, Op};
use moi_model::{Functions, Graph, Item, Operand, Result, Rows};
use rustc_hash::FxHashMap;

use super::network::{CONSTANT, Id, Network, Relation, Term};
use super::nodes::Nodes;
use super::numbers::{Number, Numbers};
use crate::interval::pieces::{PiecedRow, PiecedRows, PolynomialPiece};

/// A node with its child, its factor and its places in the tables, and the same again for a piece.
const BYTES_PER_ITEM: usize = 256;

/// The recursion ends at so many nested operators.
const MOST_DEPTH: usize = 24;

struct Builder<'a> {
    graph: &'a Graph,
    nodes: Nodes,
    /// For each node of the graph, whether its form is kept, as it will be asked for again. Any other linear node
    /// becomes part of the sum that uses it.
    is_kept: Vec<bool>,
    kept: FxHashMap<u32, Term>,
    /// The terms of the sums in hand, and what they have yet to take in, with the innermost sum last.
    terms: Vec<Term>,
    pending: Vec<(Operand, Number)>,
    /// Those of the row in hand.
    pieces: Vec<Term>,
}

impl Network {
    pub fn new(functions: &Functions, objective: usize, pieced: &PiecedRows) -> Result<Self> {
        check_room(functions.size(), BYTES_PER_ITEM)?;
        let (constraints, objectives) = (&functions.constraints, &functions.objectives);
        let expected = functions.graph.len() + 2 * constraints.len();
        let mut builder = Builder {
            graph: &functions.graph,
            nodes: Nodes::new(functions.variables, expected)?,
            is_kept: copied(&pieced.is_shared)?,
            kept: FxHashMap::default(),
            terms: Vec::new(),
            pending: Vec::new(),
            pieces: Vec::new(),
        };
        // An .nl file has its linear rows last. They cost little, and spare the others a second visit if they come first.
        let is_nonlinear =
            |root: &Option<Operand>| root.is_some_and(|root| root.as_node().is_some());
        let last_nonlinear = constraints.expressions.iter().rposition(is_nonlinear);
        let linear_start = last_nonlinear.map_or(0, |row| row + 1);
        for row in (linear_start..constraints.len()).chain(0..linear_start) {
            builder.add_row(constraints, row, row, pieced.get(constraints, row));
        }
        builder.nodes.network.objective_start = builder.nodes.network.len() as Id;
        let pieces = pieced.get(objectives, objective);
        builder.add_row(objectives, objective, constraints.len(), pieces);
        builder.nodes.finish()
    }
}

#[inline]
fn once(node: Id) -> Term {
    Term {
        node,
        factor: Number::ONE,
    }
}

impl Builder<'_> {
    #[inline]
    fn numbers(&mut self) -> &mut Numbers {
        &mut self.nodes.network.numbers
    }

    #[inline]
    fn constant(&mut self, value: Interval) -> Term {
        Term {
            node: CONSTANT,
            factor: self.numbers().insert(value),
        }
    }

    fn add_row(&mut self, rows: &Rows, row: usize, number: usize, pieced: Option<&PiecedRow>) {
        let network = &mut self.nodes.network;
        network.blocks.push(network.len() as Id);
        let constant = self.constant(Interval::point(rows.constants[row]));
        if let Some(pieced) = pieced {
            return self.add_pieced_row(pieced, constant, number);
        }
        for (node, factor) in rows.linear.row(row).filter(|term| term.1 != 0.0) {
            let factor = self.numbers().insert_point(factor);
            self.terms.push(Term { node, factor });
        }
        if let Some(root) = rows.expressions[row] {
            self.gather(root, Number::ONE, 0);
        }
        self.bound_sum(constant, number);
    }

    /// The row is entered twice: as it is written, and with its pieces in place of their summands.
    fn add_pieced_row(&mut self, pieced: &PiecedRow, constant: Term, number: usize) {
        self.gather_all(&pieced.rest);
        let rest = self.finish_sum(0);
        self.terms.push(rest);

        let mut summands = &pieced.summands[..];
        for piece in &pieced.pieces {
            let first = self.terms.len();
            self.gather_all(summands.split_off(..piece.len()).unwrap_or_default());
            let node = self.factored(first).unwrap_or_else(|| self.piece(piece));
            self.pieces.push(once(node));
        }
        self.bound_sum(constant, number);

        self.terms.push(rest);
        self.terms.append(&mut self.pieces);
        self.bound_sum(constant, number);
    }

    /// The node (a·y + b)·x, if the terms from `first` on are b·x and a·xy. With each variable written once, the rules of
    /// sums and products are exact, and much quicker than a search.
    fn factored(&mut self, first: usize) -> Option<Id> {
        let (linear, product) = match self.terms[first..] {
            [earlier, later] if earlier.node < later.node => (earlier, later),
            [later, earlier] => (earlier, later),
            _ => return None,
        };
        let Some(&Relation::Binary(Op::Mul, [left, right])) =
            self.nodes.network.relations.get(product.node as usize)
        else {
            return None;
        };
        let other = match linear.node {
            node if node == left => right,
            node if node == right => left,
            _ => return None,
        };
        let sum = self.nodes.push_sum(
            linear.factor,
            &[Term {
                node: other,
                ..product
            }],
        );
        Some(
            self.nodes
                .push(Relation::Binary(Op::Mul, [linear.node, sum])),
        )
    }

    fn piece(&mut self, piece: &PolynomialPiece) -> Id {
        let mut children = Vec::from(piece.variables.map(once));
        for factor in piece.factors() {
            let form = self.form(factor, 0);
            children.push(once(self.node_of(form)));
        }
        self.nodes.push_piece(piece.clone(), &children)
    }

    #[inline]
    fn gather_all(&mut self, summands: &[(Operand, f64)]) {
        for &(summand, factor) in summands {
            let factor = self.numbers().insert_point(factor);
            self.gather(summand, factor, 0);
        }
    }

    fn bound_sum(&mut self, constant: Term, row: usize) {
        if !constant.factor.is_zero() {
            self.terms.push(constant);
        }
        let sum = self.finish_sum(0);
        let node = self.node_of(sum);
        self.nodes.push(Relation::Row(node, row as u32));
    }

    #[inline(always)]
    #[allow(clippy::inline_always, reason = "a call takes longer than a leaf")]
    fn form(&mut self, operand: Operand, depth: usize) -> Term {
        match self.graph.item(operand) {
            Item::Variable(variable) => once(variable),
            Item::Constant(value) => self.constant(self.graph.range_of(operand, value)),
            Item::Node(node) if self.is_kept[node as usize] || depth >= MOST_DEPTH => {
                self.kept_form(node, depth)
            }
            Item::Node(node) => self.translate(node, depth + 1),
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

    /// Whether [`Self::gather_node`] takes a node apart.
    fn is_linear(&self, node: u32) -> bool {
        match (self.graph.op(node), self.graph.arguments(node)) {
            (Op::Add, _) => self.graph.as_choice(node).is_none(),
            (Op::Sum | Op::Sub | Op::Neg | Op::Copy | Op::Expect, _) => true,
            (op, &[left, right]) => self.as_multiple(op, left, right).is_some(),
            _ => false,
        }
    }

    /// The factor and the operand, if a product or a quotient has a constant that can be moved outward.
    #[inline(always)]
    #[allow(clippy::inline_always, reason = "the callers know the operator")]
    fn as_multiple(&self, op: Op, left: Operand, right: Operand) -> Option<(f64, Operand)> {
        let graph = self.graph;
        let (constant, value, operand) = match (op, graph.item(left), graph.item(right)) {
            (Op::Mul, Item::Constant(value), _) => (left, value, right),
            (Op::Mul, _, Item::Constant(value)) => (right, value, left),
            // A rounded factor would keep the sums that have it from being recognised.
            (Op::Div, _, Item::Constant(divisor)) => (
                right,
                (Interval::point(1.0) / Interval::point(divisor)).as_point()?,
                left,
            ),
            _ => return None,
        };
        (value.is_normal() && graph.uncertainty(constant).is_none()).then_some((value, operand))
    }

    /// Adds a multiple of an operand to the sum in hand.
    #[inline(always)]
    #[allow(clippy::inline_always, reason = "it only chooses")]
    fn gather(&mut self, operand: Operand, factor: Number, depth: usize) {
        match operand.as_node() {
            Some(node) if !self.is_kept[node as usize] => self.gather_node(node, factor, depth),
            _ => self.add_leaf(operand, factor, depth),
        }
    }

    #[inline(always)]
    #[allow(
        clippy::inline_always,
        reason = "a call takes longer than the usual case"
    )]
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
                    match self.as_multiple(op, left, right) {
                        Some((own, operand)) => {
                            let own = self.numbers().insert_point(own);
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
    #[allow(
        clippy::inline_always,
        reason = "a call takes longer than the usual case"
    )]
    fn add_leaf(&mut self, operand: Operand, factor: Number, depth: usize) {
        let form = self.form(operand, depth);
        self.add_form(form, factor);
    }

    /// Ends the sum in hand, whose terms begin at `first`.
    fn finish_sum(&mut self, first: usize) -> Term {
        let terms = &mut self.terms[first..];
        let mut len = terms.len();
        if !terms.is_sorted_by(|earlier, later| earlier.node < later.node) {
            len = merge(terms, &mut self.nodes.network.numbers);
        }
        let (constant, terms) = match &terms[..len] {
            [
                terms @ ..,
                Term {
                    node: CONSTANT,
                    factor,
                },
            ] => (*factor, terms),
            terms => (Number::ZERO, terms),
        };
        let form = match *terms {
            [] => Term {
                node: CONSTANT,
                factor: constant,
            },
            [only] if constant.is_zero() => only,
            _ => self.nodes.sum(constant, terms),
        };
        self.terms.truncate(first);
        form
    }

    fn translate(&mut self, node: u32, depth: usize) -> Term {
        match (self.graph.op(node), self.graph.arguments(node)) {
            (op @ (Op::Mul | Op::Div), &[left, right]) => match self.as_multiple(op, left, right) {
                Some((own, operand)) => match self.graph.item(operand) {
                    Item::Variable(node) => Term {
                        node,
                        factor: self.numbers().insert_point(own),
                    },
                    _ => self.translate_linear(node, depth),
                },
                None => self.translate_binary(op, left, right, depth),
            },
            (Op::Add | Op::Sum | Op::Sub | Op::Neg | Op::Copy | Op::Expect, _) => {
                self.translate_linear(node, depth)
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
    fn translate_linear(&mut self, node: u32, depth: usize) -> Term {
        let first = self.terms.len();
        self.gather_node(node, Number::ONE, depth);
        self.finish_sum(first)
    }

    #[inline(always)]
    #[allow(clippy::inline_always, reason = "it has one caller")]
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
        } else if first.node == last.node {
            self.nodes.unary(Op::Sqr, first.node)
        } else {
            self.nodes.binary(Op::Mul, first.node, last.node)
        };
        Term {
            node,
            factor: self.numbers().product(left.factor, right.factor),
        }
    }

    #[inline(never)]
    fn translate_other(&mut self, node: u32, depth: usize) -> Term {
        let graph = self.graph;
        let is_two = |operand| {
            graph.item(operand).as_constant() == Some(2.0) && graph.uncertainty(operand).is_none()
        };
        let (op, only) = match (graph.op(node), graph.arguments(node)) {
            (Op::Parameter, _) => return once(self.nodes.parameter(graph.label(node) as u32)),
            (Op::Call, _) => return once(self.nodes.push(Relation::Opaque)),
            (Op::Pow, &[base, exponent]) if is_two(exponent) => (Op::Sqr, base),
            (op, &[left, right]) => {
                let Some(parts) = graph.as_choice(node) else {
                    return self.translate_binary(op, left, right, depth);
                };
                let parts = parts.map(|part| self.form(part, depth));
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
        let child = self.node_of(argument);
        once(self.nodes.unary(op, child))
    }

    fn apply(&mut self, op: Op, left: Term, right: Term) -> Term {
        let zero = Term {
            node: CONSTANT,
            factor: Number::ZERO,
        };
        let [of_left, of_right] = [left, right]
            .map(|term| (term.node == CONSTANT).then(|| self.numbers().value(term.factor)));
        match (op, of_left, of_right) {
            (_, Some(left), Some(right)) => self.constant(op.enclosure(left, right)),
            (Op::If, ..) => self.choice([left, right, zero]),
            (Op::Unless, ..) => self.choice([left, zero, right]),
            (Op::Pow, _, Some(two)) if two.as_point() == Some(2.0) => self.unary(Op::Sqr, left),
            _ => {
                let (left, right) = (self.node_of(left), self.node_of(right));
                once(self.nodes.binary(op, left, right))
            }
        }
    }

    fn choice(&mut self, parts: [Term; 3]) -> Term {
        let children = parts.map(|part| self.node_of(part));
        once(self.nodes.choice(children))
    }

    #[inline]
    fn node_of(&mut self, form: Term) -> Id {
        match form {
            Term {
                node: CONSTANT,
                factor,
            } => self.nodes.short_sum(factor, None),
            Term {
                node,
                factor: Number::ONE,
            } => node,
            _ => self.nodes.short_sum(Number::ZERO, Some(form)),
        }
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
