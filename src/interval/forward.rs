//! The forward sweep: an enclosure of each node, and then of a row.

use moi_model::memory::filled;
use moi_model::op::{Interval, Op, general_power};
use moi_model::{Bounds, Functions, Graph, Item, LinearNode, Model, Operand, Result, Rows};

use super::linear::RoundedSum;
use super::pieces::{PiecedRow, PiecedRows};

/// What underflows may add to a result of the evaluator.
const UNDERFLOW_ERROR: f64 = 1e-270;

/// A model over a box.
#[derive(Clone, Copy)]
pub struct Over<'a> {
    pub model: &'a Model,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Over<'_> {
    pub fn graph(&self) -> &Graph {
        &self.model.functions.graph
    }

    pub fn variable(&self, index: u32) -> Interval {
        let (lower, upper) = (self.lower[index as usize], self.upper[index as usize]);
        let lower = if lower <= -Bounds::INFINITE {
            f64::NEG_INFINITY
        } else {
            lower
        };
        Interval::new(
            lower,
            if upper >= Bounds::INFINITE {
                f64::INFINITY
            } else {
                upper
            },
        )
    }
}

/// The workspace, with an item for each node of one graph.
pub struct Enclosures {
    nodes: Vec<RoundedSum>,
    /// Whether a node depends on no variable and no parameter, so that the evaluator treats it as a factor.
    is_constant: Vec<bool>,
    /// All zero between calls.
    pub(super) adjoints: Vec<Interval>,
    /// Whether a sign or a comparison that may be at a tie takes the values of both sides.
    pub(super) opens_ties: bool,
    pub(super) pieced_rows: PiecedRows,
}

impl Enclosures {
    pub fn new(functions: &Functions) -> Result<Self> {
        let graph = &functions.graph;
        let (nodes, adjoints) = (
            filled(RoundedSum::term(Interval::ALL), graph.len())?,
            filled(Interval::ZERO, graph.len())?,
        );
        Ok(Self {
            nodes,
            is_constant: vec![false; graph.len()],
            adjoints,
            opens_ties: false,
            pieced_rows: PiecedRows::new(functions)?,
        })
    }

    /// The nodes are in order, and include the arguments of each.
    pub fn sweep(&mut self, over: Over, nodes: impl Iterator<Item = u32>) {
        for node in nodes {
            let is_constant = over
                .graph()
                .arguments(node)
                .iter()
                .all(|&argument| self.is_constant(over, argument));
            let (is_constant, combination) = (
                is_constant && !over.graph().op(node).is_slot(),
                self.node(over, node),
            );
            // The evaluator folds a constant as it is written.
            self.nodes[node as usize] = if is_constant {
                RoundedSum::term(combination.enclosure())
            } else {
                combination
            };
            self.is_constant[node as usize] = is_constant;
        }
    }

    /// After a sweep over its nodes.
    pub fn row(&self, over: Over, rows: &Rows, row: usize) -> Interval {
        let mut sum = RoundedSum::term(Interval::point(rows.constants[row]));
        for (variable, factor) in rows.linear.row(row) {
            sum =
                sum.plus(RoundedSum::term(over.variable(variable)).times(Interval::point(factor)));
        }
        let whole =
            rows.expressions[row].map_or(sum, |root| sum.plus(self.combination(over, root)));
        let pieced = self.pieced_rows.get(rows, row);
        let by_pieces =
            pieced.and_then(|pieced| self.by_pieces(over, pieced, rows.constants[row], whole));
        // The plain enclosure can be the tighter one, as it knows when nothing is rounded.
        by_pieces.map_or(whole.enclosure(), |range| range.meet(whole.enclosure()))
    }

    /// Encloses a row with the exact range of each piece. `whole` is the same row, taken a summand at a time.
    fn by_pieces(
        &self,
        over: Over,
        row: &PiecedRow,
        constant: f64,
        whole: RoundedSum,
    ) -> Option<Interval> {
        let mut rest = RoundedSum::term(Interval::point(constant));
        for &(summand, factor) in &row.rest {
            rest = rest.plus(
                self.combination(over, summand)
                    .times(Interval::point(factor)),
            );
        }
        let mut range = rest.enclosure_within(whole);
        for piece in &row.pieces {
            let range_of = |factor| self.of(over, factor);
            let polynomial = piece.polynomial(range_of, Some(whole.roundings()))?;
            range = range + polynomial.range(piece.ranges(over));
        }
        Some(range.padded(UNDERFLOW_ERROR))
    }

    pub(super) fn of(&self, over: Over, operand: Operand) -> Interval {
        match over.graph().item(operand) {
            Item::Variable(variable) => over.variable(variable),
            Item::Constant(value) => over
                .graph()
                .uncertainty(operand)
                .unwrap_or(Interval::point(value)),
            Item::Node(node) => self.nodes[node as usize].enclosure(),
        }
    }

    /// Whether the box has a point where the node changes sides, as the sign or the magnitude of 0 does.
    pub(super) fn may_be_tied(&self, over: Over, node: u32) -> bool {
        let arguments = over.graph().arguments(node);
        let of = |at: usize| self.of(over, arguments[at]);
        let may_meet = match over.graph().op(node) {
            Op::Abs | Op::Sign => of(0).contains(0.0),
            Op::Min | Op::Max | Op::Lt | Op::Le | Op::Ge | Op::Gt => !of(0).meet(of(1)).is_empty(),
            _ => false,
        };
        may_meet
            && !arguments
                .iter()
                .all(|&argument| self.is_constant(over, argument))
    }

    fn is_constant(&self, over: Over, operand: Operand) -> bool {
        match over.graph().item(operand) {
            Item::Node(node) => self.is_constant[node as usize],
            item => item.as_constant().is_some(),
        }
    }

    fn combination(&self, over: Over, operand: Operand) -> RoundedSum {
        operand.as_node().map_or_else(
            || RoundedSum::term(self.of(over, operand)),
            |node| self.nodes[node as usize],
        )
    }

    fn node(&self, over: Over, node: u32) -> RoundedSum {
        let graph = over.graph();
        if self.opens_ties && !graph.op(node).has_kink() && self.may_be_tied(over, node) {
            let least = if graph.op(node) == Op::Sign {
                -1.0
            } else {
                0.0
            };
            return RoundedSum::term(Interval::new(least, 1.0));
        }
        let minus_one = Interval::point(-1.0);
        let (of, part) = (
            |operand| self.of(over, operand),
            |operand| self.combination(over, operand),
        );
        if let Some([condition, then, otherwise]) = graph
            .as_choice(node)
            .filter(|parts| !self.is_constant(over, parts[0]))
        {
            let branch = |is_possible: bool, operand| {
                if is_possible {
                    of(operand)
                } else {
                    Interval::EMPTY
                }
            };
            let condition = of(condition);
            return RoundedSum::term(
                branch(condition.abs().upper > 0.0, then)
                    .hull(branch(condition.contains(0.0), otherwise)),
            );
        }
        let constant = |operand| self.is_constant(over, operand).then(|| of(operand));
        let is_square = matches!(graph.arguments(node), [left, right] if left == right)
            && graph.op(node) == Op::Mul;
        match graph.as_linear(node, constant).filter(|_| !is_square) {
            Some(LinearNode::Sum) => {
                let terms = graph.arguments(node).iter();
                return terms.fold(RoundedSum::term(Interval::ZERO), |sum, &term| {
                    sum.plus(part(term))
                });
            }
            Some(LinearNode::Difference(left, right)) => {
                return part(left).plus(part(right).times(minus_one));
            }
            Some(LinearNode::Product(operand, factor)) => return part(operand).times(factor),
            Some(LinearNode::Quotient(operand, divisor)) => return part(operand).over(divisor),
            None => {}
        }
        match (graph.op(node), graph.arguments(node)) {
            (_, &[only, _]) if is_square => RoundedSum::term(of(only).square()),
            (Op::Pow, &[base, exponent]) if graph.item(exponent).as_constant().is_none() => {
                RoundedSum::term(general_power(of(base), of(exponent)))
            }
            // A computed zero may be negative, and then so is the angle.
            (Op::Atan2, &[y, x])
                if of(y).contains(0.0) && y.as_node().or(x.as_node()).is_some() =>
            {
                let left = of(x).meet(-Interval::POSITIVE);
                let behind = if left.is_empty() {
                    left
                } else {
                    Op::Atan2.enclosure(Interval::ZERO, minus_one)
                };
                RoundedSum::term(Op::Atan2.enclosure(of(y), of(x)).hull(behind).hull(-behind))
            }
            (Op::Parameter, _) => {
                RoundedSum::term(match over.model.parameters.values[graph.label(node)] {
                    unknown if unknown.is_nan() => Interval::ALL,
                    value => Interval::point(value),
                })
            }
            (op, arguments) => {
                RoundedSum::term(op.enclosure(of(arguments[0]), of(arguments[arguments.len() - 1])))
            }
        }
    }
}
