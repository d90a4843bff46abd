//! The patterns of first derivatives.
//!
//! In: layers. Out: where their derivatives have entries. A sum has an entry for every input that it mentions, even if
//! that derivative is always zero.

use moi_model::Result;
use moi_model::limits::Limits;
use moi_model::memory::filled;
use moi_model::sparse::{Matrix, Pattern, Union};

use crate::compile::split::Layer;

#[derive(Clone, Copy, PartialEq)]
pub enum InputKind {
    Variable,
    InnerSum,
}

/// Reports the row and the number of each input of this kind, of each term.
pub fn for_each_input(layer: &Layer, kind: InputKind, mut report: impl FnMut(u32, u32)) {
    let wants_inner = kind == InputKind::InnerSum;
    for group in &layer.groups {
        if !group.is_inner.contains(&wants_inner) {
            continue;
        }
        for (term, &row) in group.rows.iter().enumerate() {
            for (&index, &is_inner) in group.inputs(term).iter().zip(&group.is_inner) {
                if is_inner == wants_inner {
                    report(row, index);
                }
            }
        }
    }
}

/// The inner sums that each sum of a layer has in its linear part or in a term.
pub fn linked_sums(layer: &Layer) -> Result<Pattern> {
    layer.links.pattern().with_positions(|positions| {
        for_each_input(layer, InputKind::InnerSum, |row, sum| {
            positions.add(row, sum)
        });
    })
}

/// The same for the variables, together with the entries that the modeler has `declared`.
pub fn direct_variables(layer: &Layer, declared: Option<&Pattern>) -> Result<Pattern> {
    let linear = layer.variables.pattern();
    declared.unwrap_or(linear).with_positions(|positions| {
        if declared.is_some() {
            linear
                .iter()
                .for_each(|(row, variable)| positions.add(row, variable));
        }
        for_each_input(layer, InputKind::Variable, |row, variable| {
            positions.add(row, variable)
        });
    })
}

/// The pattern of `direct + links · inner`.
pub fn chained_pattern(
    direct: Pattern,
    links: &Pattern,
    inner: &Pattern,
    variables: usize,
    limits: &Limits,
) -> Result<Pattern> {
    // A row is at least as long as its longest piece, so most matrices that are too large are refused at once.
    let longest_piece = |row| {
        let linked = links
            .row(row)
            .iter()
            .map(|&sum| inner.row(sum as usize).len());
        linked.fold(direct.row(row).len(), usize::max)
    };
    limits.check_entries((0..direct.rows()).map(longest_piece).sum())?;
    if links.is_empty() {
        return Ok(direct);
    }
    let mut pattern = Pattern::empty(0);
    let mut union = Union::new(variables);
    for row in 0..direct.rows() {
        union.add(direct.row(row));
        for &sum in links.row(row) {
            union.add(inner.row(sum as usize));
        }
        pattern.push_row(union.take())?;
        limits.check_entries(pattern.len())?;
    }
    Ok(pattern)
}

/// A matrix's values, laid out as the rows of a larger pattern from row `first` on.
pub fn spread(matrix: &Matrix, pattern: &Pattern, first: usize) -> Result<Vec<f64>> {
    let begin = pattern.starts()[first];
    let end = pattern.starts()[first + matrix.pattern().rows()];
    let mut values = filled(0.0, (end - begin) as usize)?;
    for (row, column, value) in matrix.triplets() {
        let position = pattern.position(first as u32 + row, column);
        values[(position - begin) as usize] = value;
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{layers_of, list};

    #[test]
    fn a_row_has_its_own_variables_and_those_of_its_inner_sums() {
        let inner_sum = list(13, "+", |i| format!("x{}", 2 * i));
        let layers = layers_of(&format!("x1*log({inner_sum}) + 2*x3"));
        let inner = direct_variables(&layers[0], None).unwrap();
        let direct = direct_variables(&layers[1], None).unwrap();
        let links = linked_sums(&layers[1]).unwrap();
        assert_eq!((direct.row(0), links.row(0)), (&[1, 3][..], &[0][..]));
        let whole = chained_pattern(direct, &links, &inner, 30, &Limits::default()).unwrap();
        assert_eq!(
            (&whole.row(0)[..6], whole.len()),
            (&[0, 1, 2, 3, 4, 6][..], 15)
        );
        assert_eq!(
            spread(&layers[1].variables, &whole, 0).unwrap()[..5],
            [0.0, 0.0, 0.0, 2.0, 0.0]
        );
    }
}
