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

use super::{Address, Code, Space, share_of};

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
    Runs { starts: Vec<u32>, runs: Vec<Run> },
    /// The space of each block, and the offset of each term.
    Table {
        spaces: Vec<Space>,
        offsets: Vec<u32>,
    },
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
}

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
        from: [Lanes; 3],
        to: [Lanes; 2],
    },
    /// Adds `factor` times each lane to its address.
    Scatter {
        from: Lanes,
        factor: f64,
        to: AddressColumn,
    },
}

pub struct Blocks {
    pub terms: usize,
    /// The terms in a block, a multiple of [`super::LANES`]. The last block may have fewer.
    pub width: usize,
    /// The blocks fall into so many nearly equal shares.
    pub shares: usize,
    /// The constants that differ between terms. Each has a column here, padded to whole vectors.
    pub constants: Arc<[f64]>,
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
