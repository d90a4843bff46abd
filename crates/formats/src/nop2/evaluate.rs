//! Expressions to values.

use std::collections::BTreeMap;
use std::f64::consts::{E, PI};
use std::rc::Rc;

use moi_model::op::Op;
use moi_model::{Result, ensure, error};

use super::call::CallLedger;
use super::matrix::{Array, Selection};
use super::moments::STOCHASTIC_OPERATORS;
use super::number::Quantity;
use super::operators::{Wanted, simplest};
use super::sets::{RealSet, Set};
use super::sources::Sources;
use super::syntax::{Expr, Form, Link, Operator, Subscript, VARIABLES};
use super::terms::{Builder, Term};
use super::value::Value;

/// What a name stands for.
#[derive(Clone)]
pub struct Definition {
    pub value: Value,
    /// `[1,2]*[3,4]` is an uncertain number, but a box where a set is wanted.
    pub as_box: Option<Rc<Set>>,
}

impl From<Value> for Definition {
    fn from(value: Value) -> Self {
        Self {
            value,
            as_box: None,
        }
    }
}

pub struct NameScope<'a> {
    pub builder: Builder<'a>,
    pub calls: CallLedger<'a>,
    pub names: BTreeMap<&'a str, Definition>,
    /// The place to blame for an error.
    pub offset: usize,
    /// In a distribution, `?` is no parameter of the model.
    pub unknown_is_nan: bool,
}

impl<'a> NameScope<'a> {
    pub fn new(sources: &'a Sources<'a>) -> Self {
        let constants = [
            ("pi", Quantity::just_above(PI)),
            ("e", Quantity::just_above(E)),
            ("inf", Quantity::exact(f64::INFINITY)),
        ];
        let names = constants
            .map(|(name, number)| (name, Value::from(number).into()))
            .into();
        Self {
            builder: Builder::new(&sources.budget),
            calls: CallLedger::new(sources),
            names,
            offset: 0,
            unknown_is_nan: false,
        }
    }

    pub fn value(&mut self, expr: &Expr<'a>) -> Result<Value> {
        self.evaluate(expr, Wanted::Any)
    }

    pub fn number(&mut self, expr: &Expr<'a>) -> Result<Quantity> {
        self.value(expr)?.number()
    }

    pub fn array(&mut self, expr: &Expr<'a>) -> Result<Rc<Array>> {
        self.value(expr)?.array(self.builder.budget)
    }

    pub fn set(&mut self, expr: &Expr<'a>) -> Result<Rc<Set>> {
        self.evaluate(expr, Wanted::Set)?.set(self.builder.budget)
    }

    pub fn cells(&mut self, items: &[Expr<'a>]) -> Result<Vec<Term>> {
        let mut cells = Vec::new();
        for item in items {
            self.value(item)
                .and_then(|value| self.builder.append(&value, &mut cells))?;
        }
        Ok(cells)
    }

    /// The parts of an outer sum, with their signs, so that the linear ones need no nodes.
    pub fn summands(&mut self, expr: &Expr<'a>) -> Result<Vec<Value>> {
        let Form::Chain(first, links) = &expr.form else {
            return Ok(vec![self.value(expr)?]);
        };
        let outer: Vec<_> = (links.iter().rev())
            .map_while(|link| match &link.1 {
                Link::Binary(Operator::Arithmetic(op @ (Op::Add | Op::Sub)), summand) => {
                    Some((*op, summand))
                }
                _ => None,
            })
            .collect();
        let mut summands =
            vec![self.chain(first, &links[..links.len() - outer.len()], Wanted::Any)?];
        for (op, summand) in outer.into_iter().rev() {
            let value = self.value(summand)?;
            summands.push(if op == Op::Sub {
                self.negated(&value, Wanted::Any)?
            } else {
                value
            });
        }
        self.offset = expr.offset;
        Ok(summands)
    }

    pub fn negated(&mut self, value: &Value, wanted: Wanted) -> Result<Value> {
        match value {
            Value::Scalar(term) => self.builder.unary(Op::Neg, *term).map(Value::Scalar),
            _ => self.builder.combine(
                Operator::Arithmetic(Op::Mul),
                &Quantity::exact(-1.0).into(),
                value,
                wanted,
            ),
        }
    }

    pub fn named(&self, name: &str, wanted: Wanted) -> Result<Value> {
        let Definition { value, as_box } = self.names.get(name).ok_or_else(|| match name {
            VARIABLES => error!(File, "x needs a list of indices here, as in x[1:3]"),
            _ => error!(File, "{name} is not defined"),
        })?;
        Ok(as_box
            .clone()
            .filter(|_| wanted == Wanted::Set)
            .map_or_else(|| value.clone(), Value::Set))
    }

    /// The other reading of an expression that has this value, if it multiplies intervals.
    pub fn as_box(&mut self, expr: &Expr<'a>, value: &Value) -> Option<Rc<Set>> {
        let first = match value {
            Value::Scalar(term) => term,
            Value::Array(array) => array.cells.first()?,
            _ => return None,
        };
        let may_differ =
            first.as_number()?.is_uncertain && matches!(expr.form, Form::Chain(..) | Form::Name(_));
        may_differ
            .then(|| self.set(expr).ok())
            .flatten()
            .filter(|set| set.dimension > 1)
    }

    pub fn selection(&mut self, array: &Array, subscripts: &[Subscript<'a>]) -> Result<Selection> {
        let lists = subscripts.iter().map(|subscript| {
            subscript
                .as_ref()
                .map(|list| self.indices(list))
                .transpose()
        });
        array.select(&lists.collect::<Result<Vec<_>>>()?, self.builder.budget)
    }

    /// From 0.
    pub fn indices(&mut self, list: &Expr<'a>) -> Result<Vec<usize>> {
        self.array(list)?
            .cells
            .iter()
            .map(|index| Ok(index.number()?.natural(1, "an index")? - 1))
            .collect()
    }

    pub fn evaluate(&mut self, expr: &Expr<'a>, wanted: Wanted) -> Result<Value> {
        self.offset = expr.offset;
        self.builder.budget.charge(1)?;
        let value = match &expr.form {
            Form::Number(number) => Ok((*number).into()),
            Form::Unknown if self.unknown_is_nan => Ok(Quantity::exact(f64::NAN).into()),
            Form::Unknown => self
                .builder
                .parameter("", f64::NAN, None)
                .map(Value::Scalar),
            Form::Name(name) => self.named(name, wanted),
            Form::Call(name, arguments) if STOCHASTIC_OPERATORS.contains(name) => {
                self.stochastic_operator(name, arguments)
            }
            Form::Call(name, arguments) => self.call(expr.offset, name, arguments),
            Form::FileCall(file, arguments) => self.call_file(expr.offset, **file, arguments),
            Form::Negated(inner) => self
                .evaluate(inner, wanted)
                .and_then(|value| self.negated(&value, wanted)),
            Form::Integers(set) => self.integers(set),
            Form::Chain(first, links) => self.chain(first, links, wanted),
            Form::Interval(ends) => self.interval(ends),
            Form::List(items) => self.cells(items).map(|cells| Array::list(cells).into()),
            Form::Matrix(rows) => self.matrix(rows),
            Form::Set(items) => self.enumeration(items),
            Form::Sparse(sparse) => self.sparse(sparse),
            Form::Description(description) => self.description(description),
        };
        // What goes wrong next is the use of this value.
        value.inspect(|_| self.offset = expr.offset)
    }

    fn call(&mut self, offset: usize, name: &str, arguments: &[Expr<'a>]) -> Result<Value> {
        let arguments = arguments
            .iter()
            .map(|argument| self.value(argument))
            .collect::<Result<Vec<_>>>()?;
        self.offset = offset;
        self.builder.call(name, &arguments)
    }

    fn chain(
        &mut self,
        first: &Expr<'a>,
        links: &[(usize, Link<'a>)],
        wanted: Wanted,
    ) -> Result<Value> {
        let wanted_by = |link: &Link| match link {
            Link::Binary(Operator::Arithmetic(_), _) => None,
            Link::Binary(Operator::Union | Operator::Intersection | Operator::Difference, _) => {
                Some(Wanted::Set)
            }
            _ => Some(Wanted::Any),
        };
        // Arithmetic comes before the looser operators, and yields what the first of those wants.
        let arithmetic = links
            .iter()
            .position(|link| wanted_by(&link.1).is_none())
            .unwrap_or(0);
        let wanted = links[arithmetic..]
            .iter()
            .find_map(|link| wanted_by(&link.1))
            .unwrap_or(wanted);
        let (mut value, links) = match (&first.form, links) {
            (Form::Name(VARIABLES), [(_, Link::Select(subscripts)), rest @ ..]) => {
                (self.variables(subscripts)?, rest)
            }
            _ => (self.evaluate(first, wanted)?, links),
        };
        for (offset, link) in links {
            self.offset = *offset;
            self.builder.budget.charge(1)?;
            value = self.link(&value, *offset, link, wanted)?;
        }
        Ok(value)
    }

    fn link(
        &mut self,
        left: &Value,
        offset: usize,
        link: &Link<'a>,
        wanted: Wanted,
    ) -> Result<Value> {
        match link {
            Link::Binary(operator, right) => {
                let right = match operator {
                    Operator::Arithmetic(Op::Pow) | Operator::PlusMinus | Operator::Repeat => {
                        self.value(right)
                    }
                    Operator::Arithmetic(_) => self.evaluate(right, wanted),
                    _ => self.evaluate(right, Wanted::Set),
                }?;
                self.offset = offset;
                self.builder.combine(*operator, left, &right, wanted)
            }
            Link::Range { step, last } => {
                let step = step
                    .as_ref()
                    .map_or(Ok(Quantity::exact(1.0)), |step| self.number(step))?;
                let last = self.number(last)?;
                self.offset = offset;
                self.builder.range(left.number()?, step, last)
            }
            Link::Subdivision { parts, last } => {
                let (parts, last) = (self.number(parts)?, self.number(last)?);
                self.offset = offset;
                self.builder.subdivision(left.number()?, parts, last)
            }
            Link::Round(rounding) => self.builder.each(left, |_, cell| {
                Ok(Term::Number(cell.number()?.rounded(*rounding)))
            }),
            Link::Transpose => left.array(self.builder.budget)?.transposed().map(simplest),
            Link::Select(subscripts) => {
                // Taking a few cells of a large array is not charged as going through it.
                let array = if let Value::Array(array) = left {
                    array.clone()
                } else {
                    left.array(self.builder.budget)?
                };
                self.selection(&array, subscripts)?.of(&array).map(simplest)
            }
        }
    }

    fn variables(&mut self, subscripts: &[Subscript<'a>]) -> Result<Value> {
        let mut variables = Vec::new();
        for subscript in subscripts {
            let list = subscript
                .as_ref()
                .ok_or_else(|| error!(File, "x needs a list of indices here, not \":\""))?;
            for index in self.indices(list)? {
                variables.push(self.builder.variable(index)?);
            }
        }
        Ok(simplest(Array::list(variables)))
    }

    fn interval(&mut self, ends: &[Expr<'a>]) -> Result<Value> {
        let (lower, upper) = (self.number(&ends[0])?, self.number(&ends[1])?);
        ensure!(
            lower.value <= upper.value,
            File,
            "the interval from {lower} to {upper} is empty"
        );
        Ok(Value::Interval(lower, upper))
    }

    fn integers(&mut self, set: &Expr<'a>) -> Result<Value> {
        Ok(Set::from(
            self.set(set)?
                .line()?
                .intersection(&RealSet::integers(), self.builder.budget)?,
        )
        .into())
    }

    fn matrix(&mut self, rows: &[Vec<Expr<'a>>]) -> Result<Value> {
        let (mut cells, mut columns) = (Vec::new(), None);
        for row in rows {
            let start = cells.len();
            for item in row {
                let value = self.value(item)?;
                let is_block = matches!(&value, Value::Array(array) if !array.is_vector());
                ensure!(
                    !is_block,
                    Unsupported,
                    "a matrix within a matrix, or a tensor, is not supported"
                );
                self.builder.append(&value, &mut cells)?;
            }
            let (len, first) = (cells.len() - start, *columns.get_or_insert(cells.len()));
            ensure!(
                len == first,
                File,
                "this row has {len} values, and the first has {first}"
            );
        }
        Array::matrix(rows.len(), columns.unwrap_or(0), cells).map(Value::from)
    }
}
