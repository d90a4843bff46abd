//! Enumerations, descriptions, and sparse vectors and matrices.
//!
//! The points of a range are the decimals that one would write, and rounding does not lose the last. A point of a set
//! that differs from a short decimal only by rounding, as `3*0.1` does, becomes that decimal. A range in a description
//! may use the names before it. A set that is used as a list is in ascending order. `**` refuses variables, and `in (a,
//! b)` is refused, as it looks like an open interval. Symmetric, banded and triangular matrices have no form of their
//! own.

use std::rc::Rc;

use moi_model::{Result, ensure, error};

use super::evaluate::NameScope;
use super::matrix::Array;
use super::operators::Wanted;
use super::sets::Set;
use super::syntax::{Description, Expr, Form, ListGenerator, Sparse, VARIABLES};
use super::terms::Term;
use super::value::Value;

/// The entries of a set so far. Numbers are kept apart, as a set for each would be costly.
#[derive(Default)]
struct Members {
    numbers: Vec<Term>,
    sets: Vec<Rc<Set>>,
}

impl<'a> NameScope<'a> {
    pub fn enumeration(&mut self, items: &[Expr<'a>]) -> Result<Value> {
        let mut members = Members::default();
        items
            .iter()
            .try_for_each(|item| self.add_member(item, &mut members))?;
        self.united(members)
    }

    pub fn description(&mut self, description: &Description<'a>) -> Result<Value> {
        let Description {
            is_set,
            entry,
            generators,
        } = description;
        self.builder.budget.charge(generators.len())?;
        let hidden: Vec<_> = generators
            .iter()
            .map(|generator| self.names.get(generator.name).cloned())
            .collect();
        let mut members = Members::default();
        // The values that each running generator has left, so that no number of them deepens the stack.
        let mut running = vec![self.generate(&generators[0])?];
        while let Some(values) = running.last_mut() {
            let Some(value) = values.next() else {
                running.pop();
                let (name, old) = (
                    generators[running.len()].name,
                    hidden[running.len()].clone(),
                );
                self.names.remove(name);
                self.names.extend(old.map(|old| (name, old)));
                continue;
            };
            self.names.insert(
                generators[running.len() - 1].name,
                Value::Scalar(value).into(),
            );
            match generators.get(running.len()) {
                Some(inner) => running.push(self.generate(inner)?),
                None if *is_set => self.add_member(entry, &mut members)?,
                None => self
                    .value(entry)
                    .and_then(|value| self.builder.append(&value, &mut members.numbers))?,
            }
        }
        if *is_set {
            self.united(members)
        } else {
            Ok(Array::list(members.numbers).into())
        }
    }

    fn generate(&mut self, generator: &ListGenerator<'a>) -> Result<std::vec::IntoIter<Term>> {
        let (name, values) = (
            generator.name,
            Rc::unwrap_or_clone(self.array(&generator.values)?).cells,
        );
        ensure!(name != VARIABLES, File, "x is reserved for the variables");
        if generator.is_integer {
            check_whole(name, &values)?;
        }
        Ok(values.into_iter())
    }

    /// A list in parentheses is a tuple. Any other value adds all that it holds.
    fn add_member(&mut self, item: &Expr<'a>, members: &mut Members) -> Result<()> {
        let budget = self.builder.budget;
        if let Form::List(coordinates) = &item.form {
            let mut tuple = Set::origin();
            for coordinate in coordinates {
                tuple = tuple.product(&*self.set(coordinate)?, budget)?;
            }
            members.sets.push(tuple.into());
            return Ok(());
        }
        match self.evaluate(item, Wanted::Set)? {
            Value::Scalar(term) => members.numbers.push(Term::Number(term.number()?)),
            value => members.sets.push(value.set(budget)?),
        }
        Ok(())
    }

    fn united(&self, Members { numbers, mut sets }: Members) -> Result<Value> {
        if !numbers.is_empty() {
            sets.push(Value::from(Array::list(numbers)).set(self.builder.budget)?);
        }
        if let [only] = &sets[..] {
            return Ok(Value::Set(only.clone()));
        }
        Set::union(&sets, self.builder.budget).map(Value::from)
    }

    pub fn sparse(&mut self, sparse: &Sparse<'a>) -> Result<Value> {
        let shape = self.array(&sparse.shape)?;
        let size = |at: usize| shape.cells[at].number()?.natural(1, "a size");
        let (rows, columns) = match shape.cells.len() {
            0 => return Err(error!(File, "the size is missing")),
            1 => (size(0)?, None),
            2 => (size(0)?, Some(size(1)?)),
            _ => return Err(error!(Unsupported, "a tensor is not supported")),
        };
        self.builder
            .budget
            .charge_each(rows, columns.unwrap_or(1))?;
        let mut cells = vec![self.value(&sparse.fill)?.term()?; rows * columns.unwrap_or(1)];
        for (value, positions) in &sparse.entries {
            let value = self.value(value)?.term()?;
            for position in positions {
                match (columns, &self.indices(position)?[..]) {
                    (None, indices) if indices.iter().all(|&index| index < rows) => {
                        indices.iter().for_each(|&index| cells[index] = value);
                    }
                    (None, _) => {
                        return Err(error!(File, "the position is not between 1 and {rows}"));
                    }
                    (Some(columns), &[row, column]) if row < rows && column < columns => {
                        cells[row * columns + column] = value;
                    }
                    (Some(columns), _) => {
                        return Err(error!(
                            File,
                            "expected (row, column) within a {rows} by {columns} matrix"
                        ));
                    }
                }
            }
        }
        Ok(match columns {
            Some(columns) => Array::matrix(rows, columns, cells)?.into(),
            None => Array::list(cells).into(),
        })
    }
}

pub fn check_whole(name: &str, values: &[Term]) -> Result<()> {
    let fraction = values
        .iter()
        .filter_map(|value| value.as_number())
        .find(|number| number.as_whole().is_none());
    fraction.map_or(Ok(()), |fraction| {
        Err(error!(
            File,
            "{name} is declared int, but gets the value {fraction}"
        ))
    })
}
