# Builds the Python package as a wheel that PyPI accepts.
set -eu
. packaging/common.sh

tools=$target/wheel-tools
export PIP_DISABLE_PIP_VERSION_CHECK=1
[ -x "$tools/bin/pip" ] || $PYTHON -m venv "$tools"
plain=$(mktemp -d)
trap 'rm -r "$plain"' EXIT

mkdir -p "$target/dist"
rm -f "$target"/dist/libmoi-*.whl
"$tools/bin/pip" wheel --no-deps --wheel-dir "$plain" .
[ -f "$stage/NOTICES/rust.html" ] || echo "warning: the wheel lacks the notices of Rust's standard library" >&2

if [ "$(uname)" = Linux ]; then
    # The build's own tag promises only this machine. auditwheel finds the oldest C library that the files can run on.
    "$tools/bin/pip" install --quiet 'auditwheel>=6.4' patchelf
    PATH=$tools/bin:$PATH "$tools/bin/auditwheel" repair --wheel-dir "$target/dist" "$plain"/*.whl
else
    cp "$plain"/*.whl "$target/dist"
fi
