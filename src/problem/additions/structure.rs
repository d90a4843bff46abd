//! The patterns of the head and the segments, as those of one model.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use moi_engine::compile::RowClass;
use moi_model::memory::{collected, copied, reserve};
use moi_model::sparse::Pattern;
use moi_model::{Result, Row};

use super::{Additions, Segment, SharedSegment, get_or_make};
use crate::Problem;

/// Each piece is made when it is first asked for.
#[derive(Default)]
pub struct Joined {
    jacobian: OnceLock<Pattern>,
    /// The rows of the Jacobian's pattern that have outlasted the last edits.
    first_rows: Mutex<Option<Pattern>>,
    transposed: OnceLock<(Pattern, Vec<u32>)>,
    constants: OnceLock<Vec<f64>>,
    hessian: OnceLock<Arc<JoinedHessian>>,
}

pub struct JoinedHessian {
    pub pattern: Pattern,
    /// The place of each entry of the head, and then of each segment that has nodes.
    pub places: Vec<Vec<u32>>,
}

impl Joined {
    /// What is left of `old` when the rows from this one on have changed.
    pub fn after_edit(old: &mut Arc<Self>, row: usize, has_other_hessian: bool) -> Self {
        let mut first_rows = Arc::get_mut(old).and_then(|old| {
            let earlier = old
                .first_rows
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner);
            old.jacobian.take().or_else(|| earlier.take())
        });
        first_rows
            .iter_mut()
            .for_each(|pattern| pattern.truncate(row));
        Self {
            first_rows: Mutex::new(first_rows),
            hessian: if has_other_hessian {
                OnceLock::new()
            } else {
                old.hessian.clone()
            },
            ..Self::default()
        }
    }
}

impl Additions {
    /// The segment that has a row, and the row's number there. It is `None` for a row of the head.
    fn locate(&self, whole: &Problem, row: Row) -> Result<Option<(&SharedSegment, usize)>> {
        match row {
            Row::Constraint(index) if index >= self.head_rows() => {
                let segment = &self.segments[self.segment_of(index)];
                Ok(Some((segment.shared(whole)?, index - segment.rows.start)))
            }
            _ => Ok(None),
        }
    }

    pub(in crate::problem) fn class(&self, whole: &Problem, row: Row) -> Result<RowClass> {
        match self.locate(whole, row)? {
            Some((segment, own)) => segment.part.problem.row_class(Row::Constraint(own)),
            None => whole.plan()?.class(row),
        }
    }

    pub(in crate::problem) fn row_entries<'a>(
        &'a self,
        whole: &'a Problem,
        row: Row,
    ) -> Result<(&'a [u32], &'a [f64])> {
        match self.locate(whole, row)? {
            Some((segment, own)) => Ok((
                segment.pattern.row(own),
                segment.part.problem.row_entries(Row::Constraint(own))?.1,
            )),
            None => whole.plan()?.row_entries(row),
        }
    }

    pub(in crate::problem) fn jacobian_pattern(&self, whole: &Problem) -> Result<&Pattern> {
        get_or_make(&self.joined.jacobian, || {
            let first_rows = self
                .joined
                .first_rows
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take();
            let mut pattern =
                first_rows.map_or_else(|| whole.plan()?.jacobian()?.pattern.try_clone(), Ok)?;
            for segment in &self.segments[self.segment_of(pattern.rows())..] {
                let own = &segment.shared(whole)?.pattern;
                (0..own.rows()).try_for_each(|row| pattern.push_row(own.row(row)))?;
            }
            Ok(pattern)
        })
    }

    pub(in crate::problem) fn transposed_jacobian(
        &self,
        whole: &Problem,
    ) -> Result<&(Pattern, Vec<u32>)> {
        get_or_make(&self.joined.transposed, || {
            self.jacobian_pattern(whole)?
                .transpose(whole.variable_count())
        })
    }

    pub(in crate::problem) fn constant_entries(&self, whole: &Problem) -> Result<&[f64]> {
        let entries = get_or_make(&self.joined.constants, || {
            let mut entries = copied(whole.plan()?.constant_entries()?)?;
            for segment in &self.segments {
                let own = segment.shared(whole)?.part.problem.constant_entries()?;
                reserve(&mut entries, own.len())?;
                entries.extend_from_slice(own);
            }
            Ok(entries)
        });
        entries.map(Vec::as_slice)
    }

    pub(in crate::problem) fn hessian_pattern<'a>(
        &'a self,
        whole: &'a Problem,
    ) -> Result<&'a Pattern> {
        match self.joined_hessian(whole)? {
            Some(joined) => Ok(&joined.pattern),
            None => Ok(&whole.plan()?.hessian()?.pattern),
        }
    }

    /// `None` if the head's Hessian is the whole one.
    pub(super) fn joined_hessian(&self, whole: &Problem) -> Result<Option<&Arc<JoinedHessian>>> {
        let nonlinear = self.segments.iter().filter(|segment| segment.nodes > 0);
        if nonlinear.clone().next().is_none() && whole.variable_count() == self.head.variables {
            return Ok(None);
        }
        let joined = get_or_make(&self.joined.hessian, || {
            let of_head = &whole.plan()?.hessian()?.pattern;
            let positions_of = |segment: &Segment| {
                let part = &segment.shared(whole)?.part;
                let in_whole = |variable: u32| part.variables[variable as usize] as u32;
                collected(
                    part.problem
                        .hessian_pattern()?
                        .iter()
                        .map(|(row, column)| (in_whole(row), in_whole(column))),
                )
            };
            let added = nonlinear.map(positions_of).collect::<Result<Vec<_>>>()?;
            let mut pattern = of_head.try_clone()?;
            (of_head.rows()..whole.variable_count()).try_for_each(|_| pattern.push_row(&[]))?;
            let pattern = pattern.with_positions(|positions| {
                added
                    .iter()
                    .flatten()
                    .for_each(|&(row, column)| positions.add(row, column));
            })?;
            let place = |(row, column): (u32, u32)| pattern.position(row, column);
            let mut places = vec![Vec::new()];
            if pattern.len() > of_head.len() {
                places[0] = collected(of_head.iter().map(place))?;
            }
            for positions in added {
                places.push(collected(positions.into_iter().map(place))?);
            }
            Ok(Arc::new(JoinedHessian { pattern, places }))
        });
        joined.map(Some)
    }
}
