//! The adapter on the project's own models: each call, each habit of a solver, and each way to load it.

use std::fs;
use std::path::Path;

use super::{Run, adapter, asl_headers, asl_program, build_adapter, preloading};
use crate::support::c_build::{build, compiler, library_folder, project};
use crate::support::round_trip::scratch;

const MODEL: &str = "tests/data/two-objectives.nl";

#[test]
fn every_call_agrees_on_several_models_in_one_process() {
    let Some(adapter) = adapter() else { return };
    let program = asl_program("every_call.c", &[]);
    let models = [
        MODEL,
        "examples_c/paper.nl",
        "tests/data/features.nl",
        MODEL,
    ];
    for reader in ["fg", "pfgh"] {
        for scaling in ["plain", "scaled"] {
            let arguments = [&[reader, scaling][..], &models].concat();
            let ours = Run::preloaded(adapter, &program, &arguments);
            ours.assert_agrees_with(&Run::plain(&program, &arguments), scaling);
            assert!(ours.printed.contains(": error"));
            assert_eq!(ours.report.matches("libmoi served").count(), models.len());
            let (served, left) = ours.calls();
            assert!(served > left, "{}", ours.report);
        }
    }
}

#[test]
fn each_habit_of_a_solver_gets_asls_results_messages_and_jumps() {
    let Some(adapter) = adapter() else { return };
    let program = asl_program("habits.c", &[]);
    // The calls that libmoi serves and leaves, by counting in `habits.c`, and a part of the report.
    let habits = [
        ("error_status", (9, 3), ""),
        ("error_jump", (10, 2), ""),
        ("error_in_xknown", (5, 0), ""),
        ("error_exit", (0, 1), ""),
        ("own_places", (10, 0), ""),
        ("dense_jacobian", (4, 0), ""),
        ("late_scaling", (10, 0), ""),
        ("point_of_hessians", (3, 1), ""),
        ("row_products", (5, 8), ""),
        ("changed_row", (5, 6), "has changed the model"),
        ("changed_objective", (5, 5), "has changed the model"),
        ("own_item", (10, 0), ""),
        ("quadratic_reader", (0, 0), "reads with qp_read"),
        ("older_reader", (0, 0), "reads with fgh_read"),
    ];
    for (habit, calls, reason) in habits {
        let plain = Run::plain(&program, &[habit, MODEL]);
        assert_eq!(plain.exit_code, Some((habit == "error_exit").into()));
        let ours = Run::preloaded(adapter, &program, &[habit, MODEL]);
        assert_eq!(ours.assert_agrees_with(&plain, habit), 0);
        assert_eq!(ours.calls(), calls, "{habit}");
        assert!(ours.report.contains(reason), "{habit}: {}", ours.report);
    }
}

#[test]
fn a_message_names_its_row() {
    let Some(adapter) = adapter() else { return };
    let program = asl_program("habits.c", &[]);
    let arguments = ["error_message", "examples_c/paper.nl"];
    let ours = Run::preloaded(adapter, &program, &arguments);
    ours.assert_agrees_with(&Run::plain(&program, &arguments), "message");
    assert!(ours.messages[0].starts_with("Error evaluating constraint"));
}

/// ASL 2019 refuses the gradient, and later versions the Hessian.
#[test]
fn a_gradient_that_asl_lacks_does_not_lead_to_an_exit() {
    let Some(adapter) = adapter() else { return };
    let program = asl_program("habits.c", &[]);
    let arguments = ["no_second_derivative", MODEL];
    let plain = Run::plain(&program, &arguments);
    let ours = Run::preloaded(adapter, &program, &arguments);
    assert_eq!(ours.exit_code, plain.exit_code);
    assert!(ours.messages[0].contains("can't evaluate pow\"(0,1.5)"));
    let results = ours.printed.matches(": nan nan nan").count();
    assert_eq!(results, if ours.exit_code == Some(0) { 3 } else { 0 });
}

#[test]
fn the_check_reports_what_differs_and_changes_no_result() {
    let Some(adapter) = adapter() else { return };
    let program = asl_program("habits.c", &[]);
    let checked = |habit| {
        let mut command = preloading(adapter, &program);
        let run = Run::of(command.args([habit, MODEL]).env("MOI_ASL_CHECK", "1"));
        let unchecked = Run::preloaded(adapter, &program, &[habit, MODEL]);
        assert_eq!(run.printed, unchecked.printed);
        run.report
    };
    for habit in [
        "own_places",
        "late_scaling",
        "error_jump",
        "point_of_hessians",
    ] {
        assert!(checked(habit).contains(" 0 results differ"), "{habit}");
    }
    // The slope of |x| at 0 is 0 here, and 1 in ASL.
    assert!(checked("kink").contains("item 1 of objgrd is 0, where ASL has 1"));
}

#[test]
fn it_is_silent_unless_asked() {
    let Some(adapter) = adapter() else { return };
    let mut command = preloading(adapter, &asl_program("habits.c", &[]));
    let output = command.arg("kink").arg(project(MODEL)).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_model_that_asl_rewrites_is_left_to_it() {
    let Some(adapter) = adapter() else { return };
    let program = asl_program("every_call.c", &[]);
    let arguments = ["pfgh", "plain", "tests/data/conditions.nl"];
    let ours = Run::preloaded(adapter, &program, &arguments);
    assert_eq!(ours.printed, Run::plain(&program, &arguments).printed);
    assert!(ours.report.contains("linear complementarity constraints"));
}

#[test]
fn it_stands_aside_for_another_version_of_asl() {
    if adapter().is_none() {
        return;
    }
    let headers = scratch("headers");
    fs::create_dir_all(&headers).unwrap();
    let include = format!("#include \"{}/asl.h\"\n", asl_headers());
    fs::write(headers.join("asl.h"), include).unwrap();
    fs::write(headers.join("asldate.c"), "long ASLdate_ASL = 20010101;").unwrap();
    let adapter = build_adapter(&headers, "adapter-for-2001");
    let program = asl_program("habits.c", &[]);
    let ours = Run::preloaded(&adapter, &program, &["kink", MODEL]);
    assert_eq!(ours.printed, Run::plain(&program, &["kink", MODEL]).printed);
    assert!(ours.report.contains("not the version of ASL"));
}

/// Since 2026, ASL's pointers take the point, the direction, the weights and the multipliers as `const`. No package has
/// that version, so this makes the same change to the headers at hand. It leaves the library's binary interface alone.
#[test]
fn it_builds_and_serves_with_const_signatures() {
    if adapter().is_none() {
        return;
    }
    let headers = scratch("const-headers");
    fs::create_dir_all(&headers).unwrap();
    for entry in fs::read_dir(asl_headers()).unwrap() {
        let entry = entry.unwrap();
        if entry.path().is_file() {
            fs::copy(entry.path(), headers.join(entry.file_name())).unwrap();
        }
    }
    let header = fs::read_to_string(headers.join("asl.h")).unwrap();
    let start = header.find("(*Objval)").unwrap();
    let end = header.find("} Edagpars;").unwrap();
    let mut pointers = header[start..end].to_owned();
    for input in ["real *X", "real *p", "real *ow", "real *y", "real*"] {
        pointers = pointers.replace(&format!(", {input}"), &format!(", const {input}"));
    }
    assert!(pointers.contains("(ASL*, const real*, fint*)"));
    let changed = [&header[..start], &pointers, &header[end..]].concat();
    fs::write(headers.join("asl.h"), changed).unwrap();

    let adapter = build_adapter(&headers, "adapter-for-const");
    let program = asl_program("every_call.c", &[]);
    let arguments = ["pfgh", "scaled", MODEL];
    let ours = Run::preloaded(&adapter, &program, &arguments);
    ours.assert_agrees_with(&Run::plain(&program, &arguments), "const");
    let (served, left) = ours.calls();
    assert!(served > left, "{}", ours.report);
}

#[test]
fn the_static_form_works_through_the_linker() {
    let Some(adapter) = adapter() else { return };
    let arguments = ["own_places", MODEL];
    let plain = Run::plain(&asl_program("habits.c", &[]), &arguments);
    let flags = [
        "-Wl,--wrap=fg_read_ASL,--wrap=fgh_read_ASL,--wrap=pfgh_read_ASL".into(),
        adapter.join("libmoi_asl.a").display().to_string(),
        library_folder().join("libmoi.a").display().to_string(),
    ];
    let ours = Run::plain(&asl_program("habits.c", &flags), &arguments);
    ours.assert_agrees_with(&plain, "wrapped");
    assert_eq!(ours.calls(), (10, 0));
}

#[test]
fn it_finds_an_asl_that_came_with_a_plug_in_and_harms_no_other_program() {
    let Some(adapter) = adapter() else { return };
    let shared = ["-shared", "-fPIC", "-Wl,--no-as-needed"].map(String::from);
    let plug_in = asl_program("habits.c", &shared);
    let source = project("c_tests/asl/plug_in_host.c");
    let host = build(&mut compiler(), &source, &["-ldl".into()]);
    let arguments = [plug_in.to_str().unwrap(), "own_places", MODEL];
    let ours = Run::preloaded(adapter, &host, &arguments);
    ours.assert_agrees_with(&Run::plain(&host, &arguments), "plug-in");
    assert_eq!(ours.calls(), (10, 0));

    let other = Run::of(preloading(adapter, Path::new("true")).env("LD_BIND_NOW", "1"));
    assert!(other.exit_code == Some(0) && other.messages.is_empty());
}
