//! Fixed variables, parts of the rows, and the buffers that carry a model to another machine.

use crate::support::round_trip::{assert_refused, assert_same, read, through};
use moi::{ErrorKind, Interval, LinearPart, Notation, Problem, Row, RowClass, Sense, VarType};

fn model(variables: usize, rows: &[&str]) -> Problem {
    let mut problem = Problem::new();
    (0..variables).for_each(|j| {
        _ = problem
            .add_variable(&format!("v{j}"), VarType::Continuous, 0.0, j as f64)
            .unwrap()
    });
    rows.iter()
        .for_each(|row| _ = problem.add_constraint("", 0.0, 1.0, &[], row).unwrap());
    problem
}

#[test]
fn fixing_simplifies() {
    let rows = [
        "v0*v1 + v1*(v2 - 4*v0)/2",
        "v3*sin(v0) + v2^(v1 - 2)",
        "if(v1 > 2, exp(v0), log(v0))",
        "sqrt(v3 - 1) + v0",
    ];
    let (mut reduced, kept) = model(4, &rows).with_fixed(&[(3, 0.0), (1, 3.0)]).unwrap();
    assert_eq!(
        (kept, reduced.variable_bounds().1),
        (vec![0, 2], &[0.0, 2.0][..])
    );
    let text = |row| {
        reduced
            .row_text(Row::Constraint(row), Notation::Infix)
            .unwrap()
    };
    assert_eq!(
        [text(0), text(1), text(2)],
        ["-3*v0 + 1.5*v2", "v2", "exp(v0)"]
    );
    assert_eq!(
        reduced
            .linear_part(Row::Constraint(0))
            .unwrap()
            .collect::<Vec<_>>(),
        [(0, -3.0), (1, 1.5)]
    );
    assert_eq!(
        reduced.row_class(Row::Constraint(1)).unwrap(),
        RowClass::Linear
    );
    assert_eq!(
        reduced
            .constraints(&[1.0, 1.0], &mut [0.0; 4])
            .unwrap_err()
            .to_string(),
        "row 3: SQRT(-1.0) is NaN"
    );
}

#[test]
fn a_part_keeps_the_names_and_suffixes_of_its_items() {
    let mut whole = Problem::new();
    whole.read_file("tests/data/features.nl").unwrap();
    let (part, kept) = whole
        .with_rows(&[Row::Constraint(1)])
        .unwrap()
        .with_fixed(&[(0, 1.0)])
        .unwrap();
    assert_eq!(
        part.row_name(Row::Constraint(0)).unwrap(),
        whole.row_name(Row::Constraint(1)).unwrap()
    );
    assert_eq!(
        part.variable_name(1).unwrap(),
        whole.variable_name(kept[1]).unwrap()
    );
    assert_eq!(
        (part.start(), part.variable_types()),
        (&whole.start()[1..], &whole.variable_types()[1..])
    );
    let shifted: Vec<_> = whole.suffixes()[0]
        .entries()
        .iter()
        .map(|&(index, value)| (index - 1, value))
        .collect();
    assert!(!shifted.is_empty() && part.suffixes()[0].entries() == shifted);
    assert_eq!(part.row_class(Row::Objective).unwrap(), RowClass::Constant);
}

#[test]
fn rows_are_split_by_cost() {
    assert_eq!(
        model(2, &["sin(v0)*v1"; 12]).split_rows(3).unwrap(),
        [0, 4, 8, 12]
    );
    let heavy = ["sin(v0)*v1"; 9].join(" + ");
    let begin = model(2, &[&[heavy.as_str()][..], &["sin(v0)*v1"; 9]].concat())
        .split_rows(2)
        .unwrap();
    assert_eq!(begin, [0, 1, 10]);
    assert_eq!(model(1, &[]).split_rows(2).unwrap(), [0, 0, 0]);
    assert_eq!(
        model(1, &[]).split_rows(0).unwrap_err().kind(),
        ErrorKind::Argument
    );
}

#[test]
fn a_buffer_keeps_everything_and_refuses_damage() {
    for name in ["features.nl", "features.mps", "paper.osil"] {
        let mut original = Problem::new();
        original.read_file(format!("tests/data/{name}")).unwrap();
        let bytes = original.to_bytes().unwrap();
        let (mut copy, x) = (read(&bytes).unwrap(), vec![0.6; original.variable_count()]);
        assert!(assert_same(&mut original, &mut copy, &x, name));
        assert_eq!(copy.to_bytes().unwrap(), bytes);
        let rest = |problem: &Problem| {
            let names = (
                problem.variable_name(1),
                problem.row_name(Row::Objective),
                problem.info("description"),
            );
            format!(
                "{names:?} {:?} {:?}",
                problem.suffixes(),
                problem.dual_start()
            )
        };
        assert_eq!(rest(&original), rest(&copy));
        for at in 0..bytes.len() {
            assert_eq!(read(&bytes[..at]).unwrap_err().kind(), ErrorKind::File);
            let mut damaged = bytes.clone();
            damaged[at] ^= 1 << (at % 8);
            assert_eq!(read(damaged).unwrap_err().kind(), ErrorKind::File);
        }
        assert_refused([&bytes[..], b"\n"].concat(), ErrorKind::File, "checksum");
    }
}

/// The file never changes. It is `features.nop` with names, starting values, and a row that calls a user function.
#[test]
fn a_version_1_buffer_opens_whole() {
    let (bytes, mut problem) = (include_bytes!("../data/version-1.moi"), Problem::new());
    assert_refused(bytes, ErrorKind::Unsupported, "function twice");
    problem
        .register_function("twice", Some(1), false, |x, _, _| Some(2.0 * x[0]))
        .unwrap();
    problem.read_bytes(bytes).unwrap();

    let (x, mut rows) = ([2.0, 4.0, 3.0, 0.1, -7.0], [0.0; 6]);
    assert_eq!(
        (problem.start(), problem.dual_start()[5], problem.sense()),
        (&x[..], 0.5, Sense::Maximize)
    );
    assert!(problem.parameters()[0].is_nan() && problem.parameters()[1..] == [0.0, 0.0, 3.0]);
    problem.set_parameters(0, &[10.0]).unwrap();
    problem.constraints(&x, &mut rows).unwrap();
    let expected = [79.0, 9.5, 3.4 * 3.4 - 7.0, 2.4, -8.0, 4.0 + 4f64.sin()];
    assert!(
        rows.iter()
            .zip(expected)
            .all(|(got, expected)| (got - expected).abs() < 1e-14),
        "{rows:?}"
    );
    assert_eq!(problem.objective(&x).unwrap(), -7.0);
    let uncertain = problem.row_enclosure(Row::Constraint(4), &x, &x).unwrap();
    assert_eq!((uncertain.lower, uncertain.upper), (-8.5, -7.5));

    let names = [
        problem.variable_name(1),
        problem.row_name(Row::Objective),
        problem.row_name(Row::Constraint(5)),
    ];
    assert_eq!(names.map(Result::unwrap), ["flow rate", "profit", "Größe"]);
    assert_eq!(
        [
            problem.info("description").unwrap(),
            problem.parameter_name(0).unwrap()
        ],
        ["Two\nlines", "U"]
    );
    assert_eq!(
        problem.variable_types()[..3],
        [
            VarType::SemiContinuous,
            VarType::Continuous,
            VarType::Integer
        ]
    );
    assert_eq!(
        problem.variable_bounds(),
        (
            &[1.5, 0.0, 0.0, -10.0, -10.0][..],
            &[4.0, 8.0, 5.0, 100.0, 100.0][..]
        )
    );
    let ends = |pieces: Vec<Interval>| {
        pieces
            .iter()
            .flat_map(|piece| [piece.lower, piece.upper])
            .collect::<Vec<_>>()
    };
    assert_eq!(
        ends(problem.variable_domain(1).unwrap()),
        [0.0, 0.0, 1.0, 1.0, 4.0, 4.0, 6.0, 8.0]
    );
    assert_eq!(
        ends(problem.constraint_domain(1).unwrap()),
        [1.0, 1.0, 2.0, 30.0]
    );
    let [joint, whole] = [2, 3].map(|index| problem.stochastic(index).unwrap().unwrap());
    assert_eq!(joint.covariances, [(1, 1.0), (2, 3.0)]);
    assert!(whole.is_integer && whole.distribution == "binom" && whole.arguments == [12.0, 0.25]);
    assert_eq!(
        [0, 1, 4].map(|row| problem.row_stage(Row::Constraint(row)).unwrap()),
        [0, 2, 3]
    );
}

#[test]
fn a_buffer_of_a_later_version_is_refused_as_such() {
    let mut bytes = include_bytes!("../data/version-1.moi").to_vec();
    let mut crc = flate2::Crc::new();
    bytes.truncate(bytes.len() - 4);
    bytes[8] = 4;
    crc.update(&bytes);
    assert_refused(
        [&bytes[..], &crc.sum().to_le_bytes()].concat(),
        ErrorKind::Unsupported,
        "version 4",
    );
}

#[test]
fn a_model_that_packs_like_a_bomb_comes_back() {
    let mut problem = Problem::new();
    problem
        .load_linear(&LinearPart {
            variables: 1,
            ..LinearPart::default()
        })
        .unwrap();
    problem.set_variable_name(0, &"x".repeat(60 << 20)).unwrap();
    assert_eq!(
        read(problem.to_bytes().unwrap())
            .unwrap()
            .variable_name(0)
            .unwrap()
            .len(),
        60 << 20
    );
}

/// A buffer with a right checksum, but with some of its unpacked content replaced.
fn forged(problem: &Problem, old: &[u8], new: &[u8]) -> Vec<u8> {
    let (bytes, mut content) = (problem.to_bytes().unwrap(), Vec::new());
    std::io::copy(
        &mut flate2::read::DeflateDecoder::new(&bytes[12..]),
        &mut content,
    )
    .unwrap();
    let at = content
        .windows(old.len())
        .position(|window| window == old)
        .unwrap();
    content.splice(at..at + old.len(), new.iter().copied());
    let (mut bytes, mut crc) = (bytes[..12].to_vec(), flate2::Crc::new());
    std::io::copy(
        &mut flate2::read::DeflateEncoder::new(&content[..], Default::default()),
        &mut bytes,
    )
    .unwrap();
    crc.update(&bytes);
    [bytes, crc.sum().to_le_bytes().into()].concat()
}

#[test]
fn a_buffer_holds_nothing_that_another_format_could_not_take() {
    // 1.5 and infinity: 0x3ff8 and 0x7ff0 with their bytes reversed, seven bits at a time.
    let (number, infinity) = ([0xbf, 0xf0, 0x03], [0xff, 0xe0, 0x03]);
    let with_suffix = |value| {
        read(format!(
            "{}S4 1 weight\n0 {value}\n",
            include_str!("../../examples_c/paper.nl")
        ))
    };
    for problem in [
        read("min 1.5*x[1];"),
        read("min x[1] + 1.5;"),
        with_suffix(1.5),
    ] {
        assert_refused(
            forged(&problem.unwrap(), &number, &infinity),
            ErrorKind::File,
            "not finite",
        );
    }
    let gaps = read("bnd x[1] in [0,1.5] | [2,3];").unwrap();
    assert_refused(
        forged(&gaps, &number, &infinity),
        ErrorKind::File,
        "out of order",
    );
    for (name, written) in [(&b"\x03a b"[..], "a_b"), (b"\0", "_")] {
        let odd = read(forged(&with_suffix(2.0).unwrap(), b"\x06weight", name)).unwrap();
        assert_eq!(through(&odd, &["nl"]).suffixes()[0].name(), written);
    }
}

#[test]
fn coefficients_that_overflow_in_a_reduced_model_are_an_error() {
    let error = read("min x[2]*x[1] + x[3]*x[1];")
        .unwrap()
        .with_fixed(&[(1, 1e308), (2, 1e308)])
        .unwrap_err();
    assert!(error.to_string().contains("add up to infinity"));
}
