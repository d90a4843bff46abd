//! The range of a polynomial whose coefficients are intervals.
//!
//! Where each variable keeps its sign, the lowest of all the polynomials that the intervals allow is one with exact
//! coefficients. So the box is cut at 0, and each part is mirrored to where no variable is negative.

use moi_model::op::Interval;

use super::bivariate::PairQuadratic;
use super::univariate::{self, MAX_DEGREE};

/// The exponents of a first and a second variable.
pub type Powers = [usize; 2];

/// The terms of a quadratic in two variables, in the order of [`PairQuadratic`].
const PAIR_POWERS: [Powers; 5] = [[2, 0], [1, 1], [0, 2], [1, 0], [0, 1]];

/// A polynomial in one variable, or a quadratic in two. It has no constant term.
pub struct IntervalPolynomial {
    is_pair: bool,
    /// By degree, or else in the order of [`PAIR_POWERS`].
    coefficients: [Interval; MAX_DEGREE + 1],
    len: usize,
}

impl IntervalPolynomial {
    pub fn zero(is_pair: bool) -> Self {
        Self {
            is_pair,
            coefficients: [Interval::ZERO; MAX_DEGREE + 1],
            len: 1,
        }
    }

    pub fn add(&mut self, powers: Powers, coefficient: Interval) {
        let place = if self.is_pair {
            let place = PAIR_POWERS.iter().position(|&known| known == powers);
            place.expect("a pair has only linear and quadratic terms")
        } else {
            powers[0]
        };
        self.coefficients[place] = self.coefficients[place] + coefficient;
        self.len = self.len.max(place + 1);
    }

    pub fn is_finite(&self) -> bool {
        let is_finite = |factor: &Interval| factor.lower.is_finite() && factor.upper.is_finite();
        self.coefficients[..self.len].iter().all(is_finite)
    }

    /// The coefficients are finite. A polynomial in one variable ignores the second range.
    pub fn range(&self, ranges: [Interval; 2]) -> Interval {
        let least = self.least(false, ranges, None);
        let most = -self.least(true, ranges, None);
        Interval::new(least, most)
    }

    /// An enclosure that is just tight enough to tell whether the range meets the target.
    pub fn range_against(&self, ranges: [Interval; 2], target: Interval) -> Interval {
        let least = self.least(false, ranges, Some(target.upper));
        let most = -self.least(true, ranges, Some(-target.lower));
        Interval::new(least, most)
    }

    /// Of the polynomial or its negative. The goal is that of [`univariate::least`].
    fn least(&self, is_negated: bool, [x, y]: [Interval; 2], goal: Option<f64>) -> f64 {
        if x.is_empty() || y.is_empty() {
            return f64::INFINITY;
        }
        let y = if self.is_pair { y } else { Interval::ZERO };
        let mut least = f64::INFINITY;
        for (x_is_mirrored, x) in halves(x) {
            for (y_is_mirrored, y) in halves(y) {
                if goal.is_some_and(|goal| least <= goal) {
                    return f64::NEG_INFINITY;
                }
                let lowest = self.lowest(is_negated, [x_is_mirrored, y_is_mirrored]);
                least = least.min(if self.is_pair {
                    let [a, b, c, d, e, ..] = lowest;
                    PairQuadratic { a, b, c, d, e }.least(x, y)
                } else {
                    univariate::least(&lowest[..self.len], x, goal)
                });
            }
        }
        least
    }

    /// The coefficients of the lowest polynomial, after some changes of sign.
    fn lowest(&self, is_negated: bool, is_mirrored: [bool; 2]) -> [f64; MAX_DEGREE + 1] {
        let mut lowest = [0.0; MAX_DEGREE + 1];
        for (place, factor) in self.coefficients[..self.len].iter().enumerate() {
            let powers = if self.is_pair {
                PAIR_POWERS[place]
            } else {
                [place, 0]
            };
            let flips = |side: usize| is_mirrored[side] && powers[side] % 2 == 1;
            lowest[place] = if is_negated ^ flips(0) ^ flips(1) {
                -factor.upper
            } else {
                factor.lower
            };
        }
        lowest
    }
}

/// The magnitudes in a range on each side of 0, and whether that side is the negative one.
fn halves(range: Interval) -> impl Iterator<Item = (bool, Interval)> {
    let positive = (range.upper >= 0.0).then(|| (false, range.meet(Interval::POSITIVE)));
    let negative = (range.lower < 0.0).then(|| (true, (-range).meet(Interval::POSITIVE)));
    positive.into_iter().chain(negative)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_side_of_zero_takes_its_own_end_of_a_coefficient() {
        let mut parabola = IntervalPolynomial::zero(false);
        parabola.add([2, 0], Interval::point(1.0));
        parabola.add([1, 0], Interval::new(-2.0, 4.0));
        let range = |lower, upper| parabola.range([Interval::new(lower, upper); 2]);
        assert_eq!(range(0.0, 3.0), Interval::new(-1.0, 21.0));
        assert_eq!(range(-3.0, 0.0), Interval::new(-4.0, 15.0));
        assert!(parabola.range([Interval::EMPTY; 2]).is_empty());
    }
}
