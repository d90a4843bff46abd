//! `moi` as an AMPL solver.
//!
//! The models in `tests/data/protocol` minimise (x - 3)² + (y - 2)² with x + y ≤ 3, 0 ≤ x ≤ 1.5 and y ≥ 0. The optimum
//! is at (1.5, 1.5), where the gradient (-3, -1) is a dual of -1 for the row and one of -2 for the upper bound of x.

mod cases;
mod ends;
mod options;
mod sol;
mod versus_ipopt;

use std::ffi::OsStr;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::support::c_build::project;
use crate::support::outside::{has, has_ipopt, python};
use sol::Sol;

const MOI: &str = env!("CARGO_BIN_EXE_moi");

/// The text of a model in `tests/data/protocol`.
fn case(name: &str) -> String {
    fs::read_to_string(project(&format!("tests/data/protocol/{name}.nl"))).unwrap()
}

/// A working directory of its own, with a model as `stub.nl`.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(model: impl AsRef<[u8]>) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("stub.nl", model);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn command(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(arguments);
        command.env_remove("moi_options");
        command.env_remove("ipopt_options");
        command
    }

    /// Runs `moi`, which must succeed, and returns what it prints.
    fn moi(&self, arguments: &[&str]) -> String {
        printed_by(&mut self.command(MOI, arguments))
    }

    /// Runs `moi stub -AMPL` with these options.
    fn solve(&self, options: &[&str]) -> Sol {
        self.moi(&[&["stub", "-AMPL"], options].concat());
        self.take_sol().expect("no .sol file was written")
    }

    /// Reads and removes `stub.sol`, so that a later run is not judged by it.
    fn take_sol(&self) -> Option<Sol> {
        let text = fs::read_to_string(self.path("stub.sol")).ok()?;
        fs::remove_file(self.path("stub.sol")).unwrap();
        Some(Sol::parse(&text))
    }
}

fn printed_by(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// Runs `moi` under each of Pyomo's interfaces to Ipopt, and beside Ipopt's own program if that is given.
fn check_pyomos_interfaces(ipopt: Option<PathBuf>) {
    if has("Pyomo", python().args(["-c", "import pyomo"])) && has_ipopt() {
        let script = project("tests/pyomo_interfaces.py");
        let mut command = python();
        if ipopt.is_some() {
            command.env("MOI_SOLVER", "missing");
        }
        printed_by(command.arg(script).arg(MOI).args(ipopt));
    }
}

/// The primal and the dual infeasibility of each iteration, from Ipopt's log. It has the iteration's number and
/// the objective before them.
fn infeasibilities(log: &str) -> Vec<[f64; 2]> {
    let of_line = |line: &str| {
        // Ipopt marks the restoration phase with an r, which may leave no blank before the objective.
        let line = line.replacen('r', " ", 1);
        let mut words = line.split_whitespace();
        words.next()?.parse::<usize>().ok()?;
        let mut numbers = words.map(|word| word.parse::<f64>().ok());
        let _objective = numbers.next()??;
        Some([numbers.next()??, numbers.next()??])
    };
    log.lines().filter_map(of_line).collect()
}
