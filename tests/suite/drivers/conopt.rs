//! `conopt.c`, on models whose optima are plain to see.

use super::c_driver;
use super::cases::{Duals, FREE, INFINITY, SOLVER_TOLERANCE, Solver, model};
use crate::support::c_build::{launch, link_flags, output_of};
use crate::support::outside::skip;
use crate::support::printed::assert_prints;
use moi::{Problem, Sense};

/// The driver builds without CONOPT, so that much is always tested.
fn conopt() -> Option<Solver> {
    let program = c_driver("conopt.c", &[link_flags(), vec!["-ldl".into()]].concat());
    if std::env::var_os("MOI_CONOPT").is_none() {
        skip("CONOPT's library, named by MOI_CONOPT");
        return None;
    }
    let duals = Duals::Marginals;
    Some(Solver { program, duals })
}

#[track_caller]
fn assert_optimum(solver: &Solver, problem: Problem, f: f64) {
    let printed = output_of(launch(&solver.program).arg(solver.file_of(problem)));
    assert_prints(&printed, "f", &[f], SOLVER_TOLERANCE * f.abs().max(1.0));
}

#[test]
fn it_solves_row_by_row() {
    let Some(solver) = conopt() else { return };
    // Status 4 is a proof, which takes enclosures. Without them it is 5, "locally infeasible".
    solver.passes_all_cases("model status 4");

    // CONOPT derives bounds from the enclosures. Those cut off these optima if a linear term or a range's slack is
    // counted twice, or not at all. In the first, (-4, 0) = 0.8 (-4, 1) - 0.8 (1, 1).
    let rows = [
        ((0.0, INFINITY), "x2 - x1^2"),
        ((-INFINITY, 6.0), "x1 + x2"),
    ];
    let vertex = model(
        Sense::Minimize,
        "(x1 - 4)^2 + (x2 - 4)^2",
        &[(FREE, 8.0); 2],
        &rows,
    );
    let printed = solver.solves(vertex, 4.0, &[2.0, 4.0], &[0.8, -0.8]);
    assert!(
        printed.contains("\nenclosures = ") && !printed.contains("\nenclosures = 0"),
        "{printed}"
    );

    let variables = [
        ((1.9, 2.1), 1.9),
        (FREE, 0.0),
        ((5.9, 6.1), 6.1),
        ((0.9, 1.1), 1.1),
    ];
    let rows = [
        ((0.0, 0.0), "x3 - x1*x2"),
        ((7.0, 7.0), "x1*x2 + x4"),
        ((17.0, 19.0), "x2^2 + x3 + 3*x4"),
    ];
    let free_factor = model(
        Sense::Minimize,
        "(x1 - 2)^2 + (x3 - 6)^2 + (x4 - 1)^2",
        &variables,
        &rows,
    );
    solver.solves(free_factor, 0.0, &[2.0, 3.0, 6.0, 1.0], &[0.0; 3]);
}

#[test]
fn it_takes_nonlinear_variables_without_curvature() {
    let Some(solver) = conopt() else { return };
    // Each of these rises with x2, so it is least at 1.5.
    let terms = [
        ("abs(x2)", 1.5),
        ("max(x2, 1)", 1.5),
        ("min(x2, 4)", 1.5),
        ("floor(x2) + x2", 2.5),
        ("ceil(x2) + x2", 3.5),
        ("sign(x2) + x2", 2.5),
        ("if(x2 > 4, 2*x2, x2)", 1.5),
    ];
    let variables = [(FREE, 0.0), ((1.5, 5.0), 3.3), (FREE, 0.0)];
    let bowl = "(x1 - 2)^2 + (x3 - x1)^2";
    for (term, least) in terms {
        let objective = format!("{bowl} + {term}");
        let in_objective = model(Sense::Minimize, &objective, &variables, &[]);
        solver.solves(in_objective, least, &[2.0, 1.5, 2.0], &[]);

        let objective = format!("{bowl} + x2");
        let rows = [((-INFINITY, 20.0), term)];
        let in_row = model(Sense::Minimize, &objective, &variables, &rows);
        solver.solves(in_row, 1.5, &[2.0, 1.5, 2.0], &[0.0]);
    }
}

#[test]
fn far_bounds_that_are_not_reached_change_nothing() {
    let Some(solver) = conopt() else { return };
    for far in [1e15, 1e18, 9e19] {
        let variables = [((-far, far), 0.0), ((-INFINITY, far), 0.0), (FREE, 0.0)];
        let rows = [
            ((-INFINITY, far), "x1"),
            ((-far, INFINITY), "x1*x2"),
            ((-far, far), "x1 + x3"),
            ((-far, 14.0), "x1^2 + x2^2 + x3^2"),
            ((-0.3, far), "0.7*x1 - 0.9*x2 + 0.4*x3"),
        ];
        // The point of the ball that lies furthest along (1, 2, 3) is that vector, and the last row is 0.1 there.
        let ball = model(Sense::Maximize, "x1 + 2*x2 + 3*x3", &variables, &rows);
        assert_optimum(&solver, ball, 14.0);

        // The nearest point to (2, 3) on the line x1 + x2 = 7.3 is 1.15 further in each variable.
        let rows = [((7.3, far), "x1 + x2")];
        let distance = "(x1 - 2)^2 + (x2 - 3)^2";
        let line = model(Sense::Minimize, distance, &[(FREE, 0.0); 2], &rows);
        solver.solves(line, 2.645, &[3.15, 4.15], &[2.3]);
    }
}

#[test]
fn far_bounds_that_are_reached_hold() {
    let Some(solver) = conopt() else { return };
    let cases = [
        ((0.0, 1e18), (FREE, "x1"), 1e18),
        ((-1e18, -1e16), (FREE, "x1"), -1e16),
        (FREE, ((-INFINITY, 1e18), "x1"), 1e18),
        (FREE, ((-INFINITY, 0.0), "x1 - 1e18"), 1e18),
        (FREE, ((-1e18, INFINITY), "-1e6*x1"), 1e12),
        (FREE, ((1e18, 1e18), "1e6*x1"), 1e12),
        ((0.0, 1e13), ((0.0, 1e18), "1e6*x1"), 1e12),
        (FREE, ((-INFINITY, 1e18), "exp(x1)"), 1e18_f64.ln()),
    ];
    for (bounds, row, largest) in cases {
        let problem = model(Sense::Maximize, "x1", &[(bounds, 1.0)], &[row]);
        assert_optimum(&solver, problem, largest);
    }
    let unbounded = model(Sense::Maximize, "x1", &[((-1e18, INFINITY), 1.0)], &[]);
    solver.fails(&solver.file_of(unbounded), "model status 3");
}
