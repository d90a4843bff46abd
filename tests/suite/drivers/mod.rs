//! Builds and runs `examples_c/drivers/` and the test of `moi.hpp`. `MOI_CONOPT` names CONOPT's library.

mod bonmin;
mod cases;
mod conopt;
mod uno;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::c_build::{
    build, compiler, cpp_compiler, launch, library_folder, link_flags, output_of, project,
    under_runner,
};
use crate::support::outside::{has, has_ipopt};
use crate::support::printed;
use crate::support::printed::assert_prints;
use cases::{Duals, FREE, INFINITY, SOLVER_TOLERANCE, Solver, model};
use moi::Sense;

fn has_cpp() -> bool {
    has("a C++ compiler", cpp_compiler().arg("--version"))
}

/// The flags for libmoi and an outside library, whose headers are exempt from warnings.
fn flags_with(package: &str) -> Option<Vec<String>> {
    let pkg_config = || Command::new("pkg-config");
    has(
        &format!("pkg-config and {package}'s headers"),
        pkg_config().args(["--exists", package]),
    )
    .then(|| {
        // Debian's ipopt.pc also lists LAPACK and BLAS, which its package does not bring along.
        let listed = output_of(pkg_config().args(["--cflags", "--libs-only-L", package]));
        let flags = listed
            .split_whitespace()
            .map(|flag| match flag.strip_prefix("-I") {
                Some(folder) => format!("-isystem{folder}"),
                None => flag.to_owned(),
            });
        flags
            .chain([format!("-l{package}")])
            .chain(link_flags())
            .collect()
    })
}

fn c_driver(name: &str, flags: &[String]) -> PathBuf {
    build(
        compiler().arg("-std=c11"),
        &project("examples_c/drivers").join(name),
        flags,
    )
}

#[test]
fn ipopt_solves_through_its_c_interface() {
    let Some(flags) = flags_with("ipopt") else {
        return;
    };
    let solver = Solver {
        program: c_driver("ipopt.c", &flags),
        duals: Duals::Multipliers,
    };
    solver.passes_all_cases("status 2.");
    solver.solves_a_quadratic_in_one_step();
}

#[test]
fn ipopt_solves_through_a_tnlp() {
    let Some(flags) = flags_with("ipopt").filter(|_| has_cpp()) else {
        return;
    };
    let program = build(
        cpp_compiler().arg("-std=c++11"),
        &project("examples_c/drivers/tnlp.cpp"),
        &flags,
    );
    let solver = Solver {
        program,
        duals: Duals::Multipliers,
    };
    solver.passes_all_cases("status 2.");
    solver.solves_a_quadratic_in_one_step();
}

#[test]
fn slsqp_solves_with_the_dense_jacobian() {
    let Some(flags) = flags_with("nlopt") else {
        return;
    };
    Solver {
        program: c_driver("nlopt.c", &flags),
        duals: Duals::None,
    }
    .passes_all_cases("SLSQP");
}

fn solve_complementarity(model: &Path) -> String {
    let program = c_driver("complementarity.c", &link_flags());
    output_of(launch(program).arg(model))
}

#[test]
fn the_relaxation_solves_pairs_with_each_kind_of_bound() {
    if !has_ipopt() {
        return;
    }
    let mut problem = moi::Problem::new();
    let bounds = [(0.0, INFINITY), (-INFINITY, -2.0), (-1.0, 1.0), FREE];
    for (lower, upper) in bounds {
        let kind = moi::VarType::Continuous;
        problem.add_variable("", kind, lower, upper).unwrap();
    }
    for row in ["#0 - 3", "#1 + 1", "#2 + #0", "#3^3 + #3 - 10"] {
        problem
            .add_constraint("", -INFINITY, INFINITY, &[], row)
            .unwrap();
    }
    problem.set_complements(&[0, 1, 2, 3].map(Some)).unwrap();
    let path = crate::support::round_trip::scratch("moi");
    problem.write_file(&path).unwrap();
    let printed = solve_complementarity(&path);
    assert_prints(&printed, "x", &[3.0, -2.0, -1.0, 2.0], 1e-6);
}

#[test]
#[ignore = "needs MOI_PUBLIC_MODELS"]
fn the_relaxation_solves_josephys_problem() {
    let models = std::env::var_os("MOI_PUBLIC_MODELS").expect("MOI_PUBLIC_MODELS");
    let printed = solve_complementarity(&Path::new(&models).join("special/josephy.nl"));
    assert_prints(&printed, "x", &[6_f64.sqrt() / 2.0, 0.0, 0.0, 0.5], 1e-6);
}

/// Open MPI on shared memory and the loopback interface alone, as any user and with any number of cores.
fn mpirun(ranks: usize, program: &Path) -> Command {
    let mut command = launch("mpirun");
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        "--timeout",
        "120",
    ]);
    command.args([
        "--host",
        &format!("localhost:{ranks}"),
        "-n",
        &ranks.to_string(),
    ]);
    for (name, value) in [
        ("plm", "isolated"),
        ("oob_tcp_if_include", "lo"),
        ("pml", "ob1"),
        ("btl", "self,vader"),
        // Containers forbid reading another process's memory.
        ("btl_vader_single_copy_mechanism", "none"),
    ] {
        command.args(["--mca", name, value]);
    }
    // Otherwise hwloc looks for X displays.
    command.env("HWLOC_COMPONENTS", "-gl").arg(program);
    command
}

#[test]
fn mpi_ranks_give_the_values_of_one_process() {
    let has_mpi = has(
        "Open MPI's headers",
        Command::new("mpicc").arg("--showme:version"),
    ) && has("Open MPI's mpirun", Command::new("mpirun").arg("--version"));
    if !has_mpi || !has_ipopt() {
        return;
    }
    let flags = output_of(Command::new("mpicc").arg("--showme:compile"))
        .replace("-I/", "-isystem/")
        + " "
        + &output_of(Command::new("mpicc").arg("--showme:link"));
    let program = c_driver(
        "mpi.c",
        &flags
            .split_whitespace()
            .map(String::from)
            .chain(link_flags())
            .collect::<Vec<_>>(),
    );

    // Each variable has a well at -5 and one at -32: the derivatives are 12 x1 (x1 + 1) (x1 - 2) and
    // 12 x2 (x2 - 1) (x2 + 2). No row is active at any of the four minima.
    let wells = "3*x1^4 - 4*x1^3 - 12*x1^2 + 3*x2^4 + 4*x2^3 - 12*x2^2";
    let (x1, x2) = (-0.75_f64, 1.25_f64);
    let rows = [
        "x1^2 + x2^2",
        "x1 - 2*x2",
        "exp(x1)*x2",
        "sin(x1*x2)",
        "log(10 + x1 + x2)",
    ];
    let g = [
        x1 * x1 + x2 * x2,
        x1 - 2.0 * x2,
        x1.exp() * x2,
        (x1 * x2).sin(),
        (10.0 + x1 + x2).ln(),
    ];
    let (variables, path) = (
        [((-3.0, 3.0), x1), ((-3.0, 3.0), x2)],
        program.with_extension("osil"),
    );

    for (sense, sign) in [(Sense::Minimize, 1.0), (Sense::Maximize, -1.0)] {
        let rows = rows.map(|row| ((-100.0, 100.0), row));
        model(sense, &format!("{sign}*({wells})"), &variables, &rows)
            .write_file(&path)
            .unwrap();
        let [alone, shared] = [1, 2].map(|ranks| output_of(mpirun(ranks, &program).arg(&path)));
        let (split, results) = shared.split_once('\n').unwrap();
        assert_eq!(alone, format!("rows of each rank = 5\n{results}"));
        assert!(
            (1..5).any(|first| split == format!("rows of each rank = {first} {}", 5 - first)),
            "{split}"
        );

        assert_prints(results, "g", &g, 1e-13);
        assert_prints(results, "f", &[sign * -64.0], SOLVER_TOLERANCE);
        assert_prints(results, "x", &[2.0, -2.0], SOLVER_TOLERANCE);
        let optima = results
            .lines()
            .find_map(|line| line.strip_prefix("optima ="))
            .unwrap()
            .split_whitespace();
        let optima: Vec<_> = optima
            .map(|word| sign * word.parse::<f64>().unwrap())
            .collect();
        let counts = [-64.0, -37.0, -10.0].map(|minimum| {
            optima
                .iter()
                .filter(|&found| (found - minimum).abs() <= SOLVER_TOLERANCE)
                .count()
        });
        assert!(
            counts.iter().sum::<usize>() == 16 && counts[0] < 16,
            "{results}"
        );
    }

    // The other rank is waiting for the model by then.
    let output = mpirun(2, &program).arg("missing.nl").output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && complaint.contains("missing.nl"),
        "{}: {complaint}",
        output.status
    );
}

#[test]
fn dlopen_and_dlsym_are_enough() {
    let program = c_driver("dlopen.c", &["-ldl".into()]);
    let printed = output_of(
        under_runner(&program).arg(library_folder().join(format!("{DLL_PREFIX}moi{DLL_SUFFIX}"))),
    );
    assert_prints(&printed, "f", &[1f64.sin() + 6.0], 1e-13);
    assert_prints(&printed, "grad", &[1f64.cos() + 2.0, 3.0], 1e-13);
    assert_prints(&printed, "g", &[3.0, 4.0 * 2f64.ln() + 1.0], 1e-13);
    assert_prints(&printed, "jac by columns", &[1.0, 5.0, 1.0, 2.0], 1e-13);
}

#[test]
fn threads_evaluate_on_their_clones() {
    let printed =
        output_of(under_runner(&c_driver("threads.c", &link_flags())).arg("examples_c/paper.nl"));
    for thread in 0..4 {
        let shifts = (0..1024).map(|k| f64::from(thread - 2) + f64::from(k) / 1024.0);
        let inside: Vec<_> = shifts
            .map(|shift| (1.0 + shift, 2.0 + shift))
            .filter(|(x1, x2)| x1 * x2 > 0.0)
            .collect();
        let sum = inside
            .iter()
            .map(|(x1, x2)| x1.sin() + x1 * x2 + 2.0 * x2)
            .sum();
        assert_prints(&printed, &format!("sum {thread}"), &[sum], 1e-9);
        assert_prints(
            &printed,
            &format!("failures {thread}"),
            &[(1024 - inside.len()) as f64],
            0.0,
        );
    }
}

#[test]
fn the_cpp_wrapper_passes_its_test() {
    if has_cpp() {
        let program = build(
            cpp_compiler().arg("-std=c++11"),
            &project("c_tests/wrapper.cpp"),
            &link_flags(),
        );
        assert_eq!(
            output_of(under_runner(&program).arg(program.with_extension("osil"))),
            ""
        );
    }
}

#[test]
fn the_cpp_wrapper_solves() {
    if has_cpp() && has_ipopt() {
        let program = build(
            cpp_compiler().arg("-std=c++11"),
            &project("c_tests/ipopt/wrapper_solves.cpp"),
            &link_flags(),
        );
        printed::assert_prints_the_papers_optimum(&output_of(&mut launch(program)));
    }
}

#[test]
fn the_headers_compile_as_cpp() {
    if !has_cpp() {
        return;
    }
    for (header, standard) in [
        ("moi.h", "98"),
        ("moi.h", "17"),
        ("moi.hpp", "11"),
        ("moi.hpp", "20"),
    ] {
        let flags = [
            &format!("-std=c++{standard}"),
            "-Wshadow",
            "-fsyntax-only",
            "-xc++",
        ];
        output_of(
            cpp_compiler()
                .args(flags)
                .arg(project("include").join(header)),
        );
    }
}
