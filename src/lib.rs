//! Exact values and derivatives of nonlinear programs, for those who write or run optimisation
//! solvers.
//!
//! A [`Problem`] takes a model once, and then gives its values, sparse derivatives and products
//! with a vector at any point. The package is `libmoi`, after the Modeler-Optimizer Interface (MOI)
//! that it offers to C through `moi.h`. In Rust code the crate is `moi`. Depend on it with
//! `default-features = false` unless you also want the `moi` command.
//!
//! # Terms
//!
//! A *model* is a program of this form, in which any bound may be infinite:
//!
//! ```text
//! minimise or maximise   f(x)
//! subject to             constraint lower ≤ g(x) ≤ constraint upper
//!                          variable lower ≤   x  ≤ variable upper
//! ```
//!
//! - A [*row*](Row) is one function: the objective f, or a constraint gᵢ. Variables and constraints
//!   are numbered from 0.
//! - The *Jacobian* holds the first derivatives of the constraints. The *Hessian* holds the second
//!   derivatives of the Lagrangian σ·f + Σ μᵢ·gᵢ, whose weights σ and μ you choose.
//! - A [*pattern*](Pattern) lists the *entries* of such a matrix, which are the positions that can
//!   be nonzero. It is the same at every point.
//!
//! # Building or reading a model
//!
//! The shortest way to a model is to write its rows as text. A text may use `+ - * / ^`, the names
//! of the variables, and functions such as `sin`, `log` and `max`.
//!
//! ```
//! use moi::{Problem, Row, VarType};
//!
//! let mut problem = Problem::new();
//! problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
//! problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
//! problem.set_row(Row::Objective, &[], "x^2 + y^2")?;
//! problem.add_relation("area", "x*y >= 4")?;
//!
//! let mut gradient = [0.0; 2];
//! problem.gradient(&[3.0, 2.0], &mut gradient)?;
//! assert_eq!(problem.objective(&[3.0, 2.0])?, 13.0);
//! assert_eq!(gradient, [6.0, 4.0]);
//! # Ok::<(), moi::Error>(())
//! ```
//!
//! [`Problem::read_file`] reads AMPL's `.nl`, MPS, xMPS, OSiL and NOP-2 files. A program that
//! generates models can also hand over arrays, as [`StackMachines`] and a [`LinearPart`].
//!
//! ```
//! let mut problem = moi::Problem::new();
//! problem.read_file("examples_c/paper.nl")?;
//! assert_eq!(problem.variable_count(), 2);
//! # Ok::<(), moi::Error>(())
//! ```
//!
//! # Sparse evaluation
//!
//! Ask for a pattern once, and allocate a number for each of its entries. Each evaluation then
//! fills that slice in the pattern's order, which is by row and then by column. The Hessian has
//! only its lower triangle.
//!
//! ```
//! use moi::{Problem, Row, VarType};
//!
//! let mut problem = Problem::new();
//! problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
//! problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
//! problem.set_row(Row::Objective, &[], "x^2")?;
//! problem.add_relation("area", "x*y >= 4")?;
//! problem.add_relation("height", "5*y <= 20")?;
//! let point = [3.0, 2.0];
//!
//! // The Jacobian is [y x; 0 5].
//! let entries: Vec<_> = problem.jacobian_pattern()?.iter().collect();
//! let mut jacobian = vec![0.0; entries.len()];
//! problem.jacobian(&point, &mut jacobian)?;
//! assert_eq!(entries, [(0, 0), (0, 1), (1, 1)]);
//! assert_eq!(jacobian, [2.0, 3.0, 5.0]);
//!
//! // The Hessian is [2σ μ₀; μ₀ 0].
//! let (sigma, mu) = (1.0, [10.0, 7.0]);
//! let entries: Vec<_> = problem.hessian_pattern()?.iter().collect();
//! let mut hessian = vec![0.0; entries.len()];
//! problem.hessian(&point, sigma, &mu, &mut hessian)?;
//! assert_eq!(entries, [(0, 0), (1, 0)]);
//! assert_eq!(hessian, [2.0, 10.0]);
//! # Ok::<(), moi::Error>(())
//! ```
//!
//! Calls may come in any order, and those at the same point share their work. The first call of
//! each kind compiles what it needs, so it is slower than the rest.
//!
//! # Evaluation errors
//!
//! An evaluation that succeeds gives only finite numbers. Outside a function's domain it gives an
//! [`Error`] of the kind [`ErrorKind::Evaluation`], which names the row and the operator.
//! The problem stays usable, so a solver can shorten its step and try again.
//!
//! ```
//! use moi::{ErrorKind, Op, Problem, Row, VarType};
//!
//! let mut problem = Problem::new();
//! problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
//! problem.set_row(Row::Objective, &[], "x - log(x)")?;
//!
//! let error = problem.objective(&[-1.0]).unwrap_err();
//! assert_eq!(error.kind(), ErrorKind::Evaluation);
//! assert_eq!((error.row(), error.operator()), (Some(Row::Objective), Some(Op::Log)));
//! assert_eq!(problem.objective(&[1.0])?, 1.0);
//! # Ok::<(), moi::Error>(())
//! ```
//!
//! [`Problem`](Problem#errors-of-evaluation) lists the other errors that an evaluation can give.
//!
//! # Threads
//!
//! Evaluation takes `&mut self`, because it writes to the problem's workspace. To evaluate on
//! several threads, give each a clone. Clones share the compiled model.
//!
//! ```
//! use moi::{Problem, Row, VarType};
//!
//! let mut problem = Problem::new();
//! problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
//! problem.set_row(Row::Objective, &[], "x^2")?;
//!
//! let mut clone = problem.clone();
//! let worker = std::thread::spawn(move || clone.objective(&[3.0]));
//! assert_eq!(problem.objective(&[2.0])?, 4.0);
//! assert_eq!(worker.join().unwrap()?, 9.0);
//! # Ok::<(), moi::Error>(())
//! ```
//!
//! To spread one evaluation of a large model over several cores, use [`Problem::set_threads`].
//!
//! # Solving
//!
//! The crate has no solver of its own. [`Ipopt`] loads that solver's shared library at run time, so
//! nothing has to be installed to build the crate. Each result is checked, and
//! [`Problem::check_solution`] does the same for any other solver's.
//!
//! ```
//! # if moi::Ipopt::load().is_err() { return Ok(()); }
//! use moi::{Ipopt, Outcome, Problem, Row, VarType};
//!
//! let mut problem = Problem::new();
//! problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
//! problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
//! problem.set_row(Row::Objective, &[], "x^2 + y^2")?;
//! problem.add_relation("area", "x*y >= 4")?;
//! problem.set_start(&[3.0, 2.0])?;
//!
//! // The optimum is at x = y = 2.
//! let solution = Ipopt::load()?.solve(&mut problem, |_| true)?;
//! assert_eq!(solution.outcome, Outcome::Optimal);
//! assert!((solution.objective - 8.0).abs() < 1e-6);
//! # Ok::<(), moi::Error>(())
//! ```
//!
//! # Where to go next
//!
//! | To | See |
//! |---|---|
//! | Avoid forming a matrix | [`Problem::jacobian_product`], [`Problem::hessian_product`] |
//! | Evaluate a few rows, or many points | [`Problem::row_gradient`], [`Problem::batch`] |
//! | Exploit structure | [`Problem::row_class`], [`Problem::jacobian_constants`] |
//! | Change data between solves | [`Problem::add_parameter`] |
//! | Call your own code from a model | [`Problem::register_function`] |
//! | Branch and bound | [`Problem::enclosure`], [`Problem::tighten`], [`Problem::with_fixed`] |
//! | Solve a stochastic program | [`Problem::deterministic_equivalent`] |
//! | Save or send a model | [`Problem::write_file`], [`Problem::to_bytes`] |
//!
//! The package's `examples` folder has four whole programs: `derivatives`, `newton`, `threads` and
//! `ipopt`. Run one with `cargo run --example newton`. The manual in its `docs` folder describes
//! the file formats, the syntax of texts, the operators and the limits.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod ampl;
mod capi;
mod diagnose;
mod import;
mod interval;
mod problem;
mod reduce;
mod solve;
mod stochastic;
#[cfg(test)]
mod tests;

// The tests' helpers also serve the integration tests, which know the crate by this name.
#[cfg(test)]
extern crate self as moi;

pub use ampl::{AmplCall, AmplOptions, AmplSolver, AmplStart, Answer, OptionKind};
pub use diagnose::{Diagnosis, Finding, FindingKind, Severity};
pub use interval::{Tightened, Tightening};
pub use moi_engine::compile::RowClass;
pub use moi_engine::eval::{BatchResults, VectorPath};
pub use moi_formats::infix::Notation;
pub use moi_model::op::{Interval, Op};
pub use moi_model::sparse::Pattern;
pub use moi_model::{
    Argument, Error, ErrorKind, Line, LinearPart, Result, Row, Sense, SharedLines, Sos, SosType,
    StackMachines, Stochastic, Suffix, SuffixTarget, VarType,
};
pub use problem::{AllResults, Problem, RowPart, Shape};
pub use solve::{Check, Ipopt, Iteration, Outcome, Sensitivity, Solution};
