//! Expressions that rows share: in texts, in files, and in the graph that a solver reads.

use moi::{Problem, Row, VarType};

use crate::support::round_trip::{read, scratch, through};

const STEPS: usize = 60;

/// Each state uses the one before it twice, so the last one's tree has 2⁶⁰ leaves. Each is a constraint too.
fn doubling() -> Problem {
    let mut problem = Problem::new();
    problem
        .add_variable("s0", VarType::Continuous, -1.0, 1.0)
        .unwrap();
    for step in 1..=STEPS {
        let (state, earlier) = (format!("s{step}"), format!("s{}", step - 1));
        let text = format!("sin({earlier}) + 0.5*{earlier}");
        problem.add_expression(&state, &text).unwrap();
        problem.add_relation("", &format!("{state} <= 9")).unwrap();
    }
    problem.set_row(Row::Objective, &[], "@59^2").unwrap();
    problem
}

fn assert_is_doubling(problem: &mut Problem) {
    let mut states = [0.0; STEPS];
    problem.constraints(&[0.3], &mut states).unwrap();
    let mut expected = 0.3f64;
    for state in states {
        expected = expected.sin() + 0.5 * expected;
        assert!((state - expected).abs() < 1e-14, "{state} for {expected}");
    }
    assert!((problem.objective(&[0.3]).unwrap() - expected * expected).abs() < 1e-13);
}

#[test]
fn sharing_survives_files_and_the_graph_has_each_line_once() {
    for extensions in [&[][..], &["nl"], &["moi"], &["nl", "moi", "nl"]] {
        let mut problem = through(&doubling(), extensions);
        assert_is_doubling(&mut problem);
        let (lines, roots) = problem.graph().unwrap();
        assert_eq!(lines.len(), 3 * STEPS + 1, "{extensions:?}");
        assert!(roots.len() == STEPS + 1 && roots.iter().all(Option::is_some));
    }
}

/// The file never changes. It has the model above, and one more expression that no row uses.
#[test]
fn a_version_3_buffer_opens_whole() {
    let mut problem = read(include_bytes!("../data/version-3.moi")).unwrap();
    assert_is_doubling(&mut problem);
    assert_eq!(problem.expression_count(), STEPS + 1);
    problem.set_row(Row::Objective, &[], "Größe + s1").unwrap();
    assert_eq!(problem.objective(&[0.0]).unwrap(), 1.0);
}

#[test]
fn an_expression_that_no_row_uses_changes_nothing() {
    let mut problem = doubling();
    problem
        .register_function("fails", Some(1), false, |_, _, _| None)
        .unwrap();
    problem.add_parameter("p", 1.0).unwrap();
    problem
        .add_expression("", "fails(s3) + log(-1 - abs(s0)) + p")
        .unwrap();
    assert_is_doubling(&mut problem);
    problem
        .hessian(&[0.3], 1.0, &[0.0; STEPS], &mut [0.0])
        .unwrap();
    assert_eq!(problem.graph().unwrap().0.len(), 3 * STEPS + 1);
    problem.write_file(scratch("nl")).unwrap();
    assert_is_doubling(&mut read(std::fs::read(scratch("nl")).unwrap()).unwrap());
}

#[test]
fn expressions_outlast_the_rows_that_used_them() {
    let mut problem = doubling();
    // So many edits make the model drop the nodes that are no longer used.
    for _ in 0..2000 {
        problem.set_row(Row::Objective, &[], "cos(s0)*s7").unwrap();
    }
    problem.set_row(Row::Objective, &[], "s60^2").unwrap();
    assert_is_doubling(&mut problem);
}
