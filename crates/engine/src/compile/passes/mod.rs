//! The passes of one part of a model: its objective, or its constraints.
//!
//! In: the part's layers. Out: a pass for each [`Task`](super::Task). This file has the values, `products` the gradient
//! and the products with vectors, `chain` the Jacobians and `hessian` the Hessian.
//!
//! In the formulas here, x are the variables, u the inner sums, and T = du/dx. Every pass but the first reads what the
//! values pass has left in the workspace, and so must run after it at the same point.

mod chain;
mod constants;
mod depth;
mod hessian;
mod panels;
mod patterns;
mod products;

use std::sync::Arc;

pub use chain::{InnerJacobian, Jacobian};
pub use constants::{RowEntries, row_entries};
pub use hessian::Hessian;
pub use products::RowWeights;

use moi_model::Result;

use super::emit::{Batch, Emitter, Layout, Terms};
use super::group::Group;
use super::split::Layer;
use crate::program::{Address, Pass};

/// A number for each variable and for each sum of a part.
#[derive(Clone, Copy)]
struct Vector {
    variables: Address,
    sums: Address,
}

impl Vector {
    /// For each term, the number of one of its inputs.
    fn of_input(self, group: &Group, input: usize) -> impl Fn(usize) -> Address {
        let start = if group.is_inner[input] {
            self.sums
        } else {
            self.variables
        };
        move |term| start.plus(group.input(term, input) as usize)
    }

    fn of_layer(self, layer: &Layer) -> Address {
        self.sums.plus(layer.first)
    }

    /// For each term, the number of the sum that it adds to.
    fn of_row(self, layer: &Layer, group: &Group) -> impl Fn(usize) -> Address {
        let start = self.of_layer(layer);
        move |term| start.plus(group.rows[term] as usize)
    }
}

pub struct Part {
    /// The last layer holds the rows.
    pub layers: Vec<Layer>,
    /// By layer.
    batches: Vec<Vec<Batch>>,
    /// The value of each sum.
    sums: Address,
    /// The derivative of the weighted sum of the rows with respect to each sum. Those of the rows are their weights.
    adjoints: Address,
    /// Evaluates the sums. It leaves out the rows' linear part in x, which no derivative needs.
    pub values: Arc<Pass>,
}

impl Part {
    pub fn new(layers: Vec<Layer>, layout: &Layout) -> Result<Self> {
        let sum_count = layers.iter().map(Layer::len).sum();
        let sums = layout.reserve(sum_count)?;
        let adjoints = layout.reserve(sum_count)?;

        let mut emitter = Emitter::new(layout);
        let constants = layers.iter().flat_map(|layer| &layer.constants);
        let constants: Vec<f64> = constants.copied().collect();
        match &layers[..] {
            [linear] if linear.groups.is_empty() => emitter.preset(sums, constants),
            [_] => emitter.begin_result(sums, sum_count, constants)?,
            _ => emitter.set(sums, &constants)?,
        }
        let mut batches = Vec::with_capacity(layers.len());
        for (number, layer) in layers.iter().enumerate() {
            let to = sums.plus(layer.first);
            batches.push(emitter.term_values(&layer.groups, sums, to)?);
            emitter.multiply(&layer.links, sums, to)?;
            let is_inner = number + 1 < layers.len();
            if is_inner {
                emitter.multiply(&layer.variables, Address::POINT, to)?;
            }
        }
        let values = Arc::new(emitter.finish()?);
        Ok(Self {
            layers,
            batches,
            sums,
            adjoints,
            values,
        })
    }

    pub fn rows(&self) -> &Layer {
        &self.layers[self.layers.len() - 1]
    }

    fn inner_layers(&self) -> &[Layer] {
        &self.layers[..self.layers.len() - 1]
    }

    pub fn inner_sums(&self) -> usize {
        self.rows().first
    }

    /// Where [`Part::values`] leaves the rows.
    pub fn row_values(&self) -> Address {
        self.sums.plus(self.inner_sums())
    }

    /// Where the passes that weight the rows expect the weights.
    pub fn weights(&self) -> Address {
        self.adjoints.plus(self.inner_sums())
    }

    /// Completes the rows' values.
    pub fn whole_rows(&self, layout: &Layout) -> Result<Pass> {
        let mut emitter = Emitter::new(layout);
        emitter.copy(self.row_values(), Address::OUTPUT, self.rows().len())?;
        emitter.multiply(&self.rows().variables, Address::POINT, Address::OUTPUT)?;
        emitter.finish()
    }

    /// Emits what `write` scatters for the terms of a layer.
    fn emit_terms(
        &self,
        emitter: &mut Emitter,
        layer: usize,
        write: impl Fn(&Terms),
    ) -> Result<()> {
        emitter.terms(&self.layers[layer].groups, &self.batches[layer], write)
    }
}

#[cfg(test)]
mod tests {
    use crate::compile::{Side, Task};
    use crate::testing::{listing_of, plan_of, written};

    #[test]
    fn linear_rows_need_no_step_for_their_values() {
        let plan = plan_of(&written(2, "0", &["2*x0 - x1 + 5"]));
        assert!(listing_of(&plan, Side::Constraints, Task::Values).is_empty());
    }

    #[test]
    fn a_derivative_uses_what_the_values_pass_has_computed() {
        let plan = plan_of(&written(1, "exp(x0)", &[]));
        assert!(listing_of(&plan, Side::Objective, Task::Values).contains("exp("));
        for task in [Task::Gradient, Task::Hessian, Task::HessianProduct] {
            assert!(!listing_of(&plan, Side::Objective, task).contains("exp("));
        }
    }
}
