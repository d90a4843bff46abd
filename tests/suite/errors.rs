//! What an error gives as data, beside its message.

use std::error::Error as _;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fs, io};

use moi::{Error, ErrorKind, Op, Problem, Row, StackMachines, VarType};

use crate::support::round_trip::{read, scratch};

/// Callers send errors between threads, and catch panics around them.
const _: fn(Error) -> Box<dyn Send + Sync + UnwindSafe + RefUnwindSafe> =
    |error| Box::new(error.clone());

fn with_rows(rows: &[&str]) -> Problem {
    let mut problem = Problem::new();
    problem
        .add_variable("x", VarType::Continuous, 0.0, 9.0)
        .unwrap();
    for row in rows {
        problem.add_row("", 0.0, 0.0, &[], row).unwrap();
    }
    problem
}

#[test]
fn an_evaluation_gives_its_row_and_its_operator() {
    let mut problem = with_rows(&["x^2", "exp(log(x))", "sqrt(x + 1)", "(x + 2)^1.5"]);
    let cause = |error: Error| (error.row().unwrap(), error.operator());
    let row = |index, operator| (Row::Constraint(index), operator);

    let error = problem.constraints(&[-0.5], &mut [0.0; 4]).unwrap_err();
    assert_eq!((error.path(), error.line()), (None, None));
    assert_eq!(cause(error), row(1, Some(Op::Log)));
    let error = problem.row_gradient(Row::Constraint(2), &[-1.0], &mut [0.0]);
    assert_eq!(cause(error.unwrap_err()), row(2, Some(Op::Sqrt)));
    let error = problem.hessian(&[-2.0], 0.0, &[1.0, 0.0, 0.0, 1.0], &mut [0.0]);
    assert_eq!(cause(error.unwrap_err()), row(3, Some(Op::Pow)));
    let error = problem.constraints(&[f64::NAN], &mut [0.0; 4]);
    assert_eq!(cause(error.unwrap_err()), row(0, None));
}

#[test]
fn a_stack_machine_gives_its_row_from_0_whatever_the_index_base() {
    let machines = StackMachines {
        variables: 1,
        begin: &[0, 0, 0, 1],
        operators: &[-5],
        index_base: 1,
        ..StackMachines::default()
    };
    let error = Problem::new().load_nonlinear(&machines).unwrap_err();
    assert!(error.to_string().starts_with("row 2, line 1: "), "{error}");
    assert_eq!(
        (error.row(), error.line()),
        (Some(Row::Constraint(1)), None)
    );
}

#[test]
fn a_format_gives_the_operator_that_it_lacks() {
    let error = with_rows(&["erf(x)"])
        .write_file(scratch("nl"))
        .unwrap_err();
    assert_eq!(error.operator(), Some(Op::Erf), "{error}");
    assert_eq!(error.path(), Some(&*scratch("nl")));
}

#[test]
fn a_formula_gives_its_column() {
    let error = with_rows(&[]).add_relation("", "x + y <= 1").unwrap_err();
    assert_eq!((error.line(), error.column()), (None, Some(5)));
}

#[test]
fn each_text_format_gives_its_file_and_line() {
    let nl = include_str!("../../examples_c/paper.nl").lines();
    let nl = nl.take(10).chain(["?"]).collect::<Vec<_>>().join("\n");
    for (text, line, column) in [
        (nl.as_str(), 11, None),
        (
            "NAME t\nROWS\n N obj\nCOLUMNS\n x obj one\nENDATA\n",
            5,
            None,
        ),
        ("<osil>\n<instanceData>\n</osil>", 3, None),
        ("min x[1];\n\n  ) ;", 3, Some(3)),
    ] {
        let path = scratch("model");
        fs::write(&path, text).unwrap();
        let error = Problem::new().read_file(&path).unwrap_err();
        assert_eq!(
            (error.path(), error.line(), error.column()),
            (Some(&*path), Some(line), column),
            "{error}"
        );
        assert!(error.io_error().is_none() && error.source().is_none());
        let from_memory = read(text).unwrap_err();
        assert_eq!((from_memory.path(), from_memory.line()), (None, Some(line)));
    }
}

#[test]
fn a_binary_file_gives_its_byte() {
    let mut problem = with_rows(&["x^2"]);
    problem.set_binary_nl(true);
    problem.write_file(scratch("nl")).unwrap();
    let mut bytes = fs::read(scratch("nl")).unwrap();
    bytes.push(b'?');
    let error = read(&bytes).unwrap_err();
    assert_eq!(
        (error.byte_offset(), error.line()),
        (Some(bytes.len()), None),
        "{error}"
    );
}

#[test]
fn a_file_that_another_one_names_has_its_own_place() {
    let folder = tempfile::tempdir().unwrap();
    let [outer, inner] =
        ["outer.nop", "inner.nop"].map(|name| folder.path().canonicalize().unwrap().join(name));
    fs::write(&outer, "min x[1];\ninput \"inner.nop\";").unwrap();
    let mut problem = Problem::new();
    problem.set_input_folder(Some(folder.path())).unwrap();

    let error = problem.read_file(&outer).unwrap_err();
    assert_eq!((error.path(), error.line()), (Some(&*outer), Some(2)));
    assert_eq!(
        error.io_error().map(io::Error::kind),
        Some(io::ErrorKind::NotFound),
        "{error}"
    );
    fs::write(&inner, "\n\n\n) ;").unwrap();
    let error = problem.read_file(&outer).unwrap_err();
    assert_eq!((error.path(), error.line()), (Some(&*inner), Some(4)));
}

#[test]
fn the_io_error_is_the_source_also_of_a_clone() {
    let path = scratch("folder").join("model.nl");
    let mut problem = with_rows(&[]);
    for result in [
        problem.write_file(path.with_extension("mps")),
        problem.read_file(&path),
    ] {
        let error = result.unwrap_err().clone();
        assert_eq!(
            (error.kind(), error.path().unwrap().parent()),
            (ErrorKind::File, path.parent())
        );
        let source = error.source().unwrap().downcast_ref::<io::Error>();
        assert_eq!(source.unwrap().kind(), io::ErrorKind::NotFound);
    }
}
