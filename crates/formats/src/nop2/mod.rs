//! NOP-2, as "The NOP-2 Modeling Language" (Schichl and Neumaier) describes it and `docs/nop2.md` completes it.
//!
//! Each statement goes from `tokens` through `parse` to `syntax`. Then `statements` carries it out: `evaluate` turns
//! its expressions into values, and `terms` puts those that depend on variables into the graph. `sources` runs that
//! loop over a file and those that it names, and `call` joins the model of a called file to its caller's.

mod budget;
mod call;
mod condition;
mod constructors;
mod determined;
mod domains;
mod elements;
mod evaluate;
mod matrix;
mod moments;
mod number;
mod operators;
mod parse;
mod semidefinite;
mod sets;
mod sources;
mod statements;
mod stochastic;
mod syntax;
mod terms;
mod tokens;
mod value;

use std::path::Path;

use moi_model::limits::Limits;
use moi_model::{Model, Position, Result, decode, ensure};

use super::{InputFolder, Warnings};
use crate::text::line_number;
use sources::Sources;
use statements::Nop2Reader;
use tokens::{Kind, Tokens};

/// Whether the file starts with a comment or a statement. A definition may start like a `.nl` file (`g3 = 1;`), and
/// the name of an MPS file may look like a definition (`NAME =1;`).
pub fn recognizes(bytes: &[u8]) -> bool {
    let bytes = bytes.trim_ascii_start();
    if [&b"//"[..], b"/*", b";"]
        .iter()
        .any(|start| bytes.starts_with(start))
    {
        return true;
    }
    let lines = || bytes.split(|byte| b"\r\n".contains(byte));
    let word_len = bytes
        .iter()
        .take_while(|&&byte| tokens::is_in_name(byte.into()))
        .count();
    let (word, rest) = (
        decode(&bytes[..word_len]),
        bytes[word_len..].trim_ascii_start(),
    );
    if parse::starts_statement(&word) {
        return true;
    }
    // A comment of a `.nl` file starts with `#`.
    let first_line_has = |marks: &[u8]| {
        bytes
            .iter()
            .take_while(|byte| !b"\r\n#".contains(byte))
            .any(|byte| marks.contains(byte))
    };
    let has_statement = match bytes.first() {
        Some(b'(' | b'[' | b'{' | b'+' | b'-') => first_line_has(b";"),
        _ => {
            word_len > 0
                && (first_line_has(b";=[")
                    || [&b"="[..], b"[", b"//", b"/*"]
                        .iter()
                        .any(|next| rest.starts_with(next)))
        }
    };
    let is_mps_rows = |line: &[u8]| line.trim_ascii().eq_ignore_ascii_case(b"ROWS");
    has_statement && !lines().any(is_mps_rows)
}

/// `path` is where the text comes from, if from a file. `folder` has the files that it may open.
#[inline(never)]
pub fn read(
    text: &str,
    path: Option<&Path>,
    folder: Option<&InputFolder>,
    limits: &Limits,
    warnings: &mut Warnings,
) -> Result<Model> {
    let sources = Sources::new(text.len(), path, folder, limits, warnings.clone());
    let mut reader = Nop2Reader::new(&sources);
    sources.run(text, 0, &mut reader)?;
    *warnings = sources.take_warnings();
    let offset = text.trim_end().len();
    reader
        .finish()
        .and_then(|model| refuse_if_cut(model, text))
        .map_err(|error| error.at_position(position_in(text, offset)))
}

/// The language has no end mark. A file counts as cut off if it has only comments, or ends within one before its model.
fn refuse_if_cut(model: Model, text: &str) -> Result<Model> {
    let is_empty = model.variables() == 0 && model.constraints() == 0 && model.lacks_objective();
    let has_only_comments = Tokens::new(text).next().kind == Kind::End;
    let last_line = text.rsplit(['\n', '\r']).next().unwrap_or(text);
    let is_cut = has_only_comments || (is_empty && last_line.contains("//"));
    ensure!(
        !is_cut,
        File,
        "the file ends before its model begins; it may be cut short"
    );
    Ok(model)
}

/// This counts the lines before the offset, so it is only for making a message.
fn position_in(text: &str, offset: usize) -> Position {
    let before_in_line = text[..offset]
        .chars()
        .rev()
        .take_while(|c| !matches!(c, '\n' | '\r'));
    Position::LineAndColumn(
        line_number(text.as_bytes(), offset),
        1 + before_in_line.count(),
    )
}
