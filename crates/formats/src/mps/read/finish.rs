//! The model, once all sections have been read.

use moi_model::{Model, Result, Sense, VarType, decode};

use super::MpsReader;
use crate::Warnings;
use crate::mps::bounds::row_bounds;
use crate::mps::numbers::Numbers;
use crate::mps::records::{finite, is, show};

impl MpsReader<'_> {
    /// A repeat within one run of a column is seen as it is read, with its line. Only a split column needs this sort.
    fn drop_repeated_entries(&mut self) {
        self.draft.entries.sort_by_key(|entry| (entry.0, entry.1));
        self.draft.entries.dedup_by(|&mut (row, column, _), first| {
            let is_repeat = (row, column) == (first.0, first.1);
            if is_repeat {
                let (column, row) = (
                    show(self.columns[column as usize].0),
                    show(self.rows[row as usize].name),
                );
                self.warnings.add(format_args!(
                    "the second entry of {column} in row {row} is ignored"
                ));
            }
            is_repeat
        });
    }

    pub(super) fn finish(mut self) -> Result<(Model, Warnings)> {
        if self.has_split_column {
            self.drop_repeated_entries();
        }
        let objective = self.objective()?;
        self.add_quadratic_sections(objective);
        let mut senses = vec![None; self.rows.len()];
        let mut bounds: Vec<_> = self
            .rows
            .iter()
            .map(|row| row_bounds(row.kind, row.rhs.unwrap_or(0.0), row.range))
            .collect();
        for hint in &self.hints {
            let find = |numbers: &Numbers| {
                hint.get(1)
                    .and_then(|name| numbers.get(name))
                    .map(|index| index as usize)
            };
            // A hint that an edit has outdated has no effect.
            match (
                &hint[..],
                find(&self.row_numbers),
                find(&self.column_numbers),
            ) {
                (&[b"objective", _, sense], Some(row), _) if self.rows[row].kind == b'N' => {
                    senses[row] = Some(if is(sense, "MAX") {
                        Sense::Maximize
                    } else {
                        Sense::Minimize
                    });
                }
                (&[b"upper", _, value], Some(row), _) => {
                    let (lower, upper) = bounds[row];
                    let is_close = |exact: &f64| {
                        (exact - upper).abs() <= 4.0 * f64::EPSILON * (exact.abs() + lower.abs())
                    };
                    bounds[row].1 = finite(value).ok().filter(is_close).unwrap_or(upper);
                }
                (&[b"binary", _], _, Some(column))
                    if self.columns[column].1.kind == VarType::Integer =>
                {
                    self.columns[column].1.kind = VarType::Binary;
                }
                _ => {}
            }
        }
        objective
            .into_iter()
            .for_each(|row| senses[row as usize] = Some(self.sense));
        for ((row, sense), (lower, upper)) in self.rows.iter().zip(&senses).zip(bounds) {
            let constant = row
                .rhs
                .filter(|_| row.kind == b'N')
                .map_or(0.0, |rhs| 0.0 - rhs);
            match sense {
                Some(sense) => self
                    .draft
                    .add_objective(&decode(row.name), *sense, constant)?,
                None => self
                    .draft
                    .add_constraint(&decode(row.name), lower, upper, constant)?,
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
            self.draft
                .add_variable(&decode(name), kind, (lower, upper), column.start)?;
        }
        let mut model = self.draft.finish()?;
        model.listed_sets = self.sets.finish()?;
        model.objective = senses[..objective.unwrap_or(0) as usize]
            .iter()
            .flatten()
            .count();
        Ok((model, self.warnings))
    }
}
