//! The densities, cumulative probabilities and inverses of OSiL's continuous distributions, in terms of our operators.
//!
//! `tests/data/statistics_table.py` writes about 650 cases with mpmath at 400 digits, with probabilities from 1e-30 to
//! 1 − 1e-12. Errors count relative to each entry, or to 1e-13 of the largest. A density with a gamma function of a
//! large shape s has a relative error of about 1e-16·s·ln s, which is 1e-9 at a million; the df of `t` and the df₂ of
//! `f` are spared that. From a shape of about 100 on, a factor may overflow, which is slower.

mod incomplete_gamma;
mod scope;
mod table;

use moi_model::limits::Budget;
use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, ensure};

use super::domain::restrict;
use scope::FormulaScope;
use table::{DistributionFamily, FAMILIES, FormulaLines, INCOMPLETE_GAMMA};

/// The most nodes and constants that a recipe and its conditions make.
const ITEMS_PER_RECIPE: usize = 100;

/// Which of a distribution's three functions an element is.
#[derive(Clone, Copy, PartialEq)]
enum DistributionPart {
    Density,
    Cumulative,
    Inverse,
}

impl DistributionPart {
    const ALL: [Self; 3] = [Self::Density, Self::Cumulative, Self::Inverse];

    fn suffix(self) -> &'static str {
        match self {
            Self::Density => "Dist",
            Self::Cumulative => "Cum",
            Self::Inverse => "Inv",
        }
    }
}

/// A function of a distribution that a file has named, whose arguments are yet to come.
#[derive(Clone, Copy)]
pub struct DistributionFunction {
    family: &'static DistributionFamily,
    part: DistributionPart,
}

impl DistributionFunction {
    /// `None` also for a function that has no closed form.
    pub fn find(element: &str) -> Option<Self> {
        DistributionPart::ALL.into_iter().find_map(|part| {
            let name_len = element.len().checked_sub(part.suffix().len())?;
            let (name, suffix) = element.split_at_checked(name_len)?;
            let mut families = FAMILIES.iter();
            let family = families.find(|family| family.name.eq_ignore_ascii_case(name))?;
            let function = Self { family, part };
            let is_known = suffix.eq_ignore_ascii_case(part.suffix());
            (is_known && !function.recipe().is_empty()).then_some(function)
        })
    }

    pub fn build(
        self,
        arguments: &[Operand],
        graph: &mut Graph,
        budget: &mut Budget,
    ) -> Result<Operand> {
        budget.spend(ITEMS_PER_RECIPE, "the distributions")?;
        let mut scope = self.bind(arguments, graph)?;
        let condition = self.open_condition(&scope, graph)?;
        let (&result, definitions) = self.recipe().split_last().expect("it has a closed form");
        for line in definitions {
            scope.define(line, graph);
        }
        let value = if result == INCOMPLETE_GAMMA {
            incomplete_gamma::build(&self.element(), &mut scope, graph, budget)?
        } else {
            scope.expand(result, graph)
        };
        Ok(match condition {
            Some(condition) => restrict(value, condition, graph),
            None => value,
        })
    }

    fn element(self) -> String {
        format!("{}{}", self.family.name, self.part.suffix())
    }

    fn recipe(self) -> FormulaLines {
        match self.part {
            DistributionPart::Density => self.family.density,
            DistributionPart::Cumulative => self.family.cumulative,
            DistributionPart::Inverse => self.family.inverse,
        }
    }

    /// Gives the arguments their names.
    fn bind(self, arguments: &[Operand], graph: &mut Graph) -> Result<FormulaScope> {
        let family = self.family;
        let first = match self.part {
            DistributionPart::Inverse => "p",
            _ => "x",
        };
        let names = [&[first], family.parameters].concat();
        let mut arguments = arguments.to_vec();
        if arguments.len() + family.defaults.len() == names.len() {
            arguments.extend(family.defaults.iter().map(|&value| graph.constant(value)));
        }
        ensure!(
            arguments.len() == names.len(),
            File,
            "<{}> cannot have {} arguments; it takes {}",
            self.element(),
            arguments.len(),
            names.join(", ")
        );
        let mut scope = FormulaScope::default();
        for (name, argument) in names.into_iter().zip(arguments) {
            scope.bind(name, argument);
        }
        Ok(scope)
    }

    /// Checks the conditions on numbers now, and returns the conjunction of the others, which depend on the point.
    fn open_condition(self, scope: &FormulaScope, graph: &mut Graph) -> Result<Option<Operand>> {
        let on_probability: &[&str] = match self.part {
            DistributionPart::Inverse => &["p >= 0", "p <= 1"],
            _ => &[],
        };
        let mut open = Vec::new();
        for condition in self.family.conditions.iter().chain(on_probability) {
            match scope.number(condition, graph) {
                Some(truth) => {
                    ensure!(truth != 0.0, File, "<{}> needs {condition}", self.element());
                }
                None => open.push(scope.expand(condition, graph)),
            }
        }
        let conjunction = open.split_first();
        Ok(conjunction.map(|(&first, rest)| graph.chain(Op::And, first, rest)))
    }
}

#[cfg(test)]
mod tests {
    use moi_model::limits::Limits;

    use super::*;

    #[test]
    fn every_recipe_parses_and_keeps_to_its_price() {
        for family in FAMILIES {
            for part in DistributionPart::ALL {
                let function = DistributionFunction { family, part };
                let is_plain = |&result: &&str| result != INCOMPLETE_GAMMA;
                if !function.recipe().last().is_some_and(is_plain) {
                    continue;
                }
                let count = 1 + family.parameters.len();
                let arguments: Vec<_> = (0..count).map(Operand::variable).collect();
                let mut graph = Graph::default();
                let mut budget = Limits::default().budget(0, 1);
                function.build(&arguments, &mut graph, &mut budget).unwrap();
                assert!(graph.len() <= ITEMS_PER_RECIPE, "{}", function.element());
            }
        }
    }
}
