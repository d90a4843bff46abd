//! The solver that comes with libmoi, as a shared library that libmoi loads when it first needs it.
//!
//! It has two parts. One is Ipopt, on the dense routines of `blas` and `lapack`. The other is a linear solver, `kkt`,
//! which this or any other Ipopt 3.14 reaches through the interface of `ma27`, and libmoi's checks through `blocks`.
//! Only libmoi may call it: nothing here is a stable interface.

#![allow(
    unsafe_op_in_unsafe_fn,
    clippy::missing_safety_doc,
    clippy::too_many_arguments
)]

mod blas;
mod blocks;
mod kkt;
mod lapack;
mod ma27;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod memory;

use std::ffi::{CStr, c_char, c_void};
use std::ptr;

/// Declares functions of Ipopt's C interface, without their arguments, and looks them up by name.
macro_rules! ipopts_functions {
    ($($function:ident),*) => {
        unsafe extern "C" {
            $(fn $function();)*
        }

        /// The address of one of Ipopt's functions, or null. They are not exported, as the host may have an Ipopt too.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn moi_ipopt_function(name: *const c_char) -> *const c_void {
            match CStr::from_ptr(name).to_str() {
                $(Ok(stringify!($function)) => $function as *const c_void,)*
                _ => ptr::null(),
            }
        }
    };
}

ipopts_functions!(
    AddIpoptIntOption,
    AddIpoptNumOption,
    AddIpoptStrOption,
    CreateIpoptProblem,
    FreeIpoptProblem,
    GetIpoptVersion,
    IpoptSolve,
    RenewIpoptProblem,
    SetIntermediateCallback,
    SetIpoptProblemScaling
);
