//! Lends libmoi's checks the factorisation in a fixed order. Where the factor has dense blocks, it is many times as fast
//! as their own.

use std::panic::{self, AssertUnwindSafe};
use std::{ptr, slice};

use crate::kkt::{Fault, FixedOrder, Triangle};

/// What `moi_blocks_factorise` returns in place of a count.
const ZERO_PIVOT: isize = -1;
const FAILED: isize = -2;

pub struct Blocks {
    fixed_order: FixedOrder,
    triangle: Triangle,
}

/// A panic must not cross into libmoi, which has another copy of Rust's runtime.
fn attempt<T>(work: impl FnOnce() -> Result<T, Fault>) -> Option<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).ok()?.ok()
}

/// Takes one triangle by columns, with the whole diagonal and no repeats, in the order of elimination. Each of `rows` is
/// replaced by the place where its entry's value must be. Returns null if the factor is too large.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_blocks_create(
    size: usize,
    starts: *const usize,
    rows: *mut usize,
) -> *mut Blocks {
    let starts = slice::from_raw_parts(starts, size + 1);
    let rows = slice::from_raw_parts_mut(rows, starts[size]);
    let entries = (0..size).flat_map(|column| {
        let of_column = rows[starts[column]..starts[column + 1]].iter();
        of_column.map(move |&row| (row as u32, column as u32))
    });
    let Some((fixed_order, triangle, slots)) = attempt(|| FixedOrder::new(size, entries)) else {
        return ptr::null_mut();
    };
    for (row, slot) in rows.iter_mut().zip(slots) {
        *row = slot as usize;
    }
    Box::into_raw(Box::new(Blocks {
        fixed_order,
        triangle,
    }))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_blocks_free(blocks: *mut Blocks) {
    drop(Box::from_raw(blocks));
}

/// Takes a value for each entry, and returns the number of negative pivots.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_blocks_factorise(blocks: &mut Blocks, values: *const f64) -> isize {
    let values = slice::from_raw_parts(values, blocks.triangle.rows.len());
    match attempt(|| blocks.fixed_order.factorise(&blocks.triangle, values)) {
        Some(Some(count)) => count as isize,
        Some(None) => ZERO_PIVOT,
        None => FAILED,
    }
}

/// Solves in place. The last factorisation must have returned a count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn moi_blocks_solve(blocks: &mut Blocks, right_side: *mut f64) {
    let right_side = slice::from_raw_parts_mut(right_side, blocks.triangle.size());
    let solved = attempt(|| {
        blocks.fixed_order.solve(right_side);
        Ok(())
    });
    if solved.is_none() {
        right_side.fill(f64::NAN);
    }
}
