//! The cumulative probability of the gamma distribution, for a shape that is whole or half of a whole number.
//!
//! Above the mean, the probability of the upper tail is a finite sum. Below it, 1 minus that sum would lose all digits
//! of a small probability, so a series takes over that is summed to the precision of doubles.

use moi_model::limits::Budget;
use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, error};

use super::scope::FormulaScope;

/// The expression grows with the shape, and the logarithm of its gamma function takes more and more digits.
const MAX_SHAPE: f64 = 1000.0;

/// The series ends at a term that is this small beside its first. The margin is for the second derivative.
const LAST_TERM: f64 = 1e-21;

/// The nodes and constants of one term.
const ITEMS_PER_TERM: usize = 5;

/// The regularised lower incomplete gamma function of the scope's `shape` and `z`.
pub fn build(
    element: &str,
    scope: &mut FormulaScope,
    graph: &mut Graph,
    budget: &mut Budget,
) -> Result<Operand> {
    let has_closed_form = |shape: &f64| (2.0 * shape).fract() == 0.0 && *shape <= MAX_SHAPE;
    let shape = scope.number("shape", graph).filter(has_closed_form);
    let shape = shape.ok_or_else(|| {
        error!(
            Unsupported,
            "<{element}> is supported only where its gamma shape is a <number> up to {MAX_SHAPE} that is a multiple of 0.5"
        )
    })?;
    let z = scope.expand("z", graph);

    // 1 + z/(shape + 1)·(1 + z/(shape + 2)·(...)), whose terms are largest at z = shape.
    let mut rising_factors = Vec::new();
    let mut term = 1.0;
    while term > LAST_TERM {
        let divisor = shape + 1.0 + rising_factors.len() as f64;
        term *= shape / divisor;
        rising_factors.push(1.0 / divisor);
    }
    // 1 + (shape - 1)/z·(1 + (shape - 2)/z·(...)), down to a factor of 1 or 1.5.
    let falling_factors: Vec<f64> = (1..shape as usize).map(|k| shape - k as f64).collect();
    let terms = rising_factors.len() + falling_factors.len();
    budget.spend(terms * ITEMS_PER_TERM, "the distributions")?;

    scope.bind("series", nested_sum(&rising_factors, Op::Mul, z, graph));
    scope.bind("sum", nested_sum(&falling_factors, Op::Div, z, graph));
    scope.define(
        "lower = series*z^shape*exp(-z - loggamma(shape + 1))",
        graph,
    );
    let upper = if shape == 0.5 {
        "upper = erfc(sqrt(z))"
    } else if shape.fract() == 0.5 {
        "upper = sum*exp((shape - 1)*log(z) - z - loggamma(shape)) + erfc(sqrt(z))"
    } else {
        "upper = sum*exp((shape - 1)*log(z) - z - loggamma(shape))"
    };
    scope.define(upper, graph);
    Ok(scope.expand("if(z > shape, 1 - upper, if(z >= 0, lower, 0))", graph))
}

/// 1 + (f₁ op z)·(1 + (f₂ op z)·(...)) for the factors f.
fn nested_sum(factors: &[f64], op: Op, z: Operand, graph: &mut Graph) -> Operand {
    let one = graph.constant(1.0);
    let mut sum = one;
    for &factor in factors.iter().rev() {
        let scaled = graph.scaled(factor, sum);
        let rest = graph.push(op, &[scaled, z]);
        sum = graph.push(Op::Add, &[one, rest]);
    }
    sum
}
