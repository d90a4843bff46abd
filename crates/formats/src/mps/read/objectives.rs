//! Which `N` rows are objectives, which of them is in use, and in which direction.

use moi_model::{Result, Sense, error};

use super::MpsReader;
use crate::mps::records::{Field, finite, is, number, show};
use crate::text::is_among;

/// What Gurobi and CPLEX write after the name of each of several objectives.
#[derive(Clone, Copy)]
pub(super) struct Rank {
    priority: f64,
    pub weight: f64,
}

impl Rank {
    /// From a priority, a weight and two tolerances, or from nothing.
    pub fn read(fields: &[Field]) -> Result<Option<Self>> {
        let &[priority, weight, absolute, relative] = fields else {
            return Ok(None);
        };
        // They say how much worse an objective may get for the sake of the next.
        number(absolute)?;
        number(relative)?;
        Ok(Some(Self {
            priority: finite(priority)?,
            weight: finite(weight)?,
        }))
    }
}

pub(super) fn sense_of(word: Field) -> Option<Sense> {
    if is_among(word, "MAX MAXIMIZE MAXIMISE") {
        Some(Sense::Maximize)
    } else {
        is_among(word, "MIN MINIMIZE MINIMISE").then_some(Sense::Minimize)
    }
}

/// PuLP gives the sense only as a comment, such as `*SENSE:Maximize`.
pub(super) fn sense_in_comment(line: &[u8]) -> Option<Sense> {
    const START: &str = "*SENSE:";
    let (start, word) = line.split_at_checked(START.len())?;
    sense_of(word.trim_ascii()).filter(|_| is(start, START))
}

impl MpsReader<'_> {
    /// The row that `OBJNAME` names, or else the first `N` row of the highest priority.
    pub(super) fn objective(&self) -> Result<Option<u32>> {
        let Some(name) = self.objective_name else {
            return Ok(self.leading_objective);
        };
        let row = self
            .row_numbers
            .get(name)
            .filter(|&row| self.rows[row as usize].kind == b'N');
        row.map(Some)
            .ok_or_else(|| error!(File, "OBJNAME is {}, which is no N row", show(name)))
    }

    /// Takes note of an `N` row, which is the last row so far.
    pub(super) fn add_free_row(&mut self) {
        let new = self.rows.len() as u32 - 1;
        let priority = |row: u32| self.rows[row as usize].rank.map(|rank| rank.priority);
        let leads = self
            .leading_objective
            .is_none_or(|old| priority(new) > priority(old));
        if leads {
            self.leading_objective = Some(new);
        }
    }

    /// The sense of each row that the file itself makes an objective.
    pub(super) fn senses(&mut self, objective: Option<u32>) -> Vec<Option<Sense>> {
        if self.sense.is_none() && self.commented_sense == Some(Sense::Maximize) {
            self.warnings.add(format_args!(
                "the objective is maximised, as PuLP's comment *SENSE says; other readers ignore that, and minimise"
            ));
        }
        let sense = self.sense.or(self.commented_sense).unwrap_or_default();
        let opposite = match sense {
            Sense::Minimize => Sense::Maximize,
            Sense::Maximize => Sense::Minimize,
        };
        let mut senses = Vec::with_capacity(self.rows.len());
        for (number, row) in (0..).zip(&self.rows) {
            senses.push(match row.rank {
                // All objectives share one sense, so a negative weight is how one gets the other.
                Some(rank) if rank.weight < 0.0 => Some(opposite),
                Some(_) => Some(sense),
                None => (Some(number) == objective).then_some(sense),
            });
        }
        let ranked = self.rows.iter().filter(|row| row.rank.is_some()).count();
        if let (Some(row), 2..) = (objective, ranked) {
            self.warnings.add(format_args!(
                "the priorities and tolerances of the objectives are left out: only {} is in use, and the weights \
                 apply only in the weighted sum",
                show(self.rows[row as usize].name)
            ));
        }
        senses
    }
}
