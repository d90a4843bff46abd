//! The header, the shared library and the docs say the same.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use crate::support::c_build::{compiler, library_folder, output_of, project};
use crate::support::declarations::{HEADER, functions};
use crate::support::{declarations, fortran_module};

#[test]
fn the_committed_header_is_current() {
    for (path, content) in [
        ("include/moi.h", HEADER),
        ("include/moi.f90", &fortran_module::module()),
    ] {
        if std::env::var_os("MOI_UPDATE_HEADER").is_some() {
            fs::write(project(path), content).unwrap();
        }
        assert!(
            fs::read_to_string(project(path)).unwrap() == content,
            "{path} is stale: run `make header`"
        );
    }
}

/// The rows of the table of entry points, and the signatures of those that are written out, however they are wrapped.
fn fortran_entry_points() -> impl Iterator<Item = String> {
    let source = concat!(
        include_str!("../../src/capi/fortran77/mod.rs"),
        include_str!("../../src/capi/fortran77/adapted.rs")
    );
    let rows = source.lines().filter(|line| line.contains("_ = "));
    let rows = rows.map(|row| row.trim().trim_end_matches(';').to_owned());
    let signatures = source.split("fn moi").skip(1).map(|rest| {
        let (name, rest) = rest.split_once('(').unwrap();
        let (parameters, _) = rest.split_once(')').unwrap();
        let parameters: Vec<_> = parameters
            .split(',')
            .map(str::trim)
            .filter(|text| !text.is_empty())
            .collect();
        format!("moi{name}({})", parameters.join(", "))
    });
    rows.chain(signatures)
}

/// A line for each declaration of the header, without comments, and for each FORTRAN 77 entry point.
fn interface() -> BTreeSet<String> {
    let mut code: String = HEADER
        .split("/*")
        .map(|piece| piece.split_once("*/").map_or(piece, |piece| piece.1))
        .collect();
    code = code
        .lines()
        .filter(|line| !line.starts_with(['#', 'e']) && *line != "}")
        .collect::<Vec<_>>()
        .join(" ");
    let (mut lines, mut member) = (BTreeSet::new(), None);
    for statement in code
        .split(';')
        .map(|statement| statement.split_whitespace().collect::<Vec<_>>().join(" "))
    {
        // The order of a table's members counts, and so does their number.
        member = if statement.starts_with("typedef struct {") {
            Some(0)
        } else {
            member.map(|at| at + 1)
        };
        lines.insert(member.map_or(statement.clone(), |at| {
            format!("member {at:02}: {statement}")
        }));
        member = member.filter(|_| !statement.starts_with('}'));
    }
    let constants = declarations::constants()
        .into_iter()
        .filter(|constant| constant.0 != "MOI_VERSION");
    lines.extend(constants.map(|(name, value)| format!("#define {name} {value}")));
    lines.extend(fortran_entry_points().map(|entry| format!("fortran {entry}")));
    lines.into_iter().filter(|line| !line.is_empty()).collect()
}

/// `make header` adds to the record, and nothing takes a line from it.
#[test]
fn nothing_that_was_released_has_changed() {
    let path = project("tests/data/abi.txt");
    let (recorded, current): (BTreeSet<_>, _) = (
        fs::read_to_string(&path)
            .unwrap()
            .lines()
            .map(String::from)
            .collect(),
        interface(),
    );
    assert!(
        recorded.is_subset(&current),
        "released, but changed or gone: {:#?}",
        recorded.difference(&current)
    );
    if std::env::var_os("MOI_UPDATE_HEADER").is_some() {
        return fs::write(
            path,
            current
                .into_iter()
                .map(|line| line + "\n")
                .collect::<String>(),
        )
        .unwrap();
    }
    assert!(
        current == recorded,
        "tests/data/abi.txt lacks what is new: run `make header`"
    );
}

#[test]
fn it_compiles_as_c89_and_c11() {
    for standard in ["-std=c89", "-std=c11"] {
        output_of(compiler().args([standard, "-fsyntax-only", "-xc", "include/moi.h"]));
    }
}

#[test]
fn every_function_is_documented_and_tested() {
    // The manual leaves the list of functions to the header.
    let lines: Vec<_> = HEADER.lines().collect();
    let is_declaration = |line: &str| line.starts_with(['i', 'v', 'c']);
    for pair in lines.windows(2).filter(|pair| is_declaration(pair[1])) {
        assert!(pair[0].ends_with("*/"), "{} has no comment", pair[1]);
    }
    let files = ["c_tests", "c_tests/ipopt"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(project(folder)).unwrap());
    let tests: String = files
        .filter_map(|entry| fs::read_to_string(entry.unwrap().path()).ok())
        .collect();
    assert_eq!(
        functions().len(),
        lines.iter().filter(|line| is_declaration(line)).count()
    );
    for declarations::Function { name, .. } in functions() {
        assert!(
            tests.contains(&format!("{name}(")),
            "no C test calls {name}"
        );
    }
}

#[test]
fn every_operator_is_in_the_docs_with_its_code() {
    let page = fs::read_to_string(project("docs/operators.md")).unwrap();
    let tags: Vec<_> = HEADER
        .lines()
        .filter(|line| line.starts_with("#define Op"))
        .collect();
    assert!(!tags.is_empty());
    for line in tags {
        let words: Vec<_> = line.split_whitespace().collect();
        assert!(
            page.contains(&format!("| {} | `{}` |", words[2], words[1])),
            "{line}"
        );
        // The page says that the keyword is the tag without its prefix.
        let by_keyword = moi::Op::from_keyword(&words[1]["Op".len()..]);
        assert_eq!(
            by_keyword.map(|op| (op as i32).to_string()).as_deref(),
            Some(words[2])
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_library_exports_the_headers_functions_and_their_fortran_entry_points() {
    let listing = output_of(
        Command::new("nm")
            .args(["-D", "--defined-only"])
            .arg(library_folder().join("libmoi.so")),
    );
    let names = listing
        .lines()
        .filter_map(|line| line.split(' ').next_back())
        .map(String::from);
    let (fortran, exported): (BTreeSet<_>, _) = names.partition(|name| name.ends_with('_'));
    assert_eq!(
        exported,
        functions()
            .into_iter()
            .map(|function| function.name)
            .collect()
    );
    let page = fs::read_to_string(project("docs/languages.md")).unwrap();
    let (_, lacking) = page.split_once("have no such entry point").unwrap();
    for name in &exported {
        let has_entry = fortran.contains(&format!("{}_", name.to_lowercase()));
        assert!(
            has_entry != lacking.contains(&format!("`{name}`")),
            "docs/languages.md is wrong about {name}"
        );
    }
    assert!(fortran.iter().all(|entry| {
        exported
            .iter()
            .any(|name| format!("{name}_").eq_ignore_ascii_case(entry))
    }));
}
