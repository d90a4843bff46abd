//! A list of rows at once.

use std::ops::Range;

use moi_engine::eval::Order;
use moi_model::memory::filled;
use moi_model::{ErrorKind, Result, Row, tolerate};

use super::Problem;

/// What [`Problem::rows`] gives of each row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowPart {
    /// The value, and a partial for each of [`Problem::row_variables`].
    Whole,
    /// The partials that [`Problem::row_constants`] has no value for, and the row's value with all its other variables
    /// at 0. That is the row without its constant entries.
    Nonlinear,
}

/// Rows that follow each other both in a list and in the model, and so can be copied together.
#[derive(Clone)]
pub(crate) enum RowRun {
    Objective,
    Constraints(Range<usize>),
}

/// The runs of a list of numbers. `number` gives that of a constraint, or `None` for the objective.
pub(crate) fn row_runs<T: Copy>(
    mut list: &[T],
    number: impl Fn(T) -> Option<usize> + Clone,
) -> impl Iterator<Item = RowRun> + Clone {
    /// So many items are compared at once, without a branch.
    const STRIDE: usize = 32;
    std::iter::from_fn(move || {
        let Some(first) = number(*list.first()?) else {
            list = &list[1..];
            return Some(RowRun::Objective);
        };
        let follows = |at: usize, item: T| number(item) == Some(first.wrapping_add(at));
        let mut len = 1;
        while list.get(len).is_some_and(|&item| follows(len, item)) {
            let chunk = list.get(len..len + STRIDE).unwrap_or_default();
            let all_follow = (len..)
                .zip(chunk)
                .fold(true, |all, (at, &item)| all & follows(at, item));
            len += if all_follow { chunk.len().max(1) } else { 1 };
        }
        list = &list[len..];
        Some(RowRun::Constraints(first..first.saturating_add(len)))
    })
}

/// The parts of the caller's arrays that are still to be filled.
struct Unfilled<'a> {
    values: &'a mut [f64],
    gradients: Option<&'a mut [f64]>,
}

impl<'a> Unfilled<'a> {
    fn take(&mut self, rows: usize, entries: usize) -> Self {
        const CHECKED: &str = "the lengths were checked";
        Self {
            values: self.values.split_off_mut(..rows).expect(CHECKED),
            gradients: self
                .gradients
                .as_mut()
                .map(|rest| rest.split_off_mut(..entries).expect(CHECKED)),
        }
    }
}

impl Problem {
    /// Writes the values of a list of rows and, if asked, their gradients one after the other. A
    /// long list costs about as much as [`Problem::constraints`] and [`Problem::jacobian`], and a
    /// short one as much as its rows.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation). Where a row gives
    /// an [`Evaluation`](crate::ErrorKind::Evaluation) error, its results are NaN, and those of the
    /// other rows are still complete. The error is that of the first such row.
    pub fn rows(
        &mut self,
        rows: &[Row],
        x: &[f64],
        part: RowPart,
        values: &mut [f64],
        gradients: Option<&mut [f64]>,
    ) -> Result<()> {
        self.check_array("values", values, rows.len())?;
        let number = |row| match row {
            Row::Objective => None,
            Row::Constraint(index) => Some(index),
        };
        self.rows_in_runs(row_runs(rows, number), x, part, values, gradients)
    }

    /// The number of partials in these rows. It fails for a row that the model does not have.
    pub(crate) fn entries_in_runs(
        &self,
        runs: impl Iterator<Item = RowRun>,
        part: RowPart,
    ) -> Result<usize> {
        runs.map(|run| self.entries_in_run(&run, part)).sum()
    }

    /// `values` has an item for each row.
    pub(crate) fn rows_in_runs(
        &mut self,
        runs: impl Iterator<Item = RowRun> + Clone,
        x: &[f64],
        part: RowPart,
        values: &mut [f64],
        gradients: Option<&mut [f64]>,
    ) -> Result<()> {
        let order = if gradients.is_some() {
            Order::First
        } else {
            Order::Value
        };
        self.prepare_row_list(x, part)?;
        let entries = self.entries_in_runs(runs.clone(), part)?;
        if let Some(gradients) = &gradients {
            self.check_array("gradients", gradients, entries)?;
        }
        let is_long = !self.has_additions()
            && self
                .evaluator(x)?
                .prefers_all_rows(values.len(), entries, order);
        let mut unfilled = Unfilled { values, gradients };
        if is_long && self.rows_from_passes(runs.clone(), x, part, order, &mut unfilled)? {
            // Only the objective is left, and it has kept its places.
            if runs
                .clone()
                .all(|run| matches!(run, RowRun::Constraints(_)))
            {
                return Ok(());
            }
            return self.rows_one_by_one(runs, x, part, unfilled, false);
        }
        self.rows_one_by_one(runs, x, part, unfilled, true)
    }

    /// All memory is taken by the first call, whatever its list.
    fn prepare_row_list(&mut self, x: &[f64], part: RowPart) -> Result<()> {
        self.check_array("x", x, self.variable_count())?;
        if !self.has_additions() {
            self.prepare_rows(x, Order::First)?;
        }
        if part == RowPart::Nonlinear && self.compiled.evaluators.row_scratch.is_empty() {
            self.compiled.evaluators.row_scratch = filled(0.0, 2 * self.variable_count())?;
            tolerate(ErrorKind::Limit, self.plan()?.varying_entries())?;
        }
        Ok(())
    }

    fn entries_in_run(&self, run: &RowRun, part: RowPart) -> Result<usize> {
        let of_row = |row| match part {
            RowPart::Whole => Ok(self.row_variables(row)?.len()),
            RowPart::Nonlinear => Ok(self.row_constants(row)?.filter(Option::is_none).count()),
        };
        let RowRun::Constraints(rows) = run else {
            return of_row(Row::Objective);
        };
        self.check_row(Row::Constraint(rows.start))?;
        self.check_row(Row::Constraint((rows.end - 1).min(self.constraint_count())))?;
        let plan = self.plan()?;
        let whole_jacobian = plan
            .jacobian_unless_refused()?
            .filter(|_| !self.has_additions());
        let pattern = match (whole_jacobian, part) {
            (None, _) => return rows.clone().map(Row::Constraint).map(of_row).sum(),
            (Some(jacobian), RowPart::Whole) => &jacobian.pattern,
            (Some(_), RowPart::Nonlinear) => &plan.varying_entries()?.positions,
        };
        Ok((pattern.starts()[rows.end] - pattern.starts()[rows.start]) as usize)
    }

    /// Fills in the constraints, and returns true, unless some result of the passes is not finite.
    fn rows_from_passes(
        &mut self,
        runs: impl Iterator<Item = RowRun>,
        x: &[f64],
        part: RowPart,
        order: Order,
        all: &mut Unfilled,
    ) -> Result<bool> {
        let plan = self.plan()?.clone();
        let objective_entries = self.entries_in_run(&RowRun::Objective, part)?;
        let varying = (part == RowPart::Nonlinear)
            .then(|| plan.varying_entries())
            .transpose()?;
        let pattern = varying.map_or(&plan.jacobian()?.pattern, |varying| &varying.positions);
        let Some((values, jacobian)) = self.evaluator(x)?.all_rows(x, order, varying.is_none())?
        else {
            return Ok(false);
        };
        let mut unfilled = Unfilled {
            values: all.values,
            gradients: all.gradients.as_deref_mut(),
        };
        let mut is_finite = true;
        for run in runs {
            let RowRun::Constraints(rows) = run else {
                unfilled.take(1, objective_entries);
                continue;
            };
            let entries =
                pattern.starts()[rows.start] as usize..pattern.starts()[rows.end] as usize;
            let own = unfilled.take(rows.len(), entries.len());
            own.values.copy_from_slice(&values[rows.clone()]);
            let Some(varying) = varying else {
                own.gradients
                    .into_iter()
                    .for_each(|gradients| gradients.copy_from_slice(&jacobian[entries.clone()]));
                continue;
            };
            let linear_starts = varying.linear.pattern().starts();
            if linear_starts[rows.start] < linear_starts[rows.end] {
                for (value, row) in own.values.iter_mut().zip(rows) {
                    *value = varying
                        .linear
                        .row(row)
                        .fold(*value, |sum, (variable, factor)| {
                            sum + factor * x[variable as usize]
                        });
                    is_finite &= value.is_finite();
                }
            }
            for (partial, &position) in own
                .gradients
                .unwrap_or_default()
                .iter_mut()
                .zip(&pattern.columns()[entries])
            {
                *partial = jacobian[position as usize];
            }
        }
        Ok(is_finite)
    }

    /// Fills in the objective, and the constraints if asked.
    fn rows_one_by_one(
        &mut self,
        runs: impl Iterator<Item = RowRun>,
        x: &[f64],
        part: RowPart,
        mut unfilled: Unfilled,
        with_constraints: bool,
    ) -> Result<()> {
        let mut first_error = None;
        for run in runs {
            let (objective, constraints) = match run {
                RowRun::Objective => (Some(Row::Objective), 0..0),
                RowRun::Constraints(rows) if with_constraints => (None, rows),
                RowRun::Constraints(ref rows) => {
                    unfilled.take(rows.len(), self.entries_in_run(&run, part)?);
                    continue;
                }
            };
            for row in objective
                .into_iter()
                .chain(constraints.map(Row::Constraint))
            {
                let only = match row {
                    Row::Objective => RowRun::Objective,
                    Row::Constraint(index) => RowRun::Constraints(index..index + 1),
                };
                let mut own = unfilled.take(1, self.entries_in_run(&only, part)?);
                own.values[0] = match self.row_part(row, x, part, own.gradients.as_deref_mut()) {
                    Ok(value) => value,
                    Err(error) if error.kind() == ErrorKind::Evaluation => {
                        own.gradients.unwrap_or_default().fill(f64::NAN);
                        first_error.get_or_insert(error);
                        f64::NAN
                    }
                    Err(error) => return Err(error),
                };
            }
        }
        first_error.map_or(Ok(()), Err)
    }

    fn row_part(
        &mut self,
        row: Row,
        x: &[f64],
        part: RowPart,
        gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        if part == RowPart::Whole {
            return match gradient {
                Some(gradient) => self.row_gradient(row, x, gradient),
                None => self.row_value(row, x),
            };
        }
        let mut scratch = std::mem::take(&mut self.compiled.evaluators.row_scratch);
        let (point, partials) = scratch.split_at_mut(x.len());
        let value = self.nonlinear_part(row, x, point, partials, gradient);
        self.compiled.evaluators.row_scratch = scratch;
        value
    }

    /// `point` and `partials` are scratch memory, with an item for each variable.
    fn nonlinear_part(
        &mut self,
        row: Row,
        x: &[f64],
        point: &mut [f64],
        partials: &mut [f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        let variables = self.row_variables(row)?;
        let partials = &mut partials[..variables.len()];
        let mut has_constant_entries = false;
        for (&variable, constant) in variables.iter().zip(self.row_constants(row)?) {
            point[variable as usize] = if constant.is_some() {
                0.0
            } else {
                x[variable as usize]
            };
            has_constant_entries |= constant.is_some();
        }
        // At the caller's own point, what is known of it stays known.
        let point = if has_constant_entries { point } else { x };
        let Some(gradient) = gradient else {
            return self.row_value(row, point);
        };
        let value = self.row_gradient(row, point, partials)?;
        let varying = partials
            .iter()
            .zip(self.row_constants(row)?)
            .filter(|(_, constant)| constant.is_none());
        for (place, (&partial, _)) in gradient.iter_mut().zip(varying) {
            *place = partial;
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::expression::assert_near;
    use crate::tests::written;

    const ROWS: usize = 100;

    /// Row i is xᵢ² + 3xᵢ + 1e20·xᵢ₊₁ + 7, and the objective is log x₀ + 2x₁.
    fn model() -> Problem {
        let rows: Vec<String> = (0..ROWS)
            .map(|i| format!("x{i}^2 + 3*x{i} + 1e20*x{} + 7", i + 1))
            .collect();
        written(
            ROWS + 1,
            "log(x0) + 2*x1",
            &rows.iter().map(String::as_str).collect::<Vec<_>>(),
        )
    }

    #[test]
    fn any_list_gives_its_rows_in_order_whole_or_without_constant_entries() {
        let x: Vec<f64> = (0..=ROWS).map(|i| 1.5 + i as f64).collect();
        let all = || (0..ROWS).map(Row::Constraint);
        let mixed = all().skip(50).chain([Row::Objective]).chain(all().rev());
        let lists: [Vec<Row>; 4] = [
            all().collect(),
            mixed.collect(),
            vec![Row::Constraint(9), Row::Objective],
            vec![],
        ];
        let mut problem = model();
        for (list, part) in lists
            .iter()
            .flat_map(|list| [(list, RowPart::Whole), (list, RowPart::Nonlinear)])
        {
            let (mut expected_values, mut expected_partials) = (Vec::new(), Vec::new());
            for &row in list {
                let (value, partial, constant, other) = match row {
                    Row::Objective => (x[0].ln(), 1.0 / x[0], 2.0, x[1]),
                    Row::Constraint(i) => (
                        x[i] * x[i] + 3.0 * x[i] + 7.0,
                        2.0 * x[i] + 3.0,
                        1e20,
                        x[i + 1],
                    ),
                };
                let is_whole = part == RowPart::Whole;
                expected_values.push(if is_whole {
                    value + constant * other
                } else {
                    value
                });
                expected_partials.extend([partial].into_iter().chain(is_whole.then_some(constant)));
            }
            let (mut values, mut partials) =
                (vec![0.0; list.len()], vec![0.0; expected_partials.len()]);
            problem.rows(list, &x, part, &mut values, None).unwrap();
            assert_near(&values, &expected_values, 1e-15, "the values alone");
            values.fill(0.0);
            problem
                .rows(list, &x, part, &mut values, Some(&mut partials))
                .unwrap();
            assert_near(&values, &expected_values, 1e-15, "the values");
            assert_near(&partials, &expected_partials, 1e-15, "the partials");
        }
    }

    #[test]
    fn a_row_that_fails_leaves_the_others_complete() {
        let mut x = [1.0; ROWS + 1];
        x[3] = f64::NAN;
        let (list, mut values): (Vec<Row>, _) =
            ((0..ROWS).map(Row::Constraint).collect(), [0.0; ROWS]);
        let error = model()
            .rows(&list, &x, RowPart::Nonlinear, &mut values, None)
            .unwrap_err();
        assert_eq!(error.to_string(), "row 3: variable 3 is NaN");
        assert!((0..ROWS).all(|row| if row == 3 {
            values[row].is_nan()
        } else {
            values[row] == 11.0
        }));
    }

    #[test]
    fn a_row_that_the_model_does_not_have_is_refused() {
        for last in [ROWS, usize::MAX] {
            let list = [Row::Constraint(ROWS - 1), Row::Constraint(last)];
            let error = model()
                .rows(&list, &[1.0; ROWS + 1], RowPart::Whole, &mut [0.0; 2], None)
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Argument);
        }
    }
}
