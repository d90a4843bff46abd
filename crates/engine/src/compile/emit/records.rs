//! Joins the scatters whose places lie side by side.
//!
//! In: values, each with an address for every term. Out: the same as records. The entries of a term in a row of the
//! Jacobian are usually neighbours, and the kernel adds to two or four neighbours at little more than the cost of one.

use super::Scatters;
use crate::compile::dag::NodeId;
use crate::compile::symbol::Scaled;
use crate::program::{Address, RECORD_LENGTHS};

/// One term in so many may be too close to the next.
const TERMS_PER_OVERLAP: usize = 4;

pub struct Records {
    /// Those of the first record, then those of the next.
    pub values: Vec<Scaled>,
    /// How many values each record has.
    pub lengths: Vec<usize>,
    /// So many records at the start are the first to reach their places.
    pub stores: usize,
    /// The first record's address for every term, then those of the next.
    pub addresses: Vec<Address>,
}

impl Records {
    /// There must be a value.
    pub fn new(scatters: Scatters) -> Self {
        let terms = scatters.terms();
        let column = |position: usize| &scatters.addresses[position * terms..][..terms];
        let positions = 0..scatters.values.len();
        let mut next: Vec<_> = positions
            .clone()
            .map(|at| scatters.position_of(column(at), 1))
            .collect();
        let mut is_first = vec![true; next.len()];
        for (position, successor) in next.iter_mut().enumerate() {
            let is_alike = |&at: &usize| (at < scatters.stores) == (position < scatters.stores);
            // Two values may have the same addresses, but only one can go on with the record.
            *successor = successor
                .filter(is_alike)
                .filter(|&at| std::mem::replace(&mut is_first[at], false));
        }

        // For each value that begins a record, the length of that.
        let mut lengths = vec![0; next.len()];
        let neighbours = |first: usize| std::iter::successors(Some(first), |&at| next[at]);
        for first in positions.filter(|&at| is_first[at]) {
            let chain: Vec<usize> = neighbours(first).collect();
            let longest = longest_record(column(first), chain.len());
            let mut rest = &chain[..];
            for length in RECORD_LENGTHS
                .into_iter()
                .filter(|&length| length <= longest)
            {
                let records = rest.chunks_exact(length);
                rest = records.remainder();
                records.for_each(|record| lengths[record[0]] = length);
            }
        }

        let Scatters {
            values: unordered,
            mut addresses,
            ..
        } = scatters;
        let mut values = Vec::with_capacity(unordered.len());
        let records = lengths
            .iter()
            .enumerate()
            .filter(|&(_, &length)| length > 0);
        for (number, (first, &length)) in records.enumerate() {
            values.extend(neighbours(first).take(length).map(|at| unordered[at]));
            addresses.copy_within(first * terms..(first + 1) * terms, number * terms);
        }
        let stores = lengths[..scatters.stores]
            .iter()
            .filter(|&&length| length > 0)
            .count();
        lengths.retain(|&length| length > 0);
        addresses.truncate(lengths.len() * terms);
        Self {
            values,
            lengths,
            stores,
            addresses,
        }
    }

    pub fn terms(&self) -> usize {
        self.addresses.len() / self.lengths.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.values.iter().map(|value| value.node)
    }
}

/// A record that overlaps the one before it in part has to wait long for that one's store, so few may.
fn longest_record(addresses: &[Address], neighbours: usize) -> usize {
    let is_apart = |length: usize| {
        let pairs = addresses.windows(2);
        let overlaps =
            pairs.filter(|pair| (1..length).contains(&pair[0].offset().abs_diff(pair[1].offset())));
        overlaps.count() * TERMS_PER_OVERLAP <= addresses.len()
    };
    let mut lengths = RECORD_LENGTHS.into_iter();
    lengths
        .find(|&length| length == 1 || (length <= neighbours && is_apart(length)))
        .unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::dag::Dag;
    use crate::compile::symbol::Symbol;
    use crate::testing::steps::out;

    /// Each record's values, if the value `first` goes to the places from `first` on, in even steps.
    fn records(firsts: &[usize], step: usize) -> Vec<Vec<f64>> {
        let (dag, mut scatters) = (Dag::new(), Scatters::default());
        for &first in firsts {
            let addresses = (0..20).map(|term| out(first + step * term));
            scatters.push(Symbol::literal(&dag, first as f64), addresses);
        }
        let records = Records::new(scatters);
        let mut values = records.values.iter().map(|value| value.scale);
        let take = |&length: &usize| values.by_ref().take(length).collect();
        records.lengths.iter().map(take).collect()
    }

    #[test]
    fn neighbours_make_the_longest_records_in_any_order() {
        let expected = [
            vec![7.0],
            vec![5.0, 6.0],
            vec![1.0, 2.0, 3.0, 4.0],
            vec![9.0],
        ];
        assert_eq!(records(&[3, 7, 5, 1, 2, 9, 4, 6], 10), expected);
    }

    #[test]
    fn a_record_is_no_longer_than_the_step_to_the_next() {
        assert_eq!(records(&[1, 2, 3, 4], 2), [[1.0, 2.0], [3.0, 4.0]]);
        assert_eq!(records(&[1, 2], 1), [[1.0], [2.0]]);
        assert_eq!(records(&[1, 2], 0), [[1.0, 2.0]]);
    }

    #[test]
    fn values_with_the_same_addresses_are_summed() {
        assert_eq!(records(&[5, 8, 5], 1), [[10.0], [8.0]]);
    }
}
