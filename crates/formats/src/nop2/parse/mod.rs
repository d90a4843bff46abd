//! Tokens to syntax. An error is at the token that the parser has stopped on.

mod brackets;
mod events;
mod expression;
mod files;
mod statement;

pub use statement::starts_statement;

use moi_model::{Error, Result, ensure, error};

use super::budget::FileBudget;
use super::tokens::{Kind, Lexeme, Tokens};

/// Parsing, evaluating and dropping an expression all recurse this deep.
const MAX_DEPTH: usize = 48;
const MAX_NAME_LEN: usize = 64;

pub struct Nop2Parser<'a> {
    token: Lexeme<'a>,
    rest: Tokens<'a>,
    depth: usize,
    budget: &'a FileBudget,
}

impl<'a> Nop2Parser<'a> {
    /// `depth` is 0, unless another file names this one.
    pub fn new(text: &'a str, depth: usize, budget: &'a FileBudget) -> Self {
        let mut rest = Tokens::new(text);
        Self {
            token: rest.next(),
            rest,
            depth,
            budget,
        }
    }

    pub fn offset(&self) -> usize {
        self.token.offset
    }

    /// The tokens after the current one.
    fn ahead<const N: usize>(&self) -> [Lexeme<'a>; N] {
        let mut rest = self.rest;
        std::array::from_fn(|_| rest.next())
    }

    fn advance(&mut self) -> Result<()> {
        self.budget.charge(1)?;
        // The paper prints `const A = 3.56647?` without a semicolon.
        if self.token.kind == Kind::Number && self.token.text.ends_with('?') {
            let [next] = self.ahead();
            if next.kind == Kind::End || next.starts_line && starts_statement(next.text) {
                self.token = Lexeme {
                    kind: Kind::Symbol,
                    text: ";",
                    ..next
                };
                return Ok(());
            }
        }
        self.token = self.rest.next();
        Ok(())
    }

    fn is(&self, text: &str) -> bool {
        self.token.text == text
    }

    fn accept(&mut self, text: &str) -> Result<bool> {
        if self.is(text) {
            self.advance().map(|()| true)
        } else {
            Ok(false)
        }
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.is(text) {
            self.advance()
        } else {
            Err(self.unexpected(&format!("{text:?}")))
        }
    }

    fn name(&mut self) -> Result<&'a str> {
        let Lexeme { kind, text, .. } = self.token;
        if kind != Kind::Name {
            return Err(self.unexpected("a name"));
        }
        ensure!(
            text.len() <= MAX_NAME_LEN,
            Limit,
            "the name has more than {MAX_NAME_LEN} characters"
        );
        self.advance().map(|()| text)
    }

    fn unexpected(&self, expected: &str) -> Error {
        match self.token.text {
            "" => error!(File, "the file is cut short: expected {expected}"),
            "/*" => error!(File, "the comment has no end"),
            "(*)" => refusal("the tensor product (*)"),
            found => error!(
                File,
                "expected {expected}, found {:?}",
                found.chars().take(40).collect::<String>()
            ),
        }
    }

    /// Refuses the words for what the paper has and this reader lacks.
    fn check_supported(&self) -> Result<()> {
        let kind = match self.token.text {
            "complex" | "tensor" => "the data type",
            "integral" => "the operator",
            "if" | "for" | "while" => "control flow with",
            _ => return Ok(()),
        };
        Err(refusal(&format!("{kind} {:?}", self.token.text)))
    }
}

fn refusal(feature: &str) -> Error {
    error!(Unsupported, "{feature} is not supported")
}
