//! Builds and runs `c_tests/` and `examples_c/`. `MOI_TEST_RUNNER` names a command to run them under.

use std::path::Path;

use crate::support::c_build::{build, compiler, link_flags, output_of, project, under_runner};
use crate::support::outside::{assert_solves_from_pyomo, has, python};
use crate::support::printed::assert_prints;

fn run(source: &Path, arguments: &[&str]) -> String {
    let program = build(compiler().arg("-std=c11"), source, &link_flags());
    let mut command = under_runner(&program);
    // Ipopt's own allocations are not for a memory checker to judge here.
    if std::env::var_os("MOI_TEST_RUNNER").is_some() {
        command.env("MOI_IPOPT", "none");
    }
    output_of(command.args(arguments))
}

#[test]
fn the_c_tests_pass_and_the_library_prints_nothing() {
    let files = std::fs::read_dir(project("c_tests"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let sources: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|extension| extension == "c"))
        .collect();
    assert!(!sources.is_empty());
    for source in sources {
        assert_eq!(run(&source, &[]), "", "{}", source.display());
    }
}

#[test]
fn the_quick_start_prints_the_papers_example() {
    let printed = run(&project("examples_c/quick_start.c"), &[]);
    // sin 1 + 6, cos 1 + 2, 4 ln 2 + 1, and -sin 1 - 4.
    for line in [
        "f = 6.84147",
        "grad = (2.5403, 3)",
        "g = (3, 3.77259)",
        "jac(2,1) = 5",
        "hess(1,1) = -4.84147",
    ] {
        assert!(
            printed.lines().any(|printed| printed == line),
            "{line} is not in\n{printed}"
        );
    }
}

#[test]
fn the_file_example_evaluates_a_file() {
    let printed = run(
        &project("examples_c/evaluate_file.c"),
        &["examples_c/paper.nl"],
    );
    for line in [
        "objective    6.841470985",
        "Jacobian     5 2 1 1",
        "Hessian      -4.841470985 1 -1",
    ] {
        assert!(
            printed.lines().any(|printed| printed == line),
            "{line} is not in\n{printed}"
        );
    }
}

#[test]
fn the_tutorials_solver_solves_from_pyomo() {
    if has("Pyomo", python().args(["-c", "import pyomo"])) {
        let source = project("examples_c/tutorial.c");
        assert_solves_from_pyomo(&build(compiler().arg("-std=c11"), &source, &link_flags()));
    }
}

#[track_caller]
fn assert_proves(printed: &str, minimum: f64) {
    let bound = |name| {
        printed
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    let (lower, upper) = (bound("lower = "), bound("upper = "));
    assert!(
        lower <= minimum && minimum <= upper && upper - lower <= 1e-6,
        "{minimum} is not proved by\n{printed}"
    );
}

#[test]
fn branch_and_bound_proves_global_minima() {
    let program = build(
        compiler().arg("-std=c11"),
        &project("examples_c/branch_and_bound.c"),
        &link_flags(),
    );
    // By Newton's method on the camel function's gradient, in 40 digits.
    assert_proves(
        &output_of(&mut under_runner(&program)),
        -1.031_628_453_489_877_4,
    );

    // Samples would miss this well, which is 2e-4 wide, and settle for the 0 at the origin.
    let printed = output_of(
        under_runner(&program).arg("min(x^2 + y^2, 10000*(abs(x - 2) + abs(y + 1)) - 1)"),
    );
    assert_proves(&printed, -1.0);
    assert_prints(&printed, "point", &[2.0, -1.0], 1e-10);
    // The minimum is in a corner, where the gradient is not 0.
    assert_proves(&output_of(under_runner(&program).arg("x*y + x")), -9.0);

    for (formula, reason) in [
        ("log(x)", "no value"),
        ("sin(x*y)^2 + cos(x*y)^2", "far apart"),
    ] {
        let output = under_runner(&program).arg(formula).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && complaint.contains(reason),
            "{}: {complaint}",
            output.status
        );
    }
}
