//! Vector programs: straight-line code that runs over the terms of a group, a *block* of terms at a time.
//!
//! Each instruction is a loop over the block, with one term in each lane. For the terms sin(x₀), sin(x₂), sin(x₄), …
//! that add to one row each, the program is:
//!
//! ```text
//! r0 = gather w[0] w[2] w[4] …
//! r0, r1 = sincos(r0)
//! scatter r0 to out[0] out[1] out[2] …
//! ```

use std::ops::Range;
use std::sync::Arc;

use super::{Address, Code, Table, share_of};

/// `len` addresses in even steps, which may be zero or negative. There is at least one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub start: Address,
    pub step: i32,
    pub len: u32,
}

/// An address for each term of a group. Those of one block are all in one space.
#[derive(Debug, PartialEq)]
pub enum AddressColumn {
    /// The runs of block `b` are `runs[starts[b]..starts[b + 1]]`, and together they have its number of terms.
    Runs {
        starts: Vec<u32>,
        runs: Vec<Run>,
    },
    Table(Arc<[Address]>),
}

/// Where the numbers of one block of terms lie side by side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lanes {
    pub source: LaneSource,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LaneSource {
    /// A thread's own scratch memory. A *register* is as long as a block, and serves every block in turn.
    Registers,
    /// A number for each term of the group, from the offset on. The spare lanes of the last vector follow them.
    Workspace,
    /// The same in [`Blocks::constants`], which are only read.
    Constants,
    /// One number in the workspace, for all lanes. Only one argument of [`Code::ARITHMETIC`] can be this.
    Single,
}

/// Numbers the kernel's loops for arithmetic, so that one jump finds the right one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Routine(u8);

impl Routine {
    /// That of a code which is no arithmetic.
    pub const OTHER: Self = Self(u8::MAX);
    /// Stands for the position of the single argument, where there is none.
    pub const NO_SINGLE: usize = 3;

    /// From a position in [`Code::ARITHMETIC`], and that of the argument that is a single number.
    pub const fn new(code: usize, single: usize) -> Self {
        Self((code * (Self::NO_SINGLE + 1) + single) as u8)
    }

    /// Panics if no routine takes these arguments.
    #[inline]
    pub fn of(code: Code, from: [Lanes; 3]) -> Self {
        let is_single = |side: &usize| from[*side].source == LaneSource::Single;
        let Some(number) = Code::ARITHMETIC.iter().position(|&other| other == code) else {
            assert!(
                !(0..3).any(|side| is_single(&side)),
                "a function is given a single number"
            );
            return Self::OTHER;
        };
        let mut singles = (0..code.arguments()).filter(is_single);
        let single = singles.next().unwrap_or(Self::NO_SINGLE);
        assert!(singles.next().is_none(), "two arguments are single numbers");
        Self::new(number, single)
    }
}

/// What a scatter adds to a place: `factor` times a lane.
#[derive(Clone, Copy)]
pub struct Addend {
    pub lanes: Lanes,
    pub factor: f64,
}

// With a plain tag, the kernel tells the kinds apart in one comparison.
#[repr(u8)]
pub enum Instruction {
    /// Asks the processor for the next block of these lanes. It has no effect on results.
    Prefetch(Lanes),
    Gather {
        from: AddressColumn,
        to: Lanes,
    },
    /// Arguments and results that the code does not have repeat those that it has.
    Compute {
        code: Code,
        routine: Routine,
        from: [Lanes; 3],
        to: [Lanes; 2],
    },
    /// Adds the first addend to each lane's address, the second to the place after it, and so on. Those places are the
    /// lane's *record*, and their number is one of [`RECORD_LENGTHS`].
    Scatter {
        from: Box<[Addend]>,
        to: AddressColumn,
        /// Whether the places count as zero, whatever they hold. They are then in runs, and no two terms share one.
        is_first: bool,
    },
}

/// The kernel adds to a record as to one short vector. The longest comes first.
pub const RECORD_LENGTHS: [usize; 3] = [4, 2, 1];

impl Instruction {
    pub fn compute(code: Code, from: [Lanes; 3], to: [Lanes; 2]) -> Self {
        let routine = Routine::of(code, from);
        Self::Compute {
            code,
            routine,
            from,
            to,
        }
    }
}

pub struct Blocks {
    pub terms: usize,
    /// The terms in a block, a multiple of [`super::LANES`]. The last block may have fewer.
    pub width: usize,
    /// The blocks fall into so many nearly equal shares.
    pub shares: usize,
    /// The constants that differ between terms. Each has a column here, padded to whole vectors.
    pub constants: Arc<Table>,
    /// Numbers that are the same for all terms: the place of each, and the offset of the register that it fills.
    /// No instruction may write to such a register.
    pub uniforms: Vec<(Address, u32)>,
    pub instructions: Vec<Instruction>,
}

impl Blocks {
    /// The numbers of a share's blocks.
    pub fn blocks_of(&self, share: usize) -> Range<usize> {
        share_of(self.terms.div_ceil(self.width), share, self.shares)
    }

    /// The numbers of a block's terms.
    #[inline]
    pub fn terms_of(&self, block: usize) -> Range<usize> {
        let first = block * self.width;
        first..self.terms.min(first + self.width)
    }
}
