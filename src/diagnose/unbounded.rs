//! Variables that run away as the objective improves.

use moi_model::memory::{collected, filled};
use moi_model::sparse::Components;
use moi_model::{Bounds, Result, Sense};

use super::budget::Budget;
use super::conflict::VIOLATED;
use super::slopes::Slopes;
use super::words::{Draft, Words, number};
use super::{Finding, FindingKind, Severity};
use crate::{Ipopt, Outcome, Problem, Solution};

/// A solve may have run away if a variable has grown so many times.
const SUSPICIOUS_GROWTH: f64 = 1e3;
/// It has if the growth is this, at a feasible point with a better objective.
const CLEAR_GROWTH: f64 = 1e6;

/// After such a gain, as that of an exponential, the growth need only be this.
const HUGE_GAIN: f64 = 1e12;
const SLIGHT_GROWTH: f64 = 10.0;

/// The sizes of the boxes that confirm it, as multiples of the model's own numbers.
const RADII: [f64; 3] = [1e1, 1e3, 1e5];

/// From one box to the next, even a logarithm grows so many times.
const LEAST_GROWTH: f64 = 1.2;

/// A term matters if it is this share of its row.
const SHARE: f64 = 1e-3;

fn grown(earlier: &[f64], later: &[f64], growth: f64) -> Vec<bool> {
    earlier
        .iter()
        .zip(later)
        .map(|(earlier, later)| later.abs() > growth * earlier.abs().max(1.0))
        .collect()
}

pub fn is_suspicious(start: &[f64], end: &Solution) -> bool {
    grown(start, &end.x, SUSPICIOUS_GROWTH).contains(&true) || end.objective.abs() > HUGE_GAIN
}

pub fn has_run_away(start: &[f64], end: &[f64]) -> bool {
    grown(start, end, CLEAR_GROWTH).contains(&true)
}

/// How much better the objective is at the later value.
fn gain(problem: &Problem, earlier: f64, later: f64) -> f64 {
    if problem.sense() == Sense::Maximize {
        later - earlier
    } else {
        earlier - later
    }
}

/// From the start and the end of a solve.
pub fn by_solve(problem: &mut Problem, start: &[f64], end: &[f64]) -> Result<Option<Finding>> {
    let (Ok(first), Ok(last)) = (problem.objective(start), problem.objective(end)) else {
        return Ok(None);
    };
    let gain = gain(problem, first, last) / first.abs().max(1.0);
    let has_grown = grown(
        start,
        end,
        if gain > HUGE_GAIN && !has_run_away(start, end) {
            SLIGHT_GROWTH
        } else {
            CLEAR_GROWTH
        },
    );
    if gain <= SHARE || !has_grown.contains(&true) {
        return Ok(None);
    }
    let slopes = Slopes::at(problem, end)?;
    let holds =
        |row: usize| -slopes.slack(problem, row) <= VIOLATED.sqrt() * slopes.terms(row).max(1.0);
    if !(0..slopes.values.len()).all(holds) {
        return Ok(None);
    }
    finding(problem, &has_grown, (start, first), (&slopes, last))
}

/// Solves within ever larger boxes. A model is taken for unbounded if the objective's gains do not fade.
pub fn by_boxes(problem: &Problem, ipopt: &Ipopt, budget: &mut Budget) -> Result<Option<Finding>> {
    let model = &problem.model;
    let bounds = [&model.variable_bounds, &model.constraint_bounds]
        .map(|bounds| [&bounds.lower, &bounds.upper]);
    let numbers = bounds.into_iter().flatten().chain([&model.start]).flatten();
    let scale = numbers
        .filter(|number| number.is_finite())
        .fold(1.0, |scale: f64, number| scale.max(number.abs()));
    let mut boxed = problem.clone();
    let mut optima = Vec::new();
    for radius in RADII.map(|radius| radius * scale) {
        for index in 0..model.variables() {
            let (lower, upper) = model.variable_bounds.get(index);
            boxed
                .model
                .variable_bounds
                .set(index, lower.max(-radius), upper.min(radius));
        }
        match budget.solve(ipopt, &mut boxed)? {
            Some(found) if matches!(found.outcome, Outcome::Optimal | Outcome::Acceptable) => {
                boxed.model.start.clone_from(&found.x);
                optima.push((found.x, found.objective));
            }
            _ => return Ok(None),
        }
    }
    let [first_gain, last_gain] = [0, 1].map(|at| gain(problem, optima[at].1, optima[at + 1].1));
    let keeps_gaining =
        last_gain > first_gain / 2.0 && last_gain > VIOLATED.sqrt() * optima[1].1.abs().max(1.0);
    if !keeps_gaining {
        return Ok(None);
    }
    let slopes = Slopes::at(&mut boxed, &optima[2].0)?;
    let keeps_growing = |(earlier, later): (&f64, &f64)| {
        later.abs() > LEAST_GROWTH * earlier.abs() + VIOLATED.sqrt()
    };
    let has_grown: Vec<_> = optima[1]
        .0
        .iter()
        .zip(&slopes.x)
        .map(keeps_growing)
        .collect();
    finding(
        problem,
        &has_grown,
        (&optima[1].0, optima[1].1),
        (&slopes, optima[2].1),
    )
}

/// An interior-point method also pushes variables away from their bounds for no gain. So only those count that improve
/// the objective, or are tied to such a one by rows that are on their bounds.
fn runaways(problem: &Problem, has_grown: &[bool], slopes: &Slopes) -> Result<Vec<usize>> {
    let mut groups = Components::new(has_grown.len())?;
    for row in 0..slopes.values.len() {
        let least = SHARE * slopes.terms(row);
        if slopes.slack(problem, row) > least {
            continue;
        }
        let entries = slopes
            .jacobian
            .row(row)
            .map(|(variable, entry)| (variable as usize, entry));
        let mut tied = entries.filter(|&(variable, entry)| {
            has_grown[variable] && (entry * slopes.x[variable]).abs() >= least
        });
        if let Some((first, _)) = tied.next() {
            tied.for_each(|(other, _)| groups.join(first, other));
        }
    }
    let gain_by =
        |variable: usize| gain(problem, 0.0, slopes.gradient[variable] * slopes.x[variable]);
    let candidates = (0..has_grown.len()).filter(|&variable| has_grown[variable]);
    let least = (SHARE * candidates.clone().map(gain_by).fold(0.0, f64::max)).min(1.0);
    let mut gains = filled(false, has_grown.len())?;
    for variable in candidates
        .clone()
        .filter(|&variable| gain_by(variable) > least)
    {
        gains[groups.leader(variable)] = true;
    }
    collected(candidates.filter(|&variable| gains[groups.leader(variable)]))
}

fn finding(
    problem: &Problem,
    has_grown: &[bool],
    (earlier, first): (&[f64], f64),
    (slopes, last): (&Slopes, f64),
) -> Result<Option<Finding>> {
    let mut variables = runaways(problem, has_grown, slopes)?;
    // A variable that the rows keep within bounds is only on its way there.
    let Bounds {
        mut lower,
        mut upper,
        ..
    } = problem.model.variable_bounds.clone();
    problem.tighten(&mut lower, &mut upper, 0.0)?;
    variables.retain(|&index| if slopes.x[index] > 0.0 { upper[index] } else { -lower[index] } == f64::INFINITY);
    let words = Words(problem);
    let verb = if variables.len() == 1 { "runs" } else { "run" };
    let headline = format!(
        "the objective keeps improving as {} {verb} away",
        words.variables(&variables)
    );
    let line = |&variable: &usize| {
        format!(
            "{} goes from {} to {}",
            words.variable(variable),
            number(earlier[variable]),
            number(slopes.x[variable])
        )
    };
    let evidence = format!(
        "The objective then goes from {} to {}, and the constraints hold. That is no proof, as it may turn further out.",
        number(first),
        number(last)
    );
    let draft =
        Draft::new(FindingKind::Unbounded, Severity::Error, headline).about(&[], &variables);
    let draft = draft
        .lines(&variables, "variable", line)
        .sentence(&evidence);
    let advice = "Look for a missing bound or constraint on these, and check the objective's sense and signs.";
    Ok((!variables.is_empty()).then(|| draft.advise(advice)))
}
