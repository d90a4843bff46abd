//! Passes and their steps: what the compiler hands to the kernels.
//!
//! A *pass* is a list of *steps* that run in order. They work on two arrays of numbers: the *workspace*, which the
//! library owns, and the *output*, which the caller gave for the result. A large step is divided into *shares*, which
//! may run on different threads.
//!
//! The compiler makes passes, and the kernels run them without checks. So every pass must keep three rules:
//!
//! 1. Each place that it touches is inside the arrays. The pass records the highest address that it touches, its
//!    [`Reach`], and the arrays are checked against that once before it runs.
//! 2. It reads no place before something has written it.
//! 3. Within one step, no share reads or writes a place that another share writes.
//!
//! In debug builds, the [`Validator`] checks all three for every pass that is compiled.

#![forbid(unsafe_code)]

mod address;
mod blocks;
mod code;
mod describe;
mod matrices;
mod reach;
mod table;
mod tape;
mod validate;
mod work;

use std::ops::Range;

pub use address::{Address, Space};
pub use blocks::{
    Addend, AddressColumn, Blocks, Instruction, LaneSource, Lanes, RECORD_LENGTHS, Routine, Run,
};
pub use code::Code;
pub use describe::counted;
pub use matrices::{Factors, LongRows, Panels, Stretch};
pub use reach::Reach;
pub use table::{Table, to_whole_vector};
pub use tape::{Scalar, ScalarKind, Tape};
pub use validate::Validator;

/// The numbers in a vector. Kernels work on whole vectors, so the last one of an array may have *spare lanes*: up to
/// `LANES - 1` places past the array's end, whose results are thrown away.
pub const LANES: usize = 8;

/// The most terms in a block. Wider ones would save no more time in dispatching instructions.
pub const MAX_BLOCK_WIDTH: usize = 128;

/// The most shares that a step is divided into, and so the most threads that can work on it.
pub const MAX_SHARES: usize = 16;

/// The least work that is worth a share, in lanes of a simple instruction. That is some tens of microseconds.
pub const MIN_SHARE: usize = 1 << 18;

/// Filling or copying a place counts as so many lanes of a simple instruction, as it waits for memory.
const WORK_OF_A_COPY: usize = 4;

/// With fewer shares in all, a pass loses more by moving its numbers between the cores' caches than a second thread
/// gains.
const MIN_SHARES_FOR_THREADS: usize = 8;

/// The numbers of a group with this many terms are unlikely to be in the cache, so the kernels ask for them ahead.
pub const MIN_STREAMED_TERMS: usize = 1 << 15;

/// Part `part` of `parts` nearly equal parts of `len` things.
#[inline]
pub fn share_of(len: usize, part: usize, parts: usize) -> Range<usize> {
    len * part / parts..len * (part + 1) / parts
}

pub enum Step {
    Zero {
        to: Address,
        len: usize,
    },
    /// Repeats the values until `len` places are set.
    Set {
        to: Address,
        values: Vec<f64>,
        len: usize,
    },
    /// The two ranges must not overlap.
    Copy {
        from: Address,
        to: Address,
        len: usize,
    },
    Blocks(Blocks),
    Tape(Tape),
    /// Adds each row's product with its stretch to its single number.
    Multiply(LongRows),
    /// Adds each row, times its single number, to its stretch.
    MultiplyTransposed(LongRows),
    Outer(Panels),
}

impl Step {
    /// Steps that fill or copy an array can be divided anywhere. For them, this is how many shares they are worth.
    fn shares(&self) -> usize {
        match self {
            Step::Zero { len, .. } | Step::Set { len, .. } | Step::Copy { len, .. } => {
                len * WORK_OF_A_COPY / MIN_SHARE
            }
            Step::Blocks(blocks) => blocks.shares,
            Step::Multiply(rows) | Step::MultiplyTransposed(rows) => rows.shares,
            Step::Outer(panels) => panels.shares(),
            Step::Tape(_) => 1,
        }
    }
}

/// Numbers that are put in a workspace once, before a pass first runs there. No step may write to their places.
pub struct Preset {
    pub start: Address,
    pub values: Vec<f64>,
}

/// The steps cannot be changed afterwards, so the reach always belongs to them.
pub struct Pass {
    steps: Vec<Step>,
    reach: Reach,
    pub presets: Vec<Preset>,
    pub is_worth_threads: bool,
}

impl Pass {
    pub fn new(steps: Vec<Step>, presets: Vec<Preset>) -> Self {
        let shares = steps.iter().map(Step::shares);
        let parallel_shares: usize = shares.filter(|&shares| shares > 1).sum();
        Self {
            reach: Reach::of(&steps, &presets),
            steps,
            presets,
            is_worth_threads: parallel_shares >= MIN_SHARES_FOR_THREADS,
        }
    }

    #[inline]
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    #[inline]
    pub fn reach(&self) -> &Reach {
        &self.reach
    }
}
