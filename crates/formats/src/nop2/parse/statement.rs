//! Statements.
//!
//! The `;` may be left out after a number such as `3.56647?`, and so may the first one of an element without
//! parameters. `int`, `real` or `interval` may precede the name in a definition. Before `(`, a name such as `abs` or
//! `max` is the function. `stoch` without a size declares one variable.

use moi_model::{Result, Sense, ensure};

use super::Nop2Parser;
use super::expression::{Surroundings, joined};
use crate::nop2::elements::Element;
use crate::nop2::operators::is_function;
use crate::nop2::syntax::{Expr, Form, Link, Relation, Statement, VARIABLES};
use crate::nop2::tokens::Kind;

/// Whether a file that starts with this word can only be NOP-2.
pub fn starts_statement(word: &str) -> bool {
    let keywords =
        "min max bnd const int real stoch distr stage solution call input cond complex tensor";
    keywords.split(' ').any(|keyword| keyword == word) || Element::named(word).is_some()
}

impl<'a> Nop2Parser<'a> {
    /// The next statement and its offset, or `None` at the end.
    pub fn statement(&mut self) -> Result<Option<(usize, Statement<'a>)>> {
        while self.accept(";")? {}
        if self.token.kind == Kind::End {
            return Ok(None);
        }
        self.check_supported()?;
        let (first, [second]) = (self.token, self.ahead());
        let keyword = if second.text == "=" { "" } else { first.text };
        let statement = match keyword {
            "min" | "max" if second.text == "(" && self.has_relation() => {
                self.assignment_or_constraint()?
            }
            "min" | "max" => {
                let sense = if keyword == "min" {
                    Sense::Minimize
                } else {
                    Sense::Maximize
                };
                self.advance()?;
                Statement::Objective(sense, self.expression(Surroundings::Alone)?)
            }
            "bnd" => self.advance().and_then(|()| self.bound(true))?,
            "int" | "integer" | "real" if second.text == VARIABLES => self.bound(false)?,
            "int" | "integer" | "real" | "interval" => self.definition()?,
            "const" => self.advance().and_then(|()| self.definition())?,
            "stoch" => self.advance().and_then(|()| self.stochastic())?,
            "distr" => self.advance().and_then(|()| self.distribution())?,
            "stage" => {
                let variables = self.advance().and_then(|()| self.list())?;
                self.expect("=")?;
                Statement::Stage {
                    variables,
                    stage: self.expression(Surroundings::Alone)?,
                }
            }
            "solution" => Statement::Solution(self.advance().and_then(|()| self.list())?),
            "input" => Statement::Input(self.advance().and_then(|()| self.named_file())?),
            _ => match Element::named(keyword) {
                Some(_) if second.text == "(" && is_function(keyword) => {
                    self.assignment_or_constraint()?
                }
                Some(element) if second.follows_blank => {
                    self.advance().and_then(|()| self.element(element))?
                }
                None if first.kind == Kind::Name && second.text == VARIABLES => {
                    return Err(self.unexpected("a keyword or an element"));
                }
                _ => self.assignment_or_constraint()?,
            },
        };
        self.expect(";").map(|()| Some((first.offset, statement)))
    }

    /// Whether the statement has one outside all brackets.
    fn has_relation(&self) -> bool {
        let (mut rest, mut depth) = (self.rest, 0);
        loop {
            match rest.next().text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth -= 1,
                "=" | "<=" | ">=" | "in" if depth <= 0 => return true,
                ";" if depth > 0 => {}
                ";" | "" => return false,
                _ => {}
            }
        }
    }

    fn bound(&mut self, needs_relation: bool) -> Result<Statement<'a>> {
        let (is_integer, variables) = (self.type_is_integer()?, self.list()?);
        let relation = if needs_relation || !self.is(";") {
            Some(self.relation(Surroundings::InList)?)
        } else {
            None
        };
        Ok(Statement::Bound {
            variables,
            is_integer,
            relation,
        })
    }

    fn definition(&mut self) -> Result<Statement<'a>> {
        let is_integer = self.type_is_integer()?;
        self.check_supported()?;
        let name = self.name()?;
        Ok(Statement::Definition {
            name,
            is_integer,
            value: self.assigned()?,
        })
    }

    fn assigned(&mut self) -> Result<Expr<'a>> {
        let list = self.expect("=").and_then(|()| self.list())?;
        self.with_membership(list)
    }

    fn assignment_or_constraint(&mut self) -> Result<Statement<'a>> {
        let mut left = self.expression(Surroundings::Alone)?;
        match &mut left.form {
            _ if self.accept("is")? => {
                return self.expect("psd").map(|()| Statement::Semidefinite(left));
            }
            Form::FileCall(..) if self.is(";") => return Ok(Statement::Call(left)),
            _ if !self.is("=") => {}
            &mut Form::Name(name) => {
                return Ok(Statement::Definition {
                    name,
                    is_integer: false,
                    value: self.assigned()?,
                });
            }
            Form::Chain(first, links) => {
                if let (&Form::Name(name), [(_, Link::Select(subscripts))]) =
                    (&first.form, &mut links[..])
                    && name != VARIABLES
                {
                    let subscripts = std::mem::take(subscripts);
                    return Ok(Statement::Assignment {
                        name,
                        subscripts,
                        value: self.assigned()?,
                    });
                }
            }
            _ => {}
        }
        Ok(Statement::Constraint(
            left,
            self.relation(Surroundings::Alone)?,
        ))
    }

    fn element(&mut self, element: &'static Element) -> Result<Statement<'a>> {
        let (arguments, mut parameters) = (self.list()?, Vec::new());
        while self.accept(";")? {
            parameters.extend(self.items()?);
            if !element.has_parameters() {
                break;
            }
        }
        let parameters = joined(
            parameters
                .first()
                .map_or(self.offset(), |first| first.offset),
            parameters,
        );
        let relation = self.relation(if element.is_vector() {
            Surroundings::InList
        } else {
            Surroundings::Alone
        })?;
        Ok(Statement::Element {
            element,
            arguments,
            parameters,
            relation,
        })
    }

    /// The context is that of a right side that is no set.
    pub(super) fn relation(&mut self, context: Surroundings) -> Result<Relation<'a>> {
        let difference = match self.token.text {
            "=" => Some((0.0, 0.0)),
            "<=" => Some((f64::NEG_INFINITY, 0.0)),
            ">=" => Some((0.0, f64::INFINITY)),
            "in" => None,
            _ => return Err(self.unexpected("\"=\", \"<=\", \">=\" or \"in\"")),
        };
        self.advance()?;
        let is_list = difference.is_some() && context == Surroundings::InList;
        let right = if is_list {
            self.list()?
        } else {
            self.expression(Surroundings::Alone)?
        };
        let is_pair =
            difference.is_none() && matches!(&right.form, Form::List(items) if items.len() == 2);
        ensure!(
            !is_pair,
            File,
            "(a, b) is no set; an interval is written [a, b], and two points {{a, b}}"
        );
        Ok(Relation { difference, right })
    }

    fn stochastic(&mut self) -> Result<Statement<'a>> {
        let (is_integer, name, mut count) = (self.type_is_integer()?, self.name()?, None);
        if self.accept("[")? {
            count = Some(self.expression(Surroundings::Alone)?);
            self.expect("]")?;
        }
        Ok(Statement::Stochastic {
            name,
            is_integer,
            count,
        })
    }

    fn distribution(&mut self) -> Result<Statement<'a>> {
        let variables = self.selection()?;
        self.expect("~")?;
        Ok(Statement::Distribution {
            variables,
            name: self.name()?,
            arguments: self.arguments()?,
        })
    }
}
