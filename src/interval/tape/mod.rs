//! A model's graph as a list of steps on intervals. Each step writes the *slot* of its own number.

mod build;

use moi_model::op::{Interval, Op};

use super::linear::{FlatSum, RoundedSum, Term};
use super::pieces::PolynomialPiece;
use super::polynomial::IntervalPolynomial;

pub type Slot = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    /// A variable or a constant.
    Given,
    Parameter(u32),
    Sum(u32),
    Product(Slot, Slot),
    Square(Slot),
    /// With an exponent that is not written as a number.
    GeneralPower(Slot, Slot),
    /// `Atan2` of a computed argument.
    Angle(Slot, Slot),
    Choice([Slot; 3]),
    Apply(Op, Slot, Slot),
    /// The exact range of this polynomial piece.
    Piece(u32),
    /// A row, from its enclosures as it is written and as the sum of its pieces.
    Tighter(Slot, Slot),
}

pub struct Piece {
    pub variables: [Slot; 2],
    pub coefficients: Coefficients,
}

pub enum Coefficients {
    Fixed(IntervalPolynomial),
    /// They are worked out for each box, as they have parameters or are not finite.
    Deferred {
        written: PolynomialPiece,
        factors: Vec<Slot>,
        row_roundings: usize,
    },
}

#[derive(Default)]
pub struct Tape {
    pub steps: Vec<Step>,
    pub ranges: Vec<Interval>,
    /// For each node. One inside a flat sum has the slot of [`Interval::ALL`].
    pub slots: Vec<Slot>,
    /// For each node, whether it depends on no variable and no parameter.
    pub is_constant: Vec<bool>,
    pub sums: Vec<FlatSum>,
    pub terms: Vec<Term>,
    /// The results of the sums that are terms of others.
    pub inner_sums: Vec<RoundedSum>,
    pub pieces: Vec<Piece>,
    /// Where the steps of each constraint and then of each objective begin, and where the last end. They come after
    /// those of all nodes, and a row's last step is its enclosure.
    pub row_starts: Vec<Slot>,
    /// Whether a sign or a comparison that may be at a tie takes the values of both sides.
    pub opens_ties: bool,
}

impl Tape {
    /// Visits the slots that a step reads, in order.
    #[inline]
    pub fn for_each_argument(&self, step: Step, mut visit: impl FnMut(Slot)) {
        match step {
            Step::Given | Step::Parameter(_) => {}
            Step::Sum(index) => {
                let terms = &self.terms[self.sums[index as usize].terms()];
                terms.iter().for_each(|term| visit(term.slot));
            }
            Step::Square(only) => visit(only),
            Step::Product(left, right)
            | Step::GeneralPower(left, right)
            | Step::Angle(left, right)
            | Step::Apply(_, left, right)
            | Step::Tighter(left, right) => [left, right].into_iter().for_each(visit),
            Step::Choice(parts) => parts.into_iter().for_each(visit),
            Step::Piece(index) => {
                let piece = &self.pieces[index as usize];
                piece.variables.into_iter().for_each(&mut visit);
                if let Coefficients::Deferred { factors, .. } = &piece.coefficients {
                    factors.iter().copied().for_each(visit);
                }
            }
        }
    }
}
