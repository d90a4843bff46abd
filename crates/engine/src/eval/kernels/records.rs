//! Scatters to records, where each term adds to two or four places that lie side by side.
//!
//! In: the lanes and the factor for each place of a record, and a column of addresses. Out: the sums. A square of numbers is transposed in the processor's registers, so that each
//! record takes one load and one store. The records of different terms may overlap.

use fearless_simd::prelude::*;
use fearless_simd::{f64x2, f64x4};

use super::blocks::BlockOfTerms;
use super::gather_scatter::runs_of;
use super::linear::sum;
use super::memory::{Memory, prefetch_after};
use crate::program::AddressColumn;

/// # Safety
///
/// The column has exactly `block.len` addresses for this block. The `LEN` places from each are readable and writable in
/// `memory`, and no other thread uses them. A number for each term is readable at each of `from`. `LEN` is 2 or 4.
#[inline(always)]
pub unsafe fn scatter_records<S: Simd, const LEN: usize>(
    simd: S,
    mut from: [(*const f64, f64); LEN],
    (column, is_first): (&AddressColumn, bool),
    block: BlockOfTerms,
    memory: &Memory,
) {
    match column {
        AddressColumn::Table(addresses) => {
            let addresses = &addresses[block.first..][..block.len];
            let origin = memory.origin_of(addresses);
            let record = |lane: usize| origin.wrapping_add(addresses.get_unchecked(lane).number());
            add_records::<S, LEN, false>(simd, from, block.len, record);
        }
        AddressColumn::Runs { starts, runs } => {
            for run in runs_of(block, starts, runs) {
                let (first, step, len) =
                    (memory.at(run.start), run.step as isize, run.len as usize);
                if block.is_streamed && step != 0 {
                    prefetch_after(first, step, len);
                }
                let record = |lane: usize| first.offset(lane as isize * step);
                match is_first {
                    true => add_records::<S, LEN, true>(simd, from, len, record),
                    false if step == 0 => {
                        for (place, (lanes, factor)) in from.into_iter().enumerate() {
                            *first.add(place) += factor * sum(simd, lanes, len);
                        }
                    }
                    false => add_records::<S, LEN, false>(simd, from, len, record),
                }
                for (lanes, _) in &mut from {
                    *lanes = lanes.add(len);
                }
            }
        }
    }
}

/// # Safety
///
/// As for [`scatter_records`], with the first place of each term's record from `record`.
#[inline(always)]
unsafe fn add_records<S: Simd, const LEN: usize, const IS_FIRST: bool>(
    simd: S,
    from: [(*const f64, f64); LEN],
    terms: usize,
    record: impl Fn(usize) -> *mut f64,
) {
    macro_rules! scaled {
        ($vector:ident, $place:literal, $lane:expr) => {{
            let (lanes, factor) = from[..][$place];
            $vector::load_array_ref(simd, &*lanes.add($lane).cast()) * factor
        }};
    }
    macro_rules! add {
        ($vector:ident, $first:expr, $records:expr) => {
            for (lane, addend) in $records.into_iter().enumerate() {
                let places = record($first + lane).cast();
                let before = match IS_FIRST {
                    true => $vector::splat(simd, 0.0),
                    false => $vector::load_array_ref(simd, &*places),
                };
                (before + addend).store_array(&mut *places);
            }
        };
    }
    for square in 0..terms / LEN {
        let first = square * LEN;
        if LEN == 2 {
            let (one, two) = scaled!(f64x2, 0, first).interleave(scaled!(f64x2, 1, first));
            add!(f64x2, first, [one, two]);
        } else {
            let even = scaled!(f64x4, 0, first).interleave(scaled!(f64x4, 2, first));
            let odd = scaled!(f64x4, 1, first).interleave(scaled!(f64x4, 3, first));
            let (one, two) = even.0.interleave(odd.0);
            let (three, four) = even.1.interleave(odd.1);
            add!(f64x4, first, [one, two, three, four]);
        }
    }
    for lane in terms - terms % LEN..terms {
        for (place, (lanes, factor)) in from.into_iter().enumerate() {
            let to = record(lane).add(place);
            let before = if IS_FIRST { 0.0 } else { *to };
            *to = before + factor * *lanes.add(lane);
        }
    }
}
