//! Complementarity: a constraint g is paired with a variable x, whose bounds then decide the sign of g.
//!
//! | x is | g must be |
//! |---|---|
//! | At its lower bound | 0 or more |
//! | Strictly between its bounds | 0 |
//! | At its upper bound | 0 or less |
//!
//! The constraint's own bounds hold as well.

use super::Model;

/// The bounds on g where x may be at its lower bound, at its upper bound, at both, or at neither.
pub fn sign_bounds(at_lower: bool, at_upper: bool) -> (f64, f64) {
    let lower = if at_upper { f64::NEG_INFINITY } else { 0.0 };
    let upper = if at_lower { f64::INFINITY } else { 0.0 };
    (lower, upper)
}

impl Model {
    /// The bounds of a constraint, narrowed to what its pairing with this variable allows anywhere.
    pub fn paired_bounds(&self, row: usize, variable: usize) -> (f64, f64) {
        let (lower, upper) = self.variable_bounds.get(variable);
        self.narrowed(row, sign_bounds(lower.is_finite(), upper.is_finite()))
    }

    /// The plain bounds that a paired constraint comes to where its variable has this value.
    pub fn paired_bounds_at(&self, row: usize, variable: usize, value: f64) -> (f64, f64) {
        let (lower, upper) = self.variable_bounds.get(variable);
        self.narrowed(row, sign_bounds(value <= lower, value >= upper))
    }

    fn narrowed(&self, row: usize, (lower, upper): (f64, f64)) -> (f64, f64) {
        let (own_lower, own_upper) = self.constraint_bounds.get(row);
        (own_lower.max(lower), own_upper.min(upper))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const INFINITY: f64 = f64::INFINITY;

    #[test]
    fn the_place_of_the_variable_decides_the_sign_of_the_row() {
        let mut model = Model::new(2, 1, 1);
        model.variable_bounds.set(0, 1.0, 3.0);
        model.variable_bounds.set(1, 2.0, 2.0);
        model.constraint_bounds.set(0, -INFINITY, 9.0);
        let bounds = [1.0, 2.0, 3.0].map(|value| model.paired_bounds_at(0, 0, value));
        assert_eq!(bounds, [(0.0, 9.0), (0.0, 0.0), (-INFINITY, 0.0)]);
        assert_eq!(model.paired_bounds_at(0, 1, 2.0), (-INFINITY, 9.0));
    }
}
