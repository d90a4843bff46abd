//! The three operators that keep a sum of exponentials in range, by moving a power of two out of it.
//!
//! Only the compiler writes them. Their *peak* is about the largest exponent in the sum, and stands for the power of
//! two 2ᵏ that is nearest to e to the peak. Any peak gives the same results as long as they stay in range, since
//! scaling by a power of two changes no digit. So nothing has a derivative with respect to a peak. But all users of a
//! peak must get the very same number, which `compile/cut.rs` sees to.

use std::f64::consts::LOG2_E;

use super::Wide;

/// Up to this, k and its differences are exact, and wide numbers have all their digits.
pub const MAX_PEAK: f64 = 1e12;
/// An exponent this far from the peak is out of range, however k was rounded.
pub const BEYOND_THE_PEAK: f64 = 750.0;
/// Adding this rounds a small number to an integer, which then fills the low bits.
pub const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The larger of two exponents. It is always a number, at most [`MAX_PEAK`] in magnitude.
#[inline(always)]
pub fn peak(left: f64, right: f64) -> f64 {
    let larger = if right > left { right } else { left };
    let not_too_low = if larger > -MAX_PEAK {
        larger
    } else {
        -MAX_PEAK
    };
    if not_too_low < MAX_PEAK {
        not_too_low
    } else {
        MAX_PEAK
    }
}

/// 2ᵏ. The vector kernels must round k in the same way, as one peak may serve both.
fn scale_of(peak: f64) -> Wide {
    Wide::two_to_the(peak * LOG2_E + ROUNDER - ROUNDER)
}

/// eˣ / 2ᵏ
pub fn wide_exp(x: Wide, peak: f64) -> Wide {
    x.exp() / scale_of(peak)
}

/// [`wide_exp`] on doubles. It raises the processor's flag if the result is out of range.
pub fn exp(x: f64, peak: f64) -> f64 {
    let distance = x - peak;
    if distance.abs() > BEYOND_THE_PEAK {
        return distance.exp();
    }
    wide_exp(x.into(), peak).rounded()
}

/// ln(x · 2ᵏ)
pub fn log(x: Wide, peak: f64) -> f64 {
    (x * scale_of(peak)).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peak_is_a_number_whatever_the_exponents() {
        assert_eq!([peak(1.0, 2.0), peak(2.0, f64::NAN)], [2.0; 2]);
        assert_eq!(peak(0.0, f64::INFINITY), MAX_PEAK);
        assert_eq!(peak(f64::NAN, 0.0), -MAX_PEAK);
    }

    #[test]
    fn scaling_changes_no_digit() {
        // The nearest power of two to e⁷ is 2¹⁰.
        assert_eq!(exp(0.3, 7.0), 0.3_f64.exp() / 1024.0);
        assert_eq!(log((3.0 / 1024.0).into(), 7.0), 3.0_f64.ln());
    }

    #[test]
    fn the_logarithm_undoes_an_exponential_that_no_double_holds() {
        for x in [-1e11, -800.0, 800.0, 1e11] {
            let undone = log(exp(x, x + 3.0).into(), x + 3.0);
            assert!((undone / x - 1.0).abs() <= f64::EPSILON, "{undone}");
        }
    }
}
