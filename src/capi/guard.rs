//! The frame around every call: it checks the environment, keeps the message, and stops a panic.

use std::any::Any;
use std::cell::Cell;
use std::ffi::CString;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;

use libc::{c_char, c_int};

use super::arguments::single;
use super::codes::{Coded, MOI_ERROR_ARGUMENT, MOI_ERROR_INTERNAL, MOI_OK};
use crate::{Error, Problem, Result};

/// A model with its options and workspace. It serves one thread at a time.
pub struct MoiEnv {
    problem: Problem,
    pub(super) message: CString,
    /// The last text that a call has lent to the caller.
    text: CString,
}

impl MoiEnv {
    pub(super) fn create(problem: Problem) -> *mut MoiEnv {
        silence_our_panics();
        Box::into_raw(Box::new(Self { problem, message: CString::default(), text: CString::default() }))
    }

    #[cold]
    #[inline(never)]
    fn fail(&mut self, error: Error) -> c_int {
        self.message = terminated(&error.to_string());
        error.kind().code()
    }

    #[cold]
    #[inline(never)]
    fn recover(&mut self, panic: Box<dyn Any + Send>) -> c_int {
        self.problem.forget_derived();
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        self.message = terminated(&format!("internal error: {}", text.unwrap_or("unknown")));
        MOI_ERROR_INTERNAL
    }
}

fn terminated(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// A panic would print. Those of other Rust code in the process still do.
fn silence_our_panics() {
    type Hook = Box<dyn Fn(&PanicHookInfo) + Send + Sync>;
    static PREVIOUS: OnceLock<Hook> = OnceLock::new();
    PREVIOUS.get_or_init(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(|info| PREVIOUS.get().filter(|_| !IS_GUARDED.get()).map_or((), |hook| hook(info))));
        previous
    });
}

#[inline(always)]
pub(super) unsafe fn with_problem(env: *mut MoiEnv, call: impl FnOnce(&mut Problem) -> Result<()>) -> c_int {
    let Some(env) = env.as_mut() else { return MOI_ERROR_ARGUMENT };
    let outcome = IS_GUARDED.with(|is_guarded| {
        let outer = is_guarded.replace(true);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| call(&mut env.problem)));
        is_guarded.set(outer);
        outcome
    });
    match outcome {
        Ok(Ok(())) => MOI_OK,
        Ok(Err(error)) => env.fail(error),
        Err(panic) => env.recover(panic),
    }
}

/// For the calls that need a model.
#[inline(always)]
pub(super) unsafe fn with_model(env: *mut MoiEnv, call: impl FnOnce(&mut Problem) -> Result<()>) -> c_int {
    with_problem(env, |problem| problem.check_loaded().and_then(|()| call(problem)))
}

/// For the calls that make a text, and lend it to the caller.
pub(super) unsafe fn with_text(
    env: *mut MoiEnv,
    text: *mut *const c_char,
    make: impl FnOnce(&Problem) -> Result<String>,
) -> c_int {
    let mut made = None;
    let status = with_problem(env, |problem| {
        made = Some((single("text", text)?, terminated(&make(problem)?)));
        Ok(())
    });
    if let Some((place, made)) = made {
        (*env).text = made;
        *place = (*env).text.as_ptr();
    }
    status
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        // SAFETY: the environment is created and freed here.
        let (status, env) = unsafe {
            let env = MoiEnv::create(Problem::new());
            (with_problem(env, |_| panic!("broken {}", "invariant")), Box::from_raw(env))
        };
        assert_eq!(status, MOI_ERROR_INTERNAL);
        assert_eq!(env.message.to_str(), Ok("internal error: broken invariant"));
    }
}
