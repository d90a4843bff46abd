//! Ipopt's C interface, with one set of declarations for versions 3.11 to 3.14.
//!
//! Its Boolean type was `int` and is now `bool`. So callbacks return an `int` of 0 or 1, and only the low byte of a
//! Boolean result is read.

#![allow(unsafe_code)]

use std::ffi::OsString;
use std::sync::{Mutex, MutexGuard, PoisonError};

use libc::{c_char, c_int, c_void};
use moi_model::{Result, ensure, error};

use super::search;

pub type Data = *mut c_void;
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

#[derive(Clone, Debug)]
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
}

/// Such a program can `dlopen`, but gets a second C library by it, in which Ipopt crashes.
#[cfg(target_os = "linux")]
fn is_static_program() -> bool {
    unsafe extern "C" fn lacks_loader(
        program: *mut libc::dl_phdr_info,
        _: usize,
        _: Data,
    ) -> c_int {
        // SAFETY: the C library describes the program, which comes first.
        let headers = unsafe {
            std::slice::from_raw_parts((*program).dlpi_phdr, (*program).dlpi_phnum.into())
        };
        if headers
            .iter()
            .any(|header| header.p_type == libc::PT_INTERP)
        {
            -1
        } else {
            1
        }
    }
    // SAFETY: the callback needs no data.
    unsafe { libc::dl_iterate_phdr(Some(lacks_loader), std::ptr::null_mut()) == 1 }
}

#[cfg(not(target_os = "linux"))]
fn is_static_program() -> bool {
    false
}

impl Library {
    pub fn load() -> Result<Self> {
        ensure!(
            !is_static_program(),
            Unsupported,
            "Ipopt cannot be loaded into a program that is linked with -static"
        );
        let mut causes = Vec::new();
        for name in search::candidates() {
            // SAFETY: the user vouches that a library of this name is Ipopt.
            match unsafe { Self::open(&name) } {
                Ok(library) => return Ok(library),
                Err(cause) => causes.push(
                    std::error::Error::source(&cause)
                        .unwrap_or(&cause)
                        .to_string(),
                ),
            }
        }
        let complaint = search::complaint(&causes.join("; "));
        Err(error!(Unsupported, "{complaint}"))
    }

    unsafe fn open(name: &OsString) -> std::result::Result<Self, libloading::Error> {
        // SAFETY: these are the signatures of IpStdCInterface.h, and the library stays loaded.
        unsafe {
            let library = libloading::Library::new(name)?;
            let is_thread_safe = library.get::<Data>("GetIpoptCurrentIterate").is_ok();
            let version = match library
                .get::<unsafe extern "C" fn(&mut c_int, &mut c_int, &mut c_int)>("GetIpoptVersion")
            {
                Ok(get) => {
                    let (mut major, mut minor, mut patch) = (0, 0, 0);
                    get(&mut major, &mut minor, &mut patch);
                    format!("Ipopt {major}.{minor}.{patch}")
                }
                Err(_) => if is_thread_safe {
                    "Ipopt 3.14"
                } else {
                    "Ipopt before 3.14"
                }
                .into(),
            };
            let functions = Self {
                version,
                is_thread_safe,
                create: *library.get("CreateIpoptProblem")?,
                free: *library.get("FreeIpoptProblem")?,
                set_text: *library.get("AddIpoptStrOption")?,
                set_number: *library.get("AddIpoptNumOption")?,
                set_integer: *library.get("AddIpoptIntOption")?,
                set_progress: *library.get("SetIntermediateCallback")?,
                set_scaling: *library.get("SetIpoptProblemScaling")?,
                solve: *library.get("IpoptSolve")?,
            };
            // Fortran runtimes and BLAS thread pools do not survive being unloaded.
            std::mem::forget(library);
            Ok(functions)
        }
    }

    /// Keeps other threads out of an Ipopt that needs it.
    pub fn turn(&self) -> Option<MutexGuard<'static, ()>> {
        static TURN: Mutex<()> = Mutex::new(());
        (!self.is_thread_safe).then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
