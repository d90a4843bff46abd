//! Looks at the processor's flags after a call, and runs it again with more care if they ask for that.
//!
//! In: the passes of one call. Out: their results, which hold whatever the size of the values on the way.

use moi_model::Result;

use super::Evaluator;
use crate::compile::Side;
use crate::eval::care::{Care, CarePolicy};
use crate::eval::engine::{Engine, Passes};
use crate::eval::kernels::RangeFlags;

/// What the results of a call depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inputs {
    /// The care that such a call needs also serves the later calls at the point, which share its work.
    Point,
    /// Weights or a direction may leave the range at an ordinary point, so the next call starts anew.
    PointAndVectors,
}

impl Evaluator {
    /// `side` is given if the passes are of one side alone.
    #[inline(always)]
    pub(super) fn call(
        &mut self,
        inputs: Inputs,
        side: Option<Side>,
        output: &mut [f64],
        passes: impl Fn(&mut Engine, &mut [f64]) -> Result<bool> + Copy,
    ) -> Result<bool> {
        match self.plain.call_plainly(side, output, passes) {
            Some(result) => result,
            None => self.call_with_care(inputs, output, &passes),
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn call_with_care(
        &mut self,
        inputs: Inputs,
        output: &mut [f64],
        passes: &Passes,
    ) -> Result<bool> {
        RangeFlags::take();
        // Even an overflow of a plain run leads to a watched one, as its flag may have been raised before the call.
        if self.care() == Care::Plain || self.at_point.is_care_temporary {
            self.at_point.is_care_temporary = false;
            self.plain.begin(Care::Watched);
        }
        if self.care() == Care::Watched {
            if let Some(result) = self.plain.call_watched(output, passes) {
                self.hints
                    .care
                    .record_need(match self.plain.has_underflowed() {
                        true => Care::Watched,
                        false => Care::Plain,
                    });
                return result;
            }
            self.at_point.is_care_temporary = inputs == Inputs::PointAndVectors;
            self.plain.begin(self.hints.care.after_watching());
        }
        self.hints.care.record_need(self.care());
        if self.care() == Care::Scaled {
            if self.call_scaled(output, passes) {
                return Ok(true);
            }
            self.hints.care.record_failure_of_scaling();
            self.plain.begin(Care::Careful);
        }
        let result = passes(&mut self.plain, output);
        RangeFlags::take_with_faults();
        result
    }

    /// How the last call at the current point has run, or else how the first will start.
    #[inline(always)]
    pub fn care(&self) -> Care {
        self.plain.care()
    }

    /// For tests: every call from now on gets at least this care.
    pub fn insist_on(&mut self, care: Care) {
        if care == Care::Scaled {
            self.use_scaled_plan(self.plain.plan.scaled_for_any_gain());
        }
        self.hints.care = CarePolicy::with_least(care);
        self.forget_point();
    }
}
