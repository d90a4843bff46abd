//! Small models written as text, for the unit tests beside the code. The variables are x0, x1 and so on.

use moi_engine::compile::Plan;

use super::expression::{c, problem};
use crate::{Problem, Row};

pub fn written(variables: usize, objective: &str, constraints: &[&str]) -> Problem {
    let mut problem = problem(variables, &c(0.0), &vec![c(0.0); constraints.len()]);
    problem.set_row(Row::Objective, &[], objective).unwrap();
    for (index, text) in constraints.iter().enumerate() {
        problem.set_row(Row::Constraint(index), &[], text).unwrap();
    }
    problem
}

pub fn list(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

pub fn plan_of(problem: &Problem) -> Plan {
    Plan::new(&problem.model, &problem.library, problem.options.limits).unwrap()
}
