//! Lets a vector program write a part of its pass's result itself, so that nothing has to clear or set that part first.
//!
//! In: the first values of an array, and the scatters of the programs that then add to it. Out: scatters that store
//! instead of adding, and steps that set the rest of the array. Those go where the array was asked for.
//!
//! Terms that move through the array in even steps cover a *strip* of it: one place each for a step of 1, or a whole
//! row of the Jacobian each. Its constant entries are stored with the others. Where neighbours overlap, as in a chain,
//! the scatter that is furthest ahead stores, and the others follow it and add.

use std::cell::RefCell;
use std::ops::Range;

use moi_model::Result;

use super::{Emitter, Scatters};
use crate::compile::dag::Dag;
use crate::compile::symbol::Symbol;
use crate::program::Address;

/// A shorter array is set in less time than the steps for its parts would take to start.
const MIN_BLANK: usize = 256;
/// The longest step of a strip.
const MAX_STEP: usize = 64;
/// For each scatter that a strip has, so many of constants may be added.
const CONSTANTS_PER_SCATTER: usize = 2;
/// After so many additions the rest of an array is given up, as each strip is checked against them all.
const MAX_TOUCHED: usize = 256;

/// An array whose first values are not yet written. The ranges count from its start.
pub(super) struct Blank {
    start: Address,
    len: usize,
    /// Empty for zeros.
    values: Vec<f64>,
    /// The number of steps before it was asked for.
    step: usize,
    strips: Vec<Range<usize>>,
    /// Ranges around all that has been added to so far.
    touched: Vec<Range<usize>>,
}

/// Where in the array a scatter adds.
struct Track {
    places: Range<usize>,
    /// If its places increase evenly.
    step: Option<usize>,
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}

impl Blank {
    fn index(&self, address: Address) -> Option<usize> {
        let index = address.number().checked_sub(self.start.number())?;
        (index < self.len).then_some(index)
    }

    fn tracks(&self, scatters: &Scatters) -> Vec<Track> {
        let track = |column: &[Address]| {
            let step = column[1].number().wrapping_sub(column[0].number());
            let is_even = (1..=MAX_STEP).contains(&step)
                && column.windows(2).all(|pair| pair[1] == pair[0].plus(step));
            let first = self.index(column[0])?;
            let widen = |places: Range<usize>, address: &Address| {
                let index = address.number() - self.start.number();
                places.start.min(index)..places.end.max(index + 1)
            };
            let places = column.iter().fold(first..first, widen);
            Some(Track {
                places,
                step: is_even.then_some(step),
            })
        };
        scatters
            .addresses
            .chunks(scatters.terms())
            .filter_map(track)
            .collect()
    }

    /// The strip in which `leader` is furthest ahead, and the first value of each place of a step.
    fn strip(
        &self,
        leader: &Track,
        tracks: &[Track],
        terms: usize,
    ) -> Option<(Range<usize>, Vec<f64>)> {
        let step = leader.step?;
        let earliest = (leader.places.start + 1).saturating_sub(step);
        let window = earliest..leader.places.start + 1;
        let firsts = tracks
            .iter()
            .filter(|track| track.step == leader.step)
            .map(|track| track.places.start);
        let storing = firsts.filter(|first| window.contains(first));
        let latest = storing
            .clone()
            .min()?
            .min(self.len.checked_sub(step * terms)?);
        if step > (1 + CONSTANTS_PER_SCATTER) * storing.count() {
            return None;
        }

        let is_behind =
            |track: &&Track| track.step == leader.step && track.places.start <= leader.places.start;
        let others = tracks
            .iter()
            .filter(|track| !is_behind(track))
            .map(|track| &track.places);
        let taken = others.chain(&self.touched).chain(&self.strips);
        let is_free = |strip: &Range<usize>| !taken.clone().any(|places| overlap(places, strip));
        // The constant entries around a term's own may belong to its row or to the next.
        let strips = (earliest..=latest)
            .rev()
            .map(|start| start..start + step * terms);
        strips.filter(is_free).find_map(|strip| {
            let Some(values) = self.values.get(strip.clone()) else {
                return Some((strip, vec![0.0; step]));
            };
            let (first, last) = (&values[..step], values.len() - step);
            let is_periodic = values[last..] == *first && values[step..] == values[..last];
            is_periodic.then(|| (strip, first.to_vec()))
        })
    }
}

impl Emitter<'_> {
    /// Like [`Emitter::set`], for the result of a pass, which no step of it reads. Empty `values` stand for zeros.
    pub fn begin_result(&mut self, start: Address, len: usize, values: Vec<f64>) -> Result<()> {
        if len < MIN_BLANK {
            return self.set_part(start, &values, 0..len);
        }
        self.end_tape()?;
        self.blank = Some(Blank {
            start,
            len,
            values,
            step: self.steps.len(),
            strips: Vec::new(),
            touched: Vec::new(),
        });
        Ok(())
    }

    /// Finds the strips of a program, and makes their scatters store.
    pub(super) fn take_strips(
        &mut self,
        dag: &RefCell<Dag>,
        scatters: &mut Scatters,
    ) -> Result<()> {
        let Some(blank) = &mut self.blank else {
            return Ok(());
        };
        let terms = scatters.terms();
        let mut tracks = blank.tracks(scatters);
        tracks.sort_unstable_by_key(|track| std::cmp::Reverse(track.places.start));
        for leader in tracks.iter().take(MAX_TOUCHED) {
            let Some((strip, first_values)) = blank.strip(leader, &tracks, terms) else {
                continue;
            };
            let step = first_values.len();
            for (first, value) in strip.clone().zip(first_values) {
                let addresses = (0..terms).map(|term| blank.start.plus(first + term * step));
                scatters.push_first(Symbol::literal(dag, value), addresses);
            }
            blank.strips.push(strip);
        }
        self.touch(tracks.into_iter().map(|track| track.places))
    }

    /// Notes an addition to one place.
    #[inline]
    pub(super) fn touch_place(&mut self, place: Address) -> Result<()> {
        match self.blank.as_ref().and_then(|blank| blank.index(place)) {
            Some(index) => self.touch(std::iter::once(index..index + 1)),
            None => Ok(()),
        }
    }

    fn touch(&mut self, ranges: impl Iterator<Item = Range<usize>>) -> Result<()> {
        if let Some(blank) = self
            .blank
            .as_mut()
            .filter(|blank| blank.touched.len() < MAX_TOUCHED)
        {
            blank.touched.extend(ranges);
            return Ok(());
        }
        self.fill_blank()
    }

    /// Writes the steps for all that is in no strip. No later program takes one.
    pub(super) fn fill_blank(&mut self) -> Result<()> {
        let Some(mut blank) = self.blank.take() else {
            return Ok(());
        };
        let later_steps = self.steps.split_off(blank.step);
        let open_tape = (
            std::mem::take(&mut self.scalars),
            std::mem::take(&mut self.unwritten),
        );
        blank.strips.sort_unstable_by_key(|strip| strip.start);
        blank.strips.push(blank.len..blank.len);
        let mut done = 0;
        for strip in blank.strips {
            self.set_part(blank.start, &blank.values, done..strip.start)?;
            done = strip.end;
        }
        self.end_tape()?;
        self.steps.extend(later_steps);
        (self.scalars, self.unwritten) = open_tape;
        Ok(())
    }

    fn set_part(&mut self, start: Address, values: &[f64], part: Range<usize>) -> Result<()> {
        match values.get(part.clone()) {
            Some(values) => self.set(start.plus(part.start), values),
            None => self.zero(start.plus(part.start), part.len()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::{Keep, summaries};
    use super::*;
    use crate::testing::steps::out;

    const TERMS: usize = 100;

    /// The steps for an array of 400 places, and programs that each add to it in steps of 3 from these places on.
    fn steps(values: Vec<f64>, programs: &[&[usize]]) -> Vec<String> {
        summaries(|emitter| {
            emitter.begin_result(out(0), 400, values)?;
            for firsts in programs {
                let (dag, mut scatters) = (Dag::new(), Scatters::default());
                for first in *firsts {
                    let addresses = (0..TERMS).map(|term| out(first + 3 * term));
                    scatters.push(Symbol::literal(&dag, 1.0), addresses);
                }
                emitter.blocks(&dag, scatters, &Arc::default(), Keep::Nothing)?;
            }
            Ok(())
        })
    }

    #[test]
    fn only_what_is_outside_a_strip_is_cleared() {
        let expected = [
            "zero 50 places from out[0]",
            "zero 50 places from out[350]",
            "vector program of 3 instructions over 100 terms",
            "vector program of 1 instruction over 100 terms",
        ];
        assert_eq!(steps(Vec::new(), &[&[47, 50, 52], &[60]]), expected);
    }

    #[test]
    fn a_strip_needs_first_values_that_repeat() {
        let values = |period: usize| (0..400).map(|at| (at % period) as f64).collect();
        assert_eq!(steps(values(3), &[&[0]])[0], "set 100 places from out[300]");
        assert_eq!(steps(values(7), &[&[0]])[0], "set 400 places from out[0]");
    }
}
