"""Tables of text, with any delimiter and either decimal mark."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import check_count

DELIMITERS = ("\t", ";", ",", "|", " ")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
# A spreadsheet's errors begin with # too, but stand where a value belongs.
# They are translated, as #WERT! or #¡VALOR!.
ERROR_CELL = re.compile(r"#(N/[AD]\b|NV\b|[¡¿]?[A-ZÀ-ÞА-Я/0]+[!?])")
_COMMENT = re.compile(rf'"?(?!{ERROR_CELL.pattern})#.*')
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.,])[dD](?=[+-]?\d+$)")
_NUMBER = re.compile(r"[+\-\u2212]?([\d.,]*\d[.,]?([ed][+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    fields: list[str]


def split_rows(lines: Iterable[str], delimiter: str) -> list[Row]:
    """The rows that are not blank, their fields trimmed. A space stands for any white space."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, list(map(str.strip, fields))) for fields in reader]
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} is not a row of a table: {error}.") from None
    return [row for row in rows if any(row.fields)]


def commented_rows(text: str, is_data: Callable[[Row], bool]) -> list[Row]:
    """The rows of a table with # comments, split at the delimiter that shows the most data."""
    check_count(text.count("\n"), "lines")
    lines = [_COMMENT.sub("", line) if "#" in line else line for line in text.split("\n")]
    sample = [line for line in lines if line.strip()][:200]
    best = max((" ", *DELIMITERS), key=lambda each: sum(map(is_data, split_rows(sample, each))))
    return split_rows(lines, best)


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(_SPACED.sub("", field)) is not None


def numeric_columns(rows: Sequence[Row], columns: dict[str, int], comma: bool = False) -> Array:
    """The named columns as finite numbers, with axes (row, column).

    The decimal mark is the one that the columns show. If they leave it open, as 1,234 does,
    `comma` says whether it can be taken for a comma.
    """
    fields = [row.fields[column] for row in rows for column in columns.values()]
    try:
        values = np.array(fields, dtype=float)
    except ValueError:
        values = _local_numbers(fields, rows, comma)
    for index in np.flatnonzero(~(np.abs(values) < 1e100))[:1]:
        row, column = divmod(int(index), len(columns))
        raise InputError(
            f"Line {rows[row].line}: {list(columns)[column]} must be a finite number, "
            f"not {fields[index][:40]!r}."
        )
    return values.reshape(len(rows), len(columns))


def _local_numbers(fields: list[str], rows: Sequence[Row], comma: bool) -> Array:
    fields = [_SPACED.sub("", field).replace("\u2212", "-") for field in fields]
    fields = [_FORTRAN_EXPONENT.sub("e", field) for field in fields]
    return np.array(list(map(_value, fields, _settled_marks(fields, rows, comma))))


def _settled_marks(fields: list[str], rows: Sequence[Row], comma: bool) -> list[str]:
    """Each field's decimal mark. One that leaves it open follows the others."""
    marks = list(map(_decimal_mark, fields))
    shown = set(marks) - {"", "?"} or ({","} if comma else set())
    grouping = any(mark in (".", ",") and _other(mark) in f for mark, f in zip(marks, fields))
    for index, field in enumerate(fields):
        if marks[index] != "?":
            continue
        own = "," if "," in field else "."
        if shown == {own} or (own == "." and "," not in shown):
            marks[index] = own
        elif len(shown) == 1 and grouping:
            marks[index] = _other(own)
        else:
            raise InputError(
                f"Line {rows[index * len(rows) // len(fields)].line}: {field!r} is ambiguous, "
                f"since {own!r} may mark decimals or thousands. Write every number with a "
                "decimal point and no thousands separator."
            )
    return marks


def _value(field: str, mark: str) -> float:
    if mark and _other(mark) in field and not _GROUPED[_other(mark)].fullmatch(field):
        return np.nan
    try:
        return float(field.replace(_other(mark), "").replace(",", "."))
    except ValueError:
        return np.nan


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _decimal_mark(field: str) -> str:
    """The decimal mark that a field proves: "" if it has none, "?" if it could be either."""
    last = max(field.rfind("."), field.rfind(","))
    if last < 0:
        return ""
    mark = field[last]
    if not _GROUPED[mark].fullmatch(field):
        return mark
    return "?" if field.count(mark) == 1 else _other(mark)
