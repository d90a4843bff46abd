//! The operators on [`Wide`] numbers.
//!
//! Where the arguments and the result are ordinary, the result is that of doubles. The rest of this file is about
//! numbers that are *huge* or *tiny*, beyond 1e±308. There a function is the first term of its series.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LOG2_E, LOG10_E, PI, SQRT_2, TAU};

use super::Wide;
use super::far::FAR_EXPONENT;
use crate::op::{Algebra, Op, scaled};

/// What `LOG2_E` lacks.
const LOG2_E_REST: f64 = 2.0355273740931033e-17;
/// A larger low part of an exponent does not fit the mantissa.
const MAX_LOW: f64 = 256.0;

pub fn apply(op: Op, l: Wide, r: Wide) -> Wide {
    let r = if op.is_unary() { l } else { r };
    if let (Some(left), Some(right)) = (l.as_ordinary(), r.as_ordinary()) {
        let value = op.value(left, right);
        let has_a_pole = !left.is_finite() || !right.is_finite();
        if value.is_normal() || has_a_pole || !op.can_leave_the_range() {
            return value.into();
        }
    }
    let plain = || Wide::from(op.value(l.stand_in(), r.stand_in()));
    let number = Wide::from;
    match op {
        Op::Copy | Op::Expect => l,
        Op::Add | Op::Sum | Op::Sub | Op::Mul | Op::Div => l.apply(op, r),
        Op::Neg => -l,
        Op::Abs => l.abs(),
        Op::Sqr => l * l,
        Op::Sqrt => l.sqrt(),
        Op::Exp => l.exp(),
        Op::Log => l.ln().into(),
        Op::ScaledExp => scaled::wide_exp(l, r.rounded()),
        Op::ScaledLog => scaled::log(l, r.rounded()).into(),
        Op::Log10 => (l.ln() * LOG10_E).into(),
        Op::Log2 => l.log2().into(),
        Op::Log1p | Op::Expm1 if l.is_tiny() => l,
        Op::Log1p if l.is_huge() => l.ln().into(),
        Op::Expm1 => l.exp() - number(1.0),
        Op::XLogX if !l.is_zero() => l * number(l.ln()),
        Op::Cbrt => l.cbrt(),
        Op::Pow => l.power(r),
        Op::SignPow => l.abs().power(r).with_sign_of(l),
        Op::Logistic => number(1.0) / (number(1.0) + (-l).exp()),

        Op::Sin | Op::Tan | Op::Asin | Op::Atan | Op::Sinh | Op::Tanh | Op::Asinh | Op::Atanh
            if l.is_tiny() =>
        {
            l
        }
        Op::Erf if l.is_tiny() => l * number(FRAC_2_SQRT_PI),
        // Not one digit of the angle is known.
        Op::Sin | Op::Cos | Op::Tan if l.is_huge() => Wide::NAN,
        Op::Cosh => (l.exp() + (-l).exp()) * number(0.5),
        Op::Sinh => (l.exp() - (-l).exp()) * number(0.5),
        Op::Asinh if l.is_huge() => number(l.abs().ln() + LN_2).with_sign_of(l),
        Op::Acosh if l.is_huge() => number(l.ln() + LN_2),
        Op::Atan2 => angle(l, r),

        Op::Gamma => gamma(l),
        Op::LogGamma if l.is_tiny() => number(-l.abs().ln()),
        Op::LogGamma if l.rounded() > 1e300 => l * number(l.ln() - 1.0),
        Op::Polygamma => polygamma(l, r.stand_in()),
        Op::NormalCdf if l.rounded() < -MIN_TAIL => normal_tail(-l),
        Op::Erfc if l.rounded() * SQRT_2 > MIN_TAIL => erfc_tail(l),
        Op::NormalQuantile if l.is_tiny() && !l.is_negative() => number(-tail_quantile(l.ln())),

        Op::Ceil | Op::Floor | Op::Round | Op::Trunc | Op::RoundTo | Op::TruncTo if l.is_huge() => {
            l
        }
        // So many places may reach the digits of a tiny number, which its stand-in does not have.
        Op::RoundTo | Op::TruncTo if l.is_tiny() && r.stand_in() > -f64::from(f64::MIN_10_EXP) => {
            Wide::NAN
        }
        Op::Mod if r.abs().exceeds(l.abs()) => l,
        Op::Mod if l.as_ordinary().is_none() || r.as_ordinary().is_none() => Wide::NAN,
        Op::Precision if l.as_ordinary().is_none() => Wide::NAN,
        Op::Min | Op::Max | Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Ge | Op::Gt => {
            compare(op, l, r)
        }
        Op::If | Op::Unless if op.value(l.stand_in(), 1.0) == 1.0 => r,
        _ => plain(),
    }
}

impl Op {
    /// Whether ordinary arguments can give a result that is not. For any other operator, a zero is exact.
    #[doc(hidden)]
    pub fn can_leave_the_range(self) -> bool {
        use Op::*;
        matches!(
            self,
            Add | Sum
                | Sub
                | Mul
                | Div
                | Sqr
                | Pow
                | SignPow
                | Exp
                | ScaledExp
                | Sinh
                | Cosh
                | Logistic
                | Atan2
                | Gamma
                | LogGamma
                | Polygamma
                | NormalCdf
                | Expm1
                | Erfc
                | XLogX
        )
    }
}

impl Wide {
    fn is_huge(self) -> bool {
        self.as_ordinary().is_none() && self.exponent > 0.0
    }

    fn is_tiny(self) -> bool {
        self.as_ordinary().is_none() && self.exponent < 0.0
    }

    /// The nearest ordinary double that has the same sign, and is zero or infinite only if this is.
    fn stand_in(self) -> f64 {
        let nearest = if self.exponent > 0.0 {
            f64::MAX
        } else {
            f64::MIN_POSITIVE
        };
        self.as_ordinary()
            .unwrap_or(nearest.copysign(self.mantissa))
    }

    fn with_sign_of(self, other: Self) -> Self {
        self * Op::Sign.value(other.mantissa, 0.0).into()
    }

    fn sqrt(self) -> Self {
        if self.is_rough() {
            return Self::rough(self.mantissa.sqrt(), self.exponent / 2.0);
        }
        let odd = self.exponent.rem_euclid(2.0);
        Self::new(
            (self.mantissa * (1.0 + odd)).sqrt(),
            (self.exponent - odd) / 2.0,
        )
    }

    fn cbrt(self) -> Self {
        if self.is_rough() {
            return Self::rough(self.mantissa, self.exponent / 3.0);
        }
        // The exponent is 3·(high + low) + spare, exactly. `low` is 0 or -1 unless the exponent is far.
        let high = (self.exponent / 3.0).round();
        let rest = high.mul_add(-3.0, self.exponent);
        let spare = rest.rem_euclid(3.0);
        let low = (rest - spare) / 3.0;
        Self::scaled(libm::cbrt(self.mantissa * spare.exp2()), high, low)
    }

    /// It is exact at the powers of two.
    fn log2(self) -> f64 {
        if self.is_far() {
            self.ln() * LOG2_E
        } else {
            self.mantissa.log2() + self.exponent
        }
    }

    #[inline]
    pub fn ln(self) -> f64 {
        match self.as_ordinary() {
            Some(value) => value.ln(),
            None if self.exponent.is_infinite() => f64::NAN,
            None if self.is_rough() => self.mantissa.signum().ln() + self.exponent * LN_2,
            None => self.mantissa.ln() + self.exponent * LN_2,
        }
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        /// Up to here, the result is ordinary.
        const MAX_ORDINARY: f64 = 708.0;
        let x = self.rounded();
        if x.abs() > MAX_ORDINARY && self.is_finite() {
            let high = x * LOG2_E;
            Self::exp2(high, x.mul_add(LOG2_E, -high) + x * LOG2_E_REST)
        } else {
            x.exp().into()
        }
    }

    /// 2 to the power `high + low`, where `low` is about the last digit of `high`.
    #[inline]
    fn exp2(high: f64, low: f64) -> Self {
        if !high.is_finite() {
            return Self::rough(1.0, high);
        }
        // Adding and subtracting this rounds to a whole number, without a call.
        const ROUNDER: f64 = super::power_of_two(52) * 1.5;
        let whole = if high.abs() < ROUNDER / 4.0 {
            (high + ROUNDER) - ROUNDER
        } else {
            high.round()
        };
        // What is dropped is no more than a rounding of the argument.
        let low = if low.abs() <= MAX_LOW { low } else { 0.0 };
        Self::new(((high - whole) + low).exp2(), whole)
    }

    fn power(self, exponent: Self) -> Self {
        /// 2 to this power is still ordinary.
        const MAX_BITS: f64 = 1000.0;
        /// Each squaring doubles the error, so after these the logarithm does as well.
        const MAX_SQUARINGS: f64 = 40.0;
        let r = exponent.stand_in();
        if !self.mantissa.is_normal() || !r.is_finite() {
            return self.stand_in().powf(r).into();
        }
        // The sign is that of (±1)ʳ, which is NaN for a negative base and a broken exponent.
        let sign = Self::from(self.mantissa.signum().powf(r));

        // With |self| = m·2ᵉ and m near 1, the power is mʳ·2ᵉʳ.
        let (m, e) = match Self::normalized(self.mantissa.abs(), self.exponent) {
            _ if self.is_far() => (self.mantissa.abs(), self.exponent),
            near if near.mantissa < 0.75 => (2.0 * near.mantissa, near.exponent - 1.0),
            near => (near.mantissa, near.exponent),
        };
        let squarings = ((r * m.log2()).abs() / MAX_BITS).log2().ceil().max(0.0);
        let remainder = e.mul_add(r, -(e * r));
        // Where r - 1 rounds to r, the derivative would not fit the value even if both had all their digits.
        let is_exact = squarings <= MAX_SQUARINGS && remainder.abs() <= MAX_LOW && r - 1.0 != r;
        if self.is_rough() || !is_exact {
            let base_bits = if self.is_rough() { e } else { e + m.log2() };
            let bits = (exponent * base_bits.into()).rounded();
            if bits.abs() >= FAR_EXPONENT {
                return sign * Self::rough(1.0, bits);
            }
            return sign * Self::exp2(bits, 0.0);
        }
        let root = Self::from(m.powf(r / squarings.exp2()));
        let of_mantissa = (0..squarings as u32).fold(root, |power, _| power * power);
        sign * of_mantissa * Self::exp2(e * r, remainder)
    }
}

fn compare(op: Op, l: Wide, r: Wide) -> Wide {
    if l.is_blurred_with(r) && l.is_negative() == r.is_negative() {
        return Wide::NAN;
    }
    let difference = (l - r).mantissa;
    let result = op.value(difference, 0.0);
    match op {
        Op::Min | Op::Max if result == difference => l,
        Op::Min | Op::Max if result == 0.0 => r,
        _ => result.into(),
    }
}

fn angle(y: Wide, x: Wide) -> Wide {
    let slope = y / x;
    if y.is_blurred_with(x) {
        Wide::NAN
    } else if x.mantissa > 0.0 && slope.is_tiny() {
        slope
    } else if slope.mantissa.is_normal() {
        let side = x.mantissa.signum();
        (slope.stand_in() * side).atan2(side).into()
    } else {
        y.stand_in().atan2(x.stand_in()).into()
    }
}

fn gamma(x: Wide) -> Wide {
    let near = x.stand_in();
    if x.is_tiny() {
        Wide::from(1.0) / x
    } else if near <= 0.0 && near == near.floor() {
        Op::Gamma.value(near, near).into()
    } else {
        let is_negative = near < 0.0 && near.floor() % 2.0 != 0.0;
        let size = apply(Op::LogGamma, x, x).exp();
        if is_negative { -size } else { size }
    }
}

/// Far from 1, ψ⁽ⁿ⁾ is the nth derivative of -1/x or of log x.
fn polygamma(x: Wide, order: f64) -> Wide {
    const FAR: f64 = 1e20;
    let near = x.stand_in();
    let sign = if order % 2.0 == 0.0 { -1.0 } else { 1.0 };
    let term = |power: f64| Wide::from(sign * libm::tgamma(power)) * x.power((-power).into());
    if Op::Polygamma.value(1.0, order).is_nan() || near == 0.0 {
        Wide::NAN
    } else if near.abs() < 1.0 / FAR {
        term(order + 1.0)
    } else if near > FAR && order == 0.0 {
        x.ln().into()
    } else if near > FAR {
        term(order)
    } else {
        Op::Polygamma.value(near, order).into()
    }
}

/// From here on, the series of the normal tail is as exact as a double.
const MIN_TAIL: f64 = 30.0;

/// t times the ratio of the tail beyond t to the density there: 1 − 1/t² + 3/t⁴ − ….
fn tail_ratio(t: f64) -> f64 {
    const TERMS: u32 = 9;
    let odd_numbers = (0..TERMS).rev().map(|k| f64::from(2 * k + 1));
    odd_numbers.fold(1.0, |rest, odd| 1.0 - odd / (t * t) * rest)
}

/// The normal probability beyond `t`.
fn normal_tail(t: Wide) -> Wide {
    // The exponential is written as in the derivative, so that their ratio is exact however large t is.
    let density = (t * t * Wide::from(-0.5)).exp() / TAU.sqrt().into();
    density * tail_ratio(t.stand_in()).into() / t
}

/// erfc(x) is twice the normal probability beyond x·√2.
fn erfc_tail(x: Wide) -> Wide {
    // As above, the exponential is that of the derivative.
    let slope = (-(x * x)).exp() * FRAC_2_SQRT_PI.into();
    slope * (tail_ratio(x.stand_in() * SQRT_2) / 2.0).into() / x
}

/// The t whose tail has this logarithm. Each round of the fixed point gains three digits.
fn tail_quantile(logarithm: f64) -> f64 {
    const ROUNDS: usize = 7;
    let next = |t: f64| (-2.0 * (logarithm + (t * (2.0 * PI).sqrt() / tail_ratio(t)).ln())).sqrt();
    (0..ROUNDS).fold((-2.0 * logarithm).sqrt(), |t, _| next(t))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(op: Op, x: impl Into<Wide>) -> Wide {
        let x = x.into();
        apply(op, x, x)
    }

    #[track_caller]
    fn assert_log(value: Wide, expected: f64) {
        let got = value.abs().ln();
        assert!(
            (got - expected).abs() <= 4e-16 * expected.abs(),
            "{got} is not {expected}"
        );
    }

    #[test]
    fn logarithms_of_huge_and_tiny_results_are_right() {
        for x in [800.0, -800.0, 1e9 + 0.5, -1e17, 1e300] {
            assert_log(of(Op::Exp, x), x);
            assert_log(of(Op::Sqrt, of(Op::Exp, x)), x / 2.0);
            assert_log(of(Op::Cosh, x), x.abs() - LN_2);
        }
        assert_log(of(Op::Logistic, -900.0), -900.0);
        assert_log(of(Op::Sin, of(Op::Exp, -900.0)), -900.0);
        assert_log(apply(Op::Pow, 3.0.into(), 1e5.into()), 1e5 * 3_f64.ln());
        assert_log(
            of(Op::Gamma, 201.0),
            (2..=200).map(|k| f64::from(k).ln()).sum(),
        );
        // From mpmath.
        assert_log(of(Op::NormalCdf, -40.0), -804.6084420137538);
        assert_log(of(Op::Erfc, 40.0), -1604.2615566532736);
        assert_log(of(Op::Expm1, 800.0), 800.0);
        assert_log(of(Op::XLogX, 1e308), 1e308_f64.ln() + 1e308_f64.ln().ln());
        for x in [800.0, -801.0, 802.0, 1e9 + 0.5, -1e17, 1e300] {
            let root = of(Op::Cbrt, -of(Op::Exp, x));
            assert_log(root, x / 3.0);
            assert!(root.is_negative());
        }
        assert_eq!(of(Op::Log2, Wide::two_to_the(-2900.0)).rounded(), -2900.0);
    }

    #[test]
    fn ratios_of_huge_results_keep_their_digits() {
        let near = |got: Wide, expected: f64| (got.rounded() / expected - 1.0).abs() < 1e-14;
        assert!(near(
            of(Op::Exp, 1e12 + 1.0) / of(Op::Exp, 1e12),
            1_f64.exp()
        ));
        let power = |exponent: f64| apply(Op::Pow, (-1e10).into(), exponent.into());
        assert!(near(power(1001.0) / power(1000.0), -1e10));
        assert!(near(
            of(Op::NormalQuantile, of(Op::NormalCdf, -50.0)),
            -50.0
        ));
        assert!(near(
            apply(Op::Atan2, power(100.0), -power(100.0)),
            0.75 * PI
        ));
        assert!(!power(100.5).is_finite());
    }

    #[test]
    fn tiny_numbers_are_not_zero_and_huge_ones_have_an_order() {
        let [tiny, huge, larger] = [-900.0, 900.0, 901.0].map(|x| of(Op::Exp, x));
        assert_eq!(apply(Op::Gt, tiny, 0.0.into()).rounded(), 1.0);
        assert_eq!(apply(Op::If, tiny, 5.0.into()).rounded(), 5.0);
        assert_eq!(of(Op::Ceil, tiny).rounded(), 1.0);
        assert_log(apply(Op::Max, huge, larger), 901.0);
        assert_log(apply(Op::Min, huge, larger), 900.0);
        assert!(!of(Op::Sin, huge).is_finite());
        assert_eq!(
            apply(Op::RoundTo, tiny, 5.0.into()).as_ordinary(),
            Some(0.0)
        );
        assert!(!apply(Op::RoundTo, tiny, 400.0.into()).is_finite());
    }
}
