//! Derivatives against finite differences, a variable at a time.
//!
//! A derivative passes if it lies between the differences to either side. They bracket it to second order where
//! the function is smooth, and allow either slope at a kink.
//!
//! Evaluating a large model for each variable would take quadratic time. So its variables are divided into ranges,
//! again and again, and each range is checked on the [`Piece`] of the model that it reaches. The derivatives always
//! come from the whole model.

mod piece;

use std::io::Write;
use std::ops::Range;

use indicatif::ProgressBar;
use moi::{Problem, Row};
use serde_json::json;

use crate::Failure;
use crate::eval::matrices;
use crate::report::{number, row_label, variable_label};
use piece::Piece;

const STEP: f64 = 1e-6;
/// The rounding error that a function's value may have, relative to the size of its terms.
const RELATIVE_NOISE: f64 = 16.0 * f64::EPSILON;
const MAX_LISTED: usize = 20;
/// Making a piece takes as long as some hundred evaluations, so a shorter range of variables is not divided.
const MIN_DIVIDED: usize = 512;
const RANGES_AT_A_TIME: usize = 8;

/// For each variable, the derivatives of the functions that are not always zero.
fn derivatives(
    problem: &mut Problem,
    x: &[f64],
    mu: &[f64],
) -> Result<Vec<Vec<(usize, f64)>>, Failure> {
    let mut gradient = vec![0.0; x.len()];
    problem.gradient(x, &mut gradient)?;
    // An entry of the Hessian goes into two columns, which may have grown to twice their length.
    const BYTES_PER_ENTRY: usize = size_of::<f64>() + 4 * size_of::<(usize, f64)>();
    let [jacobian, hessian] = matrices(problem, x, mu, BYTES_PER_ENTRY)?;
    let mut columns: Vec<Vec<(usize, f64)>> = gradient
        .into_iter()
        .map(|partial| vec![(0, partial)])
        .collect();
    problem
        .jacobian_pattern()?
        .iter()
        .zip(jacobian)
        .for_each(|((row, column), value)| {
            columns[column as usize].push((1 + row as usize, value))
        });
    for ((row, column), value) in problem.hessian_pattern()?.iter().zip(hessian) {
        [(row, column), (column, row)]
            .into_iter()
            .for_each(|(a, b)| columns[a as usize].push((1 + mu.len() + b as usize, value)));
    }
    Ok(columns)
}

struct Checker {
    x: Vec<f64>,
    /// The number of the function that is the first component of the gradient.
    first_component: usize,
    columns: Vec<Vec<(usize, f64)>>,
    /// How far rounding may move each function.
    noise: Vec<f64>,
    tolerance: f64,
    progress: ProgressBar,
    skipped: usize,
    differing: usize,
    /// The function, the variable, the derivative and the difference.
    listed: Vec<(usize, usize, f64, f64)>,
}

impl Checker {
    fn check_range(&mut self, piece: &mut Piece, mut variables: Range<usize>) -> moi::Result<()> {
        if variables.len() < MIN_DIVIDED {
            return variables.try_for_each(|variable| self.check_variable(piece, variable));
        }
        let len = variables.len().div_ceil(RANGES_AT_A_TIME);
        for start in variables.clone().step_by(len) {
            let range = start..variables.end.min(start + len);
            let mut smaller = self.piece_for(piece, range.clone())?;
            self.check_range(smaller.as_mut().unwrap_or(piece), range)?;
        }
        Ok(())
    }

    /// A much smaller piece on which these variables can be checked, if there is one.
    fn piece_for(&self, piece: &mut Piece, variables: Range<usize>) -> moi::Result<Option<Piece>> {
        let mut is_reached = vec![false; piece.functions.len()];
        for variable in variables.clone() {
            is_reached[piece.place_of(self.first_component + variable)] = true;
            for &(function, _) in &self.columns[variable] {
                is_reached[piece.place_of(function)] = true;
            }
        }
        let reached = is_reached.iter().filter(|&&is_reached| is_reached).count();
        if 2 * reached > is_reached.len() {
            return Ok(None);
        }
        // The patterns are being checked too, so the other functions must be seen to stay as they are. The steps are
        // irregular, so that they do not cancel.
        for direction in [1.0, -1.0] {
            let moved = |variable: usize| {
                let steps = direction * (1.5 + (variable as f64).sin() / 2.0);
                (variable, self.moved(variable, steps))
            };
            let moves: Vec<_> = variables.clone().map(moved).collect();
            let Some(there) = piece.values_at(&moves)? else {
                continue;
            };
            let stays =
                |at: usize| (there[at] - piece.here[at]).abs() <= self.noise[piece.functions[at]];
            let is_complete = (0..there.len()).all(|at| is_reached[at] || stays(at));
            // Where the model allows no such piece, the check is only slower.
            return Ok(is_complete
                .then(|| piece.narrowed(&is_reached).ok())
                .flatten());
        }
        Ok(None)
    }

    fn check_variable(&mut self, piece: &mut Piece, variable: usize) -> moi::Result<()> {
        self.progress.inc(1);
        let ends = [-1.0, 1.0].map(|steps| self.moved(variable, steps));
        let steps = ends.map(|end| end - self.x[variable]);
        let (Some(below), Some(above)) = (
            piece.values_at(&[(variable, ends[0])])?,
            piece.values_at(&[(variable, ends[1])])?,
        ) else {
            self.skipped += 1;
            return Ok(());
        };
        let mut column = vec![0.0; piece.functions.len()];
        for &(function, derivative) in &self.columns[variable] {
            column[piece.place_of(function)] = derivative;
        }
        for (at, (exact, &function)) in column.into_iter().zip(&piece.functions).enumerate() {
            let left = (below[at] - piece.here[at]) / steps[0];
            let right = (above[at] - piece.here[at]) / steps[1];
            let slack = self.tolerance * exact.abs().max(1.0) + self.noise[function] / steps[1];
            if !(left.min(right) - slack..=left.max(right) + slack).contains(&exact) {
                self.differing += 1;
                if self.listed.len() < MAX_LISTED {
                    self.listed
                        .push((function, variable, exact, (left + right) / 2.0));
                }
            }
        }
        Ok(())
    }

    /// A variable's value after so many steps.
    fn moved(&self, variable: usize, steps: f64) -> f64 {
        let center = self.x[variable];
        center + steps * STEP * center.abs().max(1.0)
    }
}

pub fn run(
    problem: Problem,
    x: Vec<f64>,
    tolerance: f64,
    as_json: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let mu: Vec<f64> = (0..problem.constraint_count())
        .map(|row| (row as f64 + 1.0).sin())
        .collect();
    let mut whole = Piece::whole(problem, x.clone(), mu.clone())?;
    let columns = derivatives(&mut whole.problem, &x, &mu)?;
    // A sum's rounding errors go by the size of its terms, which may cancel.
    let mut sizes: Vec<f64> = whole.here.iter().map(|value| value.abs()).collect();
    for (column, value) in columns.iter().zip(&x) {
        for &(function, derivative) in column {
            sizes[function] += derivative.abs() * value.abs().max(1.0);
        }
    }
    let variables = x.len();
    let mut checker = Checker {
        x,
        first_component: 1 + mu.len(),
        columns,
        noise: sizes.iter().map(|size| RELATIVE_NOISE * size).collect(),
        tolerance,
        progress: ProgressBar::new(variables as u64),
        skipped: 0,
        differing: 0,
        listed: Vec::new(),
    };
    checker.check_range(&mut whole, 0..variables)?;
    checker.progress.finish_and_clear();

    let Checker {
        skipped,
        differing,
        listed,
        ..
    } = checker;
    let named = |(function, variable, exact, difference)| {
        (
            describe(&whole.problem, function, variable),
            exact,
            difference,
        )
    };
    let listed: Vec<_> = listed.into_iter().map(named).collect();
    if as_json {
        let listed = listed
            .iter()
            .map(|(entry, exact, difference)| json!({"entry": entry, "exact": exact, "difference": difference}));
        writeln!(
            out,
            "{}",
            json!({"checked": variables - skipped, "skipped": skipped, "differing": differing, "first": listed.collect::<Vec<_>>()})
        )?;
    } else {
        listed.iter().try_for_each(|(entry, exact, difference)| {
            writeln!(
                out,
                "{entry} is {}, but differences give {}",
                number(*exact),
                number(*difference)
            )
        })?;
        writeln!(
            out,
            "{} variables checked, {skipped} skipped at the edge of a domain, {differing} derivatives differ",
            variables - skipped
        )?;
    }
    match (differing, skipped) {
        (1.., _) => Err("the derivatives differ from finite differences".into()),
        (_, 1..) if skipped == variables => {
            Err("no variable could be checked; try another point with --at".into())
        }
        _ => Ok(()),
    }
}

fn describe(problem: &Problem, function: usize, variable: usize) -> String {
    let (matrix, row) = match function.checked_sub(1 + problem.constraint_count()) {
        Some(other) => ("hessian", variable_label(problem, other)),
        None if function == 0 => ("gradient", row_label(problem, Row::Objective)),
        None => (
            "jacobian",
            row_label(problem, Row::Constraint(function - 1)),
        ),
    };
    format!("{matrix}[{row}, {}]", variable_label(problem, variable))
}
