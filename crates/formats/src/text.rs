//! Text as editors and other systems save it.

use std::borrow::Cow;
use std::fmt;

use moi_model::{Result, ensure, error};

/// Drops a byte-order mark and turns UTF-16 into UTF-8. Other bytes stay as they are.
pub fn normalize(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    let unit: Option<fn([u8; 2]) -> u16> = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(u16::from_be_bytes),
        _ => None,
    };
    if let Some(unit) = unit {
        let (pairs, rest) = bytes.as_chunks();
        ensure!(
            rest.is_empty(),
            File,
            "the file ends inside a UTF-16 character"
        );
        let text: std::result::Result<String, _> =
            char::decode_utf16(pairs.iter().copied().map(unit)).collect();
        bytes = text
            .map_err(|cause| error!(File, "the file is not valid UTF-16: {cause}"))?
            .into_bytes();
    }
    let mark = "\u{feff}".as_bytes();
    if bytes.starts_with(mark) {
        bytes.drain(..mark.len());
    }
    Ok(bytes)
}

/// UTF-8 if the bytes are that, else Latin-1, which keeps every byte.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| bytes.iter().copied().map(char::from).collect(),
        Cow::Borrowed,
    )
}

/// The number of the line that holds the byte at `offset`. LF, CRLF and CR all end a line.
pub fn line_number(bytes: &[u8], offset: usize) -> usize {
    let ends_line = |at: &usize| {
        bytes[*at] == b'\n' || bytes[*at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
    };
    1 + (0..offset.min(bytes.len())).filter(ends_line).count()
}

/// A number as any format spells it, Fortran's `1D3` too.
pub fn parse_number(text: &str) -> Result<f64> {
    let parsed = text
        .parse()
        .or_else(|_| text.replace(['d', 'D'], "e").parse::<f64>());
    parsed.ok().filter(|value| !value.is_nan()).ok_or_else(|| {
        let hint = if text.contains(',') {
            "; the decimal mark is a point, and digits are not grouped"
        } else {
            ""
        };
        error!(
            File,
            "expected a number, found {:?}{hint}",
            text.chars().take(40).collect::<String>()
        )
    })
}

/// Shows a number in the fewest digits that give it back to the bit.
pub struct Shortest(pub f64);

impl fmt::Display for Shortest {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let is_plain = self.0 == 0.0 || (1e-4..1e15).contains(&self.0.abs());
        if is_plain {
            write!(formatter, "{}", self.0)
        } else {
            write!(formatter, "{:e}", self.0)
        }
    }
}

/// `write!` to a `String`, which cannot fail.
macro_rules! put {
    ($text:expr, $($format:tt)+) => {{
        use std::fmt::Write;
        let _ = write!($text, $($format)+);
    }};
}

pub(crate) use put;
