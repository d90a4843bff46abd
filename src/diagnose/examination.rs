//! The order of the search: first what needs no solver, then a solve, and then what its outcome suggests.

use std::collections::HashSet;

use moi_model::{ErrorKind, Result};

use super::budget::Budget;
use super::conflict::{self, Search};
use super::slopes::Slopes;
use super::words::{self, Words, counted};
use super::{
    Diagnosis, Finding, FindingKind, Severity, dependent, domain, scaling, structure, unbounded,
};
use crate::problem::part::variables_of;
use crate::solve::start::moved;
use crate::{Ipopt, Outcome, Problem, Row, RowClass, Solution, Tightening};

/// A proof must hold with so much room, as rounded data can make a model infeasible by a little.
pub const PROOF: Tightening = Tightening {
    tolerance: conflict::VIOLATED,
    cutoff: None,
    sweeps: 100.0,
    changed: None,
};

const MOST_CONFLICTS: usize = 5;

/// The search for dependent rows cannot be cut short, so after a solve it is only for a Jacobian up to this size.
const FEW_ENTRIES: usize = 20_000;

pub struct Examination<'a, 'b> {
    problem: &'a mut Problem,
    budget: Budget<'b>,
    findings: Vec<Finding>,
    /// The constraints that are in no conflict so far, and do not keep a solve from starting.
    sound_rows: Vec<usize>,
    /// Clauses for the summary.
    remarks: Vec<String>,
}

pub fn is_optimum(solution: &Solution) -> bool {
    matches!(solution.outcome, Outcome::Optimal | Outcome::Acceptable)
}

impl<'a, 'b> Examination<'a, 'b> {
    pub fn new(problem: &'a mut Problem, budget: Budget<'b>) -> Self {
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

    /// `x` is the point that the caller has given, if that is not the model's start.
    pub fn in_full(&mut self, ipopt: &Ipopt, x: Option<&[f64]>) -> Result<()> {
        // The end of a solve that has run away is no place to start another.
        if let Some(x) = x.filter(|x| !unbounded::has_run_away(self.problem.start(), x)) {
            self.problem.model.start = x.into();
        }
        let start = self.problem.start().to_vec();
        let ipopt = self.usable(ipopt)?;
        self.find_domain_errors(x.unwrap_or(&start), x.is_some())?;
        self.budget.begin("structure");
        self.findings.extend(structure::findings(self.problem)?);
        self.prove_conflicts(ipopt.as_ref(), PROOF, MOST_CONFLICTS)?;

        let mut solution = None;
        if let Some(ipopt) = &ipopt {
            self.find_linear_conflicts(ipopt)?;
            solution = self.solve_and_look_into(ipopt)?;
        }
        if self.count(FindingKind::Conflict) == MOST_CONFLICTS {
            self.remarks.push("there may be more conflicts".into());
        }
        match (x, solution) {
            (Some(x), _) if self.count(FindingKind::Unbounded) == 0 => {
                self.look_at(x, "this point", Some(Severity::Warning))
            }
            (None, Some(solution)) => self.look_at_end_of(&solution, &start),
            _ => self.look_at(&self.inside_bounds(&start), "the start", None),
        }
    }

    pub fn after_solve(&mut self, start: &[f64], solution: &Solution) -> Result<()> {
        if solution.outcome == Outcome::Failed && solution.iterations == 0 {
            self.find_domain_errors(start, false)?;
        }
        if !self.has_error() && solution.outcome != Outcome::Infeasible {
            self.findings
                .extend(unbounded::by_solve(self.problem, start, &solution.x)?);
        }
        if !self.has_error() {
            self.prove_conflicts(None, PROOF, 1)?;
        }
        if !self.has_error() && solution.outcome == Outcome::Infeasible {
            self.findings
                .extend(conflict::violated_at(self.problem, &solution.x)?);
        }
        // Far out, rounding can make a solver call a point infeasible that meets all rows.
        if !self.has_error() && solution.outcome == Outcome::Infeasible {
            self.findings
                .extend(unbounded::by_solve(self.problem, start, &solution.x)?);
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
        let faults = domain::faults_at(self.problem, x, &mut self.budget)?;
        let inside = self.inside_bounds(x);
        if is_point_given || inside == x {
            let place = if is_point_given {
                "this point"
            } else {
                "the start"
            };
            return self.add_faults(&faults, x, place, Severity::Error);
        }
        let there = domain::faults_at(self.problem, &inside, &mut self.budget)?;
        let rows_there: HashSet<_> = there.iter().map(domain::Fault::constraint).collect();
        let (lasting, passing): (Vec<_>, _) = faults
            .into_iter()
            .partition(|fault| rows_there.contains(&fault.constraint()));
        self.add_faults(&passing, x, "the start", Severity::Note)?;
        if lasting.len() == there.len() {
            return self.add_faults(&lasting, x, "the start", Severity::Error);
        }
        self.add_faults(
            &there,
            &inside,
            "the start, once that is moved inside the bounds",
            Severity::Error,
        )
    }

    fn add_faults(
        &mut self,
        faults: &[domain::Fault],
        x: &[f64],
        place: &str,
        severity: Severity,
    ) -> Result<()> {
        if !faults.is_empty() {
            self.findings
                .push(domain::finding(self.problem, x, faults, place, severity)?);
        }
        Ok(())
    }

    fn add_conflict(&mut self, conflict: &conflict::Conflict) {
        self.findings.push(conflict.finding(Words(self.problem)));
        self.sound_rows
            .retain(|row| conflict.rows.binary_search(row).is_err());
        self.budget.note_error();
    }

    fn prove_conflicts(
        &mut self,
        ipopt: Option<&Ipopt>,
        request: Tightening,
        most: usize,
    ) -> Result<()> {
        for _ in 0..most {
            if !self.budget.begin("conflicts") {
                break;
            }
            let Some(mut found) =
                conflict::proved(self.problem, &self.sound_rows, request, &mut self.budget)?
            else {
                break;
            };
            self.budget.note_error();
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

    fn count(&self, kind: FindingKind) -> usize {
        self.findings
            .iter()
            .filter(|finding| finding.kind == kind)
            .count()
    }

    /// Among the linear rows alone, the least violation is a global one, and is found much sooner than a solve fails.
    fn find_linear_conflicts(&mut self, ipopt: &Ipopt) -> Result<()> {
        while self.count(FindingKind::Conflict) < MOST_CONFLICTS && self.budget.begin("conflicts") {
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
                Search::Conflict(found) if found.is_proved => self.add_conflict(&found),
                _ => break,
            }
        }
        Ok(())
    }

    /// The model with only its sound rows.
    fn sound_part(&self) -> Result<Problem> {
        let constraints = self.sound_rows.iter().map(|&row| Row::Constraint(row));
        if self.is_whole() {
            return Ok(self.problem.clone());
        }
        self.problem.with_rows(&Vec::from_iter(
            [Row::Objective].into_iter().chain(constraints),
        ))
    }

    fn is_whole(&self) -> bool {
        self.sound_rows.len() == self.problem.constraint_count()
    }

    /// Solves without the rows that conflict or keep a solve from starting, and looks into a failure. Returns the solution,
    /// unless its point says nothing of the model.
    fn solve_and_look_into(&mut self, ipopt: &Ipopt) -> Result<Option<Solution>> {
        if self.count(FindingKind::Conflict) == MOST_CONFLICTS || !self.budget.begin("a solve") {
            return Ok(None);
        }
        let mut part = self.sound_part()?;
        let Some(solution) = self.budget.solve(ipopt, &mut part)? else {
            return Ok(None);
        };
        if self.is_whole() {
            let solved = if self.problem.check_continuous().is_ok() {
                "a solve"
            } else {
                "a solve of the relaxation"
            };
            self.remarks
                .push(format!("in {solved}, {}", solution.message));
        }
        let is_domain_error = |finding: &&mut Finding| {
            (finding.kind, finding.severity) == (FindingKind::Domain, Severity::Error)
        };
        let domain_error = self.findings.iter_mut().find(is_domain_error);
        if is_optimum(&solution) {
            let has_got_past = self.sound_rows.len() == self.problem.constraint_count();
            domain_error
                .filter(|_| has_got_past)
                .into_iter()
                .for_each(|finding| finding.severity = Severity::Warning);
            return Ok(Some(solution));
        }
        if let Some(finding) = domain_error.filter(|_| solution.iterations == 0) {
            let before = self.sound_rows.len();
            let faulty = finding.rows.iter().filter_map(|&row| {
                if let Row::Constraint(index) = row {
                    Some(index)
                } else {
                    None
                }
            });
            let faulty: HashSet<_> = faulty.collect();
            self.sound_rows.retain(|row| !faulty.contains(row));
            self.budget.note_error();
            return if self.sound_rows.len() < before {
                self.solve_and_look_into(ipopt)
            } else {
                Ok(None)
            };
        }
        self.find_runaways(ipopt, &mut part, &solution)?;
        while self.count(FindingKind::Conflict) < MOST_CONFLICTS
            && self.find_conflict_near(ipopt, &solution)?
        {}
        Ok(Some(solution).filter(|_| self.is_whole()))
    }

    fn find_runaways(
        &mut self,
        ipopt: &Ipopt,
        part: &mut Problem,
        solution: &Solution,
    ) -> Result<()> {
        let start = self.inside_bounds(part.start());
        let is_suspicious =
            solution.outcome == Outcome::Unbounded || unbounded::is_suspicious(&start, solution);
        if !is_suspicious || !self.budget.begin("unbounded directions") {
            return Ok(());
        }
        let mut found = unbounded::by_boxes(part, ipopt, &mut self.budget)?;
        if found.is_none() {
            found = unbounded::by_solve(part, &start, &solution.x)?;
        }
        // A row that is left out might have held a variable.
        let left_out: Vec<_> = (0..self.problem.constraint_count())
            .filter(|row| self.sound_rows.binary_search(row).is_err())
            .collect();
        let held = variables_of(&self.problem.model, &left_out)?;
        self.findings.extend(found.filter(|found| {
            found
                .variables
                .iter()
                .all(|variable| held.binary_search(variable).is_err())
        }));
        Ok(())
    }

    /// Returns whether it has found one.
    fn find_conflict_near(&mut self, ipopt: &Ipopt, solution: &Solution) -> Result<bool> {
        if self.count(FindingKind::Unbounded) > 0
            || self.sound_rows.is_empty()
            || !self.budget.begin("conflicts")
        {
            return Ok(false);
        }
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
        if let Search::Conflict(found) = search {
            self.add_conflict(&found);
            return Ok(true);
        }
        if !self.is_whole() {
            return Ok(false);
        }
        let is_infeasible = solution.outcome == Outcome::Infeasible;
        if is_infeasible {
            // The rows may be met only in the limit, as x·y ≥ 1 is with x ≤ 0 ≤ y.
            self.prove_conflicts(
                None,
                Tightening {
                    tolerance: 0.0,
                    ..PROOF
                },
                1,
            )?;
        }
        match search {
            _ if !self.is_whole() => {}
            Search::Feasible => self.remarks.push("the constraints can be met".into()),
            _ if is_infeasible => self
                .findings
                .extend(conflict::violated_at(self.problem, &solution.x)?),
            _ => {}
        }
        Ok(false)
    }

    fn look_at_end_of(&mut self, solution: &Solution, start: &[f64]) -> Result<()> {
        if is_optimum(solution) {
            let place = if self.is_whole() {
                "the optimum"
            } else {
                "the optimum of the other rows"
            };
            self.look_at(&solution.x, place, Some(Severity::Note))?;
            if self.is_whole()
                && self.count(FindingKind::Dependent) + self.count(FindingKind::Scaling) == 0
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
            self.add_faults(&faults, &solution.x, place, Severity::Error)?;
            self.look_at(&solution.x, place, Some(Severity::Warning))
        }
    }

    /// Rows that are dependent only at this very point get the severity `if_local`, or no finding.
    fn look_at(&mut self, x: &[f64], place: &str, if_local: Option<Severity>) -> Result<()> {
        let mut slopes = Slopes::at(self.problem, x)?;
        slopes.keep_only(&self.sound_rows);
        self.findings
            .extend(scaling::findings(self.problem, &slopes, place)?);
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

    pub fn finish(mut self) -> Diagnosis {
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
