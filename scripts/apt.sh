# shellcheck shell=sh
# Functions for the scripts beside this one. They fetch Debian's packages without root, and install none.

# Makes an empty apt in the folder $state, which lasts until the script ends.
# The machine's proxies and credentials hold, but not its hooks, nor any leave to skip signatures.
start_private_apt() {
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    trap 'exit 130' INT TERM
    mkdir -p "$state/lists/partial" "$state/archives/partial" "$state/empty"
    # Root's apt downloads as this user.
    [ "$(id -u)" -ne 0 ] || { chmod 755 "$state" && chown _apt "$state/archives" 2>/dev/null; } || true
    printf '%s\n' >"$state/apt.conf" \
        '#clear APT::Update;' \
        "Dir::State::Lists \"$state/lists\";" \
        "Dir::Cache \"$state\";" \
        "Dir::Cache::Archives \"$state/archives\";" \
        'Debug::NoLocking "true";' \
        'Acquire::Languages "none";' \
        'Acquire::AllowInsecureRepositories "false";' \
        'APT::Get::AllowUnauthenticated "false";'
}

private_apt() {
    (cd "$state/archives" && apt-get --config-file "$state/apt.conf" -qq "$@")
}

# Downloads packages, with whatever they depend on that the private apt does not count as installed.
download_with_dependencies() {
    private_apt install --download-only --no-install-recommends "$@"
}

# Unpacks all that was downloaded into the folder $1. None of the packages' scripts is run.
unpack_downloads() {
    mkdir -p "$1" || return
    for archive in "$state"/archives/*.deb; do
        dpkg-deb --extract "$archive" "$1" || return
    done
}
