//! Constants that the kernels read in whole vectors.

use std::ops::Deref;

use super::LANES;

/// Numbers that begin with a line of the cache. A vector that lies in two lines takes twice as long to load.
#[derive(Default)]
pub struct Table {
    /// Some unused places, and then the numbers. It never grows, and so never moves.
    places: Vec<f64>,
    unused: usize,
}

impl From<Vec<f64>> for Table {
    fn from(mut places: Vec<f64>) -> Self {
        if places.is_empty() {
            return Self::default();
        }
        let len = places.len();
        places.resize(len + LANES - 1, 0.0);
        places.shrink_to_fit();
        let unused = to_whole_vector(places.as_ptr());
        places.copy_within(..len, unused);
        places.truncate(unused + len);
        Self { places, unused }
    }
}

impl Deref for Table {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.places[self.unused..]
    }
}

/// How many places after this one the next line of the cache begins, or 0 if one begins here.
#[inline(always)]
pub fn to_whole_vector(place: *const f64) -> usize {
    (place.addr() / size_of::<f64>()).wrapping_neg() % LANES
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_keeps_its_numbers_and_begins_with_a_line_of_the_cache() {
        for len in 1..40 {
            let numbers: Vec<f64> = (0..len).map(f64::from).collect();
            let table = Table::from(numbers.clone());
            assert_eq!((&table[..], table.as_ptr().addr() % 64), (&numbers[..], 0));
        }
    }
}
