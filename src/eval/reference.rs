//! The plain two-sweep evaluator, a row at a time. It shares nothing with the compiler.
//!
//! It takes over when the engine's result is not finite. Either it finds the row and operator to blame, or it
//! gets a finite result, because the fault was in a row without weight or in a branch not taken.

use std::ffi::CStr;

use crate::error::{Error, Result, ensure, error};
use crate::model::{Model, Row, as_str};
use crate::sparse::Pattern;
use crate::sweep::{Formula, Line, Linearized, extract};

pub struct Reference<'a> {
    pub model: &'a Model,
    pub x: &'a [f64],
    /// The number that messages give to the first variable and the first constraint.
    pub index_base: i32,
}

/// A row at the point. Its value is finite.
struct Evaluated<'a> {
    variables: &'a [u32],
    formula: &'a Formula,
    sweeps: Linearized<'a, f64>,
}

impl Evaluated<'_> {
    fn direction(&self, direction: &[f64]) -> Vec<Option<f64>> {
        self.variables.iter().map(|&variable| Some(direction[variable as usize])).collect()
    }

    fn by_variable(&self, values: Vec<Option<f64>>, order: Order) -> Result<Vec<(u32, f64)>> {
        let entries = self.variables.iter().zip(values).filter_map(|(&variable, value)| Some((variable, value?)));
        entries.map(|(variable, value)| Ok((variable, self.finite(value, order)?))).collect()
    }

    fn finite(&self, derivative: f64, order: Order) -> Result<f64> {
        if derivative.is_finite() { Ok(derivative) } else { Err(self.blame(order)) }
    }

    fn blame(&self, order: Order) -> Error {
        let lines = || 0..self.formula.lines.len();
        let first = lines().find(|&line| self.sweeps.edges(line).any(|edge| !edge.1.is_finite()));
        let second = lines().find(|&line| self.sweeps.curvatures(line).any(|curvature| !curvature.3.is_finite()));
        let call = |line: usize| call(self.formula.lines[line], self.sweeps.values());
        match (first, second, order) {
            (Some(line), ..) => error!(Evaluation, "the derivative of {} is not finite", call(line)),
            (_, Some(line), Order::Second) => {
                error!(Evaluation, "the second derivative of {} is not finite", call(line))
            }
            _ => error!(Evaluation, "a derivative overflows"),
        }
    }
}

#[derive(Clone, Copy)]
enum Order {
    First,
    Second,
}

impl Reference<'_> {
    pub fn value(&self, row: Row) -> Result<f64> {
        self.with(row, |at| Ok(at.sweeps.value()))
    }

    /// The partials for these variables, which are in order.
    pub fn sparse_gradient(&self, row: Row, variables: &[u32], output: &mut [f64]) -> Result<()> {
        output.fill(0.0);
        for (variable, partial) in self.with(row, |at| at.by_variable(at.sweeps.gradient(1.0), Order::First))? {
            variables.binary_search(&variable).into_iter().for_each(|position| output[position] = partial);
        }
        Ok(())
    }

    pub fn slope(&self, row: Row, direction: &[f64]) -> Result<f64> {
        self.with(row, |at| at.finite(at.sweeps.slope(at.direction(direction)).unwrap_or(0.0), Order::First))
    }

    pub fn gradient(&self, sigma: f64, mu: &[f64], output: &mut [f64]) -> Result<()> {
        self.weighted_sum(sigma, mu, output, |at, weight| at.by_variable(at.sweeps.gradient(weight), Order::First))
    }

    pub fn hessian_product(&self, sigma: f64, mu: &[f64], direction: &[f64], output: &mut [f64]) -> Result<()> {
        self.weighted_sum(sigma, mu, output, |at, weight| {
            at.by_variable(at.sweeps.hessian_product(weight, at.direction(direction), None), Order::Second)
        })
    }

    pub fn hessian(&self, sigma: f64, mu: &[f64], pattern: &Pattern, output: &mut [f64]) -> Result<()> {
        self.weighted_sum(sigma, mu, output, |at, weight| {
            let mut entries = Vec::new();
            for (a, b, value) in at.sweeps.hessian(weight) {
                let (a, b, value) =
                    (at.variables[a as usize], at.variables[b as usize], at.finite(value, Order::Second)?);
                entries.extend(pattern.find(a.max(b) as usize, a.min(b)).map(|position| (position as u32, value)));
            }
            Ok(entries)
        })
    }

    /// Adds up what `entries` gives for each row that has a weight.
    fn weighted_sum(
        &self,
        sigma: f64,
        mu: &[f64],
        output: &mut [f64],
        entries: impl Fn(&Evaluated, f64) -> Result<Vec<(u32, f64)>>,
    ) -> Result<()> {
        output.fill(0.0);
        let rows = [(Row::Objective, &sigma)].into_iter().chain((0..).map(Row::Constraint).zip(mu));
        for (row, &weight) in rows.filter(|row| *row.1 != 0.0) {
            self.with(row, |at| {
                ensure!(weight.is_finite(), Evaluation, "its weight is {weight}");
                for (position, value) in entries(at, weight)? {
                    output[position as usize] += value;
                    ensure!(output[position as usize].is_finite(), Evaluation, "a derivative overflows");
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn with<T>(&self, row: Row, use_row: impl FnOnce(&Evaluated) -> Result<T>) -> Result<T> {
        let (formula, variables, constants) = extract(self.model, row);
        let leaves = variables.iter().map(|&variable| self.x[variable as usize]).chain(constants);
        let values = formula.evaluate(leaves.collect());
        let result = if values[formula.root as usize].is_finite() {
            use_row(&Evaluated { variables: &variables, formula: &formula, sweeps: Linearized::new(&formula, values) })
        } else {
            Err(self.blame(&formula, &variables, &values))
        };
        result.map_err(|error| match row {
            Row::Objective => error.at(named("the objective".into(), self.model.row_name(row))),
            Row::Constraint(index) => error.at(named(self.numbered("row", index), self.model.row_name(row))),
        })
    }

    /// Follows a value that is not finite back to where it arose.
    fn blame(&self, formula: &Formula, variables: &[u32], values: &[f64]) -> Error {
        let mut entry = formula.root as usize;
        while let Some(line) = entry.checked_sub(formula.first_line()).map(|line| formula.lines[line]) {
            match line.arguments.into_iter().find(|&argument| !values[argument as usize].is_finite()) {
                Some(argument) => entry = argument as usize,
                None => return error!(Evaluation, "{} is {}", call(line, values), values[entry]),
            }
        }
        let variable = |&index: &u32| {
            named(self.numbered("variable", index as usize), self.model.variable_names.get(index as usize))
        };
        error!(Evaluation, "{} is {}", variables.get(entry).map_or("a constant".into(), variable), values[entry])
    }

    fn numbered(&self, noun: &str, index: usize) -> String {
        format!("{noun} {}", index as i64 + i64::from(self.index_base))
    }
}

fn named(thing: String, name: &CStr) -> String {
    if name.is_empty() { thing } else { format!("{thing} ({})", as_str(name)) }
}

fn call(line: Line, values: &[f64]) -> String {
    let [left, right] = line.arguments.map(|argument| values[argument as usize]);
    let keyword = line.op.keyword();
    if line.op.is_unary() { format!("{keyword}({left:?})") } else { format!("{keyword}({left:?}, {right:?})") }
}
