//! How far the steps of a pass reach.
//!
//! In: steps. Out: the least lengths of the workspace, the output and a thread's registers that keep the steps inside
//! them. This runs in every build, as the kernels' safety rests on it. A step that no length could make safe is a fault
//! of the compiler, and panics here.

use super::{
    Address, AddressColumn, Blocks, Instruction, LANES, LaneSource, Lanes, Panels, Preset,
    RECORD_LENGTHS, Routine, Run, Space, Step, Stretch,
};

#[derive(Debug, Default, PartialEq)]
pub struct Reach {
    pub workspace: usize,
    pub output: usize,
    pub registers: usize,
}

impl Reach {
    pub(super) fn of(steps: &[Step], presets: &[Preset]) -> Self {
        let mut reach = Self::default();
        for step in steps {
            reach.cover_step(step);
        }
        for preset in presets {
            reach.cover(preset.start, preset.values.len());
        }
        reach
    }

    fn cover(&mut self, start: Address, len: usize) {
        self.cover_up_to(start.space(), start.offset() + len);
    }

    fn cover_up_to(&mut self, space: Space, end: usize) {
        let reach = match space {
            Space::Workspace => &mut self.workspace,
            Space::Output => &mut self.output,
        };
        *reach = end.max(*reach);
    }

    fn cover_workspace(&mut self, offset: u32, len: usize) {
        self.cover_up_to(Space::Workspace, offset as usize + len);
    }

    fn cover_step(&mut self, step: &Step) {
        match step {
            Step::Zero { to, len } | Step::Set { to, len, .. } => self.cover(*to, *len),
            Step::Copy { from, to, len } => {
                self.cover(*from, *len);
                self.cover(*to, *len);
            }
            Step::Blocks(blocks) => self.cover_blocks(blocks),
            Step::Tape(tape) => {
                for scalar in tape.operations() {
                    let [a, b, c] = scalar.from;
                    self.cover_workspace(a.max(b).max(c), 1);
                    self.cover(scalar.target(), scalar.code.results());
                }
            }
            Step::Multiply(long) | Step::MultiplyTransposed(long) => {
                for &(single, stretch) in &long.rows {
                    self.cover(single, 1);
                    self.cover_stretch(stretch, &long.offsets);
                }
            }
            Step::Outer(panels) => self.cover_panels(panels),
        }
    }

    fn cover_stretch(&mut self, stretch: Stretch, list: &[u32]) {
        self.cover(stretch.start, stretch.span(list));
    }

    fn cover_blocks(&mut self, blocks: &Blocks) {
        for &(from, register) in &blocks.uniforms {
            self.cover(from, 1);
            self.registers = self.registers.max(register as usize + blocks.width);
        }
        for instruction in &blocks.instructions {
            match instruction {
                Instruction::Prefetch(_) => {}
                Instruction::Gather { from, to } => {
                    self.cover_column(from, 1, blocks.width);
                    self.cover_result(*to, blocks);
                }
                Instruction::Compute {
                    code,
                    routine,
                    from,
                    to,
                } => {
                    assert!(
                        *routine == Routine::of(*code, *from),
                        "a code has another's routine"
                    );
                    for &lanes in from {
                        match lanes.source {
                            LaneSource::Single => self.cover_workspace(lanes.offset, 1),
                            _ => self.cover_lanes(lanes, blocks),
                        }
                    }
                    for &lanes in to {
                        self.cover_result(lanes, blocks);
                    }
                }
                Instruction::Scatter { from, to, .. } => {
                    assert!(
                        RECORD_LENGTHS.contains(&from.len()),
                        "a record has no kernel"
                    );
                    for addend in from {
                        self.cover_lanes(addend.lanes, blocks);
                    }
                    self.cover_column(to, from.len(), blocks.width);
                }
            }
        }
    }

    fn cover_result(&mut self, lanes: Lanes, blocks: &Blocks) {
        let is_constant = lanes.source == LaneSource::Constants;
        assert!(!is_constant, "a step writes to its constants");
        self.cover_lanes(lanes, blocks);
    }

    fn cover_lanes(&mut self, lanes: Lanes, blocks: &Blocks) {
        let with_spare_lanes = blocks.terms.next_multiple_of(LANES);
        let offset = lanes.offset as usize;
        match lanes.source {
            LaneSource::Registers => self.registers = self.registers.max(offset + blocks.width),
            LaneSource::Workspace => self.cover_workspace(lanes.offset, with_spare_lanes),
            LaneSource::Constants => assert!(
                offset + with_spare_lanes <= blocks.constants.len(),
                "a step reads past its constants"
            ),
            LaneSource::Single => panic!("a single number is taken for lanes"),
        }
    }

    /// Each address begins a record of `len` places.
    fn cover_column(&mut self, column: &AddressColumn, len: usize, width: usize) {
        match column {
            AddressColumn::Runs { runs, .. } => {
                runs.iter().for_each(|&run| self.cover_run(run, len))
            }
            AddressColumn::Table(addresses) => {
                for block in addresses.chunks(width) {
                    let offsets = block.iter().map(|address| address.offset() as u32);
                    let highest = offsets.fold(0, u32::max);
                    self.cover_up_to(block[0].space(), highest as usize + len);
                }
            }
        }
    }

    fn cover_run(&mut self, run: Run, len: usize) {
        let first = run.start.offset() as i64;
        let last = first + i64::from(run.step) * (i64::from(run.len) - 1);
        assert!(last >= 0, "a step runs backwards out of its array");
        self.cover_up_to(run.start.space(), first.max(last) as usize + len);
    }

    fn cover_panels(&mut self, panels: &Panels) {
        self.cover(Address::OUTPUT, panels.cleared);
        for (products, lines) in panels.each() {
            let [left_len, right_len] = Panels::vector_lengths(lines);
            for &(_, stretch) in lines {
                self.cover_stretch(stretch, &panels.offsets);
            }
            for product in products {
                self.cover_workspace(product.left, left_len);
                self.cover_workspace(product.right, right_len.next_multiple_of(LANES));
                self.cover_workspace(product.scale, 1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::steps::{
        gather_run, program, register, scatter_run, work, workspace_lanes,
    };

    fn reach_of_gather(first: usize, step: i32) -> Reach {
        let gather = gather_run(work(first), step, 5, register(0));
        Reach::of(&[Step::Blocks(program(5, vec![gather]))], &[])
    }

    #[test]
    fn a_run_reaches_its_higher_end() {
        assert_eq!(reach_of_gather(10, 3).workspace, 23);
        assert_eq!(reach_of_gather(12, -3).workspace, 13);
    }

    #[test]
    #[should_panic(expected = "backwards out of its array")]
    fn a_run_may_not_start_before_its_array() {
        reach_of_gather(11, -3);
    }

    #[test]
    fn spare_lanes_count_in_the_workspace_but_are_never_scattered() {
        let scatter = scatter_run(workspace_lanes(3), Address::OUTPUT, 1, 9);
        let reach = Reach::of(&[Step::Blocks(program(9, vec![scatter]))], &[]);
        assert_eq!((reach.workspace, reach.output), (3 + 16, 9));
    }
}
