//! The header, the shared library and the docs say the same.

#[path = "support/c_build.rs"]
mod c_build;

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use c_build::{compiler, library_folder, output_of, project};

const HEADER: &str = include_str!(concat!(env!("OUT_DIR"), "/moi.h"));

/// The name of each function, and the line before its declaration.
fn functions() -> Vec<(&'static str, &'static str)> {
    let declared = HEADER.lines().skip(1).zip(HEADER.lines()).filter_map(|(line, before)| {
        let rest = ["int ", "void ", "const char *"].iter().find_map(|result| line.strip_prefix(result))?;
        Some((rest.split_once('(')?.0, before))
    });
    let functions: Vec<_> = declared.collect();
    assert!(functions.iter().any(|function| function.0 == "LoadNonLinear"));
    functions
}

#[test]
fn the_committed_header_is_current() {
    if std::env::var_os("MOI_UPDATE_HEADER").is_some() {
        fs::write(project("include/moi.h"), HEADER).unwrap();
    }
    assert!(
        fs::read_to_string(project("include/moi.h")).unwrap() == HEADER,
        "include/moi.h is stale: run `make header`"
    );
}

#[test]
fn it_compiles_as_c89_and_c11() {
    for standard in ["-std=c89", "-std=c11"] {
        output_of(compiler().args([standard, "-fsyntax-only", "-xc", "include/moi.h"]));
    }
}

#[test]
#[ignore = "needs a C++ compiler"]
fn it_compiles_as_cpp() {
    for standard in ["-std=c++98", "-std=c++17"] {
        output_of(compiler().args([standard, "-fsyntax-only", "-xc++", "include/moi.h"]));
    }
}

#[test]
fn every_function_is_documented_and_tested() {
    let reference = fs::read_to_string(project("docs/c-reference.md")).unwrap();
    let sources = fs::read_dir(project("c_tests")).unwrap().map(|entry| fs::read_to_string(entry.unwrap().path()));
    let tests: String = sources.map(Result::unwrap).collect();
    for (name, before) in functions() {
        assert!(before.ends_with("*/"), "{name} has no comment");
        assert!(reference.contains(&format!("`{name}`")), "{name} is not in the C reference");
        assert!(tests.contains(&format!("{name}(")), "no C test calls {name}");
    }
}

#[test]
fn every_operator_is_in_the_docs_with_its_code() {
    let page = fs::read_to_string(project("docs/operators.md")).unwrap();
    let tags: Vec<_> = HEADER.lines().filter(|line| line.starts_with("#define Op")).collect();
    assert!(!tags.is_empty());
    for line in tags {
        let words: Vec<_> = line.split_whitespace().collect();
        assert!(page.contains(&format!("| {} | `{}` |", words[2], words[1])), "{line}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_library_exports_just_the_headers_functions() {
    let listing = output_of(Command::new("nm").args(["-D", "--defined-only"]).arg(library_folder().join("libmoi.so")));
    let exported: BTreeSet<_> = listing.lines().filter_map(|line| line.split(' ').next_back()).collect();
    assert_eq!(exported, functions().into_iter().map(|function| function.0).collect());
}
