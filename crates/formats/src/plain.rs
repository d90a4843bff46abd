//! What most formats cannot hold: parameters, uncertain constants, gaps, calls and complementarity.

use std::borrow::Cow;
use std::sync::Arc;

use moi_model::op::Op;
use moi_model::{Model, Result, UserFunction, ensure, error};

use super::{Format, Warnings};

/// The model with its parameters as plain numbers. What would change its meaning is refused.
pub fn for_format<'m>(
    model: &'m Model,
    format: Format,
    library: &[UserFunction],
    warnings: &mut Warnings,
) -> Result<Cow<'m, Model>> {
    let old = &model.functions.graph;
    if format == Format::Buffer {
        return Ok(Cow::Borrowed(model));
    }
    ensure!(
        !model.has_gaps(),
        Unsupported,
        "only .moi can express the gaps in the values of a variable or a row"
    );
    if let Some(&row) = model.complements.keys().next() {
        ensure!(
            format == Format::Nl,
            Unsupported,
            "only .nl and .moi can express complementarity constraints, such as {}",
            model.constraint_in_words(row)
        );
    }
    if old.has_uncertainty() {
        warnings.add(format_args!(
            "constants that are not known exactly are written as their midpoints"
        ));
    }
    if model.parameters.len() > 0 {
        warnings.add(format_args!(
            "parameters are written as their current values"
        ));
        if model.parameters.stochastic.iter().any(Option::is_some) {
            warnings.add(format_args!(
                "the distributions of random variables are left out"
            ));
        }
    } else if !old.has(Op::Call) && !old.has(Op::Expect) {
        return Ok(Cow::Borrowed(model));
    }
    let functions = model
        .functions
        .with_nodes(|graph, node, arguments| match old.op(node) {
            Op::Parameter => match model.parameters.values[old.label(node)] {
                value if value.is_nan() => {
                    let name = Some(model.parameters.name(old.label(node)))
                        .filter(|name| !name.is_empty());
                    Err(error!(
                        Unsupported,
                        "the parameter {} has no value to write",
                        name.unwrap_or("\"?\"")
                    ))
                }
                value => Ok(graph.constant(value)),
            },
            Op::Expect => Ok(arguments[0]),
            Op::Call if !matches!(format, Format::Nl | Format::Osil) => Err(error!(
                Unsupported,
                "only .nl, OSiL and .moi can express the user function {}",
                library[old.label(node)].name
            )),
            op => Ok(graph.push(op, arguments)),
        })?;
    let mut plain = model.clone();
    plain.functions = Arc::new(functions);
    Ok(Cow::Owned(plain))
}
