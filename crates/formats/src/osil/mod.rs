//! OSiL, the XML instance language of Optimization Services.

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
