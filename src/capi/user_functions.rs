//! User functions, registered and imported.

use std::ffi::CStr;
use std::ptr::{null, null_mut, with_exposed_provenance_mut};

use libc::{c_char, c_int, c_void};
use moi_model::{FewItems, Result, decode, ensure, error};

use super::arguments::{self, output, text};
use super::guard::{MoiEnv, with_problem};

/// The room for the message of a MoiStringFunction, in bytes, with the NUL.
pub const MOI_MESSAGE_SIZE: c_int = 256;

/// A user function of count arguments. It sets the value and, unless they are NULL, the gradient and the Hessian's
/// lower triangle by rows, which arrive as zeros. It returns 0, or anything else outside its domain. The same arguments
/// must give the same results. It is called on the thread that evaluates, even for a branch that is not taken.
pub type MoiFunction = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        count: c_int,
        args: *const f64,
        value: *mut f64,
        grad: *mut f64,
        hess: *mut f64,
    ) -> c_int,
>;

/// A MoiFunction whose arguments may be strings. Argument i is the string strings[i], or, if that is NULL, the number
/// args[i]. Strings have places in grad and hess too, which are to be left at 0. If the function does not return 0, it
/// may say why in message, which has room for MOI_MESSAGE_SIZE bytes.
pub type MoiStringFunction = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        count: c_int,
        args: *const f64,
        strings: *const *const c_char,
        value: *mut f64,
        grad: *mut f64,
        hess: *mut f64,
        message: *mut c_char,
    ) -> c_int,
>;

/// `None` for any number of arguments.
fn checked_arity(arity: c_int) -> Result<Option<usize>> {
    ensure!(
        arity >= -1,
        Argument,
        "arity is {arity}, but must be -1 or more"
    );
    Ok(usize::try_from(arity).ok())
}

/// A callback gets NULL for the derivatives that are not wanted.
fn place_for(derivatives: &mut [f64]) -> *mut f64 {
    if derivatives.is_empty() {
        null_mut()
    } else {
        derivatives.as_mut_ptr()
    }
}

/// Makes a function an operator. Infix texts and the imported functions of files refer to it by name, so it is
/// registered before they are read. Unless code is NULL, it gets the operator's code for LoadNonLinear, whose lines
/// have at most two arguments. An arity of -1 is any number. With has_hessian 0, a model that calls the function has no
/// second derivatives. The function stays when the model is replaced, and environments made from env share it. user
/// may be NULL.
///
/// Each call in the model runs the function once for each point and order of derivative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiRegisterFunction(
    env: *mut MoiEnv,
    name: *const c_char,
    arity: c_int,
    has_hessian: c_int,
    callback: MoiFunction,
    user: *mut c_void,
    code: *mut c_int,
) -> c_int {
    with_problem(env, |problem| {
        let callback = callback.ok_or_else(|| error!(Argument, "callback is NULL"))?;
        let arity = checked_arity(arity)?;
        let code = output("code", code, (!code.is_null()).into())?;
        let user = user.expose_provenance();
        let call = move |arguments: &[f64], gradient: &mut [f64], hessian: &mut [f64]| {
            let mut value = f64::NAN;
            let status = callback(
                with_exposed_provenance_mut(user),
                arguments.len() as c_int,
                arguments.as_ptr(),
                &mut value,
                place_for(gradient),
                place_for(hessian),
            );
            (status == 0).then_some(value)
        };
        code.fill(problem.register_function(
            &text("name", name)?,
            arity,
            has_hessian != 0,
            call,
        )?);
        Ok(())
    })
}

/// MoiRegisterFunction for a function whose arguments may be strings, which count in its arity. It has no code, as the
/// lines of LoadNonLinear have no strings. user may be NULL. A string's bytes reach it unchanged. A call with more than
/// 16 arguments allocates, as does that of an imported function.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiRegisterStringFunction(
    env: *mut MoiEnv,
    name: *const c_char,
    arity: c_int,
    has_hessian: c_int,
    callback: MoiStringFunction,
    user: *mut c_void,
) -> c_int {
    with_problem(env, |problem| {
        let callback = callback.ok_or_else(|| error!(Argument, "callback is NULL"))?;
        let arity = checked_arity(arity)?;
        let user = user.expose_provenance();
        let call = move |numbers: &[f64],
                         strings: &[Option<&CStr>],
                         gradient: &mut [f64],
                         hessian: &mut [f64]| {
            let pointer = |string: &Option<&CStr>| string.map_or(null(), CStr::as_ptr);
            let strings: FewItems<_> = strings.iter().map(pointer).collect();
            let mut value = f64::NAN;
            let mut message = [0_u8; MOI_MESSAGE_SIZE as usize];
            let status = callback(
                with_exposed_provenance_mut(user),
                numbers.len() as c_int,
                numbers.as_ptr(),
                strings.as_ptr(),
                &mut value,
                place_for(gradient),
                place_for(hessian),
                message.as_mut_ptr().cast(),
            );
            if status == 0 {
                return Ok(value);
            }
            // After `strncpy`, a long message has no NUL.
            let reason = CStr::from_bytes_until_nul(&message).map_or(&message[..], CStr::to_bytes);
            Err(decode(reason).trim_end().to_owned())
        };
        problem.register_string_function(&text("name", name)?, arity, has_hessian != 0, call)
    })
}

/// Loads a shared library that was written for AMPL's funcadd.h, and makes its functions user functions. One whose name
/// is taken is left out, with a warning. This runs the library's code, so the caller must trust it as it does its own.
/// With thread_safe 0, threads take turns, so that no two are ever inside such libraries at once.
///
/// There is no search, so a bare name is in the working directory. A folder stands for the amplfunc.dll in it. A
/// function is left out if its value is random or a string, or if it assigns to its arguments. A wrong number of
/// arguments, or a string for a function that takes none, is refused when the model is read. The arrays of derivatives
/// arrive as zeros, and dig marks the arguments that depend on no variable.
///
/// Environments share a library's set-up. Its AtReset functions run when the last of them is freed, and its AtExit
/// functions when the process ends or libmoi is unloaded. Tempmem, Qsortv, getenv, strtod and stdio work, in the C
/// locale. printf is the C library's, so %.g gives one digit, where ASL's gives all. The random seed is 1, and table
/// handlers are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn MoiImportFunctions(
    env: *mut MoiEnv,
    path: *const c_char,
    thread_safe: c_int,
) -> c_int {
    with_problem(env, |problem| {
        problem.import_functions(arguments::path("path", path)?, thread_safe != 0)
    })
}
