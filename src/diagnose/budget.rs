//! The limit on a diagnosis, and the solves that it makes.

use std::time::{Duration, Instant};

use moi_model::Result;

use crate::{Ipopt, Problem, Solution};

pub struct Budget<'a> {
    began: Instant,
    limit: Duration,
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

    pub fn leave_at_most(&mut self, time: Duration) {
        self.limit = self.limit.min(self.began.elapsed() + time);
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
