//! What each relation says of a node, and of its children.

use moi_model::op::{Interval, Op};

use super::network::{Id, MAY_REPEAT, Piece, Relation, Span, Term, VARIES};
use super::search::{NO_GUESS, WORK_OF_A_TRIAL, first_crossings};
use super::{Infeasible, Narrowing, Run};
use crate::interval::forward::angle;
use crate::interval::polynomial::IntervalPolynomial;

impl Run<'_> {
    #[inline]
    pub(super) fn range(&self, node: Id) -> Interval {
        self.memory.ranges[node as usize]
    }

    /// An operator's range over `left` and `right`. `first` is the node of its first argument. If that is computed from
    /// variables, it may be a negative zero, which only `atan2` can tell.
    #[inline]
    fn enclosure(&self, op: Op, first: Id, left: Interval, right: Interval) -> Interval {
        let is_computed =
            || first as usize >= self.model.variables() && self.network.has(first, VARIES);
        if op == Op::Atan2 && is_computed() {
            angle(left, right)
        } else {
            op.enclosure(left, right)
        }
    }

    /// The node's range by those of its children.
    #[inline(always)]
    pub(super) fn forward(&mut self, node: Id) -> Interval {
        let network = self.network;
        let relation = network.relations[node as usize];
        self.work_left -= work_of(relation);
        match relation {
            Relation::Variable => self.of_its_type(node as usize, Interval::ALL),
            Relation::Parameter(index) => match self.model.parameters.values[index as usize] {
                unknown if unknown.is_nan() => Interval::ALL,
                value => Interval::point(value),
            },
            Relation::Opaque => Interval::ALL,
            Relation::Sum(span) if self.is_only_bounded(node, span) => Interval::ALL,
            Relation::Sum(span) => self.sum(span),
            Relation::Binary(Op::Mul, [left, right]) => self.range(left) * self.range(right),
            Relation::Binary(op, [left, right]) => {
                self.enclosure(op, left, self.range(left), self.range(right))
            }
            Relation::Unary(Op::Sqr, only) => self.range(only).square(),
            Relation::Unary(op, only) => op.enclosure(self.range(only), self.range(only)),
            Relation::Choice(span) => {
                let [then, otherwise] =
                    self.possible_branches(network.terms_in(span), Interval::ALL);
                then.hull(otherwise)
            }
            Relation::Piece(piece) => {
                let piece = &network.pieces[piece as usize];
                let ranges = piece
                    .polynomial
                    .variables
                    .map(|variable| self.range(variable));
                self.polynomial(piece)
                    .map_or(Interval::ALL, |polynomial| polynomial.range(ranges))
            }
        }
    }

    /// Narrows the children of a node that is required.
    pub(super) fn backward(&mut self, node: Id) -> Narrowing {
        let relation = self.network.relations[node as usize];
        self.work_left -= work_of(relation);
        let target = self.range(node);
        match relation {
            Relation::Variable | Relation::Parameter(_) | Relation::Opaque => {}
            Relation::Sum(span) => self.narrow_terms(node, span)?,
            Relation::Unary(op, only) => self.narrow_arguments(node, op, [only; 2])?,
            Relation::Binary(op, children) => self.narrow_arguments(node, op, children)?,
            Relation::Choice(span) => self.narrow_choice(node, span)?,
            Relation::Piece(piece) => self.narrow_piece(node, piece)?,
        }
        if self.network.has(node, MAY_REPEAT) {
            let forward = self.forward(node);
            if forward != target.meet(forward) {
                self.narrow_repeated(node, target)?;
            }
        }
        Ok(())
    }

    fn narrow_arguments(&mut self, node: Id, op: Op, [left, right]: [Id; 2]) -> Narrowing {
        let target = self.range(node);
        let either_sign = |magnitude: Interval, range: Interval| {
            range.meet(magnitude).hull(range.meet(-magnitude))
        };
        let of_left = match op {
            Op::Mul => cofactor_within(target, self.range(right), self.range(left)),
            Op::Sqr => either_sign(target.sqrt(), self.range(left)),
            Op::Abs => either_sign(target.meet(Interval::POSITIVE), self.range(left)),
            Op::Sqrt => target.meet(Interval::POSITIVE).square(),
            // The evaluator goes on from a quotient by a constant 0.
            Op::Div if self.range(right) == Interval::ZERO => Interval::ALL,
            Op::Div => target * self.range(right),
            _ => {
                let (other, is_unary) = (self.range(right), op.is_unary());
                let unless_unary = |part| if is_unary { part } else { other };
                let range = self.range(left);
                let guess = || first_crossings(op, range, other, target);
                self.narrow_to_fit(left, node, guess, |run, part| {
                    run.enclosure(op, left, part, unless_unary(part))
                })?;
                if !is_unary {
                    let other = self.range(left);
                    self.narrow_to_fit(right, node, NO_GUESS, |run, part| {
                        run.enclosure(op, left, other, part)
                    })?;
                }
                return Ok(());
            }
        };
        self.narrow(left, of_left, node)?;
        match op {
            Op::Mul => self.narrow(
                right,
                cofactor_within(target, self.range(left), self.range(right)),
                node,
            ),
            Op::Div if self.range(right) != Interval::ZERO => self.narrow(
                right,
                cofactor_within(self.range(left), target, self.range(right)),
                node,
            ),
            _ => Ok(()),
        }
    }

    /// The part of a target that each branch of a choice can reach.
    #[inline(never)]
    fn possible_branches(&self, parts: &[Term], target: Interval) -> [Interval; 2] {
        let children = [0, 1, 2].map(|at| parts[at].node);
        let condition = self.range(children[0]);
        let sides = [
            (condition.abs().upper > 0.0, children[1]),
            (condition.contains(0.0), children[2]),
        ];
        sides.map(|(is_possible, branch)| {
            if is_possible {
                self.range(branch).meet(target)
            } else {
                Interval::EMPTY
            }
        })
    }

    #[inline(never)]
    fn narrow_choice(&mut self, node: Id, span: Span) -> Narrowing {
        let (parts, target) = (self.network.terms_in(span), self.range(node));
        let children = [0, 1, 2].map(|at| parts[at].node);
        let condition = children[0];
        match self
            .possible_branches(parts, target)
            .map(Interval::is_empty)
        {
            [true, true] => Err(Infeasible { node, by: node }),
            [false, false] => self.narrow(condition, Interval::ALL, node),
            [true, false] => {
                self.narrow(condition, Interval::ZERO, node)?;
                self.narrow(children[2], target, node)
            }
            [false, true] => {
                let not_zero = Interval::new(f64::from_bits(1), f64::INFINITY);
                let range = self.range(condition);
                let is_truth_value = matches!(
                    self.network.relations[condition as usize],
                    Relation::Unary(Op::Not, _)
                        | Relation::Binary(
                            Op::Lt | Op::Le | Op::Eq | Op::Ne | Op::Ge | Op::Gt | Op::And | Op::Or,
                            _
                        )
                );
                self.narrow(
                    condition,
                    if is_truth_value { not_zero } else { range },
                    node,
                )?;
                self.narrow(children[1], target, node)
            }
        }
    }

    #[inline(never)]
    fn polynomial(&self, piece: &Piece) -> Option<IntervalPolynomial> {
        let factors = self.network.terms_in(piece.children)[2..].iter();
        piece
            .polynomial
            .polynomial(factors.map(|factor| self.range(factor.node)), None)
    }

    #[inline(never)]
    fn narrow_piece(&mut self, node: Id, piece: u32) -> Narrowing {
        let (piece, target) = (&self.network.pieces[piece as usize], self.range(node));
        let children = piece.polynomial.variables;
        let Some(polynomial) = self.polynomial(piece) else {
            return Ok(());
        };
        let sides = if children[0] == children[1] { 1 } else { 2 };
        for side in 0..sides {
            let ranges = [self.range(children[0]), self.range(children[1])];
            self.narrow_to_fit(children[side], node, NO_GUESS, |_, part| {
                let mut ranges = ranges;
                ranges[side] = part;
                polynomial.range_against(ranges, target)
            })?;
        }
        Ok(())
    }
}

/// The work of one step forward or backward, in children visited.
#[inline]
fn work_of(relation: Relation) -> i64 {
    match relation {
        Relation::Sum(Span { start, end }) => i64::from(1 + end - start),
        Relation::Piece(_) => 2 * WORK_OF_A_TRIAL,
        _ => 2,
    }
}

/// The hull of the numbers in `range` that give one of `product` when they are multiplied by one of `factor`. For a
/// factor of either sign they are two intervals.
#[inline]
pub(super) fn cofactor_within(product: Interval, factor: Interval, range: Interval) -> Interval {
    if !factor.contains(0.0) {
        return range.meet(product / factor);
    }
    if product.contains(0.0) {
        return range;
    }
    let sides = [
        factor.meet(Interval::POSITIVE),
        factor.meet(-Interval::POSITIVE),
    ];
    let [first, second] = sides.map(|side| {
        if side == Interval::ZERO {
            Interval::EMPTY
        } else {
            range.meet(product / side)
        }
    });
    first.hull(second)
}
