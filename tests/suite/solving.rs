//! Solving with Ipopt: from C, from the command line, and through the AMPL protocol.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::c_build::{build, compiler, launch, link_flags, output_of, project};
use crate::support::expression::{assert_near, c, problem};
use crate::support::outside::{has, has_installed_ipopt, has_ipopt, python};
use crate::support::printed::{assert_prints, assert_prints_the_papers_optimum};
use moi::{Ipopt, Outcome, Problem, Row, Solution};
use serde_json::Value;

const MOI: &str = env!("CARGO_BIN_EXE_moi");
const PAPER: &str = "examples_c/paper.nl";

fn run_c(source: &str) -> String {
    output_of(&mut launch(build(
        compiler().arg("-std=c11"),
        &project(source),
        &link_flags(),
    )))
}

/// The exit status, standard output and standard error.
fn run(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn the_c_programs_solve_and_nothing_else_is_printed() {
    if has_ipopt() {
        assert_eq!(
            run_c("c_tests/ipopt/solve.c") + &run_c("c_tests/ipopt/cape.c"),
            ""
        );
        assert_prints_the_papers_optimum(&run_c("examples_c/drivers/cape.c"));
        let solve = build(
            compiler().arg("-std=c11"),
            &project("examples_c/drivers/solve.c"),
            &link_flags(),
        );
        assert_prints(
            &output_of(launch(solve).arg(PAPER)),
            "duals",
            &[0.2181520195, -1.0610144726],
            1e-6,
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_named_library_that_fails_gets_its_cause_and_no_advice() {
    for (library, cause) in [
        ("no/such/library", "No such file"),
        ("./README.md", "invalid ELF header"),
        ("libm.so.6", "CreateIpoptProblem"),
    ] {
        let mut solve = Command::new(MOI);
        solve.args(["solve", PAPER]).env("LC_ALL", "C");
        let (status, _, error) = run(solve.env("MOI_IPOPT", library));
        assert_eq!(status, 1);
        for part in ["MOI_IPOPT", library, cause] {
            assert!(error.contains(part), "{error}");
        }
        assert!(!error.contains("install"), "{error}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn ipopt_is_found_in_the_active_conda_environment() {
    if !has_installed_ipopt() {
        return;
    }
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let line = maps.lines().find(|line| line.contains("/libipopt.so"));
    let line = line.unwrap();
    let library = Path::new(&line[line.find('/').unwrap()..]);

    // Empty files early in the loader's path hide the system's Ipopt.
    let folder = tempfile::tempdir().unwrap();
    let prefix = folder.path();
    for name in ["libipopt.so.3", "libipopt.so.1", "libipopt.so"] {
        fs::write(prefix.join(name), "").unwrap();
    }
    let mut solve = Command::new(MOI);
    solve.args(["solve", PAPER]).env_remove("MOI_IPOPT");
    solve.env("MOI_SOLVER", "missing");
    solve.env("LD_LIBRARY_PATH", prefix);
    solve.env("CONDA_PREFIX", prefix);
    let (status, _, error) = run(&mut solve);
    assert!(status == 1 && error.contains("cannot be loaded"), "{error}");
    for advice in ["apt install", "brew install", "conda install", "Windows"] {
        assert!(error.contains(advice), "{error}");
    }

    std::os::unix::fs::symlink(library.parent().unwrap(), prefix.join("lib")).unwrap();
    let (status, output, error) = run(&mut solve);
    assert!(status == 0 && output.contains("optimal"), "{error}");
}

#[test]
fn the_command_shows_iterations_and_the_solution() {
    if !has_ipopt() {
        return;
    }
    let (status, output, log) = run(Command::new(MOI).args(["solve", PAPER, "--json"]));
    let report: Value = serde_json::from_str(&output).unwrap();
    assert!(status == 0 && report["status"] == "optimal");
    assert_eq!(
        log.lines().count() as u64,
        report["iterations"].as_u64().unwrap() + 3
    );
    let [x, duals] = [&report["x"], &report["duals"]];
    let text = format!(
        "objective = {}\nx = {} {}\nduals = {} {}",
        report["objective"], x[0], x[1], duals[1], duals[0]
    );
    assert_prints_the_papers_optimum(&text);

    let (status, output, log) =
        run(Command::new(MOI).args(["solve", PAPER, "-q", "-o", "max_iter=1"]));
    assert!(
        status == 1 && output.starts_with("status      limit") && log.lines().count() == 1,
        "{output}{log}"
    );
    let (status, _, log) = run(Command::new(MOI).args(["solve", "tests/data/features.mps"]));
    assert!(status == 1 && log.contains("relax"), "{log}");
    assert!(
        run(Command::new(MOI).args(["solve", "--relax", "tests/data/features.mps"]))
            .1
            .starts_with("status")
    );
}

#[test]
#[cfg(unix)]
fn what_ipopt_prints_stays_out_of_the_json() {
    if has_ipopt() {
        let (_, output, log) =
            run(Command::new(MOI).args(["solve", PAPER, "--json", "-o", "print_level=5"]));
        assert!(
            serde_json::from_str::<Value>(&output).unwrap()["status"] == "optimal"
                && log.contains("EXIT")
        );
    }
}

#[test]
fn special_ordered_sets_give_a_warning_and_need_the_relaxation() {
    let mut problem = Problem::new();
    let with_sets =
        fs::read_to_string(PAPER).unwrap() + "S0 2 sosno\n0 1\n1 1\nS4 2 ref\n0 1\n1 2\n";
    problem.read_bytes(with_sets.as_bytes()).unwrap();
    assert!(problem.warnings()[0].contains("SOS") && problem.check_continuous().is_err());
    if has_ipopt() {
        let mut ipopt = Ipopt::load().unwrap();
        assert!(
            ipopt
                .solve(&mut problem, |_| true)
                .unwrap_err()
                .to_string()
                .contains("SOS")
        );
        ipopt.set_option("relax_integers", "yes").unwrap();
        assert!(
            (ipopt.solve(&mut problem, |_| true).unwrap().objective - 0.070314790194).abs() < 1e-6
        );
    }
}

#[test]
fn the_ampl_protocol_takes_options_from_both_places() {
    if !has_ipopt() {
        return;
    }
    let stub = Path::new(env!("CARGO_TARGET_TMPDIR")).join("stub.v2");
    fs::copy(PAPER, stub.with_extension("v2.nl")).unwrap();
    let solve = |options: &str, arguments: &[&str]| {
        output_of(
            Command::new(MOI)
                .arg(&stub)
                .arg("-AMPL")
                .args(arguments)
                .env("moi_options", options),
        );
        fs::read_to_string(stub.with_extension("v2.sol")).unwrap()
    };
    let limited = "tol 1e-9 mu_strategy=\"adaptive\"  max_iter = 1";
    assert!(solve(limited, &[]).contains("\nobjno 0 400\n"));
    assert!(
        solve(
            "maxit=1 outlev=0 halt_on_ampl_error=yes relax_integers=True",
            &[]
        )
        .contains("\nobjno 0 400\n")
    );
    fs::write(
        stub.with_extension("v2.nl"),
        fs::read_to_string(PAPER).unwrap() + "S6 1 scaling_factor\n0 0.125\n",
    )
    .unwrap();
    let log = output_of(Command::new(MOI).arg(&stub).args([
        "-AMPL",
        "nlp_scaling_method=user-scaling",
        "print_level=7",
    ]));
    assert!(log.contains("objective scaling factor = 0.125"));
    assert!(
        run(Command::new(MOI).arg(&stub).args(["-AMPL", "objno=2"]))
            .2
            .contains("objno is 2, but must be from 0 to 1")
    );
    let solved = solve(limited, &["max_iter=100", "objno=1"]);
    assert!(
        solved.contains("\n\nOptions\n3\n1\n1\n0\n2\n2\n2\n2\n0.21815")
            && solved.contains("\nobjno 0 0\n"),
        "{solved}"
    );
}

#[test]
fn pyomo_reads_back_values_and_duals() {
    if has("Pyomo", python().args(["-c", "import pyomo"])) && has_ipopt() {
        let printed = output_of(python().args(["tests/pyomo_model.py", MOI]));
        assert_prints_the_papers_optimum(&printed);
        assert_prints(&printed, "cost", &[3.0], 1e-6);
        assert_prints(&printed, "bound dual", &[3.0], 1e-6);
    }
}

#[test]
fn threads_solve_at_once_and_a_panic_in_the_callback_reaches_the_caller() {
    if !has_ipopt() {
        return;
    }
    let (ipopt, mut problem) = (Ipopt::load().unwrap(), Problem::new());
    problem.read_file(PAPER).unwrap();
    let solve = |proceed: fn(&moi::Iteration) -> bool| {
        let (ipopt, mut problem) = (ipopt.clone(), problem.clone());
        std::thread::spawn(move || {
            (0..5)
                .map(|_| ipopt.solve(&mut problem, proceed).unwrap().objective)
                .collect()
        })
    };
    let (panicking, threads) = (
        solve(|_| panic!("in the callback")),
        [(); 4].map(|()| solve(|_| true)),
    );
    assert_eq!(
        panicking.join().unwrap_err().downcast_ref(),
        Some(&"in the callback")
    );
    let objectives: Vec<Vec<f64>> = threads
        .into_iter()
        .map(|thread| thread.join().unwrap())
        .collect();
    assert!(
        objectives
            .concat()
            .iter()
            .all(|objective| (objective - 0.070314790194).abs() < 1e-6)
    );
}

/// Solves from the start 1, with free variables but for those given, and with each constraint at most 0.
fn solved(variables: usize, fixed: &[(usize, f64)], rows: &[&str]) -> Solution {
    let constraints = rows.len() - 1;
    let mut model = problem(variables, &c(0.0), &vec![c(0.0); constraints]);
    model.set_row(Row::Objective, &[], rows[0]).unwrap();
    for (index, text) in rows[1..].iter().enumerate() {
        model.set_row(Row::Constraint(index), &[], text).unwrap();
    }
    let mut lower = vec![f64::NEG_INFINITY; variables];
    let mut upper = vec![f64::INFINITY; variables];
    for &(index, value) in fixed {
        lower[index] = value;
        upper[index] = value;
    }
    model.set_variable_bounds(&lower, &upper).unwrap();
    let unbounded = vec![f64::NEG_INFINITY; constraints];
    model
        .set_constraint_bounds(&unbounded, &vec![0.0; constraints])
        .unwrap();
    model.set_start(&vec![1.0; variables]).unwrap();
    Ipopt::load().unwrap().solve(&mut model, |_| true).unwrap()
}

#[test]
fn a_switch_that_overflows_on_the_way_is_solved() {
    if has_ipopt() {
        let solution = solved(1, &[], &["(x0 - 2)^2 + 3/(1 + exp(-50*(x0 - 20)))"]);
        assert_eq!(solution.outcome, Outcome::Optimal);
        assert_near(&solution.x, &[2.0], 1e-7, "x");
    }
}

#[test]
fn a_fixed_variable_needs_no_derivatives() {
    if !has_ipopt() {
        return;
    }
    // The gradient fails in the first two, and only the Hessian in the last, where the reduced cost exists.
    for (term, has_cost) in [
        ("x0^0.6", false),
        ("sqrt(x0/x1)", false),
        ("x1*x0^1.5", true),
    ] {
        let objective = format!("(x1 - 2)^2 + 3*x0 + {term}");
        let solution = solved(2, &[(0, 0.0)], &[&objective]);
        assert_eq!(solution.outcome, Outcome::Optimal, "{term}");
        assert_near(&solution.x, &[0.0, 2.0], 1e-7, term);
        let cost = Some(solution.reduced_costs[0]).filter(|cost| !cost.is_nan());
        assert_eq!(cost, has_cost.then_some(3.0), "{term}");
    }

    // The free variables are not the first, and one fixed variable has a reduced cost although the other has none.
    let rows = [
        "(x1 - 3)^2 + (x3 - 3)^2 + x2*x1 + x2*x3",
        "x1*x3 - 4 + x1*sqrt(x0)",
        "x3 - 10*x2",
    ];
    let solution = solved(4, &[(0, 0.0), (2, 1.0)], &rows);
    assert_eq!(solution.outcome, Outcome::Optimal);
    assert_near(&solution.x, &[0.0, 2.0, 1.0, 2.0], 1e-6, "x");
    assert_near(&solution.duals, &[-0.5, 0.0], 1e-6, "the duals");
    assert!(solution.reduced_costs[0].is_nan());
    assert_near(
        &solution.reduced_costs[1..],
        &[0.0, 4.0, 0.0],
        1e-6,
        "the reduced costs",
    );
}

#[test]
fn a_free_variable_still_needs_its_derivatives() {
    if has_ipopt() {
        let solution = solved(2, &[(0, 0.0)], &["x0 + sqrt(x1 - 1)"]);
        assert_eq!(solution.outcome, Outcome::Failed);
        assert!(solution.message.contains("SQRT"), "{}", solution.message);
    }
}

/// Published optima: PGLib-OPF's baseline, and COPS's.
#[test]
#[ignore = "needs public models in MOI_PUBLIC_MODELS"]
fn public_models_reach_their_known_optima() {
    let folder = Path::new(&std::env::var_os("MOI_PUBLIC_MODELS").unwrap()).join("speed");
    let optima = [
        ("pglib_opf_case118_ieee", 97213.6, 0.05),
        ("pglib_opf_case1354_pegase", 1.25884e6, 5.0),
        ("rocket", 1.01282, 5e-6),
    ];
    for (name, optimum, half_digit) in optima {
        let output = output_of(
            Command::new(MOI)
                .args(["solve", "-q", "--json"])
                .arg(folder.join(format!("{name}.nl"))),
        );
        let objective = serde_json::from_str::<Value>(&output).unwrap()["objective"]
            .as_f64()
            .unwrap();
        assert!(
            (objective - optimum).abs() <= half_digit,
            "{name}: {objective}"
        );
    }
}
