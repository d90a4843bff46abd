//! What a sum says of its node, and of its terms.

use moi_model::op::{Interval, larger, smaller};

use super::network::{Id, PARTIAL, Span, Term};
use super::rules::cofactor_within;
use super::{Narrowing, Run};

/// The share by which an estimate in plain arithmetic may be off.
const ROUNDING: f64 = 1e-12;

impl Run<'_> {
    #[inline(always)]
    fn range_of_term(&self, term: Term) -> Interval {
        let range = self.range(term.node);
        self.network.numbers.times(range, term.factor)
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
        let (mut lowest, mut highest, mut widest) = (0.0, 0.0, 0.0);
        let mut has_free_term = false;
        for term in terms {
            let range = self.range(term.node);
            // Each of two free terms can make up for all the others.
            if range == Interval::ALL && std::mem::replace(&mut has_free_term, true) {
                return None;
            }
            let factor = self.network.numbers.value(term.factor).lower;
            let (first, second) = (range.lower * factor, range.upper * factor);
            let (lower, upper) = (smaller(first, second), larger(first, second));
            lowest += lower;
            highest += upper;
            widest = larger(widest, upper - lower);
        }
        let (above, below) = (target.upper - lowest, highest - target.lower);
        // After an overflow nothing is known.
        let is_known = !above.is_nan() && !below.is_nan();
        let room = if is_known { smaller(above, below) } else { 0.0 };
        Some(room * (1.0 - ROUNDING)).filter(|&room| widest >= room)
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
