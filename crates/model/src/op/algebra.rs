//! The arithmetic that derivatives are written in, so that one formula serves numbers and symbols alike.

use super::Op;

/// Something that operators apply to: a number, a symbol, or nothing but the fact that there is a value.
#[doc(hidden)]
pub trait Algebra: Copy {
    /// A constant in the same algebra as `self`.
    fn constant(self, value: f64) -> Self;

    /// `op(self, right)`. The algebra may regroup constant factors.
    fn apply(self, op: Op, right: Self) -> Self;

    /// `op(self, right)`, rounded as the modeler wrote it.
    fn apply_as_written(self, op: Op, right: Self) -> Self {
        self.apply(op, right)
    }

    /// `base` to the power `exponent`, where `self` is the next higher power and may save work.
    fn lower_power(self, base: Self, exponent: Self) -> Self {
        base.apply(Op::Pow, exponent)
    }

    /// Whether a derivative is to be made NaN at a kink, so that it is looked into.
    fn marks_ties(self) -> bool {
        false
    }

    /// Whether this is known to be zero.
    fn is_zero(self) -> bool;

    fn plus(self, other: Self) -> Self {
        self.apply(Op::Add, other)
    }

    fn times(self, other: Self) -> Self {
        self.apply(Op::Mul, other)
    }
}

impl Algebra for f64 {
    fn constant(self, value: f64) -> f64 {
        value
    }

    fn apply(self, op: Op, right: f64) -> f64 {
        op.value(self, right)
    }

    fn is_zero(self) -> bool {
        self == 0.0
    }
}

/// The algebra with one value. Sweeping with it finds which derivatives can be nonzero.
#[derive(Clone, Copy)]
pub struct Structure;

impl Algebra for Structure {
    fn constant(self, _: f64) -> Self {
        self
    }

    fn apply(self, _: Op, _: Self) -> Self {
        self
    }

    fn is_zero(self) -> bool {
        false
    }
}
