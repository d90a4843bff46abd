//! Where the solvers' shared libraries are looked for.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::host::own_file;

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

pub fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

/// The libraries to try for an installed Ipopt, in order.
pub fn ipopts() -> Vec<OsString> {
    candidates_given(variable("MOI_IPOPT"), variable("CONDA_PREFIX"))
}

/// What to say when no candidate loads. Installing another Ipopt would not help one who has named a library.
pub fn no_ipopt(causes: &str) -> String {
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

/// The libraries to try for the bundled solver, in order. The last is for the system's loader to find.
pub fn bundles() -> Vec<OsString> {
    if let Some(named) = variable("MOI_SOLVER") {
        // Ipopt opens it again for each solve, perhaps in another working directory.
        let whole_path = std::fs::canonicalize(&named).map(OsString::from);
        return vec![whole_path.unwrap_or(named)];
    }
    let name = format!("{DLL_PREFIX}moi_solver{DLL_SUFFIX}");
    let own_file = own_file().and_then(|file| file.canonicalize().ok());
    let found = own_file.and_then(|file| bundle_near(file.parent()?, &name));
    found
        .map(OsString::from)
        .into_iter()
        .chain([name.into()])
        .collect()
}

/// The library is beside `libmoi.so`. The command has libmoi inside it, and is in the `bin` of an installation.
fn bundle_near(folder: &Path, name: &str) -> Option<PathBuf> {
    let within = |folder: &Path| {
        let places = [
            "",
            "libmoi/lib",
            "site-packages/libmoi/lib",
            "dist-packages/libmoi/lib",
        ];
        let mut files = places.iter().map(|place| folder.join(place).join(name));
        files.find(|file| file.is_file())
    };
    let prefix = folder
        .parent()
        .filter(|_| folder.ends_with("bin") || folder.ends_with("Scripts"));
    within(folder).or_else(|| {
        let prefix = prefix?;
        let libraries = ["lib", "lib64"].map(|libraries| prefix.join(libraries));
        // These have the names of a platform, or of a version of Python.
        let inner = libraries
            .iter()
            .flat_map(std::fs::read_dir)
            .flatten()
            .flatten();
        let inner = inner.map(|entry| entry.path());
        let in_package = || prefix.join("libmoi/lib");
        let mut folders = libraries.iter().cloned().chain([in_package()]).chain(inner);
        folders.find_map(|folder| within(&folder))
    })
}

pub fn no_bundle(causes: &str) -> String {
    let advice = "\"make\" builds it if there is a C++ compiler, and MOI_SOLVER may give its path";
    format!("The solver that comes with libmoi cannot be loaded ({causes}); {advice}")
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
