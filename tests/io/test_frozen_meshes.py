"""Meshes that earlier releases exported still read back, with each name in its place."""

import json
import runpy
import zipfile
from pathlib import Path

import pytest

FROZEN = Path(__file__).with_name("frozen")
_SCRIPT = runpy.run_path(str(FROZEN / "domains.py"))
# The release and this build each solve to 1e-2.
MEAN_TIME_SLACK = 2e-2


def exported_files():
    for path in sorted(FROZEN.glob("*.zip")):
        with zipfile.ZipFile(path) as archive:
            for name, expected in json.loads(archive.read("expected.json")).items():
                yield pytest.param(path, name, expected, id=f"{path.stem}-{name}")


@pytest.mark.parametrize(("archive", "name", "expected"), list(exported_files()))
def test_an_exported_mesh_keeps_its_names_and_measures(archive, name, expected, tmp_path):
    if name.endswith(".xdmf"):
        pytest.importorskip("h5py")
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(tmp_path)
    now = _SCRIPT["summary"](_SCRIPT["read"](tmp_path / name))
    assert (now["dim"], now["boundaries"]) == (expected["dim"], expected["boundaries"])
    assert now["measure"] == pytest.approx(expected["measure"], rel=1e-9)
    for key, slack in ("regions", 1e-9), ("mean times", MEAN_TIME_SLACK):
        assert list(dict(now[key])) == list(dict(expected[key]))
        assert dict(now[key]) == pytest.approx(dict(expected[key]), rel=slack)
