//! A plan as text, for `moi plan`.
//!
//! In a shape, `x0` is the first input if that is a variable and `u0` if it is an inner sum, `c0` is a constant that
//! differs between the terms, and `p0` is a slot. The steps are written as [`moi_engine::program`] describes them.

use std::cmp::Reverse;

use moi_engine::compile::{Group, Layer, Side, Task};
use moi_engine::program::{Pass, counted};
use moi_formats::Context;
use moi_formats::infix::{self, Notation};
use moi_model::limits::Limits;
use moi_model::op::Op;
use moi_model::{Argument, ErrorKind, Graph, Line, Result, tolerate};

use super::Problem;

/// In a short plan, a list of layers, shapes or steps ends after so many.
const SHORT_LIST: usize = 6;
/// A shape is written out only up to so many operators, with a shared one counted at each use.
const MAX_SHORT_FORMULA: usize = 24;
const MAX_FULL_FORMULA: usize = 1000;

struct PlanText {
    text: String,
    in_full: bool,
}

impl Problem {
    /// What the compiler made of the model, as text: the layers, the shapes, and the steps of the passes for values,
    /// first derivatives and the Hessian. `in_full` cuts no list short, and adds the instructions of each step.
    ///
    /// The text is for people to read, and its form may change between releases.
    ///
    /// # Errors
    ///
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to
    ///   [compile](Problem#compilation).
    pub fn describe_plan(&self, in_full: bool) -> Result<String> {
        self.check_loaded()?;
        let plan = &self.whole_plan()?;
        let mut out = PlanText {
            text: String::new(),
            in_full,
        };
        for side in Side::BOTH {
            let layers = &plan.part(side)?.layers;
            if layers[layers.len() - 1].len() == 0 {
                continue;
            }
            out.line(0, &format!("{side:?}"));
            out.layers(layers)?;
            let first_order = match side {
                Side::Objective => (Task::Gradient, "gradient"),
                Side::Constraints => (Task::Jacobian, "Jacobian"),
            };
            let tasks = [
                (Task::Values, "values"),
                (Task::WholeRows, "whole rows"),
                (Task::InnerJacobian, "inner Jacobian"),
                first_order,
                (Task::Hessian, "Hessian"),
            ];
            let by_columns = (side == Side::Constraints)
                .then_some((Task::JacobianByColumns, "Jacobian by columns"));
            let others = by_columns
                .into_iter()
                .chain([(Task::HessianProduct, "Hessian product")]);
            for (task, name) in tasks.into_iter().chain(others.filter(|_| in_full)) {
                match plan.pass(side, task) {
                    Ok(pass) => out.pass(name, pass),
                    Err(error)
                        if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported) =>
                    {
                        out.line(1, &format!("{name} pass: not compiled, as {error}"));
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        if in_full
            && let Some(matrix) = tolerate(ErrorKind::Limit, plan.product_matrix())?.flatten()
        {
            let (pattern, products) = (&matrix.pattern, counted(matrix.price, "product"));
            let (strips, tails) = (
                counted(pattern.strips.len(), "strip"),
                counted(pattern.tails.len(), "tail"),
            );
            out.line(
                0,
                &format!(
                    "After {products} at one point, the Hessian is kept: {strips} and {tails}"
                ),
            );
        }
        Ok(out.text)
    }
}

impl PlanText {
    fn line(&mut self, depth: usize, line: &str) {
        self.text += &"  ".repeat(depth);
        self.text += line;
        self.text.push('\n');
    }

    /// How many items of a list are written.
    fn shown(&self, len: usize) -> usize {
        if self.in_full || len <= SHORT_LIST + 1 {
            len
        } else {
            SHORT_LIST
        }
    }

    fn omitted(&mut self, depth: usize, len: usize, noun: &str) {
        let omitted = len - self.shown(len);
        if omitted > 0 {
            self.line(
                depth,
                &format!("and {}", counted(omitted, &format!("more {noun}"))),
            );
        }
    }

    fn layers(&mut self, layers: &[Layer]) -> Result<()> {
        let inner = layers.len() - 1;
        for (number, layer) in layers[..self.shown(inner)].iter().enumerate() {
            self.layer(number, layer, "inner sum")?;
        }
        self.omitted(1, inner, "layer");
        self.layer(inner, &layers[inner], "row")
    }

    fn layer(&mut self, number: usize, layer: &Layer, noun: &str) -> Result<()> {
        let sums = counted(layer.len(), noun);
        let entries = layer.variables.pattern().len() + layer.links.pattern().len();
        let entries = counted(entries, "linear entry");
        let terms = counted(layer.groups.iter().map(Group::len).sum(), "term");
        self.line(1, &format!("layer {number}: {sums}, {entries}, {terms}"));

        let mut groups: Vec<&Group> = layer.groups.iter().collect();
        groups.sort_by_key(|group| Reverse(group.len()));
        let longest = if self.in_full {
            MAX_FULL_FORMULA
        } else {
            MAX_SHORT_FORMULA
        };
        for group in &groups[..self.shown(groups.len())] {
            let terms = counted(group.len(), "term");
            self.line(2, &format!("{terms}: {}", shape(group, longest)?));
        }
        self.omitted(2, groups.len(), "shape");
        Ok(())
    }

    fn pass(&mut self, name: &str, pass: &Pass) {
        let steps = pass.steps();
        if steps.is_empty() {
            return;
        }
        self.line(1, &format!("{name} pass: {}", counted(steps.len(), "step")));
        let listing = self.in_full.then(|| pass.listing());
        for step in &steps[..self.shown(steps.len())] {
            self.line(2, &step.summary());
            for line in listing.iter().flat_map(|listing| listing.lines(step)) {
                self.line(3, &line);
            }
        }
        self.omitted(2, steps.len(), "step");
    }
}

/// A shape's formula, or its size if that is more than `longest` operators.
fn shape(group: &Group, longest: usize) -> Result<String> {
    let formula = &group.formula;
    let mut sizes = vec![0_usize; formula.first_line()];
    for line in &formula.lines {
        let arguments = line.arguments[..line.op.arity()].iter();
        sizes.push(arguments.fold(1, |size, &entry| sizes[entry as usize].saturating_add(size)));
    }
    if sizes[formula.root as usize] > longest {
        let operations = counted(formula.lines.len(), "operation");
        return Ok(format!(
            "{operations} on {}",
            counted(formula.inputs, "input")
        ));
    }

    let mut names: Vec<String> = Vec::new();
    let mut entries = Vec::new();
    let mut counts = [0; 4];
    for entry in 0..formula.first_line() {
        let constant = entry.checked_sub(formula.inputs);
        if let Some(value) = constant.and_then(|constant| group.shared_constant(constant)) {
            entries.push(Argument::Constant(value));
            continue;
        }
        let kind = match constant {
            None => usize::from(group.is_inner[entry]),
            Some(constant) => 2 + usize::from(group.is_slot[constant]),
        };
        entries.push(Argument::Variable(names.len()));
        names.push(format!("{}{}", ["x", "u", "c", "p"][kind], counts[kind]));
        counts[kind] += 1;
    }

    let mut lines = Vec::new();
    for line in &formula.lines {
        let [left, right] = line.arguments.map(|entry| entries[entry as usize]);
        let is_times_one = line.op == Op::Mul && right == Argument::Constant(1.0);
        let op = if is_times_one { Op::Copy } else { line.op };
        let right = (!op.is_unary()).then_some(right);
        entries.push(Argument::Line(lines.len()));
        lines.push(Line { op, left, right });
    }
    // A shape has no calls, so it needs neither their functions nor their graph.
    let context = Context {
        library: &[],
        limits: &Limits::default(),
    };
    infix::print(
        &lines,
        &Graph::default(),
        Notation::Infix,
        context,
        |named| match named {
            Argument::Variable(number) => names[number].as_str().into(),
            _ => unreachable!("only these have names"),
        },
    )
}

#[cfg(test)]
mod tests {
    use crate::tests::{list, written};

    #[test]
    fn a_tiny_plan_in_full() {
        let problem = written(2, "3*x0*x1 + x1", &[]);
        assert_eq!(
            problem.describe_plan(true).unwrap(),
            include_str!("../../tests/data/plans/product.txt")
        );
    }

    #[test]
    fn a_plan_with_an_inner_sum() {
        let row = format!("log({})", list(20, "+", |i| format!("{}*exp(x{i})", i + 1)));
        let problem = written(20, "x0", &[&row]);
        assert_eq!(
            problem.describe_plan(false).unwrap(),
            include_str!("../../tests/data/plans/log_sum.txt")
        );
    }

    #[test]
    fn a_plan_of_many_shapes_stays_short() {
        let nested = |depth| {
            format!(
                "{}x{depth}{}",
                "sin(".repeat(depth + 1),
                ")".repeat(depth + 1)
            )
        };
        let text = written(200, &list(200, "+", nested), &[])
            .describe_plan(false)
            .unwrap();
        assert!(
            text.contains("and 194 more shapes") && text.lines().count() < 30,
            "{text}"
        );
    }
}
