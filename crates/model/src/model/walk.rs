//! Finding the nodes of a row again and again, without allocating.

use super::{Graph, Operand};
use crate::Result;
use crate::memory::{filled, reserve};

/// The workspace for walks over one graph. [`Graph::reachable`] gives the same nodes without one, but allocates.
pub struct NodeWalk {
    /// For each node of the graph. All false between walks.
    is_reached: Vec<bool>,
    /// The nodes of the last walk. It has room for all of the graph.
    nodes: Vec<u32>,
}

impl NodeWalk {
    pub fn new(graph: &Graph) -> Result<Self> {
        let is_reached = filled(false, graph.len())?;
        let mut nodes = Vec::new();
        reserve(&mut nodes, graph.len())?;
        Ok(Self { is_reached, nodes })
    }

    /// The nodes that these operands depend on, their own included, in order. The cost is that of finding and sorting
    /// them, however large the rest of the graph is.
    pub fn reachable(&mut self, graph: &Graph, roots: impl IntoIterator<Item = Operand>) -> &[u32] {
        self.nodes.clear();
        for root in roots.into_iter().filter_map(Operand::as_node) {
            self.reach(root);
        }
        // The list is also the queue of the nodes whose arguments are still to be visited.
        let mut next = 0;
        while let Some(&node) = self.nodes.get(next) {
            for child in graph.children(node) {
                self.reach(child as u32);
            }
            next += 1;
        }
        for &node in &self.nodes {
            self.is_reached[node as usize] = false;
        }
        self.nodes.sort_unstable();
        &self.nodes
    }

    fn reach(&mut self, node: u32) {
        if !self.is_reached[node as usize] {
            self.is_reached[node as usize] = true;
            self.nodes.push(node);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::op::Op;

    #[test]
    fn each_walk_lists_its_own_nodes_once_and_in_order() {
        let mut graph = Graph::default();
        let x = Operand::variable(0);
        let shared = graph.push(Op::Sin, &[x]);
        let first = graph.push(Op::Mul, &[shared, shared]);
        let second = graph.push(Op::Add, &[shared, x]);

        let mut walk = NodeWalk::new(&graph).unwrap();
        assert_eq!(walk.reachable(&graph, [first]), [0, 1]);
        assert_eq!(walk.reachable(&graph, [second]), [0, 2]);
        assert_eq!(walk.reachable(&graph, [second, first, second]), [0, 1, 2]);
        assert!(walk.reachable(&graph, [x]).is_empty());
    }
}
