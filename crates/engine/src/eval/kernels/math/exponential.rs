//! The exponential, logarithms and powers.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E, LOG10_E};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};
use moi_model::op::scaled;

use super::super::flags::RangeFlags;
use super::super::path::has_fused_multiply_add;
use super::{ROUNDER, exact_sum, is_positive_normal, patch, polynomial};

/// A number's bits are its sign, then its exponent plus [`EXPONENT_BIAS`], then so many bits of fraction.
const FRACTION_BITS: u32 = 52;
const FRACTION_MASK: u64 = (1 << FRACTION_BITS) - 1;
const EXPONENT_BIAS: f64 = 1023.0;
/// The first piece has few enough bits that its product with an exponent is exact.
const LN_2: [f64; 2] = [0.6931471803691238, 1.9082149292705877e-10];
/// In pieces as [`LN_2`] is.
const LOG10_2: [f64; 2] = [0.3010299955494702, 1.1451100898021838e-10];
/// What `LOG10_E` lacks.
const LOG10_E_LOW: f64 = 1.098319650216765e-17;
/// Within this, a power of e is a normal number.
pub const MAX_EXPONENT: f64 = 708.0;
/// Below this, it is zero.
pub const UNDERFLOW: f64 = -746.0;
/// Above this, it is infinite.
const OVERFLOW: f64 = 710.0;

/// (eʳ − 1 − r) / r², for |r| ≤ ln(2) / 2.
const EXP: [f64; 10] = [
    2.510038549551032e-08,
    2.7620088445409746e-07,
    2.7557268459997064e-06,
    2.4801521295954376e-05,
    0.00019841269863053618,
    0.0013888888917213717,
    0.008333333333330062,
    0.04166666666662413,
    0.16666666666666669,
    0.5000000000000001,
];
/// (2 atanh s − 2s) / s³ in s², where s = (m − 1) / (m + 1) and m is within a factor √2 of 1.
const LOG: [f64; 7] = [
    0.14616585424888623,
    0.15331710618210773,
    0.18182889455674947,
    0.22222211130259878,
    0.2857142862600327,
    0.39999999999899444,
    0.666666666666667,
];
/// (2 atanh s − 2s − 2s³/3) / s⁵ in s².
const LOG_TAIL: [f64; 8] = [
    0.11723178623876518,
    0.11706236339491206,
    0.1333480469384731,
    0.1538459496251843,
    0.18181818335392802,
    0.22222222221655885,
    0.28571428571429364,
    0.4,
];
/// The nearest number, and its error.
const TWO_THIRDS: [f64; 2] = [2.0 / 3.0, 3.700743415417188e-17];

#[inline(always)]
pub fn exp<S: Simd>(x: f64x8<S>, flags: &mut RangeFlags) -> f64x8<S> {
    let usual = x.abs().simd_le(MAX_EXPONENT);
    if usual.all_true() {
        return exp_of_sum(x, None);
    }
    // Far tails, as of a Gaussian, are common enough to be kept from the scalar function. No arithmetic raises their
    // flags, so the caller has to.
    let constant = |value: f64| f64x8::splat(x.simd, value);
    let (vanishes, explodes) = (x.simd_lt(UNDERFLOW), x.simd_gt(OVERFLOW));
    if vanishes.any_true() {
        *flags = flags.with(RangeFlags::UNDERFLOW);
    }
    if explodes.any_true() {
        *flags = flags.with(RangeFlags::OVERFLOW);
    }
    let limit = vanishes.select(constant(0.0), constant(f64::INFINITY));
    let result = usual.select(exp_of_sum(usual.select(x, constant(0.0)), None), limit);
    patch(result, usual | vanishes | explodes, [x, x], |x, _| x.exp())
}

#[inline(always)]
pub fn log<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let result = log_plus(x, None);
    patch(result, is_positive_normal(x), [x, x], |x, _| x.ln())
}

/// [`scaled::peak`], which rustc does not vectorise well from its scalar form.
#[inline(always)]
pub fn peak<S: Simd>(left: f64x8<S>, right: f64x8<S>) -> f64x8<S> {
    let limit = f64x8::splat(left.simd, scaled::MAX_PEAK);
    let larger = right.simd_gt(left).select(right, left);
    let not_too_low = larger.simd_gt(-limit).select(larger, -limit);
    not_too_low.simd_lt(limit).select(not_too_low, limit)
}

/// [`Op::ScaledExp`](moi_model::op::Op::ScaledExp), with the digits of [`exp`].
#[inline(always)]
pub fn scaled_exp<S: Simd>(x: f64x8<S>, peak: f64x8<S>, flags: &mut RangeFlags) -> f64x8<S> {
    /// Up to this, the product of an exponent and the first piece of [`LN_2`] is exact.
    const MAX_REDUCIBLE: f64 = 1e6;
    let zero = f64x8::splat(x.simd, 0.0);
    let distance = x - peak;
    // The power of two is up to √2 from e to the peak.
    let usual = distance.abs().simd_le(MAX_EXPONENT - 1.0) & x.abs().simd_le(MAX_REDUCIBLE);
    let vanishes = distance.simd_lt(-scaled::BEYOND_THE_PEAK);
    if vanishes.any_true() {
        *flags = flags.with(RangeFlags::UNDERFLOW);
    }
    // The summands that are no exponentials take their factor from an exponent of 0.
    let unscaled = if x.simd_eq(0.0).all_true() {
        f64x8::splat(x.simd, 1.0).to_bits()
    } else {
        exp_of_sum(usual.select(x, zero), None).to_bits()
    };
    // The exponent bits have wrapped around where eˣ is out of range, and the subtraction brings them back.
    let k_as_exponent = (peak * LOG2_E + ROUNDER).to_bits() << FRACTION_BITS;
    let result = usual.select(f64x8::from_bits(unscaled - k_as_exponent), zero);
    patch(result, usual | vanishes, [x, peak], scaled::exp)
}

/// [`Op::ScaledLog`](moi_model::op::Op::ScaledLog), with the digits of [`log`].
#[inline(always)]
pub fn scaled_log<S: Simd>(x: f64x8<S>, peak: f64x8<S>) -> f64x8<S> {
    let (k, m) = split_exponent(x);
    let moved_out = peak * LOG2_E + ROUNDER - ROUNDER;
    let result = log_of_parts(k + moved_out, m, None);
    patch(result, is_positive_normal(x), [x, peak], |x, peak| {
        scaled::log(x.into(), peak)
    })
}

/// It is exact at the powers of ten, as the rounding errors of ln m are small beside k·log₁₀ 2.
#[inline(always)]
pub fn log10<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (k, m) = split_exponent(x);
    let (f, excess) = log_near_one(m);
    let low = f.mul_add(LOG10_E_LOW, k * LOG10_2[1]);
    let correction = excess.mul_add(-LOG10_E, low);
    let result = k.mul_add(LOG10_2[0], f.mul_add(LOG10_E, correction));
    patch(result, is_positive_normal(x), [x, x], |x, _| x.log10())
}

/// xʸ = exp(y·ln x). The exponential magnifies the error of its argument, so that is carried as a sum of two numbers.
#[inline(always)]
fn pow<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    // Only a fused multiply-add finds the error of a product cheaply.
    if !has_fused_multiply_add(x.simd.level()) {
        let no_lane = mask64x8::splat(x.simd, false);
        return patch(x, no_lane, [x, y], f64::powf);
    }
    let (log, log_low) = extended_log(x);
    let exponent = y * log;
    let product_error = y.mul_sub(log, exponent);
    let exponent_low = y.mul_add(log_low, product_error);
    let result = exp_of_sum(exponent, Some(exponent_low));
    let usual = is_positive_normal(x) & exponent.abs().simd_le(MAX_EXPONENT);
    patch(result, usual, [x, y], f64::powf)
}

/// [`pow`], or else the power of |x| with the sign of x. As one function, they share one copy of the former.
#[inline(always)]
pub fn pow_or_signed_pow<S: Simd>(x: f64x8<S>, y: f64x8<S>, is_signed: bool) -> f64x8<S> {
    let base = if is_signed { x.abs() } else { x };
    let power = pow(base, y);
    if !is_signed {
        return power;
    }
    // The sign of a zero or of a NaN is its magnitude.
    let unit = f64x8::splat(x.simd, 1.0).copysign(x);
    base.simd_gt(0.0).select(unit, base) * power
}

/// `x` to the power `y`, given the next higher power. That is of no use if it has overflowed or underflowed.
#[inline(always)]
pub fn lower_power<S: Simd>(higher: f64x8<S>, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let usual = is_positive_normal(higher.abs());
    patch(higher / x, usual, [x, y], f64::powf)
}

/// e to the power `x + low`, for |x| up to [`MAX_EXPONENT`] and a tiny `low`. With x = k·ln 2 + r, that is 2ᵏ·eʳ.
#[inline(always)]
pub fn exp_of_sum<S: Simd>(x: f64x8<S>, low: Option<f64x8<S>>) -> f64x8<S> {
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let k = shifted - ROUNDER;
    let mut r = k.mul_add(-LN_2[0], x);
    r = k.mul_add(-LN_2[1], r);
    if let Some(low) = low {
        r += low;
    }
    let exp_r = (r * r).mul_add(polynomial(r, EXP), r) + 1.0;
    // Adding k to the exponent multiplies by 2ᵏ.
    let k_as_exponent = shifted.to_bits() << FRACTION_BITS;
    f64x8::from_bits(exp_r.to_bits() + k_as_exponent)
}

/// ln x + `low`, for a positive normal `x` and a tiny `low`. With x = 2ᵏ·m, the logarithm is k·ln 2 + ln m.
#[inline(always)]
pub fn log_plus<S: Simd>(x: f64x8<S>, low: Option<f64x8<S>>) -> f64x8<S> {
    let (k, m) = split_exponent(x);
    log_of_parts(k, m, low)
}

#[inline(always)]
fn log_of_parts<S: Simd>(k: f64x8<S>, m: f64x8<S>, low: Option<f64x8<S>>) -> f64x8<S> {
    let (f, excess) = log_near_one(m);
    let mut correction = k.mul_add(-LN_2[1], excess);
    if let Some(low) = low {
        correction -= low;
    }
    k.mul_add(LN_2[0], f - correction)
}

/// f = m − 1, and its excess over ln m. The first is exact, so only the small second has rounding errors.
#[inline(always)]
fn log_near_one<S: Simd>(m: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    // ln m = 2 atanh s, and 2s = f − s·f.
    let f = m - 1.0;
    let s = f / (m + 1.0);
    let z = s * s;
    (f, s * (f - z * polynomial(z, LOG)))
}

/// k and m with x = 2ᵏ·m, and m within a factor √2 of 1. `x` is positive and normal.
#[inline(always)]
fn split_exponent<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    // This carries into the exponent just if the significand is at least √2.
    let shifted = x.to_bits() + (1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let biased_exponent = shifted >> FRACTION_BITS;
    // An integer in the low bits of `ROUNDER` adds to its value.
    let k = f64x8::from_bits(biased_exponent | ROUNDER.to_bits()) - (ROUNDER + EXPONENT_BIAS);
    let m = f64x8::from_bits((shifted & FRACTION_MASK) + FRAC_1_SQRT_2.to_bits());
    (k, m)
}

/// The logarithm as a sum of two numbers, good to about 64 bits. It needs a fused multiply-add.
///
/// As in [`log_plus`], it is k·ln 2 + 2s + 2s³/3 + …. Each `_low` is the error of its namesake, and
/// `a.mul_sub(b, a * b)` is exactly the error of a product.
#[inline(always)]
fn extended_log<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let (k, m) = split_exponent(x);
    let f = m - 1.0;
    let divisor = m + 1.0;
    let divisor_low = m - (divisor - 1.0);
    let inverse = f64x8::splat(x.simd, 1.0) / divisor;
    let s = f * inverse;
    let remainder = (-s).mul_add(divisor, f);
    let s_low = (-s).mul_add(divisor_low, remainder) * inverse;

    let z = s * s;
    let z_low = s.mul_sub(s, z);
    let cube = z * s;
    let cube_low = z_low.mul_add(s, z.mul_sub(s, cube));

    // The term 2s³/3. Its error comes from the product, from the constant and from the cube.
    let cubic = cube * TWO_THIRDS[0];
    let mut cubic_low = cube.mul_sub(TWO_THIRDS[0], cubic);
    cubic_low = cube.mul_add(TWO_THIRDS[1], cubic_low);
    cubic_low = cube_low.mul_add(TWO_THIRDS[0], cubic_low);

    // The higher terms, and the effect of `s_low`. The derivative of 2 atanh s is 2 (1 + z + z² + …).
    let tail = (cube * z).mul_add(polynomial(z, LOG_TAIL), cubic_low);
    let half_derivative = z.mul_add(z, z) + 1.0;
    let small = (s_low + s_low).mul_add(half_derivative, tail);

    let (first, first_low) = exact_sum(k * LN_2[0], s + s);
    let (second, second_low) = exact_sum(first, cubic);
    let rest = k.mul_add(LN_2[1], small + first_low + second_low);
    exact_sum(second, rest)
}
