//! A model's values and first derivatives at one point.

use moi_model::memory::{collected, filled};
use moi_model::sparse::Matrix;
use moi_model::{ErrorKind, Result, Row, tolerate};

use crate::Problem;
use crate::solve::fixed::SparingFixed;
use crate::solve::nlp::{Nlp, is_fixed};

/// Derivatives with respect to fixed variables are left out, and so are those that are 0.
pub struct Slopes {
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
    pub values: Vec<f64>,
    pub jacobian: Matrix,
}

impl Slopes {
    /// A row that lacks one of them has the value NaN and no entries, and is then neither active nor met.
    pub fn at(problem: &mut Problem, x: &[f64]) -> Result<Self> {
        let mut gradient = filled(0.0, x.len())?;
        let mut values = filled(0.0, problem.constraint_count())?;
        let mut entries = filled(0.0, problem.jacobian_pattern()?.len())?;
        let mut nlp = SparingFixed::new(problem)?;
        let evaluated = (nlp.gradient(x, &mut gradient))
            .and_then(|()| nlp.constraints(x, &mut values))
            .and_then(|()| nlp.jacobian(x, &mut entries));
        if tolerate(ErrorKind::Evaluation, evaluated)?.is_none() {
            if tolerate(ErrorKind::Evaluation, problem.gradient(x, &mut gradient))?.is_none() {
                gradient.fill(0.0);
            }
            for (row, value) in values.iter_mut().enumerate() {
                let own = &mut entries[problem.jacobian_pattern()?.range(row)];
                let found = tolerate(
                    ErrorKind::Evaluation,
                    problem.row_gradient(Row::Constraint(row), x, own),
                )?;
                *value = found.unwrap_or_else(|| {
                    own.fill(0.0);
                    f64::NAN
                });
            }
        }
        let is_free = |variable: usize| !is_fixed(&problem.model.variable_bounds, variable);
        (0..x.len())
            .filter(|&variable| !is_free(variable))
            .for_each(|variable| gradient[variable] = 0.0);
        let triplets = problem
            .jacobian_pattern()?
            .iter()
            .zip(entries)
            .map(|((row, column), entry)| (row, column, entry));
        let triplets = collected(
            triplets.filter(|&(_, column, entry)| entry != 0.0 && is_free(column as usize)),
        )?;
        let jacobian = Matrix::from_triplets(values.len(), triplets)?;
        Ok(Self {
            x: x.into(),
            gradient,
            values,
            jacobian,
        })
    }

    /// Makes the other rows count as those without a value. These are in order.
    pub fn keep_only(&mut self, rows: &[usize]) {
        let others = self
            .values
            .iter_mut()
            .enumerate()
            .filter(|(row, _)| rows.binary_search(row).is_err());
        others.for_each(|(_, value)| *value = f64::NAN);
    }

    /// The sum of the magnitudes of a row's terms, to first order.
    pub fn terms(&self, row: usize) -> f64 {
        let terms = self
            .jacobian
            .row(row)
            .map(|(variable, entry)| (entry * self.x[variable as usize]).abs());
        terms.sum::<f64>().max(self.values[row].abs())
    }

    /// How far a row moves if each variable does by the larger of its magnitude and 1, to first order.
    pub fn reach(&self, row: usize) -> f64 {
        let changes = self
            .jacobian
            .row(row)
            .map(|(variable, entry)| entry.abs() * self.x[variable as usize].abs().max(1.0));
        changes.sum()
    }

    /// How far a row is inside its bounds. It is negative outside.
    pub fn slack(&self, problem: &Problem, row: usize) -> f64 {
        let (lower, upper) = problem.model.constraint_bounds.get(row);
        (self.values[row] - lower).min(upper - self.values[row])
    }

    /// Whether a row is on a bound or beyond, and has a variable that is not fixed.
    pub fn is_active(&self, problem: &Problem, row: usize) -> bool {
        const NEAR: f64 = 1e-4;
        let is_free =
            |&variable: &u32| !is_fixed(&problem.model.variable_bounds, variable as usize);
        let can_move = problem
            .jacobian_pattern()
            .is_ok_and(|pattern| pattern.row(row).iter().any(is_free));
        can_move && self.slack(problem, row) <= NEAR * self.reach(row)
    }
}
