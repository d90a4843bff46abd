//! AMPL's operators in terms of ours, and ours in terms of AMPL's.

use moi_model::limits::Budget;
use moi_model::op::Op;
use moi_model::{Graph, Operand, Result, ensure, error};

use crate::tree::{Spelling, common_formula};

#[derive(Clone, Copy)]
pub enum Lowering {
    /// One of our operators.
    Direct(Op),
    /// `max(L - R, 0)`.
    Less,
    IntegerDivision,
    IfThenElse,
    Equivalence,
    PiecewiseLinear,
    Sum,
    /// An operator applied along a list.
    Chain(Op),
    /// `And` or `Or` along a list, with the value for the empty one.
    Logical(Op, bool),
    Count,
    NumberOf,
    AllDifferent,
    SomeSame,
}

impl Lowering {
    #[inline]
    pub const fn from_code(code: i64) -> Option<Lowering> {
        Some(Lowering::Direct(match code {
            0 => Op::Add,
            1 => Op::Sub,
            2 => Op::Mul,
            3 => Op::Div,
            4 => Op::Mod,
            5 | 76 | 78 | 81 | 83 => Op::Pow,
            6 => return Some(Lowering::Less),
            11 => return Some(Lowering::Chain(Op::Min)),
            12 => return Some(Lowering::Chain(Op::Max)),
            13 => Op::Floor,
            14 => Op::Ceil,
            15 => Op::Abs,
            16 => Op::Neg,
            20 => Op::Or,
            21 => Op::And,
            22 | 68 => Op::Lt,
            23 | 62 => Op::Le,
            24 | 66 => Op::Eq,
            28 | 63 => Op::Ge,
            29 | 67 => Op::Gt,
            30 | 69 => Op::Ne,
            34 => Op::Not,
            35 | 65 | 72 => return Some(Lowering::IfThenElse),
            37 => Op::Tanh,
            38 => Op::Tan,
            39 => Op::Sqrt,
            40 => Op::Sinh,
            41 => Op::Sin,
            42 => Op::Log10,
            43 => Op::Log,
            44 => Op::Exp,
            45 => Op::Cosh,
            46 => Op::Cos,
            47 => Op::Atanh,
            48 => Op::Atan2,
            49 => Op::Atan,
            50 => Op::Asinh,
            51 => Op::Asin,
            52 => Op::Acosh,
            53 => Op::Acos,
            54 => return Some(Lowering::Sum),
            55 => return Some(Lowering::IntegerDivision),
            56 => Op::Precision,
            57 => Op::RoundTo,
            58 => Op::TruncTo,
            59 => return Some(Lowering::Count),
            60 | 61 => return Some(Lowering::NumberOf),
            64 => return Some(Lowering::PiecewiseLinear),
            70 => return Some(Lowering::Logical(Op::And, true)),
            71 => return Some(Lowering::Logical(Op::Or, false)),
            73 => return Some(Lowering::Equivalence),
            74 => return Some(Lowering::AllDifferent),
            75 => return Some(Lowering::SomeSame),
            77 | 82 => Op::Sqr,
            79 => Op::Logistic,
            80 => Op::SignPow,
            _ => return None,
        }))
    }

    /// The number of arguments, unless the file gives it.
    #[inline]
    pub fn arity(self) -> Option<usize> {
        match self {
            Lowering::Direct(op) => Some(op.arity()),
            Lowering::Less | Lowering::IntegerDivision | Lowering::Equivalence => Some(2),
            Lowering::IfThenElse => Some(3),
            _ => None,
        }
    }

    #[inline]
    pub fn build(
        self,
        graph: &mut Graph,
        arguments: &[Operand],
        budget: &mut Budget,
    ) -> Result<Operand> {
        match self {
            Lowering::Direct(op) => Ok(graph.push(op, arguments)),
            _ => self.expand(graph, arguments, budget),
        }
    }

    fn expand(
        self,
        graph: &mut Graph,
        arguments: &[Operand],
        budget: &mut Budget,
    ) -> Result<Operand> {
        Ok(match (self, arguments) {
            (Lowering::Sum, _) => graph.push(Op::Sum, arguments),
            (Lowering::Less, _) => {
                let parts = [graph.push(Op::Sub, arguments), graph.constant(0.0)];
                graph.push(Op::Max, &parts)
            }
            (Lowering::IntegerDivision, _) => {
                let quotient = graph.push(Op::Div, arguments);
                graph.push(Op::Trunc, &[quotient])
            }
            (Lowering::IfThenElse, &[condition, then, otherwise]) => {
                graph.choose(condition, then, otherwise)
            }
            (Lowering::Equivalence, &[left, right]) => {
                let negated = [left, right].map(|side| graph.push(Op::Not, &[side]));
                graph.push(Op::Eq, &negated)
            }
            (Lowering::Chain(op), [first, rest @ ..]) => graph.chain(op, *first, rest),
            (Lowering::Logical(op, empty), _) => {
                let first = graph.constant(empty.into());
                graph.chain(op, first, arguments)
            }
            (Lowering::Count, _) => {
                let zero = graph.constant(0.0);
                count(graph, Op::Ne, zero, arguments)
            }
            (Lowering::NumberOf, [value, list @ ..]) => count(graph, Op::Eq, *value, list),
            (Lowering::AllDifferent | Lowering::SomeSame, _) => {
                budget.spend(
                    arguments.len().saturating_pow(2) / 2,
                    "comparing the items of alldiff",
                )?;
                let repeats = (0..arguments.len())
                    .map(|at| count(graph, Op::Eq, arguments[at], &arguments[..at]));
                let repeats: Vec<Operand> = repeats.collect();
                let sides = [graph.push(Op::Sum, &repeats), graph.constant(0.0)];
                graph.push(
                    if matches!(self, Lowering::SomeSame) {
                        Op::Ne
                    } else {
                        Op::Eq
                    },
                    &sides,
                )
            }
            (Lowering::PiecewiseLinear, [pieces @ .., argument]) => {
                piecewise_linear(graph, pieces, *argument)?
            }
            _ => return Err(error!(File, "this operator needs an argument")),
        })
    }
}

/// For each of our operators, the lowest code that reads as it. Those above 58 are not for writing.
static CODES: [Option<u8>; 256] = {
    let (mut codes, mut code) = ([None; 256], 59);
    while code > 0 {
        code -= 1;
        if let Some(Lowering::Direct(op)) = Lowering::from_code(code as i64) {
            codes[op as usize] = Some(code);
        }
    }
    codes
};

/// The code of an operator, or its formula in those that every version of ASL can differentiate.
pub fn spell(op: Op) -> Spelling<usize> {
    if let Some(formula) = common_formula(op) {
        return Spelling::Formula(formula);
    }
    match op {
        Op::Sum => Spelling::Own(54),
        // The writer has a record of its own for it.
        Op::Call => Spelling::Own(0),
        Op::Min => Spelling::Own(11),
        Op::Max => Spelling::Own(12),
        Op::If | Op::Unless | Op::Copy => Spelling::Own(35),
        Op::Sqr => Spelling::Formula("a^2"),
        Op::Sign => Spelling::Formula("(a > 0) - (a < 0)"),
        Op::Trunc => Spelling::Formula("if(a < 0, ceil(a), floor(a))"),
        Op::Round => Spelling::Formula(
            "if(a < 0, ceil(a) - (ceil(a) - a >= 0.5), floor(a) + (a - floor(a) >= 0.5))",
        ),
        Op::SignPow => Spelling::Formula("((a > 0) - (a < 0))*abs(a)^b"),
        Op::Logistic => Spelling::Formula("1/(1 + exp(-a))"),
        _ => CODES[op as usize].map_or(Spelling::None, |code| Spelling::Own(code.into())),
    }
}

/// How many items of the list stand in `relation` to `value`.
fn count(graph: &mut Graph, relation: Op, value: Operand, list: &[Operand]) -> Operand {
    let tests: Vec<Operand> = list
        .iter()
        .map(|&item| graph.push(relation, &[item, value]))
        .collect();
    graph.push(Op::Sum, &tests)
}

/// The function that is 0 at 0. `pieces` holds slopes, with a breakpoint between each two.
///
/// Each piece adds its slope times the part of the way from 0 to the argument that lies in it.
fn piecewise_linear(graph: &mut Graph, pieces: &[Operand], argument: Operand) -> Result<Operand> {
    let numbers: Option<Vec<f64>> = pieces
        .iter()
        .map(|&piece| graph.item(piece).as_constant())
        .collect();
    let numbers = numbers.ok_or_else(|| {
        error!(
            File,
            "a piecewise-linear term's slopes and breakpoints must be numbers"
        )
    })?;
    ensure!(
        numbers.iter().skip(1).step_by(2).is_sorted(),
        File,
        "a piecewise-linear term's breakpoints decrease"
    );
    let mut terms = Vec::new();
    for slope in (0..pieces.len()).step_by(2) {
        let (mut reached, mut origin) = (argument, 0.0);
        let below = slope.checked_sub(1).map(|at| (Op::Max, at));
        let above = (slope + 1 < pieces.len()).then_some((Op::Min, slope + 1));
        for (clamp, at) in below.into_iter().chain(above) {
            // A tie goes to the left argument. At a breakpoint, the piece nearer to 0 gives the derivative.
            let nearer_to_zero = (numbers[at] > 0.0) == (clamp == Op::Min);
            reached = graph.push(
                clamp,
                &if nearer_to_zero {
                    [reached, pieces[at]]
                } else {
                    [pieces[at], reached]
                },
            );
            origin = clamp.value(origin, numbers[at]);
        }
        if origin.is_infinite() {
            continue;
        }
        let mut way = reached;
        if origin != 0.0 {
            // The clamp changes nothing, but keeps a distant origin from being added in with the other pieces.
            let sides = [reached, graph.constant(origin)];
            let sides = [graph.push(Op::Sub, &sides), graph.constant(0.0)];
            way = graph.push(if origin > 0.0 { Op::Max } else { Op::Min }, &sides);
        }
        terms.push(graph.push(Op::Mul, &[pieces[slope], way]));
    }
    Ok(graph.push(Op::Sum, &terms))
}
