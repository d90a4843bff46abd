# Builds what `make` builds, unless that is current, and tells the wheel's build hook where it is. The five lines are
# the command, the shared library, the name under which programs load that library, the folder of licence notices, and
# the bundled solver, which may not exist.
set -eu
. packaging/common.sh

source_checksums | cmp -s - "$stage/checksums" || sh packaging/build.sh all >&2
name_files "$(cat "$stage/host")"
printf '%s\n' "$stage/$program" "$stage/$shared" "${soname:-$shared}" "$stage/NOTICES" "$stage/$solver"
