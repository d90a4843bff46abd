//! The model near a point, as a minimisation, with the sizes that its errors are measured against.

use moi_model::memory::{collected, filled};
use moi_model::{Bounds, ErrorKind, Result, tolerate};

use super::{Point, Scope};
use crate::solve::nlp::{EntryPositions, Nlp, Outline, times};

/// Where a derivative is missing on a bound, as that of √x at 0, it is taken so far inside, in unit steps.
const JUST_INSIDE: f64 = 1e-12;

/// The error of a row that was computed as well as it can be, relative to its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A variable or a constraint.
#[derive(Clone, Copy)]
pub struct Bounded {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    /// It belongs to the lower bound if it is positive, and else to the upper. It is NaN while it is not known.
    pub multiplier: f64,
    /// The sum of the magnitudes of the value's terms, to first order.
    pub terms: f64,
    /// How far a unit step can move the value, to first order.
    pub reach: f64,
    /// The error of the value. A variable has none.
    pub rounding: f64,
}

impl Bounded {
    /// With the sizes of a constant.
    pub fn all(bounds: &Bounds, values: &[f64]) -> Result<Vec<Self>> {
        collected(values.iter().enumerate().map(|(index, &value)| {
            let (lower, upper) = bounds.get(index);
            Self {
                value,
                lower,
                upper,
                multiplier: 0.0,
                terms: value.abs(),
                reach: 0.0,
                rounding: 0.0,
            }
        }))
    }

    pub fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }

    pub fn violation(&self) -> f64 {
        (self.lower - self.value)
            .max(self.value - self.upper)
            .max(0.0)
    }

    /// How far the value is from the bound that the multiplier belongs to, on either side of it.
    pub fn distance(&self) -> f64 {
        let bound = if self.multiplier > 0.0 {
            self.lower
        } else {
            self.upper
        };
        (self.value - bound).abs()
    }

    /// How far the value is inside its nearer bound.
    pub fn slack(&self) -> f64 {
        (self.value - self.lower)
            .min(self.upper - self.value)
            .max(0.0)
    }
}

/// One item of the Lagrangian's gradient, without the multiplier of the variable's bounds.
#[derive(Clone, Copy, Default)]
pub struct Slope {
    pub of_objective: f64,
    pub value: f64,
    /// The sum of the magnitudes of the objective's and the constraints' parts.
    pub terms: f64,
    /// How much it could change if each variable doubled.
    pub bending: f64,
    /// How much it could change in a unit step.
    pub stiffness: f64,
    /// Its derivative with respect to its own variable.
    pub curvature: f64,
}

/// The lower triangle of the Lagrangian's Hessian.
pub struct Hessian {
    pub positions: EntryPositions,
    pub values: Vec<f64>,
}

impl Hessian {
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        entries(&self.positions, &self.values)
    }
}

fn entries<'a>(
    positions: &'a [(u32, u32)],
    values: &'a [f64],
) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    let pairs = positions.iter().zip(values);
    pairs.map(|(&(row, column), &value)| (row as usize, column as usize, value))
}

pub struct Local<'a> {
    outline: &'a Outline,
    /// 1 if the objective is minimised as written, else -1.
    pub sign: f64,
    pub objective: f64,
    /// See [`Check`](super::Check).
    pub scale: f64,
    pub variables: Vec<Bounded>,
    pub rows: Vec<Bounded>,
    pub slopes: Vec<Slope>,
    jacobian: Vec<f64>,
    pub hessian: Option<Hessian>,
}

impl<'a> Local<'a> {
    /// Fails with an error of evaluation if a value or a first derivative is missing.
    pub fn at(
        nlp: &mut dyn Nlp,
        outline: &'a Outline,
        point: &Point,
        scope: Scope,
    ) -> Result<Self> {
        let sign = scope.sign;
        let mut values = filled(0.0, point.duals.len())?;
        nlp.constraints(&point.x, &mut values)?;
        let mut local = Self {
            outline,
            sign,
            objective: sign * nlp.objective(&point.x)?,
            scale: 1.0,
            variables: Bounded::all(&outline.variable_bounds, &point.x)?,
            rows: Bounded::all(&outline.constraint_bounds, &values)?,
            slopes: filled(Slope::default(), point.x.len())?,
            jacobian: filled(0.0, outline.jacobian.len())?,
            hessian: None,
        };
        for (variable, cost) in local.variables.iter_mut().zip(&point.reduced_costs) {
            variable.multiplier = sign * cost;
            variable.reach = if variable.is_fixed() {
                0.0
            } else {
                variable.terms.max(1.0)
            };
        }
        for (row, dual) in local.rows.iter_mut().zip(&point.duals) {
            row.multiplier = sign * dual;
        }

        let inside = collected(local.variables.iter().map(just_inside))?;
        if tolerate(ErrorKind::Evaluation, local.differentiate(nlp, &point.x))?.is_none() {
            local.differentiate(nlp, &inside)?;
            for (variable, &moved) in local.variables.iter_mut().zip(&inside) {
                if moved != variable.value {
                    variable.multiplier = f64::NAN;
                }
            }
        }
        if scope.uses_hessian {
            local.hessian = hessian(nlp, [&point.x, &inside], sign, &times(-sign, &point.duals))?;
        }
        local.add_up_sizes();
        Ok(local)
    }

    fn differentiate(&mut self, nlp: &mut dyn Nlp, x: &[f64]) -> Result<()> {
        let mut gradient = filled(0.0, x.len())?;
        nlp.gradient(x, &mut gradient)?;
        nlp.jacobian(x, &mut self.jacobian)?;
        for (slope, partial) in self.slopes.iter_mut().zip(gradient) {
            slope.of_objective = self.sign * partial;
            slope.value = slope.of_objective;
            slope.terms = partial.abs();
        }
        Ok(())
    }

    fn add_up_sizes(&mut self) {
        let Self {
            variables,
            rows,
            slopes,
            ..
        } = self;
        rows.iter_mut().for_each(|row| row.terms = 0.0);
        for (row, column, entry) in entries(&self.outline.jacobian, &self.jacobian) {
            let (row, variable) = (&mut rows[row], &variables[column]);
            row.terms += entry.abs() * variable.terms;
            row.reach += entry.abs() * variable.reach;
            slopes[column].value -= entry * row.multiplier;
            slopes[column].terms += (entry * row.multiplier).abs();
        }
        for row in rows {
            row.terms = row.terms.max(row.value.abs());
            row.rounding = ROUNDING * row.terms;
        }

        for (row, column, entry) in self.hessian.iter().flat_map(Hessian::entries) {
            if row == column {
                slopes[row].curvature += entry;
            }
            let sides = [(row, column), (column, row)];
            for &(own, other) in &sides[usize::from(row == column)..] {
                slopes[own].bending += entry.abs() * variables[other].terms;
                slopes[own].stiffness += entry.abs() * variables[other].reach;
            }
        }

        let changes = variables
            .iter()
            .zip(&*slopes)
            .map(|(variable, slope)| variable.reach * (slope.terms + slope.stiffness));
        self.scale = self.objective.abs().min(changes.sum()).max(1.0);
    }

    /// The row, column and value of each entry of the Jacobian.
    pub fn jacobian(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        entries(&self.outline.jacobian, &self.jacobian)
    }
}

fn just_inside(variable: &Bounded) -> f64 {
    let margin = (JUST_INSIDE * variable.reach).min((variable.upper - variable.lower) / 2.0);
    match variable.value {
        value if value == variable.lower => value + margin,
        value if value == variable.upper => value - margin,
        value => value,
    }
}

/// At the first of the points that has one.
fn hessian(
    nlp: &mut dyn Nlp,
    points: [&[f64]; 2],
    sigma: f64,
    weights: &[f64],
) -> Result<Option<Hessian>> {
    let Some(positions) = nlp.hessian_positions()? else {
        return Ok(None);
    };
    let mut values = filled(0.0, positions.len())?;
    for x in points {
        if tolerate(
            ErrorKind::Evaluation,
            nlp.hessian(x, sigma, weights, &mut values),
        )?
        .is_some()
        {
            return Ok(Some(Hessian { positions, values }));
        }
    }
    Ok(None)
}
