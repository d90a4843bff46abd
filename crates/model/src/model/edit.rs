//! A model piece by piece.

use std::collections::BTreeMap;

use super::{Functions, Graph, Item, Model, Operand, Row, SuffixTarget, VarType};
use crate::limits::{MAX_COUNT, check_countable};
use crate::op::Op;
use crate::sparse::delete_items;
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

fn renumber<T>(by_rows: &mut BTreeMap<usize, T>, deleted: &[usize]) {
    let later = by_rows
        .split_off(deleted.first().unwrap_or(&usize::MAX))
        .into_iter();
    by_rows.extend(
        later.filter_map(|(row, item)| Some((row - deleted.binary_search(&row).err()?, item))),
    );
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
        let linear = &mut Functions::unshared(&mut self.functions).constraints.linear;
        linear.reserve(1, function.linear.len())?;
        self.push_constraint_data(name, lower, upper)?;
        let rows = &mut self.edit().constraints;
        rows.constants.push(function.constant);
        rows.expressions.push(function.expression);
        rows.linear.push_row(&mut function.linear)
    }

    /// The function's linear entries must be in order, without repeats.
    pub fn set_row(&mut self, row: Row, function: RowFunction) -> Result<()> {
        let index = self.locate(row).1;
        let functions = self.edit();
        let rows = if row == Row::Objective {
            &mut functions.objectives
        } else {
            &mut functions.constraints
        };
        rows.linear.replace_row(index, &function.linear)?;
        rows.constants[index] = function.constant;
        rows.expressions[index] = function.expression;
        Ok(())
    }

    /// These constraints must increase strictly. The later ones move up, with all that belongs to them.
    pub fn delete_constraints(&mut self, deleted: &[usize]) {
        let rows = &mut self.edit().constraints;
        rows.linear.delete_rows(deleted);
        delete_items(&mut rows.constants, deleted);
        delete_items(&mut rows.expressions, deleted);
        delete_items(&mut self.constraint_bounds.lower, deleted);
        delete_items(&mut self.constraint_bounds.upper, deleted);
        delete_items(&mut self.dual_start, deleted);
        self.constraint_names.delete(deleted);
        renumber(&mut self.constraint_bounds.pieces, deleted);
        renumber(&mut self.complements, deleted);
        for suffix in self
            .suffixes
            .iter_mut()
            .filter(|suffix| suffix.target == SuffixTarget::Constraints)
        {
            suffix.entries.retain_mut(|(row, _)| {
                let before = deleted.binary_search(row);
                *row -= before.unwrap_or_else(|before| before);
                before.is_err()
            });
        }
    }

    pub(super) fn edit(&mut self) -> &mut Functions {
        (self.has_linear_part, self.has_nonlinear_part) = (true, true);
        Functions::unshared(&mut self.functions)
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
