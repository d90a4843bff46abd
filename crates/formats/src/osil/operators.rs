//! OSiL's operators and ours.

use std::f64::consts::{E, PI};

use moi_model::op::Op;

use crate::tree::{Spelling, common_formula};

/// Elements that are one of our operators. The first for an operator is the one to write.
#[rustfmt::skip]
const DIRECT: &[(&str, Op)] = &[
    ("sum", Op::Sum), ("plus", Op::Add), ("minus", Op::Sub), ("product", Op::Mul), ("times", Op::Mul),
    ("divide", Op::Div), ("negate", Op::Neg), ("power", Op::Pow), ("square", Op::Sqr), ("sqrt", Op::Sqrt),
    ("squareRoot", Op::Sqrt), ("rem", Op::Mod), ("exp", Op::Exp), ("ln", Op::Log), ("log10", Op::Log10),
    ("sin", Op::Sin), ("cos", Op::Cos), ("tan", Op::Tan), ("arcsin", Op::Asin), ("arccos", Op::Acos),
    ("arctan", Op::Atan), ("sinh", Op::Sinh), ("cosh", Op::Cosh), ("tanh", Op::Tanh), ("arcsinh", Op::Asinh),
    ("arccosh", Op::Acosh), ("arctanh", Op::Atanh), ("sign", Op::Sign), ("abs", Op::Abs), ("ceiling", Op::Ceil),
    ("floor", Op::Floor), ("roundToInt", Op::Round), ("min", Op::Min), ("max", Op::Max), ("lt", Op::Lt),
    ("leq", Op::Le), ("eq", Op::Eq), ("neq", Op::Ne), ("geq", Op::Ge), ("gt", Op::Gt), ("and", Op::And),
    ("or", Op::Or), ("not", Op::Not), ("if", Op::If), ("erf", Op::Erf), ("gammaFn", Op::Gamma),
    ("gammaLn", Op::LogGamma), ("stdNormalCum", Op::NormalCdf), ("stdNormalInv", Op::NormalQuantile),
    ("signpower", Op::SignPow),
];

/// Elements with so many arguments, in terms of our operators.
#[rustfmt::skip]
const FORMULAS: &[(&str, usize, &str)] = &[
    ("log", 2, "log(b)/log(a)"), ("quotient", 2, "trunc(a/b)"), ("factorial", 1, "gamma(a + 1)"),
    ("round", 2, "roundto(a, -b)"), ("truncate", 2, "truncto(a, -b)"),
    ("cot", 1, "cos(a)/sin(a)"), ("sec", 1, "1/cos(a)"), ("csc", 1, "1/sin(a)"),
    ("coth", 1, "1/tanh(a)"), ("sech", 1, "1/cosh(a)"), ("csch", 1, "1/sinh(a)"),
    ("arccot", 1, "atan2(1, a)"), ("arcsec", 1, "acos(1/a)"), ("arccsc", 1, "asin(1/a)"),
    ("arccoth", 1, "atanh(1/a)"), ("arcsech", 1, "acosh(1/a)"), ("arccsch", 1, "asinh(1/a)"),
    ("xor", 2, "not(a) != not(b)"), ("implies", 2, "or(not(a), b)"),
    ("stdNormalDist", 1, "exp(-a^2/2)/sqrt(2*pi)"),
    ("unitNormalLinearLoss", 1, "exp(-a^2/2)/sqrt(2*pi) - a*normalcdf(-a)"),
];

#[rustfmt::skip]
const CONSTANTS: &[(&str, f64)] = &[
    ("PI", PI), ("E", E), ("EULERGAMMA", 0.577_215_664_901_532_9), ("INF", f64::INFINITY), ("EPS", f64::EPSILON),
    ("TINY", f64::MIN_POSITIVE), ("TRUE", 1.0), ("FALSE", 0.0),
];

#[derive(Clone, Copy)]
pub enum Translation {
    Direct(Op),
    Formula(usize, &'static str),
    Constant(f64),
}

/// The element's name as the schema has it, and what it stands for.
pub fn meaning(element: &str) -> Option<(&'static str, Translation)> {
    let direct = DIRECT
        .iter()
        .map(|&(name, op)| (name, Translation::Direct(op)));
    let formulas = FORMULAS
        .iter()
        .map(|&(name, arity, formula)| (name, Translation::Formula(arity, formula)));
    let constants = CONSTANTS
        .iter()
        .map(|&(name, value)| (name, Translation::Constant(value)));
    direct
        .chain(formulas)
        .chain(constants)
        .find(|known| known.0.eq_ignore_ascii_case(element))
}

pub fn spell(op: Op) -> Spelling<&'static str> {
    if let Some(formula) = common_formula(op) {
        return Spelling::Formula(formula);
    }
    match op {
        // The tree has none of these.
        Op::Copy | Op::Unless => Spelling::Own(""),
        Op::Call => Spelling::Own("userF"),
        // `element` gives these two the names whose second argument has the other sign.
        Op::RoundTo => Spelling::Formula("roundto(a, -b)"),
        Op::TruncTo => Spelling::Formula("truncto(a, -b)"),
        Op::Trunc => Spelling::Formula("if(a < 0, ceil(a), floor(a))"),
        Op::Atan2 => Spelling::Formula(
            "if(abs(a) > abs(b), if(a < 0, -pi, pi)/2 - atan(b/a), \
             if(b == 0, 0, atan(a/b) + if(b < 0, if(a < 0, -pi, pi), 0)))",
        ),
        // Real files have <signpower>, but the schema does not.
        Op::SignPow => Spelling::Formula("sign(a)*abs(a)^b"),
        Op::Logistic => Spelling::Formula("1/(1 + exp(-a))"),
        // 1 - erf(a) has no right digit in the tail.
        Op::Erfc => Spelling::Formula("2*normalcdf(-1.4142135623730951*a)"),
        _ => DIRECT
            .iter()
            .find(|known| known.1 == op)
            .map_or(Spelling::None, |known| Spelling::Own(known.0)),
    }
}

/// The element for an operator of rewritten functions.
pub fn element(op: Op) -> &'static str {
    match (op, spell(op)) {
        (_, Spelling::Own(name)) => name,
        (Op::RoundTo, _) => "round",
        (Op::TruncTo, _) => "truncate",
        _ => unreachable!("it was rewritten"),
    }
}
