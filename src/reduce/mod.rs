//! Smaller models from a larger one.

#![forbid(unsafe_code)]

mod fix;
mod objectives;
mod rows;
mod sets;

use std::sync::Arc;

pub use fix::fix_variables;
pub use objectives::combine_objectives;
pub use rows::{select_rows, split_rows};

use moi_model::{Functions, Model, Names, Result, SuffixTarget, as_str};

/// The model with other functions, and with only these of its variables, which must rise, and of its constraints. A
/// complementarity constraint whose variable is left out becomes a plain one. The listed sets are not renumbered.
fn keeping(
    model: &Model,
    functions: Functions,
    variables: &[usize],
    constraints: &[usize],
) -> Result<Model> {
    let mut part = model.clone();
    part.functions = Arc::new(functions);
    (part.types, part.start) = (
        picked(&model.types, variables),
        picked(&model.start, variables),
    );
    part.dual_start = picked(&model.dual_start, constraints);
    part.variable_bounds = model.variable_bounds.picked(variables);
    part.constraint_bounds = model.constraint_bounds.picked(constraints);
    part.variable_names = names(&model.variable_names, variables)?;
    let subscripts = variables.iter().map_while(|&old| model.subscripts.get(old));
    part.subscripts = subscripts.copied().collect();
    part.constraint_names = names(&model.constraint_names, constraints)?;
    let paired = constraints.iter().enumerate().filter_map(|(new, old)| {
        let variable = model.complements.get(old)?;
        Some((new, variables.binary_search(variable).ok()?))
    });
    part.complements = paired.collect();
    for suffix in &mut part.suffixes {
        let kept = match suffix.target() {
            SuffixTarget::Variables => variables,
            SuffixTarget::Constraints => constraints,
            _ => continue,
        };
        let values: rustc_hash::FxHashMap<_, _> = suffix.entries.iter().copied().collect();
        suffix.entries = kept
            .iter()
            .enumerate()
            .filter_map(|(new, old)| Some((new, *values.get(old)?)))
            .collect();
    }
    Ok(part)
}

fn picked<T: Copy>(items: &[T], kept: &[usize]) -> Vec<T> {
    kept.iter().map(|&index| items[index]).collect()
}

fn names(names: &Names, kept: &[usize]) -> Result<Names> {
    let mut own = Names::default();
    kept.iter()
        .enumerate()
        .try_for_each(|(new, &old)| own.set(new, as_str(names.get(old))))
        .map(|()| own)
}
