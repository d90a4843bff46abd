//! Bridges to outside solvers: Ipopt, loaded at run time, and the shape of CAPE-OPEN's `ICapeMINLP`.

mod bundle;
pub mod cape;
pub(crate) mod check;
mod edges;
mod ending;
pub(crate) mod fixed;
mod host;
mod instance;
mod library;
mod loaded;
pub(crate) mod nlp;
pub(crate) mod node_values;
mod option_file;
mod options;
mod remedy;
mod rounds;
mod run;
mod search;
mod setup;
mod solution;
pub(crate) mod start;
mod suffixes;
mod whole;

pub use check::{Check, Sensitivity};
pub use options::Ipopt;
pub use solution::{Iteration, Outcome, Solution};
