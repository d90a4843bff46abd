//! The MOI arrays, checked and turned into parts of a model.
//!
//! Messages call the arrays by their C names and give positions from 0, as C does.

use std::sync::Arc;

use super::{Arity, FIRST_USER_CODE, Graph, Model, Operand, Row, UserFunction};
use crate::limits::Limits;
use crate::memory::check_room;
use crate::op::Op;
use crate::sparse::Matrix;
use crate::{Error, Result, ensure, error};

/// For a variable or a row, its data. For a line, its node and constants. For a linear entry, the triplet that is
/// sorted and its place in the matrix.
const LOAD_BYTES_PER_ITEM: usize = 80;

/// The part of the model that stays is at most copied, so several of its items count as one that is loaded.
const KEPT_ITEMS_PER_LOADED: usize = 4;

/// The nonlinear part of a model, as arrays. `Problem::load_nonlinear` takes them, and has an example.
///
/// Each row is a *stack machine*: a list of lines, each of which applies an operator to one or two
/// arguments. The row's value is that of its last line, plus its [`LinearPart`]. The arrays have an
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

/// The linear part of a model, with the constraint matrix by compressed columns.
/// `Problem::load_linear` takes it, and has an example.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinearPart<'a> {
    /// The number of variables.
    pub variables: usize,
    /// The number of constraints.
    pub constraints: usize,
    /// The objective's coefficient of each variable, or nothing if all are 0.
    pub objective: &'a [f64],
    /// The objective's constant.
    pub objective_constant: f64,
    /// Where the entries of each variable begin, and where the last end. Starts with 0, or is empty
    /// if there are no entries.
    pub column_begin: &'a [i32],
    /// The constraint number of each entry. Entries at the same position are added up.
    pub rows: &'a [i32],
    /// The value of each entry.
    pub values: &'a [f64],
    /// The number of the first constraint.
    pub index_base: i32,
}

/// Checks an array of offsets, and returns the last one.
fn count_from_offsets(name: &str, offsets: &[i32]) -> Result<usize> {
    ensure!(
        offsets[0] == 0,
        Model,
        "{name}[0] is {}, but offsets start at 0",
        offsets[0]
    );
    if let Some(at) = offsets.windows(2).position(|pair| pair[1] < pair[0]) {
        return Err(error!(
            Model,
            "{name}[{}] is {}, less than the {} before it",
            at + 1,
            offsets[at + 1],
            offsets[at]
        ));
    }
    Ok(offsets[offsets.len() - 1] as usize)
}

fn item<T: Copy>(array: &[T], name: &str, position: usize) -> Result<T> {
    let problem = if array.is_empty() {
        "NULL or empty"
    } else {
        "too short"
    };
    array.get(position).copied().ok_or_else(|| {
        error!(
            Argument,
            "{name} is {problem}, but {name}[{position}] is needed"
        )
    })
}

fn finite_item(array: &[f64], name: &str, position: usize) -> Result<f64> {
    let value = item(array, name, position)?;
    ensure!(value.is_finite(), Model, "{name}[{position}] is {value}");
    Ok(value)
}

/// An item that numbers one of `count` things from `base`, as an index from 0.
fn index_item(
    array: &[i32],
    name: &str,
    position: usize,
    base: i32,
    count: usize,
    things: &str,
) -> Result<usize> {
    let number = item(array, name, position)?;
    let index = usize::try_from(i64::from(number) - i64::from(base))
        .ok()
        .filter(|&index| index < count);
    index.ok_or_else(|| {
        error!(
            Model,
            "{name}[{position}] is {number}, but there are {count} {things}, numbered from {base}"
        )
    })
}

/// What the caller has added, and a line may refer to.
#[derive(Clone, Copy)]
struct Own<'a> {
    parameters: usize,
    library: &'a [UserFunction],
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
    fn build(&self, graph: &mut Graph, own: Own) -> Result<Vec<Option<Operand>>> {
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
                lines.push(self.line(graph, own, position, &lines).map_err(placed)?);
            }
            roots.push(lines.last().copied());
        }
        graph.check_size()?;
        Ok(roots)
    }

    fn line(
        &self,
        graph: &mut Graph,
        own: Own,
        position: usize,
        earlier: &[Operand],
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
        earlier: &[Operand],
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
            b'V' | b'v' => Ok(earlier[index(earlier.len(), "earlier lines in this row")?]),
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

impl LinearPart<'_> {
    /// The number of entries. Fails unless `column_begin` is a valid array of offsets.
    #[doc(hidden)]
    pub fn count_entries(column_begin: &[i32]) -> Result<usize> {
        if column_begin.is_empty() {
            Ok(0)
        } else {
            count_from_offsets("ColBegin", column_begin)
        }
    }

    fn matrix(&self) -> Result<Matrix> {
        let mut triplets = Vec::with_capacity(self.rows.len());
        for (column, range) in (0..).zip(self.column_begin.windows(2)) {
            for position in range[0] as usize..range[1] as usize {
                let row = index_item(
                    self.rows,
                    "RowIndex",
                    position,
                    self.index_base,
                    self.constraints,
                    "constraints",
                )?;
                triplets.push((
                    row as u32,
                    column,
                    finite_item(self.values, "Value", position)?,
                ));
            }
        }
        Matrix::from_triplets(self.constraints, triplets)
    }

    fn objective_triplets(&self, row: u32, variables: usize) -> Result<Vec<(u32, u32, f64)>> {
        let given = self.objective.len();
        ensure!(
            given == 0 || given == variables,
            Argument,
            "Obj has {given} items for {variables} variables"
        );
        let mut triplets = Vec::new();
        for column in 0..given {
            let value = finite_item(self.objective, "Obj", column)?;
            triplets.extend((value != 0.0).then_some((row, column as u32, value)));
        }
        Ok(triplets)
    }
}

/// Each of these replaces one part of the model, and changes nothing if it fails.
impl Model {
    pub fn load_nonlinear(
        &mut self,
        machines: &StackMachines,
        library: &[UserFunction],
        limits: &Limits,
    ) -> Result<()> {
        let lines = StackMachines::count_lines(machines.begin)?;
        let size = (machines.variables, machines.begin.len() - 2);
        self.check_load(size, lines, limits)?;
        let survives = self.survives(size, self.has_linear_part.then_some("linear"))?;
        // The objectives not in use keep their expressions.
        let mut graph = if survives && self.senses.len() > 1 {
            self.functions.graph.clone()
        } else {
            Graph::default()
        };
        let mut roots = machines.build(
            &mut graph,
            Own {
                parameters: self.parameters.len(),
                library,
            },
        )?;

        if !survives {
            self.restart(size);
        }
        let functions = Arc::make_mut(&mut self.functions);
        functions.graph = graph;
        functions.objectives.expressions[self.objective] = roots.remove(0);
        functions.constraints.expressions = roots;
        // The linear arrays have no place for a constraint's constant, so it belongs to this part.
        functions.constraints.constants.fill(0.0);
        self.has_nonlinear_part = true;
        Ok(())
    }

    pub fn load_linear(&mut self, part: &LinearPart, limits: &Limits) -> Result<()> {
        let entries = LinearPart::count_entries(part.column_begin)?;
        let (size, offsets) = ((part.variables, part.constraints), part.column_begin.len());
        ensure!(
            offsets == 0 || offsets - 1 == size.0,
            Argument,
            "ColBegin has {offsets} items for {} variables",
            size.0
        );
        self.check_load(size, entries, limits)?;
        let survives = self.survives(size, self.has_nonlinear_part.then_some("nonlinear"))?;
        ensure!(
            part.objective_constant.is_finite(),
            Model,
            "ObjConstant is {}",
            part.objective_constant
        );
        let (objective, objectives) = if survives {
            (self.objective as u32, self.senses.len())
        } else {
            (0, 1)
        };
        let mut triplets = part.objective_triplets(objective, size.0)?;
        if survives {
            triplets.extend(
                self.functions
                    .objectives
                    .linear
                    .triplets()
                    .filter(|triplet| triplet.0 != objective),
            );
        }
        let matrices = (Matrix::from_triplets(objectives, triplets)?, part.matrix()?);

        if !survives {
            self.restart(size);
        }
        let functions = Arc::make_mut(&mut self.functions);
        (functions.objectives.linear, functions.constraints.linear) = matrices;
        functions.objectives.constants[self.objective] = part.objective_constant;
        self.has_linear_part = true;
        Ok(())
    }

    /// A clone may share the functions, and then they are copied.
    fn check_load(
        &self,
        (variables, constraints): (usize, usize),
        items: usize,
        limits: &Limits,
    ) -> Result<()> {
        limits.check_size(variables, constraints)?;
        check_room(
            variables + constraints + items + self.functions.size() / KEPT_ITEMS_PER_LOADED,
            LOAD_BYTES_PER_ITEM,
        )
    }

    /// The parameters stay, as they are added before the lines that use them.
    fn restart(&mut self, (variables, constraints): (usize, usize)) {
        *self = Model {
            parameters: std::mem::take(&mut self.parameters),
            ..Model::new(variables, constraints, 1)
        };
    }

    /// Whether a part of this size goes into this model. Another size starts a new model, unless that would
    /// drop the `other_part`.
    fn survives(&self, size: (usize, usize), other_part: Option<&str>) -> Result<bool> {
        let (variables, constraints) = (self.variables(), self.constraints());
        match other_part {
            Some(part) if size != (variables, constraints) => Err(error!(
                Model,
                "NumVars is {} and NumCons is {}, but the loaded {part} part has {variables} variables and \
                 {constraints} constraints; MoiClear starts a new model",
                size.0,
                size.1,
            )),
            _ => Ok(size == (variables, constraints)),
        }
    }
}
