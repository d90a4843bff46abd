//! Formulas that have no value where a condition fails, such as a density with a negative scale.

use moi_model::op::Op;
use moi_model::{Graph, Operand};

/// `value` where `condition` is not 0, and an evaluation error elsewhere.
///
/// The error is the square root of -1, in a branch that is otherwise not taken. As a constant, it adds nothing to the
/// derivatives or to an enclosure.
pub fn restrict(value: Operand, condition: Operand, graph: &mut Graph) -> Operand {
    let minus_one = graph.constant(-1.0);
    let no_value = graph.push(Op::Sqrt, &[minus_one]);
    let fault = graph.push(Op::Unless, &[condition, no_value]);
    graph.push(Op::Add, &[value, fault])
}
