//! Values and derivatives. Each call checks its arrays, runs the engine, and if the result is not finite hands
//! over to the reference evaluator.

use moi_engine::compile::Side;
use moi_engine::eval::{Evaluator, Order, Reference, Scope};
use moi_model::memory::reserve;
use moi_model::{ErrorKind, Result, Row, ensure};

use super::{Problem, check_items, check_len};

const OBJECTIVE: Scope = Scope::Side(Side::Objective);
const CONSTRAINTS: Scope = Scope::Side(Side::Constraints);

impl Problem {
    /// Returns the objective's value at `x`. It is evaluated as written, whatever its
    /// [sense](Problem::sense).
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    #[inline(always)]
    pub fn objective(&mut self, x: &[f64]) -> Result<f64> {
        if self.has_additions() {
            return self.objective_in_parts(x);
        }
        let mut value = [0.0];
        if self
            .at(x, OBJECTIVE, Order::Value)?
            .values(Side::Objective, &mut value)?
        {
            Ok(value[0])
        } else {
            self.reference(x).value(Row::Objective)
        }
    }

    /// Writes the objective's gradient at `x`, with an item for each variable.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x^2 * y")?;
    ///
    /// // The gradient is (2xy, x²).
    /// let mut gradient = [0.0; 2];
    /// problem.gradient(&[3.0, 2.0], &mut gradient)?;
    /// assert_eq!(gradient, [12.0, 9.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    #[inline(always)]
    pub fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.check_array("gradient", gradient, self.variable_count())?;
        if self.has_additions() {
            return self.gradient_in_parts(x, gradient);
        }
        let finite = self.at(x, OBJECTIVE, Order::First)?.gradient(gradient)?;
        if finite {
            Ok(())
        } else {
            self.reference(x).gradient(1.0, &[], gradient)
        }
    }

    /// Writes the value of each constraint at `x`. The constraints' bounds are not subtracted.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    #[inline(always)]
    pub fn constraints(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.check_array("values", values, self.constraint_count())?;
        if self.has_additions() {
            return self.constraints_in_parts(x, values);
        }
        if !self
            .at(x, CONSTRAINTS, Order::Value)?
            .values(Side::Constraints, values)?
        {
            for (row, value) in values
                .iter_mut()
                .enumerate()
                .filter(|row| !row.1.is_finite())
            {
                *value = self.reference(x).value(Row::Constraint(row))?;
            }
        }
        Ok(())
    }

    /// Writes the Jacobian's entries at `x`, in the order of [`Problem::jacobian_pattern`].
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_relation("area", "x*y >= 4")?;
    /// problem.add_relation("height", "5*y <= 20")?;
    ///
    /// // The Jacobian is [y x; 0 5], and its 0 is no entry.
    /// let mut values = vec![0.0; problem.jacobian_pattern()?.len()];
    /// problem.jacobian(&[3.0, 2.0], &mut values)?;
    /// assert_eq!(values, [2.0, 3.0, 5.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    #[inline(always)]
    pub fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.check_array("values", values, self.jacobian_pattern()?.len())?;
        self.fill_jacobian(x, values)
    }

    /// The same, for `values` that are known to have the right length.
    #[inline(always)]
    pub(crate) fn fill_jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        if self.has_additions() {
            return self.jacobian_in_parts(x, values);
        }
        if self.at(x, CONSTRAINTS, Order::First)?.jacobian(values)? {
            return Ok(());
        }
        self.check_defined(x, None)?;
        let pattern = self.jacobian_pattern()?;
        for row in 0..pattern.rows() {
            let values = &mut values[pattern.range(row)];
            if values.iter().any(|value| !value.is_finite()) {
                self.reference(x).sparse_gradient(
                    Row::Constraint(row),
                    pattern.row(row),
                    values,
                )?;
            }
        }
        Ok(())
    }

    /// Writes the Jacobian's entries at `x`, in the order of
    /// [`Problem::jacobian_pattern_by_columns`].
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    pub fn jacobian_by_columns(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.check_array("values", values, self.jacobian_pattern()?.len())?;
        if !self.has_additions()
            && self
                .at(x, CONSTRAINTS, Order::First)?
                .jacobian_by_columns(values)?
        {
            return Ok(());
        }
        // Additions are joined by rows, and what is not finite is looked into by rows.
        self.via_scratch(values.len(), |problem, scratch| {
            problem.jacobian(x, scratch)
        })?;
        let origins = &self.transposed_jacobian()?.1;
        values.iter_mut().zip(origins).for_each(|(value, &origin)| {
            *value = self.compiled.evaluators.scratch[origin as usize]
        });
        Ok(())
    }

    /// Writes the Jacobian at `x` as a dense array by columns: entry (i, j) goes to
    /// `values[i + j * stride]`. Items between the columns are left alone.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation), and
    /// [`Argument`](crate::ErrorKind::Argument) if `stride` is less than the number of constraints.
    /// `values` may be longer than it needs to be.
    pub fn dense_jacobian(&mut self, x: &[f64], values: &mut [f64], stride: usize) -> Result<()> {
        let rows = self.constraint_count();
        self.check_array(
            "values",
            values,
            self.dense_jacobian_len(stride)?.max(values.len()),
        )?;
        self.via_scratch(self.jacobian_pattern()?.len(), |problem, scratch| {
            problem.jacobian(x, scratch)
        })?;
        values
            .chunks_mut(stride.max(1))
            .take(self.variable_count())
            .for_each(|column| column[..rows].fill(0.0));
        for ((row, column), &value) in self
            .jacobian_pattern()?
            .iter()
            .zip(&self.compiled.evaluators.scratch)
        {
            values[row as usize + column as usize * stride] = value;
        }
        Ok(())
    }

    /// Writes the Jacobian at `x` times `v`, without forming the Jacobian. `v` has an item for each
    /// variable, and `product` has one for each constraint.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_relation("area", "x*y >= 4")?;
    /// problem.add_relation("height", "5*y <= 20")?;
    ///
    /// // The Jacobian at (3, 2) is [2 3; 0 5].
    /// let mut product = [0.0; 2];
    /// problem.jacobian_product(&[3.0, 2.0], &[1.0, 10.0], &mut product)?;
    /// assert_eq!(product, [32.0, 50.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn jacobian_product(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<()> {
        self.check_array("v", v, self.variable_count())?;
        self.check_array("product", product, self.constraint_count())?;
        if self.has_additions() {
            return self.jacobian_product_in_parts(x, v, product);
        }
        if !self
            .at(x, CONSTRAINTS, Order::First)?
            .jacobian_product(v, product)?
        {
            check_items(ErrorKind::Evaluation, "v", v, f64::is_finite)?;
            self.check_defined(x, None)?;
            for (row, value) in product
                .iter_mut()
                .enumerate()
                .filter(|row| !row.1.is_finite())
            {
                *value = self.reference(x).slope(Row::Constraint(row), v)?;
            }
        }
        Ok(())
    }

    /// Writes the transpose of the Jacobian at `x` times `w`, without forming the Jacobian. `w` has
    /// a weight for each constraint, and `product` has an item for each variable. Rows whose weight
    /// is 0 have no effect.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation).
    pub fn jacobian_transpose_product(
        &mut self,
        x: &[f64],
        w: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        self.check_array("w", w, self.constraint_count())?;
        self.check_array("product", product, self.variable_count())?;
        if self.has_additions() {
            return self.jacobian_transpose_product_in_parts(x, w, product);
        }
        if self
            .at(x, CONSTRAINTS, Order::First)?
            .jacobian_transpose_product(w, product)?
        {
            return Ok(());
        }
        self.check_defined(x, Some(w))?;
        self.reference(x).gradient(0.0, w, product)
    }

    /// Writes the Hessian of `sigma`·f + Σ `mu[i]`·gᵢ at `x`, where f is the objective and gᵢ is
    /// constraint i. The entries are those of the lower triangle, in the order of
    /// [`Problem::hessian_pattern`]. Rows whose weight is 0 have no effect.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation), and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the model calls a user function that has
    /// no second derivatives.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x^2 + 3*y^2")?;
    /// problem.add_relation("area", "x*y >= 4")?;
    ///
    /// // The Hessian is [2σ μ; μ 6σ].
    /// let mut values = vec![0.0; problem.hessian_pattern()?.len()];
    /// problem.hessian(&[3.0, 2.0], 0.5, &[10.0], &mut values)?;
    /// assert_eq!(values, [1.0, 10.0, 3.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    #[inline(always)]
    pub fn hessian(&mut self, x: &[f64], sigma: f64, mu: &[f64], values: &mut [f64]) -> Result<()> {
        self.check_array("mu", mu, self.constraint_count())?;
        self.check_array("values", values, self.hessian_pattern()?.len())?;
        self.fill_hessian(x, sigma, mu, values)
    }

    /// The same, for `mu` and `values` that are known to have the right lengths.
    #[inline(always)]
    pub(crate) fn fill_hessian(
        &mut self,
        x: &[f64],
        sigma: f64,
        mu: &[f64],
        values: &mut [f64],
    ) -> Result<()> {
        if self.has_additions() {
            return self.hessian_in_parts(x, sigma, mu, values);
        }
        if self
            .at(x, Scope::Both, Order::Second)?
            .hessian(sigma, mu, values)?
        {
            return Ok(());
        }
        self.check_defined(x, Some(mu))?;
        self.reference(x)
            .hessian(sigma, mu, self.hessian_pattern()?, values)
    }

    /// Writes the whole symmetric matrix of [`Problem::hessian`] times `v`. Both `v` and `product`
    /// have an item for each variable. The matrix is formed only if that pays, as when many
    /// products are asked for at one point.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation), and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the model calls a user function that has
    /// no second derivatives.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x^2 + 3*y^2")?;
    /// problem.add_relation("area", "x*y >= 4")?;
    ///
    /// // With these weights, the Hessian is [2 10; 10 6].
    /// let mut product = [0.0; 2];
    /// problem.hessian_product(&[3.0, 2.0], 1.0, &[10.0], &[1.0, -1.0], &mut product)?;
    /// assert_eq!(product, [-8.0, 4.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn hessian_product(
        &mut self,
        x: &[f64],
        sigma: f64,
        mu: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        self.check_array("mu", mu, self.constraint_count())?;
        self.check_array("v", v, self.variable_count())?;
        self.check_array("product", product, self.variable_count())?;
        self.plan()?.check_has_hessian()?;
        if self.has_additions() {
            return self.hessian_product_in_parts(x, (sigma, mu), v, product);
        }
        if self
            .at(x, Scope::Both, Order::Second)?
            .hessian_product(sigma, mu, v, product)?
        {
            return Ok(());
        }
        check_items(ErrorKind::Evaluation, "v", v, f64::is_finite)?;
        self.check_defined(x, Some(mu))?;
        self.reference(x).hessian_product(sigma, mu, v, product)
    }

    pub(crate) fn dense_jacobian_len(&self, stride: usize) -> Result<usize> {
        let (rows, columns) = (self.constraint_count(), self.variable_count());
        ensure!(
            stride >= rows,
            Argument,
            "the leading dimension is {stride}, but there are {rows} constraints"
        );
        Ok(if rows == 0 || columns == 0 {
            0
        } else {
            stride.saturating_mul(columns - 1).saturating_add(rows)
        })
    }

    #[inline(always)]
    pub(crate) fn evaluator(&mut self, x: &[f64]) -> Result<&mut Evaluator> {
        if self.compiled.evaluators.single.is_none() {
            self.create_evaluator()?;
        }
        self.check_array("x", x, self.variable_count())?;
        Ok(self
            .compiled
            .evaluators
            .single
            .as_mut()
            .expect("it was just created"))
    }

    #[cold]
    fn create_evaluator(&mut self) -> Result<()> {
        self.check_loaded()?;
        self.check_expectations()?;
        self.compiled.evaluators.single = Some(Box::new(Evaluator::new(
            self.plan()?.clone(),
            self.parameters(),
            self.options.path,
            self.options.threads,
        )?));
        Ok(())
    }

    #[inline(always)]
    fn at(&mut self, x: &[f64], scope: Scope, order: Order) -> Result<&mut Evaluator> {
        let evaluator = self.evaluator(x)?;
        evaluator.move_to(x);
        evaluator.call_user_functions(scope, order, x);
        Ok(evaluator)
    }

    pub(crate) fn reference<'a>(&'a self, x: &'a [f64]) -> Reference<'a> {
        let mut reference = Reference {
            model: &self.model,
            functions: &self.model.functions,
            sites: &[],
            caller: None,
            slots: self.parameters(),
            x,
            index_base: self.options.index_base,
        };
        if let (Some(evaluator), Some(plan)) =
            (&self.compiled.evaluators.single, self.compiled.plan.get())
            && let Some(calls) = &plan.calls
            && !self.has_additions()
        {
            reference.functions = &plan.functions;
            reference.sites = &calls.sites;
            reference.caller = evaluator.caller();
            reference.slots = evaluator.slots();
        }
        reference
    }

    /// An array that does not fit is the lesser fault, if there is no model.
    #[inline(always)]
    pub(super) fn check_array(&self, name: &str, array: &[f64], len: usize) -> Result<()> {
        check_len(name, array, len).map_err(|error| self.blame_missing_model(error))
    }

    /// A derivative has no meaning where its row has no value. This is the usual failure, so it is looked for first.
    #[cold]
    fn check_defined(&mut self, x: &[f64], weights: Option<&[f64]>) -> Result<()> {
        let rows = self.evaluator(x)?.undefined_constraints().into_iter();
        let mut rows = rows.filter(|&row| weights.is_none_or(|weights| weights[row] != 0.0));
        rows.try_for_each(|row| self.reference(x).check_defined(Row::Constraint(row)))
    }

    pub(super) fn via_scratch(
        &mut self,
        len: usize,
        fill: impl FnOnce(&mut Self, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let more = len.saturating_sub(self.compiled.evaluators.scratch.len());
        reserve(&mut self.compiled.evaluators.scratch, more)?;
        let mut scratch = std::mem::take(&mut self.compiled.evaluators.scratch);
        scratch.resize(len.max(scratch.len()), 0.0);
        let result = fill(self, &mut scratch[..len]);
        self.compiled.evaluators.scratch = scratch;
        result
    }
}
