//! What an expression stands for, and how one kind of value serves as another.

use std::rc::Rc;

use moi_model::{Result, ensure, error};

use super::budget::FileBudget;
use super::matrix::{Array, ArrayKind};
use super::number::Quantity;
use super::sets::{PIECE_ITEMS, Piece, RealSet, Set};
use super::terms::Term;

/// A copy is cheap, so using a name costs nothing.
#[derive(Clone)]
pub enum Value {
    Scalar(Term),
    /// An uncertain number or a set, as its use decides.
    Interval(Quantity, Quantity),
    Array(Rc<Array>),
    Set(Rc<Set>),
}

impl From<Quantity> for Value {
    fn from(number: Quantity) -> Self {
        Self::Scalar(Term::Number(number))
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Self::Array(array.into())
    }
}

impl From<Set> for Value {
    fn from(set: Set) -> Self {
        Self::Set(set.into())
    }
}

impl Value {
    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Scalar(_) | Self::Interval(..))
    }

    pub fn term(&self) -> Result<Term> {
        match self {
            Self::Scalar(term) => Ok(*term),
            Self::Interval(lower, upper) => Quantity::between(*lower, *upper).map(Term::Number),
            Self::Array(array) if array.cells.len() == 1 => Ok(array.cells[0]),
            Self::Array(array) => Err(error!(
                File,
                "expected one value, found {}",
                array.cells.len()
            )),
            Self::Set(_) => Err(error!(File, "expected one value, found a set")),
        }
    }

    pub fn number(&self) -> Result<Quantity> {
        self.term()?.number()
    }

    /// Charges for the cells, which the caller is about to go through. A set gives its points in order.
    pub fn array(&self, budget: &FileBudget) -> Result<Rc<Array>> {
        let array = match self {
            Self::Array(array) => array.clone(),
            Self::Scalar(_) | Self::Interval(..) => Array::list(vec![self.term()?]).into(),
            Self::Set(set) => {
                let points = set.line()?.real_pieces(budget)?;
                ensure!(
                    points.iter().all(Piece::is_point),
                    File,
                    "a set that holds an interval is no list"
                );
                Array::list(
                    points
                        .iter()
                        .map(|point| Term::Number(point.lower))
                        .collect(),
                )
                .into()
            }
        };
        budget.charge(array.cells.len()).map(|()| array)
    }

    pub fn set(&self, budget: &FileBudget) -> Result<Rc<Set>> {
        let pieces = match self {
            Self::Set(set) => return Ok(set.clone()),
            Self::Interval(lower, upper) => budget
                .charge(PIECE_ITEMS)
                .map(|()| vec![Piece::new(*lower, *upper)])?,
            Self::Array(array) if array.kind == ArrayKind::Matrix => {
                return Err(error!(
                    File,
                    "expected a set, found a matrix; an interval is written [a, b]"
                ));
            }
            Self::Array(array) => points(&array.cells, budget)?,
            Self::Scalar(term) => points(&[*term], budget)?,
        };
        Ok(Rc::new(RealSet::new(pieces, false, budget)?.into()))
    }
}

fn points(terms: &[Term], budget: &FileBudget) -> Result<Vec<Piece>> {
    budget.charge_each(terms.len(), PIECE_ITEMS)?;
    let piece = |term: &Term| {
        let point = term.number()?.shortened();
        ensure!(
            !point.value.is_infinite(),
            File,
            "{point} can end an interval, but is no point of a set"
        );
        Ok(Piece::new(point, point))
    };
    terms.iter().map(piece).collect()
}
