//! One problem in Ipopt, behind a safe interface. Ipopt gives each callback the session, and arrays of the sizes
//! that it states.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn, clippy::too_many_arguments)]

use std::ffi::{CStr, CString};
use std::panic::{self, AssertUnwindSafe};
use std::slice;
use std::sync::MutexGuard;

use libc::c_int;
use moi_model::{Bounds, Result, ensure};

use super::bundle::Workspace;
use super::ending::OUT_OF_MEMORY;
use super::host::Data;
use super::library::Library;
use super::solution::Iteration;

#[derive(Clone, Debug)]
pub enum OptionValue {
    Integer(c_int),
    Number(f64),
    Text(CString),
}

/// What Ipopt asks for, with the place for the answer.
pub enum Request<'a> {
    Objective {
        x: &'a [f64],
        value: &'a mut f64,
    },
    Gradient {
        x: &'a [f64],
        values: &'a mut [f64],
    },
    Constraints {
        x: &'a [f64],
        values: &'a mut [f64],
    },
    Jacobian {
        x: &'a [f64],
        values: &'a mut [f64],
    },
    Hessian {
        x: &'a [f64],
        sigma: f64,
        mu: &'a [f64],
        values: &'a mut [f64],
    },
    /// The row and column of each of the Hessian's entries, which Ipopt copies. The arrays hold 0 to begin with.
    HessianPositions {
        rows: &'a mut [c_int],
        columns: &'a mut [c_int],
    },
    Proceed {
        iteration: Iteration,
        /// The largest item of the last step, unless Ipopt had to change the Hessian for it, or was restoring.
        newton_step: Option<f64>,
    },
}

impl<'a> Request<'a> {
    /// It is empty for a request that has none.
    pub fn point(&self) -> &'a [f64] {
        match *self {
            Self::Objective { x, .. }
            | Self::Gradient { x, .. }
            | Self::Constraints { x, .. }
            | Self::Jacobian { x, .. }
            | Self::Hessian { x, .. } => x,
            Self::HessianPositions { .. } | Self::Proceed { .. } => &[],
        }
    }
}

/// The start of a solve, and then its end, with Ipopt's signs.
#[derive(Clone)]
pub struct Iterate {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub at_lower: Vec<f64>,
    pub at_upper: Vec<f64>,
}

impl Iterate {
    /// With all multipliers at 0.
    pub fn at(x: Vec<f64>, constraints: usize) -> Self {
        Self {
            multipliers: vec![0.0; constraints],
            at_lower: vec![0.0; x.len()],
            at_upper: vec![0.0; x.len()],
            x,
        }
    }
}

/// An `IpoptProblem`.
#[derive(Debug)]
pub struct Instance {
    library: &'static Library,
    handle: Data,
    sizes: (usize, usize),
    /// Those of the Jacobian and of the Hessian.
    entries: (usize, usize),
}

// SAFETY: Ipopt ties a problem to no thread between its calls.
unsafe impl Send for Instance {}

impl Instance {
    pub fn new(
        library: &'static Library,
        variables: &Bounds,
        constraints: &Bounds,
        jacobian_len: usize,
        hessian_len: usize,
    ) -> Result<Self> {
        let sizes = (variables.lower.len(), constraints.lower.len());
        let _turn = library.turn();
        // Ipopt refuses constraints without entries, so they get one that is 0.
        let entries = jacobian_len.max((sizes.1 > 0).into());
        // SAFETY: the arrays have these sizes, and Ipopt copies them.
        #[rustfmt::skip]
        let handle = unsafe {
            (library.create)(
                sizes.0 as c_int, variables.lower.as_ptr(), variables.upper.as_ptr(),
                sizes.1 as c_int, constraints.lower.as_ptr(), constraints.upper.as_ptr(),
                entries as c_int, hessian_len as c_int, 0,
                on_objective, on_constraints, on_gradient, on_jacobian, on_hessian,
            )
        };
        ensure!(
            !handle.is_null(),
            Unsupported,
            "Ipopt refuses the model's sizes; was it built with 64-bit indices?"
        );
        // SAFETY: the handle is valid.
        unsafe { (library.set_progress)(handle, on_iteration) };
        Ok(Self {
            library,
            handle,
            sizes,
            entries: (jacobian_len, hessian_len),
        })
    }

    pub fn is_for(&self, library: &Library, jacobian_len: usize, hessian_len: usize) -> bool {
        std::ptr::eq(self.library, library) && self.entries == (jacobian_len, hessian_len)
    }

    /// The instance as new, with these bounds, if its library can do that and the sizes are the same.
    pub fn renewed(self, variables: &Bounds, constraints: &Bounds) -> Option<Self> {
        let sizes = (variables.lower.len(), constraints.lower.len());
        let renew = self.library.renew.filter(|_| sizes == self.sizes)?;
        // SAFETY: the sizes were just checked, and Ipopt copies the arrays.
        #[rustfmt::skip]
        let is_renewed = 0 != unsafe {
            renew(
                self.handle, variables.lower.as_ptr(), variables.upper.as_ptr(),
                constraints.lower.as_ptr(), constraints.upper.as_ptr(),
            )
        };
        is_renewed.then_some(self)
    }

    pub fn silence(&mut self) {
        self.set(c"print_level", &OptionValue::Integer(0));
        self.set(c"sb", &OptionValue::Text(c"yes".into()));
    }

    /// Whether Ipopt takes this value. If not, it prints why, unless a solve has applied a `print_level` of 0.
    pub fn set(&mut self, name: &CStr, value: &OptionValue) -> bool {
        let _turn = self.library.turn();
        // SAFETY: the handle is valid, and Ipopt copies the strings.
        0 != unsafe {
            match value {
                OptionValue::Integer(value) => {
                    (self.library.set_integer)(self.handle, name.as_ptr(), *value)
                }
                OptionValue::Number(value) => {
                    (self.library.set_number)(self.handle, name.as_ptr(), *value)
                }
                OptionValue::Text(value) => {
                    (self.library.set_text)(self.handle, name.as_ptr(), value.as_ptr())
                }
            }
        }
    }

    /// It counts if the option `nlp_scaling_method` is `user-scaling`.
    pub fn set_scaling(&mut self, objective: f64, variables: &[f64], constraints: &[f64]) {
        assert_eq!((variables.len(), constraints.len()), self.sizes);
        let _turn = self.library.turn();
        // SAFETY: the sizes were just checked, and Ipopt copies the arrays.
        unsafe {
            (self.library.set_scaling)(
                self.handle,
                objective,
                variables.as_ptr(),
                constraints.as_ptr(),
            )
        };
    }

    /// Returns Ipopt's status. `answer` says whether it could answer, or whether to proceed.
    pub fn solve(
        &mut self,
        jacobian: &[(u32, u32)],
        iterate: &mut Iterate,
        workspace: Option<&mut Workspace>,
        answer: &mut dyn FnMut(Request) -> bool,
    ) -> c_int {
        let Iterate {
            x,
            multipliers,
            at_lower,
            at_upper,
        } = iterate;
        assert!(
            [x.len(), at_lower.len(), at_upper.len()] == [self.sizes.0; 3]
                && multipliers.len() == self.sizes.1
        );
        assert_eq!(jacobian.len(), self.entries.0);
        let mut session = Session {
            library: self.library,
            jacobian,
            answer,
            turn: self.library.turn(),
            panic: None,
        };
        let (mut constraints, mut objective) = (vec![0.0; multipliers.len()], 0.0);
        // SAFETY: the sizes were just checked, and the session outlives the call.
        #[rustfmt::skip]
        let mut solve = || unsafe {
            (self.library.solve)(
                self.handle, x.as_mut_ptr(), constraints.as_mut_ptr(), &mut objective, multipliers.as_mut_ptr(),
                at_lower.as_mut_ptr(), at_upper.as_mut_ptr(), (&raw mut session).cast(),
            )
        };
        let status = match workspace {
            Some(workspace) => workspace
                .serve(self.sizes.1, solve)
                .unwrap_or(OUT_OF_MEMORY),
            None => solve(),
        };
        drop(session.turn);
        session
            .panic
            .map_or(status, |panic| panic::resume_unwind(panic))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _turn = self.library.turn();
        // SAFETY: the handle is valid, and is not used again.
        unsafe { (self.library.free)(self.handle) }
    }
}

struct Session<'a> {
    library: &'a Library,
    jacobian: &'a [(u32, u32)],
    answer: &'a mut dyn FnMut(Request) -> bool,
    /// Given up during a callback, which may itself solve.
    turn: Option<MutexGuard<'static, ()>>,
    /// A panic must not cross Ipopt's frames, so it waits here.
    panic: Option<Box<dyn std::any::Any + Send>>,
}

impl Session<'_> {
    fn ask(&mut self, request: Request) -> c_int {
        if self.panic.is_some() {
            return 0;
        }
        self.turn = None;
        let answered = panic::catch_unwind(AssertUnwindSafe(|| (self.answer)(request)));
        self.turn = self.library.turn();
        answered
            .map_err(|panic| self.panic = Some(panic))
            .unwrap_or(false)
            .into()
    }
}

unsafe fn session<'a>(data: Data) -> &'a mut Session<'a> {
    &mut *data.cast()
}

unsafe fn input<'a>(pointer: *const f64, len: c_int) -> &'a [f64] {
    if len == 0 {
        &[]
    } else {
        slice::from_raw_parts(pointer, len as usize)
    }
}

unsafe fn output<'a, T>(pointer: *mut T, len: c_int) -> &'a mut [T] {
    if len == 0 {
        &mut []
    } else {
        slice::from_raw_parts_mut(pointer, len as usize)
    }
}

unsafe fn zeroed<'a>(pointer: *mut c_int, len: c_int) -> &'a mut [c_int] {
    let items = output(pointer, len);
    items.fill(0);
    items
}

pub fn write_positions(positions: &[(u32, u32)], rows: &mut [c_int], columns: &mut [c_int]) {
    for ((row, column), position) in rows.iter_mut().zip(columns).zip(positions) {
        (*row, *column) = (position.0 as c_int, position.1 as c_int);
    }
}

unsafe extern "C" fn on_objective(
    n: c_int,
    x: *const f64,
    _: u8,
    value: *mut f64,
    data: Data,
) -> c_int {
    session(data).ask(Request::Objective {
        x: input(x, n),
        value: &mut *value,
    })
}

unsafe extern "C" fn on_gradient(
    n: c_int,
    x: *const f64,
    _: u8,
    values: *mut f64,
    data: Data,
) -> c_int {
    session(data).ask(Request::Gradient {
        x: input(x, n),
        values: output(values, n),
    })
}

unsafe extern "C" fn on_constraints(
    n: c_int,
    x: *const f64,
    _: u8,
    m: c_int,
    g: *mut f64,
    data: Data,
) -> c_int {
    session(data).ask(Request::Constraints {
        x: input(x, n),
        values: output(g, m),
    })
}

#[rustfmt::skip]
unsafe extern "C" fn on_jacobian(
    n: c_int, x: *const f64, _: u8, _: c_int,
    len: c_int, rows: *mut c_int, columns: *mut c_int, values: *mut f64, data: Data,
) -> c_int {
    let positions = session(data).jacobian;
    if values.is_null() {
        write_positions(positions, zeroed(rows, len), zeroed(columns, len));
        return 1;
    }
    let (values, padding) = output(values, len).split_at_mut(positions.len());
    padding.fill(0.0);
    session(data).ask(Request::Jacobian { x: input(x, n), values })
}

#[rustfmt::skip]
unsafe extern "C" fn on_hessian(
    n: c_int, x: *const f64, _: u8, sigma: f64, m: c_int, mu: *const f64, _: u8,
    len: c_int, rows: *mut c_int, columns: *mut c_int, values: *mut f64, data: Data,
) -> c_int {
    if values.is_null() {
        return session(data).ask(Request::HessianPositions { rows: zeroed(rows, len), columns: zeroed(columns, len) });
    }
    session(data).ask(Request::Hessian { x: input(x, n), sigma, mu: input(mu, m), values: output(values, len) })
}

#[rustfmt::skip]
unsafe extern "C" fn on_iteration(
    mode: c_int, number: c_int, objective: f64, primal_infeasibility: f64, dual_infeasibility: f64,
    _: f64, step: f64, regularisation: f64, _: f64, _: f64, _: c_int, data: Data,
) -> c_int {
    const REGULAR_MODE: c_int = 0;
    let is_newton = number > 0 && mode == REGULAR_MODE && regularisation == 0.0;
    let iteration = Iteration { number: number as usize, objective, primal_infeasibility, dual_infeasibility };
    session(data).ask(Request::Proceed { iteration, newton_step: is_newton.then_some(step) })
}
