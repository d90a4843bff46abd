//! Groups: the terms of one layer that have the same shape.
//!
//! `shape` makes them, and the passes read them. The terms 2·sin(x₀·x₁) + 3·sin(x₄·x₂) of row 0 are one group:
//!
//! ```text
//! formula  sin(a0*a1)*c0      rows  0    inputs  0 1    constants  2
//!                                   0            4 2               3
//! ```

use crate::sweep::Formula;

/// There is at least one term. The inputs of one term are distinct.
pub struct Group {
    pub formula: Formula,
    /// For each input, whether it is an inner sum rather than a variable.
    pub is_inner: Vec<bool>,
    /// For each constant, whether the table holds the place of a slot in the workspace rather than a value.
    pub is_slot: Vec<bool>,
    /// The row of its layer that each term adds to. These never decrease.
    pub rows: Vec<u32>,
    inputs: Vec<u32>,
    constants: Vec<f64>,
}

impl Group {
    pub(super) fn new(formula: Formula, is_inner: Vec<bool>, is_slot: Vec<bool>) -> Self {
        Self {
            formula,
            is_inner,
            is_slot,
            rows: Vec::new(),
            inputs: Vec::new(),
            constants: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn push_term(&mut self, row: u32, inputs: &[u32], constants: &[f64]) {
        self.rows.push(row);
        self.inputs.extend_from_slice(inputs);
        self.constants.extend_from_slice(constants);
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The number of the variable or the inner sum.
    #[inline]
    pub fn input(&self, term: usize, input: usize) -> u32 {
        self.inputs[term * self.formula.inputs + input]
    }

    #[inline]
    pub fn inputs(&self, term: usize) -> &[u32] {
        &self.inputs[term * self.formula.inputs..][..self.formula.inputs]
    }

    #[inline]
    pub fn constants(&self, term: usize) -> &[f64] {
        &self.constants[term * self.formula.constants..][..self.formula.constants]
    }

    /// The value of a constant, if all terms have the same.
    pub fn shared_constant(&self, constant: usize) -> Option<f64> {
        let first = self.constants(0)[constant];
        let is_same = |term| self.constants(term)[constant].to_bits() == first.to_bits();
        let is_shared = !self.is_slot[constant] && (1..self.len()).all(is_same);
        is_shared.then_some(first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Terms with no inputs and one constant each.
    fn with_constants(values: &[f64], is_slot: bool) -> Group {
        let formula = Formula {
            inputs: 0,
            constants: 1,
            lines: Vec::new(),
            root: 0,
        };
        let mut group = Group::new(formula, Vec::new(), vec![is_slot]);
        for &value in values {
            group.push_term(0, &[], &[value]);
        }
        group
    }

    #[test]
    fn a_constant_is_shared_only_if_every_term_has_the_same_bits() {
        let shared = |values: &[f64]| with_constants(values, false).shared_constant(0);
        assert_eq!(shared(&[2.0, 2.0, 2.0]), Some(2.0));
        assert_eq!(shared(&[2.0, 2.0, 3.0]), None);
        assert_eq!(shared(&[0.0, -0.0]), None);
    }

    #[test]
    fn the_place_of_a_slot_is_no_shared_value() {
        assert_eq!(with_constants(&[2.0, 2.0], true).shared_constant(0), None);
    }
}
