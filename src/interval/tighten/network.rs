//! A model's rows as relations between nodes, in the form that tightening needs.

use std::convert::Infallible;

use moi_model::op::Op;
use smallvec::SmallVec;

use super::node_set::NodeSet;
use super::numbers::{Number, Numbers};
use crate::interval::pieces::PolynomialPiece;

/// The number of a node. The variables come first, and each other node after its children.
pub type Id = u32;

/// In place of a node, this stands for the number 1.
pub const CONSTANT: Id = Id::MAX;

/// A multiple of a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub node: Id,
    pub factor: Number,
}

impl Term {
    #[inline]
    pub fn new(node: Id, factor: Number) -> Self {
        Self { node, factor }
    }

    #[inline]
    pub fn once(node: Id) -> Self {
        Self::new(node, Number::ONE)
    }
}

/// Some of [`Network::terms`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

/// How a node follows from its children.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    Variable,
    Parameter(u32),
    /// The result of a user function, of which nothing is known.
    Opaque,
    /// The term after these has its constant, and its [row](Network::row_of). A constant is a sum without children.
    Sum(Span),
    Unary(Op, Id),
    Binary(Op, [Id; 2]),
    /// The second child where the first is not 0, and else the third.
    Choice(Span),
    Piece(u32),
}

pub struct Piece {
    pub polynomial: PolynomialPiece,
    /// Its two variables, and then the factors of its coefficients.
    pub children: Span,
}

/// The *traits* of a node. This one has a value wherever its children have, and needs all of them.
pub const TOTAL: u8 = 1;
/// There is a variable under it.
pub const VARIES: u8 = 2;
/// It is a product, a quotient, a choice, or a short sum in one variable, and two of its children may have a variable in
/// common.
pub const MAY_REPEAT: u8 = 4;
/// It or a node under it is not total.
pub const PARTIAL: u8 = 8;

/// [`Network::new`] makes it from a model's functions, and a `Tightener` reads it. It has none of the model's bounds or
/// parameter values, so it outlasts changes to those. Much of the time to make it goes into fresh memory, so its items
/// are small.
pub struct Network {
    pub relations: Vec<Relation>,
    pub traits: Vec<u8>,
    /// The children of the nodes that may have more than two. Only the factors of sums count.
    pub terms: Vec<Term>,
    pub numbers: Numbers,
    pub pieces: Vec<Piece>,
    /// Where the parents of each node begin, and where the last end.
    pub parent_starts: Vec<u32>,
    /// Those of a node are in order. One that has a child twice is listed twice.
    pub parents: Vec<Id>,
    /// The first node of each *block*: those that a row is the first to use.
    pub block_starts: NodeSet,
    /// The first node that only the objective uses. Its row is the last node.
    pub objective_start: Id,
}

impl Network {
    #[inline]
    pub fn len(&self) -> usize {
        self.relations.len()
    }

    #[inline]
    pub fn has(&self, node: Id, wanted: u8) -> bool {
        self.traits[node as usize] & wanted != 0
    }

    #[inline]
    pub fn terms_in(&self, span: Span) -> &[Term] {
        &self.terms[span.start as usize..span.end as usize]
    }

    #[inline]
    pub fn constant_of(&self, sum: Span) -> Number {
        self.terms[sum.end as usize].factor
    }

    /// The constraint that a node stands for, if any. The number after the last is the objective's. Such a node is a
    /// sum, and is called a *row*. It must be within the constraint's bounds, and later formulas may use it as any other.
    #[inline]
    pub fn row_of(&self, node: Id) -> Option<u32> {
        let Relation::Sum(sum) = self.relations[node as usize] else {
            return None;
        };
        Some(self.terms[sum.end as usize].node).filter(|&row| row != CONSTANT)
    }

    #[inline]
    pub fn is_row(&self, node: Id) -> bool {
        self.row_of(node).is_some()
    }

    /// Visits the children of a relation, until that fails.
    #[inline(always)]
    pub fn try_children<E>(
        &self,
        relation: Relation,
        mut visit: impl FnMut(Id) -> Result<(), E>,
    ) -> Result<(), E> {
        let span = match relation {
            Relation::Variable | Relation::Parameter(_) | Relation::Opaque => return Ok(()),
            Relation::Unary(_, only) => return visit(only),
            Relation::Binary(_, [left, right]) => return visit(left).and_then(|()| visit(right)),
            Relation::Sum(span) | Relation::Choice(span) => span,
            Relation::Piece(piece) => self.pieces[piece as usize].children,
        };
        for term in self.terms_in(span) {
            visit(term.node)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn for_children(&self, relation: Relation, mut visit: impl FnMut(Id)) {
        let Ok(()) = self.try_children(relation, |child| {
            visit(child);
            Ok::<_, Infallible>(())
        });
    }

    pub fn children_of(&self, node: Id) -> SmallVec<[Id; 4]> {
        let mut children = SmallVec::new();
        self.for_children(self.relations[node as usize], |child| children.push(child));
        children
    }

    #[inline]
    pub fn parents_of(&self, node: Id) -> &[Id] {
        let starts = &self.parent_starts[node as usize..][..2];
        &self.parents[starts[0] as usize..starts[1] as usize]
    }

    /// The node and the nearest ones below it, in order.
    pub fn neighbourhood(&self, node: Id) -> Vec<Id> {
        const MOST_NODES: usize = 48;
        let mut nodes = vec![node];
        let mut next = 0;
        while let Some(&parent) = nodes.get(next) {
            let children = self.children_of(parent);
            if nodes.len() + children.len() <= MOST_NODES {
                for child in children {
                    if !nodes.contains(&child) {
                        nodes.push(child);
                    }
                }
            }
            next += 1;
        }
        nodes.sort_unstable();
        nodes
    }
}
