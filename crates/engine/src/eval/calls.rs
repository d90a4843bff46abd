//! Calls the user functions, on the caller's thread.
//!
//! In: a point, the rows that are wanted, and the order of their derivatives. Out: the slots of those rows' calls, set
//! for that point. A plain interpreter computes the arguments. A function is not called again while its slots hold the
//! answer.

use moi_model::memory::{copied, filled};
use moi_model::op::{Algebra, Op, Wide};
use moi_model::{CallArguments, Graph, Item, NodeWalk, Operand, Result, Row};

use crate::compile::{Calls, Side, Site};

/// The highest derivative that is wanted.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Order {
    Value,
    First,
    Second,
}

/// The rows whose calls are wanted.
#[derive(Clone, Copy)]
pub enum Scope {
    Side(Side),
    Both,
    Row(Row),
}

/// What the slots of a site hold.
#[derive(Clone)]
struct Answer {
    order: Order,
    is_finite: bool,
    /// Why the function has failed, in its own words. It is empty if it has said nothing.
    complaint: String,
}

/// Finds a *schedule*: the calls in some rows and the nodes of their arguments, in order.
struct Scheduler {
    of_rows: NodeWalk,
    of_calls: NodeWalk,
}

impl Scheduler {
    fn schedule(&mut self, graph: &Graph, roots: &[Option<Operand>]) -> &[u32] {
        let nodes = self
            .of_rows
            .reachable(graph, roots.iter().flatten().copied());
        let calls = nodes
            .iter()
            .copied()
            .filter(|&node| graph.op(node) == Op::Call);
        self.of_calls.reachable(graph, calls.map(Operand::node))
    }
}

pub struct Caller {
    objective: usize,
    scheduler: Scheduler,
    /// By side.
    schedules: [Vec<u32>; 2],
    /// By node.
    values: Vec<Wide>,
    /// By site.
    answers: Vec<Option<Answer>>,
}

impl Caller {
    pub fn new(calls: &Calls, objective: usize) -> Result<Self> {
        let functions = &calls.functions;
        let graph = &functions.graph;
        let mut scheduler = Scheduler {
            of_rows: NodeWalk::new(graph)?,
            of_calls: NodeWalk::new(graph)?,
        };
        let mut schedule = |roots| copied(scheduler.schedule(graph, roots));
        let schedules = [
            schedule(&functions.objectives.expressions[objective..=objective])?,
            schedule(&functions.constraints.expressions)?,
        ];
        Ok(Self {
            objective,
            schedules,
            scheduler,
            values: filled(Wide::NAN, graph.len())?,
            answers: filled(None, calls.sites.len())?,
        })
    }

    /// What the function of a site said when it was last called, if it failed and gave a reason.
    pub fn complaint(&self, site: usize) -> Option<&str> {
        let answer = self.answers[site].as_ref()?;
        (!answer.complaint.is_empty()).then_some(&answer.complaint)
    }

    /// Returns whether any function was called.
    pub fn update(
        &mut self,
        calls: &Calls,
        scope: Scope,
        order: Order,
        x: &[f64],
        slots: &mut [f64],
    ) -> bool {
        let graph = &calls.functions.graph;
        let schedules: [&[u32]; 2] = match scope {
            Scope::Side(side) => [&self.schedules[side as usize], &[]],
            Scope::Both => [&self.schedules[0], &self.schedules[1]],
            Scope::Row(row) => {
                let (rows, index) = calls.functions.locate(row, self.objective);
                [
                    self.scheduler
                        .schedule(graph, &rows.expressions[index..=index]),
                    &[],
                ]
            }
        };
        let mut has_called = false;
        for &node in schedules.into_iter().flatten() {
            let value_of = |&argument: &Operand| match graph.item(argument) {
                Item::Variable(variable) => x[variable as usize].into(),
                Item::Constant(value) => value.into(),
                Item::Node(node) => self.values[node as usize],
            };
            let mut arguments = graph.arguments(node).iter().map(value_of);
            self.values[node as usize] = match graph.op(node) {
                Op::Parameter => slots[graph.label(node)].into(),
                Op::Call => {
                    let number = calls.sites.partition_point(|site| site.node < node);
                    let site = &calls.sites[number];
                    let own_slots = &mut slots[site.first_slot..][..site.slots()];
                    // The first argument of the node is the number of the function.
                    has_called |= call(
                        site,
                        &mut self.answers[number],
                        order,
                        arguments.skip(1).map(Wide::rounded),
                        own_slots,
                    );
                    own_slots[0].into()
                }
                Op::Sum => arguments.fold(Wide::default(), Wide::plus),
                op => {
                    let left = arguments.next().unwrap_or_default();
                    left.apply(op, arguments.next().unwrap_or(left))
                }
            };
        }
        has_called
    }
}

/// Calls the function, unless its slots have the answer. Returns whether it did.
fn call(
    site: &Site,
    answer: &mut Option<Answer>,
    order: Order,
    arguments: impl Iterator<Item = f64>,
    slots: &mut [f64],
) -> bool {
    let (value, rest) = slots.split_at_mut(1);
    let (centre, derivatives) = rest.split_at_mut(site.arity);
    let mut has_moved = false;
    for (place, argument) in centre.iter_mut().zip(arguments) {
        has_moved |= place.to_bits() != argument.to_bits();
        *place = argument;
    }
    // A derivative that is not finite would spoil the lower orders.
    let serves = |old: &Answer| old.order == order || (old.order > order && old.is_finite);
    if !has_moved && answer.as_ref().is_some_and(serves) {
        return false;
    }

    // The callback may unwind.
    *answer = None;
    derivatives.fill(0.0);
    let (gradient, hessian) = derivatives.split_at_mut(site.arity);
    let gradient = if order >= Order::First {
        gradient
    } else {
        &mut []
    };
    let hessian = if order == Order::Second {
        hessian
    } else {
        &mut []
    };
    value[0] = f64::NAN;
    let mut complaint = String::new();
    if centre.iter().all(|argument| argument.is_finite()) {
        let arguments = CallArguments {
            numbers: centre,
            strings: &site.strings,
            is_constant: &site.is_constant,
        };
        match (site.function.callback)(arguments, gradient, hessian) {
            Ok(result) => value[0] = result,
            Err(reason) => complaint = reason,
        }
    }
    let is_finite = value
        .iter()
        .chain(&*derivatives)
        .all(|result| result.is_finite());
    *answer = Some(Answer {
        order,
        is_finite,
        complaint,
    });
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::ModelWriter;

    #[test]
    fn a_function_is_called_only_for_a_new_point_or_a_higher_order() {
        let mut writer = ModelWriter::new(1);
        writer.add_function("f", true);
        let plan = writer.plan("f(2*x0)");
        let calls = plan.calls.as_ref().unwrap();
        let (mut caller, mut slots) = (Caller::new(calls, 0).unwrap(), vec![0.0; plan.slots]);
        let requests = [
            (3.0, Order::Value),
            (3.0, Order::Second),
            (3.0, Order::First),
            (4.0, Order::First),
        ];
        let has_called =
            requests.map(|(x, order)| caller.update(calls, Scope::Both, order, &[x], &mut slots));
        assert_eq!(
            (has_called, &slots[calls.sites[0].first_slot..][..2]),
            ([true, true, false, true], &[9.0, 8.0][..])
        );
    }
}
