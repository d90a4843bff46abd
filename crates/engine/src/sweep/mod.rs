//! Automatic differentiation of one straight-line formula.
//!
//! In: a [`Formula`], and a value for each of its inputs and constants. Out: its value and gradient, its slope along a
//! direction, and from [`second`], its Hessian or that times a vector. [`extract()`] makes a formula of a model's rows.
//!
//! The sweeps are written for any [`Algebra`]. On numbers they are the reference evaluator; on symbols they write the
//! derivative programs of a shape. Two things hold throughout:
//!
//! - A derivative that is zero at every point is `None`. That is how the sweeps find the sparsity.
//! - A branch that is not taken adds exactly zero to each derivative, even if its own partials are not finite.

#![forbid(unsafe_code)]

mod extract;
mod second;
#[cfg(test)]
mod tests;

pub use extract::{Extracted, extract};

use moi_model::op::{Algebra, Op, Wrt, partial};

/// A function as a list of lines. Its entries are numbered: inputs first, then constants, then lines.
///
/// With two inputs and one constant, `3 · x₀ + x₁` has the lines `3 = Mul(2, 0)` and `4 = Add(3, 1)`, and the root 4.
#[derive(Debug, Default)]
pub struct Formula {
    pub inputs: usize,
    pub constants: usize,
    pub lines: Vec<Operation>,
    /// The entry that is the result.
    pub root: u32,
}

/// An operator on two earlier entries. A unary operator has the same entry twice.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    pub op: Op,
    pub arguments: [u32; 2],
}

impl Formula {
    /// The entry of line 0.
    pub fn first_line(&self) -> usize {
        self.inputs + self.constants
    }

    /// The forward sweep: extends the values of the inputs and constants to all entries.
    pub fn evaluate<T: Algebra>(&self, mut values: Vec<T>) -> Vec<T> {
        values.reserve(self.lines.len());
        for line in &self.lines {
            let [left, right] = line.arguments.map(|entry| values[entry as usize]);
            values.push(left.apply_as_written(line.op, right));
        }
        values
    }
}

/// At which points something holds.
#[derive(Clone, Copy)]
enum Condition<T> {
    Never,
    /// Where this is not zero.
    When(T),
    Always,
}

impl<T: Algebra> Condition<T> {
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Never, either) | (either, Self::Never) => either,
            (Self::When(a), Self::When(b)) => Self::When(a.apply(Op::Or, b)),
            _ => Self::Always,
        }
    }

    fn and(self, condition: T) -> Self {
        match self {
            Self::Never => Self::Never,
            Self::When(own) => Self::When(condition.apply(Op::And, own)),
            Self::Always => Self::When(condition),
        }
    }

    /// Zeroes the partial of a steep operator where its argument is a constant, as in sqrt(max(x, 0)).
    fn guard_steep(self, op: Op, partial: impl FnOnce() -> Option<T>) -> Option<T> {
        if op.is_steep() || matches!(self, Self::Never) {
            self.guard(partial)
        } else {
            partial()
        }
    }

    /// Zeroes a partial in a branch not taken. A zero adjoint would not do: zero times NaN is NaN.
    fn guard(self, partial: impl FnOnce() -> Option<T>) -> Option<T> {
        match self {
            Self::Never => None,
            Self::When(condition) => partial().map(|partial| condition.apply(Op::If, partial)),
            Self::Always => partial(),
        }
    }
}

/// The first partials of a line, with respect to its left and right argument.
type Partials<T> = [Option<T>; 2];

/// A formula at a point, with the first partials of each line.
pub struct Linearized<'f, T> {
    formula: &'f Formula,
    values: Vec<T>,
    /// For each entry, when it depends on an input. A branch may be a constant.
    varies: Vec<Condition<T>>,
    /// For each entry, when the result depends on it.
    activity: Vec<Condition<T>>,
    /// For each line. They are zero where the line is not active.
    partials: Vec<Partials<T>>,
}

impl<'f, T: Algebra> Linearized<'f, T> {
    /// `values` is the result of [`Formula::evaluate`].
    pub fn new(formula: &'f Formula, values: Vec<T>) -> Self {
        let (varies, mut partials) = partials_of_lines(formula, &values);
        let activity = guard_branches(formula, &mut partials);
        Self {
            formula,
            values,
            varies,
            activity,
            partials,
        }
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn value(&self) -> T {
        self.values[self.formula.root as usize]
    }

    /// The arguments of a line that have a partial, with that partial.
    pub fn edges(&self, line: usize) -> impl Iterator<Item = (usize, T)> + Clone + use<T> {
        let arguments = self.formula.lines[line].arguments;
        let pairs = arguments.into_iter().zip(self.partials[line]);
        pairs.filter_map(|(entry, partial)| Some((entry as usize, partial?)))
    }

    /// The reverse sweep: `weight` times the derivative with respect to each input.
    pub fn gradient(&self, weight: T) -> Vec<Option<T>> {
        let mut adjoints = self.adjoints(weight);
        adjoints.truncate(self.formula.inputs);
        adjoints
    }

    /// The derivative along a direction, which has an item for each input.
    pub fn slope(&self, direction: Vec<Option<T>>) -> Option<T> {
        self.tangents(direction)[self.formula.root as usize]
    }

    /// For each entry, `weight` times the derivative of the result with respect to it.
    fn adjoints(&self, weight: T) -> Vec<Option<T>> {
        let mut adjoints = vec![None; self.values.len()];
        adjoints[self.formula.root as usize] = Some(weight);
        for line in (0..self.partials.len()).rev() {
            self.pull_back(line, &mut adjoints);
        }
        adjoints
    }

    /// Adds a line's adjoint to those of its arguments; they may have other uses.
    fn pull_back(&self, line: usize, adjoints: &mut [Option<T>]) {
        if let Some(adjoint) = adjoints[self.formula.first_line() + line] {
            for (argument, partial) in self.edges(line) {
                accumulate(&mut adjoints[argument], adjoint.times(partial));
            }
        }
    }

    /// Extends the derivatives of the inputs along a direction to all entries.
    fn tangents(&self, mut tangents: Vec<Option<T>>) -> Vec<Option<T>> {
        tangents.resize(self.values.len(), None);
        for line in 0..self.partials.len() {
            let entry = self.formula.first_line() + line;
            for (argument, partial) in self.edges(line) {
                if let Some(tangent) = tangents[argument] {
                    accumulate(&mut tangents[entry], partial.times(tangent));
                }
            }
        }
        tangents
    }
}

/// Sweeps forward. Returns when each entry depends on an input, and the partials of each line.
fn partials_of_lines<T: Algebra>(
    formula: &Formula,
    values: &[T],
) -> (Vec<Condition<T>>, Vec<Partials<T>>) {
    let mut varies = vec![Condition::Never; values.len()];
    varies[..formula.inputs].fill(Condition::Always);
    let mut partials = Vec::with_capacity(formula.lines.len());
    for (entry, line) in (formula.first_line()..).zip(&formula.lines) {
        let [left, right] = line.arguments.map(|argument| argument as usize);

        let partial_for = |wrt, argument: usize, other: usize| {
            let is_times_zero = line.op == Op::Mul
                && matches!(varies[other], Condition::Never)
                && values[other].is_zero();
            if is_times_zero {
                return None;
            }
            let unguarded = || partial(line.op, wrt, values[left], values[right], values[entry]);
            if line.op.has_kink() && values[entry].marks_ties() {
                // Dividing by 0 spoils the partial at a tie. That does not count where the argument is a constant.
                let zero = values[left].constant(0.0);
                let other_side = if line.op == Op::Abs {
                    zero
                } else {
                    values[right]
                };
                let is_apart = values[left].apply(Op::Ne, other_side);
                return varies[argument].guard(|| Some(unguarded()?.apply(Op::Div, is_apart)));
            }
            varies[argument].guard_steep(line.op, unguarded)
        };
        let left_partial = partial_for(Wrt::L, left, right);
        let right_partial = partial_for(Wrt::R, right, left);

        // The partial of an operator that selects is 1 where the argument is taken, and 0 elsewhere.
        let varies_through = |partial: Option<T>, argument: usize| match partial {
            Some(is_taken) if line.op.selects() => varies[argument].and(is_taken),
            Some(_) => varies[argument],
            None => Condition::Never,
        };
        let through_left = varies_through(left_partial, left);
        let through_right = varies_through(right_partial, right);
        varies[entry] = through_left.or(through_right);
        partials.push([left_partial, right_partial]);
    }
    (varies, partials)
}

/// Sweeps backward. Returns when the result depends on each entry, and zeroes a line's partials where it does not.
fn guard_branches<T: Algebra>(
    formula: &Formula,
    partials: &mut [Partials<T>],
) -> Vec<Condition<T>> {
    let entries = formula.first_line() + formula.lines.len();
    let mut activity = vec![Condition::Never; entries];
    activity[formula.root as usize] = Condition::Always;
    for (index, line) in formula.lines.iter().enumerate().rev() {
        let of_line = activity[formula.first_line() + index];
        for (partial, argument) in partials[index].iter_mut().zip(line.arguments) {
            *partial = of_line.guard(|| *partial);
            let Some(partial) = *partial else {
                continue;
            };
            // Once guarded, the partial of an operator that selects says both that the line is active and that the
            // argument is taken.
            let through_line = if line.op.selects() {
                Condition::When(partial)
            } else {
                of_line
            };
            let argument = argument as usize;
            activity[argument] = activity[argument].or(through_line);
        }
    }
    activity
}

/// Adds a term to a sum, which is `None` until it has one.
fn accumulate<T: Algebra>(total: &mut Option<T>, term: T) {
    *total = match *total {
        Some(sum) => Some(sum.plus(term)),
        None => Some(term),
    };
}
