//! Functions from shared libraries that were written for ASL: the tests' own, and Pyomo's three samples.
//!
//! A library's variables are global, so each test builds a copy of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::thread;

use moi::{ErrorKind, Problem, Result, Row, VarType};

use crate::support::c_build::{
    build, build_library, compiler, cpp_compiler, launch, link_flags, output_of, project,
    under_runner,
};
use crate::support::outside::{asl_headers, comma_locale, has, has_asl, has_ipopt, python};
use crate::support::printed::{assert_prints, numbers};
use crate::support::round_trip::{assert_same, scratch};

const MOI: &str = env!("CARGO_BIN_EXE_moi");
/// Minimises `cube('water', x)`, from x = 3.
const CASE: &str = "tests/data/imported-string-arg.nl";

fn with_asl(mut compiler: Command) -> Command {
    compiler.arg("-isystem").arg(asl_headers());
    compiler
}

fn library() -> Option<PathBuf> {
    let source = project("c_tests/imported/library.c");
    has_asl().then(|| build_library(&mut with_asl(compiler()), &source, "library"))
}

/// With two variables and a parameter `p` of 2.
fn with_objective(library: Option<&Path>, objective: &str) -> Result<Problem> {
    let mut problem = Problem::new();
    if let Some(library) = library {
        problem.import_functions(library, false)?;
    }
    for name in ["x", "y"] {
        problem.add_variable(name, VarType::Continuous, -9.0, 9.0)?;
    }
    problem.add_parameter("p", 2.0)?;
    problem.set_row(Row::Objective, &[], objective)?;
    Ok(problem)
}

fn value_of(problem: &mut Problem, formula: &str) -> f64 {
    problem.set_row(Row::Objective, &[], formula).unwrap();
    problem.objective(&[0.0; 2]).unwrap()
}

fn texts(output: Output) -> (bool, String, String) {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.success(), out, err)
}

#[test]
fn a_file_passes_its_string_to_an_imported_function() {
    let Some(library) = library() else { return };
    let mut problem = Problem::new();
    problem.import_functions(library, false).unwrap();
    problem.read_file(CASE).unwrap();
    let (mut gradient, mut hessian) = ([0.0], [0.0]);
    problem.gradient(&[3.0], &mut gradient).unwrap();
    problem.hessian(&[3.0], 1.0, &[], &mut hessian).unwrap();
    assert_eq!(problem.objective(&[3.0]).unwrap(), 27.0);
    assert_eq!((gradient, hessian), ([27.0], [18.0]));
}

#[test]
fn imported_functions_act_as_their_formulas() {
    let Some(library) = library() else { return };
    for (calls, formula) in [
        ("cube('water', x) - cube('oil', x)*y", "x^3 - 2*x^3*y"),
        ("blend(x*y, 'four', p + 1, sin(y))", "4*(x*y)^3*sin(y)"),
        ("blend(2, 'a', 3, y)*x", "8*y*x"),
        (
            "total(x, y)*total(1, x^2, cube('oil', y))",
            "100*(x + y)*(1 + x^2 + 2*y^3)",
        ),
        // Nobody needs the derivatives that this function lacks.
        ("rough(-p)*x*y", "4*x*y"),
    ] {
        let mut calling = with_objective(Some(&library), calls).unwrap();
        let mut plain = with_objective(None, formula).unwrap();
        assert!(assert_same(&mut plain, &mut calling, &[1.5, -0.7], calls));
    }
}

#[test]
fn every_service_works() {
    let Some(library) = library() else { return };
    let mut problem = with_objective(Some(&library), "0").unwrap();
    let services = format!("services('{}')", scratch("txt").display());
    assert_eq!(
        value_of(&mut problem, &services),
        0.0,
        "a line of library.c"
    );
    assert_eq!(value_of(&mut problem, "count('seed')"), 1.0);
}

#[test]
fn a_wrong_call_is_refused() {
    let Some(library) = library() else { return };
    for (formula, message) in [
        ("cube(x)", "cube takes 2 arguments, not 1"),
        ("total(x)", "total takes at least 2 arguments, not 1"),
        (
            "total(x, 'y')",
            "total takes no strings, but argument 2 is one",
        ),
        ("noise(x)", "there is no function noise"),
        ("version(x)", "there is no function version"),
        ("draw(x)", "there is no function draw"),
    ] {
        let error = with_objective(Some(&library), formula).unwrap_err();
        assert!(error.to_string().ends_with(message), "{error}");
    }
    let mut problem = with_objective(Some(&library), "0").unwrap();
    let text = fs::read_to_string(CASE).unwrap();
    let error = problem.read_bytes(text.replace("f0 2\nh5:water", "f0 1").as_bytes());
    assert_eq!(
        error.unwrap_err().to_string(),
        "line 13: cube takes 2 arguments, not 1"
    );
}

#[test]
fn a_functions_own_error_is_passed_on() {
    let Some(library) = library() else { return };
    let mut problem = with_objective(Some(&library), "cube('mud', x) + 1").unwrap();
    let error = problem.objective(&[2.0, 0.0]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Evaluation);
    assert_eq!(
        error.to_string(),
        "the objective: cube('mud', 2.0) fails: no fluid is called mud"
    );

    let mut problem = with_objective(Some(&library), "rough(x)").unwrap();
    let mut gradient = [0.0; 2];
    let error = problem.hessian(&[3.0, 0.0], 1.0, &[], &mut [0.0]);
    assert_eq!(
        error.unwrap_err().to_string(),
        "the objective: rough(3.0) fails: it has no second derivative: not written yet"
    );
    problem.gradient(&[3.0, 0.0], &mut gradient).unwrap();
    assert_eq!(gradient, [6.0, 0.0]);
    let error = problem.gradient(&[-3.0, 0.0], &mut gradient);
    assert_eq!(
        error.unwrap_err().to_string(),
        "the objective: rough(-3.0) fails: it has no derivative: x is negative"
    );
    assert_eq!(problem.objective(&[-3.0, 0.0]).unwrap(), 9.0);

    // Once y is fixed, the function is told that it is constant.
    let mut problem = with_objective(Some(&library), "blend(x, 'a', y, 1)").unwrap();
    let error = problem.gradient(&[2.0, 3.0], &mut gradient).unwrap_err();
    assert!(error.to_string().ends_with("fails: n is not constant"));
    let (mut reduced, _) = problem.with_fixed(&[(1, 3.0)]).unwrap();
    reduced.gradient(&[2.0], &mut gradient[..1]).unwrap();
    assert_eq!(gradient[0], 12.0);
}

#[test]
fn what_is_no_library_is_named() {
    let library_of = |name: &str, code: &str| {
        let source = scratch(&format!("{name}.c"));
        fs::write(&source, code).unwrap();
        build_library(&mut compiler(), &source, name)
    };
    let other = library_of("other", "int other(void) { return 0; }\n");
    let incomplete = library_of(
        "incomplete",
        "void absent(void);\nvoid funcadd_ASL(void) { absent(); }\n",
    );
    for (path, cause) in [
        (project("no/such.so"), "No such file"),
        // The system would find this one, but a bare name is in the working directory.
        ("libm.so.6".into(), "No such file"),
        (project("tests"), "tests/amplfunc.dll"),
        (project(CASE), "the library cannot be loaded"),
        (other, "it does not export funcadd_ASL"),
        (incomplete, "absent"),
    ] {
        let error = Problem::new().import_functions(&path, false).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::File);
        assert!(
            message.starts_with(path.to_str().unwrap()) && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn the_first_function_of_a_name_stays() {
    let Some(library) = library() else { return };
    let mut problem = with_objective(Some(&library), "0").unwrap();
    problem.import_functions(&library, false).unwrap();
    assert!(problem.warnings().is_empty());
    let source = project("c_tests/imported/minimal.c");
    let second = build_library(&mut compiler(), &source, "minimal");
    problem.import_functions(second, false).unwrap();
    assert!(problem.warnings()[0].contains("its function cube is left out"));
    assert_eq!(value_of(&mut problem, "cube('oil', 2)"), 16.0);
}

#[test]
fn a_library_is_reset_when_the_last_problem_that_has_it_ends() {
    let Some(library) = library() else { return };
    let open = || with_objective(Some(&library), "0").unwrap();
    let counts = |problem: &mut Problem| {
        ["count('setups')", "count('resets')"].map(|count| value_of(problem, count))
    };
    let (first, second) = (open(), open());
    let mut clone = first.clone();
    drop((first, second));
    assert_eq!(counts(&mut clone), [1.0, 0.0]);
    drop(clone);
    assert_eq!(counts(&mut open()), [2.0, 1.0]);
}

/// Whether calls overlap, if each of two problems makes so many, and each waits so long for the other.
fn calls_overlap(library: &Path, is_thread_safe: bool, calls: u32, milliseconds: f64) -> bool {
    let mut problems = [(); 2].map(|()| with_objective(Some(library), "wait(x)").unwrap());
    thread::scope(|scope| {
        for problem in &mut problems {
            problem.import_functions(library, is_thread_safe).unwrap();
        }
        for problem in &mut problems {
            scope.spawn(move || {
                for call in 0..calls {
                    // The same point would be answered without a call.
                    let x = [milliseconds + f64::from(call % 2), 0.0];
                    problem.objective(&x).unwrap();
                }
            });
        }
    });
    value_of(&mut problems[0], "count('overlaps')") > 0.0
}

#[test]
fn threads_take_turns_unless_the_caller_allows_more() {
    let Some(library) = library() else { return };
    assert!(!calls_overlap(&library, false, 20, 5.0));
    assert!(calls_overlap(&library, true, 1, 20_000.0));
}

#[test]
fn a_c_host_keeps_its_locale_and_may_leave_its_environment_to_the_exit() {
    let (Some(library), Some(locales)) = (library(), comma_locale()) else {
        return;
    };
    let source = project("c_tests/imported/host.c");
    let program = build(compiler().arg("-std=c11"), &source, &link_flags());
    let mut host = under_runner(&program);
    host.arg(library).env("LIBRARY_TRACE", "1");
    host.env("LOCPATH", locales)
        .env("LC_ALL", "de_DE.ISO-8859-1");
    assert_eq!(output_of(&mut host), "first reset\nlast reset\nexit\n");
}

#[test]
fn the_command_loads_only_what_it_is_asked_to() {
    let Some(library) = library() else { return };
    let moi = |arguments: &[&str]| {
        let mut command = Command::new(MOI);
        command.env("AMPLFUNC", &library).env("LIBRARY_TRACE", "1");
        texts(command.args(arguments).output().unwrap())
    };
    let (succeeds, printed, complaint) = moi(&["print", CASE]);
    assert!(!succeeds && printed.is_empty());
    assert!(
        complaint.contains("function cube is not registered") && complaint.contains("--import")
    );

    // Without -AMPL, a solve does not read the variable either.
    let (succeeds, printed, _) = moi(&[CASE]);
    assert!(!succeeds && printed.is_empty());

    let (succeeds, printed, _) = moi(&["print", CASE, "--import", library.to_str().unwrap()]);
    assert!(succeeds && printed.contains("objective: cube('water', x0)\n"));
    assert!(
        printed.ends_with("first reset\nlast reset\nexit\n"),
        "{printed}"
    );

    let (succeeds, _, complaint) = moi(&["print", "examples_c/paper.nl", "--import", "absent.so"]);
    assert!(!succeeds && complaint.contains("absent.so: the library cannot be loaded"));
}

#[test]
fn the_ampl_protocol_loads_what_the_environment_names() {
    let Some(library) = library().filter(|_| has_ipopt()) else {
        return;
    };
    let model = scratch("nl");
    let text = fs::read_to_string(CASE).unwrap();
    fs::write(&model, text.replace("b\n3\n", "b\n2 2\n")).unwrap();
    let spaced = scratch("with a blank.so");
    fs::copy(library, &spaced).unwrap();
    let solve = |list: String| {
        let _ = fs::remove_file(scratch("sol"));
        let mut command = Command::new(MOI);
        command.arg(&model).arg("-AMPL").env("AMPLFUNC", list);
        let (succeeds, _, complaint) = texts(command.output().unwrap());
        (succeeds, complaint)
    };
    let path = spaced.display();
    for list in [
        format!("absent.so\r\n\n {path} \n"),
        format!("'absent.so' \"{path}\""),
    ] {
        let (succeeds, complaint) = solve(list);
        assert!(succeeds && complaint.lines().count() == 1, "{complaint}");
        assert!(
            complaint.starts_with("warning: AMPLFUNC: absent.so: the library cannot be loaded")
        );
        let solution = fs::read_to_string(scratch("sol")).unwrap();
        let (numbers, _) = solution.split_once("\nobjno 0 0\n").unwrap();
        let x: f64 = numbers.lines().last().unwrap().parse().unwrap();
        assert!((x - 2.0).abs() < 1e-6, "{solution}");
    }

    // ASL reads AMPLFUNC only if `ampl_funclibs` is not set at all.
    let solves = |first: &Path, second: &Path| {
        let mut command = Command::new(MOI);
        command.arg(&model).arg("-AMPL");
        command.env("ampl_funclibs", first).env("AMPLFUNC", second);
        texts(command.output().unwrap())
    };
    let (succeeds, _, complaint) = solves(&spaced, Path::new("absent.so"));
    assert!(succeeds && complaint.is_empty(), "{complaint}");
    let (succeeds, _, complaint) = solves(Path::new("absent.so"), &spaced);
    assert!(!succeeds && complaint.starts_with("warning: ampl_funclibs: absent.so"));
    assert!(!solves(Path::new(""), &spaced).0);

    let (succeeds, complaint) = solve("-".into());
    assert!(!succeeds && complaint.starts_with("error: ") && complaint.contains("function cube"));
}

/// Builds `ampl_function_demo`, `aslfunctions` and `cspline_external` from the source in Pyomo's package.
fn pyomos_libraries() -> Option<[PathBuf; 3]> {
    let can_build = has_asl() && has("a C++ compiler", cpp_compiler().arg("--version"));
    if !can_build || !has("Pyomo", python().args(["-c", "import pyomo"])) {
        return None;
    }
    let package = output_of(python().args(["-c", "import pyomo; print(pyomo.__path__[0])"]));
    let samples = [
        ("ampl_function_demo", "functions.c", compiler()),
        ("aslfunctions", "functions.cpp", cpp_compiler()),
        ("cspline_external", "functions.cpp", cpp_compiler()),
    ];
    Some(samples.map(|(name, file, compiler)| {
        let source = format!("{}/contrib/{name}/src/{file}", package.trim_end());
        // Their warnings are not this project's to mend.
        build_library(with_asl(compiler).arg("-w"), Path::new(&source), name)
    }))
}

fn pyomo_script(action: &str, libraries: &[PathBuf], target: &Path) -> String {
    let mut script = python();
    script.args(["tests/pyomo_functions.py", action]);
    output_of(script.args(libraries).arg(target))
}

/// Compares all values and derivatives at the model's start.
fn assert_as_under_asl(model: &Path, libraries: &[PathBuf]) {
    let flags = ["-lamplsolver", "-lm", "-ldl"].map(String::from);
    let source = project("c_tests/imported/asl_values.c");
    let program = build(&mut with_asl(compiler()), &source, &flags);
    let paths: Vec<_> = libraries
        .iter()
        .map(|path| path.to_str().unwrap())
        .collect();
    let printed = output_of(launch(program).arg(model).env("AMPLFUNC", paths.join("\n")));

    let mut problem = Problem::new();
    for library in libraries {
        problem.import_functions(library, false).unwrap();
    }
    problem.read_file(model).unwrap();
    let x = problem.start().to_vec();
    let (n, m) = (x.len(), problem.constraint_count());
    let mut gradient = vec![0.0; n];
    let mut constraints = vec![0.0; m];
    let mut jacobian = vec![0.0; m * n];
    let mut entries = vec![0.0; problem.hessian_pattern().unwrap().len()];
    let objective = problem.objective(&x).unwrap();
    problem.gradient(&x, &mut gradient).unwrap();
    problem.constraints(&x, &mut constraints).unwrap();
    problem.dense_jacobian(&x, &mut jacobian, m).unwrap();
    problem
        .hessian(&x, 1.0, &vec![1.0; m], &mut entries)
        .unwrap();
    let mut hessian = vec![0.0; n * n];
    for ((row, column), entry) in problem.hessian_pattern().unwrap().iter().zip(entries) {
        hessian[row as usize + n * column as usize] = entry;
        hessian[column as usize + n * row as usize] = entry;
    }
    for (name, values) in [
        ("objective", vec![objective]),
        ("gradient", gradient),
        ("constraints", constraints),
        ("jacobian", jacobian),
        ("hessian", hessian),
    ] {
        let expected = numbers(&printed, name);
        assert_eq!(values.len(), expected.len(), "{name}");
        for (at, (got, expected)) in values.into_iter().zip(expected).enumerate() {
            let agrees = (got - expected).abs() <= 1e-13 * expected.abs();
            assert!(agrees, "{name}[{at}] is {got}, and under ASL {expected}");
        }
    }
}

#[test]
fn pyomos_libraries_give_the_values_that_they_give_under_asl() {
    let Some(libraries) = pyomos_libraries() else {
        return;
    };
    pyomo_script("write", &libraries, &scratch("nl"));
    assert_as_under_asl(&scratch("nl"), &libraries);
}

#[test]
fn asl_reads_the_strings_that_are_written() {
    let Some(library) = library() else { return };
    let objective = "blend(x*y, 'two\nlines # and ''more''', 3, y) + total(x, y)^2";
    let mut problem = with_objective(Some(&library), objective).unwrap();
    problem
        .add_constraint("", 0.0, 1.0, &[], "cube('oil', x*y) + blend(x, ' ', 2, y)")
        .unwrap();
    problem.set_start(&[1.5, -0.7]).unwrap();
    for is_binary in [false, true] {
        problem.set_binary_nl(is_binary);
        problem.write_file(scratch("nl")).unwrap();
        assert_as_under_asl(&scratch("nl"), std::slice::from_ref(&library));
    }
}

#[test]
fn a_pyomo_model_that_calls_its_libraries_solves() {
    let Some(libraries) = pyomos_libraries().filter(|_| has_ipopt()) else {
        return;
    };
    let printed = pyomo_script("solve", &libraries, Path::new(MOI));
    assert_prints(&printed, "x", &[4.0, 4.0, 2.0], 1e-6);
}
