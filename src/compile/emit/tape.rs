//! Scalar code, for terms whose shape is too rare to fill a vector.

use super::schedule::{Action, schedule};
use super::{Emitter, Outputs};
use crate::compile::symbolic::{Dag, Node, NodeId};
use crate::error::Result;
use crate::program::{Addition, Address, Step, Tape};

impl Emitter<'_> {
    /// Every result gets a place of its own, and stays in `dag` as a leaf.
    pub(super) fn tape(&mut self, dag: &mut Dag, outputs: &Outputs) -> Result<()> {
        // Operations of the same depth are independent, so they can be sorted by code.
        let (mut depths, mut operations) = (vec![0_u32; dag.nodes.len()], Vec::new());
        for action in schedule(dag, outputs.values.iter().map(|value| value.node)) {
            if let Action::Compute { node, code, arguments } = action {
                let depth = 1 + arguments.iter().fold(0, |depth, &argument| depths[argument as usize].max(depth));
                depths[node as usize..][..code.results()].fill(depth);
                operations.push((depth, code, node, arguments));
            }
        }
        operations.sort_unstable_by_key(|&(depth, code, node, _)| (depth, code, node));

        let mut next = self.layout.reserve(operations.iter().map(|operation| operation.1.results()).sum())?;
        let mut tape = Tape { sequences: Vec::new(), arguments: Vec::new(), results: next.offset() as u32 };
        for sequence in operations.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            tape.sequences.push((sequence[0].1, sequence.len() as u32));
            for &(_, code, node, [a, b, c]) in sequence {
                let places = [self.place(dag, a)?, self.place(dag, b)?, self.place(dag, c)?];
                tape.arguments.push(places.map(|place| place.offset() as u32));
                for result in &mut dag.nodes[node as usize..][..code.results()] {
                    (*result, next) = (Node::Uniform(next), next.plus(1));
                }
            }
        }
        if !operations.is_empty() {
            self.steps.push(Step::Tape(tape));
        }
        for (value, &to) in outputs.values.iter().zip(&outputs.addresses) {
            let from = self.place(dag, value.node)?;
            self.add(Addition::new(to, from, value.scale));
        }
        Ok(())
    }

    fn place(&mut self, dag: &mut Dag, node: NodeId) -> Result<Address> {
        let address = self.uniform(dag, node)?.expect("a tape has one number for each node");
        Ok(self.current(address))
    }

    /// The address of a node that is the same for all terms.
    pub(super) fn uniform(&mut self, dag: &mut Dag, node: NodeId) -> Result<Option<Address>> {
        let node = &mut dag.nodes[node as usize];
        if let Node::Literal(bits) = *node {
            *node = Node::Uniform(self.literal(f64::from_bits(bits))?);
        }
        Ok(if let Node::Uniform(address) = *node { Some(address) } else { None })
    }
}
