//! What a sum says of its node, and of its terms.

use moi_model::op::{Interval, larger, smaller};

use super::network::{Id, MAY_REPEAT, PARTIAL, Span, Term};
use super::rules::cofactor_within;
use super::{Narrowing, Run};

/// The share by which an estimate in plain arithmetic may be off.
const ROUNDING: f64 = 1e-12;

/// What the lower ends of the terms come to, which limits their upper ends. For the other side, all are negated.
#[derive(Default)]
struct Side {
    /// The sum of those that are finite.
    least: f64,
    /// How many terms are *open*: without a lower end.
    open: usize,
    /// The upper end of the last open term.
    end_of_open: f64,
    /// Whether a term has a lower end, but no upper one.
    has_endless: bool,
}

impl Side {
    #[inline]
    fn add_unbounded(&mut self, lower: f64, upper: f64) {
        if lower > f64::NEG_INFINITY {
            self.least += lower;
            self.has_endless = true;
        } else {
            self.open += 1;
            self.end_of_open = upper;
        }
    }

    /// The room under a limit, if a term exceeds it. `widest` is the largest finite width of a term.
    #[inline]
    fn room(&self, limit: f64, widest: f64) -> Option<f64> {
        let room = limit - self.least;
        match self.open {
            _ if limit == f64::INFINITY => None,
            // After an overflow nothing is known.
            _ if !room.is_finite() => Some(0.0),
            0 => Some(room * (1.0 - ROUNDING)).filter(|&room| self.has_endless || widest >= room),
            // A term without a lower end makes up for all the others, so only that one can be narrowed.
            1 if self.end_of_open > room => Some(f64::INFINITY),
            _ => None,
        }
    }
}

impl Run<'_> {
    #[inline(always)]
    fn range_of_term(&self, term: Term) -> Interval {
        let range = self.range(term.node);
        self.network.numbers.times(range, term.factor)
    }

    /// Whether a sum is there only for the bounds of its row. Then nothing needs its range, as the step backward also
    /// shows whether its terms can meet those bounds. That step needs a term to narrow, and would not show a missing
    /// value, or a sum that is in a gap. The search for a repeated node needs the range too.
    #[inline]
    pub(super) fn is_only_bounded(&self, node: Id, span: Span) -> bool {
        let network = self.network;
        network.is_row(node)
            && network.parents_of(node).is_empty()
            && span.start < span.end
            && !network.has(node, PARTIAL | MAY_REPEAT)
            && self.model.constraint_bounds.pieces.is_empty()
    }

    #[inline(never)]
    pub(super) fn sum(&self, span: Span) -> Interval {
        let network = self.network;
        let constant = network.constant_of(span);
        let mut terms = network.terms_in(span).iter();
        let mut sum = match terms.clone().next() {
            Some(&first) if constant.is_zero() => {
                terms.next();
                self.range_of_term(first)
            }
            _ => network.numbers.value(constant),
        };
        while sum != Interval::ALL {
            let Some(&term) = terms.next() else {
                return sum;
            };
            sum = sum + self.range_of_term(term);
        }
        // A sum that is unbounded on both sides stays so, unless a term has no value.
        if terms.any(|term| self.range(term.node).is_empty()) {
            Interval::EMPTY
        } else {
            sum
        }
    }

    /// The *room* of a sum that must be within `target`: a term that is narrower can take any of its values. It is
    /// `None` if all are. This is a quick estimate in plain arithmetic, as too much room only leaves ranges as they are.
    #[inline]
    fn room(&self, terms: &[Term], target: Interval) -> Option<f64> {
        let (mut from_below, mut from_above) = (Side::default(), Side::default());
        let mut widest = 0.0;
        for term in terms {
            let range = self.range(term.node);
            let factor = self.network.numbers.value(term.factor).lower;
            let (first, second) = (range.lower * factor, range.upper * factor);
            let (lower, upper) = (smaller(first, second), larger(first, second));
            if upper - lower < f64::INFINITY {
                from_below.least += lower;
                from_above.least -= upper;
                widest = larger(widest, upper - lower);
                continue;
            }
            from_below.add_unbounded(lower, upper);
            from_above.add_unbounded(-upper, -lower);
            if from_below.open > 1 && from_above.open > 1 {
                return None;
            }
        }
        let above = from_below.room(target.upper, widest);
        let below = from_above.room(-target.lower, widest);
        above.into_iter().chain(below).reduce(smaller)
    }

    #[inline(never)]
    pub(super) fn narrow_terms(&mut self, node: Id, span: Span) -> Narrowing {
        let network = self.network;
        let (constant, terms) = (network.constant_of(span), network.terms_in(span));
        let mut target = self.range(node);
        if !constant.is_zero() {
            target = target - network.numbers.value(constant);
        }
        if let Some(room) = self.room(terms, target) {
            self.narrow_wide_terms(node, terms, target, room)?;
        }
        if network.has(node, PARTIAL) {
            self.require_children(node)?;
        }
        Ok(())
    }

    /// Each term that is not narrower than the room must be within the target, less the terms before and after it.
    #[inline(never)]
    fn narrow_wide_terms(
        &mut self,
        node: Id,
        terms: &[Term],
        target: Interval,
        room: f64,
    ) -> Narrowing {
        let is_wide = |range: Interval| range.upper - range.lower >= room;
        self.memory.terms.clear();
        let (mut first, mut end) = (terms.len(), 0);
        for (at, &term) in terms.iter().enumerate() {
            let range = self.range_of_term(term);
            self.memory.terms.push((range, Interval::ZERO));
            if is_wide(range) {
                (first, end) = (first.min(at), at + 1);
            }
        }
        let mut after = Interval::ZERO;
        let later = &mut self.memory.terms[first..];
        for at in (1..later.len()).rev() {
            after = plus(after, later[at].0);
            later[at - 1].1 = after;
        }
        let mut left_over = target;
        for (at, term) in terms[..end].iter().enumerate() {
            let (range, after) = self.memory.terms[at];
            if is_wide(range) {
                let allowed = plus(left_over, -after);
                if allowed.lower > range.lower || allowed.upper < range.upper {
                    self.narrow_term(*term, allowed, node)?;
                }
            }
            if at + 1 < end {
                left_over = plus(left_over, -range);
            }
        }
        Ok(())
    }

    #[inline]
    fn narrow_term(&mut self, term: Term, allowed: Interval, by: Id) -> Narrowing {
        let numbers = &self.network.numbers;
        let cofactor = if term.factor.is_unit() {
            numbers.times(allowed, term.factor)
        } else {
            cofactor_within(allowed, numbers.value(term.factor), self.range(term.node))
        };
        self.narrow(term.node, cofactor, by)
    }
}

/// Many partial sums are 0.
#[inline(always)]
fn plus(left: Interval, right: Interval) -> Interval {
    match (left, right) {
        (Interval::ZERO, other) | (other, Interval::ZERO) => other,
        _ => left + right,
    }
}
