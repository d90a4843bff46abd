//! The content of a buffer, before it is packed.

use moi_model::op::{Interval, Op};
use moi_model::{
    Bounds, Graph, INFO_KEYS, Item, Model, Names, Operand, Parameters, Result, Rows, UserFunction,
    as_str,
};

use super::{
    CONSTANT, EXPRESSIONS_TAG, NODE, NONE, OBJECTIVE_WEIGHTS_TAG, SENSES, SET_TO_START, SOS_TYPES,
    STRING, TARGETS, TYPES, UNCERTAIN, VARIABLE,
};

#[derive(Default)]
struct BufferWriter {
    bytes: Vec<u8>,
    last_variable: i64,
}

/// With the oldest version of the format that can hold it.
pub fn content(model: &Model, library: &[UserFunction]) -> Result<(u32, Vec<u8>)> {
    // A node that no row uses may call a function that the reader lacks.
    let has_unused = model.functions.uses().iter().any(|uses| uses.count == 0);
    // A text that failed to parse may have left a string that no node uses, and that must not decide the version.
    let compacted = (has_unused || model.functions.graph.has_strings())
        .then(|| model.functions.compacted_with_expressions())
        .transpose()?;
    let (mut out, functions) = (
        BufferWriter::default(),
        compacted.as_ref().unwrap_or(&model.functions),
    );
    [
        model.variables(),
        model.constraints(),
        model.senses.len(),
        model.objective,
    ]
    .into_iter()
    .for_each(|count| out.count(count));
    INFO_KEYS.iter().for_each(|key| out.text(model.info(key)));
    model
        .senses
        .iter()
        .for_each(|sense| out.code(&SENSES, sense));
    model.types.iter().for_each(|kind| out.code(&TYPES, kind));
    out.bounds(&model.variable_bounds);
    out.bounds(&model.constraint_bounds);
    model
        .start
        .iter()
        .chain(&model.dual_start)
        .for_each(|&value| out.real(value));
    out.names(&model.variable_names, model.variables());
    out.names(&model.constraint_names, model.constraints());
    out.names(&model.objective_names, model.senses.len());
    out.count(model.suffixes.len());
    for suffix in &model.suffixes {
        out.text(suffix.name());
        out.code(&TARGETS, &suffix.target());
        out.count(suffix.is_real.into());
        out.entries(suffix.entries());
    }
    out.parameters(&model.parameters);
    out.graph(&functions.graph, library);
    out.rows(&functions.graph, &functions.objectives);
    out.rows(&functions.graph, &functions.constraints);
    let has_newer_operator = (0..functions.graph.len() as u32)
        .map(|node| functions.graph.op(node))
        .any(|op| !op.is_slot() && op as u8 > Op::NormalQuantile as u8);
    let fits_version_1 = model.complements.is_empty()
        && !has_newer_operator
        && functions.graph.expressions().is_empty()
        && model.listed_sets.is_empty()
        && !functions.graph.has(Op::Expect)
        && !(0..model.parameters.len()).any(|index| model.parameters.is_set_to_start(index))
        && !model.has_objective_weights()
        && !functions.graph.has_strings();
    if fits_version_1 {
        return Ok((1, out.bytes));
    }
    out.conditions(model);
    out.objective_weights(model);
    if functions.graph.expressions().is_empty() {
        return Ok((2, out.bytes));
    }
    out.expressions(&functions.graph);
    Ok((3, out.bytes))
}

impl BufferWriter {
    fn conditions(&mut self, model: &Model) {
        self.count(model.complements.len());
        for (&row, &variable) in &model.complements {
            self.count(row);
            self.count(variable);
        }
        self.count(model.listed_sets.len());
        for set in &model.listed_sets {
            self.code(&SOS_TYPES, &set.kind());
            self.entries(set.members());
        }
    }

    fn objective_weights(&mut self, model: &Model) {
        if model.has_objective_weights() {
            self.count(OBJECTIVE_WEIGHTS_TAG);
            (0..model.senses.len()).for_each(|index| self.real(model.objective_weight(index)));
        }
    }

    /// A node is counted back from the end of the graph.
    fn expressions(&mut self, graph: &Graph) {
        self.count(EXPRESSIONS_TAG);
        self.count(graph.expressions().len());
        for (index, &root) in graph.expressions().iter().enumerate() {
            self.text(graph.expression_name(index));
            self.operand(graph, root, graph.len());
        }
    }

    /// Seven bits a byte, the lowest first. The top bit says that more follow.
    fn unsigned(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }

    fn count(&mut self, count: usize) {
        self.unsigned(count as u64);
    }

    fn signed(&mut self, value: i64) {
        self.unsigned((value << 1 ^ value >> 63) as u64);
    }

    /// With its bytes reversed, a round number is a small one.
    fn real(&mut self, value: f64) {
        self.unsigned(value.to_bits().swap_bytes());
    }

    fn interval(&mut self, interval: Interval) {
        self.real(interval.lower);
        self.real(interval.upper);
    }

    fn text(&mut self, text: &str) {
        self.counted_bytes(text.as_bytes());
    }

    fn counted_bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.bytes.extend(bytes);
    }

    fn code<T: PartialEq>(&mut self, all: &[T], item: &T) {
        self.count(
            all.iter()
                .position(|known| known == item)
                .expect("every variant has a code"),
        );
    }

    /// The step from the last one repeats, where the number itself would not.
    fn variable(&mut self, variable: u32) {
        let last = std::mem::replace(&mut self.last_variable, variable.into());
        self.signed(i64::from(variable) - last);
    }

    fn entries(&mut self, entries: &[(usize, f64)]) {
        self.count(entries.len());
        for &(index, value) in entries {
            self.count(index);
            self.real(value);
        }
    }

    fn names(&mut self, names: &Names, count: usize) {
        (0..count).for_each(|index| self.text(as_str(names.get(index))));
    }

    fn bounds(&mut self, bounds: &Bounds) {
        bounds
            .lower
            .iter()
            .chain(&bounds.upper)
            .for_each(|&bound| self.real(bound));
        self.count(bounds.pieces.len());
        for (&index, pieces) in &bounds.pieces {
            self.count(index);
            self.count(pieces.len());
            pieces.iter().for_each(|&piece| self.interval(piece));
        }
    }

    fn parameters(&mut self, parameters: &Parameters) {
        self.count(parameters.len());
        for (index, stochastic) in parameters.stochastic.iter().enumerate() {
            self.text(parameters.name(index));
            self.real(parameters.values[index]);
            let kind = stochastic
                .as_ref()
                .map_or(0, |stochastic| 1 + usize::from(stochastic.is_integer));
            self.count(kind + SET_TO_START * usize::from(parameters.is_set_to_start(index)));
            let Some(stochastic) = stochastic else {
                continue;
            };
            self.signed(stochastic.stage.into());
            self.text(&stochastic.distribution);
            self.count(stochastic.arguments.len());
            stochastic
                .arguments
                .iter()
                .for_each(|&argument| self.real(argument));
            self.entries(&stochastic.covariances);
        }
    }

    /// A node is counted back from `next`.
    fn operand(&mut self, graph: &Graph, operand: Operand, next: usize) {
        if let Some(string) = graph.string(operand) {
            self.count(STRING);
            return self.counted_bytes(string.to_bytes());
        }
        match (graph.item(operand), graph.uncertainty(operand)) {
            (Item::Variable(variable), _) => {
                self.count(VARIABLE);
                self.variable(variable);
            }
            (Item::Node(node), _) => [NODE, next - 1 - node as usize]
                .into_iter()
                .for_each(|count| self.count(count)),
            (Item::Constant(value), interval) => {
                self.count(if interval.is_some() {
                    UNCERTAIN
                } else {
                    CONSTANT
                });
                self.real(value);
                interval
                    .into_iter()
                    .for_each(|interval| self.interval(interval));
            }
        }
    }

    fn graph(&mut self, graph: &Graph, library: &[UserFunction]) {
        self.count(graph.len());
        for node in 0..graph.len() as u32 {
            let op = graph.op(node);
            let arguments = &graph.arguments(node)[usize::from(op.is_slot())..];
            self.count(op as usize);
            match op {
                Op::Parameter => self.count(graph.label(node)),
                Op::Call => self.text(&library[graph.label(node)].name),
                _ => {}
            }
            if matches!(op, Op::Sum | Op::Call) {
                self.count(arguments.len());
            }
            arguments
                .iter()
                .for_each(|&argument| self.operand(graph, argument, node as usize));
        }
    }

    fn rows(&mut self, graph: &Graph, rows: &Rows) {
        for row in 0..rows.len() {
            self.real(rows.constants[row]);
            self.count(rows.linear.pattern().row(row).len());
            for (variable, factor) in rows.linear.row(row) {
                self.variable(variable);
                self.real(factor);
            }
            match rows.expressions[row] {
                Some(root) => self.operand(graph, root, graph.len()),
                None => self.count(NONE),
            }
        }
    }
}
