//! The arrays of the linear part.

use super::{count_from_offsets, finite_item, index_item};
use crate::sparse::Matrix;
use crate::{Result, ensure};

/// The linear part of a model, with the constraint matrix by compressed columns.
/// `Problem::load_linear` takes it, and has an example.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinearPart<'a> {
    /// The number of variables.
    pub variables: usize,
    /// The number of constraints.
    pub constraints: usize,
    /// The objective's coefficient of each variable, or nothing if all are 0.
    pub objective: &'a [f64],
    /// The objective's constant.
    pub objective_constant: f64,
    /// Where the entries of each variable begin, and where the last end. Starts with 0, or is empty
    /// if there are no entries.
    pub column_begin: &'a [i32],
    /// The constraint number of each entry. Entries at the same position are added up.
    pub rows: &'a [i32],
    /// The value of each entry.
    pub values: &'a [f64],
    /// The number of the first constraint.
    pub index_base: i32,
}

impl LinearPart<'_> {
    /// The number of entries. Fails unless `column_begin` is a valid array of offsets.
    #[doc(hidden)]
    pub fn count_entries(column_begin: &[i32]) -> Result<usize> {
        if column_begin.is_empty() {
            Ok(0)
        } else {
            count_from_offsets("ColBegin", column_begin)
        }
    }

    pub(super) fn matrix(&self) -> Result<Matrix> {
        let mut triplets = Vec::with_capacity(self.rows.len());
        for (column, range) in (0..).zip(self.column_begin.windows(2)) {
            for position in range[0] as usize..range[1] as usize {
                let row = index_item(
                    self.rows,
                    "RowIndex",
                    position,
                    self.index_base,
                    self.constraints,
                    "constraints",
                )?;
                triplets.push((
                    row as u32,
                    column,
                    finite_item(self.values, "Value", position)?,
                ));
            }
        }
        Matrix::from_triplets(self.constraints, triplets)
    }

    pub(super) fn objective_triplets(
        &self,
        row: u32,
        variables: usize,
    ) -> Result<Vec<(u32, u32, f64)>> {
        let given = self.objective.len();
        ensure!(
            given == 0 || given == variables,
            Argument,
            "Obj has {given} items for {variables} variables"
        );
        let mut triplets = Vec::new();
        for column in 0..given {
            let value = finite_item(self.objective, "Obj", column)?;
            triplets.extend((value != 0.0).then_some((row, column as u32, value)));
        }
        Ok(triplets)
    }
}
