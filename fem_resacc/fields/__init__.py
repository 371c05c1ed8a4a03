"""Maps: of a result over all starts, and of where the searcher from one start goes.

A `Subject` turns each solved level into a function on a `Carrier`, the cells or facets that the
map covers. `grid` samples that function until straight cells follow it, and `refining` improves the
solution until it meets the tolerance at the grid's nodes.
"""

from .mapping import field
from .result import Field

__all__ = ["Field", "field"]
