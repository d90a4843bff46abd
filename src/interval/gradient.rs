//! The reverse sweep on intervals.
//!
//! A row may be smooth where an operator in it is at a tie, and its derivative is then that of the points nearby. A box
//! with some width in every variable has such points. A *flat* one may not, so there each tie counts with both sides.

use moi_model::op::{Interval, Op, Wrt, partial};
use moi_model::{Item, Operand, Rows};

use super::{Enclosures, Over};

impl Enclosures {
    /// After a sweep over the row's `nodes`. `add` gets the parts of each variable's derivative.
    /// The enclosures of the nodes may be wider afterwards.
    pub fn gradient(
        &mut self,
        over: Over,
        (rows, row): (&Rows, usize),
        nodes: &[u32],
        mut add: impl FnMut(u32, Interval),
    ) {
        let graph = over.graph();
        let opens_ties =
            nodes.iter().any(|&node| self.may_be_tied(over, node)) && is_flat(over, nodes);
        if opens_ties {
            self.tape.opens_ties = true;
            self.sweep(over, nodes);
            self.tape.opens_ties = false;
        }
        rows.linear
            .row(row)
            .for_each(|(variable, factor)| add(variable, Interval::point(factor)));
        let mut pass =
            |adjoints: &mut [Interval], operand, part: Interval| match graph.item(operand) {
                // What has no value anywhere is in a branch that is never taken, or else the row has no derivative.
                _ if part.is_empty() => {}
                Item::Variable(variable) => add(variable, part),
                Item::Node(node) => adjoints[node as usize] = adjoints[node as usize] + part,
                Item::Constant(_) => {}
            };
        rows.expressions[row]
            .into_iter()
            .for_each(|root| pass(&mut self.adjoints, root, Interval::point(1.0)));
        for &node in nodes.iter().rev() {
            let adjoint = std::mem::replace(&mut self.adjoints[node as usize], Interval::ZERO);
            let (op, arguments) = (graph.op(node), graph.arguments(node));
            if matches!(op, Op::Sum | Op::Call) {
                let part = if op == Op::Sum {
                    adjoint
                } else {
                    adjoint * Interval::ALL
                };
                arguments
                    .iter()
                    .for_each(|&argument| pass(&mut self.adjoints, argument, part));
                continue;
            }
            let [left, right, value] = [
                arguments[0],
                arguments[arguments.len() - 1],
                Operand::node(node),
            ]
            .map(|operand| self.of(over, operand));
            let is_at_kink = opens_ties && op.has_kink() && self.may_be_tied(over, node);
            for (&argument, wrt) in arguments.iter().zip([Wrt::L, Wrt::R]) {
                if graph.item(argument).as_constant().is_some() {
                    continue;
                }
                let slope = match partial(op, wrt, left, right, value) {
                    None => continue,
                    Some(_) if is_at_kink && op == Op::Abs => Interval::new(-1.0, 1.0),
                    Some(_) if is_at_kink => Interval::new(0.0, 1.0),
                    Some(slope) => slope,
                };
                pass(&mut self.adjoints, argument, adjoint * slope);
            }
        }
    }
}

/// Whether the box leaves a variable of these nodes only one value.
fn is_flat(over: Over, nodes: &[u32]) -> bool {
    let graph = over.graph();
    let mut arguments = nodes.iter().flat_map(|&node| graph.arguments(node));
    arguments.any(|&argument| match graph.item(argument) {
        Item::Variable(variable) => over.variable(variable).as_point().is_some(),
        _ => false,
    })
}
