//! The entries that outer products give the Hessian.
//!
//! In: panels, and the entries that the terms have by themselves. Out: the pattern of the lower triangle.

use std::cmp::Reverse;

use moi_model::Result;
use moi_model::limits::Limits;
use moi_model::memory::filled;
use moi_model::sparse::{Pattern, Union};

use crate::program::Factors;

/// Outer products whose vectors have the same patterns. Only their lower triangle counts.
pub struct Panel<'p> {
    pub left: &'p [u32],
    pub right: &'p [u32],
    pub factors: Vec<Factors>,
}

impl<'p> Panel<'p> {
    /// The columns that it has in a row of the Hessian.
    pub fn columns(&self, row: u32) -> &'p [u32] {
        &self.right[..self.right.partition_point(|&column| column <= row)]
    }

    fn covers(&self, other: &Panel) -> bool {
        is_subset(other.left, self.left) && is_subset(other.right, self.right)
    }
}

/// Both lists increase.
fn is_subset(few: &[u32], many: &[u32]) -> bool {
    let mut rest = many.iter();
    few.iter()
        .all(|item| rest.find(|&other| other >= item) == Some(item))
}

/// In a recurrence, each step's panel lies within that of the next. Merging them all would take cubic time.
fn without_covered(panels: Vec<Panel>, variables: usize) -> Result<Vec<Panel>> {
    /// A narrower panel is merged sooner than it is compared.
    const MIN_WIDTH: usize = 32;
    /// A panel is compared with the largest few that have its first row or its last.
    const CANDIDATES: usize = 8;
    /// Marks a free place among a row's candidates.
    const NO_PANEL: u32 = u32::MAX;
    let is_wide = |panel: &Panel| panel.left.len().min(panel.right.len()) >= MIN_WIDTH;
    let (mut wide, mut kept): (Vec<_>, Vec<_>) = panels.into_iter().partition(is_wide);
    if wide.is_empty() {
        return Ok(kept);
    }
    wide.sort_by_key(|panel| Reverse(panel.left.len() * panel.right.len()));
    let mut largest_of_row = filled([NO_PANEL; CANDIDATES], variables)?;
    for panel in wide {
        let ends = [panel.left[0], panel.left[panel.left.len() - 1]];
        let numbers = ends.iter().flat_map(|&row| largest_of_row[row as usize]);
        let mut candidates = numbers.filter_map(|number| kept.get(number as usize));
        if candidates.any(|larger| larger.covers(&panel)) {
            continue;
        }
        for &row in panel.left {
            let mut places = largest_of_row[row as usize].iter_mut();
            if let Some(free) = places.find(|number| **number == NO_PANEL) {
                *free = kept.len() as u32;
            }
        }
        kept.push(panel);
    }
    Ok(kept)
}

/// The union of a pattern and the entries of these panels.
pub fn with_panels(direct: Pattern, panels: Vec<Panel>, limits: &Limits) -> Result<Pattern> {
    limits.check_entries(direct.len())?;
    if panels.is_empty() {
        return Ok(direct);
    }
    let variables = direct.rows();
    let panels = &without_covered(panels, variables)?;
    let panels_of_row = Pattern::empty(variables).with_positions(|positions| {
        for (number, panel) in (0..).zip(panels) {
            panel
                .left
                .iter()
                .for_each(|&row| positions.add(row, number));
        }
    })?;
    let pieces = |row: usize| {
        let numbers = panels_of_row.row(row).iter();
        numbers.map(move |&number| panels[number as usize].columns(row as u32))
    };
    // A row is at least as long as its longest piece, so most matrices that are too large are refused at once.
    let longest_piece = |row| pieces(row).map(<[u32]>::len).max();
    limits.check_entries((0..variables).filter_map(longest_piece).sum())?;

    let mut pattern = Pattern::empty(0);
    let mut union = Union::new(variables);
    for row in 0..variables {
        union.add(direct.row(row));
        pieces(row).for_each(|columns| union.add(columns));
        pattern.push_row(union.take())?;
        limits.check_entries(pattern.len())?;
    }
    Ok(pattern)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_panel_within_another_on_both_sides_is_dropped() {
        let all: Vec<u32> = (0..200).collect();
        let even: Vec<u32> = (0..200).step_by(2).collect();
        let lists = [
            (&even[..40], &even[..]),
            (&even[..], &all[..150]),
            (&all[..60], &all[..60]),
            (&even[..50], &all[7..99]),
        ];
        let panels = lists.map(|(left, right)| Panel {
            left,
            right,
            factors: Vec::new(),
        });
        let kept = without_covered(panels.into(), 200).unwrap();
        let kept: Vec<_> = kept.iter().map(|panel| (panel.left, panel.right)).collect();
        assert_eq!(kept, [lists[1], lists[0], lists[2]]);
    }
}
