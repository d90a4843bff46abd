//! Models on which Ipopt's own verdict is wrong, and the check of any solver's point. The optima are found by hand.

use std::f64::consts::LN_10;

use crate::support::expression::assert_near;
use crate::support::outside::has_ipopt;
use moi::{ErrorKind, Ipopt, Outcome, Problem, Row, Sense, Solution, VarType};

const FREE: f64 = f64::INFINITY;

/// The lower bound, the upper bound and the start of x, y and z.
type Variables<'a> = &'a [(f64, f64, f64)];

/// The first row is the objective, which `max` may precede.
fn model(variables: Variables, rows: &[&str]) -> Problem {
    let mut problem = Problem::new();
    for (name, &(lower, upper, _)) in ["x", "y", "z"].into_iter().zip(variables) {
        problem
            .add_variable(name, VarType::Continuous, lower, upper)
            .unwrap();
    }
    let start: Vec<_> = variables.iter().map(|variable| variable.2).collect();
    problem.set_start(&start).unwrap();
    let objective = rows[0].strip_prefix("max ");
    problem
        .set_row(Row::Objective, &[], objective.unwrap_or(rows[0]))
        .unwrap();
    if objective.is_some() {
        problem.set_sense(Sense::Maximize);
    }
    for (number, row) in (1..).zip(&rows[1..]) {
        problem.add_relation(&format!("c{number}"), row).unwrap();
    }
    problem
}

/// A model with so many free variables, named x0, x1 and so on, and nothing else.
fn free_variables(count: usize) -> Problem {
    let mut problem = Problem::new();
    for _ in 0..count {
        problem
            .add_variable("", VarType::Continuous, -FREE, FREE)
            .unwrap();
    }
    problem
}

fn solve(problem: &mut Problem, options: &[(&str, &str)]) -> Solution {
    let mut ipopt = Ipopt::load().unwrap();
    for (name, value) in options {
        ipopt.set_option(name, value).unwrap();
    }
    ipopt.solve(problem, |_| true).unwrap()
}

const ANY: (f64, f64, f64) = (-FREE, FREE, 0.0);
const POSITIVE: (f64, f64, f64) = (0.0, FREE, 1.0);
const AROUND_0: (f64, f64, f64) = (-1.0, 1.0, 0.0);

fn assert_optima(cases: &[(Variables, &[&str], f64)]) {
    if !has_ipopt() {
        return;
    }
    let mut wrong = Vec::new();
    for &(variables, rows, optimum) in cases {
        let mut problem = model(variables, rows);
        let found = solve(&mut problem, &[]);
        let check = problem
            .check_solution(&found.x, &found.duals, &found.reduced_costs)
            .unwrap();
        let is_near = (found.objective - optimum).abs() <= 1e-5 * optimum.abs().max(1.0);
        if found.outcome != Outcome::Optimal || !is_near || !check.passed {
            wrong.push(format!(
                "{rows:?}: {} at {:?}: {}; {}",
                found.objective, found.x, found.message, check.message
            ));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn relaxed_bounds_do_not_change_the_optimum() {
    assert_optima(&[
        (&[ANY, (0.0, 1.0, 0.5)], &["x", "x >= 3 + 1e10*y"], 3.0),
        (
            &[ANY, (-FREE, 5.0, 0.0)],
            &["max x", "x <= 1e7*(y - 5) + 2"],
            2.0,
        ),
        (&[POSITIVE], &["4 + 1e9*x"], 4.0),
        (&[ANY], &["4 + 1e9*x", "x >= 0"], 4.0),
        (&[ANY, ANY], &["y", "y >= 1 + 1e8*(x - 1)", "x^3 >= 1"], 1.0),
    ]);
}

#[test]
fn an_optimum_may_be_where_a_derivative_is_infinite() {
    assert_optima(&[
        (&[POSITIVE, ANY], &["x^1.2 + 2*x + y", "y >= 3 + x^2"], 3.0),
        (
            &[(0.0, 4.0, 1.0), ANY],
            &["sqrt(x) + (y - 2)^2", "x + y <= 5"],
            0.0,
        ),
        (&[(0.0, 4.0, 1.0), ANY], &["x^0.2 + (y - 2)^2 + 1"], 1.0),
        (
            &[(1.0, 4.0, 2.0), ANY],
            &["(x - 1)^0.4 + (y - x)^2 + 7"],
            7.0,
        ),
        (
            &[(0.0, 2.0, 1.0), POSITIVE],
            &["max 3 - (2 - x)^0.7 - y^0.5"],
            3.0,
        ),
    ]);
}

#[test]
fn the_scaling_at_the_start_does_not_end_a_solve_early() {
    assert_optima(&[
        (&[(-FREE, FREE, 90.0)], &["exp(x) + exp(-x)"], 2.0),
        (&[(-FREE, FREE, 1e5)], &["(x - 1)^6 + x^2 - 2*x"], -1.0),
        (&[(1e-10, 8.0, 1e-10)], &["4/x^2"], 0.0625),
        (&[(1.0, 1e15, 2.0)], &["max log(x)"], 15.0 * LN_10),
        (
            &[(-FREE, FREE, 30.0), ANY],
            &["cosh(x) + y^2", "y = 1 + x/1000"],
            2.0 - 2e-6,
        ),
    ]);
}

#[test]
fn a_solve_leaves_saddle_points_and_wrong_extremes() {
    assert_optima(&[
        (&[ANY], &["cos(x)"], -1.0),
        (&[AROUND_0, AROUND_0], &["x*y"], -1.0),
        (&[ANY, ANY], &["(x^2 - 1)^2 + (y^2 - 4)^2"], 0.0),
        (&[ANY, ANY], &["(x*y - 3)^2"], 0.0),
        (&[POSITIVE, POSITIVE], &["max x^2 + y^2", "x + y = 4"], 16.0),
        (&[(-FREE, FREE, 1.0), ANY], &["x", "x^2 + y^2 = 1"], -1.0),
        (&[ANY, ANY], &["1e6*(x - y)^2 + ((x + y)^2 - 1)^2"], 0.0),
        (&[AROUND_0, AROUND_0, AROUND_0], &["x*y*z"], -1.0),
        (&[AROUND_0], &["max x^4"], 1.0),
        (&[AROUND_0], &["x^3"], -1.0),
        (&[(-1e3, 1e3, 0.0)], &["5 - 1e-4*x^2"], -95.0),
    ]);
}

#[test]
fn a_solve_leaves_flat_saddles_wide_hills_and_points_of_inflection() {
    let wide = (-2.0, 2.0, 0.0);
    assert_optima(&[
        (&[(0.0, 10.0, 5.0)], &["3*x^4 - 16*x^3 + 24*x^2"], 0.0),
        (&[(0.0, 3.0, 2.0)], &["(x - 1)^3"], -1.0),
        (
            &[(-FREE, FREE, 1.0), ANY],
            &["y", "y = x^3", "x >= -1"],
            -1.0,
        ),
        (
            &[ANY, ANY, ANY],
            &["max x*y*z", "x^2 + y^2 + z^2 <= 3"],
            1.0,
        ),
        (&[AROUND_0, AROUND_0], &["x^3*y"], -1.0),
        (&[AROUND_0, AROUND_0], &["y^4 - x^4"], -1.0),
        (&[wide, wide], &["(x - y)^2 - (x + y)^4"], -256.0),
        (&[ANY, (-FREE, FREE, 1e3)], &["y", "x^2 + y^2 = 1e6"], -1e3),
        (&[(-1e3, 1e3, 0.0)], &["max (x/1000)^2"], 1.0),
        (&[ANY], &["(x^2/1e8 - 1)^2"], 0.0),
        (&[AROUND_0, AROUND_0], &["1e7*(y - x)^2 - (x + y)^2"], -4.0),
        (&[(-FREE, FREE, 10.0)], &["-exp(-x^2)"], -1.0),
    ]);
}

#[test]
fn several_faults_are_mended_in_turn() {
    assert_optima(&[
        (
            &[(-FREE, FREE, 30.0), (-FREE, -2.0, -3.0), ANY],
            &["exp(x) - x + 100*(-2 - y) + (z^2 - 1)^2"],
            1.0,
        ),
        (
            &[(-FREE, 0.0, -1.0), (-FREE, FREE, 30.0), (-10.0, 10.0, 0.0)],
            &["-1e7*x + exp(y) - y - z^2"],
            -99.0,
        ),
        (&[POSITIVE, AROUND_0], &["x^1.5 + x - y^2"], -1.0),
        (
            &[(-FREE, FREE, 30.0), (-FREE, -2.0, -3.0), ANY],
            &["exp(x) - x + (-2 - y) + (z^2 - 2)^2"],
            1.0,
        ),
        (&[POSITIVE, ANY], &["10*sqrt(x) + x + (y^2 - 2)^2"], 0.0),
        (
            &[(-FREE, FREE, 1e8 + 30.0)],
            &["exp(x - 1e8) - (x - 1e8)"],
            1.0,
        ),
        (
            &[(-FREE, 2.0, 1.0), ANY],
            &["(2 - x)^0.1 + (y - 1)^2 - x"],
            -2.0,
        ),
    ]);
}

#[test]
fn a_solve_does_not_creep_towards_the_end_of_a_domain() {
    if has_ipopt() {
        let found = solve(&mut model(&[POSITIVE], &["10*x^1.5 + x"]), &[]);
        assert!(
            found.outcome == Outcome::Optimal && found.iterations < 60,
            "{found:?}"
        );
    }
}

#[test]
fn a_round_that_diverges_upwards_is_not_taken_for_unbounded() {
    if has_ipopt() {
        let found = solve(&mut model(&[(-FREE, FREE, 3.0)], &["max(x, -2*x)"]), &[]);
        assert!(
            found.outcome != Outcome::Unbounded && found.objective < 1e-3,
            "{found:?}"
        );
    }
}

#[test]
fn duals_that_cancel_get_a_warning() {
    let mut problem = model(&[ANY, ANY], &["x", "x + y = 1", "x + y = 1"]);
    let check = problem
        .check_solution(&[1.0, 0.0], &[1e7, -1e7], &[])
        .unwrap();
    assert!(
        check.warnings.concat().contains("hide a slope of 1 "),
        "{check:?}"
    );
}

#[test]
fn a_row_without_a_slope_at_the_start_is_no_proof_of_infeasibility() {
    assert_optima(&[
        (&[ANY, ANY], &["x^2 + 2*y^2", "x^2 + y^2 = 4"], 4.0),
        (&[ANY, ANY], &["x^2 + y^2", "x*y >= 1"], 2.0),
        (&[ANY], &["x^2", "x^4 >= 16"], 4.0),
    ]);
}

#[test]
fn dependent_equations_are_solved() {
    assert_optima(&[
        (&[ANY], &["x", "x = 2", "x^2 = 4", "3*x = 6"], 2.0),
        (
            &[ANY, ANY],
            &["x^2 + y^2", "x + y = 2", "2*x + 2*y = 4"],
            2.0,
        ),
        (
            &[ANY, ANY],
            &[
                "(x - 3)^2 + y^2",
                "x + y = 1",
                "2*x + 2*y = 2",
                "-x - y = -1",
            ],
            2.0,
        ),
        (
            &[POSITIVE, POSITIVE],
            &["x + y", "x*y = 1e6", "x = y", "x^2 = 1e6"],
            2e3,
        ),
    ]);
}

#[test]
fn degenerate_optima_pass() {
    assert_optima(&[
        (&[POSITIVE, POSITIVE], &["x*y + x^2/10"], 0.0),
        (
            &[(-FREE, FREE, 1.0), (-FREE, FREE, 1.0)],
            &["100*x*y + x^2 + y^2", "x >= 0", "y >= 0"],
            0.0,
        ),
        (
            &[(-FREE, FREE, 2.0), (-FREE, FREE, 3.0)],
            &["(x*y - 1)^2"],
            0.0,
        ),
        (&[(-FREE, FREE, 1.0), ANY], &["x^4 + y^6"], 0.0),
        (
            &[POSITIVE, POSITIVE],
            &["x + y", "x + y >= 1", "2*x + 2*y >= 2"],
            1.0,
        ),
    ]);
}

#[test]
fn models_without_an_optimum_are_not_called_optimal() {
    if !has_ipopt() {
        return;
    }
    let cases: [(Variables, &[&str], Outcome); 5] = [
        (&[(1.0, FREE, 2.0)], &["-log(x)"], Outcome::Unbounded),
        (&[(1.0, FREE, 2.0)], &["max x^0.1"], Outcome::Unbounded),
        (&[ANY], &["-x^2"], Outcome::Unbounded),
        (&[ANY], &["x", "x = 1", "x = 2"], Outcome::Infeasible),
        (
            &[(0.0, 1.0, 0.5), (0.0, 1.0, 0.5)],
            &["y", "1e9*x + y <= -1"],
            Outcome::Infeasible,
        ),
    ];
    for (variables, rows, outcome) in cases {
        let found = solve(&mut model(variables, rows), &[]);
        assert_eq!(
            found.outcome, outcome,
            "{rows:?}: {} at {:?}",
            found.message, found.x
        );
    }
}

#[test]
fn results_that_mean_little_get_a_warning_and_plain_ones_none() {
    if !has_ipopt() {
        return;
    }
    let in_box = (0.0, 100.0, 1.0);
    let cases: [(Variables, &[&str], &str); 6] = [
        (
            &[ANY],
            &["x^2", "1e-12*x >= 3e-12"],
            "terms of the constraint \"c1\"",
        ),
        (
            &[ANY],
            &["1e-12*(x - 7)^2"],
            "slope -1.4e-11 in the variable \"x\"",
        ),
        (
            &[ANY, in_box],
            &["(x - 1)^2 + 1e-13*(y - 90)^2"],
            "in the variable \"y\"",
        ),
        (
            &[in_box, in_box],
            &["1e7*x + 10000000.01*y", "x + y >= 1.0001", "x <= 1"],
            "multiplier of",
        ),
        (&[in_box, in_box], &["x + 2*y", "x + y >= 3", "x <= 1"], ""),
        (&[ANY, ANY], &["(x - 1)^2 + (y - x)^4"], ""),
    ];
    for (variables, rows, words) in cases {
        let found = solve(&mut model(variables, rows), &[]);
        assert_eq!(found.outcome, Outcome::Optimal, "{rows:?}");
        let warnings = found.warnings.concat();
        assert!(
            warnings.contains(words) && warnings.is_empty() == words.is_empty(),
            "{rows:?}: {warnings}"
        );
    }
}

#[test]
fn without_extra_rounds_the_message_names_the_check_that_fails() {
    if !has_ipopt() {
        return;
    }
    let cases: [(Variables, &[&str], &str); 4] = [
        (
            &[ANY, (0.0, 1.0, 0.5)],
            &["x", "x >= 3 + 1e10*y"],
            "feasibility: the constraint \"c1\" is 100 outside",
        ),
        (
            &[(-FREE, FREE, 90.0)],
            &["exp(x) + exp(-x)"],
            "stationarity",
        ),
        (&[ANY], &["4 + 1e9*x", "x >= 0"], "complementarity"),
        (&[ANY], &["cos(x)"], "curvature"),
    ];
    for (variables, rows, words) in cases {
        let found = solve(&mut model(variables, rows), &[("extra_rounds", "no")]);
        assert_eq!(
            (found.outcome, found.result_code),
            (Outcome::Failed, 599),
            "{rows:?}"
        );
        assert!(found.message.contains(words), "{}", found.message);
    }
}

#[test]
fn the_rounds_share_the_limits_and_the_callback() {
    if !has_ipopt() {
        return;
    }
    let mut problem = model(&[(-FREE, FREE, 90.0)], &["exp(x) + exp(-x)"]);
    let first_run = solve(&mut problem, &[("extra_rounds", "no")]).iterations;
    let limited = solve(&mut problem, &[("max_iter", &(first_run + 2).to_string())]);
    assert_eq!(
        (limited.outcome, limited.iterations),
        (Outcome::Limit, first_run + 2)
    );
    assert!(
        limited.message.contains("stationarity"),
        "{}",
        limited.message
    );

    let mut numbers = Vec::new();
    let stopped = Ipopt::load().unwrap().solve(&mut problem, |state| {
        numbers.push(state.number);
        state.number <= first_run
    });
    assert_eq!(stopped.unwrap().outcome, Outcome::Stopped);
    assert!(
        numbers.is_sorted() && numbers.last() == Some(&(first_run + 1)),
        "{numbers:?}"
    );
}

#[test]
fn the_check_follows_the_users_tolerance_and_sense() {
    if !has_ipopt() {
        return;
    }
    let mut problem = model(&[POSITIVE], &["x + 1"]);
    let loose = solve(
        &mut problem,
        &[
            ("tol", "1e-2"),
            ("compl_inf_tol", "1e-2"),
            ("extra_rounds", "no"),
        ],
    );
    assert!(
        loose.outcome == Outcome::Optimal && loose.objective > 1.0 + 1e-5,
        "{loose:?}"
    );

    let mut problem = model(&[(-1.0, 2.0, 0.5)], &["x^2"]);
    let reversed = solve(&mut problem, &[("obj_scaling_factor", "-1")]);
    assert_eq!(reversed.outcome, Outcome::Optimal, "{}", reversed.message);
    assert_near(&reversed.x, &[2.0], 1e-6, "the maximum");
}

#[test]
fn a_solve_starts_from_the_last_one_after_bounds_and_parameters_change() {
    if !has_ipopt() {
        return;
    }
    let mut problem = model(&[(0.0, 1.0, 0.5), POSITIVE], &["0"]);
    problem.add_parameter("p", 3.0).unwrap();
    problem
        .set_row(Row::Objective, &[], "(x - p)^2 + (y - p)^2")
        .unwrap();
    problem.add_relation("", "x*y <= 2").unwrap();
    let ipopt = Ipopt::load().unwrap();
    let from = |problem: &mut Problem, last: &Solution| {
        ipopt
            .solve_from(problem, &last.x, &last.duals, &last.reduced_costs, |_| true)
            .unwrap()
    };
    let cold = ipopt.solve(&mut problem, |_| true).unwrap();
    problem
        .set_variable_bounds(&[0.0, 0.0], &[0.9, 2.0])
        .unwrap();
    let bounded = from(&mut problem, &cold);
    assert_near(&bounded.x, &[0.9, 2.0], 1e-6, "with new bounds");

    problem.set_parameters(0, &[3.1]).unwrap();
    let warm = from(&mut problem, &bounded);
    assert_near(
        &warm.reduced_costs,
        &[2.0 * (0.9 - 3.1), 2.0 * (2.0 - 3.1)],
        1e-6,
        "with a new parameter",
    );
    assert!(
        warm.outcome == Outcome::Optimal && warm.iterations <= 2 && cold.iterations > 4,
        "{warm:?}"
    );
}

#[test]
fn the_check_gives_its_figures_for_any_point() {
    // The optimum is (1, 1), with the dual 2.
    let mut problem = model(&[(0.0, 5.0, 0.0), ANY], &["x^2 + y^2", "x + y >= 2"]);
    let mut figures = |x: [f64; 2], dual: f64, costs: &[f64]| {
        let check = problem.check_solution(&x, &[dual], costs).unwrap();
        assert_eq!(check.passed, check.message.is_empty());
        (
            [
                check.feasibility,
                check.stationarity,
                check.complementarity,
                check.curvature,
            ],
            check.message,
        )
    };
    assert_eq!(figures([1.0, 1.0], 2.0, &[]), ([0.0; 4], String::new()));

    let (short, message) = figures([0.25, 0.25], 0.5, &[]);
    assert_near(&short, &[1.5, 0.0, 0.75, 0.0], 1e-12, "short of the row");
    assert!(
        message.ends_with("feasibility: the constraint \"c1\" is 1.5 outside its bounds"),
        "{message}"
    );

    // The slope 1 is beside the terms 2 and 1, and a hundredth of the bending 2. Removing it would gain less.
    let (wrong_dual, message) = figures([1.0, 1.0], 1.0, &[0.0, 0.0]);
    assert_near(
        &wrong_dual,
        &[0.0, 1.0 / 3.02, 0.0, 0.0],
        1e-12,
        "with a wrong dual",
    );
    assert!(message.contains("stationarity"), "{message}");

    // The row is 2 from its bound, and the objective is 8.
    let (inactive, message) = figures([2.0, 2.0], 4.0, &[]);
    assert_near(
        &inactive,
        &[0.0, 0.0, 1.0, 0.0],
        1e-12,
        "with an inactive row",
    );
    assert!(message.contains("is 2 from that bound"), "{message}");
}

#[test]
fn the_check_sees_wrong_signs_curvature_and_missing_values() {
    let message = |variables, rows: &[&str], x: &[f64], duals: &[f64]| {
        model(variables, rows)
            .check_solution(x, duals, &[])
            .unwrap()
            .message
    };
    assert!(message(&[ANY], &["-x", "x >= 1"], &[1.0], &[-1.0]).contains("sign is wrong"));
    assert_eq!(message(&[ANY], &["max -x", "x >= 1"], &[1.0], &[-1.0]), "");

    // The constraint's curvature decides, on a circle. Along a line, only one direction counts.
    let circle = ["x", "x^2 + y^2 = 1"];
    assert_eq!(message(&[ANY, ANY], &circle, &[-1.0, 0.0], &[-0.5]), "");
    assert!(message(&[ANY, ANY], &circle, &[1.0, 0.0], &[0.5]).contains("curvature"));
    assert_eq!(
        message(&[ANY, ANY], &["x*y", "x = y"], &[0.0, 0.0], &[0.0]),
        ""
    );
    assert!(message(&[ANY, ANY], &["x*y", "x = -y"], &[0.0, 0.0], &[0.0]).contains("curvature"));

    assert_eq!(message(&[POSITIVE], &["sqrt(x)"], &[0.0], &[]), "");
    assert!(message(&[POSITIVE], &["-sqrt(x)"], &[0.0], &[]).contains("stationarity"));
    assert!(message(&[ANY], &["log(x)"], &[-1.0], &[]).contains("LOG(-1.0)"));
}

#[test]
fn the_check_refuses_bad_arrays_and_discrete_models() {
    let mut problem = model(&[ANY], &["x^2", "x <= 1"]);
    let arrays: [[&[f64]; 3]; 4] = [
        [&[], &[], &[]],
        [&[0.0], &[0.0; 2], &[]],
        [&[f64::NAN], &[], &[]],
        [&[0.0], &[FREE], &[]],
    ];
    for [x, duals, costs] in arrays {
        assert_eq!(
            problem.check_solution(x, duals, costs).unwrap_err().kind(),
            ErrorKind::Argument
        );
    }
    problem
        .add_variable("n", VarType::Integer, 0.0, 1.0)
        .unwrap();
    assert_eq!(
        problem
            .check_solution(&[0.0; 2], &[], &[])
            .unwrap_err()
            .kind(),
        ErrorKind::Unsupported
    );
}

/// A chain of 2,000 double wells, tied in pairs, starts on top of them all.
#[test]
fn a_large_model_leaves_all_its_saddles() {
    if !has_ipopt() {
        return;
    }
    const WELLS: usize = 2000;
    let mut problem = free_variables(WELLS);
    let wells: Vec<_> = (0..WELLS)
        .map(|index| format!("(x{index}^2 - 1)^2"))
        .collect();
    problem
        .set_row(Row::Objective, &[], &wells.join(" + "))
        .unwrap();
    for index in (0..WELLS).step_by(2) {
        problem
            .add_relation("", &format!("x{index} + x{} = 0", index + 1))
            .unwrap();
    }
    let found = solve(&mut problem, &[]);
    assert!(
        found.outcome == Outcome::Optimal && found.objective < 1e-8,
        "{}: {}",
        found.objective,
        found.message
    );
}

/// At 0 the Hessian is dense, and curves down only along (1, …, 1). Along that, with the sum s, the objective is
/// -s²/n + s⁴/n², whose least value is -1/4.
#[test]
fn a_saddle_is_found_in_a_dense_hessian() {
    const SIZE: usize = 300;
    let mut problem = free_variables(SIZE);
    let names: Vec<_> = (0..SIZE).map(|index| format!("x{index}")).collect();
    let (sum, squares) = (names.join(" + "), names.join("^2 + ") + "^2");
    let objective = format!("{squares} - 2*({sum})^2/{SIZE} + ({sum})^4/{SIZE}^2");
    problem.set_row(Row::Objective, &[], &objective).unwrap();

    let at_saddle = problem.check_solution(&[0.0; SIZE], &[], &[]).unwrap();
    assert!(at_saddle.message.contains("curvature"), "{at_saddle:?}");
    if has_ipopt() {
        let found = solve(&mut problem, &[]);
        assert_eq!(found.outcome, Outcome::Optimal);
        assert!((found.objective + 0.25).abs() < 1e-8, "{}", found.objective);
    }
}
