//! What a solver reports.

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The point is a local optimum, and has passed its [check](crate::Check).
    Optimal,
    /// The point is a local optimum by the looser, "acceptable" tolerances.
    Acceptable,
    /// No point nearby meets the constraints.
    Infeasible,
    /// The iterates grew without bound.
    Unbounded,
    /// The iterations or the time ran out.
    Limit,
    /// The progress callback asked for the end.
    Stopped,
    /// The solver could not go on, or its point has failed the check.
    Failed,
}

/// The state of a solver after one iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iteration {
    /// The start is iteration 0.
    pub number: usize,
    /// The objective as written, whatever its sense.
    pub objective: f64,
    /// The largest violation of a constraint, in the model's units.
    pub primal_infeasibility: f64,
    /// The largest item of the Lagrangian's gradient, as Ipopt has scaled it.
    pub dual_infeasibility: f64,
}

/// The point where a solve ended.
///
/// In either sense, a dual or a reduced cost is the objective's gain for each unit that the active bound rises.
/// So ∇f = Jᵀ·`duals` + `reduced_costs` at an optimum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub outcome: Outcome,
    /// The same in words, with the cause of a failure.
    pub message: String,
    /// The same as AMPL's `solve_result_num`, with the numbers of Ipopt's own AMPL program: 0 for an optimum, 401 for
    /// the limit on processor time, and so on.
    pub result_code: u32,
    /// Sentences that say why a result which passes its check may still mean little. A clean result has none.
    pub warnings: Vec<String>,
    /// Whether the check or a further round has changed the result of Ipopt's first run, which is all that its log has.
    pub is_revised: bool,
    /// The name and version of the solver that ran.
    pub solver: &'static str,
    /// The number of iterations, in all rounds.
    pub iterations: usize,
    /// The objective as written, or NaN if it has no value at `x`.
    pub objective: f64,
    /// An item for each variable.
    pub x: Vec<f64>,
    /// An item for each constraint.
    pub duals: Vec<f64>,
    /// An item for each variable. That of a fixed variable is NaN if one of its rows has no finite gradient.
    pub reduced_costs: Vec<f64>,
    /// The part of each reduced cost that is due to the variable's lower bound.
    pub lower_bound_duals: Vec<f64>,
    /// The part of each reduced cost that is due to the variable's upper bound.
    pub upper_bound_duals: Vec<f64>,
}
