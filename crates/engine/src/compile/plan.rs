//! All that is compiled from one model.
//!
//! Each piece is compiled when it is first asked for, so a call pays only for what it needs, and cannot fail for
//! anything else. Pieces never change afterwards, and the clones of a problem share them.

use std::ops::Range;
use std::sync::Arc;

use moi_model::limits::Limits;
use moi_model::memory::{check_room, collected};
use moi_model::op::Op;
use moi_model::sparse::Pattern;
use moi_model::{
    ErrorKind, Functions, Model, Result, Row, Rows, UserFunction, ensure, error, tolerate,
};

use super::balance::balanced;
use super::calls::{self, Calls};
use super::convex::kinks_may_cancel;
use super::emit::Layout;
use super::lazy::Lazy;
use super::passes::{Hessian, InnerJacobian, Jacobian, Part, RowEntries, RowWeights, row_entries};
use super::points::PointsPlan;
use super::product_matrix::ProductMatrix;
use super::row::RowPlan;
use super::scaling::scaled;
use super::split::{Layer, split};
use super::survey::{RowClass, Survey};
use super::varying::VaryingEntries;
use crate::program::{Address, Pass};

/// What a stage may need for each item of the model, beside the sums, shapes and tables that it checks for itself.
const BYTES_PER_ITEM: usize = 32;

/// The objective and the constraints are compiled apart, as solvers ask for them apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Objective,
    Constraints,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Objective, Side::Constraints];

    /// The side of a row, and its number there.
    #[inline]
    pub fn of(row: Row) -> (Side, usize) {
        match row {
            Row::Objective => (Side::Objective, 0),
            Row::Constraint(index) => (Side::Constraints, index),
        }
    }
}

/// What a pass computes. Every other pass needs `Values` to have run at the same point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    /// The inner sums, and the rows without their linear part in the variables.
    Values,
    WholeRows,
    /// Of the weighted sum of the rows. The objective's weight must be 1.
    Gradient,
    /// The rows' derivatives along a direction.
    Slopes,
    /// The derivatives of the inner sums, which the next three need.
    InnerJacobian,
    Jacobian,
    JacobianByColumns,
    /// It adds to the output, which it clears first if [`Plan::clears_hessian`] says so.
    Hessian,
    /// It adds to the output.
    HessianProduct,
}

impl Task {
    pub const COUNT: usize = Task::HessianProduct as usize + 1;
}

#[derive(Default)]
struct CompiledSide {
    part: Lazy<Part>,
    inner_jacobian: Lazy<InnerJacobian>,
    passes: [Lazy<Arc<Pass>>; Task::COUNT],
    row_plan: Lazy<RowPlan>,
}

/// The Jacobian's pattern by columns, and the number of each of its entries in the order by rows.
pub type Transposed = (Pattern, Vec<u32>);

/// The compiled form of one model with one choice of objective.
pub struct Plan {
    /// The model's functions after stage 0.
    pub functions: Arc<Functions>,
    pub calls: Option<Calls>,
    pub slots: usize,
    pub objective: usize,
    layout: Layout,
    survey: Lazy<Survey>,
    sides: [CompiledSide; 2],
    direction: Lazy<Address>,
    jacobian: Lazy<Jacobian>,
    transposed: Lazy<Transposed>,
    constant_entries: Lazy<Vec<f64>>,
    objective_entries: Lazy<RowEntries>,
    /// The entries of each constraint by itself, if the whole Jacobian was refused.
    separate_entries: Lazy<Vec<Lazy<RowEntries>>>,
    hessian: Lazy<Hessian>,
    product_matrix: Lazy<Option<ProductMatrix>>,
    varying_entries: Lazy<VaryingEntries>,
    /// Without the Jacobian, and with it.
    points_plans: [Lazy<Option<PointsPlan>>; 2],
    scaled: Lazy<Option<Arc<Plan>>>,
}

impl Plan {
    pub fn new(model: &Model, library: &[UserFunction], limits: Limits) -> Result<Self> {
        let mut functions = model.functions.clone();
        let mut slots = model.parameters.len();
        if functions.graph.has(Op::Expect) {
            functions = Arc::new(functions.in_one_scenario()?);
        }
        let mut calls = None;
        if !library.is_empty() && functions.graph.has(Op::Call) {
            let (lowered, found) = calls::lower(&functions, library, &mut slots)?;
            functions = Arc::new(lowered);
            calls = Some(found);
        }
        if let Some(balanced) = balanced(&functions)? {
            functions = Arc::new(balanced);
        }
        let layout = Layout::new(functions.variables + slots, limits)
            .marking_ties(kinks_may_cancel(&functions)?);
        Ok(Self {
            calls,
            ..Self::of_functions(functions, slots, model.objective, layout)
        })
    }

    fn of_functions(
        functions: Arc<Functions>,
        slots: usize,
        objective: usize,
        layout: Layout,
    ) -> Self {
        Self {
            layout,
            functions,
            calls: None,
            slots,
            objective,
            survey: Lazy::default(),
            sides: Default::default(),
            direction: Lazy::default(),
            jacobian: Lazy::default(),
            transposed: Lazy::default(),
            constant_entries: Lazy::default(),
            objective_entries: Lazy::default(),
            separate_entries: Lazy::default(),
            hessian: Lazy::default(),
            product_matrix: Lazy::default(),
            varying_entries: Lazy::default(),
            points_plans: Default::default(),
            scaled: Lazy::default(),
        }
    }

    /// The plan of the same model with its sums of exponentials scaled, if those are a fair part of it. It has the same
    /// slots, but calls no user function to fill them.
    pub fn scaled_if_worth_it(&self) -> Result<Option<&Arc<Plan>>> {
        /// Fewer fill no block of a vector program, and cost little either way.
        const MIN_EXPONENTIALS: usize = 32;
        const MAX_NODES_PER_EXPONENTIAL: usize = 100;
        let nodes = self.functions.graph.len();
        let least = MIN_EXPONENTIALS.max(nodes / MAX_NODES_PER_EXPONENTIAL);
        Ok(self
            .piece(&self.scaled, || self.make_scaled(least))?
            .as_ref())
    }

    pub fn scaled_for_any_gain(&self) -> Option<Arc<Plan>> {
        self.make_scaled(1).unwrap()
    }

    fn make_scaled(&self, least_exponentials: usize) -> Result<Option<Arc<Plan>>> {
        let scaled = scaled(&self.functions)?;
        let scaled = scaled.filter(|scaled| scaled.exponentials >= least_exponentials);
        Ok(scaled.map(|scaled| {
            let layout = Layout::new(self.functions.variables + self.slots, self.layout.limits)
                .marking_ties(self.layout.marks_ties);
            let functions = Arc::new(scaled.functions);
            Arc::new(Self::of_functions(
                functions,
                self.slots,
                self.objective,
                layout,
            ))
        }))
    }

    /// A scaled plan may be cut into other inner sums, and so give a matrix more or fewer entries that are always zero.
    pub fn check_pattern_is_that_of(&self, original: &Plan, task: Task) -> Result<()> {
        let (own, other) = match task {
            Task::Jacobian | Task::JacobianByColumns => {
                (&self.jacobian()?.pattern, &original.jacobian()?.pattern)
            }
            Task::Hessian => (&self.hessian()?.pattern, &original.hessian()?.pattern),
            _ => return Ok(()),
        };
        let is_same = own.starts() == other.starts()
            && own.columns() == other.columns()
            && self.clears_hessian(Side::Constraints)?
                == original.clears_hessian(Side::Constraints)?;
        ensure!(is_same, Unsupported, "the scaled plan has another pattern");
        Ok(())
    }

    /// The slots follow the point in the workspace.
    pub fn first_slot(&self) -> Address {
        Address::POINT.plus(self.functions.variables)
    }

    pub fn class(&self, row: Row) -> Result<RowClass> {
        let (rows, index) = self.functions.locate(row, self.objective);
        let mut class = RowClass::Constant;
        if rows.linear.row(index).any(|(_, factor)| factor != 0.0) {
            class = RowClass::Linear;
        }
        if let Some(root) = rows.expressions[index] {
            class = class.max(self.survey()?.class(&self.functions.graph, root));
        }
        Ok(class)
    }

    /// The objective's pass comes first, unless it has nothing to add.
    pub(super) fn clears_hessian(&self, side: Side) -> Result<bool> {
        let is_objective_curved = self.class(Row::Objective)? > RowClass::Linear;
        Ok(is_objective_curved == (side == Side::Objective))
    }

    /// Fails if a user function has no second derivatives.
    #[inline]
    pub fn check_has_hessian(&self) -> Result<()> {
        let calls = self.calls.as_ref();
        match calls.and_then(|calls| calls.without_hessian.as_ref()) {
            Some(name) => Err(error!(Unsupported, "{name} has no second derivatives")),
            None => Ok(()),
        }
    }

    pub fn part(&self, side: Side) -> Result<&Part> {
        self.piece(&self.sides[side as usize].part, || {
            let (rows, range) = self.rows_of(side);
            let layers = split(&self.functions, self.survey()?, rows, range)?;
            Part::new(layers, &self.layout)
        })
    }

    pub fn pass(&self, side: Side, task: Task) -> Result<&Arc<Pass>> {
        let part = self.part(side)?;
        let layout = &self.layout;
        self.piece(&self.sides[side as usize].passes[task as usize], || {
            let pass = match task {
                Task::Values => part.values.clone(),
                Task::WholeRows => part.whole_rows(layout)?.into(),
                Task::Gradient => {
                    let weights = match side {
                        Side::Objective => RowWeights::Ones,
                        Side::Constraints => RowWeights::Any,
                    };
                    part.gradient(layout, self.functions.variables, weights)?
                        .into()
                }
                Task::Slopes => part.slopes(layout, self.direction()?)?.into(),
                Task::InnerJacobian => self.inner_jacobian(side)?.matrix.pass.clone(),
                Task::Jacobian => self.jacobian()?.pass.clone(),
                Task::JacobianByColumns => {
                    let inner = self.inner_jacobian(side)?.complete()?;
                    let origins = &self.transposed_jacobian()?.1;
                    part.jacobian_in_order(layout, &self.jacobian()?.pattern, origins, inner)?
                        .into()
                }
                Task::Hessian => {
                    let hessian = self.hessian()?;
                    let inner = &self.inner_jacobian(side)?.matrix;
                    let is_first = self.clears_hessian(side)?;
                    hessian
                        .pass(side as usize, part, inner, layout, is_first)?
                        .into()
                }
                Task::HessianProduct => part.hessian_product(layout, self.direction()?)?.into(),
            };
            if cfg!(debug_assertions) {
                self.validate(side, task, &pass)?;
            }
            Ok(pass)
        })
    }

    /// Where the passes that multiply by a vector of the variables' size expect it.
    pub fn direction(&self) -> Result<Address> {
        let reserve = || self.layout.reserve(self.functions.variables);
        self.direction.get_or_make(reserve).copied()
    }

    #[inline(always)]
    pub fn jacobian(&self) -> Result<&Jacobian> {
        self.piece(&self.jacobian, || {
            let part = self.part(Side::Constraints)?;
            part.check_depth_for_jacobian(&self.layout.limits)?;
            let inner = self.inner_jacobian(Side::Constraints)?.complete()?;
            let declared = self.functions.constraints.linear.pattern();
            part.jacobian(&self.layout, self.functions.variables, declared, inner)
        })
    }

    pub(super) fn hessian_if_compiled(&self) -> Option<&Hessian> {
        self.hessian.if_made()
    }

    pub(super) fn limits(&self) -> Limits {
        self.layout.limits
    }

    /// `None` if Hessian products are faster without a matrix.
    #[inline]
    pub fn product_matrix(&self) -> Result<Option<&ProductMatrix>> {
        Ok(self
            .piece(&self.product_matrix, || self.make_product_matrix())?
            .as_ref())
    }

    pub fn varying_entries(&self) -> Result<&VaryingEntries> {
        self.piece(&self.varying_entries, || self.make_varying_entries())
    }

    pub fn transposed_jacobian(&self) -> Result<&Transposed> {
        self.piece(&self.transposed, || {
            self.jacobian()?.pattern.transpose(self.functions.variables)
        })
    }

    /// The value of each entry of the Jacobian, or NaN if it depends on the point.
    pub fn constant_entries(&self) -> Result<&[f64]> {
        let entries = self.piece(&self.constant_entries, || {
            let pattern = &self.jacobian()?.pattern;
            let inner = &self.inner_jacobian(Side::Constraints)?.matrix.pattern;
            self.part(Side::Constraints)?
                .constant_entries(pattern, inner)
        })?;
        Ok(entries)
    }

    /// The variables of a row, and for each its derivative, or NaN if that depends on the point.
    pub fn row_entries(&self, row: Row) -> Result<(&[u32], &[f64])> {
        let entries = match row {
            Row::Objective => self.piece(&self.objective_entries, || {
                let declared = self.functions.objectives.linear.pattern();
                let layers = &self.part(Side::Objective)?.layers;
                Ok(row_entries(layers, declared.row(self.objective)))
            })?,
            Row::Constraint(index) => match self.jacobian_unless_refused()? {
                Some(Jacobian { pattern, .. }) => {
                    let constants = &self.constant_entries()?[pattern.range(index)];
                    return Ok((pattern.row(index), constants));
                }
                None => self.separate_entries(index)?,
            },
        };
        Ok((&entries.variables, &entries.constants))
    }

    /// `None` if the Jacobian is too large. Finding that out takes long, so it is not tried again from here.
    #[inline]
    pub fn jacobian_unless_refused(&self) -> Result<Option<&Jacobian>> {
        if self.separate_entries.if_made().is_some() && self.jacobian.if_made().is_none() {
            return Ok(None);
        }
        tolerate(ErrorKind::Limit, self.jacobian())
    }

    #[cold]
    fn separate_entries(&self, index: usize) -> Result<&RowEntries> {
        let rows = &self.functions.constraints;
        let all = self.piece(&self.separate_entries, || {
            collected((0..rows.len()).map(|_| Lazy::default()))
        })?;
        self.piece(&all[index], || {
            let layers = self.split_row(Row::Constraint(index))?;
            Ok(row_entries(&layers, rows.linear.pattern().row(index)))
        })
    }

    #[inline(always)]
    pub fn hessian(&self) -> Result<&Hessian> {
        self.piece(&self.hessian, || {
            self.check_has_hessian()?;
            for side in Side::BOTH {
                Hessian::check_depth(self.part(side)?, &self.layout.limits)?;
            }
            let with_inner =
                |side| Ok((self.part(side)?, &self.inner_jacobian(side)?.matrix.pattern));
            let parts = [with_inner(Side::Objective)?, with_inner(Side::Constraints)?];
            Hessian::new(&parts, &self.layout, self.functions.variables)
        })
    }

    /// At least the number of entries in one row's Hessian. It is that of the whole Hessian, unless that is too large.
    pub fn hessian_entries_of(&self, row: Row) -> Result<usize> {
        if let Some(hessian) = tolerate(ErrorKind::Limit, self.hessian())? {
            return Ok(hessian.pattern.len());
        }
        check_room(self.functions.size() + self.slots, BYTES_PER_ITEM)?;
        let variables = self.functions.variables;
        let layout = Layout::new(variables + self.slots, self.layout.limits);
        let part = Part::new(self.split_row(row)?, &layout)?;
        Hessian::check_depth(&part, &layout.limits)?;
        let inner = part.inner_jacobian(&layout, variables, false)?.matrix;
        Ok(
            Hessian::new(&[(&part, &inner.pattern)], &layout, variables)?
                .pattern
                .len(),
        )
    }

    /// The layers of one row by itself.
    pub fn split_row(&self, row: Row) -> Result<Vec<Layer>> {
        let (rows, index) = self.functions.locate(row, self.objective);
        split(&self.functions, self.survey()?, rows, index..index + 1)
    }

    pub fn row_plan(&self, side: Side) -> Result<&RowPlan> {
        let make = || RowPlan::new(&self.part(side)?.layers, self.layout.marks_ties);
        self.piece(&self.sides[side as usize].row_plan, make)
    }

    /// `None` if the points of a batch have to be evaluated one by one.
    pub fn points_plan(&self, with_jacobian: bool) -> Result<Option<&PointsPlan>> {
        if self.slots > 0 {
            return Ok(None);
        }
        let plan = self.piece(&self.points_plans[usize::from(with_jacobian)], || {
            let jacobian = with_jacobian.then(|| self.jacobian()).transpose()?;
            let pattern = jacobian.map(|jacobian| &jacobian.pattern);
            PointsPlan::new(
                &self.functions,
                self.objective,
                pattern,
                self.layout.marks_ties,
            )
        })?;
        Ok(plan.as_ref())
    }

    pub(super) fn inner_jacobian(&self, side: Side) -> Result<&InnerJacobian> {
        self.piece(&self.sides[side as usize].inner_jacobian, || {
            let is_for_rows = side == Side::Constraints;
            let part = self.part(side)?;
            part.inner_jacobian(&self.layout, self.functions.variables, is_for_rows)
        })
    }

    fn survey(&self) -> Result<&Survey> {
        self.piece(&self.survey, || Ok(Survey::new(&self.functions.graph)))
    }

    fn rows_of(&self, side: Side) -> (&Rows, Range<usize>) {
        let Functions {
            objectives,
            constraints,
            ..
        } = &*self.functions;
        match side {
            Side::Objective => (objectives, self.objective..self.objective + 1),
            Side::Constraints => (constraints, 0..constraints.len()),
        }
    }

    #[inline(always)]
    fn piece<'p, T>(&self, lazy: &'p Lazy<T>, make: impl FnOnce() -> Result<T>) -> Result<&'p T> {
        lazy.get_or_make(|| {
            check_room(self.functions.size() + self.slots, BYTES_PER_ITEM)?;
            make()
        })
    }
}
