//! The solver that comes with libmoi: when it is chosen, and that it needs nothing else and is a good guest.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::c_build::{build, compiler, launch, link_flags, output_of, project};
use crate::support::expression::assert_near;
use crate::support::outside::{bundled_solver, has_installed_ipopt};
use moi::{Ipopt, Outcome, Problem, Row, VarType};
use serde_json::Value;

const MOI: &str = env!("CARGO_BIN_EXE_moi");
const PAPERS_OPTIMUM: f64 = 0.070314790194;

/// `moi solve` on the paper's example in a folder, with no variable that names a solver.
fn solve_in(folder: &Path, program: impl AsRef<Path>, options: &[&str]) -> Command {
    let mut command = launch(program);
    command
        .args(["solve", "-q", "--json"])
        .arg(project("examples_c/paper.nl"));
    command.args(options.iter().flat_map(|option| ["-o", option]));
    for variable in ["MOI_IPOPT", "MOI_SOLVER", "CONDA_PREFIX"] {
        command.env_remove(variable);
    }
    command.current_dir(folder);
    command
}

/// The name of the solver that has found the optimum, or else the error.
fn solver_of(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr).unwrap());
    }
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_near(
        &[report["objective"].as_f64().unwrap()],
        &[PAPERS_OPTIMUM],
        1e-6,
        "the optimum",
    );
    assert_eq!(report["warnings"], serde_json::json!([]));
    Ok(report["solver"].as_str().unwrap().into())
}

/// Empty files early in the loader's path hide the system's Ipopt.
fn hide_ipopt<'a>(command: &'a mut Command, folder: &Path) -> &'a mut Command {
    for name in ["libipopt.so.3", "libipopt.so.1", "libipopt.so"] {
        fs::write(folder.join(name), "").unwrap();
    }
    command.env("LD_LIBRARY_PATH", folder)
}

#[test]
#[cfg(target_os = "linux")]
fn the_command_finds_it_in_each_kind_of_installation() {
    let Some(library) = bundled_solver() else {
        return;
    };
    for place in [
        "bin",
        "lib",
        "lib64",
        "lib/x86_64-linux-gnu",
        "lib/python3.99/site-packages/libmoi/lib",
        "libmoi/lib",
    ] {
        let prefix = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let [bin, folder] = ["bin", place].map(|folder| prefix.path().join(folder));
        for folder in [&bin, &folder] {
            fs::create_dir_all(folder).unwrap();
        }
        fs::hard_link(MOI, bin.join("moi")).unwrap();
        let mut command = solve_in(prefix.path(), bin.join("moi"), &[]);
        let error = solver_of(hide_ipopt(&mut command, prefix.path())).unwrap_err();
        assert!(
            error.contains("C++ compiler") && error.contains("apt install"),
            "{error}"
        );

        std::os::unix::fs::symlink(&library, folder.join("libmoi_solver.so")).unwrap();
        assert_eq!(
            solver_of(&mut command).unwrap(),
            "Ipopt 3.14.16 (bundled)",
            "{place}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_users_own_linear_solver_or_ipopt_wins() {
    let Some(library) = bundled_solver().filter(|_| has_installed_ipopt()) else {
        return;
    };
    let folder = tempfile::tempdir().unwrap();
    let command = |options: &[&str]| {
        let mut command = solve_in(folder.path(), MOI, options);
        command.env("MOI_SOLVER", &library);
        command
    };
    let is_bundled = |command: &mut Command| solver_of(command).unwrap().ends_with("(bundled)");
    assert!(is_bundled(&mut command(&["tol=1e-9"])));
    for option in ["solver=ipopt", "linear_solver=mumps", "mumps_pivtol=1e-4"] {
        assert!(!is_bundled(&mut command(&["tol=1e-9", option])), "{option}");
    }
    assert!(is_bundled(
        command(&["tol=1e-9", "solver=bundled"]).env("MOI_IPOPT", "missing")
    ));

    for options in [
        ["solver=bundled", "linear_solver=mumps"],
        ["linear_solver=mumps", "solver=bundled"],
    ] {
        assert!(
            solver_of(&mut command(&options))
                .unwrap_err()
                .contains("has no MUMPS")
        );
    }
    // libmoi's linear solver must not stand in for a library that is missing.
    let own_library = ["solver=bundled", "linear_solver=ma27", "hsllib=missing"];
    assert!(
        solver_of(&mut command(&own_library))
            .unwrap_err()
            .contains("options")
    );

    fs::write(
        folder.path().join("ipopt.opt"),
        "print_level 0\nlinear_solver mumps\n",
    )
    .unwrap();
    assert!(!is_bundled(&mut command(&[])));
}

#[test]
#[cfg(target_os = "linux")]
fn a_program_that_only_evaluates_loads_no_solver() {
    let Some(library) = bundled_solver() else {
        return;
    };
    let loads_solver = |subcommand: &str| {
        let mut command = Command::new(MOI);
        command.arg(subcommand).arg(project("examples_c/paper.nl"));
        let log = command
            .env("MOI_SOLVER", &library)
            .env("LD_DEBUG", "files")
            .output()
            .unwrap()
            .stderr;
        let log = String::from_utf8_lossy(&log);
        log.contains("moi_solver") || log.contains("libipopt")
    };
    assert!(!loads_solver("eval") && loads_solver("solve"));
}

/// The hanging chain: links of the length 1 between two hooks. It is large enough for the fixed order of pivots.
fn chain(links: usize) -> Problem {
    let mut problem = Problem::new();
    let mut start = Vec::new();
    for joint in 0..=links {
        let share = joint as f64 / links as f64;
        let place = [
            0.6 * joint as f64,
            -0.8 * links as f64 * share * (1.0 - share),
        ];
        let is_hook = joint == 0 || joint == links;
        for (axis, value) in ["u", "v"].into_iter().zip(place) {
            let (lower, upper) = if is_hook { (value, value) } else { (-1e3, 1e3) };
            problem
                .add_variable(&format!("{axis}{joint}"), VarType::Continuous, lower, upper)
                .unwrap();
            start.push(value);
        }
    }
    problem.set_start(&start).unwrap();
    let heights: Vec<_> = (0..=links).map(|joint| format!("v{joint}")).collect();
    problem
        .set_row(Row::Objective, &[], &heights.join(" + "))
        .unwrap();
    for (from, to) in (0..links).zip(1..) {
        problem
            .add_relation(
                "",
                &format!("(u{to} - u{from})^2 + (v{to} - v{from})^2 = 1"),
            )
            .unwrap();
    }
    problem
}

fn bundled(options: &[(&str, &str)]) -> Option<Ipopt> {
    bundled_solver()?;
    let mut ipopt = Ipopt::default();
    for (name, value) in [("solver", "bundled")].iter().chain(options) {
        ipopt.set_option(name, value).unwrap();
    }
    Some(ipopt)
}

/// Each joint has the same weight, so the links' slopes rise in equal steps.
#[track_caller]
fn assert_hangs(x: &[f64], tolerance: f64) {
    let slope = |link: usize| (x[2 * link + 3] - x[2 * link + 1]) / (x[2 * link + 2] - x[2 * link]);
    let steps: Vec<_> = (1..x.len() / 2 - 1)
        .map(|link| slope(link) - slope(link - 1))
        .collect();
    assert!(steps[0] > 0.0);
    assert_near(
        &steps,
        &vec![steps[0]; steps.len()],
        tolerance,
        "the steps of the slope",
    );
}

#[test]
fn its_results_are_the_same_to_the_bit_after_other_solves_and_on_other_threads() {
    let Some(ipopt) = bundled(&[]) else { return };
    let solve = |links| ipopt.solve(&mut chain(links), |_| true).unwrap().x;
    assert_eq!(solve(8), solve(8));
    let first = solve(40);
    assert_hangs(&first, 1e-6);
    std::thread::scope(|scope| {
        for links in [20, 40, 41, 60] {
            let first = &first;
            scope.spawn(move || {
                assert_hangs(&solve(links), 1e-6);
                assert_eq!(&solve(40), first);
            });
        }
    });
    let nested = ipopt.solve(&mut chain(40), |state| {
        state.number > 3 || solve(20).len() == 42
    });
    assert_eq!(nested.unwrap().x, first);
}

/// These are all that use its routines for dense matrices.
#[test]
fn it_has_the_quasi_newton_methods() {
    for (update, solver) in [
        ("bfgs", "sherman-morrison"),
        ("sr1", "sherman-morrison"),
        ("bfgs", "extended"),
    ] {
        let options = [
            ("hessian_approximation", "limited-memory"),
            ("limited_memory_update_type", update),
            ("limited_memory_aug_solver", solver),
            ("extra_rounds", "no"),
        ];
        let Some(ipopt) = bundled(&options) else {
            return;
        };
        let found = ipopt.solve(&mut chain(12), |_| true).unwrap();
        let is_solved = matches!(found.outcome, Outcome::Optimal | Outcome::Acceptable);
        assert!(is_solved, "{update}, {solver}: {}", found.message);
        assert_hangs(&found.x, 1e-5);
    }
}

#[test]
fn it_serves_each_treatment_of_fixed_variables() {
    for treatment in ["make_parameter", "make_constraint", "relax_bounds"] {
        let Some(ipopt) = bundled(&[
            ("fixed_variable_treatment", treatment),
            ("extra_rounds", "no"),
        ]) else {
            return;
        };
        let found = ipopt.solve(&mut chain(30), |_| true).unwrap();
        assert_eq!(
            found.outcome,
            Outcome::Optimal,
            "{treatment}: {}",
            found.message
        );
        // The last treatment lets the hooks move a little.
        assert_hangs(&found.x, 1e-5);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn no_solver_prints_or_leaks_or_leaves_threads_and_handlers() {
    let program: PathBuf = build(
        compiler().arg("-std=gnu11"),
        &project("c_tests/ipopt/guest.c"),
        &link_flags(),
    );
    let present = [
        ("bundled", bundled_solver().is_some()),
        ("ipopt", has_installed_ipopt()),
    ];
    for (solver, _) in present.into_iter().filter(|solver| solver.1) {
        // The allocator counts its cache of freed blocks as in use.
        let mut guest = launch(&program);
        guest.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");
        assert_eq!(output_of(guest.arg(solver)), "", "{solver}");
    }
}
