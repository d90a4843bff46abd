# Packs the last commit as a source tarball.
set -eu
. packaging/common.sh

[ -e .git ] || fail "'make dist' needs a git checkout"
git diff --quiet HEAD || echo "warning: the tarball leaves out changes that are not committed" >&2
name=libmoi-$version
mkdir -p "$target/dist"
git archive --prefix="$name/" -o "$target/dist/$name.tar.gz" HEAD
printf '%s\n' "$target/dist/$name.tar.gz"
