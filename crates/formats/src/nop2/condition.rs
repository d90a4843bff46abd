//! `cond(A, p)`, which is ‖A‖·‖A⁻¹‖, as a formula of the existing operators.
//!
//! - The norms 1 and `inf` take A⁻¹ from minors. They are not smooth where two sums tie for the largest, or an entry of
//!   the largest is 0, in A or in A⁻¹.
//! - The norm 2 has a closed form at order 2. Where the singular values are equal, its derivatives fail.
//! - At orders 3 and 4 it takes 50 squarings. Where the two largest or smallest singular values are equal, the gradient
//!   is a mean of the one-sided ones, and the Hessian is huge. The squarings share so much that the row cannot be
//!   written as text or OSiL, and its enclosures are of no use.
//!
//! Minors lose digits where several singular values are small: the relative error may reach 10⁻¹⁶·condⁿ⁻¹.

use moi_model::op::{Interval, Op};
use moi_model::{Result, ensure, error};

use super::matrix::Array;
use super::number::Quantity;
use super::terms::{Builder, Term};

/// For a matrix with variables. Its inverse comes from minors, which lose more digits with each order.
const MAX_ORDER: usize = 4;

/// After k squarings, the 2-norm of a matrix of order n is too large by a factor of at most 1 + ln(n)/2ᵏ⁺¹. That is
/// within rounding for this k.
const SQUARINGS: usize = 50;

#[derive(Clone, Copy)]
enum MatrixNorm {
    /// The largest sum of magnitudes in a column.
    One,
    /// The largest singular value.
    Two,
    /// The largest sum of magnitudes in a row.
    Infinity,
}

impl MatrixNorm {
    fn from_arguments(arguments: &[Term]) -> Result<Self> {
        let value = match arguments {
            [] => return Ok(Self::Two),
            [Term::Number(number)] if !number.is_uncertain => Some(number.value),
            _ => None,
        };
        match value {
            Some(1.0) => Ok(Self::One),
            Some(2.0) => Ok(Self::Two),
            Some(f64::INFINITY) => Ok(Self::Infinity),
            _ => Err(error!(
                File,
                "cond takes a matrix, and then perhaps its norm: 1, 2 or inf"
            )),
        }
    }
}

impl Builder<'_> {
    /// `norm` is what follows the matrix: p, or nothing for 2.
    pub fn condition_number(&mut self, matrix: &Array, norm: &[Term]) -> Result<Term> {
        let norm = MatrixNorm::from_arguments(norm)?;
        let matrix = matrix.square()?;
        let order = matrix.rows;
        let inverse_norm = if matrix.as_numbers().is_some() {
            let inverse = self.constant_inverse(&matrix)?;
            self.norm(&inverse, norm)?
        } else {
            ensure!(
                order <= MAX_ORDER,
                Limit,
                "cond takes a matrix with variables up to order {MAX_ORDER}, not {order}"
            );
            let minors = self.transposed_minors(&matrix)?;
            let minors_norm = self.norm(&minors, norm)?;
            let determinant = self.determinant(&matrix)?;
            ensure!(
                determinant.as_exact() != Some(0.0),
                File,
                "the matrix is always singular, so it has no condition number"
            );
            let magnitude = self.unary(Op::Abs, determinant)?;
            self.apply(Op::Div, minors_norm, magnitude)?
        };
        let own_norm = self.norm(&matrix, norm)?;
        self.apply(Op::Mul, own_norm, inverse_norm)
    }

    /// The adjugate but for its signs. They change only whole rows and columns, and so none of the norms.
    fn transposed_minors(&mut self, matrix: &Array) -> Result<Array> {
        let order = matrix.rows;
        if order == 1 {
            return Array::matrix(1, 1, vec![Term::exact(1.0)]);
        }
        let all_but = |left_out: usize| Vec::from_iter((0..order).filter(|&at| at != left_out));
        let mut cells = Vec::new();
        for column in 0..order {
            for row in 0..order {
                let rest = matrix.submatrix(&all_but(row), &all_but(column))?;
                cells.push(self.determinant(&rest)?);
            }
        }
        Array::matrix(order, order, cells)
    }

    /// By Gauss-Jordan elimination with partial pivoting, on the matrix with the identity to its right.
    fn constant_inverse(&mut self, matrix: &Array) -> Result<Array> {
        let order = matrix.rows;
        self.budget.charge_each(matrix.cells.len(), 2 * order)?;
        let mut rows = Vec::new();
        for (row, cells) in matrix.cells.chunks(order).enumerate() {
            let unit = (0..order).map(|column| Ok(Quantity::exact(f64::from(column == row))));
            let numbers = cells.iter().map(|cell| cell.number()).chain(unit);
            rows.push(numbers.collect::<Result<Vec<_>>>()?);
        }
        for step in 0..order {
            let size = |row: usize| rows[row][step].value.abs();
            let best = (step..order).max_by(|&a, &b| size(a).total_cmp(&size(b)));
            rows.swap(step, best.unwrap_or(step));
            let pivot = rows[step][step];
            ensure!(
                pivot.value != 0.0,
                File,
                "the matrix is singular, so it has no condition number"
            );
            for cell in &mut rows[step] {
                *cell = Quantity::apply(Op::Div, *cell, pivot)?;
            }
            let pivot_row = rows[step].clone();
            for row in (0..order).filter(|&row| row != step) {
                let factor = rows[row][step];
                for (cell, &pivot_cell) in rows[row].iter_mut().zip(&pivot_row) {
                    let multiple = Quantity::apply(Op::Mul, factor, pivot_cell)?;
                    *cell = Quantity::apply(Op::Sub, *cell, multiple)?;
                }
            }
        }
        let right_half = rows.iter().flat_map(|row| &row[order..]);
        Array::matrix(
            order,
            order,
            right_half.copied().map(Term::Number).collect(),
        )
    }

    fn norm(&mut self, matrix: &Array, norm: MatrixNorm) -> Result<Term> {
        match (norm, &matrix.cells[..]) {
            (_, &[only]) => self.unary(Op::Abs, only),
            (MatrixNorm::One, _) => self.largest_row_sum(&matrix.transposed()?),
            (MatrixNorm::Infinity, _) => self.largest_row_sum(matrix),
            (MatrixNorm::Two, &[a, b, c, d]) => self.two_norm_of_order_two([a, b, c, d]),
            (MatrixNorm::Two, _) => self.two_norm(matrix),
        }
    }

    fn largest_row_sum(&mut self, matrix: &Array) -> Result<Term> {
        let mut sums = Vec::new();
        for row in matrix.cells.chunks(matrix.columns) {
            let magnitudes = (row.iter())
                .map(|&cell| self.unary(Op::Abs, cell))
                .collect::<Result<Vec<_>>>()?;
            sums.push(self.fold(Op::Add, &magnitudes)?);
        }
        self.fold(Op::Max, &sums)
    }

    /// The sum and the difference of the singular values of [a b; c d] are the lengths of (a + d, b − c) and of
    /// (a − d, b + c), in one order or the other.
    fn two_norm_of_order_two(&mut self, [a, b, c, d]: [Term; 4]) -> Result<Term> {
        let mut lengths = Vec::new();
        for (diagonal, across) in [(Op::Add, Op::Sub), (Op::Sub, Op::Add)] {
            let vector = [self.apply(diagonal, a, d)?, self.apply(across, b, c)?];
            let square = self.inner_product(&vector, &vector)?;
            lengths.push(self.unary(Op::Sqrt, square)?);
        }
        let sum = self.fold(Op::Add, &lengths)?;
        self.apply(Op::Mul, Term::exact(0.5), sum)
    }

    /// The square of the norm is the largest eigenvalue λ of G = AAᵀ. With t the trace of G, and H = (G/t)², it holds
    /// that λ(G) = t·√λ(H). Repeating that gives λ(G) = t₀·√(t₁·√(t₂·…)), where each factor matters half as much as
    /// the one before. Unlike an iteration on a vector, this needs no start and no gap between the eigenvalues.
    fn two_norm(&mut self, matrix: &Array) -> Result<Term> {
        let order = matrix.rows;
        // The eigenvalues of G/t add up to 1, so the sum of their squares lies in here, and so does the largest.
        let unit_range = Interval::new((1.0 / order as f64).next_down(), 1.0);
        let mut power = self.times_transpose(matrix)?;
        let mut traces = Vec::new();
        for squaring in 0..SQUARINGS {
            let diagonal = Vec::from_iter((0..order).map(|at| power.at(at, at)));
            let mut trace = self.fold(Op::Add, &diagonal)?;
            if squaring > 0 {
                trace = known_within(trace, unit_range);
            }
            traces.push(trace);
            for cell in &mut power.cells {
                *cell = self.apply(Op::Div, *cell, trace)?;
            }
            power = self.times_transpose(&power)?;
        }
        // What is cut off is taken as 1. A constant keeps the interval that holds its true value.
        let mut root = Term::exact(1.0);
        if matrix.as_numbers().is_some() {
            root = Term::Number(Quantity {
                range: unit_range,
                ..Quantity::exact(1.0)
            });
        }
        for &trace in traces.iter().rev() {
            let eigenvalue = self.apply(Op::Mul, trace, root)?;
            root = self.unary(Op::Sqrt, eigenvalue)?;
        }
        Ok(root)
    }

    /// AAᵀ, with each pair of mirrored entries built once.
    fn times_transpose(&mut self, matrix: &Array) -> Result<Array> {
        let order = matrix.rows;
        let rows: Vec<&[Term]> = matrix.cells.chunks(order).collect();
        let mut product = matrix.clone();
        for row in 0..order {
            for column in 0..=row {
                let entry = self.inner_product(rows[row], rows[column])?;
                product.cells[row * order + column] = entry;
                product.cells[column * order + row] = entry;
            }
        }
        Ok(product)
    }

    fn inner_product(&mut self, left: &[Term], right: &[Term]) -> Result<Term> {
        // A square has a tighter enclosure than a product, which cannot know that its factors are the same.
        let is_square = std::ptr::eq(left, right);
        let mut products = Vec::new();
        for (&left, &right) in left.iter().zip(right) {
            products.push(if is_square {
                self.unary(Op::Sqr, left)?
            } else {
                self.apply(Op::Mul, left, right)?
            });
        }
        self.fold(Op::Add, &products)
    }
}

/// Narrows the interval of a constant, which would otherwise grow beyond all use in the squarings.
fn known_within(term: Term, range: Interval) -> Term {
    match term {
        Term::Number(number) => Term::Number(Quantity {
            range: number.range.meet(range),
            ..number
        }),
        _ => term,
    }
}
