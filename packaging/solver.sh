# Builds the bundled solver, and puts it beside the libraries, where libmoi looks for it. Without a C++ compiler it is
# left out, unless the argument is `required`. SOLVER=no leaves it out too, and SOLVER=PATH takes one that is built.
set -eu
. packaging/common.sh

name_files "$($RUSTC -vV | sed -n 's/^host: //p')"
built=$target/solver/release/$solver place=$target/release/$solver

case ${SOLVER:-} in
no) built='' ;;
?*) built=$SOLVER ;;
*)
    compiler=${CXX:-c++}
    if command -v "${compiler%% *}" >/dev/null; then
        $CARGO build --release --locked --manifest-path solver/Cargo.toml --target-dir "$target/solver"
    else
        echo "warning: the bundled solver needs a C++ compiler, and there is no $compiler" >&2
        built=''
    fi
    ;;
esac

if [ -z "$built" ]; then
    [ "${1:-}" != required ] || fail "the bundled solver cannot be built"
    rm -f "$place"
elif ! cmp -s "$built" "$place"; then
    # By renaming, as a running program may have the old file mapped.
    mkdir -p "$target/release"
    cp "$built" "$place.$$"
    mv -f "$place.$$" "$place"
fi
