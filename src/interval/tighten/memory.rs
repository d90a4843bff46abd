//! What a run knows of each node, and what it has yet to visit.

use moi_model::Result;
use moi_model::memory::filled;
use moi_model::op::Interval;

use super::network::Id;
use super::node_set::NodeSet;

/// The node has a range in this run.
pub const KNOWN: u8 = 1;
/// It has a value at every feasible point, which one in a branch need not. Only such a node narrows backward.
pub const REQUIRED: u8 = 2;
/// Its range is narrower than its children show.
pub const NARROWED: u8 = 4;

#[derive(Default)]
pub struct Memory {
    pub ranges: Vec<Interval>,
    pub states: Vec<u8>,
    /// The nodes that may have a state are these, and all before that one.
    pub touched: Vec<Id>,
    pub touched_before: Id,
    /// The nodes that have a child with a new range.
    pub stale: NodeSet,
    /// The nodes that have yet to narrow their children.
    pub descent: Vec<Id>,
    pub unevaluated: Vec<Id>,
    /// For the sum in hand, the range of each term and the sum of those after it.
    pub terms: Vec<(Interval, Interval)>,
}

impl Memory {
    pub fn new(nodes: usize) -> Result<Self> {
        Ok(Self {
            ranges: filled(Interval::ALL, nodes)?,
            states: filled(0, nodes)?,
            stale: NodeSet::new(nodes)?,
            ..Self::default()
        })
    }

    /// The nodes before `end` that may have a state.
    pub fn touched_below(&self, end: usize) -> impl Iterator<Item = usize> {
        let listed = self.touched.iter().map(|&node| node as usize);
        (0..end.min(self.touched_before as usize)).chain(listed.filter(move |&node| node < end))
    }

    pub fn clear(&mut self) {
        for node in self.touched.drain(..) {
            self.states[node as usize] = 0;
        }
        self.states[..std::mem::take(&mut self.touched_before) as usize].fill(0);
        self.stale.clear();
        self.descent.clear();
        self.unevaluated.clear();
    }
}
