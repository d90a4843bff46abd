//! Random sequences of calls, many of them out of range. They must change neither the bits nor the speed of the calls
//! at the ordinary points between them, which a fresh clone gives.

use std::hint::black_box;

use fastrand::Rng;
use moi_engine::eval::Care;

use super::expression::on_every_path;
use super::random_model::random_problem;
use super::{list, numbers, written};
use crate::{Problem, Result, Row, RowPart};

/// The calls whose bits are promised are the first so many of [`call`].
const PROMISED_CALLS: usize = 5;
const ALL_CALLS: usize = 11;

struct Arguments {
    x: Vec<f64>,
    sigma: f64,
    mu: Vec<f64>,
    direction: Vec<f64>,
}

impl Arguments {
    fn ordinary(problem: &Problem, random: &mut Rng) -> Self {
        Self {
            x: numbers(random, problem.variable_count()),
            sigma: 0.5 + random.f64(),
            mu: numbers(random, problem.constraint_count()),
            direction: numbers(random, problem.variable_count()),
        }
    }
}

/// Multiplies one number, some or all of them by one factor.
fn make_extreme(numbers: &mut [f64], factor: f64, random: &mut Rng) {
    let stride = [1, 7, numbers.len().max(1)][random.usize(..3)];
    for number in numbers.iter_mut().step_by(stride) {
        *number = factor * (1.0 + number.abs() / 2.0);
    }
}

fn call(problem: &mut Problem, which: usize, arguments: &Arguments) -> Result<Vec<u64>> {
    let Arguments {
        x,
        sigma,
        mu,
        direction,
    } = arguments;
    let (n, m) = (problem.variable_count(), problem.constraint_count());
    let entries = problem.jacobian_pattern()?.len();
    let lens = [
        1,
        n,
        m,
        entries,
        problem.hessian_pattern()?.len(),
        entries,
        m,
        n,
        n,
        m,
        m,
    ];
    let mut output = vec![f64::NAN; lens[which]];
    let rows: Vec<Row> = (0..m).map(Row::Constraint).collect();
    match which {
        0 => output[0] = problem.objective(x)?,
        1 => problem.gradient(x, &mut output)?,
        2 => problem.constraints(x, &mut output)?,
        3 => problem.jacobian(x, &mut output)?,
        4 => problem.hessian(x, *sigma, mu, &mut output)?,
        5 => problem.jacobian_by_columns(x, &mut output)?,
        6 => problem.jacobian_product(x, direction, &mut output)?,
        7 => problem.jacobian_transpose_product(x, mu, &mut output)?,
        8 => (0..5)
            .try_for_each(|_| problem.hessian_product(x, *sigma, mu, direction, &mut output))?,
        9 => problem.rows(&rows, x, RowPart::Nonlinear, &mut output, None)?,
        _ => rows
            .iter()
            .take(20)
            .try_for_each(|&row| problem.row_value(row, x).map(drop))?,
    }
    Ok(output.into_iter().map(f64::to_bits).collect())
}

/// Some calls at each of a few points. Their errors are of no interest.
fn wander(problem: &mut Problem, random: &mut Rng) {
    let factor = [800.0, 800.0, -800.0, 400.0, 1e200, 1e-200, f64::NAN][random.usize(..7)];
    let which = random.usize(..ALL_CALLS);
    for _ in 0..random.usize(..7) {
        let mut arguments = Arguments::ordinary(problem, random);
        make_extreme(&mut arguments.x, factor, random);
        _ = call(problem, which, &arguments);
        _ = call(problem, random.usize(..ALL_CALLS), &arguments);
    }
    if !problem.parameters().is_empty() && random.bool() {
        problem.set_parameters(0, &[1.0 + random.f64()]).unwrap();
    }
}

/// At the ordinary point itself, only the weights, the direction or the caller's own arithmetic can leave the range.
fn disturb(problem: &mut Problem, x: &[f64], random: &mut Rng) {
    let mut arguments = Arguments::ordinary(problem, random);
    arguments.x = x.to_vec();
    let factor = [1e308, 1e-308][random.usize(..2)];
    arguments.sigma *= factor;
    make_extreme(&mut arguments.mu, factor, random);
    make_extreme(&mut arguments.direction, factor, random);
    _ = call(problem, random.usize(..ALL_CALLS), &arguments);
    if random.bool() {
        black_box(black_box(factor) * factor);
    }
}

/// What decides the time of the calls at the current point.
fn speed(problem: &mut Problem) -> (Care, bool) {
    let evaluator = problem.existing_evaluator().unwrap();
    (evaluator.care(), evaluator.has_objective_hessian())
}

fn check_history(problem: &mut Problem, random: &mut Rng, rounds: usize, what: &str) {
    for round in 0..rounds {
        wander(problem, random);
        let arguments = Arguments::ordinary(problem, random);
        let mut calls: Vec<usize> = (0..PROMISED_CALLS).collect();
        random.shuffle(&mut calls);
        for &which in &calls {
            let expected = call(&mut problem.clone(), which, &arguments).unwrap();
            if round % 2 == 1 {
                disturb(problem, &arguments.x, random);
            }
            let is_same = call(problem, which, &arguments).unwrap() == expected;
            assert!(is_same, "call {which} in round {round} of {what}");
        }

        // The first point after one that needed care is watched, and finds that it needs none.
        let mut clone = problem.clone();
        for _ in 0..1 + round % 2 {
            let arguments = Arguments::ordinary(problem, random);
            for &which in &calls {
                call(problem, which, &arguments).unwrap();
                call(&mut clone, which, &arguments).unwrap();
            }
        }
        assert_eq!(speed(&mut clone).0, Care::Plain, "{what}");
        assert_eq!(speed(problem), speed(&mut clone), "round {round} of {what}");
    }
}

#[test]
fn random_models_forget_their_history() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let mut problem = random_problem(&mut random, true);
        check_history(&mut problem, &mut random, 6, &format!("model {seed}"));
    }
}

/// These get a scaled plan, keep the objective's Hessian, or have slots right after the point.
#[test]
fn so_do_models_with_exponentials_quadratic_objectives_parameters_and_user_functions() {
    const VARIABLES: usize = 67;
    let sum = |term: &str| {
        list(VARIABLES, "+", |i| {
            let next = (i + 1) % VARIABLES;
            term.replace("xi", &format!("x{i}"))
                .replace("xj", &format!("x{next}"))
        })
    };
    let softplus = sum("log(1 + exp(xi))/3");
    let models = [
        [softplus.clone(), format!("log({})", sum("exp(xi*xj)"))],
        [
            format!("({})^2/7 + {}", sum("xi/3"), sum("0.1*xi*xj")),
            softplus.clone(),
        ],
        [sum("(p*xi - xj/3)^2"), sum("xj/(p + exp(-xi))")],
        [sum("exp(-xi^2)"), softplus],
        [
            sum("0.7*(3*xi - xj)^2") + " + if(p < 0, log(-p), 0)",
            "x0".into(),
        ],
        [sum("xi^4/3"), sum("log(p + exp(square(xi)))")],
    ];
    let square = |x: &[f64], gradient: &mut [f64], hessian: &mut [f64]| {
        gradient.fill(2.0 * x[0]);
        hessian.fill(2.0);
        Some(x[0] * x[0])
    };
    for (seed, [objective, constraint]) in (0..).zip(models) {
        let mut problem = written(VARIABLES, "0", &[]);
        problem.add_parameter("p", 1.5).unwrap();
        problem
            .register_function("square", Some(1), true, square)
            .unwrap();
        problem.set_row(Row::Objective, &[], &objective).unwrap();
        problem.add_row("", 0.0, 0.0, &[], &constraint).unwrap();
        let mut random = Rng::with_seed(seed);
        for mut problem in on_every_path(&problem) {
            check_history(&mut problem, &mut random, 40, &format!("model {seed}"));
        }
    }
}
