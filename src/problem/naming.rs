//! How texts refer to variables, parameters, expressions and user functions.

use std::borrow::Cow;

use moi_formats::infix::{self, Meaning, Mention, Notation};
use moi_model::{Operand, UserFunction, as_str};
use rustc_hash::FxHashMap;

use super::Problem;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Named {
    Variable(usize),
    Parameter(usize),
    Expression(usize),
}

/// What each name stands for, or `None` if several things have it.
pub(super) type NameIndex = FxHashMap<String, Option<Named>>;

pub(super) fn enter(index: &mut NameIndex, name: &str, named: Named) {
    if !name.is_empty() {
        index
            .entry(name.into())
            .and_modify(|known| *known = None)
            .or_insert(Some(named));
    }
}

impl Problem {
    fn name(&self, named: Named) -> &str {
        match named {
            Named::Variable(index) => as_str(self.model.variable_names.get(index)),
            Named::Parameter(index) => self.model.parameters.name(index),
            Named::Expression(index) => self.model.functions.graph.expression_name(index),
        }
    }

    pub(super) fn has_name(&self, name: &str) -> bool {
        !name.is_empty() && self.name_index().contains_key(name)
    }

    pub(super) fn label(&self, named: Named, notation: Notation) -> Cow<'_, str> {
        let base = self.options.index_base as usize;
        match named {
            _ if self.name_index().get(self.name(named)) == Some(&Some(named)) => {
                infix::quoted(self.name(named), notation)
            }
            Named::Parameter(index) => format!("${}", index + base).into(),
            Named::Expression(index) => format!("@{}", index + base).into(),
            Named::Variable(index) => Some(format!("x{}", index + base))
                .filter(|plain| !self.name_index().contains_key(plain))
                .unwrap_or_else(|| format!("#{}", index + base))
                .into(),
        }
    }

    /// A name, or else `x3`, `x[3]` or `#3` for a variable, `$3` for a parameter, and `@3` for an expression.
    pub(super) fn resolve(&self, reference: Mention) -> Option<Meaning<'_>> {
        let index = |digits: &str, count: usize| {
            digits
                .parse::<usize>()
                .ok()?
                .checked_sub(self.options.index_base as usize)
                .filter(|&index| index < count)
        };
        let variable = |digits: &str| index(digits, self.variable_count()).map(Named::Variable);
        let named = match reference {
            Mention::Function(name) => {
                return UserFunction::find(&self.library, name)
                    .ok()
                    .map(|index| Meaning::Function(index, &self.library[index]));
            }
            Mention::Variable(digits) => variable(digits),
            Mention::Parameter(digits) => {
                index(digits, self.model.parameters.len()).map(Named::Parameter)
            }
            Mention::Expression(digits) => index(digits, usize::MAX).map(Named::Expression),
            Mention::Name(name) => match self.name_index().get(name) {
                Some(named) => *named,
                None => variable(
                    name.strip_prefix("x[")
                        .and_then(|rest| rest.strip_suffix(']'))
                        .or(name.strip_prefix('x'))?,
                ),
            },
        };
        Some(match named? {
            Named::Variable(index) => Meaning::Operand(Operand::variable(index)),
            Named::Parameter(index) => Meaning::Parameter(index),
            Named::Expression(index) => Meaning::Expression(index),
        })
    }

    pub(super) fn name_index(&self) -> &NameIndex {
        self.name_index.get_or_init(|| {
            let mut index = NameIndex::default();
            let variables = (0..self.variable_count()).map(Named::Variable);
            let parameters = (0..self.model.parameters.len()).map(Named::Parameter);
            let expressions = self
                .model
                .functions
                .graph
                .named_expressions()
                .map(|(index, _)| Named::Expression(index));
            for named in variables.chain(parameters).chain(expressions) {
                enter(&mut index, self.name(named), named);
            }
            index
        })
    }
}
