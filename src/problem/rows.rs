//! One row at a time.

use moi_engine::compile::Side;
use moi_engine::eval::{Evaluator, Order, RangeFlags, Scope};
use moi_model::{Result, Row};

use super::Problem;

/// An objective is *dense* if it has one in so many of the variables, and a few more. The passes for the whole objective
/// then cost in proportion to that row too.
const DENSE_FRACTION: usize = 8;
const DENSE_MARGIN: usize = 16;

impl Problem {
    /// Returns one row's value at `x`, at a cost in proportion to that row.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    #[inline(always)]
    pub fn row_value(&mut self, row: Row, x: &[f64]) -> Result<f64> {
        match self.kept_row(row, x, None) {
            Some(value) => Ok(value),
            None => self.compute_row_value(row, x),
        }
    }

    #[inline(never)]
    fn compute_row_value(&mut self, row: Row, x: &[f64]) -> Result<f64> {
        self.check_row(row)?;
        if self.has_additions() {
            return self.row_in_parts(row, x, None);
        }
        self.prepare_rows(x, Order::Value)?;
        if self.is_dense_objective(row)? {
            return self.objective(x);
        }
        if let Some(value) = self.row_from_passes(row, x, None)? {
            return Ok(value);
        }
        match self.for_row(row, x, Order::Value)?.row(row, x, None)? {
            Some(value) => Ok(value),
            None => self.reference(x).value(row),
        }
    }

    /// Writes one row's gradient at `x`, in the order of [`Problem::row_variables`], and returns
    /// the row's value. The cost is in proportion to that row.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("z", VarType::Continuous, 0.0, 9.0)?;
    /// let row = Row::Constraint(problem.add_relation("area", "x*z >= 4")?);
    /// assert_eq!(problem.row_variables(row)?, [0, 2]);
    ///
    /// let mut gradient = [0.0; 2];
    /// assert_eq!(problem.row_gradient(row, &[3.0, 1.0, 2.0], &mut gradient)?, 6.0);
    /// assert_eq!(gradient, [2.0, 3.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    #[inline(always)]
    pub fn row_gradient(&mut self, row: Row, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        match self.kept_row(row, x, Some(gradient)) {
            Some(value) => Ok(value),
            None => self.compute_row_gradient(row, x, gradient),
        }
    }

    /// The evaluator, if a call has made it.
    #[inline(always)]
    pub(crate) fn existing_evaluator(&mut self) -> Option<&mut Evaluator> {
        self.compiled.evaluators.single.as_deref_mut()
    }

    #[inline(always)]
    fn kept_row(&mut self, row: Row, x: &[f64], gradient: Option<&mut [f64]>) -> Option<f64> {
        let Row::Constraint(index) = row else {
            return None;
        };
        self.existing_evaluator()?.kept_row(index, x, gradient)
    }

    /// `None` if the passes for all rows would not pay now, or have no finite result for this row.
    fn row_from_passes(
        &mut self,
        row: Row,
        x: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<Option<f64>> {
        let order = if gradient.is_some() {
            Order::First
        } else {
            Order::Value
        };
        let have_run = row != Row::Objective && self.evaluator(x)?.consider_all_rows(x, order)?;
        Ok(if have_run {
            self.kept_row(row, x, gradient)
        } else {
            None
        })
    }

    #[inline(never)]
    fn compute_row_gradient(&mut self, row: Row, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.check_array("gradient", gradient, self.row_variables(row)?.len())?;
        if self.has_additions() {
            return self.row_in_parts(row, x, Some(gradient));
        }
        self.prepare_rows(x, Order::First)?;
        if self.is_dense_objective(row)? {
            self.via_scratch(self.variable_count(), |problem, dense| {
                problem.gradient(x, dense)
            })?;
            for (partial, &variable) in gradient.iter_mut().zip(self.row_variables(row)?) {
                *partial = self.compiled.evaluators.scratch[variable as usize];
            }
            return self.objective(x);
        }
        if let Some(value) = self.row_from_passes(row, x, Some(gradient))? {
            return Ok(value);
        }
        if let Some(value) = self
            .for_row(row, x, Order::First)?
            .row(row, x, Some(gradient))?
        {
            return Ok(value);
        }
        let reference = self.reference(x);
        reference.sparse_gradient(row, self.row_variables(row)?, gradient)?;
        reference.value(row)
    }

    #[inline]
    pub(super) fn prepare_rows(&mut self, x: &[f64], order: Order) -> Result<()> {
        self.evaluator(x)?;
        if !self.compiled.evaluators.are_rows_prepared[order as usize] {
            self.compiled.evaluators.are_rows_prepared[order as usize] = true;
            // What cannot be prepared now fails only the calls that need it.
            RangeFlags::unchanged_by(|| {
                _ = self.prepare_objective(x, order);
                _ = self.prepare_constraints(x, order);
            });
        }
        Ok(())
    }

    /// The first call for any row prepares both sides, so that no later one allocates.
    #[cold]
    fn prepare_objective(&mut self, x: &[f64], order: Order) -> Result<()> {
        if !self.is_dense_objective(Row::Objective)? {
            return self.evaluator(x)?.prepare_rows(Side::Objective);
        }
        if order == Order::First {
            self.via_scratch(self.variable_count(), |_, _| Ok(()))?;
        }
        self.evaluator(x)?.prepare_objective(order)
    }

    #[cold]
    fn prepare_constraints(&mut self, x: &[f64], order: Order) -> Result<()> {
        if order == Order::First && self.constraint_count() > 0 {
            self.row_variables(Row::Constraint(0))?;
        }
        self.evaluator(x)?.prepare_rows(Side::Constraints)?;
        self.evaluator(x)?.prepare_kept_rows()
    }

    fn is_dense_objective(&self, row: Row) -> Result<bool> {
        let least = self.variable_count() / DENSE_FRACTION + DENSE_MARGIN;
        Ok(row == Row::Objective && self.row_variables(row)?.len() >= least)
    }

    fn for_row(&mut self, row: Row, x: &[f64], order: Order) -> Result<&mut Evaluator> {
        let evaluator = self.evaluator(x)?;
        evaluator.call_user_functions(Scope::Row(row), order, x);
        Ok(evaluator)
    }
}

#[cfg(test)]
mod tests {
    use crate::tests::written;
    use crate::{Problem, Row};

    const ROWS: usize = 200;

    /// Row i is xᵢ·log(xᵢ₊₁).
    fn chain() -> Problem {
        let rows: Vec<String> = (0..ROWS).map(|i| format!("x{i}*log(x{})", i + 1)).collect();
        written(
            ROWS + 1,
            "0",
            &rows.iter().map(String::as_str).collect::<Vec<_>>(),
        )
    }

    /// Returns whether the row was served by the passes.
    fn check_row(problem: &mut Problem, row: usize, x: &[f64]) -> bool {
        let mut gradient = [0.0; 2];
        let value = problem
            .row_gradient(Row::Constraint(row), x, &mut gradient)
            .unwrap();
        let (factor, argument) = (x[row], x[row + 1]);
        let expected = [factor * argument.ln(), argument.ln(), factor / argument];
        crate::tests::expression::assert_near(
            &[value, gradient[0], gradient[1]],
            &expected,
            1e-15,
            "the row",
        );
        problem.kept_row(Row::Constraint(row), x, None).is_some()
    }

    #[test]
    fn rows_in_turn_are_served_by_the_passes_and_at_once_from_the_second_point() {
        let mut problem = chain();
        for (point, most_single_rows) in [(2.0, ROWS / 4), (3.0, 0), (4.0, 0)] {
            let x: Vec<f64> = (0..=ROWS).map(|i| point + i as f64).collect();
            let single_rows = (0..ROWS)
                .filter(|&row| !check_row(&mut problem, row, &x))
                .count();
            assert!(single_rows <= most_single_rows, "{single_rows}");
        }
    }

    #[test]
    fn changing_a_variable_for_each_row_seldom_runs_the_passes() {
        let (mut problem, mut x) = (chain(), [2.0; ROWS + 1]);
        let runs = (0..5000).filter(|_| {
            x[8] += 0.5;
            check_row(&mut problem, 7, &x)
        });
        assert!(runs.count() < 50);
    }

    #[test]
    fn a_kept_row_fails_only_for_its_own_fault() {
        let (mut problem, mut x) = (chain(), [2.0; ROWS + 1]);
        x[ROWS] = -1.0;
        for _ in 0..2 {
            let served = (0..ROWS - 1)
                .filter(|&row| check_row(&mut problem, row, &x))
                .count();
            assert!(served > ROWS / 2);
            let error = problem
                .row_value(Row::Constraint(ROWS - 1), &x)
                .unwrap_err();
            assert_eq!(error.to_string(), "row 199: LOG(-1.0) is NaN");
        }
    }
}
