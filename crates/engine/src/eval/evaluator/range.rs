//! Looks at the processor's flags after a call, and runs it again with more care if they ask for that.
//!
//! In: the passes of one call. Out: their results, which hold whatever the size of the values on the way. The flags
//! are clear afterwards, so that they speak only of the next call.

use moi_model::Result;

use super::Evaluator;
use crate::compile::Side;
use crate::eval::care::Care;
use crate::eval::kernels::RangeFlags;
use crate::program::Address;

/// The passes of one call. They take its output, and return whether that is finite.
pub(super) type Passes<'a> = dyn Fn(&mut Evaluator, &mut [f64]) -> Result<bool> + 'a;

impl Evaluator {
    #[cold]
    pub(super) fn choose_care(&mut self) {
        // New parameters and then new variables, with no call between them, are one new point.
        if self.was_care_used {
            self.care = self.policy.at_new_point(self.care, self.was_care_needed);
        }
        self.was_care_used = false;
        self.was_care_needed = false;
    }

    /// Does the passes of a call, and does them again with more care if they leave the range of doubles.
    ///
    /// `side` is given if the passes are of one side alone. Those of linear rows only add final products to the output.
    /// They need no look at the flags, which would be much of the time of a small call.
    #[inline(always)]
    pub(super) fn call(
        &mut self,
        side: Option<Side>,
        output: &mut [f64],
        passes: impl Fn(&mut Self, &mut [f64]) -> Result<bool>,
    ) -> Result<bool> {
        if self.care == Care::Plain {
            let result = passes(self, output);
            if side.is_some_and(|side| self.sides[side as usize].is_linear)
                || RangeFlags::are_all_clear()
            {
                return result;
            }
            if self.take_faults() {
                return result;
            }
        }
        self.call_with_care(output, &passes)
    }

    /// Notes the faults of a call, and clears their flags, which would otherwise count against the next points too.
    /// Returns whether it has stayed within the range of doubles.
    #[cold]
    #[inline(never)]
    fn take_faults(&mut self) -> bool {
        self.may_have_faults = true;
        let range = RangeFlags::read();
        RangeFlags::take_with_faults();
        range.raise();
        !range.any()
    }

    #[cold]
    #[inline(never)]
    fn call_with_care(&mut self, output: &mut [f64], passes: &Passes) -> Result<bool> {
        let flags = RangeFlags::take();
        self.was_care_used = true;
        if self.care == Care::Plain {
            self.start_again(self.policy.after_flags(flags));
        }
        if self.care == Care::Watched {
            if let Some(result) = self.call_watched(output, passes) {
                return result;
            }
            self.start_again(self.policy.after_watching());
        }
        if self.care == Care::Scaled {
            if self.call_scaled(output, passes) {
                // The scaled passes cannot tell whether the plain ones would have stayed in range.
                self.was_care_needed = true;
                return Ok(true);
            }
            self.start_again(Care::Careful);
        }
        let result = passes(self, output);
        RangeFlags::take_with_faults();
        result
    }

    /// `None` if the underflows may have mattered, or something has overflowed.
    pub(super) fn call_watched(
        &mut self,
        output: &mut [f64],
        passes: &Passes,
    ) -> Option<Result<bool>> {
        let result = passes(self, output);
        self.may_have_faults |= !RangeFlags::are_free_of_faults();
        let is_accepted = self.workspace.accepts(output);
        RangeFlags::take_with_faults();
        is_accepted.then_some(result)
    }

    pub(super) fn start_again(&mut self, care: Care) {
        self.care = care;
        self.may_have_faults = false;
        self.forget_results();
        self.workspace.forget_point();
    }

    /// For a matrix of derivatives. Reading a long one again takes much of a call's time, so the flags answer if they can:
    /// finite inputs give a result that is not finite only by a fault or an overflow.
    #[inline(always)]
    pub(super) fn matrix_is_finite(&self, entries: &[f64], sigma: f64, mu: &[f64]) -> bool {
        /// Looking at the flags costs as much as reading so many entries.
        const LEAST_ENTRIES: usize = 200;
        let machine = &self.workspace.machine;
        let is_long =
            entries.len() > LEAST_ENTRIES + 2 * (self.variables + self.plan.slots + mu.len());
        if is_long && self.care <= Care::Watched && self.are_faults_flagged && !self.may_have_faults
        {
            let inputs = self
                .workspace
                .numbers
                .view(Address::POINT, self.variables + self.plan.slots);

            if RangeFlags::are_all_clear()
                && sigma.is_finite()
                && machine.all_finite(mu)
                && machine.all_finite(inputs)
            {
                return true;
            }
        }
        machine.all_finite(entries)
    }
}

/// For the property tests of the public crate.
impl Evaluator {
    pub fn care(&self) -> Care {
        self.care
    }

    /// Every point from the next on gets at least this care.
    pub fn insist_on(&mut self, care: Care) {
        if care == Care::Scaled {
            self.use_scaled_plan(self.plan.scaled_for_any_gain());
        }
        self.policy.least = care;
        self.start_again(care);
    }
}
