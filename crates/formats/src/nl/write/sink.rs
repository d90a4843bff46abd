//! How a record is encoded, in the text form and in the binary one.

use std::ffi::CStr;
use std::io::Write;

use crate::numbers::Shortest;

/// Records in either form.
pub struct Sink {
    pub bytes: Vec<u8>,
    pub is_binary: bool,
}

impl Sink {
    pub fn record(&mut self, key: &str, integers: &[usize], reals: &[f64], name: Option<&str>) {
        self.bytes.extend(key.bytes());
        if self.is_binary {
            self.bytes.extend(
                integers
                    .iter()
                    .copied()
                    .chain(name.map(str::len))
                    .flat_map(|integer| (integer as i32).to_le_bytes()),
            );
            return self.bytes.extend(
                name.unwrap_or_default()
                    .bytes()
                    .chain(reals.iter().flat_map(|real| real.to_le_bytes())),
            );
        }
        let mut gap = if key.starts_with(char::is_numeric) {
            " "
        } else {
            ""
        };
        let mut field = |field: &dyn std::fmt::Display| {
            drop(write!(
                self.bytes,
                "{}{field}",
                std::mem::replace(&mut gap, " ")
            ))
        };
        integers
            .iter()
            .for_each(|&integer| field(&(integer as i32)));
        reals.iter().for_each(|&real| {
            if real.is_infinite() {
                field(&if real > 0.0 { "Infinity" } else { "-Infinity" })
            } else {
                field(&Shortest(real))
            }
        });
        name.iter().for_each(|name| field(name));
        self.bytes.push(b'\n');
    }

    pub fn integers(&mut self, key: &str, integers: &[usize]) {
        self.record(key, integers, &[], None);
    }

    /// An argument of a call. Its length comes first, so it needs no escapes, not even for a line break.
    pub fn string(&mut self, string: &CStr) {
        let bytes = string.to_bytes();
        if self.is_binary {
            self.integers("h", &[bytes.len()]);
            self.bytes.extend(bytes);
        } else {
            self.bytes.extend(format!("h{}:", bytes.len()).bytes());
            self.bytes.extend(bytes);
            self.bytes.push(b'\n');
        }
    }

    pub fn entries(&mut self, key: &str, number: Option<usize>, entries: &[(usize, f64)]) {
        if !entries.is_empty() {
            self.integers(
                key,
                &number
                    .into_iter()
                    .chain([entries.len()])
                    .collect::<Vec<_>>(),
            );
            entries
                .iter()
                .for_each(|&(index, value)| self.record("", &[index], &[value], None));
        }
    }

    /// A record of an `r` or a `b` segment.
    pub fn bounds(&mut self, (lower, upper): (f64, f64)) {
        match (lower == f64::NEG_INFINITY, upper == f64::INFINITY) {
            (true, true) => self.record("3", &[], &[], None),
            (true, false) => self.record("1", &[], &[upper], None),
            (false, true) => self.record("2", &[], &[lower], None),
            _ if lower == upper => self.record("4", &[], &[lower], None),
            _ => self.record("0", &[], &[lower, upper], None),
        }
    }
}
