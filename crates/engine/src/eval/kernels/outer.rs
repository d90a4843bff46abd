//! Sums of outer products, which make the dense parts of a Hessian.
//!
//! In: panels, and some of their shares. Out: for each line `(i, stretch)` of those shares, the sum over its panel's
//! products of `left[i] · scale · right[j]`, added to place `j` of the stretch.
//!
//! A *tile* of a few vectors is summed over many products in the processor's registers, and is then added to memory
//! once. The right vectors are read in whole vectors for that, but no spare lane is added. Neighbouring lines with the
//! same number of vectors make a *band*, whose tiles have a part of each line, so that one load serves them all. Any
//! other line is cut into tiles of its own.
//!
//! Which lines make a band depends on the shares that a thread runs. No result does: each lane has the same operations
//! in either kind of tile, and the lines of one panel add to different rows.

use std::hint::black_box;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x4, f64x8};

use super::linear::{add_partial, add_scaled, store_scaled};
use super::memory::{Memory, load, store};
use super::path::{dispatch, has_fused_multiply_add, has_wide_registers};
use crate::program::{Factors, LANES, Panels, Space, Stretch};

/// So many products are summed at a time. Their right vectors then stay in the cache from line to line.
const DEPTH: usize = 64;
/// The vectors of a tile of one line. Their sums do not wait for each other, and take half of the 16 registers of AVX2.
const TILE_VECTORS: usize = 4;
/// The lines of a band. Its tiles take as many registers as those of one line, and a triangle, which has [`LANES`]
/// lines for each number of vectors, divides into whole bands.
const BAND_LINES: usize = 4;

/// Some products of a panel, and its lines.
type PanelPart<'p> = (&'p [Factors], &'p [(u32, Stretch)]);

/// Runs some products of one panel, in all shares. It clears nothing.
///
/// # Safety
///
/// As for [`run`], and the part is of these panels.
#[inline(never)]
pub unsafe fn run_part(level: Level, panels: &Panels, part: PanelPart, memory: &Memory) {
    let parts = [part].into_iter();
    dispatch!(level, |simd| run_with(
        simd,
        panels,
        parts,
        0..usize::MAX,
        0..0,
        memory
    ));
}

/// # Safety
///
/// The panels fit the memory, and no other thread runs these shares.
#[inline(never)]
pub unsafe fn run(level: Level, panels: &Panels, shares: Range<usize>, memory: &Memory) {
    let own_starts = panels.bounds[shares.start]..panels.bounds[shares.end];
    let uncleared = panels.cleared_by(shares);
    dispatch!(level, |simd| run_with(
        simd,
        panels,
        panels.each(),
        own_starts,
        uncleared,
        memory
    ));
}

/// Runs the lines whose stretches begin at `own_starts`, and sets the `uncleared` places of the output to zero first.
///
/// # Safety
///
/// As for [`run`], and the parts are of these panels.
#[inline(always)]
unsafe fn run_with<'p, S: Simd>(
    simd: S,
    panels: &Panels,
    parts: impl Iterator<Item = PanelPart<'p>>,
    own_starts: Range<usize>,
    mut uncleared: Range<usize>,
    memory: &Memory,
) {
    let is_own = |(_, stretch): &(u32, Stretch)| own_starts.contains(&stretch.start.offset());
    // Only the portable path lacks a fused multiply-add. It also has too few registers to gain from bands.
    let uses_bands = has_fused_multiply_add(simd.level());
    // A copy of the pointers can stay in registers, as no store could change it.
    let adder = PanelAdder {
        simd,
        offsets: &panels.offsets,
        memory: *memory,
    };
    for (products, lines) in parts {
        // A single product has nothing to be summed with.
        if let [only] = products {
            for line in lines.iter().filter(|line| is_own(line)) {
                adder.add_product(*only, *line, &mut uncleared);
            }
            continue;
        }
        let may_have_bands = uses_bands && lines.len() >= BAND_LINES;
        for products in products.chunks(DEPTH) {
            if !may_have_bands {
                for line in lines.iter().filter(|line| is_own(line)) {
                    adder.add_lines::<1, TILE_VECTORS, true>(products, &[*line], &mut uncleared);
                }
                continue;
            }
            let mut rest = lines;
            while let Some((line, later)) = rest.split_first() {
                if let Some((band, after_band)) = rest.split_first_chunk()
                    && is_band(band)
                    && band.iter().all(is_own)
                {
                    match has_wide_registers(simd.level()) {
                        true => {
                            adder.add_lines::<BAND_LINES, 2, false>(products, band, &mut uncleared)
                        }
                        false => {
                            adder.add_lines::<BAND_LINES, 1, false>(products, band, &mut uncleared)
                        }
                    }
                    rest = after_band;
                    continue;
                }
                if is_own(line) {
                    adder.add_lines::<1, TILE_VECTORS, false>(products, &[*line], &mut uncleared);
                }
                rest = later;
            }
        }
    }
    if !uncleared.is_empty() {
        clear(memory, uncleared);
    }
}

/// # Safety
///
/// These places are inside the output, and no other thread uses them.
#[inline(never)]
unsafe fn clear(memory: &Memory, places: Range<usize>) {
    let start = memory.start_of(Space::Output).add(places.start);
    start.write_bytes(0, places.len());
}

#[inline(always)]
fn is_band(lines: &[(u32, Stretch); BAND_LINES]) -> bool {
    let vectors = |(_, stretch): &(u32, Stretch)| (stretch.len as usize).div_ceil(LANES);
    lines[1..]
        .iter()
        .all(|line| vectors(line) == vectors(&lines[0]))
}

/// Adds products to the lines of one step.
///
/// Its methods rely on this: the step fits the memory, the products and lines are of one of its panels, and no other
/// thread runs the shares of those lines.
struct PanelAdder<'a, S> {
    simd: S,
    /// The step's list, for the stretches that are not consecutive.
    offsets: &'a [u32],
    memory: Memory,
}

impl<S: Simd> PanelAdder<'_, S> {
    /// Clears the first of the `uncleared` places, up to the end of a line or a little further.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder`]. The places are those that this thread has to clear.
    #[inline(always)]
    unsafe fn clear_ahead_of(&self, stretch: Stretch, uncleared: &mut Range<usize>) {
        /// Fewer places are not worth a call, and these still fit the nearest cache.
        const LEAST_AT_ONCE: usize = 512;
        if uncleared.start >= uncleared.end {
            return;
        }
        let line_end = stretch.start.offset() + stretch.span(self.offsets);
        if line_end > uncleared.start {
            let end = line_end
                .max(uncleared.start + LEAST_AT_ONCE)
                .min(uncleared.end);
            clear(&self.memory, uncleared.start..end);
            uncleared.start = end;
        }
    }

    /// Adds one product to one line. It reads no spare lane.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder::clear_ahead_of`].
    #[inline(always)]
    unsafe fn add_product(
        &self,
        product: Factors,
        (index, stretch): (u32, Stretch),
        uncleared: &mut Range<usize>,
    ) {
        let right = self.memory.workspace(product.right);
        let left = self.memory.workspace(product.left);
        let coefficient = *left.add(index as usize) * *self.memory.workspace(product.scale);
        let (start, len) = (self.memory.at(stretch.start), stretch.len as usize);
        let is_next_to_clear = stretch.start.offset() == uncleared.start && len <= uncleared.len();
        if is_next_to_clear && stretch.listed.is_none() {
            uncleared.start += len;
            return store_scaled(self.simd, right, coefficient, start, len);
        }
        self.clear_ahead_of(stretch, uncleared);
        match stretch.offsets(self.offsets) {
            None => add_scaled(self.simd, right, coefficient, start, len),
            Some(offsets) => add_listed(self.simd, right, coefficient, start, offsets),
        }
    }

    /// Adds the sum of some products to some lines, in tiles of up to `VECTORS` vectors from each.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder::clear_ahead_of`]. The panel has several products. The lines have equally many vectors.
    #[inline(always)]
    unsafe fn add_lines<const LINES: usize, const VECTORS: usize, const SCALES_LEFT: bool>(
        &self,
        products: &[Factors],
        lines: &[(u32, Stretch); LINES],
        uncleared: &mut Range<usize>,
    ) {
        for (_, stretch) in lines {
            self.clear_ahead_of(*stretch, uncleared);
        }
        let len = lines[0].1.len as usize;
        for first in (0..len).step_by(VECTORS * LANES) {
            match (len - first).div_ceil(LANES) {
                1 if VECTORS > 1 => self.add_tile::<LINES, 1, SCALES_LEFT>(products, lines, first),
                2 if VECTORS > 2 => self.add_tile::<LINES, 2, SCALES_LEFT>(products, lines, first),
                3 if VECTORS > 3 => self.add_tile::<LINES, 3, SCALES_LEFT>(products, lines, first),
                _ => self.add_tile::<LINES, VECTORS, SCALES_LEFT>(products, lines, first),
            }
        }
    }

    /// The sizes are constants so that the totals can stay in registers. A band takes fewer operations if the right
    /// vectors are scaled, and a line if the left ones are. The two round differently, so a panel keeps to one way.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder`]. The panel has several products. Each line has so many vectors from place `first` on, of
    /// which the last may be partial.
    #[inline(always)]
    unsafe fn add_tile<const LINES: usize, const VECTORS: usize, const SCALES_LEFT: bool>(
        &self,
        products: &[Factors],
        lines: &[(u32, Stretch); LINES],
        first: usize,
    ) {
        let indices: [usize; LINES] = std::array::from_fn(|line| lines[line].0 as usize);
        let mut totals = [[f64x8::splat(self.simd, 0.0); LINES]; VECTORS];
        for product in products {
            let scale = *self.memory.workspace(product.scale);
            let left = self.memory.workspace(product.left);
            let right = self.memory.workspace(product.right).add(first);
            for (vector, totals) in totals.iter_mut().enumerate() {
                let right = load(self.simd, right.add(vector * LANES));
                for (total, &index) in totals.iter_mut().zip(&indices) {
                    *total = match SCALES_LEFT {
                        true => right.mul_add(*left.add(index) * scale, *total),
                        false => (right * scale).mul_add(*left.add(index), *total),
                    };
                }
            }
        }
        // Without a copy, the loops below would keep the totals in memory throughout.
        for (vector, totals) in black_box(totals).iter().enumerate() {
            for (&total, &(_, stretch)) in totals.iter().zip(lines) {
                self.add_vector(total, stretch, first + vector * LANES);
            }
        }
    }

    /// Adds a vector to the places of a line from number `first` on, as far as the line goes.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder`]. `first` is less than the length of the stretch.
    #[inline(always)]
    unsafe fn add_vector(&self, vector: f64x8<S>, stretch: Stretch, first: usize) {
        let start = self.memory.at(stretch.start);
        let count = (stretch.len as usize - first).min(LANES);
        if count == LANES && stretch.listed.is_none() {
            let to = start.add(first);
            return store(load(self.simd, to) + vector, to);
        }
        let lanes = vector.to_array();
        match stretch.listed {
            None => add_partial(lanes.as_ptr(), 1.0, start.add(first), count),
            Some(listed) => {
                let offsets = &self.offsets[listed as usize + first..][..count];
                for (&offset, lane) in offsets.iter().zip(lanes) {
                    *start.add(offset as usize) += lane;
                }
            }
        }
    }
}

/// As [`add_scaled`] to places at increasing offsets. Four that have no gap between them are added as a vector.
///
/// # Safety
///
/// `to + offset` is readable and writable for each offset, and as many numbers as there are offsets are readable at
/// `from`.
#[inline(always)]
unsafe fn add_listed<S: Simd>(
    simd: S,
    from: *const f64,
    factor: f64,
    to: *mut f64,
    offsets: &[u32],
) {
    let (fours, rest) = offsets.as_chunks::<4>();
    for (number, offsets) in fours.iter().enumerate() {
        let from = from.add(4 * number);
        if offsets[3] - offsets[0] == 3 {
            let places = &mut *to.add(offsets[0] as usize).cast();
            let addends = f64x4::load_array_ref(simd, &*from.cast()) * factor;
            (f64x4::load_array_ref(simd, places) + addends).store_array(places);
            continue;
        }
        for (lane, &offset) in offsets.iter().enumerate() {
            *to.add(offset as usize) += factor * *from.add(lane);
        }
    }
    for (lane, &offset) in (4 * fours.len()..).zip(rest) {
        *to.add(offset as usize) += factor * *from.add(lane);
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{assert_output, assert_same, numbers, run_everywhere};
    use super::*;
    use crate::program::Step;
    use crate::testing::steps::{consecutive, listed, out};

    /// Tiles of each number of vectors, with and without spare lanes, and lines of several tiles.
    const LENGTHS: [u32; 8] = [1, 8, 9, 19, 27, 32, 33, 75];
    /// Line `i` has its stretch from place `i · SPAN` on.
    const SPAN: usize = 160;
    /// The lines of a triangle, longest first. It has whole bands, and lines that are left over.
    const TRIANGLE: [u32; 19] = [
        19, 18, 17, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1,
    ];
    const PLACES: usize = TRIANGLE.len() * SPAN;

    /// Adds a panel with a line of each length, and adds its sums to `expected`. A listed line has every second place.
    fn add_panel(
        panels: &mut Panels,
        depth: usize,
        lengths: &[u32],
        workspace: &[f64],
        expected: &mut [f64],
    ) {
        let is_listed = |line: usize| (line + panels.sizes.len()).is_multiple_of(2);
        let first = panels.factors.len() as u32;
        let product = |number: u32| Factors {
            left: 3 * number,
            right: 5 * number + 1,
            scale: number + 2,
        };
        let products: Vec<_> = (first..).map(product).take(depth).collect();
        for (line, len) in lengths.iter().copied().enumerate() {
            let start = out(line * SPAN);
            let stride = if is_listed(line) { 2 } else { 1 };
            let offsets = (0..len).map(|at| stride * at);
            let stretch = if is_listed(line) {
                listed(start, offsets.clone(), &mut panels.offsets)
            } else {
                consecutive(start, len)
            };
            panels.lines.push((line as u32, stretch));
            for (column, offset) in offsets.enumerate() {
                for product in &products {
                    let left = workspace[product.left as usize + line];
                    let right = workspace[product.right as usize + column];
                    let scale = workspace[product.scale as usize];
                    expected[line * SPAN + offset as usize] += left * scale * right;
                }
            }
        }
        panels.factors.extend(products);
        panels.sizes.push((depth as u32, lengths.len() as u32));
    }

    fn assert_sums(depths: &[usize], lengths: &[u32], bounds: &[usize]) {
        let workspace = numbers(1000, |at| (at * at % 23) as f64 - 10.5);
        let before = vec![7.0; PLACES];
        for cleared in [0, PLACES - 1] {
            let mut after = before.clone();
            after[..cleared].fill(0.0);
            let mut panels = Panels {
                bounds: bounds.to_vec(),
                cleared,
                ..Panels::default()
            };
            for &depth in depths {
                add_panel(&mut panels, depth, lengths, &workspace, &mut after);
            }
            assert_output(vec![Step::Outer(panels)], &workspace, &before, &after);
        }
    }

    #[test]
    fn a_panel_of_any_depth_adds_its_products_and_no_spare_lane() {
        for depth in [1, 2, DEPTH, DEPTH + 1, 2 * DEPTH + 3] {
            for lengths in [&LENGTHS[..], &TRIANGLE, &[35; 9], &[5], &[8], &[9]] {
                assert_sums(&[depth], lengths, &[0, PLACES]);
            }
        }
    }

    #[test]
    fn each_line_of_several_panels_is_in_one_share() {
        for lengths in [&LENGTHS[..], &TRIANGLE, &[5]] {
            assert_sums(&[3, 1, 2], lengths, &[0, 2 * SPAN, PLACES]);
            assert_sums(&[3, 1, 2], lengths, &[0, SPAN, SPAN, 5 * SPAN, PLACES]);
        }
    }

    #[test]
    fn a_line_has_the_same_bits_in_a_band_and_alone() {
        let workspace = numbers(1000, |at| (at as f64).sin());
        let run = |bounds: Vec<usize>| {
            let mut panels = Panels {
                bounds,
                ..Panels::default()
            };
            add_panel(
                &mut panels,
                DEPTH + 5,
                &TRIANGLE,
                &workspace,
                &mut [0.0; PLACES],
            );
            run_everywhere(vec![Step::Outer(panels)], &workspace, &[0.1; PLACES])
        };
        // Where several threads run these shares, they break up some bands.
        let divided = run(vec![0, 5 * SPAN, 13 * SPAN, PLACES]);
        for (whole, divided) in run(vec![0, PLACES]).iter().zip(divided) {
            assert_same(&divided.output, &whole.output, &divided.machine);
        }
    }
}
