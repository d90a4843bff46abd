//! Expressions as text, in infix, prefix and postfix notation, and constraints in infix.

mod leaf;
mod parse;
mod polish;
mod print;
mod relation;

pub use parse::{Meaning, Mention, expand, parse};
pub use polish::parse_polish;
pub use print::{Notation, print, quoted};
pub use relation::parse_relation;

use moi_model::op::Op;

const COMPARISON: u8 = 1;
const SUM: u8 = 2;
const PRODUCT: u8 = 3;
const NEGATION: u8 = 4;
const POWER: u8 = 5;

/// The operators that stand between their arguments. A longer sign comes before its own beginning, and the first
/// sign of an operator is the one to print.
const SIGNS: [(&str, Op, u8); 13] = [
    ("+", Op::Add, SUM),
    ("-", Op::Sub, SUM),
    ("^", Op::Pow, POWER),
    ("**", Op::Pow, POWER),
    ("*", Op::Mul, PRODUCT),
    ("/", Op::Div, PRODUCT),
    ("<=", Op::Le, COMPARISON),
    (">=", Op::Ge, COMPARISON),
    ("==", Op::Eq, COMPARISON),
    ("!=", Op::Ne, COMPARISON),
    ("<>", Op::Ne, COMPARISON),
    ("<", Op::Lt, COMPARISON),
    (">", Op::Gt, COMPARISON),
];

/// The length of the name that the text starts with: a word, and perhaps subscripts in brackets.
fn name_len(text: &str) -> usize {
    if !text.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        return 0;
    }
    let word = text
        .find(|next: char| !next.is_alphanumeric() && !"_.".contains(next))
        .unwrap_or(text.len());
    let subscripts = text[word..]
        .strip_prefix('[')
        .and_then(|rest| rest.find(']'));
    subscripts.map_or(word, |len| word + len + 2)
}
