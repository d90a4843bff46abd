//! The commands and their options. The doc comments become the help and the man pages.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use moi::Problem;

use crate::Failure;
use crate::point::Point;

/// Inspects, evaluates, converts and solves nonlinear programs.
///
/// A model is an AMPL .nl, MPS, xMPS, OSiL, NOP-2 or .moi file, with or without gzip; "-" is standard input.
/// Variables and rows are numbered from 0, but outside JSON the variables of a NOP-2 file are shown as it has them,
/// from `x[1]` on. Such a file may open others in its own folder and below it; for a symbolic link, that is the
/// folder of its target. The exit status is 0 for success, 1 for a failure and 2 for a usage error.
///
/// "moi STUB -AMPL [NAME=VALUE]..." is the AMPL solver protocol: it solves STUB.nl and writes STUB.sol, with further
/// options from the environment variable moi_options. It imports functions from the libraries that the environment
/// variable ampl_funclibs names, or else AMPLFUNC, one a line. Without -AMPL it imports nothing, shows how the solve
/// ended, and writes STUB.sol only as "moi -s STUB" or with the option wantsol=1. "moi -=" lists the options.
#[derive(Parser)]
#[command(name = "moi", version, disable_version_flag = true)]
pub struct Cli {
    /// Print version
    #[arg(short = 'V', short_alias = 'v', long, action = clap::ArgAction::Version)]
    version: (),
    /// Changes a limit: max_size, max_entries, max_expansion, max_file_mib or max_scenarios
    #[arg(long = "limit", global = true, value_name = "NAME=VALUE", value_parser = assignment)]
    pub limits: Vec<(String, String)>,
    /// Loads a shared library of imported functions, written for AMPL's funcadd.h. This runs its code
    #[arg(long = "import", global = true, value_name = "LIBRARY")]
    pub imports: Vec<PathBuf>,
    #[command(flatten)]
    pub randomness: Randomness,
    /// Uses the weighted sum of the objectives, with the model's weights or these. It has the sense of the objective in
    /// use, and those of the opposite sense are subtracted
    #[arg(long, global = true, value_name = "W0,W1,...", num_args = 0..=1, require_equals = true)]
    #[arg(value_delimiter = ',', value_parser = finite)]
    pub weighted_sum: Option<Vec<f64>>,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Shows a model's sizes, class, operators and shapes
    ///
    /// A Jacobian or Hessian that exceeds max_entries or the memory has the size "too large", or null in JSON.
    Info(Report),
    /// Shows a model as algebra
    Print {
        /// The model file
        model: PathBuf,
    },
    /// Shows what the compiler made of a model: layers, shapes, and the steps of each pass
    ///
    /// The form may change between releases. --full also adds the passes for the Jacobian by columns and for Hessian
    /// products, and says whether repeated products form the Hessian.
    Plan {
        /// The model file
        model: PathBuf,
        /// Cut no list short, and show the instructions of each step
        #[arg(long)]
        full: bool,
    },
    /// Evaluates a model and its derivatives at a point
    Eval {
        #[command(flatten)]
        report: Report,
        #[command(flatten)]
        point: Point,
        /// Also show the Jacobian, and the Hessian of the sum of all rows
        #[arg(long)]
        matrices: bool,
    },
    /// Compares the derivatives with finite differences, and fails if they differ
    ///
    /// It moves one variable at a time. A derivative passes if it lies between the forward and the backward difference,
    /// within the tolerance and rounding. A variable that cannot move both ways within the domains is skipped.
    Check {
        #[command(flatten)]
        report: Report,
        #[command(flatten)]
        point: Point,
        /// The largest relative difference that passes
        #[arg(long, default_value_t = 1e-6, value_parser = finite)]
        tolerance: f64,
    },
    /// Tightens the variables' bounds, or names the rows that leave no point feasible, and encloses the rows
    Bounds {
        #[command(flatten)]
        report: Report,
        /// How far a feasible point may be outside a constraint's bounds
        #[arg(long, default_value_t = 1e-9, value_parser = finite)]
        tolerance: f64,
    },
    /// Looks for a local optimum with Ipopt, checks it, and fails if there is none
    ///
    /// Iterations are shown on standard error. The environment variable MOI_IPOPT may name Ipopt's shared library;
    /// otherwise it is the one that comes with libmoi, or else the system's, or else that of the active conda
    /// environment.
    ///
    /// The JSON has status, message, warnings, solver, iterations, objective, x, reduced_costs, constraints and duals.
    /// The status "optimal" or "acceptable" is a success, and "infeasible", "unbounded", "limit" or "failed" is not. With
    /// print_level set, Ipopt's own log goes to standard output, or to standard error with --json on Unix.
    Solve {
        #[command(flatten)]
        report: Report,
        /// An option of Ipopt, or warm_start=yes
        #[arg(short, long = "option", value_name = "NAME=VALUE", value_parser = assignment)]
        options: Vec<(String, String)>,
        /// Solve the continuous relaxation of a model with integer variables
        #[arg(long)]
        relax: bool,
        /// Do not show the iterations
        #[arg(short, long)]
        quiet: bool,
    },
    /// Says why a model does not solve
    ///
    /// It looks for rows that conflict, missing values and derivatives, variables that run away, too many or too few
    /// equations, dependent rows, and harmful scaling. For some of those it solves the model, or parts of it. Ctrl-C ends
    /// the search with what it has found. The exit status is 0 whatever that is.
    ///
    /// The JSON has summary, complete and findings, the gravest first. Each has kind, severity, proved, message, rows
    /// and variables.
    Diagnose {
        #[command(flatten)]
        report: Report,
        #[command(flatten)]
        point: Point,
        /// The limit on the search
        #[arg(long, default_value_t = 60.0, value_parser = finite)]
        seconds: f64,
        /// An option for the solves, as of "moi solve"
        #[arg(short, long = "option", value_name = "NAME=VALUE", value_parser = assignment)]
        options: Vec<(String, String)>,
    },
    /// Writes a model in another format
    Convert {
        /// The model file
        input: PathBuf,
        /// The file to write: .nl, .mps, .xmps, .osil or .moi, and perhaps .gz after that
        output: PathBuf,
        /// Write .nl in its binary form
        #[arg(long)]
        binary: bool,
    },
    /// Draws the patterns of the Jacobian and the Hessian as SVG
    Spy {
        /// The model file
        model: PathBuf,
        /// The picture to write, instead of standard output
        #[arg(short, long)]
        output: Option<PathBuf>,
    },
    /// Writes the man pages, for `make install`
    #[command(hide = true)]
    Manual {
        /// The folder to write to
        folder: PathBuf,
    },
}

#[derive(Args)]
pub struct Report {
    /// The model file
    pub model: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Random variables")]
pub struct Randomness {
    /// Works on the deterministic equivalent of a stochastic program, which has all its scenarios
    #[arg(long, global = true)]
    equivalent: bool,
    /// With --equivalent: how many values the normal variables of one stage take. By default they make about 1000
    /// scenarios in all
    #[arg(long, global = true, value_name = "COUNT")]
    branches: Option<usize>,
    /// With --equivalent: decides how the values of several normal variables are paired. The default is 0
    #[arg(long, global = true)]
    seed: Option<u64>,
    /// Takes each random variable at its mean
    #[arg(long, global = true)]
    means: bool,
}

impl Randomness {
    /// The model to work on. The options are checked here, as clap does not relate those before a command to those
    /// after it.
    pub fn apply(&self, mut problem: Problem) -> Result<Problem, Failure> {
        if self.equivalent && self.means {
            return Err("--equivalent and --means exclude each other".into());
        }
        if self.equivalent {
            let (branches, seed) = (self.branches.unwrap_or(0), self.seed.unwrap_or(0));
            let equivalent = problem.deterministic_equivalent(branches, seed)?;
            crate::warn(&equivalent);
            return Ok(equivalent);
        }
        if self.branches.is_some() || self.seed.is_some() {
            return Err("--branches and --seed are only for --equivalent".into());
        }
        problem.set_use_means(self.means);
        Ok(problem)
    }

    /// For a command whose results could be taken for those of the stochastic program.
    pub fn warn_of_means(&self, problem: &Problem) {
        let is_random = |index| matches!(problem.stochastic(index), Ok(Some(_)));
        if !self.means && (0..problem.parameters().len()).any(is_random) {
            eprintln!(
                "warning: the results are for one value of each random variable; see --equivalent and --means"
            );
        }
    }
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("expected a finite number")
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.into(), value.into()))
        .ok_or("expected NAME=VALUE")
}
