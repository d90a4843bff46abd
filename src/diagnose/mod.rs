//! Says why a model does not solve.
//!
//! Each kind of finding has a file, and `examination` puts them in order.

#![forbid(unsafe_code)]

mod budget;
mod conflict;
mod dependent;
mod domain;
mod examination;
mod fewest;
mod finding;
mod scaling;
mod sets;
mod slopes;
mod structure;
mod unbounded;
mod words;

use std::time::Duration;

use moi_model::{Result, ensure};

use crate::solve::check::Point;
use crate::{Ipopt, Outcome, Problem, Solution, Tightening};
use budget::Budget;
use examination::{Examination, PROOF, is_optimum};
pub use finding::{Diagnosis, Finding, FindingKind, Severity};
use words::Words;

/// After a failed solve, the search takes no longer than the solve did, or than this.
const SHORTEST_AFTER_SOLVE: Duration = Duration::from_millis(200);

/// A solve that its limit has ended sooner was most likely meant to be short.
const FEW_ITERATIONS: usize = 100;

impl Ipopt {
    /// Looks for what keeps a model from being solved, at `x` or else at its start. It solves the model and parts of it
    /// with these options. If no solver can be loaded or takes the model, it does the rest.
    ///
    /// It ends with what it has after `seconds`, or when `proceed` returns `false`. That gets a few words on what is
    /// being done.
    ///
    /// # Errors
    ///
    /// - [`Argument`](crate::ErrorKind::Argument) if `x` has the wrong length or is not finite, or `seconds` is not
    ///   positive.
    /// - [`NoModel`](crate::ErrorKind::NoModel) if there is no model.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the model has an expectation, and a random variable has no
    ///   value yet.
    /// - [`Limit`](crate::ErrorKind::Limit) if the model is too large to compile, or memory is short.
    ///
    /// # Examples
    ///
    /// ```
    /// use moi::{FindingKind, Ipopt, Problem, Row, VarType};
    ///
    /// let mut problem = Problem::new();
    /// problem.add_variable("x", VarType::Continuous, 0.0, 9.0)?;
    /// problem.add_relation("large", "x^2 >= 16")?;
    /// problem.add_relation("small", "exp(x) <= 20")?;
    /// let diagnosis = Ipopt::default().diagnose(&problem, None, 10.0, |_| true)?;
    /// assert_eq!(diagnosis.findings[0].kind, FindingKind::Conflict);
    /// assert_eq!(diagnosis.findings[0].rows, [Row::Constraint(0), Row::Constraint(1)]);
    /// # Ok::<(), moi::Error>(())
    /// ```
    pub fn diagnose(
        &self,
        problem: &Problem,
        x: Option<&[f64]>,
        seconds: f64,
        mut proceed: impl FnMut(&str) -> bool,
    ) -> Result<Diagnosis> {
        problem.check_enclosable()?;
        ensure!(
            seconds > 0.0,
            Argument,
            "the limit is {seconds} seconds, but must be positive"
        );
        let mut own = problem.clone();
        let x = x
            .map(|x| Point::of(problem, x, &[], &[]))
            .transpose()?
            .map(|point| point.x);
        let limit = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let mut examination = Examination::new(&mut own, Budget::new(limit, &mut proceed));
        examination.in_full(self, x.as_deref().filter(|&x| x != problem.start()))?;
        Ok(examination.finish())
    }
}

impl Problem {
    /// The rows that tightening proves to conflict, for `moi bounds`.
    #[doc(hidden)]
    pub fn proved_conflict(&self, tolerance: f64) -> Result<Option<Finding>> {
        let rows: Vec<_> = (0..self.constraint_count()).collect();
        let mut proceed = |_: &str| true;
        let mut budget = Budget::new(budget::TIME_AFTER_AN_ERROR, &mut proceed);
        let found = conflict::proved(self, &rows, Tightening { tolerance, ..PROOF }, &mut budget)?;
        Ok(found.map(|conflict| conflict.finding(Words(self))))
    }
}

/// Ends the message of a solve that has failed with the gravest finding that needs no further solve.
pub(crate) fn explain(
    problem: &mut Problem,
    start: Option<&[f64]>,
    solution: &mut Solution,
    time_of_solve: Duration,
) {
    let was_meant_to_end =
        solution.outcome == Outcome::Limit && solution.iterations < FEW_ITERATIONS;
    if is_optimum(solution) || solution.outcome == Outcome::Stopped || was_meant_to_end {
        return;
    }
    let start = start.unwrap_or(problem.start()).to_vec();
    let mut proceed = |_: &str| true;
    let mut examination = Examination::new(
        problem,
        Budget::new(time_of_solve.max(SHORTEST_AFTER_SOLVE), &mut proceed),
    );
    // The solution is worth more than its explanation.
    _ = examination.after_solve(&start, solution);
    let findings = examination.finish().findings;
    let gravest = findings
        .first()
        .filter(|finding| finding.severity < Severity::Note);
    if let Some(headline) = gravest.and_then(|finding| finding.message.lines().next()) {
        solution.message += &format!("; {headline}");
    }
    solution.message += "; to learn more, use moi diagnose or MoiDiagnose";
}
