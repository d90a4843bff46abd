//! The tokens of a `.nl` file, whichever way it is encoded.

use moi_model::{Error, Position, Result, ensure, error};

pub fn cut_short() -> Error {
    error!(File, "the file is cut short")
}

/// A file is a list of records. A record is a line in a text file; a binary file has nothing between them.
pub trait Source {
    /// The character that opens a record, or `None` at the end of the file.
    fn key(&mut self) -> Result<Option<u8>>;
    fn integer(&mut self) -> Result<i64>;
    /// An integer that a binary file holds in two bytes.
    fn short(&mut self) -> Result<i64>;
    fn operator(&mut self) -> Result<i64>;
    fn real(&mut self) -> Result<f64>;
    fn name(&mut self) -> Result<String>;
    /// The bytes of a string, whose key has been read.
    fn string(&mut self) -> Result<Vec<u8>>;
    fn end_record(&mut self) -> Result<()>;
    /// An upper bound on the number of records still to come.
    fn remaining(&self) -> usize;
    /// Where the last token is, for messages.
    fn position(&self) -> Position;

    #[inline]
    fn required_key(&mut self) -> Result<u8> {
        self.key()?.ok_or_else(cut_short)
    }

    /// A number of records that follow. It is safe to allocate for.
    fn count(&mut self) -> Result<usize> {
        let count = self.integer()?;
        ensure!(count >= 0, File, "the count {count} is negative");
        ensure!(
            count as u64 <= self.remaining() as u64,
            File,
            "the file is cut short: {count} items do not follow"
        );
        Ok(count as usize)
    }

    /// The number of one of `count` things.
    #[inline]
    fn index(&mut self, count: usize, thing: &str) -> Result<usize> {
        let index = self.integer()?;
        ensure!(
            (index as u64) < count as u64,
            File,
            "there is no {thing} {index}: the header gives {count}, from 0"
        );
        Ok(index as usize)
    }

    #[inline]
    fn number(&mut self) -> Result<f64> {
        let value = self.real()?;
        ensure!(!value.is_nan(), File, "a number is NaN");
        Ok(value)
    }

    /// A record of an index and a finite value.
    #[inline]
    fn entry(&mut self, count: usize, thing: &str) -> Result<(usize, f64)> {
        let (index, value) = (self.index(count, thing)?, self.real()?);
        ensure!(
            value.is_finite(),
            File,
            "the value for {thing} {index} is {value}"
        );
        self.end_record()?;
        Ok((index, value))
    }
}
