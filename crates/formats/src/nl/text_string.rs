//! Where a string of a text `.nl` file ends.
//!
//! The file gives its length, and it may have line breaks in it. The length is meant to count bytes, but Pyomo counts
//! characters. And if the file's line breaks have been converted, so have those in the string, after it was counted.

#[derive(Clone, Copy, PartialEq)]
enum LengthUnit {
    Byte,
    Character,
}

/// The string that `rest` starts with, and how many bytes of the file it takes. `None` if the file is cut short.
pub fn read(rest: &[u8], length: usize, line_break: &[u8]) -> Option<(Vec<u8>, usize)> {
    let ends_line = |found: &(Vec<u8>, usize)| rest[found.1..].starts_with(line_break);
    let by_bytes = take(rest, length, LengthUnit::Byte, line_break)?;
    if ends_line(&by_bytes) {
        return Some(by_bytes);
    }
    let by_characters = take(rest, length, LengthUnit::Character, line_break).filter(ends_line);
    // If neither fits, the caller judges what is left on the line.
    Some(by_characters.unwrap_or(by_bytes))
}

fn take(
    rest: &[u8],
    length: usize,
    unit: LengthUnit,
    line_break: &[u8],
) -> Option<(Vec<u8>, usize)> {
    let continues_character = |byte: &&u8| **byte & 0xc0 == 0x80;
    let mut string = Vec::new();
    let mut at = 0;
    for _ in 0..length {
        if rest[at..].starts_with(line_break) {
            string.push(b'\n');
            at += line_break.len();
            continue;
        }
        string.push(*rest.get(at)?);
        at += 1;
        if unit == LengthUnit::Character {
            let more = rest[at..].iter().take_while(continues_character).count();
            string.extend(&rest[at..][..more]);
            at += more;
        }
    }
    Some((string, at))
}

#[cfg(test)]
mod tests {
    use super::read;

    fn string(rest: &str, length: usize, line_break: &str) -> Option<(String, usize)> {
        let (bytes, taken) = read(rest.as_bytes(), length, line_break.as_bytes())?;
        Some((String::from_utf8(bytes).unwrap(), taken))
    }

    #[test]
    fn the_length_counts_bytes_or_else_characters() {
        assert_eq!(string("café\nv0\n", 5, "\n"), Some(("café".into(), 5)));
        assert_eq!(string("café\nv0\n", 4, "\n"), Some(("café".into(), 5)));
        assert_eq!(string("\nv0\n", 0, "\n"), Some(("".into(), 0)));
        assert_eq!(string("caf", 4, "\n"), None);
    }

    #[test]
    fn a_line_break_of_the_file_is_one_line_feed() {
        assert_eq!(
            string("a\r\nb\r\n\r\n", 4, "\r\n"),
            Some(("a\nb\n".into(), 6))
        );
        assert_eq!(string("a\rb\r", 3, "\r"), Some(("a\nb".into(), 3)));
        assert_eq!(string("a\r\nb\n", 4, "\n"), Some(("a\r\nb".into(), 4)));
    }
}
