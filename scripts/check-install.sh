#!/bin/sh
# Install the package in three ways, each in a new environment, and run the quickstart
# and a case file outside the checkout.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$root" source
cp -r source/meshes source/cases .
awk '/^```python/ {on = 1; next} /^```/ {on = 0} on' source/docs/quickstart.md > quickstart.py
lowest=$(sed -n '/^dependencies/,/^]/s/^ *"\([A-Za-z-]*\)>=\([0-9.]*\).*/\1==\2/p' source/pyproject.toml)

try() {
    echo "== $*"
    rm -rf env
    python3 -m venv env
    env/bin/python -m pip install --quiet "$@"
    sh source/scripts/gmsh-libraries.sh env/bin/python
    rm -f quickstart.png
    MPLBACKEND=Agg env/bin/python -W error::UserWarning -W ignore::DeprecationWarning quickstart.py
    test -s quickstart.png
    env/bin/fem-resacc run cases/examples/pore.toml
}

python3 -m pip wheel --quiet --no-deps --wheel-dir dist ./source
for file in py.typed fem/tetrahedron_rules.npz; do
    python3 -m zipfile --list dist/*.whl | grep "fem_resacc/$file"
done
try dist/*.whl
try "git+file://$root"
# shellcheck disable=SC2086
try dist/*.whl $lowest
