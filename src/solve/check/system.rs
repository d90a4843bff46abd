//! Solves with a KKT matrix to full accuracy, or finds that it is singular.

use moi_model::Result;
use moi_model::memory::{collected, filled, reserve};

use super::factor::Factor;
use super::first_order::worst;
use crate::solve::start::scatter;

/// The factorisation needs a shift of the diagonal, whose error refinement removes. The largest that works is taken.
const SHIFTS: [f64; 4] = [1e-8, 1e-10, 1e-12, 1e-14];
const MOST_REFINEMENTS: usize = 30;

/// Refinement ends at this relative change.
const SETTLED: f64 = 1e-13;

/// It has failed if it stops above the first of these. The second is for an ill-conditioned matrix, for which no shift
/// reaches the first.
const ACCEPTED: [f64; 2] = [1e-7, 1e-4];

const SCALING_SWEEPS: usize = 4;

/// Two solutions are alike if no item differs by this share of its size. The size of an item counts as at least 1, and
/// at least a small share of the largest, as it may come from a cancellation.
const ALIKE: f64 = 0.1;
const SMALL_SHARE: f64 = 1e-3;

/// The row, column and value of each entry of a lower triangle.
pub type Entries = Vec<(u32, u32, f64)>;

/// A matrix is singular, and this row is among the dependent ones.
pub struct Singular(pub usize);

pub type Solved<T> = Result<std::result::Result<T, Singular>>;

/// The rows of the matrix are the variables, and then the constraints.
pub struct KktSystem {
    /// Each is multiplied by the scales of its row and its column.
    entries: Entries,
    /// 0 for a row that takes no part.
    scales: Vec<f64>,
    factor: Factor,
    accepted: f64,
    /// Whether there are as many positive eigenvalues as variables, as at a strict minimum.
    pub is_minimum: bool,
}

impl KktSystem {
    /// A row that takes no part must have no entries. Its item of every solution is 0.
    pub fn new(mut entries: Entries, variables: usize, takes_part: &[bool]) -> Solved<Self> {
        let size = takes_part.len();
        let mut scales = collected(takes_part.iter().map(|&takes_part| f64::from(takes_part)))?;
        equilibrate(&mut entries, &mut scales)?;
        let on_diagonal = |index: usize, magnitude: f64| {
            let value = if index < variables {
                magnitude
            } else {
                -magnitude
            };
            (index as u32, index as u32, value)
        };
        reserve(&mut entries, size)?;
        let apart = (0..size).filter(|&index| !takes_part[index]);
        entries.extend(apart.map(|index| on_diagonal(index, 1.0)));

        // A right side that looks random has no solution if the matrix is singular.
        let trial = collected((0..size).map(|index| scatter(index, 0)))?;
        let mut first_failure = None;
        let ways = SHIFTS.map(|shift| (shift, ACCEPTED[0])).into_iter();
        let last_ways = SHIFTS[2..].iter().rev().map(|&shift| (shift, ACCEPTED[1]));
        for (shift, accepted) in ways.chain(last_ways) {
            let shifts = (0..size).map(|index| on_diagonal(index, shift));
            let mut factor = Factor::new(size, entries.iter().copied().chain(shifts))?;
            let Some(positive) = factor.factorise(0, 0.0)? else {
                continue;
            };
            match refine(&entries, &factor, &trial, accepted)? {
                Ok(_) => {
                    return Ok(Ok(Self {
                        entries,
                        scales,
                        factor,
                        accepted,
                        is_minimum: positive == variables,
                    }));
                }
                Err(singular) => first_failure = first_failure.or(Some(singular)),
            }
        }
        Ok(Err(first_failure.unwrap_or(Singular(0))))
    }

    pub fn solve(&self, right_side: &[f64]) -> Solved<Vec<f64>> {
        // Adding 0 turns -0 into 0.
        let scaled = |items: &[f64]| {
            collected(
                items
                    .iter()
                    .zip(&self.scales)
                    .map(|(item, scale)| item * scale + 0.0),
            )
        };
        match refine(
            &self.entries,
            &self.factor,
            &scaled(right_side)?,
            self.accepted,
        )? {
            Ok(solution) => scaled(&solution).map(Ok),
            singular => Ok(singular),
        }
    }

    /// Fails if the other system, whose matrix is close to this one, has quite another solution.
    pub fn check_alike(&self, other: &Self) -> Solved<()> {
        let unscaled = |item: f64, index: usize| match self.scales[index] {
            0.0 => 0.0,
            scale => item / scale,
        };
        let indices = 0..self.scales.len();
        let trial = collected(
            indices
                .clone()
                .map(|index| unscaled(scatter(index, 0), index)),
        )?;
        let (own, others) = match (self.solve(&trial)?, other.solve(&trial)?) {
            (Ok(own), Ok(others)) => (own, others),
            (Err(singular), _) | (_, Err(singular)) => return Ok(Err(singular)),
        };
        let size_of = |index: usize| unscaled(own[index], index).abs();
        let least_size = (SMALL_SHARE * indices.clone().map(size_of).fold(0.0, f64::max)).max(1.0);
        let difference = |&index: &usize| {
            unscaled(own[index] - others[index], index).abs() / size_of(index).max(least_size)
        };
        Ok(match worst(indices, difference) {
            Some((share, index)) if share > ALIKE => Err(Singular(index)),
            _ => Ok(()),
        })
    }
}

/// Scales each row and column towards a largest entry of 1, by Ruiz's method.
pub fn equilibrate(entries: &mut Entries, scales: &mut [f64]) -> Result<()> {
    for _ in 0..SCALING_SWEEPS {
        let mut factors = filled(0.0f64, scales.len())?;
        for &(row, column, entry) in &*entries {
            for index in [row as usize, column as usize] {
                factors[index] = factors[index].max(entry.abs());
            }
        }
        for (factor, scale) in factors.iter_mut().zip(&mut *scales) {
            *factor = if factor.is_normal() {
                1.0 / factor.sqrt()
            } else {
                1.0
            };
            *scale *= *factor;
        }
        for (row, column, entry) in &mut *entries {
            *entry *= factors[*row as usize] * factors[*column as usize];
        }
    }
    Ok(())
}

/// Iterative refinement. If it fails, it names the row in which the solution keeps changing most.
fn refine(
    entries: &Entries,
    factor: &Factor,
    right_side: &[f64],
    accepted: f64,
) -> Solved<Vec<f64>> {
    let largest =
        |items: &[f64]| worst(0..items.len(), |&index| items[index].abs()).unwrap_or((0.0, 0));
    let mut solution = filled(0.0, right_side.len())?;
    let mut step = filled(0.0, right_side.len())?;
    let mut last_change = f64::INFINITY;
    for _ in 0..MOST_REFINEMENTS {
        step.copy_from_slice(right_side);
        for &(row, column, entry) in entries {
            step[row as usize] -= entry * solution[column as usize];
            if row != column {
                step[column as usize] -= entry * solution[row as usize];
            }
        }
        factor.solve(&mut step)?;
        for (item, step) in solution.iter_mut().zip(&step) {
            *item += step;
        }
        if let Some(index) = solution.iter().position(|item| !item.is_finite()) {
            return Ok(Err(Singular(index)));
        }
        let change = largest(&step).0 / largest(&solution).0.max(f64::MIN_POSITIVE);
        let has_stalled = change > last_change / 2.0;
        last_change = change;
        if change <= SETTLED || change <= accepted && has_stalled {
            break;
        }
    }
    Ok(if last_change <= accepted {
        Ok(solution)
    } else {
        Err(Singular(largest(&step).1))
    })
}
