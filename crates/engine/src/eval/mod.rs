//! Runs a plan.
//!
//! | File | Its job |
//! |---|---|
//! | `evaluator` | Keeps the current point, and answers the calls at it |
//! | `engine` | Runs the passes that a call needs, for one plan |
//! | `care` | Chooses how they run, where values leave the range of doubles |
//! | `row` | One row at a time |
//! | `batch` | Many points at once |
//! | `calls` | Calls the user functions |
//! | `kernels` | Runs the steps of one pass |
//! | `reference` | Does a call again in the plainest way, when its result is not finite |
//! | `kinks` | Finds for it the kinks that cancel |
//! | `blame` | Says what made it so |

mod batch;
mod blame;
mod calls;
mod care;
mod engine;
mod evaluator;
mod kernels;
mod kinks;
mod products;
mod reference;
mod row;

pub use batch::{BatchEvaluator, BatchOutputs, BatchResults};
pub use calls::{Order, Scope};
pub use care::Care;
pub use evaluator::Evaluator;
pub use kernels::{RangeFlags, VectorPath, has_fused_multiply_add};
pub use reference::{BYTES_PER_HESSIAN_ENTRY, Reference};
