//! What each statement does to the model.
//!
//! Of several objectives, the first is in use. `<= inf` leaves a row free. Unknown constants and stochastic variables
//! become parameters in the order of their appearance. `solution` in the model's own file is ignored, with a warning.

use std::collections::BTreeSet;
use std::rc::Rc;

use moi_model::{Model, Result, ensure, error};

use super::budget::{FileBudget, LIST_ITEMS};
use super::constructors::check_whole;
use super::domains::Domains;
use super::evaluate::{Definition, NameScope};
use super::matrix::Array;
use super::number::Quantity;
use super::operators::{NO_POWER, Wanted, simplest};
use super::sets::{PIECE_ITEMS, Piece, RealSet};
use super::sources::Sources;
use super::stochastic::Stages;
use super::syntax::{Expr, Operator, Relation, Statement, Subscript, VARIABLES};
use super::terms::Term;
use super::value::Value;

pub struct Nop2Reader<'a> {
    pub scope: NameScope<'a>,
    budget: &'a FileBudget,
    pub domains: Domains,
    stages: Stages,
    stochastic_names: BTreeSet<&'a str>,
}

impl<'a> Nop2Reader<'a> {
    pub fn new(sources: &'a Sources<'a>) -> Self {
        Self {
            scope: NameScope::new(sources),
            budget: &sources.budget,
            domains: Domains::default(),
            stages: Stages::default(),
            stochastic_names: BTreeSet::new(),
        }
    }

    /// Returns a warning, if there is cause for one.
    pub fn run(&mut self, offset: usize, statement: &Statement<'a>) -> Result<Option<String>> {
        self.scope.offset = offset;
        match statement {
            Statement::Objective(sense, function) => {
                let summands = self
                    .scope
                    .summands(function)?
                    .iter()
                    .map(Value::term)
                    .collect::<Result<Vec<_>>>()?;
                self.scope.builder.add_objective(&summands, *sense)?;
            }
            Statement::Bound {
                variables,
                is_integer,
                relation,
            } => self.bound(variables, *is_integer, relation.as_ref())?,
            Statement::Definition {
                name,
                is_integer,
                value,
            } => self.define(name, *is_integer, value)?,
            Statement::Assignment {
                name,
                subscripts,
                value,
            } => self.assign(name, subscripts, value)?,
            Statement::Element {
                element,
                arguments,
                parameters,
                relation,
            } => {
                let (arguments, parameters) =
                    (self.scope.array(arguments)?, self.scope.array(parameters)?);
                self.scope.offset = offset;
                let rows = element.build(&mut self.scope.builder, &arguments, &parameters)?;
                self.constrain(rows, relation)?;
            }
            Statement::Constraint(left, relation) => self.algebraic(left, relation)?,
            Statement::Stochastic {
                name,
                is_integer,
                count,
            } => {
                self.check_assignable(name)?;
                let variables =
                    self.scope
                        .stochastic_variables(name, *is_integer, count.as_ref())?;
                self.scope.names.insert(name, simplest(variables).into());
                self.stochastic_names.insert(name);
            }
            Statement::Distribution {
                variables,
                name,
                arguments,
            } => {
                return self.scope.distribute(variables, name, arguments);
            }
            Statement::Stage { variables, stage } => self.stage(variables, stage)?,
            Statement::Solution(list) => return self.scope.set_solution(list),
            Statement::Input(file) => self.scope.calls.sources.input(offset, *file, self)?,
            Statement::Call(call) => drop(self.scope.value(call)?),
            Statement::Semidefinite(matrix) => {
                let matrix = self.scope.array(matrix)?;
                return self.scope.builder.require_semidefinite(&matrix);
            }
        }
        Ok(None)
    }

    pub fn finish(self) -> Result<Model> {
        let has_stages = self.stages.of_others != 0 || !self.stages.of_each.is_empty();
        self.scope
            .check_calls(has_stages || !self.stochastic_names.is_empty())?;
        let (count, mut draft) = (self.scope.builder.variables(), self.scope.builder.draft);
        drop(self.scope.names);
        self.domains.add_variables(count, &mut draft, self.budget)?;
        draft.model.suffixes.extend(self.stages.suffix(count)?);
        self.scope.calls.add_variables(&mut draft)?;
        draft.finish()
    }

    /// The number of each variable of a list, or one `None` for all variables of the file.
    fn variables(&mut self, list: &Expr<'a>) -> Result<Vec<Option<usize>>> {
        if list.is_all_variables() {
            return Ok(vec![None]);
        }
        let cells = &self.scope.array(list)?.cells;
        let count = self.scope.builder.variables();
        let index = |term: &Term| match term {
            Term::Multiple(1.0, index) if *index as usize >= count => Err(error!(
                File,
                "a variable of a called file gets its domain there; here it takes a constraint, as in y <= 4"
            )),
            Term::Multiple(1.0, index) => Ok(Some(*index as usize)),
            _ => Err(error!(File, "expected variables, as in x[1 2]")),
        };
        cells.iter().map(index).collect()
    }

    fn bound(
        &mut self,
        list: &Expr<'a>,
        is_integer: bool,
        relation: Option<&Relation<'a>>,
    ) -> Result<()> {
        let (variables, budget) = (self.variables(list)?, self.budget);
        let mut restrict = |lines: &mut dyn Iterator<Item = &Rc<RealSet>>| {
            variables
                .iter()
                .zip(lines)
                .try_for_each(|(&variable, line)| self.domains.restrict(variable, line, budget))
        };
        match relation {
            Some(Relation {
                difference: None,
                right,
            }) => restrict(&mut self.scope.set(right)?.lines(variables.len())?)?,
            Some(Relation {
                difference: Some((below, above)),
                right,
            }) => {
                let ends = self
                    .scope
                    .value(right)
                    .and_then(|ends| self.scope.builder.numbers(&ends))?;
                check_count(ends.len(), variables.len())?;
                budget.charge_each(ends.len(), PIECE_ITEMS)?;
                let line = |&end: &Quantity| {
                    let [lower, upper] = [below, above].map(|&side| {
                        if side == 0.0 {
                            end
                        } else {
                            Quantity::exact(side)
                        }
                    });
                    RealSet::new(vec![Piece::new(lower, upper)], false, budget)
                };
                restrict(
                    &mut ends
                        .iter()
                        .map(line)
                        .collect::<Result<Vec<_>>>()?
                        .iter()
                        .cycle(),
                )?;
            }
            None => {}
        }
        if is_integer {
            restrict(&mut std::iter::repeat(&Rc::new(RealSet::integers())))
        } else {
            Ok(())
        }
    }

    fn check_assignable(&self, name: &str) -> Result<()> {
        ensure!(name != VARIABLES, File, "x is reserved for the variables");
        let is_stochastic = self.stochastic_names.contains(name);
        ensure!(
            !is_stochastic,
            File,
            "{name} is a stochastic variable, and cannot be defined again"
        );
        Ok(())
    }

    fn define(&mut self, name: &'a str, is_integer: bool, expr: &Expr<'a>) -> Result<()> {
        self.check_assignable(name)?;
        let known = self.scope.builder.draft.model.parameters.len();
        let value = self.scope.value(expr)?;
        let as_box = self.scope.as_box(expr, &value);
        if is_integer {
            check_whole(name, &value.array(self.budget)?.cells)?;
        }
        // An unknown takes the name of its constant, by which the caller can find it.
        let parameters = &mut self.scope.builder.draft.model.parameters;
        match &value {
            &Value::Scalar(Term::Parameter(index)) if index >= known => {
                parameters.names.set(index, name)?
            }
            Value::Array(array) if parameters.len() > known => {
                self.budget.charge(array.cells.len())?;
                for (cell, term) in array.cells.iter().enumerate() {
                    if let &Term::Parameter(index) = term
                        && index >= known
                        && parameters.name(index).is_empty()
                    {
                        parameters
                            .names
                            .set(index, &format!("{name}[{}]", array.subscripts(cell)))?;
                    }
                }
            }
            _ => {}
        }
        self.scope.names.insert(name, Definition { value, as_box });
        Ok(())
    }

    fn assign(
        &mut self,
        name: &'a str,
        subscripts: &[Subscript<'a>],
        value: &Expr<'a>,
    ) -> Result<()> {
        self.check_assignable(name)?;
        let Value::Array(mut array) = self.scope.named(name, Wanted::Any)? else {
            return Err(error!(File, "{name} is no vector or matrix"));
        };
        let (selection, values) = (
            self.scope.selection(&array, subscripts)?,
            self.scope.array(value)?,
        );
        if values.cells.len() != 1 {
            selection.of(&array)?.check_same_shape(&values)?;
        }
        // Without this reference, the array is copied only if another name shares it.
        self.scope.names.remove(name);
        self.budget.charge(if Rc::strong_count(&array) > 1 {
            array.cells.len()
        } else {
            0
        })?;
        let Array { cells, .. } = Rc::make_mut(&mut array);
        selection
            .positions
            .iter()
            .zip(values.cells.iter().cycle())
            .for_each(|(&position, &term)| cells[position] = term);
        self.scope.names.insert(name, Value::Array(array).into());
        Ok(())
    }

    /// A membership of constants is a check of the data, and no row.
    fn algebraic(&mut self, left: &Expr<'a>, relation: &Relation<'a>) -> Result<()> {
        ensure!(
            relation.difference.is_none() || !left.is_repeat(),
            File,
            "{NO_POWER}"
        );
        let summands = self.scope.summands(left)?;
        let parts = summands
            .iter()
            .map(|summand| summand.array(self.budget))
            .collect::<Result<Vec<_>>>()?;
        let count = parts.iter().map(|part| part.cells.len()).max().unwrap_or(0);
        self.budget.charge_each(count, LIST_ITEMS)?;
        let mut rows = vec![Vec::new(); count];
        parts
            .iter()
            .try_for_each(|part| self.spread(part, &mut rows))?;
        if relation.difference.is_some()
            || rows.iter().flatten().any(|term| term.as_number().is_none())
        {
            return self.constrain(rows, relation);
        }
        let (point, set) = (
            self.scope.value(left)?,
            Value::Set(self.scope.set(&relation.right)?),
        );
        let holds = self
            .scope
            .builder
            .combine(Operator::Membership, &point, &set, Wanted::Any)?
            .number()?;
        ensure!(
            holds.value == 1.0,
            File,
            "the constant on the left is not in this set"
        );
        Ok(())
    }

    /// `rows` has the summands of each component of the left side.
    fn constrain(&mut self, mut rows: Vec<Vec<Term>>, relation: &Relation<'a>) -> Result<()> {
        let Some(bounds) = relation.difference else {
            let set = self.scope.set(&relation.right)?;
            let mut pairs = rows.iter().zip(set.lines(rows.len())?);
            return pairs
                .try_for_each(|(row, line)| self.scope.builder.add_constraint_in(row, line));
        };
        for summand in self.scope.summands(&relation.right)? {
            ensure!(
                !matches!(summand, Value::Set(_)),
                File,
                "a set comes after \"in\""
            );
            let part = self
                .scope
                .negated(&summand, Wanted::Any)?
                .array(self.budget)?;
            self.spread(&part, &mut rows)?;
        }
        rows.into_iter().try_for_each(|mut row| {
            // As in `<= inf`, which leaves the row free.
            let is_slack = |term: &Term| {
                term.as_number().is_some_and(|end| {
                    end.value.is_infinite() && [bounds.0, bounds.1].contains(&end.value)
                })
            };
            let bounds = if row.iter().any(is_slack) {
                (f64::NEG_INFINITY, f64::INFINITY)
            } else {
                bounds
            };
            row.retain(|term| !is_slack(term));
            self.scope.builder.add_constraint(&row, bounds).map(drop)
        })
    }

    /// Adds a cell to each row, or the only cell to all.
    fn spread(&self, part: &Array, rows: &mut [Vec<Term>]) -> Result<()> {
        check_count(part.cells.len(), rows.len())?;
        self.budget.charge(rows.len())?;
        rows.iter_mut()
            .zip(part.cells.iter().cycle())
            .for_each(|(row, &term)| row.push(term));
        Ok(())
    }

    fn stage(&mut self, list: &Expr<'a>, stage: &Expr<'a>) -> Result<()> {
        let number = self.scope.number(stage)?;
        let stage = number
            .as_whole()
            .and_then(|whole| i32::try_from(whole as i64).ok());
        let stage = stage.ok_or_else(|| {
            error!(
                File,
                "a stage must be a whole number of 32 bits, not {number}"
            )
        })?;
        if list.is_all_variables() {
            self.stages = Stages {
                of_others: stage,
                ..Stages::default()
            };
            return Ok(());
        }
        for &term in &self.scope.array(list)?.cells {
            match term {
                Term::Multiple(1.0, index) => self.stages.of_each.extend([(index as usize, stage)]),
                _ => {
                    self.scope
                        .stochastic(term)
                        .map_err(|_| error!(File, "only variables have a stage"))?
                        .1
                        .stage = stage
                }
            }
        }
        Ok(())
    }
}

fn check_count(found: usize, wanted: usize) -> Result<()> {
    ensure!(
        found == 1 || found == wanted,
        File,
        "the number of values is {found}, but the left side has {wanted}"
    );
    Ok(())
}
