//! The kernels, which run passes. This is the engine's only `unsafe` code.
//!
//! In: a [`Pass`], a [`Workspace`] that has adopted it, and the caller's output array. Out: the numbers that the
//! pass's steps leave in those two arrays. For one vector path, they have the same bits on any number of threads.
//!
//! | Module | Job |
//! |---|---|
//! | [`machine`] | Divides each step between the threads, and calls its kernel |
//! | [`blocks`] | Vector programs. Their instructions are in [`gather_scatter`], [`records`] and [`compute`] |
//! | [`tape`] | Operations on single numbers |
//! | [`elementary`], [`math`] | Elementary functions of vectors, for both of those |
//! | [`linear`], [`outer`] | Products with constant matrices, and sums of outer products |
//! | [`arrays`], [`symmetric`] | Copying and scanning whole arrays, and a product with the Hessian, outside any pass |
//! | [`aligned`], [`memory`] | The arrays, and the raw pointers to them that a step works through |
//! | [`flags`], [`watch`], [`careful`] | Noticing overflow and underflow, and two ways to run a pass that has them |
//! | [`path`], [`team`] | The instruction set, and the threads |
//!
//! # Safety
//!
//! The kernels do no bounds checks and take no locks. They rely on the three rules of [`crate::program`], and on
//! [`Workspace::run`], which checks a pass's reach against the arrays once. In the `# Safety` sections here, a step
//! *fits* a [`Memory`] if:
//!
//! - it belongs to a pass that keeps the three rules;
//! - the workspace, the output and the registers are at least as long as the reach of that pass;
//! - nothing else uses them meanwhile, except other shares of the same step, with other registers.
//!
//! # Inlining
//!
//! A function gets the instructions of a vector path only by being inlined into [`path::dispatch`]. So each function
//! that is generic over `Simd` is `#[inline(always)]`, and is compiled once for each path. Scalar loops are
//! `#[inline(never)]`, and are compiled once in all.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod aligned;
mod arrays;
mod blocks;
mod careful;
mod compute;
mod elementary;
mod flags;
mod gather_scatter;
mod linear;
mod machine;
mod math;
mod memory;
mod outer;
mod path;
mod records;
mod symmetric;
mod tape;
mod team;
#[cfg(test)]
mod testing;
mod watch;

pub use aligned::Aligned;
pub use flags::RangeFlags;
pub use machine::Machine;
pub use path::{VectorPath, has_fused_multiply_add};

use moi_model::Result;

use crate::program::{Address, Pass, Preset, Step};
use careful::{Shadows, is_marker};
use memory::Memory;
use watch::Watch;

/// The memory that passes work in, and the machine that runs them. Each evaluator has its own.
pub struct Workspace {
    /// The places that workspace addresses refer to. They keep their values from pass to pass.
    pub numbers: Aligned,
    pub machine: Machine,
    /// The registers of vector programs: a set for each member of the team, one after the other.
    registers: Aligned,
    watch: Watch,
    shadows: Shadows,
}

impl Workspace {
    /// Fails if the processor does not have the path.
    pub fn new(path: VectorPath, threads: usize) -> Result<Self> {
        Machine::new(path, threads).map(Self::on)
    }

    fn on(machine: Machine) -> Self {
        Self {
            numbers: Aligned::default(),
            machine,
            registers: Aligned::default(),
            watch: Watch::default(),
            shadows: Shadows::default(),
        }
    }

    /// Makes room for a pass and writes its presets, so that running it allocates nothing.
    pub fn adopt(&mut self, pass: &Pass) -> Result<()> {
        let reach = pass.reach();
        self.numbers.reserve(Address::POINT, reach.workspace)?;
        self.machine.team.has_work |= pass.is_worth_threads;
        let all_registers = reach.registers * self.machine.team.size();
        self.registers.reserve(Address::POINT, all_registers)?;
        for Preset { start, values } in &pass.presets {
            let places = self.numbers.slice(*start, values.len());
            places.copy_from_slice(values);
        }
        Ok(())
    }

    /// Runs a pass that has been adopted. Panics if the pass reaches past the workspace or the output.
    #[inline(always)]
    pub fn run(&mut self, pass: &Pass, output: &mut [f64]) {
        let numbers = self.numbers.all();
        let reach = pass.reach();
        assert!(reach.workspace <= numbers.len() && reach.output <= output.len());
        let workspace = numbers.as_mut_ptr();
        let output = output.as_mut_ptr();
        // SAFETY: both arrays are borrowed exclusively, and were just checked against the reach.
        unsafe {
            match pass.steps() {
                [] => {}
                // The pass of a small model is a single tape, which needs no registers and no team.
                [Step::Tape(tape)] => tape::run(tape, workspace, output, &self.machine),
                _ => self.run_steps(pass, workspace, output),
            }
        }
    }

    /// Like [`Workspace::run`], with a bound on what underflows do. Returns whether there were any. After an
    /// overflow, the rest of the call is skipped, and it will not be accepted.
    ///
    /// All passes at one point must be run alike, as each way has its own record of the workspace.
    pub fn run_watched(&mut self, pass: &Pass, output: &mut [f64]) -> Result<bool> {
        let memory = self.checked_memory(pass, output);
        // SAFETY: both arrays and the registers are borrowed exclusively, and were just checked against the reach.
        unsafe { self.watch.run(pass, memory, &self.machine) }
    }

    /// Like [`Workspace::run`], with a wider exponent where it is needed.
    pub fn run_carefully(&mut self, pass: &Pass, output: &mut [f64]) -> Result<()> {
        let memory = self.checked_memory(pass, output);
        // SAFETY: as above.
        unsafe { self.shadows.run(pass, memory, &self.machine) }
    }

    fn checked_memory(&mut self, pass: &Pass, output: &mut [f64]) -> Memory {
        let numbers = self.numbers.all();
        let reach = pass.reach();
        assert!(reach.workspace <= numbers.len() && reach.output <= output.len());
        let spaces = [numbers.as_mut_ptr(), output.as_mut_ptr()];
        self.memory(pass, spaces)
    }

    /// Ends a call whose passes were watched, and returns whether its output can stand.
    pub fn accepts(&mut self, output: &[f64]) -> bool {
        self.watch.accepts(output)
    }

    /// The next watched pass is the first at its point.
    pub fn begin_watching(&mut self) {
        self.watch.begin();
    }

    /// Whether a place of the workspace that holds this has a number, perhaps one beyond the range of doubles.
    pub fn is_number(stored: f64) -> bool {
        stored.is_finite() || is_marker(stored)
    }

    /// # Safety
    ///
    /// The workspace and the output are at least as long as the pass's reach, and nothing else uses them meanwhile.
    #[inline(never)]
    unsafe fn run_steps(&mut self, pass: &Pass, workspace: *mut f64, output: *mut f64) {
        let memory = self.memory(pass, [workspace, output]);
        for step in pass.steps() {
            self.machine.run(step, &memory, pass.reach().registers, &[]);
        }
    }

    /// Panics if the pass reaches past the registers.
    #[inline(always)]
    fn memory(&mut self, pass: &Pass, spaces: [*mut f64; 2]) -> Memory {
        let registers = self.registers.all();
        assert!(pass.reach().registers * self.machine.team.size() <= registers.len());
        Memory {
            spaces,
            registers: registers.as_mut_ptr(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::steps::{gather_run, out, program, register, work};

    fn workspace() -> Workspace {
        Workspace::new(VectorPath::Portable, 1).unwrap()
    }

    #[test]
    fn adopting_a_pass_writes_its_presets() {
        let preset = Preset {
            start: work(20),
            values: vec![3.0, 4.0],
        };
        let mut workspace = workspace();
        let pass = Pass::new(Vec::new(), vec![preset]);
        workspace.adopt(&pass).unwrap();
        assert_eq!(workspace.numbers.view(work(20), 2), [3.0, 4.0]);
    }

    #[test]
    #[should_panic(expected = "reach.output")]
    fn a_pass_does_not_run_on_too_short_an_output() {
        let pass = Pass::new(vec![Step::Zero { to: out(1), len: 3 }], Vec::new());
        workspace().run(&pass, &mut [0.0; 3]);
    }

    #[test]
    #[should_panic(expected = "reach.workspace")]
    fn a_pass_does_not_run_on_too_short_a_workspace() {
        let to = work(0);
        let pass = Pass::new(vec![Step::Zero { to, len: 1 }], Vec::new());
        workspace().run(&pass, &mut []);
    }

    #[test]
    #[should_panic(expected = "registers.len()")]
    fn a_pass_does_not_run_without_its_registers() {
        let gather = gather_run(work(0), 1, 8, register(0));
        let pass = Pass::new(vec![Step::Blocks(program(8, vec![gather]))], Vec::new());
        let mut workspace = workspace();
        workspace.numbers.reserve(work(0), 8).unwrap();
        workspace.run(&pass, &mut []);
    }
}
