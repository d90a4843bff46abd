//! One bound on the memory and the work of a whole file, whose few bytes can ask for any amount of both.
//!
//! Its items are tokens, variables, operators, steps of evaluation, and entries of lists, sets and matrices (sparse
//! ones in full). They limit `det`, which is expanded by minors, to order 19. Toward the limit on nesting, `Prob`
//! counts as two levels, and the count carries on into a file that is called or input.

use std::cell::Cell;

use moi_model::Result;
use moi_model::limits::{self, Limits};

/// A small record, such as a number with its range, in a list that may double.
const BYTES_PER_ITEM: usize = 48;

/// What a short list counts as, for the least room that it takes.
pub const LIST_ITEMS: usize = 4;

/// An item is a token, an entry, a cell, a variable, a node or a step. What is much larger counts as several.
pub struct FileBudget(Cell<limits::Budget>);

impl FileBudget {
    pub fn new(limits: &Limits, file_size: usize) -> Self {
        Self(Cell::new(limits.budget(file_size, BYTES_PER_ITEM)))
    }

    /// Allows as much as one file of this size may ask for.
    pub fn raise(&self, limits: &Limits, total_size: usize) {
        let mut budget = self.0.get();
        budget.raise_to(limits.budget(total_size, BYTES_PER_ITEM));
        self.0.set(budget);
    }

    fn after(&self, items: usize) -> Result<limits::Budget> {
        let mut budget = self.0.get();
        budget.spend(items, "the file").map(|()| budget)
    }

    /// Comes before the allocation or the work.
    pub fn charge(&self, items: usize) -> Result<()> {
        self.after(items).map(|budget| self.0.set(budget))
    }

    pub fn charge_each(&self, count: usize, items: usize) -> Result<()> {
        self.charge(count.saturating_mul(items))
    }

    /// Fails at once where steps that are charged one by one would fail later.
    pub fn foresee(&self, items: usize) -> Result<()> {
        self.after(items).map(drop)
    }
}
