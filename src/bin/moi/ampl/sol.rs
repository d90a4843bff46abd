//! The `.sol` file, in its text form, which modelers read whatever the form of the `.nl` file.

use std::fmt::{self, Write};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use moi::Solution;

use super::wording;

/// If the second of the header's options has this value, a tolerance follows them.
const HAS_VBTOL: i64 = 3;

/// The kind of a suffix that has a real number for each variable.
const REALS_OF_VARIABLES: u8 = 4;

/// What the modeler wants back from the first line of the model: `g3 1 1 0` has three options.
#[derive(Debug, PartialEq)]
pub struct HeaderOptions {
    options: Vec<i64>,
    /// AMPL's tolerance for the variables' bounds.
    vbtol: Option<f64>,
}

impl HeaderOptions {
    pub fn read(model: &Path) -> io::Result<Self> {
        let mut line = Vec::new();
        BufReader::new(File::open(model)?).read_until(b'\n', &mut line)?;
        Ok(Self::parse(&String::from_utf8_lossy(&line)))
    }

    fn parse(line: &str) -> Self {
        let before_comment = line.split('#').next().unwrap_or_default();
        // The letter that tells text from binary may come after a byte-order mark.
        let (_, numbers) = before_comment
            .split_once(|character: char| character.is_ascii_alphabetic())
            .unwrap_or_default();
        let mut words = numbers.split_whitespace();
        let count = words.next().and_then(|word| word.parse().ok()).unwrap_or(0);
        let counted = words.by_ref().take(count);
        let options: Vec<i64> = counted.map_while(|word| word.parse().ok()).collect();
        let next_number = words.next().and_then(|word| word.parse().ok());
        let has_vbtol = options.get(1) == Some(&HAS_VBTOL);
        Self {
            options,
            vbtol: has_vbtol.then(|| next_number.unwrap_or(0.0)),
        }
    }
}

/// The whole file. `message` is one line, and `objective` counts from 0.
///
/// Pyomo's APPSI goes by line numbers. So Ipopt's words must be the second line and the message's last, and Ipopt's
/// two suffixes must come first.
pub fn text(
    message: &str,
    header: &HeaderOptions,
    objective: usize,
    solution: &Solution,
) -> Result<String, fmt::Error> {
    let code = solution.result_code;
    let (words, warnings) = (
        wording::of_result_code(code),
        wording::of_warnings(&solution.warnings),
    );
    let mut text = format!("{message}\nIpopt: {words}\n{warnings}\n");
    if !header.options.is_empty() {
        write_options_and_sizes(&mut text, header, solution)?;
    }
    for value in solution.duals.iter().chain(&solution.x) {
        writeln!(text, "{value:?}")?;
    }
    writeln!(text, "objno {objective} {code}")?;

    // A fixed variable may have no reduced cost. Ipopt's own suffixes also leave out the bounds that are not there.
    let is_known = |value: f64| !value.is_nan();
    let is_nonzero = |value: f64| is_known(value) && value != 0.0;
    for (name, duals) in [
        ("ipopt_zU_out", &solution.upper_bound_duals),
        ("ipopt_zL_out", &solution.lower_bound_duals),
    ] {
        write_suffix(&mut text, name, duals, is_nonzero)?;
    }
    write_suffix(&mut text, "rc", &solution.reduced_costs, is_known)?;
    Ok(text)
}

fn write_options_and_sizes(
    text: &mut String,
    header: &HeaderOptions,
    solution: &Solution,
) -> fmt::Result {
    // The tolerance counts as two options.
    let count = header.options.len() + if header.vbtol.is_some() { 2 } else { 0 };
    writeln!(text, "Options\n{count}")?;
    for option in &header.options {
        writeln!(text, "{option}")?;
    }
    // Each size comes twice: how many the model has, and how many values follow.
    for size in [solution.duals.len(), solution.x.len()] {
        writeln!(text, "{size}\n{size}")?;
    }
    if let Some(vbtol) = header.vbtol {
        writeln!(text, "{vbtol:?}")?;
    }
    Ok(())
}

fn write_suffix(
    text: &mut String,
    name: &str,
    values: &[f64],
    is_written: impl Fn(f64) -> bool,
) -> fmt::Result {
    let count = values.iter().filter(|&&value| is_written(value)).count();
    // The name's length counts a NUL. The zeros say that there is no table of symbolic values.
    let name_len = name.len() + 1;
    writeln!(text, "suffix {REALS_OF_VARIABLES} {count} {name_len} 0 0")?;
    writeln!(text, "{name}")?;
    for (index, &value) in values.iter().enumerate() {
        if is_written(value) {
            writeln!(text, "{index} {value:?}")?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_line_gives_its_options_and_the_tolerance() {
        let cases: [(&str, &[i64], Option<f64>); 7] = [
            ("g3 1 1 0\t# problem 7\n", &[1, 1, 0], None),
            ("\u{feff}g3 1 1 0#7\r\n", &[1, 1, 0], None),
            ("b3 0 3 0 1e-05\n", &[0, 3, 0], Some(1e-5)),
            ("g3 1 3 0 # 7\n", &[1, 3, 0], Some(0.0)),
            ("g2 1 1 7\n", &[1, 1], None),
            ("g0\n", &[], None),
            ("g # 1 7\n", &[], None),
        ];
        for (line, options, vbtol) in cases {
            let options = options.into();
            let expected = HeaderOptions { options, vbtol };
            assert_eq!(HeaderOptions::parse(line), expected, "{line}");
        }
    }
}
