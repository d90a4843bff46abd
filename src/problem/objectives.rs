//! Several objectives: adding one, their weights, and their weighted sum.

use moi_formats::infix::Notation;
use moi_model::memory::BYTES_TO_REWRITE;
use moi_model::{ErrorKind, Result, Row, Sense};

use super::{Problem, check_items, check_len};
use crate::reduce;

impl Problem {
    /// Adds an objective of weight 1 after the others, and returns its number. Its function is given as for
    /// [`Problem::add_constraint`]. The objective in use stays so, unless it is the nameless 0 of a model that has
    /// none: that is replaced.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if the text is malformed or has an unknown name, or a
    ///   coefficient is not finite.
    /// - [`Argument`](crate::ErrorKind::Argument) if `linear` has a variable that does not exist,
    ///   or the name has a NUL character.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    pub fn add_objective(
        &mut self,
        name: &str,
        sense: Sense,
        linear: &[(usize, f64)],
        infix: &str,
    ) -> Result<usize> {
        self.options
            .limits
            .check_size(0, self.objective_count() + 1)?;
        let (index, root) = self.undoing_failure(|problem| {
            let (function, root) = problem.function(linear, infix, Notation::Infix)?;
            Ok((problem.model.add_objective(name, sense, function)?, root))
        })?;
        self.functions_changed();
        self.warn_of_truth_value(Row::Objective, root);
        Ok(index)
    }

    /// The weight of each objective. It is 1 where none was given.
    pub fn objective_weights(&self) -> Vec<f64> {
        (0..self.objective_count())
            .map(|objective| self.model.objective_weight(objective))
            .collect()
    }

    /// Sets a finite weight for each objective. Only [`Problem::with_weighted_sum`] applies them.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) unless there is a finite weight for each
    ///   objective.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_objective_weights(&mut self, weights: &[f64]) -> Result<()> {
        self.check_loaded()?;
        check_len("weights", weights, self.objective_count())?;
        check_items(ErrorKind::Argument, "weights", weights, f64::is_finite)?;
        for (objective, &weight) in weights.iter().enumerate() {
            self.model.set_objective_weight(objective, weight);
        }
        Ok(())
    }

    /// The model whose only objective is the weighted sum of these objectives. It has the sense of the objective in
    /// use, and those of the opposite sense are subtracted. One of weight 0 is left out.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if the weighted constants or coefficients add up to
    ///   infinity.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Sense, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_objective("risk", Sense::Minimize, &[], "x^2")?;
    /// problem.add_objective("gain", Sense::Maximize, &[], "x")?;
    /// problem.set_objective_weights(&[1.0, 4.0])?;
    /// let mut sum = problem.with_weighted_sum()?;
    /// assert_eq!(sum.objective(&[3.0])?, 9.0 - 4.0 * 3.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn with_weighted_sum(&self) -> Result<Problem> {
        self.check_loaded()?;
        self.check_room(BYTES_TO_REWRITE)?;
        let model = reduce::combine_objectives(&self.model)?;
        Ok(self.with_model(model))
    }
}
