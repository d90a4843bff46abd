# What the scripts beside this one share. The Makefile runs them, from the top of the source tree.

version=$(sed -n '/^version = /{s/.*"\(.*\)".*/\1/p;q;}' Cargo.toml)
target=${CARGO_TARGET_DIR:-target}
# A copy of what `make` built, which a later `cargo build` cannot replace with a library that has no SONAME.
stage=$target/stage
# What `make` builds: the library and the command, from the versions in Cargo.lock.
cargo_flags='--locked --no-default-features --features cli'

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 1
}

# Names the files for the Rust target $1. Cargo writes `shared`, it is installed as `versioned`, and programs load
# `soname`. The 0 in that name stays, because every release runs the programs that were linked with an earlier one.
name_files() {
    program=moi static=libmoi.a import_library='' soname='' soname_flag='' solver=moi_solver.dll
    case $1 in
    *-apple-*)
        shared=libmoi.dylib versioned=libmoi.$version.dylib soname=libmoi.0.dylib solver=libmoi_solver.dylib
        soname_flag=-Wl,-install_name,@rpath/$soname
        ;;
    *-windows-msvc) program=moi.exe shared=moi.dll import_library=moi.dll.lib static=moi.lib ;;
    *-windows-* | *-cygwin) program=moi.exe shared=moi.dll import_library=libmoi.dll.a ;;
    *)
        shared=libmoi.so versioned=libmoi.so.$version soname=libmoi.so.0 solver=libmoi_solver.so
        soname_flag=-Wl,-soname,$soname
        ;;
    esac
}

# By content, since a tarball brings its own file times and several source trees can share one target folder.
source_checksums() {
    find Cargo.toml Cargo.lock build.rs src crates packaging adapters solver -name target -prune -o -type f -exec cksum {} + |
        LC_ALL=C sort
}
