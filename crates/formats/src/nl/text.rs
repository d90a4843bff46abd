//! Tokens of a text `.nl` file, and of every header.

use moi_model::{Error, Position, Result, decode, ensure, error};

use super::source::{Source, cut_short};
use super::text_string;
use crate::text::line_number;

pub struct Text<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Whether nothing has been read since the last record ended.
    between_records: bool,
    /// What ends a line of this file.
    line_break: &'a [u8],
}

fn ends_token(byte: u8) -> bool {
    byte <= b' ' || byte == b'#'
}

impl<'a> Text<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            at: 0,
            between_records: true,
            line_break: b"\n",
        }
    }

    pub fn offset(&self) -> usize {
        self.at
    }

    /// The next integer of this line, if there is one.
    pub fn optional_integer(&mut self) -> Result<Option<i64>> {
        self.seek_token();
        if self.peek().is_none_or(ends_token) {
            Ok(None)
        } else {
            self.integer().map(Some)
        }
    }

    /// Ends the record, whatever else is on its line.
    pub fn skip_line(&mut self) -> Result<()> {
        self.skip_while(|byte| byte != b'\n' && byte != b'\r');
        // Without its line break, the last number of a file may have lost digits.
        let end = self
            .peek()
            .ok_or_else(|| error!(File, "the file is cut short, or lacks its last line break"))?;
        let len = 1 + usize::from(end == b'\r' && self.bytes.get(self.at + 1) == Some(&b'\n'));
        self.line_break = &self.bytes[self.at..][..len];
        self.at += len;
        self.between_records = true;
        Ok(())
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.bytes.get(self.at).copied()
    }

    #[inline]
    fn skip_while(&mut self, skipped: impl Fn(u8) -> bool) {
        while self.peek().is_some_and(&skipped) {
            self.at += 1;
        }
    }

    /// Skips blanks, and before a record also empty lines and comments.
    #[inline]
    fn seek_token(&mut self) {
        if self.peek().is_some_and(ends_token) {
            self.skip_while(|byte| byte == b' ' || byte == b'\t');
            if self.between_records {
                self.skip_empty_lines();
            }
        }
        self.between_records = false;
    }

    fn skip_empty_lines(&mut self) {
        loop {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            if self.peek() != Some(b'#') {
                return;
            }
            self.skip_while(|byte| byte != b'\n' && byte != b'\r');
        }
    }

    #[inline]
    fn token(&mut self) -> &'a [u8] {
        let start = self.at;
        self.skip_while(|byte| !ends_token(byte));
        &self.bytes[start..self.at]
    }

    /// Reads the token if it is a whole number of at most 15 digits, which a double holds exactly.
    #[inline]
    fn small_integer(&mut self) -> Option<(bool, i64)> {
        let negative = self.peek() == Some(b'-');
        let start = self.at + usize::from(negative);
        let (mut end, mut magnitude) = (start, 0_i64);
        while let Some(digit @ b'0'..=b'9') = self.bytes.get(end) {
            magnitude = magnitude
                .wrapping_mul(10)
                .wrapping_add(i64::from(digit - b'0'));
            end += 1;
        }
        let whole = (1..=15).contains(&(end - start))
            && self.bytes.get(end).is_none_or(|&byte| ends_token(byte));
        whole.then(|| {
            self.at = end;
            (negative, magnitude)
        })
    }

    fn parse<T: std::str::FromStr>(&mut self, expected: &str) -> Result<T> {
        let token = self.token();
        str::from_utf8(token)
            .ok()
            .and_then(|text| text.parse().ok())
            .ok_or_else(|| self.unexpected(token, expected))
    }

    #[cold]
    fn unexpected(&self, token: &[u8], expected: &str) -> Error {
        let hint = if token.contains(&b',') {
            "; the decimal mark is a point"
        } else {
            ""
        };
        match (token, self.peek()) {
            (_, None) => cut_short(),
            ([], Some(b'\n' | b'\r' | b'#')) => {
                error!(File, "expected {expected}, found the end of the line")
            }
            ([], Some(byte)) => {
                error!(File, "expected {expected}, found '{}'", byte.escape_ascii())
            }
            _ => error!(
                File,
                "expected {expected}, found {:?}{hint}",
                decode(&token[..token.len().min(40)])
            ),
        }
    }
}

impl Source for Text<'_> {
    #[inline]
    fn key(&mut self) -> Result<Option<u8>> {
        self.seek_token();
        let key = self.peek();
        self.at += usize::from(key.is_some());
        Ok(key)
    }

    #[inline]
    fn integer(&mut self) -> Result<i64> {
        self.seek_token();
        match self.small_integer() {
            Some((negative, magnitude)) => Ok(if negative { -magnitude } else { magnitude }),
            None => self.parse("a whole number"),
        }
    }

    fn short(&mut self) -> Result<i64> {
        self.integer()
    }

    #[inline]
    fn operator(&mut self) -> Result<i64> {
        self.integer()
    }

    #[inline]
    fn real(&mut self) -> Result<f64> {
        self.seek_token();
        match self.small_integer() {
            Some((negative, magnitude)) => Ok(if negative {
                -(magnitude as f64)
            } else {
                magnitude as f64
            }),
            None => self.parse("a number"),
        }
    }

    fn name(&mut self) -> Result<String> {
        self.seek_token();
        match self.token() {
            [] => Err(self.unexpected(&[], "a name")),
            name => Ok(decode(name).into_owned()),
        }
    }

    /// As in `h5:water`.
    fn string(&mut self) -> Result<Vec<u8>> {
        let start = self.at;
        self.skip_while(|byte| byte.is_ascii_digit());
        let digits = decode(&self.bytes[start..self.at]);
        let separator = self.peek().ok_or_else(cut_short)?;
        ensure!(
            !digits.is_empty() && separator == b':',
            File,
            "expected the length of a string and a colon, as in h5:water"
        );
        self.at += 1;
        let length = digits.parse().map_err(|_| cut_short())?;
        let (string, taken) = text_string::read(&self.bytes[self.at..], length, self.line_break)
            .ok_or_else(cut_short)?;
        self.at += taken;
        Ok(string)
    }

    #[inline]
    fn end_record(&mut self) -> Result<()> {
        if self.peek() == Some(b'\n') {
            self.at += 1;
            self.between_records = true;
            return Ok(());
        }
        self.seek_token();
        match self.peek() {
            None | Some(b'\n' | b'\r' | b'#') => self.skip_line(),
            Some(_) => {
                let token = self.token();
                Err(self.unexpected(token, "the end of the line"))
            }
        }
    }

    fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    fn position(&self) -> Position {
        let offset = self.at.saturating_sub(usize::from(self.between_records));
        Position::Line(line_number(self.bytes, offset))
    }
}
