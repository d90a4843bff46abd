//! AMPL's `.nl` format, text and binary, as "Writing .nl Files" (Gay) describes it.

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
