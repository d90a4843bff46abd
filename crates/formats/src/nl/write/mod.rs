//! A model as a `.nl` file, with the names for its `.col` and `.row` files.

mod bounds;
mod header;
mod sink;

use std::borrow::Cow;
use std::collections::BTreeMap;

use moi_model::limits::Limits;
use moi_model::op::Op;
use moi_model::sparse::merge_by_key;
use moi_model::{
    Functions, Model, Operand, Result, Rows, Sense, Suffix, SuffixTarget, UserFunction, ensure,
};
use rustc_hash::FxHashMap;

use super::lowering::spell;
use super::order::VariableOrder;
use crate::domain::{Domain, hidden_semis};
use crate::labels::{Labels, Rules, replacing};
use crate::tree::{Spelling, TreeToken, Walker, check_size, is_truth, rewrite};
use crate::{Context, Warnings, readers};
use sink::Sink;

/// An entry of the `J` and `G` segments: its variable and coefficient, and then its record in the file.
const BYTES_PER_ENTRY: usize = 64;

struct NlWriter<'a> {
    sink: Sink,
    model: &'a Model,
    functions: &'a Functions,
    /// The user functions that are called, by their numbers in the library.
    imports: BTreeMap<usize, &'a UserFunction>,
    order: VariableOrder,
    /// The number in the file of each variable, and of each node that is a defined variable.
    positions: Vec<usize>,
    defined: FxHashMap<u32, usize>,
}

/// The contents of the `.nl`, `.col` and `.row` files.
pub fn write(
    model: &Model,
    is_binary: bool,
    Context { library, limits }: Context,
    warnings: &mut Warnings,
) -> Result<[Vec<u8>; 3]> {
    let types: Vec<_> = (0..model.variables())
        .map(|variable| Domain::of(model, variable).kind)
        .collect();
    let has_semi = types.iter().any(|kind| kind.is_semi());
    ensure!(
        !has_semi,
        Unsupported,
        ".nl cannot express semi-continuous variables"
    );
    let functions = rewrite(&model.functions, ".nl", spell)?;
    let order = VariableOrder::new(&functions, &types);
    if !order.variables.is_sorted() {
        warnings.add(format_args!(
            "the variables are in another order, as .nl requires; the .col file has it"
        ));
    }
    warnings.left_out(
        ".nl",
        [
            (model.has_objective_weights(), "the weights of objectives"),
            (model.objective > 0, "choices among objectives"),
            (
                hidden_semis(model).next().is_some(),
                "the types of semi-continuous variables whose range has 0",
            ),
            (model.has_description(), "header entries besides the name"),
        ],
    );
    readers::warn_of_nl(model, warnings);
    for suffix in model
        .suffixes
        .iter()
        .filter(|suffix| word(suffix.name()) != suffix.name())
    {
        warnings.add(format_args!(
            "the suffix {:?} is written as {}",
            suffix.name(),
            word(suffix.name())
        ));
    }
    let legalize = |name: &str| {
        replacing(name, char::is_control)
            .or((name.trim() != name).then(|| name.replace(char::is_whitespace, "_")))
    };
    let labels = Labels::new(
        model,
        &Rules {
            legalize,
            must_be_unique: false,
        },
        warnings,
    );
    let columns = order
        .variables
        .iter()
        .map(|&variable| &labels.variables[variable]);
    let [columns, rows] = [columns.collect::<Vec<_>>(), labels.rows.iter().collect()];
    let longest =
        [&rows, &columns].map(|names| names.iter().map(|name| name.len()).max().unwrap_or(0));

    let mut positions = vec![0; model.variables()];
    order
        .variables
        .iter()
        .enumerate()
        .for_each(|(position, &variable)| positions[variable] = position);
    let graph = &functions.graph;
    let calls = (0..graph.len() as u32).filter(|&node| graph.op(node) == Op::Call);
    let imports = calls
        .map(|node| (graph.label(node), &library[graph.label(node)]))
        .collect();
    let sink = Sink {
        bytes: Vec::new(),
        is_binary,
    };
    let mut writer = NlWriter {
        sink,
        model,
        functions: &functions,
        imports,
        order,
        positions,
        defined: FxHashMap::default(),
    };
    writer.write(longest, limits)?;
    let listed = |names: Vec<&Cow<str>>| {
        names
            .into_iter()
            .flat_map(|name| name.bytes().chain([b'\n']))
            .collect()
    };
    Ok([writer.sink.bytes, listed(columns), listed(rows)])
}

/// The binary form and buffers can hold a suffix's name that the text form would cut off.
fn word(name: &str) -> String {
    let is_illegal =
        |character: char| character.is_whitespace() || character.is_control() || character == '#';
    if name.is_empty() {
        "_".into()
    } else {
        name.replace(is_illegal, "_")
    }
}

impl NlWriter<'_> {
    fn write(&mut self, longest_names: [usize; 2], limits: &Limits) -> Result<()> {
        let (model, functions) = (self.model, self.functions);
        let shared = shared_nodes(functions);
        self.defined = shared
            .concat()
            .into_iter()
            .zip(model.variables()..)
            .collect();
        check_size(functions, limits, |node| self.defined.contains_key(&node))?;
        let (jacobian, gradients) = (
            self.entries(&functions.constraints, limits)?,
            self.entries(&functions.objectives, limits)?,
        );
        self.header(
            [&jacobian, &gradients].map(|rows| rows.iter().map(Vec::len).sum()),
            longest_names,
            shared.each_ref().map(Vec::len),
        );
        for (number, function) in self.imports.values().enumerate() {
            let takes_strings = usize::from(function.takes_strings);
            // The sink writes a number as a C `int`, so a negative one comes out as it was.
            let arity = function.arity.to_ampl() as usize;
            self.sink.record(
                "F",
                &[number, takes_strings, arity],
                &[],
                Some(&function.name),
            );
        }
        for suffix in model.suffixes_with_sets()? {
            self.suffix(&suffix);
        }

        let mut walker = Walker::new(&functions.graph);
        for node in shared.concat() {
            self.sink.integers("V", &[self.defined[&node], 0, 0]);
            self.expression(&mut walker, (Some(Operand::node(node)), 0.0), Some(node));
        }
        for (number, (rows, row)) in functions.all_rows().enumerate() {
            if number < model.constraints() {
                self.sink.integers("C", &[row]);
            } else {
                self.sink.integers(
                    "O",
                    &[row, usize::from(model.senses[row] == Sense::Maximize)],
                );
            }
            self.expression(
                &mut walker,
                (rows.expressions[row], rows.constants[row]),
                None,
            );
        }

        let nonzero = |values: &mut dyn Iterator<Item = f64>| {
            values
                .enumerate()
                .filter(|entry| entry.1 != 0.0)
                .collect::<Vec<_>>()
        };
        self.sink
            .entries("d", None, &nonzero(&mut model.dual_start.iter().copied()));
        self.sink.entries(
            "x",
            None,
            &nonzero(
                &mut self
                    .order
                    .variables
                    .iter()
                    .map(|&variable| model.start[variable]),
            ),
        );
        self.constraint_bounds()?;
        self.variable_bounds();
        self.column_counts(&jacobian);
        jacobian
            .iter()
            .enumerate()
            .for_each(|(row, entries)| self.sink.entries("J", Some(row), entries));
        gradients
            .iter()
            .enumerate()
            .for_each(|(row, entries)| self.sink.entries("G", Some(row), entries));
        Ok(())
    }

    /// Each row's coefficients, with 0 for a variable that is only in its expression.
    fn entries(&self, rows: &Rows, limits: &Limits) -> Result<Vec<Vec<(usize, f64)>>> {
        let mut budget = limits.budget(self.functions.size(), BYTES_PER_ENTRY);
        let mut total = 0;
        let of_row = |row: usize| {
            let nonlinear = self
                .functions
                .graph
                .variables_of(rows.expressions[row].into_iter())
                .map(|variable| (variable, 0.0));
            let mut entries = rows
                .linear
                .row(row)
                .chain(nonlinear)
                .map(|(variable, factor)| (self.positions[variable as usize], factor))
                .collect();
            merge_by_key(&mut entries, |first, _| first);
            entries.shrink_to_fit();
            total += entries.len();
            limits.check_entries(total)?;
            budget
                .spend(
                    entries.len(),
                    "listing the variables of what the rows share",
                )
                .map(|()| entries)
        };
        (0..rows.len()).map(of_row).collect()
    }

    fn suffix(&mut self, suffix: &Suffix) {
        let is_real = suffix.is_real;
        // ASL refuses a suffix with no entries, so one of all zeros lists its first item.
        let entries = match suffix.entries() {
            [] if self.model.suffix_len(suffix.target()) == 0 => return,
            [] => &[(0, 0.0)],
            entries => entries,
        };
        self.sink.record(
            "S",
            &[
                suffix.target() as usize + 4 * usize::from(is_real),
                entries.len(),
            ],
            &[],
            Some(&word(suffix.name())),
        );
        for &(index, value) in entries {
            let index = if suffix.target() == SuffixTarget::Variables {
                self.positions[index]
            } else {
                index
            };
            if is_real {
                self.sink.record("", &[index], &[value], None)
            } else {
                self.sink.integers("", &[index, value as isize as usize])
            }
        }
    }

    fn column_counts(&mut self, jacobian: &[Vec<(usize, f64)>]) {
        let mut counts = vec![0; self.model.variables()];
        jacobian
            .iter()
            .flatten()
            .for_each(|entry| counts[entry.0] += 1);
        if counts.pop().is_some() {
            self.sink.integers("k", &[counts.len()]);
        }
        counts.into_iter().fold(0, |before, count| {
            self.sink.integers("", &[before + count]);
            before + count
        });
    }

    /// `own` is the node that the expression defines.
    fn expression(&mut self, walker: &mut Walker, sum: (Option<Operand>, f64), own: Option<u32>) {
        let graph = &self.functions.graph;
        let sink = &mut self.sink;
        walker.walk(
            sum,
            |node| Some(node) != own && self.defined.contains_key(&node),
            |token| match token {
                TreeToken::Variable(variable) => {
                    sink.integers("v", &[self.positions[variable as usize]])
                }
                TreeToken::Shared(node) => sink.integers("v", &[self.defined[&node]]),
                TreeToken::Number(value) => sink.record("n", &[], &[value], None),
                TreeToken::Start(op, count) => {
                    let Spelling::Own(code) = spell(if (op, count) == (Op::Sum, 2) {
                        Op::Add
                    } else {
                        op
                    }) else {
                        unreachable!("it was rewritten")
                    };
                    (0..if op == Op::Mul { count - 1 } else { 1 })
                        .for_each(|_| sink.integers("o", &[code]));
                    if matches!((op, count), (Op::Min | Op::Max, _) | (Op::Sum, 3..)) {
                        sink.integers("", &[count]);
                    }
                }
                TreeToken::Call(function, count) => {
                    sink.integers("f", &[self.imports.range(..function).count(), count])
                }
                TreeToken::String(operand) => {
                    sink.string(graph.string(operand).expect("the walker has found it"))
                }
                TreeToken::End(_) => {}
            },
        )
    }
}

/// The nodes to write as defined variables: those of both kinds of row, of constraints, and of objectives.
fn shared_nodes(functions: &Functions) -> [Vec<u32>; 3] {
    let mut shared = <[Vec<u32>; 3]>::default();
    for (node, uses) in (0..)
        .zip(functions.uses())
        .filter(|(node, uses)| uses.count > 1 && !is_truth(functions.graph.op(*node)))
    {
        shared[if uses.by_constraints {
            usize::from(!uses.by_objectives)
        } else {
            2
        }]
        .push(node);
    }
    shared
}
