//! The AMPL solver protocol: `SOLVER STUB -AMPL [OPTION ...]` solves `STUB.nl` and writes `STUB.sol`.
//!
//! `call` reads such a command line and answers it, `syntax` splits its options, and `imports` loads the functions that
//! the modeler names. `solver` adds the options that a solver declares.

#![forbid(unsafe_code)]

mod call;
mod imports;
mod solver;
mod syntax;

pub use call::{AmplCall, AmplOptions, Answer};
pub use solver::{AmplSolver, AmplStart, OptionKind};
