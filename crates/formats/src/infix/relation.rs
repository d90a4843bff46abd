//! A constraint as text, such as `x^3 <= 1` or `0 <= x*y <= 4`, to a row and its bounds.

use moi_model::op::Op;
use moi_model::{Bounds, Graph, Item, Operand, Result, RowFunction, ensure, error};
use rustc_hash::FxHashMap;

use super::parse::parse_sides;
use super::{Meaning, Mention};

const FORMS: &str = "a <= b, a >= b, a = b or l <= a <= u";

/// Adds the constraint's expression to `function`, and returns its bounds.
///
/// A constant side becomes the bound, so that the row has the value of the other side. If there is none, the row is
/// the left side minus the right.
pub fn parse_relation<'m>(
    text: &str,
    graph: &mut Graph,
    function: &mut RowFunction,
    resolve: impl Fn(Mention) -> Option<Meaning<'m>>,
) -> Result<(f64, f64)> {
    let (sides, signs) = parse_sides(text, graph, resolve)?;
    let (lower, upper) = match (&sides[..], &signs[..]) {
        (&[left, right], &[sign]) => match (constant(graph, left)?, constant(graph, right)?) {
            (_, Some(bound)) => {
                function.add_expression(graph, left);
                bounds(sign, bound)
            }
            (Some(bound), None) => {
                function.add_expression(graph, right);
                bounds(mirrored(sign), bound)
            }
            (None, None) => {
                function.add_expression(graph, left);
                function.subtract_expression(graph, right);
                bounds(sign, 0.0)
            }
        },
        (&[lower, middle, upper], [Op::Le, Op::Le])
        | (&[upper, middle, lower], [Op::Ge, Op::Ge]) => {
            let ends = constant(graph, lower)?.zip(constant(graph, upper)?);
            function.add_expression(graph, middle);
            ends.ok_or_else(|| {
                error!(
                    Model,
                    "l and u in l <= a <= u must be constants, without variables, parameters or user functions; \
                     add two constraints instead"
                )
            })?
        }
        (_, []) => {
            return Err(error!(
                Model,
                "the text has no relation outside parentheses; a constraint is {FORMS}"
            ));
        }
        _ => {
            return Err(error!(
                Model,
                "these relations cannot be chained; a constraint is {FORMS}"
            ));
        }
    };
    let is_reachable =
        Bounds::widen(lower) < f64::INFINITY && Bounds::widen(upper) > f64::NEG_INFINITY;
    ensure!(
        is_reachable,
        Model,
        "no value meets the bounds {lower:e} and {upper:e}, as {:e} and more is infinite",
        Bounds::INFINITE
    );
    Ok((lower, upper))
}

/// The bounds that `row sign bound` puts on the row.
fn bounds(sign: Op, bound: f64) -> (f64, f64) {
    match sign {
        Op::Le => (f64::NEG_INFINITY, bound),
        Op::Ge => (bound, f64::INFINITY),
        _ => (bound, bound),
    }
}

/// The sign that says the same with the sides exchanged.
fn mirrored(sign: Op) -> Op {
    match sign {
        Op::Le => Op::Ge,
        Op::Ge => Op::Le,
        _ => sign,
    }
}

/// The value of a side that has only numbers and operators, such as `2*pi`.
fn constant(graph: &Graph, side: Operand) -> Result<Option<f64>> {
    let mut values = FxHashMap::default();
    let value_of = |operand: Operand, values: &FxHashMap<u32, f64>| match graph.item(operand) {
        Item::Variable(_) => None,
        Item::Constant(value) => Some(value),
        Item::Node(node) => Some(values[&node]),
    };
    for node in graph.reachable([side]) {
        let op = graph.op(node);
        if op.is_slot() {
            return Ok(None);
        }
        // The parser gives each operator one or two arguments, and a unary one ignores the second.
        let arguments = graph.arguments(node);
        let left = value_of(arguments[0], &values);
        let right = value_of(arguments[arguments.len() - 1], &values);
        let Some((left, right)) = left.zip(right) else {
            return Ok(None);
        };
        values.insert(node, op.value(left, right));
    }
    let value = value_of(side, &values);
    // `inf` itself means that there is no bound, but `1/0` is a mistake.
    if let Some(computed) = value.filter(|_| side.as_node().is_some()) {
        ensure!(
            computed.is_finite(),
            Model,
            "a constant side works out to {computed}"
        );
    }
    Ok(value)
}
