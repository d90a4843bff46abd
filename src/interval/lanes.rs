//! Interval arithmetic on eight intervals at once, for processors whose `mul_add` rounds once.
//!
//! It gives the same bits as [`Interval`] does, but only in the *usual* lanes: those with nothing empty, and nothing
//! near the ends of the range of doubles. The caller computes the other lanes again, one at a time.

#![allow(
    clippy::inline_always,
    reason = "a function gets vector instructions only by being inlined into the dispatch"
)]

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8, u64x8};
use moi_engine::program::LANES;
use moi_model::op::{Interval, TINY};

use super::linear::{EXACT_RANGE, ORDINARY, ROUNDING};
use super::tape::Slot;

/// The directions in which a result is rounded.
const DOWN: bool = false;
const UP: bool = true;

/// A double plus this share of its magnitude is rounded to the next double.
const JUST_OVER_HALF_AN_ULP: f64 = f64::EPSILON / 2.0 * (1.0 + f64::EPSILON);

/// One end of each interval, and the lanes in which it is right.
type Ends<S> = (f64x8<S>, mask64x8<S>);

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    lower: f64x8<S>,
    upper: f64x8<S>,
    usual: mask64x8<S>,
}

/// `rounded + error`, rounded in one direction. An error that is NaN may have either sign.
#[inline(always)]
fn toward<S: Simd, const SIDE: bool>(rounded: f64x8<S>, error: f64x8<S>) -> Ends<S> {
    let (stays, share, has_not_overflowed) = if SIDE == UP {
        let is_above_least = rounded.simd_gt(f64::NEG_INFINITY);
        (error.simd_le(0.0), JUST_OVER_HALF_AN_ULP, is_above_least)
    } else {
        let is_below_most = rounded.simd_lt(f64::INFINITY);
        (error.simd_ge(0.0), -JUST_OVER_HALF_AN_ULP, is_below_most)
    };
    let next = rounded.abs().mul_add(share, rounded);
    (stays.select(rounded, next), has_not_overflowed)
}

#[inline(always)]
fn sum<S: Simd, const SIDE: bool>(a: f64x8<S>, b: f64x8<S>) -> Ends<S> {
    let rounded = a + b;
    let part_of_b = rounded - a;
    toward::<S, SIDE>(rounded, (a - (rounded - part_of_b)) + (b - part_of_b))
}

/// Puts 0 in some lanes, which are then usual.
#[inline(always)]
fn or_zero<S: Simd>((end, usual): Ends<S>, is_zero: mask64x8<S>) -> Ends<S> {
    let zero = f64x8::splat(end.simd, 0.0);
    (is_zero.select(zero, end), usual | is_zero)
}

#[inline(always)]
fn product<S: Simd, const SIDE: bool>(a: f64x8<S>, b: f64x8<S>) -> Ends<S> {
    let rounded = a * b;
    let (end, usual) = toward::<S, SIDE>(rounded, a.mul_sub(b, rounded));
    let usual = usual & rounded.abs().simd_ge(TINY);
    or_zero((end, usual), a.simd_eq(0.0) | b.simd_eq(0.0))
}

/// `b` is positive.
#[inline(always)]
fn quotient<S: Simd, const SIDE: bool>(a: f64x8<S>, b: f64x8<S>) -> Ends<S> {
    let rounded = a / b;
    let (end, usual) = toward::<S, SIDE>(rounded, (-rounded).mul_add(b, a));
    let usual = usual & rounded.abs().simd_ge(TINY) & a.abs().simd_ge(TINY);
    or_zero((end, usual), a.simd_eq(0.0))
}

/// The largest power of two that each number is a multiple of.
#[inline(always)]
fn grain<S: Simd>(value: f64x8<S>) -> f64x8<S> {
    let magnitude = value.abs();
    let bits: u64x8<S> = magnitude.bitcast();
    let rest: f64x8<S> = (bits & (bits - 1)).bitcast();
    let fraction = bits << (u64::BITS - (f64::MANTISSA_DIGITS - 1));
    let is_power_of_two = fraction.simd_eq(0);
    let lowest_bit = is_power_of_two.select(magnitude, magnitude - rest);
    let infinity = f64x8::splat(value.simd, f64::INFINITY);
    magnitude.simd_eq(0.0).select(infinity, lowest_bit)
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn gather(simd: S, ranges: &[Interval], slots: &[Slot; LANES]) -> Self {
        // In memory, each interval's lower end is followed by its upper end.
        let mut halves = [[0.0; LANES]; 2];
        let ends = halves.as_flattened_mut();
        for (lane, &slot) in slots.iter().enumerate() {
            let Interval { lower, upper } = ranges[slot as usize];
            ends[2 * lane] = lower;
            ends[2 * lane + 1] = upper;
        }
        let first = f64x8::load_array(simd, halves[0]);
        let (lower, upper) = first.deinterleave(f64x8::load_array(simd, halves[1]));
        Self {
            lower,
            upper,
            usual: lower.simd_le(upper),
        }
    }

    /// Returns a bit for each lane that is not usual.
    #[inline(always)]
    pub fn scatter(self, ranges: &mut [Interval], slots: &[Slot; LANES]) -> u8 {
        let (first, second) = self.lower.interleave(self.upper);
        let halves = [first.to_array(), second.to_array()];
        let ends = halves.as_flattened();
        for (lane, &slot) in slots.iter().enumerate() {
            ranges[slot as usize] = Interval {
                lower: ends[2 * lane],
                upper: ends[2 * lane + 1],
            };
        }
        !(self.usual.to_bitmask() as u8)
    }

    #[inline(always)]
    fn between(lower: Ends<S>, upper: Ends<S>, usual: mask64x8<S>) -> Self {
        Self {
            lower: lower.0,
            upper: upper.0,
            usual: usual & lower.1 & upper.1,
        }
    }

    /// The ends that give the lower and the upper end of a multiple.
    #[inline(always)]
    fn ends_for(self, factor: f64x8<S>) -> [f64x8<S>; 2] {
        let keeps_order = factor.simd_ge(0.0);
        [
            keeps_order.select(self.lower, self.upper),
            keeps_order.select(self.upper, self.lower),
        ]
    }

    /// Times 1 or -1.
    #[inline(always)]
    pub fn signed(self, sign: f64x8<S>) -> Self {
        let [low, high] = self.ends_for(sign);
        Self {
            lower: low * sign,
            upper: high * sign,
            usual: self.usual,
        }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64x8<S>) -> Self {
        let [low, high] = self.ends_for(factor);
        let lower = product::<S, DOWN>(low, factor);
        Self::between(lower, product::<S, UP>(high, factor), self.usual)
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let lower = sum::<S, DOWN>(self.lower, other.lower);
        let upper = sum::<S, UP>(self.upper, other.upper);
        Self::between(lower, upper, self.usual & other.usual)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let (first, second) = (other.scaled(self.lower), other.scaled(self.upper));
        Self {
            lower: first.lower.min(second.lower),
            upper: first.upper.max(second.upper),
            usual: self.usual & first.usual & second.usual,
        }
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        let least = self.lower.max(-self.upper).max(0.0);
        let most = self.upper.max(-self.lower);
        let lower = product::<S, DOWN>(least, least);
        Self::between(lower, product::<S, UP>(most, most), self.usual)
    }

    /// Only a positive divisor is usual.
    #[inline(always)]
    pub fn over(self, divisor: Self) -> Self {
        let for_lower = self.lower.simd_ge(0.0).select(divisor.upper, divisor.lower);
        let for_upper = self.upper.simd_lt(0.0).select(divisor.upper, divisor.lower);
        let lower = quotient::<S, DOWN>(self.lower, for_lower);
        let upper = quotient::<S, UP>(self.upper, for_upper);
        let usual = self.usual & divisor.usual & divisor.lower.simd_gt(0.0);
        Self::between(lower, upper, usual)
    }

    /// `FlatSum::with_error_bound` for sums of equally many terms.
    #[inline(always)]
    pub fn rounded_sum(
        ranges: &[Interval],
        (slots, factors): (&[[Slot; LANES]], &[[f64; LANES]]),
        term_roundings: f64x8<S>,
        may_be_exact: bool,
    ) -> Self {
        let simd = term_roundings.simd;
        let zero = f64x8::splat(simd, 0.0);
        let [mut sums, mut magnitudes, mut partial_sums] = [[zero; 2]; 3];
        let mut grains = [f64x8::splat(simd, f64::INFINITY); 2];
        let mut may_be_coarse = true;
        for (slots, &factors) in slots.iter().zip(factors) {
            let factor = f64x8::load_array(simd, factors);
            let own = Self::gather(simd, ranges, slots).ends_for(factor);
            for side in 0..2 {
                let end = own[side] * factor;
                sums[side] += end;
                magnitudes[side] += end.abs();
                partial_sums[side] += sums[side].abs();
            }
            // A sum is exact if its grain is coarse beside its magnitude. The first term nearly always rules that out,
            // and later ones cannot undo that.
            if may_be_coarse {
                may_be_coarse = false;
                for side in 0..2 {
                    grains[side] = grains[side].min(grain(own[side]) * grain(factor));
                    may_be_coarse |= magnitudes[side]
                        .simd_le(grains[side] * EXACT_RANGE)
                        .any_true();
                }
            }
        }
        let mut ends = [(zero, zero.simd_eq(zero)); 2];
        for (side, outward) in [(0, -1.0), (1, 1.0)] {
            let (sum, magnitude) = (sums[side], magnitudes[side]);
            let error = (term_roundings * magnitude + partial_sums[side] + sum.abs()) * ROUNDING;
            let is_ordinary = magnitude.simd_ge(ORDINARY.start) & magnitude.simd_lt(ORDINARY.end);
            let are_all_zero = grains[side].simd_eq(f64::INFINITY) & magnitude.simd_eq(0.0);
            let is_known = are_all_zero | sum.simd_eq(outward * f64::INFINITY);
            let mut is_exact = is_known;
            if may_be_exact {
                is_exact |= magnitude.simd_le(grains[side] * EXACT_RANGE);
            }
            ends[side] = (
                is_exact.select(sum, sum + error * outward),
                is_ordinary | is_known,
            );
        }
        // An empty term has made each sum NaN or infinite on the inward side, so its lane is not usual.
        let [(lower, is_lower_usual), (upper, is_upper_usual)] = ends;
        Self {
            lower,
            upper,
            usual: is_lower_usual & is_upper_usual,
        }
    }
}
