//! Large models. Memory is counted, and stands in for time: nothing here is timed.

#![allow(unsafe_code, reason = "the allocator counts")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::support::expression::{Machines, assert_near, c, problem, sum, x};
use crate::support::on_a_small_stack;
use moi::{ErrorKind, Op, Problem, Row, RowPart};

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
    static LATEST: Cell<*mut u8> = const { Cell::new(std::ptr::null_mut()) };
}

struct Counting;

// SAFETY: it leaves the work to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: the caller's contract is the same.
        LATEST.set(unsafe { System.alloc(layout) });
        LATEST.get()
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // The library asks whether there is room by allocating a large block and freeing it untouched.
        if LATEST.replace(std::ptr::null_mut()) == pointer && layout.size() >= 1 << 20 {
            ALLOCATED.set(ALLOCATED.get() - layout.size());
        }
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn bytes_allocated(work: impl FnOnce()) -> usize {
    let before = ALLOCATED.get();
    work();
    ALLOCATED.get() - before
}

#[track_caller]
fn assert_linear(work: impl Fn(usize)) {
    let (small, large) = (
        bytes_allocated(|| work(10_000)),
        bytes_allocated(|| work(100_000)),
    );
    assert!(large < 15 * small, "{small} bytes became {large}");
}

fn hessian(problem: &mut Problem, x: &[f64]) -> Vec<f64> {
    let mut values = vec![f64::NAN; problem.hessian_pattern().unwrap().len()];
    problem.hessian(x, 1.0, &[], &mut values).unwrap();
    values
}

#[test]
fn a_variable_times_a_long_sum_has_a_linear_hessian() {
    assert_linear(|n| {
        let mut problem = problem(n + 1, &(x(n) * sum((0..n).map(|i| x(i).of(Op::Sqr)))), &[]);
        let point: Vec<f64> = (0..=n).map(|i| i as f64).collect();
        let diagonal = std::iter::repeat_n(2.0 * point[n], n);
        assert_eq!(
            hessian(&mut problem, &point),
            diagonal
                .chain(point[..n].iter().map(|x| 2.0 * x))
                .collect::<Vec<_>>()
        );
    });
}

#[test]
fn hessian_products_at_one_point_do_not_form_a_dense_hessian() {
    for power in [2, 4] {
        assert_linear(|n| {
            let mut problem = problem(n, &sum((0..n).map(x)).pow(f64::from(power)), &[]);
            // The sum is 2, so every entry of the Hessian is p·(p - 1)·2ᵖ⁻², and all arithmetic is exact.
            let entry = f64::from(power * (power - 1)) * 2.0_f64.powi(power - 2);
            let (mut point, mut direction, mut product) =
                (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
            point[0] = 2.0;
            for step in (1..=30).map(f64::from) {
                direction.fill(step);
                problem
                    .hessian_product(&point, 3.0, &[], &direction, &mut product)
                    .unwrap();
                let expected = 3.0 * entry * step * n as f64;
                assert!(product.iter().all(|&item| item == expected));
            }
        });
    }
}

#[test]
fn a_long_product_takes_little_more_memory_than_its_hessian() {
    const N: usize = 1000;
    let mut machines = Machines::default();
    (1..N as i32).fold((b'X', 0, 0.0), |product, i| {
        machines.line(Op::Mul, [product, (b'X', i, 0.0)])
    });
    machines.end_row();
    let point: Vec<f64> = (0..N).map(|i| [2.0, 0.5][i % 2]).collect();
    let expected: Vec<f64> = (0..N)
        .flat_map(|i| (0..i).map(move |j| (i, j)))
        .map(|(i, j)| 1.0 / (point[i] * point[j]))
        .collect();
    let bytes = bytes_allocated(|| {
        assert_near(
            &hessian(&mut machines.load(N), &point),
            &expected,
            1e-15,
            "Hessian",
        )
    });
    assert!(bytes < 150 * expected.len(), "{bytes} bytes");
}

#[test]
fn a_row_without_weight_does_not_make_the_others_repeat_what_they_share() {
    assert_linear(|n| {
        // .nl files share nodes between rows, which the arrays cannot.
        let n = n / 50;
        let mut text = format!(
            "g3\n2 {} 0 0 0\n0 0\n0 0\n2 0 0\n0 0\n0 0\n0 0\n0 0\n0 {n} 0\nb\n3\n3\nr\n",
            n + 1
        );
        text += &"3\n".repeat(n + 1);
        text.extend((0..n).map(|k| format!("V{} 0 0\no41\nv{}\nC{k}\nv{0}\n", k + 2, k + 1)));
        text += &format!("C{n}\no43\nv0\n");
        let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("recurrence.nl");
        std::fs::write(&path, text).unwrap();
        let (mut problem, mut mu, mut product) = (Problem::new(), vec![1.0; n + 1], [f64::NAN; 2]);
        problem.read_file(path).unwrap();
        mu[n] = 0.0;
        problem
            .jacobian_transpose_product(&[0.0, 0.0], &mu, &mut product)
            .unwrap();
        assert_eq!(product, [0.0, n as f64]);
    });
}

#[test]
fn a_hessian_too_large_to_count_is_refused() {
    let problem = problem(100_000, &sum((0..100_000).map(x)).pow(2.0), &[]);
    assert_eq!(
        problem.hessian_pattern().unwrap_err().kind(),
        ErrorKind::Limit
    );
}

#[test]
fn a_line_used_twice_is_computed_once() {
    let n = 2.0_f64.powi(40);
    let mut squared = problem(1, &(0..40).fold(x(0), |e, _| e.clone() * e), &[]);
    assert_eq!(hessian(&mut squared, &[1.0]), [n * (n - 1.0)]);
    let mut doubled = problem(
        1,
        &(0..40).fold(x(0).of(Op::Sqr), |e, _| e.clone() + e),
        &[],
    );
    assert_eq!(doubled.objective(&[3.0]).unwrap(), 9.0 * n);
    assert_eq!(hessian(&mut doubled, &[3.0]), [2.0 * n]);
}

#[test]
fn a_chain_a_million_deep_needs_little_stack() {
    const DEPTH: usize = 1_000_000;
    let work = || {
        let mut machines = Machines::default();
        (0..DEPTH).fold((b'X', 0, 0.0), |line, _| {
            machines.line(Op::Sin, [line, line])
        });
        machines.end_row();
        let mut problem = machines.load(1);
        let step = |[v, d, dd]: [f64; 3], _| [v.sin(), v.cos() * d, v.cos() * dd - v.sin() * d * d];
        let expected = (0..DEPTH).fold([0.001, 1.0, 0.0], step);
        let mut gradient = [0.0];
        problem.gradient(&[0.001], &mut gradient).unwrap();
        assert_near(
            &[
                problem.objective(&[0.001]).unwrap(),
                gradient[0],
                hessian(&mut problem, &[0.001])[0],
            ],
            &expected,
            1e-9,
            "chain",
        );
        assert!(
            problem
                .objective(&[f64::INFINITY])
                .unwrap_err()
                .to_string()
                .contains("variable 0 is inf")
        );
    };
    on_a_small_stack(work);
}

#[test]
fn only_the_first_evaluation_of_each_kind_allocates() {
    const N: usize = 50;
    let long = sum((0..N).map(|i| x(i).of(Op::Cos))).of(Op::Sqr);
    let rows: Vec<_> = (1..N)
        .map(|i| x(i).of(Op::Exp) * x(i - 1))
        .chain([long.clone() * c(2.0)])
        .collect();
    let mut problem = problem(N, &(long + x(0).with(Op::RoundTo, c(2.0))), &rows);
    let (mut out, ones) = (vec![0.0; N * N], [1.0; N]);
    let mut evaluate = |x: &[f64]| -> moi::Result<()> {
        let (jacobian, hessian) = (
            problem.jacobian_pattern()?.len(),
            problem.hessian_pattern()?.len(),
        );
        problem.objective(x)?;
        problem.gradient(x, &mut out[..N])?;
        problem.constraints(x, &mut out[..N])?;
        problem.jacobian(x, &mut out[..jacobian])?;
        problem.jacobian_by_columns(x, &mut out[..jacobian])?;
        problem.dense_jacobian(x, &mut out, N)?;
        problem.jacobian_product(x, &ones, &mut out[..N])?;
        problem.jacobian_transpose_product(x, &ones, &mut out[..N])?;
        problem.hessian(x, 1.0, &ones, &mut out[..hessian])?;
        problem.hessian_product(x, 1.0, &ones, &ones, &mut out[..N])?;
        problem.row_value(Row::Constraint(x[0] as usize), x)?;
        problem
            .row_gradient(Row::Constraint(N - 1), x, &mut out[..N])
            .map(drop)
    };
    assert!(bytes_allocated(|| evaluate(&ones).unwrap()) > 0);
    assert_eq!(bytes_allocated(|| evaluate(&[2.0; N]).unwrap()), 0);
}

const CHAIN: usize = 300;

/// Row i is exp(xᵢ₊₁)·xᵢ + 3xᵢ₊₂. It is long enough for rows in turn to be copied from the passes for all rows.
fn chain() -> Problem {
    let rows: Vec<_> = (0..CHAIN - 2)
        .map(|i| x(i + 1).of(Op::Exp) * x(i) + c(3.0) * x(i + 2))
        .collect();
    problem(CHAIN, &(x(0).of(Op::Sin) + x(1)), &rows)
}

#[test]
fn after_one_list_of_rows_no_other_allocates() {
    let all: Vec<Row> = (0..CHAIN - 2).map(Row::Constraint).collect();
    let mixed: Vec<Row> = all.iter().rev().copied().chain([Row::Objective]).collect();
    let lists = [&all[..1], &all, &mixed, &[Row::Objective], &all[7..9]];
    let (mut values, mut partials) = ([0.0; CHAIN], [0.0; 3 * CHAIN]);
    // Each row has one constant entry.
    for (part, left_out) in [(RowPart::Whole, 0), (RowPart::Nonlinear, 1)] {
        for first in lists {
            let mut problem = chain();
            let mut evaluate = |list: &[Row], x: &[f64], with_gradients: bool| {
                let size = |&row| if row == Row::Objective { 2 } else { 3 } - left_out;
                let gradients =
                    with_gradients.then_some(&mut partials[..list.iter().map(size).sum()]);
                bytes_allocated(|| {
                    problem
                        .rows(list, x, part, &mut values[..list.len()], gradients)
                        .unwrap()
                })
            };
            assert!(evaluate(first, &[0.5; CHAIN], false) > 0);
            for (at, list) in lists.into_iter().enumerate() {
                for with_gradients in [false, true] {
                    let bytes = evaluate(list, &[at as f64; CHAIN], with_gradients);
                    assert_eq!(bytes, 0, "{part:?}, list {at} after {} rows", first.len());
                }
            }
        }
    }
}

#[test]
fn rows_in_turn_and_repeated_hessian_products_allocate_only_in_their_first_call() {
    type Call = fn(&mut Problem, usize, &[f64]) -> moi::Result<()>;
    let calls: [Call; 3] = [
        |problem, row, x| problem.row_value(Row::Constraint(row), x).map(drop),
        |problem, row, x| {
            problem
                .row_gradient(Row::Constraint(row), x, &mut [0.0; 3])
                .map(drop)
        },
        |problem, step, x| {
            let direction = [step as f64; CHAIN];
            problem.hessian_product(x, 1.0, &[2.0; CHAIN - 2], &direction, &mut [0.0; CHAIN])
        },
    ];
    for (kind, call) in calls.into_iter().enumerate() {
        let mut problem = chain();
        assert!(bytes_allocated(|| call(&mut problem, 0, &[0.5; CHAIN]).unwrap()) > 0);
        for point in [[0.5; CHAIN], [1.5; CHAIN], [2.5; CHAIN]] {
            let in_turn = || (0..CHAIN - 2).for_each(|at| call(&mut problem, at, &point).unwrap());
            assert_eq!(bytes_allocated(in_turn), 0, "call {kind}");
        }
    }
}

#[test]
fn replacing_a_row_again_and_again_does_not_slow_the_model() {
    let compiling_after = |times: usize| {
        let mut problem = problem(2, &x(0), &[]);
        (0..times).for_each(|_| problem.set_row(Row::Objective, &[], "sin(x0)*x1").unwrap());
        bytes_allocated(|| _ = problem.objective(&[1.0, 2.0]).unwrap())
    };
    assert!(compiling_after(50_000) < 2 * compiling_after(1));
}

#[test]
fn after_one_row_no_other_allocates() {
    const N: usize = 50;
    for objective in [x(0).of(Op::Exp), sum((0..N).map(|i| x(i).of(Op::Exp)))] {
        let mut problem = problem(N, &objective, &[x(0) * x(1), x(2)]);
        problem
            .register_function("f", Some(1), false, |x, _, _| Some(x[0]))
            .unwrap();
        problem
            .set_row(Row::Constraint(1), &[], "f(sin(x2))")
            .unwrap();
        let rows = [Row::Constraint(0), Row::Objective, Row::Constraint(1)];
        let (point, mut out) = ([0.5; N], [0.0; N]);
        let by_values =
            rows.map(|row| bytes_allocated(|| _ = problem.row_value(row, &point).unwrap()));
        let by_gradients = rows.map(|row| {
            bytes_allocated(|| {
                let len = problem.row_variables(row).unwrap().len();
                problem.row_gradient(row, &point, &mut out[..len]).unwrap();
            })
        });
        for bytes in [by_values, by_gradients] {
            assert!(bytes[0] > 0 && bytes[1..] == [0, 0], "{bytes:?}");
        }
    }
}

#[test]
fn a_long_maximum_is_compiled_in_linear_time() {
    assert_linear(|n| {
        let mut machines = Machines::default();
        machines.end_row();
        (1..n as i32).fold((b'X', 0, 0.0), |line, i| {
            machines.line(Op::Max, [line, (b'X', i, 0.0)])
        });
        machines.end_row();
        let point: Vec<f64> = (0..n).map(|i| (i * (n - i)) as f64).collect();
        let mut jacobian = vec![0.0; n];
        machines.load(n).jacobian(&point, &mut jacobian).unwrap();
        assert_eq!((jacobian[n / 2], jacobian.iter().sum()), (1.0, 1.0));
    });
}

mod enclosures;
mod long_models;
