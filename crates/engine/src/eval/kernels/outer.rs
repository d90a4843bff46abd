//! Sums of outer products, which make the dense parts of a Hessian.
//!
//! In: panels, and some of their shares. Out: for each line `(i, stretch)` of those shares, the sum over its panel's
//! products of `left[i] · scale · right[j]`, added to place `j` of the stretch.
//!
//! A *tile* of a few vectors is summed over many products in the processor's registers, and is then added to memory
//! once. The right vectors are read in whole vectors for that, but no spare lane is added. Neighbouring lines with the
//! same number of vectors make a *band*, whose tiles have one or two vectors of each line, so that one load serves them all.
//! Any other line is cut into tiles of its own.
//!
//! Which lines make a band depends on the shares that a thread runs. No result does: each lane has the same operations
//! in either kind of tile, and the lines of one panel add to different rows.

use std::mem::MaybeUninit;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8};

use super::gather_scatter::scatter_listed;
use super::linear::add_scaled;
use super::memory::{Memory, load, store};
use super::path::{dispatch, has_fused_multiply_add, has_wide_registers};
use crate::program::{Factors, LANES, Panels, Space, Stretch};

/// So many products are summed at a time. Their right vectors then stay in the cache from line to line.
const DEPTH: usize = 32;
/// The vectors of a tile of one line. Their sums do not wait for each other, and take half of the 16 registers of AVX2.
const TILE_VECTORS: usize = 4;
/// The lines of a band. Its tiles take as many registers as those of one line, and a triangle, which has [`LANES`]
/// lines for each number of vectors, divides into whole bands.
const BAND_LINES: usize = 4;
const TILE_LEN: usize = TILE_VECTORS * LANES;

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
                adder.clear_ahead_of(line.1, &mut uncleared);
                adder.add_product(*only, *line);
            }
            continue;
        }
        // One short line, as in the chain through a layer with few inputs, uses each number only once.
        if let [line @ (index, stretch)] = lines
            && stretch.len as usize <= LANES
        {
            if is_own(line) {
                adder.clear_ahead_of(*stretch, &mut uncleared);
                let coefficients = products
                    .iter()
                    .map(|product| adder.coefficient(product, *index));
                adder.add_tile::<1>(products, coefficients, *stretch, 0);
            }
            continue;
        }
        for products in products.chunks(DEPTH) {
            let mut rest = lines;
            while let Some((line, later)) = rest.split_first() {
                if uses_bands
                    && let Some((band, after_band)) = rest.split_first_chunk()
                    && is_band(band)
                    && band.iter().all(is_own)
                {
                    for (_, stretch) in band {
                        adder.clear_ahead_of(*stretch, &mut uncleared);
                    }
                    adder.add_band(products, band);
                    rest = after_band;
                    continue;
                }
                if is_own(line) {
                    adder.clear_ahead_of(line.1, &mut uncleared);
                    adder.add_line(products, *line);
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
    /// As for [`PanelAdder`].
    #[inline(always)]
    unsafe fn add_product(&self, product: Factors, (index, stretch): (u32, Stretch)) {
        let right = self.memory.workspace(product.right);
        let coefficient = self.coefficient(&product, index);
        let start = self.memory.at(stretch.start);
        match stretch.offsets(self.offsets) {
            None => {
                let len = stretch.len as usize;
                let whole = len - len % LANES;
                add_scaled(self.simd, right, coefficient, start, whole);
                add_partial(right.add(whole), coefficient, start.add(whole), len % LANES);
            }
            Some(offsets) => scatter_listed(right, coefficient, start, offsets),
        }
    }

    /// Adds the sum of some products to each line of a band.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder`]. The panel has several products, and these are at most [`DEPTH`]. The lines pass [`is_band`].
    #[inline(always)]
    unsafe fn add_band(&self, products: &[Factors], band: &[(u32, Stretch); BAND_LINES]) {
        let mut coefficients = [MaybeUninit::<[f64; BAND_LINES]>::uninit(); DEPTH];
        let indices = band.map(|(index, _)| index as usize);
        for (slot, product) in coefficients.iter_mut().zip(products) {
            let left = self.memory.workspace(product.left);
            let scale = *self.memory.workspace(product.scale);
            slot.write(indices.map(|index| *left.add(index) * scale));
        }
        let stretches = band.map(|(_, stretch)| stretch);
        let len = stretches[0].len as usize;
        let mut first = 0;
        while has_wide_registers(self.simd.level()) && first + LANES < len {
            self.add_band_tile::<2>(products, &coefficients, &stretches, first);
            first += 2 * LANES;
        }
        while first < len {
            self.add_band_tile::<1>(products, &coefficients, &stretches, first);
            first += LANES;
        }
    }

    /// # Safety
    ///
    /// As for [`PanelAdder::add_band`]. Each product has its coefficients, and each line has so many vectors from
    /// place `first` on.
    #[inline(always)]
    unsafe fn add_band_tile<const VECTORS: usize>(
        &self,
        products: &[Factors],
        coefficients: &[MaybeUninit<[f64; BAND_LINES]>],
        stretches: &[Stretch; BAND_LINES],
        first: usize,
    ) {
        let mut totals = [[f64x8::splat(self.simd, 0.0); BAND_LINES]; VECTORS];
        for (product, coefficients) in products.iter().zip(coefficients) {
            let right = self.memory.workspace(product.right).add(first);
            for (vector, totals) in totals.iter_mut().enumerate() {
                let right = load(self.simd, right.add(vector * LANES));
                for (total, &coefficient) in totals.iter_mut().zip(coefficients.assume_init_ref()) {
                    *total = right.mul_add(coefficient, *total);
                }
            }
        }
        for (vector, totals) in totals.iter().enumerate() {
            for (&total, &stretch) in totals.iter().zip(stretches) {
                self.add_vector(total, stretch, first + vector * LANES);
            }
        }
    }

    /// Adds the sum of some products to one line.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder`]. The panel has several products, and these are at most [`DEPTH`].
    #[inline(always)]
    unsafe fn add_line(&self, products: &[Factors], (index, stretch): (u32, Stretch)) {
        let mut slots = [MaybeUninit::uninit(); DEPTH];
        for (slot, product) in slots.iter_mut().zip(products) {
            slot.write(self.coefficient(product, index));
        }
        let len = stretch.len as usize;
        for first in (0..len).step_by(TILE_LEN) {
            let coefficients = slots[..products.len()]
                .iter()
                .map(|slot| slot.assume_init());
            match (len - first).div_ceil(LANES) {
                1 => self.add_tile::<1>(products, coefficients, stretch, first),
                2 => self.add_tile::<2>(products, coefficients, stretch, first),
                3 => self.add_tile::<3>(products, coefficients, stretch, first),
                _ => self.add_tile::<TILE_VECTORS>(products, coefficients, stretch, first),
            }
        }
    }

    /// `left[index] · scale`: what a product's right vector is multiplied by in one line.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder`]. `index` is that of a line.
    #[inline(always)]
    unsafe fn coefficient(&self, product: &Factors, index: u32) -> f64 {
        let left = self.memory.workspace(product.left);
        *left.add(index as usize) * *self.memory.workspace(product.scale)
    }

    /// The number of vectors is a constant so that the totals can stay in registers.
    ///
    /// # Safety
    ///
    /// As for [`PanelAdder`]. The panel has several products. The line has so many vectors from place `first`
    /// on, of which the last may be partial.
    #[inline(always)]
    unsafe fn add_tile<const VECTORS: usize>(
        &self,
        products: &[Factors],
        coefficients: impl Iterator<Item = f64>,
        stretch: Stretch,
        first: usize,
    ) {
        let mut totals = [f64x8::splat(self.simd, 0.0); VECTORS];
        for (product, coefficient) in products.iter().zip(coefficients) {
            let right = self.memory.workspace(product.right).add(first);
            for (vector, total) in totals.iter_mut().enumerate() {
                *total = load(self.simd, right.add(vector * LANES)).mul_add(coefficient, *total);
            }
        }
        for (vector, &total) in totals.iter().enumerate() {
            self.add_vector(total, stretch, first + vector * LANES);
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

/// As [`add_scaled`], for less than a vector. Steps of 4, 2 and 1 beat a loop whose length changes with each line.
///
/// # Safety
///
/// `len` is less than [`LANES`]. So many numbers are readable at `from`, and readable and writable at `to`.
#[inline(always)]
unsafe fn add_partial(from: *const f64, factor: f64, to: *mut f64, len: usize) {
    const { assert!(LANES == 8) };
    macro_rules! add_if_left {
        ($count:literal) => {
            if len & $count != 0 {
                let done = len - len % (2 * $count);
                let values = *from.add(done).cast::<[f64; $count]>();
                let totals = &mut *to.add(done).cast::<[f64; $count]>();
                for lane in 0..$count {
                    totals[lane] += factor * values[lane];
                }
            }
        };
    }
    add_if_left!(4);
    add_if_left!(2);
    add_if_left!(1);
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
        let workspace = numbers(500, |at| (at * at % 23) as f64 - 10.5);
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
        let workspace = numbers(500, |at| (at as f64).sin());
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
