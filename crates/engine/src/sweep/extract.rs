//! Takes rows out of the model's graph.
//!
//! In: the model's functions, the current values of its slots, and rows with weights. Out: the weighted sum of those
//! rows as one [`Formula`], constants and linear parts included.
//!
//! The formula has only what the rows use. Its inputs are their variables in order, and its constants are distinct and
//! in order. A node with several uses is computed once. A parameter or a call becomes a constant.

use moi_model::memory::check_room;
use moi_model::op::Op;
use moi_model::{Functions, Graph, Item, Operand, Result, Row, Rows};

use super::{Formula, Operation};

/// The memory for one line, with room for the sweeps that follow. The line, its value, conditions, partials, adjoint
/// and tangent take about half of this, and the rest allows for vectors that double as they grow.
const BYTES_PER_LINE: usize = 384;
/// A row adds its expression to its constant, multiplies by its weight, and adds that to the total.
const LINES_PER_ROW: usize = 3;
/// A product and a sum.
const LINES_PER_LINEAR_TERM: usize = 2;

/// A weighted sum of whole rows as a formula, with the variable of each input and the value of each constant.
pub type Extracted = (Formula, Vec<u32>, Vec<f64>);

/// `objective` is the number of the objective that [`Row::Objective`] stands for.
pub fn extract(
    functions: &Functions,
    slots: &[f64],
    objective: usize,
    weighted: &[(Row, f64)],
) -> Result<Extracted> {
    let rows = weighted.iter().map(|&(row, weight)| {
        let (rows, index) = functions.locate(row, objective);
        WeightedRow {
            rows,
            index,
            weight,
        }
    });
    let graph = &functions.graph;
    let nodes = graph.reachable(rows.clone().filter_map(WeightedRow::expression));
    let subgraph = Subgraph {
        graph,
        nodes: &nodes,
        slots,
    };
    let lines_of_rows: usize = rows.clone().map(WeightedRow::lines).sum();
    check_room(subgraph.most_lines() + lines_of_rows, BYTES_PER_LINE)?;

    let mut writer = FormulaWriter::new(subgraph, rows.clone());
    for &node in &nodes {
        writer.write_node(node);
    }
    let mut total = writer.constant(0.0);
    for row in rows {
        let product = writer.write_row(row);
        total = writer.push(Op::Add, total, product);
    }
    writer.formula.root = total;
    Ok((writer.formula, writer.variables, writer.constants))
}

/// `weight · (constant + expression + linear terms)`, for row `index` of `rows`.
#[derive(Clone, Copy)]
struct WeightedRow<'a> {
    rows: &'a Rows,
    index: usize,
    weight: f64,
}

impl WeightedRow<'_> {
    fn constant(self) -> f64 {
        self.rows.constants[self.index]
    }

    fn expression(self) -> Option<Operand> {
        self.rows.expressions[self.index]
    }

    /// The variable and coefficient of each term that is not zero.
    fn linear_terms(self) -> impl Iterator<Item = (u32, f64)> {
        let terms = self.rows.linear.row(self.index);
        terms.filter(|&(_, coefficient)| coefficient != 0.0)
    }

    /// Without those of its expression.
    fn lines(self) -> usize {
        LINES_PER_ROW + LINES_PER_LINEAR_TERM * self.linear_terms().count()
    }
}

/// The nodes that the rows use.
#[derive(Clone, Copy)]
struct Subgraph<'a> {
    graph: &'a Graph,
    /// In increasing order, so each comes after its arguments.
    nodes: &'a [u32],
    slots: &'a [f64],
}

impl Subgraph<'_> {
    /// No node takes more lines than it has arguments.
    fn most_lines(&self) -> usize {
        let arguments = |&node: &u32| self.graph.arguments(node).len();
        self.nodes.iter().map(arguments).sum()
    }

    /// Before any evaluation, a call has no slot. Only rows that do not depend on their calls are taken out then.
    fn slot_value(&self, node: u32) -> f64 {
        let slot = self.slots.get(self.graph.label(node));
        slot.copied().unwrap_or(f64::NAN)
    }
}

/// Writes the lines of a formula whose inputs and constants are known.
struct FormulaWriter<'a> {
    subgraph: Subgraph<'a>,
    formula: Formula,
    /// Distinct and in order.
    variables: Vec<u32>,
    /// Distinct in their bits, and in the order of `total_cmp`.
    constants: Vec<f64>,
    /// The entry of each node that has been written.
    node_entries: Vec<u32>,
}

impl<'a> FormulaWriter<'a> {
    /// Collects the variables and constants, which are numbered before any line.
    fn new(subgraph: Subgraph<'a>, rows: impl Iterator<Item = WeightedRow<'a>>) -> Self {
        let Subgraph { graph, nodes, .. } = subgraph;
        let mut variables = Vec::new();
        // Sums start from zero.
        let mut constants = vec![0.0];
        let mut roots = Vec::new();
        for row in rows {
            for (variable, coefficient) in row.linear_terms() {
                variables.push(variable);
                constants.push(coefficient);
            }
            constants.extend([row.weight, row.constant()]);
            roots.extend(row.expression());
        }
        let arguments = nodes.iter().flat_map(|&node| graph.arguments(node));
        for &operand in arguments.chain(&roots) {
            match graph.item(operand) {
                Item::Variable(variable) => variables.push(variable),
                Item::Constant(value) => constants.push(value),
                Item::Node(_) => {}
            }
        }
        for &node in nodes {
            if graph.op(node).is_slot() {
                constants.push(subgraph.slot_value(node));
            }
        }
        variables.sort_unstable();
        variables.dedup();
        constants.sort_unstable_by(f64::total_cmp);
        constants.dedup_by_key(|value| value.to_bits());

        let formula = Formula {
            inputs: variables.len(),
            constants: constants.len(),
            ..Formula::default()
        };
        Self {
            subgraph,
            formula,
            variables,
            constants,
            node_entries: Vec::with_capacity(nodes.len()),
        }
    }

    /// The entry of a variable.
    fn input(&self, variable: u32) -> u32 {
        self.variables.partition_point(|&other| other < variable) as u32
    }

    /// The entry of a constant.
    fn constant(&self, value: f64) -> u32 {
        let is_earlier = |other: &f64| other.total_cmp(&value).is_lt();
        (self.variables.len() + self.constants.partition_point(is_earlier)) as u32
    }

    /// The entry of an operand. If that is a node, it has been written.
    fn entry(&self, operand: Operand) -> u32 {
        match self.subgraph.graph.item(operand) {
            Item::Variable(variable) => self.input(variable),
            Item::Constant(value) => self.constant(value),
            Item::Node(node) => {
                let index = self.subgraph.nodes.partition_point(|&other| other < node);
                self.node_entries[index]
            }
        }
    }

    /// Appends a line, and returns its entry.
    fn push(&mut self, op: Op, left: u32, right: u32) -> u32 {
        let entry = self.formula.first_line() + self.formula.lines.len();
        let arguments = [left, right];
        self.formula.lines.push(Operation { op, arguments });
        entry as u32
    }

    /// The nodes must come in order.
    fn write_node(&mut self, node: u32) {
        let graph = self.subgraph.graph;
        let operands = graph.arguments(node).iter();
        let arguments: Vec<u32> = operands.map(|&operand| self.entry(operand)).collect();
        let entry = match graph.op(node) {
            Op::Sum => {
                let add = |sum, next| self.push(Op::Add, sum, next);
                let sum = arguments.into_iter().reduce(add);
                sum.unwrap_or_else(|| self.constant(0.0))
            }
            op if op.is_slot() => self.constant(self.subgraph.slot_value(node)),
            // The one argument of a unary operator is both the first and the last.
            op => self.push(op, arguments[0], arguments[arguments.len() - 1]),
        };
        self.node_entries.push(entry);
    }

    /// Returns the entry of the row times its weight. All nodes have been written.
    fn write_row(&mut self, row: WeightedRow) -> u32 {
        let mut sum = self.constant(row.constant());
        if let Some(expression) = row.expression() {
            sum = self.push(Op::Add, sum, self.entry(expression));
        }
        for (variable, coefficient) in row.linear_terms() {
            let product = self.push(Op::Mul, self.constant(coefficient), self.input(variable));
            sum = self.push(Op::Add, sum, product);
        }
        self.push(Op::Mul, self.constant(row.weight), sum)
    }
}

#[cfg(test)]
mod tests {
    use moi_model::sparse::Matrix;

    use super::*;
    use crate::testing::ModelWriter;

    fn value_at((formula, variables, constants): &Extracted, point: &[f64]) -> f64 {
        let inputs = variables.iter().map(|&variable| point[variable as usize]);
        let leaves = inputs.chain(constants.iter().copied()).collect();
        formula.evaluate(leaves)[formula.root as usize]
    }

    #[test]
    fn only_the_chosen_rows_are_taken_and_a_shared_node_once() {
        let mut writer = ModelWriter::new(4);
        let shared = writer.shared("sqrt(x3*x1)");
        let model = writer.write(
            "0",
            &["abs(x1 + 5)", "x0*x2", &format!("{shared}*x3 + {shared}")],
        );
        let weighted = [(Row::Constraint(0), 2.0), (Row::Constraint(2), -1.0)];
        let extracted = extract(&model.functions, &[], 0, &weighted).unwrap();

        let (formula, variables, constants) = &extracted;
        assert_eq!(variables, &[1, 3]);
        assert_eq!(constants, &[-1.0, 0.0, 2.0, 5.0]);
        let square_roots = formula.lines.iter().filter(|line| line.op == Op::Sqrt);
        assert_eq!(square_roots.count(), 1);
        let value = value_at(&extracted, &[7.0, 4.0, 7.0, 9.0]);
        assert_eq!(value, 2.0 * (4.0 + 5.0) - (6.0 * 9.0 + 6.0));
    }

    #[test]
    fn a_linear_part_is_taken_without_its_zeros() {
        let triplets = vec![(0, 0, 0.0), (0, 1, 3.0), (0, 2, -2.0)];
        let functions = Functions {
            variables: 3,
            graph: Graph::default(),
            objectives: Rows::zero(1),
            constraints: Rows {
                constants: vec![10.0],
                linear: Matrix::from_triplets(1, triplets).unwrap(),
                expressions: vec![None],
            },
        };
        let extracted = extract(&functions, &[], 0, &[(Row::Constraint(0), 0.5)]).unwrap();
        assert_eq!(extracted.1, [1, 2]);
        let value = value_at(&extracted, &[f64::NAN, 4.0, 1.0]);
        assert_eq!(value, 0.5 * (10.0 + 3.0 * 4.0 - 2.0));
    }
}
