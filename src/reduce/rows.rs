//! Some of the rows.

use moi_model::memory::collected;
use moi_model::op::Op;
use moi_model::sparse::Matrix;
use moi_model::{Functions, Model, Result, Rows};

use super::{keeping, picked};

/// The variables stay. Without the objectives, each is 0.
pub fn select_rows(model: &Model, with_objectives: bool, rows: &[usize]) -> Result<Model> {
    let (old, mut linear) = (&model.functions, Matrix::empty(0));
    rows.iter()
        .try_for_each(|&row| linear.push_row(&mut old.constraints.linear.row(row).collect()))?;
    let (constants, expressions) = (
        picked(&old.constraints.constants, rows),
        picked(&old.constraints.expressions, rows),
    );
    let functions = Functions {
        variables: old.variables,
        graph: old.graph.clone(),
        objectives: if with_objectives {
            old.objectives.clone()
        } else {
            Rows::zero(old.objectives.len())
        },
        constraints: Rows {
            constants,
            linear,
            expressions,
        },
    };
    keeping(
        model,
        functions.compacted()?,
        &(0..old.variables).collect::<Vec<_>>(),
        rows,
    )
}

/// Where each of so many runs of constraints begins, and where the last ends. A node that several rows share counts
/// for the first of them.
pub fn split_rows(functions: &Functions, parts: usize) -> Result<Vec<usize>> {
    let (graph, rows) = (&functions.graph, &functions.constraints);
    let (mut is_counted, mut pending, mut totals) = (vec![false; graph.len()], Vec::new(), vec![0]);
    for row in 0..rows.len() {
        let mut total = totals[row] + 1 + rows.linear.pattern().row(row).len() as u64;
        pending.extend(
            rows.expressions[row]
                .and_then(|root| root.as_node())
                .map(|node| node as usize),
        );
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_counted[node], true) {
                total += cost(graph.op(node as u32)) * graph.arguments(node as u32).len() as u64;
                pending.extend(graph.children(node as u32));
            }
        }
        totals.push(total);
    }
    let nearest = |part: usize| {
        let goal = (u128::from(totals[rows.len()]) * part as u128 / parts as u128) as u64;
        let above = totals.partition_point(|&total| total < goal);
        above - usize::from(above > 0 && goal - totals[above - 1] < totals[above] - goal)
    };
    collected((0..=parts).map(nearest))
}

/// For each argument, in entries of a linear part.
fn cost(op: Op) -> u64 {
    match op {
        Op::Copy
        | Op::Add
        | Op::Sub
        | Op::Sum
        | Op::Neg
        | Op::Mul
        | Op::Sqr
        | Op::Abs
        | Op::Parameter => 1,
        Op::Div | Op::Sqrt | Op::Pow | Op::Min | Op::Max | Op::If | Op::Unless => 2,
        Op::Call => 30,
        _ => 8,
    }
}
