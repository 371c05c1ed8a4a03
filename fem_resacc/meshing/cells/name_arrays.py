"""Names and networks in formats that offer only arrays of numbers on the cells.

An array's own name lists what its values stand for: in "regions:cytosol,nucleus", 1 is the
cytosol, 2 the nucleus and 0 neither. Names that overlap go to further arrays.
"""

import json
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral, Real
from urllib.parse import quote, unquote

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from .raw import by_value

REGIONS, BOUNDARIES, NETWORK = "regions:", "boundaries:", "network:"
# MSH and text files hold every value as a double.
_MOST_EXACT = 2**53


def escaped(text: str) -> str:
    """`text` in characters that every format keeps. As in a URL, but VTK takes % for its own."""
    return quote(text, safe="", errors="surrogatepass").replace("~", "%7E").replace("%", "~")


def unescaped(text: str) -> str:
    return unquote(text.replace("~", "%"), errors="surrogatepass")


def is_name_array(name: str) -> bool:
    return name.startswith((REGIONS, BOUNDARIES))


def name_arrays(prefix: str, groups: Mapping[str, Array], count: int) -> dict[str, Array]:
    """Groups of rows among `count`, in as few arrays as a first fit needs."""
    layers: list[tuple[list[str], Array]] = []
    for name, rows in groups.items():
        layer = next((earlier for earlier in layers if not earlier[1][rows].any()), None)
        if layer is None:
            layers.append(layer := ([], np.zeros(count, dtype=np.int32)))
        layer[0].append(escaped(name))
        layer[1][rows] = len(layer[0])
    return {prefix + ",".join(names): values for names, values in layers}


def named_rows(array_name: str, values: Array) -> dict[str, Array]:
    """The groups in one of those arrays."""
    names = dict(enumerate(map(unescaped, array_name.partition(":")[2].split(",")), 1))
    rows = np.flatnonzero(values)
    return {name: rows[own] for name, own in by_value(values[rows], names).items()}


def id_array(name: str, ids: Sequence[Hashable]) -> tuple[str, Array]:
    """Ids as an array. Unless all are integers, its name lists them and its values count from 1."""
    if all(isinstance(id_, Integral) and abs(int(id_)) < _MOST_EXACT for id_ in ids):
        return name, np.array(ids, dtype=np.int64)
    number = {id_: i for i, id_ in enumerate(dict.fromkeys(ids), 1)}
    listed = json.dumps([_plain(id_) for id_ in number], separators=(",", ":"))
    return f"{name}:{escaped(listed)}", np.array([number[id_] for id_ in ids])


def ids_in(arrays: Mapping[str, Array], name: str) -> list[Hashable] | None:
    """The ids that `id_array` put under `name`, if it is there."""
    if name in arrays:
        return arrays[name].astype(np.int64).tolist()
    for key, values in arrays.items():
        if key.startswith(name + ":"):
            try:
                listed = json.loads(unescaped(key[len(name) + 1 :]))
                ids = dict(enumerate(map(_hashable, listed), 1))
                return [ids[number] for number in values.tolist()]
            except (ValueError, KeyError, TypeError, RecursionError):
                raise InputError(f"The array {name!r} is damaged. Export it again.") from None
    return None


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)


def _hashable(value: object) -> Hashable:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
