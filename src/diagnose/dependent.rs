//! Small sets of active rows whose gradients are dependent.
//!
//! Weights that make the rows' gradients cancel are a *null vector*. Random weights become one if their part that does
//! not cancel is taken off again and again, by one factorisation. Only dependent rows keep a weight. Elimination among
//! several null vectors then gives those with few rows.

use moi_engine::compile::RowClass;
use moi_model::memory::{collected, filled};
use moi_model::sparse::Components;
use moi_model::sparse::Matrix;
use moi_model::{Result, Row};

use super::budget::Budget;
use super::sets::few;
use super::slopes::Slopes;
use super::words::{Draft, Words, number};
use super::{Finding, FindingKind, Severity};
use crate::Problem;
use crate::solve::check::factor::Factor;
use crate::solve::check::system::equilibrate;
use crate::solve::nlp::is_fixed;
use crate::solve::start::{moved, scatter};

/// The shift of the diagonal. Gradients that cancel to within this share pass for dependent in the first search.
const SHIFT: f64 = 1e-6;
const PROJECTIONS: usize = 12;

/// A weight is 0 if it has fallen to this share of the largest, or of 1.
const NO_WEIGHT: f64 = 1e-8;

/// A set is dependent if its gradients cancel to this share. A few rows may cancel less well, as a solver's point is not
/// exact. So do the rows of any fine grid, which are many.
const CANCELLED: f64 = 1e-10;
const FEW_ROWS: usize = 20;
const CANCELLED_IN_FEW: f64 = 1e-7;

/// A group of rows with more null vectors is not taken apart.
const MOST_NULL_VECTORS: usize = 24;

/// The gradients of some rows, scaled, with the factorisation of [shift·I, Aᵀ; A, −shift·I].
struct Gradients {
    /// Its columns are only those that the rows have.
    matrix: Matrix,
    columns: usize,
    row_scales: Vec<f64>,
    factor: Factor,
}

impl Gradients {
    fn new(jacobian: &Matrix, rows: &[usize]) -> Result<Option<Self>> {
        let mut used = collected(
            rows.iter()
                .flat_map(|&row| jacobian.pattern().row(row))
                .copied(),
        )?;
        used.sort_unstable();
        used.dedup();
        let (columns, size) = (used.len(), used.len() + rows.len());
        let used = &used;
        let of_row = |(at, &row): (usize, &usize)| {
            let placed = move |(column, entry)| {
                (
                    (columns + at) as u32,
                    used.partition_point(|&other| other < column) as u32,
                    entry,
                )
            };
            jacobian.row(row).map(placed)
        };
        let mut entries = collected(rows.iter().enumerate().flat_map(of_row))?;
        let mut scales = filled(1.0, size)?;
        equilibrate(&mut entries, &mut scales)?;
        let triplets = collected(
            entries
                .iter()
                .map(|&(row, column, entry)| (row - columns as u32, column, entry)),
        )?;
        let diagonal = (0..size as u32).map(|index| {
            (
                index,
                index,
                if (index as usize) < columns {
                    SHIFT
                } else {
                    -SHIFT
                },
            )
        });
        let mut factor = Factor::new(size, entries.iter().copied().chain(diagonal))?;
        if factor.factorise(0, 0.0)?.is_none() {
            return Ok(None);
        }
        let matrix = Matrix::from_triplets(rows.len(), triplets)?;
        Ok(Some(Self {
            matrix,
            columns,
            row_scales: scales.split_off(columns),
            factor,
        }))
    }

    /// The weighted sum of the gradients, and then a 0 for each row.
    fn sum(&self, weights: &[f64]) -> Result<Vec<f64>> {
        let mut sum = filled(0.0, self.columns + weights.len())?;
        for (row, column, entry) in self.matrix.triplets() {
            sum[column as usize] += weights[row as usize] * entry;
        }
        Ok(sum)
    }

    fn null_vector(&self, seed: usize) -> Result<Vec<f64>> {
        let mut weights = collected((0..self.row_scales.len()).map(|row| scatter(row, seed)))?;
        for _ in 0..PROJECTIONS {
            let mut excess = self.sum(&weights)?;
            self.factor.solve(&mut excess)?;
            weights
                .iter_mut()
                .zip(&excess[self.columns..])
                .for_each(|(weight, excess)| *weight -= excess);
        }
        Ok(weights)
    }

    fn cancel(&self, weights: &[f64]) -> Result<bool> {
        let rows = weights
            .iter()
            .filter(|weight| weight.abs() > NO_WEIGHT)
            .count();
        let share = if rows <= FEW_ROWS {
            CANCELLED_IN_FEW
        } else {
            CANCELLED
        };
        Ok(rows > 0 && largest(&self.sum(weights)?) <= share * largest(weights))
    }
}

fn largest(items: &[f64]) -> f64 {
    items
        .iter()
        .fold(0.0, |largest, item| item.abs().max(largest))
}

/// A basis of the span of these vectors, in which each has an item where all others have 0.
fn echelon_form(mut vectors: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    const NEGLIGIBLE: f64 = 1e-6;
    for done in 0..vectors.len() {
        let pivots = (done..vectors.len())
            .flat_map(|vector| (0..vectors[0].len()).map(move |at| (vector, at)));
        let magnitude = |&(vector, at): &(usize, usize)| vectors[vector][at].abs();
        let pivot = pivots.max_by(|a, b| magnitude(a).total_cmp(&magnitude(b)));
        let Some((vector, at)) = pivot.filter(|pivot| magnitude(pivot) > NEGLIGIBLE) else {
            vectors.truncate(done);
            break;
        };
        vectors.swap(done, vector);
        let pivot: Vec<_> = vectors[done]
            .iter()
            .map(|item| item / vectors[done][at])
            .collect();
        for vector in &mut vectors {
            let factor = vector[at];
            vector
                .iter_mut()
                .zip(&pivot)
                .for_each(|(item, own)| *item -= factor * own);
        }
        vectors[done] = pivot;
    }
    vectors
}

/// Rows, each with its weight in the model's own units.
type Set = Vec<(usize, f64)>;

fn dependent_sets(
    jacobian: &Matrix,
    variables: usize,
    rows: Vec<usize>,
    budget: &mut Budget,
) -> Result<Vec<Set>> {
    let mut sets = Vec::new();
    let mut pending = vec![rows];
    while let Some(rows) = pending.pop().filter(|_| budget.allows()) {
        let Some(gradients) = Gradients::new(jacobian, &rows)? else {
            continue;
        };
        let weights = gradients.null_vector(0)?;
        let with_weight = |weights: &[f64], least: f64| -> Vec<usize> {
            (0..rows.len())
                .filter(|&at| weights[at].abs() > least)
                .collect()
        };
        let kept = with_weight(&weights, NO_WEIGHT);
        let groups = connected(
            jacobian,
            variables,
            kept.iter().map(|&at| rows[at]).collect(),
        )?;
        if groups.len() != 1 || kept.len() < rows.len() {
            pending.extend(groups);
            continue;
        }
        let count = MOST_NULL_VECTORS.min(rows.len());
        let mut vectors = echelon_form(
            (0..count)
                .map(|seed| gradients.null_vector(seed))
                .collect::<Result<_>>()?,
        );
        if vectors.len() == MOST_NULL_VECTORS {
            vectors = vec![weights];
        }
        for vector in vectors {
            if gradients.cancel(&vector)? {
                let own = with_weight(&vector, NO_WEIGHT).into_iter();
                sets.push(
                    own.map(|at| (rows[at], vector[at] * gradients.row_scales[at]))
                        .collect(),
                );
                continue;
            }
            // Rows that nearly cancel may hide a few that really do, and those have the largest weights.
            let heavy = with_weight(&vector, largest(&vector) / 100.0);
            if heavy.len() <= rows.len() / 2 {
                pending.push(heavy.iter().map(|&at| rows[at]).collect());
            }
        }
    }
    Ok(sets)
}

/// The rows in groups that share no variable.
fn connected(jacobian: &Matrix, variables: usize, rows: Vec<usize>) -> Result<Vec<Vec<usize>>> {
    let mut first_rows = rustc_hash::FxHashMap::with_capacity_and_hasher(
        rows.len().min(variables),
        Default::default(),
    );
    let mut groups = Components::new(rows.len())?;
    for (at, &row) in rows.iter().enumerate() {
        for &variable in jacobian.pattern().row(row) {
            groups.join(at, *first_rows.entry(variable).or_insert(at));
        }
    }
    let groups = groups.split(0..rows.len())?.into_iter();
    Ok(groups
        .map(|group| group.iter().map(|&at| rows[at]).collect())
        .collect())
}

/// A set that is dependent only at this point, or has an inequality, which is active only here, gets the severity `if_local`, or no finding.
pub fn findings(
    problem: &mut Problem,
    slopes: &Slopes,
    place: &str,
    if_local: Option<Severity>,
    budget: &mut Budget,
) -> Result<Vec<Finding>> {
    const NEARBY: f64 = 1e-2;
    let variables = slopes.x.len();
    // That an inequality is active at a mere start says nothing.
    let counts = |row: usize| if_local.is_some() || is_fixed(&problem.model.constraint_bounds, row);
    let active = collected(
        (0..slopes.values.len()).filter(|&row| counts(row) && slopes.is_active(problem, row)),
    )?;
    let sets = dependent_sets(&slopes.jacobian, variables, active, budget)?;
    if sets.is_empty() {
        return Ok(Vec::new());
    }
    let rows_of = |set: &Set| set.iter().map(|row| row.0).collect::<Vec<_>>();
    let mut all: Vec<_> = sets.iter().flat_map(rows_of).collect();
    all.sort_unstable();
    all.dedup();
    let nearby = moved(&slopes.x, &problem.model.variable_bounds, |index| {
        NEARBY * scatter(index, 0)
    });
    let mut lasts = filled(false, slopes.values.len())?;
    let there = Slopes::at(problem, &nearby)?;
    all.retain(|&row| !there.values[row].is_nan());
    for set in dependent_sets(&there.jacobian, variables, all, budget)? {
        set.iter().for_each(|row| lasts[row.0] = true);
    }

    let mut found = Vec::new();
    for (is_lasting, severity) in [(true, Some(Severity::Warning)), (false, if_local)] {
        let Some(severity) = severity else { continue };
        let own: Vec<_> = sets
            .iter()
            .filter(|set| set.iter().all(|row| lasts[row.0]) == is_lasting)
            .collect();
        for (rows, count) in few(own.iter().map(|set| rows_of(set)).collect()) {
            let weights = own
                .iter()
                .find(|set| count == 1 && set.iter().map(|row| &row.0).eq(&rows));
            let reach = if is_lasting {
                format!("at {place} and around it")
            } else {
                format!("at {place}, but not around it")
            };
            let is_equation = |&row: &usize| is_fixed(&problem.model.constraint_bounds, row);
            let severity = if rows.iter().all(is_equation) {
                severity
            } else {
                if_local.unwrap_or(severity)
            };
            let draft = describe(problem, &rows, weights.copied(), &reach, severity)?;
            found.push(draft.advise(match is_lasting {
                true => "Their duals are not unique, and a solver may stall. Drop a row that follows from the others.",
                false => "Their duals may be huge or not unique there. Write the rows so that each keeps a slope of its own.",
            }));
        }
    }
    Ok(found)
}

fn describe(
    problem: &Problem,
    rows: &[usize],
    weights: Option<&Set>,
    reach: &str,
    severity: Severity,
) -> Result<Draft> {
    let words = Words(problem);
    let mut is_linear = true;
    for &row in rows {
        is_linear &= problem.row_class(Row::Constraint(row))? <= RowClass::Linear;
    }
    let reach = if is_linear { "at every point" } else { reach };
    let names = words.constraints(rows);
    let headline = match rows {
        [_] => format!("the gradient of {names} is 0 {reach}"),
        _ => format!("the gradients of {names} are dependent {reach}"),
    };
    let draft = Draft::new(FindingKind::Dependent, severity, headline)
        .about(rows, &[])
        .proved(is_linear);
    let draft = draft.lines(rows, "row", |&row| words.constraint(row));
    let Some([(first, of_first), others @ ..]) =
        weights.map(Vec::as_slice).filter(|set| set.len() > 1)
    else {
        return Ok(draft);
    };
    let term = |&(row, weight): &(usize, f64)| {
        format!(
            "{} times that of {}",
            number(-weight / of_first),
            words.row(Row::Constraint(row))
        )
    };
    let sum = if others.len() > 1 { "the sum of " } else { "" };
    let terms = super::words::listed(others, term);
    Ok(draft.sentence(&format!(
        "The gradient of {} is {sum}{terms}.",
        words.row(Row::Constraint(*first))
    )))
}
