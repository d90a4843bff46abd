//! How many variables the inner sums of a long recurrence reach, at least.
//!
//! In: a part. Out: a lower bound on the length of each row of T, in time proportional to the part. T itself may be
//! as large as the square of that, so these bounds refuse a matrix long before it could be made.

use moi_model::Result;
use moi_model::limits::Limits;
use moi_model::memory::{filled, reserve};
use moi_model::sparse::Pattern;

use super::Part;
use super::patterns::{direct_variables, linked_sums};
use crate::compile::split::Layer;

/// With fewer layers, T is no more than a small multiple of what the rows need anyway.
const MIN_LAYERS: usize = 64;

impl Part {
    /// `None` if the part is not deep. The bounds are exact along one path down from the last sum. Each sum on it
    /// reaches all that the one below does, so one search, which goes on from sum to sum, counts for all of them.
    pub(super) fn least_row_lengths(&self) -> Result<Option<Vec<usize>>> {
        if self.layers.len() < MIN_LAYERS {
            return Ok(None);
        }
        let links = self.for_all_sums(linked_sums)?;
        let direct = self.for_all_sums(|layer| direct_variables(layer, None))?;
        let below = |&sum: &usize| links.row(sum).last().map(|&link| link as usize);
        let path: Vec<usize> = std::iter::successors(Some(links.rows() - 1), below).collect();

        let variables = direct
            .columns()
            .iter()
            .max()
            .map_or(0, |&last| last as usize + 1);
        let mut is_counted = filled(false, variables)?;
        let mut is_visited = filled(false, links.rows())?;
        let mut lengths = filled(0, links.rows())?;
        let mut pending = Vec::new();
        reserve(&mut pending, links.len() + 1)?;
        let mut count = 0;
        for &top in path.iter().rev() {
            pending.push(top as u32);
            while let Some(sum) = pending.pop() {
                if std::mem::replace(&mut is_visited[sum as usize], true) {
                    continue;
                }
                for &variable in direct.row(sum as usize) {
                    count += usize::from(!is_counted[variable as usize]);
                    is_counted[variable as usize] = true;
                }
                pending.extend(links.row(sum as usize));
            }
            lengths[top] = count;
        }
        for (sum, link) in links.iter() {
            lengths[sum as usize] = lengths[sum as usize].max(lengths[link as usize]);
        }
        Ok(Some(lengths))
    }

    /// Fails at once where a long recurrence makes the rows' Jacobian too large.
    pub fn check_depth_for_jacobian(&self, limits: &Limits) -> Result<()> {
        let Some(lengths) = self.least_row_lengths()? else {
            return Ok(());
        };
        let links = linked_sums(self.rows())?;
        let longest = |row| {
            links
                .row(row)
                .iter()
                .map(|&sum| lengths[sum as usize])
                .max()
        };
        limits.check_entries((0..links.rows()).filter_map(longest).sum())
    }

    /// The patterns of all inner layers, one below the other.
    fn for_all_sums(&self, of_layer: impl Fn(&Layer) -> Result<Pattern>) -> Result<Pattern> {
        let mut all = Pattern::empty(0);
        for layer in self.inner_layers() {
            let own = of_layer(layer)?;
            (0..own.rows()).try_for_each(|row| all.push_row(own.row(row)))?;
        }
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::Side;
    use crate::testing::{ModelWriter, plan_of};

    /// Each of two states depends on both earlier ones, and each step has a variable of its own.
    #[test]
    fn the_bounds_hold_and_are_near_the_lengths() {
        let mut writer = ModelWriter::new(202);
        let (mut first, mut second) = (String::from("x200"), String::from("x201"));
        for step in 0..200 {
            let next = writer.shared(&format!("sin({first}*{second}) + x{step}"));
            second = writer.shared(&format!("cos({first}*{second})*x{step}"));
            first = next;
        }
        let plan = plan_of(&writer.write("0", &[format!("{first}*{second}")]));
        let least = plan
            .part(Side::Constraints)
            .unwrap()
            .least_row_lengths()
            .unwrap()
            .unwrap();
        let exact = &plan
            .inner_jacobian(Side::Constraints)
            .unwrap()
            .matrix
            .pattern;
        assert!((0..exact.rows()).all(|sum| least[sum] <= exact.row(sum).len()));
        assert!(least.iter().sum::<usize>() > exact.len() * 9 / 10);

        // The one row reaches all variables.
        let part = plan.part(Side::Constraints).unwrap();
        for (max_entries, fits) in [(202, true), (180, false)] {
            let mut limits = Limits::default();
            limits.lower_entries_to(max_entries);
            assert_eq!(part.check_depth_for_jacobian(&limits).is_ok(), fits);
        }
    }
}
