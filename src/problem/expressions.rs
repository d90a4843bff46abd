//! A model from whole arrays: expressions that any number of rows share, and the graph as one list of lines.

use std::sync::Arc;

use moi_formats::infix;
use moi_model::limits::check_countable;
use moi_model::memory::{BYTES_TO_REWRITE, check_room, collected};
use moi_model::op::Op;
use moi_model::{
    ErrorKind, Line, Model, Names, Operand, Result, RowFunction, SharedLines, VarType, ensure,
    shared_machine,
};

use super::build::checked_bounds;
use super::naming::{Named, enter};
use super::{Problem, check_index, check_items, check_len};

fn check_names(names: &[&str]) -> Result<()> {
    let invalid = names.iter().find(|name| name.contains('\0'));
    invalid.map_or(Ok(()), |name| Names::encode(name).map(drop))
}

impl Problem {
    /// The number of expressions. An *expression* is a function that is stored once, however many rows and other
    /// expressions use it. They last until the nonlinear part is replaced, and smaller models have none.
    pub fn expression_count(&self) -> usize {
        self.model.functions.graph.expressions().len()
    }

    /// Adds an expression from infix text, and returns its number. Later texts refer to it by name or as `@0`. The name
    /// may be empty.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if the text is malformed or has an unknown name.
    /// - [`Argument`](crate::ErrorKind::Argument) if the name is taken, or has a NUL character.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would be too large, or memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("T", VarType::Continuous, 200.0, 500.0)?;
    /// problem.add_expression("rate", "exp(2 - 600/T)")?;
    /// problem.add_relation("safe", "rate <= 2")?;
    /// problem.set_row(Row::Objective, &[], "T/100 - 3*rate")?;
    /// assert_eq!(problem.objective(&[300.0])?, 0.0);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn add_expression(&mut self, name: &str, text: &str) -> Result<usize> {
        Names::encode(name)?;
        ensure!(!self.has_name(name), Argument, "the name {name:?} is taken");
        self.make_way_for_expressions(text.len())?;
        let parse =
            |problem: &Self, graph: &mut _| infix::parse(text, graph, |name| problem.resolve(name));
        let root = self.undoing_failure(|problem| problem.extend_graph(parse))?;
        let graph = &mut moi_model::Functions::unshared(&mut self.model.functions).graph;
        let index = graph.push_expression(name, root);
        if let Some(names) = self.name_index.get_mut() {
            enter(names, name, Named::Expression(index));
        }
        Ok(index)
    }

    /// Adds an expression for each line, and returns the number of the first. An argument of kind `V` is any earlier
    /// expression, also of an earlier call.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if an operator, a kind, an index or a constant is not valid.
    /// - [`Argument`](crate::ErrorKind::Argument) if an array is too short.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would be too large, or memory is short.
    pub fn add_lines(&mut self, lines: &SharedLines) -> Result<usize> {
        let first = self.expression_count();
        self.make_way_for_expressions(lines.operators.len())?;
        self.undoing_failure(|problem| problem.model.add_lines(lines, &problem.library))?;
        Ok(first)
    }

    /// No row changes, so what is compiled stays. Only the workspace of enclosures has an item for each node.
    fn make_way_for_expressions(&mut self, more: usize) -> Result<()> {
        self.compiled.enclosures = None;
        self.check_growth(more)
    }

    fn roots_of(&self, expressions: &[usize]) -> Result<Vec<Operand>> {
        let all = self.model.functions.graph.expressions();
        for &expression in expressions {
            check_index("expression", expression, all.len())?;
        }
        collected(expressions.iter().map(|&expression| all[expression]))
    }

    /// Adds a free variable for each name, and returns the number of the first. A name may be empty.
    ///
    /// # Errors
    ///
    /// This gives the errors of [`Problem::add_variable`], and adds nothing then.
    pub fn add_variables(&mut self, names: &[&str], kind: VarType) -> Result<usize> {
        let first = self.variable_count();
        self.options.limits.check_size(first + names.len(), 0)?;
        self.check_growth(names.len())?;
        check_names(names)?;
        for name in names {
            self.add_variable(name, kind, f64::NEG_INFINITY, f64::INFINITY)?;
        }
        Ok(first)
    }

    /// Adds a parameter for each name and value, and returns the number of the first. A name may be empty.
    ///
    /// # Errors
    ///
    /// This gives the errors of [`Problem::add_parameter`], also if the lengths differ, and adds nothing then.
    pub fn add_parameters(&mut self, names: &[&str], values: &[f64]) -> Result<usize> {
        let first = self.parameters().len();
        check_len("values", values, names.len())?;
        check_items(ErrorKind::Argument, "values", values, f64::is_finite)?;
        check_countable(first + names.len())?;
        check_room(first + names.len(), BYTES_TO_REWRITE)?;
        check_names(names)?;
        for (name, &value) in names.iter().zip(values) {
            self.add_parameter(name, value)?;
        }
        Ok(first)
    }

    /// Adds a constraint for each of these expressions, with its bounds, and returns the number of the first.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such expression, a bound is NaN, or the lengths differ.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or memory is short.
    pub fn add_rows(
        &mut self,
        expressions: &[usize],
        lower: &[f64],
        upper: &[f64],
    ) -> Result<usize> {
        let first = self.constraint_count();
        check_len("lower", lower, expressions.len())?;
        check_len("upper", upper, expressions.len())?;
        let roots = self.roots_of(expressions)?;
        for (&lower, &upper) in lower.iter().zip(upper) {
            checked_bounds(lower, upper)?;
        }
        self.options.limits.check_size(0, first + roots.len())?;
        self.check_growth(roots.len())?;
        self.prepare_to_add(None);
        let mut each = roots.into_iter().zip(lower.iter().zip(upper));
        let added = each.try_for_each(|(root, (&lower, &upper))| {
            let function = RowFunction {
                expression: Some(root),
                ..RowFunction::default()
            };
            self.model.add_constraint("", (lower, upper), function)
        });
        self.note_new_rows(first);
        added?;
        Ok(first)
    }

    /// [`Problem::load_nonlinear`] for rows that share their lines. `roots` has the line of the objective and of each
    /// constraint, or one less than the first line's number for a row without any.
    ///
    /// # Errors
    ///
    /// This gives the errors of [`Problem::load_nonlinear`].
    pub fn load_graph(
        &mut self,
        variables: usize,
        lines: &SharedLines,
        roots: &[i32],
    ) -> Result<()> {
        self.model
            .load_graph(variables, lines, roots, &self.library, &self.options.limits)?;
        self.model_changed();
        Ok(())
    }

    /// What [`Problem::stack_machine`] gives for all rows, with each line once. The second list has the line of the
    /// objective and of each constraint, if it has any.
    ///
    /// # Errors
    ///
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if a row calls a user function, or has an expectation.
    /// - [`Limit`](crate::ErrorKind::Limit) if memory is short.
    pub fn graph(&self) -> Result<(Vec<Line>, Vec<Option<usize>>)> {
        self.check_loaded()?;
        self.check_room(BYTES_TO_REWRITE)?;
        let functions = &self.model.functions;
        let objective = (functions.objectives.expressions[self.model.objective], 0.0);
        let constraints = functions.constraints.expressions.iter().copied();
        let constraints = constraints.zip(functions.constraints.constants.iter().copied());
        let rows = collected([objective].into_iter().chain(constraints))?;
        let (lines, roots) = shared_machine(&functions.graph, &rows);
        ensure!(
            !lines
                .iter()
                .any(|line| matches!(line.op, Op::Call | Op::Expect)),
            Unsupported,
            "a row that calls a user function, or has an expectation, is given only as text"
        );
        Ok((lines, roots))
    }

    /// A problem with the same variables and parameters, whose constraints are these expressions, without bounds. It
    /// gives their values, derivatives, enclosures and texts.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such expression.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or memory is short.
    pub fn with_expressions(&self, expressions: &[usize]) -> Result<Problem> {
        let roots = self.roots_of(expressions)?;
        let mut model =
            Model::of_size(self.variable_count(), roots.len(), 1, &self.options.limits)?;
        let graph = &self.model.functions.graph;
        let nodes = graph.reachable(roots.iter().copied());
        check_room(nodes.len() + self.variable_count(), BYTES_TO_REWRITE)?;
        let functions = Arc::make_mut(&mut model.functions);
        let (part, roots) = graph.part(&nodes, &roots);
        functions.graph = part;
        functions.constraints.expressions = roots.into_iter().map(Some).collect();
        model.has_nonlinear_part = true;
        model.parameters = self.model.parameters.clone();
        model.variable_names = self.model.variable_names.clone();
        model.variable_bounds = self.model.variable_bounds.clone();
        model.start = self.model.start.clone();
        Ok(self.with_model(model))
    }

    /// A problem in which these parameters are variables, after the others and in this order. Each is free, and starts
    /// at its value. Its derivatives then include those with respect to the parameters.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if there is no such parameter, or one is listed twice.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or memory is short.
    pub fn with_varied(&self, parameters: &[usize]) -> Result<Problem> {
        self.check_loaded()?;
        self.check_room(BYTES_TO_REWRITE)?;
        let first = self.variable_count();
        self.options
            .limits
            .check_size(first + parameters.len(), 0)?;
        let mut stand_ins = vec![None; self.parameters().len()];
        for (variable, &parameter) in (first..).zip(parameters) {
            check_index("parameter", parameter, stand_ins.len())?;
            let earlier = stand_ins[parameter].replace(Operand::variable(variable));
            ensure!(earlier.is_none(), Argument, "a parameter is listed twice");
        }
        let old = &self.model.functions;
        let functions = old.with_nodes(|graph, node, arguments| {
            let op = old.graph.op(node);
            let stand_in = (op == Op::Parameter)
                .then(|| stand_ins[old.graph.label(node)])
                .flatten();
            Ok(stand_in.unwrap_or_else(|| graph.push(op, arguments)))
        })?;
        let mut model = self.model.clone();
        model.functions = Arc::new(functions);
        for (variable, &parameter) in (first..).zip(parameters) {
            model.add_variable("", VarType::Continuous, (f64::NEG_INFINITY, f64::INFINITY))?;
            let value = self.parameters()[parameter];
            model.start[variable] = if value.is_nan() { 0.0 } else { value };
        }
        Ok(self.with_model(model))
    }
}
