//! Hessian products at one point, as conjugate gradients ask for them.
//!
//! A product by the passes repeats every second partial. So once the products at one point and with one set of weights
//! have cost as much as the Hessian would, it is formed, and each further product is a sparse matrix times a vector.
//! Nobody then pays more than twice what the better choice would have cost.

use moi_model::memory::filled;
use moi_model::{ErrorKind, Result, tolerate};

use super::{Evaluator, Inputs};
use crate::compile::{Side, Task};
use crate::eval::care::Care;
use crate::eval::kernels::{Aligned, RangeFlags};
use crate::program::Address;

pub struct KeptHessian {
    /// The weights of the last product.
    sigma: f64,
    mu: Vec<f64>,
    /// The lower triangle, and a zero after it.
    entries: Vec<f64>,
    /// By the sources of the plan's product matrix. They are read in whole vectors.
    values: Aligned,
}

/// How far the products at the current point, with the last weights, have come.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum ProductStage {
    #[default]
    NotStarted,
    /// So many have been made by the passes.
    Counting(usize),
    Formed,
    /// The Hessian or a product is not finite.
    Unusable,
}

/// Whether a vector leaves the error of an entry that has underflowed far below any result that matters.
fn is_modest(direction: &[f64]) -> bool {
    const MODEST: f64 = 1e10;
    direction
        .iter()
        .fold(true, |all, item| all & (item.abs() <= MODEST))
}

impl Evaluator {
    #[inline]
    pub fn hessian_product(
        &mut self,
        sigma: f64,
        mu: &[f64],
        direction: &[f64],
        output: &mut [f64],
    ) -> Result<bool> {
        if self.prepared.kept_hessian.is_none() {
            // A matrix that cannot be had only makes products slower.
            let prepared = RangeFlags::unchanged_by(|| self.prepare_kept_hessian());
            self.prepared.kept_hessian = Some(tolerate(ErrorKind::Limit, prepared)?.flatten());
        }
        if self.multiply_by_kept_hessian(sigma, mu, direction, output)? {
            return Ok(true);
        }
        let is_finite = self.call(
            Inputs::PointAndVectors,
            None,
            output,
            #[inline(always)]
            |engine, output| engine.hessian_product((sigma, mu), direction, output),
        )?;
        if !is_finite {
            self.at_point.product_stage = ProductStage::Unusable;
        }
        Ok(is_finite)
    }

    #[cold]
    fn prepare_kept_hessian(&mut self) -> Result<Option<Box<KeptHessian>>> {
        let plan = self.plain.plan.clone();
        let Some(matrix) = plan.product_matrix()? else {
            return Ok(None);
        };
        for side in Side::BOTH {
            for task in [Task::Values, Task::InnerJacobian, Task::Hessian] {
                self.plain.adopt(side, task)?;
            }
        }
        self.prepare_hessian()?;
        let entries = plan.hessian()?.pattern.len();
        let mut values = Aligned::default();
        values.reserve(Address::POINT, matrix.pattern.sources.len())?;
        Ok(Some(Box::new(KeptHessian {
            sigma: 0.0,
            mu: filled(0.0, plan.functions.constraints.len())?,
            entries: filled(0.0, entries + 1)?,
            values,
        })))
    }

    /// Returns whether the output is the product, and finite.
    #[inline]
    fn multiply_by_kept_hessian(
        &mut self,
        sigma: f64,
        mu: &[f64],
        direction: &[f64],
        output: &mut [f64],
    ) -> Result<bool> {
        let (Some(Some(kept)), Some(matrix)) = (
            &mut self.prepared.kept_hessian,
            self.plain.plan.product_matrix()?,
        ) else {
            return Ok(false);
        };
        // The weights are copied only from the second product at a point on, so that a single one costs no more.
        if self.at_point.product_stage == ProductStage::NotStarted {
            self.at_point.product_stage = ProductStage::Counting(1);
            return Ok(false);
        }
        let machine = &self.plain.workspace.machine;
        let have_weights_changed =
            machine.update(mu, &mut kept.mu) | (sigma.to_bits() != kept.sigma.to_bits());
        kept.sigma = sigma;
        match self.at_point.product_stage {
            _ if have_weights_changed => self.at_point.product_stage = ProductStage::Counting(2),
            ProductStage::Formed if self.plain.care() != Care::Plain && !is_modest(direction) => {}
            ProductStage::Formed => {
                let values = kept
                    .values
                    .view(Address::POINT, matrix.pattern.sources.len());
                machine.multiply_symmetric(&matrix.pattern, values, direction, output);
                // These sums are final, so an underflow does no harm, and an overflow shows.
                let is_finite = machine.all_finite(output);
                RangeFlags::take();
                return Ok(is_finite);
            }
            ProductStage::Counting(count) if count >= matrix.price => {
                self.form_kept_hessian()?;
                return self.multiply_by_kept_hessian(sigma, mu, direction, output);
            }
            ProductStage::Counting(count) => {
                self.at_point.product_stage = ProductStage::Counting(count + 1)
            }
            ProductStage::NotStarted | ProductStage::Unusable => {}
        }
        Ok(false)
    }

    #[cold]
    fn form_kept_hessian(&mut self) -> Result<()> {
        let mut kept = self
            .prepared
            .kept_hessian
            .replace(None)
            .flatten()
            .expect("it was prepared");
        let triangle = kept.entries.len() - 1;
        let is_finite = self.hessian(kept.sigma, &kept.mu, &mut kept.entries[..triangle]);
        let matrix = self.plain.plan.product_matrix()?.expect("it was prepared");
        let sources = &matrix.pattern.sources;
        for (value, &source) in kept
            .values
            .slice(Address::POINT, sources.len())
            .iter_mut()
            .zip(sources)
        {
            *value = kept.entries[source as usize];
        }
        self.prepared.kept_hessian = Some(Some(kept));
        self.at_point.product_stage = ProductStage::Unusable;
        if is_finite? {
            self.at_point.product_stage = ProductStage::Formed;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::eval::VectorPath;
    use crate::testing::assert_near;
    use crate::testing::{list, plan_of, written};

    /// The row is Σ i·x₀·x₁² = 4950·x₀·x₁², and the objective is x₀³.
    #[test]
    fn the_matrix_serves_only_its_own_point_and_weights() {
        let row = list(100, "+", |i| format!("{i}*x0*x1^2"));
        let plan = plan_of(&written(2, "x0^3", &[&row]));
        let mut evaluator = Evaluator::new(Arc::new(plan), &[], VectorPath::Best, 1).unwrap();
        for (x, sigma, mu) in [
            ([1.0, 2.0], 1.0, 1.0),
            ([1.0, 2.0], 1.0, 3.0),
            ([1.0, 2.0], 0.0, 3.0),
            ([5.0, 2.0], 0.0, 3.0),
        ] {
            for step in 0..10 {
                let (v, mut product) = ([1.0, f64::from(step)], [0.0; 2]);
                evaluator.move_to(&x);
                assert!(
                    evaluator
                        .hessian_product(sigma, &[mu], &v, &mut product)
                        .unwrap()
                );
                let (mixed, last) = (9900.0 * mu * x[1], 9900.0 * mu * x[0]);
                let expected = [
                    6.0 * sigma * x[0] * v[0] + mixed * v[1],
                    mixed * v[0] + last * v[1],
                ];
                assert_near(&product, &expected, 1e-14, "the product");
                assert!(step > 0 || evaluator.at_point.product_stage != ProductStage::Formed);
            }
            assert!(evaluator.at_point.product_stage == ProductStage::Formed);
        }
    }
}
