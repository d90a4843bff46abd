//! Products with constant matrices.

use super::Emitter;
use crate::program::{Addition, Address, LongRows, Step, Stretch};
use crate::sparse::Matrix;

/// Shorter rows are faster as a flat list of additions, which has no loop for each row.
const MIN_LONG_ROW: usize = 12;

impl Emitter<'_> {
    /// `to += matrix · from`
    pub fn multiply(&mut self, matrix: &Matrix, from: Address, to: Address) {
        let long = self.rows(matrix, to, from, |row, column| (row, column));
        self.steps.extend(long.map(Step::Multiply));
    }

    /// `to += matrixᵀ · from`
    pub fn multiply_transposed(&mut self, matrix: &Matrix, from: Address, to: Address) {
        let long = self.rows(matrix, from, to, |row, column| (column, row));
        self.steps.extend(long.map(Step::MultiplyTransposed));
    }

    /// Emits the short rows, and returns the long ones. `direct` says which of two addresses is added to.
    fn rows(
        &mut self,
        matrix: &Matrix,
        by_row: Address,
        by_column: Address,
        direct: impl Fn(Address, Address) -> (Address, Address),
    ) -> Option<LongRows> {
        let mut long = LongRows::default();
        for row in 0..matrix.pattern().rows() {
            let columns = matrix.pattern().row(row);
            if columns.len() >= MIN_LONG_ROW {
                long.rows.push((by_row.plus(row), stretch(by_column, columns, &mut long.offsets)));
                long.values.extend(matrix.row(row).map(|entry| entry.1));
                continue;
            }
            for (column, factor) in matrix.row(row) {
                let (to, from) = direct(by_row.plus(row), by_column.plus(column as usize));
                self.add(Addition { to, from: from.offset() as u32, factor });
            }
        }
        (!long.rows.is_empty()).then_some(long)
    }
}

/// The places at these increasing offsets from `start`. If they have gaps, they are appended to `list`.
pub(super) fn stretch(start: Address, offsets: &[u32], list: &mut Vec<u32>) -> Stretch {
    let (first, len) = (offsets[0], offsets.len() as u32);
    if offsets[offsets.len() - 1] - first == len - 1 {
        return Stretch { start: start.plus(first as usize), len, listed: None };
    }
    list.extend_from_slice(offsets);
    Stretch { start, len, listed: Some((list.len() - offsets.len()) as u32) }
}
