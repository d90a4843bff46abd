//! Runs tapes: operations on single numbers, in order.
//!
//! In: a tape. Out: its results in the workspace and the output.
//!
//! The compiler puts operations of one kind side by side where it can. So each cheap kind has a loop of its own, which
//! goes on for as long as the kind stays the same, with one well-predicted branch for each operation.

use std::ptr::NonNull;

use moi_model::op::Op;

use super::compute::LanePointers;
use super::{Machine, elementary};
use crate::program::{Code, LANES, Scalar, ScalarKind, Tape};

/// This many calls of an elementary function cost more than one call on a vector.
const MIN_VECTOR_BATCH: usize = 3;
/// The same for the functions that the C library computes in about half the time of the others.
const MIN_QUICK_BATCH: usize = 5;

/// # Safety
///
/// `work` and `output` are at least as long as the reach of the tape's pass, and no other thread uses them. Each batch
/// of calls has from 1 to [`LANES`] members, which have one code and are all among the tape's operations.
#[inline(always)]
pub unsafe fn run(tape: &Tape, work: *mut f64, output: *mut f64, machine: &Machine) {
    if let Some(call) = run_up_to_a_call(tape.with_end().as_ptr(), work, output) {
        run_from_a_call(call, work, output, machine);
    }
}

/// # Safety
///
/// As for [`run`], and `first` is an operation of the tape at which [`run_up_to_a_call`] has stopped.
#[inline(never)]
unsafe fn run_from_a_call(
    first: NonNull<Scalar>,
    work: *mut f64,
    output: *mut f64,
    machine: &Machine,
) {
    let mut call = Some(first);
    while let Some(next) = call {
        let Scalar {
            kind,
            batch,
            to,
            from,
            ..
        } = next.read();
        let mut done = 1;
        if kind == ScalarKind::LowerPower {
            let [_, base, exponent] = from.map(|from| *work.add(from as usize));
            *work.add(to as usize) = base.powf(exponent);
        } else {
            done = batch.into();
            let batch = std::slice::from_raw_parts(next.as_ptr(), done);
            if batch.len() < MIN_VECTOR_BATCH {
                call_each(batch, work);
            } else {
                call_together(batch, work, machine);
            }
        }
        call = run_up_to_a_call(next.as_ptr().add(done), work, output);
    }
}

/// Returns the first operation that needs a function, if there is one. As this calls none itself, it saves no registers,
/// which would take as long as a short tape.
///
/// # Safety
///
/// As for [`run`], and `next` is an operation of the tape that is not within a batch or a sum.
#[inline(never)]
unsafe fn run_up_to_a_call(
    mut next: *const Scalar,
    work: *mut f64,
    output: *mut f64,
) -> Option<NonNull<Scalar>> {
    // The last operation is `End`, so there is always a next one to look at.
    // Runs operations while they are of this kind. `work = a + b` stands for `work[to] = work[a] + work[b]`.
    macro_rules! while_it_is {
        ($kind:ident, |$($argument:ident),*| $space:ident $assign:tt $result:expr) => {
            loop {
                let Scalar { to, from: [$($argument,)* ..], .. } = *next;
                $(let $argument = *work.add($argument as usize);)*
                *$space.add(to as usize) $assign $result;
                next = next.add(1);
                if (*next).kind != ScalarKind::$kind {
                    break;
                }
            }
        };
    }
    loop {
        match (*next).kind {
            ScalarKind::Add => while_it_is!(Add, |a, b| work = a + b),
            ScalarKind::Sub => while_it_is!(Sub, |a, b| work = a - b),
            ScalarKind::Mul => while_it_is!(Mul, |a, b| work = a * b),
            ScalarKind::Div => while_it_is!(Div, |a, b| work = a / b),
            ScalarKind::Sqrt => while_it_is!(Sqrt, |a| work = a.sqrt()),
            ScalarKind::MulAdd => while_it_is!(MulAdd, |a, b, c| work = a * b + c),
            ScalarKind::MulSub => while_it_is!(MulSub, |a, b, c| work = a * b - c),
            ScalarKind::SubMul => while_it_is!(SubMul, |a, b, c| work = c - a * b),
            ScalarKind::MulMul => while_it_is!(MulMul, |a, b, c| work = a * b * c),
            ScalarKind::Abs => while_it_is!(Abs, |a| work = a.abs()),
            ScalarKind::Sign => while_it_is!(Sign, |a| work = Op::Sign.value(a, a)),
            ScalarKind::If => while_it_is!(If, |a, b| work = Op::If.value(a, b)),
            // The next higher power is of no use if it has overflowed or underflowed.
            ScalarKind::LowerPower => while_it_is!(LowerPower, |a, b| work = match a.is_normal() {
                true => a / b,
                false => return NonNull::new(next.cast_mut()),
            }),
            ScalarKind::CopyToOutput => while_it_is!(CopyToOutput, |_a, _b, c| output = c + 0.0),
            ScalarKind::SetOutput => while_it_is!(SetOutput, |a, b, c| output = a * b + c),
            ScalarKind::AddOutput => while_it_is!(AddOutput, |a, b| output += a * b),
            ScalarKind::Sum => {
                let start = *work.add((*next).from[2] as usize);
                next = add_up(next, start, work, work);
            }
            ScalarKind::SumOutput => {
                let start = *output.add((*next).to as usize);
                next = add_up(next, start, work, output);
            }
            ScalarKind::Call => return NonNull::new(next.cast_mut()),
            ScalarKind::End => return None,
        }
    }
}

/// Adds the products of a sum to `total`, and stores that in `space`. Returns the operation after the sum.
///
/// # Safety
///
/// As for [`run`], and `next` begins a sum whose place is in `space`.
#[inline(always)]
unsafe fn add_up(
    mut next: *const Scalar,
    mut total: f64,
    work: *mut f64,
    space: *mut f64,
) -> *const Scalar {
    loop {
        let Scalar {
            to,
            from: [a, b, _],
            batch: left,
            ..
        } = *next;
        total += *work.add(a as usize) * *work.add(b as usize);
        next = next.add(1);
        if left == 1 {
            *space.add(to as usize) = total;
            return next;
        }
    }
}

/// # Safety
///
/// The three arguments and the results of each call are inside `work`, which no other thread uses.
#[inline(never)]
unsafe fn call_each(batch: &[Scalar], work: *mut f64) {
    for call in batch {
        let [a, b, _] = call.from.map(|from| *work.add(from as usize));
        let to = work.add(call.to as usize);
        match call.code {
            Code::Op(op) => *to = op.value(a, b),
            // The other codes have kinds of their own, so this is `SinCos`.
            _ => (*to, *to.add(1)) = a.sin_cos(),
        }
    }
}

/// Computes a batch as one vector, if its code has a vector form that is worth it.
///
/// # Safety
///
/// As for [`call_each`], and the calls have one code.
#[inline(never)]
unsafe fn call_together(batch: &[Scalar], work: *mut f64, machine: &Machine) {
    let code = batch[0].code;
    let is_worth_it = match code {
        Code::Op(Op::Log10 | Op::Cosh | Op::Logistic | Op::Asin | Op::Acos | Op::Atan) => {
            batch.len() >= MIN_QUICK_BATCH
        }
        _ => elementary::has(code),
    };
    if !is_worth_it {
        return call_each(batch, work);
    }
    // The spare lanes repeat the last call. No call has a third argument, as a lower power has a kind of its own.
    let arguments = |side: usize| -> [f64; LANES] {
        std::array::from_fn(|lane| {
            let call = &batch[lane.min(batch.len() - 1)];
            *work.add(call.from[side] as usize)
        })
    };
    // The results take the places of the arguments.
    let mut vectors = [arguments(0), arguments(1)];
    let [first, second] = vectors.each_mut().map(|vector| vector.as_mut_ptr());
    let pointers = LanePointers {
        from: [first, second, first],
        to: [first, second],
        len: LANES,
    };
    elementary::compute(machine.level(), code, pointers);
    for (result, vector) in vectors.iter().enumerate().take(code.results()) {
        for (call, &value) in batch.iter().zip(vector) {
            *work.add(call.to as usize + result) = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{assert_output, assert_same, numbers, run_everywhere};
    use super::*;
    use crate::program::{Address, Step};
    use crate::testing::assert_near;
    use crate::testing::steps::{out, work};

    fn scalar(code: Code, to: Address, from: [usize; 3]) -> Scalar {
        Scalar::new(code, to, from.map(work))
    }

    fn tape(operations: Vec<Scalar>) -> Vec<Step> {
        vec![Step::Tape(Tape::new(operations))]
    }

    #[test]
    fn each_cheap_kind_reads_the_result_before_it() {
        // Each code runs twice, on (w[0], 2, 3), and stores in w[0], which starts as 16.
        let cases = [
            (Code::Op(Op::Add), 20.0),
            (Code::Op(Op::Sub), 12.0),
            (Code::Op(Op::Mul), 64.0),
            (Code::Op(Op::Div), 4.0),
            (Code::Op(Op::Sqrt), 2.0),
            (Code::MulAdd, (16.0 * 2.0 + 3.0) * 2.0 + 3.0),
            (Code::MulSub, (16.0 * 2.0 - 3.0) * 2.0 - 3.0),
            (Code::SubMul, 3.0 - (3.0 - 16.0 * 2.0) * 2.0),
            (Code::MulMul, 16.0 * 6.0 * 6.0),
        ];
        for (code, expected) in cases {
            let steps = tape(vec![scalar(code, work(0), [0, 1, 2]); 2]);
            for finished in run_everywhere(steps, &[16.0, 2.0, 3.0], &[]) {
                assert_eq!(finished.workspace, [expected, 2.0, 3.0], "{code:?}");
            }
        }
    }

    #[test]
    fn the_output_is_set_or_added_to_between_other_steps() {
        let mut steps = vec![Step::Zero { to: out(2), len: 1 }];
        steps.extend(tape(vec![
            scalar(Code::Op(Op::Add), work(0), [0, 1, 1]),
            scalar(Code::MulAdd, out(0), [0, 1, 2]),
            Scalar::new(Code::MulAdd, out(1), [work(0), work(2), out(1)]),
        ]));
        let after = [7.0 * 2.0 + 3.0, 100.0 + 7.0 * 3.0, 0.0];
        assert_output(steps, &[5.0, 2.0, 3.0], &[100.0; 3], &after);
    }

    #[test]
    fn a_batch_of_any_size_gives_each_call_its_own_results() {
        type Results = fn(f64, f64) -> Vec<f64>;
        const FIRST_RESULT: usize = 2 * LANES;
        let cases: [(Code, Results); 7] = [
            (Code::Op(Op::Exp), |a, _| vec![a.exp()]),
            (Code::Op(Op::Log), |a, _| vec![a.ln()]),
            (Code::Op(Op::Pow), |a, b| vec![a.powf(b)]),
            (Code::Op(Op::Atan2), |a, b| vec![a.atan2(b)]),
            (Code::Op(Op::Atan), |a, _| vec![a.atan()]),
            (Code::Op(Op::Mod), |a, b| vec![a % b]),
            (Code::SinCos, |a, _| vec![a.sin(), a.cos()]),
        ];
        let before = numbers(4 * LANES, |at| 0.3 + at as f64 / 7.0);
        for (code, results) in cases {
            for size in 1..=LANES {
                let mut after = before.clone();
                let mut calls = Vec::new();
                for call in 0..size {
                    let to = FIRST_RESULT + 2 * call;
                    let results = results(before[call], before[LANES + call]);
                    after[to..][..results.len()].copy_from_slice(&results);
                    calls.push(Scalar {
                        batch: size as u8,
                        ..scalar(code, work(to), [call, LANES + call, call])
                    });
                }
                for finished in run_everywhere(tape(calls), &before, &[]) {
                    let what = format!("{size} of {code:?}, {}", finished.machine);
                    assert_near(&finished.workspace, &after, 3.0 * f64::EPSILON, &what);
                }
            }
        }
    }

    #[test]
    fn a_lower_power_divides_only_a_normal_number() {
        // The next higher power, the base and the exponent of each call. The powers are 2³, 0² and (2⁶⁰⁰)².
        let huge = 2.0_f64.powi(600);
        let arguments = [[8.0, 2.0, 2.0], [0.0, 0.0, 1.0], [f64::INFINITY, huge, 1.0]];
        let call = |at: usize| Scalar {
            batch: 3,
            ..scalar(Code::LowerPower, work(at), [at, at + 1, at + 2])
        };
        let steps = tape(vec![call(0), call(3), call(6)]);
        for finished in run_everywhere(steps, arguments.as_flattened(), &[]) {
            let results = [0, 3, 6].map(|at| finished.workspace[at]);
            assert_same(&results, &[4.0, 0.0, huge], &finished.machine);
        }
    }
}
