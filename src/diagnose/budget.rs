//! The limit on a diagnosis, and the solves that it makes.

use std::time::{Duration, Instant};

use moi_model::Result;

use crate::{Ipopt, Problem, Solution};

/// The least time for a search that goes on after an error.
pub const TIME_AFTER_AN_ERROR: Duration = Duration::from_secs(4);

pub struct Budget<'a> {
    began: Instant,
    limit: Duration,
    after_error: Duration,
    proceed: &'a mut dyn FnMut(&str) -> bool,
    /// What is being done, for `proceed`.
    pub stage: &'static str,
    pub is_spent: bool,
    pub is_stopped: bool,
}

impl<'a> Budget<'a> {
    pub fn new(limit: Duration, proceed: &'a mut dyn FnMut(&str) -> bool) -> Self {
        Self {
            began: Instant::now(),
            limit,
            after_error: TIME_AFTER_AN_ERROR.max(limit / 15),
            proceed,
            stage: "",
            is_spent: false,
            is_stopped: false,
        }
    }

    /// Whether the work may go on. Once it may not, it never may again.
    pub fn allows(&mut self) -> bool {
        if !self.is_spent {
            self.is_stopped = !(self.proceed)(self.stage);
            self.is_spent = self.is_stopped || self.began.elapsed() >= self.limit;
        }
        !self.is_spent
    }

    pub fn begin(&mut self, stage: &'static str) -> bool {
        self.stage = stage;
        self.allows()
    }

    /// One who has an error to mend waits only a little for more.
    pub fn note_error(&mut self) {
        let end = self.began.elapsed().saturating_add(self.after_error);
        self.limit = self.limit.min(end);
    }

    /// `None` if the budget has ended the solve.
    pub fn solve(&mut self, ipopt: &Ipopt, problem: &mut Problem) -> Result<Option<Solution>> {
        if !self.allows() {
            return Ok(None);
        }
        let solution = ipopt.solve_without_diagnosis(problem, None, &mut |_| self.allows())?;
        Ok(Some(solution).filter(|_| !self.is_spent))
    }
}
