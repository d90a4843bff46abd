//! Text to tokens. Any character is one, so that only the parser has errors.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Name,
    Number,
    Symbol,
    End,
}

#[derive(Clone, Copy)]
pub struct Lexeme<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub offset: usize,
    /// Blanks separate the items of a list, and line ends the rows of a matrix.
    pub follows_blank: bool,
    pub starts_line: bool,
}

#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    text: &'a str,
    offset: usize,
}

/// `/*` is a symbol only where its comment has no end, and `!=` is one so that it is refused.
const LONG_SYMBOLS: [&str; 10] = [
    "<+>", "<->", "<0>", "(*)", "+-", "**", "<=", ">=", "!=", "/*",
];
const DOS_END: char = '\x1a';

pub fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0 }
    }

    pub fn next(&mut self) -> Lexeme<'a> {
        let rest = without_blanks(&self.text[self.offset..]);
        let offset = self.text.len() - rest.len();
        let (kind, len) = match rest.as_bytes() {
            [] => (Kind::End, 0),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, Literal::split(rest).1),
            [b'"', ..] => (Kind::Symbol, quoted_len(rest)),
            [first, ..] if is_in_name((*first).into()) => (
                Kind::Name,
                rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()),
            ),
            _ => {
                let long = LONG_SYMBOLS.iter().find(|&symbol| rest.starts_with(symbol));
                (
                    Kind::Symbol,
                    long.map_or_else(
                        || rest.chars().next().map_or(0, char::len_utf8),
                        |long| long.len(),
                    ),
                )
            }
        };
        let blanks = &self.text[self.offset..offset];
        self.offset = offset + len;
        // Text that is copied from print has these.
        let text = match &rest[..len] {
            "·" | "⋅" => "*",
            "−" => "-",
            "±" => "+-",
            "’" | "′" => "'",
            text => text,
        };
        Lexeme {
            kind,
            text,
            offset,
            follows_blank: !blanks.is_empty(),
            starts_line: blanks.contains(['\n', '\r']),
        }
    }
}

/// A file's name in double quotes is one symbol. A quote that is not closed on its line stands alone.
fn quoted_len(text: &str) -> usize {
    match text[1..].find(['"', '\n', '\r']) {
        Some(len) if text[1 + len..].starts_with('"') => len + 2,
        _ => 1,
    }
}

fn without_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(|c: char| c.is_whitespace() || c == DOS_END);
        if text.starts_with("//") {
            text = text.trim_start_matches(|c| c != '\n' && c != '\r');
        } else if let Some((_, after)) = text
            .strip_prefix("/*")
            .and_then(|comment| comment.split_once("*/"))
        {
            text = after;
        } else {
            return text;
        }
    }
}

/// The parts of a number such as `1.334562(34)e-3` or `3.56647?`. Those that it lacks are empty.
#[derive(Default)]
pub struct Literal<'a> {
    pub whole: &'a str,
    pub fraction: &'a str,
    pub deviation: &'a str,
    pub exponent: &'a str,
    pub is_approximate: bool,
}

impl<'a> Literal<'a> {
    /// The number that the text starts with, and its length.
    pub fn split(text: &'a str) -> (Self, usize) {
        let digits =
            |text: &'a str| text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let deviation = |text: &'a str| {
            let (deviation, after) = digits(text.strip_prefix('(')?);
            Some((deviation, after.strip_prefix(')')?)).filter(|_| !deviation.is_empty())
        };
        let exponent = |text: &'a str| {
            let signed = text.strip_prefix(['e', 'E'])?;
            let (exponent, after) = digits(signed.strip_prefix(['+', '-']).unwrap_or(signed));
            Some(signed.split_at(signed.len() - after.len())).filter(|_| !exponent.is_empty())
        };
        let (mut literal, mut rest) = (Self::default(), text);
        (literal.whole, rest) = digits(rest);
        (literal.fraction, rest) = rest.strip_prefix('.').map_or(("", rest), digits);
        (literal.deviation, rest) = deviation(rest).unwrap_or(("", rest));
        (literal.exponent, rest) = exponent(rest).unwrap_or(("", rest));
        if literal.deviation.is_empty() {
            (literal.deviation, rest) = deviation(rest).unwrap_or(("", rest));
        }
        literal.is_approximate = literal.deviation.is_empty() && rest.starts_with('?');
        let len = text.len() - rest.len() + usize::from(literal.is_approximate);
        (literal, len)
    }
}
