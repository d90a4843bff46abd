//! The LDLᵀ factorisation of a sparse symmetric matrix, without pivoting. `feral-amd` orders it, and `ldl` factorises.

use feral_amd::{CscPattern, amd_order};
use moi_model::memory::{check_room, collected, filled};
use moi_model::sparse::Pattern;
use moi_model::{Result, error};

/// What the ordering allocates for each entry and each row.
const BYTES_TO_ORDER: usize = 64;

/// A row, a column and a value.
type Entry = (u32, u32, f64);

pub struct Factor {
    /// The place of each row in the order of elimination.
    places: Vec<usize>,
    /// The upper triangle in that order, by columns. The last entry of a column is on the diagonal.
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
    diagonal: Vec<f64>,
    parents: Vec<Option<usize>>,
    counts: Vec<usize>,
    factor_starts: Vec<usize>,
    factor_rows: Vec<usize>,
    factor_values: Vec<f64>,
    inverse_pivots: Vec<f64>,
}

impl Factor {
    /// The entries are those of one triangle, and must be finite. Values at one position add up. They are read several
    /// times, as a list of them would be the largest array of a solve with a dense Hessian.
    pub fn new(size: usize, entries: impl Iterator<Item = Entry> + Clone) -> Result<Self> {
        let places = minimum_degree(size, entries.clone())?;
        let ordered = entries.map(|(row, column, value)| {
            let (row, column) = (places[row as usize] as u32, places[column as usize] as u32);
            (row.max(column), row.min(column), value)
        });
        let triangle = Pattern::empty(size).with_positions(|positions| {
            (0..size as u32).for_each(|index| positions.add(index, index));
            let all = ordered.clone();
            all.for_each(|(row, column, _)| positions.add(row, column));
        })?;
        let mut values = filled(0.0, triangle.len())?;
        ordered.for_each(|(row, column, value)| {
            values[triangle.position(row, column) as usize] += value;
        });
        let widened = |indices: &[u32]| collected(indices.iter().map(|&index| index as usize));
        let starts = widened(triangle.starts())?;
        let rows = widened(triangle.columns())?;
        drop(triangle);

        let mut counts = filled(0, size)?;
        let mut parents = filled(None, size)?;
        let len = ldl::etree(
            size,
            &starts,
            &rows,
            &mut filled(0, size)?,
            &mut counts,
            &mut parents,
        )
        .map_err(too_large)?;
        Ok(Self {
            places,
            diagonal: collected(starts[1..].iter().map(|end| values[end - 1]))?,
            starts,
            rows,
            values,
            parents,
            counts,
            factor_starts: filled(0, size + 1)?,
            factor_rows: filled(0, len)?,
            factor_values: filled(0.0, len)?,
            inverse_pivots: filled(0.0, size)?,
        })
    }

    /// Factorises with `shift` added to the first `shifted` items of the diagonal. Returns the number of positive
    /// eigenvalues, or `None` if a pivot is 0.
    pub fn factorise(&mut self, shifted: usize, shift: f64) -> Result<Option<usize>> {
        for &place in &self.places[..shifted] {
            self.values[self.starts[place + 1] - 1] = self.diagonal[place] + shift;
        }
        let size = self.places.len();
        if size == 0 {
            return Ok(Some(0));
        }
        #[rustfmt::skip]
        let positive = ldl::factor(
            size, &self.starts, &self.rows, &self.values,
            &mut self.factor_starts, &mut self.factor_rows, &mut self.factor_values,
            &mut filled(0.0, size)?, &mut self.inverse_pivots, &self.counts, &self.parents,
            &mut filled(ldl::Marker::Unused, size)?, &mut filled(0, 3 * size)?, &mut filled(0.0, size)?,
        );
        Ok(positive.ok())
    }

    /// Solves with the last factorisation. The right side ends in zeros, and only that many items are returned.
    pub fn solve(&self, leading: &mut [f64]) -> Result<()> {
        let size = self.places.len();
        if size == 0 {
            return Ok(());
        }
        let mut ordered = filled(0.0, size)?;
        for (&place, &item) in self.places.iter().zip(&*leading) {
            ordered[place] = item;
        }
        ldl::solve(
            size,
            &self.factor_starts,
            &self.factor_rows,
            &self.factor_values,
            &self.inverse_pivots,
            &mut ordered,
        );
        for (&place, item) in self.places.iter().zip(leading) {
            *item = ordered[place];
        }
        Ok(())
    }
}

fn too_large<T>(_: T) -> moi_model::Error {
    error!(
        Limit,
        "the Hessian is too large for the check of its curvature"
    )
}

fn minimum_degree(size: usize, entries: impl Iterator<Item = Entry> + Clone) -> Result<Vec<usize>> {
    let both_triangles = Pattern::empty(size).with_positions(|positions| {
        entries.clone().for_each(|(row, column, _)| {
            positions.add(row, column);
            positions.add(column, row);
        });
    })?;
    let signed = |indices: &[u32]| collected(indices.iter().map(|&index| index as i32));
    let (starts, rows) = (
        signed(both_triangles.starts())?,
        signed(both_triangles.columns())?,
    );
    drop(both_triangles);
    check_room(size + rows.len() / 8, BYTES_TO_ORDER)?;
    let pattern = CscPattern::new(size, &starts, &rows).ok_or_else(|| too_large(()))?;
    let mut places = filled(0, size)?;
    for (place, &row) in amd_order(&pattern).map_err(too_large)?.iter().enumerate() {
        places[row as usize] = place;
    }
    Ok(places)
}
