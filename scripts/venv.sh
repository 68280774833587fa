#!/bin/sh
# Makes a venv with pip in the folder $1. $2 is the folder of system-packages.sh, which has pip if Python lacks it.
set -eu
python=${PYTHON:-python3}

if "$python" -c "import ensurepip" 2>/dev/null; then
    exec "$python" -m venv "$1"
fi
for wheel in "$2"/usr/share/python-wheels/pip-*.whl /usr/share/python-wheels/pip-*.whl; do
    [ -f "$wheel" ] || continue
    "$python" -m venv --without-pip "$1"
    "$1/bin/python" "$wheel/pip" install --quiet --no-index "$wheel"
    exit
done
echo "error: $python has no ensurepip. Install your system's package of venv for it." >&2
exit 3
