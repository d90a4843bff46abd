//! Compiles C against the header and the shared library of this build.

use std::path::{Path, PathBuf};
use std::process::Command;

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Cargo puts the shared library beside the test programs.
pub fn library_folder() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

pub fn compiler() -> Command {
    let target = env!("MOI_BUILD_TARGET");
    let compiler = cc::Build::new().target(target).host(target).opt_level(1).cargo_metadata(false).get_compiler();
    let mut command = compiler.to_command();
    command.args(["-Wall", "-Wextra", "-pedantic", "-Werror", "-I"]).arg(project("include"));
    command
}

/// Runs a command that must succeed without complaint, and returns what it printed.
pub fn output_of(command: &mut Command) -> String {
    let output = command.current_dir(project("")).output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && complaint.is_empty(), "{command:?}: {}\n{complaint}", output.status);
    String::from_utf8(output.stdout).unwrap()
}
