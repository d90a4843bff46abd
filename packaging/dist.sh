# Packs the last commit as a source tarball, with the licence notices of what its build links.
set -eu
. packaging/common.sh

[ -e .git ] || fail "'make dist' needs a git checkout"
git diff --quiet HEAD || echo "warning: the tarball leaves out changes that are not committed" >&2
name=libmoi-$version
mkdir -p "$target/dist"
notices=$(mktemp -d)
trap 'rm -r "$notices"' EXIT
sh packaging/notices.sh "$notices"

# An added file gets the prefix before it, and the commit's files get the last one.
set -- --prefix="$name/NOTICES/"
for file in "$notices"/*; do
    set -- "$@" --add-file="$file"
done
git archive "$@" --prefix="$name/" -o "$target/dist/$name.tar.gz" HEAD
printf '%s\n' "$target/dist/$name.tar.gz"
