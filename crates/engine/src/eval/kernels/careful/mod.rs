//! Runs a pass so that nothing on the way overflows or underflows.
//!
//! In and out: as for the plain kernels, on one thread. Each operation is done on doubles first. Only where that gives
//! no normal number is it done again on [`Wide`] ones, so the cost follows the number of values out of range.
//!
//! Such a value is stored as a special NaN, the *marker*, and the value itself goes to the same offset of a *shadow*
//! array. Whatever is computed from a marker is NaN, and so is done again too. The output has no shadow: what is added
//! to it is final, and is rounded to a double.

mod blocks;
mod lanes;
mod matrices;
mod tape;

use moi_model::Result;
use moi_model::memory::reserve;
use moi_model::op::{Algebra, Op, Wide};

use super::machine::Machine;
use super::memory::Memory;
use crate::program::{Address, Code, Pass, Space, Step};

/// A quiet NaN that no arithmetic makes by itself.
const MARKER: u64 = 0x7ff8_5769_6465_0001;

#[inline(always)]
pub fn is_marker(value: f64) -> bool {
    value.to_bits() == MARKER
}

#[derive(Default)]
pub struct Shadows {
    workspace: Vec<Wide>,
    registers: Vec<Wide>,
    /// Takes the rescaled vectors of an outer product.
    scratch: Vec<f64>,
}

/// A number in memory, with its shadow. The output and the constants have none.
#[derive(Clone, Copy)]
struct WidePlace {
    plain: *mut f64,
    shadow: *mut Wide,
    has_shadow: bool,
}

/// # Safety
///
/// For all of these, the place is inside its array, and no other thread uses it.
impl WidePlace {
    /// `shadow` is null if there is none.
    #[inline(always)]
    fn new(plain: *mut f64, shadow: *mut Wide) -> Self {
        Self {
            plain,
            shadow,
            has_shadow: !shadow.is_null(),
        }
    }

    #[inline(always)]
    fn plus(self, count: usize) -> Self {
        Self {
            plain: self.plain.wrapping_add(count),
            shadow: self.shadow.wrapping_add(count),
            has_shadow: self.has_shadow,
        }
    }

    #[inline(always)]
    unsafe fn read(self) -> Wide {
        if is_marker(*self.plain) && self.has_shadow {
            *self.shadow
        } else {
            (*self.plain).into()
        }
    }

    #[inline(always)]
    unsafe fn write(self, value: Wide) {
        *self.plain = match value.as_ordinary() {
            // A NaN could have the marker's bits by inheritance.
            Some(value) if value.is_nan() => f64::NAN,
            Some(value) => value,
            None if !self.has_shadow => value.rounded(),
            None => {
                *self.shadow = value;
                f64::from_bits(MARKER)
            }
        };
    }
}

/// One run of a pass.
struct CarefulRun<'a> {
    machine: &'a Machine,
    memory: Memory,
    workspace_shadow: *mut Wide,
    register_shadow: *mut Wide,
    scratch: &'a mut Vec<f64>,
}

impl Shadows {
    /// # Safety
    ///
    /// The steps of the pass fit the memory.
    pub unsafe fn run(&mut self, pass: &Pass, memory: Memory, machine: &Machine) -> Result<()> {
        let reach = pass.reach();
        for (shadow, len) in [
            (&mut self.workspace, reach.workspace),
            (&mut self.registers, reach.registers),
        ] {
            if shadow.len() < len {
                reserve(shadow, len - shadow.len())?;
                shadow.resize(len, Wide::NAN);
            }
        }
        let mut run = CarefulRun {
            machine,
            memory,
            workspace_shadow: self.workspace.as_mut_ptr(),
            register_shadow: self.registers.as_mut_ptr(),
            scratch: &mut self.scratch,
        };
        for step in pass.steps() {
            match step {
                Step::Zero { .. } | Step::Set { .. } => {
                    machine.run_apart(step, &memory, reach.registers, &[])
                }
                Step::Copy { from, to, len } => run.copy(*from, *to, *len),
                Step::Blocks(program) => run.blocks(program)?,
                Step::Tape(tape) => run.tape(tape),
                Step::Multiply(rows) => run.multiply(rows),
                Step::MultiplyTransposed(rows) => run.multiply_transposed(rows),
                Step::Outer(panels) => run.outer_products(panels)?,
            }
        }
        Ok(())
    }
}

/// # Safety
///
/// For all methods of a run, here and in the other files: the step or the places fit the run's memory, whose shadows
/// are as long as the pass's reach.
impl CarefulRun<'_> {
    #[inline(always)]
    unsafe fn at(&self, address: Address) -> WidePlace {
        let shadow = match address.space() {
            Space::Workspace => self.workspace_shadow.add(address.offset()),
            Space::Output => std::ptr::null_mut(),
        };
        WidePlace::new(self.memory.at(address), shadow)
    }

    #[inline(always)]
    unsafe fn workspace(&self, offset: u32) -> WidePlace {
        self.at(Space::Workspace.at(offset as usize))
    }

    /// `to += factor · from`. If the sum is normal, an underflow of the product is below its last digit.
    #[inline(always)]
    unsafe fn add_product(&mut self, to: WidePlace, factor: f64, from: WidePlace) {
        let sum = *to.plain + factor * *from.plain;
        if sum.is_normal() {
            *to.plain = sum;
        } else {
            self.add_wide_product(to, factor, from);
        }
    }

    #[inline(never)]
    unsafe fn add_wide_product(&mut self, to: WidePlace, factor: f64, from: WidePlace) {
        if *from.plain == 0.0 && factor.is_finite() {
            return;
        }
        to.write(to.read() + Wide::from(factor) * from.read());
    }

    unsafe fn copy(&mut self, from: Address, to: Address, len: usize) {
        let (from, to) = (self.at(from), self.at(to));
        to.plain.copy_from(from.plain, len);
        for at in 0..len {
            if is_marker(*from.plain.add(at)) {
                to.plus(at).write(from.plus(at).read());
            }
        }
    }
}

/// The first and the second result of a code. `argument` is called only for those that the code has.
#[inline(always)]
fn wide_results(code: Code, argument: impl Fn(usize) -> Wide) -> [Wide; 2] {
    let a = argument(0);
    let result = match code {
        Code::SinCos => return [a.apply(Op::Sin, a), a.apply(Op::Cos, a)],
        Code::Op(Op::Exp) => a.exp(),
        Code::Op(Op::Log) => a.ln().into(),
        Code::Op(op) => a.apply(op, argument(1)),
        Code::LowerPower if a.is_finite() && !a.is_zero() => a / argument(1),
        Code::LowerPower => argument(1).apply(Op::Pow, argument(2)),
        Code::MulAdd => a * argument(1) + argument(2),
        Code::MulSub => a * argument(1) - argument(2),
        Code::SubMul => argument(2) - a * argument(1),
        Code::MulMul => a * argument(1) * argument(2),
    };
    [result; 2]
}
