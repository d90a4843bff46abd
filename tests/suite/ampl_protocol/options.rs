//! The flags and the options.

use super::{Folder, MOI, case};
use crate::support::outside::has_ipopt;

const LIMIT_REACHED: usize = 400;

fn folder() -> Folder {
    Folder::with(case("two-variables"))
}

/// The complaint of a run that must fail.
fn error_of(folder: &Folder, variable: &str, arguments: &[&str]) -> String {
    let mut command = folder.command(MOI, arguments);
    let output = command.env("moi_options", variable).output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{arguments:?}");
    assert!(folder.take_sol().is_none());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_files_name_may_have_blanks_with_or_without_quotes() {
    if !has_ipopt() {
        return;
    }
    let spellings: [&[&str]; 5] = [
        &["output_file=my log.txt", "max_iter=1"],
        &["output_file", "my log.txt", "max_iter", "1"],
        &["output_file=\"my log.txt\" max_iter=1"],
        &["output_file 'my log.txt' maxit '1'"],
        &["output_file=my log.txt max_iter 1"],
    ];
    for options in spellings {
        let folder = folder();
        let sol = folder.solve(&[options, &["file_print_level=5"]].concat());
        assert_eq!(sol.code, LIMIT_REACHED, "{options:?}");
        assert!(folder.read("my log.txt").contains("EXIT"), "{options:?}");
    }
}

#[test]
fn a_bad_option_is_named_and_nothing_is_solved() {
    if !has_ipopt() {
        return;
    }
    for (variable, option, complaint) in [
        ("", "tol=1e-6 max_itr 5", "no option \"max_itr\""),
        ("", "output_file=log max_itr=5", "no option \"max_itr\""),
        ("", "tol", "the option tol has no value"),
        ("", "wantsol=16", "must be from 0 to 15"),
        ("", "max_size=1", "max_size"),
        ("tol=big", "", "moi_options: Ipopt has no option \"tol\""),
        ("tol='1", "", "moi_options: the quote that starts '1"),
    ] {
        let error = error_of(&folder(), variable, &["-s", "stub", option]);
        assert!(error.contains(complaint), "{error}");
    }
    let error = error_of(&folder(), "", &["-s", "missing"]);
    assert!(error.contains("missing.nl"), "{error}");
}

#[test]
fn checking_an_option_does_not_read_the_file_of_options() {
    if !has_ipopt() {
        return;
    }
    let folder = folder();
    folder.write("ipopt.opt", "output_file kept.txt\nprint_level 5\n");
    folder.write("kept.txt", "an old log");
    let printed = folder.moi(&["stub", "-AMPL", "tol=1e-9", "option_file_name=''"]);
    assert!(printed.starts_with("Ipopt "), "{printed}");
    assert_eq!(folder.read("kept.txt"), "an old log");
}

#[test]
fn wantsol_chooses_what_is_written_and_shown() {
    if !has_ipopt() {
        return;
    }
    let folder = folder();
    let runs: [(&[&str], &str); 9] = [
        (&["stub"], "message"),
        (&["-s", "stub.nl"], "file message"),
        (&["stub", "-s"], "file message"),
        (&["stub.nl", "wantsol=1"], "file message"),
        (&["-s", "stub", "wantsol=2"], "values message"),
        (&["stub", "wantsol 12"], "duals"),
        (&["stub", "wantsol=15"], "file values duals"),
        (&["stub", "-AMPL", "wantsol=6"], "file"),
        (&["stub", "-AMPLln"], "file"),
    ];
    for (arguments, expected) in runs {
        let printed = folder.moi(arguments);
        let number_after = |label: &str| {
            let line = printed.lines().find_map(|line| line.strip_prefix(label));
            line.map_or(f64::NAN, |number| number.trim().parse().unwrap())
        };
        let results = [
            ("file", folder.take_sol().is_some()),
            ("values", (number_after("  x1") - 1.5).abs() < 1e-6),
            ("duals", (number_after("  row0") + 1.0).abs() < 1e-6),
            ("message", printed.contains("a local optimum was found")),
        ];
        let found = results.iter().filter(|result| result.1);
        let found: Vec<_> = found.map(|result| result.0).collect();
        assert_eq!(found.join(" "), expected, "{arguments:?}");
    }
}

#[test]
fn version_is_shown_and_the_solve_goes_on() {
    let folder = folder();
    let version = format!("moi {}", env!("CARGO_PKG_VERSION"));
    assert_eq!(folder.moi(&["-v"]).trim_end(), version);
    assert_eq!(folder.moi(&["--version"]).trim_end(), version);
    if has_ipopt() {
        let printed = folder.moi(&["stub", "-AMPL", "version max_iter=1"]);
        assert!(printed.starts_with(&format!("{version} with Ipopt")));
        assert_eq!(folder.take_sol().unwrap().code, LIMIT_REACHED);
    }
}

#[test]
#[cfg(unix)]
fn ipopts_variable_is_read_only_under_its_name() {
    if !has_ipopt() {
        return;
    }
    let folder = folder();
    let link = folder.path("ipopt");
    std::os::unix::fs::symlink(MOI, &link).unwrap();
    for (program, code) in [(link, LIMIT_REACHED), (MOI.into(), 0)] {
        let mut command = folder.command(program, &["stub", "-AMPL"]);
        super::printed_by(command.env("ipopt_options", "max_iter=1"));
        assert_eq!(folder.take_sol().unwrap().code, code);
    }
}

#[test]
fn a_model_does_not_hide_the_command_of_its_name() {
    let folder = folder();
    folder.write("print.nl", case("two-variables"));
    assert!(folder.moi(&["print", "stub.nl"]).starts_with("minimize"));
    if has_ipopt() {
        folder.moi(&["print", "-AMPL"]);
        assert!(folder.read("print.sol").contains("\nobjno 0 0\n"));
    }
}

#[test]
fn every_listed_option_is_taken() {
    let folder = folder();
    let list = folder.moi(&["-="]);
    let (table, _note) = list.split_once("\n\n").unwrap();
    assert!(table.contains("\nwantsol ") && table.contains("\ntol "));
    if !crate::support::outside::has_installed_ipopt() {
        return;
    }
    let with_value = |line: &str| {
        let name = line.split(' ').next().unwrap();
        let value = match name {
            "hessian_approximation" => "exact",
            "linear_solver" => "mumps",
            "solver" => "auto",
            "mu_strategy" => "adaptive",
            "nlp_scaling_method" => "none",
            "relax_integers" | "warm_start" | "warm_start_init_point" => "no",
            _ if name.starts_with("max") => "1000",
            _ if name.ends_with("tol") || name == "bound_push" => "1e-6",
            _ => "1",
        };
        format!("{name}={value}")
    };
    let options: Vec<_> = table.lines().map(with_value).collect();
    assert_eq!(folder.solve(&[&options.join(" ")]).code, 0);
}
