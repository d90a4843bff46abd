//! Models that repeat one small system many times, as most large ones do. Their terms make clusters, records and strips.

use std::sync::Arc;

use fastrand::Rng;
use moi_engine::eval::{Care, Evaluator};

use super::expression::on_every_path;
use super::{compare_with_reference, filled, list, numbers, plan_of, written};
use crate::{AllResults, ErrorKind, Problem, Row};

/// Terms of the variables a, b and c, with a constant k that differs between the copies of the system.
const TERMS: [&str; 10] = [
    "k*a*b",
    "k*b*a*cos(b - c)",
    "a*b*sin(c - b)",
    "a*b*sin(b - c)",
    "exp(k*a)/(3 + b)",
    "1/(2 + a)",
    "(a + b + c)^4",
    "k*c^2",
    "3*a",
    "k*b",
];

/// Each copy has the same few rows, and its own variables unless they overlap with the next copy's.
fn repeated_system(random: &mut Rng, copies: usize) -> Problem {
    let step = [1, 1, 2, 3, 5][random.usize(..5)];
    let variables = step * copies + 5;
    let mut order: Vec<usize> = (0..variables).collect();
    if random.usize(..4) == 0 {
        random.shuffle(&mut order);
    }
    let mut system = |rows: usize| -> Vec<Vec<(&str, [usize; 3])>> {
        let mut row = |_| {
            let terms = 0..random.usize(1..8);
            let mut term = |_| {
                let mut offsets = [0, 1, 2, 3];
                random.shuffle(&mut offsets[..3 + usize::from(step > 2)]);
                (
                    TERMS[random.usize(..TERMS.len())],
                    [offsets[0], offsets[1], offsets[2]],
                )
            };
            terms.map(&mut term).collect()
        };
        (0..rows).map(&mut row).collect()
    };
    let (objective, rows) = (system(1), system(1 + step % 4));
    let text = |terms: &[(&str, [usize; 3])], copy: usize| {
        list(terms.len(), " + ", |at| {
            let (term, offsets) = terms[at];
            let name = |input: usize| format!("x{}", order[step * copy + offsets[input]]);
            // The letters of the functions' names are put out of the way first.
            let term = term
                .replace("cos", "COS")
                .replace('a', &name(0))
                .replace('b', &name(1));
            term.replace('c', &name(2))
                .replace('k', &format!("0.{}", 1 + copy % 7))
                .replace("COS", "cos")
        })
    };
    let rows = (0..copies).flat_map(|copy| rows.iter().map(move |row| text(row, copy)));
    let rows: Vec<String> = rows.collect();
    let objective = list(copies, " + ", |copy| text(&objective[0], copy));
    written(
        variables,
        &objective,
        &rows.iter().map(String::as_str).collect::<Vec<_>>(),
    )
}

/// The bits of the five results, from one call or from five.
fn iteration(problem: &mut Problem, x: &[f64], mu: &[f64], is_one_call: bool) -> Vec<u64> {
    let sizes = [
        x.len(),
        mu.len(),
        problem.jacobian_pattern().unwrap().len(),
        problem.hessian_pattern().unwrap().len(),
    ];
    let [mut gradient, mut constraints, mut jacobian, mut hessian] =
        sizes.map(|size| vec![f64::NAN; size]);
    let mut objective = f64::NAN;
    if is_one_call {
        let results = AllResults {
            objective: Some(&mut objective),
            gradient: Some(&mut gradient),
            constraints: Some(&mut constraints),
            jacobian: Some(&mut jacobian),
            hessian: Some(&mut hessian),
        };
        problem.evaluate_all(x, 0.75, mu, results).unwrap();
    } else {
        objective = problem.objective(x).unwrap();
        problem.gradient(x, &mut gradient).unwrap();
        problem.constraints(x, &mut constraints).unwrap();
        problem.jacobian(x, &mut jacobian).unwrap();
        problem.hessian(x, 0.75, mu, &mut hessian).unwrap();
    }
    let all = [vec![objective], gradient, constraints, jacobian, hessian].concat();
    all.into_iter().map(f64::to_bits).collect()
}

#[test]
fn the_engine_agrees_with_the_reference_with_any_care() {
    let mut plans = String::new();
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let copies = [33, 70, 140, 300][seed as usize % 4];
        let problem = repeated_system(&mut random, copies);
        plans += &problem.describe_plan(true).unwrap();
        let plan = Arc::new(plan_of(&problem));
        let paths = on_every_path(&problem);
        let problem = &paths[seed as usize / 4 % paths.len()];
        let mut engine = Evaluator::new(plan, &[], problem.vector_path(), 1).unwrap();
        for care in [Care::Plain, Care::Watched, Care::Careful] {
            engine.insist_on(care);
            compare_with_reference(problem, &mut engine, &mut random, seed);
        }
    }
    for instruction in ["store r", "store (", "add ("] {
        assert!(plans.contains(instruction), "no plan has {instruction}");
    }
}

#[test]
fn the_bits_depend_neither_on_the_threads_nor_on_the_kind_of_call() {
    for seed in 0..2 {
        let mut random = Rng::with_seed(seed);
        let mut problem = repeated_system(&mut random, 12_000);
        assert!(problem.describe_plan(true).unwrap().contains("shares"));
        let x = numbers(&mut random, problem.variable_count());
        let mu = numbers(&mut random, problem.constraint_count());
        let alone = iteration(&mut problem, &x, &mu, false);
        problem.set_threads(3).unwrap();
        assert!(
            iteration(&mut problem, &x, &mu, true) == alone,
            "model {seed}"
        );
    }
}

#[test]
fn one_call_is_right_where_a_value_on_the_way_leaves_the_range() {
    let mut problem = written(2, "log(1 + exp(x0))", &["x1*exp(x0)/exp(x0)"]);
    for large in [800.0, -800.0, 800.0] {
        let results = iteration(&mut problem, &[large, 3.0], &[0.0], true);
        let results: Vec<f64> = results.into_iter().map(f64::from_bits).collect();
        let slope = f64::from(large > 0.0);
        assert_eq!(results[..4], [large * slope, slope, 0.0, 3.0]);
    }
}

#[test]
fn a_row_fails_only_for_its_own_faults_where_it_shares_a_lane() {
    const COPIES: usize = 40;
    let rows =
        (0..COPIES).flat_map(|i| [format!("x{i}^3"), format!("log(x{i})"), format!("2*x{i}^3")]);
    let rows: Vec<String> = rows.collect();
    let mut problem = written(
        COPIES,
        "0",
        &rows.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    assert!(
        problem
            .describe_plan(true)
            .unwrap()
            .contains("over 40 terms")
    );
    let mut x = [1.0; COPIES];
    x[7] = -2.0;

    let error = problem.constraints(&x, &mut [0.0; 3 * COPIES]).unwrap_err();
    assert_eq!(
        (error.kind(), error.row()),
        (ErrorKind::Evaluation, Some(Row::Constraint(22)))
    );
    assert_eq!(problem.row_value(Row::Constraint(23), &x).unwrap(), -16.0);
    let mut mu = [1.0; 3 * COPIES];
    mu[22] = 0.0;
    let hessian = filled(COPIES, |values| problem.hessian(&x, 1.0, &mu, values));
    assert_eq!(hessian[6..9], [17.0, -36.0, 17.0]);
}

/// The outer products then clear the matrix themselves, and those that reach far go through it in one sweep.
#[test]
fn a_large_dense_hessian_is_that_of_the_reference() {
    const SIDE: usize = 15;
    let product = |i: usize, j: usize| {
        list(SIDE, " + ", |k| {
            format!("x{}*x{}", i * SIDE + k, k * SIDE + j)
        })
    };
    let matrix_square = list(SIDE * SIDE, " + ", |at| {
        format!("({} - 1)^2", product(at / SIDE, at % SIDE))
    });
    let norm = format!("({})^2", list(SIDE * SIDE, " + ", |i| format!("x{i}^2")));
    for (seed, objective) in (0..).zip([matrix_square, norm]) {
        let problem = written(SIDE * SIDE, &objective, &["x0*x1"]);
        assert!(problem.describe_plan(true).unwrap().contains(", and add"));
        let mut engine =
            Evaluator::new(Arc::new(plan_of(&problem)), &[], problem.vector_path(), 1).unwrap();
        for care in [Care::Plain, Care::Watched, Care::Careful] {
            engine.insist_on(care);
            compare_with_reference(&problem, &mut engine, &mut Rng::with_seed(seed), seed);
        }
    }
}
