//! An MPS file line by line: which section each belongs to, and what has been read so far.

mod entries;
mod finish;
mod hints;
mod objectives;
mod quadratic;
mod sets;

use std::cmp::Reverse;

use moi_model::{
    Error, ErrorKind, ITEMS_PER_NAMED, Model, ModelDraft, Position, Result, Sense, decode, ensure,
    error,
};

use self::objectives::{Rank, sense_in_comment};
use self::quadratic::QuadraticSection;
use self::sets::SetRecords;
use super::HINT;
use super::blanks::with_plain_blanks;
use super::bounds::Column;
use super::nonlinear::OpenRow;
use super::numbers::Numbers;
use super::records::{Field, Section, is, lines, number, show, split_fixed, split_free};
use crate::Warnings;
use crate::foreign::INDICATOR_ADVICE;

/// Tries the free form, and then the fixed one. A file that is in both means the same in both. No-break spaces are
/// first taken for blanks, and then for parts of names. If nothing fits, the latest error is the best guess.
#[inline(never)]
pub fn read(bytes: &[u8], warnings: &mut Warnings) -> Result<Model> {
    let plain = with_plain_blanks(bytes);
    let mut failures = Vec::new();
    for is_fixed in [false, true] {
        for text in plain.as_deref().into_iter().chain([bytes]) {
            match read_in_form(text, is_fixed) {
                Ok((model, found)) => {
                    *warnings = found;
                    return Ok(model);
                }
                Err((_, error)) if failures.is_empty() && error.kind() != ErrorKind::File => {
                    return Err(error);
                }
                Err(failure) => failures.push(failure),
            }
        }
    }
    let latest = failures
        .into_iter()
        .min_by_key(|failure| Reverse(failure.0));
    Err(latest.expect("each form was tried").1)
}

/// An error comes with the number of the line that was reached.
fn read_in_form(
    bytes: &[u8],
    is_fixed: bool,
) -> std::result::Result<(Model, Warnings), (usize, Error)> {
    let mut reader = MpsReader {
        is_fixed,
        ..MpsReader::default()
    };
    reader
        .read_lines(bytes)
        .map_err(|error| (reader.line, error.at_position(Position::Line(reader.line))))?;
    reader.finish().map_err(|error| (usize::MAX, error))
}

struct RowRecord<'a> {
    name: Field<'a>,
    kind: u8,
    rhs: Option<f64>,
    range: Option<f64>,
    rank: Option<Rank>,
}

#[derive(Default)]
struct MpsReader<'a> {
    is_fixed: bool,
    line: usize,
    section: Option<Section>,
    warnings: Warnings,
    draft: ModelDraft,
    sense: Option<Sense>,
    commented_sense: Option<Sense>,
    /// The objective, unless `OBJNAME` names another.
    leading_objective: Option<u32>,
    objective_name: Option<Field<'a>>,
    rows: Vec<RowRecord<'a>>,
    /// For each row, the last column with an entry in it that is not 0.
    last_columns: Vec<u32>,
    /// Whether the entries of some column are not together, so that a repeat may have gone unseen.
    has_split_column: bool,
    row_numbers: Numbers<'a>,
    columns: Vec<(Field<'a>, Column)>,
    column_numbers: Numbers<'a>,
    in_integer_block: bool,
    /// Entries whose rows are still to be looked up: the row's name, the column, the value and the line.
    waiting: Vec<(Field<'a>, u32, f64, usize)>,
    /// The name of the first set of the current section. Only that set counts.
    set: Option<Field<'a>>,
    ignored_set: Option<Field<'a>>,
    quadratic_sections: Vec<QuadraticSection<'a>>,
    /// The entries of all those.
    products: usize,
    sets: SetRecords<'a>,
    block: OpenRow<'a>,
    hints: Vec<Vec<Field<'a>>>,
}

impl<'a> MpsReader<'a> {
    fn read_lines(&mut self, bytes: &'a [u8]) -> Result<()> {
        let (mut fields, mut has_trailer) = (Vec::new(), false);
        for line in lines(bytes) {
            self.line += 1;
            self.check_growth(line)?;
            split_free(line, &mut fields);
            if fields
                .first()
                .is_none_or(|&first| line[0] == b'*' || first == b"*")
            {
                self.commented_sense = sense_in_comment(line).or(self.commented_sense);
                self.hints.extend(
                    fields
                        .first()
                        .is_some_and(|&first| is(first, HINT))
                        .then(|| fields[1..].to_vec()),
                );
            } else if self.section == Some(Section::End) {
                let is_section = line[0] > b' ' && Section::from_keyword(fields[0]).is_some();
                ensure!(
                    !is_section,
                    Unsupported,
                    "the section {} after ENDATA is not supported",
                    show(fields[0])
                );
                if !std::mem::replace(&mut has_trailer, true) {
                    self.warn(format_args!("the text after ENDATA is ignored"));
                }
            } else if let Some(section) = self.header(line, &fields) {
                self.begin(section, line, &fields)?;
            } else {
                ensure!(
                    self.section.is_some(),
                    File,
                    "this is no .nl, MPS, OSiL or NOP-2 file: it starts with {}",
                    show(fields[0])
                );
                let is_unknown = fields.len() == 1
                    && line[0] > b' '
                    && !matches!(self.section, Some(Section::ObjSense | Section::ObjName));
                if is_unknown {
                    // The last line may be the beginning of a keyword.
                    ensure!(
                        line.as_ptr_range().end == bytes.as_ptr_range().end,
                        Unsupported,
                        "the section {} is not supported",
                        show(fields[0])
                    );
                    break;
                }
                if self.is_fixed
                    && !matches!(
                        self.section,
                        Some(Section::ObjSense | Section::ObjName | Section::Nonlinear)
                    )
                {
                    split_fixed(line, &mut fields, |field| self.is_comment(field))?;
                }
                self.record(line, self.without_comment(&fields))?;
            }
        }
        ensure!(
            self.section == Some(Section::End),
            File,
            "the file is cut short: it has no ENDATA"
        );
        Ok(())
    }

    /// Rows, columns and products join the draft only at the end. The line's fields may be as many as its bytes.
    #[inline]
    fn check_growth(&mut self, line: &[u8]) -> Result<()> {
        const ITEMS_PER_PRODUCT: usize = 4;
        let named = (self.rows.len() + self.columns.len()) * ITEMS_PER_NAMED;
        self.draft
            .check_growth(named + self.products * ITEMS_PER_PRODUCT + line.len())
    }

    fn warn(&mut self, warning: std::fmt::Arguments) {
        self.warnings
            .add(format_args!("line {}: {warning}", self.line));
    }

    /// Names may be keywords, and indentation may be lost, so the number of fields decides too.
    fn header(&self, line: &[u8], fields: &[Field]) -> Option<Section> {
        let (is_indented, is_before_rows) = (
            line[0] <= b' ',
            self.rows.is_empty() && self.section != Some(Section::Rows),
        );
        if fields.len() > 2 && is_indented && !is_before_rows {
            return None;
        }
        Section::from_keyword(fields[0]).filter(|&section| match (section, fields.len()) {
            (_, 1) => {
                !(is_indented
                    && self.section == Some(Section::ObjName)
                    && self.objective_name.is_none())
            }
            (Section::Name, _) => is_before_rows,
            // Gurobi puts a level after LAZYCONS.
            (Section::Rows, 2) if self.section == Some(Section::Rows) => true,
            (Section::Unsupported | Section::Sets, _) => {
                !is_indented
                    && !self.row_numbers.has(fields[1])
                    && !self.column_numbers.has(fields[1])
            }
            (Section::Triangle | Section::QcMatrix | Section::ObjName, _)
                if !is_indented && self.is_fixed =>
            {
                true
            }
            (Section::Triangle | Section::QMatrix | Section::QcMatrix, 2)
                if self.row_numbers.has(fields[1]) =>
            {
                true
            }
            (_, 2) => number(fields[1]).is_err(),
            _ => false,
        })
    }

    fn begin(&mut self, section: Section, line: &'a [u8], fields: &[Field<'a>]) -> Result<()> {
        self.file_waiting()?;
        self.block.check_closed()?;
        ensure!(
            !self.sets.is_marked,
            File,
            "the marker 'SOSORG' has no 'SOSEND'"
        );
        (self.section, self.set, self.ignored_set) = (Some(section), None, None);
        let rest = line.trim_ascii()[fields[0].len().min(line.trim_ascii().len())..].trim_ascii();
        match section {
            Section::Unsupported if is(fields[0], "INDICATORS") => {
                return Err(error!(
                    Unsupported,
                    "the section {} is not supported; {INDICATOR_ADVICE}",
                    show(fields[0])
                ));
            }
            Section::Unsupported => {
                return Err(error!(
                    Unsupported,
                    "the section {} is not supported",
                    show(fields[0])
                ));
            }
            Section::Name => self.draft.set_info("name", &decode(rest))?,
            Section::ObjSense | Section::ObjName if !rest.is_empty() => {
                self.record(rest, &fields[1..])?
            }
            Section::QcMatrix if rest.is_empty() => {
                return Err(error!(File, "QCMATRIX needs the name of a row"));
            }
            Section::Triangle | Section::QMatrix | Section::QcMatrix => {
                // What follows QUADOBJ is a label, unless it names a row.
                let is_label = is(fields[0], "QUADOBJ") && !self.row_numbers.has(rest);
                let has_row = !rest.is_empty() && !is_label;
                let row = has_row.then(|| self.row(rest)).transpose()?;
                self.begin_quadratic(section, fields[0], row)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// A `$` where a name may be starts a comment, unless it is a name.
    fn is_comment(&self, field: Field) -> bool {
        field.starts_with(b"$") && !self.row_numbers.has(field) && !self.column_numbers.has(field)
    }

    fn without_comment<'f>(&self, fields: &'f [Field<'a>]) -> &'f [Field<'a>] {
        let comment = fields
            .iter()
            .skip(2)
            .position(|field| self.is_comment(field));
        comment
            .filter(|_| self.section != Some(Section::Nonlinear))
            .map_or(fields, |at| &fields[..at + 2])
    }

    fn row(&self, name: Field) -> Result<u32> {
        self.row_numbers
            .get(name)
            .ok_or_else(|| error!(File, "there is no row {}", show(name)))
    }

    fn column(&self, name: Field) -> Result<u32> {
        self.column_numbers
            .get(name)
            .ok_or_else(|| error!(File, "there is no column {}", show(name)))
    }
}
