//! Faults are planted in random healthy models, and a diagnosis must give back just their rows or variables.

use std::collections::BTreeSet;
use std::process::Command;

use fastrand::Rng;
use moi::{Diagnosis, FindingKind, Ipopt, Outcome, Problem, Row, Severity, VarType};

use crate::support::c_build::output_of;
use crate::support::outside::has_ipopt;
use crate::support::round_trip::scratch;

const INFINITY: f64 = f64::INFINITY;
const TANKS: usize = 25;

/// Rows and variables to add, what is then added to the objective, and the names that the finding must have.
struct Fault {
    kind: FindingKind,
    rows: &'static [&'static str],
    objective: &'static str,
    named: &'static str,
}

const fn fault(
    kind: FindingKind,
    rows: &'static [&'static str],
    objective: &'static str,
    named: &'static str,
) -> Fault {
    Fault {
        kind,
        rows,
        objective,
        named,
    }
}

/// `K` stands for a random number from 1 to 2, and `T` for a tank's level, which is from 0 to 10.
const FAULTS: [Fault; 17] = {
    use FindingKind::*;
    [
        fault(
            Conflict,
            &["a*b >= 12*K", "a^2 + c^2 <= 9", "b^2 <= 9", "c + T >= 0.1"],
            "",
            "r0 r1 r2",
        ),
        fault(
            Conflict,
            &["a - b >= K", "b - c >= 0.01", "c - a >= 0", "c + T >= 0.1"],
            "",
            "r0 r1 r2",
        ),
        fault(
            Conflict,
            &[
                "a + a^3 - b - b^3 >= K",
                "b + b^3 - c >= 0",
                "c - a - a^3 >= 0",
                "a <= 50 + T",
            ],
            "",
            "r0 r1 r2",
        ),
        fault(
            Conflict,
            &[
                "(a - b)^2 + (a + b)^2 <= K",
                "(a - b - 9)^2 + (a + b)^2 <= 1",
                "c <= T",
            ],
            "",
            "r0 r1",
        ),
        fault(Conflict, &["exp(T) + a^2 <= 0.4*K", "b >= a"], "", "r0"),
        fault(
            Domain,
            &["log(a - b - K) <= c", "sqrt(b - 3*K) <= 5", "sqrt(c) <= 9"],
            "",
            "r0 r1",
        ),
        fault(Unbounded, &["d <= (2 + T)*e", "c <= e"], "K*e - 2*d", "d e"),
        fault(Unbounded, &["d = e^2", "e >= 0"], "-K*log(1 + e^2)", "d e"),
        fault(
            Overdetermined,
            &["a = K", "b = 2", "b = exp(a)/7", "c = a*b"],
            "",
            "r0 r1 r2",
        ),
        fault(Underdetermined, &["d = e*(K + T)", "a = 2"], "", "d e"),
        fault(
            Dependent,
            &[
                "a*b - c = 1",
                "c + T - a = K",
                "2*a*b + 2*T - 2*a = 2 + 2*K",
            ],
            "",
            "r0 r1 r2",
        ),
        fault(
            Dependent,
            &["a + b >= 9*K", "c <= 100", "3*a + 3*b >= 27*K"],
            "",
            "r0 r2",
        ),
        fault(
            Scaling,
            &["1e-9*a^3 - 1e-9*K*b = 0", "c <= 100 + T"],
            "",
            "r0",
        ),
        fault(
            Scaling,
            &["a*b = 1e-14*K", "a - b = 1e-4", "log(c - 2) >= 0"],
            "-(a - 1)^2 - (b - 2)^2",
            "r0",
        ),
        fault(
            Conflict,
            &["a + b >= 2e6", "b + c >= 2e6", "a + 2*b + c <= 4e6 - K"],
            "",
            "r0 r1 r2",
        ),
        fault(
            Dependent,
            &["a + b = K", "2*a + 2*b = 2*K", "log(c - 2) >= 0"],
            "",
            "r0 r1",
        ),
        fault(Unbounded, &["d >= 0", "e >= 0"], "-1000*d - 0.5*e", "d e"),
    ]
};

/// A chain of tanks, each with a random inflow and a few limits that do not bind. The rows are in random order.
fn planted(fault: &Fault, random: &mut Rng) -> Problem {
    let mut problem = Problem::new();
    let mut rows = Vec::new();
    for tank in 0..TANKS {
        problem
            .add_variable(&format!("t{tank}"), VarType::Continuous, 0.0, 10.0)
            .unwrap();
        let before = if tank == 0 {
            "2".into()
        } else {
            format!("t{}", random.usize(..tank))
        };
        rows.push((
            format!("tank{tank}"),
            format!("t{tank} + {}*t{tank}^2 = {before}", 0.1 * random.f64()),
        ));
        rows.push((
            format!("limit{tank}"),
            format!("t{tank} + t{} <= 15", random.usize(..TANKS)),
        ));
    }
    let extra = if fault.named.contains('d') { 5 } else { 3 };
    for name in &["a", "b", "c", "d", "e"][..extra] {
        problem
            .add_variable(name, VarType::Continuous, -INFINITY, INFINITY)
            .unwrap();
    }
    let (number, level) = (
        format!("{:.3}", 1.0 + random.f64()),
        format!("t{}", random.usize(..TANKS)),
    );
    let filled = |text: &str| text.replace('K', &number).replace('T', &level);
    rows.extend(
        (0..)
            .zip(fault.rows)
            .map(|(at, row)| (format!("r{at}"), filled(row))),
    );
    random.shuffle(&mut rows);
    for (name, text) in rows {
        problem.add_relation(&name, &text).unwrap();
    }
    let objective = format!(
        "(a - 1)^2 + (b - 2)^2 + (c - 3)^2 + t24 + ({} + 0)",
        filled(fault.objective)
    );
    problem.set_row(Row::Objective, &[], &objective).unwrap();
    problem
        .set_start(&vec![1.0; problem.variable_count()])
        .unwrap();
    problem
}

fn diagnosed(problem: &Problem) -> Diagnosis {
    Ipopt::default()
        .diagnose(problem, None, 3600.0, |_| true)
        .unwrap()
}

fn named(problem: &Problem, diagnosis: &Diagnosis, kind: FindingKind) -> String {
    let mut names = BTreeSet::new();
    for finding in diagnosis
        .findings
        .iter()
        .filter(|finding| finding.kind == kind)
    {
        if matches!(kind, FindingKind::Unbounded | FindingKind::Underdetermined) {
            names.extend(
                finding
                    .variables
                    .iter()
                    .map(|&index| problem.variable_name(index).unwrap()),
            );
        } else {
            names.extend(
                finding
                    .rows
                    .iter()
                    .map(|&row| problem.row_name(row).unwrap()),
            );
        }
    }
    Vec::from_iter(names).join(" ")
}

#[test]
fn just_the_planted_rows_come_back() {
    if !has_ipopt() {
        return;
    }
    let mut random = Rng::with_seed(5);
    for fault in FAULTS.iter().cycle().take(3 * FAULTS.len()) {
        let problem = planted(fault, &mut random);
        let diagnosis = diagnosed(&problem);
        assert_eq!(
            named(&problem, &diagnosis, fault.kind),
            fault.named,
            "{:?}: {diagnosis:#?}",
            fault.rows
        );
    }
}

#[test]
fn a_healthy_model_gets_one_line() {
    let problem = planted(
        &fault(FindingKind::Conflict, &["a*b >= 4"], "", ""),
        &mut Rng::with_seed(1),
    );
    let diagnosis = diagnosed(&problem);
    assert!(
        diagnosis.findings.is_empty() && diagnosis.is_complete,
        "{diagnosis:#?}"
    );
    assert!(diagnosis.summary.starts_with("no fault was found"));
}

#[test]
fn a_model_whose_optimum_is_far_out_has_no_error() {
    for (objective, rows) in [
        ("x", ["x - y >= 1", "y - 0.99999999*x >= 0"]),
        ("-x", ["x^2 <= 1e18", "y = 1"]),
    ] {
        let mut problem = Problem::new();
        problem
            .add_variables(&["x", "y"], VarType::Continuous)
            .unwrap();
        problem.set_row(Row::Objective, &[], objective).unwrap();
        rows.iter()
            .for_each(|row| _ = problem.add_relation("", row).unwrap());
        let findings = diagnosed(&problem).findings;
        assert!(
            findings
                .iter()
                .all(|finding| finding.severity > Severity::Error),
            "{findings:#?}"
        );
    }
}

#[test]
fn two_conflicts_are_two_findings_and_a_proof_is_told_from_a_search() {
    if !has_ipopt() {
        return;
    }
    let mut problem = planted(&FAULTS[2], &mut Rng::with_seed(2));
    problem.add_relation("deep", "t3^2 >= 101").unwrap();
    let findings = diagnosed(&problem).findings;
    let errors = findings
        .iter()
        .filter(|finding| finding.severity == Severity::Error);
    let found: Vec<_> = errors
        .map(|finding| (finding.rows.len(), finding.is_proved))
        .collect();
    assert_eq!(found, [(1, true), (3, false)]);
    assert!(
        findings[0]
            .message
            .contains("the formula of deep is at most 100")
    );
}

#[test]
fn a_failed_solve_ends_with_the_gravest_finding() {
    if !has_ipopt() {
        return;
    }
    for (fault, words) in [
        (0, "cannot hold together"),
        (5, "have no value at the start"),
        (6, "d and e run away"),
    ] {
        let mut problem = planted(&FAULTS[fault], &mut Rng::with_seed(3));
        let solution = Ipopt::default().solve(&mut problem, |_| true).unwrap();
        assert_ne!(solution.outcome, Outcome::Optimal);
        assert!(
            solution.message.contains(words) && solution.message.contains("moi diagnose"),
            "{}",
            solution.message
        );
    }
}

fn moi(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_moi"));
    command.args(arguments);
    command
}

#[test]
fn the_command_needs_no_solver_for_a_proof() {
    let path = scratch("nl");
    planted(&FAULTS[0], &mut Rng::with_seed(4))
        .write_file(&path)
        .unwrap();
    for command in ["diagnose", "bounds"] {
        let printed = output_of(
            moi(&[command, "--json"])
                .arg(&path)
                .env("MOI_IPOPT", "missing"),
        );
        let report: serde_json::Value = serde_json::from_str(&printed).unwrap();
        let finding = report
            .get("findings")
            .map_or(&report, |findings| &findings[0]);
        let rows: BTreeSet<_> = finding["rows"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|row| row.as_str())
            .collect();
        assert_eq!(rows, ["r0", "r1", "r2"].into());
        assert_eq!(
            printed.contains("what needs a solve was not looked for"),
            command == "diagnose"
        );
    }
}

#[test]
fn a_point_comes_from_a_sol_file() {
    let (path, answer) = (scratch("nl"), scratch("sol"));
    std::fs::copy("examples_c/paper.nl", &path).unwrap();
    std::fs::write(
        &answer,
        "Some solver: done\n\nOptions\n3\n1\n1\n0\n2\n2\n2\n2\n0\n0\n-1\n2\nobjno 0 0\n",
    )
    .unwrap();
    let printed = output_of(moi(&["diagnose", "--at"]).args([&answer, &path]));
    assert!(
        printed.contains("no value at this point") && printed.contains("LOG(-2.0)"),
        "{printed}"
    );
    std::fs::write(&answer, "Some solver: done\n\n0\n0\n-1\nobjno 0 0\n").unwrap();
    let refusal = moi(&["diagnose", "--at"])
        .args([&answer, &path])
        .output()
        .unwrap()
        .stderr;
    assert!(String::from_utf8_lossy(&refusal).contains(".sol: it has values for 1 variables"));
}
