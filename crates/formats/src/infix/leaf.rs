//! What all notations spell alike: variables, parameters, numbers and strings.

use std::ffi::CString;

use moi_model::{Error, Graph, Operand, Position, Result, error};

use super::{Meaning, Mention, name_len};

/// Reads the variable, parameter or number that the text starts with. Also returns the text after it.
pub fn leaf<'t, 'm>(
    text: &'t str,
    graph: &mut Graph,
    resolve: &impl Fn(Mention) -> Option<Meaning<'m>>,
) -> Result<(Operand, &'t str)> {
    let (len, meaning) = if let Some(quoted) = text.strip_prefix('"') {
        let end = closing_quote(quoted, '"')
            .ok_or_else(|| error!(Model, "a quoted name is not closed"))?;
        let name = quoted[..end].replace("\"\"", "\"");
        (end + 2, resolve(Mention::Name(&name)))
    } else if let Some(number) = text.strip_prefix(['#', '$', '@']) {
        let digits = number.bytes().take_while(u8::is_ascii_digit).count();
        let mention = match text.as_bytes()[0] {
            b'#' => Mention::Variable,
            b'$' => Mention::Parameter,
            _ => Mention::Expression,
        };
        (digits + 1, resolve(mention(&number[..digits])))
    } else if let len @ 1.. = name_len(text) {
        let name = &text[..len];
        let constant = || named_constant(name).map(|value| Meaning::Operand(graph.constant(value)));
        (len, resolve(Mention::Name(name)).or_else(constant))
    } else {
        // Only prefix and postfix text get here with a sign. In infix it is an operator.
        let sign = usize::from(text.starts_with(['-', '+']));
        let len = sign + number_len(&text.as_bytes()[sign..]);
        let value = text[..len]
            .parse()
            .map_err(|_| unexpected("a number, a variable or a function", text))?;
        (len, Some(Meaning::Operand(graph.constant(value))))
    };
    let (spelling, after) = text.split_at(len);
    match meaning {
        Some(Meaning::Operand(operand)) => Ok((operand, after)),
        Some(Meaning::Parameter(index)) => Ok((graph.parameter(index), after)),
        Some(Meaning::Expression(index)) if index < graph.expressions().len() => {
            Ok((graph.whole_expression(index), after))
        }
        _ if text.starts_with('@') => Err(error!(Model, "there is no expression {spelling}")),
        _ => Err(error!(
            Model,
            "there is no variable {spelling}, or more than one"
        )),
    }
}

/// Reads the string in single quotes that the text starts with. Also returns the text after it. The string must be a
/// whole argument of a user function, and the caller knows whether one starts here.
pub fn string<'t>(
    text: &'t str,
    graph: &mut Graph,
    starts_argument: bool,
) -> Result<(Operand, &'t str)> {
    let quoted = &text[1..];
    let end = closing_quote(quoted, '\'').ok_or_else(|| error!(Model, "a string is not closed"))?;
    let after = &quoted[end + 1..];
    let ends_argument = after.trim_start().starts_with([',', ')']);
    if !starts_argument || !ends_argument {
        return Err(error!(
            Model,
            "a string can only be a whole argument of a user function"
        ));
    }
    let string = CString::new(quoted[..end].replace("''", "'"))
        .map_err(|_| error!(Model, "a string has a NUL in it"))?;
    Ok((graph.push_string(string.into()), after))
}

/// `rest` is the text from the place of the mistake on.
pub fn unexpected(expected: &str, rest: &str) -> Error {
    match rest.chars().next() {
        Some(found) => error!(Model, "expected {expected}, found {found:?}"),
        None => error!(Model, "expected {expected}, found the end"),
    }
}

/// Places an error where `rest`, which is an end of `text`, begins.
pub fn at_column(error: Error, text: &str, rest: &str) -> Error {
    let before = &text[..text.len() - rest.len()];
    error.at_position(Position::Column(1 + before.chars().count()))
}

fn named_constant(name: &str) -> Option<f64> {
    let constants = [("pi", std::f64::consts::PI), ("inf", f64::INFINITY)];
    let found = constants
        .iter()
        .find(|constant| constant.0.eq_ignore_ascii_case(name));
    found.map(|constant| constant.1)
}

/// Two quotes in a row stand for one.
fn closing_quote(text: &str, quote: char) -> Option<usize> {
    let mut end = text.find(quote)?;
    while text[end + 1..].starts_with(quote) {
        end += 2 + text[end + 2..].find(quote)?;
    }
    Some(end)
}

fn number_len(text: &[u8]) -> usize {
    let digits = |from: usize| {
        from + text[from..]
            .iter()
            .take_while(|&&byte| byte.is_ascii_digit() || byte == b'.')
            .count()
    };
    match (digits(0), &text[digits(0)..]) {
        (len, [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..]) => digits(len + 2),
        (len, [b'e' | b'E', b'0'..=b'9', ..]) => digits(len + 1),
        (len, _) => len,
    }
}
