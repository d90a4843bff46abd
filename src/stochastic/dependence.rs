//! How each expression depends on decisions and on chance.

use moi_model::op::Op;
use moi_model::{Graph, Item, Operand};

use super::tree::ScenarioTree;

#[derive(Clone, Copy)]
pub struct Dependence {
    /// The first level of the tree at which its value is known. At 0 it is the same in all scenarios.
    pub level: usize,
    pub has_decision: bool,
    /// Whether the tree alone gives its value: it has no decision, plain parameter, call or expectation.
    pub is_numeric: bool,
    /// Whether it is affine in normal variables, with coefficients of level 0.
    pub is_normal: bool,
    /// Whether it is an expression of level 0 plus a numeric one.
    pub is_separable: bool,
    /// Whether it is made of comparisons and constants by sums and products, as the argument of a probability is.
    pub is_event: bool,
}

impl Dependence {
    const CONSTANT: Self = Self {
        level: 0,
        has_decision: false,
        is_numeric: true,
        is_normal: true,
        is_separable: true,
        is_event: true,
    };

    /// What two arguments have between them.
    pub fn join(self, other: Self) -> Self {
        Self {
            level: self.level.max(other.level),
            has_decision: self.has_decision || other.has_decision,
            is_numeric: self.is_numeric && other.is_numeric,
            is_normal: self.is_normal && other.is_normal,
            is_separable: self.is_separable && other.is_separable,
            is_event: self.is_event && other.is_event,
        }
    }
}

pub fn is_comparison(op: Op) -> bool {
    matches!(op, Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Ge | Op::Gt)
}

/// Follows one graph, which may grow.
pub struct Dependences<'a> {
    tree: &'a ScenarioTree,
    /// For each variable.
    pub levels: Vec<usize>,
    of_nodes: Vec<Dependence>,
}

impl<'a> Dependences<'a> {
    pub fn new(tree: &'a ScenarioTree, levels: Vec<usize>) -> Self {
        Self {
            tree,
            levels,
            of_nodes: Vec::new(),
        }
    }

    /// Takes in the nodes that have been added since the last call.
    pub fn catch_up(&mut self, graph: &Graph) {
        for node in self.of_nodes.len()..graph.len() {
            let dependence = self.of_new_node(graph, node as u32);
            self.of_nodes.push(dependence);
        }
    }

    pub fn of(&self, graph: &Graph, operand: Operand) -> Dependence {
        match graph.item(operand) {
            Item::Constant(_) => Dependence::CONSTANT,
            Item::Node(node) => self.of_nodes[node as usize],
            Item::Variable(variable) => {
                let level = self.levels[variable as usize];
                Dependence {
                    level,
                    has_decision: true,
                    is_numeric: false,
                    is_normal: level == 0,
                    is_separable: level == 0,
                    is_event: false,
                }
            }
        }
    }

    /// What the arguments of a node have between them.
    pub fn of_arguments(&self, graph: &Graph, node: u32) -> Dependence {
        let arguments = graph.arguments(node).iter();
        let each = arguments.map(|&argument| self.of(graph, argument));
        each.fold(Dependence::CONSTANT, Dependence::join)
    }

    fn of_new_node(&self, graph: &Graph, node: u32) -> Dependence {
        let op = graph.op(node);
        let mut own = self.of_arguments(graph, node);
        let side = |at: usize| self.of(graph, graph.arguments(node)[at]);
        let is_certain = |at: usize| side(at).level == 0;
        let is_number = |at: usize| is_certain(at) && side(at).is_numeric;
        let is_sum = matches!(op, Op::Add | Op::Sub | Op::Sum | Op::Neg | Op::Copy);
        own.is_event = is_comparison(op) || own.is_event && (is_sum || op == Op::Mul);
        match op {
            _ if is_sum => {}
            Op::Parameter => {
                let random = self.tree.realisation(graph.label(node));
                own.level = random.map_or(0, |random| random.level);
                own.is_numeric = random.is_some();
                own.is_normal = random.is_some_and(|random| random.is_normal);
            }
            Op::Mul => {
                own.is_normal &= is_certain(0) || is_certain(1);
                own.is_separable &= is_number(0) || is_number(1);
            }
            Op::Div => {
                own.is_normal &= is_certain(1);
                own.is_separable &= is_number(1);
            }
            _ => {
                own.is_numeric &= !matches!(op, Op::Call | Op::Expect);
                own.is_normal = false;
                own.is_separable = false;
            }
        }
        if op == Op::Expect {
            own.level = 0;
        }
        own.is_normal |= own.level == 0;
        own.is_separable |= own.level == 0 || own.is_numeric;
        own
    }
}
