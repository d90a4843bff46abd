//! Tests that need an outside program say so when it is missing. `MOI_NO_SKIPS` makes that a failure.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use super::round_trip::scratch;

/// Reports a test that cannot run, past the test harness's capture.
pub fn skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let _ = writeln!(std::io::stderr(), "{test} is skipped: it needs {reason}");
}

/// The interpreter that `PYTHON` names.
pub fn python() -> Command {
    Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
}

/// Whether an open-source program is there, given a command that succeeds only then.
pub fn has(name: &str, probe: &mut Command) -> bool {
    is_present(
        name,
        probe.output().is_ok_and(|output| output.status.success()),
    )
}

fn is_present(name: &str, is_there: bool) -> bool {
    if !is_there {
        assert!(
            std::env::var_os("MOI_NO_SKIPS").is_none(),
            "{name} is missing"
        );
        skip(name);
    }
    is_there
}

/// Whether libmoi finds any Ipopt to load.
pub fn has_ipopt() -> bool {
    is_present("an Ipopt, bundled or installed", moi::Ipopt::load().is_ok())
}

pub fn has_installed_ipopt() -> bool {
    is_present(
        "Ipopt (coinor-libipopt-dev, or a library named by MOI_IPOPT)",
        moi::Ipopt::default().set_option("solver", "ipopt").is_ok(),
    )
}

/// The library of the bundled solver, which `make test` builds and names in `MOI_SOLVER`.
pub fn bundled_solver() -> Option<PathBuf> {
    let library = std::env::var_os("MOI_SOLVER").and_then(|path| std::fs::canonicalize(path).ok());
    is_present(
        "the bundled solver (named by MOI_SOLVER)",
        library.is_some(),
    );
    library
}

/// A folder for `LOCPATH` that has the locale `de_DE.ISO-8859-1`, whose decimal mark is a comma.
pub fn comma_locale() -> Option<PathBuf> {
    let locales = scratch("locales");
    std::fs::create_dir_all(&locales).unwrap();
    let mut localedef = Command::new("localedef");
    // Only the decimal comma matters, and the tables for all of Unicode take seconds to compile.
    localedef.args(["-i", "de_DE", "-f", "ISO-8859-1"]);
    localedef.arg(locales.join("de_DE.ISO-8859-1"));
    has("localedef and the locales", &mut localedef).then_some(locales)
}

/// Ipopt's own AMPL program, which `MOI_IPOPT_PROGRAM` names. `.ci/build-ipopt-program` builds it.
pub fn ipopt_program() -> Option<PathBuf> {
    let named = std::env::var_os("MOI_IPOPT_PROGRAM");
    let program = named.and_then(|path| std::fs::canonicalize(path).ok());
    is_present(
        "Ipopt's AMPL program (named by MOI_IPOPT_PROGRAM)",
        program.is_some(),
    );
    program
}

/// The folder of ASL's headers, which `ASL_INCLUDE` may name.
pub fn asl_headers() -> String {
    std::env::var("ASL_INCLUDE").unwrap_or("/usr/include/ampl-netlib-solvers".into())
}

/// What links that ASL, which `ASL_LIBS` may say.
pub fn asl_libraries() -> Vec<String> {
    let flags = std::env::var("ASL_LIBS").unwrap_or("-lamplsolver".into()) + " -lm -ldl";
    flags.split_whitespace().map(String::from).collect()
}

pub fn has_asl() -> bool {
    let header = PathBuf::from(asl_headers()).join("asl.h");
    is_present("ASL (libamplsolver-dev)", header.exists())
}

/// For the tutorial's solver and the sparse GRG.
pub fn assert_solves_from_pyomo(program: &std::path::Path) {
    let mut command = super::c_build::launch(python().get_program());
    super::c_build::output_of(command.arg("tests/pyomo_own_solvers.py").arg(program));
}
