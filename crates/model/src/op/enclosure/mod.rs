//! The range of each operator over intervals, at the points where it is defined. An empty argument is one without
//! a value. Each enclosure holds the exact results, and those that the evaluator computes.

mod arithmetic;
mod gamma;
mod periodic;
mod power;

use std::f64::consts::E;

pub use arithmetic::{Interval, TINY, larger, smaller};
pub use power::general_power;

use super::{Algebra, Op};

/// Covers the errors of the C library's functions and of the vector kernels.
const ULPS: usize = 4;
const UNIT: Interval = Interval {
    lower: -1.0,
    upper: 1.0,
};
const PROBABILITY: Interval = Interval {
    lower: 0.0,
    upper: 1.0,
};
const FROM_ONE: Interval = Interval {
    lower: 1.0,
    upper: f64::INFINITY,
};
const FROM_MINUS_ONE: Interval = Interval {
    lower: -1.0,
    upper: f64::INFINITY,
};

impl Op {
    /// A unary operator ignores `r`.
    #[doc(hidden)]
    pub fn enclosure(self, l: Interval, r: Interval) -> Interval {
        let monotone = |domain: Interval, ulps| {
            l.meet(domain)
                .corners(Interval::ZERO, |at, _| self.near(at, ulps))
        };
        let anywhere = |ulps| monotone(Interval::ALL, ulps);
        let both = |result: Interval| {
            if l.is_empty() || r.is_empty() {
                Interval::EMPTY
            } else {
                result
            }
        };
        let (may_be_false, may_be_true) = (|| l.contains(0.0), || l.abs().upper > 0.0);
        let when = |holds: bool, result: Interval| if holds { result } else { Interval::EMPTY };
        let truth = |may_fail, may_hold| {
            when(may_fail, Interval::ZERO).hull(when(may_hold, Interval::point(1.0)))
        };
        let truth_of_r = || truth(r.contains(0.0), r.abs().upper > 0.0);
        match self {
            Op::Copy | Op::Expect => l,
            Op::Add | Op::Sum => l + r,
            Op::Sub => l - r,
            Op::Mul => l * r,
            Op::Div => l / r,
            Op::Neg => -l,
            Op::Sqr => l.square(),
            Op::Sqrt => l.sqrt(),
            Op::Abs => l.abs(),
            Op::Pow => power::power(l, r),
            Op::SignPow => power::signed_power(l, r),
            Op::Mod => periodic::remainder(l, r),
            Op::Sin | Op::Cos => periodic::wave(self, l),
            Op::Tan => periodic::tangent(l),
            Op::Atan2 => periodic::angle(l, r),
            Op::Exp | Op::Atan | Op::Sinh | Op::Asinh | Op::Cbrt => anywhere(ULPS),
            Op::Expm1 => anywhere(ULPS).meet(FROM_MINUS_ONE),
            Op::Erfc => anywhere(2 * ULPS).meet(Interval::new(0.0, 2.0)),
            Op::Tanh | Op::Erf => anywhere(ULPS).meet(UNIT),
            // The scalar function and the kernel can each be almost 2.5 ulp off.
            Op::Logistic => anywhere(ULPS + 1).meet(PROBABILITY),
            Op::NormalCdf => anywhere(2 * ULPS).meet(PROBABILITY),
            Op::NormalQuantile => monotone(PROBABILITY, 2 * ULPS),
            Op::Log | Op::Log10 | Op::Log2 => monotone(Interval::POSITIVE, ULPS),
            Op::Log1p => monotone(FROM_MINUS_ONE, ULPS),
            Op::XLogX => {
                // It falls to its minimum at 1/e, and rises from there. The product can double the logarithm's ulps.
                let turn = l.meet(Interval::point(1.0 / E));
                let at_turn = turn.corners(Interval::ZERO, |at, _| self.near(at, 2 * ULPS));
                monotone(Interval::POSITIVE, 2 * ULPS).hull(at_turn)
            }
            Op::Asin | Op::Acos | Op::Atanh => monotone(UNIT, ULPS),
            Op::Acosh => monotone(FROM_ONE, ULPS),
            Op::Cosh => l
                .abs()
                .corners(Interval::ZERO, |at, _| self.near(at, ULPS))
                .meet(FROM_ONE),
            Op::Sign | Op::Ceil | Op::Floor | Op::Round | Op::Trunc => anywhere(0),
            Op::RoundTo | Op::TruncTo | Op::Precision => self.decimal(l, r),
            Op::Gamma | Op::LogGamma | Op::Polygamma => gamma::enclosure(self, l, r),
            Op::Min => both(Interval::new(l.lower.min(r.lower), l.upper.min(r.upper))),
            Op::Max => -Op::Min.enclosure(-l, -r),
            Op::Lt => both(truth(l.upper >= r.lower, l.lower < r.upper)),
            Op::Le => both(truth(l.upper > r.lower, l.lower <= r.upper)),
            Op::Gt => Op::Lt.enclosure(r, l),
            Op::Ge => Op::Le.enclosure(r, l),
            Op::Eq => both(truth(
                l.as_point().is_none() || l != r,
                !l.meet(r).is_empty(),
            )),
            Op::Ne => Interval::point(1.0) - Op::Eq.enclosure(l, r),
            Op::And => truth(may_be_false(), false).hull(when(may_be_true(), truth_of_r())),
            Op::Or => truth(false, may_be_true()).hull(when(may_be_false(), truth_of_r())),
            Op::Not => truth(may_be_true(), may_be_false()),
            Op::If => when(may_be_true(), r).hull(when(may_be_false(), Interval::ZERO)),
            Op::Unless => when(may_be_false(), r).hull(when(may_be_true(), Interval::ZERO)),
            Op::Parameter | Op::Call | Op::Peak | Op::ScaledExp | Op::ScaledLog => Interval::ALL,
        }
    }

    /// Around a unary operator's value.
    fn near(self, at: f64, ulps: usize) -> Interval {
        let value = self.value(at, at);
        let is_exact = (at == 0.0 && (value == 1.0 || value == 0.0)) || (at == 1.0 && value == 0.0);
        Interval::point(value).widened(if is_exact { 0 } else { ulps })
    }

    /// These grow with `l` for each number of digits, and only the whole part of that counts.
    fn decimal(self, l: Interval, r: Interval) -> Interval {
        const MOST_DIGITS: f64 = 400.0;
        if l.is_empty() || r.is_empty() {
            return Interval::EMPTY;
        }
        let [first, last] =
            [r.lower, r.upper].map(|digits| digits.clamp(-MOST_DIGITS, MOST_DIGITS) as i32);
        if last - first > 40 {
            // Rounding never does more than double a number.
            return l * Interval::new(0.0, 2.0);
        }
        let each = (first..=last).map(|digits| {
            let at =
                |value, digits| Some(self.value(value, digits)).filter(|result| !result.is_nan());
            l.corners(Interval::point(digits.into()), |value, digits| {
                at(value, digits).map_or(Interval::ALL, Interval::point)
            })
        });
        each.fold(Interval::EMPTY, Interval::hull)
    }
}

/// For enclosures of the partial derivatives.
impl Algebra for Interval {
    fn constant(self, value: f64) -> Self {
        // The formulas' constants are short binary numbers, or else rounded ones such as √(2π).
        Self::point(value).widened(if f64::from(value as f32) == value {
            0
        } else {
            ULPS
        })
    }

    fn apply(self, op: Op, right: Self) -> Self {
        op.enclosure(self, right)
    }

    fn is_zero(self) -> bool {
        self == Self::ZERO
    }
}
