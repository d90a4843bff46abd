//! The first and second partial derivatives of every operator.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Algebra, Op};

/// The arguments that a partial derivative is taken with respect to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wrt {
    L,
    R,
    LL,
    LR,
    RR,
}

/// A partial derivative of `value = op(left, right)`, or `None` where it is zero at every point.
pub fn partial<T: Algebra>(op: Op, wrt: Wrt, left: T, right: T, value: T) -> Option<T> {
    use Wrt::{L, LL, LR, R, RR};
    let (l, r, v) = (Number(left), Number(right), Number(value));
    let one = l.constant(1.0);
    // Factored, as 1 - l² loses its digits near |l| = 1.
    let one_minus_square = || (one - l) * (one + l);
    let polygamma = |order| l.with(Op::Polygamma, order);
    let result = match op {
        Op::Copy | Op::Expect => linear(wrt, one),
        Op::Neg => linear(wrt, -one),
        Op::Add | Op::Sum => piecewise(wrt, || one, || one),
        Op::Sub => piecewise(wrt, || one, || -one),
        Op::Mul => match wrt {
            L => Some(r),
            R => Some(l),
            LR => Some(one),
            LL | RR => None,
        },
        Op::Div => match wrt {
            L => Some(one / r),
            R => Some(-v * (one / r)),
            LL => None,
            LR => Some(-(one / r).square()),
            RR => Some(v * (one / r) * (one / r) * 2.0),
        },
        Op::Sqr => unary(wrt, || l * 2.0, |_| one * 2.0),
        Op::Pow => Some(power(wrt, l, r, v)),
        Op::SignPow => Some(match power(wrt, l.of(Op::Abs), r, v.of(Op::Abs)) {
            even if matches!(wrt, L | LR) => even,
            odd => odd * l.of(Op::Sign),
        }),
        Op::Sqrt => unary(wrt, || one / v * 0.5, |d| d.square() * d * -2.0),
        Op::Mod => piecewise(wrt, || one, || -((l - v) / r).of(Op::Round)),
        Op::Exp | Op::ScaledExp => unary(wrt, || v, |d| d),
        Op::Log | Op::ScaledLog => unary(wrt, || one / l, |d| -d.square()),
        Op::Log10 => unary(wrt, || one / l * LOG10_E, |d| -d * (one / l)),
        Op::Log2 => unary(wrt, || one / l * LOG2_E, |d| -d * (one / l)),
        Op::Log1p => unary(wrt, || one / (one + l), |d| -d.square()),
        // The value plus 1 would lose the digits of a small slope.
        Op::Expm1 => unary(wrt, || l.of(Op::Exp), |d| d),
        Op::XLogX => unary(wrt, || l.of(Op::Log) + one, |_| one / l),
        Op::Cbrt => unary(
            wrt,
            || one / v.square() * (1.0 / 3.0),
            |d| d / l * (-2.0 / 3.0),
        ),
        Op::Sin => unary(wrt, || l.of(Op::Cos), |_| -v),
        Op::Cos => unary(wrt, || -l.of(Op::Sin), |_| -v),
        Op::Tan => unary(wrt, || one + v.square(), |d| v * d * 2.0),
        Op::Asin => unary(
            wrt,
            || one / one_minus_square().of(Op::Sqrt),
            |d| l * d * d.square(),
        ),
        Op::Acos => unary(
            wrt,
            || -one / one_minus_square().of(Op::Sqrt),
            |d| l * d * d.square(),
        ),
        Op::Atan => unary(wrt, || one / (one + l.square()), |d| l * d * d * -2.0),
        Op::Atan2 => {
            let inverse = one / (l.square() + r.square());
            let (dl, dr) = (r * inverse, -l * inverse);
            Some(match wrt {
                L => dl,
                R => dr,
                LL => dl * dr * 2.0,
                LR => (dr - dl) * (dr + dl),
                RR => dl * dr * -2.0,
            })
        }
        Op::Sinh => unary(wrt, || l.of(Op::Cosh), |_| v),
        Op::Cosh => unary(wrt, || l.of(Op::Sinh), |_| v),
        Op::Tanh => unary(wrt, || (one / l.of(Op::Cosh)).square(), |d| v * d * -2.0),
        Op::Asinh => unary(
            wrt,
            || one / (one + l.square()).of(Op::Sqrt),
            |d| -l * d * d.square(),
        ),
        Op::Acosh => unary(
            wrt,
            || one / (-one_minus_square()).of(Op::Sqrt),
            |d| -l * d * d.square(),
        ),
        Op::Atanh => unary(wrt, || one / one_minus_square(), |d| l * d.square() * 2.0),
        Op::Logistic => unary(
            wrt,
            || v * (-l).of(Op::Logistic),
            |d| -d * (l * 0.5).of(Op::Tanh),
        ),
        Op::Erf => unary(
            wrt,
            || (-l.square()).of(Op::Exp) * FRAC_2_SQRT_PI,
            |d| l * d * -2.0,
        ),
        Op::Erfc => unary(
            wrt,
            || (-l.square()).of(Op::Exp) * -FRAC_2_SQRT_PI,
            |d| l * d * -2.0,
        ),
        Op::NormalCdf => unary(
            wrt,
            || (l.square() * -0.5).of(Op::Exp) * TAU.sqrt().recip(),
            |d| -l * d,
        ),
        Op::NormalQuantile => unary(
            wrt,
            || (v.square() * 0.5).of(Op::Exp) * TAU.sqrt(),
            |d| v * d.square(),
        ),
        Op::Gamma => unary(
            wrt,
            || v * polygamma(one * 0.0),
            |d| d * polygamma(one * 0.0) + v * polygamma(one),
        ),
        Op::LogGamma => unary(wrt, || polygamma(one * 0.0), |_| polygamma(one)),
        Op::Polygamma => unary(wrt, || polygamma(r + one), |_| polygamma(r + one * 2.0)),
        Op::Abs => (wrt == L).then(|| l.of(Op::Sign)),
        Op::Min => piecewise(wrt, || l.with(Op::Le, r), || l.with(Op::Gt, r)),
        Op::Max => piecewise(wrt, || l.with(Op::Ge, r), || l.with(Op::Lt, r)),
        Op::If => (wrt == R).then(|| l.with(Op::If, one)),
        Op::Unless => (wrt == R).then(|| l.of(Op::Not)),
        Op::Sign
        | Op::Ceil
        | Op::Floor
        | Op::Round
        | Op::Trunc
        | Op::RoundTo
        | Op::TruncTo
        | Op::Precision => None,
        Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Ge | Op::Gt | Op::And | Op::Or | Op::Not => None,
        Op::Parameter | Op::Call | Op::Peak => None,
    };
    result.map(|number| number.0)
}

/// Partials of `v = l^r`. Where a factor in front is zero, the limit is zero although the rest is not finite.
fn power<T: Algebra>(wrt: Wrt, l: Number<T>, r: Number<T>, v: Number<T>) -> Number<T> {
    let one = l.constant(1.0);
    let lower = || Number(v.0.lower_power(l.0, (r - one).0));
    let times_if_nonzero = |factor: Number<T>, rest| factor.with(Op::If, factor * rest);
    match wrt {
        Wrt::L => times_if_nonzero(r, lower()),
        Wrt::R => times_if_nonzero(v, l.of(Op::Log)),
        Wrt::LL => times_if_nonzero(
            r * (r - one),
            Number(lower().0.lower_power(l.0, (r - one * 2.0).0)),
        ),
        Wrt::LR => times_if_nonzero(lower(), one + r * l.of(Op::Log)),
        Wrt::RR => times_if_nonzero(v, l.of(Op::Log).square()),
    }
}

fn linear<N>(wrt: Wrt, slope: N) -> Option<N> {
    (wrt == Wrt::L).then_some(slope)
}

/// The second derivative is given in terms of the first.
fn unary<N>(wrt: Wrt, first: impl FnOnce() -> N, second: impl FnOnce(N) -> N) -> Option<N> {
    match wrt {
        Wrt::L => Some(first()),
        Wrt::LL => Some(second(first())),
        _ => None,
    }
}

/// An operator of two arguments that has no curvature.
fn piecewise<N>(wrt: Wrt, left: impl FnOnce() -> N, right: impl FnOnce() -> N) -> Option<N> {
    match wrt {
        Wrt::L => Some(left()),
        Wrt::R => Some(right()),
        _ => None,
    }
}

/// Gives any algebra the usual notation.
#[derive(Clone, Copy)]
struct Number<T>(T);

impl<T: Algebra> Number<T> {
    fn constant(self, value: f64) -> Self {
        Number(self.0.constant(value))
    }

    fn with(self, op: Op, right: Self) -> Self {
        Number(self.0.apply(op, right.0))
    }

    fn of(self, op: Op) -> Self {
        self.with(op, self)
    }

    fn square(self) -> Self {
        self.of(Op::Sqr)
    }
}

macro_rules! notation {
    ($($op:ident $method:ident),*) => {$(
        impl<T: Algebra> $op for Number<T> {
            type Output = Self;
            fn $method(self, right: Self) -> Self {
                self.with(Op::$op, right)
            }
        }
    )*};
}
notation!(Add add, Sub sub, Mul mul, Div div);

impl<T: Algebra> Mul<f64> for Number<T> {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        self * self.constant(factor)
    }
}

impl<T: Algebra> Neg for Number<T> {
    type Output = Self;
    fn neg(self) -> Self {
        self.of(Op::Neg)
    }
}
