//! Intervals and their arithmetic. Rounding errors are found exactly, so a bound moves outward only if it has to,
//! and the processor's rounding mode is not involved.

use std::hint::select_unpredictable;
use std::ops::{Add, Div, Mul, Neg, Sub};

const INFINITY: f64 = f64::INFINITY;
/// Below this, the rounding error of a product may itself underflow.
pub const TINY: f64 = 1e-290;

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
    #[inline]
    pub fn new(lower: f64, upper: f64) -> Self {
        if lower <= upper {
            Self {
                lower: smaller(f64::MAX, lower),
                upper: larger(f64::MIN, upper),
            }
        } else {
            Self::EMPTY
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Whether it holds no number.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.lower > self.upper
    }

    /// Whether the number lies between the bounds, or on one.
    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    #[doc(hidden)]
    #[inline]
    pub fn as_point(self) -> Option<f64> {
        (self.lower == self.upper).then_some(self.lower)
    }

    #[doc(hidden)]
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self {
            lower: smaller(self.lower, other.lower),
            upper: larger(self.upper, other.upper),
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        Self::new(
            larger(self.lower, other.lower),
            smaller(self.upper, other.upper),
        )
    }

    #[doc(hidden)]
    #[inline]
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
    #[inline]
    pub fn widened(self, ulps: usize) -> Self {
        let up = |bound: f64| {
            // The magnitudes of doubles are in the order of their bits.
            let bits = bound.abs().to_bits();
            let inward = bits.saturating_sub(ulps as u64);
            let outward = (bits + ulps as u64).min(INFINITY.to_bits());
            let moved = select_unpredictable(bound.is_sign_negative(), inward, outward);
            f64::from_bits(moved).copysign(bound)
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
    #[inline]
    pub fn square(self) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let (least, most) = (
            self.lower.max(-self.upper).max(0.0),
            self.upper.max(-self.lower),
        );
        Self {
            lower: product::<DOWN>(least, least),
            upper: product::<UP>(most, most),
        }
    }

    /// Times a finite number.
    #[doc(hidden)]
    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let (low, high) = if factor >= 0.0 {
            (self.lower, self.upper)
        } else {
            (self.upper, self.lower)
        };
        Self {
            lower: product::<DOWN>(low, factor),
            upper: product::<UP>(high, factor),
        }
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

/// One instruction, unlike `f64::min`. It passes over a NaN only in `second`, and no bound is NaN.
#[doc(hidden)]
#[inline]
pub fn smaller(first: f64, second: f64) -> f64 {
    if second < first { second } else { first }
}

#[doc(hidden)]
#[inline]
pub fn larger(first: f64, second: f64) -> f64 {
    if second > first { second } else { first }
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

/// The directions in which a result is rounded.
const DOWN: i64 = -1;
const UP: i64 = 1;

/// One side of [`around`], for a `rounded` that is 0 only if it is exact. The error's sign is as good as random, so
/// this has no branch on it.
#[inline]
fn toward<const SIDE: i64>(rounded: f64, error: f64) -> f64 {
    let stays = (error * SIDE as f64 <= 0.0) | (rounded == SIDE as f64 * INFINITY);
    let bits = rounded.to_bits().cast_signed();
    let step = ((bits >> 63) | 1) * SIDE;
    let moved = bits.wrapping_add(select_unpredictable(stays, 0, step));
    f64::from_bits(moved.cast_unsigned())
}

#[inline]
fn sum<const SIDE: i64>(a: f64, b: f64) -> f64 {
    let rounded = a + b;
    let part_of_b = rounded - a;
    toward::<SIDE>(rounded, (a - (rounded - part_of_b)) + (b - part_of_b))
}

#[inline]
fn product<const SIDE: i64>(a: f64, b: f64) -> f64 {
    let rounded = a * b;
    if rounded.abs() >= TINY {
        toward::<SIDE>(rounded, a.mul_add(b, -rounded))
    } else if a == 0.0 || b == 0.0 {
        0.0
    } else {
        tiny_product(a, b, SIDE)
    }
}

#[cold]
fn tiny_product(a: f64, b: f64, side: i64) -> f64 {
    let range = Interval::point(a * b).widened(1);
    if side == DOWN {
        range.lower
    } else {
        range.upper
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

/// `b` is positive.
#[inline]
fn directed_quotient<const SIDE: i64>(a: f64, b: f64) -> f64 {
    let rounded = a / b;
    if rounded.abs() >= TINY && a.abs() >= TINY {
        return toward::<SIDE>(rounded, (-rounded).mul_add(b, a));
    }
    let range = quotient(a, b);
    if SIDE == DOWN {
        range.lower
    } else {
        range.upper
    }
}

impl Neg for Interval {
    type Output = Self;
    #[inline]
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
            lower: sum::<DOWN>(self.lower, other.lower),
            upper: sum::<UP>(self.upper, other.upper),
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
    #[inline(always)]
    #[allow(clippy::inline_always, reason = "a call takes as long as the product")]
    fn mul(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let least =
            |at: f64| product::<DOWN>(at, if at >= 0.0 { other.lower } else { other.upper });
        let most = |at: f64| product::<UP>(at, if at >= 0.0 { other.upper } else { other.lower });
        if other.lower < 0.0 && other.upper > 0.0 {
            return Self {
                lower: smaller(least(self.lower), least(self.upper)),
                upper: larger(most(self.lower), most(self.upper)),
            };
        }
        let (low, high) = if other.lower >= 0.0 {
            (self.lower, self.upper)
        } else {
            (self.upper, self.lower)
        };
        Self {
            lower: least(low),
            upper: most(high),
        }
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        // The evaluator goes on from an infinite quotient, as in exp(-1/0).
        if other.as_point() == Some(0.0) && !self.is_empty() {
            return Self::ALL;
        }
        let (dividend, divisor) = if other.upper < 0.0 {
            (-self, -other)
        } else {
            (self, other)
        };
        if divisor.lower > 0.0 && !divisor.is_empty() && !dividend.is_empty() {
            let by = |is_large: bool| {
                if is_large {
                    divisor.upper
                } else {
                    divisor.lower
                }
            };
            return Self {
                lower: directed_quotient::<DOWN>(dividend.lower, by(dividend.lower >= 0.0)),
                upper: directed_quotient::<UP>(dividend.upper, by(dividend.upper < 0.0)),
            };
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Whole numbers of up to 62 bits, whose sums and products an `i128` has exactly.
    fn numbers() -> impl Iterator<Item = f64> + Clone {
        (0..60_i64).map(|at| (at.wrapping_mul(0x1e37_79b9_7f4a_7c15) >> (at + 1)) as f64)
    }

    #[track_caller]
    fn assert_is_tightest(found: Interval, least: i128, most: i128) {
        let is_next = |end: f64, inward: f64, exact: i128| {
            end as i128 == exact
                || (end as i128 - exact).signum() == (exact - inward as i128).signum()
        };
        assert!(found.lower as i128 <= least && is_next(found.lower, found.lower.next_up(), least));
        assert!(found.upper as i128 >= most && is_next(found.upper, found.upper.next_down(), most));
    }

    #[test]
    fn sums_and_products_have_the_nearest_ends_outside() {
        let ranges = numbers()
            .zip(numbers().skip(1))
            .map(|(a, b)| Interval::new(a.min(b), a.max(b)));
        for (left, right) in ranges
            .clone()
            .flat_map(|left| ranges.clone().map(move |right| (left, right)))
        {
            let [a, b, c, d] =
                [left.lower, left.upper, right.lower, right.upper].map(|end| end as i128);
            assert_is_tightest(left + right, a + c, b + d);
            let mut corners = [a * c, a * d, b * c, b * d];
            corners.sort_unstable();
            assert_is_tightest(left * right, corners[0], corners[3]);
        }
    }

    #[test]
    fn an_overflow_and_an_underflow_stay_inside() {
        let (huge, tiny) = (Interval::point(1e308), Interval::point(1e-300));
        for overflow in [huge + huge, huge * huge, huge / tiny] {
            assert_eq!(overflow, Interval::new(f64::MAX, INFINITY));
        }
        for underflow in [tiny * tiny, tiny / huge] {
            assert_eq!(underflow, Interval::new(0.0, f64::from_bits(1)));
        }
        assert_eq!(Interval::ZERO * Interval::ALL, Interval::ZERO);
    }
}
