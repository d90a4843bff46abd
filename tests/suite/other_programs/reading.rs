//! What other programs, and earlier releases, write.

use moi::{ErrorKind, Problem, Row, Sense, VarType};

use super::{assert_warnings, model_of, text_of};
use crate::support::round_trip::{assert_refused, read, scratch};

const INF: f64 = f64::INFINITY;

#[test]
fn the_comment_of_pulp_gives_the_sense_unless_a_section_does() {
    let text = text_of("pulp_sense.mps");
    for (old, new, sense, warnings) in [
        ("\n", "\r\n", Sense::Maximize, &["other readers"][..]),
        ("Maximize", "Minimize", Sense::Minimize, &[]),
        ("ROWS", "OBJSENSE\n MIN\nROWS", Sense::Minimize, &[]),
        ("ROWS", "OBJSENSE\n MAX\nROWS", Sense::Maximize, &[]),
        ("*SENSE", "*NONSENSE", Sense::Minimize, &[]),
    ] {
        let problem = read(text.replace(old, new)).unwrap();
        assert_eq!(problem.sense(), sense, "{new}");
        assert_warnings(&problem, warnings);
    }
}

#[test]
fn lazy_constraints_and_user_cuts_are_rows() {
    let lazy = text_of("lazycons.mps");
    let with_level = lazy.replace("LAZYCONS", "LAZYCONS 2");
    for (text, values, upper) in [
        (lazy, [2.0, 2.0], [10.0, 3.0]),
        (with_level, [2.0, 2.0], [10.0, 3.0]),
        (text_of("usercuts.mps"), [4.0, 2.0], [7.0, 3.0]),
    ] {
        let mut problem = read(text).unwrap();
        assert_warnings(&problem, &[]);
        assert_eq!(problem.constraint_bounds(), (&[-INF; 2][..], &upper[..]));
        let mut found = [0.0; 2];
        problem.constraints(&[2.0], &mut found).unwrap();
        assert_eq!(found, values);
    }
}

#[test]
fn the_objective_of_the_highest_priority_is_in_use() {
    let text = text_of("ranked_objectives.mps");
    for (rank, name, sense, weight, value) in [
        ("1 1 0 0", "first", Sense::Minimize, 1.0, 3.0),
        ("2 4 0 0", "first", Sense::Minimize, 4.0, 3.0),
        ("3 1 1e-06 0", "second", Sense::Minimize, 1.0, 1.0),
        ("3 -2 0 0", "second", Sense::Maximize, 2.0, 1.0),
    ] {
        let mut problem = read(text.replace("1 1 0 0", rank)).unwrap();
        assert_warnings(&problem, &["priorities"]);
        assert_eq!(problem.row_name(Row::Objective).unwrap(), name);
        assert_eq!(problem.sense(), sense);
        assert_eq!(problem.objective_weights(), [1.0, weight]);
        assert_eq!(problem.objective(&[2.0, 1.0]).unwrap(), value);
        assert_eq!(problem.constraint_count(), 1);
    }
    let ranked_constraint = text.replace("G need", "G need 1 1 0 0");
    assert_refused(ranked_constraint, ErrorKind::File, "line 5");
}

#[test]
fn an_entry_of_zero_is_no_repeat() {
    let text = text_of("zero_repeats.mps");
    assert_warnings(&read(&text).unwrap(), &[]);
    for (entries, slope, warnings) in [
        ("x disc 3", 3.0, &[][..]),
        ("x disc 3\n x disc 0", 3.0, &[]),
        ("y disc 0\n x disc 3\n y cost 0\n x disc 0", 3.0, &[]),
        ("x disc 3\n x disc 0\n x disc 5", 3.0, &["second entry"]),
    ] {
        let problem = read(text.replace("x disc 0", entries)).unwrap();
        assert_warnings(&problem, warnings);
        let mut linear = problem.linear_part(Row::Constraint(0)).unwrap();
        assert_eq!(linear.next(), Some((0, slope)), "{entries}");
    }
    assert_warnings(&read(text.replace("x x 1", "x x 0\n x x 1")).unwrap(), &[]);
}

#[test]
fn a_later_segment_of_bounds_wins() {
    let text = text_of("second_b.nl");
    let problem = read(&text).unwrap();
    assert_eq!(problem.variable_bounds(), (&[2.0][..], &[9.0][..]));

    // The first r segment also makes the row complement the variable.
    let with_row = text.replace(" 1 0 1 0 0\n", " 1 1 1 0 0\n") + "C0\nn0\nr\n5 3 1\nr\n1 7\n";
    let problem = read(with_row).unwrap();
    assert_eq!(problem.constraint_bounds(), (&[-INF][..], &[7.0][..]));
    assert_eq!(problem.complements(), [None]);
}

#[test]
fn a_nop2_file_that_ends_before_its_model_is_refused() {
    for text in [
        "// Rosenbrock f",
        "// a\n// b\n",
        "/* a */",
        "// a\nn = 3;\n// b",
    ] {
        assert_refused(text, ErrorKind::File, "cut short");
    }
}

#[test]
fn formats_that_libmoi_lacks_are_refused_by_name() {
    let lp = text_of("tiny.lp");
    for (text, name) in [
        (format!("\\ Problem; by CPLEX\n\n{lp}"), "an LP"),
        (
            lp.replace("Maximize\n", "max").replace("Subject To", "st"),
            "an LP",
        ),
        (lp.replace('\n', "\r\n").to_uppercase(), "an LP"),
        (lp, "an LP"),
        (
            "/* lp_solve */\nmax: 3x + 2y;\nc1: x + y <= 6;\n".into(),
            "an LP",
        ),
        (
            "QPLIB_0001\nQCL\nminimize\n2 # variables\n".into(),
            "a QPLIB",
        ),
        (
            "! a comment\nbox # name\nQBN # kind\nMaximize\n2\n".into(),
            "a QPLIB",
        ),
    ] {
        let message = format!("{name} file, which libmoi does not read; export the model as MPS");
        assert_refused(text, ErrorKind::Unsupported, &message);
    }
    assert_refused("min\n x[1] +;\nend", ErrorKind::File, "line 2");
    assert_refused("/*\nmax: a comment */ x[1] +;", ErrorKind::File, "line 2");
    let refusal = model_of("lazycons.mps").write_file(scratch("lp"));
    assert!(
        refusal
            .unwrap_err()
            .to_string()
            .contains("no LP files; write .mps")
    );
}

#[test]
fn indicator_constraints_are_refused_with_advice() {
    let mps = text_of("usercuts.mps").replace("ENDATA", "INDICATORS\n IF cut n 1\nENDATA");
    let nl = text_of("second_b.nl").replace(" 1 0 1 0 0\n", " 1 0 1 0 0 1\n");
    for text in [mps, nl] {
        assert_refused(
            text,
            ErrorKind::Unsupported,
            "write an indicator constraint as",
        );
    }
}

#[test]
fn the_comments_of_earlier_releases_keep_their_meaning() {
    let mut problem: Problem = model_of("second_objective.mps");
    assert_eq!(
        (problem.objective_count(), problem.selected_objective()),
        (2, 1)
    );
    assert_eq!(problem.objective(&[4.0]).unwrap(), -4.0);

    let wide_binary = "NAME\nROWS\n N f\nCOLUMNS\n m 'MARKER' 'INTORG'\n z f 1\n m 'MARKER' 'INTEND'\n\
                       RHS\nBOUNDS\n FR BND z\n*libmoi binary z\nENDATA\n";
    let problem = read(wide_binary).unwrap();
    assert_eq!(problem.variable_types(), [VarType::Binary]);
    assert_warnings(&problem, &["other readers go by its wider bounds"]);
}
