//! The `*libmoi` comments, which hold what MPS has no place for. One that an edit has outdated has no effect.

use moi_model::{Operand, Sense, VarType};

use super::MpsReader;
use super::objectives::sense_of;
use crate::mps::records::{Field, finite};

/// What the comments say beyond the rows' senses and bounds, by the numbers of rows and columns.
#[derive(Default)]
pub(super) struct Hinted {
    /// How many objectives come before the one in use, which is written first.
    pub place: Option<usize>,
    pub binaries: Vec<usize>,
    pub semis: Vec<usize>,
}

impl MpsReader<'_> {
    pub(super) fn apply_hints(
        &mut self,
        objective: Option<u32>,
        senses: &mut [Option<Sense>],
        bounds: &mut [(f64, f64)],
    ) -> Hinted {
        let mut hinted = Hinted::default();
        for hint in std::mem::take(&mut self.hints) {
            let &[keyword, name, ref rest @ ..] = &hint[..] else {
                continue;
            };
            let row = self.row_numbers.get(name);
            let column = self.column_numbers.get(name).map(|index| index as usize);
            let is_in_use = row == objective;
            let row = row.map(|index| index as usize);
            match (keyword, rest, row, column) {
                (b"objective", &[sense], Some(row), _)
                    if self.rows[row].kind == b'N' && !is_in_use =>
                {
                    senses[row] = Some(sense_of(sense).unwrap_or_default());
                }
                (b"place", &[place], Some(_), _) if is_in_use => {
                    hinted.place = finite(place).ok().map(|place| place as usize);
                }
                (b"product", &[first, second, factor], Some(row), _)
                    if self.rows[row].kind == b'N' =>
                {
                    self.add_hinted_product(row as u32, [first, second], factor);
                }
                (b"upper", &[value], Some(row), _) => {
                    let (lower, upper) = bounds[row];
                    let is_close = |exact: &f64| {
                        (exact - upper).abs() <= 4.0 * f64::EPSILON * (exact.abs() + lower.abs())
                    };
                    bounds[row].1 = finite(value).ok().filter(is_close).unwrap_or(upper);
                }
                (b"binary", [], _, Some(column))
                    if self.columns[column].1.kind == VarType::Integer =>
                {
                    hinted.binaries.push(column);
                }
                (b"semi", [], _, Some(column)) => hinted.semis.push(column),
                _ => {}
            }
        }
        hinted
    }

    fn add_hinted_product(&mut self, row: u32, names: [Field; 2], factor: Field) {
        let columns = names.map(|name| self.column_numbers.get(name));
        if let ([Some(first), Some(second)], Ok(factor)) = (columns, finite(factor)) {
            let variables = [first, second].map(|column| Operand::variable(column as usize));
            self.draft.add_product(row, factor, variables);
        }
    }
}
