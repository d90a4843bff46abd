//! What a model has besides its functions.

use moi_model::{
    Bounds, ErrorKind, Model, Result, Row, Sense, Suffix, SuffixTarget, VarType, as_str, ensure,
    error,
};

use super::{Problem, check_index, check_items, check_len};

impl Problem {
    /// The number of variables.
    #[inline]
    pub fn variable_count(&self) -> usize {
        self.model.variables()
    }

    /// The number of constraints.
    #[inline]
    pub fn constraint_count(&self) -> usize {
        self.model.constraints()
    }

    /// The lower and upper bounds of the variables. An absent bound is infinite.
    pub fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (
            &self.model.variable_bounds.lower,
            &self.model.variable_bounds.upper,
        )
    }

    /// Sets the bounds of the variables. A magnitude of 1e20 or more is infinite.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a slice does not have an item for each
    ///   variable, or a bound is NaN.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_variable_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<()> {
        set_bounds(&mut self.model.variable_bounds, lower, upper)
            .map_err(|error| self.blame_missing_model(error))
    }

    /// The lower and upper bounds of the constraints. An absent bound is infinite.
    pub fn constraint_bounds(&self) -> (&[f64], &[f64]) {
        (
            &self.model.constraint_bounds.lower,
            &self.model.constraint_bounds.upper,
        )
    }

    /// Sets the bounds of the constraints. A magnitude of 1e20 or more is infinite.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a slice does not have an item for each
    ///   constraint, or a bound is NaN.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_constraint_bounds(&mut self, lower: &[f64], upper: &[f64]) -> Result<()> {
        set_bounds(&mut self.model.constraint_bounds, lower, upper)
            .map_err(|error| self.blame_missing_model(error))
    }

    /// The starting point. It is 0 where none was given.
    pub fn start(&self) -> &[f64] {
        &self.model.start
    }

    /// Sets the starting point.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) unless `x` has a finite number for each variable.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_start(&mut self, x: &[f64]) -> Result<()> {
        check_array("x", x, self.variable_count(), f64::is_finite)
            .map_err(|error| self.blame_missing_model(error))?;
        self.model.start.copy_from_slice(x);
        Ok(())
    }

    /// Sets the bounds and the starting values of some variables, at a cost in proportion to those. An empty slice
    /// leaves its values as they are.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such variable, a slice has the wrong length, a bound
    ///   is NaN, or a starting value is not finite.
    /// - [`NoModel`](crate::ErrorKind::NoModel) in place of that if there is no model.
    pub fn update_variables(
        &mut self,
        variables: &[usize],
        lower: &[f64],
        upper: &[f64],
        start: &[f64],
    ) -> Result<()> {
        variables
            .iter()
            .try_for_each(|&variable| self.check_variable(variable))?;
        let check = |name, values: &[f64], is_valid: fn(f64) -> bool| match values {
            [] => Ok(()),
            _ => check_array(name, values, variables.len(), is_valid),
        };
        check("lower", lower, |bound| !bound.is_nan())?;
        check("upper", upper, |bound| !bound.is_nan())?;
        check("start", start, f64::is_finite)?;
        let Model {
            variable_bounds: bounds,
            start: starts,
            ..
        } = &mut self.model;
        for (at, &variable) in variables.iter().enumerate() {
            let given_or = |values: &[f64], old: f64| values.get(at).copied().unwrap_or(old);
            let (old_lower, old_upper) = bounds.get(variable);
            bounds.set(
                variable,
                given_or(lower, old_lower),
                given_or(upper, old_upper),
            );
            starts[variable] = given_or(start, starts[variable]);
        }
        Ok(())
    }

    /// The starting multipliers of the constraints, with the signs that the modeler gave them.
    pub fn dual_start(&self) -> &[f64] {
        &self.model.dual_start
    }

    /// Sets the starting multipliers.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) unless `y` has a finite number for each
    ///   constraint.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_dual_start(&mut self, y: &[f64]) -> Result<()> {
        check_array("y", y, self.constraint_count(), f64::is_finite)
            .map_err(|error| self.blame_missing_model(error))?;
        self.model.dual_start.copy_from_slice(y);
        Ok(())
    }

    /// The sense of the objective in use.
    pub fn sense(&self) -> Sense {
        self.model.senses[self.model.objective]
    }

    /// Sets the sense of the objective in use.
    pub fn set_sense(&mut self, sense: Sense) {
        self.model.senses[self.model.objective] = sense;
    }

    /// The type of each variable.
    pub fn variable_types(&self) -> &[VarType] {
        &self.model.types
    }

    /// Sets the type of each variable. The bounds stay as they are.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) unless there is a type for each variable.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_variable_types(&mut self, types: &[VarType]) -> Result<()> {
        check_len("types", types, self.variable_count())
            .map_err(|error| self.blame_missing_model(error))?;
        self.model.types.copy_from_slice(types);
        Ok(())
    }

    /// Checks that the bounds and the rows are the whole model. A solver for continuous models
    /// should call this first, or it may solve another model than the one it was given.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the model has a variable that is not
    /// continuous, a gap in a domain, a complementarity constraint or a special ordered set. A
    /// random variable whose value has not been set also counts, unless [`Problem::set_use_means`]
    /// allows it. The message names the cause.
    pub fn check_continuous(&self) -> Result<()> {
        self.check_no_complementarity()?;
        let Model {
            types,
            variable_bounds,
            constraint_bounds,
            ..
        } = &self.model;
        let causes = [
            (
                "variable",
                types.iter().position(|&kind| kind != VarType::Continuous),
                "is not continuous",
            ),
            (
                "variable",
                variable_bounds.pieces.keys().next().copied(),
                "has gaps in its domain",
            ),
            (
                "constraint",
                constraint_bounds.pieces.keys().next().copied(),
                "has gaps in its domain",
            ),
        ];
        if let Some((noun, Some(index), cause)) = causes.into_iter().find(|cause| cause.1.is_some())
        {
            let in_file = if noun == "variable" {
                self.name_in_file(index)
            } else {
                String::new()
            };
            return Err(error!(
                Unsupported,
                "{noun} {}{in_file} {cause}",
                index + self.options.index_base as usize
            ));
        }
        ensure!(
            !self.model.has_sos(),
            Unsupported,
            "the model has special ordered sets (SOS)"
        );
        self.check_one_scenario()
    }

    /// What a message adds to a variable's number: its name, if it has been given one and is from a NOP-2 file. Such
    /// a file counts from 1, so the number alone would mislead its author.
    fn name_in_file(&self, index: usize) -> String {
        let name = as_str(self.model.variable_names.get(index));
        if index < self.model.subscripts.len() && !name.is_empty() {
            format!(" ({name})")
        } else {
            String::new()
        }
    }

    /// A variable's name, which is empty if it has none.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such variable.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn variable_name(&self, index: usize) -> Result<&str> {
        self.check_variable(index)
            .map(|()| as_str(self.model.variable_names.get(index)))
    }

    /// What to show people for a variable: its name, or else the `x[k]` that it is in a NOP-2 file, if either is there.
    /// Texts do not know it as that `x[k]`, since they number the variables from 0.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such variable.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn variable_label(&self, index: usize) -> Result<Option<String>> {
        self.check_variable(index)?;
        Ok(self.model.variable_label(index))
    }

    /// Names a variable.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such variable, or the name has a
    ///   NUL character.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn set_variable_name(&mut self, index: usize, name: &str) -> Result<()> {
        self.check_variable(index)?;
        self.name_index.take();
        self.model.variable_names.set(index, name)
    }

    /// A row's name, which is empty if it has none.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn row_name(&self, row: Row) -> Result<&str> {
        self.check_row(row)
            .map(|()| as_str(self.model.row_name(row)))
    }

    /// Names a row.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row, or the name has a NUL
    ///   character.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn set_row_name(&mut self, row: Row, name: &str) -> Result<()> {
        self.check_row(row)?;
        match row {
            Row::Objective => self.model.objective_names.set(self.model.objective, name),
            Row::Constraint(index) => self.model.constraint_names.set(index, name),
        }
    }

    /// The number of objectives to choose from. A model without one has the constant 0, so this is at least 1.
    pub fn objective_count(&self) -> usize {
        self.model.senses.len()
    }

    /// The number of the objective in use.
    pub fn selected_objective(&self) -> usize {
        self.model.objective
    }

    /// Chooses the objective. This changes the Hessian's structure.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such objective.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn select_objective(&mut self, index: usize) -> Result<()> {
        check_index("objective", index, self.objective_count())
            .map_err(|error| self.blame_missing_model(error))?;
        if std::mem::replace(&mut self.model.objective, index) != index {
            self.model_changed();
        }
        Ok(())
    }

    /// An entry of the model's header: `name`, `source`, `description`, `fileCreator`, `version` or `licence`.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if the key is none of these.
    pub fn info(&self, key: &str) -> Result<&str> {
        Model::info_index(key).map(|_| self.model.info(key))
    }

    /// Sets an entry of the model's header.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if the key is none of those of [`Problem::info`],
    ///   or the text has a NUL character.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn set_info(&mut self, key: &str, text: &str) -> Result<()> {
        self.model.set_info(key, text)
    }

    /// The suffixes that the model's file has, and those that were set.
    pub fn suffixes(&self) -> &[Suffix] {
        &self.model.suffixes
    }

    /// Adds a suffix, or replaces the one with this name and target. It takes a value for each item of the target.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if the name is empty or has a NUL character, or
    ///   `values` does not have a finite number for each item.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn set_suffix(&mut self, name: &str, target: SuffixTarget, values: &[f64]) -> Result<()> {
        self.check_loaded()?;
        ensure!(!name.is_empty(), Argument, "a suffix needs a name");
        check_array(
            "values",
            values,
            self.model.suffix_len(target),
            f64::is_finite,
        )?;
        let suffix = Suffix::from_values(name, target, values)?;
        self.model.set_suffix(suffix);
        Ok(())
    }
}

fn check_array(name: &str, values: &[f64], len: usize, is_valid: fn(f64) -> bool) -> Result<()> {
    check_len(name, values, len)?;
    check_items(ErrorKind::Argument, name, values, is_valid)
}

fn set_bounds(bounds: &mut Bounds, lower: &[f64], upper: &[f64]) -> Result<()> {
    check_array("lower", lower, bounds.lower.len(), |bound| !bound.is_nan())?;
    check_array("upper", upper, bounds.upper.len(), |bound| !bound.is_nan())?;
    (0..lower.len()).for_each(|index| bounds.set(index, lower[index], upper[index]));
    Ok(())
}
