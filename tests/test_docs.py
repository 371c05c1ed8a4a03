"""The manual's code runs, its links lead somewhere, and its API page is complete."""

import re
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import fem_resacc as fr

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S))


@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p)], ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch):
    for folder in "meshes", "cases/examples":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text(code_of(page))
    names = runpy.run_path("page.py")
    plt.close("all")
    assert names["fr"] is fr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_api_page_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text()
    names = [name for name in fr.__all__ if name != "__version__"]
    names += [f"{m}.{name}" for m in ("exact", "plot") for name in getattr(fr, m).__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []
