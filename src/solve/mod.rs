//! Bridges to outside solvers: Ipopt, loaded at run time, and the shape of CAPE-OPEN's `ICapeMINLP`.

pub mod cape;
mod edges;
mod ending;
mod fixed;
mod instance;
mod library;
mod nlp;
mod option_file;
mod options;
mod run;
mod search;
mod solution;
mod start;
mod suffixes;

pub use options::Ipopt;
pub use solution::{Iteration, Outcome, Solution};
