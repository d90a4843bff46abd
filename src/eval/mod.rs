//! Runs a plan. The methods return whether the result is finite; if not, [`Reference`] finds out why.

mod kernels;
mod reference;
mod row;

use std::sync::Arc;

pub use kernels::VectorPath;
pub use reference::Reference;

use crate::compile::{Plan, RowClass, Side, Task};
use crate::error::Result;
use crate::model::Row;
use crate::program::{Address, Pass};
use kernels::Workspace;
use row::RowEvaluator;

const SIDES: [Side; 2] = [Side::Objective, Side::Constraints];

/// What is ready for one side of the model.
#[derive(Default)]
struct Prepared {
    /// The passes that the workspace has adopted.
    passes: [Option<Arc<Pass>>; Task::COUNT],
    rows: Option<RowEvaluator>,
}

/// Where one side keeps its rows, and what is known of them at the current point.
#[derive(Clone, Copy)]
struct Rows {
    len: usize,
    values: Address,
    weights: Address,
    has_inner_sums: bool,
    /// Whether all values are finite, once they have been computed.
    finite: Option<bool>,
    has_inner_jacobian: bool,
}

pub struct Evaluator {
    plan: Arc<Plan>,
    path: VectorPath,
    workspace: Workspace,
    prepared: [Prepared; 2],
    rows: [Option<Rows>; 2],
    /// Whether the rows of each side have second derivatives that depend on the point.
    classes: Option<[RowClass; 2]>,
    /// The share of a quadratic objective in the Hessian.
    objective_hessian: Vec<f64>,
}

impl Evaluator {
    pub fn new(plan: Arc<Plan>, path: VectorPath) -> Result<Self> {
        let workspace = Workspace::new(path, plan.functions.variables)?;
        let prepared = Default::default();
        Ok(Self { plan, path, workspace, prepared, rows: [None; 2], classes: None, objective_hessian: Vec::new() })
    }

    /// Makes `x` the current point. What is known of it stays known.
    #[inline]
    pub fn move_to(&mut self, x: &[f64]) {
        if self.workspace.update(Address::POINT, x) {
            for rows in self.rows.iter_mut().flatten() {
                (rows.finite, rows.has_inner_jacobian) = (None, false);
            }
        }
    }

    #[inline]
    pub fn values(&mut self, side: Side, output: &mut [f64]) -> Result<bool> {
        self.evaluate(side)?;
        self.run(side, Task::WholeRows, output)?;
        Ok(self.workspace.all_finite(output))
    }

    /// The gradient of the weighted sum of a side's rows.
    #[inline]
    pub fn gradient(&mut self, side: Side, weights: &[f64], output: &mut [f64]) -> Result<bool> {
        let defined = self.weight(side, weights)?;
        self.run(side, Task::Gradient, output)?;
        Ok(defined && self.workspace.all_finite(output))
    }

    #[inline]
    pub fn jacobian(&mut self, output: &mut [f64]) -> Result<bool> {
        let defined = self.evaluate(Side::Constraints)?.finite == Some(true);
        self.evaluate_inner_jacobian(Side::Constraints)?;
        self.run(Side::Constraints, Task::Jacobian, output)?;
        Ok(defined && self.workspace.all_finite(output))
    }

    pub fn jacobian_product(&mut self, direction: &[f64], output: &mut [f64]) -> Result<bool> {
        let defined = self.evaluate(Side::Constraints)?.finite == Some(true);
        self.set_direction(direction)?;
        self.run(Side::Constraints, Task::Slopes, output)?;
        Ok(defined && self.workspace.all_finite(output))
    }

    #[inline]
    pub fn hessian(&mut self, sigma: f64, mu: &[f64], output: &mut [f64]) -> Result<bool> {
        let [objective, constraints] = self.classes.map_or_else(|| self.prepare_hessian(output.len()), Ok)?;
        let mut defined = true;
        if objective == RowClass::Quadratic && sigma != 0.0 {
            self.workspace.scale(sigma, &self.objective_hessian, output);
        } else {
            output.fill(0.0);
        }
        if objective == RowClass::General && sigma != 0.0 {
            defined &= self.add_hessian(Side::Objective, &[sigma], output)?;
        }
        if constraints > RowClass::Linear {
            defined &= self.add_hessian(Side::Constraints, mu, output)?;
        }
        Ok(defined && self.workspace.all_finite(output))
    }

    pub fn hessian_product(&mut self, sigma: f64, mu: &[f64], direction: &[f64], output: &mut [f64]) -> Result<bool> {
        self.set_direction(direction)?;
        output.fill(0.0);
        let mut defined = true;
        for (side, weights) in SIDES.into_iter().zip([&[sigma], mu]).skip(usize::from(sigma == 0.0)) {
            defined &= self.weight(side, weights)?;
            self.run(side, Task::HessianProduct, output)?;
        }
        Ok(defined && self.workspace.all_finite(output))
    }

    /// One row's value at `x`, and its gradient if asked. It neither needs nor changes the current point.
    pub fn row(&mut self, row: Row, x: &[f64], gradient: Option<&mut [f64]>) -> Result<Option<f64>> {
        let (side, index) = match row {
            Row::Objective => (Side::Objective, 0),
            Row::Constraint(index) => (Side::Constraints, index),
        };
        let (layers, programs) = (&self.plan.part(side)?.layers, self.plan.row_plan(side)?);
        let evaluator = match &mut self.prepared[side as usize].rows {
            Some(evaluator) => evaluator,
            none => none.insert(RowEvaluator::new(layers, programs, self.path, x.len())?),
        };
        let gradient = gradient.map(|values| Ok((self.plan.row_entries(row)?.0, values))).transpose()?;
        Ok(evaluator.evaluate(layers, programs, index, x, gradient))
    }

    /// The constraints whose values were found not to be finite at the current point.
    pub fn undefined_constraints(&mut self) -> Vec<usize> {
        let Some(rows) = self.rows[Side::Constraints as usize].filter(|rows| rows.finite == Some(false)) else {
            return Vec::new();
        };
        let values = self.workspace.slice(rows.values, rows.len);
        (0..rows.len).filter(|&row| !values[row].is_finite()).collect()
    }

    #[cold]
    fn prepare_hessian(&mut self, len: usize) -> Result<[RowClass; 2]> {
        let constraints = (0..self.plan.functions.constraints.len()).map(|row| self.plan.class(Row::Constraint(row)));
        let mut classes = [self.plan.class(Row::Objective), constraints.max().unwrap_or(RowClass::Constant)];
        if classes[0] == RowClass::Quadratic {
            let mut hessian = vec![0.0; len];
            self.add_hessian(Side::Objective, &[1.0], &mut hessian)?;
            if self.workspace.all_finite(&hessian) {
                self.objective_hessian = hessian;
            } else {
                classes[0] = RowClass::General;
            }
        }
        Ok(*self.classes.insert(classes))
    }

    #[inline]
    fn add_hessian(&mut self, side: Side, weights: &[f64], output: &mut [f64]) -> Result<bool> {
        let defined = self.weight(side, weights)?;
        self.evaluate_inner_jacobian(side)?;
        self.run(side, Task::Hessian, output)?;
        Ok(defined)
    }

    /// Evaluates a side and sets its weights. Returns whether the rows that have a weight are finite.
    #[inline]
    fn weight(&mut self, side: Side, weights: &[f64]) -> Result<bool> {
        let rows = self.evaluate(side)?;
        self.workspace.slice(rows.weights, rows.len).copy_from_slice(weights);
        let counts_and_fails = |(value, &weight): (&f64, &f64)| weight != 0.0 && !value.is_finite();
        Ok(rows.finite == Some(true)
            || !self.workspace.slice(rows.values, rows.len).iter().zip(weights).any(counts_and_fails))
    }

    fn set_direction(&mut self, direction: &[f64]) -> Result<()> {
        let start = self.plan.direction()?;
        self.workspace.reserve(start, direction.len())?;
        self.workspace.slice(start, direction.len()).copy_from_slice(direction);
        Ok(())
    }

    /// Runs the values pass, unless it has run at this point.
    #[inline]
    fn evaluate(&mut self, side: Side) -> Result<Rows> {
        let mut rows = self.rows[side as usize].map_or_else(|| self.prepare_rows(side), Ok)?;
        if rows.finite.is_none() {
            self.run(side, Task::Values, &mut [])?;
            rows.finite = Some(self.workspace.all_finite_at(rows.values, rows.len));
            self.rows[side as usize] = Some(rows);
        }
        Ok(rows)
    }

    #[inline]
    fn evaluate_inner_jacobian(&mut self, side: Side) -> Result<()> {
        if let Some(rows) = self.rows[side as usize].filter(|rows| rows.has_inner_sums && !rows.has_inner_jacobian) {
            self.run(side, Task::InnerJacobian, &mut [])?;
            self.rows[side as usize] = Some(Rows { has_inner_jacobian: true, ..rows });
        }
        Ok(())
    }

    #[cold]
    fn prepare_rows(&mut self, side: Side) -> Result<Rows> {
        let part = self.plan.part(side)?;
        let (len, values, weights) = (part.rows().len(), part.row_values(), part.weights());
        self.workspace.reserve(weights, len)?;
        Ok(Rows {
            len,
            values,
            weights,
            has_inner_sums: part.inner_sums() > 0,
            finite: None,
            has_inner_jacobian: false,
        })
    }

    #[inline]
    fn run(&mut self, side: Side, task: Task, output: &mut [f64]) -> Result<()> {
        let pass = match &mut self.prepared[side as usize].passes[task as usize] {
            Some(pass) => pass,
            none => none.insert(adopt(&self.plan, &mut self.workspace, side, task)?),
        };
        self.workspace.run(pass, output);
        Ok(())
    }
}

#[cold]
fn adopt(plan: &Plan, workspace: &mut Workspace, side: Side, task: Task) -> Result<Arc<Pass>> {
    let pass = plan.pass(side, task)?;
    workspace.adopt(pass)?;
    Ok(pass.clone())
}
