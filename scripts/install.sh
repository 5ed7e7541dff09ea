#!/usr/bin/env bash
# Installs radarpd in a clean environment outside the checkout, then builds and queries a table.
#
#     scripts/install.sh wheel|sdist|git|reader|lowest
#
# `reader` is the light installation, which only queries. `lowest` has the lowest versions declared.
# Where a mount namespace is allowed, the environment and the home folder are read-only.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
uv=$root/.venv/bin/uv
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

case ${1:-} in
wheel | reader | lowest)
    "$uv" build --quiet --wheel --out-dir dist "$root"
    source=$(echo dist/*.whl)
    ;;
sdist)
    "$uv" build --quiet --sdist --out-dir dist "$root"
    source=$(echo dist/*.tar.gz)
    ;;
git) source=git+file://$root ;;
*) echo "usage: $0 wheel|sdist|git|reader|lowest" >&2 && exit 2 ;;
esac
"$uv" venv --quiet --python "$root/.venv/bin/python" env
install() { "$uv" pip install --quiet --compile-bytecode --python env -c "$root/constraints.txt" "$@"; }
if [ "$1" = reader ]; then
    install -r "$root/requirements-reader.txt"
    install --no-deps "$source"
    env/bin/python "$root/scripts/reader_check.py"
    echo "The reader installation works."
    exit
fi
if [ "$1" = lowest ]; then
    # The file is named too, since only the requirements that are named go to their lowest.
    "$uv" pip install --quiet --compile-bytecode --python env --resolution lowest-direct \
        -r "$root/pyproject.toml" --extra cluster "$source"
    env/bin/python "$root/scripts/lowest_check.py"
    "$uv" pip freeze --quiet --python env | grep -E '^(distributed|numba|numpy|typer|xarray|zarr)='
    echo "The lowest versions work."
    exit
fi
install "$source"
test -f env/lib/python*/site-packages/radarpd/py.typed

mkdir home
cat >table.yaml <<EOF
name: table
tolerance_db: 0.01
axes: {pfa: {min: 1e-8, max: 1e-4}}
EOF
cat >use.sh <<'EOF'
env/bin/radarpd build --dry-run >/dev/null
env/bin/radarpd build table.yaml --out "it's {là}"
pd=$(env/bin/radarpd query "it's {là}/table.h5" --sir-db 10 --pfa 1e-6)
env/bin/python -c "assert abs($pd - 1e-6 ** (1 / 11)) < 1e-3, $pd"
env/bin/radarpd info "it's {là}/table.h5" --requirements | grep "commit $COMMIT"
EOF
COMMIT=$(git -C "$root" rev-parse HEAD 2>/dev/null || echo unknown)
export COMMIT

unset XDG_CACHE_HOME XDG_CONFIG_HOME NUMBA_CACHE_DIR
if unshare --map-root-user --mount true 2>/dev/null; then
    HOME=$work/home unshare --map-root-user --mount bash -ec \
        'for folder in env home; do mount --bind -o ro $folder $folder; done; . use.sh'
    echo "The $1 installation works, read-only."
else
    HOME=$work/home bash -e use.sh
    echo "The $1 installation works; read-only use was not tried."
fi
