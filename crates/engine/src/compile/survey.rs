//! One sweep over the graph that folds constants and measures each node.
//!
//! In: a graph. Out: a [`Measure`] of each node, and the value of each node that depends on no variable and no
//! parameter, if a double holds it. The graph stays as it is. Later stages read it through [`Survey::item`], and so see such a node as a
//! constant.

use moi_model::op::Op;
use moi_model::{Graph, Item, LinearCombination, Operand};
use rustc_hash::FxHashMap;

use super::symbol::is_special_exponent;

/// The simplest kind of function that a row is, judged by how it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RowClass {
    /// It depends on no variable.
    Constant,
    /// Its gradient is the same at every point.
    Linear,
    /// Its Hessian is the same at every point.
    Quadratic,
    /// Anything else.
    General,
}

impl RowClass {
    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant, either) | (either, Self::Constant) => either,
            (Self::Linear, Self::Linear) => Self::Quadratic,
            _ => Self::General,
        }
    }
}

/// The widest sum that stays inside a term. A wider one is faster as a dot product or as terms of its own.
const MAX_SUMMANDS: u8 = 12;

/// The inputs of a node are counted roughly: each sets one of 32 bits, by a hash. It takes some forty inputs to set
/// more bits than this.
const MAX_INPUT_BITS: u32 = 24;

fn input_bit(key: u32) -> u32 {
    const GOLDEN_RATIO: u32 = 0x9e37_79b9;
    let top_five_bits = key.wrapping_mul(GOLDEN_RATIO) >> 27;
    1 << top_five_bits
}

/// The counts saturate, as only small ones matter.
#[derive(Clone, Copy)]
pub struct Measure {
    /// A parameter counts as a constant.
    pub class: RowClass,
    /// Whether its value is known now.
    pub is_folded: bool,
    /// The number of summands, once sums and constant factors are multiplied out. A shared node is one summand.
    summands: u8,
    /// Whether it depends on too many inputs for one shape, whose Hessian grows with their square.
    is_broad: bool,
    /// The number of operators in the node's tree, with a shared node counted at each use.
    pub size: u8,
    /// The elementary functions among those operators.
    pub functions: u8,
    /// How many nodes have it as an argument.
    pub uses: u8,
}

impl Measure {
    pub fn is_too_wide_for_a_term(self) -> bool {
        self.summands > MAX_SUMMANDS || self.is_broad
    }

    /// Whether a sum is worth taking apart when it becomes an inner sum. A short one stays one term, or else
    /// each step of a recurrence such as e + h·f(e) would need a layer.
    pub fn is_worth_splitting(self) -> bool {
        self.summands > MAX_SUMMANDS || self.class == RowClass::Linear
    }
}

pub struct Survey {
    measures: Vec<Measure>,
    folded: FxHashMap<u32, f64>,
}

impl Survey {
    pub fn new(graph: &Graph) -> Self {
        let blank = Measure {
            class: RowClass::Constant,
            is_folded: false,
            summands: 0,
            is_broad: false,
            size: 1,
            functions: 0,
            uses: 0,
        };
        let nodes = 0..graph.len() as u32;
        let mut measures = vec![blank; graph.len()];
        for child in nodes.clone().flat_map(|node| graph.children(node)) {
            measures[child].uses = measures[child].uses.saturating_add(1);
        }
        let folded = FxHashMap::default();
        let mut survey = Self { measures, folded };
        let mut input_bits = Vec::with_capacity(graph.len());
        for node in nodes {
            let bits = survey.visit(graph, node, &input_bits);
            input_bits.push(bits);
        }
        survey
    }

    #[inline]
    pub fn measure(&self, node: u32) -> Measure {
        self.measures[node as usize]
    }

    /// Like [`Graph::item`], but a folded node is a constant.
    #[inline]
    pub fn item(&self, graph: &Graph, operand: Operand) -> Item {
        match graph.item(operand) {
            Item::Node(node) if self.measure(node).is_folded => Item::Constant(self.folded[&node]),
            item => item,
        }
    }

    #[inline]
    pub fn class(&self, graph: &Graph, operand: Operand) -> RowClass {
        match graph.item(operand) {
            Item::Variable(_) => RowClass::Linear,
            Item::Constant(_) => RowClass::Constant,
            Item::Node(node) => self.measure(node).class,
        }
    }

    #[inline]
    pub fn combination(&self, graph: &Graph, node: u32) -> Option<LinearCombination> {
        graph.as_combination(node, |operand| self.constant(graph, operand))
    }

    #[inline]
    fn constant(&self, graph: &Graph, operand: Operand) -> Option<f64> {
        self.item(graph, operand).as_constant()
    }

    /// Measures a node, and returns the bits of its inputs. `input_bits` has those of each earlier node.
    fn visit(&mut self, graph: &Graph, node: u32, input_bits: &[u32]) -> u32 {
        // First it is measured as if it were the sum of its arguments.
        let mut own = self.measure(node);
        let mut bits = 0;
        for &argument in graph.arguments(node) {
            match self.item(graph, argument) {
                Item::Constant(_) => {}
                Item::Variable(variable) => {
                    own.class = own.class.max(RowClass::Linear);
                    own.summands = own.summands.saturating_add(1);
                    bits |= input_bit(variable);
                }
                Item::Node(number) => {
                    let child = self.measure(number);
                    let summands = if child.uses > 1 { 1 } else { child.summands };
                    own.class = own.class.max(child.class);
                    own.summands = own.summands.saturating_add(summands);
                    own.size = own.size.saturating_add(child.size);
                    own.functions = own.functions.saturating_add(child.functions);
                    // A wide child will be an inner sum, and so one input.
                    bits |= match child.is_too_wide_for_a_term() {
                        true => input_bit(!number),
                        false => input_bits[number as usize],
                    };
                }
            }
        }
        own.is_broad = bits.count_ones() > MAX_INPUT_BITS;

        if let Some(value) = self.fold(graph, node, own.class) {
            self.folded.insert(node, value);
            own.is_folded = true;
            own.class = RowClass::Constant;
        } else if self.combination(graph, node).is_none() {
            own.class = self.nonlinear_class(graph, node, own.class);
            own.summands = 1;
            own.functions = own
                .functions
                .saturating_add(self.is_function(graph, node).into());
        }
        self.measures[node as usize] = own;
        bits
    }

    /// Whether an operator costs as much as an exponential.
    fn is_function(&self, graph: &Graph, node: u32) -> bool {
        match graph.op(node) {
            Op::Pow => !self
                .constant(graph, graph.arguments(node)[1])
                .is_some_and(is_special_exponent),
            op => op.is_transcendental() || matches!(op, Op::ScaledExp | Op::ScaledLog),
        }
    }

    fn fold(&self, graph: &Graph, node: u32, class_of_arguments: RowClass) -> Option<f64> {
        let arguments = graph.arguments(node);
        let constant = |argument: &Operand| self.constant(graph, *argument);
        let has_variables = class_of_arguments > RowClass::Constant;
        match graph.op(node) {
            Op::Parameter | Op::Call => None,
            Op::Sum if !has_variables => arguments
                .iter()
                .try_fold(0.0, |sum, term| Op::Add.folded(sum, constant(term)?)),
            op if !has_variables => {
                let left = constant(arguments.first()?)?;
                let right = constant(arguments.last()?)?;
                op.folded(left, right)
            }
            Op::Pow => (constant(&arguments[1])? == 0.0).then_some(1.0),
            op @ (Op::If | Op::Unless) => {
                let is_never_taken = op.value(constant(&arguments[0])?, 1.0) == 0.0;
                is_never_taken.then_some(0.0)
            }
            _ => None,
        }
    }

    fn nonlinear_class(&self, graph: &Graph, node: u32, class_of_arguments: RowClass) -> RowClass {
        let arguments = graph.arguments(node);
        let class = |side: usize| self.class(graph, arguments[side]);
        let constant = |side: usize| self.constant(graph, arguments[side]);
        let has_only_parameters =
            |side| class(side) == RowClass::Constant && constant(side).is_none();
        match graph.op(node) {
            Op::Call => RowClass::General,
            _ if class_of_arguments == RowClass::Constant => RowClass::Constant,
            Op::Div if has_only_parameters(1) => class(0),
            Op::Mul => class(0).times(class(1)),
            Op::Sqr => class(0).times(class(0)),
            Op::Pow if constant(1) == Some(2.0) => class(0).times(class(0)),
            _ => RowClass::General,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{list, written};

    /// The measure of a formula's root, and its value if it is folded.
    fn surveyed(formula: &str) -> (Measure, Option<f64>) {
        // The sine keeps the formula from being sorted into the constant and the linear part of its row.
        let model = written(100, &format!("sin({formula})"), &[]);
        let functions = &model.functions;
        let sine = functions.objectives.expressions[0].unwrap();
        let root = functions.graph.arguments(sine.as_node().unwrap())[0];
        let survey = Survey::new(&functions.graph);
        let measure = survey.measure(root.as_node().unwrap());
        (measure, survey.constant(&functions.graph, root))
    }

    #[test]
    fn what_depends_on_no_variable_is_folded() {
        assert_eq!(surveyed("sqrt(9) + 2*2").1, Some(7.0));
        assert_eq!(surveyed("sin(x0)^(1 - 1) + 1").1, Some(2.0));
        assert_eq!(surveyed("x0^1").1, None);
    }

    #[test]
    fn classes_follow_the_degree() {
        let class = |formula| surveyed(formula).0.class;
        assert_eq!(class("(x0 - 3*x1)/sqrt(2)"), RowClass::Linear);
        assert_eq!(class("(x0 + 1)^2 - x0*x1"), RowClass::Quadratic);
        assert_eq!(class("x0*x1*x2"), RowClass::General);
    }

    #[test]
    fn long_sums_and_products_are_too_wide_for_a_term() {
        let is_wide = |count, sign| {
            let formula = list(count, sign, |i| format!("x{i}"));
            surveyed(&formula).0.is_too_wide_for_a_term()
        };
        assert!(!is_wide(12, "+") && is_wide(13, "+"));
        assert!(!is_wide(20, "*") && (21..60).any(|count| is_wide(count, "*")));
    }
}
