//! The plain two-sweep evaluator. It shares nothing with the compiler but the form of user functions.
//!
//! In: a model and a point. Out: finite results, or an error that names the row and the operator.
//!
//! It takes over when the engine's result is not finite. Either it finds what to blame, or it gets a finite result:
//! because the fault was in a row without weight or in a branch not taken, or because the row is at a kink. It works in
//! [`Wide`] numbers, so only a result can be out of range. It allocates, and is not fast.

use moi_model::memory::{check_room, collected, reserve};
use moi_model::op::{Algebra, Wide};
use moi_model::sparse::{Pattern, merge_by_key};
use moi_model::{Error, ErrorKind, Functions, Model, Result, Row, error};

use super::Order;
use super::blame::blame_derivative;
use super::calls::Caller;
use super::kernels::RangeFlags;
use super::kinks::{has_ties, without_false_kinks};
use super::products::without_steep_factors;
use crate::compile::Site;
use crate::sweep::{Formula, Linearized, extract};

/// An entry of a Hessian, and the summands that lead to it.
pub const BYTES_PER_HESSIAN_ENTRY: usize = 192;
/// A line in two pieces of a row, with its jet and the numbers of the second-order sweeps.
const BYTES_PER_TIED_LINE: usize = 640;
/// A sum of rows that has a tie is cut into so many parts, until each tie is in a row by itself.
const PARTS: usize = 16;

pub struct Reference<'a> {
    pub model: &'a Model,
    /// Their calls have been replaced, if this has `sites`.
    pub functions: &'a Functions,
    pub sites: &'a [Site],
    /// It has called the functions of the sites.
    pub caller: Option<&'a Caller>,
    pub slots: &'a [f64],
    pub x: &'a [f64],
    /// The number that messages give to the first variable and the first constraint.
    pub index_base: i32,
}

/// The engine would take the flags that the work here has raised for its own.
impl Drop for Reference<'_> {
    fn drop(&mut self) {
        RangeFlags::take_with_faults();
    }
}

/// A row, or a weighted sum of rows, at a point.
pub(super) struct Evaluated {
    pub formula: Formula,
    /// The variable of each input.
    pub variables: Vec<u32>,
    pub values: Vec<Wide>,
}

/// The same, ready for its derivatives.
struct Differentiable<'a> {
    variables: &'a [u32],
    formula: &'a Formula,
    sweeps: Linearized<'a, Wide>,
}

/// Derivatives, each with its variable or its position.
type Derivatives = Vec<(u32, Wide)>;

impl Evaluated {
    pub fn value(&self) -> Wide {
        self.values[self.formula.root as usize]
    }

    fn differentiate<T>(
        mut self,
        order: Order,
        use_it: impl FnOnce(&Differentiable) -> Result<T>,
    ) -> Result<T> {
        if has_ties(&self.formula, &self.values) {
            check_room(self.values.len(), BYTES_PER_TIED_LINE)?;
            if let Some(piece) = without_false_kinks(&self.formula, &self.values, order) {
                self.formula = piece.formula;
                self.values = piece.values;
            }
        }
        if order == Order::First
            && let Some((formula, values)) = without_steep_factors(&self.formula, &self.values)
        {
            (self.formula, self.values) = (formula, values);
        }
        use_it(&Differentiable {
            variables: &self.variables,
            formula: &self.formula,
            sweeps: Linearized::new(&self.formula, self.values),
        })
    }
}

impl Differentiable<'_> {
    fn gradient(&self) -> Result<Derivatives> {
        self.by_variable(self.sweeps.gradient(1.0.into()), Order::First)
    }

    /// The lower triangle, by variables.
    fn hessian(&self) -> Result<Vec<(u32, u32, Wide)>> {
        let by_variables = |(row, column, value): (u32, u32, Wide)| {
            let value = self.defined(value, Order::Second)?;
            Ok((
                self.variables[row as usize],
                self.variables[column as usize],
                value,
            ))
        };
        self.sweeps
            .hessian(1.0.into())
            .into_iter()
            .map(by_variables)
            .collect()
    }

    fn by_input(&self, direction: &[f64]) -> Vec<Option<Wide>> {
        let variables = self.variables.iter();
        variables
            .map(|&variable| Some(direction[variable as usize].into()))
            .collect()
    }

    fn by_variable(&self, derivatives: Vec<Option<Wide>>, order: Order) -> Result<Derivatives> {
        let mut entries = Vec::new();
        for (&variable, derivative) in self.variables.iter().zip(derivatives) {
            if let Some(derivative) = derivative {
                entries.push((variable, self.defined(derivative, order)?));
            }
        }
        Ok(entries)
    }

    fn defined(&self, derivative: Wide, order: Order) -> Result<Wide> {
        if derivative.is_finite() {
            Ok(derivative)
        } else {
            Err(blame_derivative(self.formula, &self.sweeps, order))
        }
    }
}

fn in_range(derivative: Wide) -> Result<f64> {
    let rounded = Some(derivative.rounded()).filter(|rounded| rounded.is_finite());
    rounded.ok_or_else(|| error!(Evaluation, "a derivative overflows: it is {derivative:?}"))
}

fn all_in_range(derivatives: Derivatives) -> Result<Vec<(u32, f64)>> {
    let rounded = |(key, derivative)| Ok((key, in_range(derivative)?));
    derivatives.into_iter().map(rounded).collect()
}

impl Reference<'_> {
    pub fn value(&self, row: Row) -> Result<f64> {
        self.with_row(row, |at| match at.value().rounded() {
            value if value.is_finite() => Ok(value),
            _ => Err(self.blame_value(&at, &[(row, 1.0)])),
        })
    }

    /// Fails if the row has no value. One that is only too large for a double does not keep it from having derivatives.
    pub fn check_defined(&self, row: Row) -> Result<()> {
        self.with_row(row, |_| Ok(()))
    }

    /// The partials for these variables, which are in order.
    pub fn sparse_gradient(&self, row: Row, variables: &[u32], output: &mut [f64]) -> Result<()> {
        output.fill(0.0);
        for (variable, partial) in self.partials(row)? {
            if let Ok(position) = variables.binary_search(&variable) {
                output[position] = partial;
            }
        }
        Ok(())
    }

    /// A row's value, and its partials that are not 0.
    pub fn tangent(&self, row: Row) -> Result<(f64, Vec<(u32, f64)>)> {
        let mut partials = self.partials(row)?;
        partials.retain(|&(_, partial)| partial != 0.0);
        Ok((self.value(row)?, partials))
    }

    /// The coefficients of the second order of a quadratic row. They depend neither on the point nor on the rest of the
    /// row, so they are found at the origin, whatever the row's value is there.
    pub fn quadratic_terms(&self, row: Row) -> Result<Vec<(u32, u32, f64)>> {
        let rows = [(row, 1.0)];
        let at = self.evaluate(&rows, |_| 0.0)?;
        let cause = (!at.value().is_finite()).then(|| self.blame_value(&at, &rows));
        let found = at.differentiate(Order::Second, |at| {
            let coefficient = |(i, j, value): (u32, u32, Wide)| {
                let share = if i == j { 0.5 } else { 1.0 };
                Ok((i, j, in_range(value.times(share.into()))?))
            };
            at.hessian()?
                .into_iter()
                .map(coefficient)
                .collect::<Result<Vec<_>>>()
        });
        let mut terms = found.map_err(|error| self.in_row(row, cause.unwrap_or(error)))?;
        terms.retain(|&(.., value)| value != 0.0);
        terms.sort_by_key(|&(i, j, _)| (i, j));
        Ok(terms)
    }

    pub fn slope(&self, row: Row, direction: &[f64]) -> Result<f64> {
        self.with_row(row, |at| {
            at.differentiate(Order::First, |at| {
                let slope = at.sweeps.slope(at.by_input(direction));
                in_range(at.defined(slope.unwrap_or_default(), Order::First)?)
            })
        })
    }

    pub fn gradient(&self, sigma: f64, mu: &[f64], output: &mut [f64]) -> Result<()> {
        self.weighted_sum(sigma, mu, Order::First, output, &|at| at.gradient())
    }

    pub fn hessian_product(
        &self,
        sigma: f64,
        mu: &[f64],
        direction: &[f64],
        output: &mut [f64],
    ) -> Result<()> {
        self.weighted_sum(sigma, mu, Order::Second, output, &|at| {
            let product = at
                .sweeps
                .hessian_product(1.0.into(), at.by_input(direction), None);
            at.by_variable(product, Order::Second)
        })
    }

    pub fn hessian(
        &self,
        sigma: f64,
        mu: &[f64],
        pattern: &Pattern,
        output: &mut [f64],
    ) -> Result<()> {
        self.weighted_sum(sigma, mu, Order::Second, output, &|at| {
            let most_entries = pattern.len().min(at.variables.len().saturating_pow(2));
            check_room(most_entries, BYTES_PER_HESSIAN_ENTRY)?;
            let placed = |(row, column, value): (u32, u32, Wide)| {
                Some((pattern.find(row as usize, column)? as u32, value))
            };
            Ok(at.hessian()?.into_iter().filter_map(placed).collect())
        })
    }

    fn partials(&self, row: Row) -> Result<Vec<(u32, f64)>> {
        self.with_row(row, |at| {
            at.differentiate(Order::First, |at| all_in_range(at.gradient()?))
        })
    }

    /// Stores what `derive` gives for the sum of the rows that have a weight.
    fn weighted_sum(
        &self,
        sigma: f64,
        mu: &[f64],
        order: Order,
        output: &mut [f64],
        derive: &dyn Fn(&Differentiable) -> Result<Derivatives>,
    ) -> Result<()> {
        let constraints = (0..).map(Row::Constraint).zip(mu.iter().copied());
        let all = [(Row::Objective, sigma)].into_iter().chain(constraints);
        let rows = collected(all.filter(|&(_, weight)| weight != 0.0))?;
        if let Some(&(row, weight)) = rows.iter().find(|(_, weight)| !weight.is_finite()) {
            return Err(self.in_row(row, error!(Evaluation, "its weight is {weight}")));
        }
        let of_rows = |rows: &[(Row, f64)]| all_in_range(self.derive_sum(rows, order, derive)?);
        let found = of_rows(&rows).map_err(|error| match error.kind() {
            ErrorKind::Evaluation => self.find_row(&rows, error, |rows| of_rows(rows).err()),
            _ => error,
        })?;
        output.fill(0.0);
        for (position, value) in found {
            output[position as usize] = value;
        }
        Ok(())
    }

    /// As one formula, the rows share their work. But whether a kink cancels is a matter of each row by itself.
    fn derive_sum(
        &self,
        rows: &[(Row, f64)],
        order: Order,
        derive: &dyn Fn(&Differentiable) -> Result<Derivatives>,
    ) -> Result<Derivatives> {
        let at = self.defined_sum(rows)?;
        if rows.len() == 1 || !has_ties(&at.formula, &at.values) {
            return at.differentiate(order, derive);
        }
        drop(at);
        let mut all = Vec::new();
        for part in rows.chunks(rows.len().div_ceil(PARTS)) {
            let own = self.derive_sum(part, order, derive)?;
            reserve(&mut all, own.len())?;
            all.extend(own);
        }
        merge_by_key(&mut all, Wide::plus);
        Ok(all)
    }

    /// Narrows the error of a sum down to one row, by halving.
    fn find_row(
        &self,
        mut rows: &[(Row, f64)],
        error: Error,
        error_of: impl Fn(&[(Row, f64)]) -> Option<Error>,
    ) -> Error {
        while rows.len() > 1 {
            let (first, second) = rows.split_at(rows.len() / 2);
            rows = if error_of(first).is_some() {
                first
            } else {
                second
            };
        }
        match error_of(rows) {
            Some(own) => self.in_row(rows[0].0, own),
            None => error.at("the sum of the rows"),
        }
    }

    fn with_row<T>(&self, row: Row, use_row: impl FnOnce(Evaluated) -> Result<T>) -> Result<T> {
        let result = self.defined_sum(&[(row, 1.0)]).and_then(use_row);
        result.map_err(|error| self.in_row(row, error))
    }

    fn defined_sum(&self, rows: &[(Row, f64)]) -> Result<Evaluated> {
        let at = self.evaluate(rows, |variable| self.x[variable])?;
        if at.value().is_finite() {
            Ok(at)
        } else {
            Err(self.blame_value(&at, rows))
        }
    }

    fn evaluate(&self, rows: &[(Row, f64)], point: impl Fn(usize) -> f64) -> Result<Evaluated> {
        let (formula, variables, constants) =
            extract(self.functions, self.slots, self.model.objective, rows)?;
        let inputs = variables.iter().map(|&variable| point(variable as usize));
        let values = formula.evaluate(inputs.chain(constants).map(Wide::from).collect());
        Ok(Evaluated {
            formula,
            variables,
            values,
        })
    }
}
