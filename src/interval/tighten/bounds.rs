//! What the box, the model's bounds and the cutoff allow a variable or a row.

use moi_model::op::Interval;
use moi_model::{Bounds, Sense, VarType};

use super::{Run, Tightening};
use crate::interval::forward::given;

impl Run<'_> {
    /// The hull of the values in a range that a variable can take.
    pub(super) fn of_its_type(&self, index: usize, range: Interval) -> Interval {
        let kind = self.model.types[index];
        let in_box = range.meet(given(self.lower[index], self.upper[index], self.infinity));
        if kind == VarType::Continuous && self.model.variable_bounds.pieces.is_empty() {
            return in_box;
        }
        let allowed = between_gaps(&self.model.variable_bounds, index, in_box, 0.0);
        let allowed = match kind {
            VarType::Continuous | VarType::SemiContinuous => allowed,
            VarType::Integer | VarType::SemiInteger => allowed.whole(),
            VarType::Binary => allowed.meet(Interval::new(0.0, 1.0)).whole(),
            #[cfg(not(clippy))]
            _ => unreachable!(),
        };
        if kind.is_semi() && range.contains(0.0) {
            allowed.hull(Interval::ZERO)
        } else {
            allowed
        }
    }

    /// The hull of the values in a range that a row may have.
    pub(super) fn allowed_by_row(&self, row: usize, range: Interval) -> Interval {
        let bounds = &self.model.constraint_bounds;
        let Tightening {
            tolerance, cutoff, ..
        } = self.request;
        if row == self.model.constraints() {
            let as_good = match self.model.senses[self.model.objective] {
                Sense::Minimize => {
                    Interval::new(f64::NEG_INFINITY, cutoff.unwrap_or(f64::INFINITY))
                }
                Sense::Maximize => {
                    Interval::new(cutoff.unwrap_or(f64::NEG_INFINITY), f64::INFINITY)
                }
            };
            return range.meet(as_good);
        }
        let (lower, upper) = bounds.get(row);
        let allowed = Interval::new(lower, upper).padded(tolerance);
        between_gaps(bounds, row, allowed.meet(range), tolerance)
    }
}

/// The hull of the part of a range that is within `tolerance` of the pieces between an item's gaps.
fn between_gaps(bounds: &Bounds, index: usize, range: Interval, tolerance: f64) -> Interval {
    if bounds.pieces.is_empty() {
        return range;
    }
    let pieces = bounds
        .between_gaps(index)
        .map(|piece| piece.padded(tolerance).meet(range));
    pieces.fold(Interval::EMPTY, Interval::hull)
}
