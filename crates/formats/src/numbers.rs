//! Numbers to and from text.

use std::fmt;

use moi_model::{Result, error};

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
