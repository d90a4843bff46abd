//! Copying and scanning whole arrays, before and after a pass.
//!
//! In and out: slices, so these functions are safe. They give the same bits on every vector path and for any number of
//! threads. Short arrays get plain loops, as a call would cost more than the work.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

use fearless_simd::Level;

use super::Machine;
use super::path::dispatch;

/// Up to this length, a plain loop in the caller is done before a vector loop would have started.
const MAX_SHORT: usize = 24;
/// Below this length, wider vectors gain next to nothing, so a small model need not ask the processor what it has.
const MIN_FOR_BEST_PATH: usize = 2 * MAX_SHORT;
/// Arrays are compared so many numbers at a time: enough for a vector loop, and few enough to stop soon at a change.
const COMPARED_AT_ONCE: usize = 256;

impl Machine {
    #[inline(always)]
    pub fn all_finite(&self, values: &[f64]) -> bool {
        if values.len() <= MAX_SHORT {
            // The early exit keeps this from using vectors. Loading one would wait until the numbers that a tape has
            // just stored, one at a time, have reached the cache.
            values.iter().all(|value| value.is_finite())
        } else {
            self.all_finite_long(values)
        }
    }

    /// Copies an array to one of the same length, and returns whether that changed a bit.
    #[inline(always)]
    pub fn update(&self, from: &[f64], to: &mut [f64]) -> bool {
        if from.len() > MAX_SHORT {
            return self.update_long(from, to);
        }
        let mut differences = 0;
        for (&from, to) in from.iter().zip(to) {
            differences |= to.to_bits() ^ from.to_bits();
            *to = from;
        }
        differences != 0
    }

    /// `to = factor · from`, where `from` is at least as long.
    #[inline(always)]
    pub fn scale(&self, factor: f64, from: &[f64], to: &mut [f64]) {
        if to.len() <= MAX_SHORT {
            return scale_each(factor, from, to);
        }
        self.divide_mut(to, |range, to| {
            dispatch!(self.level_for(to), |_| scale_each(factor, &from[range], to));
        });
    }

    #[inline(always)]
    pub fn zero(&self, to: &mut [f64]) {
        if to.len() <= MAX_SHORT {
            // The compiler would turn a loop that it knows to store zeros into a call of `memset`.
            let zero = std::hint::black_box(0.0);
            scale_each(zero, &[0.0; MAX_SHORT], to);
        } else {
            self.divide_mut(to, |_, to| to.fill(0.0));
        }
    }

    fn level_for(&self, array: &[f64]) -> Level {
        if array.len() < MIN_FOR_BEST_PATH {
            Level::baseline()
        } else {
            self.level()
        }
    }

    #[inline(never)]
    fn all_finite_long(&self, values: &[f64]) -> bool {
        let is_finite = AtomicBool::new(true);
        self.team.divide_array(values.len(), |range| {
            let part = &values[range];
            if !dispatch!(self.level_for(values), |_| all_finite_by_bits(part)) {
                is_finite.store(false, Ordering::Relaxed);
            }
        });
        is_finite.into_inner()
    }

    #[inline(never)]
    fn update_long(&self, from: &[f64], to: &mut [f64]) -> bool {
        let has_changed = AtomicBool::new(false);
        self.divide_mut(to, |range, to| {
            let from = &from[range];
            if dispatch!(self.level_for(from), |_| any_bit_differs(from, to)) {
                to.copy_from_slice(from);
                has_changed.store(true, Ordering::Relaxed);
            }
        });
        has_changed.into_inner()
    }

    /// Calls `work` with each member's range of an array, and that part of it.
    #[inline(never)]
    fn divide_mut(&self, array: &mut [f64], work: impl Fn(Range<usize>, &mut [f64]) + Sync) {
        // Unlike a plain pointer, an atomic one may be shared between threads.
        let start = AtomicPtr::new(array.as_mut_ptr());
        self.team.divide_array(array.len(), |range| {
            let start = start.load(Ordering::Relaxed);
            // SAFETY: the array is borrowed exclusively, and the ranges are within it and do not overlap.
            let part =
                unsafe { std::slice::from_raw_parts_mut(start.add(range.start), range.len()) };
            work(range, part);
        });
    }
}

// The inner loops below have no branches, so the compiler vectorises them for the path that they are inlined into.

#[inline(always)]
fn scale_each(factor: f64, from: &[f64], to: &mut [f64]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = factor * from;
    }
}

/// Only infinities and NaNs have an exponent of all ones, and adding 1 to that carries into the sign bit.
#[inline(always)]
fn all_finite_by_bits(values: &[f64]) -> bool {
    const EXPONENT_BITS: u64 = f64::INFINITY.to_bits();
    const LOWEST_EXPONENT_BIT: u64 = f64::MIN_POSITIVE.to_bits();
    const SIGN_BIT: u64 = 1 << 63;
    let mut carries = 0;
    for value in values {
        carries |= (value.to_bits() & EXPONENT_BITS) + LOWEST_EXPONENT_BIT;
    }
    carries & SIGN_BIT == 0
}

#[inline(always)]
fn any_bit_differs(left: &[f64], right: &[f64]) -> bool {
    let left_chunks = left.chunks(COMPARED_AT_ONCE);
    let right_chunks = right.chunks(COMPARED_AT_ONCE);
    for (left, right) in left_chunks.zip(right_chunks) {
        let mut differences = 0;
        for (left, right) in left.iter().zip(right) {
            differences |= left.to_bits() ^ right.to_bits();
        }
        if differences != 0 {
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::super::team::MIN_SHARED_ARRAY;
    use super::super::testing::{assert_same, machines, numbers};
    use super::*;

    /// Calls `test` with each machine, and a length for each way of doing the work.
    fn for_each_case(test: impl Fn(&Machine, usize, &str)) {
        let lengths = [
            1,
            MAX_SHORT,
            MAX_SHORT + 1,
            MIN_FOR_BEST_PATH,
            COMPARED_AT_ONCE + 1,
            MIN_SHARED_ARRAY + 5,
        ];
        for (machine, description) in machines() {
            for len in lengths {
                test(&machine, len, &format!("{len} numbers, {description}"));
            }
        }
    }

    #[test]
    fn one_number_that_is_not_finite_is_found_anywhere() {
        for_each_case(|machine, len, what| {
            let finite = [f64::MAX, f64::MIN, -0.0, 5e-324];
            let mut values = numbers(len, |at| finite[at % finite.len()]);
            assert!(machine.all_finite(&values), "{what}");
            for at in [0, len / 2, len - 1] {
                for fault in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
                    values[at] = fault;
                    assert!(!machine.all_finite(&values), "{fault} at {at} of {what}");
                }
                values[at] = 1.0;
            }
        });
    }

    #[test]
    fn an_update_compares_bits_rather_than_values() {
        for_each_case(|machine, len, what| {
            for at in [0, len / 2, len - 1] {
                let mut from = vec![f64::NAN; len];
                from[at] = 0.0;
                let mut to = from.clone();
                assert!(!machine.update(&from, &mut to), "{what}");
                from[at] = -0.0;
                assert!(machine.update(&from, &mut to), "{at} of {what}");
                assert_eq!(to[at].to_bits(), from[at].to_bits(), "{at} of {what}");
            }
        });
    }

    #[test]
    fn scale_and_zero_set_every_place() {
        for_each_case(|machine, len, what| {
            let mut to = vec![f64::NAN; len];
            machine.scale(-3.0, &numbers(len, |at| at as f64), &mut to);
            assert_same(&to, &numbers(len, |at| -3.0 * at as f64), what);
            to.fill(f64::NAN);
            machine.zero(&mut to);
            assert!(to.iter().all(|value| value.to_bits() == 0), "{what}");
        });
    }
}
