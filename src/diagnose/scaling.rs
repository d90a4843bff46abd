//! Rows and variables so small or so large that a solver's tolerances mean little.

use moi_model::{Item, Result, Row};

use super::slopes::Slopes;
use super::words::{Draft, Words, number};
use super::{Finding, FindingKind, Severity};
use crate::solve::start::{moved, scatter};
use crate::{Problem, RowClass};

/// A row is tiny if a step of the size of its variables, or of 1, moves it by less. That is ten times the violation that
/// the check of a result allows.
const TINY_ROW: f64 = 1e-5;

/// The rounding of larger terms exceeds that violation.
const HUGE_TERMS: f64 = 1e10;

/// A variable is out of scale if its largest derivative is beyond this or its inverse, and its value makes up for that.
const FAR_FROM_ONE: f64 = 1e8;

/// A number below this is no tolerance or smoothing of the modeler's, but sets the scale of its row.
const TINY_NUMBER: f64 = 1e-9;

fn has_tiny_number(problem: &Problem, row: usize) -> bool {
    let is_tiny = |value: f64| value != 0.0 && value.abs() < TINY_NUMBER;
    let (graph, rows) = (
        &problem.model.functions.graph,
        &problem.model.functions.constraints,
    );
    let nodes = graph.reachable(rows.expressions[row]);
    let constants = nodes
        .iter()
        .flat_map(|&node| graph.arguments(node))
        .map(|&argument| graph.item(argument));
    let (lower, upper) = problem.model.constraint_bounds.get(row);
    let mut numbers = constants
        .filter_map(Item::as_constant)
        .chain(rows.linear.row(row).map(|entry| entry.1));
    numbers.any(is_tiny) || [lower, upper, rows.constants[row]].into_iter().any(is_tiny)
}

pub fn findings(problem: &mut Problem, slopes: &Slopes, place: &str) -> Result<Vec<Finding>> {
    let elsewhere = moved(&slopes.x, &problem.model.variable_bounds, |index| {
        scatter(index, 0).abs() / 10.0
    });
    let elsewhere = Slopes::at(problem, &elsewhere)?;
    let words = Words(problem);
    let draft = |headline: String| Draft::new(FindingKind::Scaling, Severity::Warning, headline);
    let row_line = |&row: &usize| {
        let (terms, reach) = (number(slopes.terms(row)), number(slopes.reach(row)));
        format!(
            "{}; its terms come to {terms}, and a unit step moves it by {reach}",
            words.constraint(row)
        )
    };
    let rows = 0..slopes.values.len();
    let mut found = Vec::new();

    // Terms that merely vanish here are no fault.
    let is_tiny = |&row: &usize| {
        let is_flat = |slopes: &Slopes| slopes.reach(row) > 0.0 && slopes.reach(row) < TINY_ROW;
        let is_nonlinear = || {
            problem
                .row_class(Row::Constraint(row))
                .is_ok_and(|class| class > RowClass::Linear)
        };
        let is_small = slopes.terms(row) < TINY_ROW && slopes.slack(problem, row) < TINY_ROW;
        is_small
            && (is_flat(slopes) && is_flat(&elsewhere)
                || (is_flat(slopes) || is_nonlinear()) && has_tiny_number(problem, row))
    };
    let tiny: Vec<_> = rows.clone().filter(is_tiny).collect();
    if !tiny.is_empty() {
        let headline = format!(
            "the terms of {} are so small at {place} that the tolerance accepts wrong values",
            words.constraints(&tiny)
        );
        let advice = "Multiply each row by a large factor, choose smaller units for its variables, or take logarithms.";
        found.push(
            draft(headline)
                .about(&tiny, &[])
                .lines(&tiny, "row", row_line)
                .advise(advice),
        );
    }

    let huge: Vec<_> = rows
        .filter(|&row| slopes.terms(row) > HUGE_TERMS && slopes.is_active(problem, row))
        .collect();
    if !huge.is_empty() {
        let headline = format!(
            "the terms of {} are so large at {place} that their rounding exceeds the tolerance",
            words.constraints(&huge)
        );
        let advice = "Divide each row by a large factor, or choose larger units for its variables.";
        found.push(
            draft(headline)
                .about(&huge, &[])
                .lines(&huge, "row", row_line)
                .advise(advice),
        );
    }

    let mut steepest: Vec<_> = slopes.gradient.iter().map(|slope| slope.abs()).collect();
    for (_, variable, entry) in slopes.jacobian.triplets() {
        steepest[variable as usize] = steepest[variable as usize].max(entry.abs());
    }
    let is_out_of_scale = |&variable: &usize| {
        let (size, slope) = (slopes.x[variable].abs(), steepest[variable]);
        let is_huge = size > FAR_FROM_ONE && slope < 1.0 / FAR_FROM_ONE;
        let is_tiny = size > 0.0 && size < 1.0 / FAR_FROM_ONE && slope > FAR_FROM_ONE;
        is_huge || is_tiny
    };
    let variables: Vec<_> = (0..steepest.len()).filter(is_out_of_scale).collect();
    if !variables.is_empty() {
        let headline = format!(
            "the size of {} is so far from 1 at {place} that the tolerance on a slope means little",
            words.variables(&variables)
        );
        let line = |&variable: &usize| {
            format!(
                "{}, and its largest derivative is {}",
                words.values(&[variable], &slopes.x),
                number(steepest[variable])
            )
        };
        let advice = "Choose units in which each is near 1.";
        found.push(
            draft(headline)
                .about(&[], &variables)
                .lines(&variables, "variable", line)
                .advise(advice),
        );
    }
    Ok(found)
}

/// What the check of a solve has doubted is a matter of scaling too.
pub fn of_warning(warning: &str) -> Finding {
    let headline = "the optimum may mean little, although it passes its check".into();
    let mut finding = Draft::new(FindingKind::Scaling, Severity::Warning, headline).advise(warning);
    finding.rows.extend(
        warning
            .starts_with("The objective")
            .then_some(Row::Objective),
    );
    finding
}
