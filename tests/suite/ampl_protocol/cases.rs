//! Models whose results are known by hand, or from the log of Ipopt's own program.

use super::{Folder, Sol, case, check_pyomos_interfaces, infeasibilities};
use crate::support::expression::assert_near;
use crate::support::outside::has_ipopt;

const TOLERANCE: f64 = 1e-6;

/// The count of the options, the options, and the four sizes.
const USUAL_HEAD: [f64; 8] = [3.0, 1.0, 1.0, 0.0, 1.0, 1.0, 2.0, 2.0];

fn assert_optimal(sol: &Sol, head: &[f64]) {
    let (found_head, results) = sol.numbers.split_at(head.len());
    assert_eq!(found_head, head);
    assert_near(results, &[-1.0, 1.5, 1.5], TOLERANCE, "the dual and x");
    assert_eq!(sol.code, 0);
}

/// The primal and the dual infeasibility that the log shows for the start.
fn at_the_start(folder: &Folder, options: &[&str]) -> [f64; 2] {
    let log = folder.moi(&[&["stub", "-AMPL"], options].concat());
    infeasibilities(&log)[0]
}

#[test]
fn the_multipliers_of_the_bounds_are_suffixes() {
    if has_ipopt() {
        let folder = Folder::with(case("two-variables"));
        let sol = folder.solve(&["mu_strategy=\"adaptive\"", "max_iter 99"]);
        assert_optimal(&sol, &USUAL_HEAD);
        assert_eq!(sol.indices("ipopt_zU_out"), [0]);
        assert_near(&sol.values("ipopt_zU_out"), &[-2.0], TOLERANCE, "zU");
        assert_near(&sol.values("ipopt_zL_out"), &[0.0, 0.0], TOLERANCE, "zL");
        assert_near(&sol.values("rc"), &[-2.0, 0.0], TOLERANCE, "rc");
    }
}

#[test]
fn a_fixed_variable_has_its_reduced_cost_at_the_bound_that_holds_it() {
    if !has_ipopt() {
        return;
    }
    // With x fixed at c, y is 3 - c and the reduced cost of x is 2 (c - 3) - 2 (1 - c).
    for (value, suffix, cost) in [(1.5, "ipopt_zU_out", -2.0), (2.5, "ipopt_zL_out", 2.0)] {
        let model = case("two-variables").replace("0 0 1.5\n", &format!("4 {value}\n"));
        let sol = Folder::with(model).solve(&[]);
        assert_near(&[sol.suffixes[suffix][&0]], &[cost], TOLERANCE, suffix);
        let with_entry = sol.suffixes.values().filter(|all| all.contains_key(&0));
        assert_eq!(with_entry.count(), 2, "only this suffix and rc: {sol:?}");
    }
}

#[test]
fn a_negative_scaling_factor_counts_as_1() {
    if has_ipopt() {
        let of_variable = case("negative-scaling");
        let of_constraint = of_variable.replace("S4 1", "S5 1");
        for model in [of_variable, of_constraint] {
            let sol = Folder::with(model).solve(&["nlp_scaling_method=user-scaling"]);
            assert_optimal(&sol, &USUAL_HEAD);
        }
    }
}

#[test]
fn vbtol_counts_as_two_options_and_follows_the_sizes() {
    if has_ipopt() {
        let sol = Folder::with(case("vbtol")).solve(&[]);
        assert_optimal(&sol, &[5.0, 1.0, 3.0, 0.0, 1.0, 1.0, 2.0, 2.0, 1e-5]);
    }
}

#[test]
fn a_header_without_options_gets_neither_options_nor_sizes() {
    if has_ipopt() {
        let sol = Folder::with(case("no-options")).solve(&[]);
        assert!(!sol.has_options);
        assert_optimal(&sol, &[]);
    }
}

/// Ipopt moves the start to x = 1.485, where the objective's slope is -3.03.
#[test]
fn a_file_of_options_can_ask_for_a_warm_start() {
    if !has_ipopt() {
        return;
    }
    let folder = Folder::with(case("warm-start"));
    folder.write("ipopt.opt", "warm_start_init_point yes\n");
    assert_eq!(at_the_start(&folder, &[])[1], 2.03);

    folder.write("ipopt.opt", "");
    folder.write("other file", "# warm\nwarm_start_init_point \"YES\"");
    let options = ["warm_start_init_point=no", "option_file_name=other file"];
    assert_eq!(at_the_start(&folder, &options)[1], 2.03);
}

#[test]
fn a_file_of_options_can_ask_for_the_exact_hessian() {
    if has_ipopt() {
        let folder = Folder::with(case("two-variables"));
        folder.write("ipopt.opt", "hessian_approximation exact\n");
        let sol = folder.solve(&["hessian_approximation=limited-memory"]);
        assert_optimal(&sol, &USUAL_HEAD);
    }
}

#[test]
fn a_warm_start_takes_the_bounds_multipliers_from_suffixes_or_else_from_the_duals() {
    if !has_ipopt() {
        return;
    }
    let without_suffixes = Folder::with(case("warm-start"));
    assert!(at_the_start(&without_suffixes, &["warm_start=yes"])[1] < 1e-6);

    // The slope of the Lagrangian in x is -3 + 1 - 0.5 + 7.
    let suffixes = "S4 1 ipopt_zL_in\n0 0.5\nS4 1 ipopt_zU_in\n0 -7\n";
    let with_suffixes = Folder::with(case("warm-start") + suffixes);
    assert_eq!(at_the_start(&with_suffixes, &["warm_start=yes"])[1], 4.5);
}

/// Ipopt starts at (0.01, 0.01), and scales the row 10⁶ (x + y) = 3·10⁶ down by 10⁴.
#[test]
fn the_primal_infeasibility_is_in_the_models_units() {
    if has_ipopt() {
        let folder = Folder::with(case("large-row"));
        assert_eq!(at_the_start(&folder, &[])[0], 2.98e6);
        let dual = folder.take_sol().unwrap().numbers[USUAL_HEAD.len()];
        assert_near(&[dual * 1e6], &[-1.0], TOLERANCE, "the dual");
    }
}

#[test]
fn each_of_pyomos_interfaces_to_ipopt_reads_back_the_known_results() {
    check_pyomos_interfaces(None);
}
