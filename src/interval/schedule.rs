//! The steps of a tape, in an order in which vector instructions can run them.
//!
//! A *batch* has up to eight steps of one kind, of which none needs another. The steps are sorted within *stretches*
//! of the tape, so that a result is still in the cache when it is needed.

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8};
use moi_engine::dispatch;
use moi_engine::eval::has_fused_multiply_add;
use moi_engine::program::LANES;
use moi_model::op::Op;

use super::lanes::Lanes;
use super::tape::{Slot, Step, Tape};

const STEPS_PER_STRETCH: usize = 4096;

/// Fewer steps are run one at a time.
const SMALLEST_BATCH: usize = 4;

/// A bit for each lane.
const ALL_LANES: u8 = u8::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// Any steps, which are run one at a time and in order.
    Single,
    Product,
    Square,
    Quotient,
    Addition,
    /// A sum of one term.
    Multiple,
    /// A sum of two terms whose factors are 1 or -1.
    Signed,
    /// A sum that needs a bound on its rounding errors.
    Rounded {
        terms: u32,
        may_be_exact: bool,
    },
}

/// Steps of one rank may share a batch, and lower ranks run first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// One more than the depth of any step of the same stretch that it needs.
    depth: u16,
    kind: Kind,
}

struct Batch {
    kind: Kind,
    len: u8,
    /// The spare lanes repeat the last step.
    slots: [Slot; LANES],
}

#[derive(Default)]
pub struct Schedule {
    batches: Vec<Batch>,
    /// The slots that the batches read, in the order of their use.
    arguments: Vec<[Slot; LANES]>,
    /// In the same way, the factors of a sum's terms, and after them the roundings that its bound allows for.
    numbers: Vec<[f64; LANES]>,
}

fn kind_of(tape: &Tape, step: Step) -> Kind {
    match step {
        Step::Product(..) => Kind::Product,
        Step::Square(_) => Kind::Square,
        Step::Apply(Op::Div, ..) => Kind::Quotient,
        Step::Apply(Op::Add, ..) => Kind::Addition,
        Step::Sum(index) => match &tape.sums[index as usize] {
            sum if sum.is_nested || sum.kept_at.is_some() || sum.terms().is_empty() => Kind::Single,
            sum if sum.roundings >= 2 => Kind::Rounded {
                terms: sum.terms().len() as u32,
                may_be_exact: sum.may_be_exact(),
            },
            sum if sum.terms().len() == 1 => Kind::Multiple,
            _ => Kind::Signed,
        },
        _ => Kind::Single,
    }
}

impl Schedule {
    pub fn new(tape: &Tape) -> Self {
        let mut schedule = Self::default();
        let (mut depths, mut sorted) = (Vec::<u16>::new(), Vec::new());
        for (number, stretch) in tape.steps.chunks(STEPS_PER_STRETCH).enumerate() {
            let first = (number * STEPS_PER_STRETCH) as Slot;
            depths.clear();
            sorted.clear();
            for (slot, &step) in (first..).zip(stretch) {
                let mut depth = 0;
                tape.for_each_argument(step, |argument| {
                    if let Some(place) = argument.checked_sub(first) {
                        depth = depth.max(depths[place as usize]);
                    }
                });
                if step != Step::Given {
                    depth += 1;
                    let kind = kind_of(tape, step);
                    sorted.push((Rank { depth, kind }, slot));
                }
                depths.push(depth);
            }
            sorted.sort_by_key(|&(rank, _)| rank);
            for alike in sorted.chunk_by(|(rank, _), (next, _)| rank == next) {
                alike
                    .chunks(LANES)
                    .for_each(|steps| schedule.add(tape, steps));
            }
        }
        schedule
    }

    /// Adds from one to eight steps of one rank.
    fn add(&mut self, tape: &Tape, steps: &[(Rank, Slot)]) {
        let (Rank { kind, .. }, _) = steps[0];
        let len = steps.len();
        if kind == Kind::Single || len < SMALLEST_BATCH {
            return steps.iter().for_each(|&(_, slot)| self.add_single(slot));
        }
        let slots = std::array::from_fn(|lane| steps[lane.min(len - 1)].1);
        self.batches.push(Batch {
            kind,
            len: len as u8,
            slots,
        });
        let (first_argument, first_number) = (self.arguments.len(), self.numbers.len());
        for (lane, slot) in slots.into_iter().enumerate() {
            let step = tape.steps[slot as usize];
            let mut place = first_argument;
            tape.for_each_argument(step, |argument| {
                set_lane(&mut self.arguments, place, lane, argument);
                place += 1;
            });
            if let Step::Sum(index) = step {
                let sum = &tape.sums[index as usize];
                let factors = tape.terms[sum.terms()].iter().map(|term| term.factor);
                let roundings = matches!(kind, Kind::Rounded { .. }).then(|| sum.term_roundings());
                for (place, number) in (first_number..).zip(factors.chain(roundings)) {
                    set_lane(&mut self.numbers, place, lane, number);
                }
            }
        }
    }

    fn add_single(&mut self, slot: Slot) {
        match self.batches.last_mut() {
            Some(last) if last.kind == Kind::Single && usize::from(last.len) < LANES => {
                last.slots[usize::from(last.len)] = slot;
                last.len += 1;
            }
            _ => self.batches.push(Batch {
                kind: Kind::Single,
                len: 1,
                slots: [slot; LANES],
            }),
        }
    }

    /// Runs every step. `None` is the best level that the processor has. The results do not depend on it.
    pub fn run(&self, level: Option<Level>, tape: &mut Tape, parameters: &[f64]) {
        // Asking the processor is slow in a virtual machine, so a model without vector batches does not.
        if !self.arguments.is_empty() {
            let level = level.unwrap_or_else(Level::new);
            if has_fused_multiply_add(level) {
                return dispatch!(level, |simd| self.run_batches(simd, tape, parameters));
            }
        }
        for batch in &self.batches {
            batch.run_singly(ALL_LANES, tape, parameters);
        }
    }

    #[inline(always)]
    #[allow(
        clippy::inline_always,
        reason = "it must be compiled for each vector path"
    )]
    fn run_batches<S: Simd>(&self, simd: S, tape: &mut Tape, parameters: &[f64]) {
        let (mut arguments, mut numbers) = (&self.arguments[..], &self.numbers[..]);
        for batch in &self.batches {
            let ranges = &tape.ranges[..];
            macro_rules! argument {
                () => {
                    Lanes::gather(simd, ranges, &take(&mut arguments, 1)[0])
                };
            }
            macro_rules! number {
                () => {
                    f64x8::load_array(simd, take(&mut numbers, 1)[0])
                };
            }
            let result = match batch.kind {
                Kind::Single => {
                    batch.run_singly(ALL_LANES, tape, parameters);
                    continue;
                }
                Kind::Product => argument!().times(argument!()),
                Kind::Square => argument!().square(),
                Kind::Quotient => argument!().over(argument!()),
                Kind::Addition => argument!().plus(argument!()),
                Kind::Multiple => argument!().scaled(number!()),
                Kind::Signed => argument!()
                    .signed(number!())
                    .plus(argument!().signed(number!())),
                Kind::Rounded {
                    terms,
                    may_be_exact,
                } => {
                    let terms = (take(&mut arguments, terms), take(&mut numbers, terms));
                    Lanes::rounded_sum(ranges, terms, number!(), may_be_exact)
                }
            };
            let unusual = result.scatter(&mut tape.ranges, &batch.slots);
            if unusual != 0 {
                batch.run_singly(unusual, tape, parameters);
            }
        }
    }
}

/// Sets one lane of a vector. The place after the last gets a new vector.
fn set_lane<T: Copy>(vectors: &mut Vec<[T; LANES]>, place: usize, lane: usize, item: T) {
    match vectors.get_mut(place) {
        Some(vector) => vector[lane] = item,
        None => vectors.push([item; LANES]),
    }
}

/// Takes items off the front of a list.
#[inline]
fn take<'a, T>(list: &mut &'a [T], count: u32) -> &'a [T] {
    let (taken, rest) = list.split_at(count as usize);
    *list = rest;
    taken
}

impl Batch {
    /// `lanes` has a bit for each step that is to run.
    #[inline(never)]
    fn run_singly(&self, lanes: u8, tape: &mut Tape, parameters: &[f64]) {
        for (lane, &slot) in self.slots[..self.len.into()].iter().enumerate() {
            if lanes >> lane & 1 == 1 {
                tape.run(slot, parameters);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use moi_model::op::Interval;

    use crate::tests::expression::on_every_path;
    use crate::tests::{list, written};
    use crate::{Problem, Row};

    const COPIES: usize = 21;

    /// Between them, they have every kind of batch, and steps that need each other within a stretch.
    const FORMULAS: [&str; 9] = [
        "A*B",
        "A^2",
        "A/B",
        "A - B",
        "0.3*A",
        "A + 2*B - 4*C",
        "0.1*(0.7*A + B) - C/3 + 5",
        "A*B - 0.3*A + B*C + 2*C",
        "exp(A*B - C)*(A + C)/(B^2 + 1) + 0.1*A",
    ];

    fn model() -> Problem {
        let variable = |index: usize| format!("x{}", index % COPIES);
        let rows = FORMULAS.iter().flat_map(|formula| {
            (0..COPIES).map(move |at| {
                let names = [("A", at), ("B", at + 1), ("C", at + 5)];
                names
                    .iter()
                    .fold(formula.to_string(), |text, &(name, index)| {
                        text.replace(name, &variable(index))
                    })
            })
        });
        let rows: Vec<_> = rows.collect();
        let objective = list(COPIES, " + ", |at| format!("x{at}^2"));
        written(
            COPIES,
            &objective,
            &Vec::from_iter(rows.iter().map(String::as_str)),
        )
    }

    fn bound(random: &mut fastrand::Rng, has_extremes: bool) -> f64 {
        const EXTREMES: [f64; 8] = [
            5e-324,
            1e-300,
            1e-160,
            1e-145,
            1e-125,
            1e18,
            1e19,
            f64::INFINITY,
        ];
        let magnitude = match random.u8(..if has_extremes { 4 } else { 3 }) {
            0 => f64::from(random.u8(..3)),
            1 => 3.0 * random.f64(),
            2 => 400.0 * random.f64(),
            _ => EXTREMES[random.usize(..EXTREMES.len())],
        };
        if random.bool() { magnitude } else { -magnitude }
    }

    /// A single row runs its steps one at a time.
    #[test]
    fn batches_give_the_bits_of_single_steps() {
        let bits = |range: Interval| [range.lower, range.upper].map(f64::to_bits);
        for mut problem in on_every_path(&model()) {
            let mut random = fastrand::Rng::with_seed(1);
            let mut rows = vec![Interval::ALL; problem.constraint_count()];
            for round in 0..400 {
                let mut range = || {
                    let ends = [(); 2].map(|()| bound(&mut random, round % 2 == 1));
                    (ends[0].min(ends[1]), ends[0].max(ends[1]))
                };
                let (lower, upper): (Vec<_>, Vec<_>) = (0..COPIES).map(|_| range()).unzip();
                problem.enclosure(&lower, &upper, &mut rows).unwrap();
                for (index, &together) in rows.iter().enumerate() {
                    let alone = problem
                        .row_enclosure(Row::Constraint(index), &lower, &upper)
                        .unwrap();
                    assert_eq!(
                        bits(together),
                        bits(alone),
                        "row {index} in round {round}: {together:?}, {alone:?}"
                    );
                }
            }
        }
    }
}
