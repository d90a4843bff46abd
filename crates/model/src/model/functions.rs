//! The objectives and the constraints as functions, without their bounds and names.

use std::sync::Arc;

use super::{Graph, Operand};
use crate::memory::copied_with_room;
use crate::sparse::Matrix;

/// One function of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// The objective in use.
    Objective,
    /// A constraint, numbered from 0.
    Constraint(usize),
}

/// A list of functions. Each is its constant, plus its linear part, plus its expression.
#[derive(Clone, Debug)]
pub struct Rows {
    pub constants: Vec<f64>,
    pub linear: Matrix,
    pub expressions: Vec<Option<Operand>>,
}

impl Rows {
    pub fn zero(count: usize) -> Self {
        Self {
            constants: vec![0.0; count],
            linear: Matrix::empty(count),
            expressions: vec![None; count],
        }
    }

    pub fn len(&self) -> usize {
        self.constants.len()
    }

    /// The number of rows and linear entries.
    pub fn size(&self) -> usize {
        self.len() + self.linear.pattern().len()
    }
}

/// All that evaluation depends on. There is always an objective, if only the constant 0.
#[derive(Clone, Debug)]
pub struct Functions {
    pub variables: usize,
    pub graph: Graph,
    pub objectives: Rows,
    pub constraints: Rows,
}

impl Functions {
    /// For an edit. If a plan or a clone has them too, they are copied, with room for the rows to come.
    pub fn unshared(shared: &mut Arc<Self>) -> &mut Self {
        if Arc::strong_count(shared) > 1 {
            *shared = Arc::new(Self {
                variables: shared.variables,
                graph: shared.graph.copy_with_room(),
                objectives: shared.objectives.clone(),
                constraints: Rows {
                    constants: copied_with_room(&shared.constraints.constants),
                    linear: shared.constraints.linear.clone(),
                    expressions: copied_with_room(&shared.constraints.expressions),
                },
            });
        }
        Arc::make_mut(shared)
    }

    /// What the memory for most work is in proportion to.
    pub fn size(&self) -> usize {
        self.variables + self.graph.size() + self.objectives.size() + self.constraints.size()
    }

    /// The constraints, and then the objectives: the list of each, and its number there.
    pub fn all_rows(&self) -> impl Iterator<Item = (&Rows, usize)> {
        [&self.constraints, &self.objectives]
            .into_iter()
            .flat_map(|rows| (0..rows.len()).map(move |row| (rows, row)))
    }

    /// The list that a row is in, and its number there.
    pub fn locate(&self, row: Row, objective: usize) -> (&Rows, usize) {
        match row {
            Row::Objective => (&self.objectives, objective),
            Row::Constraint(index) => (&self.constraints, index),
        }
    }
}
