#!/bin/sh
# Unpacks Debian 12's openEMS under a folder, for a system with apt that has no package of its own. Needs no root.
#     sh scripts/unpack-openems.sh FOLDER
# It writes FOLDER/bin/openEMS and FOLDER/lib/openems. DEBIAN_MIRROR names another mirror than the machine's.
set -eu
# shellcheck source=scripts/apt.sh
. "$(dirname "$0")/apt.sh"

KEYRING=${DEBIAN_KEYRING:-/usr/share/keyrings/debian-archive-keyring.gpg}
# These depend on Qt, MPI and Mesa, which the solver never loads. So they come bare, and what it does load by name.
BARE="openems libopenems0 libcsxcad0 libvtk9.1"
LOADED="libboost-thread1.74.0 libdouble-conversion3 libexpat1 libfparser4 libhdf5-hl-100 libjsoncpp25 liblz4-1
    libpng16-16 libtbb12 libtiff6 libtinyxml2.6.2v5"

fail() {
    echo "openEMS was not unpacked: $1" >&2
    exit 3
}

# The source of this machine's own release, if that is Debian's.
own_mirror() {
    # shellcheck source=/dev/null
    . /etc/os-release
    [ "${ID:-}" != debian ] ||
        apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' "Component: main" |
        grep -E "^(${VERSION_CODENAME:-}|(old|un)?stable|testing|sid) " | head -n 1 | sed 's/^[^ ]* //; s|/$||'
}

[ $# -eq 1 ] && [ -n "$1" ] || fail "name one folder for it, such as a venv or ~/.local."
command -v apt-get >/dev/null || fail "this system has no apt-get. See 'Installing' in README.md."
[ -r "$KEYRING" ] || fail "$KEYRING is missing. Install the package debian-archive-keyring."
mkdir -p -- "$1/bin" "$1/lib" || fail "$1 cannot be written. Name another folder."
folder=$(CDPATH='' cd -- "$1" && pwd)
[ ! -e "$folder/bin/openEMS" ] || grep -qs /lib/openems "$folder/bin/openEMS" ||
    fail "$folder/bin/openEMS is another openEMS. Name another folder."
mirror=${DEBIAN_MIRROR:-$(own_mirror)}
mirror=${mirror:-http://deb.debian.org/debian}

echo "Unpacking Debian 12's openEMS into $folder"
start_private_apt
echo "deb [arch=$(dpkg --print-architecture) signed-by=$KEYRING] $mirror bookworm main" >"$state/sources.list"
: >"$state/status"
cat >>"$state/apt.conf" <<END
Dir::Etc::SourceList "$state/sources.list";
Dir::Etc::SourceParts "$state/empty";
Dir::Etc::Preferences "$state/none";
Dir::Etc::PreferencesParts "$state/empty";
Dir::State::Status "$state/status";
APT::Default-Release "";
END
# shellcheck disable=SC2086
private_apt update --error-on=any && download_with_dependencies $LOADED && private_apt download $BARE ||
    fail "apt could not fetch and verify Debian 12's packages. Check the network, or set DEBIAN_MIRROR to a mirror of them."
unpack_downloads "$state/root" || fail "its packages do not unpack in $state. Set TMPDIR to a folder with 500 MB free."

# Debian 12's own loader and C library go with it, so that it takes nothing from this system.
loader=$(find "$state/root/lib" -mindepth 2 -maxdepth 2 -type f -name 'ld*.so.*' | head -n 1)
libraries=${loader%/*}
libraries=$libraries:$state/root/usr${libraries#"$state/root"}
loaded=$("$loader" --library-path "$libraries" --list "$state/root/usr/bin/openEMS") ||
    fail "Debian 12's program does not load on this system. See 'Installing' in README.md."

rm -rf "$folder/bin/openEMS" "$folder/lib/openems"
mkdir "$folder/lib/openems"
echo "$loaded" | sed -n 's/.* => \(.*\) (0x.*/\1/p' | while read -r library; do
    [ "$library" = "$loader" ] || cp "$library" "$folder/lib/openems"
done
cp "$loader" "$folder/lib/openems/ld.so"
cp "$state/root/usr/bin/openEMS" "$state/root/usr/share/doc/openems/copyright" "$folder/lib/openems"

# The cache knows a solver by this file's content, so it names the package's version.
cat >"$folder/bin/openEMS.new" <<END
#!/bin/sh
# $(basename "$state"/archives/openems_*.deb)
here=\$(command -p readlink -f "\$0")
here=\${here%/*/*}/lib/openems
exec "\$here/ld.so" --library-path "\$here" "\$here/openEMS" "\$@"
END
chmod 755 "$folder/bin/openEMS.new"
mv "$folder/bin/openEMS.new" "$folder/bin/openEMS"
