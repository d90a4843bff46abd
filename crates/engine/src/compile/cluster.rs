//! Chooses the terms that share a program.
//!
//! In: the groups of a layer. Out: a [`Lineup`] for each program. Any choice gives the right results, so this file is
//! only about speed.
//!
//! Terms that have the same inputs, or that add to the same entry of the Jacobian, make a *cluster*, such as the four
//! flows of a power line. Where many clusters are alike, each gets one lane of a program, and its terms are that
//! program's *members*. They then share their loads and subexpressions, and their derivatives are summed before they
//! go to memory. The other terms of a group have a lane each, and those of rare shapes share a tape.

use moi_model::Result;
use moi_model::memory::check_room;
use moi_model::sparse::Components;
use rustc_hash::FxHashMap;

use super::group::Group;

/// With fewer terms, a vector program costs more than it saves.
const MIN_LANES: usize = 8;
/// Each member is differentiated by itself, which only so many clusters repay.
const MIN_CLUSTERS: usize = 32;
/// A larger cluster is most likely a chain through the whole model.
const MAX_CLUSTER: usize = 512;
/// A larger cluster is from a regular model, whose rows have their terms in one order already.
const MAX_SORTED_MEMBERS: usize = 32;
/// Two terms with fewer operations save less than they lose by the uneven steps of their addresses.
const MIN_LINES_OF_A_PAIR: usize = 7;
/// Programs are put side by side up to so many members. More would stream through too many arrays at once.
const MAX_JOINED_MEMBERS: usize = 16;
/// So few lanes stay in the cache, and most of their cost is that of starting a program.
const FEW_LANES: usize = 256;
/// A term in the lists and tables here.
const BYTES_PER_TERM: usize = 80;

/// The terms of one program. Each member has a term of its group in every lane. A tape has one lane.
#[derive(Default)]
pub struct Lineup {
    /// The number of each member's group.
    groups: Vec<u32>,
    /// The numbers of the first member's terms, then those of the next.
    terms: Vec<u32>,
}

impl Lineup {
    pub fn lanes(&self) -> usize {
        self.terms.len() / self.groups.len()
    }

    /// The group of each member, and its terms. `groups` are those of the layer.
    pub fn members<'l>(
        &'l self,
        groups: &'l [Group],
    ) -> impl Iterator<Item = (&'l Group, &'l [u32])> {
        let own_groups = self.groups.iter().map(|&number| &groups[number as usize]);
        own_groups.zip(self.terms.chunks(self.lanes()))
    }

    fn inputs<'l>(&'l self, groups: &'l [Group], lane: usize) -> impl Iterator<Item = u32> {
        let members = self.members(groups);
        members.flat_map(move |(group, terms)| keys(group, terms[lane]))
    }

    /// Whether two programs gain from being one, lane by lane. Long ones must move through the inputs in step.
    fn can_join(&self, other: &Self, groups: &[Group]) -> bool {
        let lanes = self.lanes();
        let share_an_input = |lane| {
            let is_also_the_others = |key| other.inputs(groups, lane).any(|own| own == key);
            self.inputs(groups, lane).any(is_also_the_others)
        };
        lanes == other.lanes()
            && self.groups.len() + other.groups.len() <= MAX_JOINED_MEMBERS
            && (lanes <= FEW_LANES || [0, lanes / 2, lanes - 1].into_iter().all(share_an_input))
    }
}

#[derive(Clone, Copy)]
struct Term {
    row: u32,
    group: u32,
    number: u32,
}

/// A number for each input of a term, which tells variables and inner sums apart.
fn keys(group: &Group, term: u32) -> impl Iterator<Item = u32> {
    let inputs = group.inputs(term as usize).iter().zip(&group.is_inner);
    inputs.map(|(&index, &is_inner)| if is_inner { !index } else { index })
}

/// Each term is in one lineup.
pub fn lineups(groups: &[Group]) -> Result<Vec<Lineup>> {
    let mut lineups = clustered(groups)?;
    let mut is_taken = vec![Vec::new(); if lineups.is_empty() { 0 } else { groups.len() }];
    for lineup in &lineups {
        for (&group, terms) in lineup
            .groups
            .iter()
            .zip(lineup.terms.chunks(lineup.lanes()))
        {
            let flags = &mut is_taken[group as usize];
            flags.resize(groups[group as usize].len(), false);
            terms.iter().for_each(|&term| flags[term as usize] = true);
        }
    }

    let mut tape = Lineup::default();
    // For each number of lanes, the latest program that has it.
    let mut latest = FxHashMap::default();
    for (number, group) in (0..).zip(groups) {
        let flags = is_taken.get(number as usize).map_or(&[][..], Vec::as_slice);
        let left = (0..group.len() as u32).filter(|&term| flags.get(term as usize) != Some(&true));
        if left.clone().nth(MIN_LANES - 1).is_none() {
            tape.terms.extend(left);
            tape.groups.resize(tape.terms.len(), number);
            continue;
        }
        let mut own = Lineup {
            groups: vec![number],
            terms: left.collect(),
        };
        own.terms.shrink_to_fit();
        let partner: Option<&mut Lineup> =
            latest.get(&own.lanes()).map(|&at: &usize| &mut lineups[at]);
        match partner.filter(|partner| partner.can_join(&own, groups)) {
            Some(partner) => {
                partner.groups.push(number);
                partner.terms.append(&mut own.terms);
            }
            None => {
                latest.insert(own.lanes(), lineups.len());
                lineups.push(own);
            }
        }
    }
    if !tape.terms.is_empty() {
        lineups.push(tape);
    }
    Ok(lineups)
}

/// A lineup for each kind of cluster that is common enough.
fn clustered(groups: &[Group]) -> Result<Vec<Lineup>> {
    let common = (0..)
        .zip(groups)
        .filter(|(_, group)| group.len() >= MIN_CLUSTERS);
    let count: usize = common.clone().map(|(_, group)| group.len()).sum();
    if count < 2 * MIN_CLUSTERS {
        return Ok(Vec::new());
    }
    check_room(count, BYTES_PER_TERM)?;
    let mut terms = Vec::with_capacity(count);
    for (group, Group { rows, .. }) in common {
        terms.extend(
            (0..)
                .zip(rows)
                .map(|(number, &row)| Term { row, group, number }),
        );
    }
    terms.sort_by_key(|term| term.row);

    // For each kind, the number of its members and the terms of one cluster after another.
    let mut kinds: Vec<(usize, Vec<Term>)> = Vec::new();
    let mut kind_numbers: FxHashMap<Vec<u32>, usize> = FxHashMap::default();
    let mut describer = Describer::default();
    let mut members: Vec<Term> = Vec::new();
    let labelled = labelled(groups, &terms)?;
    for cluster in labelled.chunk_by(|a, b| a.0 == b.0) {
        members.clear();
        members.extend(cluster.iter().map(|&(_, at)| terms[at as usize]));
        // A member then has its inputs in the same order in most lanes, and so its entries in a row of the Jacobian.
        if members.len() <= MAX_SORTED_MEMBERS {
            members.sort_by_key(|term| {
                (
                    term.group,
                    groups[term.group as usize].inputs(term.number as usize),
                )
            });
        }
        let signature = describer.signature(groups, &members);
        let number = kind_numbers.get(signature).copied().unwrap_or(kinds.len());
        if number == kinds.len() {
            kind_numbers.insert(signature.to_vec(), number);
            kinds.push((cluster.len(), Vec::new()));
        }
        kinds[number].1.extend(&members);
    }
    kinds.retain(|(members, terms)| {
        let lines = terms[..2]
            .iter()
            .map(|term| groups[term.group as usize].formula.lines.len());
        terms.len() / members >= MIN_CLUSTERS
            && (*members > 2 || lines.sum::<usize>() >= MIN_LINES_OF_A_PAIR)
    });

    // Taking a few terms out of a group would gain little, and break the even steps of the others' addresses.
    let mut taken = vec![0; groups.len()];
    for term in kinds.iter().flat_map(|(_, terms)| terms) {
        taken[term.group as usize] += 1;
    }
    let is_mostly_taken =
        |term: &Term| 2 * taken[term.group as usize] >= groups[term.group as usize].len();
    kinds.retain(|(members, terms)| terms[..*members].iter().all(is_mostly_taken));

    let lineup = |(members, terms): (usize, Vec<Term>)| {
        let mut numbers = Vec::with_capacity(terms.len());
        for member in 0..members {
            numbers.extend(
                terms[member..]
                    .iter()
                    .step_by(members)
                    .map(|term| term.number),
            );
        }
        Lineup {
            groups: terms[..members].iter().map(|term| term.group).collect(),
            terms: numbers,
        }
    };
    Ok(kinds.into_iter().map(lineup).collect())
}

/// For each term that is in a cluster, the position of that cluster's first term and its own, in that order. The terms
/// must be sorted by rows.
fn labelled(groups: &[Group], terms: &[Term]) -> Result<Vec<(u32, u32)>> {
    let keys_of = |term: &Term| keys(&groups[term.group as usize], term.number);
    let mut by_inputs = Components::new(terms.len())?;
    let mut first_with_inputs = FxHashMap::default();
    for (at, term) in (0..).zip(terms) {
        // The sum does not depend on the order of the inputs. A collision merely joins terms that share nothing.
        let hashes = keys_of(term).map(scrambled);
        let first = *first_with_inputs
            .entry(hashes.fold(0, u64::wrapping_add))
            .or_insert(at);
        by_inputs.join(first as usize, at as usize);
    }
    drop(first_with_inputs);

    let mut by_entries = by_inputs.clone();
    let mut latest_with_input: FxHashMap<u32, u32> = FxHashMap::default();
    let mut first = 0;
    for row in terms.chunk_by(|a, b| a.row == b.row) {
        let joinable = if (2..=MAX_CLUSTER).contains(&row.len()) {
            row
        } else {
            &[]
        };
        for (at, term) in (first..).zip(joinable) {
            for key in keys_of(term) {
                let latest = latest_with_input.insert(key, at);
                if let Some(latest) = latest.filter(|&latest| latest >= first) {
                    by_entries.join(latest as usize, at as usize);
                }
            }
        }
        first += row.len() as u32;
    }

    // Where a cluster of both kinds is too large, its parts of the first kind may still do.
    let most_members = MAX_CLUSTER.min(terms.len() / MIN_CLUSTERS) as u32;
    let mut labels = vec![None; terms.len()];
    for mut components in [by_inputs, by_entries] {
        let mut sizes = vec![0_u32; terms.len()];
        (0..terms.len()).for_each(|at| sizes[components.leader(at)] += 1);
        for (at, label) in labels.iter_mut().enumerate() {
            let leader = components.leader(at);
            if (2..=most_members).contains(&sizes[leader]) {
                *label = Some(leader as u32);
            }
        }
    }

    // A counting sort by the labels.
    let mut places = vec![0_u32; terms.len() + 1];
    labels
        .iter()
        .flatten()
        .for_each(|&label| places[label as usize + 1] += 1);
    (0..terms.len()).for_each(|label| places[label + 1] += places[label]);
    let mut labelled = vec![(0, 0); places[terms.len()] as usize];
    for (at, label) in (0..).zip(labels) {
        let Some(label) = label else { continue };
        labelled[places[label as usize] as usize] = (label, at);
        places[label as usize] += 1;
    }
    Ok(labelled)
}

/// A hash that is far from linear, so that keys with equal sums have hashes with different ones.
fn scrambled(key: u32) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let product = (u64::from(key) + 1).wrapping_mul(GOLDEN_RATIO);
    product.wrapping_mul(product.swap_bytes())
}

/// Keeps its memory from one cluster to the next.
#[derive(Default)]
struct Describer {
    signature: Vec<u32>,
    /// The rows and the inputs of the cluster, each numbered in the order that they first appear.
    rows: FxHashMap<u32, u32>,
    inputs: FxHashMap<u32, u32>,
}

impl Describer {
    /// Clusters are alike if they have terms of the same groups, which repeat their rows and inputs alike.
    fn signature(&mut self, groups: &[Group], members: &[Term]) -> &[u32] {
        let number_in = |numbers: &mut FxHashMap<u32, u32>, key| {
            let next = numbers.len() as u32;
            *numbers.entry(key).or_insert(next)
        };
        self.signature.clear();
        self.rows.clear();
        self.inputs.clear();
        for term in members {
            self.signature
                .extend([term.group, number_in(&mut self.rows, term.row)]);
            let inputs = keys(&groups[term.group as usize], term.number);
            self.signature
                .extend(inputs.map(|key| number_in(&mut self.inputs, key)));
        }
        &self.signature
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::Side;
    use crate::testing::{plan_of, written};

    /// The members and the lanes of each program, for so many copies of some rows.
    fn sizes(copies: usize, rows_of: impl Fn(usize) -> Vec<String>) -> Vec<(usize, usize)> {
        let rows: Vec<String> = (0..copies).flat_map(rows_of).collect();
        let plan = plan_of(&written(
            400,
            "0",
            &rows.iter().map(String::as_str).collect::<Vec<_>>(),
        ));
        let lineups = lineups(&plan.part(Side::Constraints).unwrap().rows().groups).unwrap();
        lineups
            .iter()
            .map(|lineup| (lineup.groups.len(), lineup.lanes()))
            .collect()
    }

    #[test]
    fn terms_with_the_same_inputs_in_any_order_share_a_lane_if_there_are_enough() {
        let ends = |i: usize| {
            vec![
                format!("x{i}^2*sin(x{})", i + 1),
                format!("x{}^2*sin(x{i})", i + 1),
            ]
        };
        assert_eq!(sizes(MIN_CLUSTERS, ends), [(2, MIN_CLUSTERS)]);
        assert_eq!(sizes(MIN_CLUSTERS - 1, ends), [(1, 2 * MIN_CLUSTERS - 2)]);
    }

    #[test]
    fn so_do_terms_that_add_to_one_entry_of_the_jacobian() {
        let products = |i: usize| (1..6).map(move |k| format!("x{}*x{}", 6 * i, 6 * i + k));
        assert_eq!(
            sizes(40, |i| vec![products(i).collect::<Vec<_>>().join(" + ")]),
            [(5, 40)]
        );
    }

    #[test]
    fn inputs_with_equal_sums_are_not_taken_for_the_same() {
        assert_eq!(
            sizes(100, |i| vec![format!("x{i}^2*sin(x{})", 300 - i)]),
            [(1, 100)]
        );
    }

    #[test]
    fn long_groups_are_joined_only_if_they_move_through_the_inputs_in_step() {
        let pair = |gap: usize| {
            move |i: usize| vec![format!("x{i}*x{}", i + 1), format!("exp(x{})", i + gap)]
        };
        assert_eq!(sizes(300, pair(1)), [(2, 300)]);
        assert_eq!(sizes(300, pair(50)), [(1, 300), (1, 300)]);
    }
}
