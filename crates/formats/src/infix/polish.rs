//! Prefix and postfix text to the graph. The stacks are the parser's own, so depth is limited by memory alone.
//!
//! Blanks separate the words. An operator's keyword has a fixed number of arguments. A user function has any number,
//! so they stand in parentheses: `f(a, SIN b)` in prefix, and `(a, b SIN)f` in postfix.
//!
//! No blank may stand between a function's name and its parenthesis. The name is never quoted, so where two registered
//! names fit, such as `f` and `f(g`, the longer is taken. A number may have a sign. If the outer sum ends in multiples
//! of variables, in their order, and then a constant, these become the row's linear part and constant.

use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, UserFunction, ensure, error};

use super::leaf::{self, at_column, unexpected};
use super::{Meaning, Mention, Notation, name_len};

/// What waits for its arguments in prefix text.
#[derive(Clone, Copy)]
enum Waiting {
    Operator(Op),
    /// With its number in the library.
    Function(usize),
}

/// An open parenthesis in postfix text. Both numbers are places on the stack of operands.
struct OpenList {
    first_argument: usize,
    /// An operator must not reach below this, into an earlier argument.
    current_argument: usize,
}

struct PolishParser<'a, R> {
    rest: &'a str,
    graph: &'a mut Graph,
    library: &'a [UserFunction],
    resolve: R,
    operands: Vec<Operand>,
}

/// `notation` is prefix or postfix.
pub fn parse_polish<'m>(
    text: &str,
    notation: Notation,
    graph: &mut Graph,
    library: &[UserFunction],
    resolve: impl Fn(Mention) -> Option<Meaning<'m>>,
) -> Result<Operand> {
    let mut parser = PolishParser {
        rest: text,
        graph,
        library,
        resolve,
        operands: Vec::new(),
    };
    let result = if notation == Notation::Prefix {
        parser.prefix()
    } else {
        parser.postfix()
    };
    result.map_err(|error| at_column(error, text, parser.rest))
}

impl<'m, R: Fn(Mention) -> Option<Meaning<'m>>> PolishParser<'_, R> {
    fn prefix(&mut self) -> Result<Operand> {
        // Each has the place on the stack of operands where its arguments begin.
        let mut waiting: Vec<(Waiting, usize)> = Vec::new();
        loop {
            self.skip_blanks();
            let first = self.operands.len();
            if let Some(index) = self.function_name(|after| after.starts_with('(')) {
                self.eat('(');
                if !self.eat(')') {
                    waiting.push((Waiting::Function(index), first));
                    continue;
                }
                self.call(index, first)?;
            } else if let Some((op, len)) = self.keyword() {
                self.end_word(len)?;
                waiting.push((Waiting::Operator(op), first));
                continue;
            } else {
                self.value(matches!(waiting.last(), Some((Waiting::Function(_), _))))?;
            }
            self.complete(&mut waiting)?;
            if waiting.is_empty() {
                self.skip_blanks();
                if !self.rest.is_empty() {
                    return Err(unexpected("the end", self.rest));
                }
                return Ok(self.operands[0]);
            }
        }
    }

    /// Applies all that the newest operand has given its last argument.
    fn complete(&mut self, waiting: &mut Vec<(Waiting, usize)>) -> Result<()> {
        while let Some(&(what, first)) = waiting.last() {
            match what {
                Waiting::Operator(op) if self.operands.len() - first < op.arity() => break,
                Waiting::Operator(op) => self.apply(op),
                Waiting::Function(_) if self.eat(',') => break,
                Waiting::Function(index) if self.eat(')') => self.call(index, first)?,
                Waiting::Function(_) => return Err(unexpected("',' or ')'", self.rest)),
            }
            waiting.pop();
        }
        Ok(())
    }

    fn postfix(&mut self) -> Result<Operand> {
        let mut lists: Vec<OpenList> = Vec::new();
        loop {
            self.skip_blanks();
            let height = self.operands.len();
            let at_hand = height - lists.last().map_or(0, |list| list.current_argument);
            match self.rest.chars().next() {
                None => {
                    ensure!(lists.is_empty(), Model, "a parenthesis is not closed");
                    check_one_value("the text", at_hand)?;
                    return Ok(self.operands[0]);
                }
                Some('(') => {
                    self.eat('(');
                    lists.push(OpenList {
                        first_argument: height,
                        current_argument: height,
                    });
                }
                Some(',') => {
                    let list = lists.last_mut().ok_or_else(|| {
                        error!(
                            Model,
                            "a comma stands outside a function; the decimal mark is a point"
                        )
                    })?;
                    check_one_value("an argument", at_hand)?;
                    list.current_argument = height;
                    self.eat(',');
                }
                Some(')') => {
                    let list = lists.pop().ok_or_else(|| {
                        error!(Model, "a parenthesis is closed that was not opened")
                    })?;
                    if height > list.first_argument {
                        check_one_value("an argument", at_hand)?;
                    }
                    self.eat(')');
                    let index = self
                        .function_name(is_end_of_word)
                        .ok_or_else(|| unexpected("the name of a user function", self.rest))?;
                    self.call(index, list.first_argument)?;
                }
                Some(_) => match self.keyword() {
                    Some((op, len)) => {
                        ensure!(
                            at_hand >= op.arity(),
                            Model,
                            "{} takes {} arguments, not {at_hand}",
                            op.keyword(),
                            op.arity()
                        );
                        self.end_word(len)?;
                        self.apply(op);
                    }
                    None => self.value(!lists.is_empty() && at_hand == 0)?,
                },
            }
        }
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start();
    }

    fn eat(&mut self, sign: char) -> bool {
        self.skip_blanks();
        let after = self.rest.strip_prefix(sign);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    /// Passes a word of this length, which must not run into the next.
    fn end_word(&mut self, len: usize) -> Result<()> {
        self.rest = &self.rest[len..];
        if is_end_of_word(self.rest) {
            Ok(())
        } else {
            Err(unexpected("a blank", self.rest))
        }
    }

    /// The operator that comes next, and the length of its keyword. A variable of such a name is written in quotes.
    fn keyword(&self) -> Option<(Op, usize)> {
        let len = name_len(self.rest);
        Op::from_keyword(&self.rest[..len]).map(|op| (op, len))
    }

    /// Reads the name of a user function, and returns its number. Such a name is written without quotes, although it
    /// may hold any sign. So only the library can tell where it ends: it is the longest that `may_follow` allows.
    fn function_name(&mut self, may_follow: fn(&str) -> bool) -> Option<usize> {
        let names = self.library.iter().map(|function| function.name.as_str());
        let (index, name) = names
            .enumerate()
            .filter(|(_, name)| self.rest.strip_prefix(name).is_some_and(may_follow))
            .max_by_key(|(_, name)| name.len())?;
        self.rest = &self.rest[name.len()..];
        Some(index)
    }

    /// Reads a variable, a parameter, a number or a string.
    fn value(&mut self, starts_argument: bool) -> Result<()> {
        let (word, after_word) = self.rest.split_at(name_len(self.rest));
        let is_unknown_call = !word.is_empty() && after_word.starts_with('(');
        ensure!(!is_unknown_call, Model, "there is no function {word}");
        let (operand, after) = if self.rest.starts_with('\'') {
            leaf::string(self.rest, self.graph, starts_argument)?
        } else {
            leaf::leaf(self.rest, self.graph, &self.resolve)?
        };
        self.operands.push(operand);
        self.end_word(self.rest.len() - after.len())
    }

    fn apply(&mut self, op: Op) {
        let first = self.operands.len() - op.arity();
        let result = self.graph.push(op, &self.operands[first..]);
        self.operands.splice(first.., [result]);
    }

    fn call(&mut self, function: usize, first: usize) -> Result<()> {
        let arguments = &self.operands[first..];
        self.library[function].check_arguments(self.graph, arguments)?;
        let result = self.graph.call(function, arguments);
        self.operands.splice(first.., [result]);
        Ok(())
    }
}

fn is_end_of_word(after: &str) -> bool {
    after.is_empty() || after.starts_with(char::is_whitespace) || after.starts_with([',', ')'])
}

fn check_one_value(what: &str, count: usize) -> Result<()> {
    ensure!(
        count == 1,
        Model,
        "{what} must leave one value, but leaves {count}"
    );
    Ok(())
}
