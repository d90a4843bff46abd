//! The second-order sweeps.
//!
//! In: a formula at a point, with its first partials. Out: its Hessian times a vector, or the entries of the Hessian's
//! lower triangle that are not zero at every point.
//!
//! A product takes one sweep forward and two back. The whole Hessian comes from *edge pushing*, one reverse sweep whose
//! cost follows the sparsity, or else from a product for each input.

use moi_model::op::{Algebra, Wrt, partial};
use moi_model::sparse::merge_by_key;

use super::{Linearized, accumulate};

/// An entry of a Hessian's lower triangle: row, column, value.
pub type Entry<T> = (u32, u32, T);

/// Edge pushing may make so many summands for each input and entry. A product for each input would take about as many
/// operations: in each sweep, an entry has up to two arguments, with a multiplication and an addition for each.
const SUMMANDS_PER_INPUT_AND_ENTRY: usize = 4;
/// It may always make so many more, as either way is quick for a small formula.
const FREE_SUMMANDS: usize = 1000;

impl<T: Algebra> Linearized<'_, T> {
    /// The second partials of a line: the two arguments, whether they are on different sides, and the value.
    pub fn curvatures(&self, index: usize) -> impl Iterator<Item = (usize, usize, bool, T)> {
        let line = self.formula.lines[index];
        let entry = self.formula.first_line() + index;
        let [left, right] = line.arguments.map(|argument| argument as usize);
        let pairs = [
            (Wrt::LL, left, left),
            (Wrt::LR, left, right),
            (Wrt::RR, right, right),
        ];
        pairs.into_iter().filter_map(move |(wrt, a, b)| {
            let values = &self.values;
            // Each is computed only if the guard around it can hold.
            let unguarded = || partial(line.op, wrt, values[left], values[right], values[entry]);
            let where_b_varies = || self.varies[b].guard_steep(line.op, unguarded);
            let where_both_vary = || self.varies[a].guard_steep(line.op, where_b_varies);
            let curvature = self.activity[entry].guard(where_both_vary)?;
            let is_mixed = wrt == Wrt::LR;
            Some((a, b, is_mixed, curvature))
        })
    }

    /// `weight` times the Hessian times `direction`, plus `slope_weight` times the gradient.
    pub fn hessian_product(
        &self,
        weight: T,
        direction: Vec<Option<T>>,
        slope_weight: Option<T>,
    ) -> Vec<Option<T>> {
        let adjoints = self.adjoints(weight);
        let tangents = self.tangents(direction);
        // For each entry, the derivative of its adjoint along the direction.
        let mut products = vec![None; self.values.len()];
        products[self.formula.root as usize] = slope_weight;
        for line in (0..self.partials.len()).rev() {
            self.pull_back(line, &mut products);
            let Some(adjoint) = adjoints[self.formula.first_line() + line] else {
                continue;
            };
            for (a, b, is_mixed, curvature) in self.curvatures(line) {
                // A mixed partial is on both sides of the diagonal.
                let sides = if is_mixed { 2 } else { 1 };
                for (to, from) in [(a, b), (b, a)].into_iter().take(sides) {
                    if let Some(tangent) = tangents[from] {
                        accumulate(&mut products[to], adjoint.times(curvature).times(tangent));
                    }
                }
            }
        }
        products.truncate(self.formula.inputs);
        products
    }

    /// The lower triangle of `weight` times the Hessian, each position at most once.
    pub fn hessian(&self, weight: T) -> Vec<Entry<T>> {
        self.hessian_by_edge_pushing(weight)
            .unwrap_or_else(|| self.hessian_by_columns(weight))
    }

    /// One reverse sweep that carries the second derivatives between live entries. It gives up once it has cost more
    /// than a product for each input would, as happens when many lines over few inputs are live together.
    pub(super) fn hessian_by_edge_pushing(&self, weight: T) -> Option<Vec<Entry<T>>> {
        let inputs_times_entries = (self.formula.inputs + 1).saturating_mul(self.values.len());
        let budget = FREE_SUMMANDS + SUMMANDS_PER_INPUT_AND_ENTRY * inputs_times_entries;
        let adjoints = self.adjoints(weight);
        let mut live = Triangle::new(self.values.len());
        let mut row = Vec::new();
        for line in (0..self.partials.len()).rev() {
            let entry = self.formula.first_line() + line;
            let Some(adjoint) = adjoints[entry] else {
                continue;
            };
            // All later entries are gone, so this row has every second derivative that involves the line.
            live.read_row(entry, &mut row);
            for &(other, value) in &row {
                self.push_to_arguments(line, other, value, &mut live);
            }
            for (a, b, is_mixed, curvature) in self.curvatures(line) {
                live.add(a, b, is_mixed, adjoint.times(curvature));
            }
            if live.summands.len() > budget {
                return None;
            }
        }

        let mut entries = Vec::new();
        for input in 0..self.formula.inputs {
            live.read_row(input, &mut row);
            for &(column, value) in &row {
                entries.push((input as u32, column as u32, value));
            }
        }
        Some(entries)
    }

    /// By the chain rule, passes the second derivative between a line and the entry `other` on to the line's arguments.
    fn push_to_arguments(&self, line: usize, other: usize, value: T, live: &mut Triangle<T>) {
        let is_diagonal = other == self.formula.first_line() + line;
        let mut edges = self.edges(line);
        while let Some((a, partial_a)) = edges.next() {
            let pushed = value.times(partial_a);
            if is_diagonal {
                // The line is on both sides, so each pair of its arguments gets a part.
                live.add(a, a, false, pushed.times(partial_a));
                for (b, partial_b) in edges.clone() {
                    live.add(a, b, true, pushed.times(partial_b));
                }
            } else {
                live.add(a, other, true, pushed);
            }
        }
    }

    /// Each column is the product with a unit vector.
    pub(super) fn hessian_by_columns(&self, weight: T) -> Vec<Entry<T>> {
        let mut entries = Vec::new();
        for column in 0..self.formula.inputs {
            let mut unit = vec![None; self.formula.inputs];
            unit[column] = Some(weight.constant(1.0));
            let product = self.hessian_product(weight, unit, None);
            for (row, value) in product.into_iter().enumerate().skip(column) {
                if let Some(value) = value {
                    entries.push((row as u32, column as u32, value));
                }
            }
        }
        entries
    }
}

/// Ends a list. No summand has this number.
const NO_SUMMAND: usize = usize::MAX;

/// A sparse symmetric matrix, as a linked list of summands for each row of its lower triangle. Adding to it takes
/// constant time, and the summands of one position are added up only when their row is read.
struct Triangle<T> {
    /// For each row, the number of its latest summand.
    latest: Vec<usize>,
    summands: Vec<Summand<T>>,
}

struct Summand<T> {
    /// The number of the one before it in its row.
    previous: usize,
    column: usize,
    value: T,
}

impl<T: Algebra> Triangle<T> {
    fn new(rows: usize) -> Self {
        Self {
            latest: vec![NO_SUMMAND; rows],
            summands: Vec::new(),
        }
    }

    /// A mirrored value belongs at (a, b) and at (b, a), so it counts twice on the diagonal.
    fn add(&mut self, a: usize, b: usize, is_mirrored: bool, value: T) {
        let value = if is_mirrored && a == b {
            value.times(value.constant(2.0))
        } else {
            value
        };
        let row = a.max(b);
        let column = a.min(b);
        let previous = std::mem::replace(&mut self.latest[row], self.summands.len());
        self.summands.push(Summand {
            previous,
            column,
            value,
        });
    }

    /// Replaces `merged` by the columns of a row, in order, each with its sum.
    fn read_row(&self, row: usize, merged: &mut Vec<(usize, T)>) {
        merged.clear();
        let mut number = self.latest[row];
        while let Some(summand) = self.summands.get(number) {
            merged.push((summand.column, summand.value));
            number = summand.previous;
        }
        merge_by_key(merged, T::plus);
    }
}
