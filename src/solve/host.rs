//! The process that libmoi runs in, as its dynamic loader sees it.

#![allow(unsafe_code)]

use std::ffi::{CStr, OsString, c_void};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::ptr::NonNull;

pub type Data = *mut c_void;
pub type Address = Option<NonNull<c_void>>;

/// Such a program can `dlopen`, but gets a second C library by it, in which Ipopt crashes.
#[cfg(target_os = "linux")]
pub fn is_static_program() -> bool {
    unsafe extern "C" fn lacks_loader(
        program: *mut libc::dl_phdr_info,
        _: usize,
        _: Data,
    ) -> libc::c_int {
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
pub fn is_static_program() -> bool {
    false
}

/// The path of libmoi's shared library, unless this code is linked into the program.
#[cfg(unix)]
fn own_library() -> Option<&'static CStr> {
    // SAFETY: the C library fills in the structure, whose name lasts while this code is loaded.
    let name = unsafe {
        let mut facts = std::mem::zeroed::<libc::Dl_info>();
        let is_known = libc::dladdr(own_library as *const c_void, &mut facts) != 0
            && !facts.dli_fname.is_null();
        is_known.then(|| CStr::from_ptr(facts.dli_fname))?
    };
    // For a program, this is only the name that it was called by.
    let called = std::env::args_os().next().unwrap_or_default();
    let is_library =
        name.to_bytes().contains(&b'/') && name.to_bytes() != called.as_encoded_bytes();
    is_library.then_some(name)
}

/// The file that this code was loaded from.
pub fn own_file() -> Option<PathBuf> {
    #[cfg(unix)]
    if let Some(name) = own_library() {
        use std::os::unix::ffi::OsStrExt;
        return Some(std::ffi::OsStr::from_bytes(name.to_bytes()).into());
    }
    std::env::current_exe().ok()
}

/// What is known of the solvers would leak each time that a host unloaded libmoi.
pub fn stay_loaded() {
    #[cfg(unix)]
    if let Some(name) = own_library() {
        // SAFETY: this only counts one more use of a library that is loaded.
        unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
    }
}

/// Fortran runtimes and the thread pools of BLAS do not survive being unloaded.
pub unsafe fn open_for_good(name: &OsString) -> Result<ManuallyDrop<libloading::Library>, String> {
    // SAFETY: the caller vouches for the library.
    match unsafe { libloading::Library::new(name) } {
        Ok(library) => Ok(ManuallyDrop::new(library)),
        Err(fault) => Err(std::error::Error::source(&fault)
            .unwrap_or(&fault)
            .to_string()),
    }
}

pub fn symbol(library: &libloading::Library, name: &CStr) -> Address {
    // SAFETY: every symbol is an address.
    NonNull::new(*unsafe { library.get::<Data>(name) }.ok()?)
}

/// # Safety
/// `T` is the type of the function of that name.
pub unsafe fn function<T>(find: impl Fn(&CStr) -> Address, name: &CStr) -> Result<T, String> {
    let address = find(name).ok_or_else(|| format!("the library has no function {name:?}"))?;
    // SAFETY: the caller vouches for the type.
    Ok(unsafe { std::mem::transmute_copy(&address) })
}
