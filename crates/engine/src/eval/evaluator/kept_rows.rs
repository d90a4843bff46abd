//! Rows in turn, as CONOPT and GRG codes ask for them.
//!
//! One row by itself runs on scalars, and is many times slower than its share of the passes for all rows. So the results
//! of those passes are kept, and serve any row whose own variables still have the values that they had then. Checking
//! that costs in proportion to the row.
//! [`RowPolicy`](super::RowPolicy) decides when the passes run.

use std::ops::Range;

use moi_model::Result;
use moi_model::memory::filled;
use moi_model::sparse::Pattern;

use super::Evaluator;
use super::row_policy::Prices;
use crate::compile::{Side, Task};
use crate::eval::Order;
use crate::eval::care::Care;

pub struct KeptRows {
    /// A copy of the Jacobian's, which saves each row the way to it.
    pattern: Pattern,
    point: Vec<f64>,
    /// NaN marks a row that has any result that is not finite.
    values: Vec<f64>,
    jacobian: Vec<f64>,
    are_all_finite: bool,
    prices: Prices,
}

impl KeptRows {
    #[inline(always)]
    fn row(&self, row: usize, x: &[f64], gradient: Option<&mut [f64]>) -> Option<f64> {
        /// From here on, loops over vectors repay their start.
        const MIN_LONG_ROW: usize = 16;
        const EXPONENT_BITS: u64 = f64::INFINITY.to_bits();
        let value = *self.values.get(row)?;
        if x.len() != self.point.len() || value.to_bits() & EXPONENT_BITS == EXPONENT_BITS {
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
        (differences == 0).then_some(value)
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
        let plan = self.plain.plan.clone();
        if self.prepared.kept_rows.is_some() || plan.calls.is_some() {
            return Ok(());
        }
        let Some(jacobian) = plan.jacobian_unless_refused()? else {
            return Ok(());
        };
        // The point has to be compared, and copied twice.
        let mut work = 3 * self.variables();
        let mut prices = [0; 2];
        let tasks = [
            [Task::Values, Task::WholeRows],
            [Task::InnerJacobian, Task::Jacobian],
        ];
        for (price, tasks) in prices.iter_mut().zip(tasks) {
            for task in tasks {
                self.plain.adopt(Side::Constraints, task)?;
                work += plan.pass(Side::Constraints, task)?.work();
            }
            *price = work;
        }
        self.prepared.kept_rows = Some(Box::new(KeptRows {
            pattern: jacobian.pattern.try_clone()?,
            point: filled(0.0, self.variables())?,
            values: filled(0.0, jacobian.pattern.rows())?,
            jacobian: filled(0.0, jacobian.pattern.len())?,
            are_all_finite: false,
            prices,
        }));
        Ok(())
    }

    /// The number of variables, and that of a constraint's partials, if rows can be kept and there is such a one.
    #[inline(always)]
    pub fn kept_row_sizes(&self, row: usize) -> Option<(usize, usize)> {
        let kept = self.prepared.kept_rows.as_ref()?;
        Some((kept.point.len(), kept.entries(row)?.len()))
    }

    /// A constraint's value, and its gradient if asked, if they are kept for these values of its variables and are
    /// finite. Arguments that do not fit give `None` too, and the gradient may have been written to even then.
    ///
    /// It cannot panic, and does no arithmetic, so it needs nothing of the frame around a C call.
    #[inline(always)]
    pub fn kept_row(&mut self, row: usize, x: &[f64], gradient: Option<&mut [f64]>) -> Option<f64> {
        let order = match gradient {
            Some(_) => Order::First,
            None => Order::Value,
        };
        if self.at_parameters.order_of_kept_rows < Some(order) {
            return None;
        }
        let value = self.prepared.kept_rows.as_ref()?.row(row, x, gradient)?;
        self.hints.rows.count_kept_row(order);
        Some(value)
    }

    /// For a row that is not kept. Runs the passes if that is likely to pay, and returns whether it has.
    #[inline]
    pub fn consider_all_rows(&mut self, x: &[f64], order: Order) -> Result<bool> {
        let kept = self.prepared.kept_rows.as_ref();
        match kept.and_then(|kept| self.hints.rows.order_to_keep(order, kept.prices)) {
            Some(order) => self.keep_all_rows(x, order).map(|_| true),
            None => Ok(false),
        }
    }

    /// Runs the passes for all rows, unless their results are kept. Returns whether those are all finite.
    fn keep_all_rows(&mut self, x: &[f64], order: Order) -> Result<bool> {
        let mut kept = self.prepared.kept_rows.take().expect("they were prepared");
        let outcome = self.fill_kept_rows(&mut kept, x, order);
        let are_all_finite = kept.are_all_finite;
        self.prepared.kept_rows = Some(kept);
        outcome.map(|()| are_all_finite)
    }

    fn fill_kept_rows(&mut self, kept: &mut KeptRows, x: &[f64], order: Order) -> Result<()> {
        if self.plain.workspace.machine.update(x, &mut kept.point) {
            self.at_parameters.order_of_kept_rows = None;
        }
        let kept_order = self.at_parameters.order_of_kept_rows;
        if kept_order >= Some(order) {
            return Ok(());
        }
        self.move_to(x);
        if kept_order.is_none() {
            kept.are_all_finite = self.values(Side::Constraints, &mut kept.values)?;
        }
        if order == Order::First && !self.jacobian(&mut kept.jacobian)? {
            kept.are_all_finite = false;
            let machine = &self.plain.workspace.machine;
            for (row, value) in kept.values.iter_mut().enumerate() {
                if !machine.all_finite(&kept.jacobian[kept.pattern.range(row)]) {
                    *value = f64::NAN;
                }
            }
        }
        self.at_parameters.order_of_kept_rows = Some(order);
        Ok(())
    }

    /// Whether the passes for all rows are faster than so many rows and entries by themselves.
    pub fn prefers_all_rows(&self, rows: usize, entries: usize, order: Order) -> bool {
        self.prepared.kept_rows.as_ref().is_some_and(|kept| {
            rows == kept.values.len()
                || self.hints.rows.work_of(rows, entries) >= kept.prices[order as usize]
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
            if self.plain.are_finite(Side::Constraints).is_none() {
                self.at_parameters.order_of_kept_rows = None;
            }
        }
        let are_finite = self.keep_all_rows(x, order)?;
        // A careful run may leave markers in the workspace, and a scaled one works elsewhere.
        let has_the_values = with_linear_parts || self.care() <= Care::Watched;
        if !are_finite || !has_the_values {
            return Ok(None);
        }
        let kept = self
            .prepared
            .kept_rows
            .as_ref()
            .expect("they were prepared");
        let values = if with_linear_parts {
            &kept.values
        } else {
            self.plain.row_values(Side::Constraints)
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
