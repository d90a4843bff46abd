//! The values that a variable or a constraint may take: types, bounds and gaps.

use std::collections::BTreeMap;

use crate::op::Interval;

/// The values that a variable may take between its bounds. Evaluation treats all types alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(not(clippy), non_exhaustive)]
pub enum VarType {
    /// Any real number.
    #[default]
    Continuous,
    /// Whole numbers.
    Integer,
    /// 0 or 1.
    Binary,
    /// Any real number, or else 0.
    SemiContinuous,
    /// Whole numbers, or else 0.
    SemiInteger,
}

impl VarType {
    #[doc(hidden)]
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Integer | Self::Binary | Self::SemiInteger)
    }

    /// Whether it may be 0 whatever its bounds are.
    #[doc(hidden)]
    pub fn is_semi(self) -> bool {
        matches!(self, Self::SemiContinuous | Self::SemiInteger)
    }

    /// The least interval that holds all values of a variable with these bounds, whole or not.
    pub fn hull(self, (lower, upper): (f64, f64)) -> (f64, f64) {
        match self {
            Self::Continuous | Self::Integer => (lower, upper),
            Self::Binary => (lower.max(0.0), upper.min(1.0)),
            Self::SemiContinuous | Self::SemiInteger => (lower.min(0.0), upper.max(0.0)),
        }
    }
}

/// Lower and upper bounds; an absent bound is infinite.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Where an item may not take every value between its bounds: the pieces that it may lie in, in order.
    pub pieces: BTreeMap<usize, Vec<Interval>>,
}

impl Bounds {
    pub const INFINITE: f64 = 1e20;

    pub fn free(count: usize) -> Self {
        Self {
            lower: vec![f64::NEG_INFINITY; count],
            upper: vec![f64::INFINITY; count],
            pieces: BTreeMap::new(),
        }
    }

    pub fn get(&self, index: usize) -> (f64, f64) {
        (self.lower[index], self.upper[index])
    }

    /// All that is in no gap of an item. Its bounds may have been widened since the gaps were given.
    pub fn between_gaps(&self, index: usize) -> impl Iterator<Item = Interval> {
        let pieces = self
            .pieces
            .get(&index)
            .map_or(&[Interval::ALL][..], Vec::as_slice);
        pieces.iter().enumerate().map(move |(at, piece)| Interval {
            lower: if at == 0 {
                f64::NEG_INFINITY
            } else {
                piece.lower
            },
            upper: if at + 1 == pieces.len() {
                f64::INFINITY
            } else {
                piece.upper
            },
        })
    }

    /// Those of these items, in this order.
    pub fn picked(&self, kept: &[usize]) -> Self {
        let pieces = kept
            .iter()
            .enumerate()
            .filter_map(|(new, old)| Some((new, self.pieces.get(old)?.clone())));
        Self {
            lower: kept.iter().map(|&old| self.lower[old]).collect(),
            upper: kept.iter().map(|&old| self.upper[old]).collect(),
            pieces: pieces.collect(),
        }
    }

    pub(super) fn push(&mut self, lower: f64, upper: f64) {
        self.lower.push(lower);
        self.upper.push(upper);
        self.set(self.lower.len() - 1, lower, upper);
    }

    pub fn widen(bound: f64) -> f64 {
        if bound.abs() >= Self::INFINITE {
            f64::INFINITY.copysign(bound)
        } else {
            bound
        }
    }

    pub fn set(&mut self, index: usize, lower: f64, upper: f64) {
        (self.lower[index], self.upper[index]) = (Self::widen(lower), Self::widen(upper));
    }
}
