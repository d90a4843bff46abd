//! Where the entries of a sparse matrix are.
//!
//! In: rows in order, or positions in any order. Out: a [`Pattern`]. For example:
//!
//! ```text
//! x . x
//! . . .     starts = [0, 2, 2, 3]     columns = [0, 2, 1]
//! . x .
//! ```

use std::ops::Range;

use crate::Result;
use crate::limits::check_countable;
use crate::memory::{copied, filled, reserve};

/// The positions of a sparse matrix's entries, sorted by row and then column, without repeats.
///
/// [`Pattern::iter`] gives them as pairs. [`Pattern::starts`] and [`Pattern::columns`] give them as
/// compressed sparse rows (CSR). `Problem::jacobian_pattern` has an example.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The entries of row `r` are `starts[r]..starts[r + 1]`. The first start is 0, and the last is their number.
    pub(super) starts: Vec<u32>,
    pub(super) columns: Vec<u32>,
}

impl Pattern {
    #[doc(hidden)]
    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            starts: copied(&self.starts)?,
            columns: copied(&self.columns)?,
        })
    }

    /// So many rows without entries.
    #[doc(hidden)]
    pub fn empty(rows: usize) -> Self {
        Self {
            starts: vec![0; rows + 1],
            columns: Vec::new(),
        }
    }

    /// This pattern and the positions that `list` reports, in any order and with repeats. `list` may run twice, and
    /// must report the same positions each time.
    #[doc(hidden)]
    pub fn with_positions(&self, list: impl Fn(&mut Positions)) -> Result<Self> {
        // The first run counts the positions of each row.
        let mut positions = Positions {
            known: self,
            next: vec![0; self.rows() + 1],
            columns: None,
            count: 0,
        };
        list(&mut positions);
        if positions.count == 0 {
            return Ok(self.clone());
        }
        positions.add_known();
        check_countable(positions.count)?;

        // The counts become the starts of the rows, and the second run files each position in its row.
        let mut start = 0;
        for next in &mut positions.next {
            let count = std::mem::replace(next, start);
            start += count;
        }
        positions.columns = Some(filled(0, positions.count)?);
        list(&mut positions);
        positions.add_known();

        let columns = positions.columns.unwrap_or_default();
        Ok(Self::from_unsorted_rows(positions.next, columns))
    }

    /// Sorts each row and drops its repeats, in place. `ends` has the end of each row, and then the last end again.
    fn from_unsorted_rows(ends: Vec<u32>, mut columns: Vec<u32>) -> Self {
        // Each end is replaced by the new start of its row.
        let mut starts = ends;
        let mut begin = 0;
        let mut kept = 0;
        for start in &mut starts {
            let end = std::mem::replace(start, kept as u32) as usize;
            columns[begin..end].sort_unstable();
            let mut previous = u32::MAX;
            for index in begin..end {
                // A repeat is stored too, and then overwritten, which saves a branch that is hard to predict.
                let column = columns[index];
                columns[kept] = column;
                kept += usize::from(column != previous);
                previous = column;
            }
            begin = end;
        }
        columns.truncate(kept);
        columns.shrink_to_fit();
        Self { starts, columns }
    }

    /// Appends a row, whose columns must increase strictly.
    #[doc(hidden)]
    pub fn push_row(&mut self, columns: &[u32]) -> Result<()> {
        check_countable(self.len() + columns.len())?;
        reserve(&mut self.columns, columns.len())?;
        self.columns.extend_from_slice(columns);
        reserve(&mut self.starts, 1)?;
        self.starts.push(self.columns.len() as u32);
        Ok(())
    }

    /// Keeps at most so many rows.
    #[doc(hidden)]
    pub fn truncate(&mut self, rows: usize) {
        self.starts.truncate(rows + 1);
        self.columns.truncate(self.starts[self.rows()] as usize);
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// Where the entries of each row begin, and where the last end.
    #[inline]
    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// The column of each entry.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The numbers of a row's entries.
    ///
    /// # Panics
    ///
    /// This panics if there is no such row.
    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The columns of a row's entries.
    ///
    /// # Panics
    ///
    /// This panics if there is no such row.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.range(row)]
    }

    /// Row and column of each entry, in order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.rows()).flat_map(|row| {
            let columns = self.row(row).iter();
            columns.map(move |&column| (row as u32, column))
        })
    }

    /// The number of the entry at (row, column), which must exist.
    #[inline]
    #[doc(hidden)]
    pub fn position(&self, row: u32, column: u32) -> u32 {
        let columns = self.row(row as usize);
        // A row without gaps needs no search.
        let in_dense_row = column.wrapping_sub(columns[0]) as usize;
        let offset = match columns.get(in_dense_row) {
            Some(&found) if found == column => in_dense_row,
            _ => columns
                .binary_search(&column)
                .expect("the pattern has this entry"),
        };
        self.starts[row as usize] + offset as u32
    }

    /// The number of the entry at (row, column), if there is one.
    #[doc(hidden)]
    pub fn find(&self, row: usize, column: u32) -> Option<usize> {
        let offset = self.row(row).binary_search(&column).ok()?;
        Some(self.range(row).start + offset)
    }

    /// The pattern by columns, and for each of its entries the number of that entry here.
    #[doc(hidden)]
    pub fn transpose(&self, columns: usize) -> Result<(Pattern, Vec<u32>)> {
        let mut starts = filled(0, columns + 1)?;
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        for column in 0..columns {
            starts[column + 1] += starts[column];
        }

        // The entries come by rows, so each column gets its rows in order.
        let mut next = copied(&starts)?;
        let mut rows = filled(0, self.len())?;
        let mut origins = filled(0, self.len())?;
        for (origin, (row, column)) in (0..).zip(self.iter()) {
            let at = &mut next[column as usize];
            rows[*at as usize] = row;
            origins[*at as usize] = origin;
            *at += 1;
        }
        let transpose = Pattern {
            starts,
            columns: rows,
        };
        Ok((transpose, origins))
    }
}

/// Takes the positions for [`Pattern::with_positions`]: it counts them on the first run and files them on the second.
pub struct Positions<'p> {
    /// The pattern that is being extended. Its positions are taken once, however often they are reported.
    known: &'p Pattern,
    /// For each row: its count on the first run, and where its next column goes on the second.
    next: Vec<u32>,
    /// `None` on the first run.
    columns: Option<Vec<u32>>,
    /// The sum of the counts.
    count: usize,
}

impl Positions<'_> {
    #[inline]
    pub fn add(&mut self, row: u32, column: u32) {
        let is_known = self.known.row(row as usize).binary_search(&column).is_ok();
        if !is_known {
            self.file(row, column);
        }
    }

    fn add_known(&mut self) {
        let known = self.known;
        known
            .iter()
            .for_each(|(row, column)| self.file(row, column));
    }

    #[inline]
    fn file(&mut self, row: u32, column: u32) {
        let next = &mut self.next[row as usize];
        match &mut self.columns {
            Some(columns) => columns[*next as usize] = column,
            None => self.count += 1,
        }
        // If a count wraps, their sum is refused before the second run.
        *next = next.wrapping_add(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pattern(rows: &[&[u32]]) -> Pattern {
        let mut pattern = Pattern::empty(0);
        for row in rows {
            pattern.push_row(row).unwrap();
        }
        pattern
    }

    fn extended(known: &Pattern, more: &[(u32, u32)]) -> Pattern {
        let list = |positions: &mut Positions| {
            for &(row, column) in more {
                positions.add(row, column);
            }
        };
        known.with_positions(list).unwrap()
    }

    #[test]
    fn new_positions_are_sorted_in_without_repeats() {
        let known = pattern(&[&[2], &[], &[], &[1]]);
        let all = extended(&known, &[(2, 4), (0, 2), (0, 0), (2, 2), (2, 4)]);
        assert_eq!(all.starts(), [0, 2, 2, 4, 5]);
        assert_eq!(all.columns(), [0, 2, 2, 4, 1]);
    }

    #[test]
    fn known_positions_change_nothing() {
        let all = extended(&pattern(&[&[2], &[1]]), &[(1, 1), (1, 1)]);
        assert_eq!(all.iter().collect::<Vec<_>>(), [(0, 2), (1, 1)]);
    }

    #[test]
    fn entries_are_found_in_rows_with_and_without_gaps() {
        let pattern = pattern(&[&[3, 4, 5], &[0, 2, 3, 9]]);
        for (number, (row, column)) in pattern.iter().enumerate() {
            assert_eq!(pattern.position(row, column) as usize, number);
            assert_eq!(pattern.find(row as usize, column), Some(number));
        }
        assert_eq!(pattern.find(1, 1), None);
    }

    #[test]
    fn a_transpose_knows_the_origin_of_each_entry() {
        let (transpose, origins) = pattern(&[&[0, 2], &[], &[0, 1]]).transpose(4).unwrap();
        assert_eq!(transpose.starts(), [0, 2, 3, 4, 4]);
        assert_eq!(transpose.columns(), [0, 2, 2, 0]);
        assert_eq!(origins, [0, 2, 3, 1]);
    }
}
