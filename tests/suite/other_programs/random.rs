//! Random models from `tests/solvers/`. This builds them in Rust; that folder does so in C and Python, and solves them.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::Path;

use moi::{ErrorKind, Problem, Sense, VarType};
use serde_json::Value;

use super::has_solvers;
use crate::support::c_build::{library_folder, output_of, project};
use crate::support::outside::python;
use crate::support::round_trip::scratch;

const COUNT: &str = "60";

const TYPES: [VarType; 5] = [
    VarType::Continuous,
    VarType::Integer,
    VarType::Binary,
    VarType::SemiContinuous,
    VarType::SemiInteger,
];

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn index(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

fn bounds(item: &Value) -> [f64; 2] {
    ["lower", "upper"].map(|side| item[side].as_f64().unwrap())
}

fn function(row: &Value) -> (Vec<(usize, f64)>, &str) {
    let entries = list(&row["function"]["linear"]).iter();
    let linear = entries.map(|entry| (index(&entry[0]), entry[1].as_f64().unwrap()));
    (linear.collect(), row["infix"].as_str().unwrap())
}

fn build(model: &Value) -> moi::Result<Problem> {
    let mut problem = Problem::new();
    for (number, variable) in list(&model["variables"]).iter().enumerate() {
        let [lower, upper] = bounds(variable);
        let kind = TYPES[index(&variable["kind"])];
        problem.add_variable(&format!("x{number}"), kind, lower, upper)?;
    }
    for row in list(&model["constraints"]) {
        let [lower, upper] = bounds(row);
        let (linear, infix) = function(row);
        problem.add_row("", lower, upper, &linear, infix)?;
    }
    for row in list(&model["objectives"]) {
        let sense = if row["maximize"] == true {
            Sense::Maximize
        } else {
            Sense::Minimize
        };
        let (linear, infix) = function(row);
        problem.add_objective("", sense, &linear, infix)?;
    }
    problem.select_objective(index(&model["in_use"]))?;
    Ok(problem)
}

/// Lays out the Python package as its wheel would, but with the library of this build.
fn copy_package(folder: &Path) {
    let package = folder.join("libmoi");
    fs::create_dir_all(package.join("lib")).unwrap();
    for entry in fs::read_dir(project("python/libmoi")).unwrap() {
        let path = entry.unwrap().path();
        if path.is_file() {
            fs::copy(&path, package.join(path.file_name().unwrap())).unwrap();
        }
    }
    let library = library_folder().join(format!("{DLL_PREFIX}moi{DLL_SUFFIX}"));
    fs::copy(library, package.join("lib/libmoi.so.0")).unwrap();
}

#[test]
fn highs_and_scip_find_the_optima_of_models_from_every_interface() {
    if !has_solvers() {
        return;
    }
    let folder = scratch("folder");
    // A file of an earlier run must not stand in for one that is missing.
    let _ = fs::remove_dir_all(&folder);
    copy_package(&folder);
    let models = output_of(python().args(["-B", "tests/solvers/models.py", COUNT]));
    let models: Value = serde_json::from_str(&models).unwrap();
    for (seed, model) in list(&models).iter().enumerate() {
        let mut problem = build(model).unwrap();
        for extension in ["mps", "osil", "nl"] {
            // The script knows which files must be there.
            if let Err(error) = problem.write_file(folder.join(format!("{seed}-rust.{extension}")))
            {
                assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
            }
        }
    }
    let mut check = python();
    check.args(["-B", "tests/solvers/check.py", COUNT]);
    output_of(check.arg(&folder).env("PYTHONPATH", &folder));
}
