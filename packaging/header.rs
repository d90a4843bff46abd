//! The part of `build.rs` that generates `moi.h` into the build directory. A test compares that with the committed
//! `include/moi.h`, which is the one that is installed.

use std::path::PathBuf;
use std::{env, fs};

use cbindgen::{Builder, Config, DocumentationStyle, Language, Style};
use moi_model::op::Op;

/// The files of `src/capi`, in the order that the header declares their functions.
const SOURCES: &str = "codes guard environment load files build expressions data objectives view conditions structure evaluate boxes user_functions parameters random parts solve optimum diagnose ampl cape";

/// The operators' C tags, from the table that defines them.
fn operator_tags() -> String {
    let lines = Op::C_TAGS
        .iter()
        .map(|(tag, code, meaning)| format!("#define {tag:<11} {code:>3} /* {meaning} */"))
        .collect::<Vec<_>>();
    format!(
        "/* Operators, with left argument L and right argument R. */\n{}",
        lines.join("\n")
    )
}

pub fn generate() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/capi");
    println!("cargo::rerun-if-changed=src/solve/cape/table.rs");
    let version = format!(
        "/* The version of this header. */\n#define MOI_VERSION \"{}\"",
        env!("CARGO_PKG_VERSION")
    );
    let config = Config {
        language: Language::C,
        style: Style::Type,
        cpp_compat: true,
        no_includes: true,
        sys_includes: vec!["stddef.h".into()],
        line_length: 120,
        documentation_style: DocumentationStyle::C,
        include_guard: Some("MOI_H".into()),
        header: Some(fs::read_to_string("src/capi/preamble.h")?.trim_end().into()),
        after_includes: Some(format!("\n{version}\n\n{}", operator_tags())),
        ..Config::default()
    };
    let mut builder = Builder::new()
        .with_config(config)
        .with_src("src/solve/cape/table.rs");
    for file in SOURCES.split(' ') {
        builder = builder.with_src(format!("src/capi/{file}.rs"));
    }
    let mut header = Vec::new();
    builder.generate()?.write(&mut header);
    fs::write(
        PathBuf::from(env::var("OUT_DIR")?).join("moi.h"),
        tidy(&String::from_utf8(header)?),
    )?;
    Ok(())
}

/// Makes the comments compact, and legal in C89.
fn tidy(header: &str) -> String {
    let (preamble, rest) = header.split_at(header.find("#ifndef").unwrap_or(0));
    let mut tidied = String::from(preamble);
    for piece in rest.split_inclusive("*/") {
        let (code, comment) = piece.split_at(piece.find("/*\n").unwrap_or(piece.len()));
        tidied += &code
            .replace("// __cplusplus", "")
            .replace("// extern \"C\"", "");
        let indent = &code[code.trim_end_matches(' ').len()..];
        let comment = comment
            .replace(&format!("\n{indent}"), "\n")
            .replace("/*\n", "/*")
            .replace("\n */", " */");
        tidied += &comment.replace('\n', &format!("\n{indent} *"));
    }
    tidied
        .lines()
        .flat_map(|line| [line.trim_end(), "\n"])
        .collect()
}
