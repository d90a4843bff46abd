//! Solves the linear systems of an interior-point method, and counts their negative eigenvalues.
//!
//! Such a *KKT matrix* has a row for each variable, and then one for each constraint, whose diagonal is mostly 0. It is
//! usually factorised with pivots that its values decide, which is slow. Here the order is fixed, a small *shift* of the
//! diagonal keeps the pivots from 0, and refinement removes the shift's error. The residual shows when that fails.
//! Then another shift is tried, and after that the factorisation with pivoting.

mod fixed_order;
mod matrix;
mod pivoting;
mod policy;
mod refine;

pub use fixed_order::FixedOrder;
use fixed_order::{Ordered, minimum_degree};
pub use matrix::{Entries, Triangle};
use policy::{State, Work};

#[derive(Debug)]
pub enum Fault {
    Memory,
    Other,
}

impl From<faer::sparse::FaerError> for Fault {
    fn from(_: faer::sparse::FaerError) -> Self {
        Self::Memory
    }
}

fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, Fault> {
    let mut items = Vec::new();
    items.try_reserve_exact(len).map_err(|_| Fault::Memory)?;
    items.resize(len, value);
    Ok(items)
}

/// feral and faer end the process if they cannot allocate, so the room that they may need is tried first.
fn check_room(bytes: usize) -> Result<(), Fault> {
    let mut room = Vec::<u8>::new();
    room.try_reserve_exact(bytes).map_err(|_| Fault::Memory)?;
    std::hint::black_box(room);
    Ok(())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Inertia {
    Singular,
    /// The number of negative eigenvalues. Ipopt wants one for each constraint.
    Negative(usize),
}

/// All that follows from the pattern, and the state of the solve that uses it.
pub struct System {
    ordered: Ordered,
    constraints: usize,
    fixed_order: FixedOrder,
    state: Option<State>,
}

impl System {
    /// The last so many rows are constraints. With more than there are rows, every factorisation pivots.
    pub fn new(entries: &Entries, constraints: usize) -> Result<Self, Fault> {
        let places = minimum_degree(entries)?;
        let moved = entries
            .places()
            .map(|(row, column)| (places[row as usize], places[column as usize]));
        let (fixed_order, triangle, slots) = FixedOrder::new(entries.size, moved)?;
        Ok(Self {
            ordered: Ordered {
                places,
                has_slack: triangle.find_slacks()?,
                triangle,
                slots,
            },
            constraints,
            fixed_order,
            state: None,
        })
    }

    pub fn has_pattern(&self, entries: &Entries, constraints: usize) -> bool {
        let Ordered {
            places,
            triangle,
            slots,
            ..
        } = &self.ordered;
        let is_kept = |((row, column), &slot): ((u32, u32), _)| {
            triangle.has_at(slot, (places[row as usize], places[column as usize]))
        };
        (entries.size, entries.rows.len(), constraints)
            == (places.len(), slots.len(), self.constraints)
            && entries.places().zip(slots).all(is_kept)
    }

    pub fn forget_values(&mut self) {
        self.state = self
            .state
            .take()
            .and_then(|state| state.for_next_solve(&self.ordered));
        self.fixed_order.forget_values();
    }

    fn work<'a>(&'a mut self, values: &'a mut [f64]) -> Result<Work<'a>, Fault> {
        let state = match self.state.take() {
            Some(state) => state,
            None => State::new(&self.ordered)?,
        };
        Ok(Work {
            ordered: &self.ordered,
            constraints: self.constraints,
            fixed_order: &mut self.fixed_order,
            state: self.state.insert(state),
            values: &mut values[..self.ordered.triangle.rows.len()],
        })
    }

    /// How many values the matrix has in its new order. The caller's array must have room for them.
    pub fn room_for_values(&self) -> usize {
        self.ordered.triangle.rows.len()
    }

    /// `values` begins with those of the entries that the system was made for. They are overwritten with the matrix in
    /// its new order, as a copy would be among the largest arrays of a solve.
    pub fn factorise(
        &mut self,
        values: &mut [f64],
        pivot_tolerance: f64,
    ) -> Result<Inertia, Fault> {
        let sums = self.fixed_order.room(self.ordered.triangle.rows.len())?;
        sums.fill(0.0);
        for (&slot, value) in self.ordered.slots.iter().zip(&*values) {
            sums[slot as usize] += value;
        }
        values[..sums.len()].copy_from_slice(sums);
        self.work(values)?.factorise(pivot_tolerance)
    }

    /// `values` is as `factorise` has left it.
    pub fn solve(&mut self, values: &mut [f64], right_side: &mut [f64]) -> Result<(), Fault> {
        self.work(values)?.solve(right_side)
    }
}

#[cfg(test)]
mod tests;
