//! The constraints without their constant entries, as CONOPT wants them.
//!
//! In: a plan. Out: which entries of the Jacobian vary, and what to add to the values pass's rows so that each is the
//! row's value with the variables of its constant entries at 0. Subtracting from the whole value would lose digits.

use moi_model::Result;
use moi_model::sparse::{Matrix, Pattern};

use super::{Plan, Side};

pub struct VaryingEntries {
    /// For each row, the positions in the Jacobian of its entries that are not constant.
    pub positions: Pattern,
    /// The rows' linear parts, less their constant entries. Most rows have none.
    pub linear: Matrix,
}

impl Plan {
    pub(super) fn make_varying_entries(&self) -> Result<VaryingEntries> {
        let pattern = &self.jacobian()?.pattern;
        let constants = self.constant_entries()?;
        let linear_parts = &self.part(Side::Constraints)?.rows().variables;
        let mut varying = VaryingEntries {
            positions: Pattern::empty(0),
            linear: Matrix::empty(0),
        };
        let mut positions = Vec::new();
        let mut factors = Vec::new();
        for row in 0..pattern.rows() {
            positions.clear();
            let mut linear = linear_parts.row(row).peekable();
            for (position, &variable) in pattern.range(row).zip(pattern.row(row)) {
                let mut factor = linear
                    .next_if(|&(other, _)| other == variable)
                    .map_or(0.0, |(_, factor)| factor);
                if constants[position].is_finite() {
                    // What remains has come in through a linear inner sum.
                    factor -= constants[position];
                } else {
                    positions.push(position as u32);
                }
                if factor != 0.0 {
                    factors.push((variable, factor));
                }
            }
            varying.positions.push_row(&positions)?;
            varying.linear.push_row(&mut factors)?;
        }
        Ok(varying)
    }
}
