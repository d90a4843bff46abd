//! A copy of the functions, changed node by node.

use super::{Functions, Graph, Item, Operand};
use crate::Result;
use crate::op::Op;

impl Graph {
    /// A graph of only these nodes, which are in order and include their own arguments, and the roots' copies in it.
    pub fn part(&self, nodes: &[u32], roots: &[Operand]) -> (Self, Vec<Operand>) {
        let mut part = Self::default();
        let copy = |part: &mut Self, operand: Operand| match self.item(operand) {
            Item::Variable(_) => operand,
            Item::Constant(_) => part.copy_constant(self, operand),
            Item::Node(node) => Operand::node(nodes.partition_point(|&other| other < node) as u32),
        };
        let mut arguments = Vec::new();
        for &node in nodes {
            arguments.clear();
            arguments.extend(
                self.arguments(node)
                    .iter()
                    .map(|&argument| copy(&mut part, argument)),
            );
            part.push(self.op(node), &arguments);
        }
        let roots = roots.iter().map(|&root| copy(&mut part, root)).collect();
        (part, roots)
    }
}

impl Functions {
    /// Copies what the rows use. `variable` gives the stand-in of a variable, and `node` that of a node of the old
    /// graph whose arguments have been copied. The linear parts stay as they are.
    pub fn rebuilt(
        &self,
        variable: impl Fn(&mut Graph, u32) -> Operand,
        mut node: impl FnMut(&mut Graph, u32, &[Operand]) -> Result<Operand>,
    ) -> Result<Self> {
        let (old, uses) = (&self.graph, self.uses());
        let (mut graph, mut moved, mut arguments) =
            (Graph::default(), Vec::with_capacity(old.len()), Vec::new());
        let copy = |operand: Operand, graph: &mut Graph, moved: &[Option<Operand>]| match old
            .item(operand)
        {
            Item::Variable(index) => variable(graph, index),
            Item::Constant(_) => graph.copy_constant(old, operand),
            Item::Node(node) => {
                moved[node as usize].expect("the arguments of a node in use are in use")
            }
        };
        for (index, uses) in (0..).zip(uses) {
            arguments.clear();
            let used = old.arguments(index).iter().filter(|_| uses.count > 0);
            arguments.extend(used.map(|&argument| copy(argument, &mut graph, &moved)));
            moved.push(
                (uses.count > 0)
                    .then(|| node(&mut graph, index, &arguments))
                    .transpose()?,
            );
        }
        let (mut objectives, mut constraints) = (self.objectives.clone(), self.constraints.clone());
        for root in objectives
            .expressions
            .iter_mut()
            .chain(&mut constraints.expressions)
            .flatten()
        {
            *root = copy(*root, &mut graph, &moved);
        }
        graph.check_size()?;
        Ok(Self {
            variables: self.variables,
            graph,
            objectives,
            constraints,
        })
    }

    /// Without the nodes that no row uses.
    pub fn compacted(&self) -> Result<Self> {
        self.with_nodes(|graph, node, arguments| Ok(graph.push(self.graph.op(node), arguments)))
    }

    /// Without the nodes that neither a row nor an expression uses. The expressions keep their numbers and names.
    pub fn compacted_with_expressions(&self) -> Result<Self> {
        let expressions = self.graph.expressions();
        if expressions.is_empty() {
            return self.compacted();
        }
        // While the graph is compacted, they count as further objectives.
        let mut with_roots = self.clone();
        let objectives = with_roots.objectives.expressions.len();
        with_roots
            .objectives
            .expressions
            .extend(expressions.iter().copied().map(Some));
        let mut compacted = with_roots.compacted()?;
        let roots = compacted.objectives.expressions.split_off(objectives);
        for (index, root) in roots.into_iter().flatten().enumerate() {
            compacted
                .graph
                .push_expression(self.graph.expression_name(index), root);
        }
        Ok(compacted)
    }

    /// With each expectation replaced by its argument.
    pub fn in_one_scenario(&self) -> Result<Self> {
        self.with_nodes(|graph, node, arguments| match self.graph.op(node) {
            Op::Expect => Ok(arguments[0]),
            op => Ok(graph.push(op, arguments)),
        })
    }

    /// [`Functions::rebuilt`] with the variables as they are.
    pub fn with_nodes(
        &self,
        node: impl FnMut(&mut Graph, u32, &[Operand]) -> Result<Operand>,
    ) -> Result<Self> {
        self.rebuilt(|_, index| Operand::variable(index as usize), node)
    }
}
