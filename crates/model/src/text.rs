//! The one way in which bytes become text, for files, for C strings and for the strings in a model.

use std::borrow::Cow;

/// UTF-8 if the bytes are that, else Latin-1, which keeps every byte.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| bytes.iter().copied().map(char::from).collect(),
        Cow::Borrowed,
    )
}

/// Users' text must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|character| {
            if character.is_control() {
                character.escape_default().to_string()
            } else {
                character.into()
            }
        })
        .collect()
}
