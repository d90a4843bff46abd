//! A variable's type and bounds, in the form that other programs read alike.

use moi_model::{Model, VarType};

/// What the writers give a variable. It allows the same values as the model does.
#[derive(Clone, Copy)]
pub struct Domain {
    pub kind: VarType,
    pub lower: f64,
    pub upper: f64,
}

impl Domain {
    pub fn of(model: &Model, variable: usize) -> Self {
        let kind = model.types[variable];
        let bounds = model.variable_bounds.get(variable);
        // Readers let the bounds of a binary variable overrule its type.
        let (lower, upper) = match kind {
            VarType::Binary => kind.hull(bounds),
            _ => bounds,
        };
        // "Or else 0" adds nothing to a range that has 0, and SCIP would drop the range's negative part.
        let kind = match kind {
            VarType::SemiContinuous if has_zero(bounds) => VarType::Continuous,
            VarType::SemiInteger if has_zero(bounds) => VarType::Integer,
            _ => kind,
        };
        Self { kind, lower, upper }
    }
}

fn has_zero((lower, upper): (f64, f64)) -> bool {
    lower <= 0.0 && 0.0 <= upper
}

/// The semi-continuous and semi-integer variables that are written as ordinary ones.
pub fn hidden_semis(model: &Model) -> impl Iterator<Item = usize> {
    (0..model.variables()).filter(|&index| Domain::of(model, index).kind != model.types[index])
}

/// Gives such a variable its type back, unless an edit of the file has made that change its values.
pub fn restore_semi(model: &mut Model, variable: usize) {
    if !has_zero(model.variable_bounds.get(variable)) {
        return;
    }
    let kind = &mut model.types[variable];
    *kind = match *kind {
        VarType::Continuous => VarType::SemiContinuous,
        VarType::Integer => VarType::SemiInteger,
        other => other,
    };
}
