//! A model's several objectives: their weights, and adding one.

use std::sync::Arc;

use super::{Model, Names, Row, RowFunction, Sense};
use crate::limits::{MAX_COUNT, check_countable};
use crate::{Result, ensure};

/// The weight of an objective that was given none.
pub const DEFAULT_WEIGHT: f64 = 1.0;

impl Model {
    pub fn objective_weight(&self, objective: usize) -> f64 {
        let given = self.objective_weights.get(&objective);
        given.copied().unwrap_or(DEFAULT_WEIGHT)
    }

    /// The weight must be finite.
    pub fn set_objective_weight(&mut self, objective: usize, weight: f64) {
        if weight == DEFAULT_WEIGHT {
            self.objective_weights.remove(&objective);
        } else {
            self.objective_weights.insert(objective, weight);
        }
    }

    pub fn has_objective_weights(&self) -> bool {
        !self.objective_weights.is_empty()
    }

    /// Whether the only objective is the nameless 0 that stands in for none.
    pub fn lacks_objective(&self) -> bool {
        let rows = &self.functions.objectives;
        rows.len() == 1
            && rows.constants[0] == 0.0
            && rows.linear.pattern().is_empty()
            && rows.expressions[0].is_none()
            && self.objective_names.get(0).is_empty()
    }

    /// Returns the objective's number. The first real objective takes the place of the stand-in, as a solver would
    /// otherwise go on minimising 0.
    pub fn add_objective(
        &mut self,
        name: &str,
        sense: Sense,
        mut function: RowFunction,
    ) -> Result<usize> {
        if self.lacks_objective() {
            // A name that is refused must not leave the function behind, nor the other way round.
            let mut names = Names::default();
            names.set(0, name)?;
            self.set_row(Row::Objective, function)?;
            self.objective_names = names;
            self.senses[0] = sense;
            self.objective_weights.clear();
            return Ok(0);
        }
        let index = self.senses.len();
        ensure!(
            index < MAX_COUNT,
            Limit,
            "there are more than {MAX_COUNT} objectives"
        );
        check_countable(self.functions.objectives.linear.pattern().len() + function.linear.len())?;
        let linear = &mut Arc::make_mut(&mut self.functions).objectives.linear;
        linear.reserve(1, function.linear.len())?;
        self.objective_names.set(index, name)?;
        self.senses.push(sense);
        let rows = &mut self.edit().objectives;
        rows.constants.push(function.constant);
        rows.expressions.push(function.expression);
        rows.linear.push_row(&mut function.linear)?;
        Ok(index)
    }
}
