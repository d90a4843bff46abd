//! What a record of each section adds.

use moi_model::{Result, VarType, ensure, error};

use super::objectives::{Rank, sense_of};
use super::{MpsReader, RowRecord};
use crate::mps::bounds::{Agreement, Bound, Column};
use crate::mps::records::{Field, Section, finite, is, number, show};

/// So many entries of COLUMNS wait to have their rows looked up together.
const BATCH: usize = 256;

impl<'a> MpsReader<'a> {
    pub(super) fn record(&mut self, line: &'a [u8], fields: &[Field<'a>]) -> Result<()> {
        match (self.section, fields) {
            (Some(Section::ObjSense), &[word]) => {
                let unknown = || error!(File, "expected MIN or MAX, found {}", show(word));
                self.sense = Some(sense_of(word).ok_or_else(unknown)?);
            }
            (Some(Section::ObjName), _) => self.objective_name = Some(line.trim_ascii()),
            (Some(Section::Rows), &[kind, name, ref rank @ ..])
                if rank.is_empty() || (rank.len() == 4 && is(kind, "N")) =>
            {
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
                self.rows.push(RowRecord {
                    name,
                    kind: kind[0].to_ascii_uppercase(),
                    rhs: None,
                    range: None,
                    rank: Rank::read(rank)?,
                });
                if is(kind, "N") {
                    self.add_free_row();
                }
            }
            (Some(Section::Rows), _) => {
                return Err(error!(File, "expected a type and a name of a row"));
            }
            (Some(Section::Columns), &[ref leading @ .., marker, kind])
                if is(marker, "'MARKER'") =>
            {
                self.marker(leading, kind)?
            }
            (Some(Section::Columns), &[name, ref pairs @ ..]) => {
                self.column_entries(name, pairs)?
            }
            (Some(Section::Nonlinear), _) => {
                let row = self.row(fields[0])?;
                let result =
                    self.block
                        .line(fields, &self.column_numbers, &mut self.draft.graph)?;
                self.draft
                    .summands
                    .extend(result.map(|result| (row, result)));
            }
            (Some(section @ (Section::Rhs | Section::Ranges | Section::Initial)), _) => {
                self.set_entries(section, fields)?
            }
            (Some(Section::Bounds), &[kind, ref rest @ ..]) => {
                self.bound(Bound::from_keyword(kind)?, rest)?
            }
            (
                Some(Section::Triangle | Section::QMatrix | Section::QcMatrix),
                &[name, ref pairs @ ..],
            ) => self.quadratic_entries(name, pairs)?,
            (Some(Section::Sets), [_, ..]) => self.set_record(line, fields)?,
            _ => {
                return Err(error!(
                    File,
                    "expected a section, found {}",
                    show(line.trim_ascii())
                ));
            }
        }
        Ok(())
    }

    fn declare(&mut self, name: Field<'a>, kind: VarType) -> u32 {
        let column = self.column_numbers.get_or(name, self.columns.len());
        if column as usize == self.columns.len() {
            self.columns.push((
                name,
                Column {
                    kind,
                    ..Column::default()
                },
            ));
            self.sets.add_if_marked(column);
        }
        column
    }

    /// A column with no linear entry may first appear in a later section. So may a misspelt one.
    pub(super) fn column_or_new(&mut self, name: Field<'a>) -> u32 {
        self.column_numbers.get(name).unwrap_or_else(|| {
            self.warn(format_args!(
                "the column {} is not in COLUMNS, and is added",
                show(name)
            ));
            self.declare(name, VarType::Continuous)
        })
    }

    fn column_entries(&mut self, name: Field<'a>, pairs: &[Field<'a>]) -> Result<()> {
        let column = match self.columns.last() {
            Some(last) if last.0 == name => self.columns.len() as u32 - 1,
            _ => self.declare(
                name,
                if self.in_integer_block {
                    VarType::Integer
                } else {
                    VarType::Continuous
                },
            ),
        };
        self.has_split_column |= column as usize + 1 < self.columns.len();
        for &[row, value] in if pairs.is_empty() {
            &[]
        } else {
            as_pairs(pairs)?
        } {
            self.waiting.push((row, column, finite(value)?, self.line));
        }
        if self.waiting.len() >= BATCH {
            self.file_waiting()
        } else {
            Ok(())
        }
    }

    /// Looking up a row misses the cache in a large file. In a tight loop, the misses overlap.
    pub(super) fn file_waiting(&mut self) -> Result<()> {
        let rows: Vec<Option<u32>> = self
            .waiting
            .iter()
            .map(|entry| self.row_numbers.get(entry.0))
            .collect();
        let current_line = self.line;
        for (at, row) in rows.into_iter().enumerate() {
            let (name, column, value, line) = self.waiting[at];
            self.line = line;
            let row = row.map_or_else(|| self.row(name), Ok)?;
            // An entry of 0 adds nothing to another, before it or after it. SCIP writes such repeats.
            let last_column = &mut self.last_columns[row as usize];
            if value != 0.0 && std::mem::replace(last_column, column) == column {
                let column = show(self.columns[column as usize].0);
                self.warn(format_args!(
                    "the second entry of {column} in row {} is ignored",
                    show(name)
                ));
            } else {
                self.draft.entries.push((row, column, value));
            }
        }
        self.waiting.clear();
        self.line = current_line;
        Ok(())
    }

    fn is_in_first_set(&mut self, name: Option<Field<'a>>) -> bool {
        let Some(other) = name.filter(|&name| *self.set.get_or_insert(name) != name) else {
            return true;
        };
        if self.ignored_set.replace(other) != Some(other) {
            self.warn(format_args!(
                "the set {} is ignored; only the first counts",
                show(other)
            ));
        }
        false
    }

    fn set_entries(&mut self, section: Section, fields: &[Field<'a>]) -> Result<()> {
        let (set, pairs) = fields.split_at(fields.len() % 2);
        for &[name, value] in as_pairs(pairs)? {
            let index = if section == Section::Initial {
                self.column(name)?
            } else {
                self.row(name)?
            } as usize;
            let value = if section == Section::Initial {
                finite(value)?
            } else {
                number(value)?
            };
            match section {
                _ if !self.is_in_first_set(set.first().copied()) => {}
                Section::Initial => self.columns[index].1.start = value,
                Section::Ranges if self.rows[index].kind == b'N' => self.warn(format_args!(
                    "the range of the free row {} is ignored",
                    show(name)
                )),
                Section::Ranges if self.rows[index].range.is_none() => {
                    self.rows[index].range = Some(value)
                }
                Section::Rhs if self.rows[index].rhs.is_none() => {
                    ensure!(
                        value.is_finite() || self.rows[index].kind != b'N',
                        File,
                        "the constant of row {} is not finite",
                        show(name)
                    );
                    self.rows[index].rhs = Some(value);
                }
                _ => self.warn(format_args!(
                    "the second value for row {} is ignored",
                    show(name)
                )),
            }
        }
        Ok(())
    }

    fn bound(&mut self, bound: Bound, fields: &[Field<'a>]) -> Result<()> {
        let is_column = |name: Field| self.column_numbers.has(name);
        let (set, name, value) = match *fields {
            [set, name, value] => (Some(set), name, Some(number(value)?)),
            [name, value]
                if bound.needs_value()
                    || (!is_column(value) && (is_column(name) || number(value).is_ok())) =>
            {
                (None, name, Some(number(value)?))
            }
            [set, name] => (Some(set), name, None),
            [name] if !bound.needs_value() => (None, name, None),
            _ => {
                return Err(error!(
                    File,
                    "expected a type of bound, a set, a column and a value"
                ));
            }
        };
        let column = self.column_or_new(name) as usize;
        if self.is_in_first_set(set) {
            let column = &mut self.columns[column].1;
            if column.apply(bound, value) == Agreement::Conflict {
                let (_, lower, upper) = column.finish();
                self.warn(format_args!(
                    "this bound of {} disagrees with an earlier one; its range is now [{lower}, {upper}]",
                    show(name)
                ));
            }
        }
        Ok(())
    }
}

pub(super) fn as_pairs<'f, 'a>(fields: &'f [Field<'a>]) -> Result<&'f [[Field<'a>; 2]]> {
    let (pairs, rest) = fields.as_chunks();
    ensure!(
        rest.is_empty() && (1..=2).contains(&pairs.len()),
        File,
        "expected one or two pairs of a name and a value"
    );
    Ok(pairs)
}
