//! Special ordered sets, from the section SOS or SETS, or from markers in COLUMNS.
//!
//! A set begins with a line `S1` or `S2`, which may go on with names and a priority. Each member has a column and a
//! weight, and some programs put the set's name before them.

use moi_model::{Position, Result, Sos, SosType, ensure, error};
use rustc_hash::FxHashMap;

use super::MpsReader;
use crate::mps::records::{Field, finite, is, number, show};

struct SetRecord {
    kind: SosType,
    line: usize,
    members: Vec<(usize, f64)>,
}

#[derive(Default)]
pub(super) struct SetRecords<'a> {
    records: Vec<SetRecord>,
    /// The latest set with each name.
    numbers: FxHashMap<Field<'a>, usize>,
    /// How far the latest set's first line is indented.
    indent: usize,
    /// Whether the columns are between the markers `'SOSORG'` and `'SOSEND'`.
    pub is_marked: bool,
}

impl SetRecords<'_> {
    /// A member without a weight has its place in the set as one.
    fn add_member(&mut self, set: usize, column: u32, weight: Option<f64>) {
        let members = &mut self.records[set].members;
        let place = members.len() + 1;
        members.push((column as usize, weight.unwrap_or(place as f64)));
    }

    /// Adds a new column to the set whose markers it is between, if any.
    pub fn add_if_marked(&mut self, column: u32) {
        if self.is_marked {
            self.add_member(self.records.len() - 1, column, None);
        }
    }

    pub fn finish(self) -> Result<Vec<Sos>> {
        let to_set = |record: SetRecord| {
            Sos::new(record.kind, record.members).map_err(|cause| {
                error!(File, "in this set, {cause}").at_position(Position::Line(record.line))
            })
        };
        self.records.into_iter().map(to_set).collect()
    }
}

/// The digit of a word such as `S1`.
fn type_digit(field: Field) -> Option<u8> {
    match *field {
        [b'S' | b's', digit @ b'0'..=b'9'] => Some(digit - b'0'),
        _ => None,
    }
}

impl<'a> MpsReader<'a> {
    fn begin_set(&mut self, digit: u8) -> Result<()> {
        let kind = SosType::from_number(digit.into()).ok_or_else(|| {
            error!(
                Unsupported,
                "special ordered sets of type {digit} are not supported"
            )
        })?;
        self.sets.records.push(SetRecord {
            kind,
            line: self.line,
            members: Vec::new(),
        });
        Ok(())
    }

    /// A marker in COLUMNS. Before the word `'MARKER'` come its name, and before that perhaps a type of set.
    pub(super) fn marker(&mut self, leading: &[Field], kind: Field) -> Result<()> {
        if is(kind, "'INTORG'") || is(kind, "'INTEND'") {
            self.in_integer_block = is(kind, "'INTORG'");
        } else if is(kind, "'SOSORG'") {
            let digit = leading.first().and_then(|&first| type_digit(first));
            self.begin_set(digit.unwrap_or(1))?;
            self.sets.is_marked = true;
        } else {
            ensure!(
                is(kind, "'SOSEND'"),
                Unsupported,
                "the marker {} is not supported",
                show(kind)
            );
            self.sets.is_marked = false;
        }
        Ok(())
    }

    pub(super) fn set_record(&mut self, line: &[u8], fields: &[Field<'a>]) -> Result<()> {
        let indent = line.len() - line.trim_ascii_start().len();
        match type_digit(fields[0]) {
            Some(digit) if !self.is_member(indent, fields) => {
                self.begin_set(digit)?;
                self.sets.indent = indent;
                let set = self.sets.records.len() - 1;
                for &name in &fields[1..] {
                    let name = name.strip_suffix(b":").unwrap_or(name);
                    self.sets.numbers.insert(name, set);
                }
                Ok(())
            }
            _ => self.members(fields),
        }
    }

    /// Whether a line that starts with `S1`, say, is about a column or a set of that name.
    fn is_member(&self, indent: usize, fields: &[Field]) -> bool {
        let is_column = |name: Field| self.column_numbers.has(name);
        let is_set = |name: Field| self.sets.numbers.contains_key(name);
        let is_deeper = indent > self.sets.indent;
        let fits = match *fields {
            [first] => is_deeper && is_column(first),
            [first, second] if number(second).is_ok() => is_column(first),
            [first, second] => is_deeper && is_set(first) && is_column(second),
            [first, second, ..] => is_set(first) && is_column(second),
            [] => false,
        };
        fits && !self.sets.records.is_empty() && indent >= self.sets.indent
    }

    fn members(&mut self, fields: &[Field<'a>]) -> Result<()> {
        let latest = self.sets.records.len().checked_sub(1);
        let latest = latest.ok_or_else(|| error!(File, "expected S1 or S2, which begin a set"))?;
        let named = self.sets.numbers.get(fields[0]).copied();
        let starts_with_set = match *fields {
            [_] => false,
            [first, second] => {
                let is_member = self.column_numbers.has(first) && number(second).is_ok();
                named.is_some() && !is_member
            }
            _ => fields.len() % 2 == 1,
        };
        let (set, members) = if starts_with_set {
            let set = named.ok_or_else(|| error!(File, "there is no set {}", show(fields[0])))?;
            (set, &fields[1..])
        } else {
            (latest, fields)
        };
        for member in members.chunks(2) {
            let (name, weight) = self.name_and_weight(member);
            let weight = weight.map(finite).transpose()?;
            let column = self.column(name)?;
            self.sets.add_member(set, column, weight);
        }
        Ok(())
    }

    /// They are two fields, or one as in `x:3`, or the weight is left out.
    fn name_and_weight(&self, member: &[Field<'a>]) -> (Field<'a>, Option<Field<'a>>) {
        let name = member[0];
        match name.iter().rposition(|&byte| byte == b':') {
            Some(colon) if member.len() == 1 && !self.column_numbers.has(name) => {
                (&name[..colon], Some(&name[colon + 1..]))
            }
            _ => (name, member.get(1).copied()),
        }
    }
}
