//! Enclosures of single operators, and of rows.

use crate::support::boxes::NOTHING;
use crate::support::expression::{c, on_every_path, problem, x};
use fastrand::Rng;
use moi::{Op, Problem, Row, VarType};

const INFINITY: f64 = f64::INFINITY;
const FREE: (f64, f64) = (-INFINITY, INFINITY);

fn operators() -> impl Iterator<Item = Op> {
    let tags = include_str!("../../include/moi.h")
        .lines()
        .filter_map(|line| line.strip_prefix("#define Op"));
    tags.map(|line| Op::from_keyword(line.split(' ').next().unwrap()).unwrap())
}

pub fn model(variables: &[(f64, f64)], rows: &[(f64, &str, f64)]) -> Problem {
    let mut problem = Problem::new();
    variables.iter().for_each(|&(lower, upper)| {
        _ = problem
            .add_variable("", VarType::Continuous, lower, upper)
            .unwrap()
    });
    rows.iter().for_each(|&(lower, text, upper)| {
        _ = problem.add_constraint("", lower, upper, &[], text).unwrap()
    });
    problem
}

fn range(text: &str, variables: &[(f64, f64)]) -> (f64, f64) {
    let (lower, upper): (Vec<_>, Vec<_>) = variables.iter().copied().unzip();
    let found = model(variables, &[(0.0, text, 0.0)])
        .row_enclosure(Row::Constraint(0), &lower, &upper)
        .unwrap();
    (found.lower, found.upper)
}

#[test]
fn single_operators_are_within_a_few_ulp_of_mpmath() {
    let rank = |value: f64| i128::from(value.abs().to_bits()) * if value < 0.0 { -1 } else { 1 };
    let mut failures = Vec::new();
    for line in include_str!("../data/enclosures.tsv").lines().skip(1) {
        let (keyword, numbers) = line.split_once('\t').unwrap();
        let numbers: Vec<f64> = numbers
            .split('\t')
            .map(|number| number.parse().unwrap())
            .collect();
        let [l_from, l_to, r_from, r_to, least, most] = numbers[..] else {
            panic!("{line}")
        };
        let op = Op::from_keyword(keyword).unwrap();
        let found = problem(2, &x(0).with(op, x(1)), &[])
            .enclosure(&[l_from, r_from], &[l_to, r_to], &mut [])
            .unwrap();
        // docs/bounds.md has these limits.
        let (ulps, absolute) = match op {
            Op::Polygamma | Op::LogGamma
                if l_from < 0.0 || (op, r_from) == (Op::Polygamma, 0.0) =>
            {
                (0, 1e-12)
            }
            Op::Gamma | Op::LogGamma | Op::Polygamma => (32, 0.0),
            Op::NormalCdf | Op::NormalQuantile | Op::Erfc | Op::XLogX => (16, 0.0),
            _ => (8, 0.0),
        };
        let is_close = |a: f64, b: f64| {
            (rank(a) - rank(b)).abs() <= ulps || (a - b).abs() <= absolute * b.abs().max(1.0)
        };
        if !(found.lower <= least
            && most <= found.upper
            && is_close(found.lower, least)
            && is_close(found.upper, most))
        {
            failures.push(format!(
                "{line}: {} and {} ulp",
                rank(least) - rank(found.lower),
                rank(found.upper) - rank(most)
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn number(random: &mut Rng) -> f64 {
    let magnitude = match random.u8(..6) {
        0 => [
            0.0,
            0.5,
            1.0,
            2.0,
            3.0,
            std::f64::consts::PI,
            std::f64::consts::FRAC_PI_2,
            710.0,
        ][random.usize(..8)],
        1 => f64::from(random.u8(..12)),
        2 => (random.f64() * 760.0 - 720.0).exp(),
        3 => random.f64() * 1.1,
        _ => random.f64() * 9.0,
    };
    (if random.bool() { magnitude } else { -magnitude }) + 0.0
}

/// Finite ends to sample between, and the interval.
fn interval(random: &mut Rng) -> ([f64; 2], [f64; 2]) {
    let first = number(random);
    let second = [first, first + random.f64(), number(random), number(random)][random.usize(..4)];
    let ends = [first.min(second), first.max(second)];
    (
        ends,
        [
            if random.u8(..12) == 0 {
                -INFINITY
            } else {
                ends[0]
            },
            if random.u8(..12) == 0 {
                INFINITY
            } else {
                ends[1]
            },
        ],
    )
}

fn sample(random: &mut Rng, [low, high]: [f64; 2]) -> f64 {
    let inside = low + random.f64() * (high - low);
    [low, high, inside, inside.round(), 0.0, number(random)][random.usize(..6)].clamp(low, high)
        + 0.0
}

#[test]
fn no_value_or_partial_of_an_operator_is_outside_its_enclosure() {
    for op in operators() {
        // So many terms of one shape get the vector kernels.
        let rows: Vec<_> = (0..8)
            .map(|row| x(2 * row).with(op, x(2 * row + 1)))
            .collect();
        let (mut random, mut checked) = (Rng::with_seed(op as u64), 0);
        let mut problems: Vec<_> = on_every_path(&problem(16, &x(0).with(op, x(1)), &rows))
            .into_iter()
            .collect();
        for round in 0..1500 {
            let ((left, l), (right, r)) = (interval(&mut random), interval(&mut random));
            let (lower, upper, count) = (
                [l[0], r[0]].repeat(8),
                [l[1], r[1]].repeat(8),
                problems.len(),
            );
            let problem = &mut problems[round % count];
            let mut partials = vec![NOTHING; problem.row_variables(Row::Objective).unwrap().len()];
            let found = problem
                .row_gradient_enclosure(Row::Objective, &lower, &upper, &mut partials)
                .unwrap();
            for _ in 0..6 {
                let (point, mut values) = (
                    [sample(&mut random, left), sample(&mut random, right)].repeat(8),
                    [0.0; 16],
                );
                let what = || format!("{op:?} at {:?} in {l:?} and {r:?}", &point[..2]);
                let Ok(value) = problem.objective(&point) else {
                    continue;
                };
                problem.constraints(&point, &mut values[..8]).unwrap();
                assert!(
                    found.contains(value) && found.contains(values[0]),
                    "{} is {value}, outside {found:?}",
                    what()
                );
                if problem.gradient(&point, &mut values).is_ok() {
                    for (range, partial) in partials.iter().zip(values) {
                        let rounding = 1e-12 * partial.abs() + 1e-300;
                        let holds =
                            range.lower - rounding <= partial && partial <= range.upper + rounding;
                        assert!(
                            holds,
                            "a partial of {} is {partial}, outside {range:?}",
                            what()
                        );
                    }
                }
                checked += 1;
            }
        }
        assert!(checked > 300, "{op:?} had {checked} values");
    }
}

#[test]
fn extrema_poles_and_domains() {
    let (empty, pi) = ((INFINITY, -INFINITY), std::f64::consts::PI);
    for (text, side, expected) in [
        ("sin(x0)", (0.0, 5.0), (-1.0, 1.0)),
        ("cos(x0)", FREE, (-1.0, 1.0)),
        ("tan(x0)", (1.0, 2.0), FREE),
        ("1/x0", (0.0, 4.0), (0.25, INFINITY)),
        ("1/x0", (-1.0, 1.0), FREE),
        ("sqrt(x0)", (-4.0, 9.0), (0.0, 3.0)),
        ("log(x0)", (-1.0, 1.0), (-INFINITY, 0.0)),
        ("log(x0)", (-2.0, -1.0), empty),
        ("exp(x0)", (-1e20, 0.0), (0.0, 1.0)),
        ("x0*x0", (-1.0, 2.0), (0.0, 4.0)),
        ("x0^3", (-2.0, 3.0), (-8.0, 27.0)),
        ("0*sin(x0)*x0", FREE, (0.0, 0.0)),
        ("mod(x0, 3)", (4.0, 5.5), (1.0, 2.5)),
        ("mod(x0, 3)", (-1.0, 7.0), (-1.0, 3.0)),
        ("floor(2*x0 + 1)", (0.0, 1.0), (1.0, 3.0)),
        ("round(x0) + trunc(x0)", (-0.5, 2.5), (-1.0, 5.0)),
        ("if(x0 > 0, log(x0), 7)", (-2.0, -1.0), (7.0, 7.0)),
        ("if(x0 > 0, 2, 3)", (-1.0, 1.0), (2.0, 3.0)),
        ("min(log(x0), 1)", (-2.0, -1.0), empty),
        (
            "and(x0 <= 1, x0 != 5) + or(x0 == 9, not(x0))",
            (0.0, 1.0),
            (1.0, 2.0),
        ),
        ("roundto(x0, 1) + truncto(x0, 0)", (1.46, 2.96), (2.5, 5.0)),
        ("precision(x0, 2)", (123.0, 4567.0), (120.0, 4600.0)),
        ("gamma(x0)", (-1.5, -0.5), FREE),
    ] {
        assert_eq!(range(text, &[side]), expected, "{text} over {side:?}");
    }
    let (lower, upper) = range("atan2(x0, x1)", &[(-1.0, 1.0), (-2.0, -1.0)]);
    assert!(upper > pi && upper < pi + 1e-14 && lower == -upper);
    let (lower, upper) = range("(-2)^x0", &[(0.5, 3.5)]);
    assert!((-8.0 - 1e-14..=-8.0).contains(&lower) && (4.0..4.0 + 1e-14).contains(&upper));
}

#[test]
fn computed_values_are_enclosed_however_the_evaluator_regroups() {
    for text in [
        "sin(x0) + ($0 - $0)",
        "sin(x0) + (x1 - x2)^1",
        "sin(x0) + if(1, x1 - x2, 0)",
        "atan2(-(x1 - x2), -x0)",
    ] {
        let (mut problem, x) = (model(&[FREE; 3], &[]), [1.0, 1000.0, 1000.0]);
        problem
            .add_parameter("", 1000.0)
            .and_then(|_| problem.set_row(Row::Objective, &[], text))
            .unwrap();
        let (value, found) = (
            problem.objective(&x).unwrap(),
            problem.enclosure(&x, &x, &mut []).unwrap(),
        );
        assert!(
            found.contains(value),
            "{text} is {value}, outside {found:?}"
        );
    }
}

#[test]
fn flat_sums_stay_exact_where_nothing_is_rounded() {
    let unit = (0.0, 1.0);
    assert_eq!(
        range("3*(#0 - 2*(#1 + 0.5))/4 + #2", &[unit; 3]),
        (-2.25, 1.0)
    );
    assert_eq!(range("0.1*#0 + 0.2*#1 + 0.7*#2", &[unit; 3]).0, 0.0);
    // The evaluator may add these terms in an order that loses the last.
    let mut huge = model(&[unit], &[]);
    huge.add_expression("s", "-1e308*#0 - (-1e308)*#0").unwrap();
    huge.set_row(Row::Objective, &[], "#0 - (s - s)").unwrap();
    let computed = huge.objective(&[1.0]).unwrap();
    assert!(
        huge.enclosure(&[1.0], &[1.0], &mut [])
            .unwrap()
            .contains(computed)
    );
    let (lower, upper) = range("#0*#0*#0", &[(-1.0, 2.0)]);
    assert!((-1.0 - 1e-12..=-1.0).contains(&lower) && (8.0..8.0 + 1e-12).contains(&upper));
}

#[test]
fn a_shared_chain_is_enclosed_in_linear_time() {
    let doubled = (0..2000).fold(x(0), |sum, _| (sum.clone() + sum) * c(0.5));
    let found = problem(1, &doubled, &[])
        .enclosure(&[1.0], &[3.0], &mut [])
        .unwrap();
    assert!(
        found.lower <= 1.0
            && found.lower > 1.0 - 1e-9
            && found.upper >= 3.0
            && found.upper < 3.0 + 1e-9,
        "{found:?}"
    );
}

#[test]
fn a_row_is_enclosed_whatever_the_size_of_the_jacobian() {
    let mut problem = Problem::new();
    problem
        .read_bytes(b"min x[1]; x[1]*x[2] <= 0; x[2]*x[3] <= 0;")
        .unwrap();
    problem.set_limit("max_entries", 1).unwrap();
    assert!(problem.jacobian_pattern().is_err());
    // The third variable is not in the row, so it needs no bounds.
    let range = problem
        .row_enclosure(
            Row::Constraint(0),
            &[1.0, 2.0, f64::NAN],
            &[3.0, 4.0, f64::NAN],
        )
        .unwrap();
    assert!(range.lower > 1.99 && range.lower <= 2.0, "{range:?}");
    assert!(range.upper >= 12.0 && range.upper < 12.01, "{range:?}");
}
