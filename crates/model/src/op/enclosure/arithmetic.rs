//! Intervals and their arithmetic. Rounding errors are found exactly, so a bound moves outward only if it has to,
//! and the processor's rounding mode is not involved.

use std::ops::{Add, Div, Mul, Neg, Sub};

const INFINITY: f64 = f64::INFINITY;
/// Below this, the rounding error of a product may itself underflow.
const TINY: f64 = 1e-290;

/// The real numbers from `lower` to `upper`. Either may be infinite. It is empty if `lower` is above `upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// No number in it is smaller.
    pub lower: f64,
    /// No number in it is larger.
    pub upper: f64,
}

impl Interval {
    #[doc(hidden)]
    pub const EMPTY: Self = Self {
        lower: INFINITY,
        upper: -INFINITY,
    };
    #[doc(hidden)]
    pub const ALL: Self = Self {
        lower: -INFINITY,
        upper: INFINITY,
    };
    #[doc(hidden)]
    pub const POSITIVE: Self = Self {
        lower: 0.0,
        upper: INFINITY,
    };
    #[doc(hidden)]
    pub const ZERO: Self = Self {
        lower: 0.0,
        upper: 0.0,
    };

    /// An infinite bound on the wrong side stands for an overflow.
    #[doc(hidden)]
    pub fn new(lower: f64, upper: f64) -> Self {
        if lower <= upper {
            Self {
                lower: lower.min(f64::MAX),
                upper: upper.max(f64::MIN),
            }
        } else {
            Self::EMPTY
        }
    }

    #[doc(hidden)]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Whether it holds no number.
    pub fn is_empty(self) -> bool {
        self.lower > self.upper
    }

    /// Whether the number lies between the bounds, or on one.
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    #[doc(hidden)]
    pub fn as_point(self) -> Option<f64> {
        (self.lower == self.upper).then_some(self.lower)
    }

    #[doc(hidden)]
    pub fn hull(self, other: Self) -> Self {
        Self {
            lower: self.lower.min(other.lower),
            upper: self.upper.max(other.upper),
        }
    }

    #[doc(hidden)]
    pub fn meet(self, other: Self) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    #[doc(hidden)]
    pub fn abs(self) -> Self {
        self.meet(Self::POSITIVE).hull((-self).meet(Self::POSITIVE))
    }

    /// The least interval with the same whole numbers.
    #[doc(hidden)]
    pub fn whole(self) -> Self {
        Self::new(self.lower.ceil(), self.upper.floor())
    }

    /// Wider by so many units in the last place, but no bound crosses 0.
    #[doc(hidden)]
    pub fn widened(self, ulps: usize) -> Self {
        let up = |bound: f64| {
            let moved = (0..ulps).fold(bound, |bound, _| bound.next_up());
            if bound.is_sign_negative() {
                moved.min(0.0)
            } else {
                moved
            }
        };
        if self.is_empty() {
            self
        } else {
            Self {
                lower: -up(-self.lower),
                upper: up(self.upper),
            }
        }
    }

    /// Wider by an absolute amount.
    #[doc(hidden)]
    pub fn padded(self, radius: f64) -> Self {
        self + Self::new(-radius, radius)
    }

    #[doc(hidden)]
    pub fn square(self) -> Self {
        self.abs() * self.abs()
    }

    #[doc(hidden)]
    pub fn sqrt(self) -> Self {
        let root = |value: f64| {
            let root = value.sqrt();
            if value == 0.0 {
                Self::ZERO
            } else {
                around(
                    root,
                    if value < TINY {
                        f64::NAN
                    } else {
                        -root.mul_add(root, -value)
                    },
                )
            }
        };
        let domain = self.meet(Self::POSITIVE);
        if domain.is_empty() {
            domain
        } else {
            Self::new(root(domain.lower).lower, root(domain.upper).upper)
        }
    }

    /// The hull of `at` over the corners, for a function that is monotone in each argument.
    pub(super) fn corners(self, other: Self, at: impl Fn(f64, f64) -> Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let side = |left| {
            let low = at(left, other.lower);
            if other.as_point().is_some() {
                low
            } else {
                low.hull(at(left, other.upper))
            }
        };
        if self.as_point().is_some() {
            side(self.lower)
        } else {
            side(self.lower).hull(side(self.upper))
        }
    }
}

/// The neighbours of `rounded + error`. Only the error's sign counts, and NaN stands for either.
fn around(rounded: f64, error: f64) -> Interval {
    let lower = if error >= 0.0 {
        rounded
    } else {
        rounded.next_down()
    };
    let upper = if error <= 0.0 {
        rounded
    } else {
        rounded.next_up()
    };
    Interval::new(lower, upper)
}

fn sum(a: f64, b: f64) -> Interval {
    let (large, small) = if a.abs() >= b.abs() { (a, b) } else { (b, a) };
    around(a + b, small - ((a + b) - large))
}

fn product(a: f64, b: f64) -> Interval {
    match a * b {
        _ if a == 0.0 || b == 0.0 => Interval::ZERO,
        rounded if rounded.abs() < TINY => Interval::point(rounded).widened(1),
        rounded => around(rounded, a.mul_add(b, -rounded)),
    }
}

/// `b` is not negative. 0/0 and ∞/∞ are at corners whose neighbours have the extremes.
fn quotient(a: f64, b: f64) -> Interval {
    match a / b.abs() {
        _ if a == 0.0 || b == INFINITY => Interval::ZERO,
        rounded if rounded.abs().min(a.abs()) < TINY => Interval::point(rounded).widened(1),
        rounded => around(rounded, (-rounded).mul_add(b, a)),
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            lower: -self.upper,
            upper: -self.lower,
        }
    }
}

impl Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self {
            lower: sum(self.lower, other.lower).lower,
            upper: sum(self.upper, other.upper).upper,
        }
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.corners(other, product)
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        // The evaluator goes on from an infinite quotient, as in exp(-1/0).
        if other.as_point() == Some(0.0) && !self.is_empty() {
            return Self::ALL;
        }
        let by_positive = |divisor: Self| {
            if divisor.upper > 0.0 {
                self.corners(divisor.meet(Self::POSITIVE), quotient)
            } else {
                Self::EMPTY
            }
        };
        by_positive(other).hull(-by_positive(-other))
    }
}
