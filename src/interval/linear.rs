//! The evaluator adds the terms of a sum in its own order, and multiplies constant factors out. So beside its exact
//! range, a linear combination keeps what bounds the rounding errors of any such order.

use moi_model::op::Interval;

/// Beyond this, shared nodes have been counted many times over.
pub const MAX_ROUNDINGS: u32 = 1 << 20;

/// A sum of multiples of a power of two is exact while its magnitude is within this factor of that.
pub const EXACT_RANGE: f64 = (1u64 << 52) as f64;

/// The most relative error of one rounding, with room for that of an error bound itself.
pub const ROUNDING: f64 = 0.500_001 * f64::EPSILON;

/// The magnitudes of a sum at which its error bound neither underflows nor overflows.
pub const ORDINARY: std::ops::Range<f64> = 1e-250..1e300;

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

#[inline]
fn grain(value: f64) -> f64 {
    let bits = value.abs().to_bits();
    // Subtracting the rest leaves the lowest bit, unless that is the implied one.
    let rest = if bits << 12 == 0 {
        0
    } else {
        bits & bits.wrapping_sub(1)
    };
    if bits == 0 {
        f64::INFINITY
    } else {
        value.abs() - f64::from_bits(rest)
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

    fn inexact(self) -> Self {
        Self {
            ends: self.ends.map(|end| End { grain: 0.0, ..end }),
            ..self
        }
    }

    pub fn enclosure(self) -> Interval {
        if self.roundings < 2 || self.exact.is_empty() {
            return self.exact;
        }
        let error = |end: End, bound: f64| match end.magnitude {
            _ if end.magnitude <= end.grain * EXACT_RANGE && end.magnitude.is_finite() => 0.0,
            // A bound that has overflowed holds in any order, but nothing is known where such terms cancel.
            f64::INFINITY if bound.abs() < f64::MAX / 2.0 => f64::INFINITY,
            magnitude if !magnitude.is_finite() => 0.0,
            magnitude => f64::from(self.roundings + 1) * (magnitude * f64::EPSILON / 2.0).next_up(),
        };
        self.exact
            + Interval::new(
                -error(self.ends[0], self.exact.lower),
                error(self.ends[1], self.exact.upper),
            )
    }
}

/// A slot of a tape times a factor that is not 0.
#[derive(Clone, Copy)]
pub struct Term {
    pub slot: u32,
    /// If the slot is a sum itself, the place of its [`RoundedSum`].
    pub inner: u32,
    pub factor: f64,
}

impl Term {
    pub const PLAIN: u32 = u32::MAX;

    /// What it adds to the lower and to the upper end, rounded to nearest, and the ends of its slot that give that.
    #[inline]
    fn ends(self, ranges: &[Interval]) -> ([f64; 2], [f64; 2]) {
        let Interval { lower, upper } = ranges[self.slot as usize];
        let own = if self.factor > 0.0 {
            [lower, upper]
        } else {
            [upper, lower]
        };
        (own.map(|end| end * self.factor), own)
    }
}

/// A tree of linear nodes, multiplied out.
pub struct FlatSum {
    start: u32,
    pub end: u32,
    /// How often the evaluator rounds on the way to it, at most.
    pub roundings: u32,
    /// How often one of the terms' factors was rounded, at most.
    pub factor_roundings: u32,
    /// Whether it has a sum among its terms, or a scaling.
    pub is_nested: bool,
    /// Whether it is a part of a longer sum, which may be rounded even if this is not.
    pub is_in_rounded_sum: bool,
    /// The place of its [`RoundedSum`], if it is a term of another sum.
    pub kept_at: Option<u32>,
    /// A constant that could not be multiplied out, and whether it divides the sum.
    pub scaling: Option<Box<(Interval, bool)>>,
}

impl FlatSum {
    pub fn starting_at(start: usize) -> Self {
        Self {
            start: start as u32,
            end: start as u32,
            roundings: 0,
            factor_roundings: 0,
            is_nested: false,
            is_in_rounded_sum: false,
            kept_at: None,
            scaling: None,
        }
    }

    #[inline]
    pub fn terms(&self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn count_roundings(&mut self, more: u32) {
        self.roundings = MAX_ROUNDINGS.min(self.roundings + more);
    }

    /// With those of its scaling.
    pub fn all_roundings(&self) -> u32 {
        self.roundings + if self.scaling.is_some() { 2 } else { 0 }
    }

    /// The evaluator's roundings, and those of the factors and products here.
    #[inline]
    pub fn term_roundings(&self) -> f64 {
        f64::from(self.roundings + 1 + self.factor_roundings + 1)
    }

    /// Whether it needs no error bound where its terms are coarse enough.
    #[inline]
    pub fn may_be_exact(&self) -> bool {
        self.factor_roundings == 0 && !self.is_in_rounded_sum
    }

    #[inline(always)]
    #[allow(clippy::inline_always, reason = "most sums are shorter than a call")]
    pub fn enclosure(
        &self,
        terms: &[Term],
        ranges: &[Interval],
        inner_sums: &[RoundedSum],
    ) -> Interval {
        let own = &terms[self.terms()];
        match own {
            _ if self.is_nested => self.combination(terms, ranges, inner_sums).enclosure(),
            _ if self.roundings >= 2 => self.with_error_bound(terms, ranges),
            [] => Interval::ZERO,
            [only] => ranges[only.slot as usize].scaled(only.factor),
            // With one rounding, both factors are 1 or -1.
            [first, .., last] => {
                let signed = |term: &Term| {
                    let [lower, upper] = term.ends(ranges).0;
                    Interval { lower, upper }
                };
                signed(first) + signed(last)
            }
        }
    }

    /// Adds in ordinary arithmetic, and then allows for its own rounding errors and for the evaluator's. Near the ends of
    /// the range of doubles, it takes the general way.
    #[inline(never)]
    fn with_error_bound(&self, all_terms: &[Term], ranges: &[Interval]) -> Interval {
        let terms = &all_terms[self.terms()];
        let [mut sums, mut magnitudes, mut partial_sums] = [[0.0_f64; 2]; 3];
        for term in terms {
            let (ends, _) = term.ends(ranges);
            for side in 0..2 {
                sums[side] += ends[side];
                magnitudes[side] += ends[side].abs();
                partial_sums[side] += sums[side].abs();
            }
        }
        // The roundings of the terms, of the sums here, and of the last step.
        let of_terms = self.term_roundings();
        let error = |side: usize| {
            ROUNDING * (of_terms * magnitudes[side] + partial_sums[side] + sums[side].abs())
        };
        let mut ends = [sums[0] - error(0), sums[1] + error(1)];
        let may_be_exact = self.may_be_exact();
        // The first term nearly always shows that something is rounded.
        let is_rounded = |side: usize| {
            let first = terms.first().map_or(0.0, |first| {
                grain(first.ends(ranges).1[side]) * grain(first.factor)
            });
            !may_be_exact || magnitudes[side] > first * EXACT_RANGE
        };
        if is_rounded(0)
            && is_rounded(1)
            && ORDINARY.contains(&magnitudes[0])
            && ORDINARY.contains(&magnitudes[1])
        {
            return Interval {
                lower: ends[0],
                upper: ends[1],
            };
        }
        for (side, outward) in [(0, -f64::INFINITY), (1, f64::INFINITY)] {
            let own = |term: &Term| term.ends(ranges).1[side];
            let is_coarse =
                |term| magnitudes[side] <= grain(own(term)) * grain(term.factor) * EXACT_RANGE;
            if !ORDINARY.contains(&magnitudes[side]) {
                let is_known = sums[side] == outward || terms.iter().all(|term| own(term) == 0.0);
                if !is_known {
                    return self.combination(all_terms, ranges, &[]).enclosure();
                }
                ends[side] = sums[side];
            } else if may_be_exact && terms.iter().all(is_coarse) {
                ends[side] = sums[side];
            }
        }
        Interval {
            lower: ends[0],
            upper: ends[1],
        }
    }

    /// The general way, a term at a time.
    #[inline(never)]
    pub fn combination(
        &self,
        terms: &[Term],
        ranges: &[Interval],
        inner_sums: &[RoundedSum],
    ) -> RoundedSum {
        let spread = Interval::point(1.0).padded(f64::from(self.factor_roundings) * f64::EPSILON);
        let mut sum = RoundedSum::term(Interval::ZERO);
        for term in &terms[self.terms()] {
            let own = inner_sums.get(term.inner as usize).copied();
            let own = own.unwrap_or_else(|| RoundedSum::term(ranges[term.slot as usize]));
            sum = sum.plus(own.times(Interval::point(term.factor) * spread));
        }
        sum.roundings = self.roundings;
        match self.scaling.as_deref() {
            Some(&(factor, false)) => sum.times(factor),
            Some(&(divisor, true)) => sum.over(divisor),
            None if self.is_in_rounded_sum => sum.inexact(),
            None => sum,
        }
    }
}
