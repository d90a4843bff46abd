//! Takes a row out of the model's graph.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Formula, Line};
use crate::model::{Item, Model, Operand, Row};
use crate::op::Op;

/// A whole row as a formula, with the variable of each input and the value of each constant.
pub fn extract(model: &Model, row: Row) -> (Formula, Vec<u32>, Vec<f64>) {
    let (graph, (rows, index)) = (&model.functions.graph, model.functions.locate(row, model.objective));
    let linear = || rows.linear.row(index).filter(|entry| entry.1 != 0.0);
    let mut variables: Vec<u32> = linear().map(|entry| entry.0).collect();
    // Constant 0 starts each sum. The row's constant and coefficients follow, and then those of the graph.
    let mut constants: Vec<f64> =
        [0.0, rows.constants[index]].into_iter().chain(linear().map(|entry| entry.1)).collect();
    let (mut nodes, mut constant_numbers) = (FxHashSet::default(), FxHashMap::default());
    let mut pending: Vec<Operand> = rows.expressions[index].into_iter().collect();
    while let Some(operand) = pending.pop() {
        match graph.item(operand) {
            Item::Variable(variable) => variables.push(variable),
            Item::Constant(value) => {
                constant_numbers.insert(value.to_bits(), constants.len());
                constants.push(value);
            }
            Item::Node(node) if nodes.insert(node) => pending.extend(graph.arguments(node)),
            Item::Node(_) => {}
        }
    }
    let mut nodes: Vec<u32> = nodes.into_iter().collect();
    nodes.sort_unstable();
    variables.sort_unstable();
    variables.dedup();

    let mut formula = Formula { inputs: variables.len(), constants: constants.len(), ..Formula::default() };
    let input = |variable: u32| variables.partition_point(|&other| other < variable) as u32;
    let constant = |number: usize| (variables.len() + number) as u32;
    let mut push = |op: Op, left: u32, right: u32| {
        formula.lines.push(Line { op, arguments: [left, right] });
        (formula.first_line() + formula.lines.len() - 1) as u32
    };
    let entry = |operand: &Operand, entries: &[u32]| match graph.item(*operand) {
        Item::Variable(variable) => input(variable),
        Item::Constant(value) => constant(constant_numbers[&value.to_bits()]),
        Item::Node(node) => entries[nodes.partition_point(|&other| other < node)],
    };
    let mut entries = Vec::with_capacity(nodes.len());
    for &node in &nodes {
        let arguments: Vec<u32> = graph.arguments(node).iter().map(|argument| entry(argument, &entries)).collect();
        entries.push(match graph.op(node) {
            Op::Sum => arguments.into_iter().reduce(|sum, next| push(Op::Add, sum, next)).unwrap_or(constant(0)),
            op => push(op, arguments[0], arguments[arguments.len() - 1]),
        });
    }
    let mut sum =
        rows.expressions[index].iter().fold(constant(1), |sum, root| push(Op::Add, sum, entry(root, &entries)));
    for (number, (variable, _)) in linear().enumerate() {
        let product = push(Op::Mul, constant(2 + number), input(variable));
        sum = push(Op::Add, sum, product);
    }
    formula.root = sum;
    (formula, variables, constants)
}
