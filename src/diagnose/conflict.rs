//! Rows that cannot hold together.
//!
//! Tightening proves such a conflict, and its trail names the suspects. Where it proves nothing, a solve makes the rows'
//! violation as small as it can, and the suspects are the rows with a dual. That holds only near its point, unless the
//! rows are linear. Either way the suspects are then dropped for as long as the rest still conflict.

use std::sync::Arc;

use moi_engine::compile::RowClass;
use moi_model::memory::collected;
use moi_model::sparse::Matrix;
use moi_model::{ErrorKind, Result, Row, VarType, tolerate};

use super::budget::Budget;
use super::fewest::{Suspects, fewest_rows};
use super::slopes::Slopes;
use super::words::{Draft, Words, number};
use super::{Finding, FindingKind, Severity};
use crate::problem::part::{Part, variables_of};
use crate::solve::start::{moved, scatter};
use crate::{Ipopt, Outcome, Problem, Solution, Tightened, Tightening};

/// A row is violated if it misses its bound by this, and by this share of the bound.
pub const VIOLATED: f64 = 1e-6;
const SHARE_OF_BOUND: f64 = 1e-9;

/// In the least violation, the dual of a violated row is 1. One below this counts as 0.
const SMALL_DUAL: f64 = 1e-6;

const ADVICE: &str = "Check the data of these rows and bounds, or relax one of them.";

pub struct Conflict {
    pub rows: Vec<usize>,
    /// Those whose bounds take part.
    variables: Vec<usize>,
    /// A sentence with the numbers that show it.
    evidence: String,
    pub is_proved: bool,
    /// Whether each row has been tried without.
    is_irreducible: bool,
    /// Whether the rows can hold together far from the point.
    is_trap: bool,
}

impl Conflict {
    pub fn finding(&self, words: Words) -> Finding {
        let bounds = format!("the bounds of {}", words.variables(&self.variables));
        let subject = match (&self.rows[..], &self.variables[..]) {
            ([], _) => format!("{bounds} leave no value"),
            ([_], []) => format!("{} cannot hold", words.constraints(&self.rows)),
            (_, []) => format!("{} cannot hold together", words.constraints(&self.rows)),
            _ => format!(
                "{} cannot hold within {bounds}",
                words.constraints(&self.rows)
            ),
        };
        let reach = if self.is_proved {
            "it is proved that"
        } else {
            "near the point that was reached,"
        };
        let (severity, advice) = match (self.is_trap, self.is_proved) {
            (true, _) => (
                Severity::Warning,
                "They can hold elsewhere, so try another start.",
            ),
            (_, true) => (Severity::Error, ADVICE),
            _ => (
                Severity::Error,
                "Check the data of these rows and bounds, relax one of them, or try another start.",
            ),
        };
        Draft::new(
            FindingKind::Conflict,
            severity,
            format!("{reach} {subject}"),
        )
        .about(&self.rows, &self.variables)
        .proved(self.is_proved)
        .lines(&self.rows, "row", |&row| words.constraint(row))
        .lines(&self.variables, "variable", |&variable| {
            words.bounds(variable)
        })
        .sentence(&self.evidence)
        .sentence(if self.is_irreducible {
            ""
        } else {
            "Fewer rows may be enough for the conflict."
        })
        .advise(advice)
    }
}

/// What tightening proves of these rows, within the variables' bounds.
pub fn proved(
    problem: &Problem,
    rows: &[usize],
    request: Tightening,
    budget: &mut Budget,
) -> Result<Option<Conflict>> {
    let proof_for = |rows: &[usize]| -> Result<Option<(Vec<usize>, Vec<usize>)>> {
        let of_whole = |problem: &Problem| {
            problem.with_tightener(|it| it.prove_infeasible(&problem.model, request))
        };
        if rows.len() == problem.constraint_count() {
            return Ok(of_whole(problem)?.map(|proof| (proof.rows, proof.variables)));
        }
        let part = Part::new(problem, rows, problem.start())?;
        Ok(of_whole(&part.problem)?.map(|proof| {
            let rows = proof.rows.iter().map(|&row| rows[row]).collect();
            (
                rows,
                proof
                    .variables
                    .iter()
                    .map(|&variable| part.variables[variable])
                    .collect(),
            )
        }))
    };
    let Some((suspects, mut variables)) = proof_for(rows)? else {
        return Ok(None);
    };
    let (mut rows, mut is_irreducible) = (rows.to_vec(), true);
    if suspects.is_empty() {
        rows.clear();
    } else {
        let mut last_suspects = suspects.clone();
        let test = |rows: &[usize], _: &mut Budget| -> Result<Suspects> {
            Ok(proof_for(rows)?.map(|proof| {
                (last_suspects, variables) = proof;
                last_suspects.clone()
            }))
        };
        (rows, is_irreducible) = fewest_rows(rows, suspects, budget, test)?;
        if !is_irreducible {
            rows = last_suspects;
        }
    }
    let evidence = range_left(problem, &rows, request)?;
    Ok(Some(Conflict {
        rows,
        variables,
        evidence,
        is_proved: true,
        is_irreducible,
        is_trap: false,
    }))
}

/// Looks for a row that the others keep from its bounds.
fn range_left(problem: &Problem, rows: &[usize], request: Tightening) -> Result<String> {
    const MOST_TRIED: usize = 8;
    for at in (0..rows.len()).take(MOST_TRIED) {
        let mut part = Part::new(problem, rows, problem.start())?.problem;
        part.model
            .constraint_bounds
            .set(at, f64::NEG_INFINITY, f64::INFINITY);
        let bounds = part.model.variable_bounds.clone();
        let (mut lower, mut upper) = (bounds.lower, bounds.upper);
        let is_semi = part.model.types.iter().any(|kind| kind.is_semi());
        let exactly = Tightening {
            tolerance: 0.0,
            ..request
        };
        if is_semi || part.tighten_box(&mut lower, &mut upper, exactly)? == Tightened::Infeasible {
            continue;
        }
        let range = part.row_enclosure(Row::Constraint(at), &lower, &upper)?;
        let (least, most) = problem.model.constraint_bounds.get(rows[at]);
        let limit = match range {
            _ if range.upper < least => format!("at most {}", number(range.upper)),
            _ if range.lower > most => format!("at least {}", number(range.lower)),
            _ => continue,
        };
        let name = Words(problem).row(Row::Constraint(rows[at]));
        return Ok(format!(
            "Where the rest holds, the formula of {name} is {limit}."
        ));
    }
    Ok(String::new())
}

/// Rows, each with how far it is outside its bounds.
type Violated = Vec<(usize, f64)>;

/// The point at which some rows are violated least.
struct LeastViolation {
    /// An item for each variable of the whole model.
    x: Vec<f64>,
    violated: Violated,
    suspects: Vec<usize>,
    /// The variables whose bounds keep the violation from being less.
    held: Vec<usize>,
    /// Whether the rows, weighted by their duals, leave no slope along which a variable could go on for ever.
    has_no_way_out: bool,
}

/// Gives each row two variables that make up for a violation either way, and minimises their sum.
fn make_elastic(problem: &mut Problem) -> Result<()> {
    let (variables, rows) = (
        problem.variable_count() as u32,
        problem.constraint_count() as u32,
    );
    let model = &mut problem.model;
    for _ in 0..2 * rows {
        model.add_variable("", VarType::Continuous, (0.0, f64::INFINITY))?;
    }
    let functions = Arc::make_mut(&mut model.functions);
    let added = (0..2 * rows).map(|slack| {
        (
            slack / 2,
            variables + slack,
            if slack % 2 == 0 { 1.0 } else { -1.0 },
        )
    });
    let triplets = collected(functions.constraints.linear.triplets().chain(added))?;
    functions.constraints.linear = Matrix::from_triplets(rows as usize, triplets)?;
    let costs = collected((0..2 * rows).map(|slack| (0, variables + slack, 1.0)))?;
    functions.objectives.linear = Matrix::from_triplets(1, costs)?;
    problem.model_changed();

    // With these values, the start is feasible.
    let mut values = vec![0.0; rows as usize];
    let start = problem.start().to_vec();
    if tolerate(
        ErrorKind::Evaluation,
        problem.constraints(&start, &mut values),
    )?
    .is_some()
    {
        let slacks = problem.model.start[variables as usize..].chunks_mut(2);
        for ((row, value), slacks) in values.into_iter().enumerate().zip(slacks) {
            let (lower, upper) = problem.model.constraint_bounds.get(row);
            slacks.copy_from_slice(&[(lower - value).max(0.0), (value - upper).max(0.0)]);
        }
    }
    Ok(())
}

/// For linear rows this makes the duals a proof, by Farkas's lemma. A solver's tolerance would overlook a slope of 1e-8.
fn has_no_way_out(elastic: &mut Problem, solution: &Solution, variables: usize) -> Result<bool> {
    const CANCELLED: f64 = 1e-10;
    // For each variable, the slope and the sum of its parts' magnitudes.
    let mut sums = vec![(0.0, 0.0); solution.x.len()];
    for (row, variable, entry) in Slopes::at(elastic, &solution.x)?.jacobian.triplets() {
        let part = -entry * solution.duals[row as usize];
        let sum = &mut sums[variable as usize];
        *sum = (sum.0 + part, sum.1 + part.abs());
    }
    Ok(sums[..variables].iter().enumerate().all(
        |(index, &(slope, parts)): (usize, &(f64, f64))| {
            let (lower, upper) = elastic.model.variable_bounds.get(index);
            slope.abs() <= CANCELLED * parts.max(1.0)
                || if slope > 0.0 { lower } else { upper }.is_finite()
        },
    ))
}

/// `None` if the solve has not found it.
fn least_violation(
    problem: &Problem,
    ipopt: &Ipopt,
    rows: &[usize],
    x: &[f64],
    budget: &mut Budget,
) -> Result<Option<LeastViolation>> {
    let Part {
        problem: mut elastic,
        variables,
    } = Part::new(problem, rows, x)?;
    make_elastic(&mut elastic)?;
    let solution = budget.solve(ipopt, &mut elastic)?;
    let Some(solution) =
        solution.filter(|found| matches!(found.outcome, Outcome::Optimal | Outcome::Acceptable))
    else {
        return Ok(None);
    };
    let mut found = LeastViolation {
        x: x.into(),
        violated: Vec::new(),
        suspects: Vec::new(),
        held: Vec::new(),
        has_no_way_out: has_no_way_out(&mut elastic, &solution, variables.len())?,
    };
    for (at, &variable) in variables.iter().enumerate() {
        found.x[variable] = solution.x[at];
        found
            .held
            .extend((solution.reduced_costs[at].abs() > SMALL_DUAL).then_some(variable));
    }
    for ((&row, slacks), dual) in rows
        .iter()
        .zip(solution.x[variables.len()..].chunks(2))
        .zip(solution.duals)
    {
        let (lower, upper) = problem.model.constraint_bounds.get(row);
        let bound = if slacks[0] > slacks[1] { lower } else { upper };
        let violation = (slacks[0] - slacks[1]).abs();
        found.violated.extend(
            (violation > VIOLATED.max(SHARE_OF_BOUND * bound.abs())).then_some((row, violation)),
        );
        found
            .suspects
            .extend((dual.abs() > SMALL_DUAL).then_some(row));
    }
    Ok(Some(found))
}

/// What the search for a point that meets some rows has found.
pub enum Search {
    Conflict(Conflict),
    Feasible,
    Nothing,
}

/// Looks for a conflict among these rows, from `x`.
pub fn near(
    problem: &Problem,
    ipopt: &Ipopt,
    rows: &[usize],
    x: &[f64],
    budget: &mut Budget,
) -> Result<Search> {
    let Some(mut least) = least_violation(problem, ipopt, rows, x, budget)? else {
        return Ok(Search::Nothing);
    };
    if least.violated.is_empty() {
        return Ok(Search::Feasible);
    }
    let suspects = least.suspects.clone();
    let test = |rows: &[usize], budget: &mut Budget| -> Result<Suspects> {
        let found = least_violation(problem, ipopt, rows, &least.x, budget)?;
        Ok(found
            .filter(|found| !found.violated.is_empty())
            .map(|found| {
                least = found;
                least.suspects.clone()
            }))
    };
    let (mut rows, is_irreducible) = fewest_rows(rows.into(), suspects, budget, test)?;
    if !is_irreducible && !least.suspects.is_empty() {
        rows = least.suspects;
    }
    let mut is_linear = true;
    for &row in &rows {
        is_linear &= problem.row_class(Row::Constraint(row))? <= RowClass::Linear;
    }
    let is_trap = !is_linear && hold_elsewhere(problem, ipopt, &rows, budget)?;
    let total: f64 = least.violated.iter().map(|row| row.1).sum();
    let shown = variables_of(&problem.model, &rows)?;
    let values = Words(problem).values(&shown, &least.x);
    Ok(Search::Conflict(Conflict {
        evidence: format!(
            "At best they miss their bounds by {} in all, as at {values}.",
            number(total)
        ),
        rows,
        variables: least.held,
        is_proved: is_linear && least.has_no_way_out,
        is_irreducible,
        is_trap,
    }))
}

/// Whether a solve meets these rows from the model's start, or from one of a few scattered ones.
fn hold_elsewhere(
    problem: &Problem,
    ipopt: &Ipopt,
    rows: &[usize],
    budget: &mut Budget,
) -> Result<bool> {
    const SPREADS: [f64; 9] = [0.0, 1.0, -1.0, 10.0, -10.0, 1e2, -1e2, 1e4, -1e4];
    let bounds = &problem.model.variable_bounds;
    for (at, spread) in SPREADS.into_iter().enumerate() {
        let attempt = at.div_ceil(2);
        let x = moved(problem.start(), bounds, |index| {
            spread * scatter(index, attempt)
        });
        if least_violation(problem, ipopt, rows, &x, budget)?
            .is_some_and(|found| found.violated.is_empty())
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Tightening may need rows for its proof that the conflict does not need. A solve can drop those.
pub fn with_fewer_rows(
    problem: &Problem,
    ipopt: &Ipopt,
    proved: Conflict,
    budget: &mut Budget,
) -> Result<Conflict> {
    const MOST_ROWS: usize = 100;
    if !(2..=MOST_ROWS).contains(&proved.rows.len()) {
        return Ok(proved);
    }
    let Search::Conflict(mut found) = near(problem, ipopt, &proved.rows, problem.start(), budget)?
    else {
        return Ok(proved);
    };
    let has_fewer_bounds = found.is_proved && found.variables.len() < proved.variables.len();
    let is_smaller = found.rows.len() < proved.rows.len() || has_fewer_bounds;
    if !is_smaller || !found.is_irreducible || found.is_trap {
        return Ok(proved);
    }
    if !found.is_proved {
        let all = Words(problem).constraints(&proved.rows);
        found.evidence += &format!(" It is proved that no point meets {all}.");
    }
    Ok(found)
}

/// The constraints' values, and the rows that are violated, the worst first.
fn violations(problem: &mut Problem, x: &[f64]) -> Result<(Vec<f64>, Violated)> {
    let mut values = vec![0.0; problem.constraint_count()];
    if tolerate(ErrorKind::Evaluation, problem.constraints(x, &mut values))?.is_none() {
        values.clear();
    }
    let bounds = &problem.model.constraint_bounds;
    let violation = |row: usize| {
        (
            row,
            (bounds.lower[row] - values[row]).max(values[row] - bounds.upper[row]),
        )
    };
    let is_violated = |&(row, violation): &(usize, f64)| {
        violation > VIOLATED.max(SHARE_OF_BOUND * values[row].abs())
    };
    let mut violated = collected((0..values.len()).map(violation).filter(is_violated))?;
    violated.sort_by(|first, second| second.1.total_cmp(&first.1));
    Ok((values, violated))
}

/// Ever wider circles of these rows, around those that are violated at `x`. A conflict is most often in one of them,
/// where it is found far sooner than in a large model.
pub fn surroundings(problem: &mut Problem, rows: &[usize], x: &[f64]) -> Result<Vec<Vec<usize>>> {
    const CIRCLES: usize = 3;
    const LARGEST_SHARE: usize = 10;
    let mut circle = collected(violations(problem, x)?.1.into_iter().map(|row| row.0))?;
    let (by_rows, by_columns) = (
        problem.jacobian_pattern()?,
        problem.jacobian_pattern_by_columns()?,
    );
    let mut is_reached = vec![false; problem.variable_count()];
    let mut circles = Vec::new();
    for _ in 0..CIRCLES {
        let variables = circle
            .iter()
            .flat_map(|&row| by_rows.row(row))
            .map(|&variable| variable as usize);
        let new = variables.filter(|&variable| !std::mem::replace(&mut is_reached[variable], true));
        let neighbours = collected(
            new.flat_map(|variable| by_columns.row(variable))
                .map(|&row| row as usize),
        )?;
        circle.extend(neighbours);
        circle.retain(|row| rows.binary_search(row).is_ok());
        circle.sort_unstable();
        circle.dedup();
        if circle.is_empty() || circle.len() > rows.len() / LARGEST_SHARE {
            break;
        }
        circles.push(circle.clone());
    }
    Ok(circles)
}

/// The rows that are violated where a solve has ended. They are all that is known without a search.
pub fn violated_at(problem: &mut Problem, x: &[f64]) -> Result<Option<Finding>> {
    let (values, violated) = violations(problem, x)?;
    let rows: Vec<_> = violated.iter().map(|row| row.0).collect();
    let mut in_order = rows.clone();
    in_order.sort_unstable();
    let Some(&(_, worst)) = violated.first() else {
        return Ok(None);
    };
    let words = Words(problem);
    let headline = format!(
        "the solve could not meet {} near the point that it reached, by up to {}",
        words.constraints(&rows),
        number(worst)
    );
    let draft = Draft::new(FindingKind::Conflict, Severity::Error, headline).about(&in_order, &[]);
    let draft = draft.lines(&rows, "row", |&row| {
        format!("{}, but is {}", words.constraint(row), number(values[row]))
    });
    Ok(Some(draft.advise(
        "Other rows may take part in the conflict. Check the data of these, or try another start.",
    )))
}
