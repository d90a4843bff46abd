//! Tells the command line of an AMPL solver, `[-s] STUB [-AMPL] [OPTION ...]` or `-=`, from that of a `moi` command.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::CommandFactory;

use super::identity;
use crate::arguments::Cli;

/// What is asked of `moi` as an AMPL solver.
pub enum Call {
    ListOptions,
    ShowVersions,
    Solve(SolveCall),
}

pub struct SolveCall {
    /// `STUB.nl`.
    pub model: PathBuf,
    /// Whether `-AMPL` was given. The caller then reads `STUB.sol`, and shows the results itself.
    pub is_from_modeler: bool,
    /// Whether `-s` was given, which stands for `wantsol=1`.
    pub wants_sol_file: bool,
    /// The arguments that hold options.
    pub options: Vec<String>,
}

impl Call {
    /// `None` if the arguments are for one of the commands, or make no sense.
    pub fn recognise(arguments: &[OsString]) -> Option<Self> {
        if identity::is_asked_for_ipopts_version(arguments) {
            return Some(Self::ShowVersions);
        }
        let (flags, others): (Vec<_>, Vec<_>) = arguments.iter().partition(|text| is_flag(text));
        let has_flag = |wanted: &str| flags.iter().any(|&flag| flag == wanted);
        let is_from_modeler = flags.iter().any(|flag| is_ampl_flag(flag));

        // Only -AMPL right after it makes a stub of a command's name.
        let is_surely_stub = arguments.get(1).is_some_and(|text| is_ampl_flag(text));
        if !is_surely_stub && others.first().is_some_and(|first| is_command(first)) {
            return None;
        }
        if has_flag("-=") {
            return Some(Self::ListOptions);
        }
        let (stub, options) = others.split_first()?;
        let model = model_of(stub);
        // A word that names no model is more likely a misspelt command.
        if flags.is_empty() && !model.is_file() {
            return None;
        }
        let options = options.iter().map(|text| text.to_string_lossy().into());
        Some(Self::Solve(SolveCall {
            model,
            is_from_modeler,
            wants_sol_file: has_flag("-s"),
            options: options.collect(),
        }))
    }
}

fn is_flag(argument: &OsStr) -> bool {
    argument == "-s" || argument == "-=" || is_ampl_flag(argument)
}

/// Letters may follow `-AMPL`, which say how to echo the options. These are never echoed here.
fn is_ampl_flag(argument: &OsStr) -> bool {
    argument.as_encoded_bytes().starts_with(b"-AMPL")
}

/// Whether the commands' own parser has a meaning for a first argument.
fn is_command(argument: &OsStr) -> bool {
    argument == "help"
        || argument.as_encoded_bytes().starts_with(b"-")
        || Cli::command().find_subcommand(argument).is_some()
}

/// A stub may be given with or without its `.nl`.
fn model_of(stub: &OsStr) -> PathBuf {
    let mut model = PathBuf::from(stub);
    if model.extension().is_none_or(|extension| extension != "nl") {
        model.as_mut_os_string().push(".nl");
    }
    model
}
