//! Keeps the current point, and answers the calls at it.
//!
//! In: a plan, a point, and arrays of the right lengths. Out: results, and whether they are finite. If they are not,
//! [`Reference`](crate::eval::Reference) finds out why. An `Err` means that a pass could not be compiled.
//!
//! The state is grouped by how long it lasts, and one assignment resets a group:
//!
//! | Group | Holds | Is reset by |
//! |---|---|---|
//! | The engines, and [`Prepared`] | Passes and memory, each made when a call first needs it | Nothing: another plan gets another evaluator |
//! | [`AtParameters`] | Results that serve at other points too | [`Evaluator::set_parameters`] |
//! | [`AtPoint`], and the plain engine's progress | What is known at the current point | [`Evaluator::forget_point`] |
//! | [`Hints`] | What earlier calls suggest about the next ones | [`Evaluator::forget_hints`] |
//!
//! Where nothing leaves the range of doubles, the bits of the values, the gradient, the Jacobian and the Hessian depend
//! on none of this state. Single rows and Hessian products can each be had in two ways, which round differently.

mod hessian;
mod hessian_product;
mod kept_rows;
mod range;
mod row_policy;
mod scaled;
mod single_row;

use std::sync::Arc;

use moi_model::Result;

use super::calls::{Caller, Order, Scope};
use super::care::CarePolicy;
use super::engine::Engine;
use super::kernels::{RangeFlags, VectorPath, Workspace};
use super::row::RowEvaluator;
use crate::compile::{Plan, RowClass, Side, Task};
use crate::program::Address;
use hessian_product::{KeptHessian, ProductStage};
use kept_rows::KeptRows;
use range::Inputs;
use row_policy::RowPolicy;
use scaled::ScaledEngine;

/// Each problem has its own, which it makes at the first evaluation and drops with its plan.
pub struct Evaluator {
    path: VectorPath,
    /// Its workspace has the current point and the slots.
    plain: Engine,
    scaled: ScaledEngine,
    prepared: Prepared,
    at_parameters: AtParameters,
    at_point: AtPoint,
    hints: Hints,
}

/// Once a call has what it needs here, no later call of its kind allocates. The other groups say whether the numbers
/// in these arrays are current.
#[derive(Default)]
struct Prepared {
    caller: Option<Box<Caller>>,
    /// The highest class of each side.
    classes: Option<[RowClass; 2]>,
    /// Takes the Hessian of a quadratic objective.
    objective_hessian: Vec<f64>,
    row_evaluators: [Option<RowEvaluator>; 2],
    kept_rows: Option<Box<KeptRows>>,
    /// The outer `None` is before the first Hessian product.
    kept_hessian: Option<Option<Box<KeptHessian>>>,
}

#[derive(Default)]
struct AtParameters {
    has_objective_hessian: bool,
    /// The highest derivatives that the kept rows have. They keep their own point.
    order_of_kept_rows: Option<Order>,
}

#[derive(Default)]
struct AtPoint {
    /// Whether the last call may owe its care to its weights or its direction, and not to the point.
    is_care_temporary: bool,
    is_scaled_engine_here: bool,
    product_stage: ProductStage,
}

#[derive(Default)]
struct Hints {
    care: CarePolicy,
    rows: RowPolicy,
}

impl Evaluator {
    pub fn new(
        plan: Arc<Plan>,
        parameters: &[f64],
        path: VectorPath,
        threads: usize,
    ) -> Result<Self> {
        let mut prepared = Prepared::default();
        if let Some(calls) = &plan.calls {
            prepared.caller = Some(Box::new(Caller::new(calls, plan.objective)?));
        }
        let mut evaluator = Self {
            path,
            plain: Engine::new(plan, path, threads)?,
            scaled: ScaledEngine::Untried,
            prepared,
            at_parameters: AtParameters::default(),
            at_point: AtPoint::default(),
            hints: Hints::default(),
        };
        evaluator.set_parameters(0, parameters);
        Ok(evaluator)
    }

    /// Makes `x` the current point. If it is that already, what is known of it stays known.
    #[inline(always)]
    pub fn move_to(&mut self, x: &[f64]) {
        if self.plain.write(Address::POINT, x) {
            self.hints.care.leave_point();
            self.forget_point();
        }
    }

    pub fn set_parameters(&mut self, first: usize, values: &[f64]) {
        let start = self.plain.plan.first_slot().plus(first);
        self.plain.write(start, values);
        self.at_parameters = AtParameters::default();
        self.hints.care.leave_point();
        self.forget_point();
    }

    /// From here on, the evaluator makes the choices that a new one would.
    pub fn forget_hints(&mut self) {
        self.hints = Hints::default();
        self.forget_point();
    }

    #[inline(always)]
    fn forget_point(&mut self) {
        self.at_point = AtPoint::default();
        self.plain.begin(self.hints.care.first());
    }

    #[inline(always)]
    pub fn variables(&self) -> usize {
        self.plain.plan.functions.variables
    }

    pub fn slots(&self) -> &[f64] {
        &self.plain.inputs()[self.variables()..]
    }

    pub fn caller(&self) -> Option<&Caller> {
        self.prepared.caller.as_deref()
    }

    /// Gets from the user functions what the next evaluation at `x` needs.
    #[inline(always)]
    pub fn call_user_functions(&mut self, scope: Scope, order: Order, x: &[f64]) {
        if self.prepared.caller.is_some() {
            self.update_slots(scope, order, x);
        }
    }

    #[cold]
    #[inline(never)]
    fn update_slots(&mut self, scope: Scope, order: Order, x: &[f64]) {
        let Engine {
            plan, workspace, ..
        } = &mut self.plain;
        let (Some(caller), Some(calls)) = (&mut self.prepared.caller, &plan.calls) else {
            return;
        };
        let slots = workspace.numbers.slice(plan.first_slot(), plan.slots);
        if RangeFlags::unchanged_by(|| caller.update(calls, scope, order, x, slots)) {
            self.forget_point();
        }
    }

    #[inline(always)]
    pub fn values(&mut self, side: Side, output: &mut [f64]) -> Result<bool> {
        self.call(
            Inputs::Point,
            Some(side),
            output,
            #[inline(always)]
            |engine, output| engine.values(side, output),
        )
    }

    /// The objective's gradient.
    #[inline(always)]
    pub fn gradient(&mut self, output: &mut [f64]) -> Result<bool> {
        self.call(
            Inputs::Point,
            Some(Side::Objective),
            output,
            #[inline(always)]
            |engine, output| engine.gradient(Side::Objective, &[1.0], output),
        )
    }

    #[inline(always)]
    pub fn jacobian(&mut self, output: &mut [f64]) -> Result<bool> {
        self.jacobian_by(Task::Jacobian, output)
    }

    pub fn jacobian_by_columns(&mut self, output: &mut [f64]) -> Result<bool> {
        self.jacobian_by(Task::JacobianByColumns, output)
    }

    #[inline(always)]
    fn jacobian_by(&mut self, task: Task, output: &mut [f64]) -> Result<bool> {
        self.call(
            Inputs::Point,
            Some(Side::Constraints),
            output,
            #[inline(always)]
            |engine, output| engine.jacobian(task, output),
        )
    }

    pub fn jacobian_product(&mut self, direction: &[f64], output: &mut [f64]) -> Result<bool> {
        self.call(
            Inputs::PointAndVectors,
            Some(Side::Constraints),
            output,
            #[inline(always)]
            |engine, output| engine.jacobian_product(direction, output),
        )
    }

    pub fn jacobian_transpose_product(
        &mut self,
        weights: &[f64],
        output: &mut [f64],
    ) -> Result<bool> {
        self.call(
            Inputs::PointAndVectors,
            Some(Side::Constraints),
            output,
            #[inline(always)]
            |engine, output| engine.gradient(Side::Constraints, weights, output),
        )
    }

    /// Makes ready for the objective's value, and for its gradient if the order asks for that.
    pub fn prepare_objective(&mut self, order: Order) -> Result<()> {
        self.plain.adopt(Side::Objective, Task::Values)?;
        self.plain.adopt(Side::Objective, Task::WholeRows)?;
        if order > Order::Value {
            self.plain.adopt(Side::Objective, Task::Gradient)?;
        }
        Ok(())
    }

    /// The constraints whose values the last call found not to be finite.
    pub fn undefined_constraints(&self) -> Vec<usize> {
        if self.plain.are_finite(Side::Constraints) != Some(false) {
            return Vec::new();
        }
        let values = self.plain.row_values(Side::Constraints);
        (0..values.len())
            .filter(|&row| !Workspace::is_number(values[row]))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{evaluator_at, plan_of, written};

    #[test]
    fn values_are_kept_until_the_point_changes() {
        let mut evaluator = evaluator_at(plan_of(&written(2, "0", &["x0*x1"])), &[0.0; 2]);
        let mut is_known_at = |x: [f64; 2]| {
            evaluator.move_to(&x);
            let is_known = evaluator.plain.are_finite(Side::Constraints).is_some();
            evaluator.values(Side::Constraints, &mut [0.0]).unwrap();
            is_known
        };
        assert_eq!(
            [[2.0, 3.0], [2.0, 3.0], [2.0, 4.0]].map(&mut is_known_at),
            [false, true, false]
        );
    }

    #[test]
    fn a_row_without_a_value_counts_only_if_it_has_a_weight() {
        let plan = plan_of(&written(2, "0", &["x0^2", "log(x1)"]));
        let mut evaluator = evaluator_at(plan, &[3.0, -1.0]);
        let mut is_fine = |weights: [f64; 2]| {
            evaluator
                .jacobian_transpose_product(&weights, &mut [0.0; 2])
                .unwrap()
        };
        assert!(is_fine([1.0, 0.0]) && !is_fine([1.0, 1.0]));
        assert_eq!(evaluator.undefined_constraints(), [1]);
    }
}
