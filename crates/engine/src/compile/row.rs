//! Programs for one row at a time.
//!
//! In: the layers of one side. Out: for each shape, scalar code that serves any one of its terms; and for each sum,
//! which terms are its own. The programs work in a small workspace of their own.

use std::ops::Range;

use moi_model::Result;
use moi_model::limits::Limits;
use moi_model::memory::check_room;

use super::check::expect_valid;
use super::emit::{Emitter, Layout};
use super::group::Group;
use super::split::Layer;
use crate::program::{Address, Pass, Validator};

/// The symbols and the two tapes of one line of a shape.
const BYTES_PER_LINE: usize = 400;
/// Even an empty program takes as much memory as this many lines.
const LINES_OF_OVERHEAD: usize = 8;

pub struct TermProgram {
    /// Where the caller puts the term's inputs, and its constants after them.
    pub arguments: Address,
    /// Adds the term's value to the output.
    pub value: Pass,
    /// Adds to the output the term's value, and after it the partial for each input.
    pub gradient: Pass,
}

/// Consecutive terms of one group.
pub struct TermRange {
    pub group: usize,
    pub terms: Range<usize>,
}

pub struct RowPlan {
    /// By layer and group.
    pub programs: Vec<Vec<TermProgram>>,
    /// Where the `ranges` of each sum begin.
    starts: Vec<usize>,
    ranges: Vec<TermRange>,
}

impl RowPlan {
    pub fn new(layers: &[Layer], marks_ties: bool) -> Result<Self> {
        let groups = layers.iter().flat_map(|layer| &layer.groups);
        let lines = groups.map(|group| LINES_OF_OVERHEAD + group.formula.lines.len());
        check_room(lines.sum(), BYTES_PER_LINE)?;

        let layout = Layout::new(0, Limits::default()).marking_ties(marks_ties);
        let mut validator = Validator::default();
        let mut programs = Vec::new();
        let mut ranges_with_sums = Vec::new();
        for layer in layers {
            let mut of_layer = Vec::with_capacity(layer.groups.len());
            for (number, group) in layer.groups.iter().enumerate() {
                let program = TermProgram::new(group, &layout)?;
                if cfg!(debug_assertions) {
                    program.validate(group, &mut validator)?;
                }
                of_layer.push(program);

                let mut terms = 0..0;
                for same_row in group.rows.chunk_by(|a, b| a == b) {
                    terms = terms.end..terms.end + same_row.len();
                    let sum = layer.first + same_row[0] as usize;
                    let range = TermRange {
                        group: number,
                        terms: terms.clone(),
                    };
                    ranges_with_sums.push((sum, range));
                }
            }
            programs.push(of_layer);
        }

        ranges_with_sums.sort_by_key(|&(sum, _)| sum);
        let sum_count: usize = layers.iter().map(Layer::len).sum();
        let start_of = |sum| ranges_with_sums.partition_point(|&(other, _)| other < sum);
        Ok(Self {
            programs,
            starts: (0..=sum_count).map(start_of).collect(),
            ranges: ranges_with_sums
                .into_iter()
                .map(|(_, range)| range)
                .collect(),
        })
    }

    pub fn terms(&self, sum: usize) -> &[TermRange] {
        &self.ranges[self.starts[sum]..self.starts[sum + 1]]
    }
}

impl TermProgram {
    fn new(group: &Group, layout: &Layout) -> Result<Self> {
        let arguments = layout.reserve(group.formula.first_line())?;
        let pass = |with_gradient| {
            let mut emitter = Emitter::new(layout);
            emitter.any_term(group, arguments, with_gradient)?;
            emitter.finish()
        };
        Ok(Self {
            arguments,
            value: pass(false)?,
            gradient: pass(true)?,
        })
    }

    fn validate(&self, group: &Group, validator: &mut Validator) -> Result<()> {
        for (pass, output_len) in [(&self.value, 1), (&self.gradient, 1 + group.formula.inputs)] {
            validator.restart();
            validator.assume_written(self.arguments, group.formula.first_line())?;
            validator.assume_written(Address::OUTPUT, output_len)?;
            expect_valid(validator, pass, output_len)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::compile::Side;
    use crate::testing::{plan_of, written};

    #[test]
    fn rows_share_the_program_of_a_shape_and_know_their_own_terms() {
        let plan = plan_of(&written(3, "0", &["sin(x0)", "x1", "exp(x1)", "sin(x2)"]));
        let row_plan = plan.row_plan(Side::Constraints).unwrap();
        assert_eq!(row_plan.programs[0].len(), 2);
        let terms = |row| {
            let ranges = row_plan.terms(row).iter();
            ranges
                .map(|range| (range.group, range.terms.start))
                .collect::<Vec<_>>()
        };
        assert_eq!(
            [0, 1, 2, 3].map(terms),
            [vec![(0, 0)], vec![], vec![(1, 0)], vec![(0, 1)]]
        );
    }
}
