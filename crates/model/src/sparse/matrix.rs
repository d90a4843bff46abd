//! Sparse matrices with values.
//!
//! In: entries, a row at a time or as triplets. Out: a [`Matrix`], in which the values of one position have been added
//! up in the order that they came. An entry whose value is zero stays an entry.

use super::{Pattern, merge_by_key};
use crate::limits::check_countable;
use crate::memory::{check_room, collected, reserve};
use crate::{Result, ensure};

/// A pattern, and a value for each of its entries. It does not know its number of columns.
#[derive(Clone, Debug)]
pub struct Matrix {
    pattern: Pattern,
    values: Vec<f64>,
}

impl Matrix {
    /// So many rows without entries.
    pub fn empty(rows: usize) -> Self {
        Self {
            pattern: Pattern::empty(rows),
            values: Vec::new(),
        }
    }

    /// From (row, column, value) in any order. Repeated positions are added up, and the sums must be finite.
    pub fn from_triplets(rows: usize, mut triplets: Vec<(u32, u32, f64)>) -> Result<Self> {
        // A stable sort allocates, even if there is nothing to move.
        if !triplets.is_sorted_by_key(|triplet| triplet.0) {
            check_room(triplets.len(), size_of::<(u32, u32, f64)>())?;
            triplets.sort_by_key(|triplet| triplet.0);
        }
        let mut matrix = Self::empty(0);
        matrix.reserve(rows, triplets.len())?;
        let mut rest = triplets.iter().peekable();
        let mut entries = Vec::new();
        for row in 0..rows as u32 {
            while let Some(&(_, column, value)) = rest.next_if(|triplet| triplet.0 == row) {
                entries.push((column, value));
            }
            matrix.push_row(&mut entries)?;
        }
        matrix.finite()
    }

    /// Refuses a value that is not finite. Every linear part of a model passes this, so that it can be written in any
    /// format.
    pub fn finite(self) -> Result<Self> {
        let is_finite = self.values.iter().all(|value| value.is_finite());
        ensure!(
            is_finite,
            Model,
            "the coefficients of one position add up to infinity"
        );
        Ok(self)
    }

    /// Makes room for so many more rows and entries.
    #[inline]
    pub fn reserve(&mut self, rows: usize, entries: usize) -> Result<()> {
        reserve(&mut self.pattern.starts, rows)?;
        reserve(&mut self.pattern.columns, entries)?;
        reserve(&mut self.values, entries)
    }

    /// Appends a row and empties `entries`, which may be in any order. Repeated columns are added up.
    #[inline]
    pub fn push_row(&mut self, entries: &mut Vec<(u32, f64)>) -> Result<()> {
        let increases_strictly = entries.is_sorted_by(|a, b| a.0 < b.0);
        if !increases_strictly {
            merge_by_key(entries, |a, b| a + b);
        }
        check_countable(self.values.len() + entries.len())?;
        self.reserve(1, entries.len())?;
        let columns = entries.iter().map(|&(column, _)| column);
        self.pattern.columns.extend(columns);
        let values = entries.drain(..).map(|(_, value)| value);
        self.values.extend(values);
        self.pattern.starts.push(self.values.len() as u32);
        Ok(())
    }

    /// The columns of `entries` must increase strictly. Later rows move only if the number of entries changes.
    pub fn replace_row(&mut self, row: usize, entries: &[(u32, f64)]) -> Result<()> {
        let old = self.pattern.range(row);
        check_countable(self.values.len() + entries.len())?;
        self.reserve(0, entries.len())?;
        self.pattern
            .columns
            .splice(old.clone(), entries.iter().map(|entry| entry.0));
        self.values
            .splice(old.clone(), entries.iter().map(|entry| entry.1));
        if entries.len() != old.len() {
            let shift = (entries.len() as u32).wrapping_sub(old.len() as u32);
            self.pattern.starts[row + 1..]
                .iter_mut()
                .for_each(|start| *start = start.wrapping_add(shift));
        }
        Ok(())
    }

    /// These rows must increase strictly. Only those after the first move.
    pub fn delete_rows(&mut self, deleted: &[usize]) {
        let Pattern { starts, columns } = &mut self.pattern;
        let rows = starts.len() - 1;
        let mut kept = deleted.first().map_or(rows, |&first| first);
        let mut end = starts[kept] as usize;
        for row in (kept..rows).filter(|row| deleted.binary_search(row).is_err()) {
            let entries = starts[row] as usize..starts[row + 1] as usize;
            columns.copy_within(entries.clone(), end);
            self.values.copy_within(entries.clone(), end);
            end += entries.len();
            kept += 1;
            starts[kept] = end as u32;
        }
        starts.truncate(kept + 1);
        columns.truncate(end);
        self.values.truncate(end);
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The column and value of each entry of a row.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (u32, f64)> + Clone {
        let columns = self.pattern.row(row);
        let values = &self.values[self.pattern.range(row)];
        columns.iter().copied().zip(values.iter().copied())
    }

    /// The value of each entry.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// `columns` is the number of columns here, and so of rows in the result.
    pub fn transpose(&self, columns: usize) -> Result<Self> {
        let (pattern, origins) = self.pattern.transpose(columns)?;
        let value_of = |origin: u32| self.values[origin as usize];
        let values = collected(origins.into_iter().map(value_of))?;
        Ok(Self { pattern, values })
    }

    /// Row, column and value of each entry, in order.
    pub fn triplets(&self) -> impl Iterator<Item = (u32, u32, f64)> {
        let entries = self.pattern.iter().zip(&self.values);
        entries.map(|((row, column), &value)| (row, column, value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    fn triplets_of(matrix: &Matrix) -> Vec<(u32, u32, f64)> {
        matrix.triplets().collect()
    }

    #[test]
    fn triplets_are_sorted_and_added_up_and_a_zero_stays() {
        let triplets = vec![(2, 1, 5.0), (0, 3, 1.0), (0, 0, 2.0), (2, 1, -5.0)];
        let matrix = Matrix::from_triplets(4, triplets).unwrap();
        assert_eq!(matrix.pattern().starts(), [0, 2, 2, 3, 3]);
        let expected = [(0, 0, 2.0), (0, 3, 1.0), (2, 1, 0.0)];
        assert_eq!(triplets_of(&matrix), expected);
    }

    #[test]
    fn a_sum_that_overflows_is_refused() {
        let error = Matrix::from_triplets(1, vec![(0, 0, f64::MAX); 2]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Model);
    }

    #[test]
    fn a_transpose_takes_the_values_along() {
        let triplets = vec![(0, 0, 1.0), (0, 2, 2.0), (1, 0, 3.0)];
        let transpose = Matrix::from_triplets(2, triplets)
            .unwrap()
            .transpose(3)
            .unwrap();
        let expected = [(0, 0, 1.0), (0, 1, 3.0), (2, 0, 2.0)];
        assert_eq!(triplets_of(&transpose), expected);
    }
}
