//! A set of nodes, in which the neighbours of a node are quick to find.

use moi_model::Result;
use moi_model::memory::filled;

use super::network::Id;

/// A bit for each node.
#[derive(Default)]
pub struct NodeSet {
    words: Vec<u64>,
}

impl NodeSet {
    /// An empty set with room for so many nodes. The searches may go beyond those.
    pub fn new(nodes: usize) -> Result<Self> {
        let words = filled(0, nodes.div_ceil(64))?;
        Ok(Self { words })
    }

    pub fn contains(&self, node: Id) -> bool {
        self.words[node as usize / 64] & 1 << (node % 64) != 0
    }

    #[inline]
    pub fn insert(&mut self, node: Id) {
        self.words[node as usize / 64] |= 1 << (node % 64);
    }

    /// Inserts a node after all members, and makes room for it.
    #[inline]
    pub fn push(&mut self, node: Id) {
        self.words.resize(node as usize / 64 + 1, 0);
        self.insert(node);
    }

    #[inline]
    pub fn remove(&mut self, node: Id) {
        self.words[node as usize / 64] &= !(1 << (node % 64));
    }

    pub fn clear(&mut self) {
        self.words.fill(0);
    }

    /// The first member from `start` on, unless that is at `end` or later.
    #[inline]
    pub fn first_between(&self, start: Id, end: Id) -> Option<Id> {
        let mut word = start as usize / 64;
        let mut bits = self.words.get(word)? & u64::MAX << (start % 64);
        while bits == 0 {
            word += 1;
            bits = *self.words.get(word).filter(|_| word * 64 < end as usize)?;
        }
        Some(word as Id * 64 + bits.trailing_zeros()).filter(|&node| node < end)
    }

    #[inline]
    pub fn last_before(&self, end: Id) -> Option<Id> {
        let last = end.min(self.words.len() as Id * 64).checked_sub(1)?;
        let mut word = last as usize / 64;
        let mut bits = self.words[word] & u64::MAX >> (63 - last % 64);
        while bits == 0 {
            word = word.checked_sub(1)?;
            bits = self.words[word];
        }
        Some(word as Id * 64 + bits.ilog2())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_are_those_of_a_plain_search() {
        // The searches go more than a word beyond the last member.
        const NODES: Id = 330;
        let members = [0, 5, 63, 64, 200, 255];
        let mut set = NodeSet::default();
        for node in members {
            set.push(node);
        }
        set.insert(130);
        set.remove(130);
        for end in 0..=NODES {
            let before = || members.into_iter().filter(|&node| node < end);
            assert_eq!(set.last_before(end), before().next_back());
            for start in 0..=end {
                let first = before().find(|&node| node >= start);
                assert_eq!(set.first_between(start, end), first);
            }
        }
    }
}
