//! Formats and features that libmoi lacks. They are refused by name, with what to do instead.

use moi_model::{Error, ErrorKind, error};

use crate::text::is_among;

/// For the constraints that hold only where a binary variable has a given value.
pub const INDICATOR_ADVICE: &str = "write an indicator constraint as an ordinary row that its binary variable \
    switches off, such as x <= 4 + M*(1 - z) with a large enough M";

const SENSES: &str = "min max minimize maximize minimise maximise minimum maximum";

/// The error for a file that could not be read. Other formats are looked for only then, as an LP file may begin just
/// as one of NOP-2 does.
pub fn explain(bytes: &[u8], error: Error) -> Error {
    let format = match error.kind() {
        ErrorKind::Limit => return error,
        _ if is_lp(bytes) || is_lp_solve(bytes) => "an LP file",
        _ if is_qplib(bytes) => "a QPLIB file",
        _ => return error,
    };
    error!(
        Unsupported,
        "this is {format}, which libmoi does not read; export the model as MPS instead"
    )
}

/// The lines that have anything before their comment, which starts with one of these marks.
fn lines<'a>(bytes: &'a [u8], marks: &'a [u8]) -> impl Iterator<Item = &'a [u8]> + Clone {
    let all = bytes.split(|byte| b"\r\n".contains(byte));
    all.filter_map(|line| line.split(|byte| marks.contains(byte)).next())
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
}

fn first_word(line: &[u8]) -> &[u8] {
    line.split(u8::is_ascii_whitespace).next().unwrap_or(line)
}

/// CPLEX's form, which most solvers write: a sense, and then sections. NOP-2 would have semicolons.
fn is_lp(bytes: &[u8]) -> bool {
    const SECTIONS: &str = "subject such st st. s.t. bounds end";
    let lines = lines(bytes, b"\\");
    let mut words = lines.clone().map(first_word);
    let starts_with_sense = words.next().is_some_and(|word| is_among(word, SENSES));
    starts_with_sense
        && words.any(|word| is_among(word, SECTIONS))
        && !lines.into_iter().any(|line| line.contains(&b';'))
}

/// The form of lp_solve, which starts with `max:` or `min:`.
fn is_lp_solve(bytes: &[u8]) -> bool {
    let text = after_comments(bytes);
    let colon = text.iter().position(|&byte| byte == b':');
    colon.is_some_and(|colon| is_among(text[..colon].trim_ascii(), SENSES))
}

/// What follows the opening comments, which are as in C.
fn after_comments(mut text: &[u8]) -> &[u8] {
    loop {
        text = text.trim_ascii_start();
        let end: &[u8] = match text {
            [b'/', b'*', ..] => b"*/",
            [b'/', b'/', ..] => b"\n",
            _ => return text,
        };
        let found = text.windows(end.len()).position(|part| part == end);
        text = found.map_or(&[], |at| &text[at + end.len()..]);
    }
}

/// A name, three letters for the kinds of objective, variables and constraints, and a sense.
fn is_qplib(bytes: &[u8]) -> bool {
    let mut words = lines(bytes, b"!#%").map(first_word).skip(1);
    let is_class = |word: &[u8]| match word.to_ascii_uppercase()[..] {
        [objective, variables, constraints] => {
            b"LDCQ".contains(&objective)
                && b"CBMIG".contains(&variables)
                && b"NBLDCQ".contains(&constraints)
        }
        _ => false,
    };
    words.next().is_some_and(is_class) && words.next().is_some_and(|word| is_among(word, SENSES))
}
