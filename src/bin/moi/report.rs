//! How all commands write names and numbers.

use moi::{Problem, Row, Sense};
pub use moi_model::printable;

pub fn row_label(problem: &Problem, row: Row) -> String {
    match (problem.row_name(row).unwrap_or_default(), row) {
        ("", Row::Objective) => "objective".into(),
        ("", Row::Constraint(index)) => format!("row{index}"),
        (name, _) => printable(name),
    }
}

/// Gives the variables of a NOP-2 file the names `x[1]`, `x[2]` and so on, which they lack for programs. This is only
/// for a model that is shown to people, and never for one that is written to a file or reported as JSON.
pub fn name_as_in_file(problem: &mut Problem) -> moi::Result<()> {
    for index in 0..problem.variable_count() {
        if problem.variable_name(index)?.is_empty()
            && let Some(label) = problem.variable_label(index)?
        {
            problem.set_variable_name(index, &label)?;
        }
    }
    Ok(())
}

pub fn variable_label(problem: &Problem, index: usize) -> String {
    printable(&problem.variable_text(index).unwrap_or_default())
}

pub fn constraints(problem: &Problem) -> impl Iterator<Item = Row> + use<> {
    (0..problem.constraint_count()).map(Row::Constraint)
}

pub fn sense(problem: &Problem) -> &'static str {
    if problem.sense() == Sense::Maximize {
        "maximize"
    } else {
        "minimize"
    }
}

pub fn lowercase(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

/// The shortest text that gives the number back.
pub fn number(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").into()
}
