"""Networks."""

from pathlib import Path

from ...domains.domain import Domain
from ...util.limits import check_file
from ..format import Format, Options, ready
from ..formats.edge_table import likely_node_table, read_edge_table
from ..formats.net import read_net
from ..formats.swc import read_swc


def _edge_table(file: Path, options: Options) -> Domain:
    nodes = likely_node_table(file) if options.nodes is None else options.nodes
    return read_edge_table(file, check_file(nodes) if nodes else None, options.radii)


FORMATS = (
    Format("an SWC file", (".swc",), lambda file, o: read_swc(file, o.radii), ready, ("radii",)),
    Format("a .net file", (".net",), lambda file, _: read_net(file), ready),
    Format("a table of edges", (".csv", ".tsv", ".txt"), _edge_table, ready, ("nodes", "radii")),
)
