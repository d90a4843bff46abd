//! Sums of outer products, which chain the derivatives of one layer to those of the layers before it.
//!
//! In: panels, each with its products and the rows of a sparse matrix that they add to. Out: one step. The matrix must
//! have every entry that is added to.

use moi_model::Result;
use moi_model::limits::check_countable;
use moi_model::memory::{Headroom, check_room, filled};
use moi_model::sparse::Pattern;

use super::linear::stretch;
use super::{Emitter, shares};
use crate::program::{Address, Factors, LANES, Panels, Step, Stretch};

/// A line in the step, and its load while the step is written.
const BYTES_PER_LINE: usize = 40;
/// Adding to a place in memory costs as much as this many products that are summed in registers.
const WORK_OF_A_STORE: usize = 3;

/// So many places stay in a cache of the second level, beside what else a step needs.
pub const NEAR_PLACES: usize = 1 << 14;

/// A sparse matrix in memory.
#[derive(Clone, Copy)]
pub struct Placed<'p> {
    pub pattern: &'p Pattern,
    pub start: Address,
    /// The place of each entry, unless they are in the order by rows. Within a row, the places increase.
    pub places: Option<&'p [u32]>,
}

impl<'p> Placed<'p> {
    pub fn new(pattern: &'p Pattern, start: Address) -> Self {
        Self {
            pattern,
            start,
            places: None,
        }
    }

    /// Moves the values of all entries to their places.
    pub fn in_order(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        let Some(places) = self.places else {
            return Ok(values);
        };
        let mut moved = filled(0.0, values.len())?;
        for (&place, value) in places.iter().zip(values) {
            moved[place as usize] = value;
        }
        Ok(moved)
    }

    /// Where a row begins. The row after the last begins at the end.
    pub fn row(&self, row: usize) -> Address {
        self.start.plus(self.pattern.starts()[row] as usize)
    }

    #[inline]
    pub fn entry(&self, row: u32, column: u32) -> Address {
        let entry = self.pattern.position(row, column) as usize;
        self.start
            .plus(self.places.map_or(entry, |places| places[entry] as usize))
    }
}

#[derive(Default)]
pub struct PanelWriter {
    panels: Panels,
    headroom: Headroom,
    /// The last stretch with listed offsets. The next one often has the same, or the first few of them.
    last_listed: Option<Stretch>,
    /// The offsets of the line that is being located.
    offsets: Vec<u32>,
    /// For each line, the offset of its row and its work.
    loads: Vec<(usize, usize)>,
}

impl Emitter<'_> {
    /// The first `cleared` places of the output are set to zero first.
    pub fn outer_products(&mut self, writer: PanelWriter, cleared: usize) -> Result<()> {
        let mut panels = writer.panels;
        if panels.lines.is_empty() {
            return self.zero(Address::OUTPUT, cleared);
        }
        panels.bounds = bounds(writer.loads);
        panels.cleared = cleared;
        self.push(Step::Outer(in_one_sweep(panels)?))
    }
}

/// Products that each reach over more of a matrix than the cache holds would fetch it again and again. Their lines
/// become panels of their own, in the order of their places.
fn in_one_sweep(panels: Panels) -> Result<Panels> {
    /// Shorter lines lose more by having a panel each.
    const MIN_MEAN_LINE: usize = 12;
    let is_far_reaching = |products: &[Factors], lines: &[(u32, Stretch)]| {
        let ([_], [first, .., last]) = (products, lines) else {
            return false;
        };
        let entries = lines.iter().map(|line| line.1.len as usize);
        first.1.start.offset().abs_diff(last.1.start.offset()) >= NEAR_PLACES
            && entries.sum::<usize>() >= MIN_MEAN_LINE * lines.len()
    };
    let far_reaching = panels
        .each()
        .filter(|&(products, lines)| is_far_reaching(products, lines));
    if far_reaching.count() < 2 {
        return Ok(panels);
    }

    check_room(panels.lines.len(), 2 * BYTES_PER_LINE)?;
    // For each such line, where it begins, its number and that of its product.
    let mut order = Vec::new();
    let mut near = Vec::new();
    let (mut product, mut first_line) = (0, 0);
    for (products, lines) in panels.each() {
        if is_far_reaching(products, lines) {
            order.extend(
                (first_line..)
                    .zip(lines)
                    .map(|(number, line)| (line.1.start, number, product)),
            );
        } else {
            near.push((products, lines));
        }
        product += products.len() as u32;
        first_line += lines.len() as u32;
    }
    order.sort_unstable();

    let swept = order.iter().map(|&(_, line, product)| {
        (
            &panels.factors[product as usize..][..1],
            &panels.lines[line as usize..][..1],
        )
    });
    let mut sizes = Vec::with_capacity(order.len() + near.len());
    let mut factors = Vec::with_capacity(order.len() + panels.factors.len());
    let mut lines = Vec::with_capacity(panels.lines.len());
    for (own_products, own_lines) in swept.chain(near) {
        sizes.push((own_products.len() as u32, own_lines.len() as u32));
        factors.extend(own_products);
        lines.extend(own_lines);
    }
    Ok(Panels {
        sizes,
        factors,
        lines,
        ..panels
    })
}

impl PanelWriter {
    /// Adds a panel. Each line is an index into the left vectors, a row of `to`, and the right vectors' columns.
    pub fn add<'c>(
        &mut self,
        factors: impl ExactSizeIterator<Item = Factors>,
        lines: impl Iterator<Item = (usize, usize, &'c [u32])>,
        to: Placed,
    ) -> Result<()> {
        let depth = factors.len();
        self.panels.factors.extend(factors);
        let first_line = self.panels.lines.len();
        for (index, row, columns) in lines.filter(|(_, _, columns)| !columns.is_empty()) {
            // In another order the rows are interleaved, so all lines have to be in one share.
            let (stretch, row_start) = match to.places {
                None => (
                    self.locate(to.row(row), to.pattern.row(row), columns),
                    to.row(row),
                ),
                Some(_) => (self.list_places(to, row, columns), to.start),
            };
            let work = (depth + WORK_OF_A_STORE) * (columns.len() + LANES);
            self.loads.push((row_start.offset(), work));
            self.panels.lines.push((index as u32, stretch));

            let offsets = self.panels.offsets.len();
            check_countable(offsets)?;
            let bytes = offsets * size_of::<u32>() + self.panels.lines.len() * BYTES_PER_LINE;
            self.headroom.check(bytes, size_of::<u8>())?;
        }
        // Memory is fastest from front to back.
        let lines = &mut self.panels.lines[first_line..];
        lines.sort_by_key(|line| line.1.start);
        self.panels.sizes.push((depth as u32, lines.len() as u32));
        Ok(())
    }

    fn list_places(&mut self, to: Placed, row: usize, columns: &[u32]) -> Stretch {
        self.offsets.clear();
        let places = columns.iter().map(|&column| to.entry(row as u32, column));
        self.offsets
            .extend(places.map(|place| (place.offset() - to.start.offset()) as u32));
        stretch(to.start, &self.offsets, &mut self.panels.offsets)
    }

    /// Where `columns` are among the columns of a row that begins at `start`.
    fn locate(&mut self, start: Address, row: &[u32], columns: &[u32]) -> Stretch {
        let first = row.partition_point(|&column| column < columns[0]);
        let start = start.plus(first);
        let row = &row[first..];
        let len = columns.len() as u32;
        let has_no_gaps = row[columns.len() - 1] == columns[columns.len() - 1];
        if has_no_gaps {
            return Stretch {
                start,
                len,
                listed: None,
            };
        }

        if let Some(last) = self.last_listed.filter(|last| len <= last.len) {
            let known = last.offsets(&self.panels.offsets).unwrap_or_default();
            let fits = |(&offset, column): (&u32, &u32)| row.get(offset as usize) == Some(column);
            if known.iter().zip(columns).all(fits) {
                return Stretch {
                    start,
                    len,
                    listed: last.listed,
                };
            }
        }

        self.offsets.clear();
        let mut next = 0;
        for &column in columns {
            next += distance_to(column, &row[next..]);
            self.offsets.push(next as u32);
            next += 1;
        }
        let listed = stretch(start, &self.offsets, &mut self.panels.offsets);
        self.last_listed = Some(listed);
        listed
    }
}

/// The position of a column among increasing ones, which have it.
#[inline]
fn distance_to(column: u32, columns: &[u32]) -> usize {
    // It is at most as many places ahead as it is larger than the first, and exactly so where there are no gaps.
    let farthest = (columns.len() - 1).min((column - columns[0]) as usize);
    if columns[farthest] == column {
        farthest
    } else {
        columns[..farthest].partition_point(|&other| other < column)
    }
}

/// Divides the lines into shares of about equal work. They take whole rows, so no sum's order depends on them.
fn bounds(mut loads: Vec<(usize, usize)>) -> Vec<usize> {
    let total: usize = loads.iter().map(|&(_, work)| work).sum();
    let shares = shares::count(total);
    let mut bounds = vec![0];
    if shares > 1 {
        loads.sort_unstable();
        let mut done = 0;
        for (row_start, work) in loads {
            let is_share_full = done >= total / shares * bounds.len();
            if is_share_full && bounds.len() < shares && bounds.last() < Some(&row_start) {
                bounds.push(row_start);
            }
            done += work;
        }
    }
    bounds.push(usize::MAX);
    bounds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::MIN_SHARE;

    #[test]
    fn lines_share_a_list_of_offsets_where_they_can() {
        let mut writer = PanelWriter::default();
        let row = [1, 2, 4, 7, 8, 9];
        let mut locate = |columns: &[u32]| {
            let stretch = writer.locate(Address::OUTPUT, &row, columns);
            (stretch.start.offset(), stretch.listed)
        };
        assert_eq!(locate(&[4, 7, 8]), (2, None));
        assert_eq!(locate(&[2, 7, 9]), (1, Some(0)));
        assert_eq!(locate(&[2, 7]), (1, Some(0)));
        assert_eq!(locate(&[2, 8]), (1, Some(3)));
        assert_eq!(writer.panels.offsets, [0, 2, 4, 0, 3]);
    }

    #[test]
    fn shares_get_equal_work() {
        let half = MIN_SHARE / 2;
        assert_eq!(
            bounds(vec![(30, half), (0, 2 * half), (10, half)]),
            [0, 10, usize::MAX]
        );
    }
}
