//! The hyperbolic functions, and the inverse of the sine.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::exponential::{MAX_EXPONENT, exp_of_sum, log_plus};
use super::{NEGLIGIBLE, is_number, odd_series, patch};

/// Below this, the formula with an exponential would lose digits of the tangent by cancellation.
pub const TANH_SERIES_END: f64 = 0.55;
/// The same for the sine.
pub const SINH_SERIES_END: f64 = 1.0;
/// From here on, the tangent rounds to 1.
pub const TANH_IS_ONE: f64 = 20.0;
/// Up to this, a square is finite.
pub const MAX_SQUARED: f64 = 1e150;

/// (tanh x − x) / x³ in x², up to [`TANH_SERIES_END`].
const TANH: [f64; 10] = [
    5.10232091421048e-05,
    -0.00021030354547132803,
    0.0005791366177842879,
    -0.001453216122577926,
    0.0035917194293019396,
    -0.008863194446034863,
    0.0218694859677251,
    -0.053968253875600954,
    0.13333333333167097,
    -0.33333333333332293,
];
/// (sinh x − x) / x³ in x², up to [`SINH_SERIES_END`].
const SINH: [f64; 7] = [
    7.765897596002476e-13,
    1.605700052085293e-10,
    2.5052126856094766e-08,
    2.755731913037927e-06,
    0.00019841269841531202,
    0.00833333333333297,
    0.16666666666666669,
];

/// Away from 0, it is 1 − 2 / (e²ˣ + 1).
#[inline(always)]
pub fn tanh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let size = x.abs().min(TANH_IS_ONE);
    let power = exp_of_sum(size.max(TANH_SERIES_END) * 2.0, None);
    let far = f64x8::splat(x.simd, -2.0) / (power + 1.0) + 1.0;
    let near = odd_series(size, TANH);
    let result = size.simd_lt(TANH_SERIES_END).select(near, far);
    patch(result.copysign(x), is_number(x), [x, x], |x, _| x.tanh())
}

#[inline(always)]
pub fn cosh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (power, inverse) = exp_and_inverse(x.abs());
    let usual = x.abs().simd_le(MAX_EXPONENT);
    patch((power + inverse) * 0.5, usual, [x, x], |x, _| x.cosh())
}

#[inline(always)]
pub fn sinh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let size = x.abs();
    let (power, inverse) = exp_and_inverse(size);
    let far = (power - inverse) * 0.5;
    let near = odd_series(size.min(SINH_SERIES_END), SINH);
    let result = size.simd_lt(SINH_SERIES_END).select(near, far);
    let usual = size.simd_le(MAX_EXPONENT);
    patch(result.copysign(x), usual, [x, x], |x, _| x.sinh())
}

/// It is ln(1 + w), where w = x + x² / (1 + √(1 + x²)) has no cancellation for a positive x.
#[inline(always)]
pub fn asinh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let size = x.abs().min(MAX_SQUARED);
    let not_tiny = size.max(NEGLIGIBLE);
    let root = not_tiny.mul_add(not_tiny, 1.0).sqrt();
    let w = size.mul_add(not_tiny / (root + 1.0), size);
    let sum = w + 1.0;
    let sum_low = w - (sum - 1.0);
    let result = log_plus(sum, Some(sum_low / sum));
    let usual = x.abs().simd_le(MAX_SQUARED);
    patch(result.copysign(x), usual, [x, x], |x, _| libm::asinh(x))
}

/// eˣ and e⁻ˣ, for x from 0 to [`MAX_EXPONENT`].
#[inline(always)]
fn exp_and_inverse<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let power = exp_of_sum(x.max(NEGLIGIBLE).min(MAX_EXPONENT), None);
    (power, f64x8::splat(x.simd, 1.0) / power)
}
