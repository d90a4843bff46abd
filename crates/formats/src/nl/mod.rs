//! AMPL's `.nl` format, text and binary, as "Writing .nl Files" (Gay) describes it.
//!
//! - The format has no end mark, so the header's counts must be met, and the last line must have a line ending. SCIP's
//!   files are let through, which count the variables of nonlinear constraints without listing them.
//! - Strings may only be direct arguments of calls. Their bytes are kept, but in a text file a line break becomes a
//!   line feed.
//! - A later `b` or `r` segment replaces an earlier one.
//! - An empty `.col` or `.row` file counts as missing.
//! - The writer keeps the order of the variables by declaring more variables and rows nonlinear than are. A binary
//!   variable among the nonlinear ones comes back as an integer between 0 and 1.

mod binary;
mod expression;
mod header;
mod lowering;
mod names;
mod order;
mod segments;
mod source;
mod text;
mod text_string;
mod write;

pub use names::read_names;
pub use write::write;

use moi_model::{Model, Result};

use crate::Context;
use binary::Binary;
use header::{Encoding, Header};
use source::Source;
use text::Text;

pub fn recognizes(bytes: &[u8]) -> bool {
    let mut text = Text::new(bytes);
    let format = text.key().ok().flatten().unwrap_or_default();
    b"gbzh".contains(&format.to_ascii_lowercase()) && text.optional_integer().is_ok()
}

pub fn read(bytes: &[u8], context: Context) -> Result<Model> {
    let mut text = Text::new(bytes);
    let header =
        Header::read(&mut text, bytes).map_err(|error| error.at_position(text.position()))?;
    match header.encoding {
        Encoding::Text => segments::read(&header, context, text),
        Encoding::Binary {
            big_endian,
            short_operators,
        } => segments::read(
            &header,
            context,
            Binary::new(bytes, text.offset(), big_endian, short_operators),
        ),
    }
}
