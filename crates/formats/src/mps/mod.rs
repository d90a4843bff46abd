//! MPS, fixed and free, and xMPS, which adds the NONLINEAR and INITIAL sections of the MOI paper.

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
