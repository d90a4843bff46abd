//! Compiles a model into a plan, and runs that plan at a point. Only the crate `libmoi` has a stable interface.
//!
//! Each module uses only those before it: [`sweep`] differentiates one formula, [`program`] defines the steps of a
//! pass, [`compile`] writes them, and [`eval`] runs them.

pub mod compile;
pub mod eval;
pub mod program;
pub mod sweep;
#[cfg(test)]
mod testing;
