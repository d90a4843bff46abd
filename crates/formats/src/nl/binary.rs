//! Tokens of a binary `.nl` file.

use moi_model::{Position, Result, decode};

use super::source::{Source, cut_short};

pub struct Binary<'a> {
    rest: &'a [u8],
    file_size: usize,
    big_endian: bool,
    short_operators: bool,
}

impl<'a> Binary<'a> {
    pub fn new(bytes: &'a [u8], offset: usize, big_endian: bool, short_operators: bool) -> Self {
        Self {
            rest: &bytes[offset..],
            file_size: bytes.len(),
            big_endian,
            short_operators,
        }
    }

    /// The next bytes, least significant first.
    #[inline]
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk().ok_or_else(cut_short)?;
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}

impl Source for Binary<'_> {
    #[inline]
    fn key(&mut self) -> Result<Option<u8>> {
        Ok(self.rest.split_off_first().copied())
    }

    #[inline]
    fn integer(&mut self) -> Result<i64> {
        Ok(i32::from_le_bytes(self.take()?).into())
    }

    #[inline]
    fn short(&mut self) -> Result<i64> {
        Ok(i16::from_le_bytes(self.take()?).into())
    }

    #[inline]
    fn operator(&mut self) -> Result<i64> {
        if self.short_operators {
            self.short()
        } else {
            self.integer()
        }
    }

    #[inline]
    fn real(&mut self) -> Result<f64> {
        Ok(f64::from_le_bytes(self.take()?))
    }

    fn name(&mut self) -> Result<String> {
        Ok(decode(&self.string()?).into_owned())
    }

    fn string(&mut self) -> Result<Vec<u8>> {
        let length = self.count()?;
        Ok(self.rest.split_off(..length).ok_or_else(cut_short)?.into())
    }

    #[inline]
    fn end_record(&mut self) -> Result<()> {
        Ok(())
    }

    fn remaining(&self) -> usize {
        self.rest.len()
    }

    fn position(&self) -> Position {
        Position::Byte(self.file_size - self.rest.len())
    }
}
