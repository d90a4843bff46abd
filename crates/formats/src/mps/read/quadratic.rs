//! The sections that add products of two variables to a row. Programs disagree on what some of them mean, so whatever
//! another program might read differently gets a warning.

use moi_model::{Operand, Result, error};
use rustc_hash::FxHashSet;

use super::MpsReader;
use super::entries::as_pairs;
use crate::mps::records::{Field, Section, finite, show};

/// Two entries that mirror each other count as equal within this relative difference, as a writer may round them.
const SYMMETRY_TOLERANCE: f64 = 1e-10;

/// One section. It is added to its row at the end of the file, as only then is the objective known for certain.
pub(super) struct QuadraticSection<'a> {
    kind: Section,
    keyword: Field<'a>,
    line: usize,
    /// None stands for the objective.
    row: Option<u32>,
    /// Two columns and a value.
    entries: Vec<(u32, u32, f64)>,
}

impl<'a> MpsReader<'a> {
    pub(super) fn begin_quadratic(
        &mut self,
        kind: Section,
        keyword: Field<'a>,
        row: Option<u32>,
    ) -> Result<()> {
        if row.is_none() && self.objective()?.is_none() {
            return Err(error!(File, "there is no N row for this objective"));
        }
        self.quadratic_sections.push(QuadraticSection {
            kind,
            keyword,
            line: self.line,
            row,
            entries: Vec::new(),
        });
        Ok(())
    }

    pub(super) fn quadratic_entries(&mut self, name: Field<'a>, pairs: &[Field<'a>]) -> Result<()> {
        for &[other, value] in as_pairs(pairs)? {
            let value = finite(value)?;
            let entry = (self.column_or_new(name), self.column_or_new(other), value);
            if let Some(section) = self.quadratic_sections.last_mut() {
                section.entries.push(entry);
                self.products += 1;
            }
        }
        Ok(())
    }

    pub(super) fn add_quadratic_sections(&mut self, objective: Option<u32>) {
        let mut rows_with_section = FxHashSet::default();
        for section in std::mem::take(&mut self.quadratic_sections) {
            let row = section.row.or(objective);
            let row = row.expect("a section of the objective begins only after an N row");
            let is_objective = Some(row) == objective;
            self.line = section.line;
            if !rows_with_section.insert(row) {
                let name = show(self.rows[row as usize].name);
                self.warn(format_args!(
                    "row {name} has a second quadratic section, which is added to the first"
                ));
            }
            if section.kind == Section::QcMatrix && is_objective {
                self.warn(format_args!(
                    "QCMATRIX is meant for constraints; on the objective it is read as half of x'Qx, like QMATRIX"
                ));
            }
            self.check_triangles(&section);
            for (first, second, value) in section.entries {
                let is_halved = match section.kind {
                    Section::Triangle => first == second,
                    Section::QcMatrix => is_objective,
                    _ => true,
                };
                let factor = if is_halved { value / 2.0 } else { value };
                let variables = [first, second].map(|column| Operand::variable(column as usize));
                self.draft.add_product(row, factor, variables);
            }
        }
    }

    /// Warns about the first pair of columns whose entries do not fit the kind of section.
    fn check_triangles(&mut self, section: &QuadraticSection) {
        let pair = |entry: &(u32, u32, f64)| (entry.0.min(entry.1), entry.0.max(entry.1));
        let mut entries = section.entries.clone();
        entries.retain(|entry| entry.2 != 0.0);
        entries.sort_by_key(pair);
        for of_pair in entries.chunk_by(|a, b| pair(a) == pair(b)) {
            if let Some(fault) = fault_of_pair(section.kind, of_pair) {
                let (first, second) = pair(&of_pair[0]);
                let [first, second] = [first, second].map(|at| show(self.columns[at as usize].0));
                let keyword = show(section.keyword);
                self.warn(format_args!(
                    "for the columns {first} and {second}, {keyword} {fault}"
                ));
                return;
            }
        }
    }
}

/// What is wrong with all the entries of one pair of columns, if anything.
fn fault_of_pair(kind: Section, entries: &[(u32, u32, f64)]) -> Option<&'static str> {
    const NOT_SYMMETRIC: &str =
        "is not symmetric, as it must be; its entries are taken as they stand";
    let is_triangle = kind == Section::Triangle;
    match *entries {
        [(first, second, _)] => {
            let lacks_mirror = !is_triangle && first != second;
            lacks_mirror.then_some(NOT_SYMMETRIC)
        }
        [entry, mirror] if entry.0 != mirror.0 && is_triangle => {
            Some("has entries in both triangles, which are added")
        }
        [entry, mirror] if entry.0 != mirror.0 => {
            let differ = (entry.2 - mirror.2).abs() > SYMMETRY_TOLERANCE * entry.2.abs();
            differ.then_some(NOT_SYMMETRIC)
        }
        _ => Some("repeats an entry; the values are added"),
    }
}
