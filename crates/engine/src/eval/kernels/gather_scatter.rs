//! Moves the numbers of a block between scattered places and lanes.
//!
//! In: a column of addresses, and a block. Out: a *gather* copies the number at each term's address into its lane, and
//! fills the spare lanes with the last term. A *scatter* adds a multiple of each term's lane to its address, which
//! several terms may share, or stores it at a place that nothing has written yet. Neither touches an address for a spare lane.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::blocks::BlockOfTerms;
use super::linear::{add_scaled, store_scaled, sum};
use super::memory::{Memory, load, prefetch_after, repeat_last, store};
use crate::program::{Address, AddressColumn, LANES, Run};

/// # Safety
///
/// The column has exactly `block.len` addresses for this block, all readable in `memory`. As many numbers, rounded up
/// to whole vectors, are writable at `to`.
#[inline(always)]
pub unsafe fn gather<S: Simd>(
    simd: S,
    column: &AddressColumn,
    block: BlockOfTerms,
    memory: &Memory,
    to: *mut f64,
) {
    match column {
        AddressColumn::Table(addresses) => {
            let addresses = &addresses[block.first..][..block.len];
            gather_listed(memory.origin_of(addresses), addresses, to);
        }
        AddressColumn::Runs { starts, runs } => {
            let mut to = to;
            for run in runs_of(block, starts, runs) {
                let len = run.len as usize;
                gather_run(simd, memory.at(run.start), run.step, to, len);
                to = to.add(len);
            }
        }
    }
    repeat_last(to, block.len);
}

/// `is_first` is that of [`Instruction::Scatter`](crate::program::Instruction::Scatter).
///
/// # Safety
///
/// The column has exactly `block.len` addresses for this block. All are readable and writable in `memory`, and no other
/// thread uses them. As many numbers are readable at `from`.
#[inline(always)]
pub unsafe fn scatter<S: Simd>(
    simd: S,
    from: *const f64,
    factor: f64,
    (column, is_first): (&AddressColumn, bool),
    block: BlockOfTerms,
    memory: &Memory,
) {
    match column {
        AddressColumn::Table(addresses) => {
            let addresses = &addresses[block.first..][..block.len];
            scatter_listed(from, factor, memory.origin_of(addresses), addresses);
        }
        AddressColumn::Runs { starts, runs } => {
            let mut from = from;
            for run in runs_of(block, starts, runs) {
                let to = memory.at(run.start);
                let len = run.len as usize;
                if block.is_streamed && run.step != 0 {
                    prefetch_after(to, run.step as isize, len);
                }
                match run.step {
                    1 if is_first => store_scaled(simd, from, factor, to, len),
                    step if is_first => store_strided(from, factor, to, step as isize, len),
                    0 => *to += factor * sum(simd, from, len),
                    1 => add_scaled(simd, from, factor, to, len),
                    step => scatter_strided(from, factor, to, step as isize, len),
                }
                from = from.add(len);
            }
        }
    }
}

#[inline(always)]
pub fn runs_of<'c>(block: BlockOfTerms, starts: &[u32], runs: &'c [Run]) -> &'c [Run] {
    let first = starts[block.number] as usize;
    let end = starts[block.number + 1] as usize;
    &runs[first..end]
}

/// # Safety
///
/// `from + i·step` is readable and `to + i` is writable, for each `i` below `len`.
#[inline(always)]
unsafe fn gather_run<S: Simd>(simd: S, from: *const f64, step: i32, to: *mut f64, len: usize) {
    let is_in_vectors = matches!(step, 0 | 1) && len >= LANES;
    if !is_in_vectors {
        return gather_strided(from, step as isize, to, len);
    }
    // The last vector ends with the run, so it may overlap the one before it.
    let last = len - LANES;
    for lane in (0..last).step_by(LANES).chain([last]) {
        let vector = if step == 0 {
            f64x8::splat(simd, *from)
        } else {
            load(simd, from.add(lane))
        };
        store(vector, to.add(lane));
    }
}

// These loops move single numbers: gather and scatter instructions are no faster, and on some processors far slower.
// They take so many lanes at a time, which they then load or store together.
const AT_ONCE: usize = 4;

/// # Safety
///
/// Each place from `place` is readable, for the lanes below `len`, and as many numbers are writable at `to`.
#[inline(always)]
unsafe fn gather_each(place: impl Fn(usize) -> *const f64, to: *mut f64, len: usize) {
    for first in (0..len / AT_ONCE).map(|number| number * AT_ONCE) {
        let values: [f64; AT_ONCE] = std::array::from_fn(|lane| *place(first + lane));
        *to.add(first).cast() = values;
    }
    for lane in len - len % AT_ONCE..len {
        *to.add(lane) = *place(lane);
    }
}

/// # Safety
///
/// Each place from `place` is readable and writable, for the lanes below `len`, and as many numbers are readable at
/// `from`.
#[inline(always)]
unsafe fn scatter_each(
    from: *const f64,
    factor: f64,
    place: impl Fn(usize) -> *mut f64,
    len: usize,
) {
    for first in (0..len / AT_ONCE).map(|number| number * AT_ONCE) {
        let values: [f64; AT_ONCE] = *from.add(first).cast();
        for (lane, addend) in values.map(|value| factor * value).into_iter().enumerate() {
            *place(first + lane) += addend;
        }
    }
    for lane in len - len % AT_ONCE..len {
        *place(lane) += factor * *from.add(lane);
    }
}

/// # Safety
///
/// As for [`gather_each`], with a place at each address from `origin`.
#[inline(never)]
unsafe fn gather_listed(origin: *const f64, addresses: &[Address], to: *mut f64) {
    let place = |lane: usize| origin.wrapping_add(addresses.get_unchecked(lane).number());
    gather_each(place, to, addresses.len());
}

/// # Safety
///
/// As for [`gather_each`], with the places `from + lane·step`.
#[inline(never)]
unsafe fn gather_strided(from: *const f64, step: isize, to: *mut f64, len: usize) {
    gather_each(|lane| from.offset(lane as isize * step), to, len);
}

/// # Safety
///
/// As for [`scatter_each`], with a place at each offset from `origin`.
#[inline(never)]
pub unsafe fn scatter_listed(
    from: *const f64,
    factor: f64,
    origin: *mut f64,
    offsets: &[impl Offset],
) {
    let place = |lane: usize| origin.wrapping_add(offsets.get_unchecked(lane).get());
    scatter_each(from, factor, place, offsets.len());
}

/// # Safety
///
/// As for [`scatter_each`], with the places `to + lane·step`.
#[inline(never)]
unsafe fn scatter_strided(from: *const f64, factor: f64, to: *mut f64, step: isize, len: usize) {
    scatter_each(from, factor, |lane| to.offset(lane as isize * step), len);
}

/// # Safety
///
/// As for [`scatter_strided`].
#[inline(never)]
unsafe fn store_strided(from: *const f64, factor: f64, to: *mut f64, step: isize, len: usize) {
    for lane in 0..len {
        *to.offset(lane as isize * step) = factor * *from.add(lane) + 0.0;
    }
}

/// An item of a list of places.
pub trait Offset: Copy {
    fn get(self) -> usize;
}

impl Offset for u32 {
    fn get(self) -> usize {
        self as usize
    }
}

impl Offset for Address {
    fn get(self) -> usize {
        self.number()
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{UNSET, assert_output, assert_same, numbers, run_everywhere};
    use super::*;
    use crate::program::{Addend, Blocks, Instruction, RECORD_LENGTHS, Space, Step};
    use crate::testing::steps::{out, program, scatter, work, workspace_lanes};

    /// The length of both arrays. Place `i` starts as `i` in the workspace, and as `-i` in the output.
    const PLACES: usize = 200;
    /// Where in the workspace the lanes are. The columns stay below.
    const FIRST_LANE: usize = 152;
    const WIDTH: usize = 24;

    /// A column for blocks of [`WIDTH`] terms, and the address of each term.
    type Case = (AddressColumn, Vec<Address>);

    /// From the start, step and length of each run of each block.
    fn runs(blocks: &[&[(Address, i32, u32)]]) -> Case {
        let mut starts = vec![0];
        let mut runs = Vec::new();
        let mut addresses = Vec::new();
        for &block in blocks {
            for &(start, step, len) in block {
                runs.push(Run { start, step, len });
                addresses.extend((0..len as i32).map(|lane| start.plus((lane * step) as usize)));
            }
            starts.push(runs.len() as u32);
        }
        (AddressColumn::Runs { starts, runs }, addresses)
    }

    /// Two blocks in different spaces. Each has some addresses more than once.
    fn table() -> Case {
        let spaces = [Space::Output, Space::Workspace];
        let address = |term: usize| spaces[term / WIDTH].at(term * term % 13);
        let addresses: Vec<Address> = (0..35).map(address).collect();
        (AddressColumn::Table(addresses.clone().into()), addresses)
    }

    fn cases() -> Vec<Case> {
        let mut cases = vec![table()];
        for step in [0, 1, 2, -1, -3] {
            for len in [1, 7, 8, 9, 16, 19, 24] {
                cases.push(runs(&[&[(out(70), step, len)]]));
            }
        }
        let first_block = [(work(3), 1, 11), (work(5), 0, 9), (work(6), -2, 4)];
        let second_block = [(out(0), 5, 2), (out(40), 1, 9)];
        cases.push(runs(&[&first_block, &second_block]));
        cases
    }

    fn arrays() -> [Vec<f64>; 2] {
        [1.0, -1.0].map(|sign| numbers(PLACES, |at| sign * at as f64))
    }

    fn steps(terms: usize, instruction: Instruction) -> Vec<Step> {
        vec![Step::Blocks(Blocks {
            width: WIDTH,
            ..program(terms, vec![instruction])
        })]
    }

    #[test]
    fn a_gather_reads_each_address_and_repeats_the_last_in_the_spare_lanes() {
        for (from, addresses) in cases() {
            let mut before = arrays();
            before[0][FIRST_LANE..].fill(UNSET);
            let terms = addresses.len();
            let mut after = before[0].clone();
            for lane in 0..terms.next_multiple_of(LANES) {
                let address = addresses[lane.min(terms - 1)];
                after[FIRST_LANE + lane] = before[address.space() as usize][address.offset()];
            }
            let what = format!("{from:?}");
            let to = workspace_lanes(FIRST_LANE as u32);
            let steps = steps(terms, Instruction::Gather { from, to });
            for finished in run_everywhere(steps, &before[0], &before[1]) {
                let what = format!("{what}, {}", finished.machine);
                assert_same(&finished.workspace, &after, &what);
            }
        }
    }

    #[test]
    fn a_scatter_adds_each_term_to_its_record_and_no_spare_lane() {
        for len in RECORD_LENGTHS {
            for (to, addresses) in cases() {
                let before = arrays();
                let mut after = arrays();
                let factor = |place: usize| place as f64 - 2.5;
                for (lane, address) in addresses.iter().enumerate() {
                    for place in 0..len {
                        let addend = factor(place) * (FIRST_LANE + 2 * place + lane) as f64;
                        after[address.space() as usize][address.offset() + place] += addend;
                    }
                }
                let what = format!("{len} at {to:?}");
                let addend = |place| {
                    (
                        workspace_lanes((FIRST_LANE + 2 * place) as u32),
                        factor(place),
                    )
                };
                let addends: Vec<_> = (0..len).map(addend).collect();
                let steps = steps(addresses.len(), scatter(&addends, to));
                for finished in run_everywhere(steps, &before[0], &before[1]) {
                    let what = format!("{what}, {}", finished.machine);
                    assert_same(&finished.workspace, &after[0], &what);
                    assert_same(&finished.output, &after[1], &what);
                }
            }
        }
    }

    #[test]
    fn a_first_scatter_does_not_read_its_places() {
        for len in RECORD_LENGTHS {
            for step in [len, 5] {
                let (to, addresses) = runs(&[
                    &[(out(3), step as i32, 24)],
                    &[(out(3 + 24 * step), step as i32, 11)],
                ]);
                let mut after = vec![UNSET; PLACES];
                for (lane, address) in addresses.iter().enumerate() {
                    after[address.offset()..][..len].fill(0.0 - lane as f64);
                }
                let from = vec![
                    Addend {
                        lanes: workspace_lanes(0),
                        factor: -1.0
                    };
                    len
                ]
                .into();
                let steps = steps(
                    addresses.len(),
                    Instruction::Scatter {
                        from,
                        to,
                        is_first: true,
                    },
                );
                assert_output(steps, &arrays()[0], &[UNSET; PLACES], &after);
            }
        }
    }

    #[test]
    fn a_backward_run_may_end_at_the_start_of_its_array() {
        let (to, _) = runs(&[&[(out(4), -2, 3)]]);
        let steps = steps(3, scatter(&[(workspace_lanes(0), 1.0)], to));
        let after = [3.0, 0.0, 2.0, 0.0, 1.0];
        assert_output(steps, &[1.0, 2.0, 3.0], &[0.0; 5], &after);
    }
}
