//! Names that other readers of MPS take for what they are.

use std::borrow::Cow;

use crate::labels::replacing;
use crate::numbers::parse_number;

const MAX_NAME: usize = 200;
const HEADINGS: [&str; 5] = ["NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"];

pub fn legalize(name: &str) -> Option<String> {
    let replaced = replacing(name, |character| {
        character.is_whitespace() || character.is_control()
    });
    match replaced.as_deref().unwrap_or(name) {
        long if long.len() > MAX_NAME => {
            legalize_fully(&long.chars().take(MAX_NAME / 4).collect::<String>())
        }
        special if special.starts_with(['$', '\'']) || special == "*" => {
            Some(format!("_{special}"))
        }
        // Some readers take a record that starts with one of these for a new section.
        keyword
            if HEADINGS
                .iter()
                .any(|heading| heading.eq_ignore_ascii_case(keyword)) =>
        {
            Some(format!("_{keyword}"))
        }
        _ => replaced,
    }
}

fn legalize_fully(name: &str) -> Option<String> {
    legalize(name).or(Some(name.into()))
}

/// In NONLINEAR, a name that reads as a number would hide that number.
pub fn legalize_for_formulas(name: &str) -> Option<String> {
    if parse_number(name).is_ok() {
        legalize_fully(&format!("_{name}"))
    } else {
        legalize(name)
    }
}

/// A name for a set. Some readers take it for an omitted one if it is among these.
pub fn unused(name: &str, taken: &[Cow<str>]) -> String {
    let mut candidates =
        std::iter::successors(Some(String::from(name)), |name| Some(format!("{name}_")));
    candidates
        .find(|name| !taken.iter().any(|other| other == name))
        .unwrap_or_default()
}
