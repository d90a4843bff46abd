//! Named numbers beside the model, as `.nl` files have them.

use std::ffi::CString;

use super::{Model, Names, as_str};
use crate::Result;

/// What a suffix has its values for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SuffixTarget {
    /// A value for each variable.
    Variables,
    /// A value for each constraint.
    Constraints,
    /// A value for each objective.
    Objectives,
    /// A single value.
    Problem,
}

/// Named numbers that a file attaches to parts of the model, such as scaling factors or branching priorities.
#[derive(Clone, Debug)]
pub struct Suffix {
    #[doc(hidden)]
    pub name: CString,
    #[doc(hidden)]
    pub target: SuffixTarget,
    #[doc(hidden)]
    pub entries: Vec<(usize, f64)>,
    #[doc(hidden)]
    pub is_real: bool,
}

impl Suffix {
    /// From a value for each item. It is an integer suffix if all values fit a C `int`.
    #[doc(hidden)]
    pub fn from_values(name: &str, target: SuffixTarget, values: &[f64]) -> Result<Self> {
        let entries = values.iter().copied().enumerate();
        Ok(Self {
            name: Names::encode(name)?,
            target,
            entries: entries.filter(|entry| entry.1 != 0.0).collect(),
            is_real: values.iter().any(|&value| f64::from(value as i32) != value),
        })
    }

    /// The suffix's name.
    pub fn name(&self) -> &str {
        as_str(&self.name)
    }

    /// What the indices of [`Suffix::entries`] count.
    pub fn target(&self) -> SuffixTarget {
        self.target
    }

    /// Index and value of the items that have a value. All others have 0.
    pub fn entries(&self) -> &[(usize, f64)] {
        &self.entries
    }
}

impl Model {
    /// A value for each item of the target.
    pub fn suffix_values(&self, target: SuffixTarget, name: &str) -> Option<Vec<f64>> {
        let suffix = self
            .suffixes
            .iter()
            .find(|suffix| suffix.target == target && suffix.name() == name)?;
        let mut values = vec![0.0; self.suffix_len(target)];
        suffix
            .entries
            .iter()
            .for_each(|&(index, value)| values[index] = value);
        Some(values)
    }

    /// Takes the place of all suffixes of its name and target. A real suffix stays real, as solvers ask for one kind.
    pub fn set_suffix(&mut self, mut new: Suffix) {
        let is_same = |old: &Suffix| old.target == new.target && old.name == new.name;
        let place = self.suffixes.iter().position(is_same);
        let was_real = place.is_some_and(|place| self.suffixes[place].is_real);
        self.suffixes.retain(|old| !is_same(old));
        new.is_real |= was_real;
        self.suffixes
            .insert(place.unwrap_or(self.suffixes.len()), new);
    }

    pub fn suffix_len(&self, target: SuffixTarget) -> usize {
        match target {
            SuffixTarget::Variables => self.variables(),
            SuffixTarget::Constraints => self.constraints(),
            SuffixTarget::Objectives => self.senses.len(),
            SuffixTarget::Problem => 1,
        }
    }
}
