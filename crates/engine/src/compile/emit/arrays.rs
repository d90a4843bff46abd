//! Filling and copying arrays.
//!
//! A short array gets no step of its own. Its places are noted as *unwritten*, each with the place that holds its value
//! meanwhile. The first addition to such a place starts from that value, and those that are left are written when the
//! tape ends.

use moi_model::Result;
use moi_model::memory::copied;

use super::Emitter;
use crate::program::{Address, LANES, ScalarKind, Step};

/// A step costs about as much as this many scalar operations.
const MAX_SHORT_ARRAY: usize = 24;

/// The shortest stretch of a table that is stored as a repeated pattern.
const MIN_REPEAT: usize = 4096;
/// The longest period that is looked for.
const MAX_PERIOD: usize = 63;
/// About so many numbers of a repeated pattern are stored: enough to copy them at full speed, from the nearest cache.
const STORED_PATTERN: usize = 1024;

impl Emitter<'_> {
    pub fn zero(&mut self, to: Address, len: usize) -> Result<()> {
        if len > MAX_SHORT_ARRAY {
            self.push(Step::Zero { to, len })
        } else {
            self.set(to, &[0.0; MAX_SHORT_ARRAY][..len])
        }
    }

    pub fn set(&mut self, to: Address, values: &[f64]) -> Result<()> {
        if values.len() <= MAX_SHORT_ARRAY {
            for (at, &value) in values.iter().enumerate() {
                let literal = self.literal(value)?;
                self.unwritten.insert(to.plus(at), literal);
            }
            Ok(())
        } else if values.iter().all(|&value| value == 0.0) {
            self.zero(to, values.len())
        } else {
            self.set_long(to, values)
        }
    }

    /// The pass must not write to `from`.
    pub fn copy(&mut self, from: Address, to: Address, len: usize) -> Result<()> {
        if len > MAX_SHORT_ARRAY {
            return self.push(Step::Copy { from, to, len });
        }
        self.unwritten
            .extend((0..len).map(|at| (to.plus(at), from.plus(at))));
        Ok(())
    }

    /// Where the value of a place is, at this point of the pass.
    #[inline]
    pub(super) fn current(&self, place: Address) -> Address {
        self.unwritten.get(&place).copied().unwrap_or(place)
    }

    pub(super) fn write_short_arrays(&mut self) -> Result<()> {
        let mut places: Vec<Address> = self.unwritten.keys().copied().collect();
        places.sort_unstable();
        for to in places {
            let zero = self.literal(0.0)?;
            self.add(to, 0.0, zero)?;
            if let Some(copy) = self
                .scalars
                .last_mut()
                .filter(|last| last.kind == ScalarKind::SetOutput)
            {
                copy.kind = ScalarKind::CopyToOutput;
            }
        }
        // Walking a table takes as long as its capacity.
        self.unwritten.shrink_to(MAX_SHORT_ARRAY);
        Ok(())
    }

    /// The rows of one family tend to have the same coefficients. Repeating them saves reading a long table.
    fn set_long(&mut self, to: Address, values: &[f64]) -> Result<()> {
        let mut done = 0;
        let mut at = 0;
        while at + MIN_REPEAT < values.len() {
            let Some((period, len)) = repetition(&values[at..]) else {
                at += MIN_REPEAT;
                continue;
            };
            let stored = STORED_PATTERN.next_multiple_of(period * LANES);
            self.push_set(to.plus(done), &values[done..at], at - done)?;
            self.push_set(to.plus(at), &values[at..at + stored], len)?;
            at += len;
            done = at;
        }
        self.push_set(to.plus(done), &values[done..], values.len() - done)
    }

    fn push_set(&mut self, to: Address, values: &[f64], len: usize) -> Result<()> {
        if len > 0 {
            self.push(Step::Set {
                to,
                values: copied(values)?,
                len,
            })?;
        }
        Ok(())
    }
}

/// The period and the length of a long repetition at the start of these values.
fn repetition(values: &[f64]) -> Option<(usize, usize)> {
    (1..=MAX_PERIOD).find_map(|period| {
        let pairs = values.iter().zip(&values[period..]);
        let len = period + pairs.take_while(|(a, b)| a == b).count();
        (len >= MIN_REPEAT).then_some((period, len))
    })
}

#[cfg(test)]
mod tests {
    use super::super::summaries;
    use super::*;

    #[test]
    fn the_first_addition_starts_a_place_of_a_short_array() {
        let steps = summaries(|emitter| {
            emitter.zero(Address::OUTPUT, 3)?;
            emitter.add(Address::OUTPUT.plus(1), 2.0, Address::POINT)
        });
        assert_eq!(steps, ["tape of 3 operations"]);
    }

    #[test]
    fn a_long_repetition_is_a_step_of_its_own() {
        let mut values = [1.0, 2.0, 3.0].repeat(2000);
        values.extend([7.0; 30]);
        assert_eq!(repetition(&values), Some((3, 6000)));
        let steps = summaries(|emitter| emitter.set(Address::OUTPUT, &values));
        assert_eq!(
            steps,
            [
                "set 6000 places from out[0]",
                "set 30 places from out[6000]"
            ]
        );
    }
}
