//! The frame around every call: it checks the environment, sets the floating-point mode, keeps the message, and
//! stops a panic.

use std::any::Any;
use std::ffi::CString;
use std::panic::{self, AssertUnwindSafe};

use libc::{c_char, c_int};
use moi_engine::eval::RangeFlags;
use moi_model::memory::check_room;

use super::arguments::single;
use super::codes::{Coded, MOI_ERROR_ARGUMENT, MOI_ERROR_INTERNAL, MOI_OK};
use super::floating_point::HostMode;
use crate::{AmplSolver, Error, Finding, Interval, Ipopt, Problem, Result, Row, Solution};

/// A text is copied to escape its NULs, and that copy may double to take the terminator.
const LENT_BYTES_PER_BYTE: usize = 3;

/// A model with its options and workspace. It serves one thread at a time.
pub struct MoiEnv {
    state: EnvState,
    pub(super) message: CString,
    pub(super) failed_row: Option<Row>,
    /// Set during a call, whose callbacks must not reach the state.
    pub(super) is_busy: bool,
}

pub(super) struct EnvState {
    pub problem: Problem,
    pub ipopt: Ipopt,
    pub ampl: AmplSolver,
    /// With the revision of the problem when it was found.
    pub solution: Option<(u64, Solution)>,
    /// Whether that is the solution of a CAPE-OPEN table, whose sizes are not the problem's.
    pub has_solved_table: bool,
    /// Those of the last diagnosis, likewise.
    pub findings: Option<(u64, Vec<Finding>)>,
    /// The last text that a call has lent to the caller.
    text: CString,
    /// The last buffer that it has lent.
    pub buffer: Vec<u8>,
    /// Takes enclosures that have yet to be parted into the caller's lower and upper bounds.
    pub intervals: Vec<Interval>,
}

impl EnvState {
    pub unsafe fn lend(&mut self, place: *mut *const c_char, text: &str) -> Result<()> {
        let place = single("text", place)?;
        check_room(text.len(), LENT_BYTES_PER_BYTE)?;
        self.text = terminated(text);
        *place = self.text.as_ptr();
        Ok(())
    }
}

impl MoiEnv {
    pub(super) fn create(problem: Problem, ipopt: Ipopt) -> *mut MoiEnv {
        let state = EnvState {
            problem,
            ipopt,
            ampl: AmplSolver::default(),
            solution: None,
            has_solved_table: false,
            findings: None,
            text: CString::default(),
            buffer: Vec::new(),
            intervals: Vec::new(),
        };
        Box::into_raw(Box::new(Self {
            state,
            message: CString::default(),
            failed_row: None,
            is_busy: false,
        }))
    }

    #[cold]
    #[inline(never)]
    fn fail(&mut self, error: Error) -> c_int {
        self.message = terminated(&error.to_string());
        self.failed_row = error.row();
        error.kind().code()
    }

    #[cold]
    #[inline(never)]
    fn recover(&mut self, panic: Box<dyn Any + Send>) -> c_int {
        self.state.problem.model_changed();
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        self.message = terminated(&format!("internal error: {}", text.unwrap_or("unknown")));
        self.failed_row = None;
        MOI_ERROR_INTERNAL
    }
}

fn terminated(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

#[cold]
#[inline(never)]
unsafe fn refuse(env: *mut MoiEnv) -> c_int {
    if !env.is_null() {
        (*env).message = c"the environment is busy with the call that led to this callback".into();
    }
    MOI_ERROR_ARGUMENT
}

/// Flags that a call left behind would count as the host's, and every later call would pay for putting them aside.
#[inline(always)]
pub(super) unsafe fn with_state(
    env: *mut MoiEnv,
    call: impl FnOnce(&mut EnvState) -> Result<()>,
) -> c_int {
    framed(env, |state| RangeFlags::unchanged_by(|| call(state)))
}

/// For work that needs no frame, as it can neither fail nor panic, and does no arithmetic.
#[inline(always)]
pub(super) unsafe fn idle_problem<'a>(env: *mut MoiEnv) -> Option<&'a mut Problem> {
    (!env.is_null() && !(*env).is_busy).then(|| &mut (*env).state.problem)
}

/// For the evaluations, which leave no flags behind.
#[inline(always)]
pub(super) unsafe fn evaluating(
    env: *mut MoiEnv,
    call: impl FnOnce(&mut Problem) -> Result<()>,
) -> c_int {
    framed(env, |state| {
        state.problem.check_loaded()?;
        call(&mut state.problem)
    })
}

#[inline(always)]
unsafe fn framed(env: *mut MoiEnv, call: impl FnOnce(&mut EnvState) -> Result<()>) -> c_int {
    if env.is_null() || (*env).is_busy {
        return refuse(env);
    }
    (*env).is_busy = true;
    let _host_mode = HostMode::leave();
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| call(&mut (*env).state)));
    (*env).is_busy = false;
    match outcome {
        Ok(Ok(())) => MOI_OK,
        Ok(Err(error)) => (*env).fail(error),
        Err(panic) => (*env).recover(panic),
    }
}

#[inline(always)]
pub(super) unsafe fn with_problem(
    env: *mut MoiEnv,
    call: impl FnOnce(&mut Problem) -> Result<()>,
) -> c_int {
    with_state(env, |state| call(&mut state.problem))
}

/// For the calls that need a model.
#[inline(always)]
pub(super) unsafe fn with_model(
    env: *mut MoiEnv,
    call: impl FnOnce(&mut Problem) -> Result<()>,
) -> c_int {
    with_problem(env, |problem| {
        problem.check_loaded().and_then(|()| call(problem))
    })
}

/// For the calls that make a text, and lend it to the caller.
pub(super) unsafe fn with_text(
    env: *mut MoiEnv,
    text: *mut *const c_char,
    make: impl FnOnce(&Problem) -> Result<String>,
) -> c_int {
    with_state(env, |state| {
        make(&state.problem).and_then(|made| state.lend(text, &made))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        // SAFETY: the environment is created and freed here.
        let (status, env) = unsafe {
            let env = MoiEnv::create(Problem::new(), Ipopt::default());
            (
                with_problem(env, |_| panic!("broken {}", "invariant")),
                Box::from_raw(env),
            )
        };
        assert_eq!(status, MOI_ERROR_INTERNAL);
        assert_eq!(env.message.to_str(), Ok("internal error: broken invariant"));
    }
}
