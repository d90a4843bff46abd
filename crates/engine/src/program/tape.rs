//! Tapes: lists of operations on single numbers, each with its own addresses.

use moi_model::op::Op;

use super::{Address, Code, Space};

/// What the kernel dispatches on: the cheap codes, and the ways to write to the output. Those that set a place come
/// before those that add to it.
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
    /// The same where a·b is known to be 0.
    CopyToOutput,
    /// `output += a·b`
    AddOutput,
    /// [`ScalarKind::MulAdd`] and [`ScalarKind::AddOutput`] in a *sum*: a run of additions to one place. The kernel
    /// keeps the sum in a register, as each addition would otherwise wait for the store before it.
    Sum,
    SumOutput,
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
    /// of the batch. For the operations of a sum, it is how many are left, this one included.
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
        if matches!(self.kind, ScalarKind::SetOutput | ScalarKind::CopyToOutput)
            || self.adds_to_output()
        {
            Address::OUTPUT.plus(self.to as usize)
        } else {
            Address::POINT.plus(self.to as usize)
        }
    }

    /// Its third argument is then its target, whatever `from` says.
    pub fn adds_to_output(&self) -> bool {
        matches!(self.kind, ScalarKind::AddOutput | ScalarKind::SumOutput)
    }

    /// Whether it adds to the result of the operation before it, and uses that in no other way.
    fn goes_on_from(&self, earlier: &Self) -> bool {
        let [a, b, c] = self.from;
        let adds = match self.kind {
            ScalarKind::AddOutput => true,
            ScalarKind::MulAdd => c == self.to && a != self.to && b != self.to,
            _ => false,
        };
        adds && (self.kind, self.to) == (earlier.kind, earlier.to)
    }
}

/// Operations, and one of the kind [`ScalarKind::End`] after them, so that the kernel need not count.
/// Of the operations that write to one place of the output, one that sets it must be the first.
pub struct Tape(Box<[Scalar]>);

impl Tape {
    pub fn new(mut operations: Vec<Scalar>) -> Self {
        /// A shorter sum loses more by having a kind of its own.
        const MIN_SUM: usize = 3;
        // Nothing reads the output, so its writes can be sorted into runs of one kind and into sums.
        let is_to_output = |scalar: &Scalar| scalar.target().space() == Space::Output;
        for writes in operations.chunk_by_mut(|a, b| is_to_output(a) && is_to_output(b)) {
            writes.sort_by_key(|scalar| (scalar.kind as u8, scalar.to));
        }
        let runs = operations.chunk_by_mut(|earlier, later| later.goes_on_from(earlier));
        for sum in runs
            .flat_map(|run| run.chunks_mut(u8::MAX.into()))
            .filter(|sum| sum.len() >= MIN_SUM)
        {
            for (scalar, left) in sum.iter_mut().rev().zip(1..=u8::MAX) {
                scalar.kind = if scalar.adds_to_output() {
                    ScalarKind::SumOutput
                } else {
                    ScalarKind::Sum
                };
                scalar.batch = left;
            }
        }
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
