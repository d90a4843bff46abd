//! Builds and runs `c_tests/` and `examples_c/`. `MOI_TEST_RUNNER` names a command to run them under.

#[path = "support/c_build.rs"]
mod c_build;

use std::path::Path;

use c_build::{build, compiler, link_flags, output_of, project, under_runner};

fn run(source: &Path, arguments: &[&str]) -> String {
    let program = build(compiler().arg("-std=c11"), source, &link_flags());
    output_of(under_runner(&program).args(arguments))
}

#[test]
fn the_c_tests_pass_and_the_library_prints_nothing() {
    let files = std::fs::read_dir(project("c_tests")).unwrap().map(|entry| entry.unwrap().path());
    let sources: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "c")).collect();
    assert!(!sources.is_empty());
    for source in sources {
        assert_eq!(run(&source, &[]), "", "{}", source.display());
    }
}

#[test]
fn the_quick_start_prints_the_papers_example() {
    let printed = run(&project("examples_c/quick_start.c"), &[]);
    // sin 1 + 6, cos 1 + 2, 4 ln 2 + 1, and -sin 1 - 4.
    for line in ["f = 6.84147", "grad = (2.5403, 3)", "g = (3, 3.77259)", "jac(2,1) = 5", "hess(1,1) = -4.84147"] {
        assert!(printed.lines().any(|printed| printed == line), "{line} is not in\n{printed}");
    }
}

#[test]
fn the_file_example_evaluates_a_file() {
    let printed = run(&project("examples_c/evaluate_file.c"), &["examples_c/paper.nl"]);
    for line in ["objective    6.841470985", "Jacobian     5 2 1 1", "Hessian      -4.841470985 1 -1"] {
        assert!(printed.lines().any(|printed| printed == line), "{line} is not in\n{printed}");
    }
}
