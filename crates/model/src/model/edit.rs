//! A model piece by piece.

use std::sync::Arc;

use super::{Functions, Graph, Item, Model, Operand, Row, VarType};
use crate::limits::{MAX_COUNT, check_countable};
use crate::op::Op;
use crate::sparse::Matrix;
use crate::{Result, ensure};

/// A function of the variables.
#[derive(Default)]
pub struct RowFunction {
    pub constant: f64,
    pub linear: Vec<(u32, f64)>,
    pub expression: Option<Operand>,
}

impl RowFunction {
    /// Adds an expression. Its outer summands that are numbers or multiples of variables join the linear part.
    pub fn add_expression(&mut self, graph: &mut Graph, root: Operand) {
        self.join(graph, Op::Add, root);
    }

    /// Like [`RowFunction::add_expression`], with the opposite sign.
    pub fn subtract_expression(&mut self, graph: &mut Graph, root: Operand) {
        self.join(graph, Op::Sub, root);
    }

    /// Takes a sum apart as [`machine`](super::machine()) has put it together: an expression, then multiples of
    /// variables in their order, then a constant. Nothing is reordered or merged, so the row gives the same lines
    /// again. The function must be 0 so far.
    pub fn set_from_machine(&mut self, graph: &Graph, mut rest: Operand) {
        loop {
            let (before, sign, last) = match rest.as_node().map(|node| (graph.op(node), node)) {
                Some((op @ (Op::Add | Op::Sub), node)) => {
                    let arguments = graph.arguments(node);
                    (Some(arguments[0]), op.value(0.0, 1.0), arguments[1])
                }
                _ => (None, 1.0, rest),
            };
            // After the first summand, the sign is in the operator.
            let has_usual_sign = |factor: f64| factor > 0.0 || factor < 0.0 && before.is_none();
            let multiple = as_machine_multiple(graph, last)
                .filter(|&(factor, _)| factor.is_finite() && has_usual_sign(factor));
            let later_variable = self.linear.last().map(|entry| entry.0);
            match multiple {
                Some((constant, None)) if self.constant == 0.0 && self.linear.is_empty() => {
                    self.constant = sign * constant;
                }
                Some((factor, Some(variable)))
                    if later_variable.is_none_or(|later| variable < later) =>
                {
                    self.linear.push((variable, sign * factor));
                }
                _ => {
                    self.expression = Some(rest);
                    break;
                }
            }
            let Some(before) = before else { break };
            rest = before;
        }
        // A row that has nothing is written as 0.
        let value = graph.item(rest).as_constant();
        let is_zero = value.is_some_and(|value| value == 0.0 && value.is_sign_positive());
        if is_zero && self.constant == 0.0 && self.linear.is_empty() {
            self.expression = None;
        }
    }

    /// `outer` is the operator that joins the expression to the function: `Add` or `Sub`.
    fn join(&mut self, graph: &mut Graph, outer: Op, mut rest: Operand) {
        let mut summands = Vec::new();
        while let Some(node) = rest
            .as_node()
            .filter(|&node| matches!(graph.op(node), Op::Add | Op::Sub))
        {
            summands.push((graph.op(node), graph.arguments(node)[1]));
            rest = graph.arguments(node)[0];
        }
        for (op, summand) in summands.into_iter().chain([(Op::Add, rest)]).rev() {
            let op = if op == outer { Op::Add } else { Op::Sub };
            let sign = op.value(0.0, 1.0);
            match (
                as_multiple(graph, summand).filter(|multiple| multiple.0.is_finite()),
                self.expression,
            ) {
                (Some((factor, None)), _) => self.constant += sign * factor,
                (Some((factor, Some(variable))), _) => self.linear.push((variable, sign * factor)),
                (None, Some(sum)) => self.expression = Some(graph.push(op, &[sum, summand])),
                (None, None) => {
                    self.expression = Some(if op == Op::Sub {
                        graph.push(Op::Neg, &[summand])
                    } else {
                        summand
                    })
                }
            }
        }
    }
}

/// The factor, and the variable unless it is a constant.
fn as_multiple(graph: &Graph, operand: Operand) -> Option<(f64, Option<u32>)> {
    let node = match graph.item(operand) {
        Item::Constant(value) => return Some((value, None)),
        Item::Variable(variable) => return Some((1.0, Some(variable))),
        Item::Node(node) => node,
    };
    let arguments = graph.arguments(node);
    match (
        graph.op(node),
        graph.item(*arguments.first()?),
        graph.item(*arguments.last()?),
    ) {
        (Op::Neg, Item::Variable(variable), _) => Some((-1.0, Some(variable))),
        (Op::Mul, Item::Constant(factor), Item::Variable(variable))
        | (Op::Mul, Item::Variable(variable), Item::Constant(factor)) => {
            Some((factor, Some(variable)))
        }
        _ => None,
    }
}

/// [`as_multiple`], for only the forms that a row's stack machine has: `c`, `x`, and `c*x` with c other than 1.
fn as_machine_multiple(graph: &Graph, operand: Operand) -> Option<(f64, Option<u32>)> {
    if let Some(node) = operand.as_node() {
        let factor = graph.item(*graph.arguments(node).first()?).as_constant()?;
        if factor == 1.0 {
            return None;
        }
    }
    as_multiple(graph, operand)
}

impl Model {
    pub fn add_variable(&mut self, name: &str, kind: VarType, bounds: (f64, f64)) -> Result<()> {
        self.push_variable_data(name, kind, bounds, 0.0)?;
        self.edit().variables += 1;
        Ok(())
    }

    pub fn add_constraint(
        &mut self,
        name: &str,
        (lower, upper): (f64, f64),
        mut function: RowFunction,
    ) -> Result<()> {
        check_countable(self.functions.constraints.linear.pattern().len() + function.linear.len())?;
        // Nothing may fail once the row has its name.
        let linear = &mut Arc::make_mut(&mut self.functions).constraints.linear;
        linear.reserve(1, function.linear.len())?;
        self.push_constraint_data(name, lower, upper)?;
        let rows = &mut self.edit().constraints;
        rows.constants.push(function.constant);
        rows.expressions.push(function.expression);
        rows.linear.push_row(&mut function.linear)
    }

    pub fn set_row(&mut self, row: Row, function: RowFunction) -> Result<()> {
        let (rows, index) = self.locate(row);
        let kept = rows
            .linear
            .triplets()
            .filter(|triplet| triplet.0 != index as u32);
        let triplets = kept.chain(
            function
                .linear
                .iter()
                .map(|&(variable, factor)| (index as u32, variable, factor)),
        );
        let linear = Matrix::from_triplets(rows.len(), triplets.collect())?;
        let functions = self.edit();
        let rows = if row == Row::Objective {
            &mut functions.objectives
        } else {
            &mut functions.constraints
        };
        (rows.linear, rows.constants[index], rows.expressions[index]) =
            (linear, function.constant, function.expression);
        Ok(())
    }

    pub(super) fn edit(&mut self) -> &mut Functions {
        (self.has_linear_part, self.has_nonlinear_part) = (true, true);
        Arc::make_mut(&mut self.functions)
    }

    /// All that a new variable has, but for its place in the functions.
    pub(super) fn push_variable_data(
        &mut self,
        name: &str,
        kind: VarType,
        (lower, upper): (f64, f64),
        start: f64,
    ) -> Result<()> {
        ensure!(
            self.start.len() < MAX_COUNT,
            Limit,
            "there are more than {MAX_COUNT} variables"
        );
        self.variable_names.set(self.start.len(), name)?;
        self.variable_bounds.push(lower, upper);
        self.types.push(kind);
        self.start.push(start);
        Ok(())
    }

    pub(super) fn push_constraint_data(
        &mut self,
        name: &str,
        lower: f64,
        upper: f64,
    ) -> Result<()> {
        ensure!(
            self.dual_start.len() < MAX_COUNT,
            Limit,
            "there are more than {MAX_COUNT} constraints"
        );
        self.constraint_names.set(self.dual_start.len(), name)?;
        self.constraint_bounds.push(lower, upper);
        self.dual_start.push(0.0);
        Ok(())
    }
}
