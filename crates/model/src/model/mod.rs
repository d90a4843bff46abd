//! A problem as plain data: variables, rows, the linear part and the expression graph.

mod arrays;
mod complementarity;
mod domain;
mod draft;
mod edit;
mod functions;
mod graph;
mod linear;
mod machine;
mod names;
mod objectives;
mod parameters;
mod rebuild;
mod sos;
mod suffix;
mod user_function;
mod uses;
mod walk;

use std::collections::BTreeMap;
use std::ffi::CStr;
use std::sync::Arc;

pub use arrays::{LinearPart, SharedLines, StackMachines};
pub use complementarity::sign_bounds;
pub use domain::Bounds;
pub use domain::VarType;
pub use draft::{ITEMS_PER_NAMED, ModelDraft};
pub use edit::RowFunction;
pub use functions::Row;
pub use functions::{Functions, Rows};
pub use graph::{Graph, Item, Operand};
pub use linear::{LinearCombination, LinearNode};
pub use machine::{Argument, Line};
pub use machine::{machine, shared_machine};
pub use names::{Names, as_str};
pub use objectives::DEFAULT_WEIGHT;
pub use parameters::Parameters;
pub use parameters::Stochastic;
pub use sos::{Sos, SosType};
pub use suffix::{Suffix, SuffixTarget};
pub use user_function::{Arity, CallArguments, FIRST_USER_CODE, FewItems, UserFunction, triangle};
pub use walk::NodeWalk;

use crate::limits::Limits;
use crate::memory::check_room;
use crate::{Result, error};

/// Bounds, a start, and a type or else a constant, a root and the start of a linear part.
const BYTES_PER_VARIABLE_OR_ROW: usize = 80;

/// The entries of a model's header, by their names in OSiL.
pub const INFO_KEYS: [&str; 6] = [
    "name",
    "source",
    "description",
    "fileCreator",
    "version",
    "licence",
];

/// Whether the objective is to be made small or large. It is evaluated as written either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// Smaller is better.
    #[default]
    Minimize,
    /// Larger is better.
    Maximize,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub functions: Arc<Functions>,
    /// Whether the caller or a file has given the linear part, and so fixed the sizes for the other part.
    pub has_linear_part: bool,
    pub has_nonlinear_part: bool,
    /// The objective in use.
    pub objective: usize,
    pub senses: Vec<Sense>,
    /// The objectives' weights that are not 1, by the objective's number. Evaluation does not apply them.
    pub objective_weights: BTreeMap<usize, f64>,
    pub variable_bounds: Bounds,
    pub constraint_bounds: Bounds,
    pub start: Vec<f64>,
    pub dual_start: Vec<f64>,
    pub types: Vec<VarType>,
    pub variable_names: Names,
    /// The k of each variable that a NOP-2 file calls `x[k]`. These come first; any others have no entry.
    pub subscripts: Vec<u32>,
    pub constraint_names: Names,
    pub objective_names: Names,
    pub suffixes: Vec<Suffix>,
    /// The variable of each complementarity constraint, by the constraint's number.
    pub complements: BTreeMap<usize, usize>,
    /// The special ordered sets that are not in the suffixes. [`Model::sets`] has all.
    pub listed_sets: Vec<Sos>,
    pub parameters: Parameters,
    /// By [`INFO_KEYS`].
    info: Names,
}

impl Default for Model {
    fn default() -> Self {
        Self::new(0, 0, 1)
    }
}

impl Model {
    /// [`Model::new`] for sizes that an input claims.
    pub fn of_size(
        variables: usize,
        constraints: usize,
        objectives: usize,
        limits: &Limits,
    ) -> Result<Self> {
        limits.check_size(variables, constraints.max(objectives))?;
        check_room(
            variables + constraints + objectives,
            BYTES_PER_VARIABLE_OR_ROW,
        )
        .map(|()| Self::new(variables, constraints, objectives))
    }

    /// Free, continuous variables and free rows that are all zero.
    pub fn new(variables: usize, constraints: usize, objectives: usize) -> Self {
        let functions = Functions {
            variables,
            graph: Graph::default(),
            objectives: Rows::zero(objectives.max(1)),
            constraints: Rows::zero(constraints),
        };
        Self {
            has_linear_part: false,
            has_nonlinear_part: false,
            objective: 0,
            senses: vec![Sense::Minimize; functions.objectives.len()],
            objective_weights: BTreeMap::new(),
            functions: Arc::new(functions),
            variable_bounds: Bounds::free(variables),
            constraint_bounds: Bounds::free(constraints),
            start: vec![0.0; variables],
            dual_start: vec![0.0; constraints],
            types: vec![VarType::Continuous; variables],
            variable_names: Names::default(),
            subscripts: Vec::new(),
            constraint_names: Names::default(),
            objective_names: Names::default(),
            suffixes: Vec::new(),
            complements: BTreeMap::new(),
            listed_sets: Vec::new(),
            parameters: Parameters::default(),
            info: Names::default(),
        }
    }

    pub fn variables(&self) -> usize {
        self.functions.variables
    }

    pub fn constraints(&self) -> usize {
        self.functions.constraints.len()
    }

    pub fn is_loaded(&self) -> bool {
        self.has_linear_part || self.has_nonlinear_part
    }

    /// [`Functions::locate`] with the objective in use.
    pub fn locate(&self, row: Row) -> (&Rows, usize) {
        self.functions.locate(row, self.objective)
    }

    pub fn row_name(&self, row: Row) -> &CStr {
        match row {
            Row::Objective => self.objective_names.get(self.objective),
            Row::Constraint(index) => self.constraint_names.get(index),
        }
    }

    /// What people know a variable as: its name, or else the `x[k]` of its NOP-2 file.
    pub fn variable_label(&self, index: usize) -> Option<String> {
        match as_str(self.variable_names.get(index)) {
            "" => self.subscripts.get(index).map(|k| format!("x[{k}]")),
            name => Some(name.into()),
        }
    }

    /// For a writer's message, which does not know how the caller counts.
    pub fn variable_in_words(&self, index: usize) -> String {
        in_words("variable", index, &self.variable_names)
    }

    pub fn constraint_in_words(&self, index: usize) -> String {
        in_words("constraint", index, &self.constraint_names)
    }

    pub fn info_index(key: &str) -> Result<usize> {
        let unknown = || {
            error!(
                Argument,
                "there is no header entry {key:?}; the entries are {}",
                INFO_KEYS.join(", ")
            )
        };
        INFO_KEYS
            .iter()
            .position(|&known| known == key)
            .ok_or_else(unknown)
    }

    pub fn info(&self, key: &str) -> &str {
        Self::info_index(key).map_or("", |index| as_str(self.info.get(index)))
    }

    pub fn set_info(&mut self, key: &str, text: &str) -> Result<()> {
        self.info.set(Self::info_index(key)?, text)
    }

    /// Whether the header has more than a name.
    pub fn has_description(&self) -> bool {
        INFO_KEYS[1..].iter().any(|key| !self.info(key).is_empty())
    }

    pub fn has_dual_start(&self) -> bool {
        self.dual_start.iter().any(|&multiplier| multiplier != 0.0)
    }

    pub fn has_gaps(&self) -> bool {
        !self.variable_bounds.pieces.is_empty() || !self.constraint_bounds.pieces.is_empty()
    }
}

fn in_words(noun: &str, index: usize, names: &Names) -> String {
    match as_str(names.get(index)) {
        "" => format!("{noun} {index} (counted from 0)"),
        name => format!("the {noun} {name:?}"),
    }
}
