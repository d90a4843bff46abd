//! Seeded property tests on random models. They live inside the crate to reach the engine and the reference
//! evaluator directly: the public calls would quietly repair a NaN from the engine.

#[path = "../../tests/suite/support/expression.rs"]
pub(crate) mod expression;
mod history;
mod models;
mod random_model;
mod range;
mod repeats;
#[path = "../../tests/suite/support/round_trip.rs"]
mod round_trip;
mod scaled;
mod whole_model;

use std::sync::Arc;

use expression::{assert_near, on_every_path};
pub(crate) use models::{list, plan_of, written};
use moi_engine::compile::{Plan, Side};
use moi_engine::eval::{Care, Evaluator};

use crate::{BatchResults, Problem, Result, Row};
use random_model::random_problem;

const MODELS: u64 = 150;

fn numbers(random: &mut fastrand::Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| 2.0 * random.f64() - 1.0).collect()
}

fn filled<T>(len: usize, fill: impl FnOnce(&mut [f64]) -> Result<T>) -> Vec<f64> {
    let mut values = vec![f64::NAN; len];
    fill(&mut values).unwrap();
    values
}

#[track_caller]
fn check(what: &str, expected: &[f64], engine: impl FnOnce(&mut [f64]) -> Result<bool>) {
    assert_near(
        &filled(expected.len(), |out| {
            engine(out).inspect(|finite| assert!(finite, "{what}"))
        }),
        expected,
        1e-10,
        what,
    );
}

fn compare_with_reference(
    problem: &Problem,
    engine: &mut Evaluator,
    random: &mut fastrand::Rng,
    seed: u64,
) {
    let x = numbers(random, problem.variable_count());
    compare_at(&x, problem, engine, random, seed);
}

fn compare_at(
    x: &[f64],
    problem: &Problem,
    engine: &mut Evaluator,
    random: &mut fastrand::Rng,
    seed: u64,
) {
    let (n, m) = (problem.variable_count(), problem.constraint_count());
    let (v, mu, sigma) = (numbers(random, n), numbers(random, m), random.f64());
    let (reference, rows) = (problem.reference(x), || (0..m).map(Row::Constraint));
    let (jacobian, hessian) = (
        problem.jacobian_pattern().unwrap(),
        problem.hessian_pattern().unwrap(),
    );
    let row_gradient = |row| {
        let variables = problem.row_variables(row).unwrap();
        filled(variables.len(), |out| {
            reference.sparse_gradient(row, variables, out)
        })
    };
    engine.move_to(x);
    // No call may rely on an earlier one.
    let mut calls: Vec<usize> = (0..10).collect();
    // Out of range, the engine leaves a single row to the reference evaluator.
    const SINGLE_ROWS: usize = 8;
    let is_ordinary = x.iter().all(|x| x.abs() <= 1.0);
    calls.retain(|&call| is_ordinary || call != SINGLE_ROWS);
    random.shuffle(&mut calls);
    for call in calls {
        let what = &format!("call {call} of model {seed} on {:?}", problem.vector_path());
        match call {
            0 => check(what, &[reference.value(Row::Objective).unwrap()], |out| {
                engine.values(Side::Objective, out)
            }),
            1 => check(
                what,
                &rows()
                    .map(|row| reference.value(row).unwrap())
                    .collect::<Vec<_>>(),
                |out| engine.values(Side::Constraints, out),
            ),
            2 => check(
                what,
                &filled(n, |out| reference.gradient(1.0, &[], out)),
                |out| engine.gradient(out),
            ),
            3 => check(
                what,
                &filled(n, |out| reference.gradient(0.0, &mu, out)),
                |out| engine.jacobian_transpose_product(&mu, out),
            ),
            9 => {
                let by_rows: Vec<f64> = rows().flat_map(row_gradient).collect();
                let origins = jacobian.transpose(n).unwrap().1;
                let expected: Vec<f64> = origins
                    .iter()
                    .map(|&origin| by_rows[origin as usize])
                    .collect();
                check(what, &expected, |out| engine.jacobian_by_columns(out));
            }
            4 => check(
                what,
                &rows().flat_map(row_gradient).collect::<Vec<_>>(),
                |out| engine.jacobian(&mut out[..jacobian.len()]),
            ),
            5 => check(
                what,
                &rows()
                    .map(|row| reference.slope(row, &v).unwrap())
                    .collect::<Vec<_>>(),
                |out| engine.jacobian_product(&v, out),
            ),
            6 => check(
                what,
                &filled(hessian.len(), |out| {
                    reference.hessian(sigma, &mu, hessian, out)
                }),
                |out| engine.hessian(sigma, &mu, out),
            ),
            7 => {
                let expected = filled(n, |out| reference.hessian_product(sigma, &mu, &v, out));
                // The later ones go through the kept Hessian, if there is one.
                for _ in 0..6 {
                    check(what, &expected, |out| {
                        engine.hessian_product(sigma, &mu, &v, out)
                    });
                }
            }
            _ => {
                for row in rows().chain([Row::Objective]) {
                    let gradient = row_gradient(row);
                    check(what, &gradient, |out| {
                        Ok(engine.row(row, x, Some(out))?.is_some())
                    });
                    assert_near(
                        &[engine.row(row, x, None).unwrap().unwrap()],
                        &[reference.value(row).unwrap()],
                        1e-10,
                        what,
                    );
                    for (constant, partial) in problem.row_constants(row).unwrap().zip(gradient) {
                        assert_near(&[constant.unwrap_or(partial)], &[partial], 1e-10, what);
                    }
                }
            }
        }
    }
}

#[test]
fn the_engine_agrees_with_the_reference_on_every_path() {
    let mut layered = 0;
    for seed in 0..MODELS {
        let mut random = fastrand::Rng::with_seed(seed);
        let problem = random_problem(&mut random, true);
        let plan = Arc::new(Plan::new(&problem.model, &[], problem.options.limits).unwrap());
        layered += u64::from(plan.part(Side::Constraints).unwrap().layers.len() > 2);
        for problem in on_every_path(&problem) {
            let mut engine =
                Evaluator::new(plan.clone(), problem.parameters(), problem.vector_path(), 1)
                    .unwrap();
            for care in [Care::Plain, Care::Watched, Care::Scaled, Care::Careful] {
                engine.insist_on(care);
                compare_with_reference(&problem, &mut engine, &mut random, seed);
            }
        }
    }
    assert!(
        layered > MODELS / 5,
        "only {layered} models have sums within sums"
    );
}

#[test]
fn a_batch_agrees_with_the_reference_on_every_path() {
    const COUNT: usize = 75;
    let mut in_lanes = 0;
    for seed in 0..MODELS / 2 {
        let mut random = fastrand::Rng::with_seed(seed);
        for mut problem in on_every_path(&random_problem(&mut random, true)) {
            let [_, n, m, entries] = problem.result_sizes(true).unwrap();
            let (x, what) = (numbers(&mut random, COUNT * n), &format!("model {seed}"));
            let mut outputs = [1, n, m, entries].map(|size| vec![f64::NAN; COUNT * size]);
            let [objective, gradient, constraints, jacobian] =
                outputs.each_mut().map(|output| Some(&mut output[..]));
            problem
                .batch(
                    COUNT,
                    &x,
                    BatchResults {
                        objective,
                        gradient,
                        constraints,
                        jacobian,
                    },
                )
                .unwrap();
            for point in [0, 63, 64, COUNT - 1] {
                let reference = problem.reference(&x[point * n..][..n]);
                let rows = || (0..m).map(Row::Constraint);
                let partials = |row| {
                    let variables = problem.row_variables(row).unwrap();
                    filled(variables.len(), |out| {
                        reference.sparse_gradient(row, variables, out)
                    })
                };
                let expected = [
                    vec![reference.value(Row::Objective).unwrap()],
                    filled(n, |out| reference.gradient(1.0, &[], out)),
                    rows().map(|row| reference.value(row).unwrap()).collect(),
                    rows().flat_map(partials).collect(),
                ];
                for (output, expected) in outputs.iter().zip(expected) {
                    assert_near(
                        &output[point * expected.len()..][..expected.len()],
                        &expected,
                        1e-10,
                        what,
                    );
                }
            }
            let plan = Plan::new(&problem.model, &[], problem.options.limits).unwrap();
            in_lanes += u64::from(plan.points_plan(true).unwrap().is_some());
        }
    }
    assert!(in_lanes > 10, "only {in_lanes} models are small enough");
}

#[test]
fn random_models_survive_every_format() {
    let mut in_trees = 0;
    for seed in 0..MODELS / 2 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut problem = random_problem(&mut random, true);
        let (n, m, what) = (
            problem.variable_count(),
            problem.constraint_count(),
            &format!("model {seed}"),
        );
        let (x, rows) = (numbers(&mut random, n), numbers(&mut random, m));
        let above = |values: &[f64]| {
            values
                .iter()
                .map(|value| value + value.abs().sqrt())
                .collect::<Vec<_>>()
        };
        problem
            .set_start(&x)
            .and(problem.set_variable_bounds(&x, &above(&x)))
            .and(problem.set_constraint_bounds(&rows, &above(&rows)))
            .unwrap();
        problem.set_binary_nl(random.bool());
        let mut copy = round_trip::through(&problem, &["xmps", "nl"]);
        // OSiL and text write out what is shared, which a recurrence makes astronomically long.
        let lines = |row| problem.stack_machine(row).unwrap().len();
        if (0..m)
            .map(Row::Constraint)
            .chain([Row::Objective])
            .all(|row| lines(row) < 400)
        {
            copy = round_trip::through(&copy, &["osil", "nl"]);
            let (mut reread, text) = (
                problem.clone(),
                problem
                    .row_text(Row::Objective, crate::Notation::Infix)
                    .unwrap(),
            );
            reread.set_row(Row::Objective, &[], &text).unwrap();
            assert!(round_trip::assert_same(&mut problem, &mut reread, &x, what));
            in_trees += 1;
        }
        assert!(round_trip::assert_same(&mut problem, &mut copy, &x, what));
        assert!(
            round_trip::constants(&problem).is_subset(&round_trip::constants(
                &round_trip::through(&problem, &["xmps"])
            )),
            "{what}"
        );
    }
    assert!(in_trees > 3, "only {in_trees} models are small enough");
}

/// The derivative along `v` by central differences of fourth order.
fn difference(x: &[f64], v: &[f64], mut function: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<f64> {
    const STEP: f64 = 1e-4;
    let at = |steps: f64| {
        function(
            &x.iter()
                .zip(v)
                .map(|(x, v)| x + steps * STEP * v)
                .collect::<Vec<_>>(),
        )
    };
    let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(at);
    (0..a.len())
        .map(|i| (a[i] - 8.0 * b[i] + 8.0 * c[i] - d[i]) / (12.0 * STEP))
        .collect()
}

/// This also shows that the patterns leave out no entry.
#[test]
fn the_matrices_agree_with_finite_differences_on_every_path() {
    for seed in MODELS..2 * MODELS {
        let mut random = fastrand::Rng::with_seed(seed);
        for mut problem in on_every_path(&random_problem(&mut random, false)) {
            let (n, m, what) = (
                problem.variable_count(),
                problem.constraint_count(),
                &format!("model {seed}"),
            );
            let (x, v, mu) = (
                numbers(&mut random, n),
                numbers(&mut random, n),
                numbers(&mut random, m),
            );

            let slope = filled(n, |out| problem.gradient(&x, out))
                .iter()
                .zip(&v)
                .map(|(g, v)| g * v)
                .sum();
            assert_near(
                &[slope],
                &difference(&x, &v, |x| vec![problem.objective(x).unwrap()]),
                1e-6,
                what,
            );

            let (pattern, mut slopes) = (
                problem.jacobian_pattern_by_columns().unwrap().clone(),
                vec![0.0; m],
            );
            for ((column, row), value) in pattern.iter().zip(filled(pattern.len(), |out| {
                problem.jacobian_by_columns(&x, out)
            })) {
                slopes[row as usize] += value * v[column as usize];
            }
            assert_near(
                &slopes,
                &difference(&x, &v, |x| filled(m, |out| problem.constraints(x, out))),
                1e-6,
                what,
            );

            let (pattern, mut product) = (problem.hessian_pattern().unwrap().clone(), vec![0.0; n]);
            for ((row, column), value) in pattern.iter().zip(filled(pattern.len(), |out| {
                problem.hessian(&x, 1.0, &mu, out)
            })) {
                assert!(column <= row);
                product[row as usize] += value * v[column as usize];
                product[column as usize] += if row == column {
                    0.0
                } else {
                    value * v[row as usize]
                };
            }
            let lagrangian_gradient = |x: &[f64]| {
                let weighted = filled(n, |out| problem.jacobian_transpose_product(x, &mu, out));
                filled(n, |out| problem.gradient(x, out))
                    .iter()
                    .zip(weighted)
                    .map(|(a, b)| a + b)
                    .collect()
            };
            assert_near(
                &product,
                &difference(&x, &v, lagrangian_gradient),
                1e-6,
                what,
            );
        }
    }
}
