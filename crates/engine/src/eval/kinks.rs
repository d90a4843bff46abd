//! Finds the true derivatives of a row that is smooth, although an operator in it is at its kink.
//!
//! In: a formula at a point. Out: one with the same value, in which the kinks that cancel have been replaced by one of
//! their sides. At the others, the operator's own rule stands.
//!
//! A *tie* is an `ABS` at 0, or a `MIN` or `MAX` of equal arguments. Leaving the point along a direction breaks all
//! ties in a consistent way, and gives a formula without kinks: one *piece* of the row. This is the first step of
//! Nesterov's "Lexicographic differentiation of nonsmooth functions". A variable is smooth if the pieces for several
//! directions and their opposites agree in its derivatives. A tie is replaced if it depends on smooth variables alone.

use moi_model::op::{Algebra, Op, Wide, Wrt, partial};

use super::Order;
use crate::sweep::{Formula, Linearized, Operation};

/// The kinks of |x|·|y| escape one pair of opposite directions half of the time, and all of these once in 256 rows.
const DIRECTIONS: u64 = 8;
/// Two results agree if they differ by less than this part of the terms that they are sums of.
const AGREEMENT: f64 = 1e-12;

/// A formula, and the value of each of its entries.
pub struct SmoothPiece {
    pub formula: Formula,
    pub values: Vec<Wide>,
}

pub fn has_ties(formula: &Formula, values: &[Wide]) -> bool {
    formula
        .lines
        .iter()
        .any(|line| line.op.has_kink() && is_tied(line, values))
}

/// Comparisons and signs count too, as they have to take the same side as the kinks.
fn is_tied(line: &Operation, values: &[Wide]) -> bool {
    let [left, right] = line.arguments.map(|entry| values[entry as usize]);
    match line.op {
        Op::Abs | Op::Sign => left.is_zero(),
        Op::Min | Op::Max | Op::Lt | Op::Le | Op::Ge | Op::Gt => (left - right).is_zero(),
        _ => false,
    }
}

/// The formula to differentiate up to this order. `None` means the one that was given.
pub fn without_false_kinks(
    formula: &Formula,
    values: &[Wide],
    order: Order,
) -> Option<SmoothPiece> {
    let leaves = &values[..formula.first_line()];
    let value = Summed::from(values[formula.root as usize]);
    let mut is_kinked = vec![false; formula.inputs];
    let mut first = None;
    for seed in 0..DIRECTIONS {
        for sign in [1.0, -1.0] {
            let piece = piece_along(
                formula,
                leaves,
                |input| sign * scattered(seed, input),
                |_| true,
            );
            let (own_value, derivatives) = derivatives(&piece, order);
            if !own_value.agrees_with(value) {
                return None;
            }
            let first = first.get_or_insert_with(|| derivatives.clone());
            for (at, (own, first)) in derivatives.into_iter().zip(first).enumerate() {
                is_kinked[at % formula.inputs] |= !own.agrees_with(*first);
            }
        }
        // The usual case is that every tie is a real kink, which the first pair shows.
        let depends = dependents(formula, &is_kinked);
        let mut lines = formula.lines.iter().zip(&depends[formula.first_line()..]);
        if lines.all(|(line, &depends)| depends || !is_tied(line, values)) {
            return None;
        }
    }
    let depends = dependents(formula, &is_kinked);
    Some(piece_along(
        formula,
        leaves,
        |input| scattered(0, input),
        |entry| !depends[entry],
    ))
}

/// For each entry, whether it depends on one of these inputs.
fn dependents(formula: &Formula, inputs: &[bool]) -> Vec<bool> {
    let mut depends = inputs.to_vec();
    depends.resize(formula.first_line(), false);
    for line in &formula.lines {
        depends.push(line.arguments.iter().any(|&entry| depends[entry as usize]));
    }
    depends
}

/// A number between 1 and 2 in magnitude that looks random, and is the same in every run.
fn scattered(seed: u64, input: usize) -> f64 {
    const ODD_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |bits: u64| (bits ^ bits >> 31).wrapping_mul(ODD_MULTIPLIER);
    let bits = mix(mix(mix(seed + 1) ^ input as u64));
    let size = f64::from_bits(1_f64.to_bits() | (bits >> 8) & ((1 << 52) - 1));
    if bits >> 63 == 0 { size } else { -size }
}

/// The first and second derivative of an entry along a line.
type Jet = [Wide; 2];

/// Breaks the ties of the entries for which `may_break` holds.
fn piece_along(
    formula: &Formula,
    leaves: &[Wide],
    direction: impl Fn(usize) -> f64,
    may_break: impl Fn(usize) -> bool,
) -> SmoothPiece {
    let zero = Wide::from(0.0);
    let mut jets: Vec<Jet> = (0..formula.inputs)
        .map(|input| [direction(input).into(), zero])
        .collect();
    jets.resize(leaves.len(), [zero; 2]);
    let mut values = leaves.to_vec();
    let mut lines = Vec::with_capacity(formula.lines.len());
    for &(mut line) in &formula.lines {
        let mut value = None;
        if may_break(values.len()) && is_tied(&line, &values) {
            let [left, right] = line.arguments;
            let other = if line.op.is_unary() {
                [zero; 2]
            } else {
                jets[right as usize]
            };
            let side = side(jets[left as usize], other);
            let only = |op, entry| Operation {
                op,
                arguments: [entry; 2],
            };
            match line.op {
                _ if side == 0.0 => {}
                Op::Abs => line = only(if side > 0.0 { Op::Copy } else { Op::Neg }, left),
                Op::Max => line = only(Op::Copy, if side > 0.0 { left } else { right }),
                Op::Min => line = only(Op::Copy, if side < 0.0 { left } else { right }),
                op => value = Some(op.value(side, 0.0).into()),
            }
        }
        let [left, right] = line.arguments.map(|entry| values[entry as usize]);
        let value = value.unwrap_or_else(|| left.apply(line.op, right));
        let arguments = line.arguments.map(|entry| jets[entry as usize]);
        jets.push(jet(
            |wrt| partial(line.op, wrt, left, right, value),
            arguments,
        ));
        values.push(value);
        lines.push(line);
    }
    let formula = Formula { lines, ..*formula };
    SmoothPiece { formula, values }
}

/// The sign of `left - right` just after the point, or 0 if two derivatives do not tell.
fn side(left: Jet, right: Jet) -> f64 {
    for (left, right) in left.into_iter().zip(right) {
        let difference = left - right;
        if difference
            .abs()
            .exceeds((left.abs() + right.abs()) * AGREEMENT.into())
        {
            return if difference.is_negative() { -1.0 } else { 1.0 };
        }
    }
    0.0
}

/// The chain rule. A factor of zero wins, as a branch that is not taken may have no derivatives.
fn jet(partial: impl Fn(Wrt) -> Option<Wide>, [[l1, l2], [r1, r2]]: [Jet; 2]) -> Jet {
    let term = |wrt, factor: Wide| {
        let partial = (!factor.is_zero()).then(|| partial(wrt)).flatten();
        partial
            .filter(|partial| !partial.is_zero())
            .map_or(0.0.into(), |partial| partial * factor)
    };
    let curvature =
        term(Wrt::LL, l1 * l1) + term(Wrt::LR, l1 * r1 + l1 * r1) + term(Wrt::RR, r1 * r1);
    [
        term(Wrt::L, l1) + term(Wrt::R, r1),
        term(Wrt::L, l2) + term(Wrt::R, r2) + curvature,
    ]
}

/// A piece's value and its gradient. For the second order, the Hessian times a vector follows the gradient.
fn derivatives(piece: &SmoothPiece, order: Order) -> (Summed, Vec<Summed>) {
    let formula = &piece.formula;
    let values = piece.values.iter().map(|&value| value.into()).collect();
    let sweeps = Linearized::new(formula, values);
    let number = |value: f64| Summed::from(Wide::from(value));
    let mut derivatives = sweeps.gradient(number(1.0));
    if order == Order::Second {
        let vector = (0..formula.inputs).map(|input| Some(number(scattered(DIRECTIONS, input))));
        derivatives.extend(sweeps.hessian_product(number(1.0), vector.collect(), None));
    }
    let derivatives = derivatives
        .into_iter()
        .map(|derivative| derivative.unwrap_or(number(0.0)));
    (sweeps.value(), derivatives.collect())
}

/// A number, and the sum of the magnitudes of the terms that it is the sum of. That bounds its rounding error.
#[derive(Clone, Copy)]
struct Summed {
    value: Wide,
    magnitude: Wide,
}

impl Summed {
    fn agrees_with(self, other: Self) -> bool {
        let difference = (self.value - other.value).abs();
        difference.is_finite()
            && !difference.exceeds((self.magnitude + other.magnitude) * AGREEMENT.into())
    }
}

impl From<Wide> for Summed {
    fn from(value: Wide) -> Self {
        Self {
            value,
            magnitude: value.abs(),
        }
    }
}

impl Algebra for Summed {
    fn constant(self, value: f64) -> Self {
        Wide::from(value).into()
    }

    fn apply(self, op: Op, right: Self) -> Self {
        let value = self.value.apply(op, right.value);
        let magnitude = match op {
            Op::Add | Op::Sum | Op::Sub => self.magnitude + right.magnitude,
            Op::Mul => self.magnitude * right.magnitude,
            _ => value.abs(),
        };
        Self { value, magnitude }
    }

    fn is_zero(self) -> bool {
        self.value.is_zero()
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{reference_at, written};

    /// The gradient and the first column of the Hessian at the origin.
    fn at_origin(formula: &str) -> [f64; 4] {
        let model = written(2, formula, &[]);
        let reference = reference_at(&model, &[0.0; 2]);
        let mut results = [0.0; 4];
        let (gradient, column) = results.split_at_mut(2);
        reference.gradient(1.0, &[], gradient).unwrap();
        reference
            .hessian_product(1.0, &[], &[1.0, 0.0], column)
            .unwrap();
        results
    }

    #[test]
    fn kinks_that_cancel_have_no_effect() {
        assert_eq!(at_origin("abs(x0 - x1)^2"), [0.0, 0.0, 2.0, -2.0]);
        assert_eq!(at_origin("max(x0, x1) + min(x0, x1)"), [1.0, 1.0, 0.0, 0.0]);
        assert_eq!(at_origin("max(0, x0^2)"), [0.0, 0.0, 2.0, 0.0]);
        assert_eq!(at_origin("sign(x0)*abs(x0)"), [1.0, 0.0, 0.0, 0.0]);
        assert_eq!(
            at_origin("if(x0 >= 0, x0, 0) + log(1 + exp(-abs(x0)))"),
            [0.5, 0.0, 0.25, 0.0]
        );
    }

    #[test]
    fn at_a_real_kink_the_operators_own_rule_stands() {
        assert_eq!(at_origin("exp(abs(x0))"), [0.0; 4]);
        assert_eq!(at_origin("exp(max(x0, x1))"), [1.0, 0.0, 1.0, 0.0]);
        assert_eq!(at_origin("abs(x0)*abs(x1)"), [0.0; 4]);
        assert_eq!(at_origin("max(0, x0)^2"), [0.0; 4]);
    }

    #[test]
    fn a_real_kink_in_one_variable_does_not_spoil_another() {
        assert_eq!(
            at_origin("max(x0, 0) + log(1 + exp(-abs(x0))) + abs(x1)"),
            [0.5, 0.0, 0.25, 0.0]
        );
    }
}
