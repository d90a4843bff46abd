//! The sweeps on formulas that were written by hand. All numbers are exact in binary.

use moi_model::op::Op;

use super::second::Entry;
use super::{Formula, Linearized, Operation};

/// The last line is the result.
fn formula(inputs: usize, constants: usize, lines: &[(Op, u32, u32)]) -> Formula {
    let line = |&(op, left, right): &(Op, u32, u32)| Operation {
        op,
        arguments: [left, right],
    };
    Formula {
        inputs,
        constants,
        lines: lines.iter().map(line).collect(),
        root: (inputs + constants + lines.len() - 1) as u32,
    }
}

/// `leaves` has the inputs and then the constants.
fn at<'f>(formula: &'f Formula, leaves: &[f64]) -> Linearized<'f, f64> {
    Linearized::new(formula, formula.evaluate(leaves.to_vec()))
}

fn by_position(mut entries: Vec<Entry<f64>>) -> Vec<Entry<f64>> {
    entries.sort_by_key(|&(row, column, _)| (row, column));
    entries
}

/// (x·y)² + z, with the square as a product of one entry with itself.
fn squared_product() -> Formula {
    formula(3, 0, &[(Op::Mul, 0, 1), (Op::Mul, 3, 3), (Op::Add, 4, 2)])
}

#[test]
fn first_derivatives_follow_the_chain_rule() {
    let formula = squared_product();
    let sweeps = at(&formula, &[2.0, 3.0, 5.0]);
    assert_eq!(sweeps.value(), 41.0);
    // The gradient is (2xy², 2x²y, 1) = (36, 24, 1).
    assert_eq!(sweeps.gradient(0.5), [Some(18.0), Some(12.0), Some(0.5)]);
    assert_eq!(sweeps.slope(vec![Some(2.0), None, Some(-1.0)]), Some(71.0));
    assert_eq!(sweeps.slope(vec![None; 3]), None);
}

#[test]
fn all_three_second_order_sweeps_give_the_hessian() {
    let formula = squared_product();
    let sweeps = at(&formula, &[2.0, 3.0, 5.0]);
    // The entries are 2y² = 18, 4xy = 24 and 2x² = 8. The linear z has none.
    let halved = [(0, 0, 9.0), (1, 0, 12.0), (1, 1, 4.0)];
    assert_eq!(sweeps.hessian_by_edge_pushing(0.5).unwrap(), halved);
    assert_eq!(by_position(sweeps.hessian_by_columns(0.5)), halved);

    let direction = vec![Some(1.0), Some(-1.0), Some(7.0)];
    let product = sweeps.hessian_product(0.5, direction.clone(), None);
    assert_eq!(product, [Some(-3.0), Some(8.0), None]);
    let with_gradient = sweeps.hessian_product(0.5, direction, Some(2.0));
    assert_eq!(with_gradient, [Some(69.0), Some(56.0), Some(2.0)]);
}

#[test]
fn edge_pushing_gives_way_when_many_lines_over_one_input_are_live() {
    // The square of the sum of 100 copies of x. All copies come before the sum, so every pair of them gets a summand.
    const COPIES: u32 = 100;
    let mut lines = vec![(Op::Copy, 0, 0); COPIES as usize];
    let mut sum = 1;
    for copy in 2..=COPIES {
        lines.push((Op::Add, sum, copy));
        sum = lines.len() as u32;
    }
    lines.push((Op::Mul, sum, sum));
    let formula = formula(1, 0, &lines);
    let sweeps = at(&formula, &[3.0]);
    assert_eq!(sweeps.hessian_by_edge_pushing(1.0), None);
    let second_derivative = f64::from(2 * COPIES * COPIES);
    assert_eq!(sweeps.hessian(1.0), [(0, 0, second_derivative)]);
}

#[test]
fn a_product_with_a_constant_zero_has_no_derivative() {
    let by_constant = formula(1, 1, &[(Op::Mul, 0, 1)]);
    assert_eq!(at(&by_constant, &[3.0, 0.0]).gradient(1.0), [None]);
    let by_input = formula(2, 0, &[(Op::Mul, 0, 1)]);
    let gradient = at(&by_input, &[3.0, 0.0]).gradient(1.0);
    assert_eq!(gradient, [Some(0.0), Some(3.0)]);
}

#[test]
fn a_branch_that_is_not_taken_adds_zero_rather_than_nan() {
    // If x > 0 then √x, else 0.
    let lines = [(Op::Gt, 0, 1), (Op::Sqrt, 0, 0), (Op::If, 2, 3)];
    let formula = formula(1, 1, &lines);
    for (x, first, second) in [(4.0, 0.25, -1.0 / 32.0), (-4.0, 0.0, 0.0)] {
        let sweeps = at(&formula, &[x, 0.0]);
        assert_eq!(sweeps.gradient(1.0), [Some(first)]);
        assert_eq!(sweeps.hessian(1.0), [(0, 0, second)]);
    }
}

#[test]
fn a_steep_operator_is_flat_where_its_argument_is_a_constant() {
    // √max(x, 0)
    let formula = formula(1, 1, &[(Op::Max, 0, 1), (Op::Sqrt, 2, 2)]);
    for (x, first, second) in [(4.0, 0.25, -1.0 / 32.0), (-4.0, 0.0, 0.0)] {
        let sweeps = at(&formula, &[x, 0.0]);
        assert_eq!(sweeps.gradient(1.0), [Some(first)]);
        assert_eq!(sweeps.hessian(1.0), [(0, 0, second)]);
    }
}
