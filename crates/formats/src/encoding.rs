//! Undoes UTF-16 and byte-order marks, so that a format can be recognised by its first bytes.

use moi_model::memory::reserve;
use moi_model::{Result, ensure, error};

/// Other bytes stay as they are, as the file may be binary.
pub fn without_utf16(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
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
        let mut utf8 = Vec::new();
        for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
            let character =
                character.map_err(|cause| error!(File, "the file is not valid UTF-16: {cause}"))?;
            reserve(&mut utf8, character.len_utf8())?;
            utf8.extend(character.encode_utf8(&mut [0; 4]).bytes());
        }
        bytes = utf8;
    }
    let mark = "\u{feff}".as_bytes();
    if bytes.starts_with(mark) {
        bytes.drain(..mark.len());
    }
    Ok(bytes)
}
