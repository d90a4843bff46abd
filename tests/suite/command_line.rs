//! The `moi` command.

use std::process::Command;

use serde_json::{Value, json};

/// The exit status, standard output and standard error.
fn moi(arguments: &[&str]) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_moi"))
        .args(arguments)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn json_of(arguments: &[&str]) -> Value {
    let (status, output, _) = moi(&[arguments, &["--json"]].concat());
    assert_eq!(status, 0);
    serde_json::from_str(&output).unwrap()
}

fn scratch(name: &str) -> String {
    format!("{}/command-{name}", env!("CARGO_TARGET_TMPDIR"))
}

#[test]
fn bounds_are_tightened_or_shown_to_be_infeasible() {
    let report = json_of(&["bounds", "examples_c/paper.nl"]);
    assert_eq!(
        (&report["infeasible"], &report["tightened"]),
        (&json!(false), &json!(2))
    );
    // The optimum, where x₂ is 0.1258232, is feasible, and so is (0.33, 3.67).
    let [lower, upper] = ["lower", "upper"].map(|side| report[side][1].as_f64().unwrap());
    assert!(
        lower > 0.1 && lower < 0.1258232 && upper > 3.67 && upper < 3.9,
        "{report}"
    );
    assert!(
        moi(&["bounds", "examples_c/paper.nl"])
            .1
            .contains("]  from [0, inf]\nrows over that box\n  objective  [")
    );
    let text = std::fs::read_to_string("examples_c/paper.nl")
        .unwrap()
        .replace("r\n2 1\n", "r\n2 10\n");
    std::fs::write(scratch("apart.nl"), text).unwrap();
    let shown = moi(&["bounds", &scratch("apart.nl")]).1;
    assert!(
        shown.starts_with("infeasible\nit is proved that row 0 and row 1 cannot hold"),
        "{shown}"
    );
}

#[test]
fn people_see_the_variables_of_a_nop2_file_as_it_has_them() {
    let file = "tests/data/rosenbrock.nop";
    for command in ["print", "eval", "bounds"] {
        let shown = moi(&[command, file]).1;
        let has_subscripts = shown.contains("x[1]") && shown.contains("x[4]");
        assert!(has_subscripts && !shown.contains("x0"), "{shown}");
    }
    assert!(moi(&["print", file]).1.contains("objective: x[4]\n"));

    if crate::support::outside::has_ipopt() {
        std::fs::write(scratch("whole.nop"), "min x[1]^2; int x[3];").unwrap();
        let (_, _, error) = moi(&["solve", &scratch("whole.nop")]);
        assert!(error.contains("(x[3]) is not continuous"), "{error}");
    }

    // Programs see no names, in JSON or in a converted file. At this scale, differences miss the derivative.
    std::fs::write(scratch("fast.nop"), "min sin(1e7*x[1]);").unwrap();
    let check = ["check", &scratch("fast.nop")];
    assert!(moi(&check).1.contains("gradient[objective, x[1]]"));
    let as_json = moi(&[&check[..], &["--json"]].concat()).1;
    assert!(as_json.contains("gradient[objective, x0]"), "{as_json}");
    assert_eq!(moi(&["convert", file, &scratch("unnamed.moi")]).0, 0);
    let converted = moi(&["print", &scratch("unnamed.moi")]).1;
    assert!(converted.contains("objective: x3\n"), "{converted}");
}

#[test]
fn a_model_may_open_the_files_in_its_folder() {
    let (status, printed, error) = moi(&["print", "tests/data/modular.nop"]);
    assert!(status == 0 && printed.contains("call1.x[3]"), "{error}");
    std::fs::write(scratch("climbs.nop"), "input \"../other.nop\";").unwrap();
    let (status, _, error) = moi(&["print", &scratch("climbs.nop")]);
    assert!(status == 1 && error.contains("leads out of"), "{error}");
}

#[test]
fn print_shows_gaps_and_parameters_and_limits_can_be_set() {
    let printed = moi(&["print", "tests/data/features.nop"]).1;
    for part in [
        "<= 30, in [1, 1] | [2, 30]\n",
        "x[2] <= 8, in [0, 0] | [1, 1] |",
        "parameters\n  U = ?\n",
        "yi = 3, random\n",
    ] {
        assert!(printed.contains(part), "{part} is not in\n{printed}");
    }
    let (status, _, error) = moi(&["print", "tests/data/features.nop", "--limit", "max_size=4"]);
    assert!(status == 1 && error.contains("max_size is 4"), "{error}");
    assert!(
        moi(&[
            "convert",
            "--binary",
            "tests/data/demo.xmps",
            &scratch("binary.osil")
        ])
        .2
        .contains("only for .nl")
    );
}

#[test]
#[cfg(unix)]
fn matrices_beyond_the_memory_are_an_error() {
    let script = "ulimit -v 600000; echo 'min sum(x[1:12000])^2;' | \"$0\" \"$@\" -";
    for command in [&["eval", "--matrices"][..], &["check"]] {
        let mut shell = Command::new("sh");
        let output = shell
            .args(["-c", script, env!("CARGO_BIN_EXE_moi")])
            .args(command)
            .output()
            .unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && complaint.contains("memory for matrices"),
            "{complaint}"
        );
    }
}

#[test]
fn matrices_beyond_max_entries_fail_only_the_commands_that_need_them() {
    let limited = |command| [command, "examples_c/paper.nl", "--limit", "max_entries=1"];
    let (status, printed, _) = moi(&limited("info"));
    assert_eq!(status, 0);
    assert!(
        printed.contains("Jacobian     too large\nHessian      too large\n"),
        "{printed}"
    );

    let mut expected = json_of(&["info", "examples_c/paper.nl"]);
    expected["jacobian_entries"] = Value::Null;
    expected["hessian_entries"] = Value::Null;
    assert_eq!(json_of(&limited("info")), expected);

    for command in ["print", "eval", "bounds"] {
        assert_eq!(
            moi(&limited(command)),
            moi(&[command, "examples_c/paper.nl"])
        );
    }
    assert!(moi(&limited("check")).2.contains("max_entries is 1"));
}

#[test]
fn info_has_sizes_class_operators_and_shapes() {
    let info = json_of(&["info", "tests/data/demo.xmps"]);
    assert_eq!(
        [&info["class"], &info["variables"], &info["hessian_entries"]],
        [&json!("NLP"), &json!(2), &json!(3)]
    );
    assert_eq!(
        info["operators"],
        json!({"ADD": 1, "LOG": 1, "MULT": 3, "SIN": 1})
    );
    assert_eq!(info["shapes"].as_array().unwrap().len(), 2);
    assert!(
        moi(&["info", "tests/data/features.mps"])
            .1
            .contains("class        MIQCP")
    );
}

#[test]
fn print_shows_what_the_manual_shows() {
    let manual = include_str!("../../docs/first-steps.md");
    let shown = manual
        .split_once("$ moi print examples_c/paper.nl\n")
        .unwrap()
        .1
        .split_once("```")
        .unwrap()
        .0;
    assert_eq!(moi(&["print", "examples_c/paper.nl"]).1, shown);
}

#[test]
fn eval_takes_a_point() {
    let report = json_of(&[
        "eval",
        "tests/data/paper.osil",
        "--at",
        "-1,-1",
        "--matrices",
    ]);
    assert_eq!(
        [&report["objective"], &report["gradient"]],
        [&json!(395.0), &json!([-804.0, -391.0])]
    );
    assert_eq!(report["jacobian"][3], json!([1, 1, 4.25]));
    let (status, _, complaint) = moi(&["eval", "tests/data/paper.osil"]);
    assert_eq!(
        (status, complaint.as_str()),
        (1, "error: row 1: LOG(0.0) is -inf\n")
    );
}

#[test]
fn check_passes_exact_derivatives_and_fails_others() {
    assert_eq!(
        json_of(&["check", "tests/data/features.nl"]),
        json!({"checked": 3, "skipped": 0, "differing": 0, "first": []})
    );
    // The derivative of FLOOR does not show its jumps, and these are so close that differences see a slope of 1.
    std::fs::write(
        scratch("stairs"),
        "ROWS\n N f\nCOLUMNS\n x f 0\nNONLINEAR\n f a mult x 1e30\n f b floor a\n f RES div b 1e30\nENDATA\n",
    )
    .unwrap();
    let (status, output, _) = moi(&["check", &scratch("stairs")]);
    assert_eq!(
        (status, output.lines().next()),
        (1, Some("gradient[f, x] is 0, but differences give 1"))
    );
}

#[test]
fn convert_writes_the_format_of_the_extension_and_warns() {
    assert_eq!(
        moi(&[
            "convert",
            "--binary",
            "tests/data/demo.xmps",
            &scratch("demo.nl")
        ]),
        (0, String::new(), String::new())
    );
    assert!(
        std::fs::read(scratch("demo.nl"))
            .unwrap()
            .starts_with(b"b3")
    );
    assert_eq!(
        json_of(&["eval", &scratch("demo.nl")]),
        json_of(&["eval", "tests/data/demo.xmps"])
    );
    assert!(
        moi(&[
            "convert",
            "tests/data/features.nl",
            &scratch("features.osil")
        ])
        .2
        .contains("no place for suffixes")
    );
}

#[test]
fn spy_draws_each_entry_and_escapes_the_name() {
    assert_eq!(
        moi(&["spy", "tests/data/paper.osil", "-o", &scratch("spy.svg")]).0,
        0
    );
    let picture = std::fs::read_to_string(scratch("spy.svg")).unwrap();
    assert!(
        picture.contains(">Rosenbrock &amp; café<")
            && picture.contains("d=\"M0 0h1v1h-1zM0 1h2v1h-2z\""),
        "{picture}"
    );
}

#[test]
fn the_status_tells_a_failure_from_a_usage_error() {
    assert_eq!(
        [
            &["--help"][..],
            &["info", "no-such-file"],
            &["info"],
            &["frobnicate"],
            &[]
        ]
        .map(|arguments| moi(arguments).0),
        [0, 1, 2, 2, 2]
    );
}

#[test]
fn plan_has_instructions_only_in_full_and_survives_a_refused_hessian() {
    let plan = |options: &[&str]| {
        let (status, out, _) = moi(&[&["plan", "docs/log_sum.nl"], options].concat());
        assert_eq!(status, 0);
        out
    };
    assert!(!plan(&[]).contains("w[96..]"));
    assert!(
        plan(&["--limit", "max_entries=20"])
            .contains("Hessian pass: not compiled, as a matrix has")
    );

    // The architecture page quotes these.
    let full = plan(&["--full"]);
    let page = include_str!("../../docs/architecture.md");
    let table = page
        .split_once("These are the main ones")
        .unwrap()
        .1
        .split_once("In general")
        .unwrap()
        .0;
    let quoted: Vec<&str> = table.split('`').skip(1).step_by(2).collect();
    assert!(quoted.len() > 10);
    for instruction in quoted {
        assert!(full.contains(instruction), "{instruction}");
    }
}

#[test]
fn complementarity_and_sets_are_accepted_and_shown() {
    let (status, printed, complaint) = moi(&["print", "tests/data/conditions.nl"]);
    assert_eq!((status, complaint.as_str()), (0, ""));
    for part in [
        "x1 - x2 complements -1 <= x1 <= 1\n",
        "type 2: x3 (10), x4 (20), x2 (30)\n",
    ] {
        assert!(printed.contains(part), "{part} is not in\n{printed}");
    }
    let info = json_of(&["info", "tests/data/sets.mps"]);
    assert_eq!(info["special_ordered_sets"], json!(2));
}
