//! `uno.c`, on the library and the header that the `unopy` wheel installs for `PYTHON`.

use std::process::Command;

use super::c_driver;
use super::cases::{Duals, FREE, SOLVER_TOLERANCE, Solver, model};
use crate::support::c_build::{build, compiler, launch, link_flags, output_of, project};
use crate::support::outside::{has, python};
use crate::support::printed::assert_prints;
use moi::Sense;

/// What the driver says of a stationary point of the violation, `UNO_SOLUTION_INFEASIBLE_STATIONARY_POINT`.
const INFEASIBLE: &str = "solution status 3.";

/// A command that prints the folder that the wheel was installed in.
fn locate_wheel() -> Command {
    let mut command = python();
    let script = "import importlib.metadata as m; print(m.distribution('unopy').locate_file(''))";
    command.args(["-c", script]);
    command
}

fn uno_flags() -> Option<Vec<String>> {
    if !has("Uno (the Python package unopy)", &mut locate_wheel()) {
        return None;
    }
    let printed = output_of(&mut locate_wheel());
    let folder = printed.trim_end();
    let mut flags = vec![
        format!("-isystem{folder}/include/uno"),
        format!("-L{folder}/lib64"),
        format!("-Wl,-rpath,{folder}/lib64"),
        "-luno".to_owned(),
    ];
    flags.extend(link_flags());
    Some(flags)
}

fn driver() -> Option<Solver> {
    Some(Solver {
        program: c_driver("uno.c", &uno_flags()?),
        duals: Duals::Multipliers,
    })
}

#[test]
fn it_reaches_the_known_optima() {
    let Some(solver) = driver() else { return };
    solver.passes_all_cases(INFEASIBLE);
}

/// With the right Hessian, the first quadratic subproblem is the model itself.
#[test]
fn it_maximises_a_quadratic_in_one_step() {
    let Some(solver) = driver() else { return };
    let quadratic = model(
        Sense::Maximize,
        "x1*x2 + x2*x3 - x1^2 - x2^2 - x3^2",
        &[(FREE, 1.0), (FREE, 4.0), (FREE, 5.0)],
        &[((10.0, 10.0), "x1 + x2 + x3")],
    );
    let printed = solver.solves(quadratic, -10.0, &[3.0, 4.0, 3.0], &[-2.0]);
    assert!(iterations(&printed) == 1, "{printed}");
}

fn iterations(printed: &str) -> usize {
    let mut lines = printed.lines();
    let count = lines.find_map(|line| line.strip_prefix("Iterations:"));
    count.unwrap().trim().parse().unwrap()
}

/// All curvature of this model is in its row, so the wrong sign of the multiplier in the Hessian would show.
#[test]
fn the_options_file_chooses_the_method() {
    let Some(solver) = driver() else { return };
    // On the circle of radius √b, the maximum is 5 √b, whose derivative at 25 is 1/2. Without the
    // bounds, which are not active, Uno would have no use for a barrier.
    let circle = model(
        Sense::Maximize,
        "3*x1 + 4*x2",
        &[((0.0, 9.0), 4.0), (FREE, 3.0)],
        &[((25.0, 25.0), "x1^2 + x2^2")],
    );
    let path = solver.file_of(circle);
    for (preset, method) in [("filtersqp", "SQP"), ("ipopt", "interior-point")] {
        let output = solver.run_with_options(&path, "uno.opt", &format!("preset {preset}\n"));
        let printed = String::from_utf8(output.stdout).unwrap();
        let description = format!("{method} method with exact Hessian");
        assert!(printed.contains(&description), "{printed}");
        assert_prints(&printed, "x", &[3.0, 4.0], SOLVER_TOLERANCE);
        assert_prints(&printed, "duals", &[0.5], SOLVER_TOLERANCE);
        assert!(iterations(&printed) <= 8, "{printed}");
    }
    solver.fails_with_options(&path, "uno.opt", "misspelt 1\n", "refuses uno.opt");
}

#[test]
fn it_fails_where_there_is_no_optimum_to_report() {
    let Some(solver) = driver() else { return };
    let unbounded = model(Sense::Maximize, "x1", &[(FREE, 0.0)], &[]);
    solver.fails(&solver.file_of(unbounded), "optimization status 0");
    solver.fails(&project("tests/data/sets.mps"), "SOS");
    solver.fails(&project("tests/data/conditions.nl"), "complementarity");
}

#[test]
fn it_solves_without_a_hessian() {
    let Some(flags) = uno_flags() else { return };
    let source = project("c_tests/drivers/uno_without_hessian.c");
    let program = build(compiler().arg("-std=c11"), &source, &flags);
    let printed = output_of(launch(&program).arg(program.with_extension("moi")));
    // exp(x) - 2 x is least where exp(x) = 2.
    assert_prints(&printed, "x", &[2_f64.ln()], SOLVER_TOLERANCE);
}
