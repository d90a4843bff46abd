//! A model's values and first derivatives at one point.

use moi_model::memory::{collected, filled};
use moi_model::sparse::Matrix;
use moi_model::{ErrorKind, Result, tolerate};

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
    /// `None` if one of them is missing.
    pub fn at(problem: &mut Problem, x: &[f64]) -> Result<Option<Self>> {
        let mut gradient = filled(0.0, x.len())?;
        let mut values = filled(0.0, problem.constraint_count())?;
        let mut entries = filled(0.0, problem.jacobian_pattern()?.len())?;
        let mut nlp = SparingFixed::new(problem)?;
        let evaluated = (nlp.gradient(x, &mut gradient))
            .and_then(|()| nlp.constraints(x, &mut values))
            .and_then(|()| nlp.jacobian(x, &mut entries));
        if tolerate(ErrorKind::Evaluation, evaluated)?.is_none() {
            return Ok(None);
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
        Ok(Some(Self {
            x: x.into(),
            gradient,
            values,
            jacobian,
        }))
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
        const NEAR: f64 = 1e-6;
        let is_free =
            |&variable: &u32| !is_fixed(&problem.model.variable_bounds, variable as usize);
        let can_move = problem
            .jacobian_pattern()
            .is_ok_and(|pattern| pattern.row(row).iter().any(is_free));
        can_move && self.slack(problem, row) <= NEAR * self.reach(row)
    }
}
