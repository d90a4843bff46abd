//! What `solve` shows.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use moi::{Ipopt, Outcome, Problem, Row, Solution};
use serde_json::json;
use signal_hook::consts::SIGINT;

use crate::Failure;
use crate::report::{lowercase, number, printable, row_label, variable_label};

/// Solves, with a line in `log` for each iteration.
pub fn logged(
    ipopt: &Ipopt,
    problem: &mut Problem,
    log: &mut dyn Write,
) -> Result<Solution, Failure> {
    let mut has_heading = false;
    Ok(ipopt.solve(problem, |state| {
        // The solve is worth more than its log.
        if !std::mem::replace(&mut has_heading, true) {
            let _ = writeln!(
                log,
                "{}\niteration         objective  primal inf.    dual inf.",
                ipopt.version()
            );
        }
        let (objective, primal, dual) = (
            state.objective,
            state.primal_infeasibility,
            state.dual_infeasibility,
        );
        let _ = writeln!(
            log,
            "{:9} {objective:17.8e} {primal:12.2e} {dual:12.2e}",
            state.number
        )
        .and(log.flush());
        true
    })?)
}

/// The first Ctrl-C sets the flag, so that a search can end with an answer. A second ends the process.
pub fn catch_interruption() -> Result<Arc<AtomicBool>, Failure> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, is_interrupted.clone())?;
    signal_hook::flag::register(SIGINT, is_interrupted.clone())?;
    Ok(is_interrupted)
}

/// Ipopt prints to the process's standard output, so that becomes standard error for the time.
pub fn off_standard_output<T>(solve: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    #[cfg(unix)]
    let original = rustix::io::dup(std::io::stdout())?;
    #[cfg(unix)]
    rustix::stdio::dup2_stdout(std::io::stderr())?;
    let solution = solve();
    #[cfg(unix)]
    rustix::stdio::dup2_stdout(original)?;
    solution
}

pub fn report(
    problem: &mut Problem,
    solution: &Solution,
    as_json: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let Solution {
        outcome,
        message,
        warnings,
        solver,
        iterations,
        objective,
        x,
        duals,
        reduced_costs,
        ..
    } = solution;
    let mut values = vec![0.0; duals.len()];
    if problem.constraints(x, &mut values).is_err() {
        values.fill(f64::NAN);
    }
    let status = lowercase(outcome);
    if as_json {
        let report = json!({
            "status": status, "message": message, "warnings": warnings, "solver": solver,
            "iterations": iterations, "objective": objective,
            "x": x, "reduced_costs": reduced_costs, "constraints": values, "duals": duals,
        });
        writeln!(out, "{report}")?;
    } else {
        writeln!(out, "status      {status}: {}", printable(message))?;
        for warning in warnings {
            writeln!(out, "warning     {}", printable(warning))?;
        }
        writeln!(out, "solver      {solver}\niterations  {iterations}")?;
        writeln!(
            out,
            "objective   {}\nvariables (value, reduced cost)",
            number(*objective)
        )?;
        for (index, (&value, &cost)) in x.iter().zip(reduced_costs).enumerate() {
            writeln!(
                out,
                "  {}  {}  {}",
                variable_label(problem, index),
                number(value),
                number(cost)
            )?;
        }
        writeln!(out, "constraints (value, dual)")?;
        for (index, (&value, &dual)) in values.iter().zip(duals).enumerate() {
            writeln!(
                out,
                "  {}  {}  {}",
                row_label(problem, Row::Constraint(index)),
                number(value),
                number(dual)
            )?;
        }
    }
    if matches!(outcome, Outcome::Optimal | Outcome::Acceptable) {
        Ok(())
    } else {
        Err(message.as_str().into())
    }
}
