//! The one entry to the vector functions of [`math`](super::math), for vector programs and tapes alike.
//!
//! In: a code, and pointers to its arguments. Out: its results, in whole vectors.
//!
//! These functions are long, and slow to compile. So [`compute`] is never inlined, and holds the only copy of each for
//! each vector path. The call costs little beside even one vector of them.
//!
//! To add a function, write it in `math`, and name its code in [`has`] and [`compute_with`].

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8};
use moi_model::op::Op;

use super::compute::LanePointers;
use super::flags::RangeFlags;
use super::math::{angles, exponential, hyperbolic, periodic, probability};
use super::memory::{load, store};
use super::path::dispatch;
use crate::program::{Code, LANES};

/// Whether [`compute`] has this code.
#[inline(always)]
pub fn has(code: Code) -> bool {
    matches!(
        code,
        Code::Op(Op::Exp | Op::Log | Op::Log10 | Op::Pow | Op::SignPow)
            | Code::Op(Op::Tan | Op::Asin | Op::Acos | Op::Atan | Op::Atan2)
            | Code::Op(Op::Sinh | Op::Cosh | Op::Tanh | Op::Asinh)
            | Code::Op(Op::Logistic | Op::Erf | Op::NormalCdf)
            | Code::Op(Op::ScaledExp | Op::ScaledLog)
            | Code::LowerPower
            | Code::SinCos
    )
}

/// A result may take the place of an argument. Panics on a code that is not elementary.
///
/// # Safety
///
/// The pointers are valid, as [`LanePointers`] defines it.
#[inline(never)]
pub unsafe fn compute(level: Level, code: Code, pointers: LanePointers) {
    dispatch!(level, |simd| compute_with(simd, code, pointers));
}

/// # Safety
///
/// The pointers are valid, as [`LanePointers`] defines it.
#[inline(always)]
unsafe fn compute_with<S: Simd>(simd: S, code: Code, pointers: LanePointers) {
    let LanePointers { from, to, len } = pointers;
    // Runs a statement for each vector, with the named arguments loaded.
    macro_rules! for_each_vector {
        ($lane:ident, |$($argument:ident),*| $work:expr) => {{
            let [$($argument,)* ..] = from;
            for $lane in (0..len).step_by(LANES) {
                $(let $argument = load_terms(simd, $argument.add($lane), len - $lane);)*
                $work;
            }
        }};
    }
    macro_rules! store_each {
        (|$($argument:ident),*| $result:expr) => {
            for_each_vector!(lane, |$($argument),*| store($result, to[0].add(lane)))
        };
    }
    match code {
        Code::Op(Op::Exp) => {
            let mut flags = RangeFlags::NONE;
            store_each!(|a| exponential::exp(a, &mut flags));
            flags.raise();
        }
        Code::Op(Op::Log) => store_each!(|a| exponential::log(a)),
        Code::Op(Op::ScaledExp) => {
            let mut flags = RangeFlags::NONE;
            store_each!(|a, b| exponential::scaled_exp(a, b, &mut flags));
            flags.raise();
        }
        Code::Op(Op::ScaledLog) => store_each!(|a, b| exponential::scaled_log(a, b)),
        Code::Op(op @ (Op::Pow | Op::SignPow)) => {
            store_each!(|a, b| exponential::pow_or_signed_pow(a, b, op == Op::SignPow));
        }
        Code::Op(Op::Log10) => store_each!(|a| exponential::log10(a)),
        Code::Op(Op::Tan) => store_each!(|a| periodic::tan(a)),
        Code::Op(Op::Asin) => store_each!(|a| angles::asin(a)),
        Code::Op(Op::Acos) => store_each!(|a| angles::acos(a)),
        Code::Op(Op::Atan) => store_each!(|a| angles::atan(a)),
        Code::Op(Op::Atan2) => store_each!(|a, b| angles::atan2(a, b)),
        Code::Op(Op::Sinh) => store_each!(|a| hyperbolic::sinh(a)),
        Code::Op(Op::Cosh) => store_each!(|a| hyperbolic::cosh(a)),
        Code::Op(Op::Tanh) => store_each!(|a| hyperbolic::tanh(a)),
        Code::Op(Op::Asinh) => store_each!(|a| hyperbolic::asinh(a)),
        Code::Op(Op::Logistic) => store_each!(|a| probability::logistic(a)),
        Code::Op(Op::Erf) => store_each!(|a| probability::erf(a)),
        Code::Op(Op::NormalCdf) => store_each!(|a| probability::normal_cdf(a)),
        Code::LowerPower => store_each!(|a, b, c| exponential::lower_power(a, b, c)),
        Code::SinCos => for_each_vector!(lane, |a| {
            let [sine, cosine] = periodic::sin_cos(a);
            store(sine, to[0].add(lane));
            store(cosine, to[1].add(lane));
        }),
        _ => unreachable!("the code is not an elementary function"),
    }
}

/// A vector whose lanes from `terms` on repeat the first. What they would hold otherwise, such as the next variables of
/// the model, might overflow in a function that was never meant for it.
///
/// # Safety
///
/// A whole vector is readable at `from`.
#[inline(always)]
unsafe fn load_terms<S: Simd>(simd: S, from: *const f64, terms: usize) -> f64x8<S> {
    let vector = load(simd, from);
    if terms >= LANES {
        return vector;
    }
    let numbers = f64x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    numbers
        .simd_lt(terms as f64)
        .select(vector, f64x8::splat(simd, *from))
}
