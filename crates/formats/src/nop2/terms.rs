//! Scalars, which may depend on variables and parameters, and the rows that they add up to.

use moi_model::limits::MAX_COUNT;
use moi_model::op::Op;
use moi_model::{ModelDraft, Operand, Result, Sense, Stochastic, ensure, error};

use super::budget::FileBudget;
use super::number::Quantity;

#[derive(Clone, Copy)]
pub enum Term {
    Number(Quantity),
    /// An exact factor and a variable, which can join the linear part.
    Multiple(f64, u32),
    Parameter(usize),
    Node(Operand),
}

impl Term {
    pub fn exact(value: f64) -> Self {
        Self::Number(Quantity::exact(value))
    }

    pub fn as_number(self) -> Option<Quantity> {
        if let Self::Number(number) = self {
            Some(number)
        } else {
            None
        }
    }

    pub fn number(self) -> Result<Quantity> {
        self.as_number().ok_or_else(|| {
            error!(
                File,
                "expected a known constant, found a variable or an unknown"
            )
        })
    }

    pub fn as_exact(self) -> Option<f64> {
        self.as_number()?.as_exact()
    }
}

/// What a row and a parameter count as in the budget.
const ROW_ITEMS: usize = 4;
const PARAMETER_ITEMS: usize = 8;
/// The enclosure of a gamma function takes a search.
const GAMMA_ITEMS: usize = 256;

pub struct Builder<'a> {
    pub draft: ModelDraft,
    pub budget: &'a FileBudget,
    /// For each variable up to the highest so far, the last row whose linear part has it.
    last_rows: Vec<Option<u32>>,
    /// The same for the variables that calls have added.
    last_rows_of_added: Vec<Option<u32>>,
}

/// The variables that calls add come after the file's own, whose count is known only at its end. Until then their
/// numbers run down from the highest that there is, and the budget keeps the two kinds from meeting.
pub fn final_number(variable: u32, own_count: usize) -> u32 {
    if (variable as usize) < own_count {
        variable
    } else {
        (own_count + (MAX_COUNT - variable as usize)) as u32
    }
}

impl<'a> Builder<'a> {
    pub fn new(budget: &'a FileBudget) -> Self {
        Self {
            draft: ModelDraft::default(),
            budget,
            last_rows: Vec::new(),
            last_rows_of_added: Vec::new(),
        }
    }

    pub fn variables(&self) -> usize {
        self.last_rows.len()
    }

    pub fn variable(&mut self, index: usize) -> Result<Term> {
        if index >= self.variables() {
            self.budget.charge(index - self.variables() + 1)?;
            self.last_rows.resize(index + 1, None);
        }
        Ok(Term::Multiple(1.0, index as u32))
    }

    /// A variable that is no `x[k]` of this file. See [`final_number`].
    pub fn added_variable(&mut self) -> Result<Term> {
        self.budget.charge(1)?;
        let number = MAX_COUNT - self.last_rows_of_added.len();
        self.last_rows_of_added.push(None);
        Ok(Term::Multiple(1.0, number as u32))
    }

    fn last_row(&mut self, variable: u32) -> &mut Option<u32> {
        match self.last_rows.get_mut(variable as usize) {
            Some(row) => row,
            None => &mut self.last_rows_of_added[MAX_COUNT - variable as usize],
        }
    }

    pub fn parameter(
        &mut self,
        name: &str,
        value: f64,
        stochastic: Option<Stochastic>,
    ) -> Result<Term> {
        self.budget.charge(PARAMETER_ITEMS)?;
        self.draft
            .model
            .parameters
            .push(name, value, stochastic)
            .map(Term::Parameter)
    }

    pub fn foresee_parameters(&self, count: usize) -> Result<()> {
        self.budget.foresee(count.saturating_mul(PARAMETER_ITEMS))
    }

    pub fn unary(&mut self, op: Op, only: Term) -> Result<Term> {
        self.apply(op, only, only)
    }

    /// Constants fold, and a factor of exactly 0 drops the other, so that sparse data give sparse derivatives.
    pub fn apply(&mut self, op: Op, left: Term, right: Term) -> Result<Term> {
        self.budget.charge(1)?;
        let (left, right) = if op == Op::Mul && right.as_number().is_some() {
            (right, left)
        } else {
            (left, right)
        };
        if let (Term::Number(left), Term::Number(right)) = (left, right) {
            self.budget
                .charge(if matches!(op, Op::Gamma | Op::LogGamma | Op::Polygamma) {
                    GAMMA_ITEMS
                } else {
                    0
                })?;
            return Quantity::apply(op, left, right).map(Term::Number);
        }
        Ok(match (op, left.as_exact(), right) {
            (Op::Mul, Some(0.0), _) => left,
            (Op::Mul, Some(1.0), _) | (Op::Add, Some(0.0), _) => right,
            (Op::Mul, Some(factor), Term::Multiple(sign @ (1.0 | -1.0), variable)) => {
                Term::Multiple(factor * sign, variable)
            }
            (Op::Neg, _, Term::Multiple(factor, variable)) => Term::Multiple(-factor, variable),
            (Op::Add | Op::Sub, ..) if right.as_exact() == Some(0.0) => left,
            (Op::Pow, ..) if right.as_exact() == Some(1.0) => left,
            _ => {
                let operands = self.operands(&[left, right][..op.arity()])?;
                Term::Node(self.draft.graph.push(op, &operands))
            }
        })
    }

    /// An operator applied along a list, from the left.
    pub fn fold(&mut self, op: Op, terms: &[Term]) -> Result<Term> {
        let (&first, rest) = terms
            .split_first()
            .ok_or_else(|| error!(File, "the list is empty"))?;
        rest.iter()
            .try_fold(first, |left, &right| self.apply(op, left, right))
    }

    pub fn choose(&mut self, condition: Term, then: Term, otherwise: Term) -> Result<Term> {
        self.budget.charge(3)?;
        let operands = self.operands(&[condition, then, otherwise])?;
        Ok(Term::Node(self.draft.graph.choose(
            operands[0],
            operands[1],
            operands[2],
        )))
    }

    /// Returns its number among the constraints.
    pub fn add_constraint(
        &mut self,
        summands: &[Term],
        (lower, upper): (f64, f64),
    ) -> Result<usize> {
        self.add_row(summands, |draft, constant| {
            draft.add_constraint("", lower, upper, constant)
        })?;
        Ok(self.draft.model.dual_start.len() - 1)
    }

    pub fn add_objective(&mut self, summands: &[Term], sense: Sense) -> Result<()> {
        self.add_row(summands, |draft, constant| {
            draft.add_objective("", sense, constant)
        })
    }

    /// The constant and the linear part take only what they can hold without rounding.
    fn add_row(
        &mut self,
        summands: &[Term],
        add: impl FnOnce(&mut ModelDraft, f64) -> Result<u32>,
    ) -> Result<()> {
        self.budget.charge(ROW_ITEMS + summands.len())?;
        let mut numbers = summands.iter().filter_map(|summand| summand.as_number());
        let constant = numbers.try_fold(Quantity::exact(0.0), |sum, number| {
            Quantity::apply(Op::Add, sum, number)
        })?;
        let row = add(&mut self.draft, constant.as_exact().unwrap_or(0.0))?;
        let inexact = constant
            .as_exact()
            .is_none()
            .then_some(Term::Number(constant));
        for summand in summands
            .iter()
            .copied()
            .filter(|summand| summand.as_number().is_none())
            .chain(inexact)
        {
            match summand {
                Term::Multiple(factor, variable) if *self.last_row(variable) != Some(row) => {
                    *self.last_row(variable) = Some(row);
                    self.draft.entries.push((row, variable, factor));
                }
                _ => {
                    let operand = self.operand(summand)?;
                    self.draft.summands.push((row, operand));
                }
            }
        }
        Ok(())
    }

    fn operands(&mut self, terms: &[Term]) -> Result<Vec<Operand>> {
        terms.iter().map(|&term| self.operand(term)).collect()
    }

    pub fn operand(&mut self, term: Term) -> Result<Operand> {
        let needs_no_entry = matches!(term, Term::Node(_) | Term::Multiple(1.0, _));
        self.budget.charge((!needs_no_entry).into())?;
        let graph = &mut self.draft.graph;
        Ok(match term {
            Term::Number(number) => {
                ensure!(
                    number.value.is_finite(),
                    File,
                    "{number} can be a bound, but no part of a function"
                );
                graph.uncertain(
                    number.value,
                    number.as_exact().is_none().then_some(number.range),
                )
            }
            Term::Multiple(factor, variable) => {
                graph.scaled(factor, Operand::variable(variable as usize))
            }
            Term::Parameter(index) => graph.parameter(index),
            Term::Node(node) => node,
        })
    }
}
