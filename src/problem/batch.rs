//! Values and first derivatives at many points.

use std::ops::Range;

use moi_engine::compile::POINTS;
use moi_engine::eval::{BatchEvaluator, BatchOutputs, BatchResults};
use moi_model::{ErrorKind, Result};

use super::{Problem, check_len};

/// A run with a point in each lane costs as much as this many points alone.
const MIN_POINTS: usize = 8;
const ALL_POINTS: u64 = u64::MAX;

impl Problem {
    /// Evaluates `count` points, which follow each other in `x`. On a small model this is several
    /// times as fast as a loop over the points, whose results it matches up to rounding.
    ///
    /// # Errors
    ///
    /// This gives the [errors of every evaluation](Problem#errors-of-evaluation). Where a point
    /// gives an [`Evaluation`](crate::ErrorKind::Evaluation) error, all its results are NaN, and
    /// those of the other points are still complete. The error is that of the first such point.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{BatchResults, Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_variable("y", VarType::Continuous, 0.0, 9.0)?;
    /// problem.set_row(Row::Objective, &[], "x*y")?;
    ///
    /// let points = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];
    /// let mut values = [0.0; 3];
    /// let results = BatchResults { objective: Some(&mut values), ..BatchResults::default() };
    /// problem.batch(3, points.as_flattened(), results)?;
    /// assert_eq!(values, [2.0, 12.0, 30.0]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn batch(&mut self, count: usize, x: &[f64], results: BatchResults) -> Result<()> {
        let sizes = self.result_sizes(results.jacobian.is_some())?;
        if self.compiled.evaluators.batches.iter().all(Option::is_none)
            && self.compiled.evaluators.single.is_none()
        {
            self.check_expectations()?;
        }
        let variables = self.variable_count();
        let mut outputs = [
            results.objective,
            results.gradient,
            results.constraints,
            results.jacobian,
        ];
        check_len("x", x, count.saturating_mul(variables))?;
        let names = ["objective", "gradient", "constraints", "jacobian"];
        for (result, output) in outputs.iter().enumerate() {
            if let Some(output) = output {
                check_len(names[result], output, count.saturating_mul(sizes[result]))?;
            }
        }

        let x_of = |points: &Range<usize>| &x[points.start * variables..points.end * variables];
        let mut first_error = None;
        for first in (0..count).step_by(POINTS) {
            let points = first..count.min(first + POINTS);
            let mut left = self.in_lanes(
                x_of(&points),
                points.len(),
                select(&mut outputs, &points, sizes),
            )?;
            left &= ALL_POINTS >> (POINTS - points.len());
            while left != 0 {
                let point = first + left.trailing_zeros() as usize;
                left &= left - 1;
                let only = point..point + 1;
                let Err(error) = self.alone(x_of(&only), select(&mut outputs, &only, sizes)) else {
                    continue;
                };
                if error.kind() != ErrorKind::Evaluation {
                    return Err(error);
                }
                for output in select(&mut outputs, &only, sizes).into_iter().flatten() {
                    output.fill(f64::NAN);
                }
                let number = point as i64 + i64::from(self.options.index_base);
                first_error.get_or_insert_with(|| error.at(format_args!("point {number}")));
            }
        }
        first_error.map_or(Ok(()), Err)
    }

    /// The length of each result at one point. A Jacobian that is not asked for is not compiled, and has none.
    pub(crate) fn result_sizes(&self, with_jacobian: bool) -> Result<[usize; 4]> {
        self.check_loaded()?;
        let entries = if with_jacobian {
            self.jacobian_pattern()?.len()
        } else {
            0
        };
        Ok([1, self.variable_count(), self.constraint_count(), entries])
    }

    /// Returns a mask of the points that are left to be evaluated alone.
    fn in_lanes(&mut self, x: &[f64], count: usize, outputs: BatchOutputs) -> Result<u64> {
        if count < MIN_POINTS || self.has_additions() {
            return Ok(ALL_POINTS);
        }
        let plan = self.plan()?.clone();
        let with_jacobian = outputs[3].is_some();
        let Some(plan) = plan.points_plan(with_jacobian)? else {
            return Ok(ALL_POINTS);
        };
        let evaluator = match &mut self.compiled.evaluators.batches[usize::from(with_jacobian)] {
            Some(evaluator) => evaluator,
            none => none.insert(Box::new(BatchEvaluator::new(plan, self.options.path)?)),
        };
        Ok(evaluator.evaluate(plan, x, count, outputs))
    }

    fn alone(&mut self, x: &[f64], outputs: BatchOutputs) -> Result<()> {
        let [objective, gradient, constraints, jacobian] = outputs;
        if let Some(output) = objective {
            output[0] = self.objective(x)?;
        }
        gradient.map_or(Ok(()), |output| self.gradient(x, output))?;
        constraints.map_or(Ok(()), |output| self.constraints(x, output))?;
        jacobian.map_or(Ok(()), |output| self.jacobian(x, output))
    }
}

/// The part of each output that belongs to these points.
fn select<'a>(
    outputs: &'a mut BatchOutputs,
    points: &Range<usize>,
    sizes: [usize; 4],
) -> BatchOutputs<'a> {
    let mut sizes = sizes.into_iter();
    outputs.each_mut().map(|output| {
        let size = sizes.next()?;
        Some(&mut output.as_deref_mut()?[points.start * size..points.end * size])
    })
}
