#!/bin/sh
# install.sh PREFIX WHEELS: build unpop's wheel into the folder WHEELS, and install it in a new
# environment at PREFIX. Only the files that the two locks name are fetched: see `make lock`.
set -eu

prefix=$1 wheels=$2
image=$(cd "$(dirname "$0")" && pwd)
builder=$(mktemp -d)
trap 'rm -rf "$builder"' EXIT

environment() {
    "${PYTHON:-python3}" -m venv "$1"
    "$1/bin/python" -m pip install --quiet --require-hashes --only-binary :all: --requirement "$2"
}

# With no index, a lock that does not satisfy pyproject.toml fails either step.
environment "$builder" "$image/build-requirements.txt"
"$builder/bin/python" -m pip wheel --quiet --no-index --no-deps --no-build-isolation \
    --check-build-dependencies --wheel-dir "$wheels" "$image/.."

environment "$prefix" "$image/requirements.txt"
"$prefix/bin/python" -m pip install --quiet --no-index "$wheels"/unpop-*.whl
