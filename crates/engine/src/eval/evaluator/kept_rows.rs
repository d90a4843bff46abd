//! Rows in turn, as CONOPT and GRG codes ask for them.
//!
//! One row by itself runs on scalars, and is many times slower than its share of the passes for all rows. So the results
//! of those passes are kept, and serve any row whose own variables still have the values that they had then. Checking
//! that costs in proportion to the row.
//!
//! The passes are run once single rows have cost as much as they would, or at once if they paid at the last point. So a
//! caller that changes a variable for every row never pays more than a fixed multiple of its rows' own cost.

use std::ops::Range;

use moi_model::Result;
use moi_model::memory::{check_room, filled};
use moi_model::sparse::Pattern;

use super::Evaluator;
use crate::compile::{Side, Task};
use crate::eval::Order;
use crate::eval::care::Care;

/// Each time that the passes do not pay, their price doubles, up to this many times what they cost.
const MAX_MARKUP: usize = 16;

pub struct KeptRows {
    /// A copy of the Jacobian's, which saves each row the way to it.
    pattern: Pattern,
    /// What is kept, and for which point.
    order: Option<Order>,
    point: Vec<f64>,
    /// NaN marks a row that has any result that is not finite.
    values: Vec<f64>,
    jacobian: Vec<f64>,
    are_all_finite: bool,
    /// The work of the passes for the values, and for the gradients too.
    prices: [usize; 2],
    markup: usize,
    /// Since the passes last ran: the rows that they have served, the highest order that was asked for, and the work that
    /// other rows have taken.
    served: usize,
    wanted: Order,
    spent: usize,
    /// A running mean of the work of one row by itself.
    row_work: usize,
}

impl KeptRows {
    pub(super) fn forget(&mut self) {
        self.order = None;
    }

    #[inline(always)]
    pub fn variables(&self) -> usize {
        self.point.len()
    }

    /// The number of partials of a constraint, if there is such a one.
    #[inline(always)]
    pub fn row_len(&self, row: usize) -> Option<usize> {
        Some(self.entries(row)?.len())
    }

    /// A constraint's value, and its gradient if asked, if they are kept for these values of its variables and are
    /// finite. Arguments that do not fit give `None` too, and the gradient may have been written to even then.
    ///
    /// It cannot panic, and does no arithmetic, so it needs nothing of the frame around a C call.
    #[inline(always)]
    pub fn row(&mut self, row: usize, x: &[f64], gradient: Option<&mut [f64]>) -> Option<f64> {
        /// From here on, loops over vectors repay their start.
        const MIN_LONG_ROW: usize = 16;
        const EXPONENT_BITS: u64 = f64::INFINITY.to_bits();
        let order = if gradient.is_some() {
            Order::First
        } else {
            Order::Value
        };
        let value = *self.values.get(row)?;
        if self.order < Some(order)
            || x.len() != self.point.len()
            || value.to_bits() & EXPONENT_BITS == EXPONENT_BITS
        {
            return None;
        }
        let entries = self.entries(row)?;
        let variables = self.pattern.columns().get(entries.clone())?;
        let partials = self.jacobian.get(entries)?;
        let point = self.point.get(..x.len())?;
        let mut differences = 0;
        match gradient {
            Some(gradient) if gradient.len() != partials.len() => return None,
            gradient if variables.len() >= MIN_LONG_ROW => {
                differences = long_row(x, point, variables, partials, gradient)?
            }
            None => {
                for &variable in variables {
                    differences |= difference(x, point, variable)?;
                }
            }
            Some(gradient) => {
                for ((place, &partial), &variable) in
                    gradient.iter_mut().zip(partials).zip(variables)
                {
                    differences |= difference(x, point, variable)?;
                    *place = partial;
                }
            }
        }
        if differences != 0 {
            return None;
        }
        if order == Order::First {
            self.wanted = order;
        }
        self.served = self.served.wrapping_add(1);
        Some(value)
    }

    #[inline(always)]
    fn entries(&self, row: usize) -> Option<Range<usize>> {
        let starts = self.pattern.starts();
        let end = *starts.get(row.checked_add(1)?)?;
        Some(*starts.get(row)? as usize..end as usize)
    }
}

impl Evaluator {
    /// Does nothing for a model with user functions, which must not be called for rows that nobody asked for.
    #[cold]
    pub fn prepare_kept_rows(&mut self) -> Result<()> {
        let plan = self.plan.clone();
        if self.kept_rows.is_some() || plan.calls.is_some() {
            return Ok(());
        }
        let Some(jacobian) = plan.jacobian_unless_refused()? else {
            return Ok(());
        };
        // The point has to be compared, and copied twice.
        let mut work = 3 * plan.functions.variables;
        let mut prices = [0; 2];
        let tasks = [
            [Task::Values, Task::WholeRows],
            [Task::InnerJacobian, Task::Jacobian],
        ];
        for (price, tasks) in prices.iter_mut().zip(tasks) {
            for task in tasks {
                self.adopt(Side::Constraints, task)?;
                work += plan.pass(Side::Constraints, task)?.work();
            }
            *price = work;
        }
        check_room(
            jacobian.pattern.rows() + jacobian.pattern.len(),
            size_of::<u32>(),
        )?;
        self.kept_rows = Some(Box::new(KeptRows {
            pattern: jacobian.pattern.clone(),
            order: None,
            point: filled(0.0, self.variables)?,
            values: filled(0.0, jacobian.pattern.rows())?,
            jacobian: filled(0.0, jacobian.pattern.len())?,
            are_all_finite: false,
            prices,
            markup: 1,
            served: 0,
            wanted: Order::Value,
            spent: 0,
            row_work: 0,
        }));
        Ok(())
    }

    #[inline(always)]
    pub fn kept_rows(&mut self) -> Option<&mut KeptRows> {
        self.kept_rows.as_deref_mut()
    }

    /// For a row that is not kept. Runs the passes if that is likely to pay, and returns whether it has.
    #[inline]
    pub fn consider_all_rows(&mut self, x: &[f64], order: Order) -> Result<bool> {
        let Some(kept) = self.kept_rows.as_deref_mut() else {
            return Ok(false);
        };
        let order = if kept.wanted > order {
            kept.wanted
        } else {
            order
        };
        let price = kept.prices[order as usize];
        let have_paid = kept.served.saturating_mul(kept.row_work) >= price;
        if !have_paid && kept.spent < price.saturating_mul(kept.markup) {
            return Ok(false);
        }
        kept.markup = if have_paid {
            1
        } else {
            MAX_MARKUP.min(2 * kept.markup)
        };
        (kept.served, kept.wanted, kept.spent) = (0, Order::Value, 0);
        self.keep_all_rows(x, order).map(|_| true)
    }

    /// A row has been evaluated by itself.
    #[inline]
    pub fn count_single_row(&mut self, work: usize) {
        /// The mean is over about so many rows.
        const MEMORY: usize = 8;
        if let Some(kept) = &mut self.kept_rows {
            kept.spent = kept.spent.saturating_add(work);
            kept.row_work = if kept.row_work == 0 {
                work
            } else {
                (kept.row_work * (MEMORY - 1) + work) / MEMORY
            };
        }
    }

    /// Runs the passes for all rows, unless their results are kept. Returns whether those are all finite.
    fn keep_all_rows(&mut self, x: &[f64], order: Order) -> Result<bool> {
        let mut kept = self.kept_rows.take().expect("they were prepared");
        let outcome = self.fill_kept_rows(&mut kept, x, order);
        let are_all_finite = kept.are_all_finite;
        self.kept_rows = Some(kept);
        outcome.map(|()| are_all_finite)
    }

    fn fill_kept_rows(&mut self, kept: &mut KeptRows, x: &[f64], order: Order) -> Result<()> {
        if self.workspace.machine.update(x, &mut kept.point) {
            kept.forget();
        }
        if kept.order >= Some(order) {
            return Ok(());
        }
        self.move_to(x);
        if kept.order.is_none() {
            kept.are_all_finite = self.values(Side::Constraints, &mut kept.values)?;
            kept.order = Some(Order::Value);
        }
        if order == Order::First && !self.jacobian(&mut kept.jacobian)? {
            kept.are_all_finite = false;
            for (row, value) in kept.values.iter_mut().enumerate() {
                if !self
                    .workspace
                    .machine
                    .all_finite(&kept.jacobian[kept.pattern.range(row)])
                {
                    *value = f64::NAN;
                }
            }
        }
        kept.order = Some(order);
        Ok(())
    }

    /// Whether the passes for all rows are faster than so many rows and entries by themselves.
    pub fn prefers_all_rows(&self, rows: usize, entries: usize, order: Order) -> bool {
        /// The least that a row and an entry cost, as [`RowEvaluator`](crate::eval::row::RowEvaluator) counts it.
        const WORK_OF_A_ROW: usize = 400;
        const WORK_OF_AN_ENTRY: usize = 40;
        self.kept_rows.as_ref().is_some_and(|kept| {
            let work = (rows * WORK_OF_A_ROW + entries * WORK_OF_AN_ENTRY)
                .max(rows.saturating_mul(kept.row_work));
            rows == kept.values.len() || work >= kept.prices[order as usize]
        })
    }

    /// The values and the Jacobian of all rows, if all that is asked for is finite. Without constant entries, a row's
    /// value is only that of its terms, and lacks its whole linear part.
    pub fn all_rows(
        &mut self,
        x: &[f64],
        order: Order,
        with_linear_parts: bool,
    ) -> Result<Option<(&[f64], &[f64])>> {
        if !with_linear_parts {
            // The terms' values come from the workspace, so the passes must be the last to have run there.
            self.move_to(x);
            let are_known = self.sides[Side::Constraints as usize].are_finite.is_some();
            if let (false, Some(kept)) = (are_known, self.kept_rows()) {
                kept.forget();
            }
        }
        let are_finite = self.keep_all_rows(x, order)?;
        // A careful run may leave markers in the workspace, and a scaled one works elsewhere.
        let has_the_values = with_linear_parts || self.care <= Care::Watched;
        if !are_finite || !has_the_values {
            return Ok(None);
        }
        let kept = self.kept_rows.as_deref().expect("they were prepared");
        let values = if with_linear_parts {
            &kept.values
        } else {
            self.row_values(Side::Constraints)
        };
        Ok(Some((values, &kept.jacobian)))
    }
}

/// The bits in which two points differ at a variable.
#[inline(always)]
fn difference(x: &[f64], point: &[f64], variable: u32) -> Option<u64> {
    Some(x.get(variable as usize)?.to_bits() ^ point.get(variable as usize)?.to_bits())
}

/// The same for all variables of a row, which are in order. It also copies the partials to a gradient of their length.
#[inline(never)]
fn long_row(
    x: &[f64],
    point: &[f64],
    variables: &[u32],
    partials: &[f64],
    gradient: Option<&mut [f64]>,
) -> Option<u64> {
    /// Comparing the whole span of a row in vectors is faster, unless it has so many times more variables than the row.
    const MAX_SPREAD: usize = 2;
    if let Some(gradient) = gradient {
        gradient
            .get_mut(..partials.len())?
            .copy_from_slice(partials);
    }
    let span = *variables.first()? as usize..*variables.last()? as usize + 1;
    if span.len() <= MAX_SPREAD * variables.len() {
        let pairs = x.get(span.clone())?.iter().zip(point.get(span)?);
        if pairs.fold(0, |bits, (a, b)| bits | a.to_bits() ^ b.to_bits()) == 0 {
            return Some(0);
        }
    }
    variables.iter().try_fold(0, |bits, &variable| {
        Some(bits | difference(x, point, variable)?)
    })
}
