//! What is left of special ordered sets when some variables are fixed.

use moi_model::{Result, Sos, SosType};

/// The conditions on the variables that are not fixed. They allow just the values that the sets allowed.
#[derive(Debug, Default, PartialEq)]
pub struct Remainder {
    /// With the variables' new numbers.
    pub sets: Vec<Sos>,
    /// The old numbers of the variables that must be 0, as a member of their set is fixed at another value.
    pub zeros: Vec<usize>,
}

/// `values` has an item for each variable, and `numbers` the new number of each that is not fixed.
pub fn remainder(sets: &[Sos], values: &[Option<f64>], numbers: &[usize]) -> Result<Remainder> {
    let mut rest = Remainder::default();
    for set in sets {
        let members = set.members();
        let value_at = |place: usize| values[members[place].0];
        let is_nonzero = |&place: &usize| value_at(place).is_some_and(|value| value != 0.0);
        let nonzero: Vec<usize> = (0..members.len()).filter(is_nonzero).collect();
        let may_be_nonzero = |&place: &usize| match (set.kind(), &nonzero[..]) {
            (_, []) => true,
            (SosType::Two, &[only]) => place.abs_diff(only) == 1,
            _ => false,
        };
        let free = (0..members.len()).filter(|&place| value_at(place).is_none());
        let (open, closed): (Vec<usize>, Vec<usize>) = free.partition(may_be_nonzero);
        rest.zeros
            .extend(closed.iter().map(|&place| members[place].0));
        if open.is_empty() {
            continue;
        }
        let subset = |kind: SosType, places: &[usize]| {
            let renumbered = |&place: &usize| (numbers[members[place].0], members[place].1);
            Sos::new(kind, places.iter().map(renumbered).collect())
        };
        let are_neighbours = |pair: &[usize]| pair[1] == pair[0] + 1;
        let has_gap = !open.windows(2).all(are_neighbours);
        if set.kind() == SosType::One || has_gap && !open.windows(2).any(are_neighbours) {
            rest.sets.push(subset(SosType::One, &open)?);
            continue;
        }
        rest.sets.push(subset(SosType::Two, &open)?);
        // Members on the two sides of a gap have become neighbours, but still may not both be nonzero.
        for pair in open.windows(2).filter(|pair| !are_neighbours(pair)) {
            rest.sets.push(subset(SosType::One, pair)?);
        }
    }
    Ok(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By the definition: the nonzero members span no more places than the type's number.
    fn holds(set: &Sos, x: &[f64]) -> bool {
        let is_nonzero = |member: &(usize, f64)| x[member.0] != 0.0;
        let first = set.members().iter().position(is_nonzero);
        let last = set.members().iter().rposition(is_nonzero);
        first
            .zip(last)
            .is_none_or(|(first, last)| last - first < set.kind() as usize)
    }

    #[test]
    fn the_remainder_allows_just_what_the_set_allowed() {
        const SIZE: usize = 6;
        let bit = |bits: usize, index: usize| (bits >> index & 1) as f64;
        let same_numbers: Vec<usize> = (0..SIZE).collect();
        for kind in [SosType::One, SosType::Two] {
            let members = (0..SIZE).map(|index| (index, (index * 5 % SIZE) as f64));
            let sets = [Sos::new(kind, members.collect()).unwrap()];
            for (fixed, point) in (0..1 << SIZE).flat_map(|a| (0..1 << SIZE).map(move |b| (a, b))) {
                let x: Vec<f64> = (0..SIZE).map(|index| bit(point, index)).collect();
                let values: Vec<_> = (0..SIZE)
                    .map(|index| (bit(fixed, index) == 1.0).then_some(x[index]))
                    .collect();
                let fixed_part: Vec<f64> = values.iter().map(|v| v.unwrap_or(0.0)).collect();
                if holds(&sets[0], &fixed_part) {
                    let rest = remainder(&sets, &values, &same_numbers).unwrap();
                    let is_allowed = rest.sets.iter().all(|set| holds(set, &x))
                        && rest.zeros.iter().all(|&variable| x[variable] == 0.0);
                    assert_eq!(is_allowed, holds(&sets[0], &x), "{values:?} {x:?}");
                }
            }
        }
    }
}
