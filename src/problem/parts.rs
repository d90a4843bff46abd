//! Smaller models. Each has the options, parameters and user functions of the one it comes from.

use moi_model::memory::{BYTES_TO_COPY, BYTES_TO_REWRITE, check_room};
use moi_model::{Result, Row, ensure};

use super::{Problem, check_index};
use crate::reduce;

/// More than any machine has processes, and few enough that the offsets are small.
const MAX_PARTS: usize = 1 << 24;

impl Problem {
    /// Returns a simplified model in which each listed variable is fixed at its value. It has the
    /// same rows, and the remaining variables in their order. The second result gives the number
    /// that each of those has in this model.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a variable does not exist or is listed twice,
    ///   or a value is not finite.
    /// - [`Model`](crate::ErrorKind::Model) if coefficients add up to infinity.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x^2 * y")?;
    ///
    /// // With x fixed at 3, the objective is 9y.
    /// let (mut smaller, kept) = problem.with_fixed(&[(0, 3.0)])?;
    /// assert_eq!(kept, [1]);
    /// assert_eq!(smaller.objective(&[2.0])?, 18.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn with_fixed(&self, fixed: &[(usize, f64)]) -> Result<(Problem, Vec<usize>)> {
        self.check_loaded()
            .and_then(|()| self.check_room(BYTES_TO_REWRITE))?;
        let mut values = vec![None; self.variable_count()];
        for &(index, value) in fixed {
            check_index("variable", index, values.len())?;
            let number = index as i64 + i64::from(self.options.index_base);
            ensure!(
                value.is_finite(),
                Argument,
                "the value for variable {number} is {value}"
            );
            ensure!(
                values[index].replace(value).is_none(),
                Argument,
                "variable {number} is fixed twice"
            );
        }
        reduce::fix_variables(&self.model, &values)
            .map(|(model, kept)| (self.with_model(model), kept))
    }

    /// The model with all variables, but only these rows. Its constraints are in this order. Unless the objective is
    /// among the rows, it is 0.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    pub fn with_rows(&self, rows: &[Row]) -> Result<Problem> {
        self.check_loaded()?;
        rows.iter().try_for_each(|&row| self.check_row(row))?;
        self.options
            .limits
            .check_size(0, rows.len().saturating_sub(1))?;
        // A row may be listed many times.
        let located = rows.iter().map(|&row| self.model.locate(row));
        let entries: usize = located
            .map(|(rows, row)| rows.linear.pattern().row(row).len())
            .sum();
        let repeated =
            (rows.len() + entries).saturating_sub(self.model.functions.constraints.size());
        check_room(self.model.functions.size() + repeated, BYTES_TO_REWRITE)?;
        let constraints: Vec<_> = rows
            .iter()
            .filter_map(|&row| {
                if let Row::Constraint(index) = row {
                    Some(index)
                } else {
                    None
                }
            })
            .collect();
        reduce::select_rows(&self.model, rows.contains(&Row::Objective), &constraints)
            .map(|model| self.with_model(model))
    }

    /// Divides the constraints into `parts` ranges that cost about the same to evaluate. Range `k`
    /// goes from item `k` of the result up to item `k + 1`.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) unless `parts` is from 1 to 2²⁴.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn split_rows(&self, parts: usize) -> Result<Vec<usize>> {
        self.check_loaded()?;
        ensure!(
            (1..=MAX_PARTS).contains(&parts),
            Argument,
            "parts is {parts}, but must be from 1 to {MAX_PARTS}"
        );
        self.check_room(BYTES_TO_COPY)?;
        reduce::split_rows(&self.model.functions, parts)
    }
}
