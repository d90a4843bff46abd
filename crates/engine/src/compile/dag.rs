//! The operations that one program needs, as a graph without cycles in which each distinct operation occurs once.
//!
//! [`Symbol`](super::symbol::Symbol)s write it, and `emit` reads it. A node comes after its arguments, and stands for
//! a number for each term of a batch.

use std::cell::RefCell;
use std::sync::Arc;

use moi_model::op::Op;
use rustc_hash::FxHashMap;

use crate::program::{Address, Code};

pub type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Literal(u64),
    /// One number in the workspace, for all terms.
    Uniform(Address),
    /// A number for each term, from this address on.
    Consecutive(Address),
    /// A number for each term, from this offset on in the group's constants.
    Constants(u32),
    /// A number for each term, at the addresses in this one of [`Dag::columns`].
    Gathered(u32),
    /// Arguments that the code does not use repeat the first.
    Computed(Code, [NodeId; 3]),
    /// The second result of the node before it.
    Cosine,
}

/// The literal 1 is always the first node. As it uses nothing, it also ends a list of users.
pub const ONE: NodeId = 0;

/// Only so many users of a node are searched for one that is the same as a new one. A miss merely repeats work.
const MAX_SEARCH: usize = 24;
/// The same for columns of addresses or of constants.
pub const MAX_COLUMN_SEARCH: usize = 128;
/// Most shapes need no more, and so never grow their arrays.
const USUAL_NODES: usize = 64;

/// A node as it was first written, and its place in the lists of users.
#[derive(Clone, Copy)]
struct Origin {
    node: Node,
    latest_user: NodeId,
    /// The user before this one in the same list.
    earlier_sibling: NodeId,
}

#[derive(Clone)]
pub struct Dag {
    /// Once a pass has stored a node's value, the node is replaced by a leaf for the passes after it.
    pub nodes: Vec<Node>,
    pub columns: Vec<Arc<[Address]>>,
    /// Whether derivatives are NaN at a kink.
    pub marks_ties: bool,
    origins: Vec<Origin>,
    leaves: FxHashMap<Node, NodeId>,
}

impl Dag {
    pub fn new() -> RefCell<Self> {
        let mut dag = Self {
            nodes: Vec::with_capacity(USUAL_NODES),
            columns: Vec::new(),
            marks_ties: false,
            origins: Vec::with_capacity(USUAL_NODES),
            leaves: FxHashMap::default(),
        };
        dag.leaf(Node::Literal(1.0_f64.to_bits()));
        RefCell::new(dag)
    }

    pub fn leaf(&mut self, node: Node) -> NodeId {
        let next = self.nodes.len() as NodeId;
        let id = *self.leaves.entry(node).or_insert(next);
        if id == next {
            self.push(node, ONE);
        }
        id
    }

    /// A node is listed as a user of its latest argument that is no literal, and is looked for there. Unlike a hash
    /// table, those lists stay in the cache.
    fn anchor(&self, arguments: [NodeId; 3]) -> usize {
        let unless_literal = |id: NodeId| match self.origins[id as usize].node {
            Node::Literal(_) => ONE,
            _ => id,
        };
        unless_literal(arguments[0]).max(unless_literal(arguments[1])) as usize
    }

    /// The node of an operation that has been written already.
    #[inline]
    pub fn find(&self, code: Code, arguments: [NodeId; 3]) -> Option<NodeId> {
        let mut user = self.origins[self.anchor(arguments)].latest_user;
        for _ in 0..MAX_SEARCH {
            let origin = &self.origins[user as usize];
            if user == ONE {
                break;
            } else if origin.node == Node::Computed(code, arguments) {
                return Some(user);
            }
            user = origin.earlier_sibling;
        }
        None
    }

    /// If `angle` is a − b, the sine of b − a, if that was written first.
    pub fn mirrored_sine(&self, angle: NodeId) -> Option<NodeId> {
        let Node::Computed(code @ Code::Op(Op::Sub), [a, b, _]) = self.origins[angle as usize].node
        else {
            return None;
        };
        let opposite = self.find(code, [b, a, b])?;
        let has_its_own = self.find(Code::SinCos, [angle; 3]).is_some();
        self.find(Code::SinCos, [opposite; 3])
            .filter(|_| !has_its_own)
    }

    /// The leaf that gathers from these addresses.
    pub fn gathered(&mut self, addresses: Arc<[Address]>) -> Node {
        let mut latest = self
            .columns
            .iter()
            .enumerate()
            .rev()
            .take(MAX_COLUMN_SEARCH);
        let known = latest.find(|(_, column)| **column == addresses);
        let number = known.map_or(self.columns.len(), |(number, _)| number);
        if number == self.columns.len() {
            self.columns.push(addresses);
        }
        Node::Gathered(number as u32)
    }

    pub fn computed(&mut self, code: Code, arguments: [NodeId; 3]) -> NodeId {
        if let Some(known) = self.find(code, arguments) {
            return known;
        }
        let id = self.nodes.len() as NodeId;
        let anchor = self.anchor(arguments);
        let latest_user = std::mem::replace(&mut self.origins[anchor].latest_user, id);
        self.push(Node::Computed(code, arguments), latest_user);
        if code == Code::SinCos {
            self.push(Node::Cosine, ONE);
        }
        id
    }

    /// For a graph that is kept, of which a deep model has very many.
    pub fn shrink(&mut self) {
        self.nodes.shrink_to_fit();
        self.origins.shrink_to_fit();
    }

    fn push(&mut self, node: Node, earlier_sibling: NodeId) {
        self.nodes.push(node);
        self.origins.push(Origin {
            node,
            latest_user: ONE,
            earlier_sibling,
        });
    }
}

#[cfg(test)]
mod tests {
    use moi_model::op::Op;

    use super::*;

    #[test]
    fn an_operation_is_written_once_even_after_its_value_was_stored() {
        let mut dag = Dag::new().into_inner();
        let x = dag.leaf(Node::Uniform(Address::POINT));
        let exp = dag.computed(Code::Op(Op::Exp), [x; 3]);
        let log = dag.computed(Code::Op(Op::Log), [x; 3]);
        dag.nodes[exp as usize] = Node::Uniform(Address::POINT.plus(8));
        assert_ne!(exp, log);
        assert_eq!(dag.leaf(Node::Uniform(Address::POINT)), x);
        assert_eq!(dag.computed(Code::Op(Op::Exp), [x; 3]), exp);
    }
}
