//! Keeps the current point, and runs the passes that a call needs.
//!
//! In: a plan, a point, and arrays of the right lengths. Out: results, and whether they are finite. If they are not,
//! [`Reference`](crate::eval::Reference) finds out why. An `Err` means that a pass could not be compiled.
//!
//! What is known of the current point is kept until the point or a slot changes, so no call relies on an earlier one.
//! A pass is compiled and given its memory when it first runs. After that, nothing here allocates.

mod hessian;
mod kept_hessian;
mod kept_rows;
mod range;
mod scaled;
mod single_row;

use std::sync::Arc;

use moi_model::Result;

use crate::compile::{Plan, RowClass, Side, Task};
use crate::eval::calls::{Caller, Order, Scope};
use crate::eval::care::{Care, CarePolicy};
use crate::eval::kernels::{RangeFlags, VectorPath, Workspace};
use crate::eval::row::RowEvaluator;
use crate::program::{Address, Pass};
use kept_hessian::{KeptHessian, ProductStage};
pub use kept_rows::KeptRows;
use scaled::ScaledEvaluator;

/// Where a side has its rows in the workspace.
#[derive(Clone, Copy, Default)]
struct RowPlaces {
    count: usize,
    values: Address,
    weights: Address,
}

/// What is ready for one side of the model, and what is known of it at the current point.
#[derive(Default)]
struct SideState {
    /// The passes that the workspace has adopted. The next two fields are set with the first of them.
    passes: [Option<Arc<Pass>>; Task::COUNT],
    rows: RowPlaces,
    has_inner_sums: bool,
    /// Whether all rows are known to be linear.
    is_linear: bool,
    /// Whether the rows are finite, however large, once they have been computed.
    are_finite: Option<bool>,
    has_inner_jacobian: bool,
    row_evaluator: Option<RowEvaluator>,
}

pub struct Evaluator {
    plan: Arc<Plan>,
    path: VectorPath,
    workspace: Workspace,
    sides: [SideState; 2],
    caller: Option<Box<Caller>>,
    /// The class of the objective, and the highest among the constraints.
    classes: Option<[RowClass; 2]>,
    /// The Hessian of a quadratic objective, which is computed only once.
    objective_hessian: Vec<f64>,
    /// How passes run at the current point.
    care: Care,
    /// Whether a call has run there with more than plain care.
    was_care_used: bool,
    /// Whether anything has left the range of doubles there.
    was_care_needed: bool,
    policy: CarePolicy,
    /// Whether an operation at the current point may have made a NaN or met a pole.
    may_have_faults: bool,
    /// Whether that is known from the processor's flags, for all passes so far.
    are_faults_flagged: bool,
    variables: usize,
    kept_rows: Option<Box<KeptRows>>,
    /// The outer `None` is before the first Hessian product.
    kept_hessian: Option<Option<Box<KeptHessian>>>,
    product_stage: ProductStage,
    scaled: ScaledEvaluator,
    /// In a scaled evaluator, the plan whose patterns its matrices must have.
    original: Option<Arc<Plan>>,
}

impl Evaluator {
    pub fn new(
        plan: Arc<Plan>,
        parameters: &[f64],
        path: VectorPath,
        threads: usize,
    ) -> Result<Self> {
        let mut workspace = Workspace::new(path, threads)?;
        workspace.numbers.reserve(plan.first_slot(), plan.slots)?;
        workspace
            .numbers
            .slice(plan.first_slot(), plan.slots)
            .fill(0.0);
        let caller = match &plan.calls {
            Some(calls) => Some(Box::new(Caller::new(calls, plan.objective)?)),
            None => None,
        };
        let policy = CarePolicy::new();
        let mut evaluator = Self {
            variables: plan.functions.variables,
            plan,
            path,
            workspace,
            sides: Default::default(),
            caller,
            classes: None,
            objective_hessian: Vec::new(),
            care: policy.least,
            was_care_used: false,
            was_care_needed: false,
            policy,
            may_have_faults: false,
            are_faults_flagged: true,
            kept_rows: None,
            kept_hessian: None,
            product_stage: ProductStage::Counting(0),
            scaled: ScaledEvaluator::Untried,
            original: None,
        };
        evaluator.set_parameters(0, parameters);
        Ok(evaluator)
    }

    /// Makes `x` the current point. If it is that already, what is known of it stays known.
    #[inline(always)]
    pub fn move_to(&mut self, x: &[f64]) {
        if self.write(Address::POINT, x) {
            self.begin_point();
        }
    }

    pub fn set_parameters(&mut self, first: usize, values: &[f64]) {
        self.write(self.plan.first_slot().plus(first), values);
        self.begin_point();
        if let Some(kept) = self.kept_rows() {
            kept.forget();
        }
    }

    pub fn slots(&self) -> &[f64] {
        self.workspace
            .numbers
            .view(self.plan.first_slot(), self.plan.slots)
    }

    pub fn caller(&self) -> Option<&Caller> {
        self.caller.as_deref()
    }

    /// Gets from the user functions what the next evaluation at `x` needs.
    #[inline(always)]
    pub fn call_user_functions(&mut self, scope: Scope, order: Order, x: &[f64]) {
        if self.caller.is_some() {
            self.update_slots(scope, order, x);
        }
    }

    #[cold]
    #[inline(never)]
    fn update_slots(&mut self, scope: Scope, order: Order, x: &[f64]) {
        let (Some(caller), Some(calls)) = (&mut self.caller, &self.plan.calls) else {
            return;
        };
        let slots = self
            .workspace
            .numbers
            .slice(self.plan.first_slot(), self.plan.slots);
        if RangeFlags::unchanged_by(|| caller.update(calls, scope, order, x, slots)) {
            // The point is still the same, and so is the care that it needs.
            self.forget_point();
        }
    }

    #[inline(always)]
    fn begin_point(&mut self) {
        self.forget_point();
        if self.care != Care::Plain {
            self.choose_care();
        }
    }

    #[inline(always)]
    fn forget_point(&mut self) {
        self.forget_results();
        self.may_have_faults = false;
        self.product_stage = ProductStage::Counting(0);
        if self.care != Care::Plain {
            self.workspace.forget_point();
            self.scaled.forget_point();
        }
    }

    #[inline(always)]
    fn forget_results(&mut self) {
        for state in &mut self.sides {
            state.are_finite = None;
            state.has_inner_jacobian = false;
        }
    }

    #[inline(always)]
    pub fn values(&mut self, side: Side, output: &mut [f64]) -> Result<bool> {
        self.call(
            Some(side),
            output,
            #[inline(always)]
            |this, output| {
                if this.sides[side as usize].are_finite.is_none() {
                    this.run(side, Task::Values, &mut [])?;
                }
                let is_finite = this.finish(side, Task::WholeRows, output)?;
                // Where a whole row is finite, so are its parts.
                this.sides[side as usize].are_finite =
                    Some(is_finite || this.rows_are_finite(side));
                Ok(is_finite)
            },
        )
    }

    /// The gradient of the weighted sum of a side's rows.
    #[inline(always)]
    pub fn gradient(&mut self, side: Side, weights: &[f64], output: &mut [f64]) -> Result<bool> {
        self.call(
            Some(side),
            output,
            #[inline(always)]
            |this, output| {
                let is_defined = this.weight(side, weights)?;
                Ok(is_defined & this.finish(side, Task::Gradient, output)?)
            },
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
            Some(Side::Constraints),
            output,
            #[inline(always)]
            |this, output| {
                let is_defined = this.evaluate(Side::Constraints)?;
                this.evaluate_inner_jacobian(Side::Constraints)?;
                this.run(Side::Constraints, task, output)?;
                Ok(is_defined && this.matrix_is_finite(output, 0.0, &[]))
            },
        )
    }

    pub fn jacobian_product(&mut self, direction: &[f64], output: &mut [f64]) -> Result<bool> {
        self.call(
            Some(Side::Constraints),
            output,
            #[inline(always)]
            |this, output| {
                this.set_direction(direction)?;
                let is_defined = this.evaluate(Side::Constraints)?;
                Ok(is_defined & this.finish(Side::Constraints, Task::Slopes, output)?)
            },
        )
    }

    /// Makes ready for the objective's value, and for its gradient if the order asks for that.
    pub fn prepare_objective(&mut self, order: Order) -> Result<()> {
        self.adopt(Side::Objective, Task::Values)?;
        self.adopt(Side::Objective, Task::WholeRows)?;
        if order > Order::Value {
            self.adopt(Side::Objective, Task::Gradient)?;
        }
        Ok(())
    }

    /// The constraints whose values were found not to be finite at the current point.
    pub fn undefined_constraints(&self) -> Vec<usize> {
        let state = &self.sides[Side::Constraints as usize];
        if state.are_finite != Some(false) {
            return Vec::new();
        }
        let values = self.row_values(Side::Constraints);
        (0..values.len())
            .filter(|&row| !Workspace::is_number(values[row]))
            .collect()
    }

    /// Evaluates a side and sets its weights. Returns whether the rows that have a weight are finite.
    #[inline(always)]
    fn weight(&mut self, side: Side, weights: &[f64]) -> Result<bool> {
        let are_all_finite = self.evaluate(side)?;
        self.write(self.sides[side as usize].rows.weights, weights);
        let is_harmless =
            |(value, &weight): (&f64, &f64)| weight == 0.0 || Workspace::is_number(*value);
        Ok(are_all_finite || self.row_values(side).iter().zip(weights).all(is_harmless))
    }

    fn set_direction(&mut self, direction: &[f64]) -> Result<()> {
        let start = self.plan.direction()?;
        self.workspace.numbers.reserve(start, direction.len())?;
        self.write(start, direction);
        Ok(())
    }

    /// Returns whether that changed anything.
    #[inline(always)]
    fn write(&mut self, start: Address, values: &[f64]) -> bool {
        let places = self.workspace.numbers.slice(start, values.len());
        self.workspace.machine.update(values, places)
    }

    /// Runs the values pass, unless it has run at this point. Returns whether the rows are finite.
    #[inline(always)]
    fn evaluate(&mut self, side: Side) -> Result<bool> {
        if let Some(are_finite) = self.sides[side as usize].are_finite {
            return Ok(are_finite);
        }
        self.run(side, Task::Values, &mut [])?;
        let are_finite = self.rows_are_finite(side);
        self.sides[side as usize].are_finite = Some(are_finite);
        Ok(are_finite)
    }

    /// Without their linear parts.
    #[inline(always)]
    fn row_values(&self, side: Side) -> &[f64] {
        let rows = self.sides[side as usize].rows;
        self.workspace.numbers.view(rows.values, rows.count)
    }

    #[inline(always)]
    fn rows_are_finite(&self, side: Side) -> bool {
        let values = self.row_values(side);
        let are_wide_numbers =
            || self.care == Care::Careful && values.iter().copied().all(Workspace::is_number);
        self.workspace.machine.all_finite(values) || are_wide_numbers()
    }

    #[inline(always)]
    fn evaluate_inner_jacobian(&mut self, side: Side) -> Result<()> {
        let state = &self.sides[side as usize];
        if state.has_inner_sums && !state.has_inner_jacobian {
            self.run(side, Task::InnerJacobian, &mut [])?;
            self.sides[side as usize].has_inner_jacobian = true;
        }
        Ok(())
    }

    /// Runs the last pass of a call, and returns whether its output is finite.
    #[inline(always)]
    fn finish(&mut self, side: Side, task: Task, output: &mut [f64]) -> Result<bool> {
        self.run(side, task, output)?;
        Ok(self.workspace.machine.all_finite(output))
    }

    #[inline(always)]
    fn run(&mut self, side: Side, task: Task, output: &mut [f64]) -> Result<()> {
        match &self.sides[side as usize].passes[task as usize] {
            Some(pass) if self.care == Care::Plain => self.workspace.run(pass, output),
            _ => self.run_slowly(side, task, output)?,
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn run_slowly(&mut self, side: Side, task: Task, output: &mut [f64]) -> Result<()> {
        if self.sides[side as usize].passes[task as usize].is_none() {
            RangeFlags::unchanged_by(|| self.adopt(side, task))?;
        }
        let pass = self.plan.pass(side, task)?;
        match self.care {
            Care::Plain => self.workspace.run(pass, output),
            Care::Watched => self.was_care_needed |= self.workspace.run_watched(pass, output)?,
            _ => self.was_care_needed |= self.workspace.run_carefully(pass, output)?,
        }
        Ok(())
    }

    /// Compiles a pass, and gives it its memory.
    fn adopt(&mut self, side: Side, task: Task) -> Result<()> {
        if self.sides[side as usize].passes[task as usize].is_some() {
            return Ok(());
        }
        if let Some(original) = &self.original {
            self.plan.check_pattern_is_that_of(original, task)?;
        }
        let part = self.plan.part(side)?;
        let pass = self.plan.pass(side, task)?;
        let rows = RowPlaces {
            count: part.rows().len(),
            values: part.row_values(),
            weights: part.weights(),
        };
        self.workspace.numbers.reserve(rows.weights, rows.count)?;
        self.workspace.adopt(pass)?;

        let state = &mut self.sides[side as usize];
        state.rows = rows;
        state.has_inner_sums = part.inner_sums() > 0;
        state.is_linear = !state.has_inner_sums && part.rows().groups.is_empty();
        state.passes[task as usize] = Some(pass.clone());
        self.are_faults_flagged &= pass.flags_all_faults();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{plan_of, written};

    fn evaluator(constraints: &[&str]) -> Evaluator {
        let plan = plan_of(&written(2, "0", constraints));
        Evaluator::new(Arc::new(plan), &[], VectorPath::Best, 1).unwrap()
    }

    #[test]
    fn values_are_kept_until_the_point_changes() {
        let mut evaluator = evaluator(&["x0*x1"]);
        let mut is_known_at = |x: [f64; 2]| {
            evaluator.move_to(&x);
            let is_known = evaluator.sides[1].are_finite.is_some();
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
        let mut evaluator = evaluator(&["x0^2", "log(x1)"]);
        evaluator.move_to(&[3.0, -1.0]);
        let mut is_fine = |weights: [f64; 2]| {
            evaluator
                .gradient(Side::Constraints, &weights, &mut [0.0; 2])
                .unwrap()
        };
        assert!(is_fine([1.0, 0.0]) && !is_fine([1.0, 1.0]));
        assert_eq!(evaluator.undefined_constraints(), [1]);
    }
}
