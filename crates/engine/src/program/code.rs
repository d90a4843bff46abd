//! The operations of vector programs and tapes.

use moi_model::op::Op;

/// An operation on up to three arguments a, b and c. The combined ones round twice, as two operations would.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Code {
    Op(Op),
    /// The sine. It is the only code with a second result, the cosine.
    SinCos,
    /// b to the power c, given the next higher power a. That usually takes only a division.
    LowerPower,
    /// a·b + c
    MulAdd,
    /// a·b − c
    MulSub,
    /// c − a·b
    SubMul,
    /// a·b·c
    MulMul,
}

impl Code {
    /// The codes that take the processor one or two operations.
    pub const ARITHMETIC: [Code; 8] = [
        Code::Op(Op::Add),
        Code::Op(Op::Sub),
        Code::Op(Op::Mul),
        Code::Op(Op::Div),
        Code::MulAdd,
        Code::MulSub,
        Code::SubMul,
        Code::MulMul,
    ];

    pub fn arguments(self) -> usize {
        match self {
            Code::Op(op) => op.arity(),
            Code::SinCos => 1,
            _ => 3,
        }
    }

    /// A key to sort by, which is distinct for each code.
    pub fn number(self) -> u8 {
        match self {
            Code::Op(op) => op as u8,
            Code::SinCos => 250,
            Code::LowerPower => 251,
            Code::MulAdd => 252,
            Code::MulSub => 253,
            Code::SubMul => 254,
            Code::MulMul => 255,
        }
    }

    pub fn results(self) -> usize {
        if self == Code::SinCos { 2 } else { 1 }
    }

    /// Whether a result of zero may stand for one that is too small. A sum is exact there.
    pub fn can_underflow(self) -> bool {
        match self {
            Code::Op(op) => op.can_leave_the_range() && !matches!(op, Op::Add | Op::Sub),
            Code::SinCos => false,
            _ => true,
        }
    }

    /// Whether it raises one of the processor's flags when finite arguments give a result that is not. The special
    /// functions return NaN from tables instead.
    pub fn flags_its_faults(self) -> bool {
        use Op::*;
        !matches!(
            self,
            Code::Op(
                Asinh
                    | Acosh
                    | Atanh
                    | RoundTo
                    | TruncTo
                    | Precision
                    | Gamma
                    | LogGamma
                    | Polygamma
                    | NormalCdf
                    | NormalQuantile
            )
        )
    }

    /// Whether storing a result and loading it again beats computing it twice.
    pub fn is_costly(self) -> bool {
        match self {
            Code::Op(op) => !matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Abs | Op::Peak),
            Code::SinCos | Code::LowerPower => true,
            Code::MulAdd | Code::MulSub | Code::SubMul | Code::MulMul => false,
        }
    }
}
