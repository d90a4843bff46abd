//! Packs the addresses of a gather or a scatter.
//!
//! In: an address for each term, those of a block all in one space. Out: runs in even steps if they are long enough,
//! or else a table.

use std::sync::Arc;

use crate::program::{Address, AddressColumn, Run};

/// Runs shorter than this on average are slower than a table.
const MIN_RUN: usize = 12;

pub fn column(addresses: &[Address], width: usize) -> AddressColumn {
    runs(addresses, width).unwrap_or_else(|| AddressColumn::Table(addresses.into()))
}

/// The same for addresses that several passes gather from, and whose table they share.
pub fn shared_column(addresses: &Arc<[Address]>, width: usize) -> AddressColumn {
    runs(addresses, width).unwrap_or_else(|| AddressColumn::Table(addresses.clone()))
}

fn runs(addresses: &[Address], width: usize) -> Option<AddressColumn> {
    let step_of = |pair: &[Address]| pair[1].offset() as i32 - pair[0].offset() as i32;
    let most_runs = addresses.len().div_ceil(MIN_RUN);
    let mut starts = vec![0];
    let mut runs = Vec::new();
    for mut block in addresses.chunks(width) {
        while let Some(&start) = block.first() {
            let step = block.get(..2).map_or(0, step_of);
            let len = 1 + block
                .windows(2)
                .take_while(|pair| step_of(pair) == step)
                .count();
            runs.push(Run {
                start,
                step,
                len: len as u32,
            });
            block = &block[len..];
        }
        starts.push(runs.len() as u32);
        if runs.len() > most_runs {
            return None;
        }
    }
    Some(AddressColumn::Runs { starts, runs })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::steps::work;

    #[test]
    fn a_run_ends_with_its_block() {
        let addresses: Vec<Address> = (0..40).map(|term| work(100 - 2 * term)).collect();
        let run = |start, len| Run {
            start: work(start),
            step: -2,
            len,
        };
        let (starts, runs) = (vec![0, 1, 2], vec![run(100, 32), run(36, 8)]);
        assert_eq!(column(&addresses, 32), AddressColumn::Runs { starts, runs });
    }

    #[test]
    fn irregular_addresses_are_a_table() {
        let addresses: Vec<Address> = (0..40).map(|term| work(term * term)).collect();
        assert!(matches!(column(&addresses, 32), AddressColumn::Table(_)));
    }
}
