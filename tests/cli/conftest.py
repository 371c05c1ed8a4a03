import json
from pathlib import Path

import pytest

from fem_resacc.cli import main


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder: its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        return main(list(map(str, words))), *capsys.readouterr()

    return run


@pytest.fixture
def solved(command):
    """The results of a case, given as text or bytes."""

    def solve(case):
        Path("case.toml").write_bytes(case if isinstance(case, bytes) else case.encode())
        status, out, err = command("run", "case.toml", "--json")
        assert (status, err) == (0, "")
        return json.loads(out)["results"]

    return solve
