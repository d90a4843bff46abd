//! `moi`, the command line. `arguments` declares the commands, and [`run`] hands each to its module.

mod ampl;
mod arguments;
mod bounds;
mod check;
mod diagnose;
mod eval;
mod info;
mod point;
mod print;
mod report;
mod save;
mod solve;
mod spy;

use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use moi::{Ipopt, Problem};

use arguments::{Cli, Command, Report};

type Failure = Box<dyn std::error::Error>;

fn warn(problem: &Problem) {
    problem
        .warnings()
        .iter()
        .for_each(|warning| eprintln!("warning: {}", report::printable(warning)));
}

fn accepting_problem() -> Problem {
    let mut problem = Problem::new();
    problem.set_accept_complementarity(true);
    problem.set_accept_sos(true);
    problem
}

fn read(path: &Path, limits: &[(String, String)], imports: &[PathBuf]) -> Result<Problem, Failure> {
    let mut problem = accepting_problem();
    for (name, value) in limits {
        problem.set_limit(
            name,
            value
                .parse()
                .map_err(|_| format!("{name} is {value:?}, but must be a whole number"))?,
        )?;
    }
    for library in imports {
        problem.import_functions(library, false)?;
        warn(&problem);
    }
    if path == Path::new("-") {
        let mut bytes = Vec::new();
        io::stdin()
            .take(1 + ((problem.limit("max_file_mib")? as u64) << 20))
            .read_to_end(&mut bytes)?;
        problem.read_bytes(&bytes)?;
    } else {
        // A pipe has no folder, so its model can open no other file.
        let file = path.canonicalize().ok().filter(|file| file.is_file());
        problem.set_input_folder(file.as_deref().and_then(Path::parent))?;
        problem.read_file(path)?;
    }
    warn(&problem);
    Ok(problem)
}

/// If `weights` is empty, the sum uses the weights that the model has.
fn combine_objectives(mut problem: Problem, weights: &[f64]) -> Result<Problem, Failure> {
    if !weights.is_empty() {
        problem
            .set_objective_weights(weights)
            .map_err(|error| format!("--weighted-sum: {error}"))?;
    }
    Ok(problem.with_weighted_sum()?)
}

fn run(
    Cli {
        command,
        limits,
        imports,
        randomness,
        weighted_sum,
        ..
    }: Cli,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let read = |path: &Path| {
        let problem = read(path, &limits, &imports)?;
        randomness.apply(match &weighted_sum {
            Some(weights) => combine_objectives(problem, weights)?,
            None => problem,
        })
    };
    let read_to_show = |path: &Path, as_json: bool| -> Result<Problem, Failure> {
        let mut problem = read(path)?;
        if !as_json {
            report::name_as_in_file(&mut problem)?;
        }
        Ok(problem)
    };
    match command {
        Command::Info(Report { model, json }) => info::report(&read(&model)?, json, out),
        Command::Print { model } => print::report(&read_to_show(&model, false)?, out),
        Command::Plan { model, full } => {
            let plan = read(&model)?.describe_plan(full)?;
            Ok(out.write_all(plan.as_bytes())?)
        }
        Command::Eval {
            report,
            point,
            matrices,
        } => {
            let mut problem = read_to_show(&report.model, report.json)?;
            let x = point.of(&problem)?;
            randomness.warn_of_means(&problem);
            eval::report(&mut problem, &x, matrices, report.json, out)
        }
        Command::Check {
            report,
            point,
            tolerance,
        } => {
            let problem = read_to_show(&report.model, report.json)?;
            let x = point.of(&problem)?;
            check::run(problem, x, tolerance, report.json, out)
        }
        Command::Bounds { report, tolerance } => {
            let mut problem = read_to_show(&report.model, report.json)?;
            randomness.warn_of_means(&problem);
            bounds::report(&mut problem, tolerance, report.json, out)
        }
        Command::Solve {
            report,
            options,
            relax,
            quiet,
        } => {
            let (mut problem, mut ipopt) =
                (read_to_show(&report.model, report.json)?, Ipopt::default());
            ipopt.set_option("relax_integers", if relax { "yes" } else { "no" })?;
            options
                .iter()
                .try_for_each(|(name, value)| ipopt.set_option(name, value))?;
            let log: &mut dyn Write = if quiet {
                &mut io::sink()
            } else {
                &mut io::stderr()
            };
            let mut solve = || solve::logged(&ipopt, &mut problem, log);
            let solution = if report.json {
                solve::off_standard_output(solve)
            } else {
                solve()
            }?;
            solve::report(&mut problem, &solution, report.json, out)
        }
        Command::Diagnose {
            report,
            point,
            seconds,
            options,
        } => {
            let problem = read_to_show(&report.model, report.json)?;
            let x = point.if_given(&problem)?;
            let mut ipopt = Ipopt::default();
            options
                .iter()
                .try_for_each(|(name, value)| ipopt.set_option(name, value))?;
            diagnose::run(&ipopt, &problem, x.as_deref(), seconds, report.json, out)
        }
        Command::Convert {
            input,
            output,
            binary,
        } => {
            let mut problem = read(&input)?;
            if binary
                && !output
                    .to_string_lossy()
                    .to_lowercase()
                    .trim_end_matches(".gz")
                    .ends_with(".nl")
            {
                return Err("--binary is only for .nl".into());
            }
            problem.set_binary_nl(binary);
            problem.write_file(output)?;
            warn(&problem);
            Ok(())
        }
        Command::Spy { model, output } => {
            let picture = spy::draw(
                &read(&model)?,
                &model.file_name().unwrap_or_default().to_string_lossy(),
            )?;
            match output {
                Some(path) => save::replace(&path, &picture),
                None => Ok(out.write_all(picture.as_bytes())?),
            }
        }
        Command::Manual { folder } => Ok(clap_mangen::generate_to(Cli::command(), folder)?),
    }
}

fn main() -> ExitCode {
    let mut out = BufWriter::new(io::stdout().lock());
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let outcome = match ampl::recognise(&arguments) {
        Some(call) => ampl::run(call, &mut out),
        None => run(Cli::parse(), &mut out),
    };
    let flushed = out.flush();
    match outcome.and_then(|()| Ok(flushed?)) {
        // A reader such as `head` has seen enough.
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_none_or(|error| error.kind() != io::ErrorKind::BrokenPipe) =>
        {
            eprintln!("error: {}", report::printable(&error.to_string()));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
