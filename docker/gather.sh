#!/bin/bash
# Copies what an image runs into the folder $1: a shell, openEMS, and the libraries that these link to. Given a venv as
# $2, it adds that and Python.
# Debian's packages would bring Qt, Mesa, LLVM and all of VTK as well, for viewers that are never opened.
set -euo pipefail
image=$1
venv=${2:-}
whole=(dash libc-bin)
credited=(base-files)
folders=()

if [ -n "$venv" ]; then
    whole+=(coreutils netbase tini python3-minimal python3.11-minimal libpython3.11-stdlib)
    credited+=(libpython3.11-minimal)
    folders=("$venv" /usr/lib/python3.11 /etc/python3.11)
    # The bytecode stays: the image is read-only to its user, who would else compile it at each start.
    find "$venv" -type d -name tests -prune -exec rm -r {} +
    find "$venv" -type f -regex '.*\.\(a\|c\|cpp\|h\|pxd\|pyi\|pyx\)' -delete
    find "$venv/share/doc/gmsh" -mindepth 1 -maxdepth 1 -type d -exec rm -r {} +
    cp "$(dirname "$0")/entrypoint.sh" "$venv"
fi

# Each name with its folder resolved, as /bin and /lib are links, and the file that it leads to.
files() {
    while read -r path; do
        if [ -f "$path" ]; then
            echo "$(realpath "${path%/*}")/${path##*/}"
            realpath "$path"
        fi
    done | sort -u
}

programs=$({ dpkg-query --listfiles "${whole[@]}"; command -v openEMS sh; } | grep -v '^/usr/share/' | files)
libraries=$(
    { echo "$programs"; [ -z "$venv" ] || find "${folders[@]}" -name '*.so*'; } | { xargs ldd 2>/dev/null || true; } |
        grep -oP '\s\K/(usr|lib)\S+' | sort -u | files
)
# dpkg knows a library by either of its two paths.
packages=$(
    { sed 'p; s|^/usr||' <<<"$libraries"; command -v openEMS; } | { xargs dpkg-query --search 2>/dev/null || true; } |
        cut -d: -f1 | sort -u
)
packages=$(printf '%s\n' "${whole[@]}" "${credited[@]}" "$packages" | sort -u)

mkdir -p "$image"/{dev,proc,sys,var/lib/dpkg}
install -d -m 1777 "$image"/{cache,data,tmp,var/tmp}
{
    printf '%s\n' "$programs" "$libraries" /bin /lib* /sbin "${folders[@]}"
    printf '%s\n' /etc/{group,nsswitch.conf,os-release,passwd} /usr/lib/os-release /usr/share/common-licenses
} | xargs cp --archive --parents --no-clobber --target-directory "$image"

# Each package's licence, and its version for whoever audits the image.
for package in $packages; do
    install -D -m 644 "/usr/share/doc/$package/copyright" "$image/usr/share/doc/$package/copyright"
done
xargs dpkg-query --status <<<"$packages" >"$image/var/lib/dpkg/status"

ldconfig -r "$image"
[ -z "$venv" ] || chroot "$image" "$venv/bin/python" -B -c "import gmsh, pandas, scipy.optimize, ssl"
{ chroot "$image" openEMS || true; } | grep version
