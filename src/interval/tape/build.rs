//! Makes the tape of a model. Constants are folded, equal steps are made once, and a tree of linear nodes becomes one
//! flat sum.

use moi_model::memory::{check_room, filled};
use moi_model::op::{Interval, Op};
use moi_model::{Functions, Graph, Item, LinearNode, Operand, Result, Rows};
use rustc_hash::FxHashMap;

use super::{Coefficients, Piece, Slot, Step, Tape};
use crate::interval::linear::{FlatSum, MAX_ROUNDINGS, RoundedSum, Term};
use crate::interval::pieces::{PiecedRow, PiecedRows, PolynomialPiece};

/// A step, a sum with a term, a place in the table of equal steps, and one in the schedule.
const BYTES_PER_ITEM: usize = 256;

/// The factors along a flat sum's tree stay within so many powers of two of 1, so their product cannot leave the range.
const MAX_SCALE: u16 = 500;

/// What makes two slots equal.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Step(Step),
    Constant(u64, u64),
    /// The two terms, each as its slot and the bits of its factor, and the roundings.
    ShortSum([Slot; 2], [u64; 2], [u16; 2]),
}

struct Builder<'a> {
    graph: &'a Graph,
    tape: Tape,
    /// The slot of [`Interval::ALL`], which a node has while it is *open*: linear, and left to the sum that uses it.
    open_slot: Slot,
    /// For each open node, the most powers of two that the factors under it come to.
    scales: Vec<u16>,
    known: FxHashMap<Identity, Slot>,
    /// What is still to be flattened: an operand, its factor, and how often that was rounded.
    pending: Vec<(Operand, f64, u32)>,
}

impl Tape {
    pub fn new(functions: &Functions, pieced_rows: &PiecedRows) -> Result<Self> {
        check_room(functions.size(), BYTES_PER_ITEM)?;
        let (graph, variables) = (&functions.graph, functions.variables);
        let open_slot = variables as Slot;
        let tape = Self {
            steps: filled(Step::Given, variables + 1)?,
            ranges: filled(Interval::ALL, variables + 1)?,
            slots: filled(open_slot, graph.len())?,
            is_constant: filled(false, graph.len())?,
            ..Self::default()
        };
        let mut builder = Builder {
            graph,
            tape,
            open_slot,
            scales: filled(0, graph.len())?,
            known: FxHashMap::default(),
            pending: Vec::new(),
        };
        for (node, uses) in functions.uses().iter().enumerate() {
            if uses.count > 0 {
                builder.add_node(node as u32, uses.count > 1);
            }
        }
        for (rows, row) in functions.all_rows() {
            builder.mark_row_start();
            builder.add_row(rows, row, pieced_rows.get(rows, row));
        }
        builder.mark_row_start();
        moi_model::limits::check_countable(builder.tape.steps.len())?;
        moi_model::limits::check_countable(builder.tape.terms.len())?;
        Ok(builder.tape)
    }
}

impl Builder<'_> {
    fn constant(&self, operand: Operand) -> Option<Interval> {
        match self.graph.item(operand) {
            Item::Variable(_) => None,
            Item::Constant(value) => Some(self.graph.range_of(operand, value)),
            Item::Node(node) => self.tape.is_constant[node as usize]
                .then(|| self.tape.ranges[self.tape.slots[node as usize] as usize]),
        }
    }

    fn as_linear(&self, node: u32) -> Option<LinearNode> {
        self.graph.as_linear(node, |operand| self.constant(operand))
    }

    fn add_node(&mut self, node: u32, is_shared: bool) {
        let (graph, index) = (self.graph, node as usize);
        let (op, arguments) = (graph.op(node), graph.arguments(node));
        let is_constant = !op.is_slot()
            && arguments
                .iter()
                .all(|&argument| self.constant(argument).is_some());
        let choice = graph
            .as_choice(node)
            .filter(|parts| self.constant(parts[0]).is_none());
        let is_square = op == Op::Mul && arguments[0] == arguments[1];
        let slot = match (choice, self.as_linear(node).filter(|_| !is_square)) {
            (Some(parts), _) => {
                let step = Step::Choice(parts.map(|part| self.slot_of(part)));
                self.unique(Identity::Step(step), step)
            }
            (None, Some(linear)) => {
                // The reverse sweep reads the arguments of these.
                if matches!(op, Op::Pow | Op::If | Op::Unless) {
                    arguments
                        .iter()
                        .for_each(|&argument| _ = self.slot_of(argument));
                }
                match self.scale_of(node, linear) {
                    None => self.scaled_sum(linear),
                    Some(scale) if !is_shared && !is_constant => {
                        self.scales[index] = scale;
                        return;
                    }
                    Some(_) => self.close(node),
                }
            }
            (None, None) => self.apply(node, is_square),
        };
        self.tape.slots[index] = slot;
        if is_constant {
            self.tape.run(slot, &[]);
            self.tape.slots[index] = self.slot_of_constant(self.tape.ranges[slot as usize]);
            self.tape.is_constant[index] = true;
        }
    }

    /// `None` if the node's factor cannot be multiplied out, as it is uncertain, 0 or extreme.
    fn scale_of(&self, node: u32, linear: LinearNode) -> Option<u16> {
        let below = self
            .graph
            .children(node)
            .map(|child| self.scales[child])
            .max()
            .unwrap_or(0);
        let (LinearNode::Product(_, factor) | LinearNode::Quotient(_, factor)) = linear else {
            return Some(below);
        };
        let factor = factor.as_point()?.abs();
        let exponent = (factor.to_bits() >> 52).abs_diff(1023) as u16;
        Some(below + exponent + u16::from(factor != 1.0)).filter(|&scale| scale <= MAX_SCALE)
    }

    fn apply(&mut self, node: u32, is_square: bool) -> Slot {
        let (op, arguments) = (self.graph.op(node), self.graph.arguments(node));
        if op == Op::Parameter {
            let step = Step::Parameter(self.graph.label(node) as u32);
            return self.unique(Identity::Step(step), step);
        }
        let (first, last) = (arguments[0], arguments[arguments.len() - 1]);
        let (left, right) = (self.slot_of(first), self.slot_of(last));
        let step = match op {
            _ if is_square || op == Op::Sqr => Step::Square(left),
            Op::Mul => Step::Product(left.min(right), left.max(right)),
            Op::Pow if self.graph.item(last).as_constant().is_none() => {
                Step::GeneralPower(left, right)
            }
            Op::Pow if self.constant(last) == Some(Interval::point(2.0)) => Step::Square(left),
            Op::Atan2 if first.as_node().or(last.as_node()).is_some() => Step::Angle(left, right),
            _ => Step::Apply(op, left, right),
        };
        self.unique(Identity::Step(step), step)
    }

    fn slot_of(&mut self, operand: Operand) -> Slot {
        match self.graph.item(operand) {
            Item::Variable(variable) => variable,
            Item::Constant(_) => {
                self.slot_of_constant(self.constant(operand).unwrap_or(Interval::ALL))
            }
            Item::Node(node) => {
                if self.tape.slots[node as usize] == self.open_slot {
                    self.tape.slots[node as usize] = self.close(node);
                }
                self.tape.slots[node as usize]
            }
        }
    }

    fn slot_of_constant(&mut self, range: Interval) -> Slot {
        let slot = self.unique(
            Identity::Constant(range.lower.to_bits(), range.upper.to_bits()),
            Step::Given,
        );
        self.tape.ranges[slot as usize] = range;
        slot
    }

    fn unique(&mut self, identity: Identity, step: Step) -> Slot {
        let next = self.tape.steps.len() as Slot;
        let slot = *self.known.entry(identity).or_insert(next);
        if slot == next { self.push(step) } else { slot }
    }

    fn push(&mut self, step: Step) -> Slot {
        self.tape.steps.push(step);
        self.tape.ranges.push(Interval::ALL);
        self.tape.steps.len() as Slot - 1
    }

    fn push_sum(&mut self, sum: FlatSum) -> Slot {
        self.tape.sums.push(sum);
        self.push(Step::Sum(self.tape.sums.len() as u32 - 1))
    }

    /// Gives an open node a sum of its own.
    fn close(&mut self, node: u32) -> Slot {
        self.pending.push((Operand::node(node), 1.0, 0));
        let sum = self.flatten(0.0);
        let terms = &self.tape.terms[sum.terms()];
        if !(1..=2).contains(&terms.len()) || sum.is_nested {
            return self.push_sum(sum);
        }
        let [first, last] = [terms[0], terms[terms.len() - 1]];
        let slots = [
            first.slot,
            if terms.len() == 2 {
                last.slot
            } else {
                self.open_slot
            },
        ];
        let Ok(roundings) = u16::try_from(sum.roundings) else {
            return self.push_sum(sum);
        };
        let factors = [first.factor.to_bits(), last.factor.to_bits()];
        let identity = Identity::ShortSum(slots, factors, [roundings, sum.factor_roundings as u16]);
        let next = self.tape.steps.len() as Slot;
        let slot = *self.known.entry(identity).or_insert(next);
        if slot == next {
            return self.push_sum(sum);
        }
        self.tape.terms.truncate(sum.terms().start);
        slot
    }

    fn scaled_sum(&mut self, linear: LinearNode) -> Slot {
        let (LinearNode::Product(operand, factor) | LinearNode::Quotient(operand, factor)) = linear
        else {
            unreachable!("only these have a factor");
        };
        self.pending.push((operand, 1.0, 0));
        let mut sum = self.flatten(0.0);
        sum.scaling = Some(Box::new((
            factor,
            matches!(linear, LinearNode::Quotient(..)),
        )));
        sum.is_nested = true;
        self.push_sum(sum)
    }

    /// The sum of a constant and what is pending.
    fn flatten(&mut self, constant: f64) -> FlatSum {
        let mut sum = FlatSum::starting_at(self.tape.terms.len());
        if constant != 0.0 {
            let slot = self.slot_of_constant(Interval::point(constant));
            self.add_term(&mut sum, slot, 1.0);
        }
        while let Some((operand, factor, rounded)) = self.pending.pop() {
            let open = operand
                .as_node()
                .filter(|&node| self.tape.slots[node as usize] == self.open_slot);
            let Some((node, linear)) = open.and_then(|node| Some((node, self.as_linear(node)?)))
            else {
                if self.constant(operand) != Some(Interval::ZERO) {
                    let slot = self.slot_of(operand);
                    self.add_slot(&mut sum, slot, factor, rounded);
                }
                continue;
            };
            match linear {
                LinearNode::Sum => {
                    let terms = self.graph.arguments(node).iter().rev();
                    self.pending
                        .extend(terms.map(|&term| (term, factor, rounded)));
                }
                LinearNode::Difference(left, right) => {
                    self.pending
                        .extend([(right, -factor, rounded), (left, factor, rounded)]);
                }
                LinearNode::Product(inner, Interval { lower: own, .. }) => {
                    let product = factor * own;
                    let is_rounded = factor.mul_add(own, -product) != 0.0;
                    sum.count_roundings((own.abs() != 1.0).into());
                    self.pending
                        .push((inner, product, rounded + u32::from(is_rounded)));
                }
                LinearNode::Quotient(inner, Interval { lower: own, .. }) => {
                    let is_rounded = own.to_bits() << 12 != 0;
                    sum.count_roundings(if is_rounded {
                        2
                    } else {
                        (own.abs() != 1.0).into()
                    });
                    self.pending
                        .push((inner, factor / own, rounded + u32::from(is_rounded)));
                }
            }
        }
        sum
    }

    /// A short sum that has a slot is multiplied out all the same, which is quicker than to nest it.
    fn add_slot(&mut self, sum: &mut FlatSum, slot: Slot, factor: f64, rounded: u32) {
        const MOST_COPIED: usize = 4;
        sum.factor_roundings = sum.factor_roundings.max(rounded);
        let Step::Sum(index) = self.tape.steps[slot as usize] else {
            return self.add_term(sum, slot, factor);
        };
        let inner = &self.tape.sums[index as usize];
        if inner.is_nested || inner.terms().len() > MOST_COPIED || factor.abs() != 1.0 {
            return self.add_term(sum, slot, factor);
        }
        sum.factor_roundings = sum.factor_roundings.max(rounded + inner.factor_roundings);
        // Those of adding its terms are counted again below.
        sum.count_roundings(inner.roundings - inner.terms().len().saturating_sub(1) as u32);
        for at in inner.terms() {
            let term = self.tape.terms[at];
            self.add_term(sum, term.slot, term.factor * factor);
        }
    }

    /// The evaluator may multiply out a term that is a sum itself, so the outer sum needs more of it than its range.
    fn add_term(&mut self, sum: &mut FlatSum, slot: Slot, factor: f64) {
        let Tape {
            steps,
            sums,
            inner_sums,
            terms,
            ..
        } = &mut self.tape;
        let mut inner = None;
        if let Step::Sum(index) = steps[slot as usize] {
            let own = &mut sums[index as usize];
            if own.kept_at.is_none() {
                own.kept_at = Some(inner_sums.len() as u32);
                inner_sums.push(RoundedSum::term(Interval::ALL));
            }
            sum.count_roundings(own.all_roundings());
            sum.is_nested = true;
            inner = own.kept_at;
        }
        sum.count_roundings((!sum.terms().is_empty()).into());
        sum.end += 1;
        terms.push(Term {
            slot,
            inner: inner.unwrap_or(Term::PLAIN),
            factor,
        });
    }

    fn sum_of(&mut self, constant: f64, summands: impl Iterator<Item = (Operand, f64)>) -> FlatSum {
        self.pending.extend(
            summands
                .filter(|summand| summand.1 != 0.0)
                .map(|(operand, factor)| (operand, factor, 0)),
        );
        self.pending.reverse();
        let products = self
            .pending
            .iter()
            .filter(|summand| summand.1.abs() != 1.0)
            .count();
        let mut sum = self.flatten(constant);
        sum.count_roundings(products.min(MAX_ROUNDINGS as usize) as u32);
        sum
    }

    fn add_row(&mut self, rows: &Rows, row: usize, pieced: Option<PiecedRow>) {
        let linear = rows
            .linear
            .row(row)
            .map(|(variable, factor)| (Operand::variable(variable as usize), factor));
        let root = rows.expressions[row].map(|root| (root, 1.0));
        let whole = self.sum_of(rows.constants[row], linear.chain(root));
        let row_roundings = whole.roundings;
        let whole = self.push_sum(whole);
        let Some(pieced) = pieced else { return };
        let mut rest = self.sum_of(rows.constants[row], pieced.rest.iter().copied());
        // Each rounding of the whole sum may touch the rest.
        rest.roundings = rest.roundings.max(row_roundings).max(2);
        rest.is_in_rounded_sum = true;
        let mut by_pieces = self.push_sum(rest);
        for piece in pieced.pieces {
            let piece = self.piece(piece, row_roundings as usize);
            by_pieces = self.push(Step::Apply(Op::Add, by_pieces, piece));
        }
        self.push(Step::Tighter(whole, by_pieces));
    }

    fn mark_row_start(&mut self) {
        self.tape.row_starts.push(self.tape.steps.len() as Slot);
    }

    fn piece(&mut self, piece: &PolynomialPiece, row_roundings: usize) -> Slot {
        let ranges: Option<Vec<_>> = piece
            .factors()
            .map(|factor| self.constant(factor))
            .collect();
        let fixed =
            ranges.and_then(|ranges| piece.polynomial(ranges.into_iter(), Some(row_roundings)));
        let coefficients = match fixed {
            Some(polynomial) => match polynomial.factored(piece.variables) {
                Some((coefficients, variables)) => return self.factored(coefficients, variables),
                None => Coefficients::Fixed(polynomial),
            },
            None => Coefficients::Deferred {
                written: piece.clone(),
                factors: piece.factors().map(|factor| self.slot_of(factor)).collect(),
                row_roundings,
            },
        };
        self.tape.pieces.push(Piece {
            variables: piece.variables,
            coefficients,
        });
        self.push(Step::Piece(self.tape.pieces.len() as u32 - 1))
    }

    /// (slope·inner + offset)·outer, in steps that vector instructions can run.
    fn factored(&mut self, coefficients: [Interval; 2], [inner, outer]: [Slot; 2]) -> Slot {
        let [slope, offset] = coefficients.map(|range| self.slot_of_constant(range));
        let product = self.push(Step::Product(slope, inner));
        let sum = self.push(Step::Apply(Op::Add, product, offset));
        self.push(Step::Product(sum, outer))
    }
}
