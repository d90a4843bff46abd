//! The gamma function and its kin. Between two poles each is monotone, or else its magnitude is convex.

use super::Interval;
use crate::op::Op;
use crate::op::special::{FAR_LEFT, polygamma};

/// Between the poles that are left out, the extrema lie between those that are looked at.
const NEAR_POLES: f64 = 3.0;

pub fn enclosure(op: Op, x: Interval, order: Interval) -> Interval {
    let orders = if op == Op::Polygamma {
        order.meet(Interval::new(0.0, 10.0)).whole()
    } else {
        Interval::ZERO
    };
    let each = (0..=10)
        .map(f64::from)
        .filter(|&order| orders.contains(order) && !x.is_empty());
    each.map(|order| Function { op, order }.over(x))
        .fold(Interval::EMPTY, Interval::hull)
}

#[derive(Clone, Copy)]
struct Function {
    op: Op,
    order: f64,
}

impl Function {
    fn is_monotone(self) -> bool {
        self.op == Op::Polygamma && self.order % 2.0 == 0.0
    }

    /// What it can be anywhere.
    fn range(self) -> Interval {
        if self.op == Op::Polygamma && !self.is_monotone() {
            Interval::POSITIVE
        } else {
            Interval::ALL
        }
    }

    fn over(self, x: Interval) -> Interval {
        let (first, last) = (x.lower.floor().min(0.0), (x.upper.ceil() - 1.0).min(0.0));
        // The error bounds of `near` are those of the recurrence.
        if first > last || first < FAR_LEFT {
            return self.range();
        }
        // The least magnitudes shrink to the left, so the two leftmost whole branches have the least.
        let branches = (0..)
            .map(|k| first + f64::from(k))
            .take_while(|&pole| pole <= last.min(first + NEAR_POLES));
        let parts = branches
            .chain([last])
            .map(|pole| self.between_poles(pole, x));
        let near = parts.fold(Interval::EMPTY, Interval::hull);
        let is_partial = last > first + NEAR_POLES + 1.0 && self.op == Op::Polygamma;
        let result = if is_partial {
            near.hull(self.between_poles(-1.0, x))
                .hull(self.between_poles(last - 1.0, x))
        } else {
            near
        };
        result.meet(self.range())
    }

    /// Over the part of `x` from this pole to the next, if there is one.
    fn between_poles(self, pole: f64, x: Interval) -> Interval {
        let next = if pole == 0.0 {
            f64::INFINITY
        } else {
            pole + 1.0
        };
        let x = x.meet(Interval::new(pole, next));
        if x.is_empty() {
            return x;
        }
        let is_negative = self.op == Op::Gamma && pole % 2.0 != 0.0;
        let at = |at: f64| match at {
            _ if at == pole && (is_negative || self.is_monotone()) => {
                Interval::point(-f64::INFINITY)
            }
            _ if at == next && is_negative => Interval::point(-f64::INFINITY),
            f64::INFINITY if self.op == Op::Polygamma && self.order > 0.0 => Interval::ZERO,
            _ if at == pole || at == next => Interval::point(f64::INFINITY),
            _ => self.near(at),
        };
        let ends = at(x.lower).hull(at(x.upper));
        if self.is_monotone() || pole == 0.0 && self.op == Op::Polygamma {
            ends
        } else {
            ends.hull(at(self.lowest(x, pole)))
        }
    }

    /// Where the magnitude is least. It is so flat there that the error of this place does not show.
    fn lowest(self, x: Interval, pole: f64) -> f64 {
        let slope_order = if self.op == Op::Polygamma {
            self.order + 1.0
        } else {
            0.0
        };
        let (mut low, mut high) = if pole == 0.0 {
            (1.0, 2.0)
        } else {
            (pole, pole + 1.0)
        };
        for _ in 0..40 {
            let middle = (low + high) / 2.0;
            if polygamma(middle, slope_order) < 0.0 {
                low = middle
            } else {
                high = middle
            }
        }
        low.clamp(x.lower, x.upper)
    }

    /// The error is relative to the terms that the value is a sum of, which may cancel.
    fn near(self, x: f64) -> Interval {
        let value = self.op.value(x, self.order);
        let to_pole = if x > 0.0 { x } else { (x - x.round()).abs() };
        let (terms, ulps) = match self.op {
            Op::Gamma => (0.0, 12),
            Op::LogGamma if x > 0.0 => (0.0, 6),
            Op::LogGamma => (2.0 + libm::lgamma(-x).abs() + to_pole.ln().abs(), 6),
            _ if x > 0.0 => (if self.order == 0.0 { 4.0 } else { 0.0 }, 24),
            _ => (
                (polygamma(to_pole, self.order).abs() + 8.0) * (1.0 - x).sqrt(),
                24,
            ),
        };
        let enclosure = Interval::point(value)
            .widened(ulps)
            .padded(4.0 * f64::EPSILON * terms.min(f64::MAX));
        if enclosure.is_empty() {
            Interval::ALL
        } else {
            enclosure
        }
    }
}
