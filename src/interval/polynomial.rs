//! The range of a polynomial whose coefficients are intervals.
//!
//! Where each variable keeps its sign, the lowest of all the polynomials that the intervals allow is one with exact
//! coefficients. So the box is cut at 0, and each part is mirrored to where no variable is negative.

use moi_model::op::Interval;
use smallvec::{SmallVec, smallvec};

use super::bivariate::PairQuadratic;
use super::univariate::{self, MAX_DEGREE};

/// The exponents of a first and a second variable.
pub type Powers = [usize; 2];

/// The terms of a quadratic in two variables, in the order of [`PairQuadratic`].
const PAIR_POWERS: [Powers; 5] = [[2, 0], [1, 1], [0, 2], [1, 0], [0, 1]];

/// Beyond this, the terms at a corner might overflow and hide that they cancel.
const MODERATE: f64 = 1e9;

/// A polynomial in one variable, or a quadratic in two. It has no constant term.
pub struct IntervalPolynomial {
    is_pair: bool,
    /// By degree, or else in the order of [`PAIR_POWERS`].
    coefficients: SmallVec<[Interval; PAIR_POWERS.len()]>,
}

impl IntervalPolynomial {
    pub fn zero(is_pair: bool) -> Self {
        Self {
            is_pair,
            coefficients: smallvec![Interval::ZERO; if is_pair { PAIR_POWERS.len() } else { 1 }],
        }
    }

    pub fn add(&mut self, powers: Powers, coefficient: Interval) {
        let place = if self.is_pair {
            let place = PAIR_POWERS.iter().position(|&known| known == powers);
            place.expect("a pair has only linear and quadratic terms")
        } else {
            powers[0]
        };
        self.coefficients
            .resize(self.coefficients.len().max(place + 1), Interval::ZERO);
        self.coefficients[place] = self.coefficients[place] + coefficient;
    }

    pub fn is_finite(&self) -> bool {
        let is_finite = |factor: &Interval| factor.lower.is_finite() && factor.upper.is_finite();
        self.coefficients.iter().all(is_finite)
    }

    /// The coefficients are finite. A polynomial in one variable ignores the second range.
    pub fn range(&self, ranges: [Interval; 2]) -> Interval {
        if let Some(range) = self.plain_range(ranges) {
            return range;
        }
        let least = self.least(false, ranges, None);
        let most = -self.least(true, ranges, None);
        Interval::new(least, most)
    }

    /// An enclosure that is just tight enough to tell whether the range meets the target.
    pub fn range_against(&self, ranges: [Interval; 2], target: Interval) -> Interval {
        if let Some(range) = self.plain_range(ranges) {
            return range;
        }
        let least = self.least(false, ranges, Some(target.upper));
        let most = -self.least(true, ranges, Some(-target.lower));
        Interval::new(least, most)
    }

    /// The range, where that needs no search: mainly if the polynomial is linear or monotone in each variable, as it
    /// mostly is over a small box.
    fn plain_range(&self, [x, y]: [Interval; 2]) -> Option<Interval> {
        if self.is_pair {
            return self.plain_range_of_pair(x, y);
        }
        if !is_moderate(x) || !is_moderate(y) {
            return None;
        }
        let terms = || self.coefficients.iter().enumerate().rev();
        let slopes = terms()
            .take(self.coefficients.len() - 1)
            .map(|(power, &factor)| factor.scaled(power as f64));
        let slope = slopes.reduce(|sum, factor| sum * x + factor)?;
        let value = |at| terms().fold(Interval::ZERO, |sum, (_, &factor)| sum.scaled(at) + factor);
        keeps_sign(slope).then(|| value(x.lower).hull(value(x.upper)))
    }

    /// The coefficients and the order of the variables, if this is (slope·inner + offset)·outer. With each variable
    /// written once, interval arithmetic is exact.
    #[inline]
    pub fn factored<T>(&self, [x, y]: [T; 2]) -> Option<([Interval; 2], [T; 2])> {
        const ZERO: Interval = Interval::ZERO;
        match self.coefficients[..] {
            _ if !self.is_pair => None,
            [ZERO, slope, ZERO, offset, ZERO] => Some(([slope, offset], [y, x])),
            [ZERO, slope, ZERO, ZERO, offset] => Some(([slope, offset], [x, y])),
            _ => None,
        }
    }

    /// Of a·x² + b·xy + c·y² + d·x + e·y.
    #[inline]
    fn plain_range_of_pair(&self, x: Interval, y: Interval) -> Option<Interval> {
        let &[a, b, c, d, e] = self.coefficients.first_chunk()?;
        let is_bilinear = a == Interval::ZERO && c == Interval::ZERO;
        if let Some(([slope, offset], [inner, outer])) = self.factored([x, y]) {
            return Some((slope * inner + offset) * outer);
        }
        // A multiple of a free variable takes every value.
        let is_free = |own, square, other: Interval| {
            own == Interval::ALL && square == Interval::ZERO && other.lower < other.upper
        };
        if !b.contains(0.0) && (is_free(x, a, y) || is_free(y, c, x)) {
            return Some(Interval::ALL);
        }
        if !is_moderate(x) || !is_moderate(y) {
            return None;
        }
        if is_bilinear {
            let on_edge = |x: f64| (b.scaled(x) + e) * y + d.scaled(x);
            return Some(on_edge(x.lower).hull(on_edge(x.upper)));
        }
        let is_at_ends = |square: Interval, own: Interval, other: Interval, linear: Interval| {
            square == Interval::ZERO || keeps_sign((square + square) * own + b * other + linear)
        };
        if !is_at_ends(a, x, y, d) || !is_at_ends(c, y, x, e) {
            return None;
        }
        let on_edge = |x: f64| {
            let x = Interval::point(x);
            let (constant, linear) = ((a * x + d) * x, b * x + e);
            let at = |y: f64| (c * Interval::point(y) + linear) * Interval::point(y);
            constant + at(y.lower).hull(at(y.upper))
        };
        Some(on_edge(x.lower).hull(on_edge(x.upper)))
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
                    univariate::least(&lowest[..self.coefficients.len()], x, goal)
                });
            }
        }
        least
    }

    /// The coefficients of the lowest polynomial, after some changes of sign.
    fn lowest(&self, is_negated: bool, is_mirrored: [bool; 2]) -> [f64; MAX_DEGREE + 1] {
        let mut lowest = [0.0; MAX_DEGREE + 1];
        for (place, factor) in self.coefficients.iter().enumerate() {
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

fn is_moderate(range: Interval) -> bool {
    !range.is_empty() && -MODERATE < range.lower && range.upper < MODERATE
}

fn keeps_sign(range: Interval) -> bool {
    range.lower >= 0.0 || range.upper <= 0.0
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
