//! The connected components of a graph whose edges come one at a time.

use crate::Result;
use crate::memory::collected;

/// Items, of which some have been joined. This is union-find.
#[derive(Clone)]
pub struct Components(Vec<u32>);

impl Components {
    pub fn new(count: usize) -> Result<Self> {
        collected(0..count as u32).map(Self)
    }

    /// The first item of its component.
    #[inline]
    pub fn leader(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    #[inline]
    pub fn join(&mut self, first: usize, second: usize) {
        let (first, second) = (self.leader(first), self.leader(second));
        self.0[first.max(second)] = first.min(second) as u32;
    }

    /// These items by their components, each in the order given.
    pub fn split(&mut self, items: impl Iterator<Item = usize>) -> Result<Vec<Vec<usize>>> {
        let mut led = collected(items.map(|item| (self.leader(item), item)))?;
        led.sort_by_key(|item| item.0);
        collected(
            led.chunk_by(|a, b| a.0 == b.0)
                .map(|component| component.iter().map(|item| item.1).collect()),
        )
    }
}
