//! The table of services that a library gets. No function in it is NULL, as libraries do not check.
//!
//! Input and output are the C library's own. They are looked up by name at run time, as linking some of them makes the
//! linker warn every user of the static library. The services that only AMPL itself has do nothing.

use std::cell::Cell;
use std::ffi::CStr;
use std::ptr::null_mut;

use libc::{c_char, c_int, c_long, c_ulong, c_void, size_t};
use libloading::os::unix::Library;
use moi_model::{Arity, Result, UserFunction, decode, error};

use super::abi::{
    CleanUp, Comparison, Exports, MAY_BE_DUPLICATE, Opaque, RealFunction, STDIO_NAMES, SeedSetter,
    TAKES_STRINGS,
};
use super::libraries::{self, Announced, Kept};

/// The version of ASL whose table this is.
const ASL_DATE: c_long = 20190702;
/// ASL's default.
const RANDOM_SEED: c_ulong = 1;

/// Its `identity` is left to be filled.
pub fn table() -> Result<Exports> {
    let program = Library::this();
    let address = |name: &str| {
        // SAFETY: only the symbol's address is taken.
        let symbol = unsafe { program.get::<Opaque>(name) };
        symbol.map(|symbol| *symbol).map_err(|_| {
            error!(
                Unsupported,
                "no library can be loaded, as the C library's {name} is not to be found; \
                 the program may be linked with -static"
            )
        })
    };
    // macOS and FreeBSD have `__stdinp` for `stdin`.
    let stream = |name: &str| {
        let variable = address(name).or_else(|error| address(&format!("__{name}p")).or(Err(error)));
        // SAFETY: the variable is a `FILE *`.
        variable.map(|variable| unsafe { *variable.cast::<Opaque>() })
    };
    let mut stdio = [null_mut(); STDIO_NAMES.len()];
    for (place, name) in stdio.iter_mut().zip(STDIO_NAMES) {
        *place = address(name)?;
    }
    Ok(Exports {
        standard_error: stream("stderr")?,
        add_function,
        date: ASL_DATE,
        fprintf: address("fprintf")?,
        printf: address("printf")?,
        sprintf: address("sprintf")?,
        vfprintf: address("vfprintf")?,
        vsprintf: address("vsprintf")?,
        strtod: address("strtod")?,
        crypto: no_crypto,
        asl: null_mut(),
        at_exit,
        at_reset,
        temporary_memory,
        add_table_handler: ignore_table_handler,
        identity: 0,
        sort,
        standard_input: stream("stdin")?,
        standard_output: stream("stdout")?,
        stdio,
        auxiliary: null_mut(),
        getenv: address("getenv")?,
        on_break: ignore_break,
        break_data: null_mut(),
        snprintf: address("snprintf")?,
        vsnprintf: address("vsnprintf")?,
        add_random_function: ignore_random_function,
        add_seed_setter,
    })
}

/// As under ASL, a function is left out if its value is random or a string, or if it assigns to its arguments.
unsafe extern "C" fn add_function(
    name: *const c_char,
    code: Option<RealFunction>,
    kind: c_int,
    arity: c_int,
    data: Opaque,
    exports: *const Exports,
) {
    let is_plain = kind & !(TAKES_STRINGS | MAY_BE_DUPLICATE) == 0;
    let Some(code) = code.filter(|_| is_plain && !name.is_null()) else {
        return;
    };
    // SAFETY: the library passes a C string, and the table that it was given.
    let (name, identity) = unsafe { (CStr::from_ptr(name), (*exports).identity) };
    let function = Announced {
        name: decode(name.to_bytes()).into(),
        arity: Arity::from_ampl(arity),
        takes_strings: kind & TAKES_STRINGS != 0,
        code,
        data: Kept::new(data),
    };
    if UserFunction::is_valid_name(&function.name) {
        libraries::announce(identity, function);
    }
}

extern "C" fn at_exit(_: *const Exports, action: Option<CleanUp>, data: Opaque) {
    if let Some(action) = action {
        libraries::at_exit(action, Kept::new(data));
    }
}

unsafe extern "C" fn at_reset(exports: *const Exports, action: Option<CleanUp>, data: Opaque) {
    if let Some(action) = action {
        // SAFETY: the library passes the table that it was given.
        let identity = unsafe { (*exports).identity };
        libraries::at_reset(identity, action, Kept::new(data));
    }
}

unsafe extern "C" fn add_seed_setter(_: *const Exports, setter: Option<SeedSetter>, data: Opaque) {
    if let Some(setter) = setter {
        // SAFETY: the library has asked for this call.
        unsafe { setter(data, RANDOM_SEED) };
    }
}

/// The memory that one call has asked for. It is freed when this is dropped.
#[derive(Default)]
pub struct Temporaries(Vec<Opaque>);

impl Drop for Temporaries {
    fn drop(&mut self) {
        for &block in &self.0 {
            // SAFETY: it came from `malloc`, and the call is over.
            unsafe { libc::free(block) };
        }
    }
}

unsafe extern "C" fn temporary_memory(owner: Opaque, size: size_t) -> Opaque {
    // SAFETY: any size will do. One of 0 might give NULL.
    let block = unsafe { libc::malloc(size.max(1)) };
    // SAFETY: the library passes on the `temporaries` of the call that it is in.
    if let Some(owner) = unsafe { owner.cast::<Temporaries>().as_mut() } {
        owner.0.push(block);
    }
    block
}

thread_local! {
    /// That of the innermost sort on this thread, with its data.
    static COMPARISON: Cell<Option<(Comparison, Opaque)>> = const { Cell::new(None) };
}

/// This is `qsort_r`, but systems differ in the order of that function's arguments.
unsafe extern "C" fn sort(
    items: Opaque,
    count: size_t,
    size: size_t,
    comparison: Comparison,
    data: Opaque,
) {
    unsafe extern "C" fn compare(left: *const c_void, right: *const c_void) -> c_int {
        // SAFETY: these are two of the items that the comparison was given for.
        let order = |(comparison, data): (Comparison, _)| unsafe { comparison(left, right, data) };
        COMPARISON.get().map_or(0, order)
    }
    let outer = COMPARISON.replace(Some((comparison, data)));
    // SAFETY: the library vouches for the array.
    unsafe { libc::qsort(items, count, size, Some(compare)) };
    COMPARISON.set(outer);
}

extern "C" fn no_crypto(_: *mut c_char, _: size_t) -> Opaque {
    null_mut()
}

extern "C" fn ignore_table_handler(_: Opaque, _: Opaque, _: *mut c_char, _: c_int, _: Opaque) {}

extern "C" fn ignore_break(_: c_int, _: Opaque) {}

extern "C" fn ignore_random_function(
    _: *const c_char,
    _: Opaque,
    _: Opaque,
    _: c_int,
    _: c_int,
    _: Opaque,
    _: *const Exports,
) {
}
