//! Hands calls to a second evaluator, whose plan keeps sums of exponentials in range (`compile/scaling.rs`).
//!
//! In: the passes of one call. Out: their results, if that evaluator can vouch for them. It always watches its passes,
//! as the small summands of a scaled sum underflow.

use std::mem::swap;
use std::sync::Arc;

use moi_model::Result;

use super::Evaluator;
use super::range::Passes;
use crate::compile::Plan;
use crate::eval::care::Care;
use crate::program::Address;

#[derive(Default)]
pub(super) enum ScaledEvaluator {
    #[default]
    Untried,
    /// The model gains nothing, or its scaled plan could not be compiled.
    Useless,
    Ready {
        evaluator: Box<Evaluator>,
        is_at_the_point: bool,
    },
}

impl ScaledEvaluator {
    pub fn forget_point(&mut self) {
        if let Self::Ready {
            is_at_the_point, ..
        } = self
        {
            *is_at_the_point = false;
        }
    }
}

impl Evaluator {
    /// Returns whether the output is finite and can stand. If not, the careful run has to do the call. That also
    /// reports any error, so none is reported here. A scaled pass that could not be compiled is not tried again, as each
    /// try would cost far more than the careful run.
    pub(super) fn call_scaled(&mut self, output: &mut [f64], passes: &Passes) -> bool {
        if matches!(self.scaled, ScaledEvaluator::Untried) {
            let plan = self.plan.scaled_if_worth_it().ok().flatten().cloned();
            self.use_scaled_plan(plan);
        }
        let outcome = self.try_scaled(output, passes);
        if outcome.is_err() {
            self.scaled = ScaledEvaluator::Useless;
        }
        outcome.unwrap_or(false)
    }

    pub(super) fn use_scaled_plan(&mut self, plan: Option<Arc<Plan>>) {
        // It needs no threads of its own, as it borrows the machine for each call.
        let evaluator = plan.and_then(|plan| Self::new(plan, &[], self.path, 1).ok());
        self.scaled = evaluator.map_or(ScaledEvaluator::Useless, |mut evaluator| {
            evaluator.original = Some(self.plan.clone());
            ScaledEvaluator::Ready {
                evaluator: Box::new(evaluator),
                is_at_the_point: false,
            }
        });
    }

    fn try_scaled(&mut self, output: &mut [f64], passes: &Passes) -> Result<bool> {
        let ScaledEvaluator::Ready {
            evaluator,
            is_at_the_point,
        } = &mut self.scaled
        else {
            return Ok(false);
        };
        swap(
            &mut self.workspace.machine,
            &mut evaluator.workspace.machine,
        );
        if !*is_at_the_point {
            let len = self.variables + self.plan.slots;
            evaluator.write(
                Address::POINT,
                self.workspace.numbers.view(Address::POINT, len),
            );
            evaluator.start_again(Care::Watched);
            *is_at_the_point = true;
        }
        let outcome = evaluator.call_watched(output, passes);
        swap(
            &mut self.workspace.machine,
            &mut evaluator.workspace.machine,
        );
        outcome.unwrap_or(Ok(false))
    }
}
