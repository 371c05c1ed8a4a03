"""The keyword cards of an Abaqus input file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ....util.errors import InputError
from ....util.limits import MOST_BYTES, check_count, companion
from ...text.decoding import read_text

_COMMENT = re.compile(r"^[ \t]*\*\*.*\n?", re.MULTILINE)
# A keyword line that ends in a comma runs on, if a parameter follows.
_KEYWORD = re.compile(r"^[ \t]*\*((?:.*,[ \t]*\n(?=[^*\n]*=))*.*)\n?", re.MULTILINE)
_FIELD = re.compile(r'(?:"[^"]*"|[^,"])+')
_MOST_FILES = 1000


@dataclass
class Card:
    keyword: str
    """In lower case, without spaces; so are the keys of `parameters`."""
    parameters: dict[str, str]
    body: str

    def rows(self) -> list[list[str]]:
        return [row for line in self.body.split("\n") if (row := fields(line))]


def fields(line: str) -> list[str]:
    return [field for each in _FIELD.findall(line) if (field := each.replace('"', "").strip())]


def read_cards(path: Path) -> list[Card]:
    """The cards of a file, with those that it includes from its own folder put in place."""
    cards = [Card("", {}, "")]
    for item in _expand(path, path, []):
        if isinstance(item, Card):
            cards.append(item)
        elif item.strip():
            cards[-1].body += "\n" + item
    return cards[1:]


def _expand(root: Path, path: Path, opened: list[int]) -> Iterator[Card | str]:
    text = read_text(path)
    opened.append(len(text))
    check_count(sum(opened), "bytes with its includes", MOST_BYTES)
    check_count(len(opened), "includes", _MOST_FILES)
    first, *pieces = _KEYWORD.split(_COMMENT.sub("", text))
    yield first
    for line, body in zip(pieces[::2], pieces[1::2]):
        keyword, *options = fields(line) or [""]
        pairs = (option.partition("=") for option in options)
        card = Card(_plain(keyword), {_plain(key): value.strip() for key, _, value in pairs}, "")
        if card.keyword != "include":
            yield card
        if card.keyword in ("include", "node", "element") and "input" in card.parameters:
            try:
                yield from _expand(root, companion(root, card.parameters["input"]), opened)
            except RecursionError:
                raise InputError("Its *INCLUDE cards form a cycle.") from None
        yield body


def _plain(word: str) -> str:
    return "".join(word.lower().split())
