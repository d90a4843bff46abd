//! Jacobians, by the chain rule through the layers.
//!
//! A sum's own partials are found first. Those for variables go straight to its row. Then its partial for each inner
//! sum is multiplied by that sum's row of T, and added in. So the rows of T are made layer by layer, and the rows'
//! Jacobian last.

use std::sync::Arc;

use moi_model::limits::Limits;
use moi_model::memory::{collected, filled};
use moi_model::sparse::{Pattern, Union};
use moi_model::{Error, Result};

use super::Part;
use super::patterns::{
    InputKind, chained_pattern, direct_variables, for_each_input, linked_sums, spread,
};
use crate::compile::emit::{Emitter, Layout, PanelWriter, Placed};
use crate::program::{Address, Factors, LANES, Pass, Space};

const MAX_PANEL_LINES: usize = 16;

/// The left vector of a chain's product spans the links of all its lines, and the careful kernel reads all of it for
/// each product. So a panel of several lines has at most this many links, or that work would be quadratic.
const MAX_PANEL_LINKS: usize = 512;

/// A matrix of first derivatives with respect to x, and the pass that computes it.
pub struct Jacobian {
    pub pattern: Pattern,
    pub start: Address,
    pub pass: Arc<Pass>,
}

impl Jacobian {
    pub(super) fn placed(&self) -> Placed<'_> {
        Placed::new(&self.pattern, self.start)
    }
}

/// T. The Hessian needs only the rows of the sums that a term depends on, and the rows' Jacobian needs all.
pub struct InnerJacobian {
    pub matrix: Jacobian,
    /// Why the other rows are incomplete, although they were asked for.
    refusal: Option<Error>,
}

impl InnerJacobian {
    pub fn complete(&self) -> Result<&Jacobian> {
        self.refusal.clone().map_or(Ok(&self.matrix), Err)
    }
}

/// The rows that one layer's sums have in a Jacobian.
#[derive(Clone, Copy)]
struct LayerRows<'p> {
    matrix: Placed<'p>,
    first: usize,
}

impl Part {
    /// With `is_for_rows`, all rows of T are made, unless they have too many entries.
    pub fn inner_jacobian(
        &self,
        layout: &Layout,
        variables: usize,
        is_for_rows: bool,
    ) -> Result<InnerJacobian> {
        let links = self.inner_links()?;
        let mut is_needed = self.needed_sums(&links, is_for_rows);
        let mut pattern = self.inner_pattern(&links, &is_needed, variables, &layout.limits)?;
        let refusal = pattern.as_ref().err().cloned();
        if refusal.is_some() && is_for_rows {
            is_needed = self.needed_sums(&links, false);
            pattern = self.inner_pattern(&links, &is_needed, variables, &layout.limits)?;
        }
        let pattern = pattern?;

        let start = layout.reserve(pattern.len())?;
        let matrix = Placed::new(&pattern, start);
        let mut emitter = Emitter::new(layout);
        for (number, links) in links.iter().enumerate() {
            let to = LayerRows {
                matrix,
                first: self.layers[number].first,
            };
            self.emit_layer(&mut emitter, number, links, to, matrix, |sum| {
                is_needed[sum]
            })?;
        }
        let pass = Arc::new(emitter.finish()?);
        let matrix = Jacobian {
            pattern,
            start,
            pass,
        };
        Ok(InnerJacobian { matrix, refusal })
    }

    /// The rows' Jacobian, which has an entry wherever `declared` has one, even a zero. Its pass needs T.
    pub fn jacobian(
        &self,
        layout: &Layout,
        variables: usize,
        declared: &Pattern,
        inner: &Jacobian,
    ) -> Result<Jacobian> {
        let links = linked_sums(self.rows())?;
        let direct = direct_variables(self.rows(), Some(declared))?;
        let pattern = chained_pattern(direct, &links, &inner.pattern, variables, &layout.limits)?;
        let start = Address::OUTPUT;
        let to = LayerRows {
            matrix: Placed::new(&pattern, start),
            first: 0,
        };
        let mut emitter = Emitter::new(layout);
        let last = self.layers.len() - 1;
        self.emit_layer(&mut emitter, last, &links, to, inner.placed(), |_| true)?;
        let pass = Arc::new(emitter.finish()?);
        Ok(Jacobian {
            pattern,
            start,
            pass,
        })
    }

    /// The pass for that Jacobian in another order. `origins` has, for each place of the output, the number of its entry.
    /// Within a row, the order must stay.
    pub fn jacobian_in_order(
        &self,
        layout: &Layout,
        pattern: &Pattern,
        origins: &[u32],
        inner: &Jacobian,
    ) -> Result<Pass> {
        let mut places = filled(0, origins.len())?;
        for (place, &entry) in (0..).zip(origins) {
            places[entry as usize] = place;
        }
        let matrix = Placed {
            places: Some(&places),
            ..Placed::new(pattern, Address::OUTPUT)
        };
        let to = LayerRows { matrix, first: 0 };
        let mut emitter = Emitter::new(layout);
        let last = self.layers.len() - 1;
        self.emit_layer(
            &mut emitter,
            last,
            &linked_sums(self.rows())?,
            to,
            inner.placed(),
            |_| true,
        )?;
        emitter.finish()
    }

    /// For each inner layer, the earlier sums that its sums use.
    pub(super) fn inner_links(&self) -> Result<Vec<Pattern>> {
        self.inner_layers().iter().map(linked_sums).collect()
    }

    /// Which inner sums need their whole row of T.
    pub(super) fn needed_sums(&self, links: &[Pattern], all: bool) -> Vec<bool> {
        let mut is_needed = vec![all; self.inner_sums()];
        for layer in &self.layers {
            for_each_input(layer, InputKind::InnerSum, |_, sum| {
                is_needed[sum as usize] = true
            });
        }
        for (layer, links) in self.layers.iter().zip(links).rev() {
            for (row, sum) in links.iter() {
                is_needed[sum as usize] |= is_needed[layer.first + row as usize];
            }
        }
        is_needed
    }

    /// The pattern of T. The inner error says that it has more entries than the limit allows, which no later call can
    /// change, unlike a lack of memory.
    pub(super) fn inner_pattern(
        &self,
        links: &[Pattern],
        is_needed: &[bool],
        variables: usize,
        limits: &Limits,
    ) -> Result<Result<Pattern>> {
        let lengths = self.least_row_lengths()?.unwrap_or_default();
        let needed = lengths
            .iter()
            .zip(is_needed)
            .filter(|&(_, &is_needed)| is_needed);
        if let Err(refusal) = limits.check_entries(needed.map(|(length, _)| length).sum()) {
            return Ok(Err(refusal));
        }
        let mut pattern = Pattern::empty(0);
        let mut union = Union::new(variables);
        for (layer, links) in self.inner_layers().iter().zip(links) {
            let direct = direct_variables(layer, None)?;
            for row in 0..layer.len() {
                union.add(direct.row(row));
                if is_needed[layer.first + row] {
                    for &sum in links.row(row) {
                        union.add(pattern.row(sum as usize));
                    }
                }
                pattern.push_row(union.take())?;
                if let Err(refusal) = limits.check_entries(pattern.len()) {
                    return Ok(Err(refusal));
                }
            }
        }
        Ok(Ok(pattern))
    }

    /// `is_needed` takes a row of `to.matrix`.
    fn emit_layer(
        &self,
        emitter: &mut Emitter,
        number: usize,
        links: &Pattern,
        to: LayerRows,
        inner: Placed,
        is_needed: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let layer = &self.layers[number];
        let linear = to
            .matrix
            .in_order(spread(&layer.variables, to.matrix.pattern, to.first)?)?;
        let start = to.matrix.row(to.first);
        let is_constant = layer.groups.is_empty() && links.is_empty();
        if is_constant && start.space() == Space::Workspace {
            emitter.preset(start, linear);
            return Ok(());
        }
        match start.space() {
            Space::Output => emitter.begin_result(start, linear.len(), linear)?,
            Space::Workspace => emitter.set(start, &linear)?,
        }
        let links = Placed::new(links, emitter.layout.reserve(links.len())?);
        let linear_links = spread(&layer.links, links.pattern, 0)?;
        if layer
            .groups
            .iter()
            .any(|group| group.is_inner.contains(&true))
        {
            emitter.set(links.start, &linear_links)?;
        } else if !linear_links.is_empty() {
            emitter.preset(links.start, linear_links);
        }

        self.emit_terms(emitter, number, |terms| {
            let group = terms.group;
            for (input, partial) in terms.formula.gradient(terms.one()).into_iter().enumerate() {
                let Some(partial) = partial else { continue };
                let (matrix, first) = match group.is_inner[input] {
                    true => (links, 0),
                    false => (to.matrix, to.first as u32),
                };
                let entry =
                    |term: usize| matrix.entry(first + group.rows[term], group.input(term, input));
                terms.scatter(partial, entry);
            }
        })?;
        let rows = (0..layer.len()).map(|row| (row, to.first + row));
        let rows = rows.filter(|&(_, row)| is_needed(row));
        emit_chain(emitter, links, inner, to.matrix, start, rows)
    }
}

/// `to += links · inner`, for pairs of a row of `links` and a row of `to`. The first of those rows begins at `written`.
pub(super) fn emit_chain(
    emitter: &mut Emitter,
    links: Placed,
    inner: Placed,
    to: Placed,
    written: Address,
    rows: impl Iterator<Item = (usize, usize)>,
) -> Result<()> {
    if links.pattern.is_empty() {
        return Ok(());
    }
    let one = emitter.literal(1.0)?;
    let columns = |sum: u32| inner.pattern.row(sum as usize);
    // A panel of several products reads their rows in whole vectors. While T itself is being made, the spare lanes of
    // a row must not reach the places that the same step writes.
    let has_safe_lanes = |sum: u32| {
        let start = inner.row(sum as usize);
        let end = start.plus(columns(sum).len().next_multiple_of(LANES));
        end <= written || written < start
    };
    let share_a_panel =
        |&a: &u32, &b: &u32| columns(a) == columns(b) && has_safe_lanes(a) && has_safe_lanes(b);

    // Rows that use the same sums, as in a dense layer, are lines of one panel, and share its loads.
    let rows = collected(rows)?;
    let have_same_sums =
        |a: &(usize, usize), b: &(usize, usize)| links.pattern.row(a.0) == links.pattern.row(b.0);
    let lines_per_panel = |link_row: usize| {
        let link_count = links.pattern.row(link_row).len().max(1);
        (MAX_PANEL_LINKS / link_count).clamp(1, MAX_PANEL_LINES)
    };
    let mut writer = PanelWriter::default();
    for rows in rows
        .chunk_by(have_same_sums)
        .flat_map(|rows| rows.chunks(lines_per_panel(rows[0].0)))
    {
        let first = rows[0].0;
        let index = |link_row| links.row(link_row).offset() - links.row(first).offset();
        for alike in links.pattern.row(first).chunk_by(share_a_panel) {
            let product = |&sum: &u32| {
                Factors::new(links.entry(first as u32, sum), inner.row(sum as usize), one)
            };
            let lines = rows
                .iter()
                .map(|&(link_row, row)| (index(link_row), row, columns(alike[0])));
            writer.add(alike.iter().map(product), lines, to)?;
        }
    }
    emitter.outer_products(writer, 0)
}

#[cfg(test)]
mod tests {
    use moi_model::ErrorKind;

    use crate::compile::{Side, Task};
    use crate::program::{Panels, Step};
    use crate::testing::{ModelWriter, evaluator_at, limited_plan_of, list, plan_of, written};

    #[test]
    fn the_chain_rule_goes_through_an_inner_sum() {
        let row = format!("x13*({})^2", list(13, "+", |i| format!("{}*x{i}", i + 1)));
        let mut jacobian = [0.0; 14];
        let mut evaluator = evaluator_at(plan_of(&written(14, "0", &[&row])), &[1.0; 14]);
        assert!(evaluator.jacobian(&mut jacobian).unwrap());
        // The inner sum is 91.
        let expected = (1..=13).map(|factor| 182.0 * f64::from(factor));
        assert!(jacobian.into_iter().eq(expected.chain([91.0 * 91.0])));
    }

    #[test]
    fn a_linear_inner_sum_has_a_jacobian_without_steps() {
        let row = format!("sin({})", list(13, "+", |i| format!("x{i}")));
        let plan = plan_of(&written(13, "0", &[&row]));
        assert!(
            plan.pass(Side::Constraints, Task::InnerJacobian)
                .unwrap()
                .steps()
                .is_empty()
        );
    }

    #[test]
    fn rows_with_many_links_do_not_lengthen_the_left_vector() {
        let longest_left = |sum_count: usize| {
            let mut writer = ModelWriter::new(13 * sum_count);
            let sums: Vec<_> = (0..sum_count)
                .map(|sum| writer.shared(&list(13, "+", |i| format!("x{}", 13 * sum + i))))
                .collect();
            let row = |name| list(sum_count, "+", |sum| format!("{name}({})", sums[sum]));
            let plan = plan_of(&writer.write("0", &[row("sin"), row("exp")]));
            let jacobian = plan.jacobian().unwrap();
            let panels = jacobian.pass.steps().iter().filter_map(|step| match step {
                Step::Outer(panels) => Some(panels.each()),
                _ => None,
            });
            let lengths = panels
                .flatten()
                .map(|(_, lines)| Panels::vector_lengths(lines)[0]);
            lengths.max().unwrap()
        };
        assert_eq!(longest_left(10), 11);
        assert_eq!(longest_left(300), 1);
    }

    /// The running totals are inner sums, whose rows of T have 6,300 entries in all.
    #[test]
    fn the_hessian_does_not_need_the_rows_of_sums_that_are_only_added() {
        let mut writer = ModelWriter::new(600);
        let mut total = String::from("0");
        let mut totals = Vec::new();
        for block in 0..20 {
            let squares = list(30, "+", |i| format!("x{}^2", 30 * block + i));
            total = writer.shared(&format!("{total} + ({squares})"));
            totals.push(total.clone());
        }
        let plan = limited_plan_of(&writer.write("0", &[totals.join("+")]), 2000);
        assert_eq!(plan.hessian().unwrap().pattern.len(), 600);
        assert_eq!(plan.jacobian().err().unwrap().kind(), ErrorKind::Limit);
    }
}
