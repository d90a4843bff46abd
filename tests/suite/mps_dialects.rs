//! MPS files that programs write or read in different ways. The expected values are those of HiGHS.

use crate::support::round_trip::{assert_same, read, through};
use moi::{Problem, VarType};

const INF: f64 = f64::INFINITY;

/// The objective is x + 2y, before these sections.
fn with(sections: &str) -> String {
    format!(
        "NAME t\nROWS\n N obj\n L c1\nCOLUMNS\n x obj 1 c1 1\n y obj 2 c1 1\nRHS\n rhs c1 4\n{sections}\nENDATA\n"
    )
}

/// An empty text stands for no warning.
#[track_caller]
fn assert_warns(problem: &Problem, text: &str) {
    let is_right = match problem.warnings() {
        [] => text.is_empty(),
        [only] => !text.is_empty() && only.contains(text),
        _ => false,
    };
    assert!(is_right, "{text:?} is not {:?}", problem.warnings());
}

#[test]
fn a_column_may_first_appear_in_a_quadratic_section() {
    for section in ["QUADOBJ", "QMATRIX", "QSECTION obj"] {
        let mut problem = read(with(&format!("{section}\n x x 2\n z z 2"))).unwrap();
        assert_warns(&problem, "line 12: the column \"z\" is not in COLUMNS");
        assert_eq!(problem.variable_bounds(), (&[0.0; 3][..], &[INF; 3][..]));
        assert_eq!(problem.objective(&[1.0, 2.0, 3.0]).unwrap(), 15.0);
    }
}

#[test]
fn a_quadratic_section_that_programs_read_differently_gives_a_warning() {
    // At (1, 2), the linear part is 5.
    for (section, quadratic_part, warning) in [
        ("QUADOBJ\n x x 6\n x y 5\n y y 8", 29.0, ""),
        ("QUADOBJ obj\n x x 6\n y x 5", 13.0, ""),
        ("QSECTION obj\n x x 6\n y x 5", 13.0, ""),
        ("QMATRIX obj\n x x 6\n y x 5\n x y 5", 13.0, ""),
        (
            "QUADOBJ\n x x 6\n x y 5\n y x 5\n y y 8",
            39.0,
            "both triangles",
        ),
        ("QUADOBJ\n x x 6\n x x 2", 4.0, "repeats an entry"),
        ("QMATRIX\n x x 2\n x y 1\n y y 2", 6.0, "not symmetric"),
        ("QMATRIX\n x y 1\n y x 3", 4.0, "not symmetric"),
        (
            "QCMATRIX obj\n x x 6\n y x 5\n x y 5",
            13.0,
            "meant for constraints",
        ),
        (
            "QUADOBJ\n x x 6\nQMATRIX\n y y 2",
            7.0,
            "second quadratic section",
        ),
    ] {
        let mut problem = read(with(section)).unwrap();
        assert_warns(&problem, warning);
        let value = problem.objective(&[1.0, 2.0]).unwrap();
        assert_eq!(value, 5.0 + quadratic_part, "{section}");
    }
}

#[test]
fn quadobj_belongs_to_the_objective_wherever_that_is_named() {
    let text = "ROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nQUADOBJ\n x x 2\nOBJNAME\n b\nENDATA\n";
    assert_eq!(read(text).unwrap().objective(&[3.0]).unwrap(), 15.0);
}

#[test]
fn bv_never_widens_a_range_and_bounds_that_disagree_give_a_warning() {
    use VarType::*;
    for (records, kind, lower, upper, warning) in [
        (
            "FX b x 1\n BV b x",
            Binary,
            1.0,
            1.0,
            "line 12: this bound of \"x\"",
        ),
        ("UP b x 0\n BV b x", Binary, 0.0, 0.0, "is now [0, 0]"),
        ("LO b x 1\n BV b x", Binary, 1.0, 1.0, "is now [1, 1]"),
        ("FX b x 5\n BV b x", Integer, 5.0, 5.0, "is now [5, 5]"),
        ("UP b x 1\n BV b x", Binary, 0.0, 1.0, ""),
        ("LO b x 1\n UP b x 3", Continuous, 1.0, 3.0, ""),
        // HiGHS keeps the first of these, and SCIP the second.
        ("UP b x 1\n UP b x 3", Continuous, 0.0, 3.0, "is now [0, 3]"),
    ] {
        let problem = read(with(&format!("BOUNDS\n {records}"))).unwrap();
        assert_warns(&problem, warning);
        for problem in [through(&problem, &["mps"]), problem] {
            let (lowers, uppers) = problem.variable_bounds();
            let found = (problem.variable_types()[0], lowers[0], uppers[0]);
            assert_eq!(found, (kind, lower, upper), "{records}");
        }
    }
}

#[test]
fn hexadecimal_floats_are_read() {
    for (text, value) in [
        ("0x1.8p+1", 3.0),
        ("-0X1.999999999999AP-4", -0.1),
        ("+0x1d", 29.0),
        ("0x.8", 0.5),
        ("0x0.0000000000001p-1022", 5e-324),
    ] {
        let problem = read(with(&format!("BOUNDS\n LO b x {text}"))).unwrap();
        assert_eq!(problem.variable_bounds().0[0], value, "{text}");
    }
    for text in ["0x", "0x1p", "0x1.8q1", "0x1p99999999999999999999"] {
        let error = read(with(&format!("BOUNDS\n LO b x {text}"))).unwrap_err();
        assert!(error.to_string().contains("line 11"), "{error}");
    }
}

#[test]
fn no_break_spaces_part_fields() {
    let plain = with("QUADOBJ \n x y 5").replace(" y", " voilà");
    let everywhere = plain.replace(' ', "\u{a0}");
    let latin_1 = everywhere.chars().map(|letter| letter as u8).collect();
    // Read as one name, this line would be a column with no entries.
    let one_line = plain.replace("x obj 1 c1 1", "x\u{a0}obj\u{a0}1\u{a0}c1\u{a0}1");
    for bytes in [everywhere.into_bytes(), latin_1, one_line.into_bytes()] {
        let mut problem = read(bytes).unwrap();
        assert_eq!(problem.variable_name(1).unwrap(), "voilà");
        let expected = &mut read(&plain).unwrap();
        assert!(assert_same(expected, &mut problem, &[1.0, 2.0], "spaces"));
    }
}

#[test]
fn a_no_break_space_within_a_name_stays_there() {
    let problem = read(with("").replace(" y", " net\u{a0}gain")).unwrap();
    assert_eq!(problem.variable_name(1).unwrap(), "net\u{a0}gain");
}

#[test]
fn a_comment_in_latin_1_changes_no_name_in_utf_8() {
    let text = with("").replace(" y", " voilà");
    let problem = read([b"* caf\xe9\n", text.as_bytes()].concat()).unwrap();
    assert_eq!(problem.variable_name(1).unwrap(), "voilà");
}

#[test]
fn names_are_told_apart_and_padded_by_their_bytes() {
    let mut bytes = b"NAME\nROWS\n N  net gain\nCOLUMNS\n".to_vec();
    for name in [b"\xc3\xa9 \xe9    ", b"\xe9 \xe9     "] {
        bytes.extend([b"    ", &name[..], b"  net gain           2.5\n"].concat());
    }
    bytes.extend(b"ENDATA\n");
    assert_eq!(read(bytes).unwrap().objective(&[2.0, 4.0]).unwrap(), 15.0);
}
