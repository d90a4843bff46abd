# `install` copies what build.sh staged, and lists each path it makes in a manifest. `uninstall` removes those paths,
# so it needs no build, and the sources of any release will do.
set -eu
. packaging/common.sh
umask 022

DESTDIR=${DESTDIR:-}
manifest=$LIBDIR/moi/manifest
newline='
'
# A path a line, without DESTDIR. Folders end in a slash.
made=

record() {
    made=$made$1$newline
}

make_folder() {
    [ ! -d "$DESTDIR$1" ] || return 0
    make_folder "$(dirname "$1")"
    mkdir "$DESTDIR$1"
    record "$1/"
}

# Unlinks rather than overwrites, as a running program may have the old file mapped.
make_room() {
    make_folder "$(dirname "$1")"
    rm -f "$DESTDIR$1"
    record "$1"
    printf 'installing %s\n' "$DESTDIR$1"
}

copy() {
    mode=$1 source=$2 path=$3
    make_room "$path"
    cp "$source" "$DESTDIR$path"
    chmod "$mode" "$DESTDIR$path"
}

link() {
    make_room "$LIBDIR/$2"
    ln -s "$1" "$DESTDIR$LIBDIR/$2"
}

# Writes the template $1 into the folder $2. The other arguments are NAME=value, for each @NAME@ in it.
fill_in() {
    path=$2/$1 text=$(cat "packaging/$1.in")
    shift 2
    for setting; do
        value=$(printf '%s\n' "${setting#*=}" | sed 's/[\\&|]/\\&/g')
        text=$(printf '%s\n' "$text" | sed "s|@${setting%%=*}@|$value|g")
    done
    make_room "$path"
    printf '%s\n' "$text" >"$DESTDIR$path"
}

pkg_config_path() {
    case $1 in
    "$PREFIX"/*) set -- "\${prefix}${1#"$PREFIX"}" ;;
    esac
    printf '%s\n' "$1" | sed "s/[ #&();'\"\\\\]/\\\\&/g"
}

# In reverse order, a folder comes after all that is in it. One that holds the files of others stays.
remove_listed() {
    LC_ALL=C sort -r "$DESTDIR$manifest" | while IFS= read -r path; do
        case $path in
        */) rmdir "$DESTDIR$path" 2>/dev/null || true ;;
        *) rm -f "$DESTDIR$path" ;;
        esac
    done
}

# Also after a failure, so that `make uninstall` can clear half an installation.
write_manifest() {
    [ ! -d "$(dirname "$DESTDIR$manifest")" ] || printf '%s' "$made" >>"$DESTDIR$manifest"
}

# Clears an earlier installation, whose file names may differ. Folders that outlive it are still ours to remove.
replace_earlier() {
    [ -f "$DESTDIR$manifest" ] || return 0
    made=$(grep '/$' "$DESTDIR$manifest" | LC_ALL=C sort -u)
    made=${made:+$made$newline}
    remove_listed
}

install_files() {
    name_files "$(cat "$stage/host")"
    system_libraries=$(cat "$stage/system-libraries")

    if [ -n "$soname" ]; then
        shared_path=$LIBDIR/$versioned
        link "$versioned" "$soname"
        link "$soname" "$shared"
    else
        # Windows finds a DLL through PATH.
        shared_path=$BINDIR/$shared
        copy 644 "$stage/$import_library" "$LIBDIR/$import_library"
    fi
    copy 755 "$stage/$shared" "$shared_path"
    [ ! -f "$stage/$solver" ] || copy 755 "$stage/$solver" "$(dirname "$shared_path")/$solver"
    copy 644 "$stage/$static" "$LIBDIR/$static"
    copy 755 "$stage/$program" "$BINDIR/$program"
    for header in include/*; do
        copy 644 "$header" "$INCLUDEDIR/${header##*/}"
    done
    for page in "$stage"/man/*; do
        copy 644 "$page" "$MANDIR/man1/${page##*/}"
    done
    for licence in LICENSE-*; do
        copy 644 "$licence" "$DOCDIR/$licence"
    done
    for notice in "$stage"/NOTICES/*; do
        copy 644 "$notice" "$DOCDIR/NOTICES/${notice##*/}"
    done

    packages=moi.pc
    if [ -f "$stage/libmoi_asl.so" ]; then
        copy 755 "$stage/libmoi_asl.so" "$LIBDIR/libmoi_asl.so"
        copy 644 "$stage/libmoi_asl.a" "$LIBDIR/libmoi_asl.a"
        packages="$packages moi-asl.pc"
    fi
    for package in $packages; do
        fill_in "$package" "$PKGCONFIGDIR" VERSION="$version" SYSTEM_LIBRARIES="$system_libraries" \
            PREFIX="$(pkg_config_path "$PREFIX")" LIBDIR="$(pkg_config_path "$LIBDIR")" \
            INCLUDEDIR="$(pkg_config_path "$INCLUDEDIR")"
    done
    fill_in moi-config.cmake "$CMAKEDIR" SYSTEM_LIBRARIES="$system_libraries" SONAME="$soname" \
        CMAKEDIR="$CMAKEDIR" LIBDIR="$LIBDIR" INCLUDEDIR="$INCLUDEDIR" \
        SHARED_PATH="$shared_path" STATIC="$static" IMPORT_LIBRARY="$import_library"
    fill_in moi-config-version.cmake "$CMAKEDIR" VERSION="$version"
}

for folder in "$BINDIR" "$LIBDIR" "$INCLUDEDIR" "$MANDIR" "$DOCDIR" "$PKGCONFIGDIR" "$CMAKEDIR"; do
    case $folder in
    /* | [A-Za-z]:/*) ;;
    *) fail "PREFIX and the folders to install in must be absolute paths, which '$folder' is not" ;;
    esac
done

if [ "$1" = uninstall ]; then
    [ -f "$DESTDIR$manifest" ] || fail "there is no $DESTDIR$manifest; give the variables that 'make install' had"
    remove_listed
    exit
fi

source_checksums | cmp -s - "$stage/checksums" || sh packaging/build.sh all
[ -z "$DESTDIR" ] || mkdir -p "$DESTDIR"
replace_earlier
trap write_manifest EXIT
make_room "$manifest"
install_files
