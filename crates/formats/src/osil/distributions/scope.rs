//! Infix formulas over named operands.

use moi_model::{Graph, Item, Operand};

use crate::infix::{self, Meaning, Mention};

/// The names that the formulas of one element may use: its arguments, and what earlier lines have defined.
#[derive(Default)]
pub struct FormulaScope(Vec<(&'static str, Operand)>);

impl FormulaScope {
    /// A later name hides an earlier one.
    pub fn bind(&mut self, name: &'static str, operand: Operand) {
        self.0.push((name, operand));
    }

    pub fn get(&self, name: &str) -> Option<Operand> {
        let found = self.0.iter().rfind(|bound| bound.0 == name);
        found.map(|bound| bound.1)
    }

    pub fn expand(&self, formula: &str, graph: &mut Graph) -> Operand {
        let resolve = |mention: Mention| match mention {
            Mention::Name(name) => self.get(name).map(Meaning::Operand),
            _ => None,
        };
        infix::parse(formula, graph, resolve).expect("the formula is valid")
    }

    /// Takes a line `name = formula`. A formula of numbers alone becomes a number.
    pub fn define(&mut self, line: &'static str, graph: &mut Graph) {
        let (name, formula) = line.split_once(" = ").expect("the line defines a name");
        let operand = match self.number(formula, graph) {
            Some(value) => graph.constant(value),
            None => self.expand(formula, graph),
        };
        self.bind(name, operand);
    }

    /// The formula's value, if it uses only numbers and all its steps stay in the range of doubles. The graph is left
    /// as it is.
    pub fn number(&self, formula: &str, graph: &Graph) -> Option<f64> {
        let mut scratch = Graph::default();
        let mut copy = Self::default();
        for &(name, operand) in &self.0 {
            let stand_in = match graph.item(operand).as_constant() {
                Some(value) => scratch.constant(value),
                None => Operand::variable(0),
            };
            copy.bind(name, stand_in);
        }
        let root = copy.expand(formula, &mut scratch);
        let value_of = |operand: Operand, values: &[f64]| match scratch.item(operand) {
            Item::Constant(value) => Some(value),
            Item::Node(node) => Some(values[node as usize]),
            Item::Variable(_) => None,
        };
        let mut values = Vec::with_capacity(scratch.len());
        for node in 0..scratch.len() as u32 {
            let arguments = scratch.arguments(node);
            let left = value_of(arguments[0], &values)?;
            let right = value_of(arguments[arguments.len() - 1], &values)?;
            let folded = scratch.op(node).folded(left, right);
            values.push(folded.filter(|value| value.is_finite())?);
        }
        value_of(root, &values)
    }
}
