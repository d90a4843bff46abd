//! A start near the model's own, for when that is on the edge of a domain.
//!
//! Ipopt moves a start inside the variables' bounds, but knows nothing of the domains of log x or √(x - y). It gives up
//! at once if a value or a derivative is missing there, and a start of 0 is often just such a point.

use moi_model::memory::filled;
use moi_model::{Bounds, ErrorKind, Result, tolerate};

use super::nlp::{Nlp, Outline};

/// As Ipopt's default `bound_push` and `bound_frac`. It is also the first step, relative to the larger of |x| and 1.
const PUSH: f64 = 0.01;

/// The steps shrink, so that they find narrow domains, and all of them together are at most 0.1.
const SHRINKAGE: f64 = 0.9;
const MAX_STEPS: usize = 120;

/// How many directions are tried for functions that cannot be looked into.
const BLIND_TRIES: usize = 16;

/// A point at which the model has all that Ipopt asks for. It is `None` if there is none nearby, and also if the
/// start is one.
pub fn start_inside(
    nlp: &mut dyn Nlp,
    outline: &Outline,
    start: &[f64],
    uses_hessian: bool,
) -> Result<Option<Vec<f64>>> {
    let bounds = &outline.variable_bounds;
    let mut probe = StartProbe::new(nlp, outline, uses_hessian)?;
    let mut x = moved(start, bounds, |_| 0.0);
    if probe.is_defined(nlp, &x)? {
        return Ok(None);
    }
    let mut size = PUSH;
    for step in 0..MAX_STEPS {
        let Some(way) = nlp.way_inward(bounds, &x)? else {
            break;
        };
        x = moved(&x, bounds, |index| {
            size * way[index] * scatter(index, step).abs()
        });
        if probe.is_defined(nlp, &x)? {
            return Ok(Some(x));
        }
        size *= SHRINKAGE;
    }
    for attempt in 0..BLIND_TRIES {
        let trial = moved(&x, bounds, |index| match attempt {
            0 => PUSH * scatter(index, attempt).abs(),
            1 => -PUSH * scatter(index, attempt).abs(),
            _ => PUSH * scatter(index, attempt),
        });
        if probe.is_defined(nlp, &trial)? {
            return Ok(Some(trial));
        }
    }
    Ok(None)
}

/// The point after a relative change of each variable, as far inside the bounds as Ipopt would put it.
pub fn moved(x: &[f64], bounds: &Bounds, change: impl Fn(usize) -> f64) -> Vec<f64> {
    let moved = |(index, &value): (usize, &f64)| {
        let (lower, upper) = bounds.get(index);
        let margin = |bound: f64| PUSH * bound.abs().max(1.0).min(upper - lower);
        let mut value = value + change(index) * value.abs().max(1.0);
        if lower > -Bounds::INFINITE {
            value = value.max(lower + margin(lower));
        }
        if upper < Bounds::INFINITE {
            value = value.min(upper - margin(upper));
        }
        value
    };
    x.iter().enumerate().map(moved).collect()
}

/// A number of either sign and a magnitude from 1/2 to 1, which looks random but is the same in every run. Equal steps
/// would leave x - y at 0.
pub fn scatter(index: usize, step: usize) -> f64 {
    /// 2⁶⁴ over the golden ratio.
    const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |bits: u64| (bits ^ (bits >> 29)).wrapping_mul(MIXER);
    let bits = mix(mix(mix(index as u64 + 1) ^ step as u64));
    let share = bits as i64 as f64 / i64::MAX as f64;
    (share + share.signum()) / 2.0
}

/// Makes each call that Ipopt makes at its start.
struct StartProbe {
    gradient: Vec<f64>,
    constraints: Vec<f64>,
    jacobian: Vec<f64>,
    multipliers: Vec<f64>,
    hessian: Option<Vec<f64>>,
}

impl StartProbe {
    fn new(nlp: &mut dyn Nlp, outline: &Outline, uses_hessian: bool) -> Result<Self> {
        let rows = outline.constraint_bounds.lower.len();
        let positions = if uses_hessian {
            nlp.hessian_positions()?
        } else {
            None
        };
        Ok(Self {
            gradient: filled(0.0, outline.start.len())?,
            constraints: filled(0.0, rows)?,
            jacobian: filled(0.0, outline.jacobian.len())?,
            multipliers: filled(1.0, rows)?,
            hessian: positions.map(|all| filled(0.0, all.len())).transpose()?,
        })
    }

    fn is_defined(&mut self, nlp: &mut dyn Nlp, x: &[f64]) -> Result<bool> {
        Ok(tolerate(ErrorKind::Evaluation, self.evaluate(nlp, x))?.is_some())
    }

    fn evaluate(&mut self, nlp: &mut dyn Nlp, x: &[f64]) -> Result<()> {
        nlp.objective(x)?;
        nlp.gradient(x, &mut self.gradient)?;
        if !self.constraints.is_empty() {
            nlp.constraints(x, &mut self.constraints)?;
            nlp.jacobian(x, &mut self.jacobian)?;
        }
        match &mut self.hessian {
            Some(values) => nlp.hessian(x, 1.0, &self.multipliers, values),
            None => Ok(()),
        }
    }
}
