//! The one way in which bytes become text, for files, for C strings and for the strings in a model.

use std::borrow::Cow;

/// UTF-8, in which a word that is not valid is read as Latin-1. That never fails, and keeps different names apart.
///
/// A name is decoded by its own bytes alone, so a comment that another editor has added changes none.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for word in bytes.split_inclusive(u8::is_ascii_whitespace) {
        match str::from_utf8(word) {
            Ok(word) => text.push_str(word),
            Err(_) => text.extend(word.iter().copied().map(char::from)),
        }
    }
    text.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_word_has_its_own_encoding() {
        assert_eq!(
            decode(b"d\xe9bit\nvoil\xc3\xa0 \xe9\xa0\xa0\xe9"),
            "débit\nvoilà é\u{a0}\u{a0}é"
        );
    }
}
