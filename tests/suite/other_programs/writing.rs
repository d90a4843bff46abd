//! Files that other programs once misread. Each optimum is worked out by hand.

use moi::{Ipopt, Problem, Row, Sense, VarType};

use super::{assert_warnings, has_solvers, model_of, text_of};
use crate::support::c_build::output_of;
use crate::support::outside::{has_ipopt, python};
use crate::support::round_trip::{assert_same, read, scratch, through};

const INF: f64 = f64::INFINITY;

/// SCIP must find it in each file, and HiGHS too in MPS.
#[track_caller]
fn assert_optimum(problem: &mut Problem, extensions: &[&str], expected: f64) {
    if !has_solvers() {
        return;
    }
    let mut solve = python();
    solve.args(["-B", "tests/solvers/optimum.py"]);
    for extension in extensions {
        problem.write_file(scratch(extension)).unwrap();
        solve.arg(scratch(extension));
    }
    let printed = output_of(&mut solve);
    assert_eq!(printed.lines().count(), extensions.len());
    for found in printed.split_whitespace() {
        let error = found.parse::<f64>().unwrap() - expected;
        assert!(error.abs() < 1e-5, "{extensions:?}: {printed}");
    }
}

#[track_caller]
fn assert_writing_warns(problem: &mut Problem, extension: &str, texts: &[&str]) {
    problem.write_file(scratch(extension)).unwrap();
    assert_warnings(problem, texts);
}

#[test]
fn a_binary_variable_without_bounds_is_within_0_and_1_everywhere() {
    let mut problem = Problem::new();
    problem
        .add_variable("y", VarType::Binary, -INF, INF)
        .unwrap();
    problem
        .add_variable("z", VarType::Binary, -3.0, 9.0)
        .unwrap();
    problem.add_relation("", "z - y <= 5").unwrap();
    problem.set_row(Row::Objective, &[], "y - z").unwrap();
    assert_optimum(&mut problem, &["mps", "osil", "nl"], -1.0);
    for extension in ["mps", "xmps", "osil", "nl"] {
        assert_writing_warns(&mut problem, extension, &[]);
        let copy = through(&problem, &[extension]);
        assert_eq!(copy.variable_bounds(), (&[0.0; 2][..], &[1.0; 2][..]));
    }

    let (mut lower, mut upper) = ([-INF; 2], [INF; 2]);
    assert!(problem.tighten(&mut lower, &mut upper, 1e-6).unwrap());
    assert_eq!((lower, upper), ([0.0; 2], [1.0; 2]));
    if has_ipopt() {
        let mut ipopt = Ipopt::load().unwrap();
        ipopt.set_option("relax_integers", "yes").unwrap();
        let solution = ipopt.solve(&mut problem, |_| true).unwrap();
        assert!((solution.objective + 1.0).abs() < 1e-6);
    }
}

#[test]
fn the_objective_in_use_is_written_first_and_read_back_in_its_place() {
    assert_optimum(&mut model_of("second_objective.mps"), &["mps"], -4.0);

    let objectives = [
        ("a", Sense::Maximize, "3 - (x - 1)^2 - y^2", 3.0),
        ("b", Sense::Minimize, "2*x + 7", 3.0),
        ("c", Sense::Minimize, "x^2 + x*y + y^2 - 3*y", -3.0),
    ];
    let mut problem = Problem::new();
    for name in ["x", "y"] {
        problem
            .add_variable(name, VarType::Continuous, -2.0, 4.0)
            .unwrap();
    }
    problem.add_relation("row", "x + 2*y <= 9").unwrap();
    for (name, sense, formula, _) in objectives {
        problem.add_objective(name, sense, &[], formula).unwrap();
    }
    for (in_use, (.., optimum)) in objectives.into_iter().enumerate() {
        problem.select_objective(in_use).unwrap();
        assert_optimum(&mut problem, &["mps"], optimum);
        for extension in ["mps", "xmps"] {
            let mut copy = through(&problem, &[extension]);
            assert_eq!(copy.selected_objective(), in_use);
            let mut original = problem.clone();
            for (number, (name, ..)) in objectives.into_iter().enumerate() {
                original.select_objective(number).unwrap();
                copy.select_objective(number).unwrap();
                assert_eq!(copy.row_name(Row::Objective).unwrap(), name);
                assert!(assert_same(&mut original, &mut copy, &[0.5, 3.0], name));
            }
        }
    }
    let scip = "SCIP refuses several objectives";
    assert_writing_warns(&mut problem, "osil", &["choices among", scip]);
    assert_writing_warns(&mut problem, "nl", &["choices among", scip, "objno=3"]);
}

#[test]
fn a_constant_exponent_is_written_as_a_number() {
    let mut problem = model_of("constant_exponent.xmps");
    assert_optimum(&mut problem, &["osil", "nl"], -8.0);
    problem.add_parameter("p", 2.0).unwrap();
    for exponent in [
        "p + 1",
        "-(-3)",
        "if(p > 0, 3, sqrt(-p))",
        "floor(gamma(p + 2)/2)^(p - 1)",
    ] {
        let formula = format!("x^({exponent})");
        problem.set_row(Row::Objective, &[], &formula).unwrap();
        assert_optimum(&mut problem, &["osil", "nl"], -8.0);
    }
    problem.set_row(Row::Objective, &[], "x^(x + p)").unwrap();
    for extension in ["osil", "nl"] {
        assert_eq!(
            through(&problem, &[extension]).objective(&[2.0]).unwrap(),
            16.0
        );
    }
}

#[test]
fn a_semi_continuous_range_that_has_zero_is_an_ordinary_one() {
    let mut problem = model_of("semi_spans_zero.mps");
    for kind in [VarType::SemiContinuous, VarType::SemiInteger] {
        problem.set_variable_types(&[kind]).unwrap();
        assert_optimum(&mut problem, &["mps", "osil", "nl"], -3.0);
        for extension in ["mps", "osil"] {
            assert_writing_warns(&mut problem, extension, &[]);
            let mut copy = through(&problem, &[extension]);
            assert_same(&mut problem, &mut copy, &[1.0], extension);
        }
    }
    // After this edit, the comment that keeps the type would add the value 0.
    let written = std::fs::read_to_string(scratch("mps")).unwrap();
    let edited = read(written.replace("-3", "2")).unwrap();
    assert_eq!(edited.variable_types(), [VarType::Integer]);
}

#[test]
fn a_warning_names_each_reader_that_no_file_can_serve() {
    let mut maximum = model_of("maximum_with_constant.mps");
    assert_optimum(&mut maximum, &["mps", "osil", "nl"], 20.0);
    assert_writing_warns(&mut maximum, "mps", &["CBC ignores", "GLPK gives"]);
    assert_writing_warns(&mut maximum, "osil", &[]);

    let mut semi_integer = model_of("semi_integer.mps");
    assert_optimum(&mut semi_integer, &["mps", "osil"], 3.0);
    assert_writing_warns(&mut semi_integer, "mps", &["CPLEX and CBC"]);

    let mut negative = read(text_of("semi_spans_zero.mps").replace("x 4", "x -1")).unwrap();
    assert_writing_warns(&mut negative, "mps", &["HiGHS, SCIP, CPLEX and CBC"]);
    assert_writing_warns(&mut negative, "osil", &["SCIP misreads"]);

    let mut with_set = Problem::new();
    with_set.set_accept_sos(true);
    with_set
        .read_bytes(text_of("sos_set.mps").as_bytes())
        .unwrap();
    assert_optimum(&mut with_set, &["nl"], 6.0);
    assert_writing_warns(&mut with_set, "osil", &["SCIP refuses special"]);
}
