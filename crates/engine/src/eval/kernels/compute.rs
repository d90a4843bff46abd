//! The arithmetic of vector programs: one code, applied to every lane of a block.
//!
//! In: a code, and pointers to its arguments. Out: its results, in whole vectors. A result may take the place of an
//! argument. The [`elementary`] functions may differ between vector paths; every other code gives the bits of its
//! scalar definition on all of them.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use moi_model::op::Op;

use super::elementary;
use super::math::exponential;
use super::memory::{load, repeat_last, store};
use crate::program::{Code, LANES, Routine};

/// The arguments and results of one code, for `len` terms. Those that the code does not have repeat those that it has.
///
/// The pointers are *valid* if `len` numbers, rounded up to whole vectors, are readable at each argument and writable
/// at each result, and no other thread writes to the former or uses the latter.
#[derive(Clone, Copy)]
pub struct LanePointers {
    pub from: [*mut f64; 3],
    pub to: [*mut f64; 2],
    pub len: usize,
}

/// Stores a formula of the first arguments as the first result, a vector at a time. The pointers must be valid.
///
/// The formula looks like a closure, but is pasted into the loop, where it has the instructions of the vector path.
macro_rules! each_vector {
    ($simd:expr, $pointers:expr, |$($argument:ident),*| $result:expr) => {{
        let LanePointers { from: [$($argument,)* ..], to: [to, _], len } = $pointers;
        for vector in 0..len.div_ceil(LANES) {
            $(let $argument = load($simd, $argument.add(vector * LANES));)*
            store($result, to.add(vector * LANES));
        }
    }};
}

/// Runs a routine for arithmetic. Returns false for [`Routine::OTHER`], whose code is for [`compute`].
///
/// # Safety
///
/// The pointers are valid, as [`LanePointers`] defines it, and there is a term. But the routine's single argument need
/// have only one number.
#[inline(always)]
pub unsafe fn arithmetic<S: Simd>(
    simd: S,
    routine: Routine,
    from: [*mut f64; 3],
    to: *mut f64,
    len: usize,
) -> bool {
    // The compiler makes one table of jumps from all these comparisons.
    macro_rules! routine {
        ($code:literal, $single:expr, |$($argument:ident $side:literal),*| $result:expr) => {
            if routine == const { Routine::new($code, $single) } {
                let single = from.get($single).map(|&place| *place);
                let mut lane = 0;
                loop {
                    $(let $argument = match single {
                        Some(value) if $side == $single => f64x8::splat(simd, value),
                        _ => load(simd, from[$side].add(lane)),
                    };)*
                    store($result, to.add(lane));
                    lane += LANES;
                    if lane >= len {
                        return true;
                    }
                }
            }
        };
    }
    macro_rules! routines {
        ($code:literal, |$a:ident, $b:ident $(, $c:ident)?| $result:expr) => {
            routine!($code, 0, |$a 0, $b 1 $(, $c 2)?| $result);
            routine!($code, 1, |$a 0, $b 1 $(, $c 2)?| $result);
            $(routine!($code, 2, |$a 0, $b 1, $c 2| $result);)?
            routine!($code, Routine::NO_SINGLE, |$a 0, $b 1 $(, $c 2)?| $result);
        };
    }
    // In the order of `Code::ARITHMETIC`.
    routines!(0, |a, b| a + b);
    routines!(1, |a, b| a - b);
    routines!(2, |a, b| a * b);
    routines!(3, |a, b| a / b);
    routines!(4, |a, b, c| a * b + c);
    routines!(5, |a, b, c| a * b - c);
    routines!(6, |a, b, c| c - a * b);
    routines!(7, |a, b, c| a * b * c);
    false
}

/// For any code but [`Code::ARITHMETIC`].
///
/// # Safety
///
/// The pointers are valid, as [`LanePointers`] defines it.
#[inline(always)]
pub unsafe fn compute<S: Simd>(simd: S, code: Code, pointers: LanePointers) {
    // With the operator a constant, the compiler vectorises its scalar definition.
    macro_rules! by_definition {
        ($op:expr) => {
            each_vector!(simd, pointers, |a, b| {
                f64x8::from_fn(simd, |lane| $op.value(a[lane], b[lane]))
            })
        };
    }
    match code {
        Code::Op(Op::Abs) => each_vector!(simd, pointers, |a| a.abs()),
        Code::Op(Op::Sqrt) => each_vector!(simd, pointers, |a| a.sqrt()),
        Code::Op(Op::Sign) => by_definition!(Op::Sign),
        Code::Op(Op::Min) => by_definition!(Op::Min),
        Code::Op(Op::Max) => by_definition!(Op::Max),
        Code::Op(Op::Peak) => each_vector!(simd, pointers, |a, b| exponential::peak(a, b)),
        Code::Op(Op::Lt) => by_definition!(Op::Lt),
        Code::Op(Op::Le) => by_definition!(Op::Le),
        Code::Op(Op::Ge) => by_definition!(Op::Ge),
        Code::Op(Op::Gt) => by_definition!(Op::Gt),
        Code::Op(Op::Ne) => by_definition!(Op::Ne),
        Code::Op(Op::Not) => by_definition!(Op::Not),
        Code::Op(Op::If) => by_definition!(Op::If),
        Code::Op(Op::Unless) => by_definition!(Op::Unless),
        Code::Op(op) if !elementary::has(code) => lane_by_lane(op, pointers),
        _ => elementary::compute(simd.level(), code, pointers),
    }
}

/// For an operator without a vector form. The spare lanes repeat the last result.
///
/// # Safety
///
/// The pointers are valid, as [`LanePointers`] defines it.
#[inline(never)]
unsafe fn lane_by_lane(op: Op, pointers: LanePointers) {
    let [left, right, _] = pointers.from;
    let [to, _] = pointers.to;
    let len = pointers.len;
    for lane in 0..len {
        *to.add(lane) = op.value(*left.add(lane), *right.add(lane));
    }
    repeat_last(to, len);
}

#[cfg(test)]
mod tests {
    use super::super::testing::{Finished, UNSET, assert_same, numbers, run_everywhere};
    use super::*;
    use crate::program::{Blocks, Instruction, Step};
    use crate::testing::assert_near;
    use crate::testing::steps::{program, single, workspace_lanes};

    /// Two blocks, and 7 spare lanes.
    const TERMS: usize = 25;
    /// The workspace has four columns of this length: a, b, c, and one for a second result.
    const COLUMN: usize = 32;

    type ScalarForm = fn(f64, f64, f64) -> f64;

    /// Runs a code whose first result takes the place of its first argument.
    fn run(code: Code, arguments: impl Fn(usize) -> [f64; 3]) -> Vec<Finished> {
        let column = |number: usize| workspace_lanes((number * COLUMN) as u32);
        let to = [0, 3 * (code.results() - 1)].map(column);
        let instruction = Instruction::compute(code, [0, 1, 2].map(column), to);
        let blocks = Blocks {
            width: 2 * LANES,
            ..program(TERMS, vec![instruction])
        };
        let mut workspace = vec![UNSET; 4 * COLUMN];
        for term in 0..TERMS {
            for (column, argument) in arguments(term).into_iter().enumerate() {
                workspace[column * COLUMN + term] = argument;
            }
        }
        run_everywhere(vec![Step::Blocks(blocks)], &workspace, &[])
    }

    fn assert_exact(code: Code, definition: ScalarForm, arguments: impl Fn(usize) -> [f64; 3]) {
        let expected = numbers(TERMS, |term| {
            let [a, b, c] = arguments(term);
            definition(a, b, c)
        });
        for finished in run(code, arguments) {
            let what = format!("{code:?}, {}", finished.machine);
            assert_same(&finished.workspace[..TERMS], &expected, &what);
        }
    }

    /// Their products are not exact, so a fused multiply-add would give other bits.
    fn fractions(term: usize) -> [f64; 3] {
        let t = term as f64;
        [(t - 11.5) / 7.0, 0.3 + t / 9.0, 0.1 * t]
    }

    #[test]
    fn arithmetic_rounds_as_the_scalar_operations_do() {
        let cases: [(Code, ScalarForm); 10] = [
            (Code::Op(Op::Add), |a, b, _| a + b),
            (Code::Op(Op::Sub), |a, b, _| a - b),
            (Code::Op(Op::Mul), |a, b, _| a * b),
            (Code::Op(Op::Div), |a, b, _| a / b),
            (Code::Op(Op::Abs), |a, _, _| a.abs()),
            (Code::Op(Op::Sqrt), |a, _, _| a.sqrt()),
            (Code::MulAdd, |a, b, c| a * b + c),
            (Code::MulSub, |a, b, c| a * b - c),
            (Code::SubMul, |a, b, c| c - a * b),
            (Code::MulMul, |a, b, c| a * b * c),
        ];
        for (code, definition) in cases {
            assert_exact(code, definition, fractions);
        }
    }

    #[test]
    fn any_one_argument_of_arithmetic_may_be_a_single_number() {
        let [a, b, c] = [3.0, 0.5, 8.0];
        let results = [3.5, 2.5, 1.5, 6.0, 9.5, -6.5, 6.5, 12.0];
        for (code, result) in Code::ARITHMETIC.into_iter().zip(results) {
            for side in 0..code.arguments() {
                let mut from = [0, 1, 2].map(|column| workspace_lanes((column * COLUMN) as u32));
                from[side] = single(from[side].offset);
                let mut workspace = [[a; COLUMN], [b; COLUMN], [c; COLUMN], [UNSET; COLUMN]];
                workspace[side][1..].fill(UNSET);
                let to = [workspace_lanes(3 * COLUMN as u32); 2];
                let step = Step::Blocks(program(TERMS, vec![Instruction::compute(code, from, to)]));
                for finished in run_everywhere(vec![step], workspace.as_flattened(), &[]) {
                    let what = format!("{code:?}, {side}, {}", finished.machine);
                    assert_same(
                        &finished.workspace[3 * COLUMN..][..TERMS],
                        &[result; TERMS],
                        &what,
                    );
                }
            }
        }
    }

    #[test]
    fn comparisons_and_choices_have_their_values() {
        let cases: [(Op, ScalarForm); 10] = [
            (Op::Sign, |a, _, _| f64::from(a > 0.0) - f64::from(a < 0.0)),
            (Op::Min, |a, b, _| a.min(b)),
            (Op::Max, |a, b, _| a.max(b)),
            (Op::Lt, |a, b, _| f64::from(a < b)),
            (Op::Le, |a, b, _| f64::from(a <= b)),
            (Op::Ge, |a, b, _| f64::from(a >= b)),
            (Op::Gt, |a, b, _| f64::from(a > b)),
            (Op::Not, |a, _, _| f64::from(a == 0.0)),
            (Op::If, |a, b, _| if a == 0.0 { 0.0 } else { b }),
            (Op::Unless, |a, b, _| if a == 0.0 { b } else { 0.0 }),
        ];
        // Every pair of whole numbers from -2 to 2.
        let pairs = |term: usize| [term % 5, term / 5, 0].map(|digit| digit as f64 - 2.0);
        for (op, definition) in cases {
            assert_exact(Code::Op(op), definition, pairs);
            assert_exact(Code::Op(op), |_, _, _| f64::NAN, |_| [f64::NAN, 1.0, 0.0]);
        }
    }

    /// Tapes use the scalar form, and one peak may serve both.
    #[test]
    fn a_peak_is_that_of_its_scalar_form() {
        let exponents = [f64::NEG_INFINITY, -3.0, 800.0, 1e13, f64::NAN];
        let pairs = |term: usize| [exponents[term % 5], exponents[term / 5], 0.0];
        assert_exact(Code::Op(Op::Peak), |a, b, _| Op::Peak.value(a, b), pairs);
    }

    #[test]
    fn an_operator_without_a_vector_form_repeats_its_last_result_in_the_spare_lanes() {
        let expected = numbers(COLUMN, |lane| {
            let [a, b, _] = fractions(lane.min(TERMS - 1));
            a % b
        });
        for finished in run(Code::Op(Op::Mod), fractions) {
            assert_same(&finished.workspace[..COLUMN], &expected, &finished.machine);
        }
    }

    #[test]
    fn elementary_functions_get_their_arguments_and_store_their_results() {
        let arguments = |term: usize| fractions(term).map(f64::abs);
        // The code, the column of a result, and its value.
        let cases: [(Code, usize, ScalarForm); 6] = [
            (Code::Op(Op::Exp), 0, |a, _, _| a.exp()),
            (Code::Op(Op::Log), 0, |a, _, _| a.ln()),
            (Code::Op(Op::Pow), 0, |a, b, _| a.powf(b)),
            (Code::LowerPower, 0, |a, b, _| a / b),
            (Code::SinCos, 0, |a, _, _| a.sin()),
            (Code::SinCos, 3, |a, _, _| a.cos()),
        ];
        for (code, column, definition) in cases {
            let expected = numbers(TERMS, |term| {
                let [a, b, c] = arguments(term);
                definition(a, b, c)
            });
            for finished in run(code, arguments) {
                let got = &finished.workspace[column * COLUMN..][..TERMS];
                let what = format!("{code:?}, {}", finished.machine);
                assert_near(got, &expected, 3.0 * f64::EPSILON, &what);
            }
        }
    }
}
