#!/usr/bin/env bash
# Installs the committed project in three new environments: from its git URL as a user would, from
# the locks as the image does, and with the lowest versions that pyproject.toml allows. In each it runs
# the audit and the service from a folder that holds no source. Then it tests the wheel, on the lowest.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
work=$(mktemp -d)
server=
trap '[ -z "$server" ] || { kill "$server"; wait "$server"; } || true; chmod -R u+w "$work"; rm -rf "$work"' EXIT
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

# Runs a command with no home, and bound by permissions even as root.
confined=(env HOME=/nonexistent XDG_CACHE_HOME=/nonexistent)
[ "$(id -u)" != 0 ] || confined+=(setpriv --bounding-set -dac_override --inh-caps -dac_override)

check() {
    local name=$1 unpop=("${confined[@]}" "$work/$1/bin/unpop") address job
    expect "None" "$work/$name/bin/python" -c \
        "import importlib.util as u; print(u.find_spec('numba') or u.find_spec('llvmlite'))"
    chmod -R a-w "$work/$name"
    mkdir "$work/$name elsewhere"
    cd "$work/$name elsewhere"
    cp "$root/examples/dorm.json" .

    expect "Factor 5/2" "${unpop[@]}" audit dorm.json --certificate proof.json --report report.html
    expect "is valid" "${unpop[@]}" verify dorm.json proof.json
    expect "would switch" cat report.html
    expect "Factor 5/2" "${unpop[@]}" audit dorm.json --server embedded

    mkfifo announcement
    "${unpop[@]}" serve --listen 127.0.0.1:0 --data-dir data --workers 1 >announcement 2>serve.log &
    server=$!
    read -r _ _ address <announcement || { cat serve.log >&2; exit 1; }
    job=$("${unpop[@]}" submit dorm.json --server "$address")
    expect "Factor 5/2" "${unpop[@]}" jobs watch "$job" --server "$address"
    kill "$server"
    wait "$server"
    server=
    chmod -R u+w "$work/$name"
    echo "the $name install, read-only and without Numba: the audit and the service run"
}

git clone --quiet "$root" "$work/source"
make --silent --directory "$root" build/uv/bin/uv build/build-requirements.in
uv=("$root/build/uv/bin/uv" --quiet)
lowest=("${uv[@]}" pip compile --python "$python" --resolution lowest-direct --output-file)
"${lowest[@]}" "$work/lowest.txt" "$work/source/pyproject.toml"
"${lowest[@]}" "$work/lowest-build.txt" "$root/build/build-requirements.in"
CC=absent "${uv[@]}" build --python "$python" --build-constraint "$work/lowest-build.txt" \
    --wheel "$work/source" --out-dir "$work/unlinked"

# The image is built from only what .dockerignore lets in.
mkdir "$work/context"
sed -n 's/^!//p' "$work/source/.dockerignore" | tar -cC "$work/source" -T - | tar -xC "$work/context"
"$work/context/image/install.sh" "$work/image" "$work/dist" ||
    { echo "if pyproject.toml has changed, run: make lock" >&2; exit 1; }
rm -rf "$work/source" "$work/context"

"$python" -m zipfile --extract "$work"/unlinked/unpop-*-py3-none-any.whl "$work/unlinked"
expect "Requires-Dist: numba" cat "$work"/unlinked/unpop-*.dist-info/METADATA
echo "with no linker, the wheel asks for Numba"

wheel=$(echo "$work"/dist/unpop-*.whl)
check image

"$python" -m venv "$work/repository"
"$work/repository/bin/python" -m pip install --quiet "git+file://$root"
check repository

"$python" -m venv --without-pip "$work/lowest"
install=("${uv[@]}" pip install --python "$work/lowest" --requirement "$work/lowest.txt" --link-mode copy)
"${install[@]}" --compile-bytecode "$wheel"
check lowest

# The answers, Ctrl-C and cancel, on the library that users get. `make test` checks array bounds.
# The second half of the list uses each dependency that the first does not, and a read-only root.
cd "$root"
"${install[@]}" "$wheel[test]"
"$work/lowest/bin/python" -m pytest --quiet -n 3 -p no:cacheprovider \
    tests/unit/test_{fast,edmonds,explain,checker}.py tests/unit/rules \
    tests/unit/find/test_{goals,ranks,provers,local_search}.py \
    tests/acceptance/test_{command,rules_data,formats_data,tables_data}.py \
    tests/integration/service/test_{interrupts,jobs}.py \
    tests/unit/formats/test_{workbook_kinds,workbooks,tables}.py tests/unit/paper/test_examples.py \
    tests/unit/model/test_refusals.py tests/integration/service/test_read_only.py

echo "# edited" >>"$(echo "$work"/repository/lib/*/site-packages/unpop/solver/fast/cycles.py)"
refusal=(bash -c '! timeout 60 "$@" 2>&1' - "$work/repository/bin/unpop")
expect "is older than" "${refusal[@]}" audit examples/dorm.json
expect "its worker cannot work" "${refusal[@]}" serve --listen 127.0.0.1:0 --workers 1
echo "a stale library is refused, by the audit and by the service"
