//! Scalar code, for terms whose shape is too rare to fill a vector.
//!
//! In: a graph with one number for each node, and the values to scatter. Out: operations on the emitter's tape. Every
//! result gets a place of its own, and stays in the graph as a leaf.

use moi_model::Result;

use super::schedule::{Action, Computation, schedule};
use super::{Emitter, Scatters};
use crate::compile::dag::{Dag, Node, NodeId};
use crate::program::{Address, Code, LANES, Scalar};

impl Emitter<'_> {
    pub(super) fn tape(&mut self, dag: &mut Dag, scatters: &Scatters) -> Result<()> {
        self.compute_scalars(dag, scatters.nodes())?;
        self.scalars.reserve(scatters.values.len() + 1);
        // The additions to one place then follow each other, and make a sum. The tape sorts those to the output itself.
        let mut additions: Vec<_> = scatters.values.iter().zip(&scatters.addresses).collect();
        additions.sort_by_key(|&(_, &to)| to.min(Address::OUTPUT));
        for (value, &to) in additions {
            let from = self.place(dag, value.node)?;
            self.add(to, value.scale, from)?;
        }
        Ok(())
    }

    /// Takes out of a vector program what is the same for all its terms, such as 1/σ² in a fit of many points.
    pub(super) fn hoist_uniforms(
        &mut self,
        dag: &mut Dag,
        wanted: impl Iterator<Item = NodeId>,
    ) -> Result<()> {
        let mut is_uniform: Vec<bool> = Vec::with_capacity(dag.nodes.len());
        for node in &dag.nodes {
            is_uniform.push(match node {
                Node::Literal(_) | Node::Uniform(_) => true,
                Node::Computed(_, arguments) => arguments
                    .iter()
                    .all(|&argument| is_uniform[argument as usize]),
                Node::Cosine => is_uniform[is_uniform.len() - 1],
                _ => false,
            });
        }
        let mut is_needed = vec![false; dag.nodes.len()];
        wanted.for_each(|node| is_needed[node as usize] = true);
        let mut hoisted = Vec::new();
        for (id, node) in dag.nodes.iter().enumerate().rev() {
            match node {
                _ if !is_needed[id] => {}
                Node::Computed(..) | Node::Cosine if is_uniform[id] => hoisted.push(id as NodeId),
                Node::Computed(_, arguments) => arguments
                    .iter()
                    .for_each(|&argument| is_needed[argument as usize] = true),
                Node::Cosine => is_needed[id - 1] = true,
                _ => {}
            }
        }
        if hoisted.is_empty() {
            return Ok(());
        }
        self.compute_scalars(dag, hoisted.into_iter())
    }

    fn compute_scalars(
        &mut self,
        dag: &mut Dag,
        wanted: impl Iterator<Item = NodeId> + Clone,
    ) -> Result<()> {
        let (computations, order) = by_depth_and_code(dag, wanted);
        let results = computations
            .iter()
            .map(|computation| computation.code.results());
        let mut next = self.layout.reserve(results.sum())?;
        self.scalars.reserve(computations.len());

        let alike = order.chunk_by(|a, b| a.0 == b.0);
        for batch in alike.flat_map(|alike| alike.chunks(LANES)) {
            for &(_, number) in batch {
                let Computation {
                    node,
                    code,
                    arguments: [a, b, c],
                } = computations[number as usize];
                let from = [
                    self.place(dag, a)?,
                    self.place(dag, b)?,
                    self.place(dag, c)?,
                ];
                let mut scalar = Scalar::new(code, next, from);
                scalar.batch = batch.len() as u8;
                self.scalars.push(scalar);
                for result in &mut dag.nodes[node as usize..][..code.results()] {
                    *result = Node::Uniform(next);
                    next = next.plus(1);
                }
            }
        }
        Ok(())
    }

    /// `to += factor · from`
    pub(super) fn add(&mut self, to: Address, factor: f64, from: Address) -> Result<()> {
        self.touch_place(to)?;
        let factor = self.literal(factor)?;
        let from = self.current(from);
        let base = self.unwritten.remove(&to).unwrap_or(to);
        self.scalars
            .push(Scalar::new(Code::MulAdd, to, [factor, from, base]));
        Ok(())
    }

    #[inline]
    fn place(&mut self, dag: &mut Dag, node: NodeId) -> Result<Address> {
        match self.placed_node(dag, node)? {
            Node::Uniform(address) => Ok(self.current(address)),
            _ => unreachable!("a tape has one number for each node"),
        }
    }

    /// A node of the graph. If it is a literal, it is given a place first.
    #[inline]
    pub(super) fn placed_node(&mut self, dag: &mut Dag, node: NodeId) -> Result<Node> {
        let node = &mut dag.nodes[node as usize];
        if let Node::Literal(bits) = *node {
            *node = Node::Uniform(self.literal(f64::from_bits(bits))?);
        }
        Ok(*node)
    }
}

/// The operations that are needed, and a sorted key with the position of each.
///
/// Operations of one depth do not depend on each other. Those that also have one code have one key, and the kernel
/// runs them with one dispatch.
fn by_depth_and_code(
    dag: &Dag,
    wanted: impl Iterator<Item = NodeId> + Clone,
) -> (Vec<Computation>, Vec<(u64, u32)>) {
    let mut depths = vec![0_u32; dag.nodes.len()];
    let mut computations = Vec::new();
    let mut order = Vec::new();
    for action in schedule(dag, wanted) {
        let Action::Compute(computation) = action else {
            continue;
        };
        let [a, b, c] = computation
            .arguments
            .map(|argument| depths[argument as usize]);
        let depth = 1 + a.max(b).max(c);
        depths[computation.node as usize..][..computation.code.results()].fill(depth);
        let key = u64::from(depth) << u8::BITS | u64::from(computation.code.number());
        order.push((key, computations.len() as u32));
        computations.push(computation);
    }
    order.sort_unstable_by_key(|&(key, _)| key);
    (computations, order)
}

#[cfg(test)]
mod tests {
    use crate::compile::{Side, Task};
    use crate::testing::{listing_of, plan_of, written};

    #[test]
    fn what_all_terms_share_is_computed_once() {
        let fit = crate::testing::list(20, "+", |i| format!("sin({i}.5*exp(x0))"));
        let plan = plan_of(&written(1, &fit, &[]));
        assert!(listing_of(&plan, Side::Objective, Task::Values).contains("] = exp(w[0])\n"));
    }

    #[test]
    fn independent_operations_of_one_kind_are_neighbours() {
        let plan = plan_of(&written(2, "0", &["log(exp(x0))", "sqrt(exp(x1))"]));
        let listing = listing_of(&plan, Side::Constraints, Task::Values);
        let is_exp: Vec<bool> = listing.lines().map(|line| line.contains("exp(")).collect();
        assert_eq!(is_exp[..4], [true, true, false, false]);
    }
}
