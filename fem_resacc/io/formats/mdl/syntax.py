"""MDL as nested clauses of text. Nothing is evaluated."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ....util.arrays import Array
from ....util.errors import InputError
from ....util.limits import companion
from ...text.decoding import read_text
from ...text.numbers import numbers, truncated

_MARKS = re.compile(r'/\*|\*/|//[^\n]*|"[^"\n]*"')
_INCLUDE = re.compile(r'\bINCLUDE_FILE\s*=\s*(?:"([^"\n]*)"(?!\s*&))?')
_WORD = re.compile(r"(?<![\w.])[A-Za-z_]\w*|[*/^(]|[\d.]\s*[-+]\s")
_MOST_FILES = 1000
_MOST_DEPTH = 50


@dataclass
class Clause:
    """`head { ... }`. Each child's head is the text since the child before it."""

    head: str
    children: list["Clause"] = field(default_factory=list)
    tail: str = ""
    """The text after the last child."""

    @property
    def words(self) -> list[str]:
        """The last few words of the head, which say what the clause is."""
        return ["", "", "", *re.findall(r"[\w.]+", self.head[-1000:])][-3:]

    @property
    def statements(self) -> str:
        return " ".join([*(child.head for child in self.children), self.tail])


def parse(path: Path) -> Clause:
    """The clauses of a file, with those of the files that it includes."""
    stack, pieces = [Clause("")], re.split(r"([{}])", _text(path, []))
    for text, brace in zip(pieces[::2], pieces[1::2]):
        if brace == "{":
            stack[-1].children.append(Clause(text))
            stack.append(stack[-1].children[-1])
        else:
            stack.pop().tail = text
        if not 0 < len(stack) < _MOST_DEPTH:
            raise truncated("braces, which do not match")
    if len(stack) > 1:
        raise truncated("last block, which has no closing brace")
    return stack[0]


def _text(path: Path, seen: list[Path]) -> str:
    """The text without comments or strings, and with included files in place."""

    def included(match: re.Match[str]) -> str:
        if match[1] is None:
            raise InputError("INCLUDE_FILE needs a plain name; read the file of geometry itself.")
        return _text(companion(path, match[1]), seen)

    if path.resolve() in seen or len(seen) > _MOST_FILES:
        raise InputError(f"It includes {path.name} twice, or over {_MOST_FILES:,} files.")
    seen.append(path.resolve())
    text, kept, depth, start = read_text(path), [], 0, 0
    for mark in _MARKS.finditer(text):
        # Comments nest.
        if depth:
            depth += mark[0].count("/*") - mark[0].count("*/")
            depth, start = max(depth, 0), mark.end()
        elif mark[0].startswith("/"):
            kept.append(text[start : mark.start()])
            depth, start = 1 if mark[0] == "/*" else 0, mark.end()
    if depth:
        raise truncated("last comment, which is not closed")
    return re.sub(r'"[^"\n]*"', '""', _INCLUDE.sub(included, " ".join([*kept, text[start:]])))


def plain_numbers(text: str, what: str) -> Array:
    """The numbers in bracketed lists."""
    if found := _WORD.search(text):
        excerpt = " ".join(text[max(found.start() - 10, 0) : found.end() + 20].split())
        raise InputError(
            f"There is a variable or a formula in {what}, near {excerpt!r}, and nothing in a file "
            "is evaluated. Write plain numbers there, or export the geometry from CellBlender."
        )
    return numbers(text.translate(str.maketrans("[],", "   ")))
