//! The solvers that this process has loaded. Each is loaded when it is first needed, and stays.

#![allow(unsafe_code)]

use std::ffi::{CStr, OsString};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use moi_formats::numbers::parse_number;
use moi_model::memory::check_room;
use moi_model::{Bounds, Names, Result, ensure, error};

use super::bundle::Bundle;
use super::host::{is_static_program, stay_loaded};
use super::instance::{Instance, Iterate, OptionValue};
use super::library::Library;
use super::search;

/// One build of Ipopt.
#[derive(Debug)]
pub struct Solver {
    pub library: &'static Library,
    /// The bundle that it is part of.
    pub bundle: Option<&'static Bundle>,
    /// Options are tried on this, as making a problem takes far longer than trying one.
    probe: Mutex<Instance>,
}

/// What the bundle and its first Ipopt may take.
const BYTES_TO_LOAD: usize = 16 << 20;

/// What each search has found, by the environment variables that led to it.
type Searches<T> = Mutex<Vec<([Option<OsString>; 2], T)>>;

impl Solver {
    /// The Ipopt that `MOI_IPOPT` names, or else that of the system or of the conda environment.
    pub fn installed() -> Result<&'static Self> {
        static SEARCHES: Searches<&Solver> = Mutex::new(Vec::new());
        let key = ["MOI_IPOPT", "CONDA_PREFIX"].map(search::variable);
        remembered(&SEARCHES, key, || {
            // SAFETY: the user vouches that a library of this name is Ipopt.
            let opened = first_to_open(search::ipopts(), |name| unsafe { Library::open(name) });
            let library =
                opened.map_err(|causes| error!(Unsupported, "{}", search::no_ipopt(&causes)))?;
            Self::new(library, None)
        })
    }

    /// That it is missing is remembered too, or every option of an installed Ipopt would cost a search.
    pub fn bundled() -> Result<&'static Self> {
        static SEARCHES: Searches<std::result::Result<&Solver, String>> = Mutex::new(Vec::new());
        let cannot_load = |causes: String| error!(Unsupported, "{}", search::no_bundle(&causes));
        let found = remembered(&SEARCHES, [search::variable("MOI_SOLVER"), None], || {
            check_room(1, BYTES_TO_LOAD)?;
            let names = search::bundles();
            let is_there = names.iter().any(|name| Path::new(name).is_file());
            // SAFETY: a library of this name is libmoi's own.
            let bundle = match first_to_open(names, |name| unsafe { Bundle::open(name) }) {
                Ok(bundle) => Box::leak(Box::new(bundle)),
                // The cause may pass, as a lack of memory does.
                Err(causes) if is_there => return Err(cannot_load(causes)),
                Err(causes) => return Ok(Err(causes)),
            };
            let library =
                Library::in_bundle(bundle).map_err(|cause| error!(Unsupported, "{cause}"))?;
            Self::new(library, Some(bundle)).map(Ok)
        })?;
        found.map_err(cannot_load)
    }

    fn new(library: Library, bundle: Option<&'static Bundle>) -> Result<&'static Self> {
        let library = &*Box::leak(Box::new(library));
        let mut probe = Instance::new(library, &Bounds::free(1), &Bounds::free(0), 0, 0)?;
        // Ipopt complains of a bad option aloud, until a solve has applied a `print_level` of 0. This one ends at once,
        // for want of a linear solver. A file of options could make it print, or overwrite a log.
        probe.silence();
        probe.set(c"option_file_name", &OptionValue::Text(c"".into()));
        probe.set(c"linear_solver", &OptionValue::Text(c"custom".into()));
        probe.solve(&[], &mut Iterate::at(vec![0.0], 0), None, &mut |_| false);
        let probe = Mutex::new(probe);
        Ok(Box::leak(Box::new(Self {
            library,
            bundle,
            probe,
        })))
    }

    /// The value for an option, if this solver takes the text for it. Ipopt does not tell an option's type.
    pub fn typed(&self, name: &CStr, text: &str) -> Option<OptionValue> {
        let number = parse_number(text).ok();
        let integer = number.filter(|&number| f64::from(number as i32) == number);
        let readings = [
            integer.map(|integer| OptionValue::Integer(integer as i32)),
            number.map(OptionValue::Number),
            Names::encode(text).ok().map(OptionValue::Text),
        ];
        let mut probe = self.probe.lock().unwrap_or_else(PoisonError::into_inner);
        readings
            .into_iter()
            .flatten()
            .find(|value| probe.set(name, value))
    }
}

fn remembered<T: Clone>(
    searches: &Searches<T>,
    key: [Option<OsString>; 2],
    search: impl FnOnce() -> Result<T>,
) -> Result<T> {
    ensure!(
        !is_static_program(),
        Unsupported,
        "Ipopt cannot be loaded into a program that is linked with -static"
    );
    let mut searches = searches.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, found)) = searches.iter().find(|(other, _)| *other == key) {
        return Ok(found.clone());
    }
    let found = search()?;
    stay_loaded();
    searches.push((key, found.clone()));
    Ok(found)
}

/// The error has the cause for each name.
fn first_to_open<T>(
    names: Vec<OsString>,
    open: impl Fn(&OsString) -> std::result::Result<T, String>,
) -> std::result::Result<T, String> {
    let mut causes = Vec::new();
    for name in names {
        match open(&name) {
            Ok(opened) => return Ok(opened),
            Err(cause) => causes.push(cause),
        }
    }
    Err(causes.join("; "))
}
