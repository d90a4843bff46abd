//! Parameters.

use moi_model::limits::MAX_COUNT;
use moi_model::op::Op;
use moi_model::{ErrorKind, Result, Row, Stochastic, SuffixTarget, ensure};

use super::naming::{Named, enter};
use super::{Problem, check_index, check_items, check_len};

impl Problem {
    /// Adds a parameter, a constant that can change without compiling, and returns its number. Infix texts refer to
    /// it by name or as `$0`, and stack machines as an argument of kind `P`. The name may be empty.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if the value is not finite, or the name has a NUL
    ///   character.
    /// - [`Limit`](crate::ErrorKind::Limit) if there are too many parameters, or memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// let price = problem.add_parameter("price", 2.0)?;
    /// problem.set_row(Row::Objective, &[], "price * x^2")?;
    /// assert_eq!(problem.objective(&[3.0])?, 18.0);
    ///
    /// problem.set_parameters(price, &[5.0])?;
    /// assert_eq!(problem.objective(&[3.0])?, 45.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn add_parameter(&mut self, name: &str, value: f64) -> Result<usize> {
        ensure!(value.is_finite(), Argument, "the value is {value}");
        ensure!(
            self.parameters().len() < MAX_COUNT,
            Limit,
            "there are more than {MAX_COUNT} parameters"
        );
        let index = self.model.parameters.push(name, value, None)?;
        self.functions_changed();
        self.name_index
            .get_mut()
            .into_iter()
            .for_each(|names| enter(names, name, Named::Parameter(index)));
        Ok(index)
    }

    /// The value of each parameter. It is NaN where a file has left it unknown.
    pub fn parameters(&self) -> &[f64] {
        &self.model.parameters.values
    }

    /// Sets the parameters from number `first` on. A random variable then stands for that one value.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if the values reach beyond the last parameter, or
    ///   one is not finite.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is neither a model nor a parameter.
    pub fn set_parameters(&mut self, first: usize, values: &[f64]) -> Result<()> {
        let room = self.parameters().len().saturating_sub(first);
        check_len("values", values, values.len().min(room))
            .map_err(|error| self.blame_missing_parameters(error))?;
        // Without an early exit, this is vectorised.
        if !values
            .iter()
            .fold(true, |all, value| all & value.is_finite())
        {
            return check_items(ErrorKind::Argument, "values", values, f64::is_finite);
        }
        let known = self.model.parameters.values.get_mut(first..);
        known.unwrap_or_default()[..values.len()].copy_from_slice(values);
        let is_set = self.model.parameters.is_set.get_mut(first..);
        is_set.unwrap_or_default()[..values.len()].fill(true);
        if !values.is_empty()
            && let Some(evaluator) = self.existing_evaluator()
        {
            evaluator.set_parameters(first, values);
        }
        let additions = self.compiled.additions.as_mut();
        additions.map_or(Ok(()), |additions| additions.set_parameters(first, values))
    }

    /// [`Problem::set_parameters`] for any list of parameters.
    ///
    /// # Errors
    ///
    /// This gives the errors of that method, and changes nothing then.
    pub fn update_parameters(&mut self, parameters: &[usize], values: &[f64]) -> Result<()> {
        parameters
            .iter()
            .try_for_each(|&parameter| self.check_parameter(parameter))?;
        check_len("values", values, parameters.len())?;
        check_items(ErrorKind::Argument, "values", values, f64::is_finite)?;
        let mut rest = values;
        for run in parameters.chunk_by(|first, second| first + 1 == *second) {
            let (own, later) = rest.split_at(run.len());
            self.set_parameters(run[0], own)?;
            rest = later;
        }
        Ok(())
    }

    fn check_parameter(&self, index: usize) -> Result<()> {
        check_index("parameter", index, self.parameters().len())
            .map_err(|error| self.blame_missing_parameters(error))
    }

    /// A parameter's name, which is empty if it has none.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such parameter.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is neither a model nor a parameter.
    pub fn parameter_name(&self, index: usize) -> Result<&str> {
        self.check_parameter(index)
            .map(|()| self.model.parameters.name(index))
    }

    /// What the model's file says of a parameter, if that is a random variable.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such parameter.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is neither a model nor a parameter.
    pub fn stochastic(&self, index: usize) -> Result<Option<&Stochastic>> {
        self.check_parameter(index)
            .map(|()| self.model.parameters.stochastic[index].as_deref())
    }

    /// The highest stage among a row's variables and random variables, or 0 if it has none. The stages of the
    /// variables are the suffix `stage`.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    ///   [compile](Problem#compilation).
    pub fn row_stage(&self, row: Row) -> Result<i32> {
        let stages = self.model.suffix_values(SuffixTarget::Variables, "stage");
        let of_variables = self.row_variables(row)?.iter().map(|&at| {
            stages
                .as_ref()
                .map_or(0, |stages| stages[at as usize] as i32)
        });
        let (graph, (rows, index)) = (&self.model.functions.graph, self.model.locate(row));
        let parameters = graph
            .reachable(rows.expressions[index])
            .into_iter()
            .filter(|&node| graph.op(node) == Op::Parameter);
        let random = parameters
            .filter_map(|node| self.model.parameters.stochastic[graph.label(node)].as_ref());
        Ok(of_variables
            .chain(random.map(|random| random.stage))
            .max()
            .unwrap_or(0))
    }
}
