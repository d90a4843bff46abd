//! The Hessian of the Lagrangian, and its product with a vector, by the passes.
//!
//! In: the weights of the rows. Out: the result at the current point, and whether it is finite. A quadratic
//! objective's share is computed only once.

use moi_model::memory::filled;
use moi_model::{Result, Row};

use super::Evaluator;
use crate::compile::{RowClass, Side, Task};
use crate::eval::care::Care;
use crate::eval::kernels::RangeFlags;

impl Evaluator {
    #[inline(always)]
    pub fn hessian(&mut self, sigma: f64, mu: &[f64], output: &mut [f64]) -> Result<bool> {
        self.call(
            None,
            output,
            #[inline(always)]
            |this, output| {
                let [objective, constraints] = match this.classes {
                    Some(classes) => classes,
                    None => this.prepare_hessian(output.len())?,
                };
                let mut is_defined = true;
                if objective == RowClass::Quadratic {
                    is_defined = sigma == 0.0 || this.evaluate(Side::Objective)?;
                    this.workspace
                        .machine
                        .scale(sigma, &this.objective_hessian, output);
                } else {
                    this.workspace.machine.zero(output);
                }
                if objective == RowClass::General && sigma != 0.0 {
                    is_defined &= this.add_hessian(Side::Objective, &[sigma], output)?;
                }
                if constraints > RowClass::Linear {
                    is_defined &= this.add_hessian(Side::Constraints, mu, output)?;
                }
                Ok(is_defined && this.matrix_is_finite(output, sigma, mu))
            },
        )
    }

    /// [`Evaluator::hessian`] by the passes alone, which allocates nothing once they are adopted.
    pub(super) fn general_hessian(
        &mut self,
        sigma: f64,
        mu: &[f64],
        output: &mut [f64],
    ) -> Result<bool> {
        self.call(None, output, |this, output| {
            this.workspace.machine.zero(output);
            let mut is_defined =
                sigma == 0.0 || this.add_hessian(Side::Objective, &[sigma], output)?;
            is_defined &= this.add_hessian(Side::Constraints, mu, output)?;
            Ok(is_defined && this.matrix_is_finite(output, sigma, mu))
        })
    }

    pub(super) fn hessian_product_by_passes(
        &mut self,
        sigma: f64,
        mu: &[f64],
        direction: &[f64],
        output: &mut [f64],
    ) -> Result<bool> {
        self.call(
            None,
            output,
            #[inline(always)]
            |this, output| {
                this.set_direction(direction)?;
                this.workspace.machine.zero(output);
                let mut is_defined = true;
                if sigma != 0.0 {
                    is_defined = this.weight(Side::Objective, &[sigma])?;
                    this.run(Side::Objective, Task::HessianProduct, output)?;
                }
                is_defined &= this.weight(Side::Constraints, mu)?;
                Ok(is_defined & this.finish(Side::Constraints, Task::HessianProduct, output)?)
            },
        )
    }

    #[cold]
    fn prepare_hessian(&mut self, len: usize) -> Result<[RowClass; 2]> {
        let mut constraints = RowClass::Constant;
        for row in 0..self.plan.functions.constraints.len() {
            constraints = constraints.max(self.plan.class(Row::Constraint(row))?);
        }
        let mut objective = self.plan.class(Row::Objective)?;
        if objective == RowClass::Quadratic && !self.keep_objective_hessian(len)? {
            objective = RowClass::General;
        }
        self.classes = Some([objective, constraints]);
        Ok([objective, constraints])
    }

    /// Returns whether the Hessian of a quadratic objective can serve for good. It cannot if slots may change it.
    fn keep_objective_hessian(&mut self, len: usize) -> Result<bool> {
        if self.plan.slots > 0 {
            return Ok(false);
        }
        let mut hessian = filled(0.0, len)?;
        self.add_hessian(Side::Objective, &[1.0], &mut hessian)?;
        let is_exact = self.care == Care::Plain && !RangeFlags::read().any();
        let is_finite = is_exact && self.workspace.machine.all_finite(&hessian);
        if is_finite {
            self.objective_hessian = hessian;
        }
        Ok(is_finite)
    }

    #[inline(always)]
    fn add_hessian(&mut self, side: Side, weights: &[f64], output: &mut [f64]) -> Result<bool> {
        let is_defined = self.weight(side, weights)?;
        self.evaluate_inner_jacobian(side)?;
        self.run(side, Task::Hessian, output)?;
        Ok(is_defined)
    }
}
