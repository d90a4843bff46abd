//! Estimates of how long a pass takes.
//!
//! The unit is one lane of a simple vector instruction, about a tenth of a nanosecond. The estimates choose between two
//! ways to the same result, so they need only be right within a factor of two. They never depend on a clock.

use moi_model::op::Op;

use super::{AddressColumn, Blocks, Code, Instruction, LongRows, Pass, ScalarKind, Step, Stretch};

/// Starting a step, and starting an instruction for one block or a loop for one row.
const STEP: usize = 100;
const START: usize = 40;
/// A number that is moved in a vector loop, and one that is moved by itself.
const STREAMED: usize = 2;
const SCATTERED: usize = 6;
const DIVISION: usize = 4;
const FUNCTION: usize = 20;
const TAPE_OPERATION: usize = 8;
const TAPE_CALL: usize = 80;

impl Pass {
    pub fn work(&self) -> usize {
        self.steps().iter().map(|step| STEP + step.work()).sum()
    }

    /// Whether a result that is not finite always raises one of the processor's flags, if the inputs are finite.
    pub fn flags_all_faults(&self) -> bool {
        let are_finite = |values: &[f64]| {
            values
                .iter()
                .fold(true, |all, value| all & value.is_finite())
        };
        let is_trusted = |instruction: &Instruction| match instruction {
            Instruction::Compute { code, .. } => code.flags_its_faults(),
            Instruction::Scatter { from, .. } => {
                from.iter().all(|addend| addend.factor.is_finite())
            }
            _ => true,
        };
        self.presets.iter().all(|preset| are_finite(&preset.values))
            && self.steps().iter().all(|step| match step {
                Step::Set { values, .. } => are_finite(values),
                Step::Blocks(blocks) => {
                    are_finite(&blocks.constants) && blocks.instructions.iter().all(is_trusted)
                }
                Step::Tape(tape) => tape
                    .operations()
                    .iter()
                    .all(|scalar| scalar.code.flags_its_faults()),
                Step::Multiply(long) | Step::MultiplyTransposed(long) => are_finite(&long.values),
                Step::Zero { .. } | Step::Copy { .. } | Step::Outer(_) => true,
            })
    }
}

impl Step {
    fn work(&self) -> usize {
        match self {
            Step::Zero { len, .. } => *len,
            Step::Set { len, .. } | Step::Copy { len, .. } => STREAMED * len,
            Step::Blocks(blocks) => of_blocks(blocks),
            Step::Tape(tape) => {
                let operations = tape.operations().iter();
                operations
                    .map(|scalar| {
                        if scalar.kind == ScalarKind::Call {
                            TAPE_CALL
                        } else {
                            TAPE_OPERATION
                        }
                    })
                    .sum()
            }
            Step::Multiply(LongRows { rows, .. })
            | Step::MultiplyTransposed(LongRows { rows, .. }) => {
                rows.iter().map(|&(_, stretch)| of_stretch(stretch)).sum()
            }
            Step::Outer(panels) => {
                let of_line = |depth: usize, stretch: Stretch| {
                    of_stretch(stretch) + depth * (stretch.len as usize + SCATTERED)
                };
                let of_panels = panels.each().map(|(products, lines)| -> usize {
                    lines
                        .iter()
                        .map(|&(_, stretch)| of_line(products.len(), stretch))
                        .sum()
                });
                panels.cleared + of_panels.sum::<usize>()
            }
        }
    }
}

fn of_stretch(stretch: Stretch) -> usize {
    let each = if stretch.listed.is_some() {
        SCATTERED
    } else {
        STREAMED
    };
    START + each * stretch.len as usize
}

fn of_blocks(blocks: &Blocks) -> usize {
    let of_column = |column: &AddressColumn| match column {
        AddressColumn::Runs { runs, .. } if matches!(runs[0].step, 0 | 1) => STREAMED,
        _ => SCATTERED,
    };
    let of_lane = |instruction: &Instruction| match instruction {
        Instruction::Prefetch(_) => 0,
        Instruction::Gather { from, .. } => of_column(from),
        Instruction::Scatter { from, to, .. } => of_column(to) + STREAMED * (from.len() - 1),
        Instruction::Compute {
            code: Code::Op(Op::Div | Op::Sqrt) | Code::LowerPower,
            ..
        } => DIVISION,
        Instruction::Compute { code, .. } if code.is_costly() => FUNCTION,
        Instruction::Compute { .. } => 1,
    };
    let starts = START * blocks.terms.div_ceil(blocks.width);
    blocks
        .instructions
        .iter()
        .map(|instruction| starts + blocks.terms * of_lane(instruction))
        .sum()
}

#[cfg(test)]
mod tests {
    use crate::compile::{Side, Task};
    use crate::testing::{list, plan_of, written};

    #[test]
    fn work_grows_with_the_terms_and_with_their_cost() {
        let work = |count, function: &str| {
            let plan = plan_of(&written(
                count,
                &list(count, "+", |i| format!("{function}(x{i})")),
                &[],
            ));
            plan.pass(Side::Objective, Task::Values).unwrap().work()
        };
        assert!(
            work(2000, "abs") > 5 * work(200, "abs") && work(200, "exp") > 3 * work(200, "abs")
        );
    }

    #[test]
    fn an_infinite_constant_or_a_special_function_may_fail_without_a_flag() {
        let is_trusted = |formula| {
            let plan = plan_of(&written(1, formula, &[]));
            plan.pass(Side::Objective, Task::Values)
                .unwrap()
                .flags_all_faults()
        };
        assert_eq!(
            ["log(x0)", "sin(x0 + 1/0)", "gamma(x0)"].map(is_trusted),
            [true, false, false]
        );
    }
}
