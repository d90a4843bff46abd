//! A model piece by piece.

use std::sync::Arc;

use moi_formats::infix::{self, Notation};
use moi_model::memory::{BYTES_TO_COPY, Headroom, copied};
use moi_model::op::Op;
use moi_model::sparse::merge_by_key;
use moi_model::{Functions, Graph, Names, Operand, Result, Row, RowFunction, VarType, ensure};

use super::naming::{Named, enter};
use super::{Problem, check_index};

/// How far a model that is built piece by piece has grown.
#[derive(Default)]
pub(super) struct Growth {
    headroom: Headroom,
    /// The size of the functions when they last had no unused nodes.
    compact_size: Option<usize>,
}

impl Problem {
    /// Adds a variable, and returns its number. The name may be empty.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a bound is NaN, or the name has a NUL
    ///   character.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    pub fn add_variable(
        &mut self,
        name: &str,
        kind: VarType,
        lower: f64,
        upper: f64,
    ) -> Result<usize> {
        let (index, bounds) = (self.variable_count(), checked_bounds(lower, upper)?);
        self.options
            .limits
            .check_size(index + 1, 0)
            .and_then(|()| self.check_growth(1))?;
        Names::encode(name)?;
        self.prepare_to_add(None);
        self.model.add_variable(name, kind, bounds)?;
        self.note_new_variable();
        self.name_index
            .get_mut()
            .into_iter()
            .for_each(|names| enter(names, name, Named::Variable(index)));
        Ok(index)
    }

    /// Adds a constraint, and returns its number. Its function is the sum of the linear terms and the infix
    /// expression, either of which may be empty.
    ///
    /// A comparison such as `x^3 <= 1` is a function with the values 0 and 1 here, and gives a
    /// [warning](Problem::warnings). [`Problem::add_relation`] takes it as a constraint.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if the text is malformed or has an unknown name, or a
    ///   coefficient is not finite.
    /// - [`Argument`](crate::ErrorKind::Argument) if a bound is NaN, `linear` has a variable that
    ///   does not exist, or the name has a NUL character.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// // 1 ≤ 3y + x² ≤ 20, where y is variable 1.
    /// problem.add_row("load", 1.0, 20.0, &[(1, 3.0)], "x^2")?;
    ///
    /// let mut values = [0.0];
    /// problem.constraints(&[2.0, 5.0], &mut values)?;
    /// assert_eq!(values, [19.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn add_row(
        &mut self,
        name: &str,
        lower: f64,
        upper: f64,
        linear: &[(usize, f64)],
        infix: &str,
    ) -> Result<usize> {
        let bounds = checked_bounds(lower, upper)?;
        self.options
            .limits
            .check_size(0, self.constraint_count() + 1)?;
        let (index, root) = self.undoing_failure(|problem| {
            let head = problem.shared_functions();
            let (function, root) = problem.function(linear, infix, Notation::Infix)?;
            Ok((problem.push_constraint(name, bounds, function, head)?, root))
        })?;
        self.warn_of_truth_value(Row::Constraint(index), root);
        Ok(index)
    }

    /// Another name for [`Problem::add_row`]. In C, `MoiAddConstraint` is [`Problem::add_relation`].
    ///
    /// # Errors
    ///
    /// This gives the errors of that method.
    pub fn add_constraint(
        &mut self,
        name: &str,
        lower: f64,
        upper: f64,
        linear: &[(usize, f64)],
        infix: &str,
    ) -> Result<usize> {
        self.add_row(name, lower, upper, linear, infix)
    }

    /// Adds the constraint `a <= b`, `a >= b`, `a = b` or `l <= a <= u`, and returns its number. The sides are infix
    /// expressions, and `l` and `u` are constant.
    ///
    /// A constant side becomes a bound on the other. If there is none, the row is `a - b`, and its bound is 0.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if the text is malformed, has an unknown name or has
    ///   none of these forms, or a constant side is no valid bound.
    /// - [`Argument`](crate::ErrorKind::Argument) if the name has a NUL character.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_relation("volume", "1 <= x^3 <= 2*4")?;
    /// assert_eq!(problem.constraint_bounds(), (&[1.0][..], &[8.0][..]));
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn add_relation(&mut self, name: &str, text: &str) -> Result<usize> {
        self.options
            .limits
            .check_size(0, self.constraint_count() + 1)?;
        self.check_growth(text.len())?;
        self.undoing_failure(|problem| {
            let head = problem.shared_functions();
            let mut function = RowFunction::default();
            let bounds = problem.extend_graph(|problem, graph| {
                infix::parse_relation(text, graph, &mut function, |name| problem.resolve(name))
            })?;
            problem.push_constraint(name, bounds, merged(function)?, head)
        })
    }

    fn push_constraint(
        &mut self,
        name: &str,
        bounds: (f64, f64),
        function: RowFunction,
        head: Option<Arc<Functions>>,
    ) -> Result<usize> {
        let index = self.constraint_count();
        Names::encode(name)?;
        self.prepare_to_add(head);
        self.model.add_constraint(name, bounds, function)?;
        self.note_new_rows(index);
        Ok(index)
    }

    /// Deletes constraints, which may be in any order. The later ones move up. If all were added after the model was
    /// compiled, that stays so.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such constraint, or one is listed twice.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn delete_rows(&mut self, constraints: &[usize]) -> Result<()> {
        self.check_loaded()?;
        constraints
            .iter()
            .try_for_each(|&index| self.check_row(Row::Constraint(index)))?;
        let mut deleted = copied(constraints)?;
        deleted.sort_unstable();
        ensure!(
            deleted.is_sorted_by(|a, b| a < b),
            Argument,
            "a constraint is listed twice"
        );
        if deleted.is_empty() {
            return Ok(());
        }
        if deleted
            .iter()
            .any(|&index| self.model.functions.constraints.expressions[index].is_some())
        {
            self.drop_unused_nodes()?;
        }
        self.check_growth(0)?;
        self.model.delete_constraints(&deleted);
        let of_file = deleted.partition_point(|&row| row < self.rows_of_file.len());
        if of_file > 0 {
            moi_model::sparse::delete_items(&mut self.rows_of_file, &deleted[..of_file]);
        }
        self.revision += 1;
        self.note_deleted_rows(&deleted);
        Ok(())
    }

    /// A refused edit must leave no nodes behind, as they would slow down all that follows.
    pub(super) fn undoing_failure<T>(
        &mut self,
        edit: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mark = self.model.functions.graph.mark();
        edit(self).inspect_err(|_| {
            if self.model.functions.graph.mark() != mark {
                Arc::make_mut(&mut self.model.functions)
                    .graph
                    .truncate(mark);
            }
        })
    }

    /// Replaces a row's function by the sum of the linear terms and the infix expression. A comparison gives a
    /// warning, as in [`Problem::add_row`].
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if the text is malformed or has an unknown name, or a
    ///   coefficient is not finite.
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such row, or `linear` has a
    ///   variable that does not exist.
    /// - [`NoModel`](crate::ErrorKind::NoModel) in place of those two if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    pub fn set_row(&mut self, row: Row, linear: &[(usize, f64)], infix: &str) -> Result<()> {
        self.replace_row(row, linear, infix, Notation::Infix)
    }

    /// Replaces a row's function by a text, such as [`Problem::row_text`] writes.
    ///
    /// # Errors
    ///
    /// This gives the errors of [`Problem::set_row`].
    pub fn set_row_text(&mut self, row: Row, notation: Notation, text: &str) -> Result<()> {
        self.replace_row(row, &[], text, notation)
    }

    fn replace_row(
        &mut self,
        row: Row,
        linear: &[(usize, f64)],
        text: &str,
        notation: Notation,
    ) -> Result<()> {
        self.check_row(row)?;
        let (rows, index) = self.model.locate(row);
        if rows.expressions[index].is_some() {
            self.drop_unused_nodes()?;
        }
        let root = self.undoing_failure(|problem| {
            let made = problem.function(linear, text, notation);
            let (function, root) = made.map_err(|error| problem.blame_missing_model(error))?;
            problem.model.set_row(row, function).map(|()| root)
        })?;
        self.revision += 1;
        match row {
            Row::Objective => self.forget_plan(),
            Row::Constraint(index) => self.note_replaced_row(index),
        }
        self.warn_of_truth_value(row, root);
        Ok(())
    }

    /// Whoever writes `x^3 <= 1` for a row nearly always means a constraint, and would get another model in silence.
    pub(super) fn warn_of_truth_value(&mut self, row: Row, root: Option<Operand>) {
        let root = root.and_then(Operand::as_node);
        let is_truth_value = matches!(
            root.map(|node| self.model.functions.graph.op(node)),
            Some(Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Ge | Op::Gt | Op::And | Op::Or | Op::Not)
        );
        if !is_truth_value {
            return;
        }
        let place = match row {
            Row::Objective => "the objective".into(),
            Row::Constraint(index) => format!("row {}", index + self.options.index_base as usize),
        };
        self.warnings.add_latest(format_args!(
            "{place}: the text is a comparison or a logical condition, whose value is 0 or 1, and it sets no bound; \
             give a constraint to MoiAddConstraint, or write if(condition, 1, 0) if 0 or 1 is meant"
        ));
    }

    /// A replaced row leaves its nodes behind. They go each time that the model has doubled.
    fn drop_unused_nodes(&mut self) -> Result<()> {
        let size = self.model.functions.size();
        if size > 2 * *self.growth.compact_size.get_or_insert(size) {
            self.check_room(BYTES_TO_COPY)?;
            self.forget_graph();
            self.model.functions = Arc::new(self.model.functions.compacted_with_expressions()?);
            self.growth.compact_size = Some(self.model.functions.size());
        }
        Ok(())
    }

    pub(super) fn check_growth(&mut self, more: usize) -> Result<()> {
        self.growth
            .headroom
            .check(self.model.functions.size() + more, BYTES_TO_COPY)
    }

    /// Also returns the root of the text, before its linear summands were taken from it.
    pub(super) fn function(
        &mut self,
        linear: &[(usize, f64)],
        text: &str,
        notation: Notation,
    ) -> Result<(RowFunction, Option<Operand>)> {
        for (at, &(variable, factor)) in linear.iter().enumerate() {
            check_index("variable", variable, self.variable_count())?;
            ensure!(factor.is_finite(), Model, "coefficient {at} is {factor}");
        }
        self.check_growth(linear.len() + text.len())?;
        let linear = linear
            .iter()
            .map(|&(variable, factor)| (variable as u32, factor));
        let mut function = RowFunction {
            linear: linear.collect(),
            ..RowFunction::default()
        };
        if text.trim().is_empty() {
            return Ok((merged(function)?, None));
        }
        let root = self.extend_graph(|problem, graph| {
            let resolve = |name: infix::Mention| problem.resolve(name);
            if notation == Notation::Infix {
                let root = infix::parse(text, graph, resolve)?;
                function.add_expression(graph, root);
                Ok(root)
            } else {
                let root = infix::parse_polish(text, notation, graph, &problem.library, resolve)?;
                function.set_from_machine(graph, root);
                Ok(root)
            }
        })?;
        Ok((merged(function)?, Some(root)))
    }

    /// Lends the graph to a parser, which also needs the names. A failure may leave nodes in it.
    pub(super) fn extend_graph<T>(
        &mut self,
        parse: impl FnOnce(&Self, &mut Graph) -> Result<T>,
    ) -> Result<T> {
        if self
            .model
            .functions
            .graph
            .named_expressions()
            .next()
            .is_some()
        {
            self.name_index();
        }
        let mut graph = std::mem::take(&mut Functions::unshared(&mut self.model.functions).graph);
        let parsed = parse(self, &mut graph);
        let fits = graph.check_size();
        Arc::make_mut(&mut self.model.functions).graph = graph;
        parsed.and_then(|parsed| fits.map(|()| parsed))
    }
}

/// The function with one entry for each variable of its linear part.
fn merged(mut function: RowFunction) -> Result<RowFunction> {
    merge_by_key(&mut function.linear, |a, b| a + b);
    let is_finite =
        function.constant.is_finite() && function.linear.iter().all(|term| term.1.is_finite());
    ensure!(
        is_finite,
        Model,
        "the constant or a coefficient adds up to infinity"
    );
    Ok(function)
}

pub(super) fn checked_bounds(lower: f64, upper: f64) -> Result<(f64, f64)> {
    ensure!(
        !lower.is_nan() && !upper.is_nan(),
        Argument,
        "the bounds are {lower} and {upper}"
    );
    Ok((lower, upper))
}
