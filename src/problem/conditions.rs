//! Conditions that rows and bounds do not express: complementarity, and special ordered sets.

use moi_model::memory::{BYTES_TO_COPY, BYTES_TO_REWRITE, check_room};
use moi_model::{Result, Sos, error};

use super::{Problem, check_len};

impl Problem {
    /// Lets files have complementarity constraints. They are refused at first, as a program that does not ask for
    /// [`Problem::complements`] would take them for plain rows.
    pub fn set_accept_complementarity(&mut self, accept: bool) {
        self.options.accepted.complementarity = accept;
    }

    /// Lets files have special ordered sets. They are refused at first, but for those of a `.nl` file, which give a
    /// warning.
    pub fn set_accept_sos(&mut self, accept: bool) {
        self.options.accepted.sos = accept;
    }

    /// For each constraint, the variable that it complements, if any. Such a constraint must be 0 or more where the
    /// variable is at its lower bound, 0 or less at its upper bound, and 0 in between. Its own bounds hold as well.
    pub fn complements(&self) -> Vec<Option<usize>> {
        let variable_of = |row| self.model.complements.get(&row).copied();
        (0..self.constraint_count()).map(variable_of).collect()
    }

    /// Sets the variable that each constraint complements. All bounds stay as they are.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) unless there is an item for each constraint, and
    ///   each variable exists.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_complements(&mut self, variables: &[Option<usize>]) -> Result<()> {
        check_len("variables", variables, self.constraint_count())
            .map_err(|error| self.blame_missing_model(error))?;
        for &variable in variables.iter().flatten() {
            self.check_variable(variable)?;
        }
        let rows = variables.iter().enumerate();
        let pairs = rows.filter_map(|(row, &variable)| Some((row, variable?)));
        self.model.complements = pairs.collect();
        Ok(())
    }

    /// The special ordered sets, with those that the suffixes `sosno` and `ref` give.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn special_ordered_sets(&self) -> Result<Vec<Sos>> {
        let listed = self.model.listed_sets.iter().map(|set| set.members().len());
        check_room(
            self.variable_count() + listed.sum::<usize>(),
            BYTES_TO_REWRITE,
        )?;
        Ok(self.model.sets())
    }

    /// Replaces all special ordered sets. If the suffixes `sosno` and `ref` gave some, they are removed.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a set has a variable that does not exist.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn set_special_ordered_sets(&mut self, sets: Vec<Sos>) -> Result<()> {
        for &(variable, _) in sets.iter().flat_map(Sos::members) {
            self.check_variable(variable)?;
        }
        check_room(self.variable_count(), BYTES_TO_COPY)?;
        self.model.replace_sets(sets);
        Ok(())
    }

    /// Fails, and names the first pair, if the model has complementarity constraints.
    pub(crate) fn check_no_complementarity(&self) -> Result<()> {
        let Some((row, variable)) = self.model.complements.first_key_value() else {
            return Ok(());
        };
        let base = self.options.index_base as usize;
        Err(error!(
            Unsupported,
            "constraint {} is a complementarity constraint, paired with variable {}",
            row + base,
            variable + base
        ))
    }
}
