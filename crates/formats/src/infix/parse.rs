//! Infix text to the graph. The stacks are the parser's own, so depth is limited by memory alone.

use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, UserFunction, ensure, error};

use super::leaf::{self, at_column, unexpected};
use super::{COMPARISON, NEGATION, POWER, SIGNS, name_len};

/// How the text refers to something of the model.
pub enum Mention<'t> {
    Name(&'t str),
    /// The digits of `#3`.
    Variable(&'t str),
    /// The digits of `$3`.
    Parameter(&'t str),
    /// The digits of `@3`.
    Expression(&'t str),
    Function(&'t str),
}

pub enum Meaning<'m> {
    Operand(Operand),
    Parameter(usize),
    /// One of the graph's, if it has so many.
    Expression(usize),
    Function(usize, &'m UserFunction),
}

#[derive(Clone, Copy)]
enum Callee<'m> {
    Operator(Op),
    User(usize, &'m UserFunction),
}

#[derive(Clone, Copy)]
enum Pending<'m> {
    Operator(Op, u8),
    /// A parenthesis, perhaps of a function, and where its arguments begin on the stack.
    Open(Option<Callee<'m>>, usize),
}

struct InfixParser<'a, 'm, R> {
    rest: &'a str,
    graph: &'a mut Graph,
    resolve: R,
    pending: Vec<Pending<'m>>,
    operands: Vec<Operand>,
    /// Whether a relation outside all parentheses ends the expression, instead of being an operator.
    stops_at_relation: bool,
}

/// The signs between the sides of a constraint. A longer one comes before its own beginning.
const RELATIONS: [(&str, Op); 4] = [
    ("<=", Op::Le),
    (">=", Op::Ge),
    ("==", Op::Eq),
    ("=", Op::Eq),
];

pub fn parse<'m>(
    text: &str,
    graph: &mut Graph,
    resolve: impl Fn(Mention) -> Option<Meaning<'m>>,
) -> Result<Operand> {
    let mut parser = InfixParser::new(text, graph, resolve);
    let result = parser.expression();
    result.map_err(|error| at_column(error, text, parser.rest))
}

/// The sides of a constraint, and the relations between them.
pub(super) fn parse_sides<'m>(
    text: &str,
    graph: &mut Graph,
    resolve: impl Fn(Mention) -> Option<Meaning<'m>>,
) -> Result<(Vec<Operand>, Vec<Op>)> {
    let mut parser = InfixParser::new(text, graph, resolve);
    parser.stops_at_relation = true;
    let result = parser.sides();
    result.map_err(|error| at_column(error, text, parser.rest))
}

/// One of the library's own formulas, with `a`, `b` and `c` for the arguments.
pub fn expand(formula: &str, arguments: &[Operand], graph: &mut Graph) -> Operand {
    let argument = |reference: Mention| match reference {
        Mention::Name(name) => arguments
            .get(["a", "b", "c"].iter().position(|&letter| letter == name)?)
            .copied()
            .map(Meaning::Operand),
        _ => None,
    };
    parse(formula, graph, argument).expect("the formula is valid")
}

impl<'a, 'm, R: Fn(Mention) -> Option<Meaning<'m>>> InfixParser<'a, 'm, R> {
    fn new(text: &'a str, graph: &'a mut Graph, resolve: R) -> Self {
        Self {
            rest: text,
            graph,
            resolve,
            pending: Vec::new(),
            operands: Vec::new(),
            stops_at_relation: false,
        }
    }

    fn sides(&mut self) -> Result<(Vec<Operand>, Vec<Op>)> {
        let mut sides = vec![self.expression()?];
        let mut signs = Vec::new();
        while !self.rest.is_empty() {
            let Some(&(_, sign)) = RELATIONS.iter().find(|relation| self.eat(relation.0)) else {
                return Err(self.unexpected("<=, >= or ="));
            };
            signs.push(sign);
            self.operands.clear();
            sides.push(self.expression()?);
        }
        Ok((sides, signs))
    }

    fn expression(&mut self) -> Result<Operand> {
        loop {
            while !self.operand()? {}
            while self.eat(")") {
                self.close()?;
            }
            if self.stops_at_relation && self.rest.starts_with(['<', '>', '=', '!']) {
                self.reduce(COMPARISON + 1);
                if self.pending.is_empty() {
                    return Ok(self.operands[0]);
                }
            }
            if let Some(&(_, op, precedence)) = SIGNS.iter().find(|sign| self.eat(sign.0)) {
                let is_chained =
                    |pending: &Pending| matches!(pending, Pending::Operator(_, COMPARISON));
                self.reduce(precedence + u8::from(precedence == POWER || precedence == COMPARISON));
                let is_chained =
                    precedence == COMPARISON && self.pending.last().is_some_and(is_chained);
                ensure!(
                    !is_chained,
                    Model,
                    "comparisons cannot be chained; a constraint l <= a <= u is for MoiAddConstraint, and a value of \
                     0 or 1 is written and(a < b, b < c)"
                );
                self.pending.push(Pending::Operator(op, precedence));
                continue;
            }
            self.reduce(0);
            match self.pending.last() {
                Some(Pending::Open(Some(_), _)) if self.rest.starts_with(',') => {
                    self.rest = &self.rest[1..]
                }
                None if self.rest.is_empty() => return Ok(self.operands[0]),
                _ if self.rest.is_empty() => {
                    return Err(error!(Model, "a parenthesis is not closed"));
                }
                _ if self.rest.starts_with(',') => {
                    return Err(error!(
                        Model,
                        "a comma stands outside a function; the decimal mark is a point"
                    ));
                }
                _ => return Err(self.unexpected("an operator")),
            }
        }
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest
            .strip_prefix(sign)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn unexpected(&self, expected: &str) -> moi_model::Error {
        unexpected(expected, self.rest)
    }

    /// Reads an operand, or else something that comes before one.
    fn operand(&mut self) -> Result<bool> {
        if self.eat("(") {
            self.pending.push(Pending::Open(None, self.operands.len()));
        } else if self.eat("-") {
            self.pending.push(Pending::Operator(Op::Neg, NEGATION));
        } else if self.rest.starts_with('\'') {
            return self.string().map(|()| true);
        } else if !self.eat("+") {
            let (name, after) = self.rest.split_at(name_len(self.rest));
            let Some(after) = after
                .trim_start()
                .strip_prefix('(')
                .filter(|_| !name.is_empty())
            else {
                return self
                    .leaf()
                    .map(|leaf| self.operands.push(leaf))
                    .map(|()| true);
            };
            let function = match (self.resolve)(Mention::Function(name)) {
                Some(Meaning::Function(index, function)) => Callee::User(index, function),
                _ => Callee::Operator(
                    Op::from_keyword(name)
                        .ok_or_else(|| error!(Model, "there is no function {name}"))?,
                ),
            };
            self.pending
                .push(Pending::Open(Some(function), self.operands.len()));
            self.rest = after;
            return Ok(matches!(function, Callee::User(..)) && after.trim_start().starts_with(')'));
        }
        Ok(false)
    }

    /// Reads a string in single quotes, which must be a whole argument of a user function.
    fn string(&mut self) -> Result<()> {
        let starts_argument = matches!(
            self.pending.last(),
            Some(Pending::Open(Some(Callee::User(..)), _))
        );
        let (string, after) = leaf::string(self.rest, self.graph, starts_argument)?;
        self.operands.push(string);
        self.rest = after;
        Ok(())
    }

    fn leaf(&mut self) -> Result<Operand> {
        let (operand, after) = leaf::leaf(self.rest, self.graph, &self.resolve)?;
        self.rest = after;
        Ok(operand)
    }

    /// Applies the waiting operators that bind at least so tightly.
    fn reduce(&mut self, least: u8) {
        let binds = |pending: &mut Pending| matches!(*pending, Pending::Operator(_, precedence) if precedence >= least);
        while let Some(Pending::Operator(op, _)) = self.pending.pop_if(binds) {
            let first = self.operands.len() - op.arity();
            let result = match (op, self.graph.item(self.operands[first]).as_constant()) {
                (Op::Neg, Some(value)) => self.graph.constant(-value),
                _ => self.graph.push(op, &self.operands[first..]),
            };
            self.operands.splice(first.., [result]);
        }
    }

    fn close(&mut self) -> Result<()> {
        self.reduce(0);
        let Some(Pending::Open(function, first)) = self.pending.pop() else {
            return Err(error!(Model, "a parenthesis is closed that was not opened"));
        };
        let result = match (function, &self.operands[first..]) {
            (None, _) => return Ok(()),
            (Some(Callee::User(index, function)), arguments) => function
                .check_arguments(self.graph, arguments)
                .map(|()| self.graph.call(index, arguments))?,
            (Some(Callee::Operator(Op::If)), &[condition, then, otherwise]) => {
                self.graph.choose(condition, then, otherwise)
            }
            (
                Some(Callee::Operator(op @ (Op::Sum | Op::Min | Op::Max | Op::And | Op::Or))),
                [first, rest @ ..],
            ) if !rest.is_empty() => self.graph.chain(op, *first, rest),
            (Some(Callee::Operator(op)), arguments) => {
                let (arity, found) = (op.arity(), arguments.len());
                ensure!(
                    found == arity,
                    Model,
                    "{} takes {arity} arguments, not {found}",
                    op.keyword().to_lowercase()
                );
                self.graph.push(op, arguments)
            }
        };
        self.operands.splice(first.., [result]);
        Ok(())
    }
}
