//! What each relation says of a node, and of its children.

use std::cell::LazyCell;

use moi_model::op::{Interval, Op};

use super::network::{Id, MAY_REPEAT, Piece, Relation, Span, TOTAL, Term, VARIES};
use super::{Infeasible, Narrowing, Run};
use crate::interval::polynomial::IntervalPolynomial;

/// The work of one enclosure of a polynomial or in a bisection, in children visited.
const WORK_OF_A_TRIAL: i64 = 4;

const NO_GUESS: fn() -> Interval = || Interval::EMPTY;

impl Run<'_> {
    #[inline]
    pub(super) fn range(&self, node: Id) -> Interval {
        self.memory.ranges[node as usize]
    }

    /// The node's range by those of its children.
    #[inline]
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
            Relation::Opaque | Relation::Row(..) => Interval::ALL,
            Relation::Sum(span) => self.sum(span),
            Relation::Binary(Op::Mul, [left, right]) => self.range(left) * self.range(right),
            Relation::Binary(op, [left, right]) => {
                op.enclosure(self.range(left), self.range(right))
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
            Relation::Row(child, row) => {
                let allowed = self.allowed_by_row(row as usize, self.range(child));
                self.narrow(child, allowed, node)?;
            }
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
                self.narrow_to_fit(left, node, guess, |_, part| {
                    op.enclosure(part, unless_unary(part))
                })?;
                if !is_unary {
                    let other = self.range(left);
                    self.narrow_to_fit(right, node, NO_GUESS, |_, part| op.enclosure(other, part))?;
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

    /// Where a node occurs in several children, as q does in q·√|q|, one child at a time tells little of it. So parts of
    /// its range are tried on the whole formula.
    #[inline(never)]
    fn narrow_repeated(&mut self, top: Id, target: Interval) -> Narrowing {
        const MOST_TRIED: usize = 2;
        let network = self.network;
        let near = network.neighbourhood(top);
        self.work_left -= WORK_OF_A_TRIAL * near.len() as i64;
        let place = |node: &Id| near.binary_search(node).ok();
        // For each node, a bit for each child of the top that it is under.
        let mut under = vec![0u8; near.len()];
        for (bit, child) in network.children_of(top).iter().enumerate() {
            place(child)
                .into_iter()
                .for_each(|at| under[at] |= 1 << bit);
        }
        let mut repeated = Vec::new();
        for at in (0..near.len() - 1).rev() {
            if under[at].count_ones() > 1 {
                repeated.extend(Some(at).filter(|_| network.has(near[at], VARIES)));
                continue;
            }
            for below in network.children_of(near[at]).iter().filter_map(place) {
                under[below] |= under[at];
            }
        }
        for &at in repeated.iter().take(MOST_TRIED) {
            let mut path = vec![near[at]];
            for &node in &near[at + 1..] {
                if network
                    .children_of(node)
                    .iter()
                    .any(|child| path.contains(child))
                {
                    path.push(node);
                }
            }
            let saved: Vec<_> = path.iter().map(|&node| self.range(node)).collect();
            self.narrow_to_fit(path[0], top, NO_GUESS, |run, part| {
                run.memory.ranges[path[0] as usize] = part;
                let mut result = target;
                for &node in &path[1..] {
                    result = run.forward(node);
                    run.memory.ranges[node as usize] = result;
                }
                for (&node, &range) in path.iter().zip(&saved) {
                    run.memory.ranges[node as usize] = range;
                }
                result
            })?;
        }
        Ok(())
    }

    /// Cuts off the ends of a node's range whose results miss the range of `by`. That is as rigorous as the
    /// enclosure, whatever the guess of the result.
    fn narrow_to_fit(
        &mut self,
        node: Id,
        by: Id,
        guess: impl FnOnce() -> Interval,
        mut enclosure: impl FnMut(&mut Self, Interval) -> Interval,
    ) -> Narrowing {
        let (range, target) = (self.range(node), self.range(by));
        let is_total = self.network.has(by, TOTAL) && !self.network.has(by, MAY_REPEAT);
        let mut fits = |part: Interval| {
            self.work_left -= WORK_OF_A_TRIAL;
            !enclosure(self, part).meet(target).is_empty()
        };
        // The node need not have a value.
        if !is_total && fits(Interval::EMPTY) {
            return Ok(());
        }
        let mut narrowed = range;
        if range.as_point().is_none() && !range.is_empty() {
            let guess = LazyCell::new(guess);
            let (mut lower, mut upper) = (range.lower, range.upper);
            if !fits(Interval::point(lower)) {
                lower = least_fitting(range, guess.lower, &mut fits);
            }
            if !fits(Interval::point(upper)) {
                upper = -least_fitting(-range, -guess.upper, &mut |mirrored| fits(-mirrored));
            }
            narrowed = Interval::new(lower, upper);
        }
        self.narrow(node, narrowed, by)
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

/// The hull of the numbers in `range` that give one of `product` when they are multiplied by one of `factor`. For a factor of either sign they are two intervals.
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

/// The first and the last point of a range where a common function takes the value of an end of the target, as the C
/// library's inverse has them. `other` is an exponent.
fn first_crossings(op: Op, range: Interval, other: Interval, target: Interval) -> Interval {
    use std::f64::consts::{PI, TAU};
    let mut hull = Interval::EMPTY;
    let mut note = |at: f64| hull = hull.hull(range.meet(Interval::point(at)));
    for value in [target.lower, target.upper] {
        match (op, other.as_point()) {
            (Op::Exp, _) => note(value.ln()),
            (Op::Log, _) => note(value.exp()),
            (Op::Pow, Some(exponent)) if range.lower >= 0.0 => note(value.powf(1.0 / exponent)),
            (Op::Sin | Op::Cos, _) => {
                let angles = if op == Op::Sin {
                    [value.asin(), PI - value.asin()]
                } else {
                    [value.acos(), -value.acos()]
                };
                for angle in angles {
                    note(angle + TAU * ((range.lower - angle) / TAU).ceil());
                    note(angle + TAU * ((range.upper - angle) / TAU).floor());
                }
            }
            _ => {}
        }
    }
    hull
}

/// A lower bound on the numbers in a range that fit, given that its lower end does not. It is just below the guess if that is right, and else found by
/// bisection over the doubles in their order.
fn least_fitting(range: Interval, guess: f64, fits: &mut dyn FnMut(Interval) -> bool) -> f64 {
    /// How far rounding may move a crossing, as a share of its magnitude.
    const DISTANCES: [f64; 6] = [2e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10];
    let mut last = range.upper;
    if guess.is_finite() {
        // Beside an extremum, a crossing is less sharp.
        for distance in DISTANCES {
            let below = (guess - distance * guess.abs()).max(range.lower);
            if !fits(Interval::new(range.lower, below)) {
                return below;
            }
            last = below;
        }
    }
    let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
    let number = |rank: i64| f64::from_bits(flip(rank) as u64);
    let [mut misses, mut hits] = [range.lower, last].map(|end| flip(end.to_bits() as i64));
    while hits > misses + 1 {
        let middle = misses.midpoint(hits);
        if fits(Interval::new(range.lower, number(middle))) {
            hits = middle;
        } else {
            misses = middle;
        }
    }
    number(misses)
}
