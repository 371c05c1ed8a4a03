"""The manual's code runs and prints what it shows, its links work, and its API page is complete."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from manual import BLOCK, agrees, printed_by

import fem_resacc as fr

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [README, ROOT / "CHANGELOG.md", *DOCS]
WITH_CODE = [page for page in PAGES if BLOCK.search(page.read_text())]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_code_prints_what_the_page_shows(page, tmp_path, monkeypatch):
    for folder in "meshes", "cases/examples":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    outputs = printed_by(page)
    plt.close("all")
    for block, printed in zip(BLOCK.finditer(page.read_text()), outputs, strict=True):
        if block[2] is not None:
            assert agrees(printed, block[2]), f"{block[0]}\nprinted\n{printed}"


@pytest.mark.parametrize(
    ("printed", "shown", "same"),
    [
        ("1.25 s", "1.24 s", True),
        ("1.26 s", "1.24 s", False),
        ("[0.49 0.51]", "[0.5 0.5]", True),
        ("[0.45 0.55]", "[0.5 0.5]", False),
        ("1.24 s", "1.24 ms", False),
        ("17 tips", "16 tips", False),
        ("2.73e-04", "2.73e-03", False),
        ("0.50031 ± 0.0004", "0.50002 ± 2e-05", True),
        ("0.51031 ± 0.0004", "0.50002 ± 2e-05", False),
    ],
)
def test_only_rounding_is_forgiven(printed, shown, same):
    assert agrees(printed, shown) == same


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_readme_lists_every_page():
    assert [page.name for page in DOCS if f"docs/{page.name}" not in README.read_text()] == []


def test_api_page_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text()
    names = [name for name in fr.__all__ if name != "__version__"]
    names += [f"{m}.{name}" for m in ("exact", "plot") for name in getattr(fr, m).__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []
