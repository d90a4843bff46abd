//! A nonlinear program as plain data, its operators, and what all parts of libmoi share: errors, limits and sparse
//! matrices.
//!
//! Only the crate `libmoi` has a stable interface. It exports some types of this crate, and their members that are
//! `#[doc(hidden)]` are for the other parts alone.
//!
//! The exported enums that may grow are `non_exhaustive`, so a `match` in another part needs a last arm for variants
//! that do not exist. Under clippy, both the attribute and those arms are left out, and a missing arm is an error.

#![forbid(unsafe_code)]

mod error;
pub mod limits;
pub mod memory;
mod model;
pub mod op;
pub mod sparse;
mod text;

pub use error::{Error, ErrorKind, Position, Result, tolerate};
pub use model::*;
pub use text::{decode, printable};
