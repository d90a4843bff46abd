//! Lists, vectors and matrices, and their algebra.

use moi_model::op::{Interval, Op};
use moi_model::{Result, ensure, error};

use super::budget::{FileBudget, LIST_ITEMS};
use super::number::Quantity;
use super::terms::{Builder, Term};

#[derive(Clone, Copy, PartialEq)]
pub enum ArrayKind {
    /// A column, which can also serve as a set.
    List,
    /// A list whose product with another range is Cartesian.
    Range,
    Matrix,
}

#[derive(Clone)]
pub struct Array {
    pub kind: ArrayKind,
    pub rows: usize,
    pub columns: usize,
    /// By rows.
    pub cells: Vec<Term>,
}

/// Up to this order, even a determinant of constants is found without division, so that whole numbers stay exact.
const MAX_EXPANDED_ORDER: usize = 8;

impl Array {
    pub fn list(cells: Vec<Term>) -> Self {
        Self {
            kind: ArrayKind::List,
            rows: cells.len(),
            columns: 1,
            cells,
        }
    }

    pub fn matrix(rows: usize, columns: usize, cells: Vec<Term>) -> Result<Self> {
        ensure!(!cells.is_empty(), File, "a matrix cannot be empty");
        let len = cells.len();
        ensure!(
            rows.checked_mul(columns) == Some(len),
            File,
            "{len} values do not make a {rows} by {columns} matrix"
        );
        Ok(Self {
            kind: ArrayKind::Matrix,
            rows,
            columns,
            cells,
        })
    }

    pub fn is_vector(&self) -> bool {
        self.rows == 1 || self.columns == 1
    }

    /// A matrix has to be of this shape. A vector is a stream of numbers, which fills it by rows.
    pub fn shaped(&self, rows: usize, columns: usize) -> Result<Self> {
        let fits = self.is_vector() || (self.rows, self.columns) == (rows, columns);
        ensure!(
            fits,
            File,
            "expected a {rows} by {columns} matrix, found a {} by {} one",
            self.rows,
            self.columns
        );
        Self::matrix(rows, columns, self.cells.clone())
    }

    pub fn square(&self) -> Result<Self> {
        let order = if self.is_vector() {
            self.cells.len().isqrt()
        } else {
            self.rows
        };
        self.shaped(order, order)
    }

    pub fn at(&self, row: usize, column: usize) -> Term {
        self.cells[row * self.columns + column]
    }

    /// The matrix of these rows and columns.
    pub fn submatrix(&self, rows: &[usize], columns: &[usize]) -> Result<Self> {
        let row_cells = |&row: &usize| columns.iter().map(move |&column| self.at(row, column));
        let cells = rows.iter().flat_map(row_cells).collect();
        Self::matrix(rows.len(), columns.len(), cells)
    }

    /// The cells, if all are known constants.
    pub fn as_numbers(&self) -> Option<Vec<Quantity>> {
        self.cells.iter().map(|cell| cell.as_number()).collect()
    }

    /// Those of a cell, as a file has them.
    pub fn subscripts(&self, cell: usize) -> String {
        if self.is_vector() {
            (cell + 1).to_string()
        } else {
            format!("{},{}", cell / self.columns + 1, cell % self.columns + 1)
        }
    }

    pub fn transposed(&self) -> Result<Self> {
        let cells = (0..self.cells.len()).map(|cell| self.at(cell % self.rows, cell / self.rows));
        Self::matrix(self.columns, self.rows, cells.collect())
    }

    /// Vectors have the same shape whichever way they lie.
    pub fn check_same_shape(&self, other: &Self) -> Result<()> {
        let shapes = [self, other].map(|array| (array.rows, array.columns));
        let fits =
            shapes[0] == shapes[1] || self.is_vector() && shapes[0] == (other.columns, other.rows);
        if fits {
            Ok(())
        } else {
            Err(self.misfit(other))
        }
    }

    fn misfit(&self, other: &Self) -> moi_model::Error {
        error!(
            File,
            "the shapes {} by {} and {} by {} do not fit",
            self.rows,
            self.columns,
            other.rows,
            other.columns
        )
    }

    /// The positions among the cells that subscripts select, in the shape of the selection. `None` is a whole range.
    pub fn select(
        &self,
        subscripts: &[Option<Vec<usize>>],
        budget: &FileBudget,
    ) -> Result<Selection> {
        let along = |subscript: &Option<Vec<usize>>, len: usize| match subscript {
            None => budget.charge(len).map(|()| (0..len).collect()),
            Some(indices) => match indices.iter().find(|&&index| index >= len) {
                Some(index) => Err(error!(
                    File,
                    "the index {} is not between 1 and {len}",
                    index + 1
                )),
                None => Ok(indices.clone()),
            },
        };
        match subscripts {
            [rows, columns]
                if self.kind == ArrayKind::Matrix || rows.is_none() || columns.is_none() =>
            {
                let (rows, columns): (Vec<_>, Vec<_>) =
                    (along(rows, self.rows)?, along(columns, self.columns)?);
                budget.charge_each(rows.len(), columns.len())?;
                let cells = rows.iter().flat_map(|row| {
                    columns
                        .iter()
                        .map(move |column| row * self.columns + column)
                });
                Ok(Selection {
                    shape: Some((rows.len(), columns.len())),
                    positions: cells.collect(),
                })
            }
            _ if self.kind != ArrayKind::Matrix || self.is_vector() && subscripts.len() == 1 => {
                let lists = subscripts
                    .iter()
                    .map(|subscript| along(subscript, self.cells.len()));
                Ok(Selection {
                    shape: None,
                    positions: lists.collect::<Result<Vec<_>>>()?.concat(),
                })
            }
            [_] => Err(error!(
                File,
                "a matrix takes two subscripts, with a comma between them"
            )),
            _ => Err(error!(
                Unsupported,
                "a tensor is not supported: a matrix takes two subscripts"
            )),
        }
    }
}

pub struct Selection {
    /// `None` for a list.
    shape: Option<(usize, usize)>,
    pub positions: Vec<usize>,
}

impl Selection {
    pub fn of(&self, array: &Array) -> Result<Array> {
        let cells = self
            .positions
            .iter()
            .map(|&position| array.cells[position])
            .collect();
        match self.shape {
            Some((rows, columns)) => Array::matrix(rows, columns, cells),
            None => Ok(Array::list(cells)),
        }
    }
}

impl Builder<'_> {
    /// The summands of each cell of a product, and its number of columns. A vector turns to fit.
    pub fn product_summands(
        &mut self,
        left: &Array,
        right: &Array,
    ) -> Result<(Vec<Vec<Term>>, usize)> {
        let (left_len, right_len) = (left.cells.len(), right.cells.len());
        let (rows, inner, columns) = match (left.is_vector(), right.is_vector()) {
            _ if left.columns == right.rows => (left.rows, left.columns, right.columns),
            (true, true) if left_len == right_len => (1, left_len, 1),
            (false, true) if left.columns == right_len => (left.rows, right_len, 1),
            (true, false) if left_len == right.rows => (1, left_len, right.columns),
            _ => return Err(left.misfit(right)),
        };
        ensure!(left_len > 0 && right_len > 0, File, "the list is empty");
        self.budget
            .charge_each(rows.saturating_mul(columns), LIST_ITEMS)?;
        self.budget
            .foresee((rows * columns).saturating_mul(inner))?;
        let mut cells = Vec::new();
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)))
        {
            let factors = (0..inner).map(|at| {
                (
                    left.cells[row * inner + at],
                    right.cells[at * columns + column],
                )
            });
            cells.push(
                factors
                    .map(|(a, b)| self.apply(Op::Mul, a, b))
                    .collect::<Result<_>>()?,
            );
        }
        Ok((cells, columns))
    }

    pub fn product(&mut self, left: &Array, right: &Array) -> Result<Array> {
        let (summands, columns) = self.product_summands(left, right)?;
        let cells = summands
            .iter()
            .map(|summands| self.fold(Op::Add, summands))
            .collect::<Result<Vec<_>>>()?;
        if columns == 1 {
            Ok(Array::list(cells))
        } else {
            Array::matrix(cells.len() / columns, columns, cells)
        }
    }

    pub fn determinant(&mut self, matrix: &Array) -> Result<Term> {
        let matrix = matrix.square()?;
        match matrix.as_numbers() {
            Some(numbers) if matrix.rows > MAX_EXPANDED_ORDER => {
                self.budget.charge_each(numbers.len(), matrix.rows)?;
                eliminate(numbers, matrix.rows).map(Term::Number)
            }
            _ => self.expand(&matrix),
        }
    }

    /// Laplace's expansion, with each minor built once. It is a polynomial, and so smooth at singular matrices too.
    fn expand(&mut self, matrix: &Array) -> Result<Term> {
        let count = 2usize.saturating_pow(matrix.rows as u32);
        self.budget
            .foresee(count.saturating_mul(matrix.rows))
            .and_then(|()| self.budget.charge(count))?;
        // The bits of an index are the columns of a minor, whose rows are the first ones.
        let mut minors = vec![Term::exact(1.0)];
        for columns in 1..count {
            let (row, mut minor) = (columns.count_ones() as usize - 1, Term::exact(0.0));
            for (rank, column) in (0..matrix.rows)
                .rev()
                .filter(|column| columns >> column & 1 == 1)
                .enumerate()
            {
                let term = self.apply(
                    Op::Mul,
                    matrix.at(row, column),
                    minors[columns ^ (1 << column)],
                )?;
                minor = self.apply(if rank % 2 == 0 { Op::Add } else { Op::Sub }, minor, term)?;
            }
            minors.push(minor);
        }
        Ok(minors[count - 1])
    }
}

pub fn diagonal(matrix: &Array) -> Result<Vec<Term>> {
    matrix
        .square()
        .map(|matrix| (0..matrix.rows).map(|at| matrix.at(at, at)).collect())
}

/// The determinant by Gaussian elimination with partial pivoting.
fn eliminate(mut cells: Vec<Quantity>, order: usize) -> Result<Quantity> {
    let mut determinant = Quantity::exact(1.0);
    for step in 0..order {
        let size = |row: &usize| cells[row * order + step].value.abs();
        let best = (step..order)
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or(step);
        let pivot = cells[best * order + step];
        if pivot.value == 0.0 {
            let is_singular =
                (step..order).all(|row| cells[row * order + step].as_exact().is_some());
            return Ok(if is_singular {
                pivot
            } else {
                Quantity {
                    range: Interval::ALL,
                    ..pivot
                }
            });
        }
        (step..order).for_each(|column| cells.swap(step * order + column, best * order + column));
        let signed = if best == step {
            pivot
        } else {
            Quantity::apply(Op::Neg, pivot, pivot)?
        };
        determinant = Quantity::apply(Op::Mul, determinant, signed)?;
        if pivot.range.contains(0.0) && step + 1 < order {
            determinant.range = Interval::ALL;
        }
        for row in step + 1..order {
            let factor = Quantity::apply(Op::Div, cells[row * order + step], pivot)?;
            for column in step + 1..order {
                let multiple = Quantity::apply(Op::Mul, factor, cells[step * order + column])?;
                cells[row * order + column] =
                    Quantity::apply(Op::Sub, cells[row * order + column], multiple)?;
            }
        }
    }
    Ok(determinant)
}
