//! Says why a model does not solve.
//!
//! Each kind of finding has a file. This one puts them in order: first what needs no solver, then a solve, and then what
//! its outcome suggests.

#![forbid(unsafe_code)]

mod budget;
mod conflict;
mod dependent;
mod domain;
mod finding;
mod part;
mod scaling;
mod sets;
mod slopes;
mod structure;
mod unbounded;
mod words;

use std::time::Duration;

use moi_model::{ErrorKind, Result, ensure};

use crate::solve::check::Point;
use crate::solve::start::moved;
use crate::{Ipopt, Outcome, Problem, Row, RowClass, Solution, Tightening};
use budget::Budget;
use conflict::Search;
pub use finding::{Diagnosis, Finding, FindingKind, Severity};
use slopes::Slopes;
use words::{Words, counted};

/// A proof must hold with so much room, as rounded data can make a model infeasible by a little.
const PROOF: Tightening = Tightening {
    tolerance: conflict::VIOLATED,
    cutoff: None,
    sweeps: 100.0,
    changed: None,
};

const MOST_CONFLICTS: usize = 5;

/// One who has an error to mend waits no longer than this for more.
const TIME_AFTER_AN_ERROR: Duration = Duration::from_secs(4);

/// After a failed solve, the search takes no longer than the solve did, or than this.
const SHORTEST_AFTER_SOLVE: Duration = Duration::from_millis(200);

/// A solve that its limit has ended sooner was most likely meant to be short.
const FEW_ITERATIONS: usize = 100;

/// The search for dependent rows cannot be cut short, so after a solve it is only for a Jacobian up to this size.
const FEW_ENTRIES: usize = 20_000;

struct Examination<'a, 'b> {
    problem: &'a mut Problem,
    budget: Budget<'b>,
    findings: Vec<Finding>,
    /// The constraints that are in no conflict so far.
    sound_rows: Vec<usize>,
    /// Clauses for the summary.
    remarks: Vec<String>,
}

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
        if let Some(x) = x {
            own.model.start = Point::of(problem, x, &[], &[])?.x;
        }
        let limit = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let mut examination = Examination::new(&mut own, Budget::new(limit, &mut proceed));
        examination.in_full(self, x.is_some_and(|x| x != problem.start()))?;
        Ok(examination.finish())
    }
}

impl Problem {
    /// The rows that tightening proves to conflict, for `moi bounds`.
    #[doc(hidden)]
    pub fn proved_conflict(&self, tolerance: f64) -> Result<Option<Finding>> {
        let rows: Vec<_> = (0..self.constraint_count()).collect();
        let mut proceed = |_: &str| true;
        let mut budget = Budget::new(TIME_AFTER_AN_ERROR, &mut proceed);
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

fn is_optimum(solution: &Solution) -> bool {
    matches!(solution.outcome, Outcome::Optimal | Outcome::Acceptable)
}

impl<'a, 'b> Examination<'a, 'b> {
    fn new(problem: &'a mut Problem, budget: Budget<'b>) -> Self {
        let sound_rows = (0..problem.constraint_count()).collect();
        Self {
            problem,
            budget,
            findings: Vec::new(),
            sound_rows,
            remarks: Vec::new(),
        }
    }

    fn has_error(&self) -> bool {
        self.findings
            .iter()
            .any(|finding| finding.severity == Severity::Error)
    }

    /// The point as a solver would start from it.
    fn inside_bounds(&self, x: &[f64]) -> Vec<f64> {
        moved(x, &self.problem.model.variable_bounds, |_| 0.0)
    }

    fn in_full(&mut self, ipopt: &Ipopt, is_point_given: bool) -> Result<()> {
        let start = self.problem.start().to_vec();
        let ipopt = self.usable(ipopt)?;
        self.find_domain_errors(&start, is_point_given)?;
        self.budget.begin("structure");
        self.findings.extend(structure::findings(self.problem)?);
        self.prove_conflicts(ipopt.as_ref(), MOST_CONFLICTS)?;

        let mut solution = None;
        if let Some(ipopt) = &ipopt {
            self.find_linear_conflicts(ipopt)?;
            solution = self.solve_and_look_into(ipopt)?;
        }
        match solution {
            _ if is_point_given => self.look_at(&start, "this point", Some(Severity::Warning)),
            Some(solution) => self.look_at_end_of(&solution, &start),
            None => self.look_at(&self.inside_bounds(&start), "the start", None),
        }
    }

    fn after_solve(&mut self, start: &[f64], solution: &Solution) -> Result<()> {
        if solution.outcome == Outcome::Failed && solution.iterations == 0 {
            self.find_domain_errors(start, false)?;
        }
        if !self.has_error() && solution.outcome != Outcome::Infeasible {
            self.findings
                .extend(unbounded::by_solve(self.problem, start, &solution.x)?);
        }
        if !self.has_error() {
            self.prove_conflicts(None, 1)?;
        }
        if !self.has_error() && solution.outcome == Outcome::Infeasible {
            self.findings
                .extend(conflict::violated_at(self.problem, &solution.x)?);
        }
        if !self.has_error() && self.budget.allows() {
            self.findings.extend(structure::findings(self.problem)?);
            if self.problem.jacobian_pattern()?.len() <= FEW_ENTRIES {
                self.look_at_end_of(solution, start)?;
            }
        }
        Ok(())
    }

    /// The solver with the options for these solves, if there is one that takes the model.
    fn usable(&mut self, ipopt: &Ipopt) -> Result<Option<Ipopt>> {
        let mut ipopt = ipopt.clone();
        let checked = (ipopt.set_option("relax_integers", "yes"))
            .and_then(|()| ipopt.set_option("print_level", "0"))
            .and_then(|()| ipopt.chosen_version().map(drop))
            .and_then(|()| self.problem.outline().map(drop));
        match checked {
            Err(cause)
                if matches!(cause.kind(), ErrorKind::Unsupported | ErrorKind::Evaluation) =>
            {
                self.remarks
                    .push(format!("what needs a solve was not looked for: {cause}"));
                Ok(None)
            }
            checked => checked.map(|()| Some(ipopt)),
        }
    }

    fn find_domain_errors(&mut self, x: &[f64], is_point_given: bool) -> Result<()> {
        self.budget.begin("domains");
        let mut faults = domain::faults_at(self.problem, x, &mut self.budget)?;
        let inside = self.inside_bounds(x);
        let mut severity = Severity::Error;
        let (mut x, mut place) = (
            x,
            if is_point_given {
                "this point"
            } else {
                "the start"
            },
        );
        if !is_point_given && inside != x {
            let there = domain::faults_at(self.problem, &inside, &mut self.budget)?;
            if there.is_empty() {
                severity = Severity::Note;
            } else if faults.is_empty() {
                (faults, x, place) = (
                    there,
                    &inside,
                    "the start, once that is moved inside the bounds",
                );
            }
        }
        if !faults.is_empty() {
            self.findings
                .push(domain::finding(self.problem, x, &faults, place, severity)?);
        }
        Ok(())
    }

    fn add_conflict(&mut self, conflict: &conflict::Conflict) {
        self.findings.push(conflict.finding(Words(self.problem)));
        self.sound_rows
            .retain(|row| conflict.rows.binary_search(row).is_err());
        self.budget.leave_at_most(TIME_AFTER_AN_ERROR);
    }

    fn prove_conflicts(&mut self, ipopt: Option<&Ipopt>, most: usize) -> Result<()> {
        for _ in 0..most {
            if !self.budget.begin("conflicts") {
                break;
            }
            let Some(mut found) =
                conflict::proved(self.problem, &self.sound_rows, PROOF, &mut self.budget)?
            else {
                break;
            };
            self.budget.leave_at_most(TIME_AFTER_AN_ERROR);
            if let Some(ipopt) = ipopt {
                found = conflict::with_fewer_rows(self.problem, ipopt, found, &mut self.budget)?;
            }
            self.add_conflict(&found);
            // A variable without any value would be in every further conflict.
            if found.rows.is_empty() {
                break;
            }
        }
        Ok(())
    }

    fn conflicts(&self) -> usize {
        self.findings
            .iter()
            .filter(|finding| finding.kind == FindingKind::Conflict)
            .count()
    }

    /// Among the linear rows alone, the least violation is a global one, and is found much sooner than a solve fails.
    fn find_linear_conflicts(&mut self, ipopt: &Ipopt) -> Result<()> {
        while self.conflicts() < MOST_CONFLICTS && self.budget.begin("conflicts") {
            let is_linear = |&row: &usize| {
                self.problem
                    .row_class(Row::Constraint(row))
                    .is_ok_and(|class| class <= RowClass::Linear)
            };
            let rows: Vec<_> = self.sound_rows.iter().copied().filter(is_linear).collect();
            let is_stuck = self
                .findings
                .iter()
                .any(|finding| finding.kind == FindingKind::Conflict && finding.rows.is_empty());
            if rows.len() < 2 || is_stuck {
                break;
            }
            match conflict::near(
                self.problem,
                ipopt,
                &rows,
                self.problem.start(),
                &mut self.budget,
            )? {
                Search::Conflict(found) => self.add_conflict(&found),
                _ => break,
            }
        }
        Ok(())
    }

    /// Solves without the rows that conflict, and looks for more of those, or for variables that run away. Returns the
    /// solution if it is one of the whole model.
    fn solve_and_look_into(&mut self, ipopt: &Ipopt) -> Result<Option<Solution>> {
        let is_whole = self.conflicts() == 0;
        if self.conflicts() == MOST_CONFLICTS || !self.budget.begin("a solve") {
            return Ok(None);
        }
        let mut relaxed = self.problem.clone();
        for row in (0..relaxed.constraint_count())
            .filter(|row| self.sound_rows.binary_search(row).is_err())
        {
            relaxed
                .model
                .constraint_bounds
                .set(row, f64::NEG_INFINITY, f64::INFINITY);
        }
        let Some(solution) = self.budget.solve(ipopt, &mut relaxed)? else {
            return Ok(None);
        };
        if is_whole {
            let solved = if self.problem.check_continuous().is_ok() {
                "a solve"
            } else {
                "a solve of the relaxation"
            };
            self.remarks
                .push(format!("in {solved}, {}", solution.message));
        }
        if is_optimum(&solution) {
            // The solve has got past them.
            for finding in self
                .findings
                .iter_mut()
                .filter(|finding| finding.kind == FindingKind::Domain)
            {
                finding.severity = finding.severity.max(Severity::Warning);
            }
        } else if solution.iterations > 0 || !self.has_error() {
            self.look_into_failure(ipopt, &mut relaxed, &solution, is_whole)?;
            while self.conflicts() < MOST_CONFLICTS
                && self.find_conflict_near(ipopt, &solution, is_whole)?
            {}
        }
        Ok(Some(solution).filter(|_| is_whole && self.conflicts() == 0))
    }

    /// Without some of its rows, a model may well be unbounded. So only the whole one is said to be.
    fn look_into_failure(
        &mut self,
        ipopt: &Ipopt,
        problem: &mut Problem,
        solution: &Solution,
        is_whole: bool,
    ) -> Result<()> {
        let start = self.inside_bounds(problem.start());
        let is_suspicious =
            solution.outcome == Outcome::Unbounded || unbounded::is_suspicious(&start, &solution.x);
        if !is_whole || !is_suspicious || !self.budget.begin("unbounded directions") {
            return Ok(());
        }
        let mut found = unbounded::by_boxes(problem, ipopt, &mut self.budget)?;
        if found.is_none() {
            found = unbounded::by_solve(problem, &start, &solution.x)?;
        }
        self.findings.extend(found);
        Ok(())
    }

    /// Returns whether it has found one.
    fn find_conflict_near(
        &mut self,
        ipopt: &Ipopt,
        solution: &Solution,
        is_whole: bool,
    ) -> Result<bool> {
        let is_unbounded = self
            .findings
            .iter()
            .any(|finding| finding.kind == FindingKind::Unbounded);
        if is_unbounded || self.sound_rows.is_empty() || !self.budget.begin("conflicts") {
            return Ok(false);
        }
        let is_first = is_whole && self.sound_rows.len() == self.problem.constraint_count();
        for rows in conflict::surroundings(self.problem, &self.sound_rows, &solution.x)? {
            let search = conflict::near(
                self.problem,
                ipopt,
                &rows,
                self.problem.start(),
                &mut self.budget,
            )?;
            if let Search::Conflict(found) = search {
                self.add_conflict(&found);
                return Ok(true);
            }
        }
        // Where a solve has failed, the violation is often a local minimum that has nothing to do with the cause.
        let mut search = Search::Nothing;
        for x in [self.problem.start(), &solution.x] {
            if matches!(search, Search::Nothing) {
                search =
                    conflict::near(self.problem, ipopt, &self.sound_rows, x, &mut self.budget)?;
            }
        }
        match search {
            Search::Conflict(found) => {
                self.add_conflict(&found);
                return Ok(true);
            }
            Search::Feasible if is_first => self.remarks.push("the constraints can be met".into()),
            _ if is_first && solution.outcome == Outcome::Infeasible => {
                self.findings
                    .extend(conflict::violated_at(self.problem, &solution.x)?);
            }
            _ => {}
        }
        Ok(false)
    }

    fn look_at_end_of(&mut self, solution: &Solution, start: &[f64]) -> Result<()> {
        if is_optimum(solution) {
            self.look_at(&solution.x, "the optimum", Some(Severity::Note))?;
            if !self
                .findings
                .iter()
                .any(|finding| finding.kind >= FindingKind::Dependent)
            {
                self.findings.extend(
                    solution
                        .warnings
                        .iter()
                        .map(|warning| scaling::of_warning(warning)),
                );
            }
            Ok(())
        } else if solution.iterations == 0 || self.has_error() {
            self.look_at(&self.inside_bounds(start), "the start", None)
        } else {
            let place = "the point that the solve reached";
            let faults = domain::faults_at(self.problem, &solution.x, &mut self.budget)?;
            if !faults.is_empty() {
                self.findings.push(domain::finding(
                    self.problem,
                    &solution.x,
                    &faults,
                    place,
                    Severity::Error,
                )?);
            }
            self.look_at(&solution.x, place, Some(Severity::Warning))
        }
    }

    /// Rows that are dependent only at this very point get the severity `if_local`, or no finding.
    fn look_at(&mut self, x: &[f64], place: &str, if_local: Option<Severity>) -> Result<()> {
        let Some(slopes) = Slopes::at(self.problem, x)? else {
            return Ok(());
        };
        self.findings
            .extend(scaling::findings(self.problem, &slopes, place));
        if self.budget.begin("dependent rows") {
            self.findings.extend(dependent::findings(
                self.problem,
                &slopes,
                place,
                if_local,
                &mut self.budget,
            )?);
        }
        Ok(())
    }

    /// One fault can show in several ways. The finding that says more then keeps its severity.
    fn demote_echoes(&mut self) {
        let is_within = |inner: &Finding, outer: &Finding| {
            // Both lists are in order.
            let mut rest = outer.rows.iter();
            inner.rows.iter().all(|row| rest.any(|other| other == row))
        };
        for at in 0..self.findings.len() {
            let own = &self.findings[at];
            let is_echo = self
                .findings
                .iter()
                .any(|other| match (own.kind, other.kind) {
                    (FindingKind::Dependent, FindingKind::Conflict) => is_within(own, other),
                    (FindingKind::Overdetermined, FindingKind::Dependent) => {
                        other.rows.len() < own.rows.len() && is_within(other, own)
                    }
                    _ => false,
                });
            if is_echo {
                self.findings[at].severity = Severity::Note;
            }
        }
    }

    fn finish(mut self) -> Diagnosis {
        self.demote_echoes();
        self.findings
            .sort_by_key(|finding| (finding.severity, finding.kind));
        let severities = [
            (Severity::Error, "error"),
            (Severity::Warning, "warning"),
            (Severity::Note, "note"),
        ];
        let counts = severities.map(|(severity, noun)| {
            (
                self.findings
                    .iter()
                    .filter(|finding| finding.severity == severity)
                    .count(),
                noun,
            )
        });
        let counts: Vec<_> = counts.into_iter().filter(|count| count.0 > 0).collect();
        let mut summary = match counts[..] {
            [] => "no fault was found".into(),
            _ => words::listed(&counts, |&(count, noun)| counted(count, noun)),
        };
        if self.budget.is_spent {
            let cause = if self.budget.is_stopped {
                "was stopped"
            } else {
                "ran out of time"
            };
            self.remarks
                .push(format!("the search {cause}, so there may be more"));
        }
        for remark in &self.remarks {
            summary += &format!("; {remark}");
        }
        Diagnosis {
            findings: self.findings,
            summary,
            is_complete: !self.budget.is_spent,
        }
    }
}
