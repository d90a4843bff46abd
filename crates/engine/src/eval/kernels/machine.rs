//! Runs one step: divides it between the threads, and calls its kernel with the chosen instruction set.
//!
//! In: a step and the [`Memory`] that it fits. Out: its results in that memory. Every thread has finished its part when
//! the call returns, so the next step may read all of them.

use std::ops::Range;

use fearless_simd::Level;
use moi_model::Result;

use super::memory::Memory;
use super::path::{VectorPath, dispatch};
use super::team::Team;
use super::watch::Probe;
use super::{blocks, linear, outer, tape};
use crate::program::{Address, Step};

/// The instructions and the threads that do the work.
pub struct Machine {
    /// `None` is the best that the processor has.
    forced_level: Option<Level>,
    pub(super) team: Team,
}

impl Machine {
    pub(super) fn new(path: VectorPath, threads: usize) -> Result<Self> {
        Ok(Self {
            forced_level: path.level()?,
            team: Team::new(threads),
        })
    }

    #[inline]
    pub(super) fn level(&self) -> Level {
        self.forced_level.unwrap_or_else(Level::new)
    }

    /// # Safety
    ///
    /// The step fits the memory, whose registers have `registers_each` places for each member of the team. That is at
    /// least the reach of the step's pass. The probes are those of this step, or none.
    #[inline(always)]
    pub(super) unsafe fn run(
        &self,
        step: &Step,
        memory: &Memory,
        registers_each: usize,
        probes: &[Probe],
    ) {
        let team = &self.team;
        match step {
            Step::Zero { to, len } => team.divide_array(*len, |part| {
                let to = memory.at(to.plus(part.start));
                to.write_bytes(0, part.len());
            }),
            Step::Set { to, values, len } => {
                team.divide_array(*len, |part| set_part(values, *to, part, memory));
            }
            Step::Copy { from, to, len } => team.divide_array(*len, |part| {
                let from = memory.at(from.plus(part.start));
                let to = memory.at(to.plus(part.start));
                to.copy_from(from, part.len());
            }),
            Step::Blocks(program) => team.divide(program.shares, |member, shares| {
                let own = memory.with_registers(member * registers_each);
                blocks::run(self.level(), program, shares, &own, probes);
            }),
            Step::Multiply(rows) => team.divide(rows.shares, |_, shares| {
                dispatch!(self.level(), |simd| {
                    linear::multiply(simd, rows, shares, memory)
                });
            }),
            Step::MultiplyTransposed(rows) => team.divide(rows.shares, |_, shares| {
                dispatch!(self.level(), |simd| {
                    linear::multiply_transposed(simd, rows, shares, memory)
                });
            }),
            Step::Outer(panels) => team.divide(panels.shares(), |_, shares| {
                outer::run(self.level(), panels, shares, memory);
            }),
            Step::Tape(tape) => {
                let [workspace, output] = memory.spaces;
                tape::run(tape, workspace, output, self);
            }
        }
    }

    /// [`Machine::run`] for the slower ways of running, which need no copy of it each.
    ///
    /// # Safety
    ///
    /// As for that.
    #[inline(never)]
    pub(super) unsafe fn run_apart(
        &self,
        step: &Step,
        memory: &Memory,
        registers_each: usize,
        probes: &[Probe],
    ) {
        self.run(step, memory, registers_each, probes);
    }
}

/// Sets place `i` from `to` on to `values[i % values.len()]`, for each `i` of the part.
///
/// # Safety
///
/// Those places are inside their array, and no other thread uses them.
#[inline(always)]
unsafe fn set_part(values: &[f64], to: Address, mut part: Range<usize>, memory: &Memory) {
    while !part.is_empty() {
        // A small step copies its values once, and cannot afford the division.
        let first = match part.start {
            0 => 0,
            start => start % values.len(),
        };
        let values = &values[first..];
        let count = values.len().min(part.len());
        let to = memory.at(to.plus(part.start));
        to.copy_from(values.as_ptr(), count);
        part.start += values.len();
    }
}

#[cfg(test)]
mod tests {
    use super::super::team::MIN_SHARED_ARRAY;
    use super::super::testing::{assert_output, numbers};
    use super::*;
    use crate::testing::steps::{out, work};

    /// One length that a single thread handles, and one that is divided.
    const LENGTHS: [usize; 2] = [11, MIN_SHARED_ARRAY + 11];

    /// The step must set `len` places from `out[1]` on, and leave their neighbours alone.
    fn assert_sets(step: Step, len: usize, expected: impl Fn(usize) -> f64) {
        let before = vec![-1.0; len + 2];
        let mut after = before.clone();
        after[1..=len].copy_from_slice(&numbers(len, expected));
        let workspace = numbers(len + 2, |at| at as f64);
        assert_output(vec![step], &workspace, &before, &after);
    }

    #[test]
    fn zero_clears_its_places_and_no_others() {
        for len in LENGTHS {
            assert_sets(Step::Zero { to: out(1), len }, len, |_| 0.0);
        }
    }

    #[test]
    fn set_repeats_its_values_across_the_threads_parts() {
        for len in LENGTHS {
            let step = Step::Set {
                to: out(1),
                values: numbers(7, |at| at as f64),
                len,
            };
            assert_sets(step, len, |at| (at % 7) as f64);
        }
    }

    #[test]
    fn copy_moves_numbers_between_the_spaces() {
        for len in LENGTHS {
            let step = Step::Copy {
                from: work(2),
                to: out(1),
                len,
            };
            assert_sets(step, len, |at| (at + 2) as f64);
        }
    }
}
