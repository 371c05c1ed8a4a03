"""Small tables for terminals and notebooks."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

MOST_ROWS = 24


def printable(text: object) -> str:
    """`text` with control characters spelled out, so that a name cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def with_error(value: float, error: float) -> str:
    """A number and its error, to the digits that mean something."""
    return f"{value:.6g} ± {error:.1g}" if error > 0 else f"{value:.6g}"


@dataclass(frozen=True)
class Table:
    """A title, a header and rows; `omitted` counts further rows that were not formatted."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    omitted: int = 0
    most_rows: int = MOST_ROWS

    def _cells(self) -> tuple[list[list[str]], str]:
        hidden = self.omitted + max(0, len(self.rows) - self.most_rows)
        rows = [self.header, *self.rows[: self.most_rows]]
        footer = f"… and {hidden} more rows" if hidden else ""
        return [[printable(cell) for cell in row] for row in rows], footer

    def text(self) -> str:
        rows, footer = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(filter(None, [printable(self.title), *lines, footer]))

    def html(self) -> str:
        rows, footer = self._cells()
        tags = ["th"] + ["td"] * len(rows)
        # The classes stop notebooks from typesetting dollar signs in names.
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(self.title)}</caption>'
            + "".join(
                "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
                for tag, row in zip(tags, rows)
            )
            + f"</table>{footer}"
        )


class Tabulated:
    """A result that prints as its table."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
