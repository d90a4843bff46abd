//! Edits of a compiled model, against the same model built afresh; and tightening for a branch-and-bound.

use std::collections::BTreeMap;

use fastrand::Rng;
use moi::{BatchResults, ErrorKind, Problem, Row, RowPart, Tightened, Tightening, VarType};

const INFINITY: f64 = f64::INFINITY;

/// A model as texts.
#[derive(Clone)]
struct Recipe {
    variables: usize,
    objective: String,
    rows: Vec<String>,
    parameter: f64,
}

impl Recipe {
    fn build(&self) -> Problem {
        let mut problem = Problem::new();
        for _ in 0..self.variables {
            problem
                .add_variable("", VarType::Continuous, 0.0, 2.0)
                .unwrap();
        }
        problem.add_parameter("p", self.parameter).unwrap();
        problem
            .add_expression("shared", "exp(#0 - #1) * p")
            .unwrap();
        problem
            .set_row(Row::Objective, &[], &self.objective)
            .unwrap();
        for text in &self.rows {
            problem.add_row("", 0.0, 9.0, &[], text).unwrap();
        }
        problem
    }
}

fn random_row(random: &mut Rng, variables: usize) -> String {
    // Half of the variables are among the last, which may be new.
    let [a, b, c] = [(); 3].map(|()| match random.bool() {
        true => random.usize(..variables),
        false => variables - 1 - random.usize(..3),
    });
    match random.usize(..6) {
        0 => format!("2*#{a} - #{b} + 1"),
        1 => format!("#{a}*#{b} + 3*#{c}"),
        2 => format!("p*sin(#{a}) + #{b}^2"),
        3 => format!("shared*#{a}"),
        4 => format!("log(#{a} + #{b})*#{c}"),
        _ => "p + 1".into(),
    }
}

/// The results of every kind of call, by the call and the position.
fn results(problem: &mut Problem, seed: u64) -> BTreeMap<(&'static str, u32, u32), f64> {
    let mut random = Rng::with_seed(seed);
    let (n, m) = (problem.variable_count(), problem.constraint_count());
    let [x, v, mu] = [n, n, m].map(|len| (0..len).map(|_| 0.5 + random.f64()).collect::<Vec<_>>());
    let entries = |pattern: &moi::Pattern| pattern.iter().collect::<Vec<_>>();
    let by_rows = entries(problem.jacobian_pattern().unwrap());
    let by_columns = entries(problem.jacobian_pattern_by_columns().unwrap());
    let hessian = entries(problem.hessian_pattern().unwrap());
    let upto = |len: usize| (0..len as u32).map(|at| (at, 0)).collect::<Vec<_>>();
    let mut all = BTreeMap::new();
    let mut keep = |name, places: &[(u32, u32)], call: &mut dyn FnMut(&mut [f64])| {
        let mut values = vec![f64::NAN; places.len()];
        call(&mut values);
        for (&(row, column), value) in places.iter().zip(values) {
            assert!(all.insert((name, row, column), value).is_none());
        }
    };
    keep("f", &upto(1), &mut |out| {
        out[0] = problem.objective(&x).unwrap()
    });
    keep("gradient", &upto(n), &mut |out| {
        problem.gradient(&x, out).unwrap()
    });
    keep("g", &upto(m), &mut |out| {
        problem.constraints(&x, out).unwrap()
    });
    keep("jacobian", &by_rows, &mut |out| {
        problem.jacobian(&x, out).unwrap()
    });
    keep("columns", &by_columns, &mut |out| {
        problem.jacobian_by_columns(&x, out).unwrap()
    });
    keep("hessian", &hessian, &mut |out| {
        problem.hessian(&x, 0.5, &mu, out).unwrap()
    });
    keep("Jv", &upto(m), &mut |out| {
        problem.jacobian_product(&x, &v, out).unwrap()
    });
    keep("J'w", &upto(n), &mut |out| {
        problem.jacobian_transpose_product(&x, &mu, out).unwrap()
    });
    keep("Hv", &upto(n), &mut |out| {
        problem.hessian_product(&x, 0.5, &mu, &v, out).unwrap()
    });
    let rows: Vec<_> = (0..m).map(Row::Constraint).collect();
    keep("rows", &by_rows, &mut |out| {
        problem
            .rows(&rows, &x, RowPart::Whole, &mut vec![0.0; m], Some(out))
            .unwrap();
    });
    keep("batch", &by_rows, &mut |out| {
        let wanted = BatchResults {
            jacobian: Some(out),
            ..BatchResults::default()
        };
        problem.batch(1, &x, wanted).unwrap();
    });
    keep("constants", &by_rows, &mut |out| {
        let constants = problem.jacobian_constants().unwrap();
        out.iter_mut()
            .zip(constants)
            .for_each(|(out, constant)| *out = constant.unwrap_or(-7.0));
    });
    keep("last row", &upto(2), &mut |out| {
        out[0] = problem.row_value(rows[m - 1], &x).unwrap();
        out[1] = problem.row_enclosure(rows[m - 1], &x, &x).unwrap().upper;
    });
    all
}

fn assert_same(edited: &mut Problem, recipe: &Recipe, seed: u64) {
    let (found, expected) = (results(edited, seed), results(&mut recipe.build(), seed));
    // A Hessian may keep entries that have become 0.
    for key in found.keys().chain(expected.keys()) {
        let [found, expected] = [&found, &expected].map(|all| all.get(key).copied().unwrap_or(0.0));
        let is_near = (found - expected).abs() <= 1e-12 * (1.0 + expected.abs());
        assert!(is_near, "seed {seed}: {key:?} is {found}, not {expected}");
    }
}

/// Large enough for its plan to be kept.
fn large_recipe(random: &mut Rng) -> Recipe {
    Recipe {
        variables: 300,
        objective: "#0^2*#7 + shared + 2*#9".into(),
        rows: (0..600).map(|_| random_row(random, 300)).collect(),
        parameter: 1.5,
    }
}

#[test]
fn an_edited_model_gives_the_results_of_a_fresh_one() {
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let mut recipe = large_recipe(random);
        let mut problem = recipe.build();
        let mut earlier = (problem.clone(), recipe.clone());
        for step in 0..40 {
            let (text, count) = (random_row(random, recipe.variables), recipe.rows.len());
            let late_row = count - 1 - random.usize(..3);
            match random.usize(..12) {
                0 | 1 => {
                    problem
                        .add_variable("", VarType::Continuous, 0.0, 2.0)
                        .unwrap();
                    recipe.variables += 1;
                }
                2 => {
                    problem.delete_rows(&[late_row, late_row - 2]).unwrap();
                    recipe.rows.remove(late_row);
                    recipe.rows.remove(late_row - 2);
                }
                3 => {
                    problem
                        .set_row(Row::Constraint(late_row), &[], &text)
                        .unwrap();
                    recipe.rows[late_row] = text;
                }
                4 => {
                    recipe.parameter += 0.25;
                    problem.set_parameters(0, &[recipe.parameter]).unwrap();
                }
                5 => {
                    _ = problem
                        .add_row("", 0.0, 1.0, &[], &format!("{text} + ("))
                        .unwrap_err()
                }
                6 => earlier = (problem.clone(), recipe.clone()),
                7 if step % 4 == 0 => {
                    problem.set_row(Row::Objective, &[], &text).unwrap();
                    recipe.objective = text;
                }
                _ => {
                    problem.add_row("", 0.0, 9.0, &[], &text).unwrap();
                    recipe.rows.push(text);
                }
            }
            if random.bool() {
                assert_same(&mut problem, &recipe, 100 * seed + step);
            }
        }
        assert_same(&mut earlier.0, &earlier.1, seed);
    }
}

#[test]
fn an_added_row_keeps_the_order_of_the_entries_and_is_blamed_by_its_number() {
    let mut problem = large_recipe(&mut Rng::with_seed(1)).build();
    results(&mut problem, 0);
    let before: Vec<_> = problem.jacobian_pattern().unwrap().iter().collect();
    let row = problem
        .add_row("", 0.0, 1.0, &[(3, 2.0)], "sqrt(#5 - 4)")
        .unwrap();
    let after: Vec<_> = problem.jacobian_pattern().unwrap().iter().collect();
    assert_eq!(after, [before, vec![(600, 3), (600, 5)]].concat());
    let error = problem
        .constraints(&[1.0; 300], &mut [0.0; 601])
        .unwrap_err();
    assert_eq!(
        (error.kind(), error.row()),
        (ErrorKind::Evaluation, Some(Row::Constraint(row)))
    );
}

/// Variables from 0 to 9.
fn with_relations(variables: usize, relations: &[String]) -> (Problem, Vec<f64>, Vec<f64>) {
    let mut problem = Problem::new();
    for _ in 0..variables {
        problem
            .add_variable("", VarType::Continuous, 0.0, 9.0)
            .unwrap();
    }
    relations
        .iter()
        .for_each(|text| _ = problem.add_relation("", text).unwrap());
    (problem, vec![0.0; variables], vec![9.0; variables])
}

#[test]
fn a_change_travels_along_a_chain_and_nowhere_else() {
    let mut relations: Vec<_> = (0..50)
        .map(|at| format!("#{} - #{at} <= 0", at + 1))
        .collect();
    relations.push("#51^2 <= 4".into());
    let (problem, mut lower, mut upper) = with_relations(52, &relations);
    upper[0] = 3.0;
    let request = Tightening {
        changed: Some(&[0]),
        ..Tightening::default()
    };
    assert_eq!(
        problem
            .tighten_box(&mut lower, &mut upper, request)
            .unwrap(),
        Tightened::Settled
    );
    assert_eq!(upper, [vec![3.0; 51], vec![9.0]].concat());
}

#[test]
fn a_cutoff_follows_the_sense() {
    let (mut problem, lower, upper) = with_relations(1, &[]);
    problem.set_row(Row::Objective, &[], "#0^2").unwrap();
    for (sense, expected) in [
        (moi::Sense::Minimize, [0.0, 2.0]),
        (moi::Sense::Maximize, [2.0, 9.0]),
    ] {
        problem.set_sense(sense);
        let (mut lower, mut upper) = (lower.clone(), upper.clone());
        let request = Tightening {
            cutoff: Some(4.0),
            ..Tightening::default()
        };
        problem
            .tighten_box(&mut lower, &mut upper, request)
            .unwrap();
        assert!(lower[0] <= expected[0] && expected[1] <= upper[0]);
        assert!(upper[0] - lower[0] < expected[1] - expected[0] + 1e-9);
    }
}

#[test]
fn the_limit_ends_a_slow_descent_with_a_valid_box() {
    let relations = ["#0 - 0.99*#1 <= 0".into(), "#1 - #0 <= 0".into()];
    let (problem, mut lower, mut upper) = with_relations(2, &relations);
    let request = Tightening {
        sweeps: 0.01,
        ..Tightening::default()
    };
    assert_eq!(
        problem
            .tighten_box(&mut lower, &mut upper, request)
            .unwrap(),
        Tightened::Unsettled
    );
    assert!(lower[0] == 0.0 && 0.0 < upper[0] && upper[0] < 9.0);
}

#[test]
fn no_feasible_point_is_cut_off() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let rows = (0..5).map(|_| random_row(random, 4)).collect();
        let objective = random_row(random, 4);
        let mut problem = Recipe {
            variables: 4,
            objective,
            rows,
            parameter: 1.5,
        }
        .build();
        let (x, mut g) = ([(); 4].map(|()| 0.1 + random.f64()), [0.0; 5]);
        problem.constraints(&x, &mut g).unwrap();
        problem
            .set_constraint_bounds(&g, &g.map(|g| if random.bool() { g } else { INFINITY }))
            .unwrap();
        let cutoff = Some(problem.objective(&x).unwrap() + 1e-9);
        let (mut lower, mut upper) = ([0.0; 4], [2.0; 4]);
        for branch in 0..4 {
            upper[branch] = f64::midpoint(x[branch], upper[branch]);
            let changed = (branch > 0).then_some(std::slice::from_ref(&branch));
            let request = Tightening {
                tolerance: 1e-9,
                cutoff,
                changed,
                ..Tightening::default()
            };
            assert_ne!(
                problem
                    .tighten_box(&mut lower, &mut upper, request)
                    .unwrap(),
                Tightened::Infeasible
            );
            assert!(
                (0..4).all(|at| lower[at] <= x[at] && x[at] <= upper[at]),
                "seed {seed}"
            );
        }
    }
}
