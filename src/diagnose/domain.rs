//! Rows that have no value, or no derivative, at a point.

use moi_model::memory::filled;
use moi_model::op::Op;
use moi_model::{Error, ErrorKind, Operand, Result, Row};

use super::budget::Budget;
use super::words::{Draft, Words, listed};
use super::{Finding, FindingKind, Severity};
use crate::Problem;
use crate::solve::fixed::SparingFixed;
use crate::solve::nlp::Nlp;
use crate::solve::node_values::NodeValues;

pub struct Fault {
    pub row: Row,
    /// "value", "derivative" or "second derivative".
    lacks: &'static str,
    error: Error,
}

impl Fault {
    /// `None` for the objective.
    pub fn constraint(&self) -> Option<usize> {
        if let Row::Constraint(index) = self.row {
            Some(index)
        } else {
            None
        }
    }
}

fn failure<T>(result: Result<T>) -> Result<Option<Error>> {
    match result {
        Ok(_) => Ok(None),
        Err(error) if error.kind() == ErrorKind::Evaluation => Ok(Some(error)),
        Err(error) => Err(error),
    }
}

/// Derivatives with respect to fixed variables do not count, as a solve needs none.
pub fn faults_at(problem: &mut Problem, x: &[f64], budget: &mut Budget) -> Result<Vec<Fault>> {
    let mut weights = filled(1.0, problem.constraint_count())?;
    let longest = problem
        .jacobian_pattern()?
        .len()
        .max(x.len())
        .max(weights.len());
    let sizes = [x.len(), weights.len(), problem.jacobian_pattern()?.len()];
    let mut results = filled(0.0, longest)?;
    let mut nlp = SparingFixed::new(problem)?;
    let whole = (nlp.objective(x).map(drop))
        .and_then(|()| nlp.gradient(x, &mut results[..sizes[0]]))
        .and_then(|()| nlp.constraints(x, &mut results[..sizes[1]]))
        .and_then(|()| nlp.jacobian(x, &mut results[..sizes[2]]));
    let mut faults = Vec::new();
    if failure(whole)?.is_some() {
        faults = faults_by_rows(problem, x, &mut results, budget)?;
    }

    let mut nlp = SparingFixed::new(problem)?;
    let Some(positions) = moi_model::tolerate(ErrorKind::Limit, nlp.hessian_positions())?.flatten()
    else {
        return Ok(faults);
    };
    let mut hessian = filled(0.0, positions.len())?;
    // The objective has the last weight.
    weights.push(1.0);
    let objective = sizes[1];
    let place = |fault: &Fault| fault.constraint().unwrap_or(objective);
    faults.iter().for_each(|fault| weights[place(fault)] = 0.0);
    let mut fault_with = |weights: &[f64]| -> Result<Option<Fault>> {
        let error =
            failure(nlp.hessian(x, weights[objective], &weights[..objective], &mut hessian))?;
        let lacks = "second derivative";
        Ok(error.and_then(|error| {
            Some(Fault {
                row: error.row()?,
                lacks,
                error,
            })
        }))
    };
    if fault_with(&weights)?.is_none() {
        return Ok(faults);
    }
    // A Hessian names one faulty row, and is slow for all rows with a weight. So these get theirs a block at a time.
    let block_len = weights.len().isqrt() + 1;
    let mut of_block = filled(0.0, weights.len())?;
    for first in (0..weights.len()).step_by(block_len) {
        let block = first..weights.len().min(first + block_len);
        of_block[block.clone()].copy_from_slice(&weights[block.clone()]);
        while budget.allows()
            && let Some(fault) = fault_with(&of_block)?
        {
            of_block[place(&fault)] = 0.0;
            faults.push(fault);
        }
        of_block[block].fill(0.0);
    }
    Ok(faults)
}

fn faults_by_rows(
    problem: &mut Problem,
    x: &[f64],
    partials: &mut [f64],
    budget: &mut Budget,
) -> Result<Vec<Fault>> {
    const ROWS_BETWEEN_POLLS: usize = 256;
    let mut faults = Vec::new();
    let constraints = (0..problem.constraint_count()).map(Row::Constraint);
    for (at, row) in [Row::Objective].into_iter().chain(constraints).enumerate() {
        if at % ROWS_BETWEEN_POLLS == ROWS_BETWEEN_POLLS - 1 && !budget.allows() {
            break;
        }
        let len = problem.row_variables(row)?.len();
        if let Some(error) = failure(problem.row_value(row, x))? {
            faults.push(Fault {
                row,
                lacks: "value",
                error,
            });
        } else if let Some(error) = failure(problem.row_gradient(row, x, &mut partials[..len]))? {
            faults.push(Fault {
                row,
                lacks: "derivative",
                error,
            });
        }
    }
    let model = &problem.model;
    let values = NodeValues::new(model, &model.variable_bounds, x)?;
    let is_due_to_fixed = |fault: &Fault| {
        let is_blamed = |node: &u32| Some(values.graph.op(*node)) == fault.error.operator();
        let mut blamed = nodes_of(problem, fault.row)
            .into_iter()
            .filter(is_blamed)
            .peekable();
        fault.lacks == "derivative"
            && blamed.peek().is_some()
            && blamed.all(|node| !values.can_move[node as usize])
    };
    faults.retain(|fault| !is_due_to_fixed(fault));
    Ok(faults)
}

fn nodes_of(problem: &Problem, row: Row) -> Vec<u32> {
    let (rows, index) = problem.model.locate(row);
    problem
        .model
        .functions
        .graph
        .reachable(rows.expressions[index])
}

/// One finding for the faults at one point. `place` says which point that is.
pub fn finding(
    problem: &Problem,
    x: &[f64],
    faults: &[Fault],
    place: &str,
    severity: Severity,
) -> Result<Finding> {
    let model = &problem.model;
    let values = NodeValues::new(model, &model.variable_bounds, x)?;
    let graph = values.graph;
    let words = Words(problem);
    let culprit = |fault: &Fault| {
        let op = fault.error.operator();
        let is_culprit =
            |&node: &u32| graph.op(node) == op.unwrap_or(Op::Call) && values.is_stuck(node);
        nodes_of(problem, fault.row)
            .into_iter()
            .find(is_culprit)
            .map(Operand::node)
    };
    let variables_under = |roots: &[Operand]| {
        let mut variables: Vec<_> = graph
            .variables_of(roots.iter().copied())
            .map(|index| index as usize)
            .collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    };
    let line = |fault: &Fault| {
        // The library's own message names the row, and then the cause.
        let message = fault.error.to_string();
        let name = model.row_name(fault.row).to_string_lossy();
        let after_name = message
            .split_once(&format!("({name}): "))
            .or_else(|| message.split_once(": "));
        let cause = after_name
            .map_or(&*message, |parts| parts.1)
            .escape_debug()
            .to_string()
            .replace("\\'", "'");
        let Some(node) = culprit(fault) else {
            return format!("{}: {cause}", words.row(fault.row));
        };
        let variables = words.values(&variables_under(&[node]), x);
        let values = if variables.is_empty() {
            variables
        } else {
            format!(", with {variables}")
        };
        format!(
            "{}: in {}, {cause}{values}",
            words.row(fault.row),
            words.formula(node)
        )
    };

    let mut lacking: Vec<_> = faults.iter().map(|fault| fault.lacks).collect();
    lacking.sort_by_key(|lacks| lacks.len());
    lacking.dedup();
    let names = listed(faults, |fault| words.row(fault.row));
    let verb = if faults.len() == 1 { "has" } else { "have" };
    let headline = format!("{names} {verb} no {} at {place}", lacking.join(" or "));
    let advice = match severity {
        Severity::Note => {
            "A solve moves the start inside the variables' bounds, where nothing is missing."
        }
        _ => "Start inside the domain of each operator, and keep the variables there with bounds.",
    };
    let mut finding = Draft::new(FindingKind::Domain, severity, headline)
        .lines(faults, "row", line)
        .advise(advice);
    finding.rows = faults.iter().map(|fault| fault.row).collect();
    finding.rows.sort_by_key(|row| {
        if let Row::Constraint(index) = row {
            Some(*index)
        } else {
            None
        }
    });
    finding.variables = variables_under(&faults.iter().filter_map(culprit).collect::<Vec<_>>());
    Ok(finding)
}
