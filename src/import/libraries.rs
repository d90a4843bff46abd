//! The libraries of this process.
//!
//! A library's variables are global, so all problems that import it share one set-up. The first [`Lease`] calls its
//! entry point, and the end of the last one runs what it has passed to `AtReset`. A later lease starts that again.
//! What it has passed to `AtExit` runs when the process ends. It is never unloaded, as Fortran runtimes and thread
//! pools do not survive that.
//!
//! Leases begin and end within a [`Turn`]. The lock of the records is never held while a library's code runs, as that
//! code calls back to change them.

use std::path::Path;
use std::ptr::with_exposed_provenance_mut;
use std::sync::{Mutex, MutexGuard, PoisonError};

use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use moi_model::{Arity, Error, Result, error};

use super::abi::{CleanUp, EntryPoint, Exports, Opaque, RealFunction};
use super::entry::{CLocale, Turn};
use super::services;

/// The file that stands for a folder, on every system.
const DEFAULT_FILE: &str = "amplfunc.dll";

/// A pointer that is only kept, and given back to the library.
#[derive(Clone, Copy)]
pub struct Kept(usize);

impl Kept {
    pub fn new(pointer: Opaque) -> Self {
        Self(pointer.expose_provenance())
    }

    pub fn get(self) -> Opaque {
        with_exposed_provenance_mut(self.0)
    }
}

/// A function as its library has announced it.
#[derive(Clone)]
pub struct Announced {
    pub name: String,
    pub arity: Arity,
    pub takes_strings: bool,
    pub code: RealFunction,
    pub data: Kept,
}

struct LibraryRecord {
    /// The address of its entry point, which is the same by whatever path it is loaded.
    identity: usize,
    /// Its table of services, which is never freed, as the library may keep the address.
    exports: Kept,
    leases: usize,
    functions: Vec<Announced>,
    at_reset: Vec<(CleanUp, Kept)>,
}

struct LibraryRecords {
    libraries: Vec<LibraryRecord>,
    at_exit: Vec<(CleanUp, Kept)>,
}

fn records() -> MutexGuard<'static, LibraryRecords> {
    static RECORDS: Mutex<LibraryRecords> = Mutex::new(LibraryRecords {
        libraries: Vec::new(),
        at_exit: Vec::new(),
    });
    RECORDS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Returns `None` for a library that has never been loaded.
fn with_record<T>(identity: usize, change: impl FnOnce(&mut LibraryRecord) -> T) -> Option<T> {
    let mut records = records();
    let mut libraries = records.libraries.iter_mut();
    libraries
        .find(|library| library.identity == identity)
        .map(change)
}

/// The right to call the functions of a library.
pub struct Lease {
    identity: usize,
    exports: Kept,
}

impl Lease {
    pub fn open(path: &Path) -> Result<Self> {
        // This fails in a program that cannot load libraries, so it comes before any of their code runs.
        let mut table = services::table()?;
        let _turn = Turn::take();
        let _locale = CLocale::enter();
        let entry_point = entry_point(path)?;
        let identity = entry_point as usize;

        let join = |library: &mut LibraryRecord| {
            library.leases += 1;
            (library.exports, library.leases == 1)
        };
        let (exports, is_first) = with_record(identity, join).unwrap_or_else(|| {
            table.identity = identity;
            let exports = Kept::new(Box::into_raw(Box::new(table)).cast());
            records().libraries.push(LibraryRecord {
                identity,
                exports,
                leases: 1,
                functions: Vec::new(),
                at_reset: Vec::new(),
            });
            (exports, true)
        });
        let lease = Self { identity, exports };
        if is_first {
            // SAFETY: the caller vouches for the library, and the table stays for good.
            unsafe { entry_point(lease.exports()) };
        }
        Ok(lease)
    }

    pub fn identity(&self) -> usize {
        self.identity
    }

    pub fn exports(&self) -> *const Exports {
        self.exports.get().cast()
    }

    pub fn functions(&self) -> Vec<Announced> {
        with_record(self.identity, |library| library.functions.clone()).unwrap_or_default()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let _turn = Turn::take();
        let leave = |library: &mut LibraryRecord| {
            library.leases -= 1;
            if library.leases > 0 {
                return Vec::new();
            }
            library.functions.clear();
            std::mem::take(&mut library.at_reset)
        };
        clean_up(with_record(self.identity, leave).unwrap_or_default());
    }
}

/// Loads the library, which runs its constructors.
fn entry_point(path: &Path) -> Result<EntryPoint> {
    // A bare name is a file in the working directory, as for ASL, and not one for the system to search for.
    let mut file = std::path::absolute(path)
        .map_err(|cause| Error::from_io("the library cannot be found", cause))?;
    if file.is_dir() {
        file.push(DEFAULT_FILE);
    }
    // With RTLD_NOW, a symbol that the library lacks is an error here, and does not end the process in a later call.
    // SAFETY: the caller vouches for the library.
    let opened = unsafe { Library::open(Some(&file), RTLD_NOW | RTLD_LOCAL) };
    let library = opened.map_err(|error| {
        let cause = std::error::Error::source(&error).unwrap_or(&error);
        error!(File, "the library cannot be loaded: {cause}")
    })?;
    let library = std::mem::ManuallyDrop::new(library);
    // SAFETY: `funcadd.h` declares the function so. Libraries from before it had the suffix lack that.
    let find = |name: &str| unsafe { library.get::<EntryPoint>(name) };
    let symbol = find("funcadd_ASL").or_else(|_| find("funcadd"));
    symbol.map(|symbol| *symbol).map_err(|_| {
        error!(
            File,
            "it is no library of imported functions, as it does not export funcadd_ASL"
        )
    })
}

/// Of two functions with the same name, the first counts.
pub fn announce(identity: usize, function: Announced) {
    with_record(identity, |library| {
        let is_new = |old: &Announced| old.name != function.name;
        if library.functions.iter().all(is_new) {
            library.functions.push(function);
        }
    });
}

pub fn at_reset(identity: usize, action: CleanUp, data: Kept) {
    with_record(identity, |library| library.at_reset.push((action, data)));
}

pub fn at_exit(action: CleanUp, data: Kept) {
    records().at_exit.push((action, data));
    // Each action gets its own place in the C library's list, so it runs before the destructors of its library.
    // SAFETY: if libmoi is unloaded first, the C library runs the function at that time.
    unsafe { libc::atexit(run_last_exit_action) };
}

extern "C" fn run_last_exit_action() {
    let _turn = Turn::take();
    let mut actions = Vec::new();
    let mut records = records();
    actions.extend(records.at_exit.pop());
    // A library that is still in use expects its reset before its exit.
    for library in &mut records.libraries {
        actions.append(&mut library.at_reset);
    }
    drop(records);
    clean_up(actions);
}

/// Runs the last action first.
fn clean_up(actions: Vec<(CleanUp, Kept)>) {
    let _locale = CLocale::enter();
    for (action, data) in actions.into_iter().rev() {
        // SAFETY: the library has asked for this call, and is still loaded.
        unsafe { action(data.get()) };
    }
}
