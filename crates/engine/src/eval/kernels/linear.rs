//! Products with the long rows of a constant matrix, and the loops that they share with the other kernels.
//!
//! In: the rows, and some of their shares. Out: the products, added to what their places held.
//!
//! These loops have no spare lanes: what is left after the last whole vector is done a number at a time. The order of
//! each sum depends only on its length.
//!
//! Neighbouring rows with the same consecutive stretch, as in a dense matrix, are taken several at once. Each sum keeps
//! its order, so it does not matter where a share ends. No row of a step reads what another writes.

use std::ops::Range;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::gather_scatter::scatter_listed;
use super::memory::{Memory, load, store};
use crate::program::{Address, LANES, LongRows, Stretch, share_of, to_whole_vector};

/// A scalar dot product keeps so many partial sums, so that an addition need not wait for the one before it.
const PARTIAL_SUMS: usize = 4;
/// So many rows share each load of their stretch. Their sums take half of the 16 registers of AVX2.
const ROWS_AT_ONCE: usize = 4;

/// Adds each row's product with its stretch to its single number.
///
/// # Safety
///
/// The rows fit the memory as a `Step::Multiply`, and no other thread runs these shares.
#[inline(always)]
pub unsafe fn multiply<S: Simd>(simd: S, long: &LongRows, shares: Range<usize>, memory: &Memory) {
    let (mut rows, mut later_values) = of_shares(long, shares);
    while let Some(&(to, stretch)) = rows.first() {
        let len = stretch.len as usize;
        let from = memory.at(stretch.start);
        if let Some(singles) = alike_rows(rows) {
            let products = dots::<S, ROWS_AT_ONCE>(simd, later_values.as_ptr(), from, len);
            for (to, product) in singles.into_iter().zip(products) {
                *memory.at(to) += product;
            }
            rows = &rows[ROWS_AT_ONCE..];
            later_values = &later_values[ROWS_AT_ONCE * stretch.room()..];
            continue;
        }
        let values = &later_values[..len];
        later_values = &later_values[stretch.room()..];
        rows = &rows[1..];
        *memory.at(to) += match stretch.offsets(&long.offsets) {
            None => dot(simd, values, from),
            Some(offsets) => dot_listed(values, from, offsets),
        };
    }
}

/// Adds each row, times its single number, to its stretch.
///
/// # Safety
///
/// The rows fit the memory as a `Step::MultiplyTransposed`, and no other thread runs these shares.
#[inline(always)]
pub unsafe fn multiply_transposed<S: Simd>(
    simd: S,
    long: &LongRows,
    shares: Range<usize>,
    memory: &Memory,
) {
    let (mut rows, mut later_values) = of_shares(long, shares);
    while let Some(&(from, stretch)) = rows.first() {
        let len = stretch.len as usize;
        let to = memory.at(stretch.start);
        if let Some(singles) = alike_rows(rows) {
            let factors = singles.map(|from| *memory.at(from));
            add_scaled_rows(simd, later_values.as_ptr(), factors, to, len);
            rows = &rows[ROWS_AT_ONCE..];
            later_values = &later_values[ROWS_AT_ONCE * stretch.room()..];
            continue;
        }
        let values = &later_values[..len];
        later_values = &later_values[stretch.room()..];
        rows = &rows[1..];
        let factor = *memory.at(from);
        match stretch.offsets(&long.offsets) {
            None => add_scaled(simd, values.as_ptr(), factor, to, values.len()),
            Some(offsets) => scatter_listed(values.as_ptr(), factor, to, offsets),
        }
    }
}

/// The single numbers of the first [`ROWS_AT_ONCE`] rows, if those have the same consecutive stretch.
#[inline(always)]
fn alike_rows(rows: &[(Address, Stretch)]) -> Option<[Address; ROWS_AT_ONCE]> {
    let rows = rows.first_chunk::<ROWS_AT_ONCE>()?;
    let (_, first) = rows[0];
    let are_alike = first.listed.is_none() && rows[1..].iter().all(|&(_, other)| other == first);
    are_alike.then(|| rows.map(|(single, _)| single))
}

/// The rows of these shares, and the values from those of their first row on.
#[inline(always)]
fn of_shares(long: &LongRows, shares: Range<usize>) -> (&[(Address, Stretch)], &[f64]) {
    // A small step cannot afford the divisions.
    if shares.len() == long.shares {
        return (&long.rows, &long.values);
    }
    let first_row = |share| share_of(long.rows.len(), share, long.shares).start;
    let first = first_row(shares.start);
    let end = first_row(shares.end);
    let earlier_rows = long.rows[..first].iter();
    let earlier_values: usize = earlier_rows.map(|(_, stretch)| stretch.room()).sum();
    (&long.rows[first..end], &long.values[earlier_values..])
}

/// # Safety
///
/// As many numbers as there are values are readable at `from`.
#[inline(always)]
pub unsafe fn dot<S: Simd>(simd: S, values: &[f64], from: *const f64) -> f64 {
    let [product] = dots(simd, values.as_ptr(), from, values.len());
    product
}

/// The products of one vector with rows that lie one after another.
///
/// # Safety
///
/// Each row has `len` readable numbers, and room for whole vectors before the next. `len` are readable at `from`.
#[inline(always)]
unsafe fn dots<S: Simd, const ROWS: usize>(
    simd: S,
    values: *const f64,
    from: *const f64,
    len: usize,
) -> [f64; ROWS] {
    let room = len.next_multiple_of(LANES);
    let mut totals = [f64x8::splat(simd, 0.0); ROWS];
    for vector in 0..len / LANES {
        let first = vector * LANES;
        let shared = load(simd, from.add(first));
        for (row, total) in totals.iter_mut().enumerate() {
            *total += load(simd, values.add(row * room + first)) * shared;
        }
    }
    let mut products = [0.0; ROWS];
    for lane in len - len % LANES..len {
        for (row, product) in products.iter_mut().enumerate() {
            *product += *values.add(row * room + lane) * *from.add(lane);
        }
    }
    for (product, total) in products.iter_mut().zip(totals) {
        *product += total.reduce_sum();
    }
    products
}

/// # Safety
///
/// `from + offset` is readable for each offset.
#[inline(never)]
pub unsafe fn dot_listed(values: &[f64], from: *const f64, offsets: &[u32]) -> f64 {
    let product = |value: f64, offset: u32| value * *from.add(offset as usize);
    let (value_chunks, value_tail) = values.as_chunks::<PARTIAL_SUMS>();
    let (offset_chunks, offset_tail) = offsets.as_chunks::<PARTIAL_SUMS>();
    let mut totals = [0.0; PARTIAL_SUMS];
    for (values, offsets) in value_chunks.iter().zip(offset_chunks) {
        for lane in 0..PARTIAL_SUMS {
            totals[lane] += product(values[lane], offsets[lane]);
        }
    }
    let tail = value_tail.iter().zip(offset_tail);
    let tail_total: f64 = tail.map(|(&value, &offset)| product(value, offset)).sum();
    let [a, b, c, d] = totals;
    (a + b) + (c + d) + tail_total
}

/// # Safety
///
/// `len` numbers are readable at `from`.
#[inline(always)]
pub unsafe fn sum<S: Simd>(simd: S, from: *const f64, len: usize) -> f64 {
    // With two totals, an addition need not wait for the one before it.
    let [mut totals, mut others] = [f64x8::splat(simd, 0.0); 2];
    let pairs = len / (2 * LANES);
    for pair in 0..pairs {
        totals += load(simd, from.add(2 * pair * LANES));
        others += load(simd, from.add((2 * pair + 1) * LANES));
    }
    if len % (2 * LANES) >= LANES {
        totals += load(simd, from.add(2 * pairs * LANES));
    }
    totals += others;
    let mut tail_total = 0.0;
    for lane in len - len % LANES..len {
        tail_total += *from.add(lane);
    }
    tail_total + totals.reduce_sum()
}

/// `to += factor · from`, rounded twice, as the scalar loops round it.
///
/// # Safety
///
/// `len` numbers are readable at `from`, and as many are readable and writable at `to`.
#[inline(always)]
pub unsafe fn add_scaled<S: Simd>(
    simd: S,
    from: *const f64,
    factor: f64,
    to: *mut f64,
    len: usize,
) {
    /// Fewer places do not repay a partial vector at their start.
    const MIN_ALIGNED: usize = 8 * LANES;
    let first = if len >= MIN_ALIGNED {
        to_whole_vector(to)
    } else {
        0
    };
    if first > 0 {
        add_partial(from, factor, to, first);
    }
    let whole = (len - first) / LANES * LANES;
    add_scaled_rows(simd, from.add(first), [factor], to.add(first), whole);
    let done = first + whole;
    if done < len {
        add_partial(from.add(done), factor, to.add(done), len - done);
    }
}

/// As [`add_scaled`] to places that hold zero, which it need not read.
///
/// # Safety
///
/// `len` numbers are readable at `from`, and as many others are writable at `to`.
#[inline(always)]
pub unsafe fn store_scaled<S: Simd>(
    simd: S,
    from: *const f64,
    factor: f64,
    to: *mut f64,
    len: usize,
) {
    // Adding zero turns −0 into 0, so that the bits do not depend on whether a place is stored or added to.
    let Some(last) = len.checked_sub(LANES) else {
        return (0..len).for_each(|at| *to.add(at) = factor * *from.add(at) + 0.0);
    };
    // The first and the last vector overlap the others, which each fill one line of the cache.
    for at in [0, last] {
        store(load(simd, from.add(at)) * factor + 0.0, to.add(at));
    }
    for at in (to_whole_vector(to)..last).step_by(LANES) {
        store(load(simd, from.add(at)) * factor + 0.0, to.add(at));
    }
}

/// As [`add_scaled`], for less than a vector. Steps of 4, 2 and 1 beat a loop whose length changes with each line.
///
/// # Safety
///
/// `len` is less than [`LANES`]. So many numbers are readable at `from`, and readable and writable at `to`.
#[inline(always)]
pub unsafe fn add_partial(from: *const f64, factor: f64, to: *mut f64, len: usize) {
    const { assert!(LANES == 8) };
    macro_rules! add_if_left {
        ($count:literal) => {
            if len & $count != 0 {
                let done = len - len % (2 * $count);
                let values = *from.add(done).cast::<[f64; $count]>();
                let totals = &mut *to.add(done).cast::<[f64; $count]>();
                for lane in 0..$count {
                    totals[lane] += factor * values[lane];
                }
            }
        };
    }
    add_if_left!(4);
    add_if_left!(2);
    add_if_left!(1);
}

/// As [`add_scaled`] for each row in turn, with one load and one store of each result. The rows lie one after another.
///
/// # Safety
///
/// The rows at `from` are as for [`dots`], and `len` numbers are readable and writable at `to`.
#[inline(always)]
unsafe fn add_scaled_rows<S: Simd, const ROWS: usize>(
    simd: S,
    from: *const f64,
    factors: [f64; ROWS],
    to: *mut f64,
    len: usize,
) {
    let room = len.next_multiple_of(LANES);
    for vector in 0..len / LANES {
        let first = vector * LANES;
        let mut total = load(simd, to.add(first));
        for (row, &factor) in factors.iter().enumerate() {
            total += load(simd, from.add(row * room + first)) * factor;
        }
        store(total, to.add(first));
    }
    for before_last in 0..len % LANES {
        let lane = len - 1 - before_last;
        let mut total = *to.add(lane);
        for (row, &factor) in factors.iter().enumerate() {
            total += factor * *from.add(row * room + lane);
        }
        *to.add(lane) = total;
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{assert_output, assert_same, numbers, run_everywhere};
    use super::*;
    use crate::program::Step;
    use crate::testing::steps::{consecutive, listed, out, work};

    /// Shorter than a vector, whole vectors, and vectors with a tail.
    const LENGTHS: [u32; 7] = [1, 3, 8, 13, 16, 23, 4];
    /// Row `i` has its stretch from place `i · SPAN` on.
    const SPAN: usize = 50;
    const PLACES: usize = LENGTHS.len() * SPAN;

    /// The step's rows, and the row, column and value of each entry. A listed row has every second place.
    fn matrix(
        single: fn(usize) -> Address,
        vector: fn(usize) -> Address,
        is_listed: fn(usize) -> bool,
        shares: usize,
    ) -> (LongRows, Vec<(usize, usize, f64)>) {
        let mut long = LongRows {
            shares,
            ..LongRows::default()
        };
        let (mut entries, mut values) = (Vec::new(), Vec::new());
        for (row, len) in LENGTHS.into_iter().enumerate() {
            let start = vector(row * SPAN);
            let stride = if is_listed(row) { 2 } else { 1 };
            let offsets = (0..len).map(|at| stride * at);
            let stretch = if is_listed(row) {
                listed(start, offsets.clone(), &mut long.offsets)
            } else {
                consecutive(start, len)
            };
            long.rows.push((single(row), stretch));
            for offset in offsets {
                let value = entries.len() as f64 - 20.0;
                values.push(value);
                entries.push((row, row * SPAN + offset as usize, value));
            }
            values = with_room(values);
        }
        long.values = values.into();
        (long, entries)
    }

    fn for_each_layout(test: impl Fn(fn(usize) -> bool, usize)) {
        for shares in [1, 2, 4] {
            test(|row| row % 2 == 0, shares);
            test(|row| row % 2 == 1, shares);
        }
    }

    /// No kernel may use what follows a row.
    fn with_room(mut values: Vec<f64>) -> Vec<f64> {
        values.resize(values.len().next_multiple_of(LANES), f64::NAN);
        values
    }

    /// Rows that have one stretch, but for one that begins later, one that is shorter and a few that are listed.
    fn dense_matrix(single: fn(usize) -> Address, vector: fn(usize) -> Address) -> LongRows {
        let mut long = LongRows {
            shares: 1,
            ..LongRows::default()
        };
        let every_second = listed(vector(0), (0..21).map(|at| 2 * at), &mut long.offsets);
        let mut values = Vec::new();
        for row in 0..26 {
            let stretch = match row {
                9 => consecutive(vector(1), 21),
                16 => consecutive(vector(0), 20),
                21.. => every_second,
                _ => consecutive(vector(0), 21),
            };
            long.rows.push((single(row), stretch));
            let value = |at| f64::from(row as u32 * 21 + at).sin();
            values.extend(with_room((0..stretch.len).map(value).collect()));
        }
        long.values = values.into();
        long
    }

    /// A step of one row cannot take several at once.
    fn assert_same_as_row_by_row(long: LongRows, step: fn(LongRows) -> Step) {
        let alone = |(single, stretch, values): (Address, Stretch, &[f64])| {
            step(LongRows {
                rows: vec![(single, stretch)],
                offsets: long.offsets.clone(),
                values: with_room(values.to_vec()).into(),
                shares: 1,
            })
        };
        let workspace = numbers(SPAN, |at| (at as f64).cos());
        let run = |steps| run_everywhere(steps, &workspace, &[0.1; SPAN]);
        let row_by_row = run(long.each().map(alone).collect());
        for (got, expected) in run(vec![step(long)]).iter().zip(row_by_row) {
            assert_same(&got.output, &expected.output, &got.machine);
        }
    }

    #[test]
    fn rows_that_are_taken_at_once_keep_their_bits() {
        assert_same_as_row_by_row(dense_matrix(out, work), Step::Multiply);
        assert_same_as_row_by_row(dense_matrix(work, out), Step::MultiplyTransposed);
    }

    #[test]
    fn multiply_adds_the_product_of_each_row() {
        for_each_layout(|is_listed, shares| {
            let (long, entries) = matrix(out, work, is_listed, shares);
            let x = numbers(PLACES, |at| (at + 1) as f64);
            let before = vec![7.0; LENGTHS.len()];
            let mut after = before.clone();
            for (row, column, value) in entries {
                after[row] += value * x[column];
            }
            assert_output(vec![Step::Multiply(long)], &x, &before, &after);
        });
    }

    #[test]
    fn multiply_transposed_adds_a_multiple_of_each_row() {
        for_each_layout(|is_listed, shares| {
            let (long, entries) = matrix(work, out, is_listed, shares);
            let y = numbers(LENGTHS.len(), |row| (row + 2) as f64);
            let before = vec![7.0; PLACES];
            let mut after = before.clone();
            for (row, column, value) in entries {
                after[column] += value * y[row];
            }
            assert_output(vec![Step::MultiplyTransposed(long)], &y, &before, &after);
        });
    }
}
