//! The variables' values in a `.sol` file.

use std::path::Path;

use moi_model::limits::Limits;
use moi_model::{Position, Result, decode, ensure, error};

use super::HAS_VBTOL;
use crate::encoding::without_utf16;
use crate::files;
use crate::numbers::parse_number;

/// The first record of the binary form, after its length.
const BINARY: &[u8] = b"\x06\0\0\0binary";

/// For a model with so many variables and constraints.
pub fn read_point(path: &Path, limits: &Limits, size: (usize, usize)) -> Result<Vec<f64>> {
    let read = || {
        let bytes = files::read(path, limits)?;
        let x = if bytes.starts_with(BINARY) {
            of_records(&bytes)
                .ok_or_else(|| error!(File, "it ends before the variables' values"))?
        } else {
            of_text(&decode(&without_utf16(bytes)?), size.1)?
        };
        ensure!(
            x.len() == size.0,
            File,
            "it has values for {} variables, but the model has {}",
            x.len(),
            size.0
        );
        ensure!(
            x.iter().all(|value| value.is_finite()),
            File,
            "a variable's value is not finite"
        );
        Ok(x)
    };
    read().map_err(|error| error.in_file(path))
}

/// Each record has its length before and after it. An empty one ends the message. The options, the duals and the values
/// follow.
fn of_records(mut bytes: &[u8]) -> Option<Vec<f64>> {
    let records = std::iter::from_fn(|| {
        let (len, rest) = bytes.split_first_chunk()?;
        let (record, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        bytes = rest.get(4..)?;
        Some(record)
    });
    let after_message = records.skip_while(|record| !record.is_empty()).skip(1);
    let values = after_message
        .skip_while(|record| record.starts_with(b"Options"))
        .nth(1)?;
    Some(
        values
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_le_bytes(bytes))
            .collect(),
    )
}

/// An empty line ends the message. The options with the sizes, the duals and the values follow, a number on each line.
fn of_text(text: &str, constraints: usize) -> Result<Vec<f64>> {
    let text = text.replace("\r\n", "\n");
    let lines: Vec<_> = text.split(['\n', '\r']).map(str::trim).collect();
    let options = lines.iter().position(|&line| line == "Options");
    let is_end_of_message = |pair: &[&str]| !pair[0].is_empty() && pair[1].is_empty();
    let before_numbers = options.or_else(|| lines.windows(2).position(is_end_of_message));
    let before_numbers = before_numbers.ok_or_else(|| error!(File, "it is no .sol file"))?;
    let mut numbers = Vec::new();
    for (number, line) in (1..)
        .zip(lines)
        .skip(before_numbers + 1)
        .filter(|line| !line.1.is_empty())
    {
        if line.starts_with("objno") || line.starts_with("suffix") {
            break;
        }
        numbers
            .push(parse_number(line).map_err(|error| error.at_position(Position::Line(number)))?);
    }
    if options.is_none() {
        return Ok(numbers.split_off(constraints.min(numbers.len())));
    }
    let after_sizes = || {
        let (&count, rest) = numbers.split_first()?;
        let has_vbtol = count >= 2.0 && rest.get(1) == Some(&(HAS_VBTOL as f64));
        let (&[_, duals, _, values], rest) = rest
            .get(count as usize - 2 * usize::from(has_vbtol)..)?
            .split_first_chunk()?;
        let x = rest.get(usize::from(has_vbtol)..)?.get(duals as usize..)?;
        (x.len() == values as usize).then(|| x.to_vec())
    };
    after_sizes().ok_or_else(|| error!(File, "it does not have as many numbers as it announces"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_values_follow_the_duals_with_or_without_options() {
        for middle in [
            "Options\n3\n1\n1\n0\n1\n1\n2\n2\n7\n",
            "Options\n5\n0\n3\n0\n1\n0\n2\n2\n1e-5\n",
            "7\n",
        ] {
            let text = format!(
                "Solver 1.0:\n4\n\n{middle}1.5\n-2\nobjno 0 0\nsuffix 4 1 3 0 0\nrc\n0 1\n"
            );
            assert_eq!(of_text(&text, 1).unwrap(), [1.5, -2.0]);
        }
        assert!(of_text("Done\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n7\n1.5\n", 1).is_err());
    }
}
