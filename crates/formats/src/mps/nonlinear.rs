//! The NONLINEAR section: a stack machine for each row, whose lines have names.

use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, ensure, error};
use rustc_hash::FxHashMap;

use super::numbers::Numbers;
use super::records::{Field, is, number, show};

/// The lines so far of a row whose result is still to come.
#[derive(Default)]
pub struct OpenRow<'a> {
    row: Option<Field<'a>>,
    lines: FxHashMap<Field<'a>, Operand>,
}

impl<'a> OpenRow<'a> {
    /// Reads a line. Returns the row's result if it is the last.
    pub fn line(
        &mut self,
        fields: &[Field<'a>],
        columns: &Numbers,
        graph: &mut Graph,
    ) -> Result<Option<Operand>> {
        let &[row, name, keyword, ref arguments @ ..] = fields else {
            return Err(error!(
                File,
                "expected a row, a line name, an operator and its arguments"
            ));
        };
        if self.row.is_some_and(|open| open != row) {
            self.check_closed()?;
        }
        let op = str::from_utf8(keyword).ok().and_then(Op::from_keyword);
        let op = op.ok_or_else(|| {
            error!(
                Unsupported,
                "the operator {} is not supported",
                show(keyword)
            )
        })?;
        let arity = op.arity();
        let has_comment = arguments
            .get(arity)
            .is_some_and(|extra| extra.starts_with(b"$"));
        ensure!(
            arguments.len() == arity || has_comment,
            File,
            "{} takes {arity} arguments, not {}",
            op.keyword(),
            arguments.len()
        );
        let left = self.argument(arguments[0], columns, graph)?;
        let right = if arity == 2 {
            self.argument(arguments[1], columns, graph)?
        } else {
            left
        };
        let result = if op == Op::Copy {
            left
        } else {
            graph.push(op, &[left, right][..arity])
        };
        if is(name, "RES") {
            // Clearing costs as much as the longest row took.
            if self.lines.capacity() > 64 {
                self.lines = FxHashMap::default()
            } else {
                self.lines.clear()
            }
            self.row = None;
            return Ok(Some(result));
        }
        ensure!(
            !columns.has(name),
            File,
            "the line name {} is that of a variable",
            show(name)
        );
        ensure!(
            self.lines.insert(name, result).is_none(),
            File,
            "this row already has a line {}",
            show(name)
        );
        self.row = Some(row);
        Ok(None)
    }

    pub fn check_closed(&self) -> Result<()> {
        self.row.map_or(Ok(()), |row| {
            Err(error!(
                File,
                "the lines of row {} do not end with one named RES",
                show(row)
            ))
        })
    }

    fn argument(&self, field: Field, columns: &Numbers, graph: &mut Graph) -> Result<Operand> {
        if let Some(known) = self
            .lines
            .get(field)
            .copied()
            .or_else(|| Some(Operand::variable(columns.get(field)? as usize)))
        {
            return Ok(known);
        }
        match number(field) {
            Ok(value) => Ok(graph.constant(value)),
            Err(error) if field[0].is_ascii_digit() || field[0] == b'-' => Err(error),
            Err(_) => Err(error!(
                File,
                "{} is no variable, no earlier line of this row and no number",
                show(field)
            )),
        }
    }
}
