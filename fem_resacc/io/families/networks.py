"""Networks."""

from ...domains.contacts import joined_where_touching
from ...domains.network import Network
from ..format import ReadOptions, family
from ..formats.branch_tables import is_fiji_table, is_skan_table, read_fiji_table, read_skan_table
from ..formats.edge_table import read_edge_table
from ..formats.graph_files import read_gml, read_graphml
from ..formats.morphology import is_morphology, read_morphology
from ..formats.net import read_net
from ..formats.swc import read_swc

_TABLES = ".csv .tsv .txt"


def _joined(network: Network, options: ReadOptions) -> Network:
    return joined_where_touching(network, options.repair)


_network = family(_joined, ("repair",), "radii")
_with_nodes = family(_joined, ("repair",), "nodes", "radii")
FORMATS = (
    _network("an SWC file", ".swc", read_swc),
    _network("a Neurolucida file", ".asc", read_morphology),
    _network("an H5 morphology", ".h5", read_morphology, is_morphology),
    _network("a .net file", ".net", read_net),
    _network("a GML file", ".gml", read_gml),
    _network("a GraphML file", ".graphml", read_graphml),
    _network("a table from skan", _TABLES, read_skan_table, is_skan_table),
    # ImageJ gives its tables of text the suffix .xls.
    _network("a table from AnalyzeSkeleton", f"{_TABLES} .xls", read_fiji_table, is_fiji_table),
    _with_nodes("a table of edges", _TABLES, read_edge_table),
)
