//! The special functions that `libm` lacks.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, SQRT_2, TAU};

/// B₂, B₄ and so on.
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];
/// From here on, the asymptotic series is as exact as a double.
const LARGE: f64 = 30.0;

/// Left of this, the recurrence would take too many steps.
pub const FAR_LEFT: f64 = -200.0;

/// The recurrence in x, and then the asymptotic series. The derivatives of order 8 need orders up to 10.
pub fn polygamma(mut x: f64, order: f64) -> f64 {
    if !(0.0..=10.0).contains(&order) || order.fract() != 0.0 || (x <= 0.0 && x == x.floor()) {
        return f64::NAN;
    }
    if x < FAR_LEFT {
        // The steps from x up to its fractional part mirror those from 1 - fraction up to 1 - x.
        let fraction = x - x.floor();
        let steps = polygamma(1.0 - x, order) - polygamma(1.0 - fraction, order);
        return if order % 2.0 == 0.0 {
            polygamma(fraction, order) + steps
        } else {
            polygamma(fraction, order) - steps
        };
    }
    let (n, factorial, mut shifted) = (order as i32, libm::tgamma(order + 1.0), 0.0);
    while x < LARGE {
        (shifted, x) = (shifted + x.powi(-n - 1), x + 1.0);
    }
    let (mut series, mut factor) = (0.0, x.powi(-n - 2) * (order + 1.0) / 2.0);
    for (k, bernoulli) in (1..).map(|k| f64::from(2 * k)).zip(BERNOULLI) {
        series += bernoulli * factor;
        factor *= (k + order) * (k + order + 1.0) / ((k + 1.0) * (k + 2.0) * x * x);
    }
    let leading = if n == 0 { -x.ln() } else { x.powi(-n) / order };
    (-1.0_f64).powi(n + 1) * factorial * (leading + x.powi(-n - 1) / 2.0 + series + shifted)
}

pub fn normal_cdf(x: f64) -> f64 {
    /// What `FRAC_1_SQRT_2` lacks.
    const REST: f64 = -4.833646656726457e-17;
    // In the tail, the rounding error of the argument would grow by a factor of x².
    let t = -x * FRAC_1_SQRT_2;
    let error = if t.is_finite() {
        (-x).mul_add(FRAC_1_SQRT_2, -t) - x * REST
    } else {
        0.0
    };
    (libm::erfc(t) - error * FRAC_2_SQRT_PI * (-t * t).exp()) / 2.0
}

/// Newton's method, in a tail on the logarithm. Both functions are monotone and bend one way, so it converges.
pub fn normal_quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability);
    if tail <= 0.0 || tail.is_nan() {
        return if tail == 0.0 {
            f64::INFINITY.copysign(probability - 0.5)
        } else {
            f64::NAN
        };
    }
    let is_central = tail > 0.25;
    let mut x = if is_central {
        0.0
    } else {
        -(-2.0 * tail.ln() - (-2.0 * TAU * tail.ln()).ln())
            .max(0.25)
            .sqrt()
    };
    for _ in 0..8 {
        let error = if is_central {
            libm::erf(x / SQRT_2) / 2.0 - (tail - 0.5)
        } else {
            (normal_cdf(x) / tail).ln() * normal_cdf(x)
        };
        x -= error * TAU.sqrt() / (-x * x / 2.0).exp();
    }
    x.copysign(probability - 0.5)
}
