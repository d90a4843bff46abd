//! The wording of findings.

use moi_formats::infix::Notation;
use moi_model::{Operand, Row, as_str};

use super::{Finding, FindingKind, Severity};
use crate::Problem;

const MOST_NAMES: usize = 6;
pub const MOST_LINES: usize = 8;
const LONGEST_FORMULA: usize = 100;

/// A finding whose text is being written. Its rows and variables are numbers in the model that was given.
pub struct Draft {
    pub finding: Finding,
}

impl Draft {
    pub fn new(kind: FindingKind, severity: Severity, headline: String) -> Self {
        let finding = Finding {
            kind,
            severity,
            is_proved: false,
            message: headline,
            rows: Vec::new(),
            variables: Vec::new(),
        };
        Self { finding }
    }

    pub fn about(mut self, constraints: &[usize], variables: &[usize]) -> Self {
        self.finding.rows = constraints
            .iter()
            .map(|&row| Row::Constraint(row))
            .collect();
        self.finding.variables = variables.into();
        self
    }

    pub fn proved(mut self, is_proved: bool) -> Self {
        self.finding.is_proved = is_proved;
        self
    }

    /// An indented line for each of the first items.
    pub fn lines<T>(mut self, items: &[T], noun: &str, line: impl Fn(&T) -> String) -> Self {
        for item in items.iter().take(MOST_LINES) {
            self.finding.message += &format!("\n  {}", line(item));
        }
        if items.len() > MOST_LINES {
            self.finding.message += &format!(
                "\n  and {}",
                counted(items.len() - MOST_LINES, &format!("more {noun}"))
            );
        }
        self
    }

    pub fn sentence(mut self, text: &str) -> Self {
        if !text.is_empty() {
            self.finding.message += &format!("\n{text}");
        }
        self
    }

    pub fn advise(self, advice: &str) -> Finding {
        self.sentence(advice).finding
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// With six digits.
pub fn number(value: f64) -> String {
    let short: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    format!("{:?}", short + 0.0).trim_end_matches(".0").into()
}

pub fn listed<T>(items: &[T], name: impl Fn(&T) -> String) -> String {
    let mut names: Vec<_> = items.iter().take(MOST_NAMES).map(name).collect();
    if items.len() > MOST_NAMES {
        names[MOST_NAMES - 1] = format!("{} more", items.len() + 1 - MOST_NAMES);
    }
    match names.split_last() {
        Some((last, earlier @ [_, ..])) => format!("{} and {last}", earlier.join(", ")),
        _ => names.concat(),
    }
}

/// A user's text must not break the line, nor fill the page.
fn on_one_line(text: &str) -> String {
    let mut line = moi_model::printable(&String::from_iter(text.chars().take(LONGEST_FORMULA)));
    if text.chars().nth(LONGEST_FORMULA).is_some() {
        line += " ...";
    }
    line
}

fn within(text: &str, (lower, upper): (f64, f64)) -> String {
    // Bounds that differ only in their last digits must not look alike.
    let [least, most] =
        [lower, upper].map(|bound| format!("{bound:?}").trim_end_matches(".0").to_owned());
    match (lower > f64::NEG_INFINITY, upper < f64::INFINITY) {
        _ if lower == upper => format!("{text} = {least}"),
        (true, true) => format!("{least} <= {text} <= {most}"),
        (true, false) => format!("{text} >= {least}"),
        (false, true) => format!("{text} <= {most}"),
        (false, false) => text.into(),
    }
}

/// Names and formulas of one model.
#[derive(Clone, Copy)]
pub struct Words<'a>(pub &'a Problem);

impl Words<'_> {
    pub fn row(self, row: Row) -> String {
        match (as_str(self.0.model.row_name(row)), row) {
            (_, Row::Objective) => "the objective".into(),
            ("", Row::Constraint(index)) => {
                format!("row {}", index + self.0.options.index_base as usize)
            }
            (name, _) => on_one_line(name),
        }
    }

    pub fn constraints(self, rows: &[usize]) -> String {
        listed(rows, |&row| self.row(Row::Constraint(row)))
    }

    pub fn variable(self, index: usize) -> String {
        on_one_line(&self.0.variable_text(index).unwrap_or_default())
    }

    pub fn variables(self, variables: &[usize]) -> String {
        listed(variables, |&index| self.variable(index))
    }

    pub fn values(self, variables: &[usize], x: &[f64]) -> String {
        listed(variables, |&index| {
            format!("{} = {}", self.variable(index), number(x[index]))
        })
    }

    pub fn formula(self, operand: Operand) -> String {
        shown(
            self.0
                .text_of(std::iter::empty(), Some(operand), 0.0, Notation::Infix),
        )
    }

    /// A constraint's name, formula and bounds.
    pub fn constraint(self, index: usize) -> String {
        let row = Row::Constraint(index);
        let formula = shown(self.0.row_text(row, Notation::Infix));
        format!(
            "{}: {}",
            self.row(row),
            within(&formula, self.0.model.constraint_bounds.get(index))
        )
    }

    pub fn bounds(self, variable: usize) -> String {
        let text = within(
            &self.variable(variable),
            self.0.model.variable_bounds.get(variable),
        );
        if self.0.model.types[variable].is_integer() {
            text + ", a whole number"
        } else {
            text
        }
    }
}

fn shown(text: crate::Result<String>) -> String {
    text.map_or("(too long to show)".into(), |text| on_one_line(&text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_is_cut_short() {
        let of = |count: usize| listed(&(1..=count).collect::<Vec<_>>(), usize::to_string);
        assert_eq!(
            [of(1), of(2), of(6), of(9)],
            [
                "1",
                "1 and 2",
                "1, 2, 3, 4, 5 and 6",
                "1, 2, 3, 4, 5 and 4 more"
            ]
        );
    }
}
