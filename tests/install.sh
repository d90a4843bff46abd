#!/usr/bin/env bash
# Installs the working tree from a tarball and from a git URL, and builds users' programs against each, on Linux.
set -Eeuo pipefail
trap 'echo "tests/install.sh: line $LINENO failed: $BASH_COMMAND" >&2' ERR
checkout=$(cd "$(dirname "$0")/.." && pwd)

for program in cmake pkg-config readelf git; do
    command -v "$program" >/dev/null && continue
    [ -z "${MOI_NO_SKIPS+set}" ] || { echo "$program is missing" >&2 && exit 1; }
    echo "tests/install.sh is skipped: it needs $program" >&2
    exit 0
done

work=$(mktemp -d)
# Cargo names its copies of a git dependency after the repository, so a unique name lets us remove just ours.
repository=$work/libmoi-${work##*.}
trap 'rm -rf "$work" "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/"${repository##*/}"-*' EXIT
cd "$work"

unset DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR MANDIR DOCDIR PKGCONFIGDIR CMAKEDIR
unset MAKEFLAGS LD_LIBRARY_PATH PKG_CONFIG_PATH
unset "${!GIT_@}"
# The bundled solver takes minutes to build, so that of the checkout is installed.
(cd "$checkout" && CARGO=cargo RUSTC=rustc sh packaging/solver.sh required)
SOLVER=$(cd "$checkout" && realpath "${CARGO_TARGET_DIR:-target}/release/libmoi_solver.so")
export SOLVER
unset MOI_SOLVER MOI_IPOPT
# The dependencies compile once, and nothing is optimised: speed is not what is tested here.
export CARGO_TARGET_DIR="$work/shared target" CARGO_TERM_QUIET=true
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_CODEGEN_UNITS=16
release=$CARGO_TARGET_DIR/release
version=$(sed -n 's/^#define MOI_VERSION "\(.*\)"/\1/p' "$checkout/include/moi.h")
cp "$checkout"/{c_tests/asl/habits.c,tests/data/two-objectives.nl} .
cp "$checkout"/tests/consumers/* "$checkout"/examples_c/{quick_start.c,drivers/solve.c,paper.nl} .

step() {
    echo "[$SECONDS s] $1"
}

expect() {
    [ "$2" = "$3" ] && return
    printf '%s: expected\n%s\nbut got\n%s\n' "$1" "$2" "$3" >&2
    exit 1
}

expect_refusal() {
    local message=$1 output
    shift
    output=$("$@" 2>&1) && expect "$*" "a failure" "success"
    [[ $output == *"$message"* ]] || expect "$*" "$message" "$output"
}

run_make() {
    make --silent -C "$@" >/dev/null
}

make_without_rust() {
    run_make "$@" CARGO=false RUSTC=false
}

dynamic_entries() {
    readelf -d "$2" | sed -n "s/.*($1).*\[\(.*\)\]/\1/p"
}

contents() {
    (cd "$1" && find . -mindepth 1 | LC_ALL=C sort)
}

# The program $1 must ask the loader for libmoi by the name $2, or not at all if that is empty.
check_program() {
    local output
    expect "what $1 loads" "$2" "$(dynamic_entries NEEDED "$1" | sed -n /libmoi/p)"
    output=$("$1")
    # sin 1 + 6, then cos 1 + 2, then 4 ln 2 + 1
    expect "$1" $'f = 6.84147\ngrad = (2.5403, 3)\ng = (3, 3.77259)' "$(sed -n 2,4p <<<"$output")"
}

check_build_folder() {
    cc quick_start.c -I"$checkout/include" -L"$release" -Wl,-rpath,"$release" -lmoi -o in_place
    check_program ./in_place "$1"
}

check_files() {
    local prefix=$1 libdir=$2
    local c_runtime='/^(lib(c|m|dl|rt|util|pthread|gcc_s)\.so|ld-linux|ld64\.so)/'
    expect "the SONAME" libmoi.so.0 "$(dynamic_entries SONAME "$libdir/libmoi.so")"
    expect "the links" "libmoi.so.0 libmoi.so.$version" "$(readlink "$libdir"/libmoi.so{,.0} | xargs)"
    expect "other libraries needed" "" "$(dynamic_entries NEEDED "$libdir/libmoi.so" | sed -E "${c_runtime}d")"
    expect "what the solver needs" "" "$(dynamic_entries NEEDED "$libdir/libmoi_solver.so" | sed -E "${c_runtime}d")"
    "$prefix/bin/moi" solve -q -o solver=bundled paper.nl >/dev/null
    grep -q 'Eclipse Public License' "$prefix/share/doc/moi/NOTICES/solver-ipopt.txt"
    grep -q '^======== faer ' "$prefix/share/doc/moi/NOTICES/solver-crates.txt"
    expect "files that others cannot read" "" "$(find "$prefix" ! -perm -o=r)"
    expect "the command" "moi $version" "$("$prefix/bin/moi" --version)"
    diff -r "$checkout/include" "$prefix/include"
    grep -q '^\.TH moi 1' "$prefix/share/man/man1/moi.1"
    grep -q '^\.TH moi-convert 1' "$prefix/share/man/man1/moi-convert.1"
    cmp "$checkout/LICENSE-MIT" "$prefix/share/doc/moi/LICENSE-MIT"
    grep -q '^======== quick-xml ' "$prefix/share/doc/moi/NOTICES/crates.txt"
    grep -q 'Rust Standard Library' "$prefix/share/doc/moi/NOTICES/rust.html"
}

# pkg-config escapes spaces for a shell to read, hence eval.
check_pkg_config() {
    local libdir=$1
    local -x PKG_CONFIG_LIBDIR=$libdir/pkgconfig
    expect "the version in moi.pc" "$version" "$(pkg-config --modversion moi)"
    eval "cc quick_start.c $(pkg-config --cflags --libs moi) -o shared"
    LD_LIBRARY_PATH=$libdir check_program ./shared libmoi.so.0
    eval "cc solve.c $(pkg-config --cflags --libs moi) -o shared_solve"
    LD_LIBRARY_PATH=$libdir ./shared_solve paper.nl | grep -F '(bundled)' >/dev/null
    eval "cc quick_start.c $(pkg-config --cflags moi) $(pkg-config --variable=libdir moi)/libmoi.a" \
        "$(pkg-config --variable=system_libs moi) -o static"
    check_program ./static ""
    # The linker warns about dlopen and the like in a static glibc.
    eval "cc -static quick_start.c $(pkg-config --static --cflags --libs moi) -o all_static" 2>log ||
        expect "cc -static" "success" "$(<log)"
    check_program ./all_static ""
    eval "cc -static solve.c $(pkg-config --static --cflags --libs moi) -o static_solve" 2>log ||
        expect "cc -static" "success" "$(<log)"
    expect "a solve in a static program" "Ipopt cannot be loaded into a program that is linked with -static" \
        "$(./static_solve paper.nl 2>&1 | sed 's/^error: //' || true)"
}

check_adapter() {
    local asl_headers=/usr/include/ampl-netlib-solvers served="libmoi served 4 calls"
    local -x PKG_CONFIG_LIBDIR=$1/pkgconfig MOI_ASL_VERBOSE=1
    if [ ! -d "$asl_headers" ] && [ -z "${MOI_NO_SKIPS+set}" ]; then
        echo "the adapter's installation is skipped: it needs libamplsolver-dev" >&2
        return
    fi
    cc -c -I"$asl_headers" habits.c
    eval "cc habits.o $(pkg-config --libs moi-asl) -l:libamplsolver.a -lm -o wrapped"
    ./wrapped dense_jacobian two-objectives.nl 2>&1 | grep "$served" >/dev/null
    cc habits.o -lamplsolver -lm -o unchanged
    # LD_PRELOAD cannot hold a path with a blank.
    LD_LIBRARY_PATH=$1 LD_PRELOAD=libmoi_asl.so ./unchanged dense_jacobian two-objectives.nl 2>&1 | grep "$served" >/dev/null
}

check_cmake() {
    local prefix=$1
    rm -rf build
    cmake -S . -B build -DCMAKE_PREFIX_PATH="$prefix" -DINSTALLED="$version" >/dev/null
    grep -qF "moi_DIR:PATH=$prefix/" build/CMakeCache.txt
    cmake --build build >/dev/null
    check_program build/shared libmoi.so.0
    check_program build/static ""
}

git init --quiet "$repository"
git -C "$repository" --work-tree="$checkout" add --all
git -C "$repository" -c user.name=test -c user.email= -c commit.gpgsign=false commit --quiet -m "The working tree"
clone="$work/a clone"
git clone --quiet "file://$repository" "$clone"

step "from the tarball, with make install alone"
run_make "$clone" dist
tar -xzf "$CARGO_TARGET_DIR/dist/libmoi-$version.tar.gz"
unpacked=$work/libmoi-$version prefix="$work/R&D prefix"
expect_refusal "needs a git checkout" run_make "$unpacked" dist
expect_refusal "must be absolute" run_make "$unpacked" install PREFIX=relative
(umask 077 && run_make "$unpacked" install PREFIX="$prefix")
check_files "$prefix" "$prefix/lib"
check_pkg_config "$prefix/lib"
diff -r "$unpacked/NOTICES" "$prefix/share/doc/moi/NOTICES"
check_adapter "$prefix/lib"
check_cmake "$prefix"

step "another release over it, then uninstall beside the files of others"
touch "$prefix/share/man/man1/moi-of-others.1" "$unpacked/include/dropped_later.h"
make_without_rust "$unpacked" install PREFIX="$prefix"
rm "$unpacked/include/dropped_later.h"
make_without_rust "$unpacked" install PREFIX="$prefix"
check_files "$prefix" "$prefix/lib"
echo >>"$unpacked/src/lib.rs"
expect_refusal "the build needs Rust" make_without_rust "$unpacked" install PREFIX="$prefix"
rm -r "$CARGO_TARGET_DIR/stage"
make_without_rust "$unpacked" uninstall PREFIX="$prefix"
expect "what is left" "$(printf '%s\n' ./share{,/man{,/man1{,/moi-of-others.1}}})" "$(contents "$prefix")"
expect_refusal "there is no" run_make "$unpacked" uninstall PREFIX="$prefix"

step "from the git URL, with make and then make install without Rust"
# Cargo goes by file times, and would take the tarball's build for this one.
touch "$clone/build.rs"
rm "$release/moi"
run_make "$clone" demo
expect "the command of make demo" "moi $version" "$("$release/moi" --version)"
run_make "$clone"
check_build_folder libmoi.so.0
(cd "$clone" && cargo build --release --locked --lib)
check_build_folder libmoi.so

prefix=$work/final destdir="$work/staging area"
libdir=$prefix/lib/$(cc -print-multiarch)
layout=(PREFIX="$prefix" LIBDIR="$libdir")
make_without_rust "$clone" install "${layout[@]}" DESTDIR="$destdir"
test ! -e "$prefix"
expect "files that name DESTDIR" "" "$(grep -rlF "$destdir" "$destdir" || true)"
# Away from its prefix, the CMake package shows that it can be moved.
check_cmake "$destdir$prefix"
cp -a "$destdir$prefix" "$prefix"
make_without_rust "$clone" uninstall "${layout[@]}" DESTDIR="$destdir"
expect "what is left in DESTDIR" "" "$(contents "$destdir")"
check_files "$prefix" "$libdir"
check_pkg_config "$libdir"

step "as a git dependency of a Rust program"
cat >Cargo.toml <<END
[package]
name = "consumer"
edition = "2024"

[[bin]]
name = "consumer"
path = "paper_gradient.rs"

[dependencies]
libmoi = { git = "file://$repository", default-features = false }
END
# The same versions, so that they are not compiled again.
cp "$checkout/Cargo.lock" .
cargo build --release
expect "the gradient in Rust" "[2.5403, 3.0000]" "$("$release/consumer")"
step "passed"
