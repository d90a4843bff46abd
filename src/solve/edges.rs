//! Which way a point must move to leave the edges of its operators' domains.
//!
//! A node is *stuck* if its arguments are numbers but its value or a derivative is not, as √x is at 0. Each stuck node
//! asks for one argument to rise or to fall. One reverse sweep adds up the gradients of all those arguments.

use moi_model::memory::filled;
use moi_model::op::{Op, Wrt, partial};
use moi_model::{Bounds, Graph, Item, Model, Operand, Result};

use super::node_values::NodeValues;

/// For each variable, 1 if it should rise, -1 if it should fall, and else 0. It is `None` if no node is stuck.
pub fn way_inward(model: &Model, bounds: &Bounds, x: &[f64]) -> Result<Option<Vec<f64>>> {
    let point = NodeValues::new(model, bounds, x)?;
    let graph = point.graph;
    let mut sweep = Wishes {
        graph,
        of_nodes: filled(Wish::default(), graph.len())?,
        of_variables: filled(Wish::default(), x.len())?,
    };
    let roots = model.functions.constraints.expressions.iter();
    let objective = &model.functions.objectives.expressions[model.objective];
    for &root in roots.chain([objective]).flatten() {
        sweep.add(root, 0.0, false);
    }

    for node in (0..graph.len() as u32).rev() {
        let wish = sweep.of_nodes[node as usize];
        let (op, arguments) = (graph.op(node), graph.arguments(node));
        if !wish.is_used || !point.can_move[node as usize] {
            continue;
        }
        if matches!(op, Op::Sum | Op::Call) {
            let pull = if op == Op::Sum { wish.pull } else { 0.0 };
            for &argument in arguments {
                sweep.add(argument, pull, wish.is_involved);
            }
            continue;
        }
        let [left, right] = point.arguments(node);
        let is_branch_not_taken = matches!(op, Op::If | Op::Unless) && op.value(left, 1.0) == 0.0;
        if is_branch_not_taken {
            continue;
        }
        let way_out = way_out(op, left).filter(|_| point.is_stuck(node));
        for (&argument, wrt) in arguments.iter().zip([Wrt::L, Wrt::R]) {
            let slope = partial(op, wrt, left, right, point.values[node as usize]);
            let passed_on = slope.map(|slope| slope * wish.pull);
            let passed_on = passed_on.filter(|pull| pull.is_finite()).unwrap_or(0.0);
            match way_out {
                Some((side, pull)) if side == wrt => sweep.add(argument, pull, true),
                _ => sweep.add(argument, passed_on, wish.is_involved),
            }
        }
    }

    // A variable without a pull rises too, as those of log(x·y) must at the origin.
    let way = |wish: &Wish| match wish.pull {
        ..0.0 => -1.0,
        _ => f64::from(wish.is_involved),
    };
    let is_any_stuck = sweep.of_variables.iter().any(|wish| wish.is_involved);
    Ok(is_any_stuck.then(|| sweep.of_variables.iter().map(way).collect()))
}

/// The argument that takes an operator off its edge or its pole, and the sign of the change.
fn way_out(op: Op, left: f64) -> Option<(Wrt, f64)> {
    use Op::*;
    match op {
        Sqrt | Pow | Log | Log10 | Log2 | Log1p | XLogX | Acosh => Some((Wrt::L, 1.0)),
        Asin | Acos | Atanh => Some((Wrt::L, -left.signum())),
        NormalQuantile => Some((Wrt::L, (0.5 - left).signum())),
        // Either side of these will do.
        Cbrt | SignPow | Atan2 | Gamma | LogGamma | Polygamma => Some((Wrt::L, 1.0)),
        Div | Mod => Some((Wrt::R, 1.0)),
        _ => None,
    }
}

/// What the stuck nodes ask of a node or a variable.
#[derive(Clone, Copy, Default)]
struct Wish {
    /// Whether a row needs its value at this point.
    is_used: bool,
    /// Whether the argument of a stuck node depends on it.
    is_involved: bool,
    /// The sum of those arguments' derivatives with respect to it, each with the sign that is asked for.
    pull: f64,
}

struct Wishes<'a> {
    graph: &'a Graph,
    of_nodes: Vec<Wish>,
    of_variables: Vec<Wish>,
}

impl Wishes<'_> {
    fn add(&mut self, operand: Operand, pull: f64, is_involved: bool) {
        let wish = match self.graph.item(operand) {
            Item::Variable(variable) => &mut self.of_variables[variable as usize],
            Item::Node(node) => &mut self.of_nodes[node as usize],
            Item::Constant(_) => return,
        };
        wish.is_used = true;
        wish.is_involved |= is_involved;
        wish.pull += pull;
    }
}
