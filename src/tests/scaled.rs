//! The scaled plan, where exponentials are far out of range. The tests also say which way of running gave the results.

use std::f64::consts::LN_2;
use std::sync::Arc;

use moi_engine::compile::Side;
use moi_engine::eval::{Care, Evaluator};

use super::expression::{assert_near, on_every_path};
use super::{filled, list, plan_of, written};
use crate::{ErrorKind, Problem, Row};

/// `count` rows of one formula, in which `x(k)` stands for the row's own variable `k` of `width`.
fn rows_of(
    count: usize,
    width: usize,
    formula: impl Fn(&dyn Fn(usize) -> String) -> String,
) -> Problem {
    let row = |row: usize| formula(&|k| format!("x{}", row * width + k));
    let rows: Vec<String> = (0..count).map(row).collect();
    let rows: Vec<&str> = rows.iter().map(String::as_str).collect();
    written(count * width, "0", &rows)
}

fn log_sum_exp(count: usize, width: usize) -> Problem {
    rows_of(count, width, |x| {
        format!("log({})", list(width, "+", |k| format!("exp({})", x(k))))
    })
}

fn engine_for(problem: &Problem, threads: usize) -> Evaluator {
    let plan = Arc::new(plan_of(problem));
    Evaluator::new(plan, problem.parameters(), problem.vector_path(), threads).unwrap()
}

/// The constraints, their Jacobian, and the Hessian of their sum.
fn results(problem: &Problem, engine: &mut Evaluator, x: &[f64]) -> [Vec<f64>; 3] {
    let ones = vec![1.0; problem.constraint_count()];
    let entries = [problem.jacobian_pattern(), problem.hessian_pattern()]
        .map(|pattern| pattern.unwrap().len());
    engine.move_to(x);
    [
        filled(ones.len(), |out| engine.values(Side::Constraints, out)),
        filled(entries[0], |out| engine.jacobian(out)),
        filled(entries[1], |out| engine.hessian(0.0, &ones, out)),
    ]
}

/// One row is a tape. With 20 or 70 summands, the peaks and the sums are inner sums, in two or more layers.
#[test]
fn log_sum_exp_is_right_without_wide_numbers() {
    for (count, width) in [(1, 4), (43, 4), (1, 20), (43, 20), (9, 70)] {
        let shifts = [0.0, 900.0, -900.0, 3e6, -1e9];
        let place = |at: usize| {
            shifts[at / width % 5] + (at % 7) as f64 / 4.0 - 800.0 * f64::from(at % 11 == 3)
        };
        let x: Vec<f64> = (0..count * width).map(place).collect();
        let (mut values, mut shares) = (Vec::new(), Vec::new());
        for row in x.chunks(width) {
            let largest = row.iter().copied().fold(f64::MIN, f64::max);
            let total: f64 = row.iter().map(|x| (x - largest).exp()).sum();
            values.push(largest + total.ln());
            shares.extend(row.iter().map(|x| (x - largest).exp() / total));
        }
        for problem in on_every_path(&log_sum_exp(count, width)) {
            let curvature =
                |(i, j): (u32, u32)| shares[i as usize] * (f64::from(i == j) - shares[j as usize]);
            let curvatures: Vec<f64> = problem
                .hessian_pattern()
                .unwrap()
                .iter()
                .map(curvature)
                .collect();
            let mut engine = engine_for(&problem, 1);
            engine.insist_on(Care::Scaled);
            for (got, expected) in
                results(&problem, &mut engine, &x)
                    .iter()
                    .zip([&values, &shares, &curvatures])
            {
                assert_near(got, expected, 1e-14, &format!("{count} rows of {width}"));
            }
            assert_eq!(engine.care(), Care::Scaled, "{count} rows of {width}");
        }
    }
}

#[test]
fn switches_softmax_and_mixtures_agree_with_the_reference_in_every_call() {
    let problems = [
        rows_of(20, 2, |x| format!("{}*log(1 + exp({}))", x(1), x(0))),
        rows_of(20, 2, |x| format!("{}/(1 + exp(-2*{}))", x(1), x(0))),
        rows_of(20, 2, |x| {
            format!("exp({0})/(exp({0}) + 3*exp({1}))", x(0), x(1))
        }),
        rows_of(20, 2, |x| {
            format!("log(0.3*exp(-{}^2/2) + exp(-({} - 1)^2/2)/7)", x(0), x(1))
        }),
    ];
    let mut random = fastrand::Rng::with_seed(5);
    for (number, problem) in (0..).zip(&problems) {
        for problem in on_every_path(problem) {
            let size = if number == 3 { 60.0 } else { 1500.0 };
            let x: Vec<f64> = (0..40).map(|_| size * (2.0 * random.f64() - 1.0)).collect();
            let mut engine = engine_for(&problem, 1);
            engine.insist_on(Care::Scaled);
            super::compare_at(&x, &problem, &mut engine, &mut random, number);
            assert_eq!(engine.care(), Care::Scaled, "model {number}");
        }
    }
}

#[test]
fn scaling_changes_no_bit_at_an_ordinary_point() {
    let x: Vec<f64> = (0..64).map(|i| f64::from(i - 40) * 1.7).collect();
    let problem = rows_of(64, 1, |x| format!("log(1 + exp({}))", x(0)));
    for problem in on_every_path(&problem) {
        let mut engine = engine_for(&problem, 1);
        let plain = results(&problem, &mut engine, &x);
        engine.insist_on(Care::Scaled);
        assert_eq!(results(&problem, &mut engine, &x), plain);
        assert_eq!(engine.care(), Care::Scaled);
    }
}

/// The long sum is an inner sum, and so is computed apart from the quotient or logarithm over it. Row 0 has a shape of
/// its own, which makes that a tape. The exponents lie halfway between two powers of two, where their last digit
/// decides which of them is moved out.
#[test]
fn all_parts_of_a_row_move_out_the_same_power_of_two() {
    const ROWS: usize = 16;
    const OTHER_SUMMANDS: usize = 16;
    let others = list(OTHER_SUMMANDS, "+", |k| format!("x{}", 2 * ROWS + k));
    for is_quotient in [true, false] {
        let row = |row: usize| {
            let power = format!("exp(x{}*log(x{}))", 2 * row, 2 * row + 1);
            let exponent = if row == 0 { 2 } else { 1 };
            match is_quotient {
                true => format!("({power}/({power} + {others}))^{exponent}"),
                false => format!("log({power} + {others})^{exponent}"),
            }
        };
        let rows: Vec<String> = (0..ROWS).map(row).collect();
        let rows: Vec<&str> = rows.iter().map(String::as_str).collect();
        let mut random = fastrand::Rng::with_seed(7);
        for problem in on_every_path(&written(2 * ROWS + OTHER_SUMMANDS, "0", &rows)) {
            let mut engine = engine_for(&problem, 1);
            engine.insist_on(Care::Scaled);
            for doublings in 1500..2000 {
                let exponent = (f64::from(doublings) + 0.5) * LN_2;
                let base = 2.0 + random.f64();
                let mut x = [exponent / base.ln(), base].repeat(ROWS);
                x.extend([1.0; OTHER_SUMMANDS]);
                engine.move_to(&x);
                let values = filled(ROWS, |out| engine.values(Side::Constraints, out));
                let expected = if is_quotient { 1.0 } else { exponent };
                let squared_and_plain = [expected * expected, expected];
                assert_near(&values[..2], &squared_and_plain, 1e-11, "the rows");
            }
            assert_eq!(engine.care(), Care::Scaled);
        }
    }
}

/// The largest summands cancel, and the one that is left has underflowed in the scaled sum.
#[test]
fn the_careful_run_takes_over_where_scaling_loses_something() {
    let problem = rows_of(10, 3, |x| {
        format!("log(exp({}) - exp({}) + exp({}))", x(0), x(1), x(2))
    });
    let mut engine = engine_for(&problem, 1);
    engine.insist_on(Care::Scaled);
    engine.move_to(&[900.0, 900.0, 165.0].repeat(10));
    let values = filled(10, |out| engine.values(Side::Constraints, out));
    assert_near(&values, &[165.0; 10], 1e-15, "the values");
    assert_eq!(engine.care(), Care::Careful);
}

#[test]
fn a_solver_that_stays_out_of_range_gets_the_scaled_plan_on_any_number_of_threads() {
    let problem = log_sum_exp(10_000, 4);
    let mut engines = [1, 2].map(|threads| engine_for(&problem, threads));
    let mut x = vec![0.5; 40_000];
    let mut cares = Vec::new();
    for step in 0..45 {
        x[7] = if step < 6 { 800.0 } else { 0.0 } + f64::from(step);
        let [one, two] = engines
            .each_mut()
            .map(|engine| results(&problem, engine, &x));
        assert!(one == two, "step {step}");
        assert_near(
            &one[0][1..2],
            &[x[7] + (3.0 * (0.5 - x[7]).exp()).ln_1p()],
            1e-15,
            "the value",
        );
        cares.push(engines[1].care());
    }
    cares.dedup();
    assert_eq!(
        cares,
        [Care::Careful, Care::Scaled, Care::Watched, Care::Plain]
    );
}

#[test]
fn parameters_and_errors_reach_the_caller_of_a_scaled_model() {
    let mut problem = written(40, "0", &[]);
    problem.add_parameter("p", 1.0).unwrap();
    let terms = list(40, "+", |i| format!("log(p + exp(x{i}))"));
    problem.set_row(Row::Objective, &[], &terms).unwrap();
    let mut x = vec![0.0; 40];
    for step in 1..10 {
        let p = f64::from(step);
        x[0] = 800.0 + p;
        problem.objective(&x).unwrap();
        problem.set_parameters(0, &[p]).unwrap();
        let expected = x[0] + 39.0 * p.ln_1p();
        assert_near(
            &[problem.objective(&x).unwrap()],
            &[expected],
            1e-14,
            "the value",
        );
    }
    assert_eq!(problem.evaluator(&x).unwrap().care(), Care::Scaled);
    problem.set_parameters(0, &[-2.0]).unwrap();
    assert_eq!(
        problem.objective(&x).unwrap_err().kind(),
        ErrorKind::Evaluation
    );
}

#[test]
fn new_parameters_and_user_functions_at_every_point_do_not_put_off_scaling() {
    let mut problem = written(40, "x0", &[]);
    problem.add_parameter("p", 1.0).unwrap();
    let double = |arguments: &[f64], _: &mut [f64], _: &mut [f64]| Some(2.0 * arguments[0]);
    problem
        .register_function("double", Some(1), false, double)
        .unwrap();
    let terms = list(40, "+", |i| format!("log(p + exp(double(x{i})))"));
    problem.add_constraint("", 0.0, 0.0, &[], &terms).unwrap();
    for step in 1..10 {
        let p = f64::from(step);
        let x = [400.0 + p; 40];
        problem.set_parameters(0, &[p]).unwrap();
        assert_eq!(problem.objective(&x).unwrap(), x[0]);
        let mut value = [0.0];
        problem.constraints(&x, &mut value).unwrap();
        assert_near(&value, &[80.0 * x[0]], 1e-14, "the sum");
    }
    let care = problem.evaluator(&[0.0; 40]).unwrap().care();
    assert_eq!(care, Care::Scaled);
}
