//! What a solver asks of a model, be it ours or the caller's.

use moi_model::memory::{BYTES_TO_REWRITE, check_room, reserve};
use moi_model::{Bounds, ErrorKind, Result, error, tolerate};

use super::check::Point;
use super::instance::Iterate;
use super::suffixes::{self, BoundDualStart, Scaling};
use crate::{Pattern, Problem, Sense, VarType};

/// The row and column of each entry, from 0. Entries at one position add up.
pub type EntryPositions = Vec<(u32, u32)>;

/// All that does not change during a solve.
pub struct Outline {
    pub sense: Sense,
    pub types: Vec<VarType>,
    /// The error says why only the relaxation can be solved.
    pub continuity: Result<()>,
    pub variable_bounds: Bounds,
    pub constraint_bounds: Bounds,
    pub start: Vec<f64>,
    pub jacobian: EntryPositions,
    pub scaling: Option<Scaling>,
}

pub trait Nlp {
    fn outline(&mut self) -> Result<Outline>;
    fn dual_start(&mut self) -> Result<Vec<f64>>;
    /// `None` if there are no second derivatives.
    fn hessian_positions(&mut self) -> Result<Option<EntryPositions>>;
    fn objective(&mut self, x: &[f64]) -> Result<f64>;
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()>;
    fn constraints(&mut self, x: &[f64], values: &mut [f64]) -> Result<()>;
    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()>;
    fn hessian(&mut self, x: &[f64], sigma: f64, mu: &[f64], values: &mut [f64]) -> Result<()>;

    fn bound_dual_start(&self) -> BoundDualStart {
        BoundDualStart::default()
    }

    /// Tells of new bounds, by which other variables may be fixed.
    fn note_bounds(&mut self, _bounds: &Bounds) -> Result<()> {
        Ok(())
    }

    /// How a message names a variable.
    fn variable_in_words(&self, index: usize) -> String {
        format!("variable {}", index + 1)
    }

    fn constraint_in_words(&self, index: usize) -> String {
        format!("constraint {}", index + 1)
    }

    /// The sign of each variable's move away from the edges of domains, if the functions can be looked into.
    fn way_inward(&self, _bounds: &Bounds, _x: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// Corrects the reduced costs of the variables whose derivatives the calls above have left out.
    fn correct_costs(&mut self, _x: &[f64], _duals: &[f64], _costs: &mut [f64]) -> Result<()> {
        Ok(())
    }
}

impl Outline {
    /// 1 if the objective is minimised as written, else -1.
    pub fn sign(&self) -> f64 {
        if self.sense == Sense::Maximize {
            -1.0
        } else {
            1.0
        }
    }

    pub fn constraint_count(&self) -> usize {
        self.constraint_bounds.lower.len()
    }

    /// Ipopt ignores the objective of such a model, which is wrong if its equations are dependent.
    pub fn is_square(&self) -> bool {
        let fixed = |bounds: &Bounds| {
            (0..bounds.lower.len())
                .filter(|&index| is_fixed(bounds, index))
                .count()
        };
        self.start.len() == fixed(&self.variable_bounds) + fixed(&self.constraint_bounds)
    }

    pub fn relax(&mut self) {
        for (index, kind) in self.types.iter().enumerate() {
            let (lower, upper) = kind.hull(self.variable_bounds.get(index));
            self.variable_bounds.set(index, lower, upper);
        }
    }

    /// Drops the bounds that the user has told Ipopt to take for infinite, so that the check does the same.
    pub fn drop_bounds_beyond(&mut self, lowest: Option<f64>, highest: Option<f64>) {
        for bounds in [&mut self.variable_bounds, &mut self.constraint_bounds] {
            let pairs = bounds.lower.iter_mut().zip(&mut bounds.upper);
            for (lower, upper) in pairs.filter(|(lower, upper)| lower < upper) {
                if lowest.is_some_and(|lowest| *lower <= lowest) {
                    *lower = f64::NEG_INFINITY;
                }
                if highest.is_some_and(|highest| *upper >= highest) {
                    *upper = f64::INFINITY;
                }
            }
        }
    }

    /// Drops the bounds of the constant rows that meet them. Ipopt would count each equation against the variables.
    pub fn free_constant_rows(&mut self, nlp: &mut dyn Nlp, tolerance: f64) -> Result<()> {
        let rows = self.constraint_bounds.lower.len();
        let (mut is_constant, mut values) = (vec![true; rows], vec![0.0; rows]);
        self.jacobian
            .iter()
            .for_each(|&(row, _)| is_constant[row as usize] = false);
        if !is_constant.contains(&true)
            || tolerate(
                ErrorKind::Evaluation,
                nlp.constraints(&self.start, &mut values),
            )?
            .is_none()
        {
            return Ok(());
        }
        for row in (0..rows).filter(|&row| is_constant[row]) {
            if self.row_holds(row, values[row], tolerance) {
                self.constraint_bounds
                    .set(row, f64::NEG_INFINITY, f64::INFINITY);
            }
        }
        Ok(())
    }

    pub fn is_outside_bounds(&self, x: &[f64]) -> bool {
        let Bounds { lower, upper, .. } = &self.variable_bounds;
        x.iter()
            .zip(lower.iter().zip(upper))
            .any(|(value, (lower, upper))| value < lower || value > upper)
    }

    /// A NaN meets no bounds.
    pub fn row_holds(&self, row: usize, value: f64, tolerance: f64) -> bool {
        let (lower, upper) = self.constraint_bounds.get(row);
        (lower - tolerance..=upper + tolerance).contains(&value)
    }

    /// How far the worst of the constraints' values is outside its bounds.
    pub fn largest_violation(&self, values: &[f64]) -> f64 {
        let mut largest = 0.0;
        for (row, value) in values.iter().enumerate() {
            let (lower, upper) = self.constraint_bounds.get(row);
            let violation = (lower - value).max(value - upper);
            if violation > largest {
                largest = violation;
            }
        }
        largest
    }

    /// Ipopt's iterate with the signs of a solution.
    pub fn point_of(&self, iterate: &Iterate) -> Point {
        let sign = self.sign();
        let parts = iterate.at_lower.iter().zip(&iterate.at_upper);
        Point {
            x: iterate.x.clone(),
            duals: times(-sign, &iterate.multipliers),
            reduced_costs: parts
                .map(|(lower, upper)| sign * (lower - upper) + 0.0)
                .collect(),
        }
    }

    /// Older versions of Ipopt have no multipliers for fixed variables, so these come from the reduced costs.
    pub fn set_multipliers_of_fixed(&self, nlp: &mut dyn Nlp, iterate: &mut Iterate) -> Result<()> {
        let mut fixed = (0..iterate.x.len())
            .filter(|&index| is_fixed(&self.variable_bounds, index))
            .peekable();
        if fixed.peek().is_none() {
            return Ok(());
        }
        let duals = times(-self.sign(), &iterate.multipliers);
        let costs = tolerate(
            ErrorKind::Evaluation,
            self.reduced_costs(nlp, &iterate.x, &duals),
        )?;
        for index in fixed {
            let cost = costs.as_ref().map_or(f64::NAN, |costs| costs[index]);
            let multiplier = self.sign() * cost;
            // Unlike `max`, `clamp` keeps a NaN.
            iterate.at_lower[index] = multiplier.clamp(0.0, f64::INFINITY);
            iterate.at_upper[index] = (-multiplier).clamp(0.0, f64::INFINITY);
        }
        Ok(())
    }

    /// ∇f - Jᵀ·duals.
    pub fn reduced_costs(&self, nlp: &mut dyn Nlp, x: &[f64], duals: &[f64]) -> Result<Vec<f64>> {
        let (mut costs, mut entries) = (vec![0.0; x.len()], vec![0.0; self.jacobian.len()]);
        nlp.gradient(x, &mut costs)?;
        nlp.jacobian(x, &mut entries)?;
        for (&(row, column), entry) in self.jacobian.iter().zip(entries) {
            costs[column as usize] -= entry * duals[row as usize];
        }
        nlp.correct_costs(x, duals, &mut costs)?;
        Ok(costs)
    }
}

pub fn is_fixed(bounds: &Bounds, index: usize) -> bool {
    bounds.lower[index] == bounds.upper[index]
}

/// Adding 0 keeps a change of sign from turning 0 into -0.
pub fn times(sign: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| sign * value + 0.0).collect()
}

pub fn positions(pattern: &Pattern) -> Result<EntryPositions> {
    let mut positions = Vec::new();
    reserve(&mut positions, pattern.len())?;
    positions.extend(pattern.iter());
    Ok(positions)
}

impl Problem {
    pub(crate) fn outline(&mut self) -> Result<Outline> {
        self.check_loaded()?;
        check_room(
            self.variable_count() + self.constraint_count(),
            BYTES_TO_REWRITE,
        )?;
        self.check_no_complementarity().map_err(|cause| {
            error!(
                Unsupported,
                "{cause}; Ipopt needs it reformulated as plain constraints"
            )
        })?;
        self.check_parameters_for_solver()?;
        Ok(Outline {
            scaling: suffixes::scaling(self),
            sense: self.sense(),
            types: self.variable_types().into(),
            continuity: self.check_continuous(),
            variable_bounds: self.model.variable_bounds.clone(),
            constraint_bounds: self.model.constraint_bounds.clone(),
            start: self.start().into(),
            jacobian: positions(self.jacobian_pattern()?)?,
        })
    }
}
