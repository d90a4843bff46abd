//! A copy of the functions, changed node by node.

use super::{Functions, Graph, Item, Operand};
use crate::Result;
use crate::op::Op;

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
