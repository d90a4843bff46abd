//! Tapes: lists of operations on single numbers, each with its own addresses.

use moi_model::op::Op;

use super::{Address, Code, Space};

/// What the kernel dispatches on: the cheap codes, and the ways to write to the output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScalarKind {
    Add,
    Sub,
    Mul,
    Div,
    Sqrt,
    MulAdd,
    MulSub,
    SubMul,
    MulMul,
    Abs,
    Sign,
    If,
    LowerPower,
    /// `output = a·b + c`
    SetOutput,
    /// `output += a·b`
    AddOutput,
    /// Any other code.
    Call,
    End,
}

/// An operation on single numbers. Its arguments are in the workspace; so is its result, unless its kind says not.
#[derive(Clone, Copy)]
pub struct Scalar {
    pub kind: ScalarKind,
    pub code: Code,
    /// Calls come in batches of up to a vector, which have one code and do not depend on each other. This is the size
    /// of the batch.
    pub batch: u8,
    pub to: u32,
    /// All three must be readable, whatever the code needs.
    pub from: [u32; 3],
}

impl Scalar {
    /// Only [`Code::MulAdd`] can write to the output. Its third argument may then be the place that it writes to.
    #[inline]
    pub fn new(code: Code, to: Address, mut from: [Address; 3]) -> Self {
        let is_to_output = to.space() == Space::Output;
        let kind = match code {
            Code::MulAdd if is_to_output && from[2] == to => {
                from[2] = from[0];
                ScalarKind::AddOutput
            }
            Code::MulAdd if is_to_output => ScalarKind::SetOutput,
            Code::Op(Op::Add) => ScalarKind::Add,
            Code::Op(Op::Sub) => ScalarKind::Sub,
            Code::Op(Op::Mul) => ScalarKind::Mul,
            Code::Op(Op::Div) => ScalarKind::Div,
            Code::Op(Op::Sqrt) => ScalarKind::Sqrt,
            Code::MulAdd => ScalarKind::MulAdd,
            Code::MulSub => ScalarKind::MulSub,
            Code::SubMul => ScalarKind::SubMul,
            Code::MulMul => ScalarKind::MulMul,
            Code::Op(Op::Abs) => ScalarKind::Abs,
            Code::Op(Op::Sign) => ScalarKind::Sign,
            Code::Op(Op::If) => ScalarKind::If,
            Code::LowerPower => ScalarKind::LowerPower,
            _ => ScalarKind::Call,
        };
        debug_assert!(!is_to_output || code == Code::MulAdd);
        debug_assert!(from.iter().all(|from| from.space() == Space::Workspace));
        Self {
            kind,
            code,
            batch: 1,
            to: to.offset() as u32,
            from: from.map(|address| address.offset() as u32),
        }
    }

    /// Where its first result goes.
    pub fn target(&self) -> Address {
        match self.kind {
            ScalarKind::SetOutput | ScalarKind::AddOutput => Address::OUTPUT.plus(self.to as usize),
            _ => Address::POINT.plus(self.to as usize),
        }
    }
}

/// Operations, and one of the kind [`ScalarKind::End`] after them, so that the kernel need not count.
pub struct Tape(Box<[Scalar]>);

impl Tape {
    pub fn new(mut operations: Vec<Scalar>) -> Self {
        operations.push(Scalar {
            kind: ScalarKind::End,
            code: Code::MulAdd,
            batch: 1,
            to: 0,
            from: [0; 3],
        });
        Self(operations.into())
    }

    pub fn operations(&self) -> &[Scalar] {
        &self.0[..self.0.len() - 1]
    }

    #[inline]
    pub fn with_end(&self) -> &[Scalar] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A tape is read from memory as it runs, so its speed on a large model depends on this.
    #[test]
    fn an_operation_takes_20_bytes() {
        assert_eq!(size_of::<Scalar>(), 20);
    }
}
