//! One bound on the memory and the work of a whole file, whose few bytes can ask for any amount of both.

use std::cell::Cell;

use crate::error::{Result, ensure};
use crate::model::MAX_COUNT;

/// What a short list counts as, for the least room that it takes.
pub const LIST_ITEMS: usize = 4;

/// An item is a token, an entry, a cell, a variable, a node or a step. What is much larger counts as several.
pub struct Budget {
    limit: usize,
    left: Cell<usize>,
}

impl Budget {
    pub fn new(max_items: usize) -> Self {
        let limit = max_items.min(MAX_COUNT);
        Self { limit, left: Cell::new(limit) }
    }

    /// Comes before the allocation or the work.
    pub fn charge(&self, items: usize) -> Result<()> {
        self.foresee(items).map(|()| self.left.set(self.left.get() - items))
    }

    pub fn charge_each(&self, count: usize, items: usize) -> Result<()> {
        self.charge(count.saturating_mul(items))
    }

    /// Fails at once where steps that are charged one by one would fail later.
    pub fn foresee(&self, items: usize) -> Result<()> {
        ensure!(items <= self.left.get(), Limit, "the file expands to more than {} items", self.limit);
        Ok(())
    }
}
