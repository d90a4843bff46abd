//! Compiles Ipopt, unchanged, with the settings of `ipopt/config.h`.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Most of a file's time goes into the headers, so the files are compiled in a few large units.
const UNITS: usize = 3;

const HEADER_FOLDERS: [&str; 7] = [
    "Common",
    "Interfaces",
    "Algorithm",
    "Algorithm/LinearSolvers",
    "LinAlg",
    "LinAlg/TMatrices",
    "contrib/CGPenalty",
];

fn main() {
    println!("cargo::rerun-if-changed=ipopt");
    let package = package_of_ipopt();
    let source = package.join("Ipopt/src");
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());

    let listed = fs::read_to_string(package.join("ipopt_lib_sources.txt")).unwrap();
    let mut files: Vec<_> = listed.lines().map(str::trim).collect();
    files.retain(|file| !file.is_empty() && !file.ends_with("IpStdFInterface.c"));
    files.dedup();

    let mut build = cc::Build::new();
    for number in 0..UNITS {
        // Neighbours in the list go to different units, as those for MA77 and MA86 have the same private names.
        let unit: Vec<_> = files.iter().copied().skip(number).step_by(UNITS).collect();
        let mut text: String = unit
            .iter()
            .map(|file| format!("#include \"{file}\"\n"))
            .collect();
        if unit.contains(&"Interfaces/IpStdCInterface.cpp") {
            text += "#include \"additions.hpp\"\n";
        }
        let path = out.join(format!("unit{number}.cpp"));
        fs::write(&path, text).unwrap();
        build.file(path);
    }
    build
        .cpp(true)
        .std("c++11")
        .opt_level(2)
        .warnings(false)
        .include("ipopt")
        .include(&source)
        .includes(HEADER_FOLDERS.map(|folder| source.join(folder)))
        .define("HAVE_CONFIG_H", None)
        .define("IPOPTLIB_BUILD", None)
        .define("NDEBUG", None)
        .flag_if_supported("-fno-semantic-interposition");
    link_runtime_statically(&mut build);
    build.compile("ipopt");
}

/// The folder into which Cargo has unpacked the crate `ipopt-src`.
fn package_of_ipopt() -> PathBuf {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap());
    let output = cargo
        .args(["metadata", "--locked", "--format-version=1"])
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let metadata = String::from_utf8(output.stdout).unwrap();
    let manifests = metadata
        .split('"')
        .filter(|text| text.ends_with("Cargo.toml"));
    let mut packages = manifests.filter_map(|manifest| Path::new(manifest).parent());
    let package = packages.find(|folder| folder.join("ipopt_lib_sources.txt").exists());
    package.expect("Cargo names no folder for ipopt-src").into()
}

/// With GCC's C++ runtime inside it, the library needs only the C runtime, and loads sooner.
fn link_runtime_statically(build: &mut cc::Build) {
    if env::var("CARGO_CFG_TARGET_OS").unwrap() != "linux" {
        return;
    }
    let mut compiler = build.get_compiler().to_command();
    let output = compiler
        .arg("-print-file-name=libstdc++.a")
        .output()
        .unwrap();
    let archive = PathBuf::from(String::from_utf8_lossy(&output.stdout).trim());
    if archive.is_absolute() {
        println!(
            "cargo::rustc-link-search=native={}",
            archive.parent().unwrap().display()
        );
        build.cpp_link_stdlib_static(true);
    }
    // The library's calls stay inside it, whatever the host exports.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-Bsymbolic,-z,defs");
}
