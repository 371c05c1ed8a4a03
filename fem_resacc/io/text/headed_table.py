"""Tables whose columns are found by the names in a header row."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import check_count
from .decoding import read_text
from .table import DELIMITERS, Row, numeric_columns, split_rows

_TITLE_LINES = 100
_UNIT = re.compile(r"\(.*\)|\[.*\]|[\s_](in[\s_])?([nuµμmck]?m|microns?|px)[2²]?$")


@dataclass
class Table:
    rows: list[Row]
    columns: dict[str, int]
    """The position of each column that was found, by its standard name."""
    delimiter: str

    def words(self, name: str) -> list[str]:
        return [row.fields[self.columns[name]] for row in self.rows]

    def numbers(self, *names: str) -> dict[str, Array]:
        """Those of the named columns that exist, which share one decimal mark."""
        columns = {name: self.columns[name] for name in names if name in self.columns}
        return dict(zip(columns, numeric_columns(self.rows, columns, self.delimiter == ";").T))


def read_table(path: Path, synonyms: dict[str, str], needed: tuple[str, ...]) -> Table:
    """The rows below the first one that names the `needed` columns.

    `synonyms` has a pattern for each column's names, in lower case and without punctuation.
    """
    text = unicodedata.normalize("NFC", read_text(path))
    check_count(text.count("\n"), "lines")
    lines = text.split("\n")
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in DELIMITERS:
            for _, header in split_rows([line.lstrip("#")], delimiter):
                found = _columns(header, synonyms)
                if all(name in found for name in needed):
                    lines[: number + 1] = [""] * (number + 1)
                    data = ["" if each.startswith("#") else each for each in lines]
                    rows = _even(_body(data, delimiter), header, found)
                    return Table(rows, _single(found, header), delimiter)
    first = next((line for line in lines if line.strip()), "")
    raise InputError(
        f"No header row names the columns {' and '.join(map(repr, needed))}, so the meaning of "
        f"the columns is ambiguous. It begins {first[:80]!r}; add a row such as "
        f"{','.join(list(synonyms)[:3])!r}."
    )


def _body(lines: list[str], delimiter: str) -> list[Row]:
    # A quote that is never closed swallows every later row, and this marker with them.
    *rows, last = split_rows([*lines, "end"], delimiter)
    if last.fields != ["end"]:
        raise InputError(f"A quotation mark after row {len(rows)} of the table is never closed.")
    return rows


def _columns(header: list[str], synonyms: dict[str, str]) -> dict[str, list[int]]:
    words = [re.sub(r"[\W_]", "", _UNIT.sub("", field.lower())) for field in header]
    found = {
        name: [i for i, word in enumerate(words) if re.fullmatch(pattern, word)]
        for name, pattern in synonyms.items()
    }
    # A column with the standard name itself wins over its synonyms.
    return {n: [i for i in at if words[i] == n] or at for n, at in found.items() if at}


def _single(found: dict[str, list[int]], header: list[str]) -> dict[str, int]:
    for name, positions in found.items():
        if len(positions) > 1:
            raise InputError(
                f"The header is ambiguous: {' and '.join(repr(header[i]) for i in positions)} "
                f"could each be the column {name!r}. Give that name to one of them alone."
            )
    return {name: positions[0] for name, positions in found.items()}


def _even(rows: list[Row], header: list[str], found: dict[str, list[int]]) -> list[Row]:
    """`rows`, each as long as the header; a header that is repeated is left out."""
    rows = [row for row in rows if row.fields != header]
    width = max(i for i, name in enumerate(header) if name) + 1
    for row in rows:
        if any(row.fields[width:]):
            raise InputError(
                f"Line {row.line} has more fields than the header, which is ambiguous. If it has "
                "decimal commas, quote them or part the columns with semicolons."
            )
        if len(row.fields) <= max(max(at) for name, at in found.items() if name != "region"):
            raise InputError(f"Line {row.line} has too few fields. Is the file truncated?")
        row.fields.extend([""] * (width - len(row.fields)))
    if not rows:
        raise InputError("The table has a header but no rows.")
    return rows
