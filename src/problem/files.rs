//! Models from and to files.

use std::path::Path;
use std::sync::Arc;

use moi_engine::compile::RowClass;
use moi_formats::{Context, Format, InputFolder, Polynomial, Warnings, WriteOptions};
use moi_model::memory::{BYTES_TO_COPY, BYTES_TO_REWRITE};
use moi_model::{Functions, Graph, Model, Result, Row, Rows};

use super::Problem;

impl Problem {
    /// The variables' values in a `.sol` file that a solver has written for this model's `.nl` file.
    #[doc(hidden)]
    pub fn read_solution_point(&self, path: &Path) -> Result<Vec<f64>> {
        let size = (self.variable_count(), self.constraint_count());
        moi_formats::sol::read_point(path, &self.options.limits, size)
    }

    /// Replaces the model by that of a file: AMPL's `.nl`, MPS, xMPS, OSiL, NOP-2 or `.moi`, with or without gzip.
    /// The content decides the format. A `.nl` file gets its names from the `.row` and `.col` files beside it.
    ///
    /// # Errors
    ///
    /// - [`File`](crate::ErrorKind::File) if the file cannot be read or is malformed.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if it uses a feature that the library
    ///   lacks, calls a function that is not registered, or needs
    ///   [`Problem::set_accept_complementarity`] or [`Problem::set_accept_sos`].
    /// - [`Model`](crate::ErrorKind::Model) if it calls a user function with the wrong arguments,
    ///   or coefficients add up to infinity.
    /// - [`Argument`](crate::ErrorKind::Argument) if a name in it has a NUL character.
    /// - [`Limit`](crate::ErrorKind::Limit) if it passes a [limit](Problem::limit), or memory is
    ///   short.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::{io, path::Path};
    ///
    /// let error = moi::Problem::new().read_file("missing.nl").unwrap_err();
    /// assert!(error.to_string().starts_with("missing.nl: cannot be read"));
    /// assert_eq!(error.path(), Some(Path::new("missing.nl")));
    /// assert_eq!(error.io_error().map(io::Error::kind), Some(io::ErrorKind::NotFound));
    /// ```
    pub fn read_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let (accepted, folder) = (self.options.accepted, self.options.input_folder.clone());
        self.read_with(|context, warnings| {
            moi_formats::read_file(path.as_ref(), context, accepted, folder.as_ref(), warnings)
        })
    }

    /// Replaces the model by that in the content of a file, in any format of
    /// [`Problem::read_file`].
    ///
    /// # Errors
    ///
    /// This gives the errors of [`Problem::read_file`].
    ///
    /// # Examples
    ///
    /// ```
    /// // This is NOP-2, which numbers its variables from 1.
    /// let mut problem = moi::Problem::new();
    /// problem.read_bytes(b"min (x[1] - 1)^2 + x[2]^2;")?;
    /// assert_eq!(problem.objective(&[3.0, 1.0])?, 5.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn read_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        let (accepted, folder) = (self.options.accepted, self.options.input_folder.clone());
        self.read_with(|context, warnings| {
            moi_formats::read_bytes(bytes, context, accepted, folder.as_ref(), warnings)
        })
    }

    /// Lets the `input` and `call` of NOP-2 files open the files in this folder and below it. With `None`, as at
    /// first, they are refused.
    ///
    /// # Errors
    ///
    /// [`File`](crate::ErrorKind::File) if the path cannot be opened, or is not a folder.
    pub fn set_input_folder(&mut self, folder: Option<&Path>) -> Result<()> {
        self.options.input_folder = folder.map(InputFolder::new).transpose()?;
        Ok(())
    }

    /// Writes the model. The extension decides the format: `.nl`, `.mps`, `.xmps`, `.osil` or `.moi`, and perhaps `.gz`
    /// after it. A file that is already there stays as it is if this fails.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if the extension is unknown.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the format cannot express the model.
    ///   `.moi` can express every model.
    /// - [`File`](crate::ErrorKind::File) if the file cannot be written.
    /// - [`Limit`](crate::ErrorKind::Limit) if the output would pass a [limit](Problem::limit), or
    ///   memory is short.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn write_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.check_loaded()
            .and_then(|()| self.check_room(BYTES_TO_REWRITE))?;
        let mut warnings = std::mem::take(&mut self.warnings);
        warnings.clear();
        let format = Format::from_extension(path.as_ref())?;
        if format != Format::Buffer {
            self.check_written_scenario(&mut warnings)?;
        }
        let polynomial = match format {
            Format::Mps => self.polynomial(RowClass::Quadratic),
            Format::Xmps => self.polynomial(RowClass::Linear),
            Format::Nl | Format::Osil | Format::Buffer => None,
        };
        let options = WriteOptions {
            accepted: self.options.accepted,
            binary_nl: self.options.binary_nl,
            polynomial,
        };
        moi_formats::write_file(
            path.as_ref(),
            &self.model,
            self.context(),
            &options,
            &mut warnings,
        )
        .map(|()| self.warnings = warnings)
    }

    /// The whole model as compact bytes with a checksum, which [`Problem::read_bytes`] takes on any machine and in any
    /// later release. User functions are kept by name, so the reader has to register them first.
    ///
    /// # Errors
    ///
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x*y")?;
    ///
    /// let mut copy = Problem::new();
    /// copy.read_bytes(&problem.to_bytes()?)?;
    /// assert_eq!(copy.objective(&[3.0, 2.0])?, 6.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.check_loaded()
            .and_then(|()| self.check_room(BYTES_TO_COPY))?;
        moi_formats::buffer::write(&self.model, &self.library)
    }

    /// Chooses between the text form of `.nl`, which is the default, and the binary one.
    pub fn set_binary_nl(&mut self, is_binary: bool) {
        self.options.binary_nl = is_binary;
    }

    /// What the last read, write or import ignored, changed or left out, and then each row that has since been given a
    /// comparison as its function.
    pub fn warnings(&self) -> &[String] {
        self.warnings.all()
    }

    pub(super) fn context(&self) -> Context<'_> {
        Context {
            library: &self.library,
            limits: &self.options.limits,
        }
    }

    fn read_with(
        &mut self,
        read: impl FnOnce(Context, &mut Warnings) -> Result<Model>,
    ) -> Result<()> {
        self.warnings.clear();
        let mut warnings = Warnings::default();
        (self.model, self.warnings) = (read(self.context(), &mut warnings)?, warnings);
        self.model_changed();
        Ok(())
    }

    /// Only the objective in use is a [`Row`], and to choose each in turn would compile the model each time.
    fn objectives_as_constraints(&self) -> Problem {
        let mut model = Model::new(self.variable_count(), self.objective_count(), 1);
        let functions = Arc::make_mut(&mut model.functions);
        functions.graph = self.model.functions.graph.clone();
        functions.constraints = self.model.functions.objectives.clone();
        model.parameters = self.model.parameters.clone();
        model.has_nonlinear_part = true;
        let mut problem = self.clone();
        problem.model = model;
        problem.model_changed();
        problem
    }

    /// The functions multiplied out, if there are expressions and no row is above this class.
    fn polynomial(&self, highest: RowClass) -> Option<Polynomial> {
        let old = &self.model.functions;
        let has_expressions = old
            .all_rows()
            .any(|(rows, row)| rows.expressions[row].is_some());
        let is_low =
            |problem: &Problem, row| problem.row_class(row).is_ok_and(|class| class <= highest);
        let constraint_rows = (0..self.constraint_count()).map(Row::Constraint);
        let mut rows_in_use = [Row::Objective].into_iter().chain(constraint_rows.clone());
        if !has_expressions || !rows_in_use.all(|row| is_low(self, row)) {
            return None;
        }
        let origin = vec![0.0; self.variable_count()];
        let mut quadratic = Vec::new();
        let mut budget = self.options.limits.budget(old.size(), BYTES_TO_REWRITE);
        let mut expand = |problem: &Problem, row: Row, number: usize, rows: &mut Rows| {
            let (constant, mut linear) = problem.reference(&origin).tangent(row).ok()?;
            let terms = problem.quadratic_terms(row).ok()?;
            budget.spend(terms.len() + linear.len(), "").ok()?;
            rows.constants.push(constant);
            rows.expressions.push(None);
            rows.linear.push_row(&mut linear).ok()?;
            if !terms.is_empty() {
                quadratic.push((number, terms));
            }
            Some(())
        };
        let mut objectives = Rows::zero(0);
        if self.objective_count() == 1 {
            expand(
                self,
                Row::Objective,
                self.constraint_count(),
                &mut objectives,
            )?;
        } else {
            let all = self.objectives_as_constraints();
            for objective in 0..self.objective_count() {
                let row = Some(Row::Constraint(objective)).filter(|&row| is_low(&all, row))?;
                expand(
                    &all,
                    row,
                    self.constraint_count() + objective,
                    &mut objectives,
                )?;
            }
        }
        let mut constraints = Rows::zero(0);
        for (number, row) in constraint_rows.enumerate() {
            expand(self, row, number, &mut constraints)?;
        }
        let functions = Functions {
            variables: old.variables,
            graph: Graph::default(),
            objectives,
            constraints,
        };
        Some(Polynomial {
            functions,
            quadratic,
        })
    }
}
