//! Sparse matrices by compressed rows.
//!
//! A [`Pattern`] says where the entries are, and a [`Matrix`] adds their values. The linear parts of a model are
//! matrices, and the Jacobian and the Hessian have patterns. A [`Union`] merges rows while a pattern is being built.
//!
//! In: positions in any order, with repeats. Out: rows whose columns increase strictly. The entries are numbered row by
//! row, and their number fits in 32 bits.

mod components;
mod matrix;
mod pattern;
mod sliced;
mod union;

pub use components::Components;
pub use matrix::Matrix;
pub use pattern::{Pattern, Positions};
pub use sliced::{SLICE, SlicedPattern, Strip};
pub use union::Union;

/// Deletes the items at these places, which must increase strictly. Only those after the first move.
pub fn delete_items<T>(items: &mut Vec<T>, deleted: &[usize]) {
    let first = deleted
        .first()
        .map_or(items.len(), |&first| first.min(items.len()));
    let mut kept = first;
    for at in (first..items.len()).filter(|at| deleted.binary_search(at).is_err()) {
        items.swap(kept, at);
        kept += 1;
    }
    items.truncate(kept);
}

/// Sorts pairs by key, and combines the values of equal keys in their first order.
pub fn merge_by_key<K: Ord + Copy, V: Copy>(pairs: &mut Vec<(K, V)>, combine: impl Fn(V, V) -> V) {
    pairs.sort_by_key(|pair| pair.0);
    pairs.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        if is_same {
            kept.1 = combine(kept.1, later.1);
        }
        is_same
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_values_of_one_key_are_combined_in_their_first_order() {
        let mut pairs = vec![('b', 3), ('a', 9), ('b', 1), ('b', 2)];
        merge_by_key(&mut pairs, |digits, next| 10 * digits + next);
        assert_eq!(pairs, [('a', 9), ('b', 312)]);
    }
}
