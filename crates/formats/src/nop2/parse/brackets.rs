//! What stands between brackets. Each function starts after the opening one.

use moi_model::{Result, ensure, error};

use super::expression::{Surroundings, joined};
use super::{Nop2Parser, refusal};
use crate::nop2::syntax::{Description, Expr, Form, ListGenerator, Sparse, Subscript};
use crate::nop2::tokens::Kind;

impl<'a> Nop2Parser<'a> {
    pub(super) fn parentheses(&mut self) -> Result<Form<'a>> {
        let form = if self.starts_declarations() {
            self.declared_description(false)?
        } else {
            let list = self.list()?;
            match self.token.text {
                "|" => self.description(false, list, Vec::new())?,
                "$" => self.sparse(list)?,
                ";" => {
                    let mut rows = vec![vec![list]];
                    while self.accept(";")? && !self.is(")") {
                        rows.push(self.items()?);
                    }
                    Form::Matrix(rows)
                }
                _ => self.with_membership(list)?.form,
            }
        };
        self.expect(")").map(|()| form)
    }

    fn sparse(&mut self, shape: Expr<'a>) -> Result<Form<'a>> {
        self.expect("$")?;
        let mut sparse = Sparse {
            shape,
            fill: self.expression(Surroundings::Alone)?,
            entries: Vec::new(),
        };
        if self.accept("$")? {
            // Only the `@` after an item tells a value from a position.
            let mut items = self.items()?;
            while !items.is_empty() && self.accept("@")? {
                let value = items.pop();
                match sparse.entries.last_mut() {
                    Some((_, positions)) => *positions = items,
                    None if items.is_empty() => {}
                    None => return Err(error!(File, "only one value may stand before \"@\"")),
                }
                sparse
                    .entries
                    .extend(value.map(|value| (value, Vec::new())));
                items = self.items()?;
            }
            match sparse.entries.last_mut() {
                Some((_, positions)) => *positions = items,
                None if items.is_empty() => {}
                None => return Err(self.unexpected("\"@\"")),
            }
            ensure!(
                sparse.entries.iter().all(|entry| !entry.1.is_empty()),
                File,
                "a value has no position"
            );
        }
        Ok(Form::Sparse(sparse.into()))
    }

    /// An interval, or a matrix as in Matlab.
    pub(super) fn square_brackets(&mut self) -> Result<Form<'a>> {
        let (mut rows, mut row, mut has_comma) = (Vec::new(), Vec::new(), false);
        loop {
            row.push(self.expression(Surroundings::InList)?);
            if self.accept(",")? {
                has_comma = true;
                continue;
            }
            let has_semicolon = self.accept(";")?;
            if self.is("]") && !has_semicolon && has_comma && rows.is_empty() && row.len() == 2 {
                return self.advance().map(|()| Form::Interval(row));
            }
            if has_semicolon || self.token.starts_line || self.is("]") {
                rows.push(std::mem::take(&mut row));
            }
            if !self.starts_operand() || !has_semicolon && !self.token.follows_blank {
                return self.expect("]").map(|()| Form::Matrix(rows));
            }
        }
    }

    pub(super) fn subscripts(&mut self) -> Result<Vec<Subscript<'a>>> {
        let mut subscripts = Vec::new();
        while subscripts.is_empty() || self.accept(",")? {
            if self.accept(":")? {
                if self.is("(") {
                    return Err(refusal("the tensor subscript :(list)"));
                }
                subscripts.push(None);
                continue;
            }
            let (offset, mut items) = (self.offset(), vec![self.expression(Surroundings::InList)?]);
            while self.starts_operand() && self.token.follows_blank {
                items.push(self.expression(Surroundings::InList)?);
            }
            subscripts.push(Some(joined(offset, items)));
        }
        if subscripts.len() > 2 && subscripts.iter().any(Option::is_none) {
            return Err(refusal("a tensor"));
        }
        self.expect("]").map(|()| subscripts)
    }

    pub(super) fn braces(&mut self) -> Result<Form<'a>> {
        let form = if self.starts_declarations() {
            self.declared_description(true)?
        } else {
            let mut items = self.items()?;
            if self.is("|") && items.len() == 1 {
                self.description(true, items.remove(0), Vec::new())?
            } else {
                Form::Set(items)
            }
        };
        self.expect("}").map(|()| form)
    }

    fn starts_declarations(&self) -> bool {
        (self.is("int") || self.is("real"))
            && matches!(self.ahead(), [name, next] if name.kind == Kind::Name && matches!(next.text, "," | "|"))
    }

    fn declared_description(&mut self, is_set: bool) -> Result<Form<'a>> {
        let mut declared = Vec::new();
        while declared.is_empty() || self.accept(",")? {
            let is_integer = self.type_is_integer()?;
            declared.push((self.name()?, is_integer));
        }
        self.expect("|")?;
        let entry = self.expression(Surroundings::Alone)?;
        self.description(is_set, entry, declared)
    }

    /// `declared` has names, and whether each is an integer.
    fn description(
        &mut self,
        is_set: bool,
        entry: Expr<'a>,
        mut declared: Vec<(&str, bool)>,
    ) -> Result<Form<'a>> {
        self.expect("|")?;
        declared.sort_unstable();
        let mut generators = Vec::new();
        while generators.is_empty() || self.accept(",")? {
            let name = self.name()?;
            if !self.accept("in")? {
                self.expect("=")?;
            }
            let is_integer = declared.binary_search(&(name, true)).is_ok();
            generators.push(ListGenerator {
                name,
                is_integer,
                values: self.expression(Surroundings::Alone)?,
            });
        }
        Ok(Form::Description(
            Description {
                is_set,
                entry,
                generators,
            }
            .into(),
        ))
    }

    /// Reads a data type, if there is one.
    pub(super) fn type_is_integer(&mut self) -> Result<bool> {
        self.check_supported()?;
        let is_integer = self.is("int") || self.is("integer");
        if (is_integer || self.is("real") || self.is("interval"))
            && self.ahead::<1>()[0].kind == Kind::Name
        {
            return self.advance().map(|()| is_integer);
        }
        Ok(false)
    }
}
