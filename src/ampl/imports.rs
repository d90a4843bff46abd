//! The libraries of imported functions that a modeler names in the environment.

use std::env;

use crate::Problem;

/// As in ASL, only the first of these that is set counts, even if empty. AMPL sets the first, and Pyomo the second.
const VARIABLES: [&str; 2] = ["ampl_funclibs", "AMPLFUNC"];

/// The variable may be left over from other work, so a library that fails is no error. A model that needs one of its
/// functions is then refused.
pub fn load(problem: &mut Problem, warn: &mut dyn FnMut(&str)) {
    let with_value = |name| Some((name, env::var_os(name)?));
    let Some((name, list)) = VARIABLES.into_iter().find_map(with_value) else {
        return;
    };
    let Some(list) = list.to_str() else {
        return warn(&format!("{name} is not UTF-8"));
    };
    for path in paths(list) {
        match problem.import_functions(path, false) {
            Ok(()) => problem.warnings().iter().for_each(|warning| warn(warning)),
            Err(error) => warn(&format!("{name}: {error}")),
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
