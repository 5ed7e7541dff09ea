#!/usr/bin/env bash
# Builds a table with each earlier release, follows `radarpd info --requirements` in a clean
# environment, and requires the same digest.
#
#     scripts/rebuild_releases.sh [COMMIT]...
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
uv=$root/.venv/bin/uv
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
[ $# -gt 0 ] || set -- 45c4eda 5a7d4ac

for commit in "$@"; do
    mkdir "$work/$commit" && cd "$work/$commit"
    echo '{name: t, tolerance_db: 0.1, axes: {pulses: 4, cnr_db: 10, shape: {min: 1, max: 4}, pfa: 1e-6}}' >t.yaml
    git clone --quiet "$root" then
    git -C then checkout --quiet "$commit"
    "$uv" venv --quiet --python "$root/.venv/bin/python" env
    "$uv" pip install --quiet --compile-bytecode --python env -c then/constraints.txt ./then
    env/bin/radarpd build t.yaml --cores 1 --out first >/dev/null
    rm -rf env then

    git clone --quiet "$root" now && cd now
    "$root/.venv/bin/radarpd" info ../first/t.h5 --requirements >requirements.txt
    sed -n 's/^#   //p' requirements.txt >install.sh
    PATH=$root/.venv/bin:$PATH bash -e install.sh >install.log 2>&1 || { cat install.log && exit 1; }
    rebuild-env/bin/radarpd rebuild ../first/t.h5 --cores 1 --out ../again >/dev/null
    "$root/.venv/bin/radarpd" diff ../first/t.h5 ../again/t.h5 --json | grep -q '"identical": true'
    echo "A table of $commit was rebuilt to the same digest."
done
