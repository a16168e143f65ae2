#!/usr/bin/env bash
# Installs the committed project as a user would, from a built wheel and from its git URL, each in
# a new environment, and runs the audit and the service from a folder that holds no source.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
work=$(mktemp -d)
server=
trap '[ -z "$server" ] || { kill "$server"; wait "$server"; } || true; rm -rf "$work"' EXIT
unset PYTHONPATH NUMBA_CACHE_DIR "${!UNPOP_@}"
export PIP_DISABLE_PIP_VERSION_CHECK=1

expect() {
    local wanted=$1 output
    shift
    output=$("$@" 2>"$work/stderr") && [[ $output == *"$wanted"* ]] && return
    printf 'expected %s from: %s\n%s\n' "$wanted" "$*" "$output" >&2
    cat "$work/stderr" >&2
    exit 1
}

check() {
    local name=$1 requirement=$2 unpop=$work/$1/bin/unpop address job
    "$python" -m venv "$work/$name"
    "$work/$name/bin/python" -m pip install --quiet "$requirement"
    mkdir "$work/$name elsewhere"
    cd "$work/$name elsewhere"
    cp "$root/examples/dorm.json" .

    expect "Factor 5/2" "$unpop" audit dorm.json --certificate proof.json --report report.html
    expect "is valid" "$unpop" verify dorm.json proof.json
    expect "would switch" cat report.html
    expect "Factor 5/2" "$unpop" audit dorm.json --server embedded

    mkfifo announcement
    "$unpop" serve --listen 127.0.0.1:0 --data-dir data --workers 1 >announcement 2>serve.log &
    server=$!
    read -r _ _ address <announcement || { cat serve.log >&2; exit 1; }
    job=$("$unpop" submit dorm.json --server "$address")
    expect "Factor 5/2" "$unpop" jobs watch "$job" --server "$address"
    kill "$server"
    wait "$server"
    server=
    echo "installed from the $name: the audit and the service run"
}

git clone --quiet "$root" "$work/source"
"$python" -m venv "$work/builder"
"$work/builder/bin/python" -m pip wheel --quiet --no-deps --wheel-dir "$work/dist" "$work/source"
rm -rf "$work/source"

check wheel "$work"/dist/unpop-*-py3-none-any.whl
check repository "git+file://$root"
