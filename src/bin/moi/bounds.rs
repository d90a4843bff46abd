//! What `bounds` shows.

use std::io::Write;

use moi::{Interval, Problem, Row, Tightened, Tightening};
use serde_json::json;

use crate::report::{number, row_label, variable_label};
use crate::{Failure, diagnose};

fn report_conflict(
    problem: &Problem,
    tolerance: f64,
    as_json: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let conflict = problem
        .proved_conflict(tolerance)?
        .ok_or("the proof of infeasibility could not be repeated")?;
    if as_json {
        let found = diagnose::to_json(problem, &conflict);
        let report = json!({
            "infeasible": true, "rows": found["rows"], "variables": found["variables"], "message": found["message"],
        });
        return Ok(writeln!(out, "{report}")?);
    }
    Ok(writeln!(out, "infeasible\n{}", diagnose::text(&conflict))?)
}

pub fn report(
    problem: &mut Problem,
    tolerance: f64,
    as_json: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let (given_lower, given_upper) = problem.variable_bounds();
    let [given_lower, given_upper, mut lower, mut upper] =
        [given_lower, given_upper, given_lower, given_upper].map(<[f64]>::to_vec);
    let request = Tightening {
        tolerance,
        ..Tightening::default()
    };
    let ending = problem.tighten_box(&mut lower, &mut upper, request)?;
    if ending == Tightened::Infeasible {
        return report_conflict(problem, tolerance, as_json, out);
    }
    let types = problem.variable_types().iter().enumerate();
    let (least, most): (Vec<_>, Vec<_>) = types
        .map(|(index, kind)| kind.hull((lower[index], upper[index])))
        .unzip();
    let mut rows = vec![
        Interval {
            lower: 0.0,
            upper: 0.0
        };
        problem.constraint_count()
    ];
    let objective = problem.enclosure(&least, &most, &mut rows)?;
    let is_tighter =
        |index: usize| lower[index] > given_lower[index] || upper[index] < given_upper[index];
    let tightened = (0..lower.len()).filter(|&index| is_tighter(index)).count();
    if as_json {
        let pair = |range: &Interval| {
            if range.is_empty() {
                json!([])
            } else {
                json!([range.lower, range.upper])
            }
        };
        let report = json!({
            "infeasible": false, "settled": ending == Tightened::Settled, "tightened": tightened, "lower": lower, "upper": upper,
            "objective": pair(&objective), "constraints": rows.iter().map(pair).collect::<Vec<_>>(),
        });
        return Ok(writeln!(out, "{report}")?);
    }
    let text = |lower, upper| {
        if lower > upper {
            "no value".into()
        } else {
            format!("[{}, {}]", number(lower), number(upper))
        }
    };
    if ending == Tightened::Unsettled {
        writeln!(
            out,
            "the bounds are valid, but were still narrowing when the limit on the work was reached"
        )?;
    }
    writeln!(out, "variables ({tightened} of {} tightened)", lower.len())?;
    for index in 0..lower.len() {
        let before = if is_tighter(index) {
            format!("  from {}", text(given_lower[index], given_upper[index]))
        } else {
            String::new()
        };
        let zero = if least[index] < lower[index] || most[index] > upper[index] {
            " or 0"
        } else {
            ""
        };
        writeln!(
            out,
            "  {}  {}{zero}{before}",
            variable_label(problem, index),
            text(lower[index], upper[index])
        )?;
    }
    writeln!(out, "rows over that box")?;
    for (row, range) in [Row::Objective]
        .into_iter()
        .chain((0..).map(Row::Constraint))
        .zip([objective].iter().chain(&rows))
    {
        writeln!(
            out,
            "  {}  {}",
            row_label(problem, row),
            text(range.lower, range.upper)
        )?;
    }
    Ok(())
}
