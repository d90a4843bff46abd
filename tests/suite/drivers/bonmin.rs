//! `bonmin.cpp`, on models whose optima follow from enumeration.

use std::path::PathBuf;

use super::cases::{Duals, FREE, INFINITY, SOLVER_TOLERANCE, Solver, model};
use super::{flags_with, has_cpp};
use crate::support::c_build::{build, cpp_compiler, launch, output_of, project};
use crate::support::printed::assert_prints;
use moi::VarType::{Binary, Continuous, Integer, SemiContinuous, SemiInteger};
use moi::{Problem, Sense, Sos, SosType, VarType};

fn build_with_bonmin(source: &str) -> Option<PathBuf> {
    let mut flags = flags_with("bonmin").filter(|_| has_cpp())?;
    flags.extend(["-lCbc", "-lCoinUtils", "-lipopt"].map(String::from));
    let source = project(source);
    Some(build(cpp_compiler().arg("-std=c++11"), &source, &flags))
}

fn with_types(mut problem: Problem, types: &[VarType]) -> Problem {
    problem.set_variable_types(types).unwrap();
    problem
}

/// Puts the first `count` variables in a set, in their order. The weights are equal, which Bonmin could not take.
fn with_set(mut problem: Problem, kind: SosType, count: usize) -> Problem {
    let members = (0..count).map(|variable| (variable, 1.0)).collect();
    let set = Sos::new(kind, members).unwrap();
    problem.set_special_ordered_sets(vec![set]).unwrap();
    problem
}

/// Only libmoi's own format keeps every condition and bound as it is.
fn exact_file(solver: &Solver, mut problem: Problem) -> PathBuf {
    let path = solver.program.with_extension("moi");
    problem.write_file(&path).unwrap();
    path
}

#[track_caller]
fn assert_solves(solver: &Solver, problem: Problem, f: f64, x: &[f64]) {
    let sense = problem.sense();
    solver.solves_file(&exact_file(solver, problem), sense, f, x, &[]);
}

/// The driver takes seconds to compile, so all cases share one build.
#[test]
fn it_reaches_the_known_optima_and_refuses_the_rest() {
    let Some(program) = build_with_bonmin("examples_c/drivers/bonmin.cpp") else {
        return;
    };
    let duals = Duals::None;
    let solver = Solver { program, duals };
    solver.passes_the_continuous_cases("found the model infeasible");
    maximises_a_quadratic_in_one_step(&solver);
    agrees_with_enumeration(&solver);
    narrows_bounds_to_whole_numbers(&solver);
    passes_over_points_without_a_value(&solver);
    keeps_special_ordered_sets(&solver);
    fails_without_a_proven_optimum(&solver);
    refuses_what_bonmin_cannot_honour(&solver);
    takes_only_sound_rules_for_branching(&solver);
}

/// A wrong Hessian only slows Ipopt down, but with the right one Newton's method takes a single step here.
fn maximises_a_quadratic_in_one_step(solver: &Solver) {
    let objective = "x1*x2 - x1^2 - x2^2 + 3*x1";
    let path = solver.file_of(model(Sense::Maximize, objective, &[(FREE, 0.0); 2], &[]));
    let output = solver.run_with_options(&path, "bonmin.opt", "print_level 5\n");
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_prints(&printed, "x", &[2.0, 1.0], SOLVER_TOLERANCE);
    let mut lines = printed.lines();
    let first_count = lines.find_map(|line| line.strip_prefix("Number of Iterations....: "));
    assert_eq!(first_count, Some("1"), "{printed}");
}

/// A convex model with two integers, a binary that pays for a larger disc, and a continuous variable.
fn disc_model(sense: Sense, sign: f64) -> Problem {
    let objective = format!("{sign}*((x1 - 4.4)^2 + 2*(x2 - 3.7)^2 + 3*x3 + exp(-x4))");
    let variables = [
        ((-5.0, 5.0), 0.0),
        ((-5.0, 5.0), 0.0),
        ((0.0, 1.0), 0.0),
        (FREE, 0.0),
    ];
    let rows = [((-INFINITY, 10.5), "x1^2 + x2^2 + x4 - 9*x3")];
    let problem = model(sense, &objective, &variables, &rows);
    with_types(problem, &[Integer, Integer, Binary, Continuous])
}

fn agrees_with_enumeration(solver: &Solver) {
    let mut least = INFINITY;
    let mut best = [0.0; 4];
    for x1 in (-5..=5).map(f64::from) {
        for x2 in (-5..=5).map(f64::from) {
            for x3 in [0.0, 1.0] {
                // The objective falls as x4 rises, so x4 takes all the room that the row leaves.
                let x4 = 10.5 + 9.0 * x3 - x1 * x1 - x2 * x2;
                let f = (x1 - 4.4).powi(2) + 2.0 * (x2 - 3.7).powi(2) + 3.0 * x3 + (-x4).exp();
                if f < least {
                    least = f;
                    best = [x1, x2, x3, x4];
                }
            }
        }
    }
    assert_solves(solver, disc_model(Sense::Minimize, 1.0), least, &best);
    assert_solves(solver, disc_model(Sense::Maximize, -1.0), -least, &best);
}

/// The model is linear and has no constraints, so both the Hessian and the Jacobian are empty.
fn narrows_bounds_to_whole_numbers(solver: &Solver) {
    let variables = [((0.5, 5.0), 0.0), ((-4.0, 7.0), 0.0)];
    let problem = model(Sense::Maximize, "3*x2 - x1", &variables, &[]);
    let problem = with_types(problem, &[Integer, Binary]);
    assert_solves(solver, problem, 2.0, &[1.0, 1.0]);
}

/// Both relaxations have their optimum between 0 and 1, so the search visits 0, which has no logarithm.
fn passes_over_points_without_a_value(solver: &Solver) {
    let variables = [((0.0, 5.0), 1.0)];
    let in_objective = model(Sense::Maximize, "log(x1) - 10*x1", &variables, &[]);
    assert_solves(solver, with_types(in_objective, &[Integer]), -10.0, &[1.0]);
    for row in [
        ((-1.0, INFINITY), "log(x1)"),
        ((-INFINITY, 1.0), "-log(x1)"),
    ] {
        let in_row = model(Sense::Minimize, "x1", &variables, &[row]);
        assert_solves(solver, with_types(in_row, &[Integer]), 1.0, &[1.0]);
    }
}

/// The nearest point to (3, 1, 4, 2) keeps the members with the largest sum of squares, out of the total of 30.
fn keeps_special_ordered_sets(solver: &Solver) {
    let distance = "(x1 - 3)^2 + (x2 - 1)^2 + (x3 - 4)^2 + (x4 - 2)^2";
    let nearest = || model(Sense::Minimize, distance, &[((0.0, 5.0), 0.0); 4], &[]);
    let one_member = with_set(nearest(), SosType::One, 4);
    assert_solves(solver, one_member, 14.0, &[0.0, 0.0, 4.0, 0.0]);
    let two_neighbours = with_set(nearest(), SosType::Two, 4);
    assert_solves(solver, two_neighbours, 10.0, &[0.0, 0.0, 4.0, 2.0]);
    let no_restriction = with_set(nearest(), SosType::Two, 2);
    assert_solves(solver, no_restriction, 0.0, &[3.0, 1.0, 4.0, 2.0]);

    let path = exact_file(solver, with_set(nearest(), SosType::One, 4));
    let ignore_sets = "bonmin.sos_constraints disable\n";
    solver.fails_with_options(&path, "bonmin.opt", ignore_sets, "breaks its SOS");
}

fn fails_without_a_proven_optimum(solver: &Solver) {
    let one_integer = |bounds, rows: &[_]| {
        let problem = model(Sense::Maximize, "x1", &[(bounds, 0.0)], rows);
        exact_file(solver, with_types(problem, &[Integer]))
    };
    let odd = [((1.0, 1.0), "2*x1")];
    solver.fails(&one_integer((0.0, 5.0), &odd), "infeasible");
    solver.fails(&one_integer((0.25, 0.75), &[]), "infeasible");
    solver.fails(&one_integer(FREE, &[]), "unbounded");

    let path = exact_file(solver, disc_model(Sense::Minimize, 1.0));
    solver.fails_with_options(&path, "bonmin.opt", "bonmin.node_limit 0\n", "limit");
    solver.fails_with_options(&path, "bonmin.opt", "bonmin.algorithm B-QG\n", "B-BB");
}

fn refuses_what_bonmin_cannot_honour(solver: &Solver) {
    let plain = |lower| {
        let variables = [((lower, 5.0), 2.0); 2];
        model(Sense::Minimize, "x1 + x2", &variables, &[(FREE, "x1 - 3")])
    };
    let refuses = |problem, reason| solver.fails(&exact_file(solver, problem), reason);
    let semi_continuous = with_types(plain(1.0), &[Integer, SemiContinuous]);
    refuses(semi_continuous, "variable 1 is semi-continuous");
    let semi_integer = with_types(plain(2.0), &[SemiInteger, Integer]);
    refuses(semi_integer, "variable 0 is semi-integer");
    refuses(with_set(plain(-1.0), SosType::One, 2), "(SOS)");
    refuses(with_set(plain(1.0), SosType::One, 2), "(SOS)");

    let mut paired = plain(0.0);
    paired.set_complements(&[Some(1)]).unwrap();
    refuses(paired, "complementarity");

    let mut gaps = Problem::new();
    let text = b"min x[1]; bnd x[1] in [1,2] | [3,4];";
    gaps.read_bytes(text).unwrap();
    refuses(gaps, "variable 0 has gaps");
    solver.fails(
        &exact_file(solver, model(Sense::Minimize, "3", &[], &[])),
        "no variables",
    );
}

/// Bonmin's reliability-branching gives 1.60308 on this convex model, and its strong-branching crashes.
fn takes_only_sound_rules_for_branching(solver: &Solver) {
    let path = project("tests/data/bonmin-branching.mps");
    for options in [
        "bonmin.variable_selection reliability-branching",
        "bonmin.variable_selection strong-branching",
        "variable_selection Reliability-Branching",
        "variable_selection osi-strong\nbonmin.variable_selection \"strong-branching\"",
        "variable_selection most-fractional\nbonmin.number_strong_branch 5",
        "variable_selection most-fractional\nbonmin.number_before_trust 10",
    ] {
        let options = format!("{options}\n");
        solver.fails_with_options(&path, "bonmin.opt", &options, "use osi-strong");
    }
    for rule in ["most-fractional", "osi-simple", "osi-strong"] {
        let options = format!("bonmin.variable_selection {rule}\n");
        let output = solver.run_with_options(&path, "bonmin.opt", &options);
        let printed = String::from_utf8(output.stdout).unwrap();
        // From enumerating the two integers.
        assert_prints(&printed, "f", &[0.787692308], SOLVER_TOLERANCE);
    }
}

#[test]
fn it_solves_without_a_hessian() {
    let Some(program) = build_with_bonmin("c_tests/drivers/bonmin_without_hessian.cpp") else {
        return;
    };
    let printed = output_of(&mut launch(program));
    // exp(x) - 2 x is least at ln 2. exp(y) - 10 y is least at ln 10, and lower at 2 than at 3.
    assert_prints(&printed, "x", &[2_f64.ln(), 2.0], SOLVER_TOLERANCE);
}
