//! Operators, by precedence climbing, and lists.

use moi_model::op::Op;
use moi_model::{Result, ensure};

use super::{MAX_DEPTH, Nop2Parser, refusal};
use crate::nop2::moments::PROBABILITY;
use crate::nop2::number::{Quantity, Rounding};
use crate::nop2::syntax::{Expr, Form, Link, Operator, VARIABLES};
use crate::nop2::tokens::{Kind, Literal};

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Union,
    Intersection,
    Repeat,
    Range,
    Round,
    PlusMinus,
    Sum,
    Product,
    Power,
    Postfix,
}

/// In a list, blanks matter: `1 -2` and `a (2)` are two items each.
#[derive(Clone, Copy, PartialEq)]
pub enum Surroundings {
    Alone,
    InList,
}

/// What follows an operator's symbol.
enum Tail {
    Operand(Operator, Level),
    Range,
    Subdivision,
    Round(Rounding),
    Transpose,
    Subscripts,
}

impl<'a> Nop2Parser<'a> {
    pub(super) fn expression(&mut self, context: Surroundings) -> Result<Expr<'a>> {
        self.chain(Level::Union, context)
    }

    /// A name with its subscripts, which `~` may follow.
    pub(super) fn selection(&mut self) -> Result<Expr<'a>> {
        self.chain(Level::Postfix, Surroundings::Alone)
    }

    pub(super) fn items(&mut self) -> Result<Vec<Expr<'a>>> {
        let mut items = Vec::new();
        while self.starts_operand() && (items.is_empty() || self.token.follows_blank)
            || !items.is_empty() && self.accept(",")?
        {
            items.push(self.expression(Surroundings::InList)?);
        }
        Ok(items)
    }

    /// One or more items.
    pub(super) fn list(&mut self) -> Result<Expr<'a>> {
        if self.starts_operand() {
            Ok(joined(self.offset(), self.items()?))
        } else {
            Err(self.unexpected("a value"))
        }
    }

    /// `in` is an operator only where it cannot be the relation of a statement.
    pub(super) fn with_membership(&mut self, member: Expr<'a>) -> Result<Expr<'a>> {
        let offset = self.offset();
        if !self.accept("in")? {
            return Ok(member);
        }
        let link = Link::Binary(Operator::Membership, self.expression(Surroundings::Alone)?);
        Ok(Expr {
            offset: member.offset,
            form: Form::Chain(member.into(), vec![(offset, link)]),
        })
    }

    pub(super) fn starts_operand(&self) -> bool {
        match self.token.kind {
            Kind::Name => !self.is("in") && !self.is("is"),
            Kind::Number => true,
            Kind::Symbol | Kind::End => {
                matches!(self.token.text, "(" | "[" | "{" | "-" | "+" | "?")
            }
        }
    }

    /// Whether this is the `|` of a description, and no union.
    pub(super) fn starts_generators(&self) -> bool {
        self.is("|")
            && matches!(self.ahead(), [name, next] if name.kind == Kind::Name && matches!(next.text, "=" | "in"))
    }

    fn chain(&mut self, loosest: Level, context: Surroundings) -> Result<Expr<'a>> {
        ensure!(
            self.depth < MAX_DEPTH,
            Limit,
            "the expression is nested more than {MAX_DEPTH} deep"
        );
        self.depth += 1;
        let (first, mut links, mut tightest) = (self.operand(context)?, Vec::new(), Level::Postfix);
        // x is nothing without its subscripts, so a blank before them is harmless.
        let mut is_bare_x = matches!(first.form, Form::Name(VARIABLES));
        while let Some((level, tail)) = self.operator(if is_bare_x {
            Surroundings::Alone
        } else {
            context
        }) {
            if level < loosest || level > tightest {
                break;
            }
            links.push((self.offset(), self.link(tail, context)?));
            (tightest, is_bare_x) = (level, false);
        }
        self.depth -= 1;
        Ok(if links.is_empty() {
            first
        } else {
            Expr {
                offset: first.offset,
                form: Form::Chain(first.into(), links),
            }
        })
    }

    fn operator(&self, context: Surroundings) -> Option<(Level, Tail)> {
        let may_start_item = context == Surroundings::InList && self.token.follows_blank;
        let arithmetic = |level, op, right| (level, Tail::Operand(Operator::Arithmetic(op), right));
        Some(match self.token.text {
            "+" | "-" if may_start_item && !self.ahead::<1>()[0].follows_blank => return None,
            "[" if may_start_item => return None,
            "|" if self.starts_generators() => return None,
            "|" => (
                Level::Union,
                Tail::Operand(Operator::Union, Level::Intersection),
            ),
            "\\" => (
                Level::Union,
                Tail::Operand(Operator::Difference, Level::Intersection),
            ),
            "&" => (
                Level::Intersection,
                Tail::Operand(Operator::Intersection, Level::Repeat),
            ),
            "**" => (Level::Repeat, Tail::Operand(Operator::Repeat, Level::Round)),
            ":" => (Level::Range, Tail::Range),
            "~" => (Level::Range, Tail::Subdivision),
            "<+>" => (Level::Round, Tail::Round(Rounding::Up)),
            "<->" => (Level::Round, Tail::Round(Rounding::Down)),
            "<0>" => (Level::Round, Tail::Round(Rounding::TowardZero)),
            "!" => (Level::Round, Tail::Round(Rounding::Never)),
            "+-" => (
                Level::PlusMinus,
                Tail::Operand(Operator::PlusMinus, Level::Sum),
            ),
            "+" => arithmetic(Level::Sum, Op::Add, Level::Product),
            "-" => arithmetic(Level::Sum, Op::Sub, Level::Product),
            "*" | "." => arithmetic(Level::Product, Op::Mul, Level::Power),
            "/" => arithmetic(Level::Product, Op::Div, Level::Power),
            "^" => arithmetic(Level::Power, Op::Pow, Level::Power),
            "'" => (Level::Postfix, Tail::Transpose),
            "[" => (Level::Postfix, Tail::Subscripts),
            _ => return None,
        })
    }

    fn link(&mut self, tail: Tail, context: Surroundings) -> Result<Link<'a>> {
        self.advance()?;
        Ok(match tail {
            Tail::Operand(operator, level) => Link::Binary(operator, self.chain(level, context)?),
            Tail::Range => match self.chain(Level::Round, context)? {
                step if self.accept(":")? => Link::Range {
                    step: Some(step.into()),
                    last: self.chain(Level::Round, context)?,
                },
                last => Link::Range { step: None, last },
            },
            Tail::Subdivision => {
                let parts = self.chain(Level::Round, context)?.into();
                self.expect("~")?;
                Link::Subdivision {
                    parts,
                    last: self.chain(Level::Round, context)?,
                }
            }
            Tail::Round(rounding) => Link::Round(rounding),
            Tail::Transpose => Link::Transpose,
            Tail::Subscripts => Link::Select(self.subscripts()?),
        })
    }

    fn operand(&mut self, context: Surroundings) -> Result<Expr<'a>> {
        if !self.starts_operand() {
            return Err(self.unexpected("a value"));
        }
        let token = self.token;
        let form = match token.kind {
            Kind::Number => self.number()?,
            Kind::Name => self.named(context)?,
            Kind::Symbol | Kind::End => match self.advance().map(|()| token.text)? {
                "(" => self.parentheses()?,
                "[" => self.square_brackets()?,
                "{" => self.braces()?,
                "-" => Form::Negated(self.chain(Level::Power, context)?.into()),
                "+" => self.chain(Level::Power, context)?.form,
                _ => Form::Unknown,
            },
        };
        Ok(Expr {
            offset: token.offset,
            form,
        })
    }

    fn number(&mut self) -> Result<Form<'a>> {
        let number = Quantity::from_literal(&Literal::split(self.token.text).0)?;
        self.advance()?;
        if (self.is("i") || self.is("j")) && !self.token.follows_blank {
            return Err(refusal("a complex number"));
        }
        Ok(Form::Number(number))
    }

    fn named(&mut self, context: Surroundings) -> Result<Form<'a>> {
        self.check_supported()?;
        let name = self.name()?;
        if name == "call" {
            return self.file_call();
        }
        if name == "int" {
            return Ok(Form::Integers(self.chain(Level::Postfix, context)?.into()));
        }
        let is_call = self.is("(") && (context == Surroundings::Alone || !self.token.follows_blank);
        Ok(if is_call && name == PROBABILITY {
            Form::Call(name, self.events()?)
        } else if is_call {
            Form::Call(name, self.arguments()?)
        } else {
            Form::Name(name)
        })
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Expr<'a>>> {
        self.expect("(")?;
        let mut arguments = vec![self.expression(Surroundings::Alone)?];
        while self.accept(",")? {
            arguments.push(self.expression(Surroundings::Alone)?);
        }
        self.expect(")").map(|()| arguments)
    }
}

/// Items as one value. Lists of one length, each in parentheses, are the rows of a matrix.
pub fn joined(offset: usize, mut items: Vec<Expr>) -> Expr {
    let len = |item: &Expr| {
        if let Form::List(entries) = &item.form {
            Some(entries.len())
        } else {
            None
        }
    };
    if items.len() == 1 {
        return items.remove(0);
    }
    let are_rows = items
        .first()
        .and_then(len)
        .is_some_and(|first| items.iter().all(|item| len(item) == Some(first)));
    let form = if are_rows {
        Form::Matrix(items.into_iter().map(|row| vec![row]).collect())
    } else {
        Form::List(items)
    };
    Expr { offset, form }
}
