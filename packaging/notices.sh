# Writes the licence notices of all that is linked into the libraries and the command: sh packaging/notices.sh FOLDER
# They come from the crates' own packages and from Rust's installation, so they are those of the versions in use.
set -eu
. packaging/common.sh
folder=$1

# A line for each crate of others, with its name, version, licence and repository. Macros and build scripts only run
# during the build, and libmoi's own crates have their path after the version.
linked_crates() {
    tree=$($CARGO tree "$@" --edges normal,no-proc-macro --prefix none --no-dedupe --format '{p}|{l}|{r}')
    printf '%s\n' "$tree" | sed -n '/^libmoi[ -]/d; s/^\([^ ]*\) v\([^ |]*\)[^|]*/\1|\2/p' | LC_ALL=C sort -u
}

source_folders() {
    metadata=$($CARGO metadata "$@" --format-version 1)
    printf '%s\n' "$metadata" | grep -o '"manifest_path":"[^"]*"' | cut -d '"' -f 4 | sed 's|\\\\|/|g; s|/Cargo.toml$||'
}

# `cargo vendor` leaves the version out of a folder's name where it can.
source_of() {
    printf '%s\n' "$sources" | grep -m 1 "/$1-$2\$" || printf '%s\n' "$sources" | grep -m 1 "/$1\$"
}

print_crates() {
    echo "The crates that are linked into $1 on $host, with their licence files."
    printf '%s\n' "$crates" | while IFS='|' read -r name crate_version licence repository; do
        source=$(source_of "$name" "$crate_version") || fail "Cargo names no folder for the crate $name"
        printf '\n======== %s %s\nLicence: %s\nSource: %s\n' "$name" "$crate_version" "$licence" "$repository"
        find "$source" -type f | grep -iE '/((un)?licen[cs]e|copying|copyright|notice)[^/]*$' | grep -v '\.rs$' |
            LC_ALL=C sort | while IFS= read -r file; do
            printf '\n-------- %s\n\n' "${file#"$source"/}"
            cat "$file"
        done
    done
}

print_ipopt() {
    source=$(printf '%s\n' "$sources" | grep -m 1 '/ipopt-src[^/]*$') || fail "Cargo names no folder for ipopt-src"
    cat <<END
The bundled solver of libmoi $version contains Ipopt, unchanged, under the Eclipse Public License 2.0, which follows.
Its source is at https://github.com/coin-or/Ipopt, and in the crate ${source##*/}. On Linux the library also contains
the C++ runtime of GCC, under the GCC Runtime Library Exception. libmoi's own library and command contain neither.

END
    cat "$source/Ipopt/AUTHORS" "$source/Ipopt/LICENSE"
}

# Rust's page for its standard library leaves out the crates that print backtraces. Its page for the compiler has them.
print_omitted_crates() {
    echo '<!DOCTYPE html><meta charset="UTF-8"><h1>Further crates of the Rust Standard Library</h1>'
    names=$(ls "$($RUSTC --print target-libdir)" | sed -n 's/^lib\(.*\)-.*\.rlib$/\1/p' | sed 's/_/[-_]/g')
    omitted=$(printf '%s\n' "$names" | while IFS= read -r name; do
        grep -q "<h3>.* $name-[0-9]" "$1/COPYRIGHT-library.html" || printf '%s\n' "$name"
    done | paste -sd '|' -)
    awk -v heading=" ($omitted)-[0-9]" '/<h3>/ { is_wanted = $0 ~ heading } is_wanted' "$1/COPYRIGHT.html"
}

copy_rusts_notices() {
    cp "$1/COPYRIGHT-library.html" "$folder/rust.html"
    [ ! -f "$1/COPYRIGHT.html" ] || print_omitted_crates "$1" >"$folder/rust-further-crates.html"
    # The page only names the licences of Rust's own files.
    for text in "$1"/licenses/*.txt; do
        licence=$(basename "$text" .txt)
        if grep -q "License:.*$licence" "$folder/rust.html"; then cp "$text" "$folder/rust-$licence.txt"; fi
    done
}

host=$($RUSTC -vV | sed -n 's/^host: //p')
[ -n "$host" ] || fail "the licence notices need Rust"
mkdir -p "$folder"
crates=$(linked_crates $cargo_flags --package libmoi)
sources=$(source_folders $cargo_flags --filter-platform "$host")
print_crates "libmoi $version and the moi command" >"$folder/crates.txt"
if [ "${SOLVER:-}" != no ]; then
    crates=$(linked_crates --locked --manifest-path solver/Cargo.toml)
    sources=$(source_folders --locked --manifest-path solver/Cargo.toml)
    print_crates "the bundled solver of libmoi $version" >"$folder/solver-crates.txt"
    print_ipopt >"$folder/solver-ipopt.txt"
fi

# A system's own Rust may keep its notices elsewhere, which must not stop a build.
rust_docs=${RUST_NOTICES:-$($RUSTC --print sysroot)/share/doc/rust}
if [ -f "$rust_docs/COPYRIGHT-library.html" ]; then
    copy_rusts_notices "$rust_docs"
else
    echo "warning: the notices leave out Rust's standard library, as $rust_docs has no COPYRIGHT-library.html" >&2
fi
