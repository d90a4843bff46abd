//! Derivatives times vectors. These passes go through the layers and never form a matrix.
//!
//! A forward sweep finds the *tangent* of each sum: its derivative along a direction. A reverse sweep finds its
//! *adjoint*: the derivative of the weighted sum of the rows with respect to it.

use moi_model::Result;

use super::{Part, Vector};
use crate::compile::emit::{Emitter, Layout, Terms};
use crate::compile::split::Layer;
use crate::compile::symbol::Symbol;
use crate::program::{Address, Pass};

/// How far a reverse sweep goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SweepEnd {
    InnerSums,
    Variables,
}

/// What the caller of a pass will put at [`Part::weights`].
#[derive(Clone, Copy, PartialEq)]
pub enum RowWeights {
    Ones,
    Any,
}

impl Part {
    /// The gradient of the weighted sum of the rows.
    pub fn gradient(&self, layout: &Layout, variables: usize, weights: RowWeights) -> Result<Pass> {
        let mut emitter = Emitter::new(layout);
        emitter.begin_result(Address::OUTPUT, variables, Vec::new())?;
        self.emit_adjoints(&mut emitter, weights, SweepEnd::Variables)?;
        emitter.finish()
    }

    /// The rows' derivatives along the vector at `direction`.
    pub fn slopes(&self, layout: &Layout, direction: Address) -> Result<Pass> {
        let mut emitter = Emitter::new(layout);
        let tangents = self.emit_tangents(&mut emitter, direction)?;
        emitter.begin_result(Address::OUTPUT, self.rows().len(), Vec::new())?;
        self.emit_slopes(
            &mut emitter,
            self.layers.len() - 1,
            tangents,
            Address::OUTPUT,
        )?;
        emitter.finish()
    }

    /// Adds to the output the Hessian of the weighted sum of the rows, times the vector at `direction`.
    pub fn hessian_product(&self, layout: &Layout, direction: Address) -> Result<Pass> {
        let mut emitter = Emitter::new(layout);
        self.emit_adjoints(&mut emitter, RowWeights::Any, SweepEnd::InnerSums)?;
        let tangents = self.emit_tangents(&mut emitter, direction)?;
        // The derivative of each adjoint along the direction. The rows' weights are constant, and have none.
        let products = Vector {
            variables: Address::OUTPUT,
            sums: layout.reserve(self.inner_sums())?,
        };
        emitter.zero(products.sums, self.inner_sums())?;
        for (number, layer) in self.layers.iter().enumerate().rev() {
            let is_inner = number + 1 < self.layers.len();
            self.emit_terms(&mut emitter, number, |terms| {
                let own_product =
                    is_inner.then(|| terms.gather(products.of_row(layer, terms.group)));
                let direction = gather_inputs(terms, tangents);
                let weight = self.weight(layer, terms);
                let product = terms
                    .formula
                    .hessian_product(weight, direction, own_product);
                scatter_inputs(terms, product, products, SweepEnd::Variables);
            })?;
            if is_inner {
                emit_linear_adjoints(&mut emitter, layer, products, SweepEnd::Variables)?;
            }
        }
        emitter.finish()
    }

    /// The adjoint of the sum that each term belongs to.
    pub(super) fn weight<'a>(&self, layer: &Layer, terms: &Terms<'a>) -> Symbol<'a> {
        terms.gather(self.adjoint_vector().of_row(layer, terms.group))
    }

    /// The reverse sweep from the rows' weights. The adjoints of the variables are added to the output.
    pub(super) fn emit_adjoints(
        &self,
        emitter: &mut Emitter,
        weights: RowWeights,
        end: SweepEnd,
    ) -> Result<()> {
        let adjoints = self.adjoint_vector();
        emitter.zero(adjoints.sums, self.inner_sums())?;
        // The first layer has only variables for inputs.
        let first = usize::from(end == SweepEnd::InnerSums);
        for number in (first..self.layers.len()).rev() {
            let layer = &self.layers[number];
            let is_weighted = weights == RowWeights::Any || number + 1 < self.layers.len();
            self.emit_terms(emitter, number, |terms| {
                let weight = if is_weighted {
                    self.weight(layer, terms)
                } else {
                    terms.one()
                };
                let gradient = terms.formula.gradient(weight);
                scatter_inputs(terms, gradient, adjoints, end);
            })?;
            emit_linear_adjoints(emitter, layer, adjoints, end)?;
        }
        Ok(())
    }

    fn adjoint_vector(&self) -> Vector {
        Vector {
            variables: Address::OUTPUT,
            sums: self.adjoints,
        }
    }

    /// The forward sweep from a direction to the inner sums.
    fn emit_tangents(&self, emitter: &mut Emitter, direction: Address) -> Result<Vector> {
        let tangents = Vector {
            variables: direction,
            sums: emitter.layout.reserve(self.inner_sums())?,
        };
        emitter.zero(tangents.sums, self.inner_sums())?;
        for (number, layer) in self.inner_layers().iter().enumerate() {
            self.emit_slopes(emitter, number, tangents, tangents.of_layer(layer))?;
        }
        Ok(tangents)
    }

    /// Adds the tangents of one layer's sums to the array at `to`.
    fn emit_slopes(
        &self,
        emitter: &mut Emitter,
        number: usize,
        tangents: Vector,
        to: Address,
    ) -> Result<()> {
        self.emit_terms(emitter, number, |terms| {
            if let Some(slope) = terms.formula.slope(gather_inputs(terms, tangents)) {
                terms.scatter(slope, |term| to.plus(terms.group.rows[term] as usize));
            }
        })?;
        let layer = &self.layers[number];
        emitter.multiply(&layer.links, tangents.sums, to)?;
        emitter.multiply(&layer.variables, tangents.variables, to)
    }
}

/// Passes the adjoints of a layer's sums on through their linear parts.
fn emit_linear_adjoints(
    emitter: &mut Emitter,
    layer: &Layer,
    adjoints: Vector,
    end: SweepEnd,
) -> Result<()> {
    let own = adjoints.of_layer(layer);
    emitter.multiply_transposed(&layer.links, own, adjoints.sums)?;
    if end == SweepEnd::Variables {
        emitter.multiply_transposed(&layer.variables, own, adjoints.variables)?;
    }
    Ok(())
}

fn gather_inputs<'a>(terms: &Terms<'a>, from: Vector) -> Vec<Option<Symbol<'a>>> {
    let gather = |input| Some(terms.gather(from.of_input(terms.group, input)));
    (0..terms.group.formula.inputs).map(gather).collect()
}

fn scatter_inputs(terms: &Terms, values: Vec<Option<Symbol>>, to: Vector, end: SweepEnd) {
    for (input, value) in values.into_iter().enumerate() {
        let is_wanted = end == SweepEnd::Variables || terms.group.is_inner[input];
        if let (Some(value), true) = (value, is_wanted) {
            terms.scatter(value, to.of_input(terms.group, input));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{evaluator_at, limited_plan_of, list, written};

    /// With s = Σ xᵢ = 13, the row s³ has all partials 3s² and all second partials 6s.
    #[test]
    fn products_need_no_matrix() {
        let row = format!("({})^3", list(13, "+", |i| format!("x{i}")));
        let plan = limited_plan_of(&written(13, "0", &[&row]), 1);
        let mut evaluator = evaluator_at(plan, &[1.0; 13]);
        let v = [2.0; 13];
        let mut product = [0.0; 13];
        evaluator.jacobian_product(&v, &mut product[..1]).unwrap();
        assert_eq!(product[0], 507.0 * 26.0);
        evaluator
            .jacobian_transpose_product(&[5.0], &mut product)
            .unwrap();
        assert_eq!(product, [507.0 * 5.0; 13]);
        evaluator
            .hessian_product(1.0, &[5.0], &v, &mut product)
            .unwrap();
        assert_eq!(product, [78.0 * 26.0 * 5.0; 13]);
    }
}
