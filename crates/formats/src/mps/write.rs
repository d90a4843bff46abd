//! A model as free MPS, with the sections of xMPS where it needs them.

use std::borrow::Cow;

use moi_model::{Argument, Functions, Model, Result, Rows, Sense, VarType, ensure, machine};

use super::HINT;
use super::bounds::{row_bounds, row_record};
use super::names::{legalize, legalize_for_formulas, unused};
use crate::domain::Domain;
use crate::labels::{Labels, Rules};
use crate::numbers::Shortest;
use crate::text::put;
use crate::{Format, Warnings, readers};

/// `(i, j, c)` for c·xᵢ·xⱼ, with i ≥ j.
type QuadraticTerm = (u32, u32, f64);

/// Functions without expressions, and the products that some rows have besides.
pub struct Polynomial {
    pub functions: Functions,
    /// The rows are numbered as in [`Functions::all_rows`].
    pub quadratic: Vec<(usize, Vec<QuadraticTerm>)>,
}

struct MpsWriter<'a> {
    text: String,
    model: &'a Model,
    functions: &'a Functions,
    labels: Labels<'a>,
    /// The type, right-hand side and range of each constraint.
    records: Vec<(u8, f64, Option<f64>)>,
    /// Whether the constraints' constants move into their bounds, so that the file needs no NONLINEAR.
    moves_constants: bool,
}

pub fn write(
    model: &Model,
    format: Format,
    polynomial: Option<&Polynomial>,
    warnings: &mut Warnings,
) -> Result<String> {
    let functions = polynomial.map_or(&*model.functions, |polynomial| &polynomial.functions);
    let has_expressions = functions
        .all_rows()
        .any(|(rows, row)| rows.expressions[row].is_some());
    let has_constants = functions
        .constraints
        .constants
        .iter()
        .any(|&constant| constant != 0.0);
    let moves_constants = format == Format::Mps && !has_expressions;
    let has_formulas = has_expressions || (has_constants && !moves_constants);
    let rules = Rules {
        legalize: if has_formulas {
            legalize_for_formulas
        } else {
            legalize
        },
        must_be_unique: true,
    };
    let labels = Labels::new(model, &rules, warnings);
    warnings.left_out(
        "MPS",
        [
            (model.has_suffixes_besides_sets(), "suffixes"),
            (model.has_objective_weights(), "the weights of objectives"),
            (model.has_dual_start(), "starting multipliers"),
            (model.has_description(), "header entries besides the name"),
        ],
    );
    if has_constants && moves_constants {
        warnings.add(format_args!(
            "the constraints' constants are moved into their bounds"
        ));
    }
    if has_expressions && format == Format::Mps {
        warnings.add(format_args!(
            "the model needs the NONLINEAR section of xMPS, which most MPS readers lack"
        ));
    }
    if format == Format::Mps && !has_formulas {
        let constant = functions.objectives.constants[model.objective];
        readers::warn_of_mps(model, constant, warnings);
    }
    let mut writer = MpsWriter {
        text: String::new(),
        model,
        functions,
        labels,
        records: Vec::new(),
        moves_constants,
    };
    writer.rows(polynomial.is_some_and(|polynomial| !polynomial.quadratic.is_empty()))?;
    writer.columns()?;
    if has_formulas {
        writer.nonlinear();
    }
    writer.right_hand_sides();
    writer.bounds();
    writer.sets(warnings);
    polynomial
        .iter()
        .flat_map(|polynomial| &polynomial.quadratic)
        .for_each(|(row, terms)| writer.quadratic(*row, terms));
    // Other readers do not know INITIAL.
    if format == Format::Xmps || has_formulas {
        writer.start();
    } else {
        warnings.left_out(
            "plain MPS",
            [(
                model.start.iter().any(|&start| start != 0.0),
                "starting values",
            )],
        );
    }
    Ok(writer.text + "ENDATA\n")
}

impl MpsWriter<'_> {
    /// Other readers take no QCMATRIX for an `N` row, so with products about, a free row gets an infinite bound.
    fn rows(&mut self, has_products: bool) -> Result<()> {
        let (model, text) = (self.model, &mut self.text);
        let (constraints, objectives) = self.labels.rows.split_at(model.constraints());
        let word = |sense| {
            if sense == Sense::Maximize {
                "MAX"
            } else {
                "MIN"
            }
        };
        put!(
            text,
            "NAME          {}\n",
            model.info("name").replace(char::is_control, " ")
        );
        if model.senses[model.objective] == Sense::Maximize {
            put!(text, "OBJSENSE\n    MAX\n");
        }
        // HiGHS and Gurobi take the first N row, whatever OBJNAME says.
        let in_use = &objectives[model.objective];
        put!(text, "ROWS\n N  {in_use}\n");
        if model.objective > 0 {
            put!(text, "{HINT} place {in_use} {}\n", model.objective);
        }
        for (number, (name, &sense)) in objectives.iter().zip(&model.senses).enumerate() {
            if number != model.objective {
                put!(
                    text,
                    " N  {name}\n{HINT} objective {name} {}\n",
                    word(sense)
                );
            }
        }
        for (row, name) in constraints.iter().enumerate() {
            let moved = if self.moves_constants {
                self.functions.constraints.constants[row]
            } else {
                0.0
            };
            let (lower, upper) = (
                model.constraint_bounds.lower[row] - moved,
                model.constraint_bounds.upper[row] - moved,
            );
            ensure!(
                lower <= upper,
                Unsupported,
                "MPS cannot express row {name}, whose lower bound is above its upper bound"
            );
            let (kind, rhs, range) = match row_record(lower, upper) {
                (b'N', ..) if has_products => (b'G', lower, None),
                record => record,
            };
            put!(text, " {}  {name}\n", char::from(kind));
            if row_bounds(kind, rhs, range) != (lower, upper) {
                put!(text, "{HINT} upper {name} {}\n", Shortest(upper));
            }
            self.records.push((kind, rhs, range));
        }
        Ok(())
    }

    fn columns(&mut self) -> Result<()> {
        let (variables, constraints) = (self.model.variables(), self.model.constraints());
        let by_columns = |rows: &Rows| rows.linear.transpose(variables);
        let lists = [
            (by_columns(&self.functions.objectives)?, constraints),
            (by_columns(&self.functions.constraints)?, 0),
        ];
        let mut in_block = false;
        put!(self.text, "COLUMNS\n");
        for column in 0..=variables {
            let is_whole = self
                .model
                .types
                .get(column)
                .is_some_and(|kind| kind.is_integer());
            if std::mem::replace(&mut in_block, is_whole) != is_whole {
                put!(
                    self.text,
                    "    MARKER    'MARKER'                 '{}'\n",
                    if is_whole { "INTORG" } else { "INTEND" }
                );
            }
            let Some(name) = self.labels.variables.get(column) else {
                break;
            };
            let entries = lists.iter().flat_map(|(matrix, first)| {
                matrix
                    .row(column)
                    .map(move |(row, value)| (first + row as usize, value))
            });
            let mut entries = entries.peekable();
            // A column is declared by its entries.
            let placeholder = entries
                .peek()
                .is_none()
                .then_some((constraints + self.model.objective, 0.0));
            entries.chain(placeholder).for_each(|(row, value)| {
                entry(&mut self.text, name, &self.labels.rows[row], value)
            });
        }
        Ok(())
    }

    fn nonlinear(&mut self) {
        let mut prefix = String::from("v");
        let is_taken = |prefix: &str, name: &Cow<str>| {
            name.strip_prefix(prefix)
                .is_some_and(|rest| rest.parse::<u64>().is_ok())
        };
        while self
            .labels
            .variables
            .iter()
            .chain(&self.labels.rows)
            .any(|name| is_taken(&prefix, name))
        {
            prefix.push('_');
        }
        put!(self.text, "NONLINEAR\n");
        for (number, (rows, row)) in self.functions.all_rows().enumerate() {
            let constant = if number < self.model.constraints() {
                rows.constants[row]
            } else {
                0.0
            };
            let lines = machine(
                &self.functions.graph,
                std::iter::empty(),
                rows.expressions[row],
                constant,
            );
            for (at, line) in (1..).zip(&lines) {
                put!(self.text, "    {:<8}  ", self.labels.rows[number]);
                if at == lines.len() {
                    put!(self.text, "RES")
                } else {
                    put!(self.text, "{prefix}{at}")
                }
                put!(self.text, "  {}", line.op.keyword());
                for argument in [line.left].into_iter().chain(line.right) {
                    match argument {
                        Argument::Variable(variable) => {
                            put!(self.text, "  {}", self.labels.variables[variable])
                        }
                        Argument::Constant(value) => put!(self.text, "  {}", Shortest(value)),
                        Argument::Line(earlier) => put!(self.text, "  {prefix}{}", earlier + 1),
                        Argument::Parameter(_) => {
                            unreachable!("parameters are written as their values")
                        }
                        #[cfg(not(clippy))]
                        _ => unreachable!(),
                    }
                }
                self.text.push('\n');
            }
        }
    }

    fn right_hand_sides(&mut self) {
        let constants = self
            .functions
            .objectives
            .constants
            .iter()
            .map(|constant| -constant);
        let sides = self
            .records
            .iter()
            .map(|record| record.1.clamp(-1e30, 1e30))
            .chain(constants);
        let set = unused("RHS", &self.labels.rows);
        put!(self.text, "RHS\n");
        self.labels
            .rows
            .iter()
            .zip(sides)
            .filter(|side| side.1 != 0.0)
            .for_each(|(name, side)| entry(&mut self.text, &set, name, side));
        let mut ranges = self
            .labels
            .rows
            .iter()
            .zip(&self.records)
            .filter_map(|(name, record)| Some((name, record.2?)))
            .peekable();
        if ranges.peek().is_some() {
            put!(self.text, "RANGES\n");
            ranges.for_each(|(name, range)| entry(&mut self.text, &set, name, range));
        }
    }

    fn bounds(&mut self) {
        let set = unused("BND", &self.labels.variables);
        put!(self.text, "BOUNDS\n");
        for (column, name) in self.labels.variables.iter().enumerate() {
            let Domain { kind, lower, upper } = Domain::of(self.model, column);
            let is_semi = kind.is_semi();
            let first = match lower {
                _ if kind == VarType::Binary && (lower, upper) == (0.0, 1.0) => Some(("BV", None)),
                _ if lower == upper && !is_semi => Some(("FX", Some(lower))),
                f64::NEG_INFINITY => Some((
                    if upper == f64::INFINITY && !is_semi {
                        "FR"
                    } else {
                        "MI"
                    },
                    None,
                )),
                // Readers differ on a lone negative upper bound.
                _ => (lower != 0.0 || upper < 0.0).then_some(("LO", Some(lower))),
            };
            let second = match (first, upper) {
                _ if is_semi => Some((
                    if kind == VarType::SemiInteger {
                        "SI"
                    } else {
                        "SC"
                    },
                    Some(upper),
                )),
                (Some(("BV" | "FX" | "FR", _)), _) => None,
                (_, f64::INFINITY) => (kind != VarType::Continuous).then_some(("PL", None)),
                _ => Some(("UP", Some(upper))),
            };
            for (keyword, value) in first.into_iter().chain(second) {
                put!(self.text, " {keyword} {set:<8}  {name}");
                value.into_iter().for_each(|value| {
                    put!(
                        self.text,
                        "{:1$}  {2}",
                        "",
                        8_usize.saturating_sub(name.len()),
                        Shortest(value.clamp(-1e30, 1e30))
                    )
                });
                self.text.push('\n');
            }
            if kind == VarType::Binary && (lower, upper) != (0.0, 1.0) {
                put!(self.text, "{HINT} binary {name}\n");
            }
            if kind != self.model.types[column] {
                put!(self.text, "{HINT} semi {name}\n");
            }
        }
    }

    fn sets(&mut self, warnings: &mut Warnings) {
        let sets = self.model.sets();
        if !sets.is_empty() {
            put!(self.text, "SOS\n");
        }
        for (number, set) in (1..).zip(sets) {
            put!(self.text, " S{} SOS{number}\n", set.kind() as u8);
            for (column, weight) in set.members_with_distinct_weights() {
                let name = &self.labels.variables[column];
                if ["S1", "S2"].contains(&&**name) {
                    warnings.add(format_args!(
                        "other readers take the member {name} of a special ordered set for the start of a new set"
                    ));
                }
                put!(self.text, "    {name:<8}  {}\n", Shortest(weight));
            }
        }
    }

    fn quadratic(&mut self, row: usize, terms: &[QuadraticTerm]) {
        let name = &self.labels.rows[row];
        let is_objective = row >= self.model.constraints();
        if !is_objective {
            put!(self.text, "QCMATRIX   {name}\n");
        } else if row == self.model.constraints() + self.model.objective {
            put!(self.text, "QUADOBJ\n");
        } else {
            // Other readers refuse a quadratic section for a further N row.
            for &(i, j, factor) in terms {
                let [first, second] = [j, i].map(|column| &self.labels.variables[column as usize]);
                put!(
                    self.text,
                    "{HINT} product {name} {first} {second} {}\n",
                    Shortest(factor)
                );
            }
            return;
        }
        let mut entries = Vec::new();
        for &(i, j, factor) in terms {
            match (is_objective, i == j) {
                (true, true) => entries.push((j, i, 2.0 * factor)),
                (true, false) | (false, true) => entries.push((j, i, factor)),
                (false, false) => entries.extend([(j, i, factor / 2.0), (i, j, factor / 2.0)]),
            }
        }
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let names = &self.labels.variables;
        entries.into_iter().for_each(|(a, b, value)| {
            entry(
                &mut self.text,
                &names[a as usize],
                &names[b as usize],
                value,
            )
        });
    }

    fn start(&mut self) {
        let mut starts = self
            .labels
            .variables
            .iter()
            .zip(&self.model.start)
            .filter(|start| *start.1 != 0.0)
            .peekable();
        if starts.peek().is_some() {
            put!(self.text, "INITIAL\n");
            starts.for_each(|(name, &start)| entry(&mut self.text, "START", name, start));
        }
    }
}

fn entry(text: &mut String, first: &str, second: &str, value: f64) {
    put!(text, "    {first:<8}  {second:<8}  {}\n", Shortest(value));
}
