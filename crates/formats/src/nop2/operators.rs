//! Operators and functions on values.

use std::rc::Rc;

use moi_model::op::Op;
use moi_model::{Result, ensure, error};

use super::matrix::{Array, ArrayKind, diagonal};
use super::number::{EXACT_POWERS, Quantity};
use super::sets::Set;
use super::syntax::Operator;
use super::terms::{Builder, Term};
use super::value::Value;

pub const NO_POWER: &str = "\"**\" repeats constants; a power is written with \"^\"";

/// Whether [`Builder::call`] knows the name of this element too.
pub fn is_function(element: &str) -> bool {
    matches!(element, "prod" | "det" | "trace" | "cond") || Op::from_keyword(element).is_some()
}

/// Where a set is wanted, intervals and lists multiply as sets do.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Any,
    Set,
}

impl Builder<'_> {
    pub fn combine(
        &mut self,
        operator: Operator,
        left: &Value,
        right: &Value,
        wanted: Wanted,
    ) -> Result<Value> {
        let budget = self.budget;
        let sets = || Ok([left.set(budget)?, right.set(budget)?]);
        Ok(match operator {
            Operator::Arithmetic(op) => self.arithmetic(op, left, right, wanted)?,
            Operator::PlusMinus => left.number()?.plus_minus(right.number()?)?.into(),
            Operator::Repeat => {
                let (once, times) = (left.array(budget)?, right.number()?.natural(0, "a count")?);
                let is_constant = once
                    .cells
                    .iter()
                    .all(|cell| matches!(cell, Term::Number(_) | Term::Parameter(_)));
                ensure!(is_constant, File, "{NO_POWER}");
                budget.charge_each(once.cells.len().max(1), times)?;
                Array::list(once.cells.repeat(times)).into()
            }
            Operator::Union => Set::union(&sets()?, budget)?.into(),
            Operator::Intersection => sets()
                .and_then(|[left, right]| left.intersection(&right, budget))?
                .into(),
            Operator::Difference => sets()
                .and_then(|[left, right]| left.difference(&right, budget))?
                .into(),
            Operator::Membership => {
                let point = self
                    .numbers(left)?
                    .iter()
                    .map(|number| number.value)
                    .collect::<Vec<_>>();
                Quantity::exact(u8::from(right.set(budget)?.contains(&point, budget)?).into())
                    .into()
            }
        })
    }

    pub fn numbers(&self, value: &Value) -> Result<Vec<Quantity>> {
        value
            .array(self.budget)?
            .cells
            .iter()
            .map(|cell| cell.number())
            .collect()
    }

    fn arithmetic(&mut self, op: Op, left: &Value, right: &Value, wanted: Wanted) -> Result<Value> {
        let budget = self.budget;
        let is_range =
            |value: &Value| matches!(value, Value::Array(array) if array.kind == ArrayKind::Range);
        let is_set = |value: &Value| match value {
            Value::Scalar(_) => false,
            Value::Interval(..) => wanted == Wanted::Set,
            Value::Array(array) => wanted == Wanted::Set && array.kind != ArrayKind::Matrix,
            Value::Set(_) => true,
        };
        if op == Op::Pow && (is_set(left) || is_range(left)) {
            return Ok(left
                .set(budget)?
                .power(right.number()?.natural(1, "the power of a set")?, budget)?
                .into());
        }
        if is_set(left) || is_set(right) || op == Op::Mul && is_range(left) && is_range(right) {
            let image = |set: &Value, at: &dyn Fn(Quantity) -> Result<Quantity>| {
                set.set(budget)?.line()?.map(budget, at)
            };
            return Ok(Value::from(match (op, left, right) {
                (Op::Add | Op::Sub | Op::Mul, Value::Scalar(left), _) => {
                    image(right, &|end| Quantity::apply(op, left.number()?, end))?.into()
                }
                (_, _, Value::Scalar(right)) => {
                    image(left, &|end| Quantity::apply(op, end, right.number()?))?.into()
                }
                (Op::Mul, ..) => left.set(budget)?.product(&*right.set(budget)?, budget)?,
                _ => {
                    return Err(error!(
                        File,
                        "{} is not defined for these sets",
                        op.keyword()
                    ));
                }
            }));
        }
        match (op, left.is_scalar(), right.is_scalar()) {
            (_, true, true) => self
                .apply(op, left.term()?, right.term()?)
                .map(Value::Scalar),
            (Op::Pow, ..) | (Op::Div, _, false) => {
                Err(error!(File, "{} is not defined for arrays", op.keyword()))
            }
            (_, true, false) => {
                self.each(right, |builder, cell| builder.apply(op, left.term()?, cell))
            }
            (_, false, true) => {
                self.each(left, |builder, cell| builder.apply(op, cell, right.term()?))
            }
            (Op::Mul, ..) => self
                .product(&*left.array(budget)?, &*right.array(budget)?)
                .map(simplest),
            _ => {
                let (mut sum, right) = (
                    Rc::unwrap_or_clone(left.array(budget)?),
                    right.array(budget)?,
                );
                sum.check_same_shape(&right)?;
                for (cell, &other) in sum.cells.iter_mut().zip(&right.cells) {
                    *cell = self.apply(op, *cell, other)?;
                }
                Ok(sum.into())
            }
        }
    }

    /// Applies a function to a scalar, or to each cell of an array.
    pub fn each(
        &mut self,
        value: &Value,
        mut at: impl FnMut(&mut Self, Term) -> Result<Term>,
    ) -> Result<Value> {
        if value.is_scalar() {
            return at(self, value.term()?).map(Value::Scalar);
        }
        let mut array = Rc::unwrap_or_clone(value.array(self.budget)?);
        for cell in &mut array.cells {
            *cell = at(self, *cell)?;
        }
        Ok(array.into())
    }

    pub fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value> {
        let budget = self.budget;
        let check_count = |count: usize| {
            ensure!(
                arguments.len() == count,
                File,
                "{name} takes {count} arguments, not {}",
                arguments.len()
            );
            Ok(())
        };
        let only = || check_count(1).and_then(|()| arguments[0].array(budget));
        match (
            name,
            if name == "prod" {
                Some(Op::Mul)
            } else {
                Op::from_keyword(name)
            },
        ) {
            ("det", _) => self.determinant(&*only()?).map(Value::Scalar),
            ("cond", _) => {
                let matrix = arguments[0].array(budget)?;
                let norm = self.concatenated(&arguments[1..])?;
                self.condition_number(&matrix, &norm).map(Value::Scalar)
            }
            ("tr" | "trace", _) => self.fold(Op::Add, &diagonal(&*only()?)?).map(Value::Scalar),
            ("sort", _) => {
                let mut numbers = check_count(1).and_then(|()| self.numbers(&arguments[0]))?;
                numbers.sort_by(|a, b| a.value.total_cmp(&b.value));
                Ok(Array::list(numbers.into_iter().map(Term::Number).collect()).into())
            }
            ("matrix", _) => {
                check_count(3)?;
                let size = |at: usize| arguments[at].number()?.natural(1, "a size");
                Ok(Array::matrix(
                    size(0)?,
                    size(1)?,
                    arguments[2].array(budget)?.cells.clone(),
                )?
                .into())
            }
            (_, Some(op @ (Op::Sum | Op::Mul | Op::Min | Op::Max))) => {
                let cells = self.concatenated(arguments)?;
                self.fold(if op == Op::Sum { Op::Add } else { op }, &cells)
                    .map(Value::Scalar)
            }
            (_, Some(op)) => {
                check_count(op.arity())?;
                match arguments {
                    [left, right] => self
                        .apply(op, left.term()?, right.term()?)
                        .map(Value::Scalar),
                    _ => self.each(&arguments[0], |builder, cell| builder.unary(op, cell)),
                }
            }
            (_, None) => Err(error!(File, "there is no function {name}")),
        }
    }

    pub fn concatenated(&self, values: &[Value]) -> Result<Vec<Term>> {
        let mut cells = Vec::new();
        values
            .iter()
            .try_for_each(|value| self.append(value, &mut cells))
            .map(|()| cells)
    }

    pub fn append(&self, value: &Value, cells: &mut Vec<Term>) -> Result<()> {
        if value.is_scalar() {
            self.budget
                .charge(1)
                .and_then(|()| value.term())
                .map(|term| cells.push(term))
        } else {
            value
                .array(self.budget)
                .map(|array| cells.extend(&array.cells))
        }
    }

    /// A last point that only rounding puts beyond the end still belongs.
    pub fn range(&self, first: Quantity, step: Quantity, last: Quantity) -> Result<Value> {
        ensure!(step.value != 0.0, File, "the increment is 0");
        check_range_parts([first, step, last])?;
        let steps = Quantity::apply(Op::Div, Quantity::apply(Op::Sub, last, first)?, step)?;
        let count = steps.as_whole().unwrap_or(steps.value.floor()) + 1.0;
        self.progression(first, step, count as usize)
            .map(Value::from)
    }

    pub fn subdivision(&self, first: Quantity, parts: Quantity, last: Quantity) -> Result<Value> {
        let count = parts
            .natural(1, "the number of subintervals")?
            .saturating_add(1);
        check_range_parts([first, parts, last])?;
        let step = Quantity::apply(Op::Div, Quantity::apply(Op::Sub, last, first)?, parts)?;
        let mut points = self.progression(first, step, count)?;
        points.cells[count - 1] = Term::Number(last);
        Ok(points.into())
    }

    /// A point that is a short decimal but for rounding gets that value, as if it were written out.
    fn progression(&self, first: Quantity, step: Quantity, count: usize) -> Result<Array> {
        self.budget.charge(count)?;
        let magnitude = first.value.abs() + step.value.abs() * count as f64;
        let scale = 10f64.powi((13.0 - magnitude.log10()).clamp(0.0, EXACT_POWERS.into()) as i32);
        let mut cells = Vec::with_capacity(count);
        for index in 0..count {
            let point = Quantity::apply(
                Op::Add,
                first,
                Quantity::apply(Op::Mul, Quantity::exact(index as f64), step)?,
            )?;
            let short = (point.value * scale).round() / scale + 0.0;
            let is_short = index > 0 && point.range.contains(short);
            cells.push(Term::Number(if is_short {
                Quantity {
                    value: short,
                    ..point
                }
            } else {
                point
            }));
        }
        Ok(Array {
            kind: ArrayKind::Range,
            ..Array::list(cells)
        })
    }
}

fn check_range_parts(parts: [Quantity; 3]) -> Result<()> {
    let is_plain = parts
        .iter()
        .all(|part| part.value.is_finite() && !part.is_uncertain);
    ensure!(
        is_plain,
        File,
        "a range takes numbers that are finite and not uncertain"
    );
    Ok(())
}

/// An array of one cell is a scalar.
pub fn simplest(array: Array) -> Value {
    if let [only] = array.cells[..] {
        Value::Scalar(only)
    } else {
        array.into()
    }
}
