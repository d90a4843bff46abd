//! One row by itself, at a cost in proportion to that row.

use moi_model::{Result, Row};

use super::Evaluator;
use crate::compile::Side;
use crate::eval::row::{RowEvaluator, RowInputs};

impl Evaluator {
    /// One row's value at `x`, and its gradient if asked. It neither needs nor changes the current point.
    /// `None` means that a result is not finite.
    pub fn row(
        &mut self,
        row: Row,
        x: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<Option<f64>> {
        /// The reference evaluator, which takes over after `None`, is so many times slower.
        const WORK_OF_THE_REFERENCE: usize = 20;
        let (side, index) = Side::of(row);
        self.prepare_rows(side)?;
        let plan = &self.plain.plan;
        let inputs = RowInputs {
            layers: &plan.part(side)?.layers,
            plan: plan.row_plan(side)?,
            x,
            slots: &self.plain.inputs()[x.len()..],
        };
        let gradient = match gradient {
            Some(partials) => Some((plan.row_entries(row)?.0, partials)),
            None => None,
        };
        let evaluator = self.prepared.row_evaluators[side as usize].as_mut();
        let (value, work) = evaluator
            .expect("it was prepared")
            .evaluate(inputs, index, gradient);
        if side == Side::Constraints {
            self.hints.rows.count_single_row(if value.is_some() {
                work
            } else {
                WORK_OF_THE_REFERENCE * work
            });
        }
        Ok(value)
    }

    /// Makes ready for single rows of a side, unless that has been done.
    #[inline]
    pub fn prepare_rows(&mut self, side: Side) -> Result<()> {
        let evaluator = &mut self.prepared.row_evaluators[side as usize];
        if evaluator.is_none() {
            *evaluator = Some(RowEvaluator::new(&self.plain.plan, side, self.path)?);
        }
        Ok(())
    }
}
