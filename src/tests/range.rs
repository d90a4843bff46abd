//! The engine by itself where values leave the range of doubles. Nothing here falls back on the reference evaluator.

use std::sync::Arc;

use moi_engine::compile::Side;
use moi_engine::eval::{Care, Evaluator};

use super::expression::{assert_near, on_every_path};
use super::{list, plan_of, written};
use crate::Problem;

/// Runs every call on the one constraint. Returns its value, its gradient, the product of its Hessian and the first unit
/// vector, and the care that this took. The matrices must agree with the products.
fn run(problem: &Problem, threads: usize, x: &[f64]) -> (f64, Vec<f64>, Vec<f64>, Care) {
    let plan = Arc::new(plan_of(problem));
    let mut engine = Evaluator::new(plan.clone(), &[], problem.vector_path(), threads).unwrap();
    let n = x.len();
    let mut unit = vec![0.0; n];
    unit[0] = 1.0;
    engine.move_to(x);
    let filled = |len: usize, call: &mut dyn FnMut(&mut [f64]) -> crate::Result<bool>| {
        let mut output = vec![f64::NAN; len];
        assert!(call(&mut output).unwrap(), "{output:?}");
        output
    };
    let value = filled(1, &mut |out| engine.values(Side::Constraints, out))[0];
    let gradient = filled(n, &mut |out| engine.jacobian_transpose_product(&[1.0], out));
    let column = filled(n, &mut |out| {
        engine.hessian_product(0.0, &[1.0], &unit, out)
    });
    assert_near(
        &filled(n, &mut |out| engine.jacobian(out)),
        &gradient,
        1e-13,
        "the Jacobian",
    );
    assert_near(
        &filled(1, &mut |out| engine.jacobian_product(&unit, out)),
        &gradient[..1],
        1e-13,
        "the slope",
    );
    let pattern = &plan.hessian().unwrap().pattern;
    let hessian = filled(pattern.len(), &mut |out| engine.hessian(0.0, &[1.0], out));
    for ((row, _), value) in pattern
        .iter()
        .zip(hessian)
        .filter(|&((_, column), _)| column == 0)
    {
        assert_near(&[value], &[column[row as usize]], 1e-13, "the Hessian");
    }
    (value, gradient, column, engine.care())
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// One term is a tape, 203 are a vector program with spare lanes, and the most are divided into shares.
#[test]
fn softplus_is_right_however_many_terms_overflow() {
    for (count, stride) in [(1, 1), (203, 1), (203, 50), (40_000, 39_999)] {
        let row = list(count, "+", |i| format!("log(1 + exp(x{i}))"));
        let x: Vec<f64> = (0..count)
            .map(|i| {
                if i % stride == 0 {
                    800.0 + i as f64
                } else {
                    0.5
                }
            })
            .collect();
        let softplus = |&x: &f64| x + (-x).exp().ln_1p();
        for problem in on_every_path(&written(count, "0", &[&row])) {
            let (value, gradient, column, care) = run(&problem, 2, &x);
            assert_near(
                &[value],
                &[x.iter().map(softplus).sum()],
                1e-12,
                "the value",
            );
            assert_near(
                &gradient,
                &x.iter().copied().map(logistic).collect::<Vec<_>>(),
                1e-14,
                "the gradient",
            );
            assert_near(&column[..1], &[0.0], 1e-14, "the curvature");
            assert_eq!(care, Care::Careful);
        }
    }
}

/// The inner sum, its adjoint, T and D are all out of range. With a sum in each exponent, so are two layers.
#[test]
fn log_sum_exp_is_right_through_its_inner_sums() {
    let plain = list(30, "+", |i| format!("exp(x{i})"));
    let nested = list(2, "*", |_| format!("sqrt({plain})"));
    for shift in [1000.0, -1000.0, 400.0, -400.0, 1e15] {
        let offsets = (0..30).map(|i| f64::from(i % 5) / 4.0);
        let total: f64 = offsets.clone().map(f64::exp).sum();
        let shares: Vec<f64> = offsets.clone().map(|offset| offset.exp() / total).collect();
        let mut curvatures: Vec<f64> = shares.iter().map(|share| -shares[0] * share).collect();
        curvatures[0] += shares[0];
        let x: Vec<f64> = offsets.map(|offset| shift + offset).collect();
        for argument in [&plain, &nested] {
            for problem in on_every_path(&written(30, "0", &[&format!("log({argument})")])) {
                let (value, gradient, column, _) = run(&problem, 1, &x);
                assert_near(&[value], &[shift + total.ln()], 1e-15, "the value");
                assert_near(&gradient, &shares, 1e-14, "the gradient");
                assert_near(&column, &curvatures, 1e-14, "the Hessian");
            }
        }
    }
}

#[test]
fn a_gaussian_tail_needs_no_wide_numbers_unless_it_is_magnified() {
    let x: Vec<f64> = (0..100).map(|i| f64::from(i * 37 % 100)).collect();
    let bells = list(100, "+", |i| format!("exp(-x{i}^2)"));
    let total: f64 = x.iter().map(|x| (-x * x).exp()).sum();
    for (row, expected) in [
        (bells.clone(), total),
        (format!("log({bells})"), total.ln()),
    ] {
        let (value, .., care) = run(&written(100, "0", &[&row]), 1, &x);
        assert_near(&[value], &[expected], 1e-14, "the value");
        assert_eq!(care, Care::Watched);
    }

    // Each term is e⁻⁷⁸⁴·1e300, about 3e-41.
    let magnified = list(10, "+", |i| format!("exp(-x{i}^2)*x10"));
    let x = [[28.0; 10].as_slice(), &[1e300]].concat();
    let (value, .., care) = run(&written(11, "0", &[&magnified]), 1, &x);
    assert_near(
        &[value / (300.0 * 10_f64.ln() - 784.0).exp()],
        &[10.0],
        1e-12,
        "the value",
    );
    assert_eq!(care, Care::Careful);
}

/// No function is involved, so only the flags can show these. The first scatter of the gradient is done before them.
#[test]
fn products_that_leave_the_range_in_some_lanes_are_right() {
    let row = list(300, "+", |i| {
        format!("x{}*x{}^2*x{}^2", 3 * i, 3 * i + 1, 3 * i + 2)
    });
    let large = |term: usize| {
        if term % 70 == 69 {
            2_f64.powi(510) * 4.0
        } else {
            2.0
        }
    };
    let x: Vec<f64> = (0..300)
        .flat_map(|term| [3.0, large(term), 1.0 / large(term)])
        .collect();
    for mut problem in on_every_path(&written(900, "0", &[&row])) {
        let expected: Vec<f64> = (0..300)
            .flat_map(|term| [1.0, 6.0 / large(term), 6.0 * large(term)])
            .collect();
        let mut engine =
            Evaluator::new(Arc::new(plan_of(&problem)), &[], problem.vector_path(), 1).unwrap();
        let (mut value, mut gradient) = ([0.0], vec![0.0; 900]);
        engine.move_to(&x);
        assert!(
            engine.values(Side::Constraints, &mut value).unwrap()
                && engine.jacobian(&mut gradient).unwrap()
        );
        assert_eq!((value, &gradient), ([900.0], &expected));
        assert_eq!(
            problem.row_value(crate::Row::Constraint(0), &x).unwrap(),
            900.0
        );
    }
}

#[test]
fn spare_lanes_do_not_overflow_on_the_next_variables() {
    let row = format!("{} + x9", list(9, "+", |i| format!("exp(x{i})")));
    let x = [[0.0; 9].as_slice(), &[1e5]].concat();
    for problem in on_every_path(&written(10, "0", &[&row])) {
        assert_eq!(run(&problem, 1, &x).3, Care::Plain);
    }
}

#[test]
fn constants_may_be_out_of_range_too() {
    for row in [
        "exp(800)*exp(-x0)",
        "exp(-800)/exp(-x0)*exp(2*(800 - x0))",
        "1e200*(1e200*exp(800 - x0))/1e300/1e100",
    ] {
        let (value, gradient, ..) = run(&written(1, "0", &[row]), 1, &[800.0]);
        assert_near(&[value, gradient[0]], &[1.0, -1.0], 1e-14, row);
    }
}
