//! A model from the unpacked content of a buffer. A right checksum does not show who wrote it, so all is checked.

use std::ffi::CString;
use std::sync::Arc;

use moi_model::limits::MAX_COUNT;
use moi_model::op::{Interval, Op};
use moi_model::sparse::Matrix;
use moi_model::{
    Bounds, Graph, INFO_KEYS, Model, Names, Operand, Parameters, Position, Result, Rows, Sos,
    Stochastic, Suffix, UserFunction, ensure, error,
};

use super::{
    CONSTANT, EXPRESSIONS_TAG, NODE, NONE, OBJECTIVE_WEIGHTS_TAG, SENSES, SET_TO_START, SOS_TYPES,
    STRING, TARGETS, TYPES, UNCERTAIN, VARIABLE,
};
use crate::Context;

struct BufferReader<'a> {
    rest: &'a [u8],
    version: u32,
    variables: usize,
    last_variable: i64,
}

pub fn model(content: &[u8], version: u32, context: Context) -> Result<Model> {
    let mut reader = BufferReader {
        rest: content,
        version,
        variables: 0,
        last_variable: 0,
    };
    let model = reader.model(context);
    let position = Position::UnpackedByte(content.len() - reader.rest.len());
    model.map_err(|error| error.at_position(position))
}

impl<'a> BufferReader<'a> {
    fn model(&mut self, Context { library, limits }: Context) -> Result<Model> {
        let (variables, constraints, objectives) = (self.count()?, self.count()?, self.count()?);
        let mut model = Model::of_size(variables, constraints, objectives, limits)?;
        (self.variables, model.objective) = (variables, self.index(objectives)?);
        INFO_KEYS
            .iter()
            .try_for_each(|key| model.set_info(key, self.text()?))?;
        model.senses = self.list(objectives, |reader| reader.code(&SENSES))?;
        model.types = self.list(variables, |reader| reader.code(&TYPES))?;
        self.bounds(&mut model.variable_bounds)?;
        self.bounds(&mut model.constraint_bounds)?;
        (model.start, model.dual_start) = (
            self.list(variables, Self::finite)?,
            self.list(constraints, Self::finite)?,
        );
        (model.variable_names, model.constraint_names) =
            (self.names(variables)?, self.names(constraints)?);
        model.objective_names = self.names(objectives)?;
        model.suffixes = self.counted(|reader| {
            let (name, target, is_real) = (
                Names::encode(reader.text()?)?,
                reader.code(&TARGETS)?,
                reader.code(&[false, true])?,
            );
            Ok(Suffix {
                name,
                target,
                is_real,
                entries: reader.entries(model.suffix_len(target), Self::finite)?,
            })
        })?;
        model.parameters = self.parameters()?;
        let functions = Arc::make_mut(&mut model.functions);
        functions.graph = self.graph(model.parameters.len(), library)?;
        self.rows(&mut functions.graph, &mut functions.objectives)?;
        self.rows(&mut functions.graph, &mut functions.constraints)?;
        if self.version >= 2 {
            self.conditions(&mut model)?;
            self.objective_weights(&mut model)?;
        }
        if self.version >= 3 && self.has_part(EXPRESSIONS_TAG) {
            let graph = &mut Arc::make_mut(&mut model.functions).graph;
            for _ in 0..self.count()? {
                let name = self.text()?;
                let root = self
                    .operand(graph, false)?
                    .ok_or_else(|| error!(File, "an expression is empty"))?;
                graph.push_expression(name, root);
            }
        }
        ensure!(self.rest.is_empty(), File, "more follows the model");
        Ok(model)
    }

    fn conditions(&mut self, model: &mut Model) -> Result<()> {
        let (variables, constraints) = (model.variables(), model.constraints());
        let pairs =
            self.counted(|reader| Ok((reader.index(constraints)?, reader.index(variables)?)))?;
        model.complements.extend(pairs);
        model.listed_sets = self.counted(|reader| {
            let kind = reader.code(&SOS_TYPES)?;
            let members = reader.entries(variables, Self::finite)?;
            Sos::new(kind, members).map_err(|cause| error!(File, "a special ordered set: {cause}"))
        })?;
        Ok(())
    }

    /// Takes the tag of an optional part, if that part comes next. A tag is below 128, and so one byte.
    fn has_part(&mut self, tag: usize) -> bool {
        let after_tag = self.rest.strip_prefix(&[tag as u8]);
        self.rest = after_tag.unwrap_or(self.rest);
        after_tag.is_some()
    }

    fn objective_weights(&mut self, model: &mut Model) -> Result<()> {
        if self.has_part(OBJECTIVE_WEIGHTS_TAG) {
            for objective in 0..model.senses.len() {
                model.set_objective_weight(objective, self.finite()?);
            }
        }
        Ok(())
    }

    fn unsigned(&mut self) -> Result<u64> {
        let len = self.rest.iter().take(10).position(|byte| byte & 0x80 == 0);
        let (bytes, rest) = self
            .rest
            .split_at(len.ok_or_else(|| error!(File, "a number has no end"))? + 1);
        self.rest = rest;
        Ok(bytes
            .iter()
            .rev()
            .fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
    }

    fn signed(&mut self) -> Result<i64> {
        self.unsigned()
            .map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
    }

    /// Each item takes a byte or more, so this is safe to allocate for.
    fn count(&mut self) -> Result<usize> {
        let count = self.unsigned()?;
        ensure!(
            count <= self.rest.len().min(MAX_COUNT) as u64,
            File,
            "{count} items do not follow"
        );
        Ok(count as usize)
    }

    fn index(&mut self, count: usize) -> Result<usize> {
        let index = self.unsigned()?;
        ensure!(
            index < count as u64,
            File,
            "there is no item {index} among {count}"
        );
        Ok(index as usize)
    }

    fn code<T: Copy>(&mut self, all: &[T]) -> Result<T> {
        self.index(all.len()).map(|index| all[index])
    }

    fn real(&mut self) -> Result<f64> {
        self.unsigned()
            .map(|bits| f64::from_bits(bits.swap_bytes()))
    }

    fn number(&mut self) -> Result<f64> {
        Some(self.real()?)
            .filter(|value| !value.is_nan())
            .ok_or_else(|| error!(File, "a number is NaN"))
    }

    fn finite(&mut self) -> Result<f64> {
        Some(self.real()?)
            .filter(|value| value.is_finite())
            .ok_or_else(|| error!(File, "a number is not finite"))
    }

    fn interval(&mut self) -> Result<Interval> {
        let interval = Interval::new(self.real()?, self.real()?);
        Some(interval)
            .filter(|interval| !interval.is_empty())
            .ok_or_else(|| error!(File, "an interval is empty"))
    }

    fn counted_bytes(&mut self) -> Result<&'a [u8]> {
        let len = self.count()?;
        let (bytes, rest) = self.rest.split_at(len);
        self.rest = rest;
        Ok(bytes)
    }

    fn text(&mut self) -> Result<&'a str> {
        str::from_utf8(self.counted_bytes()?)
            .ok()
            .filter(|text| !text.contains('\0'))
            .ok_or_else(|| error!(File, "a text is not UTF-8"))
    }

    fn list<T>(
        &mut self,
        count: usize,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        (0..count).map(|_| item(self)).collect()
    }

    fn counted<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.count().and_then(|count| self.list(count, item))
    }

    fn variable(&mut self) -> Result<usize> {
        self.last_variable = self.last_variable.wrapping_add(self.signed()?);
        ensure!(
            (self.last_variable as u64) < self.variables as u64,
            File,
            "there is no variable {}",
            self.last_variable
        );
        Ok(self.last_variable as usize)
    }

    fn entries(
        &mut self,
        items: usize,
        value: fn(&mut Self) -> Result<f64>,
    ) -> Result<Vec<(usize, f64)>> {
        self.counted(|reader| Ok((reader.index(items)?, value(reader)?)))
    }

    fn names(&mut self, count: usize) -> Result<Names> {
        let mut names = Names::default();
        (0..count)
            .try_for_each(|index| names.set(index, self.text()?))
            .map(|()| names)
    }

    fn bounds(&mut self, bounds: &mut Bounds) -> Result<()> {
        let count = bounds.lower.len();
        let lower = self.list(count, Self::number)?;
        (0..count).try_for_each(|index| {
            self.number()
                .map(|upper| bounds.set(index, lower[index], upper))
        })?;
        bounds
            .pieces
            .extend(self.counted(|reader| Ok((reader.index(count)?, reader.pieces()?)))?);
        Ok(())
    }

    fn pieces(&mut self) -> Result<Vec<Interval>> {
        let pieces = self.counted(Self::interval)?;
        let is_ordered = !pieces.is_empty() && pieces.is_sorted_by(|a, b| a.upper <= b.lower);
        ensure!(
            is_ordered,
            File,
            "the pieces of a domain are missing or out of order"
        );
        Ok(pieces)
    }

    fn parameters(&mut self) -> Result<Parameters> {
        let (count, mut parameters) = (self.count()?, Parameters::default());
        for _ in 0..count {
            let (name, value) = (self.text()?, self.real()?);
            let kinds = [None, Some(false), Some(true), Some(false), Some(true)];
            let later_kinds = if self.version >= 2 { 0 } else { SET_TO_START };
            let code = self.index(kinds.len() - later_kinds)?;
            let kind = kinds[code];
            ensure!(!value.is_infinite(), File, "a parameter is infinite");
            let stochastic = kind.map(|is_integer| {
                let mut random = Stochastic::default();
                random.is_integer = is_integer;
                random.stage = self.signed()? as i32;
                random.distribution = self.text()?.into();
                random.arguments = self.counted(Self::real)?;
                random.covariances = self.entries(count, Self::real)?;
                Ok(random)
            });
            let stochastic = stochastic.transpose()?;
            let has_moved = stochastic
                .as_ref()
                .is_some_and(|random| random.start() != value);
            let index = parameters.push(name, value, stochastic)?;
            parameters.is_set[index] = has_moved || code > SET_TO_START;
        }
        Ok(parameters)
    }

    fn operand(&mut self, graph: &mut Graph, is_of_call: bool) -> Result<Option<Operand>> {
        let may_be_string = is_of_call && self.version >= 2;
        let last_kind = if may_be_string { STRING } else { UNCERTAIN };
        Ok(Some(match self.index(last_kind + 1)? {
            NONE => return Ok(None),
            VARIABLE => Operand::variable(self.variable()?),
            NODE => {
                Operand::node(self.index(graph.len()).map(|back| graph.len() - 1 - back)? as u32)
            }
            CONSTANT => graph.constant(self.number()?),
            UNCERTAIN => graph.uncertain(self.number()?, Some(self.interval()?)),
            _ => {
                let string = CString::new(self.counted_bytes()?)
                    .map_err(|_| error!(File, "a string has a NUL in it"))?;
                graph.push_string(string.into())
            }
        }))
    }

    fn graph(&mut self, parameters: usize, library: &[UserFunction]) -> Result<Graph> {
        let (mut graph, mut arguments) = (Graph::default(), Vec::new());
        for _ in 0..self.count()? {
            let code = self.index(256)? as i32;
            let op = [Op::Parameter, Op::Call, Op::Expect]
                .into_iter()
                .find(|&op| op as i32 == code)
                .or(Op::from_code(code));
            let op =
                op.ok_or_else(|| error!(Unsupported, "this release has no operator {code}"))?;
            if op == Op::Parameter {
                graph.parameter(self.index(parameters)?);
                continue;
            }
            let function = (op == Op::Call)
                .then(|| UserFunction::find(library, self.text()?))
                .transpose()?;
            arguments.clear();
            for _ in 0..if matches!(op, Op::Sum | Op::Call) {
                self.count()?
            } else {
                op.arity()
            } {
                arguments.push(
                    self.operand(&mut graph, op == Op::Call)?
                        .ok_or_else(|| error!(File, "an argument is missing"))?,
                );
            }
            match function {
                Some(function) => library[function]
                    .check_arguments(&graph, &arguments)
                    .map(|()| graph.call(function, &arguments))?,
                None => graph.push(op, &arguments),
            };
        }
        Ok(graph)
    }

    fn rows(&mut self, graph: &mut Graph, rows: &mut Rows) -> Result<()> {
        let mut linear = Matrix::empty(0);
        for row in 0..rows.len() {
            rows.constants[row] = self.finite()?;
            linear.push_row(
                &mut self.counted(|reader| Ok((reader.variable()? as u32, reader.finite()?)))?,
            )?;
            rows.expressions[row] = self.operand(graph, false)?;
        }
        linear.finite().map(|linear| rows.linear = linear)
    }
}
