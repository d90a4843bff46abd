//! Sets of lanes in one block, and how they are found.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::super::blocks::BlockOfTerms;
use super::super::gather_scatter::runs_of;
use super::super::memory::load;
use super::super::path::dispatch;
use crate::program::{Address, AddressColumn, LANES, MAX_BLOCK_WIDTH};

const _: () = assert!(MAX_BLOCK_WIDTH == u128::BITS as usize);

/// A bit for each lane.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct LaneSet(u128);

impl std::ops::BitOrAssign for LaneSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl LaneSet {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The lanes that are not finite, or smaller than `least`.
    ///
    /// # Safety
    ///
    /// `len` numbers, rounded up to whole vectors, are readable at `lanes`. There are from 1 to [`MAX_BLOCK_WIDTH`].
    #[inline(never)]
    pub unsafe fn suspects(level: Level, lanes: *const f64, len: usize, least: f64) -> Self {
        // There is no branch on the values, as no predictor could guess it.
        let mut fine = [0_u64; 2];
        dispatch!(level, |simd| {
            for (first, fine) in [0, 64].into_iter().zip(&mut fine) {
                for lane in (first..len.min(first + 64)).step_by(LANES) {
                    let size = load(simd, lanes.add(lane)).abs();
                    *fine |= (size.simd_ge(least) & size.simd_le(f64::MAX)).to_bitmask()
                        << (lane - first);
                }
            }
        });
        let terms = u128::MAX >> (MAX_BLOCK_WIDTH - len);
        Self(!(u128::from(fine[0]) | u128::from(fine[1]) << 64) & terms)
    }

    /// In order.
    #[inline(always)]
    pub fn for_each(self, mut work: impl FnMut(usize)) {
        for (first, mut bits) in [(0, self.0 as u64), (64, (self.0 >> 64) as u64)] {
            while bits != 0 {
                work(first + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }

    /// Reports each lane with its address in a column.
    #[inline(always)]
    pub fn for_each_address(
        self,
        column: &AddressColumn,
        block: BlockOfTerms,
        mut work: impl FnMut(usize, Address),
    ) {
        match column {
            AddressColumn::Table(addresses) => {
                self.for_each(|lane| work(lane, addresses[block.first + lane]));
            }
            AddressColumn::Runs { starts, runs } => {
                let mut runs = runs_of(block, starts, runs);
                let mut first = 0;
                self.for_each(|lane| {
                    while lane >= first + runs[0].len as usize {
                        first += runs[0].len as usize;
                        runs = &runs[1..];
                    }
                    work(
                        lane,
                        runs[0]
                            .start
                            .plus((runs[0].step as isize * (lane - first) as isize) as usize),
                    );
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suspects_are_found_among_the_terms_but_not_in_spare_lanes() {
        let mut values = [1.0; 72];
        (values[0], values[9], values[66], values[67]) = (f64::NAN, 0.0, f64::INFINITY, f64::NAN);
        let found = |least| {
            let mut lanes = Vec::new();
            // SAFETY: there are nine whole vectors.
            unsafe { LaneSet::suspects(Level::new(), values.as_ptr(), 67, least) }
                .for_each(|lane| lanes.push(lane));
            lanes
        };
        assert_eq!(
            (found(0.0), found(f64::MIN_POSITIVE)),
            (vec![0, 66], vec![0, 9, 66])
        );
    }
}
