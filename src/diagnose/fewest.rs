//! The search for the fewest rows that still have some fault.

use moi_model::Result;

use super::budget::Budget;

/// What a test of some rows has found of their fault: those of them that it has seemed to need.
pub type Suspects = Option<Vec<usize>>;

/// Drops rows for as long as the rest still have the fault, first many at a time and in the end one by one. `rows` have
/// it, and `suspects` are the ones to try first. Also returns whether the budget has lasted to the end.
pub fn fewest_rows(
    mut rows: Vec<usize>,
    mut suspects: Vec<usize>,
    budget: &mut Budget,
    mut test: impl FnMut(&[usize], &mut Budget) -> Result<Suspects>,
) -> Result<(Vec<usize>, bool)> {
    // The rows before this one were needed in this pass.
    let mut next = 0;
    let mut chunk = usize::MAX;
    while budget.allows() {
        if !suspects.is_empty() && suspects.len() < rows.len() {
            let trial = std::mem::take(&mut suspects);
            if let Some(fewer) = test(&trial, budget)? {
                (rows, suspects) = (trial, fewer);
            }
            continue;
        }
        chunk = chunk.min(rows.len() / 2).max(1);
        let start = rows.partition_point(|&row| row < next);
        if start == rows.len() || rows.len() == 1 {
            if chunk == 1 {
                return Ok((rows, true));
            }
            (next, chunk) = (0, chunk / 2);
            continue;
        }
        let end = rows.len().min(start + chunk);
        next = rows[end - 1] + 1;
        let trial = [&rows[..start], &rows[end..]].concat();
        let was_single = chunk == 1;
        if let Some(fewer) = test(&trial, budget)? {
            (rows, suspects) = (trial, fewer);
            // The chunks may now shrink to single rows, and those that were kept as a chunk must be tried so too.
            next = if was_single { next } else { 0 };
        }
    }
    Ok((rows, false))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn just_the_needed_rows_are_left_after_few_tests() {
        for needed in [&[7][..], &[0, 999], &[3, 4, 5, 500, 998]] {
            let mut tests = 0;
            let test = |rows: &[usize], _: &mut Budget| {
                tests += 1;
                Ok(needed.iter().all(|row| rows.contains(row)).then(Vec::new))
            };
            let mut proceed = |_: &str| true;
            let mut budget = Budget::new(Duration::MAX, &mut proceed);
            let found = fewest_rows((0..1000).collect(), vec![1, 2], &mut budget, test).unwrap();
            assert_eq!(found, (needed.to_vec(), true));
            assert!(tests < 40 * needed.len(), "{tests}");
        }
    }
}
