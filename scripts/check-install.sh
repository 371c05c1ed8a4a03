#!/bin/sh
# Install the package in three ways, each in a new environment, and run the quickstart
# and a case file outside the checkout. With the argument "lowest", only the last way is tried.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$root" source
cp -r source/meshes source/cases .
awk '/^```python/ {on = 1; next} /^```/ {on = 0} on' source/docs/quickstart.md > quickstart.py
# The lower bounds of the dependencies, and of the extras that the package itself imports.
python3 - > lowest.txt <<'END'
import tomllib

project = tomllib.load(open("source/pyproject.toml", "rb"))["project"]
extras = project["optional-dependencies"]
print("\n".join(project["dependencies"] + extras["formats"] + extras["dask"]).replace(">=", "=="))
END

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
if [ "${1:-}" != lowest ]; then
    try dist/*.whl
    try "git+file://$root"
fi
try dist/*.whl --requirement lowest.txt pytest hypothesis psutil
# The tests that use the extras. Without its source beside them, they import the wheel.
rm -r source/fem_resacc
cd source
../env/bin/python -m pytest --quiet tests/io/test_as_written.py tests/io/test_images.py \
    tests/io/test_network_formats.py tests/io/test_formats.py tests/sweeps/test_results.py
../env/bin/python -m pytest --quiet tests/sweeps -k dask
