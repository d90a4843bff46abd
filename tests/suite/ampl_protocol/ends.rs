//! How solves end. The codes and the words are those of `AmplTNLP.cpp` in Ipopt 3.14.

use std::fs;

use moi::{Ipopt, Problem, Row, VarType};

use super::{Folder, case};
use crate::support::outside::has_ipopt;

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const FIXED: (f64, f64) = (1.0, 1.0);

/// A model in x, which has these bounds, and in y if that is used. Both start at 1.
fn model((lower, upper): (f64, f64), objective: &str, constraints: &[&str]) -> Folder {
    let mut problem = Problem::new();
    problem
        .add_variable("x", VarType::Continuous, lower, upper)
        .unwrap();
    if constraints.iter().any(|text| text.contains('y')) {
        problem
            .add_variable("y", VarType::Continuous, FREE.0, FREE.1)
            .unwrap();
    }
    problem
        .set_start(&vec![1.0; problem.variable_count()])
        .unwrap();
    problem.set_row(Row::Objective, &[], objective).unwrap();
    for text in constraints {
        problem.add_relation("", text).unwrap();
    }
    let folder = Folder::with("");
    problem.write_file(folder.path("stub.nl")).unwrap();
    folder
}

fn assert_ends(folder: &Folder, options: &str, code: usize, words: &str) {
    folder.moi(&["stub", "-AMPL", options]);
    assert_answer(folder, code, words);
}

fn assert_answer(folder: &Folder, code: usize, words: &str) {
    let text = folder.read("stub.sol");
    assert!(
        text.lines().nth(1).unwrap().contains(words),
        "{words}: {text}"
    );
    assert_eq!(folder.take_sol().unwrap().code, code, "{text}");
}

#[test]
fn each_end_has_ipopts_code_and_words() {
    if !has_ipopt() {
        return;
    }
    let usual = Folder::with(case("two-variables"));
    let concave = model(FREE, "-x^2", &[]);
    let irrational = model(FREE, "x^4 - 1000*x", &[]);
    let undefined = model(FREE, "log(x - 5)", &[]);
    let fixed_undefined = model(FIXED, "log(x - 5)", &[]);
    let overdetermined = model(FREE, "x", &["x^2 = 1", "x^3 = 1"]);
    let at_maximum = model(FREE, "cos(x - 1)", &[]);
    let infeasible = model(FREE, "x", &["x^2 <= -1"]);
    // Ipopt's clock is coarse, so its limit needs a solve that goes on. Here Newton's full step leads from x to -x.
    let slow = model(FREE, "(x^2)^0.75", &[]);
    slow.write("ipopt.opt", "accept_every_trial_step yes max_iter 100000\n");
    for (folder, options, code, words) in [
        (&usual, "", 0, "Optimal Solution Found"),
        (&usual, "tol=1e-30 acceptable_iter=1", 1, "Acceptable Level"),
        (&infeasible, "", 200, "Problem may be infeasible"),
        (&concave, "", 300, "problem might be unbounded"),
        (&usual, "max_iter=1", 400, "Number of Iterations Exceeded"),
        (&slow, "max_cpu_time=1e-9", 401, "CPU Time Exceeded"),
        (&irrational, "tol=1e-30 acceptable_iter=0", 500, "Too Small"),
        (
            &concave,
            "max_hessian_perturbation=1e-9",
            502,
            "step computation",
        ),
        (&undefined, "", 550, "Invalid number"),
        (&fixed_undefined, "", 550, "Invalid number"),
        (
            &overdetermined,
            "extra_rounds=no",
            551,
            "degrees of freedom",
        ),
        (&overdetermined, "", 0, "Optimal Solution Found"),
        (&at_maximum, "extra_rounds=no", 599, "Unknown Error"),
    ] {
        assert_ends(folder, options, code, words);
    }

    if Ipopt::load().unwrap().version().contains("before 3.14") {
        assert_ends(&usual, "start_with_resto=yes", 501, "Restoration Phase");
    } else {
        let nearly_solvable = model(FREE, "0", &["x^2 + y^2 = -1e-6", "x - y = 0"]);
        assert_ends(&nearly_solvable, "", 2, "square problem");
        assert_ends(&slow, "max_wall_time=1e-9", 402, "Wallclock Time");
    }
}

#[test]
fn a_warning_is_in_the_message_and_only_the_first_run_is_in_the_log() {
    if !has_ipopt() {
        return;
    }
    let tiny = model(FREE, "1e-12*(x - 7)^2", &[]);
    tiny.moi(&["stub", "-AMPL"]);
    assert!(
        tiny.read("stub.sol")
            .contains("\nWarning: The objective still has the slope")
    );

    let at_maximum = model(FREE, "cos(x - 1)", &[]);
    at_maximum.write("ipopt.opt", "print_level 5\noutput_file log\n");
    let printed = at_maximum.moi(&["stub", "-AMPL"]);
    for log in [&printed, &at_maximum.read("log")] {
        assert_eq!(
            log.matches("Number of Iterations....: 0\n").count(),
            1,
            "{log}"
        );
        assert_eq!(log.matches("EXIT").count(), 1, "{log}");
    }
    assert!(
        printed.ends_with(": a local optimum was found\n"),
        "{printed}"
    );
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_the_search_with_an_answer() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    if !has_ipopt() {
        return;
    }
    // Ipopt waits for its options until the signal has been sent.
    let folder = Folder::with(case("two-variables"));
    super::printed_by(&mut folder.command("mkfifo", &["ipopt.opt"]));
    let mut command = folder.command(super::MOI, &["stub", "-AMPL"]);
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stdout.take().unwrap());
    log.read_line(&mut String::new()).unwrap();
    let script = format!("exec 3>ipopt.opt; kill -INT {}", child.id());
    super::printed_by(&mut folder.command("sh", &["-c", &script]));
    assert!(child.wait().unwrap().success());
    assert_answer(&folder, 403, "User requested stop");
}

#[test]
fn a_fixed_point_is_judged_by_the_tolerance_in_force() {
    if !has_ipopt() {
        return;
    }
    for missed_by_5e_5 in ["x <= 0.99995", "x >= 1.00005", "x^2 = 1.00005"] {
        let folder = model(FIXED, "x", &[missed_by_5e_5]);
        let code = |options| folder.solve(&[options]).code;
        assert_eq!(code(""), 0);
        assert_eq!(code("constr_viol_tol=1e-9"), 200);
        folder.write("ipopt.opt", "CONSTR_VIOL_TOL 1d-9\n");
        assert_eq!(code("constr_viol_tol=1"), 200);
        folder.write("other", "tol 1e-12");
        assert_eq!(code("option_file_name=other"), 0);

        folder.write("ipopt.opt", "constr_viol_tol -1\n");
        let refused = folder.command(super::MOI, &["stub", "-AMPL"]).output();
        assert_eq!(refused.unwrap().status.code(), Some(1));
        assert!(!fs::exists(folder.path("stub.sol")).unwrap());
    }
    let folder = model(FIXED, "x", &["x <= 0.5"]);
    assert_eq!(folder.solve(&[]).code, 200);
    assert_eq!(folder.solve(&["constr_viol_tol=1"]).code, 0);
}

#[test]
fn a_constant_row_is_judged_by_the_tolerance_in_force() {
    if has_ipopt() {
        let folder = model(FREE, "(x - 2)^2", &["0 = 5e-9"]);
        assert_eq!(folder.solve(&[]).code, 0);
        assert!(
            folder
                .solve(&["constr_viol_tol=1e-10 acceptable_iter=0"])
                .code
                >= 200
        );
    }
}
