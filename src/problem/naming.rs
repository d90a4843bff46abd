//! How texts refer to variables, parameters and user functions.

use std::borrow::Cow;

use moi_formats::infix::{self, Meaning, Mention, Notation};
use moi_model::{Operand, UserFunction, as_str};
use rustc_hash::FxHashMap;

use super::Problem;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Named {
    Variable(usize),
    Parameter(usize),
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
        }
    }

    pub(super) fn label(&self, named: Named, notation: Notation) -> Cow<'_, str> {
        let base = self.options.index_base as usize;
        match named {
            _ if self.name_index().get(self.name(named)) == Some(&Some(named)) => {
                infix::quoted(self.name(named), notation)
            }
            Named::Parameter(index) => format!("${}", index + base).into(),
            Named::Variable(index) => Some(format!("x{}", index + base))
                .filter(|plain| !self.name_index().contains_key(plain))
                .unwrap_or_else(|| format!("#{}", index + base))
                .into(),
        }
    }

    /// A name, or else `x3`, `x[3]` or `#3` for a variable, and `$3` for a parameter.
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
        })
    }

    fn name_index(&self) -> &NameIndex {
        self.name_index.get_or_init(|| {
            let mut index = NameIndex::default();
            let variables = (0..self.variable_count()).map(Named::Variable);
            for named in variables.chain((0..self.model.parameters.len()).map(Named::Parameter)) {
                enter(&mut index, self.name(named), named);
            }
            index
        })
    }
}
