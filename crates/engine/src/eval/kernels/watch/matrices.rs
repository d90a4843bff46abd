//! Follows errors through products with constant matrices, and through outer products.
//!
//! Both add up products of three factors, which come from a few arrays. So one bound for each factor serves the step.

use std::ops::Range;

use super::bound::Observed;
use super::{Errors, span};
use crate::program::{Address, Code, LANES, LongRows, Panels, Step};

/// Where the numbers of one factor are.
enum FactorSource {
    Workspace(Vec<Range<usize>>),
    Constant(Observed),
}

pub struct MatrixWatch {
    factors: [FactorSource; 3],
    /// The most products that one place can get.
    products: usize,
    /// The first place that is added to, and the one after the last.
    target: (Address, Address),
}

impl MatrixWatch {
    pub fn new(step: &Step) -> Self {
        match step {
            Step::Multiply(long) => Self::of_rows(long, false),
            Step::MultiplyTransposed(long) => Self::of_rows(long, true),
            Step::Outer(panels) => Self::of_panels(panels),
            _ => unreachable!("the step has no matrix"),
        }
    }

    fn of_rows(long: &LongRows, is_transposed: bool) -> Self {
        let stretches = hull(
            long.rows
                .iter()
                .map(|(_, stretch)| (stretch.start, stretch.span(&long.offsets))),
        );
        let singles = hull(long.rows.iter().map(|&(single, _)| (single, 1)));
        let (from, target) = if is_transposed {
            (singles, stretches)
        } else {
            (stretches, singles)
        };
        let vector =
            FactorSource::Workspace(std::iter::once(from.0.offset()..from.1.offset()).collect());
        let of_rows = long.each().map(|(_, _, values)| Observed::of(values));
        let matrix = FactorSource::Constant(of_rows.fold(Observed::NOTHING, Observed::hull));
        let one = FactorSource::Constant(Observed::of_one(1.0));
        Self {
            factors: [vector, matrix, one],
            products: long.entries(),
            target,
        }
    }

    fn of_panels(panels: &Panels) -> Self {
        let mut arrays: [Vec<Range<usize>>; 3] = Default::default();
        for (products, lines) in panels.each() {
            let [left_len, right_len] = Panels::vector_lengths(lines);
            for product in products {
                let factors = [
                    (product.left, left_len),
                    (product.scale, 1),
                    (product.right, right_len),
                ];
                for (arrays, (start, len)) in arrays.iter_mut().zip(factors) {
                    arrays.push(span(Address::POINT.plus(start as usize), len));
                }
            }
        }
        Self {
            factors: arrays.map(|arrays| FactorSource::Workspace(merged(arrays))),
            products: panels.factors.len(),
            target: hull(
                panels
                    .lines
                    .iter()
                    .map(|(_, stretch)| (stretch.start, stretch.span(&panels.offsets))),
            ),
        }
    }

    /// After a run. `own` is the error that one operation may have made.
    pub(super) fn follow(&self, errors: &mut Errors, workspace: &[f64], own: f64) {
        let factors = self.factors.each_ref().map(|source| match source {
            FactorSource::Constant(observed) => *observed,
            FactorSource::Workspace(arrays) => {
                let of_arrays = arrays
                    .iter()
                    .map(|offsets| Observed::of(&workspace[offsets.clone()]));
                let units = arrays
                    .iter()
                    .map(|offsets| errors.largest(offsets.clone()))
                    .fold(0.0, f64::max);
                of_arrays
                    .fold(Observed::NOTHING, Observed::hull)
                    .with_error(units)
            }
        });
        // The kernel scales either vector of an outer product first.
        let [first, middle, last] = factors;
        let units_of = |factors| Observed::result(Code::MulMul, factors, None, own).units;
        let units = units_of(factors).max(units_of([last, middle, first]));
        let (start, end) = self.target;
        errors.add(
            start,
            end.offset() - start.offset(),
            units * self.products as f64,
        );
    }
}

/// The start and the end of one array around these, which are in one space. There is at least one.
fn hull(arrays: impl Iterator<Item = (Address, usize)>) -> (Address, Address) {
    let ends = arrays.map(|(start, len)| (start, start.plus(len)));
    ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .expect("a step has a row")
}

/// Joins the ranges that are less than a vector apart.
fn merged(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| {
        let is_near = later.start < earlier.end + LANES;
        if is_near {
            earlier.end = earlier.end.max(later.end);
        }
        is_near
    });
    ranges
}
