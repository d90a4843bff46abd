//! The sine, the cosine and the tangent.

use std::f64::consts::FRAC_2_PI;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::{ROUNDER, exact_sum, patch, polynomial, square};

/// The first three pieces have 33 bits, and so exact products with quadrants up to [`MAX_ANGLE`].
const HALF_PI: [f64; 4] = [
    1.5707963267341256,
    6.077100506303966e-11,
    2.0222662487111665e-21,
    8.4784276603689e-32,
];
/// The quadrant of an angle up to this has at most 20 bits.
pub const MAX_ANGLE: f64 = 1e6;

/// (sin r − r) / r³ in r², for |r| ≤ π / 4.
const SIN: [f64; 6] = [
    1.591810123027412e-10,
    -2.5051131455427946e-08,
    2.755731610068303e-06,
    -0.0001984126983675497,
    0.008333333333330946,
    -0.16666666666666666,
];
/// (cos r − 1) / r² in r².
const COS: [f64; 7] = [
    -1.1382614868556325e-11,
    2.0876146024689747e-09,
    -2.7557317270560326e-07,
    2.4801587298763433e-05,
    -0.0013888888888887395,
    0.041666666666666664,
    -0.5,
];

/// With x = k·π/2 + r, the sine and cosine are those of r, swapped and negated as the quadrant k says.
#[inline(always)]
pub fn sin_cos<S: Simd>(x: f64x8<S>) -> [f64x8<S>; 2] {
    let shifted = x.mul_add(FRAC_2_PI, ROUNDER);
    let quadrant = shifted.to_bits();
    let k = shifted - ROUNDER;
    let mut r = x;
    for piece in HALF_PI {
        r = k.mul_add(-piece, r);
    }

    let z = r * r;
    // Copying the sign keeps that of −0.
    let sin_r = (r * z).mul_add(polynomial(z, SIN), r).copysign(r);
    let cos_r = z.mul_add(polynomial(z, COS), 1.0);

    let is_even = (quadrant & 1).simd_eq(0);
    let sine = is_even.select(sin_r, cos_r);
    let cosine = is_even.select(cos_r, sin_r);
    // The sine is negated in quadrants 2 and 3, and the cosine in 1 and 2. The shift moves bit 1 to the sign bit.
    let sine_sign = (quadrant & 2) << 62;
    let cosine_sign = ((quadrant + 1) & 2) << 62;
    let sine = f64x8::from_bits(sine.to_bits() ^ sine_sign);
    let cosine = f64x8::from_bits(cosine.to_bits() ^ cosine_sign);

    let usual = x.abs().simd_le(MAX_ANGLE);
    [
        patch(sine, usual, [x, x], |x, _| x.sin()),
        patch(cosine, usual, [x, x], |x, _| x.cos()),
    ]
}

/// With |x| = k·π/2 + r, the tangent is sin r / cos r for an even k, and −cos r / sin r for an odd one.
///
/// The errors of both add up in the quotient. So r is carried as a sum of two numbers, unlike in [`sin_cos`].
#[inline(always)]
pub fn tan<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let size = x.abs().min(MAX_ANGLE);
    let shifted = size.mul_add(FRAC_2_PI, ROUNDER);
    let k = shifted - ROUNDER;
    // Where a piece is larger than what is left of the angle, their sum has few bits, and so no error.
    let first = k.mul_add(-HALF_PI[0], size);
    let (second, second_low) = exact_sum(first, k * -HALF_PI[1]);
    let (r, third_low) = exact_sum(second, k * -HALF_PI[2]);
    let r_low = k.mul_add(-HALF_PI[3], second_low + third_low);

    let z = square(r);
    let cos_less_one = z * polynomial(z, COS);
    let sin_low = r_low.mul_add(cos_less_one, r_low);
    let sin_r = r + r.mul_add(z * polynomial(z, SIN), sin_low);
    let cos_r = (-r).mul_add(r_low, cos_less_one) + 1.0;

    let is_even = (shifted.to_bits() & 1).simd_eq(0);
    let of_size = is_even.select(sin_r, -cos_r) / is_even.select(cos_r, sin_r);
    let sign = x.to_bits() & (-0.0_f64).to_bits();
    let result = f64x8::from_bits(of_size.to_bits() ^ sign);
    patch(result, x.abs().simd_le(MAX_ANGLE), [x, x], |x, _| x.tan())
}
