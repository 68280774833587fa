#!/bin/sh
# Gets what pip cannot, and only what is missing: venv, the libraries that gmsh's wheel links to, and openEMS.
#     sh scripts/system-packages.sh FOLDER [PACKAGE...]
# openEMS and each PACKAGE are installed if this system offers them. Without root, the rest is unpacked into FOLDER.
set -eu
# shellcheck source=scripts/apt.sh
. "$(dirname "$0")/apt.sh"
folder=$1 python=${PYTHON:-python3}
shift

fail() {
    echo "error: $1" >&2
    exit 3
}

absent() {
    for package; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q "ok installed" || printf ' %s' "$package"
    done
}

offered() {
    for package; do
        ! LC_ALL=C apt-cache policy "$package" 2>/dev/null | grep -q 'Candidate: [0-9]' || printf ' %s' "$package"
    done
}

has_lists() {
    [ -n "$(apt-get indextargets --format '$(FILENAME)' 'Identifier: Packages')" ]
}

# sudo may ask for a password only on a terminal.
can_sudo() {
    command -v sudo >/dev/null && { sudo -n true 2>/dev/null || { [ -t 0 ] && sudo true; }; }
}

unpack_needed() {
    [ "$(cat "$folder/packages" 2>/dev/null)" != "$needed" ] || return 0
    echo "Unpacking into $folder, for want of root:$needed"
    start_private_apt
    # shellcheck disable=SC2086
    private_apt update && download_with_dependencies $needed && unpack_downloads "$folder" ||
        fail "apt could not fetch$needed. Check the network, or have an administrator install them."
    mkdir -p "$folder/libraries"
    libraries=$(cd "$folder/libraries" && pwd)
    (cd "$libraries" && find .. -path '*/lib/*-linux-*/lib*.so*' -exec ln -sf {} . \;)
    echo "$needed" >"$folder/packages"
    echo "note: outside make, cavitas needs LD_LIBRARY_PATH=$libraries"
}

"$python" -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>/dev/null ||
    fail "$python is not Python 3.11 or later. Install one, and name it as in PYTHON=python3.12."
command -v apt-get >/dev/null || exit 0

needed=$(absent libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1)
"$python" -c "import ensurepip" 2>/dev/null ||
    needed="$needed $("$python" -c "import sys; print('python%d.%d-venv' % sys.version_info[:2])")"
[ -n "${CAVITAS_OPENEMS:-}" ] || command -v openEMS >/dev/null || set -- openems debian-archive-keyring "$@"
wanted=$(absent "$@")
# shellcheck disable=SC2086
[ -z "$wanted" ] || ! has_lists || wanted=$(offered $wanted)
[ -n "$needed$wanted" ] || exit 0

if [ "$(id -u)" -eq 0 ]; then
    as_root=""
elif can_sudo; then
    as_root="sudo"
else
    [ -z "$needed" ] || unpack_needed
    exit 0
fi

# One source that is down need not stop what the others hold.
$as_root apt-get update -qq || true
# shellcheck disable=SC2086
packages=$needed$(offered $wanted)
[ -n "$packages" ] || exit 0
echo "Installing:$packages"
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages ||
    fail "apt could not install$packages, for the reason above."
