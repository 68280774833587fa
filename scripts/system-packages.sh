#!/bin/sh
# Installs what pip cannot, and only what is missing: openEMS, the libraries that gmsh's wheel links to, and venv.
# Further Debian packages may be named as arguments.
set -eu

if ! command -v apt-get >/dev/null; then
    command -v "${CAVITAS_OPENEMS:-openEMS}" >/dev/null && exit 0
    echo "error: openEMS is not on PATH, and there is no apt-get. Install it, or set CAVITAS_OPENEMS to its path." >&2
    exit 3
fi

missing=""
command -v "${CAVITAS_OPENEMS:-openEMS}" >/dev/null || missing="openems"
"${PYTHON:-python3}" -c "import ensurepip" 2>/dev/null || missing="$missing python3-venv"
for package in libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 "$@"; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=""
[ "$(id -u)" -eq 0 ] || as_root="sudo"
echo "Installing: $missing"
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
