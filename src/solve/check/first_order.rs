//! The figures for feasibility, stationarity and complementarity.

use moi_model::memory::filled;
use moi_model::{ErrorKind, Result, tolerate};

use super::local::{Bounded, Local, Slope};
use super::{Measure, Point, rounded};
use crate::solve::nlp::{Nlp, Outline};

/// Large terms excuse a violation by up to this factor, which with the tolerance gives Ipopt's `constr_viol_tol`.
const LARGEST_EXCUSE: f64 = 100.0;

/// Beyond that, they excuse what rounding does. With the tolerance, this is 45 units in the last place.
const ROUNDING_EXCUSE: f64 = 1e-8;

/// The terms inside the objective are not seen, so a slope's change with the variables stands for them. With the
/// tolerance, this weight excuses an error in the ninth digit of the variables.
const WEIGHT_OF_BENDING: f64 = 1e-2;

/// A variable or a constraint, by its number.
#[derive(Clone, Copy)]
pub enum Place {
    Variable(usize),
    Row(usize),
}

impl Place {
    pub fn in_words(self, nlp: &dyn Nlp) -> String {
        match self {
            Self::Variable(index) => nlp.variable_in_words(index),
            Self::Row(index) => nlp.constraint_in_words(index),
        }
    }
}

pub fn places<'a>(
    variables: &'a [Bounded],
    rows: &'a [Bounded],
) -> impl Iterator<Item = (Place, Bounded)> {
    let variables = (0..).map(Place::Variable).zip(variables.iter().copied());
    variables.chain((0..).map(Place::Row).zip(rows.iter().copied()))
}

/// The item with the largest figure, if any is above 0. A figure that has overflowed counts as infinite.
pub fn worst<T>(items: impl Iterator<Item = T>, figure_of: impl Fn(&T) -> f64) -> Option<(f64, T)> {
    let mut worst = None;
    let mut largest = 0.0;
    for item in items {
        let figure = Some(figure_of(&item))
            .filter(|figure| !figure.is_nan())
            .unwrap_or(f64::INFINITY);
        if figure > largest {
            largest = figure;
            worst = Some((figure, item));
        }
    }
    worst
}

pub fn feasibility(nlp: &dyn Nlp, variables: &[Bounded], rows: &[Bounded]) -> Measure {
    let figure_of = |(_, item): &(Place, Bounded)| {
        let excuse = item
            .terms
            .clamp(1.0, LARGEST_EXCUSE)
            .max(ROUNDING_EXCUSE * item.terms);
        item.violation() / excuse
    };
    worst(places(variables, rows), figure_of).map_or(
        Measure::default(),
        |(figure, (place, item))| {
            let error = item.violation();
            let words = format!(
                "{} is {} outside its bounds",
                place.in_words(nlp),
                rounded(error)
            );
            Measure {
                figure,
                error,
                words,
            }
        },
    )
}

/// For a point without derivatives. It is `None` if a constraint has no value.
pub fn feasibility_from_values(
    nlp: &mut dyn Nlp,
    outline: &Outline,
    point: &Point,
) -> Result<Option<Measure>> {
    let mut values = filled(0.0, point.duals.len())?;
    let evaluated = nlp.constraints(&point.x, &mut values);
    if tolerate(ErrorKind::Evaluation, evaluated)?.is_none() {
        return Ok(None);
    }
    let variables = Bounded::all(&outline.variable_bounds, &point.x)?;
    let rows = Bounded::all(&outline.constraint_bounds, &values)?;
    Ok(Some(feasibility(nlp, &variables, &rows)))
}

fn figure_of_slope(local: &Local, variable: &Bounded, slope: &Slope) -> f64 {
    if variable.is_fixed() {
        return 0.0;
    }
    let error = (slope.value - variable.multiplier).abs();
    let without_gain = (local.scale / variable.reach).min(1.0);
    let terms = (slope.terms + variable.multiplier.abs()).max(without_gain);
    let beside_terms = error / terms;
    if slope.stiffness == 0.0 {
        return beside_terms;
    }
    // Bending excuses a slope only if the step that would remove it gains next to nothing.
    let gain_of_step = error * error * variable.reach / (2.0 * slope.stiffness) / local.scale;
    let beside_bending = error / (terms + WEIGHT_OF_BENDING * slope.bending);
    beside_terms.min(beside_bending.max(gain_of_step))
}

fn figure_of_multiplier(local: &Local, item: &Bounded) -> f64 {
    let distance = (item.distance() - item.rounding).max(0.0);
    if distance == 0.0 || item.reach == 0.0 {
        return 0.0;
    }
    item.multiplier.abs() * distance.min(item.reach) / local.scale
}

/// Gives each variable whose reduced cost is not known the better of two: 0, or all of its slope.
pub fn derive_reduced_costs(local: &mut Local) {
    for index in 0..local.variables.len() {
        let (variable, slope) = (local.variables[index], local.slopes[index]);
        if variable.multiplier.is_finite() {
            continue;
        }
        let free = Bounded {
            multiplier: 0.0,
            ..variable
        };
        let held = Bounded {
            multiplier: slope.value,
            ..variable
        };
        let is_held = held.distance() < held.reach
            && figure_of_multiplier(local, &held) < figure_of_slope(local, &free, &slope);
        local.variables[index] = if is_held { held } else { free };
    }
}

pub fn stationarity(nlp: &dyn Nlp, local: &Local) -> Measure {
    let figure_of =
        |&index: &usize| figure_of_slope(local, &local.variables[index], &local.slopes[index]);
    worst(0..local.slopes.len(), figure_of).map_or(Measure::default(), |(figure, index)| {
        let variable = &local.variables[index];
        let slope = local.sign * (local.slopes[index].value - variable.multiplier);
        let (name, value) = (nlp.variable_in_words(index), rounded(variable.value));
        let words = format!(
            "the Lagrangian has the slope {} in {name}, which is {value}",
            rounded(slope)
        );
        Measure {
            figure,
            error: slope.abs(),
            words,
        }
    })
}

pub fn complementarity(nlp: &dyn Nlp, local: &Local) -> Measure {
    let all = places(&local.variables, &local.rows);
    worst(all, |(_, item)| figure_of_multiplier(local, item)).map_or(
        Measure::default(),
        |(figure, (place, item))| {
            let (name, multiplier) = (place.in_words(nlp), rounded(local.sign * item.multiplier));
            let words = match item.distance() {
                f64::INFINITY => {
                    format!("{name} has the multiplier {multiplier}, whose sign is wrong")
                }
                distance => format!(
                    "{name} has the multiplier {multiplier}, but is {} from that bound",
                    rounded(distance)
                ),
            };
            Measure {
                figure,
                error: figure * local.scale,
                words,
            }
        },
    )
}
