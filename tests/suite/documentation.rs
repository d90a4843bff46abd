//! The code that the README and `docs/` show is compiled and run, and their links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::c_build::{
    build, compiler, cpp_compiler, launch, link_flags, output_of, project,
};
use crate::support::outside::{self, asl_headers, asl_libraries, has_asl};

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let others = [
        "README.md",
        "CONTRIBUTING.md",
        "CHANGELOG.md",
        "python/README.md",
    ];
    let paths = docs.chain(others.map(project));
    paths
        .filter(|path| path.extension().unwrap() == "md")
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// The language and the text of each fenced block.
fn blocks_of(text: &str) -> Vec<(String, String)> {
    let fenced = text.split("```").skip(1).step_by(2);
    let blocks = fenced.map(|block| block.split_once('\n').unwrap());
    blocks
        .map(|(language, code)| (language.to_owned(), code.to_owned()))
        .collect()
}

/// The tutorial solver's page is left out, as its blocks make up one program.
fn all_blocks() -> Vec<(String, String)> {
    let pages = pages().into_iter();
    let others = pages.filter(|page| !page.0.ends_with("write-a-solver.md"));
    others.flat_map(|page| blocks_of(&page.1)).collect()
}

fn blocks(language: &str) -> Vec<String> {
    let blocks: Vec<_> = all_blocks()
        .into_iter()
        .filter(|block| block.0 == language)
        .map(|block| block.1)
        .collect();
    assert!(!blocks.is_empty());
    blocks
}

fn run(compiler: &mut Command, name: &str, source: &str, flags: &[String]) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&path, source).unwrap();
    output_of(&mut launch(build(compiler, &path, flags)))
}

/// `tests/install.sh` does what the blocks of sh, cmake and toml show. `python/tests` runs those of Python.
#[test]
fn no_block_is_in_a_language_that_is_not_tested() {
    for (language, code) in all_blocks() {
        let tested = [
            "c", "cpp", "console", "nop2", "sh", "cmake", "toml", "python",
        ];
        assert!(tested.contains(&language.as_str()), "{code}");
    }
}

#[test]
fn each_c_block_is_a_program_that_prints_what_its_comment_says() {
    for code in blocks("c") {
        let printed = if !code.contains("asl.h") {
            run(compiler().arg("-std=c11"), "page.c", &code, &link_flags())
        } else if has_asl() {
            let mut compiler = compiler();
            compiler.args(["-isystem", &asl_headers()]);
            run(&mut compiler, "page.c", &code, &asl_libraries())
        } else {
            continue;
        };
        assert!(
            code.contains(&format!("/* {} */", printed.trim_end())),
            "{printed}"
        );
    }
}

#[test]
fn the_tutorial_is_its_example_and_prints_what_it_shows() {
    let blocks = blocks_of(include_str!("../../docs/write-a-solver.md"));
    let joined = |language: &str| {
        let chosen = blocks.iter().filter(|block| block.0 == language);
        let texts: Vec<_> = chosen.map(|block| block.1.as_str()).collect();
        texts.join("\n")
    };
    let (_comment, example) = include_str!("../../examples_c/tutorial.c")
        .split_once('\n')
        .unwrap();
    assert_eq!(joined("c"), example);
    let printed = run(&mut compiler(), "tutorial.c", example, &link_flags());
    assert_eq!(printed, joined("text"));
    // By hand: 1/x0 = 2 mu x0 and 1/x1 = mu, so x1 = 2 x0².
    assert!(printed.ends_with("x = (1, 2), mu = 0.5\n"));
}

#[test]
fn each_cpp_block_runs() {
    if !outside::has("a C++ compiler", cpp_compiler().arg("--version")) {
        return;
    }
    for code in blocks("cpp") {
        let (includes, statements): (Vec<_>, Vec<_>) =
            code.lines().partition(|line| line.starts_with("#include"));
        let source = format!(
            "{}\nint main() {{\n{}\n}}\n",
            includes.join("\n"),
            statements.join("\n")
        );
        let printed = run(
            cpp_compiler().arg("-std=c++11"),
            "page.cpp",
            &source,
            &link_flags(),
        );
        assert_eq!(printed, "");
    }
}

fn moi_command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_moi"));
    command.current_dir(project(""));
    command
}

#[test]
fn the_command_prints_what_is_shown_and_the_models_load() {
    for block in blocks("console") {
        let (arguments, shown) = block
            .strip_prefix("$ moi ")
            .unwrap()
            .split_once('\n')
            .unwrap();
        let mut command = moi_command();
        command.args(arguments.split(' '));
        if shown.starts_with("error: ") {
            let output = command.output().unwrap();
            assert_eq!(output.status.code(), Some(1), "{arguments}");
            assert_eq!(String::from_utf8_lossy(&output.stderr), shown);
        } else {
            assert_eq!(output_of(&mut command), shown);
        }
    }
    blocks("nop2")
        .iter()
        .for_each(|model| moi::Problem::new().read_bytes(model.as_bytes()).unwrap());
}

#[test]
fn every_command_is_on_its_page() {
    let page = include_str!("../../docs/command.md");
    let help = output_of(moi_command().arg("-h"));
    let (_, list) = help.split_once("Commands:\n").unwrap();
    let names = list
        .lines()
        .map_while(|line| line.split_whitespace().next());
    let names: Vec<_> = names.filter(|&name| name != "help").collect();
    assert!(!names.is_empty());
    for name in names {
        assert!(page.contains(&format!("| `moi {name} ")), "{name}");
    }
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = include_str!("../../README.md");
    for (page, _) in pages() {
        if let Ok(name) = page.strip_prefix(project("docs")) {
            let link = format!("(docs/{})", name.display());
            assert!(readme.contains(&link), "{link}");
        }
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        heading
            .to_lowercase()
            .replace(' ', "-")
            .replace(|c: char| c != '-' && !c.is_alphanumeric(), "")
    };
    let mut broken = Vec::new();
    for (page, text) in pages() {
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines()
                    .filter_map(|line| line.strip_prefix("## "))
                    .any(|own| anchor(own) == heading)
            };
            let leads_somewhere = target.exists() && (heading.is_empty() || has_heading());
            if !leads_somewhere {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
