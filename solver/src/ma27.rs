//! The linear solver behind the four routines of MA27, which is how Ipopt 3.14 can load one.
//!
//! That interface can neither free memory nor say which rows are constraints. So libmoi makes a [`Workspace`], and
//! enters it on the thread of a solve, for as long as the solve lasts. The names lack Fortran's underscore: Ipopt tries
//! them first, and they cannot be mistaken for those of a real MA27.

use std::cell::Cell;
use std::ffi::c_int;
use std::panic::{self, AssertUnwindSafe};
use std::{ptr, slice};

use crate::kkt::{Entries, Fault, Inertia, System};

/// Places in MA27's array of results.
const STATUS: usize = 0;
const REALS_NEEDED: usize = 4;
const INTEGERS_NEEDED: usize = 5;
const NEGATIVE_EIGENVALUES: usize = 14;
type Results = [c_int; 20];

const SINGULAR: c_int = -5;
/// Ipopt ends the solve on any status that it does not know.
const FATAL: c_int = -99;

/// What outlasts a solve, so that the next one with the same pattern need not order it again.
#[derive(Default)]
pub struct Workspace {
    system: Option<System>,
    /// The last so many rows of the matrix are constraints. More than it has means that they are not known.
    constraints: usize,
    is_out_of_memory: bool,
}

thread_local! {
    static ENTERED: Cell<*mut Workspace> = const { Cell::new(ptr::null_mut()) };
}

#[unsafe(no_mangle)]
pub extern "C" fn moi_workspace_create() -> *mut Workspace {
    Box::into_raw(Box::default())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_workspace_free(workspace: *mut Workspace) {
    drop(Box::from_raw(workspace));
}

/// Returns the workspace of an outer solve, whose callback has led to this one, or null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_workspace_enter(
    workspace: *mut Workspace,
    constraints: usize,
) -> *mut Workspace {
    (*workspace).constraints = constraints;
    (*workspace).is_out_of_memory = false;
    ENTERED.replace(workspace)
}

/// Frees the factors, and goes back to the outer workspace. Returns whether the solve ran out of memory here.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_workspace_leave(outer: *mut Workspace) -> bool {
    let workspace = &mut *ENTERED.replace(outer);
    if let Some(system) = &mut workspace.system {
        system.forget_values();
    }
    workspace.is_out_of_memory
}

/// Returns the status of `work`. A panic must not cross Ipopt's frames.
unsafe fn in_workspace(work: impl FnOnce(&mut Workspace) -> Result<c_int, Fault>) -> c_int {
    let Some(workspace) = ENTERED.get().as_mut() else {
        return FATAL;
    };
    match panic::catch_unwind(AssertUnwindSafe(|| work(workspace))) {
        Ok(Ok(status)) => return status,
        Ok(Err(Fault::Memory)) => workspace.is_out_of_memory = true,
        Ok(Err(Fault::Other)) | Err(_) => {}
    }
    workspace.system = None;
    FATAL
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma27id(_: *mut c_int, _: *mut f64) {}

/// Takes the pattern.
#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn ma27ad(
    size: &c_int, len: &c_int, rows: *const c_int, columns: *const c_int, _: *mut c_int, _: *mut c_int,
    _: *mut c_int, _: *mut c_int, steps: *mut c_int, _: *mut c_int, _: *mut c_int, _: *mut f64,
    results: *mut Results, _: *mut f64,
) {
    let entries = Entries {
        size: *size as usize,
        rows: slice::from_raw_parts(rows, *len as usize),
        columns: slice::from_raw_parts(columns, *len as usize),
    };
    let mut answer = Results::default();
    answer[STATUS] = in_workspace(|workspace| {
        let constraints = workspace.constraints;
        let kept = workspace.system.take().filter(|system| system.has_pattern(&entries, constraints));
        let system = kept.map_or_else(|| System::new(&entries, constraints), Ok)?;
        // Ipopt gives the whole diagonal, so its own array of values has room for the matrix.
        if system.room_for_values() > entries.rows.len() {
            return Err(Fault::Other);
        }
        workspace.system = Some(system);
        Ok(0)
    });
    // Ipopt's arrays need hold only the matrix.
    answer[REALS_NEEDED] = 1;
    answer[INTEGERS_NEEDED] = 1;
    *steps = 1;
    *results = answer;
}

/// Takes the values, and factorises. Like MA27, it overwrites them with what `ma27cd` will need.
#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn ma27bd(
    _: &c_int, len: &c_int, _: *const c_int, _: *const c_int, values: *mut f64, _: *mut c_int,
    _: *mut c_int, _: *mut c_int, _: *mut c_int, _: *mut c_int, largest_front: *mut c_int, _: *mut c_int,
    _: *mut c_int, pivot_tolerance: &f64, results: *mut Results,
) {
    let values = slice::from_raw_parts_mut(values, *len as usize);
    let mut answer = Results::default();
    answer[STATUS] = in_workspace(|workspace| {
        let system = workspace.system.as_mut().ok_or(Fault::Other)?;
        let Inertia::Negative(count) = system.factorise(values, *pivot_tolerance)? else {
            return Ok(SINGULAR);
        };
        answer[NEGATIVE_EIGENVALUES] = count as c_int;
        Ok(0)
    });
    *largest_front = 1;
    *results = answer;
}

/// Solves in place. Ipopt reads no status from this, but notices a NaN.
#[unsafe(no_mangle)]
#[rustfmt::skip]
pub unsafe extern "C" fn ma27cd(
    size: &c_int, values: *mut f64, room: &c_int, _: *mut c_int, _: *mut c_int, _: *mut f64,
    _: *mut c_int, right_side: *mut f64, _: *mut c_int, _: *mut c_int, _: *mut c_int, _: *mut c_int,
) {
    let right_side = slice::from_raw_parts_mut(right_side, *size as usize);
    let values = slice::from_raw_parts_mut(values, *room as usize);
    let status = in_workspace(|workspace| {
        workspace.system.as_mut().ok_or(Fault::Other)?.solve(values, right_side)?;
        Ok(0)
    });
    if status != 0 {
        right_side.fill(f64::NAN);
    }
}
