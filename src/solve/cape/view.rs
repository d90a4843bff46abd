//! A loaded model in the terms of `ICapeMINLP`. Its LINEAR entries are those that are the same at every point.

#![forbid(unsafe_code)]

use moi_model::{Result, error};

use crate::{Problem, Row, SuffixTarget};

#[derive(Clone, Copy, PartialEq)]
pub enum TermKind {
    Linear,
    Nonlinear,
    Both,
}

impl TermKind {
    pub fn named(name: &str) -> Result<Self> {
        match name.to_ascii_uppercase().as_str() {
            "LINEAR" => Ok(Self::Linear),
            "NONLINEAR" => Ok(Self::Nonlinear),
            "BOTH" => Ok(Self::Both),
            _ => Err(error!(
                Argument,
                "terms is {name:?}, but must be LINEAR, NONLINEAR or BOTH"
            )),
        }
    }

    fn include(self, constant: Option<f64>) -> bool {
        self == Self::Both || constant.is_some() == (self == Self::Linear)
    }

    /// The variables of a row's entries.
    pub fn columns(self, problem: &Problem, row: Row) -> Result<Vec<u32>> {
        let entries = problem
            .row_variables(row)?
            .iter()
            .zip(problem.row_constants(row)?);
        Ok(entries
            .filter(|entry| self.include(entry.1))
            .map(|entry| *entry.0)
            .collect())
    }
}

/// What a list of ids is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    Variable,
    Constraint,
}

impl Owner {
    pub fn named(name: &str) -> Result<Self> {
        match name.to_ascii_uppercase().as_str() {
            "VARIABLE" => Ok(Self::Variable),
            "CONSTRAINT" => Ok(Self::Constraint),
            _ => Err(error!(
                Argument,
                "kind is {name:?}, but must be CONSTRAINT or VARIABLE"
            )),
        }
    }

    /// Ids from 1 as indices from 0. No id stands for all.
    pub fn indices(self, problem: &Problem, ids: &[i32]) -> Result<Vec<usize>> {
        let count = if self == Self::Variable {
            problem.variable_count()
        } else {
            problem.constraint_count()
        };
        let index = |(at, &id): (usize, &i32)| {
            let index = (id as usize).checked_sub(1).filter(|&index| index < count);
            index.ok_or_else(|| {
                error!(
                    Argument,
                    "ids[{at}] is {id}, but there are {count}, numbered from 1"
                )
            })
        };
        if ids.is_empty() {
            Ok((0..count).collect())
        } else {
            ids.iter().enumerate().map(index).collect()
        }
    }
}

/// The state that the interface keeps between calls.
pub struct View {
    pub x: Vec<f64>,
    of_variables: Vec<f64>,
    of_constraints: Vec<f64>,
}

impl View {
    pub fn new(problem: &Problem) -> Self {
        let of_constraints = problem.dual_start().iter().map(|dual| 0.0 - dual).collect();
        Self {
            x: problem.start().into(),
            of_variables: vec![0.0; problem.variable_count()],
            of_constraints,
        }
    }

    pub fn multipliers(&mut self, owner: Owner) -> &mut [f64] {
        if owner == Owner::Variable {
            &mut self.of_variables
        } else {
            &mut self.of_constraints
        }
    }

    /// The results of `GetMINLPSize`, in order.
    pub fn sizes(problem: &Problem) -> Result<[usize; 10]> {
        let (variables, constraints) = (problem.variable_count(), problem.constraint_count());
        let (mut is_linear, mut linear_rows, mut varying) = (vec![true; variables], 0, 0);
        for row in 0..constraints {
            let columns = TermKind::Nonlinear.columns(problem, Row::Constraint(row))?;
            (linear_rows, varying) = (
                linear_rows + usize::from(columns.is_empty()),
                varying + columns.len(),
            );
            columns
                .iter()
                .for_each(|&column| is_linear[column as usize] = false);
        }
        let in_objective = TermKind::Nonlinear.columns(problem, Row::Objective)?;
        in_objective
            .iter()
            .for_each(|&column| is_linear[column as usize] = false);
        let integers =
            (0..variables).filter(|&variable| problem.variable_types()[variable].is_integer());
        Ok([
            variables,
            integers.clone().count(),
            is_linear.iter().filter(|&&is_linear| is_linear).count(),
            integers.filter(|&variable| is_linear[variable]).count(),
            constraints,
            linear_rows,
            problem.jacobian_pattern()?.len() - varying,
            varying,
            problem.row_variables(Row::Objective)?.len() - in_objective.len(),
            in_objective.len(),
        ])
    }

    /// The attributes are the model's suffixes.
    pub fn attribute(problem: &Problem, target: SuffixTarget, name: &str) -> Result<Vec<f64>> {
        problem
            .model
            .suffix_values(target, name)
            .ok_or_else(|| error!(Argument, "there is no attribute {name:?}"))
    }

    /// The rows without their linear terms.
    pub fn nonlinear_values(&self, problem: &mut Problem, rows: &[Row]) -> Result<Vec<f64>> {
        let mut all = vec![0.0; if is_all(problem, rows) { rows.len() } else { 0 }];
        let has_all = !all.is_empty() && problem.constraints(&self.x, &mut all).is_ok();
        let value = |&row: &Row| {
            let whole = match row {
                Row::Constraint(index) if has_all => all[index],
                _ => problem.row_value(row, &self.x)?,
            };
            let entries = problem
                .row_variables(row)?
                .iter()
                .zip(problem.row_constants(row)?);
            Ok(whole
                - entries
                    .filter_map(|(&at, constant)| Some(constant? * self.x[at as usize]))
                    .sum::<f64>())
        };
        rows.iter().map(value).collect()
    }

    /// The entries of the rows, one row after the other.
    pub fn entries(
        &self,
        problem: &mut Problem,
        terms: TermKind,
        rows: &[Row],
    ) -> Result<Vec<f64>> {
        let wants_all = terms != TermKind::Linear && is_all(problem, rows);
        let mut all = vec![
            0.0;
            if wants_all {
                problem.jacobian_pattern()?.len()
            } else {
                0
            }
        ];
        let has_all = wants_all && problem.jacobian(&self.x, &mut all).is_ok();
        let (mut entries, mut gradient) = (Vec::new(), Vec::new());
        for &row in rows {
            gradient.resize(problem.row_variables(row)?.len(), 0.0);
            match row {
                _ if terms == TermKind::Linear => {}
                Row::Constraint(index) if has_all => {
                    gradient.copy_from_slice(&all[problem.jacobian_pattern()?.range(index)])
                }
                _ => _ = problem.row_gradient(row, &self.x, &mut gradient)?,
            }
            let chosen = problem
                .row_constants(row)?
                .zip(&gradient)
                .filter(|entry| terms.include(entry.0));
            entries.extend(chosen.map(|(constant, &value)| constant.unwrap_or(value)));
        }
        Ok(entries)
    }

    pub fn hessian(&self, problem: &mut Problem, values: &mut [f64]) -> Result<()> {
        problem.hessian(&self.x, 1.0, &self.of_constraints, values)
    }
}

/// Whether to try the vector passes, which are faster than single rows.
fn is_all(problem: &Problem, rows: &[Row]) -> bool {
    rows.len() == problem.constraint_count() && !rows.contains(&Row::Objective)
}
