//! Numbers whose exponent is too large to count in ones, such as e to the power 1e20.
//!
//! Beyond 2⁵³ the exponent moves in steps, and the mantissa takes up what lies between them. Where it cannot, the number
//! becomes *rough*: only its sign and its logarithm are known. That is enough to round it to 0 or to add it to a much
//! larger number, which is the fate of most. But a quotient of two of like size has no right digit, and is NaN.

use super::{Wide, power_of_two};

/// From this exponent on, arithmetic comes here. It is well below 2⁵³, so that a rough number can shrink for a while.
pub const FAR_EXPONENT: f64 = power_of_two(40);
/// A mantissa takes up so many doublings or halvings, and is still a normal double.
const MAX_REMAINDER: f64 = 1000.0;
/// The mantissa that marks a number as rough. No other is as small.
const ROUGH: f64 = power_of_two(-1020);
/// Rough exponents that differ by less than this share may be in either order.
const BLUR: f64 = 1e-10;
/// A rough exponent that shrinks by more than this factor has lost too many digits.
const MAX_CANCELLATION: f64 = 16.0;

/// The rounded sum, and what rounding has taken from it.
fn sum_and_remainder(a: f64, b: f64) -> (f64, f64) {
    let (large, small) = if a.abs() >= b.abs() { (a, b) } else { (b, a) };
    let sum = large + small;
    (sum, small - (sum - large))
}

impl Wide {
    /// About ±2 to this power. An infinite exponent leaves not even the logarithm known.
    pub(super) fn rough(sign: f64, exponent: f64) -> Self {
        if exponent.abs() >= FAR_EXPONENT && !sign.is_nan() {
            let mantissa = ROUGH.copysign(sign);
            Self { mantissa, exponent }
        } else {
            Self::NAN
        }
    }

    #[inline(always)]
    pub(super) fn is_far(self) -> bool {
        self.exponent.abs() >= FAR_EXPONENT
    }

    pub(super) fn is_rough(self) -> bool {
        self.mantissa.abs() == ROUGH && self.is_far()
    }

    /// Whether it is unknown which of the two has the larger magnitude.
    pub(super) fn is_blurred_with(self, other: Self) -> bool {
        let gap = (self.exponent - other.exponent).abs();
        let is_apart = gap > BLUR * self.exponent.abs().min(other.exponent.abs());
        (self.is_rough() || other.is_rough()) && !is_apart
    }

    /// `mantissa` times 2 to the power `high + low`. The mantissa of the result is from 1/2 to 1, unless it has to take
    /// up a remainder.
    #[inline(never)]
    pub(super) fn scaled(mantissa: f64, high: f64, low: f64) -> Self {
        if mantissa == 0.0 || !mantissa.is_finite() {
            return Self {
                mantissa,
                exponent: 0.0,
            };
        }
        let (mantissa, shift) = libm::frexp(mantissa);
        let (exponent, remainder) = sum_and_remainder(high, low + f64::from(shift));
        if remainder.abs() <= MAX_REMAINDER {
            let mantissa = mantissa * power_of_two(remainder as i32);
            Self { mantissa, exponent }
        } else {
            Self::rough(mantissa, high + low)
        }
    }

    /// The product with `other` if `power` is 1, and the quotient if it is -1.
    #[cold]
    #[inline(never)]
    pub(super) fn far_product(self, other: Self, power: f64) -> Self {
        let (left, left_shift) = libm::frexp(self.mantissa);
        let (right, right_shift) = libm::frexp(other.mantissa);
        let mantissa = if power > 0.0 {
            left * right
        } else {
            left / right
        };
        let (exponent, remainder) = sum_and_remainder(self.exponent, power * other.exponent);
        if !mantissa.is_normal() {
            return mantissa.into();
        }
        if self.is_rough() || other.is_rough() || exponent.is_infinite() {
            let largest = self.exponent.abs().max(other.exponent.abs());
            if exponent.abs() < largest / MAX_CANCELLATION {
                return Self::NAN;
            }
            let shift = |number: Self, shift| if number.is_rough() { 0 } else { shift };
            let shifts = shift(self, left_shift) + power as i32 * shift(other, right_shift);
            return Self::rough(mantissa, exponent + f64::from(shifts));
        }
        let shifts = f64::from(left_shift) + power * f64::from(right_shift);
        Self::scaled(mantissa, exponent, remainder + shifts)
    }

    #[cold]
    #[inline(never)]
    pub(super) fn far_sum(self, other: Self) -> Self {
        /// With exponents further apart, no mantissas bring the smaller number up to the last digit of the larger.
        const MAX_GAP: f64 = 2.0 * MAX_REMAINDER + 64.0;
        if self.mantissa == 0.0 || !other.is_finite() {
            return other;
        }
        if other.mantissa == 0.0 || !self.is_finite() {
            return self;
        }
        let (high, low) = if self.exponent >= other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        if self.is_blurred_with(other) {
            return Self::rough(high.mantissa, high.exponent);
        }
        if high.exponent - low.exponent > MAX_GAP {
            return high;
        }
        // Divided by this, both are near enough for the plain sum.
        let unit = Self {
            mantissa: 1.0,
            exponent: high.exponent,
        };
        let near = |number: Self| Self::new(number.mantissa, number.exponent - unit.exponent);
        (near(high) + near(low)) * unit
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::op::{Algebra, Op};

    fn exp(x: f64) -> Wide {
        Wide::from(x).exp()
    }

    fn rough(x: f64) -> Wide {
        exp(x) * 1e300.into() * 1e300.into()
    }

    #[test]
    fn the_mantissa_takes_up_what_the_exponent_cannot_count() {
        for x in [1e13, 1e17, -1e19, 1e300] {
            for factor in [3.0, 1e200, -1e-300] {
                let got = (exp(x) * factor.into() / exp(x)).rounded();
                assert!((got / factor - 1.0).abs() < 1e-15, "{x}, {factor}");
            }
            let sum = (exp(x) + exp(x) * 3.0.into()) / exp(x);
            assert!((sum.rounded() - 4.0).abs() < 1e-15);
        }
    }

    #[test]
    fn a_rough_number_has_a_sign_and_a_logarithm() {
        assert_eq!(rough(-1e100).rounded(), 0.0);
        assert_eq!((-rough(1e100)).rounded(), f64::NEG_INFINITY);
        assert_eq!((rough(-1e100) + 2.0.into()).rounded(), 2.0);
        assert!((rough(1e100).ln() / 1e100 - 1.0).abs() < 1e-15);
        assert!(rough(-1e100).exceeds(0.0.into()));
    }

    #[test]
    fn what_needs_the_digits_of_a_rough_number_is_no_number() {
        assert!(!(rough(1e100) / exp(1e100)).is_finite());
        assert!(!((rough(1e100) + exp(1e100)) / exp(1e100)).is_finite());
        assert!(!rough(1e100).apply(Op::Max, exp(1e100)).is_finite());
        assert!(exp(1000.0).exp().ln().is_nan());
    }
}
