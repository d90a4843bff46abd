//! Ipopt's own words for how a solve ended. Callers such as Pyomo's APPSI look for them, and not at the result code.

use crate::report::printable;

/// A line for each of a solve's warnings, which Ipopt does not have.
pub fn of_warnings(warnings: &[String]) -> String {
    let lines = warnings
        .iter()
        .map(|warning| format!("Warning: {}\n", printable(warning)));
    lines.collect()
}

/// What Ipopt's AMPL program writes to the `.sol` file with a result code.
pub fn of_result_code(code: u32) -> &'static str {
    match code {
        0 => "Optimal Solution Found",
        1 => "Solved To Acceptable Level.",
        2 => "Found feasible point for square problem.",
        200 => "Converged to a locally infeasible point. Problem may be infeasible.",
        300 => "Iterates diverging; problem might be unbounded.",
        400 => "Maximum Number of Iterations Exceeded.",
        401 => "Maximum CPU Time Exceeded.",
        402 => "Maximum Wallclock Time Exceeded.",
        403 => "User requested stop.",
        500 => "Search Direction becomes Too Small.",
        501 => "Restoration Phase Failed.",
        502 => "Error in step computation.",
        550 => "Invalid number in NLP function or derivative detected.",
        551 => "NLP has too few degrees of freedom.",
        554 => "Internal error.",
        _ => "Unknown Error",
    }
}
