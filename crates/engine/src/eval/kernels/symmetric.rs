//! The product of a symmetric matrix and a vector.
//!
//! In: a [`SlicedPattern`], a value for each of its sources, and a vector. Out: the product, with the same bits on
//! every vector path. It works on slices, with bounds checks, and on one thread.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use moi_model::sparse::{SLICE, SlicedPattern, Strip};

use super::Machine;
use super::path::dispatch;

/// A tail keeps so many partial sums, so that an addition need not wait for the one before it.
const PARTIAL_SUMS: usize = 4;

impl Machine {
    pub fn multiply_symmetric(
        &self,
        pattern: &SlicedPattern,
        values: &[f64],
        vector: &[f64],
        product: &mut [f64],
    ) {
        let (of_strips, mut of_tails) = values.split_at(SLICE * pattern.strips.len());
        dispatch!(self.level(), |simd| multiply_strips(
            simd,
            pattern,
            of_strips.as_chunks().0,
            vector,
            product
        ));
        let mut columns = pattern.tail_columns.as_slice();
        for &(row, len) in &pattern.tails {
            let (own_values, own_columns);
            (own_values, of_tails) = of_tails.split_at(len as usize);
            (own_columns, columns) = columns.split_at(len as usize);
            product[row as usize] += dot(own_values, own_columns, vector);
        }
    }
}

#[inline(always)]
fn multiply_strips<S: Simd>(
    simd: S,
    pattern: &SlicedPattern,
    values: &[[f64; SLICE]],
    vector: &[f64],
    product: &mut [f64],
) {
    let mut start = 0;
    for (&width, rows) in pattern.widths.iter().zip(product.chunks_mut(SLICE)) {
        let strips = &pattern.strips[start..][..width as usize];
        let values = &values[start..][..strips.len()];
        start += strips.len();
        let mut sums = f64x8::splat(simd, 0.0);
        let mut at = 0;
        // Neighbours tend to be of one kind. With a loop for each kind, the speed depends less on where the code lies.
        while at < strips.len() {
            while let Some(&Strip::Same(column)) = strips.get(at) {
                let factors = f64x8::splat(simd, vector[column as usize]);
                sums += f64x8::load_array_ref(simd, &values[at]) * factors;
                at += 1;
            }
            while let Some(&Strip::Consecutive(first)) = strips.get(at) {
                let factors = f64x8::from_slice(simd, &vector[first as usize..][..SLICE]);
                sums += f64x8::load_array_ref(simd, &values[at]) * factors;
                at += 1;
            }
            while let Some(&Strip::Listed(number)) = strips.get(at) {
                let columns = &pattern.lists[number as usize];
                let factors = f64x8::from_fn(
                    simd,
                    #[inline(always)]
                    |lane| vector[columns[lane] as usize],
                );
                sums += f64x8::load_array_ref(simd, &values[at]) * factors;
                at += 1;
            }
        }
        match rows.first_chunk_mut() {
            Some(rows) => sums.store_array(rows),
            None => rows
                .iter_mut()
                .zip(sums.to_array())
                .for_each(|(row, sum)| *row = sum),
        }
    }
}

fn dot(values: &[f64], columns: &[u32], vector: &[f64]) -> f64 {
    let (value_chunks, last_values) = values.as_chunks::<PARTIAL_SUMS>();
    let (column_chunks, last_columns) = columns.as_chunks::<PARTIAL_SUMS>();
    let mut sums = [0.0; PARTIAL_SUMS];
    for (values, columns) in value_chunks.iter().zip(column_chunks) {
        for lane in 0..PARTIAL_SUMS {
            sums[lane] += values[lane] * vector[columns[lane] as usize];
        }
    }
    for (value, &column) in last_values.iter().zip(last_columns) {
        sums[0] += value * vector[column as usize];
    }
    let [a, b, c, d] = sums;
    (a + b) + (c + d)
}

#[cfg(test)]
mod tests {
    use moi_model::sparse::Pattern;

    use super::super::testing::machines;
    use super::*;

    /// Small whole numbers are exact in any order of summation.
    #[test]
    fn products_follow_the_definition_for_any_size_and_density() {
        let mut random = fastrand::Rng::with_seed(3);
        for size in 0..40_u32 {
            let (band, density) = (random.u32(0..4), random.f64().powi(3));
            let mut lower = Pattern::empty(0);
            for row in 0..size {
                let columns: Vec<u32> = (0..=row)
                    .filter(|column| row - column < band || random.f64() < density)
                    .collect();
                lower.push_row(&columns).unwrap();
            }
            let mut numbers =
                |len: usize| -> Vec<f64> { (0..len).map(|_| random.i8(..).into()).collect() };
            let (entries, vector) = (numbers(lower.len()), numbers(size as usize));
            let mut expected = vec![0.0; size as usize];
            for ((row, column), entry) in lower.iter().zip(&entries) {
                expected[row as usize] += entry * vector[column as usize];
                expected[column as usize] +=
                    f64::from(row != column) * entry * vector[row as usize];
            }
            let pattern = SlicedPattern::new(&lower).unwrap();
            let sources = pattern.sources.iter();
            let values: Vec<f64> = sources
                .map(|&source| entries.get(source as usize).copied().unwrap_or(0.0))
                .collect();
            for (machine, name) in machines() {
                let mut product = vec![f64::NAN; size as usize];
                machine.multiply_symmetric(&pattern, &values, &vector, &mut product);
                assert_eq!(product, expected, "size {size} on {name}");
            }
        }
    }
}
