//! The forward sweep: an enclosure of each node, and then of a row.

use fearless_simd::Level;
use moi_model::memory::filled;
use moi_model::op::{Interval, Op, general_power};
use moi_model::{Bounds, Functions, Graph, Item, Model, Operand, Result, Row};

use super::linear::FlatSum;
use super::pieces::PiecedRows;
use super::schedule::Schedule;
use super::tape::{Coefficients, Piece, Slot, Step, Tape};

/// What underflows may add to a result of the evaluator.
const UNDERFLOW_ERROR: f64 = 1e-270;

/// A model over a box.
#[derive(Clone, Copy)]
pub struct Over<'a> {
    pub model: &'a Model,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// The caller's own number for an absent bound.
    pub infinity: f64,
}

impl Over<'_> {
    pub fn graph(&self) -> &Graph {
        &self.model.functions.graph
    }

    pub fn variable(&self, index: u32) -> Interval {
        given(
            self.lower[index as usize],
            self.upper[index as usize],
            self.infinity,
        )
    }
}

/// The range between two bounds, either of which may be absent.
#[inline]
pub(super) fn given(lower: f64, upper: f64, infinity: f64) -> Interval {
    let absent = if infinity < Bounds::INFINITE {
        infinity
    } else {
        Bounds::INFINITE
    };
    Interval::new(
        if lower > -absent {
            lower
        } else {
            f64::NEG_INFINITY
        },
        if upper < absent { upper } else { f64::INFINITY },
    )
}

/// The workspace for one model's functions.
pub struct Enclosures {
    pub(super) tape: Tape,
    schedule: Schedule,
    /// An item for each node. All are zero between calls.
    pub(super) adjoints: Vec<Interval>,
}

impl Enclosures {
    pub fn new(functions: &Functions, pieced_rows: &PiecedRows) -> Result<Self> {
        let tape = Tape::new(functions, pieced_rows)?;
        Ok(Self {
            schedule: Schedule::new(&tape),
            tape,
            adjoints: filled(Interval::ZERO, functions.graph.len())?,
        })
    }

    /// Encloses each constraint, and returns the objective's enclosure.
    pub fn all_rows(
        &mut self,
        over: Over,
        level: Option<Level>,
        constraints: &mut [Interval],
    ) -> Interval {
        let bounds = over.lower.iter().zip(over.upper);
        for (range, (&lower, &upper)) in self.tape.ranges.iter_mut().zip(bounds) {
            *range = given(lower, upper, over.infinity);
        }
        self.schedule
            .run(level, &mut self.tape, &over.model.parameters.values);
        for (row, range) in constraints.iter_mut().enumerate() {
            *range = self.tape.result_of(row);
        }
        self.tape
            .result_of(constraints.len() + over.model.objective)
    }

    /// The nodes are in order, and include the arguments of each.
    pub fn sweep(&mut self, over: Over, nodes: &[u32]) {
        for &node in nodes {
            over.graph()
                .arguments(node)
                .iter()
                .for_each(|&argument| self.load(over, argument));
            self.tape.run(
                self.tape.slots[node as usize],
                &over.model.parameters.values,
            );
        }
    }

    /// After a sweep over its nodes.
    pub fn row(&mut self, over: Over, row: Row) -> Interval {
        let (rows, index) = over.model.locate(row);
        let linear = rows.linear.pattern().row(index).iter();
        let linear = linear.map(|&variable| Operand::variable(variable as usize));
        linear
            .chain(rows.expressions[index])
            .for_each(|operand| self.load(over, operand));
        let before = if row == Row::Objective {
            over.model.constraints()
        } else {
            0
        };
        let row = before + index;
        for slot in self.tape.row_starts[row]..self.tape.row_starts[row + 1] {
            self.tape.run(slot, &over.model.parameters.values);
        }
        self.tape.result_of(row)
    }

    #[inline]
    fn load(&mut self, over: Over, operand: Operand) {
        if let Item::Variable(variable) = over.graph().item(operand) {
            self.tape.ranges[variable as usize] = over.variable(variable);
        }
    }

    /// Nothing is known of a linear node that only other linear ones use.
    pub(super) fn of(&self, over: Over, operand: Operand) -> Interval {
        match over.graph().item(operand) {
            Item::Variable(variable) => over.variable(variable),
            Item::Constant(value) => over.graph().range_of(operand, value),
            Item::Node(node) => self.tape.ranges[self.tape.slots[node as usize] as usize],
        }
    }

    pub(super) fn may_be_tied(&self, over: Over, node: u32) -> bool {
        let arguments = over.graph().arguments(node);
        let of = |argument: Option<&Operand>| {
            argument.map_or(Interval::ALL, |&operand| self.of(over, operand))
        };
        !self.tape.is_constant[node as usize]
            && may_be_tied(
                over.graph().op(node),
                of(arguments.first()),
                of(arguments.last()),
            )
    }
}

/// Whether there is a point where an operator changes sides, as the sign or the magnitude of 0 does.
fn may_be_tied(op: Op, left: Interval, right: Interval) -> bool {
    match op {
        Op::Abs | Op::Sign => left.contains(0.0),
        Op::Min | Op::Max | Op::Lt | Op::Le | Op::Ge | Op::Gt => !left.meet(right).is_empty(),
        _ => false,
    }
}

/// A computed zero may be negative, and then so is the angle.
pub(super) fn angle(y: Interval, x: Interval) -> Interval {
    let plain = Op::Atan2.enclosure(y, x);
    if !y.contains(0.0) || x.meet(-Interval::POSITIVE).is_empty() {
        return plain;
    }
    let behind = Op::Atan2.enclosure(Interval::ZERO, Interval::point(-1.0));
    plain.hull(behind).hull(-behind)
}

impl Tape {
    #[inline]
    fn result_of(&self, row: usize) -> Interval {
        self.ranges[self.row_starts[row + 1] as usize - 1]
    }

    #[inline(never)]
    fn piece(&self, piece: &Piece) -> Interval {
        let ranges = piece.variables.map(|slot| self.ranges[slot as usize]);
        match &piece.coefficients {
            Coefficients::Fixed(polynomial) => polynomial.range(ranges),
            Coefficients::Deferred {
                written,
                factors,
                row_roundings,
            } => {
                let factors = factors.iter().map(|&slot| self.ranges[slot as usize]);
                let polynomial = written.polynomial(factors, Some(*row_roundings));
                polynomial.map_or(Interval::ALL, |polynomial| polynomial.range(ranges))
            }
        }
    }

    #[inline(always)]
    #[allow(clippy::inline_always, reason = "most sums are shorter than a call")]
    fn sum(&self, sum: &FlatSum) -> Interval {
        sum.enclosure(&self.terms, &self.ranges, &self.inner_sums)
    }

    /// Gives a slot its range, from those of its arguments.
    #[inline(always)]
    #[allow(clippy::inline_always, reason = "it is the body of the sweep's loop")]
    pub(super) fn run(&mut self, slot: Slot, parameters: &[f64]) {
        let of = |slot: Slot| self.ranges[slot as usize];
        self.ranges[slot as usize] = match self.steps[slot as usize] {
            Step::Given => return,
            Step::Parameter(index) => match parameters[index as usize] {
                unknown if unknown.is_nan() => Interval::ALL,
                value => Interval::point(value),
            },
            Step::Sum(index) => {
                let sum = &self.sums[index as usize];
                if let Some(place) = sum.kept_at {
                    self.inner_sums[place as usize] =
                        sum.combination(&self.terms, &self.ranges, &self.inner_sums);
                    self.inner_sums[place as usize].enclosure()
                } else {
                    self.sum(sum)
                }
            }
            Step::Product(left, right) => of(left) * of(right),
            Step::Square(only) => of(only).square(),
            Step::GeneralPower(base, exponent) => general_power(of(base), of(exponent)),
            Step::Angle(y, x) => angle(of(y), of(x)),
            Step::Choice([condition, then, otherwise]) => {
                let branch = |is_possible: bool, slot| {
                    if is_possible {
                        of(slot)
                    } else {
                        Interval::EMPTY
                    }
                };
                let condition = of(condition);
                branch(condition.abs().upper > 0.0, then)
                    .hull(branch(condition.contains(0.0), otherwise))
            }
            Step::Apply(op, left, right)
                if self.opens_ties && !op.has_kink() && may_be_tied(op, of(left), of(right)) =>
            {
                Interval::new(if op == Op::Sign { -1.0 } else { 0.0 }, 1.0)
            }
            Step::Apply(Op::Add, left, right) => of(left) + of(right),
            Step::Apply(Op::Div, left, right) => of(left) / of(right),
            Step::Apply(op, left, right) => op.enclosure(of(left), of(right)),
            Step::Piece(index) => self.piece(&self.pieces[index as usize]),
            // The plain enclosure can be the tighter one, as it knows when nothing is rounded.
            Step::Tighter(whole, by_pieces) => {
                of(by_pieces).padded(UNDERFLOW_ERROR).meet(of(whole))
            }
        };
    }
}
