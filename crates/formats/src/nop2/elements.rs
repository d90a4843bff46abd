//! The predefined elements, of the paper's tables 15.1 and 15.2.
//!
//! The paper's Rosenbrock file and its equation give x₃ opposite signs; these follow the table. The matrix of `mv`,
//! `vm` and `vmv` may be given as its entries by rows, and a matrix may stand for the variables of `trace`, `det` and
//! `cond`. The table of `lookup` may also be the list t₁ … tₙ y₁ … yₙ. The paper has no syntax for new elements or
//! black boxes.

use moi_model::op::Op;
use moi_model::{Result, ensure, error};

use super::matrix::{Array, diagonal};
use super::terms::{Builder, Term};

pub struct Element(pub &'static str, Recipe);

enum Recipe {
    /// A formula for each piece, and the operator that joins the pieces.
    Pieces(Op, Arguments, &'static [PostfixItem]),
    Polynomial,
    Wave(Op),
    /// How the first argument is compared with each of so many parameters.
    Branch(Op, usize),
    MatrixVector,
    VectorMatrix,
    QuadraticForm,
    Trace,
    Determinant,
    Condition,
    Lookup,
}

/// Which arguments piece i of m has.
#[derive(Clone, Copy, PartialEq)]
enum Arguments {
    /// i
    Single,
    /// 2i − 1 and 2i
    Adjacent,
    /// i and i + m
    Halves,
}

/// A formula in postfix order. What it leaves on the stack are summands.
#[derive(Clone, Copy)]
enum PostfixItem {
    Argument(usize),
    /// Piece i of m has the parameters i, i + m and i + 2m.
    Parameter(usize),
    MinusHalf,
    Apply(Op),
}

static ELEMENTS: &[Element] = {
    use Arguments::*;
    use PostfixItem::*;
    use Recipe::*;
    const X: PostfixItem = Argument(0);
    const Y: PostfixItem = Argument(1);
    const P: PostfixItem = Parameter(0);
    const Q: PostfixItem = Parameter(1);
    const R: PostfixItem = Parameter(2);
    const SUB: PostfixItem = Apply(Op::Sub);
    const MUL: PostfixItem = Apply(Op::Mul);
    const SQR: PostfixItem = Apply(Op::Sqr);
    const ABS: PostfixItem = Apply(Op::Abs);
    const LOG: PostfixItem = Apply(Op::Log);
    const EXP: PostfixItem = Apply(Op::Exp);
    &[
        Element("sum", Pieces(Op::Add, Single, &[X])),
        Element("lin", Pieces(Op::Add, Single, &[P, X, MUL])),
        Element("abs", Pieces(Op::Add, Single, &[X, ABS])),
        Element("abs2", Pieces(Op::Add, Single, &[P, X, ABS, MUL])),
        Element("sqr", Pieces(Op::Add, Single, &[X, SQR])),
        Element("qu1", Pieces(Op::Add, Single, &[P, X, SQR, MUL])),
        Element("qu2", Pieces(Op::Add, Single, &[X, P, SUB, SQR])),
        Element("qu3", Pieces(Op::Add, Single, &[Q, X, P, SUB, SQR, MUL])),
        Element("qu4", Pieces(Op::Add, Single, &[P, X, MUL, Q, X, SQR, MUL])),
        Element("pow", Pieces(Op::Add, Single, &[X, P, Apply(Op::Pow)])),
        Element("log", Pieces(Op::Add, Single, &[X, P, SUB, ABS, LOG])),
        Element("xlog", Pieces(Op::Add, Single, &[X, Apply(Op::XLogX)])),
        Element(
            "exp",
            Pieces(Op::Add, Single, &[P, Q, Apply(Op::Neg), X, MUL, EXP, MUL]),
        ),
        Element(
            "gss",
            Pieces(
                Op::Add,
                Single,
                &[R, MinusHalf, Q, MUL, X, P, SUB, SQR, MUL, EXP, MUL],
            ),
        ),
        Element("atan", Pieces(Op::Add, Single, &[X, Apply(Op::Atan)])),
        Element("pr0", Pieces(Op::Add, Adjacent, &[X, Y, MUL])),
        Element("pr1", Pieces(Op::Add, Halves, &[X, Y, MUL])),
        Element("pr2", Pieces(Op::Add, Halves, &[X, P, SUB, Y, Q, SUB, MUL])),
        Element("div", Pieces(Op::Add, Adjacent, &[X, Y, Apply(Op::Div)])),
        Element(
            "bil",
            Pieces(Op::Add, Halves, &[X, Y, MUL, P, X, MUL, Q, Y, MUL]),
        ),
        Element("qf1", Pieces(Op::Add, Halves, &[P, X, Y, MUL, MUL])),
        Element(
            "qf2",
            Pieces(
                Op::Add,
                Halves,
                &[P, X, SQR, MUL, Q, X, Y, MUL, MUL, R, Y, SQR, MUL],
            ),
        ),
        Element("dsq", Pieces(Op::Add, Halves, &[X, Y, SUB, SQR])),
        Element(
            "atan2",
            Pieces(Op::Add, Adjacent, &[X, Y, Apply(Op::Atan2)]),
        ),
        Element("pol", Polynomial),
        Element("sin", Wave(Op::Sin)),
        Element("cos", Wave(Op::Cos)),
        Element("if1", Branch(Op::Le, 1)),
        Element("if2", Branch(Op::Ge, 1)),
        Element("if3", Branch(Op::Le, 2)),
        Element("prod", Pieces(Op::Mul, Single, &[X])),
        Element("min0", Pieces(Op::Min, Single, &[X])),
        // The table prints max for these two.
        Element("min1", Pieces(Op::Min, Single, &[X, ABS])),
        Element("min2", Pieces(Op::Min, Single, &[P, X, ABS, MUL])),
        Element("max0", Pieces(Op::Max, Single, &[X])),
        Element("max1", Pieces(Op::Max, Single, &[X, ABS])),
        Element("max2", Pieces(Op::Max, Single, &[P, X, ABS, MUL])),
        Element("mv", MatrixVector),
        Element("vm", VectorMatrix),
        Element("vmv", QuadraticForm),
        Element("lookup", Lookup),
        Element("trace", Trace),
        Element("det", Determinant),
        Element("cond", Condition),
    ]
};

impl Element {
    pub fn named(name: &str) -> Option<&'static Self> {
        ELEMENTS.iter().find(|element| element.0 == name)
    }

    pub fn has_parameters(&self) -> bool {
        match self.1 {
            Recipe::Pieces(.., formula) => parameters_of_piece(formula) > 0,
            Recipe::Trace | Recipe::Determinant => false,
            _ => true,
        }
    }

    pub fn is_vector(&self) -> bool {
        matches!(self.1, Recipe::MatrixVector | Recipe::VectorMatrix)
    }

    /// The summands of each component of the result.
    pub fn build(
        &self,
        builder: &mut Builder,
        arguments: &Array,
        parameters: &Array,
    ) -> Result<Vec<Vec<Term>>> {
        let (x, p) = (&arguments.cells[..], &parameters.cells[..]);
        ensure!(!x.is_empty(), File, "the list of variables is empty");
        let vector = || Array::list(x.to_vec());
        let summands = match self.1 {
            Recipe::Pieces(join, layout, formula) => {
                let pieces = self.pieces(builder, layout, formula, x, p)?;
                if join == Op::Add {
                    pieces
                } else {
                    vec![builder.fold(join, &pieces)?]
                }
            }
            Recipe::Polynomial => {
                self.check("variables", x, 1)?;
                ensure!(!p.is_empty(), File, "pol takes at least one parameter");
                let term = |(index, &factor)| {
                    let power =
                        builder.apply(Op::Pow, x[0], Term::exact((p.len() - index) as f64))?;
                    builder.apply(Op::Mul, factor, power)
                };
                p.iter().enumerate().map(term).collect::<Result<_>>()?
            }
            Recipe::Wave(op) => {
                self.check("variables", x, 1)?;
                let (count, form) = (p.len() / 2, "n amplitudes, the frequency and n phases");
                ensure!(
                    count > 0 && p.len() % 2 == 1,
                    File,
                    "{} takes {form}, not {} parameters",
                    self.0,
                    p.len()
                );
                let term = |index: usize| {
                    let frequency =
                        builder.apply(Op::Mul, Term::exact(index as f64 + 1.0), p[count])?;
                    let angle = builder.apply(Op::Mul, frequency, x[0])?;
                    let wave = builder
                        .apply(Op::Sub, angle, p[count + 1 + index])
                        .and_then(|at| builder.unary(op, at))?;
                    builder.apply(Op::Mul, p[index], wave)
                };
                (0..count).map(term).collect::<Result<_>>()?
            }
            Recipe::Branch(comparison, count) => {
                self.check("variables", x, count + 2)
                    .and(self.check("parameters", p, count))?;
                let branch = |otherwise, index: usize| {
                    let condition = builder.apply(comparison, x[0], p[index])?;
                    builder.choose(condition, x[index + 1], otherwise)
                };
                vec![(0..count).rev().try_fold(x[count + 1], branch)?]
            }
            Recipe::MatrixVector => {
                let rows = if parameters.is_vector() {
                    p.len().div_ceil(x.len())
                } else {
                    parameters.rows
                };
                return Ok(builder
                    .product_summands(&parameters.shaped(rows, x.len())?, &vector())?
                    .0);
            }
            Recipe::VectorMatrix => {
                let columns = if parameters.is_vector() {
                    p.len().div_ceil(x.len())
                } else {
                    parameters.columns
                };
                return Ok(builder
                    .product_summands(
                        &vector().transposed()?,
                        &parameters.shaped(x.len(), columns)?,
                    )?
                    .0);
            }
            Recipe::QuadraticForm => {
                let matrix = parameters.shaped(x.len(), x.len())?;
                let term = |(cell, &factor): (usize, &Term)| {
                    let product = builder.apply(Op::Mul, x[cell / x.len()], x[cell % x.len()])?;
                    builder.apply(Op::Mul, factor, product)
                };
                matrix
                    .cells
                    .iter()
                    .enumerate()
                    .filter(|cell| cell.1.as_exact() != Some(0.0))
                    .map(term)
                    .collect::<Result<_>>()?
            }
            Recipe::Trace => self
                .check("parameters", p, 0)
                .and_then(|()| diagonal(arguments))?,
            Recipe::Determinant => vec![
                self.check("parameters", p, 0)
                    .and_then(|()| builder.determinant(arguments))?,
            ],
            Recipe::Condition => vec![builder.condition_number(arguments, p)?],
            Recipe::Lookup => vec![
                self.check("variables", x, 1)
                    .and_then(|()| lookup(builder, x[0], parameters))?,
            ],
        };
        Ok(vec![summands])
    }

    fn pieces(
        &self,
        builder: &mut Builder,
        layout: Arguments,
        formula: &[PostfixItem],
        x: &[Term],
        p: &[Term],
    ) -> Result<Vec<Term>> {
        let is_single = layout == Arguments::Single;
        ensure!(
            is_single || x.len().is_multiple_of(2),
            File,
            "{} takes an even number of variables, not {}",
            self.0,
            x.len()
        );
        let count = if is_single { x.len() } else { x.len() / 2 };
        // The table gives all pieces of `pow` one exponent.
        let is_shared = self.0 == "pow" && p.len() != count;
        self.check(
            "parameters",
            p,
            if is_shared {
                1
            } else {
                count * parameters_of_piece(formula)
            },
        )?;
        builder.budget.charge(x.len())?;
        let mut stack = Vec::new();
        for (piece, &step) in
            (0..count).flat_map(|piece| formula.iter().map(move |step| (piece, step)))
        {
            let term = match step {
                PostfixItem::Argument(at) if layout == Arguments::Adjacent => x[2 * piece + at],
                PostfixItem::Argument(at) => x[piece + at * count],
                PostfixItem::Parameter(_) if is_shared => p[0],
                PostfixItem::Parameter(at) => p[piece + at * count],
                PostfixItem::MinusHalf => Term::exact(-0.5),
                PostfixItem::Apply(op) => {
                    let first = stack.len() - op.arity();
                    let result = builder.apply(op, stack[first], stack[stack.len() - 1])?;
                    stack.truncate(first);
                    result
                }
            };
            stack.push(term);
        }
        Ok(stack)
    }

    fn check(&self, what: &str, found: &[Term], wanted: usize) -> Result<()> {
        ensure!(
            found.len() == wanted,
            File,
            "the number of {what} of {} is {}, but must be {wanted}",
            self.0,
            found.len()
        );
        Ok(())
    }
}

fn parameters_of_piece(formula: &[PostfixItem]) -> usize {
    formula
        .iter()
        .map(|step| {
            if let PostfixItem::Parameter(at) = step {
                at + 1
            } else {
                0
            }
        })
        .max()
        .unwrap_or(0)
}

/// Linear between the points of the table, and constant beyond them.
fn lookup(builder: &mut Builder, at: Term, table: &Array) -> Result<Term> {
    let count = table.cells.len() / 2;
    let table = match (table.rows, table.columns) {
        _ if count < 2 => return Err(error!(File, "lookup takes a table of at least two points")),
        (2.., 2) => table.transposed()?,
        _ => table.shaped(2, count)?,
    };
    let (knots, values) = table.cells.split_at(count);
    let mut result = values[count - 1];
    for left in (0..count - 1).rev() {
        let (from, to) = (knots[left].number()?, knots[left + 1].number()?);
        ensure!(
            from.value < to.value,
            File,
            "the points of lookup must ascend, but {to} follows {from}"
        );
        let rise = builder.apply(Op::Sub, values[left + 1], values[left])?;
        let run = builder.apply(Op::Sub, knots[left + 1], knots[left])?;
        let (slope, distance) = (
            builder.apply(Op::Div, rise, run)?,
            builder.apply(Op::Sub, at, knots[left])?,
        );
        let change = builder.apply(Op::Mul, slope, distance)?;
        let (line, is_within) = (
            builder.apply(Op::Add, values[left], change)?,
            builder.apply(Op::Le, at, knots[left + 1])?,
        );
        result = builder.choose(is_within, line, result)?;
    }
    let is_before = builder.apply(Op::Lt, at, knots[0])?;
    builder.choose(is_before, values[0], result)
}
