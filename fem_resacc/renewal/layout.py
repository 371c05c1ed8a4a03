"""How a result that counts packets is laid out: for tables, Datasets, pictures and files."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..results.quantities import QUANTITIES, names_of
from ..util.arrays import Array
from ..util.labelled import axes_of, dataset
from ..util.tables import MOST_ROWS, Table, Tabulated, with_error
from .rounds import Rules

if TYPE_CHECKING:
    import xarray


class Layout(NamedTuple):
    title: str
    rules: Rules
    times: Array | None
    """None for a steady state."""
    starts: tuple[int, ...]
    """The shape of the starts' axis, which is empty if there is none."""
    quantities: tuple[str, ...]

    @property
    def argument(self) -> tuple[str, Array]:
        """The name and the values of the counts' first axes."""
        return ("degradation", self.rules.degradation) if self.times is None else ("t", self.times)

    @property
    def axes(self) -> dict[str, tuple[str, ...]]:
        """Those of each quantity. With a capacity, `rejected` is among them."""
        starts = ("start",) * len(self.starts)
        names = self.quantities + ("rejected",) * (self.rules.capacity is not None)
        return {
            name: (*starts, *["target"] * QUANTITIES[name].per_target)
            if name in names_of("passage")
            else (*axes_of(*self.argument), *starts, "target")
            for name in names
        }

    @property
    def by_target(self) -> dict[str, Array]:
        """The rules that were given with one value for each target."""
        return {name: rule for name, rule in self.rules.additions.items() if name != "cargo"}


class Counted(Tabulated):
    """A result that counts packets. Other layers ask for its layout by `layout_of`."""

    targets: tuple[Hashable, ...]
    error: Any
    _layout: Layout

    def _dataset(self) -> "xarray.Dataset":
        layout, cargo = self._layout, self._layout.rules.cargo
        result = dataset(self, layout.axes, dict([layout.argument], target=self.targets))
        rules = {name: ("target", rule) for name, rule in layout.by_target.items()}
        return result.assign_coords(rules).assign_attrs({} if cargo is None else {"cargo": cargo})

    def _table(self) -> Table:
        """The means and Fano factors, with a column for each axis and each rule by target."""
        layout, (name, argument) = self._layout, self._layout.argument
        shape = argument.size, *(layout.starts or [1]), len(self.targets)
        count = int(np.prod(shape))
        first, start, target = np.unravel_index(np.arange(min(count, MOST_ROWS)), shape)
        columns: dict[str, Any] = {}
        if argument.ndim:
            columns[name] = [f"{value:.6g}" for value in argument.flat[first]]
        if layout.starts:
            columns["start"] = start
        columns["target"] = [self.targets[k] for k in target]
        for name, rule in layout.by_target.items():
            columns[name] = [f"{value:.6g}" for value in rule[target]]
        for name, header in ("mean", "mean"), ("fano", "Fano factor"), ("rejected", "rejected"):
            if name in layout.axes:
                pair = (getattr(part, name).flat[:MOST_ROWS] for part in (self, self.error))
                columns[header] = map(with_error, *pair)
        title, rows = layout.title, list(zip(*columns.values()))
        if (cargo := layout.rules.cargo) is not None:
            title += f", with a {'mean ' * (len(cargo) > 1)}cargo of {cargo.mean():g}"
        return Table(title, list(columns), rows, count - len(rows))


def layout_of(result: Counted) -> Layout:
    return result._layout  # noqa: SLF001
