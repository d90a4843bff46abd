//! Says why a result is not finite.
//!
//! In: a formula at a point where its value or a derivative is not finite. Out: an error that names the operator, the
//! variable, the parameter or the call where that began.

use std::ffi::CStr;
use std::sync::Arc;

use moi_model::op::Wide;
use moi_model::{Error, Row, as_str, decode, error};

use super::reference::Evaluated;
use super::{Order, Reference};
use crate::compile::Site;
use crate::sweep::{Formula, Linearized, Operation};

impl Reference<'_> {
    pub fn in_row(&self, row: Row, error: Error) -> Error {
        let place = match row {
            Row::Objective => "the objective".into(),
            Row::Constraint(index) => self.numbered("row", index),
        };
        error
            .with_row(row)
            .at(named(place, self.model.row_name(row)))
    }

    /// Follows a value back to where it became undefined, or else too large. `at` is the sum of `rows`.
    pub(super) fn blame_value(&self, at: &Evaluated, rows: &[(Row, f64)]) -> Error {
        let Evaluated {
            formula,
            variables,
            values,
        } = at;
        let is_only_large = at.value().is_finite();
        let is_bad = |value: Wide| {
            if is_only_large {
                !value.rounded().is_finite()
            } else {
                !value.is_finite()
            }
        };
        let mut entry = formula.root as usize;
        while let Some(line) = entry.checked_sub(formula.first_line()) {
            let operation = formula.lines[line];
            let mut arguments = operation
                .arguments
                .into_iter()
                .map(|argument| argument as usize);
            match arguments.find(|&argument| is_bad(values[argument])) {
                Some(argument) => entry = argument,
                None => {
                    let (call, value) = (text(operation, values), values[entry].rounded());
                    return error!(Evaluation, "{call} is {value}").with_operator(operation.op);
                }
            }
        }
        let value = values[entry].rounded();
        if let Some(&index) = variables.get(entry) {
            let name = self.model.variable_names.get(index as usize);
            let variable = named(self.numbered("variable", index as usize), name);
            return error!(Evaluation, "{variable} is {value}");
        }
        self.blame_slot(rows)
            .unwrap_or_else(|| error!(Evaluation, "a constant is {value}"))
    }

    /// The first parameter or result of a user function in these rows that is not finite.
    fn blame_slot(&self, rows: &[(Row, f64)]) -> Option<Error> {
        let graph = &self.functions.graph;
        let roots = rows.iter().filter_map(|&(row, _)| {
            let (rows, index) = self.functions.locate(row, self.model.objective);
            rows.expressions[index]
        });
        let nodes = graph.reachable(roots).into_iter();
        let mut slots = nodes
            .filter(|&node| graph.op(node).is_slot())
            .map(|node| graph.label(node));
        let slot = slots.find(|&slot| !self.slots[slot].is_finite())?;

        let Some(number) = self.sites.iter().rposition(|site| site.first_slot <= slot) else {
            let name = self.model.parameters.names.get(slot);
            let parameter = named(self.numbered("parameter", slot), name);
            return Some(error!(Evaluation, "{parameter} has no value yet"));
        };
        let site = &self.sites[number];
        let call = self.call_text(site);
        if let Some(complaint) = self.caller.and_then(|caller| caller.complaint(number)) {
            return Some(error!(Evaluation, "{call} fails: {complaint}"));
        }
        let what = if slot == site.first_slot {
            "value"
        } else {
            "derivative"
        };
        Some(error!(Evaluation, "{call} has no finite {what}"))
    }

    /// A function with the values of its arguments.
    fn call_text(&self, site: &Site) -> String {
        let numbers = &self.slots[site.first_slot + 1..][..site.arity];
        let argument = |(number, string): (&f64, &Option<Arc<CStr>>)| match string {
            Some(string) => abridged(string),
            None => format!("{number:?}"),
        };
        let arguments: Vec<String> = numbers.iter().zip(&site.strings).map(argument).collect();
        format!("{}({})", site.function.name, arguments.join(", "))
    }

    fn numbered(&self, noun: &str, index: usize) -> String {
        format!("{noun} {}", index as i64 + i64::from(self.index_base))
    }
}

/// Names the first line whose own derivatives, up to this order, are not finite.
pub fn blame_derivative(formula: &Formula, sweeps: &Linearized<Wide>, order: Order) -> Error {
    let lines = 0..formula.lines.len();
    let blame = |line: usize, derivative: &str| {
        let operation = formula.lines[line];
        let call = text(operation, sweeps.values());
        error!(Evaluation, "the {derivative} of {call} is not finite").with_operator(operation.op)
    };
    let lacks_first = |&line: &usize| sweeps.edges(line).any(|(_, partial)| !partial.is_finite());
    let lacks_second = |&line: &usize| {
        sweeps
            .curvatures(line)
            .any(|(.., partial)| !partial.is_finite())
    };
    if let Some(line) = lines.clone().find(lacks_first) {
        blame(line, "derivative")
    } else if let Some(line) = lines.filter(|_| order == Order::Second).find(lacks_second) {
        blame(line, "second derivative")
    } else {
        error!(Evaluation, "a derivative is beyond all bounds")
    }
}

/// A string for a message: in quotes, on one line, and short, as it may be a whole table of data.
fn abridged(string: &CStr) -> String {
    const MOST_CHARACTERS: usize = 60;
    let text = decode(string.to_bytes());
    let start: String = text.chars().take(MOST_CHARACTERS).collect();
    let rest = if start.len() < text.len() { "..." } else { "" };
    format!("'{}{rest}'", start.escape_debug())
}

fn named(thing: String, name: &CStr) -> String {
    if name.is_empty() {
        thing
    } else {
        format!("{thing} ({})", as_str(name))
    }
}

/// An operator with the values of its arguments.
fn text(operation: Operation, values: &[Wide]) -> String {
    let [left, right] = operation
        .arguments
        .map(|argument| values[argument as usize]);
    let keyword = operation.op.keyword();
    if operation.op.is_unary() {
        format!("{keyword}({left:?})")
    } else {
        format!("{keyword}({left:?}, {right:?})")
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{reference_at, written};

    #[test]
    fn the_innermost_cause_is_named() {
        let message = |formula, x| {
            reference_at(&written(1, formula, &[]), &[x])
                .gradient(1.0, &[], &mut [0.0])
                .unwrap_err()
                .to_string()
        };
        assert_eq!(
            message("exp(log(x0 - 2))", 1.0),
            "the objective: LOG(-1.0) is NaN"
        );
        assert_eq!(
            message("sin(x0)", f64::NAN),
            "the objective: variable 0 is NaN"
        );
        assert_eq!(
            message("2*sqrt(x0)", 0.0),
            "the objective: the derivative of SQRT(0.0) is not finite"
        );
    }
}
