//! Long, thin models: chains, whose rows each have a few variables, and recurrences, whose states depend on all earlier
//! variables.

use std::process::Command;

use moi::{Op, Problem, Row, VarType};

use super::bytes_allocated;
use crate::support::expression::{Machines, assert_near};
use crate::support::round_trip::scratch;

/// The states are sᵢ = 0.9·sᵢ₋₁ + tanh xᵢ, and the row is Σ sᵢ². It is the objective, or else the one constraint.
fn recurrence(steps: usize, row: Row) -> Problem {
    let mut machines = Machines::default();
    if row != Row::Objective {
        machines.end_row();
    }
    let (mut state, mut total) = ((b'C', 0, 0.0), (b'C', 0, 0.0));
    for step in 0..steps as i32 {
        let decayed = machines.line(Op::Mul, [(b'C', 0, 0.9), state]);
        let input = machines.line(Op::Tanh, [(b'X', step, 0.0); 2]);
        state = machines.line(Op::Add, [decayed, input]);
        let square = machines.line(Op::Sqr, [state; 2]);
        total = machines.line(Op::Add, [total, square]);
    }
    machines.end_row();
    machines.load(steps)
}

fn point(len: usize) -> Vec<f64> {
    (0..len).map(|i| (i as f64).sin()).collect()
}

/// Each item plus 0.9 times the result before it.
fn decaying_sums(items: impl Iterator<Item = f64>) -> Vec<f64> {
    let add = |sum: &mut f64, item| {
        *sum = 0.9 * *sum + item;
        Some(*sum)
    };
    items.scan(0.0, add).collect()
}

#[test]
fn a_long_recurrence_has_the_derivatives_of_its_formula() {
    const STEPS: usize = 1100;
    let x = point(STEPS);
    let states = decaying_sums(x.iter().map(|x| x.tanh()));
    let mut adjoints = decaying_sums(states.iter().rev().map(|state| 2.0 * state));
    adjoints.reverse();
    let slope = |i: usize| 1.0 - x[i].tanh().powi(2);
    let curvature = |(i, j): (u32, u32)| {
        let (i, j) = (i as usize, j as usize);
        let later_states = (1.0 - 0.81_f64.powi((STEPS - i) as i32)) / 0.19;
        let own = if i == j {
            -2.0 * x[i].tanh() * slope(i) * adjoints[i]
        } else {
            0.0
        };
        own + 2.0 * slope(i) * slope(j) * 0.9_f64.powi((i - j) as i32) * later_states
    };

    let mut problem = recurrence(STEPS, Row::Objective);
    let mut gradient = vec![0.0; STEPS];
    problem.gradient(&x, &mut gradient).unwrap();
    let expected: Vec<f64> = (0..STEPS).map(|i| adjoints[i] * slope(i)).collect();
    assert_near(&gradient, &expected, 1e-12, "the gradient");
    let expected: Vec<f64> = problem
        .hessian_pattern()
        .unwrap()
        .iter()
        .map(curvature)
        .collect();
    assert_eq!(expected.len(), STEPS * (STEPS + 1) / 2);
    assert_near(
        &super::hessian(&mut problem, &x),
        &expected,
        1e-12,
        "the Hessian",
    );
}

#[test]
fn a_matrix_that_a_recurrence_makes_too_large_is_refused_before_any_of_it_is_made() {
    for row in [Row::Objective, Row::Constraint(0)] {
        let mut problem = recurrence(20_000, row);
        problem.set_limit("max_entries", 20_000_000).unwrap();
        problem.shapes().unwrap();
        let bytes = bytes_allocated(|| {
            let mut refusals = vec![problem.hessian_pattern().unwrap_err()];
            refusals.extend(problem.jacobian_pattern().err());
            assert!(
                refusals
                    .iter()
                    .all(|error| error.to_string().contains("max_entries"))
            );
        });
        assert!(bytes < 40_000_000, "{bytes} bytes");
    }
}

/// The objective is Σ (xᵢ − 1)², and row i is xᵢ·exp(xᵢ₊₁ − xᵢ₊₂). `extra` adds to the objective and to each row.
fn chain(variables: usize, extra: impl Fn(Row) -> &'static str) -> Problem {
    let mut problem = Problem::new();
    for _ in 0..variables {
        problem
            .add_variable("", VarType::Continuous, -2.0, 2.0)
            .unwrap();
    }
    let squares: Vec<String> = (0..variables).map(|i| format!("(x{i} - 1)^2")).collect();
    let objective = squares.join(" + ") + extra(Row::Objective);
    problem.set_row(Row::Objective, &[], &objective).unwrap();
    for i in 0..variables - 2 {
        let row = format!(
            "x{i}*exp(x{} - x{}){}",
            i + 1,
            i + 2,
            extra(Row::Constraint(i))
        );
        problem.add_row("", 1.0, 1.0, &[], &row).unwrap();
    }
    problem.set_start(&point(variables)).unwrap();
    problem
}

#[test]
#[cfg(unix)]
fn a_long_chain_is_read_and_described_within_a_few_times_the_memory_that_it_needs() {
    let mut problem = chain(50_000, |_| "");
    for extension in ["nl", "xmps", "osil"] {
        problem.write_file(scratch(extension)).unwrap();
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            "ulimit -v 150000; \"$0\" info \"$1\"",
            env!("CARGO_BIN_EXE_moi"),
        ]);
        let output = shell.arg(scratch(extension)).output().unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let has_both = printed.contains("149994 entries") && printed.contains("149997 entries");
        assert!(
            has_both,
            "{extension}: {printed}{:?}",
            str::from_utf8(&output.stderr)
        );
    }
}

/// The derivative of FLOOR does not show its jumps, and these are so close that differences see a slope.
#[test]
fn the_check_of_a_long_chain_finds_each_small_fault_and_no_other() {
    let extra = |row| match row {
        Row::Objective => " + floor(x4321*1e30)/1e30/50",
        Row::Constraint(17) => " + floor(x2500*1e30)/1e30/2000",
        Row::Constraint(4000) => " + sqrt(x0 + 1e-9)",
        _ => "",
    };
    chain(5000, extra).write_file(scratch("moi")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_moi"));
    let output = command
        .args(["check", "--json"])
        .arg(scratch("moi"))
        .output()
        .unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let faults = report["first"].as_array().unwrap().iter();
    let entries: Vec<_> = faults
        .map(|fault| fault["entry"].as_str().unwrap())
        .collect();
    assert_eq!(
        entries,
        ["jacobian[row17, x2500]", "gradient[objective, x4321]"]
    );
    assert_eq!(
        (&report["checked"], &report["skipped"]),
        (&4999.into(), &1.into())
    );
}
