"""Where the command writes, and figures that record what they show."""

import hashlib
import io
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..io.exporting.writing import write_bytes
from ..plot.style import Axes, plain
from ..version import __version__
from .report import Report


def default_place(file: Path) -> Path:
    return Path("output", file.stem.strip(". ") or "case")


def fingerprints(files: Iterable[Path]) -> list[dict[str, str]]:
    """Each input file's name and SHA-256."""
    found = []
    for file in files:
        with file.expanduser().open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        found.append({"name": file.name, "sha256": digest})
    return found


def save_figure(draw: Callable[[], Axes], file: Path, title: str, report: Report) -> None:
    """Write a PNG whose metadata hold the version, the inputs and the warnings so far."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = draw()
    figure: Any = ax.figure
    ax.set_title(plain(title), usetex=False)
    metadata = {
        "Software": f"fem_resacc {__version__}",
        "Source": json.dumps(report.data["inputs"]),
        "Warning": "\n".join(report.warnings) or None,
    }
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150, bbox_inches="tight", metadata=metadata)
    pyplot.close(figure)
    write_bytes(file, picture.getvalue())
    report.written.append(file)
