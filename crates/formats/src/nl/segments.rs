//! The segments that follow the header. They may come in any order.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use moi_model::memory::reserve;
use moi_model::sparse::Matrix;
use moi_model::{
    Bounds, Model, Names, Operand, Result, Sense, Suffix, SuffixTarget, ensure, error, sign_bounds,
};
use rustc_hash::FxHashSet;

use super::expression::Expressions;
use super::header::Header;
use super::source::Source;
use crate::Context;
use crate::foreign::INDICATOR_ADVICE;

/// A node with two arguments that an operator such as `alldiff` stands for.
const BYTES_PER_EXPANDED_NODE: usize = 24;

pub fn read(
    header: &Header,
    Context { library, limits }: Context,
    source: impl Source,
) -> Result<Model> {
    let budget = limits.budget(source.remaining(), BYTES_PER_EXPANDED_NODE);
    let mut reader = NlReader {
        header,
        source,
        model: Model::of_size(
            header.variables,
            header.constraints,
            header.objectives,
            limits,
        )?,
        expressions: Expressions::new(header, library, budget)?,
        constraints: RowsRead::new(header.constraints, "constraint"),
        objectives: RowsRead::new(header.objectives, "objective"),
        has_variable_bounds: false,
        has_constraint_bounds: false,
        has_column_counts: false,
    };
    reader
        .read_segments()
        .map_err(|error| error.at_position(reader.source.position()))?;
    reader.finish()
}

/// What has been read of the constraints, or of the objectives.
struct RowsRead {
    noun: &'static str,
    /// `None` until the row's segment has been read.
    expressions: Vec<Option<Option<Operand>>>,
    has_linear_part: Vec<bool>,
    triplets: Vec<(u32, u32, f64)>,
}

impl RowsRead {
    fn new(count: usize, noun: &'static str) -> Self {
        Self {
            noun,
            expressions: vec![None; count],
            has_linear_part: vec![false; count],
            triplets: Vec::new(),
        }
    }

    /// The number of a row whose expression follows.
    fn next_row(&self, source: &mut impl Source) -> Result<usize> {
        let row = source.index(self.expressions.len(), self.noun)?;
        ensure!(
            self.expressions[row].is_none(),
            File,
            "{} {row} has a second expression",
            self.noun
        );
        Ok(row)
    }

    fn read_linear_part(&mut self, source: &mut impl Source, variables: usize) -> Result<()> {
        let (row, count) = (
            source.index(self.expressions.len(), self.noun)?,
            source.count()?,
        );
        ensure!(
            !self.has_linear_part[row],
            File,
            "{} {row} has a second linear part",
            self.noun
        );
        self.has_linear_part[row] = true;
        reserve(&mut self.triplets, count)?;
        source.end_record()?;
        for _ in 0..count {
            let (column, value) = source.entry(variables, "variable")?;
            self.triplets.push((row as u32, column as u32, value));
        }
        Ok(())
    }

    /// The header counts `entries`, of which the writer is known to have left out `unlisted`.
    fn check_complete(&self, entries: usize, unlisted: RangeInclusive<usize>) -> Result<()> {
        let (noun, found) = (self.noun, self.triplets.len());
        if let Some(row) = self.expressions.iter().position(Option::is_none) {
            return Err(error!(
                File,
                "the file is cut short: {noun} {row} has no expression"
            ));
        }
        ensure!(
            found >= entries || unlisted.contains(&(entries - found)),
            File,
            "the file is cut short: it has {found} of its {entries} {noun} coefficients"
        );
        Ok(())
    }
}

struct NlReader<'h, S> {
    header: &'h Header,
    source: S,
    model: Model,
    expressions: Expressions<'h>,
    constraints: RowsRead,
    objectives: RowsRead,
    has_variable_bounds: bool,
    has_constraint_bounds: bool,
    has_column_counts: bool,
}

impl<S: Source> NlReader<'_, S> {
    fn read_segments(&mut self) -> Result<()> {
        while let Some(key) = self.source.key()? {
            self.read_segment(key)?;
        }
        // The format has no end mark, so only the header's counts can show that something is missing.
        self.constraints
            .check_complete(self.header.jacobian_entries, self.unlisted_entries())?;
        self.objectives
            .check_complete(self.header.gradient_entries, 0..=0)?;
        let (variables, constraints) = (self.header.variables, self.header.constraints);
        ensure!(
            self.has_variable_bounds || variables == 0,
            File,
            "the file is cut short: it has no b segment"
        );
        ensure!(
            self.has_constraint_bounds || constraints == 0,
            File,
            "the file is cut short: it has no r segment"
        );
        let (found, pairs) = (self.model.complements.len(), self.header.pairs);
        ensure!(
            found >= pairs,
            File,
            "the header counts {pairs} complementarity constraints, but the r segment has {found}"
        );
        Ok(())
    }

    /// SCIP writes no `J` segment for a nonlinear constraint, but counts its variables in the header. A file of another
    /// writer that is cut off before its `J` segments looks much the same, and has lost linear terms. So these entries
    /// count only if the file is in SCIP's manner, and is either known to be SCIP's or has the `G` segments, which are
    /// last. SCIP may count a variable anew each time that it occurs, so the result is a range.
    fn unlisted_entries(&self) -> RangeInclusive<usize> {
        let header = self.header;
        let is_short = self.constraints.triplets.len() < header.jacobian_entries;
        let is_like_scip = !self.has_column_counts && header.defined_variables == 0;
        let has_its_end = header.is_by_mp || header.gradient_entries > 0;
        if !(is_short && is_like_scip && has_its_end) {
            return 0..=0;
        }
        let rows = &self.constraints;
        let unlisted_rows = (0..header.constraints).filter(|&row| !rows.has_linear_part[row]);
        let roots = unlisted_rows.filter_map(|row| rows.expressions[row].flatten());
        let graph = &self.expressions.graph;
        let (mut distinct, mut occurrences) = (0, 0);
        for root in roots {
            let variables: Vec<_> = graph.variables_of(std::iter::once(root)).collect();
            occurrences += variables.len();
            distinct += variables.into_iter().collect::<FxHashSet<_>>().len();
        }
        distinct..=occurrences
    }

    fn read_segment(&mut self, key: u8) -> Result<()> {
        let (source, model) = (&mut self.source, &mut self.model);
        match key {
            b'C' => {
                let row = self.constraints.next_row(source)?;
                source.end_record()?;
                self.constraints.expressions[row] = Some(self.expressions.read(source)?);
            }
            b'O' => {
                let row = self.objectives.next_row(source)?;
                model.senses[row] = if source.integer()? == 0 {
                    Sense::Minimize
                } else {
                    Sense::Maximize
                };
                source.end_record()?;
                self.objectives.expressions[row] = Some(self.expressions.read(source)?);
            }
            b'V' => self.expressions.define_variable(source)?,
            b'J' => self
                .constraints
                .read_linear_part(source, self.header.variables)?,
            b'G' => self
                .objectives
                .read_linear_part(source, self.header.variables)?,
            // As in ASL, a later segment of bounds replaces an earlier one.
            b'b' => {
                self.has_variable_bounds = true;
                read_bounds(source, &mut model.variable_bounds, None)?;
            }
            b'r' => {
                self.has_constraint_bounds = true;
                model.complements.clear();
                let pairs = (&mut model.complements, self.header.variables);
                read_bounds(source, &mut model.constraint_bounds, Some(pairs))?;
            }
            b'x' => read_start(source, &mut model.start, "variable")?,
            b'd' => read_start(source, &mut model.dual_start, "constraint")?,
            b'k' | b'K' => {
                self.has_column_counts = true;
                skip_column_counts(source)?;
            }
            b'S' => model.suffixes.push(read_suffix(source, model)?),
            b'F' => self.expressions.declare_function(source)?,
            b'L' => {
                return Err(error!(
                    Unsupported,
                    "logical constraints are not supported; {INDICATOR_ADVICE}"
                ));
            }
            _ => {
                return Err(error!(
                    File,
                    "expected the start of a segment, found '{}'",
                    key.escape_ascii()
                ));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Model> {
        let mut model = self.model;
        let functions = Arc::make_mut(&mut model.functions);
        functions.graph = self.expressions.graph;
        for (rows, read) in [
            (&mut functions.constraints, self.constraints),
            (&mut functions.objectives, self.objectives),
        ] {
            rows.linear = Matrix::from_triplets(rows.len(), read.triplets)?;
            rows.expressions
                .iter_mut()
                .zip(read.expressions)
                .for_each(|(root, read)| *root = read.flatten());
        }
        for (range, kind) in &self.header.discrete {
            model.types[range.clone()].fill(*kind);
        }
        Ok(model)
    }
}

/// Constraints come with `pairs`: the place for the variables that they complement, and the number of variables.
fn read_bounds(
    source: &mut impl Source,
    bounds: &mut Bounds,
    mut pairs: Option<(&mut BTreeMap<usize, usize>, usize)>,
) -> Result<()> {
    source.end_record()?;
    for index in 0..bounds.lower.len() {
        let (lower, upper) = match source.required_key()? {
            b'0' => (source.number()?, source.number()?),
            b'1' => (f64::NEG_INFINITY, source.number()?),
            b'2' => (source.number()?, f64::INFINITY),
            b'3' => (f64::NEG_INFINITY, f64::INFINITY),
            b'4' => source.number().map(|value| (value, value))?,
            b'5' => {
                let (complements, variables) = pairs
                    .as_mut()
                    .ok_or_else(|| error!(File, "only a constraint can have a bound of kind 5"))?;
                let (variable, row_bounds) = read_pair(source, *variables)?;
                complements.insert(index, variable);
                row_bounds
            }
            other => {
                return Err(error!(
                    File,
                    "expected a kind of bound, 0 to 5, found '{}'",
                    other.escape_ascii()
                ));
            }
        };
        source.end_record()?;
        bounds.set(index, lower, upper);
    }
    Ok(())
}

/// The variable that a constraint complements, and the bounds that this gives the constraint.
fn read_pair(source: &mut impl Source, variables: usize) -> Result<(usize, (f64, f64))> {
    // Bit 0 says that the variable has a lower bound, and bit 1 an upper one.
    let (kind, number) = (source.integer()?, source.integer()?);
    ensure!(
        (0..=3).contains(&kind),
        File,
        "expected a kind of complementarity, 0 to 3, found {kind}"
    );
    ensure!(
        (1..=variables as i64).contains(&number),
        File,
        "a complementarity constraint names variable {number}, but there are {variables}, numbered from 1"
    );
    Ok((
        number as usize - 1,
        sign_bounds(kind & 1 != 0, kind & 2 != 0),
    ))
}

fn read_start(source: &mut impl Source, start: &mut [f64], noun: &str) -> Result<()> {
    let count = source.count()?;
    source.end_record()?;
    for _ in 0..count {
        let (index, value) = source.entry(start.len(), noun)?;
        start[index] = value;
    }
    Ok(())
}

/// The `J` segments say the same.
fn skip_column_counts(source: &mut impl Source) -> Result<()> {
    // There is a count for each variable but the last, so Pyomo writes -1 for a model with none.
    let count = source.integer()?;
    ensure!(count >= -1, File, "the count {count} is negative");
    for _ in 0..count {
        source.end_record()?;
        source.integer()?;
    }
    source.end_record()
}

fn read_suffix(source: &mut impl Source, model: &Model) -> Result<Suffix> {
    const REAL: i64 = 4;
    let (kind, count, name) = (source.integer()?, source.count()?, source.name()?);
    ensure!(
        !name.contains('\0'),
        File,
        "the suffix name {name:?} has a NUL character"
    );
    source.end_record()?;
    let (target, noun) = match kind & 3 {
        0 => (SuffixTarget::Variables, "variable"),
        1 => (SuffixTarget::Constraints, "constraint"),
        2 => (SuffixTarget::Objectives, "objective"),
        _ => (SuffixTarget::Problem, "problem"),
    };
    let mut entries = Vec::new();
    reserve(&mut entries, count)?;
    for _ in 0..count {
        let index = source.index(model.suffix_len(target), noun)?;
        entries.push((
            index,
            if kind & REAL == 0 {
                source.integer()? as f64
            } else {
                source.number()?
            },
        ));
        source.end_record()?;
    }
    Ok(Suffix {
        name: Names::encode(&name)?,
        target,
        entries,
        is_real: kind & REAL != 0,
    })
}
