//! Equally likely points that stand for independent standard normal variables, and the factor that correlates them.
//!
//! One variable is cut into slices of equal probability, and each slice gets a point at its mean. Gauss's rule would
//! be better for a smooth function, but the optimum of a later stage has kinks, and lies at a quantile. Several
//! variables take the same points in shuffled orders, which makes a Latin hypercube. The sample is then transformed so
//! that its means and covariances are exact.

use std::f64::consts::TAU;

use moi_model::op::Op;
use moi_model::{Result, error};

/// A variable follows from the earlier ones if they leave it no more than this share of its variance.
const DEPENDENT_SHARE: f64 = 1e-10;

/// A few points may be shuffled into columns that are dependent. They are then shuffled again.
const MAX_SHUFFLES: usize = 100;

/// The lower triangle L of L·Lᵀ, by rows, in place of that of a symmetric matrix. A variable that follows from the
/// earlier ones gets a column of zeros. The error is the row at which the matrix proves not to be semidefinite.
pub fn cholesky(rows: &mut [Vec<f64>]) -> std::result::Result<(), usize> {
    let variances: Vec<f64> = rows.iter().map(|row| row[row.len() - 1]).collect();
    for index in 0..rows.len() {
        let (earlier, later) = rows.split_at_mut(index);
        let row = &mut later[0];
        // The zeros at the start of a row stay, so independent variables cost next to nothing.
        let first = row.iter().position(|&entry| entry != 0.0).unwrap_or(index);
        for (column, other) in earlier.iter().enumerate().skip(first) {
            let rest = row[column] - dot(&row[first..column], &other[first..]);
            let tolerance = (DEPENDENT_SHARE * variances[index]).sqrt() * variances[column].sqrt();
            if other[column] > 0.0 {
                row[column] = rest / other[column];
            } else if rest.abs() <= tolerance {
                row[column] = 0.0;
            } else {
                return Err(index);
            }
        }
        let rest = row[index] - dot(&row[..index], row);
        if rest.abs() <= DEPENDENT_SHARE * variances[index] {
            row[index] = 0.0;
        } else if rest > 0.0 {
            row[index] = rest.sqrt();
        } else {
            return Err(index);
        }
    }
    Ok(())
}

/// Over the length of the shorter.
fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// A column of `points` numbers for each variable. There must be more points than variables. The first column rises.
pub fn sample(variables: usize, points: usize, random: &mut SplitMix) -> Result<Vec<Vec<f64>>> {
    let slices = slice_means(points);
    let mut columns: Vec<Vec<f64>> = Vec::with_capacity(variables);
    for variable in 0..variables {
        let mut tries = (0..MAX_SHUFFLES).map(|_| {
            let mut column = slices.clone();
            if variable > 0 {
                random.shuffle(&mut column);
            }
            standardised(column, &columns)
        });
        let column = tries.find_map(|column| column).ok_or_else(|| {
            error!(
                Argument,
                "{points} branches are too few for {variables} normal variables of one stage"
            )
        })?;
        columns.push(column);
    }
    Ok(columns)
}

fn slice_means(points: usize) -> Vec<f64> {
    let density_at_cut = |cut: usize| {
        // The nearer tail is the more accurate one, and makes the points symmetric to the bit.
        let tail = cut.min(points - cut) as f64 / points as f64;
        let quantile = Op::NormalQuantile.value(tail, 0.0);
        (-quantile * quantile / 2.0).exp() / TAU.sqrt()
    };
    let mean = |slice| (density_at_cut(slice) - density_at_cut(slice + 1)) * points as f64;
    (0..points).map(mean).collect()
}

/// Makes a column of mean 0 uncorrelated with the earlier ones, and of variance 1, unless too little is left of it.
fn standardised(mut column: Vec<f64>, earlier: &[Vec<f64>]) -> Option<Vec<f64>> {
    let points = column.len() as f64;
    for other in earlier {
        let covariance = dot(&column, other) / points;
        for (own, other) in column.iter_mut().zip(other) {
            *own -= covariance * other;
        }
    }
    let variance = dot(&column, &column) / points;
    let deviation = variance.sqrt();
    column.iter_mut().for_each(|value| *value /= deviation);
    (variance > DEPENDENT_SHARE).then_some(column)
}

/// The generator SplitMix64. It is written here so that a seed gives the same shuffles in every release.
pub struct SplitMix(pub u64);

impl SplitMix {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    fn shuffle(&mut self, items: &mut [f64]) {
        for last in (1..items.len()).rev() {
            let other = self.next() % (last as u64 + 1);
            items.swap(last, other as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_semidefinite_matrix_is_factored_and_an_indefinite_one_is_not() {
        let mut rows = [vec![4.0], vec![2.0, 1.0], vec![2.0, 1.0, 10.0]];
        assert_eq!(cholesky(&mut rows), Ok(()));
        assert_eq!(rows, [vec![2.0], vec![1.0, 0.0], vec![1.0, 0.0, 3.0]]);
        assert_eq!(cholesky(&mut [vec![1.0], vec![2.0, 1.0]]), Err(1));
        assert_eq!(cholesky(&mut [vec![0.0], vec![1.0, 1.0]]), Err(1));
    }

    #[test]
    fn two_slices_have_the_means_of_the_half_normal() {
        let mean = (4.0 / TAU).sqrt();
        let found = slice_means(2);
        assert!((found[0] + mean).abs() < 1e-15 && found[1] == -found[0]);
    }

    #[test]
    fn every_sample_has_the_first_two_moments() {
        for (variables, points) in [(1, 2), (2, 3), (3, 4), (5, 40)] {
            for seed in 0..20 {
                let columns = sample(variables, points, &mut SplitMix(seed)).unwrap();
                for (first, column) in columns.iter().enumerate() {
                    assert!(column.iter().sum::<f64>().abs() < 1e-10);
                    for (second, other) in columns.iter().enumerate() {
                        let covariance = dot(column, other) / points as f64;
                        assert!((covariance - f64::from(first == second)).abs() < 1e-10);
                    }
                }
            }
        }
    }
}
