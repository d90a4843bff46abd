//! Which nodes are linear in their arguments.
//!
//! The compiler multiplies such nodes out, enclosures allow for the rounding that this causes, and a reduction moves
//! them to a row's linear part. All three ask here, so they agree.

use super::{Graph, Operand};
use crate::op::{Interval, Op};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinearNode {
    /// Of all the node's arguments.
    Sum,
    Difference(Operand, Operand),
    /// An operand times a constant.
    Product(Operand, Interval),
    /// An operand divided by a constant.
    Quotient(Operand, Interval),
}

impl Graph {
    /// `constant` says which operands count as constants, and gives the range that holds each.
    #[inline]
    pub fn as_linear(
        &self,
        node: u32,
        constant: impl Fn(Operand) -> Option<Interval>,
    ) -> Option<LinearNode> {
        let one = Interval::point(1.0);
        let arguments = self.arguments(node);
        let times_one = |side: usize| LinearNode::Product(arguments[side], one);
        match self.op(node) {
            Op::Add | Op::Sum | Op::Copy => Some(LinearNode::Sum),
            Op::Sub => Some(LinearNode::Difference(arguments[0], arguments[1])),
            Op::Neg => Some(LinearNode::Product(arguments[0], -one)),
            Op::Mul => match constant(arguments[0]) {
                Some(factor) => Some(LinearNode::Product(arguments[1], factor)),
                None => Some(LinearNode::Product(arguments[0], constant(arguments[1])?)),
            },
            Op::Div => Some(LinearNode::Quotient(arguments[0], constant(arguments[1])?)),
            Op::Pow => (constant(arguments[1])? == one).then(|| times_one(0)),
            op @ (Op::If | Op::Unless) => {
                let condition = constant(arguments[0])?;
                let is_taken = match op {
                    Op::If => condition.lower > 0.0 || condition.upper < 0.0,
                    _ => condition == Interval::ZERO,
                };
                is_taken.then(|| times_one(1))
            }
            _ => None,
        }
    }

    /// [`Graph::as_linear`] for constants that are single numbers. A quotient is given as a product, if the
    /// reciprocal is a normal number.
    #[inline]
    pub fn as_combination(
        &self,
        node: u32,
        constant: impl Fn(Operand) -> Option<f64>,
    ) -> Option<LinearCombination> {
        let as_range = |value| Interval {
            lower: value,
            upper: value,
        };
        Some(
            match self.as_linear(node, |operand| constant(operand).map(as_range))? {
                LinearNode::Sum => LinearCombination::Sum,
                LinearNode::Difference(left, right) => LinearCombination::Difference(left, right),
                LinearNode::Product(operand, factor) => {
                    LinearCombination::Multiple(operand, factor.lower)
                }
                LinearNode::Quotient(operand, divisor) => {
                    let factor = Some(divisor.lower.recip()).filter(|factor| factor.is_normal())?;
                    LinearCombination::Multiple(operand, factor)
                }
            },
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinearCombination {
    /// Of all the node's arguments.
    Sum,
    Difference(Operand, Operand),
    Multiple(Operand, f64),
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The factor of x in `op(x, constant)`, or in `op(constant, x)`.
    fn factor(op: Op, constant: f64, is_first: bool) -> Option<f64> {
        let mut graph = Graph::default();
        let mut arguments = [Operand::variable(0), graph.constant(constant)];
        arguments.rotate_left(is_first.into());
        graph.push(op, &arguments);
        match graph.as_combination(0, |operand| graph.item(operand).as_constant()) {
            Some(LinearCombination::Multiple(_, factor)) => Some(factor),
            _ => None,
        }
    }

    #[test]
    fn multiples_are_found_however_they_are_written() {
        assert_eq!(factor(Op::Mul, 3.0, true), Some(3.0));
        assert_eq!(factor(Op::Mul, 3.0, false), Some(3.0));
        assert_eq!(factor(Op::Div, 4.0, false), Some(0.25));
        assert_eq!(factor(Op::Pow, 1.0, false), Some(1.0));
        assert_eq!(factor(Op::If, -2.0, true), Some(1.0));
        assert_eq!(factor(Op::Unless, 0.0, true), Some(1.0));
    }

    #[test]
    fn other_nodes_are_not_linear() {
        assert_eq!(factor(Op::Div, 4.0, true), None);
        assert_eq!(factor(Op::Div, 0.0, false), None);
        assert_eq!(factor(Op::Pow, 2.0, false), None);
        assert_eq!(factor(Op::If, f64::NAN, true), None);
        assert_eq!(factor(Op::Unless, 1.0, true), None);
    }
}
