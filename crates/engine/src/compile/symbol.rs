//! The algebra of symbols. Sweeping a shape with it writes the operations down in a [`Dag`].
//!
//! A symbol is a node times a constant, its *scale*. Keeping the scale apart lets a chain of constant factors cost one
//! multiplication or none. That changes the rounding, which is allowed in derivatives. In values it is not, so
//! [`Algebra::apply_as_written`] rounds wherever the modeler's formula does.

use std::cell::RefCell;

use moi_model::op::{Algebra, Op};

use super::dag::{Dag, Node, NodeId, ONE};
use crate::program::{Address, Code};

/// Up to this, multiplying out a whole power is as exact as the general function, and much faster.
const MAX_WHOLE_EXPONENT: f64 = 8.0;

/// The exponents that become cheaper operations.
pub fn is_special_exponent(exponent: f64) -> bool {
    let is_whole = exponent == f64::from(exponent as i32);
    exponent == 0.5 || (is_whole && exponent.abs() <= MAX_WHOLE_EXPONENT)
}

fn is_power_of_two(value: f64) -> bool {
    const SIGN_AND_EXPONENT_BITS: u32 = 12;
    value.is_normal() && value.to_bits() << SIGN_AND_EXPONENT_BITS == 0
}

/// A symbol without its graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled {
    pub node: NodeId,
    pub scale: f64,
}

#[derive(Clone, Copy)]
pub struct Symbol<'d> {
    pub dag: &'d RefCell<Dag>,
    pub value: Scaled,
}

impl<'d> Symbol<'d> {
    fn new(dag: &'d RefCell<Dag>, node: NodeId, scale: f64) -> Self {
        let value = Scaled { node, scale };
        Self { dag, value }
    }

    pub fn literal(dag: &'d RefCell<Dag>, value: f64) -> Self {
        Self::new(dag, ONE, value)
    }

    pub fn leaf(dag: &'d RefCell<Dag>, node: Node) -> Self {
        Self::new(dag, dag.borrow_mut().leaf(node), 1.0)
    }

    /// The numbers at these addresses, one for each term.
    pub fn load(dag: &'d RefCell<Dag>, addresses: impl Iterator<Item = Address> + Clone) -> Self {
        let first = addresses.clone().next().expect("a group has a term");
        let has_step = |step: usize| {
            let mut numbered = addresses.clone().enumerate();
            numbered.all(|(term, address)| address == first.plus(term * step))
        };
        let node = if has_step(0) {
            Node::Uniform(first)
        } else if has_step(1) {
            Node::Consecutive(first)
        } else {
            dag.borrow_mut().gathered(addresses.collect())
        };
        Self::leaf(dag, node)
    }

    pub fn as_literal(self) -> Option<f64> {
        (self.value.node == ONE).then_some(self.value.scale)
    }

    fn folded(self, op: Op, right: Self) -> Option<f64> {
        op.folded(self.as_literal()?, right.as_literal()?)
    }

    fn with_scale(self, scale: f64) -> Self {
        Self::new(self.dag, self.value.node, scale)
    }

    /// The node that has this value, scale included.
    fn node(self) -> NodeId {
        let Scaled { node, scale } = self.value;
        if scale == 1.0 {
            return node;
        }
        let literal = self.dag.borrow_mut().leaf(Node::Literal(scale.to_bits()));
        if node == ONE {
            literal
        } else {
            self.binary(Op::Mul, node, literal).value.node
        }
    }

    /// Arguments that commute are put in order, so that a·b and b·a are one node.
    fn binary(self, op: Op, left: NodeId, right: NodeId) -> Self {
        let is_swapped = matches!(op, Op::Add | Op::Mul) && right < left;
        let (a, b) = if is_swapped {
            (right, left)
        } else {
            (left, right)
        };
        self.computed(Code::Op(op), [a, b, a])
    }

    fn computed(self, code: Code, arguments: [NodeId; 3]) -> Self {
        let node = self.dag.borrow_mut().computed(code, arguments);
        Self::new(self.dag, node, 1.0)
    }

    /// The same value with a scale of 1 or -1, which no later step can round differently.
    fn rounded(self) -> Self {
        let scale = self.value.scale;
        let node = self.with_scale(scale.abs()).node();
        Self::new(self.dag, node, 1.0_f64.copysign(scale))
    }

    fn rounded_unless_literal(self) -> Self {
        match self.as_literal() {
            Some(_) => self,
            None => self.rounded(),
        }
    }

    fn sum(self, other: Self) -> Self {
        if other.is_zero() {
            return self;
        } else if self.is_zero() {
            return other;
        }
        let (a, b) = (self.value, other.value);
        if a.node == b.node && (a.scale + b.scale).is_normal() {
            return self.with_scale(a.scale + b.scale);
        }
        let has_common_scale = a.scale.abs() == b.scale.abs() && a.scale.is_finite();
        // Taking out a power of two changes no rounding, and saves one of the two multiplications.
        let can_take_out = |own: f64, other: f64| {
            is_power_of_two(own) && other.abs() != 1.0 && (other / own).is_normal()
        };
        let common = [(a.scale, b.scale), (b.scale, a.scale)]
            .into_iter()
            .find(|&(own, other)| own.abs() != 1.0 && can_take_out(own, other));
        if let (false, Some((common, _))) = (has_common_scale, common) {
            let sum = self
                .with_scale(a.scale / common)
                .sum(other.with_scale(b.scale / common));
            sum.product(self.constant(common))
        } else if !has_common_scale {
            self.rounded().sum(other.rounded())
        } else if a.scale == b.scale {
            self.binary(Op::Add, a.node, b.node).with_scale(a.scale)
        } else if a.scale > 0.0 {
            self.binary(Op::Sub, a.node, b.node).with_scale(a.scale)
        } else {
            self.binary(Op::Sub, b.node, a.node).with_scale(b.scale)
        }
    }

    fn product(self, other: Self) -> Self {
        let scale = self.value.scale * other.value.scale;
        match (self.value.node, other.value.node) {
            _ if !scale.is_normal() => self.binary(Op::Mul, self.node(), other.node()),
            (ONE, node) | (node, ONE) => Self::new(self.dag, node, scale),
            (left, right) => self.binary(Op::Mul, left, right).with_scale(scale),
        }
    }

    fn quotient(self, other: Self) -> Self {
        let scale = self.value.scale / other.value.scale;
        match (self.value.node, other.value.node) {
            _ if !scale.is_normal() => self.binary(Op::Div, self.node(), other.node()),
            (_, ONE) => self.with_scale(scale),
            (left, right) => self.binary(Op::Div, left, right).with_scale(scale),
        }
    }

    /// The two ends of a power line, for example, have the angles a − b and b − a. One evaluation serves both.
    fn sine_or_cosine(self, op: Op) -> Self {
        let angle = self.node();
        let mirrored = self.dag.borrow().mirrored_sine(angle);
        let sine = mirrored.unwrap_or_else(|| self.computed(Code::SinCos, [angle; 3]).value.node);
        match (op, mirrored) {
            (Op::Cos, _) => Self::new(self.dag, sine + 1, 1.0),
            (_, None) => Self::new(self.dag, sine, 1.0),
            // Where a equals b, a change of sign would give −0, and this gives the 0 of the formula.
            (_, Some(_)) => self.binary(Op::Sub, self.constant(0.0).node(), sine),
        }
    }

    fn special_power(self, exponent: f64) -> Self {
        let base = self.rounded();
        match exponent {
            0.0 => self.constant(1.0),
            0.5 => self.apply(Op::Sqrt, self),
            1.0 => self,
            ..0.0 => self.constant(1.0).quotient(base.special_power(-exponent)),
            _ if exponent % 2.0 == 1.0 => base.special_power(exponent - 1.0).product(base),
            _ => {
                let root = base.special_power(exponent / 2.0);
                root.product(root)
            }
        }
    }
}

impl Algebra for Symbol<'_> {
    fn constant(self, value: f64) -> Self {
        Self::literal(self.dag, value)
    }

    fn apply(self, op: Op, right: Self) -> Self {
        if let Some(value) = self.folded(op, right) {
            return self.constant(value);
        }
        match (op, self.as_literal(), right.as_literal()) {
            (Op::Copy, ..) => self,
            (Op::Neg, ..) => self.with_scale(-self.value.scale),
            (Op::Add | Op::Sum, ..) => self.sum(right),
            (Op::Sub, ..) => self.sum(right.apply(Op::Neg, right)),
            (Op::Mul, ..) if self.is_zero() || right.is_zero() => self.constant(0.0),
            (Op::Mul, ..) => self.product(right),
            (Op::Sqr, ..) => self.product(self),
            (Op::Div, ..) => self.quotient(right),
            (Op::Pow, _, Some(exponent)) if is_special_exponent(exponent) => {
                self.special_power(exponent)
            }
            // Written out, it runs on the vector logarithm, which its slope then shares.
            (Op::XLogX, ..) => {
                let argument = self.node();
                let logarithm = self.binary(Op::Log, argument, argument).node();
                let product = self.binary(Op::Mul, argument, logarithm).node();
                self.binary(Op::If, argument, product)
            }
            (Op::If, Some(0.0), _) => self,
            (Op::If, Some(condition), _) if !condition.is_nan() => right,
            (Op::Sin | Op::Cos, ..) => self.sine_or_cosine(op),
            _ => self.binary(op, self.node(), right.node()),
        }
    }

    fn apply_as_written(self, op: Op, right: Self) -> Self {
        let rounded = Self::rounded_unless_literal;
        match (op, self.as_literal(), right.as_literal()) {
            _ if self.folded(op, right).is_some() => self.apply(op, right),
            // Unlike `apply`, `product` keeps a zero factor, which must not hide a NaN.
            (Op::Mul, ..) => rounded(self).product(rounded(right)),
            (Op::Div, _, Some(divisor)) if is_power_of_two(divisor) => {
                self.rounded().quotient(right)
            }
            (Op::Div, ..) => self.binary(op, self.node(), right.node()),
            (Op::Add | Op::Sum | Op::Sub | Op::Sqr, ..) => rounded(self).apply(op, rounded(right)),
            _ => self.apply(op, right),
        }
    }

    fn lower_power(self, base: Self, exponent: Self) -> Self {
        match exponent.as_literal() {
            Some(literal) if is_special_exponent(literal) || base.as_literal().is_some() => {
                base.apply(Op::Pow, exponent)
            }
            _ => self.computed(Code::LowerPower, [self, base, exponent].map(Self::node)),
        }
    }

    fn marks_ties(self) -> bool {
        self.dag.borrow().marks_ties
    }

    fn is_zero(self) -> bool {
        self.as_literal() == Some(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The scale of what `write` makes of a variable, and the number of operations that it takes.
    fn cost(write: impl Fn(Symbol) -> Symbol) -> (f64, usize) {
        let dag = Dag::new();
        let scale = write(Symbol::leaf(&dag, Node::Uniform(Address::POINT)))
            .value
            .scale;
        let nodes = dag.into_inner().nodes.into_iter();
        (
            scale,
            nodes
                .filter(|node| matches!(node, Node::Computed(..)))
                .count(),
        )
    }

    #[test]
    fn constant_factors_are_free_in_derivatives_but_round_in_values() {
        assert_eq!(
            cost(|x| x.times(x.constant(3.0)).times(x.constant(5.0))),
            (15.0, 0)
        );
        let as_written = cost(|x| {
            let tripled = x.apply_as_written(Op::Mul, x.constant(3.0));
            tripled.apply_as_written(Op::Mul, x.constant(5.0))
        });
        assert_eq!(as_written, (5.0, 1));
    }

    #[test]
    fn a_whole_power_is_multiplied_out_by_squaring() {
        assert_eq!(cost(|x| x.apply(Op::Pow, x.constant(8.0))), (1.0, 3));
    }

    #[test]
    fn the_sine_and_the_cosine_are_one_operation() {
        assert_eq!(
            cost(|x| x.apply(Op::Sin, x).plus(x.apply(Op::Cos, x))),
            (1.0, 2)
        );
    }

    #[test]
    fn addresses_are_loaded_in_the_cheapest_way() {
        let loaded = |offsets: [usize; 3]| {
            let dag = Dag::new();
            let addresses = offsets.map(|offset| Address::POINT.plus(offset));
            let node = Symbol::load(&dag, addresses.into_iter()).value.node;
            dag.into_inner().nodes[node as usize]
        };
        assert_eq!(loaded([4, 4, 4]), Node::Uniform(Address::POINT.plus(4)));
        assert_eq!(loaded([4, 5, 6]), Node::Consecutive(Address::POINT.plus(4)));
        assert_eq!(loaded([4, 6, 8]), Node::Gathered(0));
    }
}
