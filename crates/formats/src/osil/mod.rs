//! OSiL, the XML instance language of Optimization Services.
//!
//! - The reader takes the `init` attribute of older files, and a matrix by rows or columns, with `mult`, `incr` and
//!   little-endian base64.
//! - The schema has no place for starting values. They go into the processing instructions `<?libmoi-start?>` and
//!   `<?libmoi-dual-start?>`, as pairs of an index and a value. `<?libmoi-semi?>` marks a semi-continuous or
//!   semi-integer variable that is written as an ordinary one.
//! - The writer refuses a string that is not UTF-8, or has a control character that XML lacks.
//! - `ERFC` is written with the normal distribution, whose relative error grows to about 3e-13 at the end of the tail.
//!   `LOG2` is written as a quotient, as in `.nl`, which may be off in the last bit at a power of two.

mod call;
mod distributions;
mod domain;
mod expression;
mod operators;
mod read;
mod statistics;
mod write;
mod xml;

pub use read::read;
pub use write::write;

/// Processing instructions for what the schema has no place for. Each holds pairs of an index and a value.
const START: &str = "libmoi-start";
const DUAL_START: &str = "libmoi-dual-start";
/// This one holds only an index.
const SEMI: &str = "libmoi-semi";

/// The letter of each type of variable.
const TYPES: [(&str, moi_model::VarType); 5] = {
    use moi_model::VarType::*;
    [
        ("C", Continuous),
        ("I", Integer),
        ("B", Binary),
        ("D", SemiContinuous),
        ("J", SemiInteger),
    ]
};
