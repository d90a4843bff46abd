//! Products with constant matrices, and outer products.
//!
//! What goes to the output may underflow, as long as nothing large multiplies it afterwards. So those steps keep to the
//! plain loops wherever their inputs allow.

use moi_model::Result;
use moi_model::memory::reserve;
use moi_model::op::{Wide, power_of_two};

use super::super::gather_scatter::scatter_listed;
use super::super::linear::{add_scaled, dot, dot_listed};
use super::super::memory::Memory;
use super::super::outer;
use super::super::path::dispatch;
use super::{CarefulRun, WidePlace};
use crate::program::{Factors, LANES, LongRows, Panels, Space, Stretch};

/// An underflow times a factor up to this is still below 1e-290.
const MODEST: f64 = power_of_two(100);

/// Beyond this, an exponent may be too large to be counted exactly.
const MAX_RESCALING: f64 = power_of_two(48);

#[inline]
fn are_modest(values: &[f64]) -> bool {
    values
        .iter()
        .fold(true, |all, value| all & (value.abs() <= MODEST))
}

/// A stretch with its list of offsets.
#[derive(Clone, Copy)]
struct WidePlaces<'a> {
    start: WidePlace,
    len: usize,
    offsets: Option<&'a [u32]>,
}

impl WidePlaces<'_> {
    #[inline(always)]
    fn at(self, index: usize) -> WidePlace {
        self.start.plus(
            self.offsets
                .map_or(index, |offsets| offsets[index] as usize),
        )
    }
}

impl CarefulRun<'_> {
    #[inline(always)]
    unsafe fn places<'a>(&self, stretch: Stretch, list: &'a [u32]) -> WidePlaces<'a> {
        WidePlaces {
            start: self.at(stretch.start),
            len: stretch.len as usize,
            offsets: stretch.offsets(list),
        }
    }

    pub(super) unsafe fn multiply(&mut self, long: &LongRows) {
        for (single, stretch, values) in long.each() {
            let (to, from) = (self.at(single), self.places(stretch, &long.offsets));
            let product = match from.offsets {
                None => dispatch!(self.machine.level(), |simd| dot(
                    simd,
                    values,
                    from.start.plain
                )),
                Some(offsets) => dot_listed(values, from.start.plain, offsets),
            };
            if (*to.plain + product).is_normal() {
                *to.plain += product;
                continue;
            }
            let mut sum = to.read();
            for (index, &value) in values.iter().enumerate() {
                sum = sum + Wide::from(value) * from.at(index).read();
            }
            to.write(sum);
        }
    }

    pub(super) unsafe fn multiply_transposed(&mut self, long: &LongRows) {
        for (single, stretch, values) in long.each() {
            let (from, to) = (self.at(single), self.places(stretch, &long.offsets));
            if stretch.start.space() == Space::Output && !(*from.plain).is_nan() {
                self.add_plainly(values.as_ptr(), *from.plain, to);
                continue;
            }
            for (index, &value) in values.iter().enumerate() {
                self.add_product(to.at(index), value, from);
            }
        }
    }

    pub(super) unsafe fn outer_products(&mut self, panels: &Panels) -> Result<()> {
        self.memory
            .start_of(Space::Output)
            .write_bytes(0, panels.cleared);
        for (products, lines) in panels.each() {
            let [left_len, right_len] = Panels::vector_lengths(lines);
            // All lines of a step add to one matrix.
            let is_to_output = lines
                .first()
                .is_some_and(|(_, stretch)| stretch.start.space() == Space::Output);
            let mut rest = products;
            while !rest.is_empty() {
                let is_modest = |product: &&Factors| {
                    let vectors = [
                        (product.left, left_len),
                        (product.scale, 1),
                        (product.right, right_len),
                    ];
                    is_to_output
                        && vectors
                            .iter()
                            .all(|&(start, len)| self.is_modest(start, len))
                };
                let modest;
                (modest, rest) = rest.split_at(rest.iter().take_while(is_modest).count());
                if !modest.is_empty() {
                    outer::run_part(self.machine.level(), panels, (modest, lines), &self.memory);
                }
                if let Some((product, later)) = rest.split_first() {
                    self.outer_product(
                        panels,
                        product,
                        lines,
                        [left_len, right_len],
                        is_to_output,
                    )?;
                    rest = later;
                }
            }
        }
        Ok(())
    }

    unsafe fn is_modest(&self, start: u32, len: usize) -> bool {
        are_modest(std::slice::from_raw_parts(
            self.memory.workspace(start),
            len,
        ))
    }

    /// The right vector is scaled to at most 2, and the left one by the inverse. Most products are then plain again.
    unsafe fn outer_product(
        &mut self,
        panels: &Panels,
        product: &Factors,
        lines: &[(u32, Stretch)],
        [left_len, right_len]: [usize; 2],
        is_to_output: bool,
    ) -> Result<()> {
        let (left, right) = (self.workspace(product.left), self.workspace(product.right));
        let scale = self.workspace(product.scale).read();
        if is_to_output {
            let mut exponent = f64::NEG_INFINITY;
            for index in 0..right_len {
                exponent = exponent.max(right.plus(index).read().binade());
            }
            let unit = Wide::two_to_the(if exponent.abs() < MAX_RESCALING {
                exponent
            } else {
                0.0
            });
            let (inverse, scale) = (Wide::from(1.0) / unit, scale * unit);

            // The scratch memory stands in for the workspace: 1, the left vector, and the right one with its spare lanes.
            let scratch = &mut *self.scratch;
            scratch.clear();
            reserve(scratch, 1 + left_len + right_len + LANES)?;
            scratch.push(1.0);
            scratch.extend((0..left_len).map(|index| (left.plus(index).read() * scale).rounded()));
            scratch
                .extend((0..right_len).map(|index| (right.plus(index).read() * inverse).rounded()));
            scratch.extend([0.0; LANES]);
            if are_modest(scratch) {
                let rescaled = Factors {
                    scale: 0,
                    left: 1,
                    right: 1 + left_len as u32,
                };
                let spaces = [scratch.as_mut_ptr(), self.memory.start_of(Space::Output)];
                let memory = Memory {
                    spaces,
                    ..self.memory
                };
                outer::run_part(self.machine.level(), panels, (&[rescaled], lines), &memory);
                return Ok(());
            }
        }
        for &(index, stretch) in lines {
            let to = self.places(stretch, &panels.offsets);
            let coefficient = left.plus(index as usize).read() * scale;
            for index in 0..to.len {
                let (to, from) = (to.at(index), right.plus(index));
                match coefficient.as_ordinary() {
                    Some(factor) => self.add_product(to, factor, from),
                    None => to.write(to.read() + coefficient * from.read()),
                }
            }
        }
        Ok(())
    }

    #[inline]
    unsafe fn add_plainly(&self, from: *const f64, factor: f64, to: WidePlaces) {
        match to.offsets {
            None => dispatch!(self.machine.level(), |simd| add_scaled(
                simd,
                from,
                factor,
                to.start.plain,
                to.len
            )),
            Some(offsets) => scatter_listed(from, factor, to.start.plain, offsets),
        }
    }
}
