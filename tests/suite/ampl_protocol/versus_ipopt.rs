//! Ipopt's own AMPL program and `moi` get the same models and options, and must write the same `.sol` files.
//!
//! The program must be of the same version as the library that `moi` loads, as some solves are stopped halfway.
//! For the same reason, `moi` runs without the bundled solver and its linear solver.

use std::fs;

use super::{Folder, MOI, case, check_pyomos_interfaces, infeasibilities, printed_by};
use crate::support::c_build::project;
use crate::support::expression::assert_near;
use crate::support::outside::{has_installed_ipopt, ipopt_program};

/// Both take the same steps, so only rounding parts their results.
const TOLERANCE: f64 = 1e-9;

/// The logs have three digits, and Ipopt 3.11 measures from bounds that it has widened by 10⁻⁸ of their size.
const LOG_TOLERANCE: f64 = 1e-2;
const BOUND_WIDENING: f64 = 1e-7;

/// `variable` goes into each program's environment variable of options.
fn compare(folder: &Folder, variable: &str, arguments: &[&str]) {
    let Some(ipopt) = ipopt_program().filter(|_| has_installed_ipopt()) else {
        return;
    };
    let mut command = folder.command(ipopt, arguments);
    // With relaxed bounds, some results fail the check, and `moi` goes on.
    let variable = &format!("bound_relax_factor=0 {variable}");
    let their_log = printed_by(command.env("ipopt_options", variable));
    let theirs = folder.take_sol().unwrap();
    let mut command = folder.command(MOI, arguments);
    command.env("MOI_SOLVER", "missing");
    let our_log = printed_by(command.env("moi_options", variable));
    let ours = folder.take_sol().unwrap();

    let what = format!("{variable} {arguments:?}\n{ours:?}\n{theirs:?}\n{our_log}{their_log}");
    assert_eq!(ours.has_options, theirs.has_options, "{what}");
    assert_eq!(ours.objective, theirs.objective, "{what}");
    assert_eq!(ours.code, theirs.code, "{what}");
    assert_near(&ours.numbers, &theirs.numbers, TOLERANCE, &what);
    for suffix in ["ipopt_zL_out", "ipopt_zU_out"] {
        assert_eq!(ours.indices(suffix), theirs.indices(suffix), "{what}");
        let expected = theirs.values(suffix);
        assert_near(&ours.values(suffix), &expected, TOLERANCE, &what);
    }

    let our_steps = infeasibilities(&our_log);
    let their_steps = infeasibilities(&their_log);
    assert!(!our_steps.is_empty(), "{what}");
    assert_eq!(our_steps.len(), their_steps.len(), "{what}");
    let pairs = our_steps.concat().into_iter().zip(their_steps.concat());
    for (found, expected) in pairs {
        let allowed = LOG_TOLERANCE * expected + BOUND_WIDENING;
        assert!((found - expected).abs() <= allowed, "{found} in {what}");
    }
}

/// The same model, with the objective negated and maximised.
fn maximised(model: &str) -> String {
    assert!(model.contains("O0 0\n"));
    model.replace("O0 0\n", "O0 1\no16\n")
}

#[test]
fn the_small_cases_in_either_sense() {
    for name in ["two-variables", "vbtol", "no-options", "large-row"] {
        for model in [case(name), maximised(&case(name))] {
            compare(&Folder::with(model), "", &["stub", "-AMPL"]);
        }
    }
}

#[test]
fn options_in_every_spelling() {
    let folder = Folder::with(fs::read(project("examples_c/paper.nl")).unwrap());
    folder.write("my options", "max_iter 4\n");
    let runs: [(&str, &[&str]); 8] = [
        ("", &["stub.nl", "-AMPL"]),
        (
            "",
            &["stub", "-AMPL", "mu_strategy=\"adaptive\"", "maxit=3"],
        ),
        ("", &["stub", "-AMPL", "mu_init 2 MAX_ITER = 2"]),
        ("", &["stub", "-AMPL", "option_file_name='my options'"]),
        ("max_iter 1\nbound_push=3", &["stub", "-AMPL", "maxit 2"]),
        ("tol=1e-3 halt_on_ampl_error no", &["-s", "stub"]),
        ("wantsol=1", &["stub", "mu_init=1e-3"]),
        (
            "",
            &["stub", "wantsol=9 hessian_approximation limited-memory"],
        ),
    ];
    for (variable, arguments) in runs {
        compare(&folder, variable, arguments);
    }
}

#[test]
fn scaling_factors_of_any_sign() {
    let others = "S5 1 scaling_factor\n0 -4\nS6 1 scaling_factor\n0 0.25\n";
    let negative = case("negative-scaling") + others;
    let positive = negative.replace("0 -", "0 ");
    for model in [negative, positive] {
        let arguments = ["stub", "-AMPL", "nlp_scaling_method=user-scaling"];
        compare(&Folder::with(model), "", &arguments);
    }
}

#[test]
fn warm_starts_with_and_without_the_bounds_multipliers() {
    let lower = "S4 2 ipopt_zL_in\n0 0.5\n1 0.25\n";
    let upper = "S4 1 ipopt_zU_in\n0 -7\n";
    for suffixes in ["", lower, upper, &format!("{lower}{upper}")] {
        let negated = suffixes.replace(" 0.", " -0.").replace("-7", "7");
        let minimising = case("warm-start") + suffixes;
        let maximising = maximised(&case("warm-start")).replace("0 -1\n", "0 1\n") + &negated;
        for model in [minimising, maximising] {
            let folder = Folder::with(model);
            // Without a step, the results are the start itself.
            let unmoved = ["stub", "-AMPL", "warm_start_init_point=yes max_iter=0"];
            compare(&folder, "", &unmoved);
            folder.write("ipopt.opt", "warm_start_init_point yes\n");
            compare(&folder, "", &["stub", "-AMPL"]);
        }
    }
}

#[test]
fn an_infeasible_model() {
    let model = case("two-variables").replace("r\n1 3\n", "r\n1 -1\n");
    compare(&Folder::with(model), "", &["stub", "-AMPL"]);
}

#[test]
fn pyomo_reads_back_the_same_under_each_interface() {
    if let Some(ipopt) = ipopt_program() {
        check_pyomos_interfaces(Some(ipopt));
    }
}
