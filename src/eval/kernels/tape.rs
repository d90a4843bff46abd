//! Scalar programs.

use fearless_simd::{Level, dispatch};

use super::Memory;
use super::blocks::compute;
use crate::op::Op;
use crate::program::{Code, LANES, Tape};

/// This many calls of an elementary function cost more than one call on a vector.
const MIN_BATCH: usize = 3;

#[inline(always)]
pub unsafe fn run(tape: &Tape, memory: &Memory, level: Level) {
    let (mut rest, mut to) = (tape.arguments.as_slice(), memory.workspace(tape.results));
    for &(code, len) in &tape.sequences {
        let sequence;
        (sequence, rest) = rest.split_at(len as usize);
        macro_rules! each {
            (|$($name:ident),*| $result:expr) => {
                for &[$($name,)* ..] in sequence {
                    $(let $name = *memory.workspace($name);)*
                    *to = $result;
                    to = to.add(1);
                }
            };
        }
        match code {
            Code::Op(Op::Add) => each!(|a, b| a + b),
            Code::Op(Op::Sub) => each!(|a, b| a - b),
            Code::Op(Op::Mul) => each!(|a, b| a * b),
            Code::Op(Op::Div) => each!(|a, b| a / b),
            Code::Op(Op::Sqrt) => each!(|a| a.sqrt()),
            Code::MulAdd => each!(|a, b, c| a * b + c),
            Code::MulSub => each!(|a, b, c| a * b - c),
            Code::SubMul => each!(|a, b, c| c - a * b),
            Code::MulMul => each!(|a, b, c| a * b * c),
            _ => to = functions(code, sequence, to, memory, level),
        }
    }
}

/// Returns the place after the results.
#[inline(never)]
unsafe fn functions(code: Code, sequence: &[[u32; 3]], mut to: *mut f64, memory: &Memory, level: Level) -> *mut f64 {
    let has_vector_form = matches!(code, Code::SinCos | Code::Op(Op::Exp | Op::Log | Op::Pow));
    for batch in sequence.chunks(LANES) {
        if has_vector_form && batch.len() >= MIN_BATCH {
            let side =
                |side: usize| std::array::from_fn(|lane| *memory.workspace(batch[lane.min(batch.len() - 1)][side]));
            let mut lanes: [[f64; LANES]; 2] = [side(0), side(1)];
            let [a, b] = lanes.each_mut().map(|lanes| lanes.as_mut_ptr());
            dispatch!(level, simd => compute(simd, code, [a, b, a], [a, b], LANES));
            for lane in 0..batch.len() {
                for results in &lanes[..code.results()] {
                    *to = results[lane];
                    to = to.add(1);
                }
            }
            continue;
        }
        for arguments in batch {
            let [a, b, c] = arguments.map(|argument| *memory.workspace(argument));
            match code {
                Code::Op(op) => *to = op.value(a, b),
                Code::SinCos => (*to, *to.add(1)) = a.sin_cos(),
                _ => *to = if a.is_normal() { a / b } else { b.powf(c) },
            }
            to = to.add(code.results());
        }
    }
    to
}
