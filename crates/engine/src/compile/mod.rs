//! The compiler.
//!
//! In: a model. Out: a [`Plan`], which has a pass for each kind of call. Each stage is a file:
//!
//! 0. `calls` replaces the calls of user functions, and `balance` makes trees of long chains of `min` or `max`.
//!    `convex` tells whether kinks can cancel.
//! 1. `survey` folds constants and measures the nodes.
//! 2. `cut` makes inner sums of long sums and of large shared nodes, and sorts them into layers.
//! 3. `split` takes each sum apart into a linear part and terms.
//! 4. `shape` puts the terms that have the same shape into a `group`, and `cluster` chooses the terms that share a
//!    program.
//! 5. `passes` says what each kind of call computes. It differentiates each shape once, on values that are a `symbol`
//!    and write their operations down in a `dag`.
//! 6. `emit` writes the steps that do it.
//!
//! `product_matrix` and `varying` prepare for Hessian products and for lists of rows.
//! `scaling` rewrites a model for a second plan, which serves where its exponentials overflow.
//! `row` and `points` make the programs for a single row and for many points. `check` validates every pass in debug
//! builds, and `describe` prints a plan. `docs/architecture.md` defines the words, and follows a model through.

#![forbid(unsafe_code)]

mod balance;
mod calls;
mod check;
mod cluster;
mod convex;
mod cut;
mod dag;
mod emit;
mod group;
mod lazy;
mod passes;
mod plan;
mod points;
mod product_matrix;
mod row;
mod scaling;
mod shape;
mod split;
mod survey;
mod symbol;
mod varying;

pub use calls::{Calls, Site};
pub use group::Group;
pub use plan::{Plan, Side, Task};
pub use points::{POINTS, PointsPlan};
pub use row::{RowPlan, TermProgram};
pub use split::Layer;
pub use survey::RowClass;
