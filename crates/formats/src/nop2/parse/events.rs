//! The arguments of `Prob`, the only place where a comparison is an expression.

use moi_model::Result;

use super::Nop2Parser;
use super::expression::Surroundings;
use crate::nop2::moments::{COMPARISONS, MEMBERSHIP};
use crate::nop2::syntax::{Expr, Form};

impl<'a> Nop2Parser<'a> {
    /// `Prob` counts as two levels of nesting, as it takes more of the stack than other calls do.
    #[inline(never)]
    pub(super) fn events(&mut self) -> Result<Vec<Expr<'a>>> {
        self.expect("(")?;
        self.depth += 1;
        let mut events = vec![self.event()?];
        while self.accept(",")? {
            events.push(self.event()?);
        }
        self.depth -= 1;
        self.expect(")").map(|()| events)
    }

    fn event(&mut self) -> Result<Expr<'a>> {
        let left = self.expression(Surroundings::Alone)?;
        let (offset, relation) = (self.offset(), self.token.text);
        let right = if relation == MEMBERSHIP {
            self.relation(Surroundings::Alone)?.right
        } else if COMPARISONS.iter().any(|known| known.0 == relation) {
            self.advance()?;
            self.expression(Surroundings::Alone)?
        } else {
            return Ok(left);
        };
        let form = Form::Call(relation, vec![left, right]);
        Ok(Expr { offset, form })
    }
}
