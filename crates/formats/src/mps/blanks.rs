//! No-break spaces, which a file gets when it is copied from a web page or a word processor.

/// The no-break space in Latin-1.
const LATIN_1_SPACE: u8 = 0xa0;

/// Whether it looks like a blank: the no-break space, its narrow form, or a space of a fixed width.
fn is_wide_blank(character: char) -> bool {
    matches!(
        character,
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}'
    )
}

/// The text with a plain blank for each such space, if it has any.
pub fn with_plain_blanks(bytes: &[u8]) -> Option<Vec<u8>> {
    if bytes.is_ascii() {
        return None;
    }
    let mut plain = Vec::with_capacity(bytes.len());
    // In UTF-8, Latin-1's space is also the end of letters such as à, so each line's encoding must be known.
    for line in bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
        if let Ok(text) = str::from_utf8(line) {
            plain.extend(text.replace(is_wide_blank, " ").bytes());
        } else {
            let to_plain = |&byte| if byte == LATIN_1_SPACE { b' ' } else { byte };
            plain.extend(line.iter().map(to_plain));
        }
    }
    (plain != bytes).then_some(plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_spaces_are_replaced_in_either_encoding() {
        let utf_8 = with_plain_blanks("voilà\u{a0}1\u{202f}2".as_bytes());
        assert_eq!(utf_8.unwrap(), "voilà 1 2".as_bytes());
        let latin_1 = with_plain_blanks(b"d\xe9bit\xa01");
        assert_eq!(latin_1.unwrap(), b"d\xe9bit 1");
        assert_eq!(with_plain_blanks("voilà 1".as_bytes()), None);
    }
}
