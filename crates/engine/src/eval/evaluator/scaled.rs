//! Hands calls to a second engine, whose plan keeps sums of exponentials in range (`compile/scaling.rs`).
//!
//! In: the passes of one call. Out: their results, if that engine can vouch for them. It always watches its passes,
//! as the small summands of a scaled sum underflow.

use std::mem::swap;
use std::sync::Arc;

use super::Evaluator;
use crate::compile::Plan;
use crate::eval::care::Care;
use crate::eval::engine::{Engine, Passes};
use crate::program::Address;

pub(super) enum ScaledEngine {
    Untried,
    /// The model gains nothing, or its scaled plan could not be compiled.
    Useless,
    Ready(Box<Engine>),
}

impl Evaluator {
    /// Returns whether the output is finite and can stand. If not, the careful run has to do the call. That also
    /// reports any error, so none is reported here.
    pub(super) fn call_scaled(&mut self, output: &mut [f64], passes: &Passes) -> bool {
        if matches!(self.scaled, ScaledEngine::Untried) {
            let plan = self.plain.plan.scaled_if_worth_it().ok().flatten().cloned();
            self.use_scaled_plan(plan);
        }
        let ScaledEngine::Ready(scaled) = &mut self.scaled else {
            return false;
        };
        swap(
            &mut self.plain.workspace.machine,
            &mut scaled.workspace.machine,
        );
        if !self.at_point.is_scaled_engine_here {
            scaled.write(Address::POINT, self.plain.inputs());
            scaled.begin(Care::Watched);
        }
        let outcome = scaled.call_watched(output, passes);
        swap(
            &mut self.plain.workspace.machine,
            &mut scaled.workspace.machine,
        );

        self.at_point.is_scaled_engine_here = outcome.is_some();
        // A pass that could not be compiled is not tried again, as each try would cost far more than the careful run.
        if matches!(outcome, Some(Err(_))) {
            self.scaled = ScaledEngine::Useless;
        }
        matches!(outcome, Some(Ok(true)))
    }

    pub(super) fn use_scaled_plan(&mut self, plan: Option<Arc<Plan>>) {
        // It needs no threads of its own, as it borrows the plain engine's machine for each call.
        let engine = plan.and_then(|plan| Engine::new(plan, self.path, 1).ok());
        self.scaled = engine.map_or(ScaledEngine::Useless, |mut engine| {
            engine.original = Some(self.plain.plan.clone());
            ScaledEngine::Ready(Box::new(engine))
        });
    }
}
