//! Iterative refinement: solves with the matrix itself, given a factorisation of one that is near it.
//!
//! Where plain steps gain little, each is first made orthogonal to the earlier ones, as in the method of generalised
//! conjugate residuals. That removes the few directions in which the factorisation is bad.

use super::matrix::{Matrix, Residual, larger};
use super::{Fault, filled};

const MOST_STEPS: usize = 12;

/// A plain step must shrink the error by this factor.
const GOOD_GAIN: f64 = 1e-2;

/// So many steps in a row that do not halve the least error end the refinement.
const MOST_STALLS: usize = 3;

/// An equation's terms count as at least this share of the solution's largest item, as some are all 0.
const LEAST_TERMS: f64 = 1e-4;

/// They count as at most this multiple of the right side's largest item. A singular matrix would otherwise pass, with a
/// solution so large that any residual is small beside it.
const MOST_TERMS: f64 = 1e8;

/// A step, and its weighted change of the residual, whose length is 1.
struct Direction {
    step: Vec<f64>,
    change: Vec<f64>,
}

pub struct Refiner {
    pub right_side: Vec<f64>,
    /// The best that the last refinement has found.
    pub solution: Vec<f64>,
    /// The error of the first step against the matrix that was factorised, which is due to rounding alone.
    pub rounding: f64,
    x: Vec<f64>,
    step: Vec<f64>,
    residuals: Vec<Residual>,
}

impl Refiner {
    pub fn new(size: usize) -> Result<Self, Fault> {
        Ok(Self {
            right_side: filled(0.0, size)?,
            solution: filled(0.0, size)?,
            rounding: 0.0,
            x: filled(0.0, size)?,
            step: filled(0.0, size)?,
            residuals: filled(Residual::default(), size)?,
        })
    }

    /// Refines until the error is at most `aim`, or stops falling, and returns it. The *error* is the largest residual
    /// of an equation beside its terms. `solve` is for the matrix with `shifts` added to its diagonal.
    pub fn refine(
        &mut self,
        matrix: &Matrix,
        shifts: &[f64],
        aim: f64,
        most_steps: usize,
        mut solve: impl FnMut(&mut [f64]),
    ) -> Result<f64, Fault> {
        self.x.copy_from_slice(&self.right_side);
        solve(&mut self.x);
        let mut least = self.find_residuals(matrix);
        self.solution.copy_from_slice(&self.x);
        let of_shifted = self.residuals.iter().zip(shifts.iter().zip(&self.x));
        let errors = of_shifted
            .map(|(residual, (shift, x))| (residual.value - shift * x).abs() / residual.size);
        self.rounding = if least.is_finite() {
            errors.fold(0.0, larger)
        } else {
            least
        };

        let mut directions = Vec::new();
        let mut weights = Vec::new();
        let mut stalls = 0;
        for _ in 1..most_steps.min(MOST_STEPS) {
            if least <= aim || !least.is_finite() || stalls == MOST_STALLS {
                break;
            }
            self.step
                .iter_mut()
                .zip(&self.residuals)
                .for_each(|(item, residual)| *item = residual.value);
            solve(&mut self.step);
            if weights.is_empty() {
                add_multiple(&mut self.x, 1.0, &self.step);
            } else {
                self.take_best_step(matrix, &weights, &mut directions)?;
            }
            let error = self.find_residuals(matrix);
            stalls = if error < least / 2.0 { 0 } else { stalls + 1 };
            if weights.is_empty() && error > aim && error > GOOD_GAIN * least {
                weights = filled(0.0, self.x.len())?;
                weights
                    .iter_mut()
                    .zip(&self.residuals)
                    .for_each(|(weight, residual)| *weight = 1.0 / residual.size);
            }
            if error < least {
                least = error;
                self.solution.copy_from_slice(&self.x);
            }
        }
        Ok(least)
    }

    /// Returns the error of `x`, which is infinite if that is not finite.
    fn find_residuals(&mut self, matrix: &Matrix) -> f64 {
        let mut largest_item = 0.0;
        let mut largest_value = 0.0;
        for ((x, value), scale) in self.x.iter().zip(&self.right_side).zip(matrix.scales) {
            largest_item = larger(largest_item, x.abs() * scale);
            largest_value = larger(largest_value, value.abs() / scale);
        }
        let least_terms = LEAST_TERMS * largest_item;
        let most_terms = MOST_TERMS * largest_value;
        for ((residual, &value), scale) in self
            .residuals
            .iter_mut()
            .zip(&self.right_side)
            .zip(matrix.scales)
        {
            let size = value.abs() + least_terms * scale;
            *residual = Residual { value, size };
        }
        matrix.subtract_product(&self.x, &mut self.residuals);
        let mut error = 0.0;
        let mut is_finite = true;
        for (residual, scale) in self.residuals.iter_mut().zip(matrix.scales) {
            is_finite &= residual.size < f64::INFINITY;
            residual.size = residual.size.min(most_terms * scale) + f64::MIN_POSITIVE;
            error = larger(error, residual.value.abs() / residual.size);
        }
        if is_finite { error } else { f64::INFINITY }
    }

    /// Takes as much of `step`, made orthogonal to the earlier ones, as makes the weighted residual least.
    fn take_best_step(
        &mut self,
        matrix: &Matrix,
        weights: &[f64],
        earlier: &mut Vec<Direction>,
    ) -> Result<(), Fault> {
        let mut direction = Direction {
            step: filled(0.0, weights.len())?,
            change: filled(0.0, weights.len())?,
        };
        let mut products = filled(Residual::default(), weights.len())?;
        matrix.subtract_product(&self.step, &mut products);
        direction.step.copy_from_slice(&self.step);
        for ((change, product), weight) in direction.change.iter_mut().zip(&products).zip(weights) {
            *change = -product.value * weight;
        }
        for other in &*earlier {
            let overlap = dot(&direction.change, &other.change);
            add_multiple(&mut direction.change, -overlap, &other.change);
            add_multiple(&mut direction.step, -overlap, &other.step);
        }
        let length = dot(&direction.change, &direction.change).sqrt();
        if !length.is_normal() {
            return Ok(());
        }
        direction
            .change
            .iter_mut()
            .chain(&mut direction.step)
            .for_each(|item| *item /= length);
        let weighted = self
            .residuals
            .iter()
            .zip(weights)
            .map(|(residual, weight)| residual.value * weight);
        let amount = weighted
            .zip(&direction.change)
            .map(|(residual, change)| residual * change)
            .sum();
        add_multiple(&mut self.x, amount, &direction.step);
        earlier.push(direction);
        Ok(())
    }
}

/// Estimates the largest share that the shifts with the sign of `direction` have in the shifted matrix K, along any
/// vector. With their magnitudes as S, that is the spectral radius of √S K⁻¹ √S. Below 1, K has the same inertia without
/// them. `solve` is for K, and `x` is room for a vector.
pub fn share_of_shifts(
    shifts: &[f64],
    direction: f64,
    x: &mut [f64],
    mut solve: impl FnMut(&mut [f64]),
) -> f64 {
    const POWER_STEPS: usize = 2;
    /// It gives the start items of both signs, whose sum is not near 0.
    const OFFSET: f64 = 0.3;
    let multiply = |x: &mut [f64], factor: f64| {
        for (item, shift) in x.iter_mut().zip(shifts) {
            *item *= factor * (direction * shift).max(0.0).sqrt();
        }
    };
    // The start is irregular, so that no symmetry of the model hides a vector from it.
    for (index, (item, shift)) in x.iter_mut().zip(shifts).enumerate() {
        let irregular = (index as f64 * std::f64::consts::SQRT_2).fract() - OFFSET;
        *item = if direction * shift > 0.0 {
            irregular
        } else {
            0.0
        };
    }
    let mut length = dot(x, x).sqrt();
    for _ in 0..POWER_STEPS {
        if length.is_normal() {
            multiply(x, 1.0 / length);
            solve(x);
            multiply(x, 1.0);
            length = dot(x, x).sqrt();
        }
    }
    if length.is_nan() {
        f64::INFINITY
    } else {
        length
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter()
        .zip(right)
        .map(|(left, right)| left * right)
        .sum()
}

fn add_multiple(sum: &mut [f64], factor: f64, items: &[f64]) {
    sum.iter_mut()
        .zip(items)
        .for_each(|(sum, item)| *sum += factor * item);
}
