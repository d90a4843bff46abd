//! The LDLᵀ factorisation of a sparse symmetric matrix, without pivoting.
//!
//! `feral-amd` orders it, and `ldl` factorises a column at a time. That is slow where the factor's columns are long, so
//! there the bundled solver takes over, if it is installed. It has the same pivots, but works on dense blocks.

use std::sync::{Mutex, PoisonError};

use feral_amd::{CscPattern, amd_order};
use moi_model::memory::{check_room, collected, filled};
use moi_model::sparse::Pattern;
use moi_model::{Result, error};

use crate::solve::bundle::{Blocks, Bundle};
use crate::solve::loaded::Solver;

/// What the ordering allocates for each entry and each row.
const BYTES_TO_ORDER: usize = 64;

/// Blocks pay if the average entry of the factor is in a column of this length.
const LONG_COLUMN: f64 = 100.0;

/// A row, a column and a value.
type Entry = (u32, u32, f64);

pub struct Factor {
    /// The place of each row in the order of elimination.
    places: Vec<usize>,
    /// The values of one triangle, in the order that the method wants.
    values: Vec<f64>,
    /// By place: where the diagonal's item is in `values`, and what it is without a shift.
    diagonal: Vec<(usize, f64)>,
    method: Method,
}

enum Method {
    Columns(Columns),
    /// A solve writes to the bundle's scratch memory.
    Blocks(Mutex<Blocks>),
}

/// The arrays of `ldl`.
struct Columns {
    /// The upper triangle in the order of elimination, by columns.
    starts: Vec<usize>,
    rows: Vec<usize>,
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
        let (method, moves) = Method::new(&triangle)?;
        let slot_of = |row: u32, column: u32| {
            let entry = triangle.position(row, column) as usize;
            moves.as_ref().map_or(entry, |moves| moves[entry])
        };

        let mut values = filled(0.0, triangle.len())?;
        ordered.for_each(|(row, column, value)| values[slot_of(row, column)] += value);
        let on_diagonal = (0..size as u32).map(|place| slot_of(place, place));
        Ok(Self {
            places,
            diagonal: collected(on_diagonal.map(|slot| (slot, values[slot])))?,
            values,
            method,
        })
    }

    /// Factorises with `shift` added to the first `shifted` items of the diagonal. Returns the number of positive
    /// eigenvalues, or `None` if a pivot is 0. With blocks, one that has left the range of numbers counts as 0.
    pub fn factorise(&mut self, shifted: usize, shift: f64) -> Result<Option<usize>> {
        for &place in &self.places[..shifted] {
            let (slot, unshifted) = self.diagonal[place];
            self.values[slot] = unshifted + shift;
        }
        match &mut self.method {
            _ if self.places.is_empty() => Ok(Some(0)),
            Method::Columns(columns) => columns.factorise(&self.values),
            Method::Blocks(blocks) => {
                let blocks = blocks.get_mut().unwrap_or_else(PoisonError::into_inner);
                blocks.factorise(&self.values)
            }
        }
    }

    /// Solves with the last factorisation. The right side ends in zeros, and only that many items are returned.
    pub fn solve(&self, leading: &mut [f64]) -> Result<()> {
        let mut ordered = filled(0.0, self.places.len())?;
        for (&place, &item) in self.places.iter().zip(&*leading) {
            ordered[place] = item;
        }
        match &self.method {
            _ if ordered.is_empty() => {}
            Method::Columns(columns) => columns.solve(&mut ordered),
            Method::Blocks(blocks) => {
                let mut blocks = blocks.lock().unwrap_or_else(PoisonError::into_inner);
                blocks.solve(&mut ordered);
            }
        }
        for (&place, item) in self.places.iter().zip(leading) {
            *item = ordered[place];
        }
        Ok(())
    }
}

impl Method {
    /// Also returns the slot that each of the triangle's entries moves to, if the method wants them in another order.
    fn new(triangle: &Pattern) -> Result<(Self, Option<Vec<usize>>)> {
        let widened = |indices: &[u32]| collected(indices.iter().map(|&index| index as usize));
        let starts = widened(triangle.starts())?;
        let mut rows = widened(triangle.columns())?;
        let size = triangle.rows();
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

        let squares: f64 = counts.iter().map(|&count| (count as f64).powi(2)).sum();
        let has_long_columns = squares > LONG_COLUMN * len as f64;
        if let Some(bundle) = has_long_columns.then(installed_bundle).flatten() {
            let blocks = Blocks::new(bundle, &starts, &mut rows)?;
            return Ok((Self::Blocks(Mutex::new(blocks)), Some(rows)));
        }
        let columns = Columns {
            starts,
            rows,
            parents,
            counts,
            factor_starts: filled(0, size + 1)?,
            factor_rows: filled(0, len)?,
            factor_values: filled(0.0, len)?,
            inverse_pivots: filled(0.0, size)?,
        };
        Ok((Self::Columns(columns), None))
    }
}

fn installed_bundle() -> Option<&'static Bundle> {
    Solver::bundled().ok()?.bundle
}

impl Columns {
    fn factorise(&mut self, values: &[f64]) -> Result<Option<usize>> {
        let size = self.counts.len();
        #[rustfmt::skip]
        let positive = ldl::factor(
            size, &self.starts, &self.rows, values,
            &mut self.factor_starts, &mut self.factor_rows, &mut self.factor_values,
            &mut filled(0.0, size)?, &mut self.inverse_pivots, &self.counts, &self.parents,
            &mut filled(ldl::Marker::Unused, size)?, &mut filled(0, 3 * size)?, &mut filled(0.0, size)?,
        );
        Ok(positive.ok())
    }

    fn solve(&self, right_side: &mut [f64]) {
        ldl::solve(
            right_side.len(),
            &self.factor_starts,
            &self.factor_rows,
            &self.factor_values,
            &self.inverse_pivots,
            right_side,
        );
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The matrix of ones, less 2.5 on the diagonal. One eigenvalue is the size less 2.5, and all others are -2.5.
    fn lowered_ones(size: usize) -> Factor {
        let all = (0..size as u32).flat_map(|row| (0..=row).map(move |column| (row, column, 1.0)));
        let diagonal = (0..size as u32).map(|index| (index, index, -2.5));
        Factor::new(size, all.chain(diagonal)).unwrap()
    }

    #[test]
    fn columns_and_blocks_count_eigenvalues_and_solve() {
        for (size, is_long) in [(20, false), (300, true)] {
            let mut factor = lowered_ones(size);
            let has_blocks = matches!(factor.method, Method::Blocks(_));
            assert_eq!(has_blocks, is_long && installed_bundle().is_some());

            assert_eq!(factor.factorise(size, 0.0).unwrap(), Some(1));
            assert_eq!(factor.factorise(size, 1.5).unwrap(), None);
            assert_eq!(factor.factorise(size, 3.5).unwrap(), Some(size));

            // The inverse of the ones plus the identity is the identity less the ones over (size + 1).
            let mut solution = vec![0.0; size];
            solution[7] = 1.0;
            factor.solve(&mut solution).unwrap();
            for (index, item) in solution.into_iter().enumerate() {
                let exact = f64::from(index == 7) - 1.0 / (size + 1) as f64;
                assert!((item - exact).abs() < 1e-12, "{size} {index}");
            }
        }
    }
}
