//! Imports functions from shared libraries that were written for the AMPL Solver Library (ASL) and its `funcadd.h`.
//!
//! Such a library exports `funcadd_ASL`, which gets a table of services and uses it to announce each function. Nothing
//! here runs unless the caller names a library.
//!
//! | File | Its job |
//! |---|---|
//! | `abi` | The layout of the structures that a library sees |
//! | `services` | Fills the table |
//! | `libraries` | Loads each library once for the whole process, and runs its clean-up |
//! | `call` | Calls one function |
//! | `entry` | What holds while a library's code runs: one thread at a time, and the C locale |

#![allow(unsafe_code)]

#[cfg(unix)]
mod abi;
#[cfg(unix)]
mod call;
#[cfg(unix)]
mod entry;
#[cfg(unix)]
mod libraries;
#[cfg(unix)]
mod services;

use std::path::Path;

use moi_model::{Result, UserFunction};

/// The functions of a library. It is reset when the last of them is dropped, here and in all other problems.
#[cfg(unix)]
pub fn load(path: &Path, is_thread_safe: bool) -> Result<Vec<UserFunction>> {
    use std::sync::Arc;

    let lease = Arc::new(libraries::Lease::open(path)?);
    let wrap = |function: libraries::Announced| {
        let lease = lease.clone();
        UserFunction {
            name: function.name.clone(),
            arity: function.arity,
            takes_strings: function.takes_strings,
            // A library has no way to announce that it lacks them.
            has_hessian: true,
            origin: Some(lease.identity()),
            callback: Arc::new(move |arguments, gradient, hessian| {
                let _turn = (!is_thread_safe).then(entry::Turn::take);
                call::call(&lease, &function, arguments, gradient, hessian)
            }),
        }
    };
    Ok(lease.functions().into_iter().map(wrap).collect())
}

/// The table of services is filled from the C library's symbols, which Windows does not export in that form.
#[cfg(not(unix))]
pub fn load(_: &Path, _: bool) -> Result<Vec<UserFunction>> {
    Err(moi_model::error!(
        Unsupported,
        "functions can be imported only on Unix systems"
    ))
}
