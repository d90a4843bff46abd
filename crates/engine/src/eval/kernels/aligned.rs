//! The arrays that hold the workspace and the registers.
//!
//! In: the places that must exist. Out: slices of numbers. An array starts on a cache line, is a whole number of
//! vectors long, has a value in every place, and never shrinks.

use moi_model::Result;
use moi_model::memory::reserve;

use crate::program::{Address, LANES};

/// The value of a new place. Spare lanes compute with what they find, and 1 is in the domain of nearly every function,
/// so they take no slow path.
const FRESH: f64 = 1.0;

/// Numbers that start on a cache line, so that a vector at a multiple of [`LANES`] never straddles two.
#[derive(Default)]
pub struct Aligned(Vec<CacheLine>);

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([f64; LANES]);

const _: () = assert!(size_of::<CacheLine>() == LANES * size_of::<f64>());

impl Aligned {
    /// Makes sure that there are `len` places from `start` on. Those that exist keep their values.
    pub fn reserve(&mut self, start: Address, len: usize) -> Result<()> {
        let lines_needed = (start.offset() + len).div_ceil(LANES);
        let more = lines_needed.saturating_sub(self.0.len());
        reserve(&mut self.0, more)?;
        let lines = self.0.len() + more;
        self.0.resize(lines, CacheLine([FRESH; LANES]));
        Ok(())
    }

    #[inline(always)]
    pub fn slice(&mut self, start: Address, len: usize) -> &mut [f64] {
        &mut self.all()[start.offset()..][..len]
    }

    #[inline(always)]
    pub fn view(&self, start: Address, len: usize) -> &[f64] {
        let places = self.0.len() * LANES;
        // SAFETY: a `CacheLine` is `LANES` numbers without padding.
        let all = unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), places) };
        &all[start.offset()..][..len]
    }

    #[inline(always)]
    pub(super) fn all(&mut self) -> &mut [f64] {
        let places = self.0.len() * LANES;
        // SAFETY: a `CacheLine` is `LANES` numbers without padding.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), places) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::steps::work;

    #[test]
    fn an_array_grows_by_whole_cache_lines_and_keeps_its_numbers() {
        let mut array = Aligned::default();
        array.reserve(work(0), 3).unwrap();
        array.slice(work(1), 2).copy_from_slice(&[5.0, 6.0]);
        array.reserve(work(15), 2).unwrap();
        array.reserve(work(0), 1).unwrap();
        assert_eq!(array.all().len(), 24);
        assert_eq!(array.all().as_ptr().addr() % 64, 0);
        assert_eq!(array.view(work(0), 4), [1.0, 5.0, 6.0, 1.0]);
    }
}
