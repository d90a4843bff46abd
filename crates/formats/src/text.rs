//! What the readers and writers of text share.

/// The number of the line that holds the byte at `offset`. LF, CRLF and CR all end a line.
pub fn line_number(bytes: &[u8], offset: usize) -> usize {
    let ends_line = |at: &usize| {
        bytes[*at] == b'\n' || bytes[*at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
    };
    1 + (0..offset.min(bytes.len())).filter(ends_line).count()
}

/// Whether `word`, in any case, is one of the words of `list`, which spaces separate.
pub fn is_among(word: &[u8], list: &str) -> bool {
    list.split(' ')
        .any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

/// `write!` to a `String`, which cannot fail.
macro_rules! put {
    ($text:expr, $($format:tt)+) => {{
        use std::fmt::Write;
        let _ = write!($text, $($format)+);
    }};
}

pub(crate) use put;
