//! The model, once all sections have been read.

use moi_model::{Model, Result, Sense, VarType, decode};

use super::MpsReader;
use crate::Warnings;
use crate::domain::restore_semi;
use crate::mps::bounds::row_bounds;
use crate::mps::records::show;

impl MpsReader<'_> {
    /// A repeat within one run of a column is seen as it is read, with its line. Only a split column needs this sort.
    fn drop_repeated_entries(&mut self) {
        let entries = &mut self.draft.entries;
        entries.sort_by_key(|&(row, column, value)| (row, column, value == 0.0));
        entries.dedup_by(|&mut (row, column, value), first| {
            let is_repeat = (row, column) == (first.0, first.1);
            if is_repeat && value != 0.0 {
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

    /// The file's rows in the model's order, in which `place` objectives come before the one in use.
    fn row_order(
        &self,
        objective: Option<u32>,
        place: Option<usize>,
        senses: &[Option<Sense>],
    ) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        let mut objectives = (0..senses.len()).filter(|&row| senses[row].is_some());
        let last_before = place.and_then(|place| objectives.nth(place));
        if let (Some(first), Some(last)) = (objective, last_before)
            && first as usize <= last
        {
            order[first as usize..=last].rotate_left(1);
        }
        order
    }

    /// The draft numbers its rows in the order in which they are added.
    fn renumber_rows(&mut self, order: &[usize]) {
        if order.is_sorted() {
            return;
        }
        let mut numbers = vec![0; order.len()];
        for (new, &old) in (0..).zip(order) {
            numbers[old] = new;
        }
        for (row, ..) in &mut self.draft.entries {
            *row = numbers[*row as usize];
        }
        for (row, _) in &mut self.draft.summands {
            *row = numbers[*row as usize];
        }
    }

    pub(super) fn finish(mut self) -> Result<(Model, Warnings)> {
        if self.has_split_column {
            self.drop_repeated_entries();
        }
        let objective = self.objective()?;
        self.add_quadratic_sections(objective);
        let mut senses = self.senses(objective);
        let mut bounds: Vec<_> = self
            .rows
            .iter()
            .map(|row| row_bounds(row.kind, row.rhs.unwrap_or(0.0), row.range))
            .collect();
        let hinted = self.apply_hints(objective, &mut senses, &mut bounds);
        let order = self.row_order(objective, hinted.place, &senses);
        self.renumber_rows(&order);
        let mut objectives = 0;
        for number in order {
            let row = &self.rows[number];
            let constant = row
                .rhs
                .filter(|_| row.kind == b'N')
                .map_or(0.0, |rhs| 0.0 - rhs);
            let name = decode(row.name);
            let Some(sense) = senses[number] else {
                let (lower, upper) = bounds[number];
                self.draft.add_constraint(&name, lower, upper, constant)?;
                continue;
            };
            self.draft.add_objective(&name, sense, constant)?;
            if let Some(rank) = row.rank {
                // Its sign is in the sense.
                self.draft
                    .model
                    .set_objective_weight(objectives, rank.weight.abs());
            }
            if Some(number as u32) == objective {
                self.draft.model.objective = objectives;
            }
            objectives += 1;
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
        for column in hinted.binaries {
            model.types[column] = VarType::Binary;
            let bounds = model.variable_bounds.get(column);
            // Releases up to 0.2.0 wrote such bounds.
            if VarType::Binary.hull(bounds) != bounds {
                self.warnings.add(format_args!(
                    "only a comment says that {} is binary, and other readers go by its wider bounds; convert the \
                     file again for them",
                    show(self.columns[column].0)
                ));
            }
        }
        for column in hinted.semis {
            restore_semi(&mut model, column);
        }
        Ok((model, self.warnings))
    }
}
