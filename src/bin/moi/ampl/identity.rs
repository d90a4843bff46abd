//! When and how `moi` answers as the program `ipopt`.
//!
//! Pyomo takes a program for Ipopt only if its answer to `--version` starts with `Ipopt` and a version number. Yet
//! scripts expect `moi` and its own version. Pyomo reads standard output and standard error from one pipe, which tells
//! the two apart.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use moi::Ipopt;

use crate::Failure;

/// Whether the command was started through a link or a copy with that name.
pub fn is_named_ipopt() -> bool {
    let program = std::env::args_os().next().unwrap_or_default();
    let name = Path::new(&program).file_stem();
    name.is_some_and(|name| name == "ipopt")
}

/// `ipopt` writes no `.sol` file for more equations than variables, and Pyomo counts on that. `moi` writes one.
pub fn leaves_no_answer(result_code: u32) -> bool {
    const TOO_MANY_EQUATIONS: u32 = 551;
    result_code == TOO_MANY_EQUATIONS && is_named_ipopt()
}

/// Whether the arguments ask for the version, and the caller wants Ipopt's.
pub fn is_asked_for_ipopts_version(arguments: &[OsString]) -> bool {
    match arguments {
        [flag] if flag == "-v" => is_named_ipopt(),
        [flag] if flag == "--version" => is_named_ipopt() || outputs_share_a_pipe(),
        _ => false,
    }
}

/// Without an Ipopt there is only the line for `moi`, so Pyomo finds the solver missing.
pub fn show_versions(out: &mut impl Write) -> io::Result<()> {
    if let Ok(ipopt) = Ipopt::load() {
        let version = version_in_log(&ipopt).unwrap_or_else(|_| ipopt.version().into());
        writeln!(out, "{version} (loaded by moi)")?;
    }
    writeln!(out, "moi {}", env!("CARGO_PKG_VERSION"))
}

#[cfg(unix)]
fn outputs_share_a_pipe() -> bool {
    use std::fs::File;
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let pipe_of = |stream: BorrowedFd| {
        let file = File::from(stream.try_clone_to_owned().ok()?);
        let facts = file.metadata().ok()?;
        facts.file_type().is_fifo().then(|| facts.ino())
    };
    let of_output = pipe_of(io::stdout().as_fd());
    of_output.is_some() && of_output == pipe_of(io::stderr().as_fd())
}

#[cfg(not(unix))]
fn outputs_share_a_pipe() -> bool {
    false
}

/// Before 3.14.18, Ipopt's C interface tells its version only in the log of a solve.
#[cfg(unix)]
fn version_in_log(ipopt: &Ipopt) -> Result<String, Failure> {
    use std::os::fd::AsRawFd;

    // The log of a solve without a step is far smaller than a pipe's buffer.
    let (reader, writer) = io::pipe()?;
    let mut ipopt = ipopt.clone();
    ipopt.set_option("option_file_name", "")?;
    ipopt.set_option("output_file", &format!("/dev/fd/{}", writer.as_raw_fd()))?;
    ipopt.set_option("file_print_level", "5")?;
    let mut problem = moi::Problem::new();
    problem.add_variable("x", moi::VarType::Continuous, 0.0, 1.0)?;
    ipopt.solve(&mut problem, |_| false)?;
    drop(writer);

    let log = io::read_to_string(reader)?;
    let (_, rest) = log
        .split_once("This is Ipopt version ")
        .ok_or("no version")?;
    let number = rest.split(',').next().unwrap_or_default();
    Ok(format!("Ipopt {number}"))
}

#[cfg(not(unix))]
fn version_in_log(_: &Ipopt) -> Result<String, Failure> {
    Err("a pipe has no path here".into())
}
