//! The evaluator adds the terms of a sum in its own order, and multiplies constant factors out. So beside its exact
//! range, a linear combination keeps what bounds the rounding errors of any such order.

use moi_model::op::Interval;

/// Beyond this, shared nodes have been counted many times over.
const MAX_ROUNDINGS: u32 = 1 << 20;

/// The terms at one end of the range.
#[derive(Clone, Copy)]
struct End {
    /// The sum of their magnitudes.
    magnitude: f64,
    /// A power of two that all are multiples of. While the magnitude is within 53 bits of it, nothing is rounded.
    grain: f64,
}

#[derive(Clone, Copy)]
pub struct RoundedSum {
    exact: Interval,
    ends: [End; 2],
    roundings: u32,
}

fn grain(value: f64) -> f64 {
    let bits = value.abs().to_bits();
    match value.abs() {
        0.0 => f64::INFINITY,
        power_of_two if bits << 12 == 0 => power_of_two,
        other => other - f64::from_bits(bits & (bits - 1)),
    }
}

impl RoundedSum {
    pub fn term(exact: Interval) -> Self {
        Self {
            exact,
            ends: [exact.lower, exact.upper].map(|end| End {
                magnitude: end.abs(),
                grain: grain(end),
            }),
            roundings: 0,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        let is_nothing = |side: Self| side.exact == Interval::ZERO && side.roundings == 0;
        if is_nothing(self) || is_nothing(other) {
            return if is_nothing(self) { other } else { self };
        }
        let end = |at: usize| {
            let (a, b) = (self.ends[at], other.ends[at]);
            End {
                magnitude: a.magnitude + b.magnitude,
                grain: a.grain.min(b.grain),
            }
        };
        let roundings = MAX_ROUNDINGS.min(self.roundings + other.roundings + 1);
        Self {
            exact: self.exact + other.exact,
            ends: [end(0), end(1)],
            roundings,
        }
    }

    /// `exact` is the new range, and `factor` the one of largest magnitude that may have been applied.
    fn scaled(self, exact: Interval, factor: f64, roundings: u32) -> Self {
        let mut ends = self.ends.map(|end| End {
            magnitude: end.magnitude * factor.abs(),
            grain: end.grain * grain(factor),
        });
        if factor < 0.0 {
            ends.reverse();
        }
        Self {
            exact,
            ends,
            roundings: MAX_ROUNDINGS.min(self.roundings + roundings),
        }
    }

    pub fn times(self, factor: Interval) -> Self {
        match factor.as_point() {
            Some(point) if point != 0.0 => {
                self.scaled(self.exact * factor, point, (point.abs() != 1.0).into())
            }
            _ if factor.contains(0.0) || factor.is_empty() => Self::term(self.enclosure() * factor),
            // Any value of an uncertain factor may be the one that is evaluated.
            _ => self
                .scaled(
                    self.exact * factor,
                    if factor.lower > 0.0 {
                        factor.upper
                    } else {
                        factor.lower
                    },
                    1,
                )
                .inexact(),
        }
    }

    pub fn over(self, divisor: Interval) -> Self {
        match divisor.as_point() {
            Some(point) if grain(point) == point.abs() && point != 0.0 => {
                self.times(Interval::point(1.0) / divisor)
            }
            _ if divisor.contains(0.0) || divisor.is_empty() => {
                Self::term(self.enclosure() / divisor)
            }
            _ => self
                .scaled(
                    self.exact / divisor,
                    1.0 / if divisor.lower > 0.0 {
                        divisor.lower
                    } else {
                        divisor.upper
                    },
                    2,
                )
                .inexact(),
        }
    }

    pub fn roundings(self) -> usize {
        self.roundings as usize
    }

    /// An enclosure of what these terms contribute to a longer sum, whose roundings all may touch them.
    pub fn enclosure_within(self, whole: Self) -> Interval {
        let roundings = whole.roundings.max(self.roundings).max(2);
        Self { roundings, ..self }.inexact().enclosure()
    }

    fn inexact(self) -> Self {
        Self {
            ends: self.ends.map(|end| End { grain: 0.0, ..end }),
            ..self
        }
    }

    pub fn enclosure(self) -> Interval {
        const EXACT_RANGE: f64 = (1u64 << 52) as f64;
        if self.roundings < 2 || self.exact.is_empty() {
            return self.exact;
        }
        let error = |end: End| match end.magnitude {
            // Infinite terms of a bound that is finite have overflowed.
            _ if end.magnitude <= end.grain * EXACT_RANGE || !end.magnitude.is_finite() => 0.0,
            magnitude => f64::from(self.roundings + 1) * (magnitude * f64::EPSILON / 2.0).next_up(),
        };
        self.exact + Interval::new(-error(self.ends[0]), error(self.ends[1]))
    }
}
