//! Puts operations in order, and joins a product with its only user.
//!
//! In: a graph, and the nodes that are wanted. Out: actions in which each needed node is computed once, after its
//! arguments. The order is depth first, which keeps few values alive at a time.

use moi_model::op::Op;

use crate::compile::dag::{Dag, Node, NodeId};
use crate::program::Code;

#[derive(Clone, Copy)]
pub struct Computation {
    pub node: NodeId,
    pub code: Code,
    pub arguments: [NodeId; 3],
}

#[derive(Clone, Copy)]
pub enum Action {
    Compute(Computation),
    /// The wanted node with this position is ready.
    Scatter(usize),
}

pub fn schedule(dag: &Dag, wanted: impl Iterator<Item = NodeId> + Clone) -> Vec<Action> {
    let uses = count_uses(dag, wanted.clone());
    // A cosine comes with the sine before it.
    let producer = |node: NodeId| node - NodeId::from(dag.nodes[node as usize] == Node::Cosine);
    let mut actions = Vec::new();
    let mut is_done = vec![false; dag.nodes.len()];
    let mut stack = Vec::new();
    for (position, root) in wanted.enumerate() {
        stack.push(producer(root));
        while let Some(&node) = stack.last() {
            if let (Node::Computed(code, arguments), false) =
                (dag.nodes[node as usize], is_done[node as usize])
            {
                let (code, arguments) = fuse(dag, &uses, code, arguments);
                let producers = arguments.into_iter().map(producer);
                // The oldest comes first, so that a long sum does not hold all its summands at once.
                if let Some(waiting) = producers
                    .filter(|&argument| !is_done[argument as usize])
                    .min()
                {
                    stack.push(waiting);
                    continue;
                }
                actions.push(Action::Compute(Computation {
                    node,
                    code,
                    arguments,
                }));
            }
            is_done[node as usize] = true;
            stack.pop();
        }
        actions.push(Action::Scatter(position));
    }
    actions
}

/// How often each node is used by what is wanted. The counts saturate.
fn count_uses(dag: &Dag, wanted: impl Iterator<Item = NodeId>) -> Vec<u8> {
    let mut uses = vec![0_u8; dag.nodes.len()];
    let add =
        |uses: &mut [u8], node: NodeId| uses[node as usize] = uses[node as usize].saturating_add(1);
    wanted.for_each(|node| add(&mut uses, node));
    for (id, node) in dag.nodes.iter().enumerate().rev() {
        match *node {
            _ if uses[id] == 0 => {}
            Node::Computed(code, arguments) => {
                let arity = if code == Code::LowerPower { 3 } else { 2 };
                arguments[..arity]
                    .iter()
                    .for_each(|&argument| add(&mut uses, argument));
            }
            Node::Cosine => add(&mut uses, id as NodeId - 1),
            _ => {}
        }
    }
    uses
}

/// Takes in an argument that is a product with no other use.
fn fuse(dag: &Dag, uses: &[u8], code: Code, arguments: [NodeId; 3]) -> (Code, [NodeId; 3]) {
    // By the side that the product is on.
    let fused_codes = match code {
        Code::Op(Op::Add) => [Code::MulAdd; 2],
        Code::Op(Op::Sub) => [Code::MulSub, Code::SubMul],
        Code::Op(Op::Mul) => [Code::MulMul; 2],
        _ => return (code, arguments),
    };
    for side in [1, 0] {
        let product = arguments[side] as usize;
        if let (Node::Computed(Code::Op(Op::Mul), [a, b, _]), 1) =
            (dag.nodes[product], uses[product])
        {
            return (fused_codes[side], [a, b, arguments[1 - side]]);
        }
    }
    (code, arguments)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Address;

    #[test]
    fn a_product_is_fused_unless_it_has_another_use() {
        let mut dag = Dag::new().into_inner();
        let [a, b] = [0, 1].map(|at| dag.leaf(Node::Uniform(Address::POINT.plus(at))));
        let product = dag.computed(Code::Op(Op::Mul), [a, b, a]);
        let difference = dag.computed(Code::Op(Op::Sub), [a, product, a]);
        let codes = |wanted: &[NodeId]| -> Vec<Code> {
            let code = |action| match action {
                Action::Compute(computation) => Some(computation.code),
                Action::Scatter(_) => None,
            };
            schedule(&dag, wanted.iter().copied())
                .into_iter()
                .filter_map(code)
                .collect()
        };
        assert_eq!(codes(&[difference]), [Code::SubMul]);
        assert_eq!(
            codes(&[difference, product]),
            [Code::Op(Op::Mul), Code::Op(Op::Sub)]
        );
    }
}
