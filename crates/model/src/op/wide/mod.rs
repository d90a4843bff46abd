//! Numbers with the digits of a double, and an exponent that does not run out.
//!
//! A [`Wide`] is m·2ᵉ. Sums, products and quotients round exactly as doubles do, but neither overflow nor underflow. A
//! value is *ordinary* if a double holds it with all its digits. Zero, the infinities and NaN are ordinary too: an
//! infinity then comes from a pole, such as 1/0, and never from size.

mod far;
mod functions;

use std::f64::consts::LOG10_2;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Algebra, Op};

/// m stays between these, so that the product or the quotient of any two is a normal double.
const MAX_MANTISSA: f64 = power_of_two(480);
const MIN_MANTISSA: f64 = power_of_two(-480);

/// For an exponent from -1022 to 1023.
#[inline(always)]
pub const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// One value has many forms, as m is moved back towards 1 only when it leaves its range. That is fast, and lets m take
/// up small factors even where e is too large to count them.
#[derive(Clone, Copy, Default)]
pub struct Wide {
    mantissa: f64,
    /// A whole number. It is 0 if the mantissa is zero or not finite.
    exponent: f64,
}

impl Wide {
    pub const NAN: Self = Self {
        mantissa: f64::NAN,
        exponent: 0.0,
    };

    #[inline(always)]
    fn new(mantissa: f64, exponent: f64) -> Self {
        let size = mantissa.abs();
        if (MIN_MANTISSA..=MAX_MANTISSA).contains(&size) {
            Self { mantissa, exponent }
        } else if size == 0.0 {
            Self {
                mantissa,
                exponent: 0.0,
            }
        } else {
            Self::normalized(mantissa, exponent)
        }
    }

    /// The form with a mantissa from 1/2 to 1, if the exponent can count that finely.
    #[inline(always)]
    fn normalized(mantissa: f64, exponent: f64) -> Self {
        Self::scaled(mantissa, exponent, 0.0)
    }

    /// Whether the arithmetic of these two needs [`far`].
    #[inline(always)]
    fn is_far_with(self, other: Self) -> bool {
        self.is_far() | other.is_far()
    }

    /// The nearest double, which may be zero or infinite.
    #[inline(always)]
    pub fn rounded(self) -> f64 {
        /// Beyond this, no mantissa makes a difference.
        const FAR: f64 = 1600.0;
        if self.exponent == 0.0 {
            return self.mantissa;
        }
        if self.exponent < -FAR {
            return 0.0_f64.copysign(self.mantissa);
        }
        let mantissa = if self.is_far() {
            self.mantissa.signum()
        } else {
            self.mantissa
        };
        let exponent = self.exponent.clamp(-FAR, FAR) as i32;
        let half = exponent / 2;
        mantissa * power_of_two(half) * power_of_two(exponent - half)
    }

    #[inline(always)]
    pub fn as_ordinary(self) -> Option<f64> {
        if self.exponent == 0.0 {
            return Some(self.mantissa);
        }
        // The sum of the two exponents is that of the double, if there is one.
        let bits = self.mantissa.to_bits();
        let biased = f64::from((bits >> 52) as u32 & 0x7ff) + self.exponent;
        let is_normal = (1.0..=2046.0).contains(&biased);
        is_normal.then(|| f64::from_bits(bits.wrapping_add(((self.exponent as i64) << 52) as u64)))
    }

    /// Whether it is a number at all, of whatever size.
    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    pub fn is_negative(self) -> bool {
        self.mantissa < 0.0
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self {
            mantissa: self.mantissa.abs(),
            ..self
        }
    }

    /// About its binary logarithm: the magnitude is below 2 to this power times 2. It is -∞ for zero.
    #[inline(always)]
    pub fn binade(self) -> f64 {
        let biased = (self.mantissa.to_bits() >> 52) as i32 & 0x7ff;
        if biased == 0 {
            f64::NEG_INFINITY
        } else {
            self.exponent + f64::from(biased - 1023)
        }
    }

    /// For a whole exponent.
    pub fn two_to_the(exponent: f64) -> Self {
        Self::new(1.0, exponent)
    }

    /// `self > other`. Nothing exceeds NaN, nor does NaN exceed anything.
    #[inline]
    pub fn exceeds(self, other: Self) -> bool {
        (self - other).mantissa > 0.0
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::new(value, 0.0)
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self {
            mantissa: -self.mantissa,
            ..self
        }
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        /// With exponents further apart, the smaller number is below the last digit of the larger.
        const MAX_GAP: f64 = 1022.0;
        if self.is_far_with(other) {
            return self.far_sum(other);
        }
        let (high, low) = if self.exponent >= other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        let gap = high.exponent - low.exponent;
        if high.mantissa == 0.0 && gap > 0.0 {
            low
        } else if gap <= MAX_GAP {
            let aligned = low.mantissa * power_of_two(-gap as i32);
            Self::new(high.mantissa + aligned, high.exponent)
        } else if low.is_finite() {
            high
        } else {
            low
        }
    }
}

impl Sub for Wide {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        if self.is_far_with(other) {
            return self.far_product(other, 1.0);
        }
        Self::new(
            self.mantissa * other.mantissa,
            self.exponent + other.exponent,
        )
    }
}

impl Div for Wide {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        if self.is_far_with(other) {
            return self.far_product(other, -1.0);
        }
        Self::new(
            self.mantissa / other.mantissa,
            self.exponent - other.exponent,
        )
    }
}

impl Algebra for Wide {
    #[inline]
    fn constant(self, value: f64) -> Self {
        value.into()
    }

    #[inline(always)]
    fn apply(self, op: Op, right: Self) -> Self {
        match op {
            Op::Add | Op::Sum => self + right,
            Op::Sub => self - right,
            Op::Mul => self * right,
            Op::Div => self / right,
            _ => functions::apply(op, self, right),
        }
    }

    fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }
}

impl Op {
    /// The value on two constants, unless a double cannot hold it. What is not folded is computed with the rest.
    #[inline]
    #[doc(hidden)]
    pub fn folded(self, left: f64, right: f64) -> Option<f64> {
        match self.value(left, right) {
            value if value.is_normal() => Some(value),
            _ => Wide::from(left).apply(self, right.into()).as_ordinary(),
        }
    }
}

/// As a double is written, with four digits if it is beyond those.
impl fmt::Debug for Wide {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let rounded = self.rounded();
        if self.as_ordinary().is_some() || (Self::from(rounded) - *self).is_zero() {
            return rounded.fmt(formatter);
        }
        let logarithm = self.mantissa.abs().log10() + self.exponent * LOG10_2;
        if self.is_far() {
            let sign = if self.is_negative() { "-" } else { "" };
            return write!(formatter, "{sign}10^{logarithm:.3e}");
        }
        let digits = 10_f64.powf(logarithm - logarithm.floor());
        write!(
            formatter,
            "{:.3}e{}",
            digits.copysign(self.mantissa),
            logarithm.floor()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wide(value: f64) -> Wide {
        value.into()
    }

    /// Scaling by a power of two changes no digit.
    #[test]
    fn arithmetic_rounds_as_doubles_do_at_any_scale() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let [a, b] =
                [(); 2].map(|()| (random.f64() - 0.5) * power_of_two(random.i32(-500..500)));
            let scale = Wide::new(1.0, random.i32(-5000..5000).into());
            let (big_a, big_b) = (wide(a) * scale, wide(b) * scale);
            assert_eq!(((big_a + big_b) / scale).rounded(), a + b);
            assert_eq!(((big_a + wide(0.0) - big_b) / scale).rounded(), a - b);
            assert_eq!((big_a * big_b / scale / scale).rounded(), a * b);
            assert_eq!((big_a / big_b).rounded(), a / b);
            assert_eq!(big_a.exceeds(big_b), a > b);
        }
    }

    #[test]
    fn poles_and_undefined_values_stay_what_they_are() {
        for size in [wide(1e300) * wide(1e300), wide(1e-300) * wide(1e-300)] {
            assert_eq!((size / wide(0.0)).as_ordinary(), Some(f64::INFINITY));
            assert_eq!(
                (size + wide(f64::NEG_INFINITY)).as_ordinary(),
                Some(f64::NEG_INFINITY)
            );
            assert_eq!((size * wide(0.0)).as_ordinary(), Some(0.0));
            assert!((size + Wide::NAN).rounded().is_nan() && size.as_ordinary().is_none());
        }
    }

    #[test]
    fn only_what_a_double_holds_is_folded() {
        assert_eq!(Op::Sub.folded(2.0, 2.0), Some(0.0));
        assert_eq!(Op::Div.folded(1.0, 0.0), Some(f64::INFINITY));
        assert_eq!(
            (Op::Exp.folded(800.0, 0.0), Op::Mul.folded(1e-200, 1e-200)),
            (None, None)
        );
        assert_eq!(format!("{:?}", wide(-2e300) * wide(1e100)), "-2.000e400");
    }
}
