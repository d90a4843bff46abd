//! The MOI arrays, checked and turned into parts of a model.
//!
//! Messages call the arrays by their C names and give positions from 0, as C does.

mod linear;
mod lines;

use std::sync::Arc;

use super::{Graph, Model, Operand, UserFunction};
use crate::limits::Limits;
use crate::memory::check_room;
use crate::sparse::Matrix;
use crate::{Result, ensure, error};
pub use linear::LinearPart;
pub use lines::{SharedLines, StackMachines};

/// For a variable or a row, its data. For a line, its node and constants. For a linear entry, the triplet that is
/// sorted and its place in the matrix.
const LOAD_BYTES_PER_ITEM: usize = 80;

/// The part of the model that stays is at most copied, so several of its items count as one that is loaded.
const KEPT_ITEMS_PER_LOADED: usize = 4;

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
        self.load_rows(size, lines, library, limits, |graph, own| {
            machines.build(graph, own)
        })
    }

    pub fn load_graph(
        &mut self,
        variables: usize,
        lines: &SharedLines,
        roots: &[i32],
        library: &[UserFunction],
        limits: &Limits,
    ) -> Result<()> {
        ensure!(
            !roots.is_empty(),
            Argument,
            "Roots needs an item for the objective"
        );
        let size = (variables, roots.len() - 1);
        let build = |graph: &mut Graph, own: Own| {
            lines.build(graph, variables, own)?;
            let roots = lines.roots_in(graph, roots);
            graph.truncate_expressions(0);
            roots
        };
        self.load_rows(size, lines.operators.len(), library, limits, build)
    }

    pub fn add_lines(&mut self, lines: &SharedLines, library: &[UserFunction]) -> Result<()> {
        let own = Own {
            parameters: self.parameters.len(),
            library,
        };
        let functions = Arc::make_mut(&mut self.functions);
        lines.build(&mut functions.graph, functions.variables, own)
    }

    /// `build` appends so many lines to a graph, and returns the root of the objective and of each constraint.
    fn load_rows(
        &mut self,
        size: (usize, usize),
        lines: usize,
        library: &[UserFunction],
        limits: &Limits,
        build: impl FnOnce(&mut Graph, Own) -> Result<Vec<Option<Operand>>>,
    ) -> Result<()> {
        self.check_load(size, lines, limits)?;
        let survives = self.survives(size, self.has_linear_part.then_some("linear"))?;
        // The objectives not in use keep their expressions.
        let mut graph = if survives && self.senses.len() > 1 {
            self.functions.graph.clone()
        } else {
            Graph::default()
        };
        graph.truncate_expressions(0);
        let mut roots = build(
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
