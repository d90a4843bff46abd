#!/usr/bin/env bash
# Builds for AArch64, and runs the tests of the engine, the operators and the C interface under QEMU, on the NEON path.
# It needs qemu-user-static, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross, and Rust's standard library for AArch64.
set -euo pipefail
cd "$(dirname "$0")/.."
triple=aarch64-unknown-linux-gnu

fail() {
    echo "error: $1" >&2
    exit 1
}

has_standard_library() {
    [ -d "$("$1" --print target-libdir --target "$triple" 2>/dev/null)" ]
}

for program in qemu-aarch64-static aarch64-linux-gnu-gcc; do
    command -v "$program" >/dev/null || fail "$program is missing; CONTRIBUTING.md lists the packages"
done
export RUSTC=${RUSTC:-rustc}
# Debian's own compiler has that library as a package.
has_standard_library "$RUSTC" || RUSTC=/usr/bin/rustc
has_standard_library "$RUSTC" || fail "Rust cannot build for $triple; CONTRIBUTING.md says how to get that"

# A folder of its own, as another compiler would otherwise rebuild the native tests' build scripts each time.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/arm
# Where Debian's multiarch C library is installed, the loader would mix it with that of the cross compiler.
emulator=qemu-aarch64-static
[ -e /lib/ld-linux-aarch64.so.1 ] || emulator+=" -L /usr/aarch64-linux-gnu"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=$emulator MOI_TEST_RUNNER=$emulator
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CC_aarch64_unknown_linux_gnu=aarch64-linux-gnu-gcc

# The first filters are the modules of the library's own tests, and the others those of the suite.
${CARGO:-cargo} test --locked --target "$triple" --no-fail-fast --lib --test suite -- \
    op:: eval:: compile:: program:: sweep:: interval:: capi:: tests::range tests::the_matrices tests::history::so_do \
    operators:: hard_cases:: intervals:: c_programs:: "$@"
