//! A stack machine as text.

use std::borrow::Cow;
use std::ffi::CStr;

use moi_model::limits::Limits;
use moi_model::op::Op;
use moi_model::{Argument, Graph, Line, Result, UserFunction, decode};

use super::{COMPARISON, NEGATION, POWER, SIGNS, SUM, name_len};
use crate::Context;
use crate::numbers::Shortest;
use crate::text::put;

/// Where an operator stands among its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// `2*x + sin(y)`
    Infix,
    /// `ADD MULT 2 x SIN y`
    Prefix,
    /// `2 x MULT y SIN ADD`
    Postfix,
}

#[derive(Clone, Copy)]
enum Fragment<'n> {
    Text(&'n str),
    Function(Op),
    String(&'n CStr),
    /// In parentheses if it binds less tightly than this.
    Argument(Argument, u8),
}

/// A name in quotes, unless it reads as a name without them.
pub fn quoted(name: &str, notation: Notation) -> Cow<'_, str> {
    let is_keyword = notation != Notation::Infix && Op::from_keyword(name).is_some();
    let is_plain =
        name_len(name) == name.len() && !name.contains(char::is_whitespace) && !is_keyword;
    if is_plain {
        name.into()
    } else {
        format!("\"{}\"", name.replace('"', "\"\"")).into()
    }
}

/// The lines are made from `graph`, which has more to say of their calls. `label` names a variable or a parameter.
pub fn print<'n>(
    lines: &[Line],
    graph: &Graph,
    notation: Notation,
    Context { library, limits }: Context,
    label: impl Fn(Argument) -> Cow<'n, str>,
) -> Result<String> {
    check_size(lines, graph, limits, |named| label(named).len())?;
    let root = lines
        .len()
        .checked_sub(1)
        .map_or(Argument::Constant(0.0), Argument::Line);
    let (mut text, mut stack, mut pieces) =
        (String::new(), vec![Fragment::Argument(root, 0)], Vec::new());
    while let Some(piece) = stack.pop() {
        match piece {
            Fragment::Text(piece) => text += piece,
            Fragment::Function(op) => {
                // A user function hides the operator of its name, but only in that letter case.
                let lower_case = op.keyword().to_lowercase();
                let is_hidden = library.iter().any(|function| function.name == lower_case);
                text += if is_hidden { op.keyword() } else { &lower_case };
            }
            Fragment::String(string) => {
                put!(text, "'{}'", decode(string.to_bytes()).replace('\'', "''"))
            }
            Fragment::Argument(named @ (Argument::Variable(_) | Argument::Parameter(_)), _) => {
                text += &label(named)
            }
            Fragment::Argument(Argument::Constant(value), least) => {
                let [open, close] = if value.is_sign_negative() && least > NEGATION {
                    ["(", ")"]
                } else {
                    ["", ""]
                };
                // An infinite constant must not read as a variable of that name.
                if value.is_infinite() {
                    put!(text, "{open}{}e999{close}", value.signum())
                } else {
                    put!(text, "{open}{}{close}", Shortest(value))
                }
            }
            Fragment::Argument(Argument::Line(line), least) => {
                let Line { op, left, right } = lines[line];
                let arguments = [Some(left), right]
                    .into_iter()
                    .flatten()
                    .map(|argument| Fragment::Argument(argument, 0));
                match notation {
                    _ if op == Op::Copy => pieces.push(Fragment::Argument(left, least)),
                    _ if op == Op::Call => call(lines, graph, line, notation, library, &mut pieces),
                    Notation::Infix => infix(lines[line], least, &mut pieces),
                    Notation::Prefix => pieces.extend(
                        [Fragment::Text(op.keyword())]
                            .into_iter()
                            .chain(arguments.flat_map(|one| [Fragment::Text(" "), one])),
                    ),
                    Notation::Postfix => pieces.extend(
                        arguments
                            .flat_map(|one| [one, Fragment::Text(" ")])
                            .chain([Fragment::Text(op.keyword())]),
                    ),
                }
                stack.extend(pieces.drain(..).rev());
            }
            #[cfg(not(clippy))]
            _ => unreachable!(),
        }
    }
    Ok(text)
}

/// The number of arguments may vary, so every notation has parentheses.
fn call<'n>(
    lines: &[Line],
    graph: &'n Graph,
    mut line: usize,
    notation: Notation,
    library: &'n [UserFunction],
    pieces: &mut Vec<Fragment<'n>>,
) {
    let mut arguments = Vec::new();
    while let Line {
        left: Argument::Line(before),
        right: Some(argument),
        ..
    } = lines[line]
    {
        arguments.push(argument);
        line = before;
    }
    arguments.reverse();
    let Argument::Constant(node) = lines[line].left else {
        unreachable!("a call starts with its node")
    };
    let operands = graph.call_arguments(node as u32);
    let name = Fragment::Text(&library[graph.label(node as u32)].name);

    if notation != Notation::Postfix {
        pieces.push(name);
    }
    pieces.push(Fragment::Text("("));
    for (at, argument) in arguments.into_iter().enumerate() {
        if at > 0 {
            pieces.push(Fragment::Text(", "));
        }
        pieces.push(match graph.string(operands[at]) {
            Some(string) => Fragment::String(string),
            None => Fragment::Argument(argument, 0),
        });
    }
    pieces.push(Fragment::Text(")"));
    if notation == Notation::Postfix {
        pieces.push(name);
    }
}

fn infix(line: Line, least: u8, pieces: &mut Vec<Fragment>) {
    let (op, right) = if line.op == Op::Sqr {
        (Op::Pow, Some(Argument::Constant(2.0)))
    } else {
        (line.op, line.right)
    };
    let precedence = match (SIGNS.iter().find(|sign| sign.1 == op), right) {
        (Some(&(sign, _, precedence)), Some(right)) => {
            // Parentheses keep the order of operations, and with it the rounding.
            let left = Fragment::Argument(
                line.left,
                precedence + u8::from(precedence == POWER || precedence == COMPARISON),
            );
            let space = Fragment::Text(if precedence <= SUM { " " } else { "" });
            pieces.extend([
                left,
                space,
                Fragment::Text(sign),
                space,
                Fragment::Argument(right, precedence + u8::from(precedence != POWER)),
            ]);
            precedence
        }
        _ if op == Op::Neg => {
            pieces.extend([Fragment::Text("-"), Fragment::Argument(line.left, POWER)]);
            NEGATION
        }
        _ => {
            pieces.extend([
                Fragment::Function(op),
                Fragment::Text("("),
                Fragment::Argument(line.left, 0),
            ]);
            pieces.extend(
                right
                    .into_iter()
                    .flat_map(|right| [Fragment::Text(", "), Fragment::Argument(right, 0)]),
            );
            return pieces.push(Fragment::Text(")"));
        }
    };
    if precedence < least {
        pieces.insert(0, Fragment::Text("("));
        pieces.push(Fragment::Text(")"));
    }
}

/// The length of all strings of a call, if this is the line that opens it.
fn string_bytes(line: &Line, graph: &Graph) -> usize {
    let (Op::Call, Argument::Constant(node)) = (line.op, line.left) else {
        return 0;
    };
    let arguments = graph.call_arguments(node as u32).iter();
    let strings = arguments.filter_map(|&argument| graph.string(argument));
    strings.map(|string| string.count_bytes()).sum()
}

/// A line that is used twice is printed twice.
fn check_size(
    lines: &[Line],
    graph: &Graph,
    limits: &Limits,
    name_len: impl Fn(Argument) -> usize,
) -> Result<()> {
    /// The text of an operator or a number, with its parentheses. A long name counts as several.
    const BYTES_EACH: usize = 32;
    let mut sizes = Vec::<usize>::with_capacity(lines.len());
    for line in lines {
        let size = |argument| match argument {
            Argument::Line(earlier) => sizes[earlier],
            Argument::Constant(_) => 1,
            named => 1 + name_len(named) / BYTES_EACH,
        };
        let own_size = 1 + string_bytes(line, graph) / BYTES_EACH;
        sizes.push(
            size(line.left)
                .saturating_add(line.right.map_or(0, size))
                .saturating_add(own_size),
        );
    }
    limits
        .budget(lines.len(), BYTES_EACH)
        .spend(sizes.pop().unwrap_or(0), "writing the row as text")
}
