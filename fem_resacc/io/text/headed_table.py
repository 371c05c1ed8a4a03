"""Tables whose columns are found by the names in a header row."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import check_count, read_bytes
from .decoding import decode, read_text, wide_encoding
from .table import DELIMITERS, ERROR_CELL, Row, is_number, numeric_columns, split_rows

_TITLE_LINES = 100
_HEAD_BYTES = 2**16
"""A header is looked for in this much of a file, when its format is still unknown."""
_UNITS = "[nuμmck]?m|(micro|nano|milli)met(er|re)s?|microns?|px|pixels?|voxels?"
_UNIT = re.compile(rf"\(.*\)|\[.*\]|[\s_/.,-]+(in[\s_])?(sq[\s_.]*)?({_UNITS})(\^|\*\*)?2?\.?$")
_COLOUR = re.compile(r"#([0-9a-f]{3,4}){1,2}", re.IGNORECASE)
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")
# Gephi fills its column "Type" with these, which label nothing.
_BLANKS = {"", "Directed", "Undirected", "Mixed", "directed", "undirected"}
_LABELS = ("region", "label")
"""The columns that may be blank, or cut off at the end of a row."""


@dataclass
class HeadedTable:
    rows: list[Row]
    columns: dict[str, int]
    """The position of each column that was found, by its standard name."""
    delimiter: str
    header: Sequence[str] = ()

    def words(self, name: str) -> list[str]:
        return [row.fields[self.columns[name]] for row in self.rows]

    def numbers(self, *names: str) -> dict[str, Array]:
        """Those of the named columns that exist, which share one decimal mark."""
        columns = {name: self.columns[name] for name in names if name in self.columns}
        return dict(zip(columns, numeric_columns(self.rows, columns, self.delimiter == ";").T))


def has_header(path: Path, synonyms: dict[str, str], needed: tuple[str, ...]) -> bool:
    """Whether `read_table` would find these columns."""
    head = read_bytes(path, _HEAD_BYTES)
    text = head.decode(wide, "ignore") if (wide := wide_encoding(head)) else None
    try:
        text = decode(head if text is None else text.encode())
        return _header(text.split("\n"), synonyms, needed) is not None
    except InputError:
        return False


def read_table(
    path: Path,
    synonyms: dict[str, str],
    needed: tuple[str, ...],
    known: Collection[str] = (),
    hint: str = "",
) -> HeadedTable:
    """The rows below the first one that names the `needed` columns.

    `synonyms` has a pattern for each column's names, in lower case and without punctuation. A row
    that begins with one of the `known` words is no comment, even if that begins with #. The `hint`
    ends the message about a missing header.
    """
    text = unicodedata.normalize("NFC", read_text(path))
    check_count(text.count("\n"), "lines")
    lines = text.split("\n")
    if located := _header(lines, synonyms, needed):
        number, delimiter, header = located
        found = matching_columns(header, synonyms)
        lines[: number + 1] = [""] * (number + 1)
        hashed = [line if line.startswith("#") else "" for line in lines] if "#" in text else []
        rows = _body(["" if line.startswith("#") else line for line in lines], delimiter)
        if lookalikes := _lookalikes(hashed, delimiter, header, [found[n][0] for n in needed]):
            rows = _with_hashed(rows, lookalikes, [found[n][0] for n in needed], known, path)
        rows = _even(rows, header, found)
        for name in found.keys() & _LABELS:
            found[name] = [i for i in found[name] if any(r.fields[i] not in _BLANKS for r in rows)]
        return HeadedTable(rows, single_columns(found, header), delimiter, header)
    first = next((line for line in lines if line.strip()), "")
    raise InputError(
        f"No header row names the columns {' and '.join(map(repr, needed))}, so the meaning of "
        f"the columns is ambiguous. It begins {first[:80]!r}; add a row such as "
        f"{','.join(list(synonyms)[:3])!r}{hint}."
    )


def _header(
    lines: list[str], synonyms: dict[str, str], needed: tuple[str, ...]
) -> tuple[int, str, list[str]] | None:
    """Its position among the lines, its delimiter and its fields."""
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in DELIMITERS:
            for _, header in split_rows([line.lstrip("#")], delimiter):
                if matching_columns(header, synonyms).keys() >= set(needed):
                    return number, delimiter, header
    return None


def _lookalikes(lines: list[str], delimiter: str, header: list[str], keys: list[int]) -> list[Row]:
    """Of the lines that begin with #, those with the shape of a row. "# " begins a comment."""
    return [
        Row(number, row.fields)
        for number, line in enumerate(lines, 1)
        if line[1:2].strip("# \t")
        for row in split_rows([line], delimiter)
        if max(*keys, 1) < len(row.fields) and not any(row.fields[len(header) :])
        if row.fields[1:] != header[1:]
    ]


def _with_hashed(
    rows: list[Row], hashed: list[Row], keys: list[int], known: Collection[str], path: Path
) -> list[Row]:
    """Rows that begin with # count, except prose and rows that were plainly commented out."""
    names = (row.fields[i] for row in rows + hashed for i in keys if 0 < i < len(row.fields))
    if not rows or any(word.startswith("#") for word in (*names, *known)):
        return sorted(rows + hashed)
    words = {field for row in rows for field in row.fields}
    numeric = all(is_number(row.fields[0]) for row in rows)
    data, comments, doubtful = [], [], []
    for row in hashed:
        first = row.fields[0]
        if first[1:] in words or (numeric and is_number(first[1:])):
            comments.append(row)
        elif ERROR_CELL.match(first) or _COLOUR.fullmatch(first):
            data.append(row)
        elif len(row.fields) >= len(rows[0].fields) and any(map(is_number, row.fields)):
            doubtful.append(row)
        else:
            comments.append(row)
    for lines, fate, cure in (
        (comments, "left out as comments", "To keep one, quote its first field"),
        (doubtful, "read as rows", "To leave one out, put a space after its #"),
    ):
        if lines:
            warn(
                f"{path}: {len(lines):,} of its lines look like rows but begin with #, and are "
                f"{fate}; the first is line {lines[0].line}. {cure}."
            )
    return sorted(rows + data + doubtful)


def _body(lines: list[str], delimiter: str) -> list[Row]:
    # A quote that is never closed swallows every later row, and this marker with them.
    *rows, last = split_rows([*lines, "end"], delimiter)
    if last.fields != ["end"]:
        raise InputError(f"A quotation mark after row {len(rows)} of the table is never closed.")
    return rows


def plain(title: str) -> str:
    """A column's title in lower case, without its unit or punctuation."""
    spaced = _WORD_BREAK.sub(" ", unicodedata.normalize("NFKC", title)).lower()
    return re.sub(r"[\W_]", "", _UNIT.sub("", spaced))


def matching_columns(header: Sequence[str], synonyms: dict[str, str]) -> dict[str, list[int]]:
    """For each standard name that any title matches, the positions of those titles."""
    words = list(map(plain, header))
    found = {
        name: [i for i, word in enumerate(words) if re.fullmatch(pattern, word)]
        for name, pattern in synonyms.items()
    }
    # A column with the standard name itself wins over its synonyms.
    return {n: [i for i in at if words[i] == n] or at for n, at in found.items() if at}


def single_columns(found: dict[str, list[int]], header: Sequence[str]) -> dict[str, int]:
    for name, positions in found.items():
        if len(positions) > 1:
            raise InputError(
                f"The header is ambiguous: {' and '.join(repr(header[i]) for i in positions)} "
                f"could each be the column {name!r}. Give that name to one of them alone."
            )
    return {name: positions[0] for name, positions in found.items() if positions}


def _even(rows: list[Row], header: list[str], found: dict[str, list[int]]) -> list[Row]:
    """`rows`, each as long as the header; a header that is repeated is left out."""
    rows = [row for row in rows if row.fields != header]
    width = max(i for i, name in enumerate(header) if name) + 1
    last = max(max(at) for name, at in found.items() if name not in _LABELS)
    for row in (row for row in rows if len(row.fields) != width):
        if any(row.fields[width:]):
            raise InputError(
                f"Line {row.line} has more fields than the header, which is ambiguous. If it has "
                "decimal commas, quote them or part the columns with semicolons."
            )
        if len(row.fields) <= last:
            raise InputError(f"Line {row.line} has too few fields. Is the file truncated?")
        row.fields.extend([""] * (width - len(row.fields)))
    if not rows:
        raise InputError("The table has a header but no rows.")
    return rows
