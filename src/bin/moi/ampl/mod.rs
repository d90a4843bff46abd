//! `moi` as an AMPL solver, on the library's side of that protocol.
//!
//! Where the protocol leaves a choice, it follows Ipopt's own AMPL program, for which `moi` can stand in: `identity` and
//! `wording` have what its callers look for.

mod identity;
mod options;
mod wording;

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::sync::atomic::Ordering;

use clap::CommandFactory;
use moi::{AmplCall, Answer, Ipopt, Outcome, Problem, Sense, Solution, Suffix, SuffixTarget};

use crate::arguments::Cli;
use crate::report::printable;
use crate::{Failure, accepting_problem};
use options::Options;

/// What is asked of `moi` as an AMPL solver.
pub enum Call {
    ListOptions,
    ShowVersions,
    Solve(AmplCall),
}

/// `None` if the arguments are for one of the commands, or make no sense.
pub fn recognise(arguments: &[OsString]) -> Option<Call> {
    if identity::is_asked_for_ipopts_version(arguments) {
        return Some(Call::ShowVersions);
    }
    let call = AmplCall::new(arguments);
    // Only -AMPL right after it makes a stub of a command's name.
    let is_surely_stub = arguments
        .get(1)
        .is_some_and(|text| AmplCall::is_ampl_flag(text));
    if !is_surely_stub && call.stub.as_deref().is_some_and(is_command) {
        return None;
    }
    if call.lists_options {
        return Some(Call::ListOptions);
    }
    // A word that names no model is more likely a misspelt command.
    let is_stub = call.stub.is_some() && (call.has_flags || call.model().is_file());
    is_stub.then_some(Call::Solve(call))
}

/// Whether the commands' own parser has a meaning for a first argument.
fn is_command(argument: &OsStr) -> bool {
    argument == "help"
        || argument.as_encoded_bytes().starts_with(b"-")
        || Cli::command().find_subcommand(argument).is_some()
}

pub fn run(call: Call, out: &mut impl Write) -> Result<(), Failure> {
    match call {
        Call::ListOptions => Ok(options::list(out)?),
        Call::ShowVersions => Ok(identity::show_versions(out)?),
        Call::Solve(call) => solve_and_answer(call, out),
    }
}

fn solve_and_answer(mut call: AmplCall, out: &mut impl Write) -> Result<(), Failure> {
    let Options { ipopt, starts_warm } = Options::read(&mut call)?;
    let version = format!("moi {} with {}", env!("CARGO_PKG_VERSION"), ipopt.version());
    if call.shows_version {
        writeln!(out, "{version}")?;
        out.flush()?;
    }
    let mut problem = accepting_problem();
    call.read_model(&mut problem, &mut |warning| {
        eprintln!("warning: {}", printable(warning))
    })?;
    if !starts_warm {
        add_default_bound_duals(&mut problem)?;
    }

    let solution = solve(&ipopt, &mut problem, out)?;
    let result_code = solution.result_code;
    let message = &format!("{version}: {}", printable(&solution.message));
    let answer = Answer {
        message,
        result_code,
        x: &solution.x,
        duals: &solution.duals,
    };
    if identity::leaves_no_answer(result_code) {
        // An earlier answer must not pass for this one.
        call.sol_file()
            .filter(|file| file.exists())
            .map(std::fs::remove_file)
            .transpose()?;
    } else {
        // Pyomo's APPSI goes by line numbers. So Ipopt's words must be the second line.
        let (words, warnings) = (
            wording::of_result_code(result_code),
            wording::of_warnings(&solution.warnings),
        );
        let message = &format!("{message}\nIpopt: {words}\n{warnings}");
        call.write_answer(
            &problem,
            &Answer { message, ..answer },
            &suffixes_of(&solution),
        )?;
    }
    Ok(write!(out, "{}", call.shown(&problem, &answer))?)
}

/// Ipopt's two come first, for Pyomo's APPSI. They leave out the bounds that are not there, and a fixed variable may have
/// no reduced cost.
fn suffixes_of(solution: &Solution) -> [Suffix; 3] {
    let all = [
        (c"ipopt_zU_out", &solution.upper_bound_duals, false),
        (c"ipopt_zL_out", &solution.lower_bound_duals, false),
        (c"rc", &solution.reduced_costs, true),
    ];
    all.map(|(name, values, has_zeros)| {
        let is_written =
            |&(_, value): &(usize, f64)| !value.is_nan() && (has_zeros || value != 0.0);
        let entries = values
            .iter()
            .copied()
            .enumerate()
            .filter(is_written)
            .collect();
        Suffix {
            name: name.into(),
            target: SuffixTarget::Variables,
            entries,
            is_real: true,
        }
    })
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
