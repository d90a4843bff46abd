//! The library inside hostile processes. The programs use what Linux and the GNU C library have.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use crate::support::c_build::{
    build, compiler, launch, library_folder, link_flags, output_of, project,
};
use crate::support::c_calls::Environment;
use crate::support::expression::on_every_path;
use crate::support::outside;
use moi::{Problem, Row, VarType};

fn program(name: &str, flags: &[String]) -> PathBuf {
    build(
        compiler().args(["-std=c11", "-frounding-math"]),
        &project("c_tests/hosts").join(name),
        flags,
    )
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("hosts-{name}"))
}

/// For a test of what a process has only one of: runs it again in a process of its own, where it must pass. In that
/// process, this returns `None`.
fn run_alone(test: &str) -> Option<Output> {
    const IS_ALONE: &str = "MOI_TEST_IS_ALONE";
    if std::env::var_os(IS_ALONE).is_some() {
        return None;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", test]).env(IS_ALONE, "1");
    let output = command.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("ok. 1 passed"), "{printed}");
    Some(output)
}

#[test]
fn unusual_settings_change_nothing() {
    let program = program("settings.c", &link_flags());
    for case in [
        "stack", "traps", "flags", "threads", "fork", "disk", "pipes",
    ] {
        assert_eq!(output_of(launch(&program).arg(case)), "");
    }
    if let Some(locales) = outside::comma_locale() {
        assert_eq!(
            output_of(launch(&program).arg("locale").env("LOCPATH", locales)),
            ""
        );
    }
}

#[test]
fn a_rust_host_keeps_its_panic_hook() {
    if run_alone("hosts::a_rust_host_keeps_its_panic_hook").is_some() {
        return;
    }
    // The hook owns a text, as only a closure with data has an address of its own.
    let prefix = String::from("the host saw");
    let hook = Box::new(move |panic: &std::panic::PanicHookInfo| eprintln!("{prefix} {panic}"));
    let address = &raw const *hook;
    std::panic::set_hook(hook);

    let _environment = Environment::reading(b"min x[1];");
    let installed = std::panic::take_hook();
    assert!(std::ptr::addr_eq(&raw const *installed, address));
}

#[test]
fn a_thousand_reloads_leave_nothing_behind() {
    let program = program("reload.c", &["-ldl", "-pthread", "-lm"].map(String::from));
    let mut command = launch(program);
    // What the thread's cache holds would count as in use.
    command.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");
    assert_eq!(
        output_of(
            command
                .arg(library_folder().join("libmoi.so"))
                .arg(scratch("reload.nl.gz"))
        ),
        ""
    );
}

#[test]
fn a_lack_of_memory_is_a_status() {
    let sum = |count: usize, term: &dyn Fn(usize) -> String| {
        (0..count).map(term).collect::<Vec<_>>().join(" + ")
    };
    let functions = ["sin", "exp", "atan", "tanh", "cos", "sqr", "cosh"];
    let nested = |j: usize| {
        (0..5).fold(format!("x{j}*x{}", j + 1), |inner, level| {
            format!("{}({inner}/9)", functions[j / 7_usize.pow(level) % 7])
        })
    };
    let models = [
        (
            "regular.nl",
            sum(20_000, &|j| format!("(x{j} - x{})^2", j + 1)),
            (0..20_000)
                .map(|j| format!("x{j}*sin(x{})", j + 1))
                .collect(),
        ),
        (
            "irregular.osil",
            "x0".into(),
            (0..3000).map(nested).collect(),
        ),
        (
            "dense.xmps",
            format!("({})^2", sum(900, &|j| format!("x{j}"))),
            vec![format!(
                "exp(({})/900)",
                sum(450, &|j| format!("x{}^2", 2 * j))
            )],
        ),
        (
            "wide.nl",
            format!("sin({})", sum(300_000, &|j| format!("x{}", j % 100))),
            Vec::new(),
        ),
        (
            "quadratic.mps",
            sum(60_000, &|j| format!("x{}*x{}", j / 3, j % 3)),
            Vec::new(),
        ),
        (
            "deep.moi",
            "x0".into(),
            vec![(0..8000).fold("sin(".repeat(8000) + "x0", |text, j| {
                text + &format!(")*x{}", j % 9)
            })],
        ),
    ];
    let written = |name: &str, objective: &str, rows: &[String]| {
        let mut problem = Problem::new();
        problem
            .register_function("square", Some(1), true, |_, _, _| None)
            .unwrap();
        (0..=20_000).for_each(|_| {
            _ = problem
                .add_variable("", VarType::Continuous, 0.0, 1.0)
                .unwrap()
        });
        problem.set_row(Row::Objective, &[], objective).unwrap();
        rows.iter()
            .for_each(|row| _ = problem.add_constraint("", 0.0, 9.0, &[], row).unwrap());
        problem.write_file(scratch(name)).unwrap();
        scratch(name)
    };
    let program = program("scarce_memory.c", &link_flags());
    for (name, objective, rows) in models {
        let model = written(name, &objective, &rows);
        assert_eq!(
            output_of(launch(&program).arg(model).arg(scratch("written"))),
            "",
            "{name}"
        );
    }
    let calls: Vec<_> = (0..20_000)
        .map(|j| format!("square(x{j} + x{})", j + 1))
        .collect();
    assert_eq!(
        output_of(launch(&program).arg(written("calls.moi", "x0", &calls))),
        ""
    );
    std::fs::write(
        scratch("short.nop"),
        "min x[1]; qu2 x[1:30000]; 0.1**30000 = 1; det x[1:36]; = 0;",
    )
    .unwrap();
    assert_eq!(
        output_of(
            launch(&program)
                .arg(scratch("short.nop"))
                .arg(scratch("written"))
        ),
        ""
    );
}

#[test]
fn bombs_are_refused_under_a_cap_on_memory_and_time() {
    let zeros = scratch("zeros.gz");
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    std::io::Write::write_all(&mut encoder, &vec![b' '; 1 << 24]).unwrap();
    std::fs::write(&zeros, encoder.finish().unwrap().repeat(1000)).unwrap();
    assert_eq!(
        output_of(
            launch(program("bombs.c", &link_flags()))
                .arg(zeros)
                .arg(scratch("bomb.osil"))
        ),
        ""
    );
}

#[test]
fn skipped_vector_paths_are_named_once_although_output_is_captured() {
    const NAME: &str = "hosts::skipped_vector_paths_are_named_once_although_output_is_captured";
    if let Some(output) = run_alone(NAME) {
        // No processor has the paths of both architectures.
        let foreign = if cfg!(target_arch = "aarch64") {
            "Avx2"
        } else {
            "Neon"
        };
        let notices = String::from_utf8_lossy(&output.stderr);
        assert_eq!(notices.matches(foreign).count(), 1, "{notices}");
        return;
    }
    on_every_path(&Problem::new());
    on_every_path(&Problem::new());
}
