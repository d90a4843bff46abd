//! Models from and to files.

use std::path::Path;

use super::Problem;
use crate::compile::RowClass;
use crate::error::Result;
use crate::formats::{self, Format, Polynomial, Warnings, WriteOptions};
use crate::model::{Functions, Graph, Model, Row, Rows};

impl Problem {
    /// Replaces the model by that of a file: AMPL's `.nl`, MPS, xMPS or OSiL, with or without gzip. The content
    /// decides the format. A `.nl` file gets its names from the `.row` and `.col` files beside it.
    pub fn read_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.read_with(|warnings| formats::read_file(path.as_ref(), warnings))
    }

    /// Like [`Problem::read_file`], for the content of a file.
    pub fn read_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.read_with(|warnings| formats::read_bytes(bytes, warnings))
    }

    /// Writes the model. The extension decides the format: `.nl`, `.mps`, `.xmps` or `.osil`, and perhaps `.gz`
    /// after it. A file that is already there stays as it is if this fails.
    pub fn write_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.check_loaded()?;
        let mut warnings = std::mem::take(&mut self.warnings);
        warnings.clear();
        let polynomial = match Format::from_extension(path.as_ref())? {
            Format::Mps => self.polynomial(RowClass::Quadratic),
            Format::Xmps => self.polynomial(RowClass::Linear),
            Format::Nl | Format::Osil => None,
        };
        let options = WriteOptions { binary_nl: self.binary_nl, polynomial };
        formats::write_file(path.as_ref(), &self.model, &options, &mut warnings).map(|()| self.warnings = warnings)
    }

    /// Chooses between the text form of `.nl`, which is the default, and the binary one.
    pub fn set_binary_nl(&mut self, is_binary: bool) {
        self.binary_nl = is_binary;
    }

    /// What the last read or write ignored, changed or left out.
    pub fn warnings(&self) -> &[String] {
        self.warnings.all()
    }

    fn read_with(&mut self, read: impl FnOnce(&mut Warnings) -> Result<Model>) -> Result<()> {
        self.warnings.clear();
        let mut warnings = Warnings::default();
        (self.model, self.warnings) = (read(&mut warnings)?, warnings);
        self.forget_derived();
        Ok(())
    }

    /// The functions multiplied out, if there are expressions and no row is above this class.
    fn polynomial(&self, highest: RowClass) -> Option<Polynomial> {
        let old = &self.model.functions;
        let constraints = (0..self.constraint_count()).map(Row::Constraint);
        let is_low =
            [Row::Objective].into_iter().chain(constraints.clone()).all(|row| self.plan().class(row) <= highest);
        if !is_low
            || self.objective_count() > 1
            || old.graph.len() == 0 && old.all_rows().all(|(rows, row)| rows.expressions[row].is_none())
        {
            return None;
        }
        let (origin, mut quadratic) = (vec![0.0; self.variable_count()], Vec::new());
        let mut expand = |list: &mut dyn Iterator<Item = Row>| {
            let mut rows = Rows::zero(0);
            for row in list {
                let (constant, mut linear) = self.reference(&origin).tangent(row).ok()?;
                rows.constants.push(constant);
                rows.expressions.push(None);
                rows.linear.push_row(&mut linear).ok()?;
                quadratic.extend(Some((row, self.quadratic_terms(row).ok()?)).filter(|terms| !terms.1.is_empty()));
            }
            Some(rows)
        };
        let (objectives, constraints) = (expand(&mut [Row::Objective].into_iter())?, expand(&mut constraints.clone())?);
        let functions = Functions { variables: old.variables, graph: Graph::default(), objectives, constraints };
        Some(Polynomial { functions, quadratic })
    }
}
