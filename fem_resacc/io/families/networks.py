"""Networks."""

from collections.abc import Callable
from pathlib import Path

from ...domains.contacts import joined_where_touching
from ...domains.network import Network
from ...util.limits import check_file
from ..format import Format, ReadOptions
from ..formats import branch_tables
from ..formats.edge_table import likely_node_table, read_edge_table
from ..formats.graph_files import read_gml, read_graphml
from ..formats.morphology import is_morphology, read_morphology
from ..formats.net import read_net
from ..formats.swc import read_swc

_TABLES = (".csv", ".tsv", ".txt")
_OPTIONS = ("radii", "repair")


def _joined(network: Network, options: ReadOptions) -> Network:
    return joined_where_touching(network, options.repair)


def _format(
    name: str,
    suffixes: tuple[str, ...],
    read: Callable[[Path, bool], Network],
    recognises: Callable[[Path], bool] | None = None,
) -> Format[Network]:
    def parse(file: Path, options: ReadOptions) -> Network:
        return read(file, options.radii)

    return Format(name, suffixes, parse, _joined, _OPTIONS, recognises)


def _edge_table(file: Path, options: ReadOptions) -> Network:
    nodes = likely_node_table(file) if options.nodes is None else options.nodes
    return read_edge_table(file, check_file(nodes) if nodes else None, options.radii)


FORMATS = (
    _format("an SWC file", (".swc",), read_swc),
    _format("a Neurolucida file", (".asc",), read_morphology),
    _format("an H5 morphology", (".h5",), read_morphology, is_morphology),
    _format("a .net file", (".net",), read_net),
    _format("a GML file", (".gml",), read_gml),
    _format("a GraphML file", (".graphml",), read_graphml),
    _format(
        "a table from skan", _TABLES, branch_tables.read_skan_table, branch_tables.is_skan_table
    ),
    # ImageJ gives its tables of text the suffix .xls.
    _format(
        "a table from AnalyzeSkeleton",
        (*_TABLES, ".xls"),
        branch_tables.read_fiji_table,
        branch_tables.is_fiji_table,
    ),
    Format("a table of edges", _TABLES, _edge_table, _joined, ("nodes", *_OPTIONS)),
)
