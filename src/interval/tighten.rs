//! Bound tightening. Each round encloses all nodes, meets the rows with their bounds, and passes that back to the
//! variables. A variable keeps the least interval that holds all its values for which a result can be in range.

use moi_model::op::{Interval, Op};
use moi_model::{Bounds, Graph, Item, Model, Operand, Result, VarType};

use super::pieces::{PiecedRow, PiecedRows, PolynomialPiece};
use super::polynomial::IntervalPolynomial;
use super::{Enclosures, Over};

const MAX_ROUNDS: usize = 100;
/// Another round follows if a range has lost so much of its width.
const PROGRESS: f64 = 1e-3;

/// No point of the box is feasible.
struct Infeasible;
type Narrowing = std::result::Result<(), Infeasible>;

/// Narrows a box, unless it has no point that is within `tolerance` of the constraints' bounds.
pub fn tighten(
    model: &Model,
    lower: &mut [f64],
    upper: &mut [f64],
    tolerance: f64,
) -> Result<bool> {
    let graph = &model.functions.graph;
    let given: Vec<_> = (0..lower.len() as u32)
        .map(|index| {
            Over {
                model,
                lower,
                upper,
            }
            .variable(index)
        })
        .collect();
    let mut enclosures = Enclosures::new(&model.functions)?;
    // The rounds look at the pieces themselves, so the enclosures of the rows need not.
    let pieced_rows = std::mem::take(&mut enclosures.pieced_rows);
    let mut state = Tightener {
        model,
        graph,
        given: &given,
        lower: vec![f64::NEG_INFINITY; given.len()],
        upper: vec![f64::INFINITY; given.len()],
        enclosures,
        pieced_rows: &pieced_rows,
        targets: vec![None; graph.len()],
        has_progressed: false,
        terms: Vec::new(),
        sums_after: Vec::new(),
    };
    if state.run(tolerance).is_err() {
        return Ok(false);
    }
    for (index, given) in given.iter().enumerate() {
        // A semi-continuous variable keeps 0 whatever its bounds are.
        let kept = Interval::new(state.lower[index], state.upper[index]).meet(*given);
        let kept = if kept.is_empty() {
            Interval::ZERO
        } else {
            kept
        };
        (lower[index], upper[index]) = (kept.lower + 0.0, kept.upper + 0.0);
    }
    Ok(true)
}

struct Tightener<'a> {
    model: &'a Model,
    graph: &'a Graph,
    given: &'a [Interval],
    lower: Vec<f64>,
    upper: Vec<f64>,
    enclosures: Enclosures,
    pieced_rows: &'a PiecedRows,
    /// Where each node must lie. It is `None` if the node need not even have a value, as in a branch not taken.
    targets: Vec<Option<Interval>>,
    has_progressed: bool,
    /// The sum in hand: each term's operand, factor and range, and the sum of the terms after each.
    terms: Vec<(Operand, f64, Interval)>,
    sums_after: Vec<Interval>,
}

fn within(bounds: &Bounds, index: usize, range: Interval, tolerance: f64) -> Interval {
    bounds
        .between_gaps(index)
        .map(|piece| piece.padded(tolerance).meet(range))
        .fold(Interval::EMPTY, Interval::hull)
}

impl Tightener<'_> {
    fn run(&mut self, tolerance: f64) -> Narrowing {
        (0..self.given.len() as u32)
            .try_for_each(|variable| self.narrow_variable(variable, Interval::ALL))?;
        let (rows, bounds) = (
            &self.model.functions.constraints,
            &self.model.constraint_bounds,
        );
        for round in 0..MAX_ROUNDS {
            self.has_progressed = false;
            let over = Over {
                model: self.model,
                lower: &self.lower,
                upper: &self.upper,
            };
            self.enclosures.sweep(over, 0..self.graph.len() as u32);
            // Linear parts see new bounds at once, so a chain of rows is followed in one round, either way.
            for row in (0..rows.len()).map(|row| {
                if round % 2 == 0 {
                    row
                } else {
                    rows.len() - 1 - row
                }
            }) {
                let allowed = Interval::new(bounds.lower[row], bounds.upper[row]).padded(tolerance);
                let target = within(
                    bounds,
                    row,
                    allowed.meet(self.enclosures.row(self.over(), rows, row)),
                    tolerance,
                );
                let linear = rows
                    .linear
                    .row(row)
                    .map(|(variable, factor)| (Operand::variable(variable as usize), factor));
                let terms = linear.chain(rows.expressions[row].map(|root| (root, 1.0)));
                let target = target - Interval::point(rows.constants[row]);
                self.narrow_sum(terms, target)?;
                if let Some(pieced) = self.pieced_rows.get(rows, row) {
                    self.narrow_pieces(pieced, target)?;
                }
            }
            for node in (0..self.graph.len() as u32).rev() {
                self.targets[node as usize]
                    .take()
                    .map_or(Ok(()), |target| self.narrow_arguments(node, target))?;
            }
            if !self.has_progressed {
                break;
            }
        }
        Ok(())
    }

    fn over(&self) -> Over<'_> {
        Over {
            model: self.model,
            lower: &self.lower,
            upper: &self.upper,
        }
    }

    fn range(&self, operand: Operand) -> Interval {
        let target = operand
            .as_node()
            .and_then(|node| self.targets[node as usize]);
        self.enclosures
            .of(self.over(), operand)
            .meet(target.unwrap_or(Interval::ALL))
    }

    fn narrow(&mut self, operand: Operand, target: Interval) -> Narrowing {
        let narrowed = self.range(operand).meet(target);
        match self.graph.item(operand) {
            _ if narrowed.is_empty() => return Err(Infeasible),
            Item::Variable(variable) => return self.narrow_variable(variable, narrowed),
            Item::Node(node) => self.targets[node as usize] = Some(narrowed),
            Item::Constant(_) => {}
        }
        Ok(())
    }

    fn narrow_variable(&mut self, variable: u32, target: Interval) -> Narrowing {
        let index = variable as usize;
        let (old, kind) = (
            Interval::new(self.lower[index], self.upper[index]),
            self.model.types[index],
        );
        let range = within(
            &self.model.variable_bounds,
            index,
            old.meet(target).meet(self.given[index]),
            0.0,
        );
        let range = match kind {
            VarType::Continuous | VarType::SemiContinuous => range,
            VarType::Integer | VarType::SemiInteger => range.whole(),
            VarType::Binary => range.meet(Interval::new(0.0, 1.0)).whole(),
            #[cfg(not(clippy))]
            _ => unreachable!(),
        };
        let may_be_zero = kind.is_semi() && old.meet(target).contains(0.0);
        let new = if may_be_zero {
            range.hull(Interval::ZERO)
        } else {
            range
        };
        if new.is_empty() {
            return Err(Infeasible);
        }
        let width = old.upper - old.lower;
        for (old, new) in [(old.lower, new.lower), (old.upper, new.upper)] {
            let scale = if width.is_finite() {
                width
            } else {
                new.abs().max(1.0)
            };
            self.has_progressed |= (new - old).abs() > PROGRESS * scale;
        }
        (self.lower[index], self.upper[index]) = (new.lower, new.upper);
        Ok(())
    }

    fn narrow_sum(
        &mut self,
        terms: impl Iterator<Item = (Operand, f64)>,
        target: Interval,
    ) -> Narrowing {
        let mut list = std::mem::take(&mut self.terms);
        list.clear();
        list.extend(terms.filter(|term| term.1 != 0.0).map(|(operand, factor)| {
            (
                operand,
                factor,
                self.range(operand) * Interval::point(factor),
            )
        }));
        self.sums_after.clear();
        let total = list.iter().rev().fold(Interval::ZERO, |after, term| {
            self.sums_after.push(after);
            after + term.2
        });
        if total.meet(target).is_empty() {
            return Err(Infeasible);
        }
        let mut before = Interval::ZERO;
        for (at, &(operand, factor, range)) in list.iter().enumerate() {
            let others = before + self.sums_after[list.len() - 1 - at];
            self.narrow(operand, (target - others) / Interval::point(factor))?;
            before = before + range;
        }
        self.terms = list;
        Ok(())
    }

    /// As [`Self::narrow_sum`], with each polynomial piece as one term whose range and inverse are exact.
    fn narrow_pieces(&mut self, row: &PiecedRow, target: Interval) -> Narrowing {
        let range_of = |piece: &PolynomialPiece| match self.polynomial(piece) {
            Some(polynomial) => polynomial.range(piece.ranges(self.over())),
            None => Interval::ALL,
        };
        // For each piece, its range and the sum of those after it.
        let mut ranges = vec![(Interval::ZERO, Interval::ZERO); row.pieces.len()];
        let mut total = Interval::ZERO;
        for (piece, ranges) in row.pieces.iter().zip(&mut ranges).rev() {
            *ranges = (range_of(piece), total);
            total = total + ranges.0;
        }
        self.narrow_sum(row.rest.iter().copied(), target - total)?;

        let mut before = Interval::ZERO;
        for &(summand, factor) in &row.rest {
            before = before + self.range(summand) * Interval::point(factor);
        }
        for (piece, (range, after)) in row.pieces.iter().zip(ranges) {
            let allowed = target - (before + after);
            if range.meet(allowed) != range {
                self.narrow_piece(piece, allowed)?;
            }
            before = before + range;
        }
        Ok(())
    }

    fn polynomial(&self, piece: &PolynomialPiece) -> Option<IntervalPolynomial> {
        piece.polynomial(|factor| self.enclosures.of(self.over(), factor), None)
    }

    fn narrow_piece(&mut self, piece: &PolynomialPiece, target: Interval) -> Narrowing {
        let Some(polynomial) = self.polynomial(piece) else {
            return Ok(());
        };
        let count = if piece.is_pair() { 2 } else { 1 };
        for (side, &variable) in piece.variables[..count].iter().enumerate() {
            let ranges = piece.ranges(self.over());
            self.narrow_to_fit(Operand::variable(variable as usize), target, |part| {
                let mut ranges = ranges;
                ranges[side] = part;
                polynomial.range_against(ranges, target)
            })?;
        }
        Ok(())
    }

    fn narrow_arguments(&mut self, node: u32, target: Interval) -> Narrowing {
        let graph = self.graph;
        match (graph.op(node), graph.arguments(node)) {
            (Op::Parameter | Op::Call, _) => Ok(()),
            (Op::Add | Op::Sum | Op::Copy, terms) => {
                self.narrow_sum(terms.iter().map(|&term| (term, 1.0)), target)
            }
            (Op::Sub, &[left, right]) => {
                self.narrow_sum([(left, 1.0), (right, -1.0)].into_iter(), target)
            }
            (Op::Neg, &[only]) => self.narrow(only, -target),
            (Op::Mul, &[only, same]) if only == same => {
                self.narrow_to_fit(only, target, Interval::square)
            }
            (op, &[left, right]) => {
                let other = self.range(right);
                self.narrow_to_fit(left, target, |left| op.enclosure(left, other))?;
                let other = self.range(left);
                self.narrow_to_fit(right, target, |right| op.enclosure(other, right))
            }
            (op, arguments) => {
                self.narrow_to_fit(arguments[0], target, |only| op.enclosure(only, only))
            }
        }
    }

    /// Cuts off the ends of an argument's range whose results miss the target. That needs no inverse functions, and
    /// is as rigorous as the enclosure.
    fn narrow_to_fit(
        &mut self,
        operand: Operand,
        target: Interval,
        enclosure: impl Fn(Interval) -> Interval,
    ) -> Narrowing {
        let fits = |range| !enclosure(range).meet(target).is_empty();
        let range = self.range(operand);
        if fits(Interval::EMPTY) {
            return Ok(());
        }
        if !fits(range) {
            return Err(Infeasible);
        }
        let lower = least_fitting(range, fits);
        self.narrow(
            operand,
            Interval::new(lower, -least_fitting(-range, |mirrored| fits(-mirrored))),
        )
    }
}

/// A lower bound on the numbers in a range that fit, by bisection over the doubles in their order.
fn least_fitting(range: Interval, fits: impl Fn(Interval) -> bool) -> f64 {
    let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
    let number = |rank: i64| f64::from_bits(flip(rank) as u64);
    let [mut misses, mut hits] = [range.lower, range.upper].map(|end| flip(end.to_bits() as i64));
    if fits(Interval::point(range.lower)) {
        return range.lower;
    }
    while hits > misses + 1 {
        let middle = misses.midpoint(hits);
        if fits(Interval::new(range.lower, number(middle))) {
            hits = middle
        } else {
            misses = middle
        }
    }
    number(misses)
}
