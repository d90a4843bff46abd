//! What a program over many terms has beside its graph: the results to add to memory, and the constants.

use std::cell::RefCell;
use std::sync::Arc;

use moi_model::op::Algebra;
use moi_model::{Result, ensure};
use rustc_hash::FxHashMap;

use crate::compile::dag::{Dag, MAX_COLUMN_SEARCH, Node, NodeId};
use crate::compile::symbol::{Scaled, Symbol};
use crate::program::{Address, LANES, Table};

/// Values to add or store. Each has an address for every term, and all its addresses are in one space.
#[derive(Default)]
pub struct Scatters {
    pub(super) values: Vec<Scaled>,
    /// Those of the first value, then those of the next.
    pub(super) addresses: Vec<Address>,
    /// So many values at the start are the first to reach their places.
    pub(super) stores: usize,
    /// For a first and a last address, the latest value that has them.
    positions: FxHashMap<[Address; 2], usize>,
}

impl Scatters {
    /// Values with the same addresses are summed, except on a tape, where that would save nothing.
    pub fn push(&mut self, value: Symbol, addresses: impl Iterator<Item = Address>) {
        if !value.is_zero() {
            self.add(value, addresses);
        }
    }

    /// The same for the first value of some places, which are then stored to before any other value is added.
    pub(super) fn push_first(&mut self, value: Symbol, addresses: impl Iterator<Item = Address>) {
        let (position, front) = (self.add(value, addresses), self.stores);
        let terms = self.terms();
        if position > front {
            self.values.swap(front, position);
            let (before, own) =
                self.addresses[..(position + 1) * terms].split_at_mut(position * terms);
            let other = &mut before[front * terms..][..terms];
            own.swap_with_slice(other);
            self.positions.insert([own[0], own[terms - 1]], position);
            self.positions.insert([other[0], other[terms - 1]], front);
        }
        self.stores += 1;
    }

    /// Returns the position of the value, or of its sum.
    fn add(&mut self, value: Symbol, addresses: impl Iterator<Item = Address>) -> usize {
        let start = self.addresses.len();
        self.addresses.extend(addresses);
        let own = &self.addresses[start..];
        if own.len() > 1 {
            if let Some(position) = self.position_of(own, 0) {
                let earlier = Symbol {
                    value: self.values[position],
                    ..value
                };
                self.values[position] = earlier.plus(value).value;
                self.addresses.truncate(start);
                return position;
            }
            self.positions
                .insert([own[0], own[own.len() - 1]], self.values.len());
        }
        self.values.push(value.value);
        self.values.len() - 1
    }

    /// The value whose addresses are `shift` places after these.
    pub(super) fn position_of(&self, addresses: &[Address], shift: usize) -> Option<usize> {
        let ends = [addresses[0], addresses[addresses.len() - 1]];
        let position = *self.positions.get(&ends.map(|end| end.plus(shift)))?;
        let known = &self.addresses[position * addresses.len()..][..addresses.len()];
        let shifted = addresses.iter().map(|address| address.plus(shift));
        shifted.eq(known.iter().copied()).then_some(position)
    }

    /// There must be a value.
    pub(super) fn terms(&self) -> usize {
        self.addresses.len() / self.values.len()
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.values.iter().map(|value| value.node)
    }
}

/// The constants that differ between terms, a column each.
#[derive(Default)]
pub struct ConstantColumns(Vec<f64>);

impl ConstantColumns {
    /// The symbol for a constant with a value for each term. If all are the same, it is a literal. Equal columns are
    /// kept once.
    pub fn symbol<'d>(
        &mut self,
        dag: &'d RefCell<Dag>,
        values: impl Iterator<Item = f64> + Clone,
    ) -> Result<Symbol<'d>> {
        let first = values.clone().next().expect("a group has a term");
        if values
            .clone()
            .all(|value| value.to_bits() == first.to_bits())
        {
            return Ok(Symbol::literal(dag, first));
        }
        let start = self.0.len();
        let fits = start < Address::SPACE;
        ensure!(
            fits,
            Limit,
            "the terms of one shape have too many constants"
        );
        self.0.extend(values);
        // Spare lanes get a value that is in use, so that they stay in the functions' domains.
        self.0.resize(self.0.len().next_multiple_of(LANES), first);

        let (earlier, own) = self.0.split_at(start);
        let is_same = |column: &[f64]| {
            column
                .iter()
                .zip(own)
                .all(|(a, b)| a.to_bits() == b.to_bits())
        };
        let mut latest = earlier.rchunks(own.len()).take(MAX_COLUMN_SEARCH);
        let offset = match latest.position(is_same) {
            Some(back) => {
                let offset = start - (back + 1) * own.len();
                self.0.truncate(start);
                offset
            }
            None => start,
        };
        Ok(Symbol::leaf(dag, Node::Constants(offset as u32)))
    }

    pub fn finish(self) -> Arc<Table> {
        Arc::new(self.0.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_constant_that_differs_gets_a_column() {
        let dag = Dag::new();
        let mut columns = ConstantColumns::default();
        let mut literal = |values: [f64; 2]| {
            columns
                .symbol(&dag, values.into_iter())
                .unwrap()
                .as_literal()
        };
        assert_eq!(
            (literal([5.0, 5.0]), literal([2.0, 3.0])),
            (Some(5.0), None)
        );
        assert_eq!(**columns.finish(), [2.0, 3.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0]);
    }
}
