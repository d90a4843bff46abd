//! The model's functions as the optimizer can see them.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Problem;
use crate::compile::{RowClass, Side};
use crate::error::Result;
use crate::formats::infix::{self, Notation, Reference};
use crate::model::{Line, Operand, Row, as_str, machine};

/// A kind of term that the engine found in the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// How many terms have this shape.
    pub terms: usize,
    /// The number of variables and inner sums in a term.
    pub inputs: usize,
    /// The number of operations in a term.
    pub operations: usize,
    /// Whether the terms are the objective's, rather than the constraints'.
    pub in_objective: bool,
}

/// The variable of each name, or `None` if several have it.
pub(super) type NameIndex = FxHashMap<String, Option<usize>>;

impl Problem {
    /// A row's linear part: each variable, in order, with its coefficient.
    pub fn linear_part(&self, row: Row) -> Result<impl Iterator<Item = (usize, f64)>> {
        self.check_row(row)?;
        let (rows, index) = self.model.functions.locate(row, self.model.objective);
        Ok(rows.linear.row(index).filter(|entry| entry.1 != 0.0).map(|(variable, factor)| (variable as usize, factor)))
    }

    /// The objective's constant.
    pub fn objective_constant(&self) -> f64 {
        self.model.functions.objectives.constants[self.model.objective]
    }

    /// All of a row but its linear part and [`Problem::objective_constant`]. The last line is the result.
    pub fn stack_machine(&self, row: Row) -> Result<Vec<Line>> {
        self.check_row(row)?;
        let (rows, index) = self.model.functions.locate(row, self.model.objective);
        let constant = if row == Row::Objective { 0.0 } else { rows.constants[index] };
        Ok(machine(&self.model.functions.graph, std::iter::empty(), rows.expressions[index], constant))
    }

    /// The terms `(i, j, c)` for c·xᵢ·xⱼ of a quadratic row, with i ≥ j and in order. Other rows have none.
    pub fn quadratic_terms(&self, row: Row) -> Result<Vec<(u32, u32, f64)>> {
        if self.row_class(row)? == RowClass::Quadratic {
            self.reference(self.start()).quadratic_terms(row)
        } else {
            Ok(Vec::new())
        }
    }

    /// A whole row as text. In infix, [`Problem::set_row`] reads it back.
    pub fn row_text(&self, row: Row, notation: Notation) -> Result<String> {
        self.check_row(row)?;
        let (rows, index) = self.model.functions.locate(row, self.model.objective);
        let lines = machine(
            &self.model.functions.graph,
            rows.linear.row(index),
            rows.expressions[index],
            rows.constants[index],
        );
        infix::print(&lines, notation, |variable| self.label(variable, notation))
    }

    /// How [`Problem::row_text`] writes a variable in infix.
    pub fn variable_text(&self, index: usize) -> Result<String> {
        self.variable_name(index).map(|_| self.label(index, Notation::Infix).into())
    }

    /// The shapes of the objective's and the constraints' terms.
    pub fn shapes(&self) -> Result<Vec<Shape>> {
        let mut shapes = Vec::new();
        for side in [Side::Objective, Side::Constraints] {
            shapes.extend(self.plan().part(side)?.layers.iter().flat_map(|layer| &layer.groups).map(|group| Shape {
                terms: group.len(),
                inputs: group.formula.inputs,
                operations: group.formula.lines.len(),
                in_objective: side == Side::Objective,
            }));
        }
        Ok(shapes)
    }

    fn label(&self, variable: usize, notation: Notation) -> Cow<'_, str> {
        let (name, number) = (as_str(self.model.variable_names.get(variable)), variable + self.index_base as usize);
        if self.name_index().get(name) == Some(&Some(variable)) {
            return infix::quoted(name, notation);
        }
        Some(format!("x{number}"))
            .filter(|plain| !self.name_index().contains_key(plain))
            .unwrap_or_else(|| format!("#{number}"))
            .into()
    }

    /// A name, or else `x3`, `x[3]` or `#3`.
    pub(super) fn resolve(&self, reference: Reference) -> Option<Operand> {
        let number = match reference {
            Reference::Number(digits) => digits,
            Reference::Name(name) => match self.name_index().get(name) {
                Some(variable) => return variable.map(Operand::variable),
                None => name.strip_prefix("x[").and_then(|rest| rest.strip_suffix(']')).or(name.strip_prefix('x'))?,
            },
        };
        let index = number.parse::<usize>().ok()?.checked_sub(self.index_base as usize)?;
        (index < self.variable_count()).then(|| Operand::variable(index))
    }

    fn name_index(&self) -> &NameIndex {
        self.name_index.get_or_init(|| {
            let mut index = NameIndex::default();
            (0..self.variable_count())
                .for_each(|variable| enter(&mut index, as_str(self.model.variable_names.get(variable)), variable));
            index
        })
    }
}

pub(super) fn enter(index: &mut NameIndex, name: &str, variable: usize) {
    if !name.is_empty() {
        index.entry(name.into()).and_modify(|known| *known = None).or_insert(Some(variable));
    }
}
