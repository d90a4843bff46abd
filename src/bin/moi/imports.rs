//! The libraries of imported functions that the user has asked for.

use std::env;
use std::path::PathBuf;

use moi::Problem;

use crate::report::printable;
use crate::{Failure, warn};

/// As in ASL, only the first of these that is set counts, even if empty. AMPL sets the first, and Pyomo the second.
const VARIABLES: [&str; 2] = ["ampl_funclibs", "AMPLFUNC"];

pub enum Imports {
    /// By `--import`.
    Named(Vec<PathBuf>),
    /// By an environment variable, which only the AMPL protocol reads.
    FromEnvironment,
}

impl Imports {
    pub fn load(&self, problem: &mut Problem) -> Result<(), Failure> {
        match self {
            Self::Named(paths) => {
                for path in paths {
                    problem.import_functions(path, false)?;
                    warn(problem);
                }
            }
            Self::FromEnvironment => load_from_environment(problem),
        }
        Ok(())
    }
}

/// The variable may be left over from other work, so a library that fails is no error. A model that needs one of its
/// functions is then refused.
fn load_from_environment(problem: &mut Problem) {
    let with_value = |name| Some((name, env::var_os(name)?));
    let Some((name, list)) = VARIABLES.into_iter().find_map(with_value) else {
        return;
    };
    let Some(list) = list.to_str() else {
        return eprintln!("warning: {name} is not UTF-8");
    };
    for path in paths(list) {
        match problem.import_functions(path, false) {
            Ok(()) => warn(problem),
            Err(error) => eprintln!("warning: {name}: {}", printable(&error.to_string())),
        }
    }
}

/// A path is a whole line, unless it is in quotes: several of those can share a line. A lone `-` stands for none.
fn paths(list: &str) -> Vec<&str> {
    let mut paths = Vec::new();
    let mut rest = list.trim();
    while let Some(first) = rest.chars().next() {
        let is_quoted = matches!(first, '"' | '\'');
        let (text, end) = if is_quoted {
            (&rest[1..], first)
        } else {
            (rest, '\n')
        };
        let (path, after) = text.split_once(end).unwrap_or((text, ""));
        paths.push(if is_quoted { path } else { path.trim_end() });
        rest = after.trim_start();
    }
    paths.retain(|&path| !path.is_empty() && path != "-");
    paths
}
