//! The `r` and `b` segments: bounds, and the complementarity that takes the place of a constraint's bounds.

use moi_model::{Result, ensure, sign_bounds};

use super::NlWriter;
use crate::domain::Domain;

impl NlWriter<'_> {
    pub(super) fn constraint_bounds(&mut self) -> Result<()> {
        let model = self.model;
        if model.constraints() > 0 {
            self.sink.integers("r", &[]);
        }
        for row in 0..model.constraints() {
            let Some(&variable) = model.complements.get(&row) else {
                self.sink.bounds(model.constraint_bounds.get(row));
                continue;
            };
            let bounds = model.paired_bounds(row, variable);
            let (at_lower, at_upper) = (bounds.1.is_infinite(), bounds.0.is_infinite());
            ensure!(
                bounds == sign_bounds(at_lower, at_upper),
                Unsupported,
                ".nl cannot express bounds other than 0 on a complementarity constraint, as on {}",
                model.constraint_in_words(row)
            );
            let kind = usize::from(at_lower) + 2 * usize::from(at_upper);
            let number = self.positions[variable] + 1;
            self.sink.integers("5", &[kind, number]);
        }
        Ok(())
    }

    pub(super) fn variable_bounds(&mut self) {
        let model = self.model;
        if model.variables() > 0 {
            self.sink.integers("b", &[]);
        }
        for &variable in &self.order.variables {
            let domain = Domain::of(model, variable);
            self.sink.bounds((domain.lower, domain.upper));
        }
    }

    /// What the header says of the complementarity constraints: how many are linear, how many are nonlinear, how many
    /// have a variable with two bounds, and how many others have one whose lower bound is not 0. ASL's solvers allocate
    /// by these counts.
    pub(super) fn pair_counts(&self, nonlinear_rows: usize) -> [usize; 4] {
        let model = self.model;
        let [mut linear, mut nonlinear, mut two_sided, mut shifted] = [0; 4];
        for (&row, &variable) in &model.complements {
            if row < nonlinear_rows {
                nonlinear += 1;
            } else {
                linear += 1;
            }
            let (lower, upper) = model.variable_bounds.get(variable);
            if lower.is_finite() && upper.is_finite() {
                two_sided += 1;
            } else if lower != 0.0 {
                shifted += 1;
            }
        }
        [linear, nonlinear, two_sided, shifted]
    }
}
