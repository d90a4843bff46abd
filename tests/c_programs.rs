//! Builds and runs `c_tests/` and `examples_c/`. `MOI_TEST_RUNNER` names a command to run them under.

#[path = "support/c_build.rs"]
mod c_build;

use std::path::Path;
use std::process::Command;

use c_build::{compiler, library_folder, output_of, project};

fn run(source: &Path, arguments: &[&str]) -> String {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(source.file_stem().unwrap());
    let library = library_folder().display().to_string();
    let link = [&format!("-L{library}"), &format!("-Wl,-rpath,{library}"), "-lmoi", "-lm", "-pthread"];
    output_of(compiler().arg("-std=c11").arg(source).arg("-o").arg(&program).args(link));
    let runner = std::env::var("MOI_TEST_RUNNER").unwrap_or_default();
    let mut words = runner.split_whitespace().map(Path::new).chain([program.as_path()]);
    // Cargo's search path may hold a library from an earlier build.
    output_of(Command::new(words.next().unwrap()).args(words).args(arguments).env_remove("LD_LIBRARY_PATH"))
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
