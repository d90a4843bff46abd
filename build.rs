//! Names the shared library, orders its functions and, with the feature `header`, generates `moi.h` into the build directory.

#[cfg(feature = "header")]
#[path = "packaging/header.rs"]
mod header;

use std::env;
use std::process::Command;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The tests compile C for the same target.
    println!("cargo::rustc-env=MOI_BUILD_TARGET={}", env::var("TARGET")?);

    // Only make names the library, since it also makes the link that the loader then looks for. Cargo would not, and
    // it would pass the name on to the shared library of any crate that depends on this one.
    println!("cargo::rerun-if-env-changed=MOI_SONAME_FLAG");
    let soname_flag = env::var("MOI_SONAME_FLAG").unwrap_or_default();
    if !soname_flag.is_empty() {
        println!("cargo::rustc-link-arg-cdylib={soname_flag}");
    }

    // Most of the time that a process takes to load its first small model goes into paging in code. So the functions
    // for that are put side by side, which also saves memory. A stale list only makes the gain smaller.
    let order = format!(
        "{}/packaging/first_load.ld",
        env::var("CARGO_MANIFEST_DIR")?
    );
    println!("cargo::rerun-if-changed={order}");
    let order_flag = format!("-T{order}");
    if env::var("PROFILE")? == "release"
        && env::var("CARGO_CFG_TARGET_OS")? == "linux"
        && links_with(&order_flag)?
    {
        println!("cargo::rustc-link-arg-cdylib={order_flag}");
        println!("cargo::rustc-link-arg-bins={order_flag}");
    }

    #[cfg(feature = "header")]
    header::generate()?;
    Ok(())
}

/// Whether an empty library can be linked with this flag. GNU's linker and LLVM's take the script, but gold and mold
/// do not.
fn links_with(flag: &str) -> Result<bool, Box<dyn std::error::Error>> {
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS")?;
    let linker = env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}"));
    let outcome = Command::new(env::var("RUSTC")?)
        .args([
            "-",
            "--crate-type=cdylib",
            "--target",
            &env::var("TARGET")?,
            "--out-dir",
            &env::var("OUT_DIR")?,
        ])
        .args(flags.split('\x1f').filter(|flag| !flag.is_empty()))
        .args(linker)
        .arg(format!("-Clink-arg={flag}"))
        .output()?;
    Ok(outcome.status.success())
}
