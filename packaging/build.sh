# `library` builds the libraries under their SONAME, and the command. `all` also stages what `make install` needs.
# That includes the adapter for ASL programs if ASL's headers are there, and the bundled solver if a C++ compiler is.
# `adapters` and `solver` are `all`, but fail without that part.
set -eu
. packaging/common.sh

build() {
    MOI_SONAME_FLAG=$soname_flag $CARGO build --release $cargo_flags --target-dir "$target"
    [ -z "$soname" ] || ln -sf "$shared" "$target/release/$soname"
}

# Those of Rust's standard library, less the two that the C compiler picks itself: -lgcc_s would break `cc -static`.
system_libraries() {
    notes=$(: | $RUSTC - --crate-type staticlib -o "$stage/empty" --print native-static-libs="$stage/empty.txt" 2>&1) ||
        fail "$notes"
    tr ' ' '\n' <"$stage/empty.txt" | grep -vx -e -lgcc_s -e -lc -e '/defaultlib:.*' | paste -sd ' ' -
    rm "$stage/empty" "$stage/empty.txt"
}

host=$($RUSTC -vV | sed -n 's/^host: //p')
[ -n "$host" ] || fail "the build needs Rust; if only your own account has it, run 'make' there before 'make install'"
name_files "$host"
export ASL_INCLUDE="${ASL_INCLUDE:-}"

if [ "$1" = library ]; then
    build
    exit
fi

checksums=$(source_checksums)
build
sh packaging/solver.sh "$([ "$1" != solver ] || echo required)"
rm -rf "$stage"
mkdir -p "$stage/man"
for file in $program $shared $static $import_library; do
    cp "$target/release/$file" "$stage"
done
[ ! -f "$target/release/$solver" ] || cp "$target/release/$solver" "$stage"
"$stage/$program" manual "$stage/man"
sh packaging/notices.sh "$stage/NOTICES"
system_libraries >"$stage/system-libraries"
if [ "$1" = adapters ] || [ -f "$ASL_INCLUDE/asl.h" ]; then
    sh adapters/asl/build.sh "$stage/$static" "$target/release" $(cat "$stage/system-libraries")
    cp "$target/release/libmoi_asl.so" "$target/release/libmoi_asl.a" "$stage"
fi
echo "$host" >"$stage/host"
# Last, so that an interrupted build does not pass for a current one.
printf '%s\n' "$checksums" >"$stage/checksums"
