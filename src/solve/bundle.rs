//! The library that comes with libmoi, built from `solver/`. It has an Ipopt, and a linear solver for any Ipopt 3.14.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, OsString};
use std::ptr::NonNull;

use libc::c_char;
use moi_model::{Error, error};

use super::host::{Address, Data, function, open_for_good, symbol};

#[derive(Debug)]
pub struct Bundle {
    /// What Ipopt's option `hsllib` must be for this linear solver.
    pub path: CString,
    find: unsafe extern "C" fn(*const c_char) -> Data,
    create: unsafe extern "C" fn() -> Data,
    free: unsafe extern "C" fn(Data),
    enter: unsafe extern "C" fn(Data, usize) -> Data,
    leave: unsafe extern "C" fn(Data) -> bool,
    create_blocks: unsafe extern "C" fn(usize, *const usize, *mut usize) -> Data,
    free_blocks: unsafe extern "C" fn(Data),
    factorise: unsafe extern "C" fn(Data, *const f64) -> isize,
    solve: unsafe extern "C" fn(Data, *mut f64),
}

impl Bundle {
    /// # Safety
    /// A library of this name is libmoi's own.
    pub unsafe fn open(name: &OsString) -> Result<Self, String> {
        // SAFETY: these are the signatures in `solver/src`, and the library stays loaded.
        unsafe {
            let library = open_for_good(name)?;
            let find = |name: &CStr| symbol(&library, name);
            Ok(Self {
                path: CString::new(name.as_encoded_bytes()).unwrap_or_default(),
                find: function(find, c"moi_ipopt_function")?,
                create: function(find, c"moi_workspace_create")?,
                free: function(find, c"moi_workspace_free")?,
                enter: function(find, c"moi_workspace_enter")?,
                leave: function(find, c"moi_workspace_leave")?,
                create_blocks: function(find, c"moi_blocks_create")?,
                free_blocks: function(find, c"moi_blocks_free")?,
                factorise: function(find, c"moi_blocks_factorise")?,
                solve: function(find, c"moi_blocks_solve")?,
            })
        }
    }

    /// A function of its Ipopt.
    pub fn function(&self, name: &CStr) -> Address {
        // SAFETY: the name is terminated.
        NonNull::new(unsafe { (self.find)(name.as_ptr()) })
    }
}

/// The linear solver's memory. Between solves, it holds the ordering of the last matrix.
#[derive(Debug)]
pub struct Workspace {
    bundle: &'static Bundle,
    handle: Data,
    /// Whether Ipopt's options give its matrix further rows, so that the linear solver cannot tell the constraints.
    pub has_further_rows: bool,
}

// SAFETY: it belongs to a thread only during `serve`.
unsafe impl Send for Workspace {}

impl Workspace {
    pub fn new(bundle: &'static Bundle) -> Self {
        // SAFETY: it has no conditions.
        let handle = unsafe { (bundle.create)() };
        Self {
            bundle,
            handle,
            has_further_rows: false,
        }
    }

    pub fn is_of(&self, bundle: &Bundle) -> bool {
        std::ptr::eq(self.bundle, bundle)
    }

    /// Serves the Ipopt that `solve` runs, which must not panic. It is `None` if the linear solver ran out of memory.
    pub fn serve<T>(&mut self, constraints: usize, solve: impl FnOnce() -> T) -> Option<T> {
        let constraints = if self.has_further_rows {
            usize::MAX
        } else {
            constraints
        };
        // SAFETY: the handle is valid, and is left before its borrow ends.
        unsafe {
            let outer = (self.bundle.enter)(self.handle, constraints);
            let result = solve();
            let is_out_of_memory = (self.bundle.leave)(outer);
            (!is_out_of_memory).then_some(result)
        }
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        // SAFETY: the handle is valid, and is not used again.
        unsafe { (self.bundle.free)(self.handle) }
    }
}

/// The bundle's LDLᵀ factorisation without pivoting, which works on dense blocks.
pub struct Blocks {
    bundle: &'static Bundle,
    handle: Data,
    size: usize,
    entries: usize,
}

// SAFETY: the handle belongs to no thread.
unsafe impl Send for Blocks {}

impl Blocks {
    /// For one triangle by columns, with the whole diagonal and no repeats, in the order of elimination. Each of `rows`
    /// is replaced by the place where `factorise` wants that entry's value.
    pub fn new(
        bundle: &'static Bundle,
        starts: &[usize],
        rows: &mut [usize],
    ) -> Result<Self, Error> {
        let size = starts.len() - 1;
        assert_eq!(starts[size], rows.len());
        // SAFETY: the arrays have the lengths that the bundle reads.
        let handle = unsafe { (bundle.create_blocks)(size, starts.as_ptr(), rows.as_mut_ptr()) };
        if handle.is_null() {
            return Err(no_room_for_blocks());
        }
        Ok(Self {
            bundle,
            handle,
            size,
            entries: rows.len(),
        })
    }

    /// Returns the number of positive pivots, or `None` if one is 0.
    pub fn factorise(&mut self, values: &[f64]) -> Result<Option<usize>, Error> {
        const ZERO_PIVOT: isize = -1;
        assert_eq!(values.len(), self.entries);
        // SAFETY: the handle is valid, and each entry has a value.
        match unsafe { (self.bundle.factorise)(self.handle, values.as_ptr()) } {
            negative @ 0.. => Ok(Some(self.size - negative as usize)),
            ZERO_PIVOT => Ok(None),
            _ => Err(no_room_for_blocks()),
        }
    }

    pub fn solve(&mut self, right_side: &mut [f64]) {
        assert_eq!(right_side.len(), self.size);
        // SAFETY: the handle is valid, and each row has an item.
        unsafe { (self.bundle.solve)(self.handle, right_side.as_mut_ptr()) }
    }
}

fn no_room_for_blocks() -> Error {
    error!(Limit, "there is not enough memory for a factorisation")
}

impl Drop for Blocks {
    fn drop(&mut self) {
        // SAFETY: the handle is valid, and is not used again.
        unsafe { (self.bundle.free_blocks)(self.handle) }
    }
}
