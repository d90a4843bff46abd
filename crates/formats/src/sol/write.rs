//! The `.sol` file, in its text form, which modelers read whatever the form of the `.nl` file.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;

use moi_model::{Error, Result, Suffix, SuffixTarget, decode, error, printable};

use super::HAS_VBTOL;
use crate::FileDraft;
use crate::text::put;

/// The kinds of suffix are their targets' places here, plus this for real numbers.
const TARGETS: [SuffixTarget; 4] = [
    SuffixTarget::Variables,
    SuffixTarget::Constraints,
    SuffixTarget::Objectives,
    SuffixTarget::Problem,
];
const REAL: usize = 4;

pub struct Content<'a> {
    pub message: &'a str,
    /// Either may be empty.
    pub x: &'a [f64],
    pub duals: &'a [f64],
    /// Counted from 0.
    pub objective: usize,
    pub result_code: u32,
    pub suffixes: &'a [Suffix],
}

/// What the answer repeats of the model's file.
pub struct Header {
    options: HeaderOptions,
    /// The number of variables, and of constraints.
    pub size: (usize, usize),
    pub objectives: usize,
}

impl Header {
    pub fn read(model: &Path) -> Result<Self> {
        let mut lines = Vec::new();
        let mut read = || {
            let mut file = BufReader::new(File::open(model)?);
            while decode(&lines)
                .lines()
                .filter(|line| !line.trim().is_empty())
                .count()
                < 2
                && file.read_until(b'\n', &mut lines)? > 0
            {}
            Ok(())
        };
        read().map_err(|cause| Error::from_io("cannot be read", cause).in_file(model))?;
        let text = decode(&lines);
        let mut lines = text
            .split(['\n', '\r'])
            .filter(|line| !line.trim().is_empty());
        let options = HeaderOptions::parse(lines.next().unwrap_or_default());
        let mut sizes = lines
            .next()
            .unwrap_or_default()
            .split_whitespace()
            .map_while(|word| word.parse().ok());
        let size = sizes.next().zip(sizes.next());
        let size = size
            .ok_or_else(|| error!(File, "only a plain .nl file can be answered").in_file(model))?;
        Ok(Self {
            options,
            size,
            objectives: sizes.next().unwrap_or(0),
        })
    }
}

/// What the modeler wants back from the first line of the model: `g3 1 1 0` has three options.
#[derive(Debug, PartialEq)]
struct HeaderOptions {
    options: Vec<i64>,
    /// AMPL's tolerance for the variables' bounds.
    vbtol: Option<f64>,
}

impl HeaderOptions {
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

/// A failure leaves an old file as it was.
pub fn write(path: &Path, header: &Header, content: &Content) -> Result<()> {
    let written = FileDraft::create(path).and_then(|mut draft| {
        draft.file.write_all(text(header, content).as_bytes())?;
        draft.commit()
    });
    written.map_err(|cause| Error::from_io("cannot be written", cause).in_file(path))
}

fn text(header: &Header, content: &Content) -> String {
    let mut text = String::new();
    // An empty line would end the message, and readers take a line "Options" for what follows it.
    for line in content
        .message
        .lines()
        .filter(|line| !line.trim().is_empty())
    {
        put!(
            text,
            "{}{}\n",
            printable(line),
            if line.trim() == "Options" { ":" } else { "" }
        );
    }
    text.push('\n');
    let HeaderOptions { options, vbtol } = &header.options;
    if !options.is_empty() {
        put!(
            text,
            "Options\n{}\n",
            options.len() + if vbtol.is_some() { 2 } else { 0 }
        );
        options.iter().for_each(|option| put!(text, "{option}\n"));
        // Each size comes twice: how many the model has, and how many values follow.
        put!(
            text,
            "{}\n{}\n{}\n{}\n",
            header.size.1,
            content.duals.len(),
            header.size.0,
            content.x.len()
        );
        vbtol.iter().for_each(|vbtol| put!(text, "{vbtol:?}\n"));
    }
    content
        .duals
        .iter()
        .chain(content.x)
        .for_each(|value| put!(text, "{value:?}\n"));
    put!(
        text,
        "objno {} {}\n",
        content.objective,
        content.result_code
    );
    for suffix in content.suffixes {
        let target = TARGETS
            .iter()
            .position(|&target| target == suffix.target)
            .unwrap_or_default();
        let items = [header.size.0, header.size.1, header.objectives, 1][target];
        let entries = &suffix.entries[..suffix.entries.partition_point(|entry| entry.0 < items)];
        let kind = target + if suffix.is_real { REAL } else { 0 };
        // The name's length counts a NUL. The zeros say that there is no table of symbolic values.
        put!(
            text,
            "suffix {kind} {} {} 0 0\n{}\n",
            entries.len(),
            suffix.name().len() + 1,
            suffix.name()
        );
        for (index, value) in entries {
            if suffix.is_real {
                put!(text, "{index} {value:?}\n")
            } else {
                put!(text, "{index} {value}\n")
            }
        }
    }
    text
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
