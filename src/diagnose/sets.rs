//! Sets of rows that hang together.

/// Of each kind, so many sets get a finding each. The last takes all that are left.
const MOST_SETS: usize = 10;

/// The smallest first, each with the number of sets that it stands for.
pub fn few(mut sets: Vec<Vec<usize>>) -> Vec<(Vec<usize>, usize)> {
    sets.sort_by_key(Vec::len);
    let rest = sets.split_off(sets.len().min(MOST_SETS - 1));
    let mut merged = rest.concat();
    merged.sort_unstable();
    merged.dedup();
    let last = Some((merged, rest.len())).filter(|_| !rest.is_empty());
    sets.into_iter().map(|set| (set, 1)).chain(last).collect()
}
