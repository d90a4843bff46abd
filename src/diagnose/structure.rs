//! The parts of a system of equations that have too many or too few of them, by the decomposition of Dulmage and
//! Mendelsohn.
//!
//! As many equations as can be are each *matched* with a variable of their own. The overdetermined part is what an
//! unmatched equation reaches, from its variables to their matches and so on. The underdetermined part is what an
//! unmatched variable reaches likewise.

use moi_model::memory::{collected, filled};
use moi_model::sparse::Components;
use moi_model::sparse::Pattern;
use moi_model::{Result, Row};

use super::sets::few;
use super::words::{Draft, Words, counted};
use super::{Finding, FindingKind, Severity};
use crate::Problem;
use crate::solve::nlp::is_fixed;

/// The variable of each row, and the row of each variable.
struct Matching {
    of_rows: Vec<Option<u32>>,
    of_columns: Vec<Option<u32>>,
}

/// By the searches of Pothen and Fan, without recursion.
fn largest_matching(pattern: &Pattern, columns: usize) -> Result<Matching> {
    let mut matching = Matching {
        of_rows: filled(None, pattern.rows())?,
        of_columns: filled(None, columns)?,
    };
    let mut last_visit = filled(0, columns)?;
    // Each row of a path, with how many of its columns have been tried.
    let mut path: Vec<(u32, usize)> = Vec::new();
    for phase in 1.. {
        let mut has_grown = false;
        for first in 0..pattern.rows() {
            path.extend(
                matching.of_rows[first]
                    .is_none()
                    .then_some((first as u32, 0)),
            );
            while let Some((row, tried)) = path.last_mut() {
                let own = pattern.row(*row as usize);
                let is_free = |column: &&u32| matching.of_columns[**column as usize].is_none();
                if let Some(&free) = own
                    .iter()
                    .take(if *tried == 0 { own.len() } else { 0 })
                    .find(is_free)
                {
                    let mut column = Some(free);
                    while let (Some((row, _)), Some(taken)) = (path.pop(), column) {
                        matching.of_columns[taken as usize] = Some(row);
                        column = matching.of_rows[row as usize].replace(taken);
                    }
                    has_grown = true;
                } else if *tried == own.len() {
                    path.pop();
                } else {
                    // A change of direction in each phase keeps the searches from repeating a bad choice.
                    let column = own[if phase % 2 == 1 {
                        *tried
                    } else {
                        own.len() - 1 - *tried
                    }] as usize;
                    *tried += 1;
                    if std::mem::replace(&mut last_visit[column], phase) != phase {
                        path.extend(matching.of_columns[column].map(|next| (next, 0)));
                    }
                }
            }
        }
        if !has_grown {
            break;
        }
    }
    Ok(matching)
}

/// Whether each row is unmatched and among `starts`, or is reached from such a one.
fn reached(
    pattern: &Pattern,
    own: &[Option<u32>],
    of_others: &[Option<u32>],
    starts: impl Fn(usize) -> bool,
) -> Result<Vec<bool>> {
    let mut is_reached = filled(false, own.len())?;
    let mut pending =
        collected((0..own.len()).filter(|&index| own[index].is_none() && starts(index)))?;
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut is_reached[index], true) {
            let matches = pattern
                .row(index)
                .iter()
                .filter_map(|&other| of_others[other as usize]);
            pending.extend(matches.map(|next| next as usize));
        }
    }
    Ok(is_reached)
}

pub fn findings(problem: &Problem) -> Result<Vec<Finding>> {
    let model = &problem.model;
    let (variables, rows) = (model.variables(), model.constraints());
    let is_free = |variable: usize| !is_fixed(&model.variable_bounds, variable);
    let is_equation = |row: usize| {
        is_fixed(&model.constraint_bounds, row) || model.complements.contains_key(&row)
    };
    let jacobian = problem.jacobian_pattern()?;
    let entries = collected(jacobian.iter().zip(problem.jacobian_constants()?))?;
    let entries = entries
        .iter()
        .filter(|(at, constant)| *constant != Some(0.0) && is_free(at.1 as usize));
    let entries = entries.map(|(at, _)| (at.0 as usize, at.1 as usize));
    let equations = Pattern::empty(rows).with_positions(|positions| {
        for (row, column) in entries.clone().filter(|entry| is_equation(entry.0)) {
            positions.add(row as u32, column as u32);
        }
    })?;
    let by_columns = equations.transpose(variables)?.0;
    let Matching {
        of_rows,
        of_columns,
    } = largest_matching(&equations, variables)?;
    let is_over = reached(&equations, &of_rows, &of_columns, |row| {
        !equations.row(row).is_empty()
    })?;
    let is_under = reached(&by_columns, &of_columns, &of_rows, is_free)?;

    // The variables come first, and then the rows.
    let mut over = Components::new(variables + rows)?;
    let mut under = Components::new(variables + rows)?;
    for (row, column) in entries {
        if is_over[row] {
            over.join(column, variables + row);
        }
        if is_under[column]
            && model.constraint_bounds.get(row) != (f64::NEG_INFINITY, f64::INFINITY)
        {
            under.join(column, variables + row);
        }
    }
    let words = Words(problem);
    let mut found = Vec::new();
    for (set, _) in few(over.split(
        (0..rows)
            .filter(|&row| is_over[row])
            .map(|row| variables + row),
    )?) {
        let set: Vec<_> = set.iter().map(|item| item - variables).collect();
        let mut unknowns: Vec<_> = set
            .iter()
            .filter_map(|&row| Some(of_rows[row]? as usize))
            .collect();
        unknowns.sort_unstable();
        found.push(overdetermined(words, &set, &unknowns));
    }

    // Freedom that the objective uses is no fault, and nor is that which only has to meet inequalities.
    let mut has_use = filled(false, variables + rows)?;
    let of_objective = problem
        .row_variables(Row::Objective)?
        .iter()
        .zip(problem.row_constants(Row::Objective)?);
    let of_objective = of_objective
        .filter(|entry| entry.1 != Some(0.0))
        .map(|entry| *entry.0 as usize);
    let inequalities = (0..rows)
        .filter(|&row| !is_equation(row))
        .map(|row| variables + row);
    for item in of_objective.chain(inequalities) {
        has_use[under.leader(item)] = true;
    }
    let idle = collected(
        (0..variables).filter(|&variable| is_under[variable] && !has_use[under.leader(variable)]),
    )?;
    let (unused, loose): (Vec<_>, Vec<_>) = idle
        .iter()
        .partition(|&&variable| by_columns.row(variable).is_empty());
    for (set, _) in few(under.split(loose.into_iter())?) {
        let mut own: Vec<_> = set
            .iter()
            .filter_map(|&variable| Some(of_columns[variable]? as usize))
            .collect();
        own.sort_unstable();
        found.push(underdetermined(words, &own, &set));
    }
    if !unused.is_empty() {
        let headline = format!("no row depends on {}", words.variables(&unused));
        let draft =
            Draft::new(FindingKind::Underdetermined, Severity::Note, headline).about(&[], &unused);
        found.push(
            draft
                .proved(true)
                .advise("Any value will do there. See whether a row is missing."),
        );
    }
    Ok(found)
}

fn overdetermined(words: Words, rows: &[usize], variables: &[usize]) -> Finding {
    let headline = format!(
        "{} are {} for only {}, {}",
        words.constraints(rows),
        counted(rows.len(), "equation"),
        counted(variables.len(), "variable"),
        words.variables(variables)
    );
    let surplus = rows.len() - variables.len();
    Draft::new(FindingKind::Overdetermined, Severity::Warning, headline)
        .about(rows, variables)
        .proved(true)
        .lines(rows, "row", |&row| words.constraint(row))
        .sentence("That follows from which variables they have, so it holds at every point.")
        .advise(&format!(
            "Drop {surplus} of them, or free a variable in them that is fixed."
        ))
}

fn underdetermined(words: Words, rows: &[usize], variables: &[usize]) -> Finding {
    let headline = format!(
        "{} are {} with only {} for them, and the objective does not settle them",
        words.variables(variables),
        counted(variables.len(), "variable"),
        counted(rows.len(), "equation")
    );
    let lack = variables.len() - rows.len();
    Draft::new(FindingKind::Underdetermined, Severity::Warning, headline)
        .about(rows, variables)
        .proved(true)
        .lines(rows, "row", |&row| words.constraint(row))
        .sentence("That follows from which variables the rows have, so it holds at every point.")
        .advise(&format!("Fix {lack} of them, or add as many equations."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matching_is_as_large_as_by_trying_all() {
        fn by_trying(rows: &[Vec<u32>], taken: u32) -> usize {
            let Some((first, rest)) = rows.split_first() else {
                return 0;
            };
            let free = first.iter().filter(|&&column| taken & 1 << column == 0);
            free.map(|column| 1 + by_trying(rest, taken | 1 << column))
                .fold(by_trying(rest, taken), usize::max)
        }
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let rows: Vec<Vec<u32>> = (0..7)
                .map(|_| (0..7).filter(|_| random.u8(..4) == 0).collect())
                .collect();
            let mut pattern = Pattern::empty(0);
            rows.iter().for_each(|row| pattern.push_row(row).unwrap());
            let matching = largest_matching(&pattern, 7).unwrap();
            assert_eq!(
                matching.of_columns.iter().flatten().count(),
                by_trying(&rows, 0)
            );
            for (row, column) in matching.of_rows.iter().enumerate() {
                assert!(
                    column.is_none_or(
                        |column| matching.of_columns[column as usize] == Some(row as u32)
                    )
                );
            }
        }
    }
}
