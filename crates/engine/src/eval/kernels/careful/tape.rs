//! Tapes, with each result checked.

use moi_model::op::Wide;

use super::{CarefulRun, wide_results};
use crate::program::{Code, Scalar, ScalarKind, Tape};

impl CarefulRun<'_> {
    pub(super) unsafe fn tape(&mut self, tape: &Tape) {
        for scalar in tape.operations() {
            let [a, b, c] = scalar.from.map(|from| *self.memory.workspace(from));
            let to = self.memory.at(scalar.target());
            let result = match scalar.kind {
                ScalarKind::Add => a + b,
                ScalarKind::Sub => a - b,
                ScalarKind::Mul => a * b,
                ScalarKind::Div => a / b,
                ScalarKind::Sqrt => a.sqrt(),
                ScalarKind::MulAdd
                | ScalarKind::Sum
                | ScalarKind::SetOutput
                | ScalarKind::CopyToOutput => a * b + c,
                ScalarKind::MulSub => a * b - c,
                ScalarKind::SubMul => c - a * b,
                ScalarKind::MulMul if (a * b).is_normal() => a * b * c,
                ScalarKind::AddOutput | ScalarKind::SumOutput => *to + a * b,
                _ => f64::NAN,
            };
            if result.is_normal() {
                *to = result;
            } else {
                self.wide_scalar(scalar);
            }
        }
    }

    #[inline(never)]
    unsafe fn wide_scalar(&mut self, scalar: &Scalar) {
        let to = self.at(scalar.target());
        let argument = |side: usize| -> Wide {
            match side {
                2 if scalar.adds_to_output() => to.read(),
                _ => self.workspace(scalar.from[side]).read(),
            }
        };
        let [first, second] = wide_results(scalar.code, argument);
        to.write(first);
        if scalar.code == Code::SinCos {
            to.plus(1).write(second);
        }
    }
}
