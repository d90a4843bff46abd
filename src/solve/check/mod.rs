//! Checks a solver's claim of an optimum, in the model's own units.
//!
//! `local` evaluates the model at the point. From that, `first_order` finds three figures, `curvature` and `descent` the
//! fourth, and `doubts` the warnings. `active` and `sensitivity` go on to the derivatives of a point that has passed.

#![forbid(unsafe_code)]

mod active;
mod curvature;
mod descent;
mod doubts;
pub(crate) mod factor;
mod first_order;
mod local;
mod sensitivity;
pub(crate) mod system;

use moi_model::memory::{copied, filled};
use moi_model::{ErrorKind, Result, ensure};

use super::fixed::SparingFixed;
use super::nlp::{Nlp, Outline};
use crate::Problem;
use descent::{Descent, descend};
use local::Local;
pub use sensitivity::Sensitivity;

/// A point passes if no figure is larger.
pub const TOLERANCE: f64 = 1e-6;

/// A point that fails by no more than this factor is still acceptable.
pub const ROOM_FOR_ACCEPTABLE: f64 = 100.0;

/// How near a point and its multipliers are to a local optimum. Each figure is 0 at one, and passes up to 1e-6.
///
/// A *unit step* changes each variable by up to the larger of its magnitude and 1. The objective's *scale* is its
/// magnitude, but no more than its terms change in a unit step, and at least 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The largest violation of a bound or a constraint. It is divided by the size of the row's terms if those are over
    /// 1, but a violation over 1e-4 passes only if rounding explains it.
    pub feasibility: f64,
    /// The largest item of the Lagrangian's gradient, beside its own terms. It also counts the gain that the item
    /// promises in a unit step, beside the objective's scale.
    pub stationarity: f64,
    /// The largest product of a multiplier with the distance to the bound that its sign belongs to, beside the
    /// objective's scale.
    pub complementarity: f64,
    /// How far the Lagrangian falls along its lowest curvature, within a unit step along the active constraints,
    /// beside the objective's scale. It is NaN, and passes, if the model has no Hessian at the point.
    pub curvature: f64,
    /// Whether all four pass.
    pub passed: bool,
    /// Which of them fails first, and where. It is empty if all pass.
    pub message: String,
    /// Sentences that say why a point which passes may still mean little.
    pub warnings: Vec<String>,
}

/// A point with its multipliers, which have the signs of a [`Solution`](crate::Solution).
#[derive(Clone)]
pub struct Point {
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
    /// One that is not finite is not known.
    pub reduced_costs: Vec<f64>,
}

impl Point {
    /// From a caller's slices. The multipliers' may be empty.
    pub fn of(problem: &Problem, x: &[f64], duals: &[f64], reduced_costs: &[f64]) -> Result<Self> {
        problem.check_loaded()?;
        let array = |name: &str, given: &[f64], len: usize, default: Option<f64>| {
            if let Some(default) = default.filter(|_| given.is_empty()) {
                return filled(default, len);
            }
            ensure!(
                given.len() == len,
                Argument,
                "{name} has {} items, but needs {len}",
                given.len()
            );
            copied(given)
        };
        let point = Self {
            x: array("x", x, problem.variable_count(), None)?,
            duals: array("duals", duals, problem.constraint_count(), Some(0.0))?,
            reduced_costs: array("reduced_costs", reduced_costs, x.len(), Some(f64::NAN))?,
        };
        for (name, items) in [("x", x), ("duals", duals)] {
            let base = problem.options.index_base as usize;
            for (number, item) in (base..).zip(items) {
                ensure!(
                    item.is_finite(),
                    Argument,
                    "item {number} of {name} is {item}"
                );
            }
        }
        Ok(point)
    }
}

/// The four conditions, in the order in which a failure is reported.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Feasibility,
    Stationarity,
    Complementarity,
    Curvature,
}

const CONDITIONS: [Condition; 4] = [
    Condition::Feasibility,
    Condition::Stationarity,
    Condition::Complementarity,
    Condition::Curvature,
];

/// One condition at the place where it holds least.
#[derive(Clone, Default)]
pub struct Measure {
    pub figure: f64,
    /// The error there in the model's units, which the figure is in proportion to.
    pub error: f64,
    /// The place and the error in words.
    pub words: String,
}

/// What the check has found.
#[derive(Default)]
pub struct Verdict {
    /// In the order of [`Condition`].
    measures: [Measure; 4],
    pub warnings: Vec<String>,
    /// The multipliers of the variables' bounds as they were checked: positive at a lower bound.
    pub bound_multipliers: Vec<f64>,
    /// The best way down that the check of curvature has found.
    pub descent: Option<Descent>,
    /// A warning for a way down that is clear, but may leave the constraints, or is longer than a unit step.
    pub suspicion: Option<String>,
}

impl Verdict {
    pub fn measure(&self, condition: Condition) -> &Measure {
        &self.measures[condition as usize]
    }

    pub fn first_failure(&self, tolerance: f64) -> Option<Condition> {
        CONDITIONS
            .into_iter()
            .find(|&condition| self.measure(condition).figure > tolerance)
    }

    pub fn first_order_figure(&self) -> f64 {
        let first_order = &self.measures[..Condition::Curvature as usize];
        first_order
            .iter()
            .map(|measure| measure.figure)
            .fold(0.0, f64::max)
    }

    pub fn worst_figure(&self) -> f64 {
        self.measures
            .iter()
            .map(|measure| measure.figure)
            .fold(0.0, f64::max)
    }

    pub fn failure_in_words(&self, condition: Condition) -> String {
        let name = format!("{condition:?}").to_lowercase();
        format!(
            "the point fails the check of {name}: {}",
            self.measure(condition).words
        )
    }
}

/// What a check takes on trust.
#[derive(Clone, Copy)]
pub struct Scope {
    /// 1 if the objective is to be minimised, else -1.
    pub sign: f64,
    pub uses_hessian: bool,
    /// Whether the solver has shown that the Hessian has no negative curvature, which spares a factorisation.
    pub has_shown_curvature: bool,
    /// The curvature is left out if another figure is larger than this.
    pub tolerance: f64,
}

pub fn examine(
    nlp: &mut dyn Nlp,
    outline: &Outline,
    point: &Point,
    scope: Scope,
) -> Result<Verdict> {
    let mut verdict = Verdict::default();
    let mut local = match Local::at(nlp, outline, point, scope) {
        Ok(local) => local,
        Err(cause) if cause.kind() == ErrorKind::Evaluation => {
            let missing = Measure {
                figure: f64::INFINITY,
                error: f64::INFINITY,
                words: cause.to_string(),
            };
            verdict.measures[..3].fill(missing);
            verdict.measures[Condition::Curvature as usize].figure = f64::NAN;
            if let Some(feasibility) = first_order::feasibility_from_values(nlp, outline, point)? {
                verdict.measures[Condition::Feasibility as usize] = feasibility;
            }
            return Ok(verdict);
        }
        Err(fault) => return Err(fault),
    };
    first_order::derive_reduced_costs(&mut local);
    verdict.measures = [
        first_order::feasibility(nlp, &local.variables, &local.rows),
        first_order::stationarity(nlp, &local),
        first_order::complementarity(nlp, &local),
        Measure {
            figure: f64::NAN,
            ..Measure::default()
        },
    ];
    if verdict.worst_figure() <= scope.tolerance && local.hessian.is_some() {
        verdict.measures[Condition::Curvature as usize].figure = 0.0;
        if !scope.has_shown_curvature {
            examine_curvature(nlp, &local, &mut verdict)?;
        }
    }
    verdict.bound_multipliers = local
        .variables
        .iter()
        .map(|variable| variable.multiplier)
        .collect();
    verdict.warnings = doubts::warnings(nlp, &local);
    Ok(verdict)
}

fn examine_curvature(nlp: &mut dyn Nlp, local: &Local, verdict: &mut Verdict) -> Result<()> {
    let mut descents = Vec::new();
    if let Some(hessian) = &local.hessian {
        for direction in curvature::least_curved(local, hessian)? {
            for way in [1.0, -1.0] {
                descents.extend(descend(nlp, local, &direction, way)?);
            }
        }
    }
    let depth = |descent: &Descent| (descent.sure_fall, descent.fall);
    let Some(descent) = descents.into_iter().reduce(|best, other| {
        if depth(&other) > depth(&best) {
            other
        } else {
            best
        }
    }) else {
        return Ok(());
    };
    let share = |&index: &usize| {
        (descent.x[index] - local.variables[index].value).abs()
            / local.variables[index].reach.max(1.0)
    };
    let leader = first_order::worst(0..descent.x.len(), share).map_or(0, |(_, index)| index);
    let (fall, name, value) = (
        rounded(descent.fall),
        nlp.variable_in_words(leader),
        rounded(descent.x[leader]),
    );
    let way_down = format!(
        "the Lagrangian improves by {fall} along the active constraints when {name} moves to {value}"
    );
    verdict.measures[Condition::Curvature as usize] = Measure {
        figure: descent.sure_fall / local.scale,
        error: descent.sure_fall,
        words: format!("it is a saddle point or the wrong extreme, as {way_down}"),
    };
    if descent.fall > ROOM_FOR_ACCEPTABLE * TOLERANCE * local.scale {
        verdict.suspicion = Some(format!(
            "The point may be a saddle point, as {way_down}. Start a solve there."
        ));
    }
    verdict.descent = Some(descent);
    Ok(())
}

/// A number with three digits, for a message.
fn rounded(value: f64) -> String {
    let short: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    format!("{short:?}").trim_end_matches(".0").into()
}

impl Problem {
    /// Checks whether any solver's point is a local optimum, as [`Ipopt::solve`](crate::Ipopt::solve) does for its own.
    ///
    /// The multipliers have the signs of a [`Solution`](crate::Solution). Empty `duals` are 0, and `reduced_costs`
    /// that are empty or NaN follow from the duals. A point where a value or a gradient is missing fails the check.
    ///
    /// ```
    /// use moi::{Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, -1.0, 1.0)?;
    /// problem.set_row(Row::Objective, &[], "-x^2")?;
    /// assert!(problem.check_solution(&[1.0], &[], &[])?.passed);
    /// assert!(problem.check_solution(&[0.0], &[], &[])?.message.contains("curvature"));
    /// # Ok::<(), moi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if a slice has the wrong length, or an item of `x` or `duals` is not
    ///   finite.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model fails [`Problem::check_continuous`].
    /// - [`Evaluation`](crate::ErrorKind::Evaluation) if a parameter has no value yet.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to compile, or memory is short.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    pub fn check_solution(
        &mut self,
        x: &[f64],
        duals: &[f64],
        reduced_costs: &[f64],
    ) -> Result<Check> {
        let point = Point::of(self, x, duals, reduced_costs)?;
        self.check_continuous()?;
        let mut nlp = SparingFixed::new(self)?;
        let outline = nlp.outline()?;
        let scope = Scope {
            sign: outline.sign(),
            uses_hessian: true,
            has_shown_curvature: false,
            tolerance: f64::INFINITY,
        };
        let verdict = examine(&mut nlp, &outline, &point, scope)?;
        let failure = verdict.first_failure(TOLERANCE);
        let [feasibility, stationarity, complementarity, curvature] =
            CONDITIONS.map(|condition| verdict.measure(condition).figure);
        Ok(Check {
            feasibility,
            stationarity,
            complementarity,
            curvature,
            passed: failure.is_none(),
            message: failure.map_or(String::new(), |condition| {
                verdict.failure_in_words(condition)
            }),
            warnings: if failure.is_none() {
                verdict
                    .warnings
                    .into_iter()
                    .chain(verdict.suspicion)
                    .collect()
            } else {
                Vec::new()
            },
        })
    }
}
