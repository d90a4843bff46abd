//! Ipopt's C interface, with one set of declarations for versions 3.11 to 3.14.
//!
//! Its Boolean type was `int` and is now `bool`. So callbacks return an `int` of 0 or 1, and only the low byte of a
//! Boolean result is read.

#![allow(unsafe_code)]

use std::ffi::{CStr, OsString};
use std::sync::{Mutex, MutexGuard, PoisonError};

use libc::{c_char, c_int};

use super::bundle::Bundle;
use super::host::{Address, Data, function, open_for_good, symbol};

type Dense = unsafe extern "C" fn(c_int, *const f64, u8, *mut f64, Data) -> c_int;
type Constraints = unsafe extern "C" fn(c_int, *const f64, u8, c_int, *mut f64, Data) -> c_int;
type JacobianCallback = unsafe extern "C" fn(
    c_int,
    *const f64,
    u8,
    c_int,
    c_int,
    *mut c_int,
    *mut c_int,
    *mut f64,
    Data,
) -> c_int;
#[rustfmt::skip]
type HessianCallback = unsafe extern "C" fn(
    c_int, *const f64, u8, f64, c_int, *const f64, u8, c_int, *mut c_int, *mut c_int, *mut f64, Data,
) -> c_int;
type Progress = unsafe extern "C" fn(
    c_int,
    c_int,
    f64,
    f64,
    f64,
    f64,
    f64,
    f64,
    f64,
    f64,
    c_int,
    Data,
) -> c_int;
#[rustfmt::skip]
type Create = unsafe extern "C" fn(
    c_int, *const f64, *const f64, c_int, *const f64, *const f64, c_int, c_int, c_int,
    Dense, Constraints, Dense, JacobianCallback, HessianCallback,
) -> Data;
type Solve = unsafe extern "C" fn(
    Data,
    *mut f64,
    *mut f64,
    *mut f64,
    *mut f64,
    *mut f64,
    *mut f64,
    Data,
) -> c_int;
type SetOption<T> = unsafe extern "C" fn(Data, *const c_char, T) -> u8;

type Renew = unsafe extern "C" fn(Data, *const f64, *const f64, *const f64, *const f64) -> u8;

#[derive(Debug)]
pub struct Library {
    pub version: String,
    /// From 3.14 on, Ipopt guards its linear solver against other threads.
    is_thread_safe: bool,
    pub create: Create,
    pub free: unsafe extern "C" fn(Data),
    pub set_text: SetOption<*const c_char>,
    pub set_number: SetOption<f64>,
    pub set_integer: SetOption<c_int>,
    pub set_progress: unsafe extern "C" fn(Data, Progress) -> u8,
    pub set_scaling: unsafe extern "C" fn(Data, f64, *const f64, *const f64) -> u8,
    pub solve: Solve,
    /// Only the bundled Ipopt has this. It makes a problem as new, with other bounds.
    pub renew: Option<Renew>,
}

impl Library {
    /// # Safety
    /// A library of this name is Ipopt.
    pub unsafe fn open(name: &OsString) -> Result<Self, String> {
        // SAFETY: the caller vouches for the library.
        unsafe {
            let library = open_for_good(name)?;
            Self::new(&|name| symbol(&library, name))
        }
    }

    pub fn in_bundle(bundle: &Bundle) -> Result<Self, String> {
        // SAFETY: the bundle gives Ipopt's functions.
        let mut library = unsafe { Self::new(&|name| bundle.function(name)) }?;
        library.version += " (bundled)";
        library.is_thread_safe = true;
        Ok(library)
    }

    unsafe fn new(find: &dyn Fn(&CStr) -> Address) -> Result<Self, String> {
        type GetVersion = unsafe extern "C" fn(&mut c_int, &mut c_int, &mut c_int);
        // SAFETY: these are the signatures of IpStdCInterface.h, and of `solver/ipopt/additions.hpp`.
        unsafe {
            let is_thread_safe = find(c"GetIpoptCurrentIterate").is_some();
            let version = match function::<GetVersion>(find, c"GetIpoptVersion") {
                Ok(get) => {
                    let (mut major, mut minor, mut patch) = (0, 0, 0);
                    get(&mut major, &mut minor, &mut patch);
                    format!("Ipopt {major}.{minor}.{patch}")
                }
                Err(_) if is_thread_safe => "Ipopt 3.14".into(),
                Err(_) => "Ipopt before 3.14".into(),
            };
            Ok(Self {
                version,
                is_thread_safe,
                create: function(find, c"CreateIpoptProblem")?,
                free: function(find, c"FreeIpoptProblem")?,
                set_text: function(find, c"AddIpoptStrOption")?,
                set_number: function(find, c"AddIpoptNumOption")?,
                set_integer: function(find, c"AddIpoptIntOption")?,
                set_progress: function(find, c"SetIntermediateCallback")?,
                set_scaling: function(find, c"SetIpoptProblemScaling")?,
                solve: function(find, c"IpoptSolve")?,
                renew: function(find, c"RenewIpoptProblem").ok(),
            })
        }
    }

    /// Keeps other threads out of an Ipopt that needs it.
    pub fn turn(&self) -> Option<MutexGuard<'static, ()>> {
        static TURN: Mutex<()> = Mutex::new(());
        (!self.is_thread_safe).then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
