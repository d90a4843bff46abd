//! The least value of a quadratic in two variables that are not negative.
//!
//! A convex one may have its minimum inside the box. Any other has it on an edge, or falls without bound.

use moi_model::op::Interval;

use super::univariate;

/// Beyond this, the square of a variable is near to overflowing.
const HUGE: f64 = 1e100;

/// a·x² + b·xy + c·y² + d·x + e·y, with exact and finite coefficients.
#[derive(Clone, Copy)]
pub struct PairQuadratic {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub d: f64,
    pub e: f64,
}

impl PairQuadratic {
    /// A rigorous lower bound, which falls short of the minimum only by rounding.
    pub fn least(mut self, x: Interval, y: Interval) -> f64 {
        /// More than the relative error of the determinant's two terms.
        const MARGIN: f64 = 8.0 * f64::EPSILON;
        if self.may_be_definite() && self.determinant().lower <= 0.0 {
            // Rounding hides which it is. A slightly lower function is clearly not definite.
            self.a *= 1.0 - MARGIN;
            if self.may_be_definite() {
                return f64::NEG_INFINITY;
            }
        }
        if self.may_be_definite() {
            if let Some(least) = self.at_centre(x, y) {
                return least;
            }
        } else if x.upper == f64::INFINITY && y.upper == f64::INFINITY && self.falls_between_axes()
        {
            return f64::NEG_INFINITY;
        }
        self.on_edges(x, y).min(self.swapped().on_edges(y, x))
    }

    fn coefficients(self) -> [Interval; 5] {
        [self.a, self.b, self.c, self.d, self.e].map(Interval::point)
    }

    fn swapped(self) -> Self {
        Self {
            a: self.c,
            b: self.b,
            c: self.a,
            d: self.e,
            e: self.d,
        }
    }

    /// Of the Hessian.
    fn determinant(self) -> Interval {
        let [a, b, c, ..] = self.coefficients();
        (a + a) * (c + c) - b.square()
    }

    fn may_be_definite(self) -> bool {
        self.a > 0.0 && self.c > 0.0 && self.determinant().upper > 0.0
    }

    /// The slope of the linear terms along (-b, 2a), which is the way that the valley of the other terms runs.
    fn slope_of_valley(self) -> Interval {
        let [a, b, _, d, e] = self.coefficients();
        (a + a) * e - b * d
    }

    /// The minimum of a definite quadratic over the plane, unless that is certainly taken outside the box.
    fn at_centre(self, x: Interval, y: Interval) -> Option<f64> {
        let determinant = self.determinant();
        let centre_x = -self.swapped().slope_of_valley() / determinant;
        let centre_y = -self.slope_of_valley() / determinant;
        if centre_x.meet(x).is_empty() || centre_y.meet(y).is_empty() {
            return None;
        }
        // The squares are completed, as the value at the centre would be wide for a small determinant.
        let [a, _, _, d, _] = self.coefficients();
        let depth = d.square() + self.slope_of_valley().square() / determinant;
        Some((-depth / (a * Interval::point(4.0))).lower)
    }

    /// Whether one that is not definite may fall without bound as both variables grow.
    fn falls_between_axes(self) -> bool {
        let is_valley = self.determinant() == Interval::ZERO;
        let is_bounded = is_valley && self.slope_of_valley().lower >= 0.0;
        self.b < 0.0 && !is_bounded
    }

    /// Over the edges where x is at a finite end of its range.
    fn on_edges(self, x: Interval, y: Interval) -> f64 {
        let first = self.on_edge(x.lower, y);
        if x.upper == f64::INFINITY || x.upper == x.lower {
            first
        } else {
            first.min(self.on_edge(x.upper, y))
        }
    }

    fn on_edge(self, x: f64, y: Interval) -> f64 {
        let [a, b, _, d, e] = self.coefficients();
        let is_huge = x > HUGE;
        let x = Interval::point(x);
        if !is_huge {
            let in_y = [((a * x + d) * x).lower, (b * x + e).lower, self.c];
            return univariate::least(&in_y, y, None);
        }
        // Bound tightening comes here for a free variable. The function is x² times a quadratic in y/x.
        let in_ratio = [(a + d / x).lower, (b + e / x).lower, self.c];
        let least = univariate::least(&in_ratio, y / x, None);
        (Interval::point(least) * x * x).lower
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAR: f64 = f64::INFINITY;

    fn least([a, b, c, d, e]: [f64; 5], x: (f64, f64), y: (f64, f64)) -> f64 {
        PairQuadratic { a, b, c, d, e }.least(Interval::new(x.0, x.1), Interval::new(y.0, y.1))
    }

    #[test]
    fn a_bowl_is_least_at_its_centre_or_on_an_edge() {
        let bowl = [1.0, -1.0, 1.0, -1.0, -1.0];
        assert_eq!(least(bowl, (0.0, FAR), (0.0, FAR)), -1.0);
        assert_eq!(least(bowl, (3.0, FAR), (0.0, FAR)), 2.0);
        assert_eq!(least(bowl, (1e300, FAR), (0.0, FAR)), f64::MAX);
    }

    #[test]
    fn a_saddle_or_a_valley_is_least_on_an_edge_or_falls_for_ever() {
        let saddle = [0.0, -1.0, 0.0, 3.0, 0.0];
        assert_eq!(least(saddle, (1.0, FAR), (0.0, 2.0)), 1.0);
        assert_eq!(least(saddle, (1.0, FAR), (0.0, 4.0)), -FAR);
        let valley = |slope| [1.0, -2.0, 1.0, slope, 0.0];
        assert_eq!(least(valley(1.0), (2.0, FAR), (0.0, FAR)), 2.0);
        assert_eq!(least(valley(-1.0), (2.0, FAR), (0.0, FAR)), -FAR);
    }
}
