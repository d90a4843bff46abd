//! Finds the slope of a product that has one, although a factor has none.
//!
//! If a is 0 at the point and has a derivative, and b is continuous, the derivative of a·b is b times that of a. So
//! q·√|q| has the slope 0 at 0, where the chain rule gives 0·∞. The same holds for a/b.

use moi_model::op::{Algebra, Op, Wide, Wrt, partial};

use crate::sweep::{Formula, Operation};

/// What is known of an entry around the point.
#[derive(Clone, Copy)]
struct Smoothness {
    is_constant: bool,
    /// Whether no value on the way to it is a pole.
    is_continuous: bool,
    has_derivative: bool,
}

/// A formula with the same value and gradient, in which each such b is a constant, and the values of its entries.
pub fn without_steep_factors(formula: &Formula, values: &[Wide]) -> Option<(Formula, Vec<Wide>)> {
    let first_line = formula.first_line();
    let of_leaf = |entry| Smoothness {
        is_constant: entry >= formula.inputs,
        is_continuous: true,
        has_derivative: true,
    };
    let mut entries: Vec<_> = (0..first_line).map(of_leaf).collect();
    // Each line with the side of its b.
    let mut steep = Vec::new();
    for (at, line) in formula.lines.iter().enumerate() {
        let [left, right] = line.arguments.map(|entry| values[entry as usize]);
        let of_arguments = line.arguments.map(|entry| entries[entry as usize]);
        let value = values[first_line + at];
        let is_steep = |&side: &usize| {
            let (own, other) = (of_arguments[side], of_arguments[1 - side]);
            let multiplies = line.op == Op::Mul || line.op == Op::Div && side == 1;
            multiplies
                && own.is_continuous
                && !own.has_derivative
                && other.has_derivative
                && [right, left][side].is_zero()
        };
        let steep_side = (0..2).find(is_steep).filter(|_| value.is_finite());
        let has_partial = |(argument, wrt): (&Smoothness, Wrt)| {
            let partial = partial(line.op, wrt, left, right, value);
            argument.is_constant
                || partial.is_none_or(|partial| argument.has_derivative && partial.is_finite())
        };
        let is_continuous =
            value.is_finite() && of_arguments.iter().all(|argument| argument.is_continuous);
        entries.push(Smoothness {
            is_constant: of_arguments.iter().all(|argument| argument.is_constant),
            is_continuous,
            has_derivative: steep_side.is_some()
                || of_arguments.iter().zip([Wrt::L, Wrt::R]).all(has_partial),
        });
        steep.extend(steep_side.map(|side| (at, side)));
    }
    if steep.is_empty() {
        return None;
    }

    let moved = |entry: u32| {
        if (entry as usize) < first_line {
            entry
        } else {
            entry + steep.len() as u32
        }
    };
    let move_line = |line: &Operation| Operation {
        op: line.op,
        arguments: line.arguments.map(moved),
    };
    let mut lines: Vec<_> = formula.lines.iter().map(move_line).collect();
    let mut new_values = values[..first_line].to_vec();
    for &(at, side) in &steep {
        lines[at].arguments[side] = new_values.len() as u32;
        new_values.push(values[formula.lines[at].arguments[side] as usize]);
    }
    new_values.extend_from_slice(&values[first_line..]);
    let constants = formula.constants + steep.len();
    Some((
        Formula {
            inputs: formula.inputs,
            constants,
            lines,
            root: moved(formula.root),
        },
        new_values,
    ))
}

#[cfg(test)]
mod tests {
    use crate::testing::{reference_at, written};

    fn gradient(formula: &str) -> Option<[f64; 2]> {
        let mut gradient = [0.0; 2];
        let model = written(2, formula, &[]);
        reference_at(&model, &[0.0, 0.0])
            .gradient(1.0, &[], &mut gradient)
            .ok()
            .map(|()| gradient)
    }

    #[test]
    fn a_factor_of_zero_makes_up_for_a_steep_one() {
        assert_eq!(gradient("x0*abs(x0)^0.852"), Some([0.0, 0.0]));
        assert_eq!(gradient("3*sqrt(abs(x0))*x0*7 + x1"), Some([0.0, 1.0]));
        assert_eq!(
            gradient("x0*sqrt(x0^2 + x1^2) + 2*x0 + x1"),
            Some([2.0, 1.0])
        );
        assert_eq!(gradient("sin(x0)*(3 + cbrt(x1))"), Some([3.0, 0.0]));
        assert_eq!(gradient("(x0 - x1)/(2 + sqrt(x1))"), Some([0.5, -0.5]));
    }

    #[test]
    fn a_product_without_a_slope_stays_an_error() {
        for formula in [
            "x0^0.3*x1^0.7",
            "sqrt(x0*x1)",
            "(x0 + 1)*sqrt(x1)",
            "x0*sqrt(x1) + sqrt(x1)",
            "x0*atan(1/x1)",
            "sqrt(x1)/(1 + x0)",
        ] {
            assert_eq!(gradient(formula), None, "{formula}");
        }
    }
}
