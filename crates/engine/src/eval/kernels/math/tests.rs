//! The vector functions against the C library's, on every vector path.
//!
//! These tests call the kernels themselves. The public calls would hide a wrong infinity or NaN, as they pass any
//! result that is not finite to the reference evaluator.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

use fastrand::Rng;
use moi_model::op::{Algebra, Interval, Op, Wide, scaled};

use super::super::compute::LanePointers;
use super::super::flags::RangeFlags;
use super::super::testing::paths;
use super::super::{VectorPath, elementary};
use super::angles::MAX_COORDINATE;
use super::exponential::{MAX_EXPONENT, UNDERFLOW};
use super::hyperbolic::{MAX_SQUARED, SINH_SERIES_END, TANH_IS_ONE, TANH_SERIES_END};
use super::periodic::MAX_ANGLE;
use super::probability::{ERF_IS_ONE, ERF_SERIES_END, LOGISTIC_IS_ONE, MAX_DEVIATIONS};
use super::{LANES, NEGLIGIBLE};
use crate::program::Code;

/// Where the C library is within 1 ulp, 3 from it is within 4 of the truth. Its hyperbolic functions and `log10`, and
/// the scalar logistic function, can be about 2 ulp off.
const MAX_ULPS: u64 = 3;
/// The scalar `NormalCdf` is itself over 3 ulp off. So the vector form is also checked against exact values.
const MAX_NORMAL_CDF_ULPS: u64 = 6;
/// The unary functions besides `Exp`, `Log`, `Sin` and `Cos`, each with the size of the arguments over which it varies.
const SCALES: [(Op, f64); 12] = [
    (Op::Log10, 1e3),
    (Op::Tan, 10.0),
    (Op::Asin, 1.0),
    (Op::Acos, 1.0),
    (Op::Atan, 10.0),
    (Op::Sinh, 720.0),
    (Op::Cosh, 720.0),
    (Op::Tanh, 21.0),
    (Op::Asinh, 100.0),
    (Op::Logistic, 45.0),
    (Op::Erf, 6.5),
    (Op::NormalCdf, 39.0),
];
/// Each distribution is drawn from until so many arguments have had a finite result.
const FINITE_DRAWS: usize = 200_000;

/// The results of a code for each set of arguments.
fn results(path: VectorPath, code: Code, arguments: &[[f64; 3]]) -> [Vec<f64>; 2] {
    let len = arguments.len();
    let padded_len = len.next_multiple_of(LANES);
    let mut from = [0, 1, 2].map(|side| {
        let mut column: Vec<f64> = arguments.iter().map(|set| set[side]).collect();
        column.resize(padded_len, 1.0);
        column
    });
    let mut to = [vec![0.0; padded_len], vec![0.0; padded_len]];
    let pointers = LanePointers {
        from: from.each_mut().map(|column| column.as_mut_ptr()),
        to: to.each_mut().map(|column| column.as_mut_ptr()),
        len,
    };
    let level = path.level().unwrap().unwrap();
    // SAFETY: each column is this function's own, and has `len` numbers rounded up to whole vectors.
    unsafe { elementary::compute(level, code, pointers) };
    for column in &mut to {
        column.truncate(len);
    }
    to
}

fn vector_values(path: VectorPath, op: Op, pairs: &[[f64; 2]]) -> Vec<f64> {
    let code = match op {
        Op::Sin | Op::Cos => Code::SinCos,
        _ => Code::Op(op),
    };
    let arguments: Vec<_> = pairs.iter().map(|&[a, b]| [a, b, a]).collect();
    let [first, second] = results(path, code, &arguments);
    if op == Op::Cos { second } else { first }
}

fn library_value(op: Op, [a, b]: [f64; 2]) -> f64 {
    op.value(a, b)
}

/// The signs must agree even for zeros, and an infinity or a NaN is close only to its like.
fn is_close(got: f64, expected: f64, ulps: u64) -> bool {
    if expected.is_nan() {
        got.is_nan()
    } else if expected.is_infinite() {
        got == expected
    } else {
        got.is_finite() && got.to_bits().abs_diff(expected.to_bits()) <= ulps
    }
}

fn check(op: Op, pairs: &[[f64; 2]]) {
    let expected: Vec<f64> = pairs.iter().map(|&pair| library_value(op, pair)).collect();
    let ulps = match op {
        Op::NormalCdf => MAX_NORMAL_CDF_ULPS,
        _ => MAX_ULPS,
    };
    for path in paths() {
        let values = vector_values(path, op, pairs);
        for (([a, b], got), &expected) in pairs.iter().zip(values).zip(&expected) {
            assert!(
                is_close(got, expected, ulps),
                "{op:?}({a:e}, {b:e}) is {got:e} on {path:?}, not {expected:e}"
            );
        }
    }
}

fn check_random(op: Op, draw: impl Fn(&mut Rng) -> [f64; 2]) {
    let mut random = Rng::with_seed(op as u64);
    let mut pairs = Vec::new();
    let mut finite_draws = 0;
    // A full set for each path, and every path is checked on all of them.
    let all_draws = FINITE_DRAWS * paths().len();
    while finite_draws < all_draws {
        let pair = draw(&mut random);
        finite_draws += usize::from(library_value(op, pair).is_finite());
        pairs.push(pair);
    }
    check(op, &pairs);
}

/// Any double, a special value, or one within `usual` of 0.
fn number(random: &mut Rng, usual: f64) -> f64 {
    const SPECIAL: [f64; 8] = [
        0.0,
        -0.0,
        1.0,
        f64::MIN_POSITIVE,
        5e-324,
        f64::MAX,
        f64::INFINITY,
        f64::NEG_INFINITY,
    ];
    match random.u8(..20) {
        0 => SPECIAL[random.usize(..SPECIAL.len())],
        1..5 => f64::from_bits(random.u64(..)),
        5..10 => 4.0 * random.f64() - 2.0,
        _ => (2.0 * random.f64() - 1.0) * usual,
    }
}

/// The special values and the ends of each function's ranges, each with its two neighbours and with both signs.
fn edges() -> Vec<f64> {
    let of_the_format = [0.0, 1e-310, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY];
    let of_exp = [
        MAX_EXPONENT,
        UNDERFLOW,
        f64::MAX.ln(),
        f64::MIN_POSITIVE.ln(),
        5e-324_f64.ln(),
        -745.1332191019411,
    ];
    let of_log = [1.0, FRAC_1_SQRT_2, SQRT_2];
    let of_sin_cos = [FRAC_PI_4, FRAC_PI_2, PI, MAX_ANGLE];
    // With a base of 2, the last four are where a power is no longer usual, normal, finite or nonzero.
    let of_pow = [0.5, 2.0, 3.0, 1021.4, 1022.0, 1024.0, 1075.0];
    let of_angles = [
        NEGLIGIBLE,
        1.0 / NEGLIGIBLE,
        MAX_COORDINATE,
        1.0 / MAX_COORDINATE,
    ];
    let of_hyperbolic = [TANH_SERIES_END, SINH_SERIES_END, TANH_IS_ONE, MAX_SQUARED];
    let of_probability = [LOGISTIC_IS_ONE, ERF_SERIES_END, ERF_IS_ONE, MAX_DEVIATIONS];
    let mut edges = vec![f64::NAN];
    for edge in [
        &of_the_format[..],
        &of_exp,
        &of_log,
        &of_sin_cos,
        &of_pow,
        &of_angles,
        &of_hyperbolic,
        &of_probability,
    ]
    .concat()
    {
        for near in [edge.next_down(), edge, edge.next_up()] {
            edges.extend([near, -near]);
        }
    }
    edges
}

/// Checks each pair in a vector of its own copies, and in one where all other lanes are usual.
fn check_edges(op: Op, edges: impl Iterator<Item = [f64; 2]>) {
    let mut pairs = Vec::new();
    for (number, edge) in edges.enumerate() {
        let mut mixed = [[1.25, 0.75]; LANES];
        mixed[number % LANES] = edge;
        pairs.extend(mixed);
        pairs.extend([edge; LANES]);
    }
    check(op, &pairs);
}

#[test]
fn exp_and_log_are_within_4_ulp() {
    check_random(Op::Exp, |random| [number(random, 760.0), 0.0]);
    check_random(Op::Log, |random| [number(random, 1e3), 0.0]);
    check_random(Op::Log, |random| [1.0 + number(random, 1e-9), 0.0]);
}

#[test]
fn sin_and_cos_are_within_4_ulp_even_near_their_zeros() {
    let angle = |random: &mut Rng| {
        let near_zero = f64::from(random.i32(-700_000..700_000)) * FRAC_PI_2;
        if random.bool() {
            [near_zero, 0.0]
        } else {
            [number(random, 2e6), 0.0]
        }
    };
    check_random(Op::Sin, angle);
    check_random(Op::Cos, angle);
    check_random(Op::Tan, angle);
}

#[test]
fn the_other_unary_functions_are_within_4_ulp() {
    for (op, scale) in SCALES {
        check_random(op, |random| [number(random, scale), 0.0]);
    }
}

#[test]
fn atan2_and_signpow_are_within_4_ulp() {
    for op in [Op::Atan2, Op::SignPow] {
        check_random(op, |random| [number(random, 10.0), number(random, 10.0)]);
    }
}

#[test]
fn normal_cdf_is_close_to_exact_values() {
    // Computed with 50 digits by mpmath.
    let cases = [
        (-36.9, 2.3105244811406173e-298),
        (-31.3, 2.3331521879308637e-215),
        (-24.7, 5.3474153813627465e-135),
        (-17.1, 7.420215071640297e-66),
        (-11.9, 5.9173577163060756e-33),
        (-7.79, 3.35045974754833e-15),
        (-5.3, 5.790134039964594e-08),
        (-3.7, 0.00010779973347738826),
        (-2.171, 0.014965586188814188),
        (-1.3, 0.09680048458561033),
        (-0.7, 0.24196365222307303),
        (-0.2, 0.42074029056089696),
        (-0.001, 0.49960105778608893),
        (0.3, 0.6179114221889527),
        (1.1, 0.8643339390536173),
        (2.9, 0.998134186699616),
        (6.1, 0.9999999994696577),
    ];
    for path in paths() {
        let values = vector_values(path, Op::NormalCdf, &cases.map(|(x, _)| [x, x]));
        for ((x, exact), got) in cases.into_iter().zip(values) {
            assert!(is_close(got, exact, MAX_ULPS), "{got:e} at {x} on {path:?}");
        }
    }
}

#[test]
fn simple_values_are_exact() {
    let mut cases = vec![
        (Op::Cosh, 0.0, 1.0),
        (Op::Acos, 1.0, 0.0),
        (Op::Logistic, 0.0, 0.5),
        (Op::NormalCdf, 0.0, 0.5),
        (Op::Tanh, 1e3, 1.0),
        (Op::Erf, -40.0, -1.0),
    ];
    for exponent in -307..=308 {
        let power = format!("1e{exponent}").parse().unwrap();
        cases.push((Op::Log10, power, exponent.into()));
    }
    for path in paths() {
        for &(op, x, exact) in &cases {
            let values = vector_values(path, op, &[[x, x]]);
            assert_eq!(values, [exact], "{op:?}({x:e}) on {path:?}");
        }
    }
}

#[test]
fn enclosures_hold_what_the_kernels_compute() {
    let mut random = Rng::with_seed(1);
    let binary = [(Op::Atan2, 10.0), (Op::SignPow, 10.0)];
    for (op, scale) in SCALES.into_iter().chain(binary) {
        // Whole exponents have the narrowest enclosures.
        let draw = |_| [number(&mut random, scale), random.i8(-8..=8).into()];
        let pairs: Vec<[f64; 2]> = (0..20_000).map(draw).collect();
        for path in paths() {
            for (&[a, b], got) in pairs.iter().zip(vector_values(path, op, &pairs)) {
                if a.is_finite() && got.is_finite() {
                    let range = op.enclosure(Interval::point(a), Interval::point(b));
                    assert!(range.contains(got), "{op:?}({a:e}, {b}) on {path:?}");
                }
            }
        }
    }
}

#[test]
fn a_flag_is_raised_only_where_a_result_leaves_the_range() {
    let sizes = [1e-200, 1e-30, 0.3, 30.0, 40.0, 700.0, 1e3, 1e200, f64::MAX];
    for (op, _) in SCALES {
        for x in sizes.into_iter().flat_map(|size| [size, -size]) {
            let value = op.value(x, x);
            let leaves_the_range = !value.is_normal() && !value.is_nan();
            for path in paths() {
                RangeFlags::take();
                vector_values(path, op, &[[x, x]]);
                let is_raised = RangeFlags::take().any();
                assert_eq!(is_raised, leaves_the_range, "{op:?}({x:e}) on {path:?}");
            }
        }
    }
}

#[test]
fn pow_is_within_4_ulp_even_near_overflow() {
    check_random(Op::Pow, |random| {
        [number(random, 100.0), number(random, 150.0)]
    });
    check_random(Op::Pow, |random| {
        [number(random, 10.0), number(random, 20.0).round()]
    });
    check_random(Op::Pow, |random| {
        let base = 0.5 + 1.5 * random.f64();
        [base, number(random, 745.0) / base.ln()]
    });
}

#[test]
fn unary_functions_are_right_at_special_values_and_the_ends_of_their_ranges() {
    let others = SCALES.map(|(op, _)| op);
    for op in [Op::Exp, Op::Log, Op::Sin, Op::Cos]
        .into_iter()
        .chain(others)
    {
        check_edges(op, edges().into_iter().map(|edge| [edge, 0.0]));
    }
}

#[test]
fn binary_functions_are_right_at_every_pair_of_those() {
    let edges = edges();
    for op in [Op::Pow, Op::SignPow, Op::Atan2] {
        for &left in &edges {
            check_edges(op, edges.iter().map(|&right| [left, right]));
        }
    }
}

#[test]
fn a_lower_power_is_right_even_where_the_higher_one_is_not_normal() {
    let mut arguments = Vec::new();
    for base in edges() {
        for exponent in [-3.0, -1.5, -0.5, 0.0, 0.5, 1.0, 2.0] {
            arguments.push([base.powf(exponent + 1.0), base, exponent]);
        }
    }
    for path in paths() {
        let [values, _] = results(path, Code::LowerPower, &arguments);
        for (&[_, base, exponent], got) in arguments.iter().zip(values) {
            let expected = base.powf(exponent);
            assert!(
                is_close(got, expected, MAX_ULPS),
                "{base:e} to the power {exponent} is {got:e} on {path:?}, not {expected:e}"
            );
        }
    }
}

/// Exponents on both sides of each threshold of the kernel, with peaks near them and far from them.
fn exponents_and_peaks() -> Vec<[f64; 2]> {
    let mut random = Rng::with_seed(11);
    let mut within = |size: f64| size * (2.0 * random.f64() - 1.0);
    let mut pairs = vec![
        [0.0, 800.0],
        [0.0, -3.0],
        [f64::NEG_INFINITY, 0.0],
        [f64::NAN, 0.0],
    ];
    for size in [0.0, 1.0, 700.0, 2e6, 1e11] {
        for distance in [1.0, 800.0] {
            for _ in 0..2000 {
                let x = within(size);
                pairs.push([x, x + within(distance)]);
            }
        }
    }
    pairs
}

#[test]
fn scaled_functions_agree_with_their_definitions_on_wide_numbers() {
    let exponents = exponents_and_peaks();
    let sums: Vec<_> = exponents
        .iter()
        .map(|&[x, peak]| [(x - peak).exp(), peak])
        .collect();
    for path in paths() {
        for (op, pairs) in [(Op::ScaledExp, &exponents), (Op::ScaledLog, &sums)] {
            for (&pair, got) in pairs.iter().zip(vector_values(path, op, pairs)) {
                let expected = library_value(op, pair);
                assert!(
                    is_close(got, expected, MAX_ULPS),
                    "{op:?}{pair:?} on {path:?}: {got}, not {expected}"
                );
            }
        }
    }
}

#[test]
fn a_scaled_exponential_raises_a_flag_just_where_it_is_out_of_range() {
    for path in paths() {
        for pair @ [x, peak] in exponents_and_peaks()
            .into_iter()
            .filter(|[x, _]| x.is_finite())
        {
            RangeFlags::take();
            let result = vector_values(path, Op::ScaledExp, &[pair])[0];
            let is_flagged = RangeFlags::take().any();
            // A subnormal result needs no flag if it has lost no digit.
            let loss = Wide::from(result) - scaled::wide_exp(x.into(), peak);
            let is_right = if result.is_normal() {
                !is_flagged
            } else {
                is_flagged || loss.is_zero()
            };
            assert!(is_right, "{pair:?} on {path:?}");
        }
    }
}
