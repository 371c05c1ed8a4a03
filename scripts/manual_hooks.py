"""MkDocs hooks: the pages from outside docs/, the docstrings, MathML, and search from a disk."""

import html
import inspect
import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import fem_resacc as fr

ROOT = Path(__file__).parents[1]
FROM_ROOT = {"index.md": "README.md", "changelog.md": "CHANGELOG.md"}
FORMULA = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](?=</\2>)', re.S)

# Browsers let a page on disk neither fetch the index nor start a worker from a file. The theme
# then loads the index as a script, and this starts the worker from its text.
WORKER_FROM_TEXT = """if (location.protocol === "file:") {
  const url = URL.createObjectURL(new Blob([%s], {type: "text/javascript"}));
  window.Worker = class extends Worker { constructor() { super(url); } };
}
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, source in FROM_ROOT.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        text = text.replace("](docs/", "](").replace("](CHANGELOG.md", "](changelog.md")
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    # The repository's other files are not in the manual, so a link to one becomes its text.
    markdown = re.sub(r"\[([^\]]+)\]\(\.\./[^)]*\)", r"\1", markdown)
    return markdown + _docstrings() if page.file.src_uri == "api.md" else markdown


def _docstrings() -> str:
    sections = {"Functions and classes": fr, "Closed forms": fr.exact, "Plots": fr.plot}
    lines = []
    for title, module in sections.items():
        lines.append(f"\n## {title}\n")
        for name in sorted(module.__all__, key=str.lower):
            if callable(thing := getattr(module, name)):
                short = f"{module.__name__}.{name}".replace("fem_resacc", "fr")
                options = {"heading": short, "toc_label": short, "show_root_full_path": False}
                if inspect.isclass(thing):
                    options |= _class_options(thing)
                lines.append(f"::: {module.__name__}.{name}\n    options: {json.dumps(options)}\n")
    return "\n".join(lines)


def _class_options(cls: type) -> dict[str, bool]:
    """Show a constructor only if users call it, and the members of `Domain` only once."""
    return {
        "merge_init_into_class": "Parameters\n" in (cls.__doc__ or ""),
        "inherited_members": not issubclass(cls, (fr.Domain, fr.Diagnostics)),
    }


def on_page_content(content: str, **_: object) -> str:
    def typeset(match: re.Match[str]) -> str:
        display = "block" if match[2] == "div" else "inline"
        return match[1] + convert(html.unescape(match[3]), display=display)

    return FORMULA.sub(typeset, content)


def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search*.js")
    scripts = {
        "from_disk.js": WORKER_FROM_TEXT % json.dumps(worker.read_text("utf-8")),
        "search_index.js": "var __index = "
        + (site / "search/search_index.json").read_text("utf-8"),
    }
    for name, text in scripts.items():
        (site / "search" / name).write_text(text, "utf-8")
