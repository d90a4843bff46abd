//! The AMPL solver protocol: `moi STUB -AMPL [OPTION ...]` solves `STUB.nl` and writes `STUB.sol`.
//!
//! `call` recognises such a command line, `syntax` splits its options, `options` gives them their meaning, and `sol`
//! writes the answer. Where the protocol leaves a choice, they follow Ipopt's own AMPL program, for which `moi` can
//! stand in: `identity` and `wording` have what its callers look for.

mod call;
mod identity;
mod options;
mod sol;
mod syntax;
mod wording;

use std::io::Write;
use std::sync::atomic::Ordering;

use moi::{Ipopt, Outcome, Problem, Row, Sense, Solution, SuffixTarget};

use crate::imports::Imports;
use crate::report::{number, printable, row_label, variable_label};
use crate::{Failure, read, save};
pub use call::Call;
use call::SolveCall;
use options::{Options, Outputs};

pub fn run(call: Call, out: &mut impl Write) -> Result<(), Failure> {
    match call {
        Call::ListOptions => Ok(options::list(out)?),
        Call::ShowVersions => Ok(identity::show_versions(out)?),
        Call::Solve(call) => solve_and_answer(&call, out),
    }
}

fn solve_and_answer(call: &SolveCall, out: &mut impl Write) -> Result<(), Failure> {
    let mut ipopt = Ipopt::default();
    let options = Options::read(call, &mut ipopt)?;
    let version = format!("moi {} with {}", env!("CARGO_PKG_VERSION"), ipopt.version());
    if options.shows_version {
        writeln!(out, "{version}")?;
        out.flush()?;
    }

    let imports = if call.is_from_modeler {
        Imports::FromEnvironment
    } else {
        Imports::Named(Vec::new())
    };
    let mut problem = read(&call.model, &options.limits, &imports)?;
    if let Some(objno) = &options.objno {
        select_objective(&mut problem, objno)?;
    }
    if !options.starts_warm {
        add_default_bound_duals(&mut problem)?;
    }
    let solution = solve(&ipopt, &mut problem, out)?;

    let message = format!("{version}: {}", printable(&solution.message));
    let sol_file = call.model.with_extension("sol");
    if options.wanted.sol_file && identity::leaves_no_answer(solution.result_code) {
        // An earlier answer must not pass for this one.
        if sol_file.exists() {
            std::fs::remove_file(sol_file)?;
        }
    } else if options.wanted.sol_file {
        let header = sol::HeaderOptions::read(&call.model)?;
        let text = sol::text(&message, &header, problem.selected_objective(), &solution)?;
        save::replace(&sol_file, &text)?;
    }
    show(&options.wanted, &message, &problem, &solution, out)
}

/// Ipopt prints the log itself. The solve is worth more than the lines added here, so their errors are ignored.
fn solve(ipopt: &Ipopt, problem: &mut Problem, out: &mut impl Write) -> Result<Solution, Failure> {
    let is_interrupted = crate::solve::catch_interruption()?;
    let _ = writeln!(out, "{}", ipopt.version());
    let _ = out.flush();
    let mut has_iterated = false;
    let solution = ipopt.solve(problem, |_| {
        has_iterated = true;
        !is_interrupted.load(Ordering::Relaxed)
    })?;

    // A model whose bounds leave one point or none is settled without Ipopt, but callers still look for these lines.
    if !has_iterated && solution.outcome != Outcome::Failed {
        let words = wording::of_result_code(solution.result_code);
        let _ = writeln!(out, "\nNumber of Iterations....: 0\n\nEXIT: {words}");
    }
    let has_failed = !matches!(
        solution.outcome,
        Outcome::Optimal | Outcome::Acceptable | Outcome::Stopped | Outcome::Limit
    );
    if solution.is_revised || has_failed {
        let _ = writeln!(out, "After moi's check: {}", printable(&solution.message));
    }
    let _ = write!(out, "{}", wording::of_warnings(&solution.warnings));
    Ok(solution)
}

/// `objno` counts from 1, and 0 asks for a feasible point only.
fn select_objective(problem: &mut Problem, objno: &str) -> Result<(), Failure> {
    let count = problem.objective_count();
    match objno.parse::<usize>() {
        Ok(0) => Ok(problem.set_row(Row::Objective, &[], "")?),
        Ok(number) if number <= count => Ok(problem.select_objective(number - 1)?),
        _ => Err(format!("objno is {objno}, but must be from 0 to {count}").into()),
    }
}

/// With `warm_start_init_point`, Ipopt's own program starts the bounds' multipliers at 1 if the model gives none.
fn add_default_bound_duals(problem: &mut Problem) -> Result<(), Failure> {
    const TARGET: SuffixTarget = SuffixTarget::Variables;
    let is_maximised = problem.sense() == Sense::Maximize;
    let at_lower = if is_maximised { -1.0 } else { 1.0 };
    for (name, dual) in [("ipopt_zL_in", at_lower), ("ipopt_zU_in", -at_lower)] {
        let mut suffixes = problem.suffixes().iter();
        if !suffixes.any(|suffix| suffix.name() == name && suffix.target() == TARGET) {
            problem.set_suffix(name, TARGET, &vec![dual; problem.variable_count()])?;
        }
    }
    Ok(())
}

fn show(
    wanted: &Outputs,
    message: &str,
    problem: &Problem,
    solution: &Solution,
    out: &mut impl Write,
) -> Result<(), Failure> {
    if wanted.message {
        writeln!(out, "{message}")?;
    }
    if wanted.values {
        writeln!(out, "variables (value)")?;
        for (index, &value) in solution.x.iter().enumerate() {
            let label = variable_label(problem, index);
            writeln!(out, "  {label}  {}", number(value))?;
        }
    }
    if wanted.duals {
        writeln!(out, "constraints (dual)")?;
        for (index, &dual) in solution.duals.iter().enumerate() {
            let label = row_label(problem, Row::Constraint(index));
            writeln!(out, "  {label}  {}", number(dual))?;
        }
    }
    Ok(())
}
