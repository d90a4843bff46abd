//! The value of each node of a model's graph at a point, in plain doubles.

use moi_model::memory::filled;
use moi_model::op::{Op, Wrt, partial};
use moi_model::{Bounds, Graph, Item, Model, Operand, Result};

/// The graph at a point. The result of a user function counts as unknown.
pub struct NodeValues<'a> {
    pub graph: &'a Graph,
    bounds: &'a Bounds,
    x: &'a [f64],
    pub values: Vec<f64>,
    /// Whether a node depends on a variable that is not fixed.
    pub can_move: Vec<bool>,
}

impl<'a> NodeValues<'a> {
    pub fn new(model: &'a Model, bounds: &'a Bounds, x: &'a [f64]) -> Result<Self> {
        let graph = &model.functions.graph;
        let mut point = Self {
            graph,
            bounds,
            x,
            values: filled(0.0, graph.len())?,
            can_move: filled(false, graph.len())?,
        };
        for node in 0..graph.len() as u32 {
            let arguments = graph.arguments(node);
            point.values[node as usize] = match graph.op(node) {
                Op::Sum => arguments.iter().map(|&term| point.value(term)).sum(),
                Op::Parameter => model.parameters.values[graph.label(node)],
                op => {
                    let [left, right] = point.arguments(node);
                    op.value(left, right)
                }
            };
            point.can_move[node as usize] = arguments.iter().any(|&one| point.moves(one));
        }
        Ok(point)
    }

    pub fn value(&self, operand: Operand) -> f64 {
        match self.graph.item(operand) {
            Item::Variable(variable) => self.x[variable as usize],
            Item::Constant(value) => value,
            Item::Node(node) => self.values[node as usize],
        }
    }

    pub fn moves(&self, operand: Operand) -> bool {
        match self.graph.item(operand) {
            Item::Variable(variable) => {
                let (lower, upper) = self.bounds.get(variable as usize);
                lower < upper
            }
            Item::Constant(_) => false,
            Item::Node(node) => self.can_move[node as usize],
        }
    }

    /// The first and the last.
    pub fn arguments(&self, node: u32) -> [f64; 2] {
        let arguments = self.graph.arguments(node);
        [arguments[0], arguments[arguments.len() - 1]].map(|argument| self.value(argument))
    }

    pub fn is_stuck(&self, node: u32) -> bool {
        let [left, right] = self.arguments(node);
        let value = self.values[node as usize];
        let is_missing = |wrt| {
            let partial = partial(self.graph.op(node), wrt, left, right, value);
            partial.is_some_and(|partial| !partial.is_finite())
        };
        let mut sides =
            (self.graph.arguments(node).iter()).zip([[Wrt::L, Wrt::LL], [Wrt::R, Wrt::RR]]);
        let lacks_derivative = sides
            .any(|(&argument, orders)| self.moves(argument) && orders.into_iter().any(is_missing));
        left.is_finite() && right.is_finite() && (!value.is_finite() || lacks_derivative)
    }

    /// Whether a node that can move is so near a kink or a jump that a solver's point cannot tell the side.
    pub fn is_at_switch(&self, node: u32) -> bool {
        const NEAR: f64 = 1e-8;
        if !self.can_move[node as usize] {
            return false;
        }
        let [left, right] = self.arguments(node);
        let switch = match self.graph.op(node) {
            Op::Abs | Op::Sign => 0.0,
            Op::Min | Op::Max | Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Ge | Op::Gt => right,
            Op::Floor | Op::Ceil | Op::Trunc => left.round(),
            _ => return false,
        };
        (left - switch).abs() <= NEAR * left.abs().max(1.0)
    }
}
