//! Bound tightening over the whole model.

use crate::intervals::model;
use crate::support::boxes::check_tightening;
use fastrand::Rng;
use moi::{Interval, Problem, VarType};

const INFINITY: f64 = f64::INFINITY;
const FREE: (f64, f64) = (-INFINITY, INFINITY);

fn tightened(problem: &Problem, tolerance: f64) -> Option<Vec<Interval>> {
    let (mut lower, mut upper) = (
        problem.variable_bounds().0.to_vec(),
        problem.variable_bounds().1.to_vec(),
    );
    let is_possible = problem.tighten(&mut lower, &mut upper, tolerance).unwrap();
    is_possible.then(|| {
        lower
            .into_iter()
            .zip(upper)
            .map(|(lower, upper)| Interval { lower, upper })
            .collect()
    })
}

#[track_caller]
fn assert_tightens(problem: &Problem, expected: &[(f64, f64)]) {
    for (found, &(lower, upper)) in tightened(problem, 0.0).unwrap().iter().zip(expected) {
        let is_tight = found.lower >= lower - 1e-13 && found.upper <= upper + 1e-13;
        assert!(
            found.contains(lower) && found.contains(upper) && is_tight,
            "{found:?}, not {lower} to {upper}"
        );
    }
}

#[test]
fn tightening_inverts_the_rows() {
    let pi = std::f64::consts::PI;
    assert_tightens(
        &model(&[FREE, FREE], &[(-INFINITY, "x0^2 + x1*x1", 4.0)]),
        &[(-2.0, 2.0); 2],
    );
    assert_tightens(
        &model(&[FREE, (1.0, 2.0)], &[(4.0, "x0*x1", 6.0)]),
        &[(2.0, 6.0), (1.0, 2.0)],
    );
    assert_tightens(
        &model(&[FREE], &[(-INFINITY, "log(x0 - 1)", 0.0)]),
        &[(1.0, 2.0)],
    );
    assert_tightens(
        &model(&[(0.0, 9.0)], &[(0.5, "sin(x0)", 2.0)]),
        &[(pi / 6.0, 2.0 * pi + 5.0 * pi / 6.0)],
    );
    assert_tightens(
        &model(&[(-5.0, 5.0)], &[(-9.0, "if(x0 > 1, sqrt(x0), 0)", 9.0)]),
        &[(-5.0, 5.0)],
    );
    let links: Vec<_> = (1..500).map(|j| format!("x{j} - x{}", j - 1)).collect();
    let rows: Vec<_> = links
        .iter()
        .map(|text| (1.0, text.as_str(), INFINITY))
        .collect();
    let expected: Vec<_> = (0..500)
        .map(|j| (f64::from(j), f64::from(j) + 1.0))
        .collect();
    assert_tightens(&model(&[(0.0, 500.0); 500], &rows), &expected);
}

#[test]
fn tightening_knows_the_types_and_proves_infeasibility() {
    let mut problem = model(
        &[FREE, (2.0, 5.0), (2.0, 5.0)],
        &[(0.5, "2*x0", 7.0), (-1.0, "x1", 1.0), (-1.0, "x2", 3.0)],
    );
    problem
        .set_variable_types(&[
            VarType::Integer,
            VarType::SemiContinuous,
            VarType::SemiContinuous,
        ])
        .unwrap();
    assert_tightens(&problem, &[(1.0, 3.0), (0.0, 0.0), (2.0, 3.0)]);
    let apart = model(
        &[FREE, FREE],
        &[(-INFINITY, "x0^2 + x1^2", 1.0), (2.1, "x0 + x1", INFINITY)],
    );
    assert!(tightened(&apart, 0.0).is_none() && tightened(&apart, 0.7).is_some());
    assert!(
        tightened(
            &model(&[(-2.0, -1.0)], &[(-INFINITY, "sqrt(x0)", INFINITY)]),
            0.0
        )
        .is_none()
    );
}

#[test]
fn a_row_that_cannot_hold_is_found_whatever_its_form() {
    // Both lists are for x0 and x1 from 0 to 1.
    let at_most_two = ["x0 + x1", "x0*x1", "x0", "2", "x0 - x0"];
    let without_value = [
        "9*x0 + x1 + log(-1)",
        "9*x0 + x1*log(-1)",
        "9*x0 + sqrt(x1 - 2)",
    ];
    for text in at_most_two.into_iter().chain(without_value) {
        let problem = model(&[(0.0, 1.0); 2], &[(2.5, text, INFINITY)]);
        assert!(tightened(&problem, 0.0).is_none(), "{text}");
    }
    for text in without_value {
        let problem = model(&[FREE, (0.0, 1.0)], &[(-INFINITY, text, INFINITY)]);
        assert!(tightened(&problem, 0.0).is_none(), "{text}");
    }
}

#[test]
fn rows_with_one_formula_each_keep_their_bounds() {
    let rows = [
        (1.0, "x0 + x1", INFINITY),
        (-INFINITY, "x1 + x0", 3.0),
        (-INFINITY, "x0 + x1", 4.0),
    ];
    assert_tightens(&model(&[FREE, (0.0, 0.0)], &rows), &[(1.0, 3.0)]);
}

#[test]
fn a_sum_is_kept_out_of_the_gaps_of_its_row() {
    let mut problem = Problem::new();
    problem
        .read_bytes(
            b"min x[1]; bnd x[1] in [2,9]; bnd x[2] in [0,0.5]; x[1] + x[2] in [0,1] | [3,4];",
        )
        .unwrap();
    assert_tightens(&problem, &[(2.5, 4.0), (0.0, 0.5)]);
}

#[test]
fn gaps_stay_when_the_bounds_are_set() {
    let mut problem = Problem::new();
    problem
        .read_bytes(b"const A = 0.25?\nmin x[1]; bnd x[1] in [0,1] | [3,4]; x[1] >= 1 + A;")
        .unwrap();
    assert_tightens(&problem, &[(3.0, 4.0)]);
    problem.set_variable_bounds(&[-5.0], &[10.0]).unwrap();
    assert_tightens(&problem, &[(3.0, 10.0)]);
}

#[test]
fn a_variable_that_is_written_twice_counts_once() {
    // The row is (2·x1 - 1)·x0, whose first factor is from 1 to 3.
    for text in ["2*x0*x1 - x0", "-x0 + x1*x0*2"] {
        assert_tightens(
            &model(&[FREE, (1.0, 2.0)], &[(3.0, text, 6.0)]),
            &[(1.0, 6.0), (1.0, 2.0)],
        );
    }
    let cancelling = model(&[FREE, FREE], &[(1.0, "x0 + 3*x1 - 3*(x1 - x0)", 2.0)]);
    assert_tightens(&cancelling, &[(0.25, 0.5)]);
    let with_computed_factor = model(&[FREE, (0.0, 0.0)], &[(3.0, "x0 + (x0 + x1)*(1/2)", 6.0)]);
    assert_tightens(&with_computed_factor, &[(2.0, 4.0)]);
    // The first two summands are a polynomial piece, and the whole is x0² + x1.
    let beside_a_piece = model(
        &[FREE, (1.0, 2.0)],
        &[(0.0, "x0^2 - 2*x0 + 2*(x0 + x1/2)", 5.0)],
    );
    assert_tightens(&beside_a_piece, &[(-2.0, 2.0)]);
}

#[test]
fn what_one_row_says_of_a_formula_serves_another() {
    let rows = [
        (1.0, "x0*x1 + x2", 2.0),
        (0.0, "x3 - exp(-2*x2 - 2*x1*x0 + 2)", 0.0),
    ];
    let found = tightened(&model(&[FREE; 4], &rows), 0.0).unwrap()[3];
    assert!(
        (found.lower - (-2f64).exp()).abs() < 1e-14 && (found.upper - 1.0).abs() < 1e-14,
        "{found:?}"
    );
}

#[test]
fn an_odd_or_even_function_knows_its_mirror_image() {
    let functions = [
        ("sin", -1.0),
        ("tanh", -1.0),
        ("atan", -1.0),
        ("cos", 1.0),
        ("abs", 1.0),
    ];
    for (name, sign) in functions {
        let [there, back] = [format!("{name}(x1 - x2)"), format!("x0 - {name}(x2 - x1)")];
        let problem = model(&[FREE; 3], &[(0.5, &there, 0.5), (0.0, &back, 0.0)]);
        assert_tightens(&problem, &[(0.5 * sign, 0.5 * sign)]);
    }
}

#[test]
fn a_huge_bound_does_not_hide_a_small_gain() {
    let problem = model(&[(-1e19, 1.0), (0.0, 1.0)], &[(-INFINITY, "x0 + x1", 0.5)]);
    assert_tightens(&problem, &[(-1e19, 0.5), (0.0, 1.0)]);
}

#[test]
fn a_branch_without_a_value_rules_out_only_itself() {
    let problem = model(&[(-5.0, 5.0)], &[(-9.0, "if(x0 > 1, x0*log(-1), x0)", 9.0)]);
    assert_tightens(&problem, &[(-5.0, 1.0)]);
    let rows = [
        (-9.0, "if(x0 > 1, x0 + x1 + log(-1), 0)", 9.0),
        (0.0, "(x0 + x1)^2", 1.0),
    ];
    assert_tightens(
        &model(&[(-5.0, 5.0); 2], &rows),
        &[(-5.0, 1.0), (-2.0, 5.0)],
    );
}

#[test]
fn a_computed_zero_may_turn_an_angle_either_way() {
    // At the only point, the evaluator has atan2(-0, -1), which is -π.
    for text in ["atan2(x0/x1, -1)", "atan2(x0*x1, -1)"] {
        let problem = model(&[(0.0, 0.0), (-2.0, -2.0)], &[(-4.0, text, -3.0)]);
        assert!(tightened(&problem, 0.0).is_some(), "{text}");
    }
}

#[test]
fn choices_that_share_a_branch_are_read_in_linear_time() {
    const LEVELS: usize = 40;
    let mut problem = model(&[FREE, (1.0, 2.0)], &[]);
    problem.add_expression("taken", "x1 > 0").unwrap();
    problem.add_expression("e0", "x0").unwrap();
    for at in 0..LEVELS {
        let branch = format!("IF(taken, abs(e{at})/2)");
        problem.add_expression(&format!("a{at}"), &branch).unwrap();
        let choices = format!("max(a{at} + UNLESS(taken, 1), a{at} + UNLESS(taken, 2))*2");
        problem
            .add_expression(&format!("e{}", at + 1), &choices)
            .unwrap();
    }
    problem
        .add_constraint("", 0.0, 3.0, &[], &format!("e{LEVELS}"))
        .unwrap();
    assert_tightens(&problem, &[(-3.0, 3.0)]);
}

#[test]
fn deep_formulas_are_tightened_on_a_small_stack() {
    const DEPTH: usize = 20_000;
    // Where x1 is 1, each formula is x0 + DEPTH.
    let (variables, least) = ([FREE, (1.0, 1.0)], DEPTH as f64);
    let text = format!("{}x0{}", "(".repeat(DEPTH), " + 1)*x1".repeat(DEPTH));
    let nested = model(&variables, &[(least, &text, least + 2.0)]);
    let mut shared = model(&variables, &[]);
    shared.add_expression("e0", "x0").unwrap();
    for at in 0..DEPTH {
        let text = format!("(e{at} + e{at})/2*x1 + 1");
        shared
            .add_expression(&format!("e{}", at + 1), &text)
            .unwrap();
    }
    shared
        .add_constraint("", least, least + 2.0, &[], &format!("e{DEPTH}"))
        .unwrap();
    let text = format!(
        "x0 + {}p{}",
        "-1*(1 + -1*(2 + ".repeat(DEPTH),
        "))".repeat(DEPTH)
    );
    let mut without_variables = model(&variables, &[]);
    without_variables.add_parameter("p", 0.0).unwrap();
    without_variables
        .add_constraint("", least, least + 2.0, &[], &text)
        .unwrap();
    for problem in [nested, shared, without_variables] {
        let thread = std::thread::Builder::new().stack_size(128 << 10);
        let work = move || assert_tightens(&problem, &[(0.0, 2.0), (1.0, 1.0)]);
        thread.spawn(work).unwrap().join().unwrap();
    }
}

/// A formula in three variables and the first so many shared expressions.
fn random_formula(random: &mut Rng, depth: u32, shared: usize) -> String {
    const NUMBERS: [&str; 8] = ["0", "1", "2", "(-1)", "0.1", "(-0.3)", "3", "(1/3)"];
    const SHAPES: [&str; 20] = [
        "(A + B)",
        "(A + B)",
        "(A - B)",
        "(A - B)",
        "A*B",
        "A*B",
        "(-A)",
        "N*A",
        "N*(A + B)",
        "(A/N)",
        "(A/B)",
        "(A)^2",
        "(A*B + N*A)",
        "A*sqrt(abs(A))",
        "sin(A)",
        "cos(A)",
        "log(A)",
        "exp(A)",
        "max(A, B)",
        "if(A > N, B, A)",
    ];
    let number = NUMBERS[random.usize(..NUMBERS.len())];
    if depth == 0 {
        return match random.usize(..4 + shared) {
            variable @ ..3 => format!("x{variable}"),
            3 => number.into(),
            other => format!("e{}", other - 4),
        };
    }
    let shape = SHAPES[random.usize(..SHAPES.len())].replace('N', number);
    let [first, second] = [(); 2].map(|()| {
        let depth = random.u32(..depth);
        random_formula(random, depth, shared)
    });
    shape.replace('A', &first).replace('B', &second)
}

#[test]
fn no_feasible_point_of_a_random_model_is_cut_off() {
    const SHARED: usize = 2;
    const CASES: usize = 3000;
    let mut random = Rng::with_seed(26);
    let mut moved = 0;
    for _ in 0..CASES {
        let mut problem = model(&[FREE; 3], &[]);
        let texts: Vec<_> = (0..SHARED + 3)
            .map(|at| random_formula(&mut random, 3, at.min(SHARED)))
            .collect();
        for (at, text) in texts[..SHARED].iter().enumerate() {
            problem.add_expression(&format!("e{at}"), text).unwrap();
        }
        for text in &texts[SHARED..] {
            problem.add_constraint("", 0.0, 0.0, &[], text).unwrap();
        }
        let point = [(); 3].map(|()| {
            if random.bool() {
                f64::from(random.i8(-2..3))
            } else {
                4.0 * random.f64() - 2.0
            }
        });
        moved += check_tightening(&mut problem, &mut random, &point, &texts.join("; "));
    }
    assert!(moved > CASES, "only {moved} bounds have moved");
}
