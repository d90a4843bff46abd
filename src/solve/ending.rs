//! How a search ended: as an outcome, as AMPL's result code, and in words.

use moi_model::{Error, Result, error};

use super::Outcome;

/// Ipopt's status for a value or a derivative that is missing.
pub const INVALID_NUMBER: i32 = -13;
pub const OUT_OF_MEMORY: i32 = -102;
pub const OUT_OF_ITERATIONS: i32 = -1;
pub const OUT_OF_PROCESSOR_TIME: i32 = -4;
pub const OUT_OF_WALL_TIME: i32 = -5;

const TOO_MANY_EQUATIONS: u32 = 551;

/// A run of Ipopt makes this, or libmoi where it judges a model itself. It becomes part of the `Solution`.
#[derive(Clone)]
pub struct Ending {
    pub outcome: Outcome,
    /// The number that Ipopt's own AMPL program has for this end.
    pub result_code: u32,
    pub message: String,
    pub iterations: usize,
    /// Whether Ipopt's last factorisation has shown that no curvature is negative, at a point very near the last.
    pub has_shown_curvature: bool,
    /// These two are as in the `Solution`. The rounds set them.
    pub warnings: Vec<String>,
    pub is_revised: bool,
}

impl Ending {
    fn new(outcome: Outcome, result_code: u32, message: &str) -> Self {
        Self {
            outcome,
            result_code,
            message: message.into(),
            iterations: 0,
            has_shown_curvature: false,
            warnings: Vec::new(),
            is_revised: false,
        }
    }

    pub fn optimal(message: &str) -> Self {
        Self::new(Outcome::Optimal, 0, message)
    }

    pub fn acceptable(message: &str) -> Self {
        Self::new(Outcome::Acceptable, 1, message)
    }

    pub fn infeasible(message: &str) -> Self {
        Self::new(Outcome::Infeasible, 200, message)
    }

    /// A failure that Ipopt has no status for.
    pub fn other_failure(message: &str) -> Self {
        Self::new(Outcome::Failed, 599, message)
    }

    /// From Ipopt's `ApplicationReturnStatus`.
    pub fn of_status(status: i32) -> Result<Self> {
        use Outcome::{Acceptable, Failed, Limit, Stopped, Unbounded};
        const ADVICE: &str = "set the option print_level to 5 to see why";
        let new = Self::new;
        Ok(match status {
            0 => Self::optimal("a local optimum was found"),
            1 => Self::acceptable("a local optimum was found, to the acceptable tolerances"),
            6 => new(
                Acceptable,
                2,
                "a feasible point of a square problem was found",
            ),
            2 => Self::infeasible("the iterates reached a point of local infeasibility"),
            4 => new(
                Unbounded,
                300,
                "the iterates diverge; the model may be unbounded",
            ),
            OUT_OF_ITERATIONS => new(Limit, 400, "the limit on iterations was reached"),
            OUT_OF_PROCESSOR_TIME => new(Limit, 401, "the limit on time was reached"),
            OUT_OF_WALL_TIME => new(Limit, 402, "the limit on time was reached"),
            5 => new(Stopped, 403, "the caller stopped the solve"),
            3 => new(Failed, 500, "the steps became too small"),
            -2 => new(Failed, 501, "the restoration phase failed"),
            -3 => new(Failed, 502, "no step could be computed"),
            INVALID_NUMBER => new(Failed, 550, "a value or a derivative is not finite"),
            -10 => new(
                Failed,
                TOO_MANY_EQUATIONS,
                "there are more equations than free variables",
            ),
            -11 => return Err(error!(Model, "Ipopt refuses the model; {ADVICE}")),
            -12 => return Err(error!(Argument, "Ipopt cannot use its options; {ADVICE}")),
            OUT_OF_MEMORY => return Err(error!(Limit, "Ipopt ran out of memory")),
            _ => new(Failed, 554, "Ipopt met an error of its own"),
        })
    }

    pub fn due_to(mut self, cause: &Error) -> Self {
        self.message += &format!(": {cause}");
        self
    }

    pub fn claims_optimum(&self) -> bool {
        matches!(self.outcome, Outcome::Optimal | Outcome::Acceptable)
    }

    pub fn has_too_many_equations(&self) -> bool {
        self.result_code == TOO_MANY_EQUATIONS
    }

    pub fn failed_at_start(&self) -> bool {
        self.outcome == Outcome::Failed && self.iterations == 0 && !self.has_too_many_equations()
    }
}
