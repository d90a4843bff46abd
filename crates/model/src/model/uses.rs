//! Which nodes and variables the rows use.

use rustc_hash::FxHashSet;

use super::{Functions, Graph, Item, Operand};
use crate::op::Op;

impl Graph {
    /// The nodes that these operands depend on, their own included, in order.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Operand>) -> Vec<u32> {
        self.reachable_through(roots, |_| true)
    }

    /// The same, if only some of the nodes below the roots may be entered.
    pub fn reachable_through(
        &self,
        roots: impl IntoIterator<Item = Operand>,
        may_enter: impl Fn(u32) -> bool,
    ) -> Vec<u32> {
        let mut seen = FxHashSet::default();
        let mut nodes: Vec<u32> = roots
            .into_iter()
            .filter_map(Operand::as_node)
            .filter(|&node| seen.insert(node))
            .collect();
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            nodes.extend(
                self.children(node)
                    .map(|child| child as u32)
                    .filter(|&child| may_enter(child) && seen.insert(child)),
            );
            next += 1;
        }
        nodes.sort_unstable();
        nodes
    }

    /// The variables that these operands depend on, in any order and with repeats.
    pub fn variables_of(
        &self,
        roots: impl Iterator<Item = Operand> + Clone,
    ) -> impl Iterator<Item = u32> {
        let operands = self
            .reachable(roots.clone())
            .into_iter()
            .flat_map(|node| self.arguments(node).iter().copied());
        operands.chain(roots).filter_map(|operand| {
            if let Item::Variable(variable) = self.item(operand) {
                Some(variable)
            } else {
                None
            }
        })
    }
}

/// How the rows use a node.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    /// As a root or an argument. The count saturates.
    pub count: u8,
    pub by_constraints: bool,
    pub by_objectives: bool,
}

impl Functions {
    /// The parameters that any row uses, in any order and with repeats.
    pub fn used_parameters(&self) -> Vec<usize> {
        let nodes = (0..).zip(self.uses());
        let used =
            nodes.filter(|&(node, uses)| uses.count > 0 && self.graph.op(node) == Op::Parameter);
        used.map(|(node, _)| self.graph.label(node)).collect()
    }

    pub fn uses(&self) -> Vec<Uses> {
        let mut uses = vec![Uses::default(); self.graph.len()];
        let add = |uses: &mut Uses, by_constraints: bool, by_objectives: bool| {
            uses.count = uses.count.saturating_add(1);
            uses.by_constraints |= by_constraints;
            uses.by_objectives |= by_objectives;
        };
        for (rows, are_constraints) in [(&self.constraints, true), (&self.objectives, false)] {
            let roots = rows
                .expressions
                .iter()
                .flatten()
                .filter_map(|root| root.as_node());
            roots.for_each(|root| add(&mut uses[root as usize], are_constraints, !are_constraints));
        }
        for node in (0..self.graph.len()).rev() {
            let own = uses[node];
            let children = self.graph.children(node as u32).filter(|_| own.count > 0);
            children.for_each(|child| add(&mut uses[child], own.by_constraints, own.by_objectives));
        }
        uses
    }
}
