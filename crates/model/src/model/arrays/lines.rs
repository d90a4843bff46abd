//! The arrays of the nonlinear part.

use super::{Own, count_from_offsets, index_item, item};
use crate::model::{Arity, FIRST_USER_CODE, Graph, Operand, Row};
use crate::op::Op;
use crate::{Error, Result, ensure, error};

/// The nonlinear part of a model, as arrays. `Problem::load_nonlinear` takes them, and has an example.
///
/// Each row is a *stack machine*: a list of lines, each of which applies an operator to one or two
/// arguments. The row's value is that of its last line, plus its [`LinearPart`](super::LinearPart). The arrays have an
/// item for each line. An array that no line needs may be empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct StackMachines<'a> {
    /// The number of variables.
    pub variables: usize,
    /// Where the lines of the objective and of each constraint begin, and where the last end. Starts with 0.
    pub begin: &'a [i32],
    /// Operator codes: [`Op`] `as i32`.
    pub operators: &'a [i32],
    /// The kinds of the left and right arguments: `X` a variable, `C` a constant, `P` a parameter,
    /// and `V` an earlier line of the row.
    pub kinds: [&'a [u8]; 2],
    /// The variable, parameter or line numbers of the left and right arguments.
    pub indices: [&'a [i32]; 2],
    /// The values of the left and right arguments that are constants.
    pub values: [&'a [f64]; 2],
    /// The number of the first variable, and of the first line of each row.
    pub index_base: i32,
}

/// Lines that are numbered through, so that any later line and any row can use each. `Problem::add_lines` and
/// `Problem::load_graph` take them. The arrays are those of [`StackMachines`].
#[derive(Clone, Copy, Debug, Default)]
pub struct SharedLines<'a> {
    /// Operator codes: [`Op`] `as i32`.
    pub operators: &'a [i32],
    /// The kinds of the left and right arguments: `X`, `C`, `P`, or `V` for any earlier line.
    pub kinds: [&'a [u8]; 2],
    /// The variable, parameter or line numbers of the left and right arguments.
    pub indices: [&'a [i32]; 2],
    /// The values of the left and right arguments that are constants.
    pub values: [&'a [f64]; 2],
    /// The number of the first variable, parameter and line.
    pub index_base: i32,
}

impl StackMachines<'_> {
    /// The number of lines. Fails unless `begin` is a valid array of offsets.
    #[doc(hidden)]
    pub fn count_lines(begin: &[i32]) -> Result<usize> {
        ensure!(
            begin.len() >= 2,
            Argument,
            "NlBegin has {} items, but needs 2 more than there are rows",
            begin.len()
        );
        count_from_offsets("NlBegin", begin)
    }

    /// The paper leaves `NumStacks` open, so each of its readings is accepted.
    #[doc(hidden)]
    pub fn check_stack_count(begin: &[i32], stacks: usize) -> Result<()> {
        let (lines, with_lines) = (
            Self::count_lines(begin)?,
            begin.windows(2).filter(|pair| pair[1] > pair[0]).count(),
        );
        let is_known = [lines, begin.len() - 1, with_lines].contains(&stacks);
        ensure!(
            is_known,
            Model,
            "NumStacks is {stacks}, but NlBegin gives {lines} lines in {with_lines} stack machines"
        );
        Ok(())
    }

    /// Appends the lines to `graph`, and returns the root of each row.
    pub(super) fn build(&self, graph: &mut Graph, own: Own) -> Result<Vec<Option<Operand>>> {
        let (mut roots, mut lines) = (Vec::with_capacity(self.begin.len()), Vec::new());
        let base = i64::from(self.index_base);
        let rows = std::iter::once(Row::Objective).chain((0..).map(Row::Constraint));
        for ((row, row_number), range) in rows.zip(base - 1..).zip(self.begin.windows(2)) {
            lines.clear();
            for position in range[0] as usize..range[1] as usize {
                let number = lines.len() as i64 + base;
                let placed = |error: Error| {
                    error
                        .with_row(row)
                        .at(format_args!("row {row_number}, line {number}"))
                };
                lines.push(
                    self.line(graph, own, position, Some(&lines))
                        .map_err(placed)?,
                );
            }
            roots.push(lines.last().copied());
        }
        graph.check_size()?;
        Ok(roots)
    }

    /// `earlier` has the row's lines so far. Without it, a line refers to the graph's expressions.
    fn line(
        &self,
        graph: &mut Graph,
        own: Own,
        position: usize,
        earlier: Option<&[Operand]>,
    ) -> Result<Operand> {
        let code = item(self.operators, "Oper", position)?;
        let mut argument = |side| self.argument(graph, own, side, position, earlier);
        match Op::from_code(code) {
            Some(op) if op.is_unary() => argument(0).map(|left| graph.push(op, &[left])),
            Some(op) => Ok([argument(0)?, argument(1)?]).map(|both| graph.push(op, &both)),
            None => {
                let index = code.saturating_sub(FIRST_USER_CODE) as usize;
                let unknown = || error!(Model, "Oper[{position}] is {code}, which is no operator");
                let function = own.library.get(index).ok_or_else(unknown)?;
                let Arity::Exactly(arity @ 0..=2) = function.arity else {
                    return Err(error!(
                        Model,
                        "Oper[{position}] is {}, which needs more than a line's two arguments",
                        function.name
                    ));
                };
                (0..arity)
                    .map(argument)
                    .collect::<Result<Vec<_>>>()
                    .map(|arguments| graph.call(index, &arguments))
            }
        }
    }

    fn argument(
        &self,
        graph: &mut Graph,
        own: Own,
        side: usize,
        position: usize,
        earlier: Option<&[Operand]>,
    ) -> Result<Operand> {
        let [kinds, indices, values] =
            [["ArgL", "IndexL", "ValueL"], ["ArgR", "IndexR", "ValueR"]][side];
        let index = |count, things| {
            index_item(
                self.indices[side],
                indices,
                position,
                self.index_base,
                count,
                things,
            )
        };
        match item(self.kinds[side], kinds, position)? {
            b'X' | b'x' => Ok(Operand::variable(index(self.variables, "variables")?)),
            b'V' | b'v' => Ok(match earlier {
                Some(lines) => lines[index(lines.len(), "earlier lines in this row")?],
                None => graph.expressions()[index(graph.expressions().len(), "earlier lines")?],
            }),
            b'P' | b'p' => Ok(graph.parameter(index(own.parameters, "parameters")?)),
            b'C' | b'c' => {
                let value = item(self.values[side], values, position)?;
                ensure!(!value.is_nan(), Model, "{values}[{position}] is NaN");
                Ok(graph.constant(value))
            }
            other => Err(error!(
                Model,
                "{kinds}[{position}] is '{}', but must be X, C, V or P",
                other.escape_ascii()
            )),
        }
    }
}

impl SharedLines<'_> {
    /// Appends an expression to `graph` for each line, or none if a line is not valid.
    pub(super) fn build(&self, graph: &mut Graph, variables: usize, own: Own) -> Result<()> {
        let Self {
            operators,
            kinds,
            indices,
            values,
            index_base,
        } = *self;
        let machines = StackMachines {
            variables,
            begin: &[],
            operators,
            kinds,
            indices,
            values,
            index_base,
        };
        let first = graph.expressions().len();
        let mut build_line = |position: usize| {
            // A copy only gives a number to its argument, and needs no node.
            let root = if operators[position] == Op::Copy as i32 {
                machines.argument(graph, own, 0, position, None)?
            } else {
                machines.line(graph, own, position, None)?
            };
            graph.push_expression("", root);
            Ok(())
        };
        let built = (0..operators.len())
            .try_for_each(&mut build_line)
            .and_then(|()| graph.check_size());
        built.inspect_err(|_| graph.truncate_expressions(first))
    }

    /// What these numbers stand for, in a graph whose expressions are the lines.
    pub(super) fn roots_in(&self, graph: &Graph, roots: &[i32]) -> Result<Vec<Option<Operand>>> {
        let lines = graph.expressions();
        let base = self.index_base;
        let root_of = |row: usize| {
            if roots[row] == base.wrapping_sub(1) {
                return Ok(None);
            }
            let line = index_item(roots, "Roots", row, base, lines.len(), "lines")?;
            Ok(Some(lines[line]))
        };
        (0..roots.len()).map(root_of).collect()
    }
}
