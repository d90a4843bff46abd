//! How one operation passes on an error that an underflow has left in its arguments.

use moi_model::op::{Op, power_of_two};

use crate::program::Code;

/// An error of one unit is below the last digit of a value from here on.
const SWAMPS_A_UNIT: f64 = power_of_two(-1021);

/// Bounds on the magnitudes of some numbers, and on their error in units.
#[derive(Clone, Copy, Debug)]
pub struct Observed {
    pub least: f64,
    pub most: f64,
    pub units: f64,
}

/// An error times a factor. No error stays none, even if the factor is infinite.
pub fn scaled(units: f64, factor: f64) -> f64 {
    if units == 0.0 {
        0.0
    } else {
        units * factor.max(1.0)
    }
}

impl Observed {
    /// A NaN is passed over: whatever uses it is NaN too, and is looked into anyway.
    pub fn of(values: &[f64]) -> Self {
        /// The extremes of so many lanes are kept apart, so that the loop can use vectors.
        const WAYS: usize = 4;
        let (chunks, rest) = values.as_chunks::<WAYS>();
        let mut ways = [Self::NOTHING; WAYS];
        for chunk in chunks {
            for (way, &value) in ways.iter_mut().zip(chunk) {
                *way = way.hull(Self::of_one(value));
            }
        }
        let rest = rest.iter().map(|&value| Self::of_one(value));
        ways.into_iter().chain(rest).fold(Self::NOTHING, Self::hull)
    }

    pub const NOTHING: Self = Self {
        least: f64::INFINITY,
        most: 0.0,
        units: 0.0,
    };

    pub const ANYTHING: Self = Self {
        least: 0.0,
        most: f64::INFINITY,
        units: 0.0,
    };

    #[inline(always)]
    pub fn of_one(value: f64) -> Self {
        Self {
            least: value.abs(),
            most: value.abs(),
            units: 0.0,
        }
    }

    /// The magnitudes of both, and the error of this.
    #[inline(always)]
    pub fn hull(self, other: Self) -> Self {
        let least = if other.least < self.least {
            other.least
        } else {
            self.least
        };
        let most = if other.most > self.most {
            other.most
        } else {
            self.most
        };
        Self {
            least,
            most,
            ..self
        }
    }

    #[inline]
    pub fn with_error(self, units: f64) -> Self {
        let is_swamped = units.is_finite() && self.least >= units * SWAMPS_A_UNIT;
        Self {
            units: if is_swamped { 0.0 } else { units },
            ..self
        }
    }

    /// `seen` has the magnitudes of the result, and must be given for a costly code. `own` is the error that the
    /// operation itself may have made.
    #[inline(always)]
    pub fn result(code: Code, [a, b, c]: [Self; 3], seen: Option<Self>, own: f64) -> Self {
        let result = match code {
            Code::Op(Op::Abs) => a,
            // Any peak is as right as any other.
            Code::Op(Op::Peak) => Self {
                units: 0.0,
                ..a.plus(b)
            },
            Code::Op(Op::Add | Op::Sub) => a.plus(b),
            Code::Op(Op::Mul) => a.times(b, own),
            Code::MulAdd | Code::MulSub | Code::SubMul => a.times(b, own).plus(c),
            Code::MulMul => a.times(b, own).times(c, own),
            _ => {
                let seen = seen.expect("the results of costly codes are probed");
                let own = if code.can_underflow() { own } else { 0.0 };
                Self {
                    units: own + passed_on(code, [a, b, c], seen),
                    ..seen
                }
            }
        };
        seen.unwrap_or(result).with_error(result.units)
    }

    fn plus(self, other: Self) -> Self {
        Self {
            least: 0.0,
            most: self.most + other.most,
            units: self.units + other.units,
        }
    }

    fn times(self, other: Self, own: f64) -> Self {
        let own = if self.most == 0.0 || other.most == 0.0 {
            0.0
        } else {
            own
        };
        let product = Self {
            least: self.least * other.least,
            most: self.most * other.most,
            units: 0.0,
        };
        product.with_error(own + scaled(self.units, other.most) + scaled(other.units, self.most))
    }
}

/// Whether the bound on a code's result gains from the magnitudes of arguments that are loaded. An exponential goes by
/// its result alone.
pub fn needs_magnitudes(code: Code) -> bool {
    !matches!(code, Code::Op(Op::Exp | Op::ScaledExp | Op::Peak))
}

/// The error that a costly code passes on from its arguments.
fn passed_on(code: Code, [a, b, c]: [Observed; 3], result: Observed) -> f64 {
    use Op::*;
    match code {
        Code::Op(Div) if b.units == 0.0 => scaled(a.units, 1.0 / b.least),
        Code::Op(If | Unless) if a.units == 0.0 => b.units,
        // The higher power is used only if it is normal, and then one unit is no more than its last digit.
        Code::LowerPower if a.units <= 1.0 && b.units + c.units == 0.0 => 0.0,
        Code::Op(Min | Max) => a.units + b.units,
        // The slope of these is at most twice the larger of 1 and the value.
        Code::SinCos
        | Code::Op(Exp | Sinh | Cosh | Tanh | Atan | Asinh | Erf | Logistic | NormalCdf) => {
            scaled(2.0 * a.units, result.most)
        }
        Code::Op(Expm1 | Erfc | ScaledExp) => scaled(2.0 * a.units, result.most),
        _ if a.units + b.units + c.units == 0.0 => 0.0,
        _ => f64::INFINITY,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn units(op: Op, a: Observed, b: f64, result: f64) -> f64 {
        let b = if op.is_unary() { a } else { Observed::of(&[b]) };
        Observed::result(Code::Op(op), [a, b, a], Some(Observed::of(&[result])), 0.0).units
    }

    #[test]
    fn an_underflow_is_multiplied_swamped_or_unbounded() {
        let lost = Observed::of(&[0.0, 1.0]).with_error(1.0);
        assert_eq!(units(Op::Mul, lost, 1e100, 0.0), 1e100);
        assert_eq!(units(Op::Div, lost, 0.25, 0.0), 4.0);
        assert_eq!(units(Op::Add, lost, 1.0, 1.0), 0.0);
        assert_eq!(units(Op::Sqrt, lost, 0.0, 0.0), f64::INFINITY);
        assert_eq!(units(Op::Gt, lost, 0.0, 1.0), f64::INFINITY);
    }
}
