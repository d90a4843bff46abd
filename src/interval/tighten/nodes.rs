//! Adds nodes to a network. Each formula gets one node, however often and in whatever row it is written, so what one
//! row says of it serves the others.

use std::hash::{BuildHasher, Hash, Hasher};

use moi_model::Result;
use moi_model::limits::check_countable;
use moi_model::memory::reserve;
use moi_model::op::{Interval, Op};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::network::{CONSTANT, Id, Network, Piece, Relation, Span, Term};
use super::node_set::NodeSet;
use super::numbers::{Number, Numbers};
use crate::interval::pieces::PolynomialPiece;

const NONE: Id = Id::MAX;

pub struct Nodes {
    pub network: Network,
    /// For each node, the first that has it as its latest child. Most have no other, and are found here without a hash.
    first_parents: Vec<Id>,
    /// The first node with each hash, apart from the first parents.
    known: FxHashMap<u64, Id>,
    /// The node after the last one that a search has found. A row often has the terms of an earlier one, in their order.
    likely: Id,
}

impl Nodes {
    /// Begins with the variables, and with room for so many other nodes.
    pub fn new(variables: usize, expected: usize) -> Result<Self> {
        let mut network = Network {
            relations: Vec::new(),
            traits: Vec::new(),
            terms: Vec::new(),
            numbers: Numbers::with_capacity(expected),
            pieces: Vec::new(),
            parent_starts: Vec::new(),
            parents: Vec::new(),
            block_starts: NodeSet::default(),
            objective_start: 0,
        };
        let mut first_parents = Vec::new();
        reserve(&mut first_parents, variables + expected)?;
        reserve(&mut network.relations, variables + expected)?;
        reserve(&mut network.terms, 2 * expected)?;
        first_parents.resize(variables, NONE);
        network.relations.resize(variables, Relation::Variable);
        Ok(Self {
            network,
            first_parents,
            known: FxHashMap::default(),
            likely: 0,
        })
    }

    pub fn finish(self) -> Result<Network> {
        let mut network = self.network;
        check_countable(2 * network.len() + network.terms.len() + network.numbers.len())?;
        // The survey can reuse their memory.
        drop((self.first_parents, self.known));
        network.survey()?;
        Ok(network)
    }

    /// A new node, whether or not there is an equal one.
    #[inline(always)]
    pub fn push(&mut self, relation: Relation) -> Id {
        self.first_parents.push(NONE);
        self.network.relations.push(relation);
        self.network.len() as Id - 1
    }

    #[inline]
    fn push_terms(&mut self, terms: &[Term]) -> Span {
        let all = &mut self.network.terms;
        let start = all.len() as u32;
        all.extend(terms.iter().copied());
        Span {
            start,
            end: all.len() as u32,
        }
    }

    pub fn push_sum(&mut self, constant: Number, terms: &[Term]) -> Id {
        let span = self.push_terms(terms);
        self.network.terms.push(Term::new(CONSTANT, constant));
        self.push(Relation::Sum(span))
    }

    /// Ends a block with a sum that stands for its row. Most often that is the node of the row's value itself.
    pub fn make_row(&mut self, value: Id, row: u32) {
        let network = &self.network;
        let is_newest_sum = matches!(network.relations[value as usize..], [Relation::Sum(_)]);
        if !is_newest_sum || network.is_row(value) {
            self.push_sum(Number::ZERO, &[Term::once(value)]);
        }
        // The last term is the one with the constant of the newest sum.
        let terms = &mut self.network.terms;
        let last = terms.len() - 1;
        terms[last].node = row;
    }

    pub fn push_piece(&mut self, polynomial: PolynomialPiece, children: &[Term]) -> Id {
        let children = self.push_terms(children);
        let number = self.network.pieces.len() as u32;
        self.network.pieces.push(Piece {
            polynomial,
            children,
        });
        self.push(Relation::Piece(number))
    }

    /// An earlier node that matches. If there is none, the caller must push one, as that is noted in its place.
    #[inline(always)]
    fn find(
        &mut self,
        latest_child: Option<Id>,
        hash: impl FnOnce(&Network) -> u64,
        matches: impl Fn(&Network, Id) -> bool,
    ) -> Option<Id> {
        let next = self.network.len() as Id;
        if let Some(child) = latest_child {
            let first = &mut self.first_parents[child as usize];
            if *first == NONE {
                *first = next;
                return None;
            }
            if matches(&self.network, *first) {
                return Some(*first);
            }
        }
        let earlier = *self.known.entry(hash(&self.network)).or_insert(next);
        (earlier != next && matches(&self.network, earlier)).then_some(earlier)
    }

    /// The same for a relation that holds its children itself, so that equal ones are the same formula.
    #[inline(always)]
    fn find_equal(
        &mut self,
        relation: Relation,
        latest_child: Option<Id>,
        key: impl Hash,
    ) -> Option<Id> {
        let matches = |network: &Network, node: Id| network.relations[node as usize] == relation;
        self.find(latest_child, |_| FxBuildHasher.hash_one(key), matches)
    }

    pub fn parameter(&mut self, index: u32) -> Id {
        let relation = Relation::Parameter(index);
        let found = self.find_equal(relation, None, index);
        found.unwrap_or_else(|| self.push(relation))
    }

    pub fn unary(&mut self, op: Op, child: Id) -> Id {
        let relation = Relation::Unary(op, child);
        let found = self.find_equal(relation, Some(child), (op as u32, child));
        found.unwrap_or_else(|| self.push(relation))
    }

    #[inline(always)]
    pub fn binary(&mut self, op: Op, left: Id, right: Id) -> Id {
        let likely = self.likely;
        if self.network.relations.get(likely as usize) != Some(&Relation::Binary(op, [left, right]))
        {
            return self.search_binary(op, left, right);
        }
        self.likely += 1;
        likely
    }

    #[inline(never)]
    fn search_binary(&mut self, op: Op, left: Id, right: Id) -> Id {
        let relation = Relation::Binary(op, [left, right]);
        let found = self.find_equal(relation, Some(left.max(right)), (op as u32, left, right));
        self.likely = found.map_or(0, |node| node + 1);
        found.unwrap_or_else(|| self.push(relation))
    }

    #[inline(always)]
    pub fn product(&mut self, left: Id, right: Id) -> Id {
        if left == right {
            self.unary(Op::Sqr, left)
        } else {
            self.binary(Op::Mul, left.min(right), left.max(right))
        }
    }

    pub fn choice(&mut self, children: [Id; 3]) -> Id {
        let terms = children.map(Term::once);
        let matches = |network: &Network, node: Id| match network.relations[node as usize] {
            Relation::Choice(span) => network.terms_in(span) == terms,
            _ => false,
        };
        let hash = |_: &Network| FxBuildHasher.hash_one(children);
        self.find(children.into_iter().max(), hash, matches)
            .unwrap_or_else(|| {
                let span = self.push_terms(&terms);
                self.push(Relation::Choice(span))
            })
    }

    /// The node of a constant and at most one term. Intervals that are not single numbers may stand for different ones.
    pub fn short_sum(&mut self, constant: Number, term: Option<Term>) -> Id {
        let hash = |network: &Network| {
            let bits = |number| network.numbers.value(number).lower.to_bits();
            FxBuildHasher.hash_one((
                bits(constant),
                term.map(|term| (term.node, bits(term.factor))),
            ))
        };
        let matches = |network: &Network, node: Id| {
            let point = |number| network.numbers.value(number).as_point();
            let is_same = |own, other| point(own).is_some() && point(own) == point(other);
            as_sum(network, node, term.as_slice()).is_some_and(|(own_constant, own_terms)| {
                let mut pairs = own_terms.iter().zip(term);
                is_same(own_constant, constant)
                    && pairs.all(|(own, term)| is_same(own.factor, term.factor))
            })
        };
        self.find(term.map(|term| term.node), hash, matches)
            .unwrap_or_else(|| self.push_sum(constant, term.as_slice()))
    }

    /// A sum as a multiple of a node. Its terms are in order, and there is at least one. If an earlier sum has the same
    /// but for a common factor, the new one is expressed by that.
    pub fn sum(&mut self, constant: Number, terms: &[Term]) -> Term {
        let leading = terms[0].factor;
        let ratio = |network: &Network, number, to| {
            let value = |number| network.numbers.value(number).lower;
            ((value(number) / value(to)) as f32).to_bits()
        };
        // A sum of one term says nothing that the term does not, so only its own multiples gain by sharing it.
        let offset = |network: &Network, constant, leading| {
            (terms.len() == 1).then(|| ratio(network, constant, leading))
        };
        let hash = |network: &Network| {
            let mut hasher = FxBuildHasher.build_hasher();
            for term in terms {
                (term.node, ratio(network, term.factor, leading)).hash(&mut hasher);
            }
            offset(network, constant, leading).hash(&mut hasher);
            hasher.finish()
        };
        let matches = |network: &Network, node: Id| {
            as_sum(network, node, terms).is_some_and(|(own_constant, own_terms)| {
                let own_leading = own_terms[0].factor;
                let is_proportional = |(own, term): (&Term, &Term)| {
                    are_equal_products(
                        &network.numbers,
                        [own.factor, leading],
                        [term.factor, own_leading],
                    )
                };
                // A sum whose constant has no value, or has overflowed, says nothing of its terms.
                let Interval { lower, upper } = network.numbers.value(own_constant);
                (upper - lower).is_finite()
                    && offset(network, own_constant, own_leading)
                        == offset(network, constant, leading)
                    && own_terms.iter().zip(terms).all(is_proportional)
            })
        };
        let latest = terms.last().map(|term| term.node);
        let (node, factor) = match self.find(latest, hash, matches) {
            Some(earlier) => self.by_earlier_sum(earlier, constant, leading),
            None => (self.push_sum(constant, terms), Number::ONE),
        };
        Term::new(node, factor)
    }

    /// The node and its factor for a sum with this constant and first factor, whose terms are a multiple of those of an
    /// earlier one.
    fn by_earlier_sum(&mut self, earlier: Id, constant: Number, leading: Number) -> (Id, Number) {
        let network = &mut self.network;
        let Relation::Sum(span) = network.relations[earlier as usize] else {
            unreachable!("only a sum matches a sum");
        };
        let (own_constant, own_leading) =
            (network.constant_of(span), network.terms_in(span)[0].factor);
        let numbers = &mut network.numbers;
        let factor = if own_leading.is_unit() {
            numbers.product(leading, own_leading)
        } else {
            numbers.insert(numbers.value(leading) / numbers.value(own_leading))
        };
        let included = numbers.product(factor, own_constant);
        let rest = if included.is_zero() {
            constant
        } else {
            numbers.sum(constant, -included)
        };
        if rest.is_zero() {
            return (earlier, factor);
        }
        (
            self.short_sum(rest, Some(Term::new(earlier, factor))),
            Number::ONE,
        )
    }
}

/// The constant and the terms of a node, if it is a sum of the same nodes as these terms have.
#[inline]
fn as_sum<'n>(network: &'n Network, node: Id, terms: &[Term]) -> Option<(Number, &'n [Term])> {
    let Relation::Sum(span) = network.relations[node as usize] else {
        return None;
    };
    let own = network.terms_in(span);
    let is_same = own.len() == terms.len()
        && own
            .iter()
            .zip(terms)
            .all(|(own, term)| own.node == term.node);
    is_same.then(|| (network.constant_of(span), own))
}

/// Whether two products of single numbers are the same in exact arithmetic.
#[inline]
fn are_equal_products(numbers: &Numbers, first: [Number; 2], second: [Number; 2]) -> bool {
    /// The rounding error of a smaller product may underflow.
    const TINY: f64 = 1e-280;
    let exactly = |factors: [Number; 2]| {
        let (left, right) = (
            numbers.value(factors[0]).as_point()?,
            numbers.value(factors[1]).as_point()?,
        );
        let rounded = left * right;
        (rounded.abs() > TINY).then(|| (rounded, left.mul_add(right, -rounded)))
    };
    // A product of two units is 1 if they are equal, and else -1.
    if first[0].is_unit() && first[1].is_unit() && second[0].is_unit() && second[1].is_unit() {
        return (first[0] == first[1]) == (second[0] == second[1]);
    }
    exactly(first).is_some_and(|product| Some(product) == exactly(second))
}
