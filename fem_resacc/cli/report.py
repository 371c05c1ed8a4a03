"""What a command has to say, for people and as JSON."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from warnings import WarningMessage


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

    def text(self) -> str:
        return "\n\n".join(self.paragraphs)
