//! Chooses how passes run, so that results are right whatever the size of the values on the way.
//!
//! A call runs plainly first, and the processor's flags then tell whether anything left the range of doubles. If so,
//! it runs again with more care. A solver that has reached such a point tends to stay near it, so the choice is kept
//! for the next points, until it is no longer needed. A scaled run cannot tell when that is, so a plain one is also
//! tried now and then. The choice depends only on the calls that were made.

use super::kernels::RangeFlags;

/// The ways to run a call, from the cheapest on.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Care {
    /// On doubles. The results hold if no [`RangeFlags`] are raised.
    Plain,
    /// The same, with a bound on what underflows have done. The results hold if that is small.
    Watched,
    /// Watched too, with a second plan that keeps sums of exponentials in range.
    Scaled,
    /// With a wider exponent where it is needed. The results always hold.
    Careful,
}

/// After so many points in a row that were scaled or careful, a cheaper way is tried again. A failed try costs about as
/// much as one more point.
const POINTS_BETWEEN_TRIES: u32 = 32;
/// The scaled plan takes as much time and memory as the first. So it is not compiled for a stray step of a line search,
/// but only after so many points in a row.
const POINTS_BEFORE_SCALING: u32 = 3;

pub struct CarePolicy {
    /// What serves at an ordinary point.
    pub least: Care,
    costly_points: u32,
    have_overflows_persisted: bool,
}

impl CarePolicy {
    pub fn new() -> Self {
        let least = if RangeFlags::are_kept() {
            Care::Plain
        } else {
            Care::Careful
        };
        Self {
            least,
            costly_points: 0,
            have_overflows_persisted: false,
        }
    }

    /// How to run again after a plain run has raised these flags.
    pub fn after_flags(&self, flags: RangeFlags) -> Care {
        if flags.has(RangeFlags::OVERFLOW) {
            self.after_watching()
        } else {
            Care::Watched
        }
    }

    /// How to run again if a watched run is not enough.
    pub fn after_watching(&self) -> Care {
        if self.have_overflows_persisted {
            Care::Scaled
        } else {
            Care::Careful
        }
    }

    /// How to start at a new point. `was_needed` says whether anything may have left the range at the last one.
    pub fn at_new_point(&mut self, last: Care, was_needed: bool) -> Care {
        self.costly_points = if last > Care::Watched {
            self.costly_points + 1
        } else {
            0
        };
        if !was_needed || self.costly_points == POINTS_BETWEEN_TRIES {
            self.costly_points = 0;
            self.least
        } else if self.costly_points == POINTS_BEFORE_SCALING && self.least < Care::Careful {
            self.have_overflows_persisted = true;
            Care::Scaled
        } else {
            last
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn care_lasts_while_it_is_needed_but_is_questioned_now_and_then() {
        let mut policy = CarePolicy::new();
        assert_eq!(policy.at_new_point(Care::Watched, true), Care::Watched);
        assert_eq!(policy.at_new_point(Care::Careful, false), Care::Plain);
        let next = (0..100).map(|_| policy.at_new_point(Care::Careful, true));
        assert_eq!(next.filter(|&care| care == Care::Plain).count(), 3);
    }

    #[test]
    fn scaling_waits_until_overflows_persist_and_then_comes_first() {
        let mut policy = CarePolicy::new();
        for _ in 0..10 {
            assert_eq!(policy.after_flags(RangeFlags::OVERFLOW), Care::Careful);
            assert_eq!(policy.at_new_point(Care::Careful, true), Care::Careful);
            assert_eq!(policy.at_new_point(Care::Careful, false), Care::Plain);
        }
        let next = [(); 3].map(|()| policy.at_new_point(Care::Careful, true));
        assert_eq!(next, [Care::Careful, Care::Careful, Care::Scaled]);
        assert_eq!(policy.after_flags(RangeFlags::OVERFLOW), Care::Scaled);
        assert_eq!(policy.after_flags(RangeFlags::UNDERFLOW), Care::Watched);
    }
}
