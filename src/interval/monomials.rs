//! A row as a list of summands, and which of those are monomials.

use moi_model::memory::{filled, reserve};
use moi_model::op::Op;
use moi_model::{Functions, Graph, Item, Operand, Result};
use smallvec::SmallVec;

use super::polynomial::Powers;
use super::univariate::MAX_DEGREE;

/// A monomial is written with at most so many operands. That bounds the recursion, and the work on shared nodes.
const MAX_OPERANDS: usize = 16;

/// The error of the general power function, counted in roundings.
const POWER_ROUNDINGS: usize = 8;

/// A coefficient times a power of one variable, or times the product of two.
#[derive(Clone, Default)]
pub struct Monomial {
    /// A variable counts only if its power is not 0.
    pub variables: [u32; 2],
    pub powers: Powers,
    /// The coefficient is `scale` times these operands, each to its power. They depend on no variable, but may be
    /// parameters, which change.
    pub factors: SmallVec<[(Operand, i32); 2]>,
    pub scale: f64,
    /// How often the evaluator rounds on the way to its value, at most.
    pub roundings: usize,
    /// Whether a variable is written twice, so that interval arithmetic would overestimate it.
    pub repeats_variable: bool,
}

impl Monomial {
    pub fn linear(variable: u32, scale: f64) -> Self {
        Self {
            variables: [variable, 0],
            powers: [1, 0],
            scale,
            ..Self::default()
        }
    }

    fn times_variable(&mut self, variable: u32, power: usize) -> Option<()> {
        let side =
            (0..2).find(|&side| self.powers[side] == 0 || self.variables[side] == variable)?;
        self.repeats_variable |= self.powers[side] > 0;
        self.variables[side] = variable;
        self.powers[side] += power;
        Some(())
    }
}

/// What must be known of each node to take rows apart.
pub struct SummandReader<'g> {
    graph: &'g Graph,
    pub has_variables: Vec<bool>,
    /// Such nodes are not taken apart, as their summands would be listed once for each use.
    pub is_shared: Vec<bool>,
}

impl<'g> SummandReader<'g> {
    pub fn new(functions: &'g Functions) -> Result<Self> {
        let graph = &functions.graph;
        let mut reader = Self {
            graph,
            has_variables: filled(false, graph.len())?,
            is_shared: filled(false, graph.len())?,
        };
        for (node, uses) in functions.uses().iter().enumerate() {
            let mut arguments = graph.arguments(node as u32).iter();
            reader.has_variables[node] = arguments.any(|&argument| reader.varies(argument));
            reader.is_shared[node] = uses.count > 1;
        }
        Ok(reader)
    }

    pub fn is_shared(&self, node: u32) -> bool {
        self.is_shared[node as usize]
    }

    fn varies(&self, operand: Operand) -> bool {
        match self.graph.item(operand) {
            Item::Variable(_) => true,
            Item::Constant(_) => false,
            Item::Node(node) => self.has_variables[node as usize],
        }
    }

    /// Appends the summands of an expression in their order, each with its sign.
    pub fn summands(&self, root: Operand, summands: &mut Vec<(Operand, f64)>) -> Result<()> {
        let mut pending = vec![(root, 1.0)];
        while let Some((operand, sign)) = pending.pop() {
            let inner = operand.as_node().filter(|&node| {
                self.varies(operand)
                    && !self.is_shared(node)
                    && self.graph.as_choice(node).is_none()
            });
            match inner.map(|node| (self.graph.op(node), self.graph.arguments(node))) {
                Some((Op::Add | Op::Sum | Op::Copy, terms)) => {
                    reserve(&mut pending, terms.len())?;
                    pending.extend(terms.iter().rev().map(|&term| (term, sign)));
                }
                Some((Op::Sub, &[left, right])) => {
                    reserve(&mut pending, 2)?;
                    pending.extend([(right, -sign), (left, sign)]);
                }
                Some((Op::Neg, &[only])) => pending.push((only, -sign)),
                _ => {
                    reserve(summands, 1)?;
                    summands.push((operand, sign));
                }
            }
        }
        Ok(())
    }

    pub fn monomial(&self, summand: Operand, scale: f64) -> Option<Monomial> {
        let mut monomial = Monomial {
            scale,
            ..Monomial::default()
        };
        let mut operands_left = MAX_OPERANDS;
        self.multiply(&mut monomial, summand, 1, &mut operands_left)?;
        matches!(monomial.powers, [1..=MAX_DEGREE, 0] | [1, 1]).then_some(monomial)
    }

    /// Multiplies a monomial by a power of an operand, if that gives a monomial.
    fn multiply(
        &self,
        monomial: &mut Monomial,
        operand: Operand,
        power: usize,
        operands_left: &mut usize,
    ) -> Option<()> {
        *operands_left = operands_left.checked_sub(1)?;
        if power > MAX_DEGREE {
            return None;
        }
        monomial.roundings += power;
        let node = match self.graph.item(operand) {
            Item::Variable(variable) => return monomial.times_variable(variable, power),
            Item::Node(node) if self.varies(operand) => node,
            _ => {
                monomial.factors.push((operand, power as i32));
                return Some(());
            }
        };
        match (self.graph.op(node), self.graph.arguments(node)) {
            (Op::Copy, &[only]) => self.multiply(monomial, only, power, operands_left),
            (Op::Neg, &[only]) => {
                monomial.scale *= (-1.0_f64).powi(power as i32);
                self.multiply(monomial, only, power, operands_left)
            }
            (Op::Sqr, &[only]) => self.multiply(monomial, only, 2 * power, operands_left),
            (Op::Mul, &[left, right]) if left == right => {
                self.multiply(monomial, left, 2 * power, operands_left)
            }
            (Op::Mul, &[left, right]) => {
                self.multiply(monomial, left, power, operands_left)?;
                self.multiply(monomial, right, power, operands_left)
            }
            (Op::Div, &[left, divisor]) if !self.varies(divisor) => {
                monomial.factors.push((divisor, -(power as i32)));
                monomial.roundings += power;
                self.multiply(monomial, left, power, operands_left)
            }
            (Op::Pow, &[base, exponent]) => {
                let exponent = self.degree(exponent)?;
                monomial.roundings += power * POWER_ROUNDINGS;
                self.multiply(monomial, base, exponent * power, operands_left)
            }
            _ => None,
        }
    }

    /// An exponent that is exactly one of the degrees.
    fn degree(&self, exponent: Operand) -> Option<usize> {
        let value = self.graph.item(exponent).as_constant()?;
        let is_whole = value.fract() == 0.0 && self.graph.uncertainty(exponent).is_none();
        (is_whole && (1.0..=MAX_DEGREE as f64).contains(&value)).then_some(value as usize)
    }
}
