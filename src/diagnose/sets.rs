//! Sets of rows that hang together.

use moi_model::Result;
use moi_model::memory::collected;

/// Of each kind, so many sets get a finding each. The last takes all that are left.
const MOST_SETS: usize = 10;

/// Items, of which some have been joined. This is union-find.
pub struct Groups(Vec<u32>);

impl Groups {
    pub fn new(count: usize) -> Result<Self> {
        collected(0..count as u32).map(Self)
    }

    /// The same item for all of one group.
    pub fn leader(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    pub fn join(&mut self, first: usize, second: usize) {
        let (first, second) = (self.leader(first), self.leader(second));
        self.0[first.max(second)] = first.min(second) as u32;
    }

    /// These items by their groups, each in the order given.
    pub fn split(&mut self, items: impl Iterator<Item = usize>) -> Result<Vec<Vec<usize>>> {
        let mut led = collected(items.map(|item| (self.leader(item), item)))?;
        led.sort_by_key(|item| item.0);
        collected(
            led.chunk_by(|a, b| a.0 == b.0)
                .map(|group| group.iter().map(|item| item.1).collect()),
        )
    }
}

/// The smallest first, each with the number of sets that it stands for.
pub fn few(mut sets: Vec<Vec<usize>>) -> Vec<(Vec<usize>, usize)> {
    sets.sort_by_key(Vec::len);
    let rest = sets.split_off(sets.len().min(MOST_SETS - 1));
    let mut merged = rest.concat();
    merged.sort_unstable();
    merged.dedup();
    let last = Some((merged, rest.len())).filter(|_| !rest.is_empty());
    sets.into_iter().map(|set| (set, 1)).chain(last).collect()
}
