//! Divides a large vector program into shares that can run at the same time.
//!
//! In: the addresses that the terms add to. Out: the same, changed so that no share writes a place that another one
//! touches.
//!
//! The shares depend on the program alone, and one thread runs the very same ones. So the order of every sum, and with
//! it every bit of the result, is the same for any number of threads.

use moi_model::Result;
use rustc_hash::FxHashMap;

use super::Emitter;
use super::records::Records;
use crate::program::{Address, MAX_SHARES, MIN_SHARE, RECORD_LENGTHS, share_of};

/// The shares that so much work is worth. It is a power of two, so that the usual numbers of threads get equal loads.
pub fn count(work: usize) -> usize {
    1 << (work / MIN_SHARE).clamp(1, MAX_SHARES).ilog2()
}

/// An addition that has to follow the step.
pub struct Merge {
    pub to: Address,
    pub from: Address,
}

impl Emitter<'_> {
    /// A block that would add to a place of another share is *diverted* to places of its own instead.
    ///
    /// The spare lanes of the last block read `spare_places`. Those may be the first sums of the very layer that is
    /// being written, so they belong to the last share from the start.
    pub(super) fn separate(
        &mut self,
        records: &mut Records,
        spare_places: &[Address],
        width: usize,
        shares: usize,
    ) -> Result<Vec<Merge>> {
        let terms = records.terms();
        let mut owners = Owners::new(&records.addresses);
        for &place in spare_places {
            owners.give_if_written(place, shares as u8 - 1);
        }

        let mut merges = Vec::new();
        for share in 0..shares {
            let blocks = share_of(terms.div_ceil(width), share, shares);
            let own_terms = blocks.start * width..terms.min(blocks.end * width);
            let mut diverted = Vec::new();
            for (column, &len) in records.addresses.chunks_mut(terms).zip(&records.lengths) {
                let blocks = column[own_terms.clone()].chunks_mut(width);
                let lost = blocks.filter(|block| !owners.claim(block, len, share as u8));
                diverted.extend(lost.map(|block| (block, len)));
            }

            // The places of each distinct record, and where it begins among them.
            let mut contested = Vec::new();
            let mut firsts = FxHashMap::default();
            for (block, len) in &diverted {
                for &address in block.iter() {
                    if *firsts.entry((address, *len)).or_insert(contested.len()) == contested.len()
                    {
                        contested.extend((0..*len).map(|at| address.plus(at)));
                    }
                }
            }
            let own = self.layout.reserve(contested.len())?;
            self.zero(own, contested.len())?;
            for (block, len) in diverted {
                for address in block {
                    *address = own.plus(firsts[&(*address, len)]);
                }
            }
            let numbered = contested.into_iter().enumerate();
            merges.extend(numbered.map(|(at, to)| Merge {
                to,
                from: own.plus(at),
            }));
        }
        Ok(merges)
    }
}

/// The share that each place belongs to. For each space, the table covers the offsets from `lowest` on that are written.
struct Owners {
    lowest: [usize; 2],
    shares: [Vec<Option<u8>>; 2],
}

impl Owners {
    fn new(addresses: &[Address]) -> Self {
        let mut lowest = [usize::MAX; 2];
        let mut ends = [0; 2];
        for address in addresses {
            let space = address.space() as usize;
            lowest[space] = lowest[space].min(address.offset());
            ends[space] = ends[space].max(address.offset() + RECORD_LENGTHS[0]);
        }
        let shares = [0, 1].map(|space| vec![None; ends[space].saturating_sub(lowest[space])]);
        Self { lowest, shares }
    }

    fn give_if_written(&mut self, place: Address, share: u8) {
        let space = place.space() as usize;
        let at = place.offset().checked_sub(self.lowest[space]);
        if let Some(owner) = at.and_then(|at| self.shares[space].get_mut(at)) {
            *owner = Some(share);
        }
    }

    /// Gives the `len` places from each of these addresses to a share, or none if one belongs to another.
    fn claim(&mut self, block: &[Address], len: usize, share: u8) -> bool {
        let space = block[0].space() as usize;
        let (lowest, owners) = (self.lowest[space], &mut self.shares[space]);
        let first_of = |address: &Address| address.offset() - lowest;
        let is_own = |owner: &Option<u8>| owner.is_none_or(|owner| owner == share);
        let is_free = block
            .iter()
            .all(|address| owners[first_of(address)..][..len].iter().all(is_own));
        if is_free {
            for at in 0..len {
                block
                    .iter()
                    .for_each(|address| owners[first_of(address) + at] = Some(share));
            }
        }
        is_free
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Layout, Scatters};
    use super::*;
    use crate::compile::dag::Dag;
    use crate::compile::symbol::Symbol;
    use crate::testing::steps::work;

    /// The places that need a merge, if 16 terms in two shares add to these.
    fn contested(place: impl Fn(usize) -> usize, spare_places: &[Address]) -> Vec<usize> {
        let (layout, dag) = (Layout::new(100, Default::default()), Dag::new());
        let mut scatters = Scatters::default();
        scatters.push(Symbol::literal(&dag, 1.0), (0..16).map(place).map(work));
        let merges = Emitter::new(&layout)
            .separate(&mut Records::new(scatters), spare_places, 8, 2)
            .unwrap();
        merges.iter().map(|merge| merge.to.offset()).collect()
    }

    #[test]
    fn only_a_block_that_meets_another_share_is_diverted() {
        assert_eq!(contested(|term| term, &[]), []);
        assert_eq!(contested(|_| 5, &[]), [5]);
    }

    #[test]
    fn the_first_share_keeps_off_what_the_spare_lanes_read() {
        assert_eq!(
            contested(|term| 20 + term / 4, &[work(19), work(20)]),
            [20, 21]
        );
    }
}
