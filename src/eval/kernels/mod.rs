//! Runs passes. This is the engine's only `unsafe` code.
//!
//! [`Workspace::run`] checks a pass's reach against the arrays once. Every function here that is `unsafe` has
//! the same contract: its step is part of a pass that has passed this check for its [`Memory`].

#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod blocks;
mod linear;
mod math;
mod outer;
mod path;
mod tape;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
pub use path::VectorPath;

use crate::error::{Result, ensure};
use crate::program::{Address, LANES, Pass, Step};

/// Numbers that start on a cache line, so that no vector straddles two.
#[derive(Default)]
struct Aligned(Vec<Line>);

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([f64; LANES]);

impl Aligned {
    fn grow(&mut self, len: usize) -> Result<()> {
        let lines = len.div_ceil(LANES).max(self.0.len());
        ensure!(self.0.try_reserve(lines - self.0.len()).is_ok(), Limit, "there is not enough memory to evaluate");
        // Spare lanes compute with what they find, and 1 is in the domain of nearly every function.
        self.0.resize(lines, Line([1.0; LANES]));
        Ok(())
    }

    #[inline]
    fn numbers(&mut self) -> &mut [f64] {
        // SAFETY: a `Line` is `LANES` numbers without padding.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), self.0.len() * LANES) }
    }
}

/// The memory that passes work in.
pub struct Workspace {
    numbers: Aligned,
    registers: Aligned,
    level: Level,
}

impl Workspace {
    pub fn new(path: VectorPath, len: usize) -> Result<Self> {
        let mut numbers = Aligned::default();
        numbers.grow(len)?;
        Ok(Self { numbers, registers: Aligned::default(), level: path.level()? })
    }

    /// Makes ready for a pass.
    pub fn adopt(&mut self, pass: &Pass) -> Result<()> {
        self.numbers.grow(pass.reach().spaces[0])?;
        self.registers.grow(pass.reach().registers)?;
        for (start, values) in &pass.presets {
            self.slice(*start, values.len()).copy_from_slice(values);
        }
        Ok(())
    }

    pub fn reserve(&mut self, start: Address, len: usize) -> Result<()> {
        self.numbers.grow(start.offset() + len)
    }

    #[inline]
    pub fn slice(&mut self, start: Address, len: usize) -> &mut [f64] {
        &mut self.numbers.numbers()[start.offset()..][..len]
    }

    /// Copies `values` to `start`, and returns whether that changed a bit.
    #[inline]
    pub fn update(&mut self, start: Address, values: &[f64]) -> bool {
        #[inline(always)]
        fn differ(a: &[f64], b: &[f64]) -> bool {
            a.iter().zip(b).fold(0, |bits, (a, b)| bits | (a.to_bits() ^ b.to_bits())) != 0
        }
        let (level, known) = (self.level, self.slice(start, values.len()));
        let changed = if values.len() <= LANES {
            known.iter().zip(values).any(|(a, b)| a.to_bits() != b.to_bits())
        } else {
            dispatch!(level, _ => known.chunks(256).zip(values.chunks(256)).any(|(a, b)| differ(a, b)))
        };
        if changed {
            known.copy_from_slice(values);
        }
        changed
    }

    /// Runs a pass that has been adopted.
    #[inline]
    pub fn run(&mut self, pass: &Pass, output: &mut [f64]) {
        let (numbers, registers, reach) = (self.numbers.numbers(), self.registers.numbers(), pass.reach());
        assert!(
            reach.spaces[0] <= numbers.len() && reach.spaces[1] <= output.len() && reach.registers <= registers.len()
        );
        let memory = Memory { spaces: [numbers.as_mut_ptr(), output.as_mut_ptr()], registers: registers.as_mut_ptr() };
        for step in pass.steps() {
            // SAFETY: the reach was just checked.
            unsafe { run_step(step, &memory, self.level) };
        }
    }

    #[inline]
    pub fn all_finite(&self, values: &[f64]) -> bool {
        all_finite(self.level, values)
    }

    #[inline]
    pub fn all_finite_at(&mut self, start: Address, len: usize) -> bool {
        all_finite(self.level, self.slice(start, len))
    }

    /// `to = factor · from`
    pub fn scale(&self, factor: f64, from: &[f64], to: &mut [f64]) {
        dispatch!(self.level, _ => to.iter_mut().zip(from).for_each(|(to, from)| *to = factor * from));
    }
}

#[inline]
fn all_finite(level: Level, values: &[f64]) -> bool {
    #[inline(always)]
    fn scan(values: &[f64]) -> bool {
        // Adding 1 to an exponent of all ones carries into the sign bit.
        let carried = |value: &f64| (value.to_bits() & f64::INFINITY.to_bits()) + (1 << 52);
        values.iter().map(carried).fold(0, |all, one| all | one) >> 63 == 0
    }
    if values.len() < 2 * LANES {
        values.iter().all(|value| value.is_finite())
    } else {
        dispatch!(level, _ => scan(values))
    }
}

struct Memory {
    spaces: [*mut f64; 2],
    registers: *mut f64,
}

impl Memory {
    #[inline(always)]
    unsafe fn at(&self, address: Address) -> *mut f64 {
        self.spaces[address.space()].add(address.offset())
    }

    #[inline(always)]
    unsafe fn workspace(&self, offset: u32) -> *mut f64 {
        self.spaces[0].add(offset as usize)
    }
}

#[inline(always)]
unsafe fn run_step(step: &Step, memory: &Memory, level: Level) {
    match step {
        Step::Zero { to, len } => memory.at(*to).write_bytes(0, *len),
        Step::Set { to, values } => memory.at(*to).copy_from(values.as_ptr(), values.len()),
        Step::Copy { from, to, len } => memory.at(*to).copy_from(memory.at(*from), *len),
        Step::Tape(tape) => tape::run(tape, memory, level),
        Step::Additions(additions) => linear::add(additions, memory),
        _ => run_vector_step(step, memory, level),
    }
}

#[inline(never)]
unsafe fn run_vector_step(step: &Step, memory: &Memory, level: Level) {
    match step {
        Step::Blocks(blocks) => dispatch!(level, simd => blocks::run(simd, blocks, memory)),
        Step::Multiply(rows) => dispatch!(level, simd => linear::multiply(simd, rows, memory)),
        Step::MultiplyTransposed(rows) => dispatch!(level, simd => linear::multiply_transposed(simd, rows, memory)),
        Step::Outer(panels) => dispatch!(level, simd => outer::run(simd, panels, memory)),
        _ => unreachable!("`run_step` runs the scalar steps"),
    }
}

#[inline(always)]
unsafe fn load<S: Simd>(simd: S, from: *const f64) -> f64x8<S> {
    f64x8::load_array_ref(simd, &*from.cast::<[f64; LANES]>())
}

#[inline(always)]
unsafe fn store<S: Simd>(vector: f64x8<S>, to: *mut f64) {
    vector.store_array(&mut *to.cast::<[f64; LANES]>());
}
