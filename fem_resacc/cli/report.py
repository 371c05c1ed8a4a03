"""What a command has to say, for people and as JSON, and the figures that record it."""

import hashlib
import io
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from warnings import WarningMessage

from ..io.exporting.records import json_text
from ..io.exporting.writing import write_file
from ..plot.style import Axes, plain
from ..version import __version__


@dataclass
class Report:
    caught: list[WarningMessage]
    """Grows as the command runs."""
    paragraphs: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    written: list[Path] = field(default_factory=list)
    refusal: str = ""
    """Why the input cannot be used, if the command had something to show all the same."""

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(str(each.message) for each in self.caught))

    def content(self) -> dict[str, Any]:
        names = [file.name for file in self.written]
        return self.data | {"warnings": self.warnings, "written": names}

    def text(self, as_json: bool) -> str:
        return json_text(self.content()).rstrip() if as_json else "\n\n".join(self.paragraphs)

    def save_figure(self, draw: Callable[[], Axes], file: Path, title: str) -> None:
        """Write a PNG whose metadata hold the version, the inputs and the warnings so far."""
        from matplotlib import pyplot

        pyplot.switch_backend("agg")
        ax = draw()
        figure: Any = ax.figure
        ax.set_title(", ".join(filter(None, [plain(title), ax.get_title()])), usetex=False)
        metadata = {
            "Software": f"fem_resacc {__version__}",
            "Source": json.dumps(self.data["inputs"]),
            "Warning": "\n".join(self.warnings) or None,
        }
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=150, bbox_inches="tight", metadata=metadata)
        pyplot.close(figure)
        write_file(file, picture.getvalue())
        self.written.append(file)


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
