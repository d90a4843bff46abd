//! A sparse symmetric matrix, as one triangle by columns.

use std::ffi::c_int;
use std::ops::Range;

use faer::Side;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::{Fault, filled};

/// The row and column of each value that Ipopt gives, from 1 and in either triangle. Values at one place add up.
pub struct Entries<'a> {
    pub size: usize,
    pub rows: &'a [c_int],
    pub columns: &'a [c_int],
}

impl Entries<'_> {
    /// From 0.
    pub fn places(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        let pairs = self.rows.iter().zip(self.columns);
        pairs.map(|(&row, &column)| (row as u32 - 1, column as u32 - 1))
    }
}

/// Each column has its rows in rising order, and has an entry on the diagonal.
pub struct Triangle {
    side: Side,
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

fn on_side(side: Side, (row, column): (u32, u32)) -> (u32, u32) {
    match side {
        Side::Lower => (row.max(column), row.min(column)),
        Side::Upper => (row.min(column), row.max(column)),
    }
}

impl Triangle {
    /// Also returns the *slot* of each of the places, which is the number of its entry.
    pub fn new(
        size: usize,
        side: Side,
        places: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Result<(Self, Vec<u32>), Fault> {
        let diagonal = (0..size as u32).map(|index| (index, index));
        let places = places.map(|place| on_side(side, place)).chain(diagonal);

        // Dealing the places out by rows, and then by columns, sorts them in linear time.
        let mut row_ends = filled(0u32, size + 1)?;
        places
            .clone()
            .for_each(|(row, _)| row_ends[row as usize + 1] += 1);
        add_up(&mut row_ends);
        let mut by_rows = filled((0, 0), row_ends[size] as usize)?;
        for (number, (row, column)) in (0u32..).zip(places) {
            by_rows[row_ends[row as usize] as usize] = (column, number);
            row_ends[row as usize] += 1;
        }
        let each_row = || {
            let row_starts = [0].into_iter().chain(row_ends.iter().copied());
            let ranges = row_starts
                .zip(&row_ends)
                .map(|(start, &end)| start as usize..end as usize);
            (0..size as u32).zip(ranges.map(|range| &by_rows[range]))
        };

        let mut starts = filled(0u32, size + 1)?;
        let mut last_row = filled(u32::MAX, size)?;
        for (row, places) in each_row() {
            for &(column, _) in places {
                starts[column as usize + 1] += u32::from(last_row[column as usize] != row);
                last_row[column as usize] = row;
            }
        }
        add_up(&mut starts);

        let mut rows = filled(0, starts[size] as usize)?;
        let mut slots = filled(0, by_rows.len())?;
        let mut ends = last_row;
        ends.copy_from_slice(&starts[..size]);
        for (row, places) in each_row() {
            for &(column, number) in places {
                let end = &mut ends[column as usize];
                if *end == starts[column as usize] || rows[*end as usize - 1] != row {
                    rows[*end as usize] = row;
                    *end += 1;
                }
                slots[number as usize] = *end - 1;
            }
        }
        slots.truncate(slots.len() - size);
        Ok((Self { side, starts, rows }, slots))
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    fn column(&self, column: usize) -> Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    pub fn slot_of_diagonal(&self, column: usize) -> usize {
        match self.side {
            Side::Lower => self.column(column).start,
            Side::Upper => self.column(column).end - 1,
        }
    }

    fn off_diagonal(&self, column: usize) -> Range<usize> {
        let Range { start, end } = self.column(column);
        match self.side {
            Side::Lower => start + 1..end,
            Side::Upper => start..end - 1,
        }
    }

    pub fn has_at(&self, slot: u32, place: (u32, u32)) -> bool {
        let (row, column) = on_side(self.side, place);
        self.column(column as usize).contains(&(slot as usize)) && self.rows[slot as usize] == row
    }

    /// The row and column of each entry.
    pub fn places(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        (0..self.size()).flat_map(move |column| {
            let rows = self.rows[self.column(column)].iter();
            rows.map(move |&row| (row, column as u32))
        })
    }

    pub fn pattern(&self) -> SymbolicSparseColMatRef<'_, u32> {
        // SAFETY: `new` has made the columns sorted and within the size.
        unsafe {
            SymbolicSparseColMatRef::new_unchecked(
                self.size(),
                self.size(),
                &self.starts,
                None,
                &self.rows,
            )
        }
    }

    pub fn with<'a>(&'a self, values: &'a [f64]) -> SparseColMatRef<'a, u32, f64> {
        SparseColMatRef::new(self.pattern(), values)
    }

    /// Whether each row has an earlier neighbour that has no other, as a constraint has in its slack.
    pub fn find_slacks(&self) -> Result<Vec<bool>, Fault> {
        let mut neighbours = filled(0u32, self.size())?;
        let off_diagonal = self.places().filter(|(row, column)| row != column);
        for (row, column) in off_diagonal.clone() {
            neighbours[row as usize] += 1;
            neighbours[column as usize] += 1;
        }
        let mut has_slack = filled(false, self.size())?;
        for (row, column) in off_diagonal {
            has_slack[row.max(column) as usize] |= neighbours[row.min(column) as usize] == 1;
        }
        Ok(has_slack)
    }

    /// Dividing each row and each column by its scale would bring its largest entry near 1. This is Ruiz's method.
    pub fn find_scales(&self, values: &[f64], scales: &mut [f64], spare: &mut [f64]) {
        const SWEEPS: usize = 2;
        let (factors, largest) = (scales, spare);
        factors.fill(1.0);
        for _ in 0..SWEEPS {
            largest.fill(0.0);
            for (column, &factor) in factors.iter().enumerate() {
                let range = self.column(column);
                let mut of_column = largest[column];
                for (&row, value) in self.rows[range.clone()].iter().zip(&values[range]) {
                    let magnitude = value.abs() * factor * factors[row as usize];
                    largest[row as usize] = larger(largest[row as usize], magnitude);
                    of_column = larger(of_column, magnitude);
                }
                largest[column] = of_column;
            }
            for (factor, largest) in factors.iter_mut().zip(&*largest) {
                *factor /= if largest.is_normal() {
                    largest.sqrt()
                } else {
                    1.0
                };
            }
        }
        factors
            .iter_mut()
            .for_each(|factor| *factor = 1.0 / *factor);
    }
}

/// A triangle with its values, and the scales that `find_scales` has found.
pub struct Matrix<'a> {
    pub triangle: &'a Triangle,
    pub values: &'a [f64],
    pub scales: &'a [f64],
}

impl Matrix<'_> {
    /// Subtracts the product with `x` from each row's residual, and adds the magnitudes of its terms to the row's size.
    pub fn subtract_product(&self, x: &[f64], rows: &mut [Residual]) {
        let Self {
            triangle, values, ..
        } = *self;
        for (column, &own) in x.iter().enumerate() {
            let range = triangle.off_diagonal(column);
            let mut of_column = rows[column];
            of_column.subtract(values[triangle.slot_of_diagonal(column)] * own);
            for (&row, &value) in triangle.rows[range.clone()].iter().zip(&values[range]) {
                rows[row as usize].subtract(value * own);
                of_column.subtract(value * x[row as usize]);
            }
            rows[column] = of_column;
        }
    }
}

/// What is left of one equation, and the sum of the magnitudes of its terms.
#[derive(Clone, Copy, Default)]
pub struct Residual {
    pub value: f64,
    pub size: f64,
}

impl Residual {
    fn subtract(&mut self, term: f64) {
        self.value -= term;
        self.size += term.abs();
    }
}

/// One instruction, unlike `f64::max`. It passes over a NaN in `new`.
pub fn larger(old: f64, new: f64) -> f64 {
    if new > old { new } else { old }
}

fn add_up(counts: &mut [u32]) {
    for index in 1..counts.len() {
        counts[index] += counts[index - 1];
    }
}
