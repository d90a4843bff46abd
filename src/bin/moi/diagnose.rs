//! What `diagnose` shows.

use std::io::Write;
use std::sync::atomic::Ordering;

use indicatif::{ProgressBar, ProgressStyle};
use moi::{Finding, Ipopt, Problem};
use serde_json::{Value, json};

use crate::Failure;
use crate::report::{lowercase, printable, row_label, variable_label};
use crate::solve::{catch_interruption, off_standard_output};

/// Of one kind, so many findings are shown. JSON has all.
const MOST_SHOWN: usize = 3;

pub fn run(
    ipopt: &Ipopt,
    problem: &Problem,
    x: Option<&[f64]>,
    seconds: f64,
    as_json: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let is_interrupted = catch_interruption()?;
    let spinner = ProgressBar::new_spinner()
        .with_style(ProgressStyle::with_template("{spinner} {elapsed}: {msg}")?);
    let proceed = |stage: &str| {
        spinner.set_message(stage.to_owned());
        !is_interrupted.load(Ordering::Relaxed)
    };
    let diagnosis = off_standard_output(|| Ok(ipopt.diagnose(problem, x, seconds, proceed)?));
    spinner.finish_and_clear();
    let diagnosis = diagnosis?;

    if as_json {
        let findings: Vec<_> = diagnosis
            .findings
            .iter()
            .map(|finding| to_json(problem, finding))
            .collect();
        let report = json!({"findings": findings, "summary": diagnosis.summary, "complete": diagnosis.is_complete});
        writeln!(out, "{report}")?;
    } else {
        for alike in diagnosis
            .findings
            .chunk_by(|a, b| (a.kind, a.severity) == (b.kind, b.severity))
        {
            for finding in alike.iter().take(MOST_SHOWN) {
                writeln!(
                    out,
                    "{} ({}): {}\n",
                    lowercase(finding.severity),
                    lowercase(finding.kind),
                    text(finding)
                )?;
            }
            if alike.len() > MOST_SHOWN {
                writeln!(
                    out,
                    "--json has {} more of this kind.\n",
                    alike.len() - MOST_SHOWN
                )?;
            }
        }
        writeln!(out, "{}", printable(&diagnosis.summary))?;
    }
    Ok(())
}

/// All lines but the first are indented.
pub fn text(finding: &Finding) -> String {
    finding
        .message
        .lines()
        .map(printable)
        .collect::<Vec<_>>()
        .join("\n  ")
}

pub fn to_json(problem: &Problem, finding: &Finding) -> Value {
    let name_or = |name: moi::Result<&str>, label: String| {
        name.ok()
            .filter(|name| !name.is_empty())
            .map_or(label, String::from)
    };
    let rows = finding
        .rows
        .iter()
        .map(|&row| name_or(problem.row_name(row), row_label(problem, row)));
    let variables = finding
        .variables
        .iter()
        .map(|&index| name_or(problem.variable_name(index), variable_label(problem, index)));
    json!({
        "kind": lowercase(finding.kind), "severity": lowercase(finding.severity), "proved": finding.is_proved,
        "message": finding.message, "rows": rows.collect::<Vec<_>>(), "variables": variables.collect::<Vec<_>>(),
    })
}
