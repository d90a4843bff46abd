//! Makes the network of a model.
//!
//! Each formula gets one node, however often and in whatever row it is written, so what one row says of it serves the
//! others. To that end sums are flattened and sorted, and constant factors are moved outward. All of that is exact, as a
//! factor is an interval.

use std::hash::{BuildHasher, Hash, Hasher};

use moi_model::memory::{check_room, filled, reserve};
use moi_model::op::{Interval, Op};
use moi_model::sparse::{Pattern, merge_by_key};
use moi_model::{Functions, Graph, Item, Operand, Result, Rows};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::network::{Id, Network, Relation};
use super::rules::times;
use crate::interval::pieces::{PiecedRow, PiecedRows};

/// A node with its child, its factor and its places in the tables, and the same again for a piece.
const BYTES_PER_ITEM: usize = 256;

const ONE: Interval = Interval {
    lower: 1.0,
    upper: 1.0,
};

const NO_PARENT: (u32, Id) = (0, Id::MAX);

/// What stands for an operand of the model's graph.
#[derive(Clone, Copy)]
enum Form {
    Constant(Interval),
    Multiple(Interval, Id),
    /// A linear node that is used once. It becomes part of the sum that uses it.
    Open(u32),
}

struct Builder<'a> {
    graph: &'a Graph,
    is_shared: &'a [bool],
    forms: Vec<Option<Form>>,
    network: Network,
    /// The first node with each hash.
    known: FxHashMap<u64, Id>,
    /// For each node, the hash and the number of the first one that has it as its last child. Most have no other, and
    /// are found here, near their neighbours in memory.
    first_parents: Vec<(u32, Id)>,
    /// The sum in hand.
    terms: Vec<(Id, Interval)>,
    constant: Interval,
    open: Vec<(Form, Interval)>,
    unvisited: Vec<u32>,
}

impl Network {
    pub fn new(functions: &Functions, objective: usize, pieced: &PiecedRows) -> Result<Self> {
        check_room(functions.size(), BYTES_PER_ITEM)?;
        let mut builder = Builder::new(functions, &pieced.is_shared)?;
        let constraints = &functions.constraints;
        for row in 0..constraints.len() {
            builder.add_row(constraints, row, row, pieced.get(constraints, row));
        }
        builder.network.objective_start = builder.network.len() as Id;
        let objectives = &functions.objectives;
        builder.add_row(
            objectives,
            objective,
            constraints.len(),
            pieced.get(objectives, objective),
        );

        let mut network = builder.network;
        moi_model::limits::check_countable(network.children.len())?;
        network.parents = Pattern::empty(network.len()).with_positions(|positions| {
            for node in 0..network.len() as Id {
                network
                    .children_of(node)
                    .iter()
                    .for_each(|&child| positions.add(child, node));
            }
        })?;
        Ok(network)
    }
}

impl<'a> Builder<'a> {
    fn new(functions: &'a Functions, is_shared: &'a [bool]) -> Result<Self> {
        let variables = functions.variables;
        let mut network = Network {
            relations: filled(Relation::Variable, variables)?,
            starts: filled(0, variables + 1)?,
            children: Vec::new(),
            factors: Vec::new(),
            parents: Pattern::empty(0),
            signatures: (0..variables).map(|index| 1 << (index % 64)).collect(),
            blocks: vec![0],
            objective_start: 0,
            pieces: Vec::new(),
        };
        let expected = functions.graph.len() + 2 * functions.constraints.len();
        let mut first_parents = filled(NO_PARENT, variables)?;
        reserve(&mut first_parents, expected)?;
        reserve(&mut network.relations, expected)?;
        reserve(&mut network.starts, expected)?;
        reserve(&mut network.signatures, expected)?;
        reserve(&mut network.children, 2 * expected)?;
        reserve(&mut network.factors, 2 * expected)?;
        Ok(Self {
            graph: &functions.graph,
            is_shared,
            forms: filled(None, functions.graph.len())?,
            network,
            known: FxHashMap::default(),
            first_parents,
            terms: Vec::new(),
            constant: Interval::ZERO,
            open: Vec::new(),
            unvisited: Vec::new(),
        })
    }

    /// A row with pieces is entered twice: as it is written, and as the sum of its pieces.
    fn add_row(&mut self, rows: &Rows, row: usize, number: usize, pieced: Option<&PiecedRow>) {
        self.network.blocks.push(self.network.len() as Id);
        let root = rows.expressions[row];
        if let Some(node) = root.and_then(Operand::as_node) {
            self.visit(node);
        }
        let constant = Interval::point(rows.constants[row]);
        self.constant = constant;
        let linear = rows.linear.row(row).filter(|term| term.1 != 0.0);
        self.terms
            .extend(linear.map(|(variable, factor)| (variable, Interval::point(factor))));
        if let Some(root) = root {
            self.gather(self.form(root), ONE);
        }
        self.bound_sum(number);

        let Some(pieced) = pieced else { return };
        let (mut nodes, mut children) = (Vec::new(), Vec::new());
        for piece in &pieced.pieces {
            children.clear();
            children.extend(piece.variables.map(|variable| (variable, ONE)));
            children.extend(
                piece
                    .factors()
                    .map(|factor| (self.node_of(self.form(factor)), ONE)),
            );
            let relation = Relation::Piece(self.network.pieces.len() as u32);
            self.network.pieces.push(piece.clone());
            nodes.push((self.push(relation, &children), ONE));
        }
        self.terms.append(&mut nodes);
        self.constant = constant;
        for &(summand, factor) in &pieced.rest {
            self.gather(self.form(summand), Interval::point(factor));
        }
        self.bound_sum(number);
    }

    fn bound_sum(&mut self, row: usize) {
        let sum = self.finish_sum();
        let node = self.node_of(sum);
        self.push(Relation::Row(row as u32), &[(node, ONE)]);
    }

    /// Gives a form to each node under this one that has none yet.
    fn visit(&mut self, root: u32) {
        let mut nodes = std::mem::take(&mut self.unvisited);
        nodes.clear();
        let mut reach = |node: u32, nodes: &mut Vec<u32>| {
            if self.forms[node as usize].is_none() {
                self.forms[node as usize] = Some(Form::Open(node));
                nodes.push(node);
            }
        };
        reach(root, &mut nodes);
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            self.graph
                .children(node)
                .for_each(|child| reach(child as u32, &mut nodes));
            next += 1;
        }
        nodes.sort_unstable();
        for &node in &nodes {
            let mut form = self.translate(node);
            if self.is_shared[node as usize] {
                form = self.closed(form);
            }
            self.forms[node as usize] = Some(form);
        }
        self.unvisited = nodes;
    }

    #[inline(always)]
    #[allow(clippy::inline_always, reason = "a call takes longer than the look-up")]
    fn form(&self, operand: Operand) -> Form {
        match self.graph.item(operand) {
            Item::Variable(variable) => Form::Multiple(ONE, variable),
            Item::Constant(value) => Form::Constant(self.graph.range_of(operand, value)),
            Item::Node(node) => {
                self.forms[node as usize].expect("a node is visited after its arguments")
            }
        }
    }

    fn translate(&mut self, node: u32) -> Form {
        let op = self.graph.op(node);
        if let Some(parts) = self.graph.as_choice(node) {
            return self.choice(parts.map(|part| self.form(part)));
        }
        let arguments = self.graph.arguments(node);
        let (Some(&first), Some(&last)) = (arguments.first(), arguments.last()) else {
            return Form::Constant(Interval::ZERO);
        };
        let [left, right] = [self.form(first), self.form(last)];
        let zero = Form::Constant(Interval::ZERO);
        match (op, left, right) {
            (Op::Parameter, ..) => {
                self.relate(Relation::Parameter(self.graph.label(node) as u32), &[])
            }
            (Op::Call, ..) => Form::Multiple(ONE, self.push(Relation::Opaque, &[])),
            (Op::Sum, ..) => Form::Open(node),
            (_, Form::Constant(left), Form::Constant(right)) => {
                Form::Constant(op.enclosure(left, right))
            }
            (Op::Copy | Op::Expect, ..) => left,
            (Op::If, ..) => self.choice([left, right, zero]),
            (Op::Unless, ..) => self.choice([left, zero, right]),
            (Op::Add | Op::Sub, ..) => Form::Open(node),
            _ => match as_scaling(op, left, right) {
                Some((Form::Multiple(own, child), factor)) => {
                    Form::Multiple(times(factor, own), child)
                }
                Some(_) => Form::Open(node),
                None => self.apply(op, left, right),
            },
        }
    }

    fn choice(&mut self, parts: [Form; 3]) -> Form {
        let children = parts.map(|part| self.node_of(part));
        self.relate(Relation::Choice, &children)
    }

    fn apply(&mut self, op: Op, left: Form, right: Form) -> Form {
        let is_square =
            op == Op::Pow && matches!(right, Form::Constant(two) if two.as_point() == Some(2.0));
        if op.is_unary() || is_square {
            let child = self.node_of(left);
            return self.relate(
                Relation::Apply(if is_square { Op::Sqr } else { op }),
                &[child],
            );
        }
        let (left, right) = (self.closed(left), self.closed(right));
        let (Op::Mul, Form::Multiple(of_left, left), Form::Multiple(of_right, right)) =
            (op, left, right)
        else {
            let children = [self.node_of(left), self.node_of(right)];
            return self.relate(Relation::Apply(op), &children);
        };
        let product = if left == right {
            self.relate(Relation::Apply(Op::Sqr), &[left])
        } else {
            self.relate(
                Relation::Apply(Op::Mul),
                &[left.min(right), left.max(right)],
            )
        };
        Form::Multiple(times(of_left, of_right), self.node_of(product))
    }

    #[inline]
    fn closed(&mut self, form: Form) -> Form {
        if let Form::Open(_) = form {
            self.gather(form, ONE);
            return self.finish_sum();
        }
        form
    }

    fn node_of(&mut self, form: Form) -> Id {
        match self.closed(form) {
            Form::Multiple(factor, node) if factor == ONE => node,
            Form::Multiple(factor, node) => {
                self.unique(Relation::Sum(Interval::ZERO), &[(node, factor)])
            }
            Form::Constant(value) => self.unique(Relation::Sum(value), &[]),
            Form::Open(_) => unreachable!("it has been closed"),
        }
    }

    /// Adds a multiple of a form to the sum in hand.
    fn gather(&mut self, form: Form, factor: Interval) {
        self.open.push((form, factor));
        while let Some((form, factor)) = self.open.pop() {
            let node = match form {
                Form::Constant(value) => {
                    self.constant = self.constant + times(value, factor);
                    continue;
                }
                Form::Multiple(own, node) => {
                    self.terms.push((node, times(own, factor)));
                    continue;
                }
                Form::Open(node) => node,
            };
            match (self.graph.op(node), self.graph.arguments(node)) {
                (Op::Sub, &[left, right]) => self
                    .open
                    .extend([(self.form(left), factor), (self.form(right), -factor)]),
                (Op::Add | Op::Sum, arguments) => {
                    for &argument in arguments {
                        self.open.push((self.form(argument), factor));
                    }
                }
                (op, arguments) => {
                    let (left, right) = (
                        self.form(arguments[0]),
                        self.form(arguments[arguments.len() - 1]),
                    );
                    if let Some((form, own)) = as_scaling(op, left, right) {
                        self.open.push((form, times(own, factor)));
                    }
                }
            }
        }
    }

    /// If an earlier sum has the same terms but for a common factor, the new one is expressed by that.
    fn finish_sum(&mut self) -> Form {
        let mut terms = std::mem::take(&mut self.terms);
        let constant = std::mem::replace(&mut self.constant, Interval::ZERO);
        merge_by_key(&mut terms, |a, b| a + b);
        terms.retain(|term| term.1 != Interval::ZERO);
        let form = match terms[..] {
            [] => Form::Constant(constant),
            [(node, factor)] if constant == Interval::ZERO => Form::Multiple(factor, node),
            _ => match self.proportional(&terms, constant) {
                Some((earlier, factor, Interval::ZERO)) => Form::Multiple(factor, earlier),
                Some((earlier, factor, rest)) => {
                    Form::Multiple(ONE, self.unique(Relation::Sum(rest), &[(earlier, factor)]))
                }
                None => Form::Multiple(ONE, self.push(Relation::Sum(constant), &terms)),
            },
        };
        terms.clear();
        self.terms = terms;
        form
    }

    /// An earlier sum, with the factor and the constant that make this one of it. Otherwise the next node is noted as
    /// the sum of these terms.
    fn proportional(
        &mut self,
        terms: &[(Id, Interval)],
        constant: Interval,
    ) -> Option<(Id, Interval, Interval)> {
        let leading = terms[0].1;
        let mut hasher = FxBuildHasher.build_hasher();
        for &(node, factor) in terms {
            (node, ((factor.lower / leading.lower) as f32).to_bits()).hash(&mut hasher);
        }
        // A sum of one term says nothing that the term does not, so only its own multiples gain by sharing it.
        if terms.len() == 1 {
            ((constant.lower / leading.lower) as f32)
                .to_bits()
                .hash(&mut hasher);
        }
        let earlier = self.first_with(hasher.finish(), terms);
        let Some(&Relation::Sum(own_constant)) = self.network.relations.get(earlier as usize)
        else {
            return None;
        };
        let own_factors = &self.network.factors[self.network.span(earlier)];
        let own_terms = self.network.children_of(earlier).iter().zip(own_factors);
        let is_match = own_terms.len() == terms.len()
            && own_terms
                .zip(terms)
                .all(|((&own_node, &own), &(node, factor))| {
                    own_node == node && are_equal_products([own, leading], [factor, own_factors[0]])
                });
        if !is_match {
            return None;
        }
        let factor = leading / own_factors[0];
        Some((earlier, factor, constant - factor * own_constant))
    }

    /// The first node that was noted with this hash. If there is none, the next node is noted.
    fn first_with(&mut self, hash: u64, terms: &[(Id, Interval)]) -> Id {
        let next = self.network.len() as Id;
        if let Some(last_child) = terms.iter().map(|term| term.0).max() {
            let first = &mut self.first_parents[last_child as usize];
            if *first == NO_PARENT {
                *first = (hash as u32, next);
            }
            if first.0 == hash as u32 {
                return first.1;
            }
        }
        *self.known.entry(hash).or_insert(next)
    }

    fn relate(&mut self, relation: Relation, children: &[Id]) -> Form {
        let mut terms = [(0, ONE); 3];
        terms
            .iter_mut()
            .zip(children)
            .for_each(|(term, &child)| term.0 = child);
        Form::Multiple(ONE, self.unique(relation, &terms[..children.len()]))
    }

    /// The node with this relation. Intervals that are not single numbers may stand for different ones.
    fn unique(&mut self, relation: Relation, terms: &[(Id, Interval)]) -> Id {
        let mut hasher = FxBuildHasher.build_hasher();
        let mut is_exact = true;
        match relation {
            Relation::Sum(constant) => {
                constant.lower.to_bits().hash(&mut hasher);
                is_exact = constant.as_point().is_some();
            }
            Relation::Apply(op) => (op as u32).hash(&mut hasher),
            Relation::Parameter(index) => (!index).hash(&mut hasher),
            _ => {}
        }
        for (node, factor) in terms {
            (node, factor.lower.to_bits()).hash(&mut hasher);
            is_exact &= factor.as_point().is_some();
        }
        let next = self.network.len() as Id;
        let earlier = self.first_with(hasher.finish(), terms);
        let network = &self.network;
        if earlier < next && is_exact && network.relations[earlier as usize] == relation {
            let own = network
                .children_of(earlier)
                .iter()
                .zip(&network.factors[network.span(earlier)]);
            if own
                .map(|(&node, &factor)| (node, factor))
                .eq(terms.iter().copied())
            {
                return earlier;
            }
        }
        self.push(relation, terms)
    }

    fn push(&mut self, relation: Relation, terms: &[(Id, Interval)]) -> Id {
        let network = &mut self.network;
        network
            .children
            .extend(terms.iter().map(|&(child, _)| child));
        network
            .factors
            .extend(terms.iter().map(|&(_, factor)| factor));
        let signatures = terms
            .iter()
            .map(|&(child, _)| network.signatures[child as usize]);
        let signature = signatures.fold(0, |all, own| all | own);
        self.first_parents.push(NO_PARENT);
        network.relations.push(relation);
        network.signatures.push(signature);
        network.starts.push(network.children.len() as u32);
        network.len() as Id - 1
    }
}

/// The argument and its factor, if an operator only multiplies by a constant that is finite and not 0.
#[inline(always)]
#[allow(clippy::inline_always, reason = "its arguments are too large to pass")]
fn as_scaling(op: Op, left: Form, right: Form) -> Option<(Form, Interval)> {
    let (form, factor) = match (op, left, right) {
        (Op::Neg, ..) => (left, -ONE),
        (Op::Mul, Form::Constant(factor), form) | (Op::Mul, form, Form::Constant(factor)) => {
            (form, factor)
        }
        // A rounded factor would keep the sums that have it from being recognised.
        (Op::Div, form, Form::Constant(divisor)) => {
            (form, Interval::point((ONE / divisor).as_point()?))
        }
        _ => return None,
    };
    let is_usable = factor.lower.is_finite() && factor.upper.is_finite() && !factor.contains(0.0);
    is_usable.then_some((form, factor))
}

/// Whether two products of single numbers are the same in exact arithmetic.
fn are_equal_products(first: [Interval; 2], second: [Interval; 2]) -> bool {
    /// The rounding error of a smaller product may underflow.
    const TINY: f64 = 1e-280;
    let exactly = |[left, right]: [Interval; 2]| {
        let (left, right) = (left.as_point()?, right.as_point()?);
        let rounded = left * right;
        (rounded.abs() > TINY).then(|| (rounded, left.mul_add(right, -rounded)))
    };
    exactly(first).is_some_and(|product| Some(product) == exactly(second))
}
