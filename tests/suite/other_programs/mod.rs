//! Files that other programs write must mean the same here, and ours the same there.

mod random;
mod reading;
mod writing;

use moi::Problem;

use crate::support::c_build::project;
use crate::support::outside::{has, python};
use crate::support::round_trip::read;

fn text_of(name: &str) -> String {
    std::fs::read_to_string(project("tests/data/outside").join(name)).unwrap()
}

fn model_of(name: &str) -> Problem {
    read(text_of(name)).unwrap()
}

fn has_solvers() -> bool {
    let imports = ["-c", "import highspy, pyscipopt, scipy"];
    has("highspy, pyscipopt and scipy", python().args(imports))
}

/// There must be just one warning for each text.
#[track_caller]
fn assert_warnings(problem: &Problem, texts: &[&str]) {
    let warnings = problem.warnings();
    let mut pairs = warnings.iter().zip(texts);
    let is_right = warnings.len() == texts.len() && pairs.all(|(found, text)| found.contains(text));
    assert!(is_right, "{warnings:?} are not {texts:?}");
}
