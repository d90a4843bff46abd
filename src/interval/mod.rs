//! Enclosures over a box. They hold a function's results at all points of the box where it has any.

#![forbid(unsafe_code)]

mod bivariate;
mod forward;
mod gradient;
mod lanes;
mod linear;
mod monomials;
mod pieces;
mod polynomial;
mod schedule;
mod tape;
mod tighten;
mod univariate;

pub use forward::{Enclosures, Over};
pub use pieces::PiecedRows;
pub use tighten::{Tightened, Tightener, Tightening};
