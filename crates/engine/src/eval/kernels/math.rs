//! Elementary functions of vectors.
//!
//! In: any numbers. Out: results within 4 ulp, with the infinities and NaNs of the scalar functions. The result of a
//! lane does not depend on the other lanes. It may differ between vector paths, as `mul_add` rounds once on some and
//! twice on others.
//!
//! Each function reduces its argument to a small interval, evaluates a polynomial there, and undoes the reduction. That
//! works for the *usual* arguments. Lanes with any other are computed again by the scalar function, in [`patch`], which
//! also raises the processor's flags for them. A flag raised in vain makes the engine repeat a call slowly. So where a
//! function levels off, its argument is clamped before any arithmetic.
//!
//! The polynomials are fits at Chebyshev points, with the highest coefficient first. A constant in several *pieces* is
//! their sum.

pub mod angles;
pub mod exponential;
pub mod hyperbolic;
pub mod periodic;
pub mod probability;
#[cfg(test)]
mod tests;

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};
use moi_model::op::scaled::ROUNDER;

use crate::program::LANES;

/// Adding a magnitude below this to 1 changes nothing. It stands in for smaller ones, whose squares could underflow.
const NEGLIGIBLE: f64 = 1e-20;

/// By Horner's rule.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64x8<S>, coefficients: [f64; N]) -> f64x8<S> {
    let mut sum = f64x8::splat(x.simd, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// x², or a square that is negligible too.
#[inline(always)]
fn square<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let size = x.abs().max(NEGLIGIBLE);
    size * size
}

/// x + x³·P(x²), which is how most odd functions here begin.
#[inline(always)]
fn odd_series<S: Simd, const N: usize>(x: f64x8<S>, coefficients: [f64; N]) -> f64x8<S> {
    let z = square(x);
    x.mul_add(z * polynomial(z, coefficients), x)
}

/// The rounded sum and its error. `large` is zero or has the larger magnitude.
#[inline(always)]
fn exact_sum<S: Simd>(large: f64x8<S>, small: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let sum = large + small;
    (sum, (large - sum) + small)
}

#[inline(always)]
fn is_positive_normal<S: Simd>(x: f64x8<S>) -> mask64x8<S> {
    x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX)
}

/// The lanes that are not NaN. Clamping can turn a NaN into a number, so it is never usual.
#[inline(always)]
fn is_number<S: Simd>(x: f64x8<S>) -> mask64x8<S> {
    x.simd_eq(x)
}

/// Replaces the lanes that are not `usual` by the scalar function of the arguments.
#[inline(always)]
fn patch<S: Simd>(
    result: f64x8<S>,
    usual: mask64x8<S>,
    [left, right]: [f64x8<S>; 2],
    scalar: fn(f64, f64) -> f64,
) -> f64x8<S> {
    if usual.all_true() {
        return result;
    }
    let mut lanes = result.to_array();
    let arguments = [left.to_array(), right.to_array()];
    patch_lanes(&mut lanes, usual.to_bitmask(), arguments, scalar);
    f64x8::load_array(result.simd, lanes)
}

/// `usual` has a bit for each lane.
#[cold]
#[inline(never)]
fn patch_lanes(
    result: &mut [f64; LANES],
    usual: u64,
    [left, right]: [[f64; LANES]; 2],
    scalar: fn(f64, f64) -> f64,
) {
    for lane in 0..LANES {
        let is_usual = (usual >> lane) & 1 == 1;
        if !is_usual {
            result[lane] = scalar(left[lane], right[lane]);
        }
    }
}
