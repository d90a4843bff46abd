//! Raw access to the arrays of a running pass.
//!
//! In: addresses. Out: pointers, and the vectors at them. The kernels use pointers rather than slices because a result
//! may take the place of an argument, and because several threads write to different parts of one array.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use crate::program::{Address, LANES, Space};

/// Where the arrays begin. [`Workspace`](super::Workspace) makes one for each run of a pass.
#[derive(Clone, Copy)]
pub struct Memory {
    /// The workspace and the output, indexed by [`Space`].
    pub spaces: [*mut f64; 2],
    pub registers: *mut f64,
}

// SAFETY: the threads that have one `Memory` run different shares of one step. No share reads or writes a place that
// another writes, and each thread takes its own registers through `with_registers`.
unsafe impl Sync for Memory {}

impl Memory {
    #[inline(always)]
    pub fn start_of(&self, space: Space) -> *mut f64 {
        self.spaces[space as usize]
    }

    /// What the [number](Address::number) of each of these addresses counts from, in wrapping arithmetic. They are all
    /// in one space.
    #[inline(always)]
    pub fn origin_of(&self, addresses: &[Address]) -> *mut f64 {
        let space = addresses[0].space();
        self.start_of(space).wrapping_sub(space.at(0).number())
    }

    /// # Safety
    ///
    /// The address is inside its array, or at its end.
    #[inline(always)]
    pub unsafe fn at(&self, address: Address) -> *mut f64 {
        self.start_of(address.space()).add(address.offset())
    }

    /// # Safety
    ///
    /// The offset is inside the workspace, or at its end.
    #[inline(always)]
    pub unsafe fn workspace(&self, offset: u32) -> *mut f64 {
        self.start_of(Space::Workspace).add(offset as usize)
    }

    /// The same memory, with the registers from place `first` on.
    ///
    /// # Safety
    ///
    /// `first` is inside the registers, or at their end.
    #[inline(always)]
    pub unsafe fn with_registers(&self, first: usize) -> Self {
        Self {
            spaces: self.spaces,
            registers: self.registers.add(first),
        }
    }
}

/// # Safety
///
/// [`LANES`] numbers are readable at `from`. They need only the alignment of one number.
#[inline(always)]
pub unsafe fn load<S: Simd>(simd: S, from: *const f64) -> f64x8<S> {
    f64x8::load_array_ref(simd, &*from.cast::<[f64; LANES]>())
}

/// # Safety
///
/// [`LANES`] numbers are writable at `to`. They need only the alignment of one number.
#[inline(always)]
pub unsafe fn store<S: Simd>(vector: f64x8<S>, to: *mut f64) {
    vector.store_array(&mut *to.cast::<[f64; LANES]>());
}

/// Fills the spare lanes after `len` numbers with the last of them, so that they take no slow path that it does not.
///
/// # Safety
///
/// `len` numbers, rounded up to whole vectors, are readable and writable at `lanes`.
#[inline(always)]
pub unsafe fn repeat_last(lanes: *mut f64, len: usize) {
    for lane in len..len.next_multiple_of(LANES) {
        *lanes.add(lane) = *lanes.add(len - 1);
    }
}

/// Asks the processor for the `len` places that follow a run of as many, which the next block is likely to use. Its own
/// prefetcher loses track of so many short streams.
#[inline(always)]
pub fn prefetch_after(start: *const f64, step: isize, len: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

        // A cache line holds a vector, and one request fetches all of it.
        let stride = step.unsigned_abs().max(1);
        let lanes_per_cache_line = (LANES / stride).max(1);
        for lane in (len..2 * len).step_by(lanes_per_cache_line) {
            let place = start.wrapping_offset(lane as isize * step);
            // SAFETY: a prefetch never faults, whatever its address.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(place.cast()) };
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (start, step, len);
}
