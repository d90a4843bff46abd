//! Many points at once, with a point in each lane.
//!
//! In: a [`PointsPlan`], and up to [`POINTS`] points. Out: their results, and which points have to be done again alone.

use moi_model::Result;

use super::kernels::{RangeFlags, VectorPath, Workspace};
use crate::compile::{POINTS, PointsPlan};
use crate::program::Address;

/// Where the results for many points go. Each array has those of the first point, then those of the next.
/// What is `None` is not computed, and cannot fail.
#[derive(Debug, Default)]
pub struct BatchResults<'a> {
    /// The objective's value at each point.
    pub objective: Option<&'a mut [f64]>,
    /// The objective's dense gradient at each point.
    pub gradient: Option<&'a mut [f64]>,
    /// The constraints' values at each point.
    pub constraints: Option<&'a mut [f64]>,
    /// The Jacobian's entries at each point.
    pub jacobian: Option<&'a mut [f64]>,
}

/// The fields of [`BatchResults`], in order.
pub type BatchOutputs<'a> = [Option<&'a mut [f64]>; 4];

pub struct BatchEvaluator {
    workspace: Workspace,
    /// Takes values that only a derivative needs, and the results of a run that is not full.
    spare: Vec<f64>,
}

impl BatchEvaluator {
    pub fn new(plan: &PointsPlan, path: VectorPath) -> Result<Self> {
        let mut workspace = Workspace::new(path, 1)?;
        workspace
            .numbers
            .reserve(Address::POINT, plan.variables() * POINTS)?;
        for pass in &plan.passes {
            workspace.adopt(pass)?;
        }
        let largest = plan.sizes.into_iter().fold(0, usize::max);
        let spare = vec![0.0; largest * POINTS];
        Ok(Self { workspace, spare })
    }

    /// Evaluates `count` points. Returns a mask of those whose results may not be right.
    pub fn evaluate(
        &mut self,
        plan: &PointsPlan,
        x: &[f64],
        count: usize,
        mut outputs: BatchOutputs,
    ) -> u64 {
        self.load_points(x, count, plan.variables());
        let is_asked = outputs.each_ref().map(Option::is_some);
        let [objective, gradient, constraints, jacobian] = is_asked;
        let is_needed = [
            objective || gradient,
            gradient,
            constraints || jacobian,
            jacobian,
        ];

        let mut failed = 0;
        for (result, pass) in plan.passes.iter().enumerate() {
            let size = plan.sizes[result];
            if size == 0 || !is_needed[result] {
                continue;
            }
            let written = match outputs[result].as_deref_mut() {
                Some(output) if count == POINTS => {
                    self.workspace.run(pass, output);
                    output
                }
                output => {
                    self.workspace.run(pass, &mut self.spare);
                    let written = &mut self.spare[..count * size];
                    if let Some(output) = output {
                        output.copy_from_slice(written);
                    }
                    written
                }
            };
            if !self.workspace.machine.all_finite(written) {
                for (point, values) in written.chunks_exact(size).enumerate() {
                    let has_failed = values.iter().any(|value| !value.is_finite());
                    failed |= u64::from(has_failed) << point;
                }
            }
        }
        // The flags do not say which point has raised them.
        let has_left_the_range =
            RangeFlags::take_with_faults().left_the_range() || !RangeFlags::are_kept();
        if has_left_the_range { u64::MAX } else { failed }
    }

    /// Lanes without a point of their own repeat the first.
    fn load_points(&mut self, x: &[f64], count: usize, variables: usize) {
        let all_lanes = self
            .workspace
            .numbers
            .slice(Address::POINT, variables * POINTS);
        for (variable, lanes) in all_lanes.chunks_exact_mut(POINTS).enumerate() {
            for (lane, point) in lanes.iter_mut().zip(x.chunks_exact(variables)) {
                *lane = point[variable];
            }
            lanes[count..].fill(x[variable]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{plan_of, written};

    #[test]
    fn a_gradient_fails_where_its_value_does() {
        let plan = plan_of(&written(1, "log(x0)", &[]));
        let plan = plan.points_plan(false).unwrap().unwrap();
        let mut evaluator = BatchEvaluator::new(plan, VectorPath::Best).unwrap();
        let mut gradient = [0.0; 3];
        let failed = evaluator.evaluate(
            plan,
            &[2.0, -1.0, 4.0],
            3,
            [None, Some(&mut gradient), None, None],
        );
        assert_eq!((failed, gradient[0], gradient[2]), (0b010, 0.5, 0.25));
    }
}
