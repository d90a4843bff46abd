//! The logistic function, the error function and the normal distribution.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use moi_model::op::Op;

use super::exponential::{MAX_EXPONENT, exp_of_sum};
use super::{NEGLIGIBLE, ROUNDER, is_number, patch, polynomial, square};

/// From here on, the logistic function rounds to 1.
pub const LOGISTIC_IS_ONE: f64 = 40.0;
/// From here on, erfc is small enough that its errors hardly show in 1 − erfc.
pub const ERF_SERIES_END: f64 = 1.0;
/// From here on, the error function rounds to 1.
pub const ERF_IS_ONE: f64 = 6.0;
/// Up to so many standard deviations, the probability of a tail is a normal number.
pub const MAX_DEVIATIONS: f64 = 37.0;
/// The distance that the variable of [`NORMAL_TAIL`] maps to 0. With this one, the fit needs few terms.
const TAIL_CENTRE: f64 = 4.0;
/// Adding this rounds a distance up to [`MAX_DEVIATIONS`] to 26 bits, so that its square is exact.
const HALF_ROUNDER: f64 = ROUNDER / (1 << 20) as f64;

/// erf(x) / x − 1 in x², up to [`ERF_SERIES_END`].
const ERF: [f64; 12] = [
    -7.783072047256754e-10,
    1.3712628814674872e-08,
    -1.6206608356867929e-07,
    1.6447154868122808e-06,
    -1.4924712509522804e-05,
    0.0001205529346521502,
    -0.000854832591965114,
    0.005223977605729029,
    -0.026866170643026575,
    0.11283791670943219,
    -0.3761263890318347,
    0.12837916709551256,
];
/// ln erfc x in x − [`ERF_SERIES_END`], up to [`ERF_IS_ONE`]. It is only as exact as 1 − erfc x needs.
const LOG_ERFC: [f64; 18] = [
    -4.8467522588881985e-12,
    1.189447587286482e-10,
    -1.3156323499393055e-09,
    8.50065589376464e-09,
    -3.3331661276963645e-08,
    5.7884934037010784e-08,
    2.0497796539511763e-07,
    -2.132039594004892e-06,
    9.671311888497057e-06,
    -2.7198768944185892e-05,
    2.6296112347804142e-05,
    0.00023731656722672292,
    -0.0019779012674827866,
    0.010033825191796547,
    -0.0415610980269405,
    -0.8431072563592646,
    -2.638967514234781,
    -1.8496055099332482,
];
/// 2 (a + 1)·exp(a² / 2)·Φ(−a) − 1 in (a − c) / (a + c), where c is [`TAIL_CENTRE`], up to [`MAX_DEVIATIONS`].
const NORMAL_TAIL: [f64; 23] = [
    4.698412684436043e-10,
    8.93953350499013e-09,
    2.273054075891147e-08,
    -3.8417549840984615e-08,
    -2.0277319340876587e-07,
    6.29042738252113e-09,
    1.0873095832967543e-06,
    8.038770021920274e-07,
    -5.216778329732724e-06,
    -6.861076473482248e-06,
    2.725057537932686e-05,
    4.249886639910889e-05,
    -0.0001757056492937917,
    -0.00018886023432920226,
    0.001389794106136941,
    -0.0005712462314871756,
    -0.010004757173310523,
    0.03587219496184293,
    -0.06439567485656453,
    0.05720072810702235,
    0.027999269448857906,
    -0.19340695465305088,
    -0.05589358698031066,
];

/// With p = exp(−|x|), it is 1 / (1 + p) on the right and p / (1 + p) on the left.
#[inline(always)]
pub fn logistic<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let clamped = x.max(-MAX_EXPONENT).min(LOGISTIC_IS_ONE);
    let power = exp_of_sum(-clamped.abs().max(NEGLIGIBLE), None);
    let numerator = x.simd_lt(0.0).select(power, f64x8::splat(x.simd, 1.0));
    let result = numerator / (power + 1.0);
    let usual = x.simd_ge(-MAX_EXPONENT);
    patch(result, usual, [x, x], |x, _| Op::Logistic.value(x, x))
}

#[inline(always)]
pub fn erf<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let size = x.abs().min(ERF_IS_ONE);
    let near = size.mul_add(polynomial(square(size), ERF), size);
    let beyond = size.max(ERF_SERIES_END) - ERF_SERIES_END;
    let far = -exp_of_sum(polynomial(beyond, LOG_ERFC), None) + 1.0;
    let result = size.simd_lt(ERF_SERIES_END).select(near, far);
    patch(result.copysign(x), is_number(x), [x, x], |x, _| {
        libm::erf(x)
    })
}

/// Φ(x), from the tail beyond the distance a = |x|. That is exp(−a² / 2) / (2 (a + 1)), times a factor near 1.
#[inline(always)]
pub fn normal_cdf<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let distance = x.abs().max(NEGLIGIBLE).min(MAX_DEVIATIONS);
    // The exponential would magnify the rounding error of a², so that is split into an exact part and a small one.
    let high = (distance + HALF_ROUNDER) - HALF_ROUNDER;
    let square_low = (distance - high) * (distance + high);
    // The exponential also makes up for the rounding of the divisor.
    let divisor = distance + 1.0;
    let divisor_error = (distance - (divisor - 1.0)) / divisor;
    let exponent_low = square_low.mul_add(-0.5, -divisor_error);
    let gaussian = exp_of_sum(high * high * -0.5, Some(exponent_low));

    let mapped = (distance - TAIL_CENTRE) / (distance + TAIL_CENTRE);
    let numerator = gaussian.mul_add(polynomial(mapped, NORMAL_TAIL), gaussian);
    let tail = numerator / (divisor + divisor);
    let result = x.simd_lt(0.0).select(tail, -tail + 1.0);
    let usual = x.simd_ge(-MAX_DEVIATIONS);
    patch(result, usual, [x, x], |x, _| Op::NormalCdf.value(x, x))
}
