//! A symmetric pattern, laid out for fast products with a vector.
//!
//! In: the pattern of a lower triangle. Out: both triangles, in *slices* of [`SLICE`] rows. A slice is a list of
//! *strips*: the first entry of each of its rows, then the second, and so on. A strip is multiplied as one vector. In a
//! banded matrix its columns are consecutive, and in a dense one they are all the same, so neither needs a gather.
//! Short rows are padded with zeros. What a long row has beyond the strips is its *tail*.

use super::Pattern;
use crate::Result;
use crate::memory::check_room;

pub const SLICE: usize = 8;
/// A strip pays only if so many rows have an entry in it.
const MIN_ROWS_OF_A_STRIP: usize = 3;
/// The transposed pattern, and the sources, values and columns of both triangles with their padding.
const BYTES_PER_ENTRY: usize = 128;

/// The columns of a strip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strip {
    Same(u32),
    Consecutive(u32),
    /// With its number in [`SlicedPattern::lists`].
    Listed(u32),
}

#[derive(Default)]
pub struct SlicedPattern {
    /// The number of strips in each slice.
    pub widths: Vec<u32>,
    pub strips: Vec<Strip>,
    pub lists: Vec<[u32; SLICE]>,
    /// The row and the length of each tail.
    pub tails: Vec<(u32, u32)>,
    pub tail_columns: Vec<u32>,
    /// For each place of the strips and then of the tails, the number of its entry in the triangle. Padding has the
    /// number after the last.
    pub sources: Vec<u32>,
}

impl SlicedPattern {
    pub fn new(lower: &Pattern) -> Result<Self> {
        check_room(lower.len() + lower.rows(), BYTES_PER_ENTRY)?;
        let size = lower.rows();
        let (upper, origins) = lower.transpose(size)?;
        let mut sliced = Self::default();
        let mut tail_sources = Vec::new();
        // The column and the source of each entry, for the rows of one slice.
        let mut rows: [Vec<(u32, u32)>; SLICE] = Default::default();
        for first in (0..size).step_by(SLICE) {
            for (row, entries) in (first..).zip(&mut rows) {
                entries.clear();
                if row < size {
                    entries.extend(lower.row(row).iter().copied().zip(lower.starts()[row]..));
                    let mirrored = upper
                        .row(row)
                        .iter()
                        .copied()
                        .zip(origins[upper.range(row)].iter().copied());
                    entries.extend(mirrored.filter(|&(column, _)| column as usize != row));
                }
            }
            let mut lengths = rows.each_ref().map(Vec::len);
            lengths.sort_unstable();
            let width = lengths[SLICE - MIN_ROWS_OF_A_STRIP];
            sliced.widths.push(width as u32);
            for position in 0..width {
                let entries = rows
                    .each_ref()
                    .map(|entries| entries.get(position).copied());
                sliced.push_strip(entries.map(|entry| Some(entry?.0)), size);
                sliced
                    .sources
                    .extend(entries.map(|entry| entry.map_or(lower.len() as u32, |entry| entry.1)));
            }
            for (row, entries) in (first as u32..)
                .zip(&rows)
                .filter(|(_, entries)| entries.len() > width)
            {
                sliced.tails.push((row, (entries.len() - width) as u32));
                sliced
                    .tail_columns
                    .extend(entries[width..].iter().map(|entry| entry.0));
                tail_sources.extend(entries[width..].iter().map(|entry| entry.1));
            }
        }
        sliced.sources.extend(tail_sources);
        Ok(sliced)
    }

    /// Padding takes whichever column keeps the strip simple.
    fn push_strip(&mut self, columns: [Option<u32>; SLICE], size: usize) {
        let present = || {
            (0_u32..)
                .zip(columns)
                .filter_map(|(lane, column)| Some((lane, column?)))
        };
        let (first_lane, first) = present().next().expect("a strip has entries");
        let start = first
            .checked_sub(first_lane)
            .filter(|&start| start as usize + SLICE <= size);
        let start = start.filter(|start| present().all(|(lane, column)| column == start + lane));
        self.strips
            .push(if present().all(|(_, column)| column == first) {
                Strip::Same(first)
            } else if let Some(start) = start {
                Strip::Consecutive(start)
            } else {
                self.lists
                    .push(columns.map(|column| column.unwrap_or(first)));
                Strip::Listed(self.lists.len() as u32 - 1)
            });
    }

    /// An estimate of a product's time, in the unit of the engine's `Pass::work`.
    pub fn work(&self) -> usize {
        const OF_A_SLICE: usize = 20;
        const OF_A_STRIP: usize = 12;
        const OF_A_LIST: usize = 20;
        const OF_A_TAIL: usize = 30;
        const OF_A_TAIL_ENTRY: usize = 6;
        let strips = OF_A_SLICE * self.widths.len()
            + OF_A_STRIP * self.strips.len()
            + OF_A_LIST * self.lists.len();
        strips + OF_A_TAIL * self.tails.len() + OF_A_TAIL_ENTRY * self.tail_columns.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arrow_has_simple_strips_and_one_tail() {
        let mut lower = Pattern::empty(0);
        lower.push_row(&[0]).unwrap();
        (1..16).for_each(|row| lower.push_row(&[0, row]).unwrap());
        let sliced = SlicedPattern::new(&lower).unwrap();
        assert_eq!(sliced.strips[2..], [Strip::Same(0), Strip::Consecutive(8)]);
        assert_eq!((sliced.widths, sliced.tails), (vec![2, 2], vec![(0, 14)]));
    }
}
