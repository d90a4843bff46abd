//! The sections of an MPS file.

use super::HINT;
use super::bounds::{Bound, Column, row_bounds};
use super::nonlinear::Block;
use super::numbers::Numbers;
use super::records::{Field, Form, Section, finite, is, lines, number, show, split_fixed, split_free};
use crate::error::{Error, ErrorKind, Result, ensure, error};
use crate::formats::Warnings;
use crate::formats::text::decode;
use crate::model::{Draft, Model, Operand, Sense, VarType};

/// A file that is in both forms means the same in both. If it is in neither, the later error is the better guess.
pub fn read(bytes: &[u8], warnings: &mut Warnings) -> Result<Model> {
    let attempt = |form| -> std::result::Result<(Model, Warnings), (usize, Error)> {
        let mut reader = Reader { is_fixed: form == Form::Fixed, ..Reader::default() };
        reader.read_lines(bytes).map_err(|error| (reader.line, error.at(format_args!("line {}", reader.line))))?;
        reader.finish().map_err(|error| (usize::MAX, error))
    };
    let read = attempt(Form::Free).or_else(|free| match free.1.kind() {
        ErrorKind::File => attempt(Form::Fixed).map_err(|fixed| if fixed.0 > free.0 { fixed } else { free }),
        _ => Err(free),
    });
    let model;
    (model, *warnings) = read.map_err(|failure| failure.1)?;
    Ok(model)
}

const BATCH: usize = 256;

struct RowRecord<'a> {
    name: Field<'a>,
    kind: u8,
    rhs: Option<f64>,
    range: Option<f64>,
}

#[derive(Default)]
struct Reader<'a> {
    is_fixed: bool,
    line: usize,
    section: Option<Section>,
    warnings: Warnings,
    draft: Draft,
    sense: Sense,
    objective_name: Option<Field<'a>>,
    rows: Vec<RowRecord<'a>>,
    /// For each row, the last column with an entry in it.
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
    quadratic_row: u32,
    block: Block<'a>,
    hints: Vec<Vec<Field<'a>>>,
}

impl<'a> Reader<'a> {
    fn read_lines(&mut self, bytes: &'a [u8]) -> Result<()> {
        let (mut fields, mut has_trailer) = (Vec::new(), false);
        for line in lines(bytes) {
            self.line += 1;
            split_free(line, &mut fields);
            if fields.first().is_none_or(|&first| line[0] == b'*' || first == b"*") {
                self.hints.extend(fields.first().is_some_and(|&first| is(first, HINT)).then(|| fields[1..].to_vec()));
            } else if self.section == Some(Section::End) {
                let is_section = line[0] > b' ' && Section::from_keyword(fields[0]).is_some();
                ensure!(!is_section, Unsupported, "the section {} after ENDATA is not supported", show(fields[0]));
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
                    && !matches!(self.section, Some(Section::ObjSense | Section::ObjName | Section::Nonlinear))
                {
                    split_fixed(line, &mut fields, |field| self.is_comment(field))?;
                }
                self.record(line, self.without_comment(&fields))?;
            }
        }
        ensure!(self.section == Some(Section::End), File, "the file is cut short: it has no ENDATA");
        Ok(())
    }

    fn warn(&mut self, warning: std::fmt::Arguments) {
        self.warnings.add(format_args!("line {}: {warning}", self.line));
    }

    /// Names may be keywords, and indentation may be lost, so the number of fields decides too.
    fn header(&self, line: &[u8], fields: &[Field]) -> Option<Section> {
        let (is_indented, is_before_rows) =
            (line[0] <= b' ', self.rows.is_empty() && self.section != Some(Section::Rows));
        if fields.len() > 2 && is_indented && !is_before_rows {
            return None;
        }
        Section::from_keyword(fields[0]).filter(|&section| match (section, fields.len()) {
            (_, 1) => !(is_indented && self.section == Some(Section::ObjName) && self.objective_name.is_none()),
            (Section::Name, _) => is_before_rows,
            (Section::Unsupported, _) => {
                !is_indented && !self.row_numbers.has(fields[1]) && !self.column_numbers.has(fields[1])
            }
            (Section::Triangle | Section::QcMatrix | Section::ObjName, _) if !is_indented && self.is_fixed => true,
            (Section::Triangle | Section::QcMatrix, 2) if self.row_numbers.has(fields[1]) => true,
            (_, 2) => number(fields[1]).is_err(),
            _ => false,
        })
    }

    fn begin(&mut self, section: Section, line: &'a [u8], fields: &[Field<'a>]) -> Result<()> {
        self.file_waiting()?;
        self.block.check_closed()?;
        (self.section, self.set, self.ignored_set) = (Some(section), None, None);
        let rest = line.trim_ascii()[fields[0].len().min(line.trim_ascii().len())..].trim_ascii();
        match section {
            Section::Unsupported => {
                return Err(error!(Unsupported, "the section {} is not supported", show(fields[0])));
            }
            Section::Name => self.draft.set_info("name", &decode(rest))?,
            Section::ObjSense | Section::ObjName if !rest.is_empty() => self.record(rest, &fields[1..])?,
            Section::Triangle | Section::QMatrix | Section::QcMatrix
                if !rest.is_empty() && !is(fields[0], "QUADOBJ") =>
            {
                self.quadratic_row = self.row(rest)?;
            }
            Section::QcMatrix => return Err(error!(File, "QCMATRIX needs the name of a row")),
            Section::Triangle | Section::QMatrix => {
                self.quadratic_row =
                    self.objective()?.ok_or_else(|| error!(File, "there is no N row for this objective"))?;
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
        let comment = fields.iter().skip(2).position(|field| self.is_comment(field));
        comment.filter(|_| self.section != Some(Section::Nonlinear)).map_or(fields, |at| &fields[..at + 2])
    }

    fn record(&mut self, line: &'a [u8], fields: &[Field<'a>]) -> Result<()> {
        match (self.section, fields) {
            (Some(Section::ObjSense), &[word]) => {
                let any = |words: &str| words.split(' ').any(|known| is(word, known));
                ensure!(
                    any("MAX MAXIMIZE MAXIMISE MIN MINIMIZE MINIMISE"),
                    File,
                    "expected MIN or MAX, found {}",
                    show(word)
                );
                self.sense = if is(&word[..3], "MAX") { Sense::Maximize } else { Sense::Minimize };
            }
            (Some(Section::ObjName), _) => self.objective_name = Some(line.trim_ascii()),
            (Some(Section::Rows), &[kind, name]) => {
                ensure!(
                    kind.len() == 1 && b"NELG".contains(&kind[0].to_ascii_uppercase()),
                    File,
                    "{} is no type of row",
                    show(kind)
                );
                ensure!(
                    self.row_numbers.get_or(name, self.rows.len()) as usize == self.rows.len(),
                    File,
                    "there is a second row {}",
                    show(name)
                );
                self.last_columns.push(u32::MAX);
                self.rows.push(RowRecord { name, kind: kind[0].to_ascii_uppercase(), rhs: None, range: None });
            }
            (Some(Section::Rows), _) => return Err(error!(File, "expected a type and a name of a row")),
            (Some(Section::Columns), &[.., marker, kind]) if is(marker, "'MARKER'") => {
                ensure!(
                    is(kind, "'INTORG'") || is(kind, "'INTEND'"),
                    Unsupported,
                    "the marker {} is not supported",
                    show(kind)
                );
                self.in_integer_block = is(kind, "'INTORG'");
            }
            (Some(Section::Columns), &[name, ref pairs @ ..]) => self.column_entries(name, pairs)?,
            (Some(Section::Nonlinear), _) => {
                let row = self.row(fields[0])?;
                let result = self.block.line(fields, &self.column_numbers, &mut self.draft.graph)?;
                self.draft.summands.extend(result.map(|result| (row, result)));
            }
            (Some(section @ (Section::Rhs | Section::Ranges | Section::Initial)), _) => {
                self.set_entries(section, fields)?
            }
            (Some(Section::Bounds), &[kind, ref rest @ ..]) => self.bound(Bound::from_keyword(kind)?, rest)?,
            (Some(section @ (Section::Triangle | Section::QMatrix | Section::QcMatrix)), &[name, ref pairs @ ..]) => {
                for &[other, value] in as_pairs(pairs)? {
                    let (a, b, value) = (self.column(name)?, self.column(other)?, finite(value)?);
                    let is_halved = section == Section::QMatrix || (section == Section::Triangle && a == b);
                    let variables = [a, b].map(|column| Operand::variable(column as usize));
                    self.draft.add_product(self.quadratic_row, if is_halved { value / 2.0 } else { value }, variables);
                }
            }
            _ => return Err(error!(File, "expected a section, found {}", show(line.trim_ascii()))),
        }
        Ok(())
    }

    fn row(&self, name: Field) -> Result<u32> {
        self.row_numbers.get(name).ok_or_else(|| error!(File, "there is no row {}", show(name)))
    }

    fn column(&self, name: Field) -> Result<u32> {
        self.column_numbers.get(name).ok_or_else(|| error!(File, "there is no column {}", show(name)))
    }

    fn declare(&mut self, name: Field<'a>, kind: VarType) -> u32 {
        let column = self.column_numbers.get_or(name, self.columns.len());
        if column as usize == self.columns.len() {
            self.columns.push((name, Column { kind, ..Column::default() }));
        }
        column
    }

    fn column_entries(&mut self, name: Field<'a>, pairs: &[Field<'a>]) -> Result<()> {
        let column = match self.columns.last() {
            Some(last) if last.0 == name => self.columns.len() as u32 - 1,
            _ => self.declare(name, if self.in_integer_block { VarType::Integer } else { VarType::Continuous }),
        };
        self.has_split_column |= column as usize + 1 < self.columns.len();
        for &[row, value] in if pairs.is_empty() { &[] } else { as_pairs(pairs)? } {
            self.waiting.push((row, column, finite(value)?, self.line));
        }
        if self.waiting.len() >= BATCH { self.file_waiting() } else { Ok(()) }
    }

    /// Looking up a row misses the cache in a large file. In a tight loop, the misses overlap.
    fn file_waiting(&mut self) -> Result<()> {
        let rows: Vec<Option<u32>> = self.waiting.iter().map(|entry| self.row_numbers.get(entry.0)).collect();
        let current_line = self.line;
        for (at, row) in rows.into_iter().enumerate() {
            let (name, column, value, line) = self.waiting[at];
            self.line = line;
            let row = row.map_or_else(|| self.row(name), Ok)?;
            if std::mem::replace(&mut self.last_columns[row as usize], column) == column {
                let column = show(self.columns[column as usize].0);
                self.warn(format_args!("the second entry of {column} in row {} is ignored", show(name)));
            } else {
                self.draft.entries.push((row, column, value));
            }
        }
        self.waiting.clear();
        self.line = current_line;
        Ok(())
    }

    fn is_in_first_set(&mut self, name: Option<Field<'a>>) -> bool {
        let Some(other) = name.filter(|&name| *self.set.get_or_insert(name) != name) else { return true };
        if self.ignored_set.replace(other) != Some(other) {
            self.warn(format_args!("the set {} is ignored; only the first counts", show(other)));
        }
        false
    }

    fn set_entries(&mut self, section: Section, fields: &[Field<'a>]) -> Result<()> {
        let (set, pairs) = fields.split_at(fields.len() % 2);
        for &[name, value] in as_pairs(pairs)? {
            let index = if section == Section::Initial { self.column(name)? } else { self.row(name)? } as usize;
            let value = if section == Section::Initial { finite(value)? } else { number(value)? };
            match section {
                _ if !self.is_in_first_set(set.first().copied()) => {}
                Section::Initial => self.columns[index].1.start = value,
                Section::Ranges if self.rows[index].kind == b'N' => {
                    self.warn(format_args!("the range of the free row {} is ignored", show(name)))
                }
                Section::Ranges if self.rows[index].range.is_none() => self.rows[index].range = Some(value),
                Section::Rhs if self.rows[index].rhs.is_none() => {
                    ensure!(
                        value.is_finite() || self.rows[index].kind != b'N',
                        File,
                        "the constant of row {} is not finite",
                        show(name)
                    );
                    self.rows[index].rhs = Some(value);
                }
                _ => self.warn(format_args!("the second value for row {} is ignored", show(name))),
            }
        }
        Ok(())
    }

    fn bound(&mut self, bound: Bound, fields: &[Field<'a>]) -> Result<()> {
        let is_column = |name: Field| self.column_numbers.has(name);
        let (set, name, value) = match *fields {
            [set, name, value] => (Some(set), name, Some(number(value)?)),
            [name, value]
                if bound.needs_value() || (!is_column(value) && (is_column(name) || number(value).is_ok())) =>
            {
                (None, name, Some(number(value)?))
            }
            [set, name] => (Some(set), name, None),
            [name] if !bound.needs_value() => (None, name, None),
            _ => return Err(error!(File, "expected a type of bound, a set, a column and a value")),
        };
        let known = self.columns.len();
        let column = self.declare(name, VarType::Continuous);
        if self.columns.len() > known {
            self.warn(format_args!("the column {} is not in COLUMNS, and is added", show(name)));
        }
        if self.is_in_first_set(set) {
            self.columns[column as usize].1.apply(bound, value);
        }
        Ok(())
    }

    fn objective(&self) -> Result<Option<u32>> {
        let Some(name) = self.objective_name else {
            return Ok((0..).zip(&self.rows).find(|row| row.1.kind == b'N').map(|row| row.0));
        };
        let row = self.row_numbers.get(name).filter(|&row| self.rows[row as usize].kind == b'N');
        row.map(Some).ok_or_else(|| error!(File, "OBJNAME is {}, which is no N row", show(name)))
    }

    fn drop_repeated_entries(&mut self) {
        self.draft.entries.sort_by_key(|entry| (entry.0, entry.1));
        self.draft.entries.dedup_by(|&mut (row, column, _), first| {
            let is_repeat = (row, column) == (first.0, first.1);
            if is_repeat {
                let (column, row) = (show(self.columns[column as usize].0), show(self.rows[row as usize].name));
                self.warnings.add(format_args!("the second entry of {column} in row {row} is ignored"));
            }
            is_repeat
        });
    }

    fn finish(mut self) -> Result<(Model, Warnings)> {
        if self.has_split_column {
            self.drop_repeated_entries();
        }
        let objective = self.objective()?;
        let mut senses = vec![None; self.rows.len()];
        let mut bounds: Vec<_> =
            self.rows.iter().map(|row| row_bounds(row.kind, row.rhs.unwrap_or(0.0), row.range)).collect();
        for hint in &self.hints {
            let find = |numbers: &Numbers| hint.get(1).and_then(|name| numbers.get(name)).map(|index| index as usize);
            // A hint that an edit has outdated has no effect.
            match (&hint[..], find(&self.row_numbers), find(&self.column_numbers)) {
                (&[b"objective", _, sense], Some(row), _) if self.rows[row].kind == b'N' => {
                    senses[row] = Some(if is(sense, "MAX") { Sense::Maximize } else { Sense::Minimize });
                }
                (&[b"upper", _, value], Some(row), _) => {
                    let (lower, upper) = bounds[row];
                    let is_close =
                        |exact: &f64| (exact - upper).abs() <= 4.0 * f64::EPSILON * (exact.abs() + lower.abs());
                    bounds[row].1 = finite(value).ok().filter(is_close).unwrap_or(upper);
                }
                (&[b"binary", _], _, Some(column)) if self.columns[column].1.kind == VarType::Integer => {
                    self.columns[column].1.kind = VarType::Binary;
                }
                _ => {}
            }
        }
        objective.into_iter().for_each(|row| senses[row as usize] = Some(self.sense));
        for ((row, sense), (lower, upper)) in self.rows.iter().zip(&senses).zip(bounds) {
            let constant = row.rhs.filter(|_| row.kind == b'N').map_or(0.0, |rhs| 0.0 - rhs);
            match sense {
                Some(sense) => self.draft.add_objective(&decode(row.name), *sense, constant)?,
                None => self.draft.add_constraint(&decode(row.name), lower, upper, constant)?,
            };
        }
        for (name, column) in &self.columns {
            let (kind, lower, upper) = column.finish();
            if column.lower.is_none() && upper < 0.0 {
                self.warnings.add(format_args!(
                    "the range of {} is empty: its upper bound is negative, and its lower bound stays 0",
                    show(name)
                ));
            }
            self.draft.add_variable(&decode(name), kind, (lower, upper), column.start)?;
        }
        let mut model = self.draft.finish()?;
        model.objective = senses[..objective.unwrap_or(0) as usize].iter().flatten().count();
        Ok((model, self.warnings))
    }
}

fn as_pairs<'f, 'a>(fields: &'f [Field<'a>]) -> Result<&'f [[Field<'a>; 2]]> {
    let (pairs, rest) = fields.as_chunks();
    ensure!(rest.is_empty() && (1..=2).contains(&pairs.len()), File, "expected one or two pairs of a name and a value");
    Ok(pairs)
}
