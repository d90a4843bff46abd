//! The inverses of the sine, the cosine and the tangent.

use std::f64::consts::FRAC_PI_2;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::{NEGLIGIBLE, exact_sum, is_number, patch, polynomial, square};

/// What `FRAC_PI_2` lacks.
const RIGHT_ANGLE_LOW: f64 = 6.123233995736766e-17;
/// Two numbers from the inverse of this up to it have a normal quotient.
pub const MAX_COORDINATE: f64 = 1e100;

/// (atan t − t) / t³ in t², for |t| ≤ 1/2.
const ATAN: [f64; 12] = [
    0.010101927317969262,
    -0.027412249848442764,
    0.041849904597902145,
    -0.05121424455084457,
    0.05858156937432103,
    -0.06663787631657701,
    0.07692071418988398,
    -0.09090896065646017,
    0.11111110651424826,
    -0.1428571427616201,
    0.19999999999899948,
    -0.33333333333332965,
];
/// (asin t − t) / t³ in t², for |t| ≤ 1/2.
const ASIN: [f64; 12] = [
    0.03185833708891584,
    -0.016145358394133603,
    0.019478022070293,
    0.006546235643823274,
    0.01216504090053214,
    0.013885856581683516,
    0.01735964424884176,
    0.0223717618113127,
    0.03038195899692208,
    0.04464285683105815,
    0.07500000000335101,
    0.16666666666665406,
];

#[inline(always)]
pub fn atan<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let size = x.abs().min(1.0 / NEGLIGIBLE);
    let (right_angles, t) = reduce_slope(size, f64x8::splat(x.simd, 1.0));
    let result = angle(right_angles, t, square(t), ATAN);
    patch(result.copysign(x), is_number(x), [x, x], |x, _| x.atan())
}

/// The angle of the point (x, y).
#[inline(always)]
pub fn atan2<S: Simd>(y: f64x8<S>, x: f64x8<S>) -> f64x8<S> {
    let rise = y.abs().max(1.0 / MAX_COORDINATE).min(MAX_COORDINATE);
    let run = x.abs().max(1.0 / MAX_COORDINATE).min(MAX_COORDINATE);
    let (right_angles, t) = reduce_slope(rise, run);
    // On the left, the angle is π less that of the mirror image.
    let is_left = x.simd_lt(0.0);
    let right_angles = is_left.select(-right_angles + 2.0, right_angles);
    let t = is_left.select(-t, t);
    let result = angle(right_angles, t, square(t), ATAN);
    let usual = rise.simd_eq(y.abs()) & run.simd_eq(x.abs());
    patch(result.copysign(y), usual, [y, x], f64::atan2)
}

#[inline(always)]
pub fn asin<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (right_angles, t, z) = reduce_sine(x);
    let result = angle(right_angles, t, z, ASIN).copysign(x);
    patch(result, x.abs().simd_le(1.0), [x, x], |x, _| x.asin())
}

/// It is π/2 − asin x. The right angles cancel exactly, before anything is rounded.
#[inline(always)]
pub fn acos<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (right_angles, t, z) = reduce_sine(x);
    let sign = f64x8::splat(x.simd, 1.0).copysign(x);
    let result = angle(-sign * right_angles + 1.0, -sign * t, z, ASIN);
    patch(result, x.abs().simd_le(1.0), [x, x], |x, _| x.acos())
}

/// n and t with atan(rise / run) = n·π/2 + atan t, and |t| ≤ 1/2. Neither argument is negative.
#[inline(always)]
fn reduce_slope<S: Simd>(rise: f64x8<S>, run: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let is_flat = (rise + rise).simd_le(run);
    let is_steep = (run + run).simd_le(rise);
    // Between those, the difference is exact.
    let numerator = is_flat.select(rise, is_steep.select(-run, rise - run));
    let divisor = is_flat.select(run, is_steep.select(rise, rise + run));
    let constant = |value: f64| f64x8::splat(rise.simd, value);
    let unless_flat = is_steep.select(constant(1.0), constant(0.5));
    (
        is_flat.select(constant(0.0), unless_flat),
        numerator / divisor,
    )
}

/// n, t and z with asin |x| = n·π/2 + t + t·z·ASIN(z). Above 1/2, that is π/2 − 2 asin √z, where z = (1 − |x|) / 2.
#[inline(always)]
fn reduce_sine<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>, f64x8<S>) {
    let size = x.abs().min(1.0);
    let is_small = size.simd_le(0.5);
    let half_rest = (-size + 1.0) * 0.5;
    let t = is_small.select(size, half_rest.sqrt() * -2.0);
    let z = is_small.select(square(size), half_rest);
    let constant = |value: f64| f64x8::splat(x.simd, value);
    (is_small.select(constant(0.0), constant(1.0)), t, z)
}

/// n·π/2 + t + t·z·P(z), where n is 0, 1/2, 1, 3/2 or 2. Its product with `FRAC_PI_2` is exact.
#[inline(always)]
fn angle<S: Simd, const N: usize>(
    right_angles: f64x8<S>,
    t: f64x8<S>,
    z: f64x8<S>,
    coefficients: [f64; N],
) -> f64x8<S> {
    let low = t.mul_add(
        z * polynomial(z, coefficients),
        right_angles * RIGHT_ANGLE_LOW,
    );
    let (high, high_low) = exact_sum(right_angles * FRAC_PI_2, t);
    high + (high_low + low)
}
