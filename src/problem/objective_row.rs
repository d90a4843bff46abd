//! The Jacobian with the objective's gradient as one more row, after the constraints. C's option `objective_row` asks
//! for it, as GRG codes and CONOPT want it so.

use moi_model::memory::{copied, reserve};
use moi_model::sparse::Pattern;
use moi_model::{Result, Row};

use super::{Problem, check_len, get_or_make};

pub(crate) struct WithObjective {
    pub by_rows: Pattern,
    pub by_columns: Pattern,
    /// For each entry by columns, its number in the order by rows.
    pub origins: Vec<u32>,
    /// By rows. An entry that depends on the point is NaN.
    pub constants: Vec<f64>,
}

impl Problem {
    pub(crate) fn with_objective_row(&self) -> Result<&WithObjective> {
        get_or_make(&self.compiled.with_objective, || {
            let (variables, of_objective) = self.row_entries(Row::Objective)?;
            let mut by_rows = self.jacobian_pattern()?.try_clone()?;
            by_rows.push_row(variables)?;
            let (by_columns, origins) = by_rows.transpose(self.variable_count())?;
            let mut constants = copied(self.constant_entries()?)?;
            reserve(&mut constants, of_objective.len())?;
            constants.extend_from_slice(of_objective);
            Ok(WithObjective {
                by_rows,
                by_columns,
                origins,
                constants,
            })
        })
    }

    pub(crate) fn jacobian_with_objective(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        check_len("values", values, self.with_objective_row()?.by_rows.len())?;
        let (of_constraints, of_objective) = values.split_at_mut(self.jacobian_pattern()?.len());
        self.jacobian(x, of_constraints)?;
        self.row_gradient(Row::Objective, x, of_objective).map(drop)
    }

    pub(crate) fn columns_with_objective(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.rearranged_with_objective(x, |whole, entries| {
            values
                .iter_mut()
                .zip(&whole.origins)
                .for_each(|(value, &origin)| *value = entries[origin as usize]);
        })
    }

    /// `place` gets the entries by rows, with the patterns.
    pub(crate) fn rearranged_with_objective(
        &mut self,
        x: &[f64],
        place: impl FnOnce(&WithObjective, &[f64]),
    ) -> Result<()> {
        let mut entries = std::mem::take(&mut self.compiled.evaluators.with_objective);
        let len = self.with_objective_row()?.by_rows.len();
        entries.clear();
        reserve(&mut entries, len)?;
        entries.resize(len, 0.0);
        self.jacobian_with_objective(x, &mut entries)?;
        place(self.with_objective_row()?, &entries);
        self.compiled.evaluators.with_objective = entries;
        Ok(())
    }
}
