//! Chooses how passes run, so that results are right whatever the size of the values on the way.
//!
//! A call goes through the ways in order, until one gives results that hold. The first two give the same bits, and
//! every point starts with one of them. So where nothing leaves the range of doubles, the results do not depend on any
//! earlier point. Earlier points decide only which ways are skipped, as a solver that has left the range tends to stay
//! out of it.

use super::kernels::RangeFlags;

/// The ways to run a call, from the cheapest on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Care {
    /// On doubles. The results hold if no [`RangeFlags`] are raised.
    #[default]
    Plain,
    /// The same, with a bound on what underflows have done. The results hold if that is small. It stops soon after an
    /// overflow, and so wastes less time than a plain run where one is likely.
    Watched,
    /// Watched too, with a second plan that keeps sums of exponentials in range.
    Scaled,
    /// With a wider exponent where it is needed. The results always hold.
    Careful,
}

/// The scaled plan takes as much time and memory as the first. So it is not compiled for a stray step of a line search,
/// but only after so many points in a row at which watching was not enough. If it fails too, it waits as long again.
const POINTS_BEFORE_SCALING: u32 = 3;

pub struct CarePolicy {
    /// What serves at an ordinary point.
    least: Care,
    /// How the first call at the current point runs.
    first: Care,
    /// The most that a call at the current point has needed. Plain runs are not recorded.
    needed: Option<Care>,
    points_until_scaling: u32,
}

impl Default for CarePolicy {
    fn default() -> Self {
        Self::with_least(match RangeFlags::are_kept() {
            true => Care::Plain,
            false => Care::Careful,
        })
    }
}

impl CarePolicy {
    pub fn with_least(least: Care) -> Self {
        Self {
            least,
            first: least,
            needed: None,
            points_until_scaling: POINTS_BEFORE_SCALING,
        }
    }

    #[inline(always)]
    pub fn first(&self) -> Care {
        self.first
    }

    /// How to run again if a watched run is not enough.
    pub fn after_watching(&self) -> Care {
        match self.points_until_scaling {
            0 => Care::Scaled,
            _ => Care::Careful,
        }
    }

    pub fn record_need(&mut self, care: Care) {
        self.needed = self.needed.max(Some(care));
    }

    pub fn record_failure_of_scaling(&mut self) {
        self.points_until_scaling = POINTS_BEFORE_SCALING;
    }

    /// A point without a call does not count, so new parameters and then new variables are one new point.
    #[inline(always)]
    pub fn leave_point(&mut self) {
        if let Some(needed) = self.needed {
            self.learn_from(needed);
        }
    }

    #[cold]
    fn learn_from(&mut self, needed: Care) {
        self.needed = None;
        self.first = needed.min(Care::Watched).max(self.least);
        if self.points_until_scaling > 0 {
            self.points_until_scaling = match needed > Care::Watched {
                true => self.points_until_scaling - 1,
                false => POINTS_BEFORE_SCALING,
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn visit(policy: &mut CarePolicy, needs: &[Care]) {
        for &care in needs {
            policy.record_need(care);
            policy.leave_point();
        }
    }

    #[test]
    fn a_point_is_watched_only_if_the_last_one_left_the_range() {
        let mut policy = CarePolicy::with_least(Care::Plain);
        for needed in [Care::Watched, Care::Scaled, Care::Careful] {
            visit(&mut policy, &[needed; 10]);
            assert_eq!(policy.first(), Care::Watched);
            visit(&mut policy, &[Care::Plain]);
            assert_eq!(policy.first(), Care::Plain);
        }
    }

    #[test]
    fn scaling_waits_until_overflows_persist_and_again_after_it_has_failed() {
        let mut policy = CarePolicy::with_least(Care::Plain);
        for _ in 0..2 {
            visit(&mut policy, &[Care::Careful, Care::Careful, Care::Plain]);
            visit(&mut policy, &[Care::Careful, Care::Careful]);
            assert_eq!(policy.after_watching(), Care::Careful);
            visit(&mut policy, &[Care::Careful, Care::Plain]);
            assert_eq!(policy.after_watching(), Care::Scaled);
            policy.record_failure_of_scaling();
        }
    }
}
