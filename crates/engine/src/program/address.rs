//! Numbered memory.

use std::fmt;

/// One of the two arrays that a pass works on. As a number, it is an index into a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Workspace,
    Output,
}

/// A place in the workspace or in the output. The top bit says which, and the others are the offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address(u32);

impl Address {
    /// The number of places in each space.
    pub const SPACE: usize = 1 << 31;
    /// The workspace starts with the point x.
    pub const POINT: Address = Address(0);
    pub const OUTPUT: Address = Address(Self::SPACE as u32);

    #[inline]
    pub fn plus(self, count: usize) -> Self {
        Self(self.0.wrapping_add(count as u32))
    }

    #[inline]
    pub fn space(self) -> Space {
        if self < Self::OUTPUT {
            Space::Workspace
        } else {
            Space::Output
        }
    }

    /// Its offset, plus [`Address::SPACE`] in the output.
    #[inline]
    pub fn number(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn offset(self) -> usize {
        self.0 as usize % Self::SPACE
    }
}

impl Space {
    #[inline]
    pub fn at(self, offset: usize) -> Address {
        match self {
            Space::Workspace => Address::POINT.plus(offset),
            Space::Output => Address::OUTPUT.plus(offset),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.space() {
            Space::Workspace => write!(formatter, "w[{}]", self.offset()),
            Space::Output => write!(formatter, "out[{}]", self.offset()),
        }
    }
}
