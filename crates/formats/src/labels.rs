//! Names as a format can hold them.

use std::borrow::Cow;

use moi_model::{Model, Names, as_str};
use rustc_hash::FxHashSet;

use super::Warnings;

/// A name for every variable and row. Rows are the constraints, and then the objectives.
pub struct Labels<'m> {
    pub variables: Vec<Cow<'m, str>>,
    pub rows: Vec<Cow<'m, str>>,
}

/// How a format wants its names.
pub struct Rules {
    /// Returns a legal name that is like this one, unless it is legal as it is.
    pub legalize: fn(&str) -> Option<String>,
    pub must_be_unique: bool,
}

impl<'m> Labels<'m> {
    pub fn new(model: &'m Model, rules: &Rules, warnings: &mut Warnings) -> Self {
        let list = |names: &'m Names, count, prefix| {
            (0..count).map(move |at| (as_str(names.get(at)), prefix, at + 1))
        };
        let objectives = list(&model.objective_names, model.senses.len(), "obj");
        let rows = list(&model.constraint_names, model.constraints(), "c").chain(objectives);
        let variables = label(
            list(&model.variable_names, model.variables(), "x").collect(),
            rules,
            warnings,
        );
        Self {
            variables,
            rows: label(rows.collect(), rules, warnings),
        }
    }
}

/// Each item has a name, and a prefix and a number to make one from. Names that can stay go first.
fn label<'m>(
    items: Vec<(&'m str, &str, usize)>,
    rules: &Rules,
    warnings: &mut Warnings,
) -> Vec<Cow<'m, str>> {
    let mut taken = FxHashSet::<Cow<str>>::default();
    let mut can_stay = |name: &'m str| {
        !name.is_empty()
            && (rules.legalize)(name).is_none()
            && (taken.insert(name.into()) || !rules.must_be_unique)
    };
    let stays: Vec<bool> = items.iter().map(|item| can_stay(item.0)).collect();
    let mut renamed = |(name, prefix, number): (&str, &str, usize)| {
        let mut label = if name.is_empty() {
            format!("{prefix}{number}")
        } else {
            (rules.legalize)(name).unwrap_or(name.into())
        };
        while !taken.insert(label.clone().into()) {
            label = format!("{label}_{number}");
        }
        if !name.is_empty() {
            warnings.add(format_args!("the name {name:?} is written as {label:?}"));
        }
        label.into()
    };
    items
        .into_iter()
        .zip(stays)
        .map(|(item, stays)| if stays { item.0.into() } else { renamed(item) })
        .collect()
}

/// The name with `_` for each character that is not allowed, if it has any.
pub fn replacing(name: &str, is_illegal: impl Fn(char) -> bool + Copy) -> Option<String> {
    name.contains(is_illegal)
        .then(|| name.replace(is_illegal, "_"))
}
