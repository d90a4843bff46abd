//! The point that `--at` gives: a list of numbers, or a solver's `.sol` file.

use std::path::Path;

use clap::Args;
use moi::Problem;

use crate::Failure;
use crate::arguments::finite;

#[derive(Args)]
pub struct Point {
    /// The point, instead of the model's start: its values, or a .sol file that a solver has written for this .nl file
    #[arg(long, value_name = "X0,X1,...|FILE.sol", allow_hyphen_values = true, value_parser = source)]
    at: Vec<Source>,
}

#[derive(Clone)]
enum Source {
    Values(Vec<f64>),
    File(String),
}

fn source(text: &str) -> Result<Source, &'static str> {
    if text.to_lowercase().ends_with(".sol") {
        return Ok(Source::File(text.into()));
    }
    text.split(',')
        .map(finite)
        .collect::<Result<_, _>>()
        .map(Source::Values)
}

impl Point {
    pub fn of(self, problem: &Problem) -> Result<Vec<f64>, Failure> {
        Ok(self
            .if_given(problem)?
            .unwrap_or_else(|| problem.start().into()))
    }

    pub fn if_given(self, problem: &Problem) -> Result<Option<Vec<f64>>, Failure> {
        let is_given = !self.at.is_empty();
        let mut x = Vec::new();
        for source in self.at {
            x.extend(match source {
                Source::Values(values) => values,
                Source::File(path) => problem.read_solution_point(Path::new(&path))?,
            });
        }
        let variables = problem.variable_count();
        if is_given && x.len() != variables {
            return Err(format!(
                "--at has {} values, but the model has {variables} variables",
                x.len()
            )
            .into());
        }
        Ok(is_given.then_some(x))
    }
}
