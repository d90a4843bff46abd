//! MPS, fixed and free, and xMPS, which adds the NONLINEAR and INITIAL sections of the MOI paper.
//!
//! - The value of `NAME` is on the same line; those of `OBJSENSE` and `OBJNAME` may also be on the next.
//! - No-break spaces may separate fields. A hexadecimal number must be exactly a double.
//! - The markers `'SOSORG'` and `'SOSEND'` give a special ordered set. Names and priorities of sets are not kept.
//! - Plain MPS is written with `QUADOBJ` and `QCMATRIX`, and the constants of constraints move into their bounds.
//! - Comments that start with `*libmoi` hold what MPS has no place for: a further `objective` and each `product`
//!   in it, the `place` of the objective in use, an `upper` bound that a range cannot express exactly, a `binary`
//!   variable with tighter bounds, or a `semi`-continuous one that is written as an ordinary one.

mod blanks;
mod bounds;
mod names;
mod nonlinear;
mod numbers;
mod read;
mod records;
mod write;

pub use read::read;
pub use write::{Polynomial, write};

/// Starts a comment that holds what MPS has no place for. Other readers skip it.
const HINT: &str = "*libmoi";
