//! Steps of linear algebra: products with a constant matrix, and sums of outer products.

use std::ops::Range;

use super::{Address, LANES, Table};

/// Some places of an array, at least one. They are consecutive, or else at increasing offsets from `start`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    pub start: Address,
    pub len: u32,
    /// Where its offsets begin in its step's list, unless the places are consecutive.
    pub listed: Option<u32>,
}

impl Stretch {
    /// Its own part of its step's list of offsets.
    #[inline]
    pub fn offsets(self, list: &[u32]) -> Option<&[u32]> {
        let first = self.listed? as usize;
        Some(&list[first..][..self.len as usize])
    }

    /// The places that its coefficients take in a table. Each row then begins with a whole vector.
    #[inline]
    pub fn room(self) -> usize {
        (self.len as usize).next_multiple_of(LANES)
    }

    /// The number of places from `start` to the last one.
    pub fn span(self, list: &[u32]) -> usize {
        match self.offsets(list) {
            Some([.., last]) => *last as usize + 1,
            _ => self.len as usize,
        }
    }
}

/// Long rows of a constant matrix. Each ties a single number to a stretch of a vector.
#[derive(Default)]
pub struct LongRows {
    pub rows: Vec<(Address, Stretch)>,
    pub offsets: Vec<u32>,
    /// The coefficients of the first row, then those of the next. Each has [`Stretch::room`], and ends with zeros.
    pub values: Table,
    /// The rows fall into so many nearly equal shares.
    pub shares: usize,
}

impl LongRows {
    /// The single number, the stretch and the coefficients of each row.
    pub fn each(&self) -> impl Iterator<Item = (Address, Stretch, &[f64])> {
        let mut later_values = &self.values[..];
        self.rows.iter().map(move |&(single, stretch)| {
            let values;
            (values, later_values) = later_values.split_at(stretch.room());
            (single, stretch, &values[..stretch.len as usize])
        })
    }

    pub fn entries(&self) -> usize {
        self.rows
            .iter()
            .map(|(_, stretch)| stretch.len as usize)
            .sum()
    }
}

/// One outer product, `scale · left · rightᵀ`: the offsets of its two vectors and its scale in the workspace.
#[derive(Clone, Copy)]
pub struct Factors {
    pub left: u32,
    pub right: u32,
    pub scale: u32,
}

impl Factors {
    pub fn new(left: Address, right: Address, scale: Address) -> Self {
        let [left, right, scale] = [left, right, scale].map(|address| address.offset() as u32);
        Self { left, right, scale }
    }
}

/// Sums of outer products. The products of one *panel* add to the same places, so they are summed in registers.
///
/// Where a panel has several products, their right vectors are read in whole vectors, spare lanes included.
#[derive(Default)]
pub struct Panels {
    /// For each panel, how many of the factors and how many of the lines are its own.
    pub sizes: Vec<(u32, u32)>,
    pub factors: Vec<Factors>,
    /// For each product of its panel, the line `(i, stretch)` adds `left[i] · scale · right[j]` to place `j` of the
    /// stretch.
    pub lines: Vec<(u32, Stretch)>,
    pub offsets: Vec<u32>,
    /// Share `s` has the lines whose stretch starts at an offset in `bounds[s]..bounds[s + 1]`.
    pub bounds: Vec<usize>,
    /// So many places at the start of the output are set to zero first, each by the share whose bounds have it. The
    /// kernel does that just ahead of the lines, so a large matrix passes through the cache only once.
    pub cleared: usize,
}

impl Panels {
    #[inline]
    pub fn shares(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The places that these shares set to zero.
    #[inline]
    pub fn cleared_by(&self, shares: Range<usize>) -> Range<usize> {
        let bound = |share: usize| self.bounds[share].min(self.cleared);
        bound(shares.start)..bound(shares.end)
    }

    /// How many numbers these lines use of a left and of a right vector.
    pub fn vector_lengths(lines: &[(u32, Stretch)]) -> [usize; 2] {
        let (mut left, mut right) = (0, 0);
        for &(index, stretch) in lines {
            left = left.max(index + 1);
            right = right.max(stretch.len);
        }
        [left as usize, right as usize]
    }

    /// The factors and the lines of each panel.
    #[inline]
    pub fn each(&self) -> impl Iterator<Item = (&[Factors], &[(u32, Stretch)])> {
        let mut factors = self.factors.as_slice();
        let mut lines = self.lines.as_slice();
        self.sizes.iter().map(move |&(depth, height)| {
            let (own_factors, own_lines);
            (own_factors, factors) = factors.split_at(depth as usize);
            (own_lines, lines) = lines.split_at(height as usize);
            (own_factors, own_lines)
        })
    }
}
