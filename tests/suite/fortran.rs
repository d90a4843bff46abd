//! The Fortran module, the FORTRAN 77 entry points, and their examples.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::c_build::{launch, link_flags, output_of, project};
use crate::support::outside::{assert_solves_from_pyomo, has, has_ipopt, python};
use crate::support::printed::{assert_prints, assert_prints_the_papers_optimum};

fn program(source: &str) -> Option<PathBuf> {
    program_with(source, "")
}

/// Builds a program with one more flag, or "".
fn program_with(source: &str, flag: &str) -> Option<PathBuf> {
    has("gfortran", Command::new("gfortran").arg("--version")).then(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
            .join([source, flag].concat().replace(['/', '.', ' '], "-"));
        fs::create_dir_all(&folder).unwrap();
        let mut compiler = Command::new("gfortran");
        compiler
            .args(["-Wall", "-Wextra", "-Werror", "-fimplicit-none", "-J"])
            .arg(&folder)
            .args(flag.split_whitespace());
        if source.ends_with(".f90") {
            compiler
                .args(["-std=f2018", "-pedantic"])
                .arg(project("include/moi.f90"));
        } else {
            // GRG2 dictates the arguments of PARSH.
            compiler.args(["-std=legacy", "-Wno-unused-dummy-argument"]);
        }
        let (object, program) = (folder.join("program.o"), folder.join("program"));
        if flag == "-fno-underscoring" && source.ends_with(".f") {
            output_of(
                compiler
                    .arg(project(source))
                    .args(["-c", "-o"])
                    .arg(&object),
            );
            rename_calls(&folder);
            compiler = Command::new("gfortran");
            compiler.arg(object);
        } else {
            compiler.arg(project(source));
        }
        output_of(compiler.arg("-o").arg(&program).args(link_flags()));
        program
    })
}

/// Runs the manual's commands for `-fno-underscoring` on `program.o`.
fn rename_calls(folder: &Path) {
    let lines = include_str!("../../docs/languages.md").lines();
    let commands: Vec<_> = lines.filter(|line| line.contains("moi.symbols")).collect();
    assert_eq!(commands.len(), 2);
    let script = format!("cd \"$0\"\n{}", commands.join("\n"));
    output_of(Command::new("sh").args(["-ec", &script]).arg(folder));
}

#[test]
fn the_sparse_grg_solves_from_pyomo_with_each_flag_of_the_manual() {
    if !has("Pyomo", python().args(["-c", "import pyomo"])) {
        return;
    }
    for flag in [
        "",
        "-fdefault-integer-8 -Wno-conversion",
        "-fno-underscoring",
    ] {
        if let Some(program) = program_with("examples_c/drivers/sparse_grg.f", flag) {
            assert_solves_from_pyomo(&program);
        }
    }
}

#[test]
fn the_module_needs_no_underscores_and_refuses_long_integers() {
    if let Some(program) = program_with("c_tests/module.f90", "-fno-underscoring") {
        assert_eq!(output_of(&mut launch(&program)), "");
        let mut compiler = Command::new("gfortran");
        compiler
            .args(["-fdefault-integer-8", "-fsyntax-only", "-J"])
            .arg(program.parent().unwrap());
        let output = compiler
            .arg(project("include/moi.f90"))
            .arg(project("c_tests/module.f90"))
            .output()
            .unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            complaint.contains("passed INTEGER(8) to INTEGER(4)"),
            "{complaint}"
        );
    }
}

#[test]
fn the_fortran_tests_pass() {
    for program in [
        "c_tests/module.f90",
        "c_tests/fortran77.f",
        "c_tests/strings.f90",
        "c_tests/strings.f",
    ]
    .into_iter()
    .filter_map(program)
    {
        assert_eq!(output_of(&mut launch(program)), "");
    }
}

#[test]
fn the_module_example_solves_the_papers_example() {
    if let Some(program) = program("examples_c/drivers/module.f90").filter(|_| has_ipopt()) {
        assert_prints_the_papers_optimum(&output_of(&mut launch(program)));
    }
}

#[test]
fn gcomp_and_parsh_give_the_papers_values() {
    let Some(program) = program("examples_c/drivers/grg.f") else {
        return;
    };
    fs::write(program.with_extension("in"), "examples_c/paper.nl\n").unwrap();
    let printed =
        output_of(launch(&program).stdin(File::open(program.with_extension("in")).unwrap()));
    assert_prints(&printed, "G001", &[4.0 * 2f64.ln() + 1.0, 5.0, 2.0], 1e-9);
    assert_prints(&printed, "G002", &[3.0, 1.0, 1.0], 1e-9);
    assert_prints(
        &printed,
        "G003",
        &[1f64.sin() + 6.0, 1f64.cos() + 2.0, 3.0],
        1e-9,
    );
}
