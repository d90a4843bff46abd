//! Where the derivatives have entries. None of this depends on the point.

use moi_engine::compile::RowClass;
use moi_model::sparse::Pattern;
use moi_model::{Result, Row};

use super::Problem;

impl Problem {
    pub(super) fn transposed_jacobian(&self) -> Result<&(Pattern, Vec<u32>)> {
        match &self.compiled.additions {
            Some(additions) => additions.transposed_jacobian(self),
            None => self.plan()?.transposed_jacobian(),
        }
    }

    /// The value of each entry of the Jacobian, or NaN if it depends on the point.
    pub(super) fn constant_entries(&self) -> Result<&[f64]> {
        match &self.compiled.additions {
            Some(additions) => additions.constant_entries(self),
            None => self.plan()?.constant_entries(),
        }
    }

    /// The variables of a row, and for each its derivative, or NaN if that depends on the point.
    #[inline]
    pub(super) fn row_entries(&self, row: Row) -> Result<(&[u32], &[f64])> {
        match &self.compiled.additions {
            Some(additions) => additions.row_entries(self, row),
            None => self.plan()?.row_entries(row),
        }
    }

    /// Whether a row is constant, linear, quadratic or general.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    ///   [compile](Problem#compilation).
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, RowClass, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x*y + x")?;
    /// assert_eq!(problem.row_class(Row::Objective)?, RowClass::Quadratic);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn row_class(&self, row: Row) -> Result<RowClass> {
        self.check_row(row)?;
        match &self.compiled.additions {
            Some(additions) => additions.class(self, row),
            None => self.plan()?.class(row),
        }
    }

    /// The entries of the constraints' Jacobian, the linear ones included.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    /// [compile](Problem#compilation).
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
    /// let pattern = problem.jacobian_pattern()?;
    /// assert!(pattern.iter().eq([(0, 0), (0, 1), (1, 1)]));
    /// assert_eq!(pattern.starts(), [0, 2, 3]);
    /// assert_eq!(pattern.columns(), [0, 1, 1]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    #[inline(always)]
    pub fn jacobian_pattern(&self) -> Result<&Pattern> {
        match &self.compiled.additions {
            Some(additions) => additions.jacobian_pattern(self),
            None => Ok(&self.plan()?.jacobian()?.pattern),
        }
    }

    /// The entries of the Jacobian's transpose: it has a row for each variable.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    /// [compile](Problem#compilation).
    pub fn jacobian_pattern_by_columns(&self) -> Result<&Pattern> {
        Ok(&self.transposed_jacobian()?.0)
    }

    /// For each entry of the Jacobian, its value if that is the same at every point.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    /// [compile](Problem#compilation).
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
    /// let constants: Vec<_> = problem.jacobian_constants()?.collect();
    /// assert_eq!(constants, [None, None, Some(5.0)]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn jacobian_constants(&self) -> Result<impl ExactSizeIterator<Item = Option<f64>>> {
        Ok(self.constant_entries()?.iter().map(if_constant))
    }

    /// The items of [`Problem::jacobian_constants`], in the order of
    /// [`Problem::jacobian_pattern_by_columns`].
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    /// [compile](Problem#compilation).
    pub fn jacobian_constants_by_columns(
        &self,
    ) -> Result<impl ExactSizeIterator<Item = Option<f64>>> {
        let entries = self.constant_entries()?;
        Ok(self
            .transposed_jacobian()?
            .1
            .iter()
            .map(|&entry| if_constant(&entries[entry as usize])))
    }

    /// The entries of the lower triangle of the Lagrangian's Hessian.
    ///
    /// # Errors
    ///
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model calls a user function that has
    ///   no second derivatives.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    ///   [compile](Problem#compilation).
    #[inline(always)]
    pub fn hessian_pattern(&self) -> Result<&Pattern> {
        match &self.compiled.additions {
            Some(additions) => additions.hessian_pattern(self),
            None => Ok(&self.plan()?.hessian()?.pattern),
        }
    }

    /// The variables of one row, in order.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    ///   [compile](Problem#compilation).
    pub fn row_variables(&self, row: Row) -> Result<&[u32]> {
        self.check_row(row)?;
        Ok(self.row_entries(row)?.0)
    }

    /// For each variable of a row, its partial derivative if that is the same at every point.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    ///   [compile](Problem#compilation).
    pub fn row_constants(&self, row: Row) -> Result<impl ExactSizeIterator<Item = Option<f64>>> {
        self.check_row(row)?;
        Ok(self.row_entries(row)?.1.iter().map(if_constant))
    }
}

fn if_constant(entry: &f64) -> Option<f64> {
    entry.is_finite().then_some(*entry)
}
