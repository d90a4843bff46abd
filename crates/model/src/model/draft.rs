//! A model whose parts come in any order, as they do in files.

use std::sync::Arc;

use super::{Graph, Model, Operand, Sense, VarType};
use crate::limits::MAX_COUNT;
use crate::memory::Headroom;
use crate::op::Op;
use crate::sparse::Matrix;
use crate::{Result, ensure};

/// Objectives and constraints share one numbering here, in the order in which they are added.
#[derive(Default)]
pub struct ModelDraft {
    pub graph: Graph,
    /// Row, variable and coefficient.
    pub entries: Vec<(u32, u32, f64)>,
    /// Expressions that add to a row.
    pub summands: Vec<(u32, Operand)>,
    /// The model so far, without its functions.
    pub model: Model,
    /// For each row, whether it is an objective, its number among its kind, and its constant.
    rows: Vec<(bool, u32, f64)>,
    objectives: usize,
    headroom: Headroom,
}

/// A variable or a row with its name, in a reader's tables and in the model, counts as so many items.
pub const ITEMS_PER_NAMED: usize = 6;
/// An entry of a matrix as it is read, sorted and stored, or an item of the graph.
const BYTES_PER_ITEM: usize = 24;

impl ModelDraft {
    /// A reader calls this before each record, which keeps room for the draft to grow and to be finished. `more` are
    /// the items that it holds by itself or is about to add.
    #[inline]
    pub fn check_growth(&mut self, more: usize) -> Result<()> {
        let named = self.variables() + self.rows.len();
        let items = self.entries.len() + self.summands.len() + self.graph.size() + more;
        self.headroom
            .check(named * ITEMS_PER_NAMED + items, BYTES_PER_ITEM)
    }

    pub fn set_info(&mut self, key: &str, text: &str) -> Result<()> {
        self.model.set_info(key, text)
    }

    pub fn variables(&self) -> usize {
        self.model.start.len()
    }

    pub fn has_objective(&self) -> bool {
        self.objectives > 0
    }

    pub fn add_variable(
        &mut self,
        name: &str,
        kind: VarType,
        bounds: (f64, f64),
        start: f64,
    ) -> Result<()> {
        self.model.push_variable_data(name, kind, bounds, start)
    }

    /// Returns the row's number.
    pub fn add_constraint(
        &mut self,
        name: &str,
        lower: f64,
        upper: f64,
        constant: f64,
    ) -> Result<u32> {
        self.rows
            .push((false, self.model.dual_start.len() as u32, constant));
        self.model
            .push_constraint_data(name, lower, upper)
            .map(|()| self.rows.len() as u32 - 1)
    }

    /// Returns the row's number.
    pub fn add_objective(&mut self, name: &str, sense: Sense, constant: f64) -> Result<u32> {
        ensure!(
            self.objectives < MAX_COUNT,
            Limit,
            "there are more than {MAX_COUNT} objectives"
        );
        self.rows.push((true, self.objectives as u32, constant));
        self.model.objective_names.set(self.objectives, name)?;
        self.model.senses.splice(self.objectives.., [sense]);
        self.objectives += 1;
        Ok(self.rows.len() as u32 - 1)
    }

    pub fn add_product(&mut self, row: u32, factor: f64, variables: [Operand; 2]) {
        let product = self.graph.push(Op::Mul, &variables);
        self.summands
            .push((row, self.graph.scaled(factor, product)));
    }

    /// Changes the numbers by which the functions refer to variables.
    pub fn renumber_variables(&mut self, new_number: impl Fn(u32) -> u32) {
        self.graph.renumber_variables(&new_number);
        for (_, variable, _) in &mut self.entries {
            *variable = new_number(*variable);
        }
        for (_, summand) in &mut self.summands {
            *summand = summand.renumbered(&new_number);
        }
    }

    pub fn finish(mut self) -> Result<Model> {
        let (variables, constraints) = (self.variables(), self.model.dual_start.len());
        self.model.functions = Model::new(variables, constraints, self.objectives).functions;
        let functions = Arc::make_mut(&mut self.model.functions);
        let (mut lists, mut entries) = (
            [&mut functions.constraints, &mut functions.objectives],
            [Vec::new(), Vec::new()],
        );
        self.rows.iter().for_each(|&(list, row, constant)| {
            lists[usize::from(list)].constants[row as usize] = constant
        });
        for (row, variable, factor) in self.entries {
            let (list, row, _) = self.rows[row as usize];
            entries[usize::from(list)].push((row, variable, factor));
        }
        self.summands.sort_by_key(|summand| summand.0);
        for summands in self.summands.chunk_by(|a, b| a.0 == b.0) {
            let ((list, row, _), operands) = (
                self.rows[summands[0].0 as usize],
                summands.iter().map(|summand| summand.1),
            );
            let root = if let [only] = summands {
                only.1
            } else {
                self.graph.push(Op::Sum, &operands.collect::<Vec<_>>())
            };
            lists[usize::from(list)].expressions[row as usize] = Some(root);
        }
        for (list, entries) in lists.into_iter().zip(entries) {
            list.linear = Matrix::from_triplets(list.len(), entries)?;
        }
        functions.graph = self.graph;
        Ok(self.model)
    }
}
