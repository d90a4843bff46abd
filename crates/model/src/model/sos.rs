//! Special ordered sets (SOS): lists of variables of which only one, or two neighbours, may be nonzero.
//!
//! A model holds them in two ways. `.nl` gives them as the suffixes `sosno` and `ref`, which stay suffixes, as programs
//! read them there. All others are in [`Model::listed_sets`]. [`Model::sets`] has both kinds.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::{Model, Suffix, SuffixTarget};
use crate::{Result, ensure};

/// The suffix whose value is the number of a variable's set. A negative number marks type 2.
const NUMBER_SUFFIX: &str = "sosno";
const WEIGHT_SUFFIX: &str = "ref";

/// How many members of a special ordered set may be nonzero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SosType {
    /// At most one.
    One = 1,
    /// At most two, which are neighbours.
    Two = 2,
}

impl SosType {
    #[doc(hidden)]
    pub fn from_number(number: i64) -> Option<Self> {
        [Self::One, Self::Two]
            .into_iter()
            .find(|&kind| kind as i64 == number)
    }
}

/// A special ordered set: variables in order, of which only one, or two neighbours, may be nonzero.
#[derive(Clone, Debug, PartialEq)]
pub struct Sos {
    kind: SosType,
    members: Vec<(usize, f64)>,
}

impl Sos {
    /// Makes a set of these variables, each with a weight. The weights put them in order, and equal
    /// weights keep the order that is given.
    ///
    /// # Errors
    ///
    /// [`Model`](crate::ErrorKind::Model) if a weight is not finite, or a variable is listed twice.
    ///
    /// # Examples
    ///
    /// ```
    /// # use moi_model as moi;
    /// use moi::{Sos, SosType};
    ///
    /// let set = Sos::new(SosType::Two, vec![(0, 30.0), (1, 10.0), (2, 20.0)])?;
    /// assert_eq!(set.members(), [(1, 10.0), (2, 20.0), (0, 30.0)]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn new(kind: SosType, mut members: Vec<(usize, f64)>) -> Result<Self> {
        let mut seen = FxHashSet::default();
        for &(variable, weight) in &members {
            ensure!(weight.is_finite(), Model, "a weight is {weight}");
            ensure!(seen.insert(variable), Model, "a variable is in it twice");
        }
        sort_by_weight(&mut members);
        Ok(Self { kind, members })
    }

    /// How many members may be nonzero.
    pub fn kind(&self) -> SosType {
        self.kind
    }

    /// Each variable with its weight, by rising weight.
    pub fn members(&self) -> &[(usize, f64)] {
        &self.members
    }

    /// The members for a file that orders them by their weights alone. Where weights are equal and the order matters,
    /// they become 1, 2, 3 and so on.
    #[doc(hidden)]
    pub fn members_with_distinct_weights(&self) -> Vec<(usize, f64)> {
        let are_distinct = self.members.is_sorted_by(|a, b| a.1 < b.1);
        if are_distinct || self.kind == SosType::One {
            return self.members.clone();
        }
        let variables = self.members.iter().map(|member| member.0);
        variables.zip((1..).map(f64::from)).collect()
    }
}

/// Adding 0 makes -0 equal to 0.
fn sort_by_weight(members: &mut [(usize, f64)]) {
    members.sort_by(|a, b| (a.1 + 0.0).total_cmp(&(b.1 + 0.0)));
}

impl Suffix {
    /// Whether it is one of the two in which `.nl` gives special ordered sets.
    fn describes_sets(&self) -> bool {
        self.target == SuffixTarget::Variables
            && [NUMBER_SUFFIX, WEIGHT_SUFFIX].contains(&self.name())
    }
}

impl Model {
    /// All sets: the listed ones, and then those in the suffixes, in the order of their numbers' magnitudes.
    pub fn sets(&self) -> Vec<Sos> {
        let mut sets = self.listed_sets.clone();
        sets.extend(self.sets_in_suffixes());
        sets
    }

    pub fn has_sos(&self) -> bool {
        !self.listed_sets.is_empty() || !self.sets_in_suffixes().is_empty()
    }

    /// Whether a format that has sets but no suffixes loses anything.
    pub fn has_suffixes_besides_sets(&self) -> bool {
        let has_sets = !self.sets_in_suffixes().is_empty();
        let is_other = |suffix: &Suffix| !(has_sets && suffix.describes_sets());
        self.suffixes.iter().any(is_other)
    }

    /// AMPL's own suffix `sos` does not count: the sets in it are also there as constraints.
    fn sets_in_suffixes(&self) -> Vec<Sos> {
        let Some(numbers) = self.suffix_values(SuffixTarget::Variables, NUMBER_SUFFIX) else {
            return Vec::new();
        };
        let weights = self.suffix_values(SuffixTarget::Variables, WEIGHT_SUFFIX);
        // The bits of positive doubles are in the order of their values.
        let mut members_by_number: BTreeMap<(u64, bool), Vec<_>> = BTreeMap::new();
        for (variable, number) in numbers.into_iter().enumerate() {
            if number != 0.0 {
                let weight = weights.as_ref().map_or(0.0, |weights| weights[variable]);
                let key = (number.abs().to_bits(), number < 0.0);
                let members = members_by_number.entry(key).or_default();
                members.push((variable, weight));
            }
        }
        let to_set = |((_, is_negative), mut members): (_, Vec<_>)| {
            sort_by_weight(&mut members);
            let kind = if is_negative {
                SosType::Two
            } else {
                SosType::One
            };
            Sos { kind, members }
        };
        members_by_number.into_iter().map(to_set).collect()
    }

    /// Replaces all sets, those in the suffixes too. Their variables must exist.
    pub fn replace_sets(&mut self, sets: Vec<Sos>) {
        if !self.sets_in_suffixes().is_empty() {
            self.suffixes.retain(|suffix| !suffix.describes_sets());
        }
        self.listed_sets = sets;
    }

    /// Replaces all sets, and keeps them in the suffixes, for the programs that read them there. A set that shares a
    /// variable with an earlier one does not fit, and is listed.
    pub fn replace_sets_in_suffixes(&mut self, sets: Vec<Sos>) -> Result<()> {
        let mut is_taken = vec![false; self.variables()];
        let (fitting, others): (Vec<_>, Vec<_>) = sets.into_iter().partition(|set| {
            let variables = set.members.iter().map(|member| member.0);
            let fits = !variables.clone().any(|variable| is_taken[variable]);
            if fits {
                variables.for_each(|variable| is_taken[variable] = true);
            }
            fits
        });
        self.replace_sets(fitting);
        self.suffixes = self.suffixes_with_sets()?;
        self.listed_sets = others;
        Ok(())
    }

    /// The suffixes for a `.nl` file, with all sets in them. A suffix has one value for each variable, so sets that
    /// overlap are refused.
    pub fn suffixes_with_sets(&self) -> Result<Vec<Suffix>> {
        let mut suffixes = self.suffixes.clone();
        if self.listed_sets.is_empty() {
            return Ok(suffixes);
        }
        let mut numbers = vec![0.0; self.variables()];
        let mut weights = vec![0.0; self.variables()];
        for (set, number) in self.sets().iter().zip((1..).map(f64::from)) {
            for (variable, weight) in set.members_with_distinct_weights() {
                ensure!(
                    numbers[variable] == 0.0,
                    Unsupported,
                    ".nl cannot express special ordered sets (SOS) that share a variable, as here {}",
                    self.variable_in_words(variable)
                );
                numbers[variable] = match set.kind {
                    SosType::One => number,
                    SosType::Two => -number,
                };
                weights[variable] = weight;
            }
        }
        let number_suffix = Suffix::from_values(NUMBER_SUFFIX, SuffixTarget::Variables, &numbers)?;
        // ASL's solvers ignore the sets of a file with no real suffix `ref`, so every member is listed, even at 0.
        let members = number_suffix.entries.iter().map(|entry| entry.0);
        let weight_suffix = Suffix {
            entries: members.map(|member| (member, weights[member])).collect(),
            is_real: true,
            ..Suffix::from_values(WEIGHT_SUFFIX, SuffixTarget::Variables, &[])?
        };
        suffixes.retain(|suffix| !suffix.describes_sets());
        suffixes.extend([number_suffix, weight_suffix]);
        Ok(suffixes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_suffixes(numbers: &[f64], weights: &[f64]) -> Model {
        let mut model = Model::new(numbers.len(), 0, 1);
        for (name, values) in [(NUMBER_SUFFIX, numbers), (WEIGHT_SUFFIX, weights)] {
            let suffix = Suffix::from_values(name, SuffixTarget::Variables, values);
            model.suffixes.push(suffix.unwrap());
        }
        model
    }

    #[test]
    fn the_sign_of_a_number_gives_the_type_and_the_weights_give_the_order() {
        let model = with_suffixes(
            &[-7.0, 2.0, -7.0, 0.0, 2.0, -7.0],
            &[3.0, 1.0, 0.0, 9.0, 2.0, 1.5],
        );
        let sets = model.sets();
        let found: Vec<_> = sets.iter().map(|set| (set.kind(), set.members())).collect();
        assert_eq!(
            found,
            [
                (SosType::One, &[(1, 1.0), (4, 2.0)][..]),
                (SosType::Two, &[(2, 0.0), (5, 1.5), (0, 3.0)][..])
            ]
        );
    }

    #[test]
    fn equal_weights_keep_their_order_in_a_file() {
        let set = Sos::new(SosType::Two, vec![(2, 0.0), (0, -0.0), (1, 0.0)]).unwrap();
        assert_eq!(
            set.members_with_distinct_weights(),
            [(2, 1.0), (0, 2.0), (1, 3.0)]
        );
    }
}
