//! Where Ipopt's shared library is looked for.

use std::ffi::OsString;
use std::path::Path;

/// The names that the system's loader looks up, the newest version first.
#[cfg(target_os = "macos")]
const NAMES: &[&str] = &["libipopt.3.dylib", "libipopt.dylib"];
#[cfg(windows)]
const NAMES: &[&str] = &["ipopt-3.dll", "libipopt-3.dll", "ipopt.dll"];
#[cfg(not(any(target_os = "macos", windows)))]
const NAMES: &[&str] = &["libipopt.so.3", "libipopt.so.1", "libipopt.so"];

/// The loader does not search Homebrew's folder on Apple's own processors.
const HOMEBREW_LIBRARY: &str = "/opt/homebrew/lib/libipopt.dylib";

/// Where a conda environment keeps its shared libraries.
const CONDA_FOLDER: &str = if cfg!(windows) { r"Library\bin" } else { "lib" };

/// What to tell a user who has no Ipopt.
const HOW_TO_INSTALL: &str = "Install it with \"apt install coinor-libipopt-dev\" on Debian or Ubuntu, \
    \"dnf install coin-or-Ipopt\" on Fedora, \"brew install ipopt\" on macOS, or \
    \"conda install -c conda-forge ipopt\" in an active conda environment on Windows or any other system. \
    Or set MOI_IPOPT to the path of its shared library";

fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

/// The libraries to try, in order.
pub fn candidates() -> Vec<OsString> {
    candidates_given(variable("MOI_IPOPT"), variable("CONDA_PREFIX"))
}

/// What to say when no candidate loads. Installing another Ipopt would not help one who has named a library.
pub fn complaint(causes: &str) -> String {
    match variable("MOI_IPOPT") {
        Some(named) => {
            format!("Ipopt cannot be loaded from {named:?}, which MOI_IPOPT names: {causes}")
        }
        None => format!("Ipopt cannot be loaded ({causes}). {HOW_TO_INSTALL}"),
    }
}

fn candidates_given(named: Option<OsString>, conda_prefix: Option<OsString>) -> Vec<OsString> {
    if let Some(library) = named {
        return vec![library];
    }
    let mut libraries: Vec<_> = NAMES.iter().map(OsString::from).collect();
    if cfg!(target_os = "macos") {
        libraries.push(HOMEBREW_LIBRARY.into());
    }
    // These come last, so that a program which works with the system's Ipopt keeps it in any shell.
    if let Some(prefix) = conda_prefix {
        let folder = Path::new(&prefix).join(CONDA_FOLDER);
        libraries.extend(NAMES.iter().map(|name| folder.join(name).into()));
    }
    libraries
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_library_is_the_only_one_tried() {
        let libraries = candidates_given(Some("mine".into()), Some("env".into()));
        assert_eq!(libraries, ["mine"]);
    }

    #[test]
    fn a_conda_environment_follows_the_system() {
        let of_system = candidates_given(None, None);
        let all = candidates_given(None, Some("env".into()));
        let of_conda = all.strip_prefix(&of_system[..]).unwrap();
        assert!(!of_conda.is_empty());
        assert!(
            of_conda
                .iter()
                .all(|path| Path::new(path).starts_with("env"))
        );
    }
}
