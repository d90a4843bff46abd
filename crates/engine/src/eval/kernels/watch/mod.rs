//! Runs a pass on doubles, and bounds what its underflows can have done to the results.
//!
//! In and out: as for the plain kernels, with the same bits. Most underflows are harmless, as in the tail of a Gaussian:
//! the error is at most one *unit*, the smallest double, and nothing multiplies it by enough to matter. So after each
//! step, the errors of its inputs are carried through its operations, with the largest and smallest magnitudes that
//! were seen in them. An error that is below the last digit of its value is dropped, as rounding would swamp it.
//!
//! The bound is crude, as it holds for all terms of a step at once. Where it fails, the careful run takes over.

mod blocks;
mod bound;
mod matrices;

use std::ops::Range;

use moi_model::Result;
use moi_model::memory::reserve;
use moi_model::op::power_of_two;
use rustc_hash::FxHashMap;

use super::flags::RangeFlags;
use super::machine::Machine;
use super::memory::Memory;
use crate::program::{Address, Code, Pass, Space, Step, Tape};
pub use blocks::Probe;
use blocks::ProgramWatch;
use bound::Observed;
use matrices::MatrixWatch;

/// So many units are 1e-272. A result may be off by that much.
const TOLERATED_UNITS: f64 = power_of_two(170);

/// What is known of the errors at the current point.
#[derive(Default)]
struct Errors {
    /// For each place of the workspace, 0 for no error, or else k for at most 2ᵏ⁻¹ units. The highest means no bound.
    levels: Vec<u8>,
    /// Whether any level is above 0.
    are_any: bool,
    /// In units, for every place of the current call's output.
    of_output: f64,
}

#[derive(Default)]
pub struct Watch {
    errors: Errors,
    /// Whether the current call has overflowed, so that its other steps need not run.
    has_overflowed: bool,
    /// By the address of the vector program, which lives as long as the workspace's plan.
    programs: FxHashMap<usize, ProgramWatch>,
    /// The same for the steps of linear algebra.
    matrices: FxHashMap<usize, MatrixWatch>,
}

impl Watch {
    pub fn begin(&mut self) {
        if self.errors.are_any {
            self.errors.levels.fill(0);
        }
        self.errors.are_any = false;
    }

    /// Ends a call, and returns whether its results can stand.
    pub fn accepts(&mut self, output: &[f64]) -> bool {
        let units = std::mem::take(&mut self.errors.of_output);
        let has_overflowed = std::mem::take(&mut self.has_overflowed);
        let is_small =
            || units <= TOLERATED_UNITS || Observed::of(output).with_error(units).units == 0.0;
        let is_accepted = !has_overflowed && is_small();
        if !is_accepted {
            self.programs.values_mut().for_each(ProgramWatch::forget);
        }
        is_accepted
    }

    /// Returns whether anything underflowed. After an overflow, the call is not accepted.
    ///
    /// # Safety
    ///
    /// The steps of the pass fit the memory, which has registers for each member of the team.
    pub unsafe fn run(&mut self, pass: &Pass, memory: Memory, machine: &Machine) -> Result<bool> {
        if self.has_overflowed {
            return Ok(false);
        }
        let reach = pass.reach();
        let errors = &mut self.errors;
        if errors.levels.len() < reach.workspace {
            let more = reach.workspace - errors.levels.len();
            reserve(&mut errors.levels, more)?;
            errors.levels.resize(reach.workspace, 0);
        }
        let mut has_underflowed = false;
        for step in pass.steps() {
            let mut program_watch = None;
            if let Step::Blocks(program) = step {
                let entry = self.programs.entry(std::ptr::from_ref(program).addr());
                program_watch = Some(entry.or_insert_with(|| ProgramWatch::new(program)));
            }
            let probes = program_watch
                .as_ref()
                .map_or(&[][..], |watch| watch.probes());
            RangeFlags::take();
            machine.run_apart(step, &memory, reach.registers, probes);
            let flags = RangeFlags::take();
            if flags.has(RangeFlags::OVERFLOW) {
                self.has_overflowed = true;
                break;
            }
            has_underflowed |= flags.any();
            if !flags.any() && !errors.are_any {
                continue;
            }

            // No step runs while this slice lives.
            let values =
                std::slice::from_raw_parts(memory.start_of(Space::Workspace), reach.workspace);
            let own = if flags.any() { 1.0 } else { 0.0 };
            match (step, program_watch) {
                (Step::Zero { to, len } | Step::Set { to, len, .. }, _) => {
                    errors.set(*to, *len, 0.0)
                }
                (Step::Copy { from, to, len }, _) => {
                    errors.set(*to, *len, errors.largest(span(*from, *len)))
                }
                (Step::Tape(tape), _) => errors.follow_tape(tape, values, own),
                (Step::Multiply(_) | Step::MultiplyTransposed(_) | Step::Outer(_), _) => {
                    let watch = self.matrices.entry(std::ptr::from_ref(step).addr());
                    watch
                        .or_insert_with(|| MatrixWatch::new(step))
                        .follow(errors, values, own);
                }
                (Step::Blocks(_), watch) => {
                    watch.expect("it was just made").follow(errors, values, own)
                }
            }
        }
        Ok(has_underflowed)
    }
}

/// The offsets of an array in the workspace.
fn span(start: Address, len: usize) -> Range<usize> {
    start.offset()..start.offset() + len
}

#[inline]
fn level_of(units: f64) -> u8 {
    if units == 0.0 {
        0
    } else if units <= 1.0 {
        1
    } else if units <= power_of_two(i32::from(u8::MAX) - 2) {
        // The exponent of the next power of two.
        ((units.next_down().to_bits() >> 52) - 1021) as u8
    } else {
        u8::MAX
    }
}

#[inline]
fn units_of(level: u8) -> f64 {
    match level {
        0 => 0.0,
        u8::MAX => f64::INFINITY,
        _ => power_of_two(i32::from(level) - 1),
    }
}

impl Errors {
    fn largest(&self, offsets: Range<usize>) -> f64 {
        units_of(self.levels[offsets].iter().copied().fold(0, u8::max))
    }

    /// A step has overwritten these places.
    #[inline]
    fn set(&mut self, start: Address, len: usize, units: f64) {
        match start.space() {
            Space::Output => self.of_output += units,
            Space::Workspace => {
                match &mut self.levels[span(start, len)] {
                    [only] => *only = level_of(units),
                    levels => levels.fill(level_of(units)),
                }
                self.are_any |= units != 0.0;
            }
        }
    }

    /// A step has added to some of these places.
    fn add(&mut self, start: Address, len: usize, units: f64) {
        match start.space() {
            _ if units == 0.0 => {}
            Space::Output => self.of_output += units,
            Space::Workspace => self.set(start, len, units + self.largest(span(start, len))),
        }
    }

    /// `own` is the error that one operation may have made.
    fn follow_tape(&mut self, tape: &Tape, values: &[f64], own: f64) {
        for scalar in tape.operations() {
            let to = scalar.target();
            let [a, b, c] = scalar.from;
            let levels = [
                self.levels[a as usize],
                self.levels[b as usize],
                self.levels[c as usize],
            ];
            // A sum may still change, but what counts is whether the error is small beside its last value.
            let result = if to.space() == Space::Workspace {
                values[to.offset()]
            } else {
                0.0
            };
            let mut units = 0.0;
            let may_have_underflowed =
                own != 0.0 && (!result.is_normal() || scalar.code == Code::MulMul);
            if levels != [0; 3] || may_have_underflowed {
                let argument = |side: usize| {
                    Observed::of_one(values[scalar.from[side] as usize])
                        .with_error(units_of(levels[side]))
                };
                let arguments = [argument(0), argument(1), argument(2)];
                units =
                    Observed::result(scalar.code, arguments, Some(Observed::of_one(result)), own)
                        .units;
            }
            self.set(to, scalar.code.results(), units);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_rounds_an_error_up_to_a_power_of_two() {
        let rounded = [0.0, 0.3, 1.0, 1.5, 2.0, 1000.0, 1e80, f64::NAN]
            .map(|units| units_of(level_of(units)));
        assert_eq!(
            rounded,
            [
                0.0,
                1.0,
                1.0,
                2.0,
                2.0,
                1024.0,
                f64::INFINITY,
                f64::INFINITY
            ]
        );
    }
}
