//! Keeps a solve from failing for a derivative with respect to a fixed variable, as that of √y with y fixed at 0.
//!
//! Derivatives come from the model itself until one fails. From then on they come from the model in which the fixed
//! variables are constants, with 0 in the entries of those. A solver has no use for these entries, as the variables
//! cannot move. Only their reduced costs need them, and are found apart.

use moi_model::memory::{collected, filled, reserve};
use moi_model::{Bounds, ErrorKind, Result, as_str, tolerate};

use super::edges;
use super::nlp::{EntryPositions, Nlp, Outline, is_fixed, positions};
use super::suffixes::{self, BoundDualStart};
use crate::{Pattern, Problem, Row};

/// A problem as Ipopt sees it.
pub struct SparingFixed<'a> {
    problem: &'a mut Problem,
    /// Each fixed variable and its value, in order.
    fixed: Vec<(usize, f64)>,
    reduced: Option<Reduced>,
}

/// The model without its fixed variables.
struct Reduced {
    problem: Problem,
    /// The number that each of its variables has in the whole model.
    kept: Vec<usize>,
    x: Vec<f64>,
    results: Vec<f64>,
}

impl Reduced {
    /// Runs a call that has `len` results, at the free part of `x`.
    fn evaluate(
        &mut self,
        x: &[f64],
        len: usize,
        call: impl FnOnce(&mut Problem, &[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        for (own, &variable) in self.x.iter_mut().zip(&self.kept) {
            *own = x[variable];
        }
        if self.results.len() < len {
            self.results = filled(0.0, len)?;
        }
        call(&mut self.problem, &self.x, &mut self.results[..len])
    }

    /// Moves the results, which have the pattern `own`, to their places in the whole model's pattern.
    fn spread(
        &self,
        own: &Pattern,
        whole_row: impl Fn(usize) -> usize,
        whole: &Pattern,
        values: &mut [f64],
    ) {
        values.fill(0.0);
        for ((row, column), &value) in own.iter().zip(&self.results) {
            let column = self.kept[column as usize] as u32;
            // An entry that the whole model lacks is 0 everywhere.
            if let Some(position) = whole.find(whole_row(row as usize), column) {
                values[position] = value;
            }
        }
    }
}

impl<'a> SparingFixed<'a> {
    pub fn new(problem: &'a mut Problem) -> Result<Self> {
        let mut fixed = Vec::new();
        for (index, kind) in problem.variable_types().iter().enumerate() {
            let (lower, upper) = kind.hull(problem.model.variable_bounds.get(index));
            if lower == upper && lower.is_finite() {
                reserve(&mut fixed, 1)?;
                fixed.push((index, lower));
            }
        }
        Ok(Self {
            problem,
            fixed,
            reduced: None,
        })
    }

    /// Tries a call on the whole model. Unless that has answered it, returns the whole model and the reduced one.
    fn try_whole(
        &mut self,
        call: impl FnOnce(&mut Problem) -> Result<()>,
    ) -> Result<Option<(&Problem, &mut Reduced)>> {
        if self.reduced.is_none() {
            match call(self.problem) {
                Err(error) if error.kind() == ErrorKind::Evaluation && !self.fixed.is_empty() => {}
                result => return result.map(|()| None),
            }
            let (problem, kept) = self.problem.with_fixed(&self.fixed)?;
            self.reduced = Some(Reduced {
                problem,
                x: filled(0.0, kept.len())?,
                kept,
                results: Vec::new(),
            });
        }
        Ok(self
            .reduced
            .as_mut()
            .map(|reduced| (&*self.problem, reduced)))
    }

    /// ∇f - Jᵀ·duals from the whole model, a row at a time. A row without a gradient makes its variables' items NaN.
    fn costs_by_rows(&mut self, x: &[f64], duals: &[f64]) -> Result<Vec<f64>> {
        let mut costs = filled(0.0, x.len())?;
        let constraints = (0..)
            .map(Row::Constraint)
            .zip(duals.iter().map(|dual| -dual));
        let rows = [(Row::Objective, 1.0)].into_iter().chain(constraints);
        for (row, weight) in rows.filter(|&(_, weight)| weight != 0.0) {
            let mut partials = filled(0.0, self.problem.row_variables(row)?.len())?;
            let found = self.problem.row_gradient(row, x, &mut partials);
            if tolerate(ErrorKind::Evaluation, found)?.is_none() {
                partials.fill(f64::NAN);
            }
            for (&variable, partial) in self.problem.row_variables(row)?.iter().zip(partials) {
                costs[variable as usize] += weight * partial;
            }
        }
        Ok(costs)
    }
}

impl Nlp for SparingFixed<'_> {
    fn outline(&mut self) -> Result<Outline> {
        self.problem.outline()
    }

    fn dual_start(&mut self) -> Result<Vec<f64>> {
        Ok(self.problem.dual_start().into())
    }

    fn bound_dual_start(&self) -> BoundDualStart {
        suffixes::bound_dual_start(self.problem)
    }

    fn hessian_positions(&mut self) -> Result<Option<EntryPositions>> {
        if !self.problem.has_hessian()? {
            return Ok(None);
        }
        positions(self.problem.hessian_pattern()?).map(Some)
    }

    fn objective(&mut self, x: &[f64]) -> Result<f64> {
        self.problem.objective(x)
    }

    fn constraints(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.problem.constraints(x, values)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        if let Some((_, reduced)) = self.try_whole(|whole| whole.gradient(x, gradient))? {
            reduced.evaluate(x, reduced.kept.len(), Problem::gradient)?;
            gradient.fill(0.0);
            for (&variable, &partial) in reduced.kept.iter().zip(&reduced.results) {
                gradient[variable] = partial;
            }
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        if let Some((whole, reduced)) = self.try_whole(|whole| whole.jacobian(x, values))? {
            let len = reduced.problem.jacobian_pattern()?.len();
            reduced.evaluate(x, len, Problem::jacobian)?;
            let own = reduced.problem.jacobian_pattern()?;
            reduced.spread(own, |row| row, whole.jacobian_pattern()?, values);
        }
        Ok(())
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, mu: &[f64], values: &mut [f64]) -> Result<()> {
        if let Some((whole, reduced)) =
            self.try_whole(|whole| whole.hessian(x, sigma, mu, values))?
        {
            let len = reduced.problem.hessian_pattern()?.len();
            reduced.evaluate(x, len, |problem, x, results| {
                problem.hessian(x, sigma, mu, results)
            })?;
            let own = reduced.problem.hessian_pattern()?;
            reduced.spread(
                own,
                |row| reduced.kept[row],
                whole.hessian_pattern()?,
                values,
            );
        }
        Ok(())
    }

    fn note_bounds(&mut self, bounds: &Bounds) -> Result<()> {
        let fixed = (0..bounds.lower.len()).filter(|&index| is_fixed(bounds, index));
        let fixed = collected(fixed.map(|index| (index, bounds.lower[index])))?;
        if fixed != self.fixed {
            self.fixed = fixed;
            self.reduced = None;
        }
        Ok(())
    }

    fn variable_in_words(&self, index: usize) -> String {
        match self.problem.model.variable_label(index) {
            Some(name) => format!("the variable {name:?}"),
            None => format!(
                "variable {}",
                index + self.problem.options.index_base as usize
            ),
        }
    }

    fn constraint_in_words(&self, index: usize) -> String {
        match as_str(self.problem.model.constraint_names.get(index)) {
            "" => format!(
                "constraint {}",
                index + self.problem.options.index_base as usize
            ),
            name => format!("the constraint {name:?}"),
        }
    }

    fn way_inward(&self, bounds: &Bounds, x: &[f64]) -> Result<Option<Vec<f64>>> {
        edges::way_inward(&self.problem.model, bounds, x)
    }

    fn correct_costs(&mut self, x: &[f64], duals: &[f64], costs: &mut [f64]) -> Result<()> {
        if self.reduced.is_some() {
            let exact = self.costs_by_rows(x, duals)?;
            for &(variable, _) in &self.fixed {
                costs[variable] = exact[variable];
            }
        }
        Ok(())
    }
}
