//! `A is psd`, as polynomial rows.
//!
//! Let eₖ be the sum of all principal minors of order k of a symmetric matrix of order n. Then det(tI + A) is
//! tⁿ + e₁tⁿ⁻¹ + … + eₙ. If no eₖ is negative, that has no positive root, so A has no negative eigenvalue. Conversely,
//! eₖ is a sum of products of eigenvalues. So the n rows eₖ ≥ 0 hold exactly for the semidefinite matrices, singular
//! ones included. The leading minors alone would also let diag(0, −1) pass.
//!
//! The matrix is (A + Aᵀ)/2, with a warning if A is plainly not symmetric. The rows are not concave, although the set
//! is convex. Where two eigenvalues are 0, the last row has no gradient. A tolerance τ on row k can let an eigenvalue
//! of about −τ^(1/k) pass. A constant A need only be semidefinite up to rounding.

use moi_model::op::Op;
use moi_model::{Result, ensure};

use super::matrix::Array;
use super::terms::{Builder, Term};

/// For a matrix with variables. The number of operations triples with each order, and the rows lose digits.
const MAX_ORDER: usize = 6;

/// Elimination on a matrix of order n with a unit diagonal moves an eigenvalue by less than n² times this.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

impl Builder<'_> {
    /// Requires vᵀAv ≥ 0 for all v. For constants that is a check of the data. Returns a warning, if there is cause
    /// for one.
    pub fn require_semidefinite(&mut self, matrix: &Array) -> Result<Option<String>> {
        let matrix = matrix.square()?;
        let order = matrix.rows;
        let symmetric = self.symmetric_part(&matrix)?;
        if let Some(numbers) = symmetric.as_numbers() {
            self.budget.charge_each(numbers.len(), order)?;
            let values: Vec<f64> = numbers.iter().map(|number| number.value).collect();
            ensure!(
                is_semidefinite(values, order),
                File,
                "the constant matrix is not positive semidefinite"
            );
        } else {
            ensure!(
                order <= MAX_ORDER,
                Limit,
                "\"is psd\" takes a matrix with variables up to order {MAX_ORDER}, not {order}"
            );
            for size in 1..=order {
                let minors = self.principal_minors(&symmetric, size)?;
                self.add_constraint(&minors, (0.0, f64::INFINITY))?;
            }
        }
        let warning =
            "the matrix is not symmetric as written, and \"is psd\" holds only for (A + A')/2";
        Ok(is_plainly_unsymmetric(&matrix).then(|| warning.into()))
    }

    /// (A + Aᵀ)/2, which has the same quadratic form.
    fn symmetric_part(&mut self, matrix: &Array) -> Result<Array> {
        let order = matrix.rows;
        let mut part = matrix.clone();
        for (row, column) in below_diagonal(order) {
            let (lower, upper) = (matrix.at(row, column), matrix.at(column, row));
            let mean = if are_equal(lower, upper) == Some(true) {
                lower
            } else {
                let sum = self.apply(Op::Add, lower, upper)?;
                self.apply(Op::Mul, Term::exact(0.5), sum)?
            };
            part.cells[row * order + column] = mean;
            part.cells[column * order + row] = mean;
        }
        Ok(part)
    }

    fn principal_minors(&mut self, matrix: &Array, size: usize) -> Result<Vec<Term>> {
        let mut minors = Vec::new();
        // The bits of a subset are the rows and columns of a minor.
        let subsets = 1..1usize << matrix.rows;
        for subset in subsets.filter(|subset| subset.count_ones() as usize == size) {
            let is_in_subset = |index: &usize| subset >> index & 1 == 1;
            let indices: Vec<usize> = (0..matrix.rows).filter(is_in_subset).collect();
            minors.push(self.determinant(&matrix.submatrix(&indices, &indices)?)?);
        }
        Ok(minors)
    }
}

fn below_diagonal(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|row| (0..row).map(move |column| (row, column)))
}

/// `None` for two formulas, which may be equal although they are different nodes.
fn are_equal(left: Term, right: Term) -> Option<bool> {
    match (left, right) {
        (Term::Number(left), Term::Number(right)) => {
            let is_same = left.value == right.value && left.range == right.range;
            let is_apart = left.range.meet(right.range).is_empty();
            (is_same || is_apart).then_some(is_same)
        }
        (Term::Multiple(a, x), Term::Multiple(b, y)) => Some(a == b && x == y),
        (Term::Parameter(left), Term::Parameter(right)) => Some(left == right),
        (Term::Node(left), Term::Node(right)) => (left == right).then_some(true),
        _ => Some(false),
    }
}

fn is_plainly_unsymmetric(matrix: &Array) -> bool {
    below_diagonal(matrix.rows).any(|(row, column)| {
        are_equal(matrix.at(row, column), matrix.at(column, row)) == Some(false)
    })
}

/// Whether a symmetric matrix is semidefinite but for rounding: scaled to a unit diagonal, and with a little added to
/// that, it must have only positive pivots. Minors would be too coarse here, as they multiply small eigenvalues.
fn is_semidefinite(mut cells: Vec<f64>, order: usize) -> bool {
    let scales: Vec<f64> = (0..order).map(|at| cells[at * order + at].sqrt()).collect();
    for (at, cell) in cells.iter_mut().enumerate() {
        // A negative diagonal gives a NaN here, and an entry beside a diagonal of 0 becomes infinite. Both fail below.
        if *cell != 0.0 {
            *cell = *cell / scales[at / order] / scales[at % order];
        }
    }
    let shift = ROUNDING * (order * order) as f64;
    for step in 0..order {
        let pivot = cells[step * order + step] + shift;
        if pivot <= 0.0 || pivot.is_nan() {
            return false;
        }
        for row in step + 1..order {
            let factor = cells[row * order + step] / pivot;
            for column in step + 1..order {
                cells[row * order + column] -= factor * cells[step * order + column];
            }
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::is_semidefinite;

    #[test]
    fn a_singular_matrix_passes_and_a_small_negative_eigenvalue_does_not() {
        for (cells, expected) in [
            ([0.0, 0.0, 0.0, 0.0], true),
            ([0.01, 0.03, 0.03, 0.09], true),
            ([1e200, 1.0, 1.0, 1e-200], true),
            ([0.0, 0.0, 0.0, -1e-300], false),
            ([0.0, 1e-9, 1e-9, 1.0], false),
            ([1.0, 1.0, 1.0, 1.0 - 1e-13], false),
        ] {
            assert_eq!(is_semidefinite(cells.into(), 2), expected, "{cells:?}");
        }
    }
}
