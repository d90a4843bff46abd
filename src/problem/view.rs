//! The model's functions as the optimizer can see them.

use std::collections::BTreeMap;

use moi_engine::compile::{RowClass, Side};
use moi_engine::eval::BYTES_PER_HESSIAN_ENTRY;
use moi_formats::infix::{self, Notation};
use moi_model::memory::check_room;
use moi_model::op::Op;
use moi_model::{Argument, Line, Operand, Result, Row, ensure, machine};

use super::Problem;
use super::naming::Named;

/// A line of a stack machine, its entry in the table of results, and its text, in vectors that may double.
const BYTES_PER_LINE: usize = 256;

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

impl Problem {
    /// A row's linear part: each variable, in order, with its coefficient.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn linear_part(&self, row: Row) -> Result<impl Iterator<Item = (usize, f64)>> {
        self.check_row(row)?;
        let (rows, index) = self.model.locate(row);
        Ok(rows
            .linear
            .row(index)
            .filter(|entry| entry.1 != 0.0)
            .map(|(variable, factor)| (variable as usize, factor)))
    }

    /// The objective's constant.
    pub fn objective_constant(&self) -> f64 {
        self.model.functions.objectives.constants[self.model.objective]
    }

    /// All of a row but its linear part and [`Problem::objective_constant`]. The last line is the result.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the row calls a user function.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn stack_machine(&self, row: Row) -> Result<Vec<Line>> {
        self.check_room_for_lines(row)?;
        let (rows, index) = self.model.locate(row);
        let constant = if row == Row::Objective {
            0.0
        } else {
            rows.constants[index]
        };
        let lines = machine(
            &self.model.functions.graph,
            std::iter::empty(),
            rows.expressions[index],
            constant,
        );
        ensure!(
            lines.iter().all(|line| line.op != Op::Call),
            Unsupported,
            "a row that calls a user function is given only as text"
        );
        Ok(lines)
    }

    /// The terms `(i, j, c)` for c·xᵢ·xⱼ of a quadratic row, with i ≥ j and in order. Other rows have none.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Evaluation`](crate::ErrorKind::Evaluation) if a coefficient is not finite.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    ///   [compile](Problem#compilation).
    pub fn quadratic_terms(&self, row: Row) -> Result<Vec<(u32, u32, f64)>> {
        /// Even a dense Hessian in so many variables is small.
        const FEW_VARIABLES: usize = 100;
        if self.row_class(row)? != RowClass::Quadratic {
            return Ok(Vec::new());
        }
        // A short row may have a dense Hessian, whose size is known sooner than its terms.
        let variables = self.row_variables(row)?.len();
        if variables > FEW_VARIABLES && self.has_hessian()? {
            let entries = if self.has_additions() {
                self.hessian_pattern()?.len()
            } else {
                self.plan()?.hessian_entries_of(row)?
            };
            check_room(
                entries.min(variables.saturating_pow(2)),
                BYTES_PER_HESSIAN_ENTRY,
            )?;
        }
        self.reference(&[]).quadratic_terms(row)
    }

    /// A whole row as text. [`Problem::set_row_text`] reads it back.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the text would pass
    ///   [`max_expansion`](Problem::limit), or memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Notation, Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "sin(x)/y")?;
    /// assert_eq!(problem.row_text(Row::Objective, Notation::Prefix)?, "DIV SIN x y");
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn row_text(&self, row: Row, notation: Notation) -> Result<String> {
        self.check_room_for_lines(row)?;
        let (rows, index) = self.model.locate(row);
        self.text_of(
            rows.linear.row(index),
            rows.expressions[index],
            rows.constants[index],
            notation,
        )
    }

    pub(crate) fn text_of(
        &self,
        linear: impl Iterator<Item = (u32, f64)>,
        root: Option<Operand>,
        constant: f64,
        notation: Notation,
    ) -> Result<String> {
        let graph = &self.model.functions.graph;
        let lines = machine(graph, linear, root, constant);
        infix::print(
            &lines,
            graph,
            notation,
            self.context(),
            |named| match named {
                Argument::Parameter(index) => self.label(Named::Parameter(index), notation),
                Argument::Variable(index) => self.label(Named::Variable(index), notation),
                _ => unreachable!("only these have names"),
            },
        )
    }

    fn check_room_for_lines(&self, row: Row) -> Result<()> {
        self.check_row(row)?;
        let (graph, (rows, index)) = (&self.model.functions.graph, self.model.locate(row));
        let arguments = graph
            .reachable(rows.expressions[index])
            .into_iter()
            .map(|node| graph.arguments(node).len());
        // A linear entry takes a product and a sum.
        let lines = arguments.sum::<usize>() + 2 * rows.linear.pattern().row(index).len();
        check_room(lines, BYTES_PER_LINE)
    }

    /// How [`Problem::row_text`] writes a variable in infix.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such variable.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn variable_text(&self, index: usize) -> Result<String> {
        self.variable_name(index)
            .map(|_| self.label(Named::Variable(index), Notation::Infix).into())
    }

    /// How often each operator occurs in the rows. What they share counts once.
    pub fn operator_counts(&self) -> Vec<(Op, usize)> {
        let (graph, mut counts) = (&self.model.functions.graph, BTreeMap::new());
        for (node, _) in (0..)
            .zip(self.model.functions.uses())
            .filter(|node| node.1.count > 0)
        {
            let (op, count) = match graph.op(node) {
                Op::Sum | Op::Copy => (Op::Add, graph.arguments(node).len().saturating_sub(1)),
                op => (op, usize::from(!op.is_slot())),
            };
            counts.entry(op as i32).or_insert((op, 0)).1 += count;
        }
        counts.into_values().filter(|count| count.1 > 0).collect()
    }

    /// The shapes of the objective's and the constraints' terms.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    /// [compile](Problem#compilation).
    pub fn shapes(&self) -> Result<Vec<Shape>> {
        let mut shapes = Vec::new();
        let plan = self.whole_plan()?;
        for side in Side::BOTH {
            let layers = &plan.part(side)?.layers;
            let groups = layers.iter().flat_map(|layer| &layer.groups);
            shapes.extend(groups.map(|group| Shape {
                terms: group.len(),
                inputs: group.formula.inputs,
                operations: group.formula.lines.len(),
                in_objective: side == Side::Objective,
            }));
        }
        Ok(shapes)
    }
}
