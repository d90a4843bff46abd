//! Products with constant matrices.
//!
//! In: a sparse matrix, and the places of two vectors that do not overlap. Out: steps that add the product to one of
//! them. A long row is a dot product. Many short rows of one length are a shape, with a vector program. The other short
//! rows go on the tape.

use std::ops::Range;

use moi_model::Result;
use moi_model::op::Algebra;
use moi_model::sparse::Matrix;

use super::scatters::ConstantColumns;
use super::{Emitter, Keep, Scatters, shares};
use crate::compile::dag::Dag;
use crate::compile::symbol::Symbol;
use crate::program::{Address, LANES, LongRows, Step, Stretch, share_of};

/// A shorter row does not repay the setting up of a dot product.
const MIN_LONG_ROW: usize = 12;
/// Fewer short rows of one length are faster as a flat list of additions.
const MIN_VECTOR_ROWS: usize = 24;
/// An entry counts as so many lanes of a simple instruction, as it waits for memory.
const WORK_OF_AN_ENTRY: usize = 4;
/// Merging one number of a share's own copy of the result costs as much as this many entries.
const ENTRIES_PER_MERGE: usize = 32;

/// A matrix between a vector with a number for each row and one with a number for each column.
#[derive(Clone, Copy)]
struct MatrixProduct<'m> {
    matrix: &'m Matrix,
    by_row: Address,
    by_column: Address,
    is_transposed: bool,
}

impl Emitter<'_> {
    /// `to += matrix · from`
    pub fn multiply(&mut self, matrix: &Matrix, from: Address, to: Address) -> Result<()> {
        self.product(MatrixProduct {
            matrix,
            by_row: to,
            by_column: from,
            is_transposed: false,
        })
    }

    /// `to += matrixᵀ · from`
    pub fn multiply_transposed(
        &mut self,
        matrix: &Matrix,
        from: Address,
        to: Address,
    ) -> Result<()> {
        self.product(MatrixProduct {
            matrix,
            by_row: from,
            by_column: to,
            is_transposed: true,
        })
    }

    fn product(&mut self, product: MatrixProduct) -> Result<()> {
        match parted_at_runs(product.matrix)? {
            None => self.product_by_rows(product),
            Some(parts) => parts
                .iter()
                .try_for_each(|matrix| self.product_by_rows(MatrixProduct { matrix, ..product })),
        }
    }

    fn product_by_rows(&mut self, product: MatrixProduct) -> Result<()> {
        let pattern = product.matrix.pattern();
        let mut short_by_length: [Vec<usize>; MIN_LONG_ROW] = Default::default();
        let mut long = LongRows::default();
        let mut values = Vec::new();
        for row in 0..pattern.rows() {
            match pattern.row(row) {
                [] => {}
                columns if columns.len() < MIN_LONG_ROW => short_by_length[columns.len()].push(row),
                columns => {
                    let stretch = stretch(product.by_column, columns, &mut long.offsets);
                    long.rows.push((product.by_row.plus(row), stretch));
                    values.extend(&product.matrix.values()[pattern.range(row)]);
                    values.resize(values.len().next_multiple_of(LANES), 0.0);
                }
            }
        }
        // The scalar work comes first, so that it joins the tape that is open.
        for rows in short_by_length
            .iter()
            .filter(|rows| rows.len() < MIN_VECTOR_ROWS)
        {
            self.few_rows(product, rows)?;
        }
        for rows in short_by_length
            .iter()
            .filter(|rows| rows.len() >= MIN_VECTOR_ROWS)
        {
            self.many_rows(product, rows)?;
        }
        long.values = values.into();
        long.shares = shares::count(WORK_OF_AN_ENTRY * long.entries());
        match (long.rows.is_empty(), product.is_transposed) {
            (true, _) => Ok(()),
            (false, false) => self.push(Step::Multiply(long)),
            (false, true) => self.long_rows_transposed(product, long),
        }
    }

    /// All rows add to the same vector, so each share needs a copy of its own. That pays only if the vector is short.
    fn long_rows_transposed(&mut self, product: MatrixProduct, mut long: LongRows) -> Result<()> {
        let columns = product.matrix.pattern().columns();
        let len = columns.iter().copied().fold(0, u32::max) as usize + 1;
        let shares = long.shares;
        if shares == 1 || ENTRIES_PER_MERGE * len * shares > long.entries() {
            return self.push(Step::MultiplyTransposed(LongRows { shares: 1, ..long }));
        }
        let stride = len.next_multiple_of(LANES);
        let copies = self.layout.reserve(shares * stride)?;
        for share in 0..shares {
            let own_rows = share_of(long.rows.len(), share, shares);
            for (_, stretch) in &mut long.rows[own_rows] {
                let column = stretch.start.offset() - product.by_column.offset();
                stretch.start = copies.plus(share * stride + column);
            }
        }
        self.zero(copies, shares * stride)?;
        self.push(Step::MultiplyTransposed(long))?;
        for share in 0..shares {
            for column in 0..len {
                let copy = copies.plus(share * stride + column);
                self.add(product.by_column.plus(column), 1.0, copy)?;
            }
        }
        Ok(())
    }

    fn few_rows(&mut self, product: MatrixProduct, rows: &[usize]) -> Result<()> {
        for &row in rows {
            let of_row = product.by_row.plus(row);
            for (column, factor) in product.matrix.row(row) {
                let of_column = product.by_column.plus(column as usize);
                match product.is_transposed {
                    true => self.add(of_column, factor, of_row)?,
                    false => self.add(of_row, factor, of_column)?,
                }
            }
        }
        Ok(())
    }

    /// Each row is a term, and all have the same length.
    fn many_rows(&mut self, product: MatrixProduct, rows: &[usize]) -> Result<()> {
        let pattern = product.matrix.pattern();
        let dag = Dag::new();
        let mut scatters = Scatters::default();
        let mut constants = ConstantColumns::default();
        let of_rows = rows.iter().map(|&row| product.by_row.plus(row));
        let weight = product
            .is_transposed
            .then(|| Symbol::load(&dag, of_rows.clone()));
        let mut sum = Symbol::literal(&dag, 0.0);
        for position in 0..pattern.row(rows[0]).len() {
            let entries = rows
                .iter()
                .map(move |&row| pattern.range(row).start + position);
            let factors = entries.clone().map(|entry| product.matrix.values()[entry]);
            let factor = constants.symbol(&dag, factors)?;
            let of_columns =
                entries.map(|entry| product.by_column.plus(pattern.columns()[entry] as usize));
            match weight {
                Some(weight) => scatters.push(factor.times(weight), of_columns),
                None => sum = sum.plus(factor.times(Symbol::load(&dag, of_columns))),
            }
        }
        scatters.push(sum, of_rows);
        self.blocks(&dag, scatters, &constants.finish(), Keep::Nothing)
    }
}

/// The positions in a row of its longest run of consecutive columns, if a few others keep it from being dense.
fn dense_run(columns: &[u32]) -> Option<Range<usize>> {
    /// A dense row is several times as fast, but its other entries cost more by themselves.
    const RUN_ENTRIES_PER_OTHER: usize = 6;
    let middle = columns.len() / 2;
    let is_in_run =
        |at: usize| columns[at].wrapping_sub(columns[middle]) == at.wrapping_sub(middle) as u32;
    if columns.len() <= MIN_LONG_ROW || (is_in_run(0) && is_in_run(columns.len() - 1)) {
        return None;
    }
    let before = (0..middle).rev().take_while(|&at| is_in_run(at)).count();
    let run = middle - before
        ..middle
            + (middle..columns.len())
                .take_while(|&at| is_in_run(at))
                .count();
    let others = columns.len() - run.len();
    (run.len() >= MIN_LONG_ROW.max(RUN_ENTRIES_PER_OTHER * others)).then_some(run)
}

/// A matrix as the sum of two, the second of which has those runs. A row of a dense layer also has its own output.
fn parted_at_runs(matrix: &Matrix) -> Result<Option<[Matrix; 2]>> {
    let pattern = matrix.pattern();
    if pattern.len() <= MIN_LONG_ROW
        || (0..pattern.rows()).all(|row| dense_run(pattern.row(row)).is_none())
    {
        return Ok(None);
    }
    let (mut others, mut runs) = (Matrix::empty(0), Matrix::empty(0));
    let (mut entries, mut of_run) = (Vec::new(), Vec::new());
    for row in 0..pattern.rows() {
        entries.extend(matrix.row(row));
        let columns = pattern.row(row);
        let is_dense = columns.len() >= MIN_LONG_ROW
            && (columns[columns.len() - 1] - columns[0]) as usize == columns.len() - 1;
        let run = if is_dense {
            0..columns.len()
        } else {
            dense_run(columns).unwrap_or_default()
        };
        of_run.extend(entries.drain(run));
        others.push_row(&mut entries)?;
        runs.push_row(&mut of_run)?;
    }
    Ok(Some([others, runs]))
}

/// The places at these increasing offsets from `start`. If they have gaps, they are appended to `list`.
pub(super) fn stretch(start: Address, offsets: &[u32], list: &mut Vec<u32>) -> Stretch {
    let len = offsets.len() as u32;
    let (first, last) = (offsets[0], offsets[offsets.len() - 1]);
    if last - first == len - 1 {
        return Stretch {
            start: start.plus(first as usize),
            len,
            listed: None,
        };
    }
    let listed = Some(list.len() as u32);
    list.extend_from_slice(offsets);
    Stretch { start, len, listed }
}

#[cfg(test)]
mod tests {
    use super::super::summaries;
    use super::*;

    #[test]
    fn a_few_stray_columns_are_parted_from_a_dense_run() {
        let row = |strays: &[u32]| [strays, &(100..130).collect::<Vec<_>>(), &[500]].concat();
        assert_eq!(dense_run(&row(&[3, 98])), Some(2..32));
        assert_eq!(dense_run(&row(&[1, 3, 5, 7, 9, 11])), None);
        assert_eq!(dense_run(&row(&[])[..30]), None);
    }

    #[test]
    fn each_kind_of_row_gets_its_kind_of_step() {
        let lengths = [[1].repeat(30), [3].repeat(2), [20].repeat(2)].concat();
        let mut matrix = Matrix::empty(0);
        for (first, len) in (0..).zip(lengths) {
            matrix
                .push_row(&mut (first..first + len).map(|column| (column, 2.0)).collect())
                .unwrap();
        }
        let steps = summaries(|emitter| emitter.multiply(&matrix, Address::POINT, Address::OUTPUT));
        let expected = [
            "tape of 6 operations",
            "vector program of 1 instruction over 30 terms",
            "multiply by 2 rows of 40 entries",
        ];
        assert_eq!(steps, expected);
    }
}
