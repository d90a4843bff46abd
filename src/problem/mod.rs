//! The public face of the library: a model, its data, and its evaluator.

#![forbid(unsafe_code)]

mod additions;
mod all_results;
mod batch;
mod boxes;
mod build;
mod conditions;
mod data;
mod evaluate;
mod expressions;
mod files;
mod naming;
pub(crate) mod objective_row;
mod objectives;
mod parameters;
pub(crate) mod part;
mod parts;
mod plan_text;
mod random;
mod row_list;
mod rows;
mod structure;
mod user_functions;
mod view;

use std::sync::{Arc, Mutex, OnceLock};

pub use all_results::AllResults;
use part::Part;
pub use row_list::RowPart;
pub(crate) use row_list::row_runs;
pub use view::Shape;

use moi_engine::compile::Plan;
use moi_engine::eval::{BatchEvaluator, Evaluator, VectorPath};
use moi_formats::{Accepted, InputFolder, Warnings};
use moi_model::limits::Limits;
use moi_model::memory::check_room;
use moi_model::{
    Error, ErrorKind, LinearPart, Model, Result, Row, StackMachines, UserFunction, ensure, error,
};

/// A nonlinear program, ready to be evaluated. The [front page](crate) introduces it with examples.
///
/// Variables and constraints are numbered from 0. Each evaluation is right on its own, at any point
/// and in any order. A call that fails leaves the model as it was.
///
/// A clone shares the compiled model and has its own workspace, so it can serve another thread. A
/// later change to one of them does not affect the other.
///
/// # Compilation
///
/// The first evaluation or query of structure compiles the part of the model that it needs, and the
/// result is kept until a function changes. Bounds, the starting point and the values of parameters
/// can change without compiling again, and constraints that are added to a large model are compiled
/// by themselves. Compilation fails with [`Limit`](crate::ErrorKind::Limit) if
/// a matrix has more entries than [`max_entries`](Problem::limit), or if memory is short.
///
/// # Errors of evaluation
///
/// Every call that evaluates the model at a point can give these errors:
///
/// - [`Evaluation`](crate::ErrorKind::Evaluation) if a result is not finite, or a derivative is
///   asked of a row that has no value. Only what was asked for counts, so the objective never fails
///   because of a constraint. The problem stays usable, and other points may be fine.
/// - [`Argument`](crate::ErrorKind::Argument) if a slice has the wrong length, or there is no such
///   row. The point `x` has an item for each variable.
/// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
/// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to compile.
/// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model has an expectation, and a random
///   variable has no value yet.
///
/// After an error, do not use the output slices, unless the method says what they hold.
pub struct Problem {
    pub(crate) model: Model,
    pub(crate) options: Options,
    pub(crate) library: Vec<UserFunction>,
    warnings: Warnings,
    /// Counts the changes to the functions.
    pub(crate) revision: u64,
    /// For an AMPL solver: the number in its file of each of the first constraints.
    pub(crate) rows_of_file: Vec<usize>,
    growth: build::Growth,
    name_index: OnceLock<naming::NameIndex>,
    compiled: Compiled,
}

/// What the caller has chosen. It outlasts the model, and every clone and derived problem gets a copy.
#[derive(Clone)]
pub(crate) struct Options {
    /// The number that messages give to the first variable and the first constraint.
    pub index_base: i32,
    /// These three are only for C: whether the Jacobian has the objective as its last row, the first offset of its
    /// columns, and the bound that stands for none.
    pub objective_row: bool,
    pub column_base: i32,
    pub infinity: f64,
    path: VectorPath,
    threads: usize,
    pub binary_nl: bool,
    pub accepted: Accepted,
    pub use_means: bool,
    input_folder: Option<InputFolder>,
    pub limits: Limits,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            index_base: 0,
            objective_row: false,
            column_base: 0,
            infinity: f64::INFINITY,
            path: VectorPath::from_environment(),
            threads: 1,
            binary_nl: false,
            accepted: Accepted::default(),
            use_means: false,
            input_folder: None,
            limits: Limits::default(),
        }
    }
}

/// The caches that follow from the functions and the limits. Each is made when a call first needs it, and only
/// [`Problem::forget_plan`] drops them.
#[derive(Default)]
struct Compiled {
    plan: OnceLock<Arc<Plan>>,
    /// If there are any, the plan and the evaluators serve only the rows and variables before them.
    additions: Option<Box<additions::Additions>>,
    with_objective: OnceLock<objective_row::WithObjective>,
    pieced_rows: OnceLock<crate::interval::PiecedRows>,
    enclosures: Option<Box<boxes::BoxWorkspace>>,
    /// Tightening needs only a shared reference to the problem, so each call takes this out and puts it back.
    tightener: Mutex<Option<Box<crate::interval::Tightener>>>,
    evaluators: Evaluators,
}

/// What runs the plan. It also depends on the vector path and the threads.
#[derive(Default)]
struct Evaluators {
    single: Option<Box<Evaluator>>,
    /// Without the Jacobian, and with it.
    batches: [Option<Box<BatchEvaluator>>; 2],
    /// Takes a result that has yet to be put in the caller's order.
    scratch: Vec<f64>,
    /// Whether single rows have been prepared: for their values, and for their gradients.
    are_rows_prepared: [bool; 2],
    /// A point and a gradient, for a row without its constant entries.
    row_scratch: Vec<f64>,
    /// Takes the Jacobian with the objective's row.
    with_objective: Vec<f64>,
}

impl Default for Problem {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for Problem {
    fn clone(&self) -> Self {
        let mut clone = self.with_model(self.model.clone());
        clone.warnings = self.warnings.clone();
        if let Ok(plan) = self.plan() {
            clone.compiled.plan = plan.clone().into();
            clone.compiled.additions = self
                .compiled
                .additions
                .as_ref()
                .map(|additions| additions.share());
        }
        clone
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "Problem of {} variables and {} constraints",
            self.variable_count(),
            self.constraint_count()
        )
    }
}

impl Problem {
    /// Makes a problem that has no model yet.
    pub fn new() -> Self {
        Self::from_parts(Model::default(), Options::default(), Vec::new())
    }

    /// With the same options and user functions.
    pub(crate) fn with_model(&self, model: Model) -> Self {
        Self::from_parts(model, self.options.clone(), self.library.clone())
    }

    fn from_parts(model: Model, options: Options, library: Vec<UserFunction>) -> Self {
        Self {
            model,
            options,
            library,
            warnings: Warnings::default(),
            revision: 0,
            rows_of_file: Vec::new(),
            growth: build::Growth::default(),
            name_index: OnceLock::new(),
            compiled: Compiled::default(),
        }
    }

    /// Replaces the nonlinear part of the model. Its sizes must be those of the linear part, if there is one.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if an offset, an operator, a kind, an index or a
    ///   constant is not valid, or the sizes differ from those of the linear part.
    /// - [`Argument`](crate::ErrorKind::Argument) if an array is too short.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{Op, Problem, StackMachines};
    ///
    /// // The objective x₀ · sin x₁ has two lines:
    /// //   line 0: Sin of variable 1
    /// //   line 1: Mul of variable 0 and line 0
    /// let mut problem = Problem::new();
    /// problem.load_nonlinear(&StackMachines {
    ///     variables: 2,
    ///     begin: &[0, 2],
    ///     operators: &[Op::Sin as i32, Op::Mul as i32],
    ///     kinds: [b"XX", b" V"],
    ///     indices: [&[1, 0], &[0, 0]],
    ///     ..StackMachines::default()
    /// })?;
    /// let mut gradient = [0.0; 2];
    /// problem.gradient(&[3.0, 0.0], &mut gradient)?;
    /// assert_eq!(gradient, [0.0, 3.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn load_nonlinear(&mut self, machines: &StackMachines) -> Result<()> {
        self.model
            .load_nonlinear(machines, &self.library, &self.options.limits)
            .map(|()| self.model_changed())
    }

    /// Replaces the linear part of the model. Its sizes must be those of the nonlinear part, if there is one.
    ///
    /// # Errors
    ///
    /// - [`Model`](crate::ErrorKind::Model) if an offset or a constraint number is not valid, a
    ///   coefficient is not finite, or the sizes differ from those of the nonlinear part.
    /// - [`Argument`](crate::ErrorKind::Argument) if an array has the wrong length.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model would pass a [limit](Problem::limit), or
    ///   memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{LinearPart, Problem};
    ///
    /// // The constraint matrix is [1 2; 0 3].
    /// let mut problem = Problem::new();
    /// problem.load_linear(&LinearPart {
    ///     variables: 2,
    ///     constraints: 2,
    ///     column_begin: &[0, 1, 3],
    ///     rows: &[0, 0, 1],
    ///     values: &[1.0, 2.0, 3.0],
    ///     ..LinearPart::default()
    /// })?;
    /// let mut values = [0.0; 2];
    /// problem.constraints(&[1.0, 10.0], &mut values)?;
    /// assert_eq!(values, [21.0, 30.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn load_linear(&mut self, part: &LinearPart) -> Result<()> {
        self.model
            .load_linear(part, &self.options.limits)
            .map(|()| self.model_changed())
    }

    /// Drops the model. The options stay.
    pub fn clear(&mut self) {
        self.model = Model::default();
        self.model_changed();
    }

    /// The vector instructions that evaluation uses.
    pub fn vector_path(&self) -> VectorPath {
        self.options.path
    }

    /// Chooses the vector instructions that evaluation uses.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the processor does not have them.
    pub fn set_vector_path(&mut self, path: VectorPath) -> Result<()> {
        path.level()?;
        self.options.path = path;
        self.forget_evaluators();
        Ok(())
    }

    /// The most threads that an evaluation may use.
    pub fn threads(&self) -> usize {
        self.options.threads
    }

    /// Lets evaluation use up to this many threads, the caller's included.
    ///
    /// The default is 1. Threads start only for a model that is large enough to gain from them, and
    /// the results are the same to the bit for any number.
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if `threads` is 0.
    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        ensure!(threads >= 1, Argument, "threads must be 1 or more");
        self.options.threads = threads;
        self.forget_evaluators();
        Ok(())
    }

    /// Returns one of the limits beyond which an input is refused.
    ///
    /// | Name | What it limits |
    /// |---|---|
    /// | `max_size` | The number of variables, and the number of constraints |
    /// | `max_entries` | The entries in a matrix of derivatives |
    /// | `max_expansion` | What an input unpacks to, as a multiple of its size |
    /// | `max_file_mib` | The size of a file, in MiB |
    /// | `max_scenarios` | The scenarios of a deterministic equivalent |
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if no limit has this name.
    pub fn limit(&self, name: &str) -> Result<usize> {
        self.options.limits.get(name)
    }

    /// Sets one of the [limits](Problem::limit).
    ///
    /// # Errors
    ///
    /// [`Argument`](crate::ErrorKind::Argument) if no limit has this name, or the value is 0 or
    /// more than the library can count.
    pub fn set_limit(&mut self, name: &str, value: usize) -> Result<()> {
        self.options
            .limits
            .set(name, value)
            .map(|()| self.forget_plan())
    }

    /// Whether there is memory for work that takes so much for each item of the model.
    pub(crate) fn check_room(&self, bytes_each: usize) -> Result<()> {
        check_room(self.model.functions.size(), bytes_each)
    }

    /// After the whole model has been replaced.
    pub(crate) fn model_changed(&mut self) {
        self.name_index.take();
        self.functions_changed();
    }

    /// Every edit that gives a row another function, or the model another size, ends here.
    fn functions_changed(&mut self) {
        self.revision += 1;
        self.forget_plan();
    }

    /// An edit also starts with this, as the plan shares the functions, which would otherwise have to be copied.
    fn forget_plan(&mut self) {
        self.compiled = Compiled::default();
    }

    fn forget_evaluators(&mut self) {
        self.compiled.evaluators = Evaluators::default();
        if let Some(additions) = &mut self.compiled.additions {
            additions.forget_workers();
        }
    }

    /// Drops what was made for the model as a whole, and does not outlast an edit as the plan may.
    fn forget_graph(&mut self) {
        self.compiled.with_objective.take();
        self.compiled.pieced_rows.take();
        self.compiled.enclosures = None;
        self.compiled.tightener = Mutex::default();
    }

    #[inline(always)]
    fn has_additions(&self) -> bool {
        self.compiled.additions.is_some()
    }

    /// A plan of the whole model, for people to look at.
    fn whole_plan(&self) -> Result<Arc<Plan>> {
        if self.has_additions() {
            return Plan::new(&self.model, &self.library, self.options.limits).map(Arc::new);
        }
        self.plan().cloned()
    }

    /// For the start of a solve, whose steps should not depend on the calls before it.
    pub(crate) fn forget_hints(&mut self) {
        if let Some(evaluator) = self.existing_evaluator() {
            evaluator.forget_hints();
        }
    }

    #[inline]
    pub(crate) fn check_loaded(&self) -> Result<()> {
        ensure!(self.model.is_loaded(), NoModel, "no model is loaded");
        Ok(())
    }

    /// For a call that fails on the empty model that stands in for none: the cause is then that no model is loaded.
    /// Such a call cannot start with [`Problem::check_loaded`], as some arguments are valid for the empty model.
    #[cold]
    pub(crate) fn blame_missing_model(&self, error: Error) -> Error {
        if self.model.is_loaded() || error.kind() == ErrorKind::Limit {
            error
        } else {
            error.with_kind(ErrorKind::NoModel).at("no model is loaded")
        }
    }

    /// The same for a call on parameters, which may be added before there is a model.
    #[cold]
    pub(crate) fn blame_missing_parameters(&self, error: Error) -> Error {
        if self.parameters().is_empty() {
            self.blame_missing_model(error)
        } else {
            error
        }
    }

    #[inline]
    fn plan(&self) -> Result<&Arc<Plan>> {
        self.compiled
            .plan
            .get()
            .map_or_else(|| self.create_plan(), Ok)
    }

    #[cold]
    #[inline(never)]
    fn create_plan(&self) -> Result<&Arc<Plan>> {
        let plan = Plan::new(&self.model, &self.library, self.options.limits)?;
        Ok(self.compiled.plan.get_or_init(|| Arc::new(plan)))
    }

    #[inline]
    pub(crate) fn check_row(&self, row: Row) -> Result<()> {
        if let Row::Constraint(index) = row {
            check_index("constraint", index, self.constraint_count())
                .map_err(|error| self.blame_missing_model(error))
        } else {
            Ok(())
        }
    }

    pub(crate) fn check_variable(&self, index: usize) -> Result<()> {
        check_index("variable", index, self.variable_count())
            .map_err(|error| self.blame_missing_model(error))
    }
}

#[inline]
fn check_index(noun: &str, index: usize, count: usize) -> Result<()> {
    ensure!(
        index < count,
        Argument,
        "there is no {noun} {index}: there are {count}, numbered from 0"
    );
    Ok(())
}

#[inline(always)]
pub(crate) fn check_len<T>(name: &str, array: &[T], len: usize) -> Result<()> {
    #[cold]
    #[inline(never)]
    fn mismatch(name: &str, found: usize, len: usize) -> Error {
        error!(Argument, "{name} has {found} items, but needs {len}")
    }
    if array.len() == len {
        Ok(())
    } else {
        Err(mismatch(name, array.len(), len))
    }
}

/// Names the first item that is not valid.
pub(crate) fn check_items(
    kind: ErrorKind,
    name: &str,
    values: &[f64],
    is_valid: impl Fn(f64) -> bool,
) -> Result<()> {
    let invalid = values.iter().position(|&value| !is_valid(value));
    invalid.map_or(Ok(()), |at| {
        Err(Error::new(
            kind,
            format_args!("{name}[{at}] is {}", values[at]),
        ))
    })
}

fn get_or_make<T>(place: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match place.get() {
        Some(made) => Ok(made),
        None => make().map(|made| place.get_or_init(|| made)),
    }
}
