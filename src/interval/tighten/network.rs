//! A model's rows as relations between nodes, in the form that tightening needs.

use moi_model::op::{Interval, Op};
use moi_model::sparse::Pattern;

use crate::interval::pieces::PolynomialPiece;

/// The number of a node. The variables come first, and each other node after its children.
pub type Id = u32;

/// How a node follows from its children.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    Variable,
    Parameter(u32),
    /// The result of a user function, of which nothing is known.
    Opaque,
    /// This constant, plus each child times its factor. A constant is a sum without children.
    Sum(Interval),
    Apply(Op),
    /// The second child where the first is not 0, and else the third.
    Choice,
    /// This polynomial of the first two children. The others are the factors of its coefficients.
    Piece(u32),
    /// The child must be within the bounds of this constraint. The number after the last stands for the objective.
    Row(u32),
}

/// [`Network::new`] makes it from a model's functions, and a `Tightener` reads it. It has none of the model's bounds or
/// parameter values, so it outlasts changes to those.
pub struct Network {
    pub relations: Vec<Relation>,
    /// Where the children of each node begin, and where the last end.
    pub starts: Vec<u32>,
    pub children: Vec<Id>,
    /// An item for each child. Only those of sums count.
    pub factors: Vec<Interval>,
    pub parents: Pattern,
    /// For each node, bit `v % 64` of each variable `v` under it.
    pub signatures: Vec<u64>,
    /// The first node of each *block*: those that a row is the first to use.
    pub blocks: Vec<Id>,
    /// The first node that only the objective uses. Its row is the last node.
    pub objective_start: Id,
    pub pieces: Vec<PolynomialPiece>,
}

impl Network {
    pub fn len(&self) -> usize {
        self.relations.len()
    }

    #[inline]
    pub fn span(&self, node: Id) -> std::ops::Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    #[inline]
    pub fn children_of(&self, node: Id) -> &[Id] {
        &self.children[self.span(node)]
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
                    if !nodes.contains(child) {
                        nodes.push(*child);
                    }
                }
            }
            next += 1;
        }
        nodes.sort_unstable();
        nodes
    }

    /// Whether two children of a product, a quotient, a choice, or a short sum in one variable may have a variable in common.
    pub fn may_repeat_a_node(&self, node: Id) -> bool {
        let relation = self.relations[node as usize];
        let is_short_sum =
            || self.signatures[node as usize].is_power_of_two() && self.span(node).len() <= 4;
        let is_tried = match relation {
            Relation::Apply(Op::Mul | Op::Div) | Relation::Choice => true,
            Relation::Sum(_) => is_short_sum(),
            _ => false,
        };
        if !is_tried {
            return false;
        }
        let mut seen = 0;
        self.children_of(node).iter().any(|&child| {
            let own = self.signatures[child as usize];
            let is_repeated = seen & own != 0;
            seen |= own;
            is_repeated
        })
    }

    /// Whether the node has a value wherever its children have, and needs all of them.
    #[inline]
    pub fn is_total(&self, node: Id) -> bool {
        use Op::{Abs, Atan, Cos, Exp, Max, Min, Mul, Sin, Sqr, Tanh};
        match self.relations[node as usize] {
            Relation::Apply(op) => matches!(
                op,
                Mul | Sqr | Abs | Min | Max | Exp | Sin | Cos | Tanh | Atan
            ),
            Relation::Choice => false,
            _ => true,
        }
    }
}
