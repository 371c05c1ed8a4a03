"""The keyword cards of an Abaqus input file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ....util.errors import InputError
from ....util.limits import ExpansionLimit, check_count, companion
from ...text.decoding import read_text

_COMMENT = re.compile(r"^[ \t]*\*\*.*\n?", re.MULTILINE)
# A keyword line that ends in a comma runs on, if a parameter follows.
_KEYWORD = re.compile(r"^[ \t]*\*((?:.*,[ \t]*\n(?=[^*\n]*=))*.*)\n?", re.MULTILINE)
_FIELD = re.compile(r'(?:"[^"]*"|[^,"])+')
_MOST_FILES = 1000
# Parsing a character again costs about as much time as copying this many bytes.
TEXT_COST = 8
# Abaqus takes any abbreviation of a parameter that is not ambiguous.
_PARAMETERS = {
    "node": ("nset", "input", "system"),
    "element": ("type", "elset", "input"),
    "nset": ("nset", "elset", "generate", "instance", "internal"),
    "elset": ("elset", "generate", "instance", "internal"),
    "surface": ("name", "type", "combine", "crop", "internal"),
    "include": ("input",),
}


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


def read_cards(path: Path, expansion: ExpansionLimit) -> list[Card]:
    """The cards of a file, with those that it includes from its own folder put in place."""
    cards = [Card("", {}, "")]
    for item in _expand(path, path, [], expansion):
        if isinstance(item, Card):
            cards.append(item)
        elif item.strip():
            cards[-1].body += "\n" + item
    return cards[1:]


def _expand(
    root: Path, path: Path, opened: list[Path], expansion: ExpansionLimit
) -> Iterator[Card | str]:
    text = read_text(path)
    opened.append(path := path.resolve())
    expansion.add(path)
    if opened.count(path) > 1:
        expansion.spend(TEXT_COST * len(text))
    check_count(len(opened), "includes", _MOST_FILES)
    first, *pieces = _KEYWORD.split(_COMMENT.sub("", text))
    yield first
    for line, body in zip(pieces[::2], pieces[1::2]):
        keyword, *options = fields(line) or [""]
        pairs = (option.partition("=") for option in options)
        keyword = _plain(keyword)
        card = Card(keyword, {_in_full(keyword, key): value.strip() for key, _, value in pairs}, "")
        if card.keyword != "include":
            yield card
        if card.keyword in ("include", "node", "element") and "input" in card.parameters:
            try:
                included = companion(root, card.parameters["input"])
                yield from _expand(root, included, opened, expansion)
            except RecursionError:
                raise InputError("Its *INCLUDE cards form a cycle.") from None
        yield body


def _in_full(keyword: str, parameter: str) -> str:
    found = [each for each in _PARAMETERS.get(keyword, ()) if each.startswith(_plain(parameter))]
    return found[0] if len(found) == 1 else _plain(parameter)


def _plain(word: str) -> str:
    return "".join(word.lower().split())
