//! Finds the entries of a Jacobian that are the same at every point.
//!
//! In: layers. Out: the value of each entry, or NaN where a term adds to it. The chain rule runs on those numbers, and
//! NaN spreads to all that depends on the point.

use moi_model::Result;
use moi_model::memory::reserve;
use moi_model::op::Op;
use moi_model::sparse::{Pattern, merge_by_key};

use super::Part;
use super::patterns::{InputKind, for_each_input, spread};
use crate::compile::split::Layer;

const VARYING: f64 = f64::NAN;

/// A product that a double cannot hold is left to the evaluation.
fn times(a: f64, b: f64) -> f64 {
    Op::Mul.folded(a, b).unwrap_or(VARYING)
}

/// The variables of one row, in order, and the constant partial of each.
pub struct RowEntries {
    pub variables: Vec<u32>,
    pub constants: Vec<f64>,
}

impl Part {
    /// For the rows' Jacobian. `inner` is the pattern of T.
    pub fn constant_entries(&self, pattern: &Pattern, inner: &Pattern) -> Result<Vec<f64>> {
        let mut inner_values = Vec::new();
        reserve(&mut inner_values, inner.len())?;
        for layer in self.inner_layers() {
            let values = layer_entries(layer, inner, layer.first, inner, &inner_values)?;
            inner_values.extend(values);
        }
        layer_entries(self.rows(), pattern, 0, inner, &inner_values)
    }
}

/// For the layers of a single row. A reverse sweep needs no rows of T.
pub fn row_entries(layers: &[Layer], declared: &[u32]) -> RowEntries {
    let mut entries: Vec<(u32, f64)> = declared.iter().map(|&variable| (variable, 0.0)).collect();
    let mut adjoints = vec![0.0; layers[layers.len() - 1].first];
    adjoints.push(1.0);
    for layer in layers.iter().rev() {
        let (earlier, own) = adjoints.split_at_mut(layer.first);
        for (row, sum, factor) in layer.links.triplets() {
            earlier[sum as usize] += times(own[row as usize], factor);
        }
        for (row, variable, factor) in layer.variables.triplets() {
            entries.push((variable, times(own[row as usize], factor)));
        }
        for_each_input(layer, InputKind::InnerSum, |_, sum| {
            earlier[sum as usize] = VARYING
        });
        for_each_input(layer, InputKind::Variable, |_, variable| {
            entries.push((variable, VARYING))
        });
    }
    merge_by_key(&mut entries, |a, b| a + b);
    let (variables, constants) = entries.into_iter().unzip();
    RowEntries {
        variables,
        constants,
    }
}

/// The layer's sums are the rows of `pattern` from `first` on.
fn layer_entries(
    layer: &Layer,
    pattern: &Pattern,
    first: usize,
    inner: &Pattern,
    inner_values: &[f64],
) -> Result<Vec<f64>> {
    let mut values = spread(&layer.variables, pattern, first)?;
    let begin = pattern.starts()[first];
    let position =
        |row: u32, variable| (pattern.position(first as u32 + row, variable) - begin) as usize;
    for_each_input(layer, InputKind::Variable, |row, variable| {
        values[position(row, variable)] = VARYING;
    });
    let mut chain = |row: u32, sum: u32, factor: f64| {
        let partials = &inner_values[inner.range(sum as usize)];
        for (&variable, partial) in inner.row(sum as usize).iter().zip(partials) {
            values[position(row, variable)] += times(factor, *partial);
        }
    };
    for (row, sum, factor) in layer.links.triplets() {
        chain(row, sum, factor);
    }
    for_each_input(layer, InputKind::InnerSum, |row, sum| {
        chain(row, sum, VARYING)
    });
    Ok(values)
}

#[cfg(test)]
mod tests {
    use moi_model::Row;

    use crate::testing::{plan_of, written};

    #[test]
    fn an_entry_is_constant_unless_a_term_adds_to_it() {
        let formula = "2*x0 + 3*x1 + sin(x1) - x2/4";
        let plan = plan_of(&written(3, formula, &[formula]));
        for row in [Row::Objective, Row::Constraint(0)] {
            let (_, constants) = plan.row_entries(row).unwrap();
            assert_eq!([constants[0], constants[2]], [2.0, -0.25]);
            assert!(constants[1].is_nan());
        }
    }
}
