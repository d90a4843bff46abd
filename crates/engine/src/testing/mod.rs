//! What the unit tests beside the code share: small models written as text, and the engine's pieces for them.

pub mod steps;

use std::sync::Arc;

use moi_formats::infix::{self, Meaning, Mention};
use moi_model::limits::Limits;
use moi_model::sparse::merge_by_key;
use moi_model::{Arity, Model, Operand, Row, RowFunction, UserFunction};

use crate::compile::{Layer, Plan, Side, Task};
use crate::eval::{Evaluator, Reference, VectorPath};

/// Writes a model from formulas. These can use the variables `x0`, `x1` and so on, the first parameter `p`, the user
/// functions of `library`, and the names that [`ModelWriter::shared`] returns.
pub struct ModelWriter {
    pub model: Model,
    pub library: Vec<UserFunction>,
    shared: Vec<Operand>,
}

impl ModelWriter {
    pub fn new(variables: usize) -> Self {
        Self {
            model: Model::new(variables, 0, 1),
            library: Vec::new(),
            shared: Vec::new(),
        }
    }

    /// Adds a user function that takes any arguments. Its value is its first argument plus 1.
    pub fn add_function(&mut self, name: &str, has_hessian: bool) {
        self.library.push(UserFunction {
            name: name.into(),
            arity: Arity::AtLeast(1),
            takes_strings: true,
            has_hessian,
            origin: None,
            callback: Arc::new(|arguments, _, _| Ok(arguments.numbers[0] + 1.0)),
        });
    }

    /// Returns a name for the formula. All uses of that name are the same node.
    pub fn shared(&mut self, formula: &str) -> String {
        let root = self.parse(formula);
        self.shared.push(root);
        format!("v{}", self.shared.len() - 1)
    }

    pub fn write(&mut self, objective: &str, constraints: &[impl AsRef<str>]) -> Model {
        let function = self.function(objective);
        self.model.set_row(Row::Objective, function).unwrap();
        for formula in constraints {
            let function = self.function(formula.as_ref());
            self.model.add_constraint("", (0.0, 0.0), function).unwrap();
        }
        self.model.clone()
    }

    /// The plan of a model that has only this objective.
    pub fn plan(mut self, objective: &str) -> Plan {
        let model = self.write(objective, &[""; 0]);
        Plan::new(&model, &self.library, Limits::default()).unwrap()
    }

    fn function(&mut self, formula: &str) -> RowFunction {
        let root = self.parse(formula);
        let mut function = RowFunction::default();
        function.add_expression(&mut Arc::make_mut(&mut self.model.functions).graph, root);
        merge_by_key(&mut function.linear, |a, b| a + b);
        function
    }

    fn parse(&mut self, formula: &str) -> Operand {
        let resolve = |mention: Mention| match mention {
            Mention::Function(name) => {
                let index = UserFunction::find(&self.library, name).ok()?;
                Some(Meaning::Function(index, &self.library[index]))
            }
            Mention::Name("p") => Some(Meaning::Parameter(0)),
            Mention::Name(name) => {
                let number: usize = name[1..].parse().ok()?;
                Some(Meaning::Operand(match &name[..1] {
                    "v" => self.shared[number],
                    _ => Operand::variable(number),
                }))
            }
            _ => None,
        };
        let graph = &mut Arc::make_mut(&mut self.model.functions).graph;
        infix::parse(formula, graph, resolve).unwrap()
    }
}

pub fn written(variables: usize, objective: &str, constraints: &[&str]) -> Model {
    ModelWriter::new(variables).write(objective, constraints)
}

pub fn list(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

pub fn plan_of(model: &Model) -> Plan {
    Plan::new(model, &[], Limits::default()).unwrap()
}

/// A plan that refuses any matrix with more entries than this.
pub fn limited_plan_of(model: &Model, max_entries: usize) -> Plan {
    let mut limits = Limits::default();
    limits.lower_entries_to(max_entries);
    Plan::new(model, &[], limits).unwrap()
}

pub fn evaluator_at(plan: Plan, x: &[f64]) -> Evaluator {
    let mut evaluator = Evaluator::new(Arc::new(plan), &[], VectorPath::Best, 1).unwrap();
    evaluator.move_to(x);
    evaluator
}

pub fn reference_at<'a>(model: &'a Model, x: &'a [f64]) -> Reference<'a> {
    Reference {
        model,
        functions: &model.functions,
        sites: &[],
        caller: None,
        slots: &[],
        x,
        index_base: 0,
    }
}

/// The layers of one formula in up to 100 variables.
pub fn layers_of(formula: &str) -> Vec<Layer> {
    plan_of(&written(100, formula, &[]))
        .split_row(Row::Objective)
        .unwrap()
}

/// The instructions of a pass, a line each.
pub fn listing_of(plan: &Plan, side: Side, task: Task) -> String {
    let pass = plan.pass(side, task).unwrap();
    let lines = pass
        .steps()
        .iter()
        .flat_map(|step| pass.listing().lines(step));
    lines.collect::<Vec<_>>().join("\n")
}

/// The tolerance is relative, and absolute below 1.
#[track_caller]
pub fn assert_near(got: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    assert_eq!(got.len(), expected.len(), "{what}");
    for (at, (got, expected)) in got.iter().zip(expected).enumerate() {
        let is_near = (got - expected).abs() <= tolerance * expected.abs().max(1.0);
        assert!(is_near, "{what}[{at}] is {got}, not {expected}");
    }
}
