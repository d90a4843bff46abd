//! What a run knows of each node, and what it has yet to visit.

use moi_model::Result;
use moi_model::memory::filled;
use moi_model::op::Interval;

use super::network::Id;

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
    /// A bit for each node that has a child with a new range.
    stale: Vec<u64>,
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
            stale: filled(0, nodes.div_ceil(64))?,
            ..Self::default()
        })
    }

    /// The nodes before `end` that may have a state.
    pub fn touched_below(&self, end: usize) -> impl Iterator<Item = usize> {
        let listed = self.touched.iter().map(|&node| node as usize);
        (0..end.min(self.touched_before as usize)).chain(listed.filter(move |&node| node < end))
    }

    pub fn is_stale(&self, node: Id) -> bool {
        self.stale[node as usize / 64] & 1 << (node % 64) != 0
    }

    pub fn clear(&mut self) {
        for node in self.touched.drain(..) {
            self.states[node as usize] = 0;
        }
        self.states[..std::mem::take(&mut self.touched_before) as usize].fill(0);
        self.stale.fill(0);
        self.descent.clear();
        self.unevaluated.clear();
    }

    #[inline]
    pub fn mark_stale(&mut self, node: Id) {
        self.stale[node as usize / 64] |= 1 << (node % 64);
    }

    /// Takes the first stale node from `start` on, unless that is at `end` or later.
    #[inline]
    pub fn take_stale(&mut self, start: Id, end: Id) -> Option<Id> {
        let mut word = start as usize / 64;
        let mut bits = self.stale.get(word)? & u64::MAX << (start % 64);
        while bits == 0 {
            word += 1;
            bits = *self.stale.get(word).filter(|_| word * 64 < end as usize)?;
        }
        let node = Some(word as Id * 64 + bits.trailing_zeros()).filter(|&node| node < end)?;
        self.stale[word] &= !(1 << (node % 64));
        Some(node)
    }

    pub fn last_stale_before(&self, end: Id) -> Option<Id> {
        let last = end.checked_sub(1)?;
        let mut word = last as usize / 64;
        let mut bits = self.stale[word] & u64::MAX >> (63 - last % 64);
        while bits == 0 {
            word = word.checked_sub(1)?;
            bits = self.stale[word];
        }
        Some(word as Id * 64 + bits.ilog2())
    }
}
