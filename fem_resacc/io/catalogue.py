"""The table of formats, and finding a file's row in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..domains.contacts import joined_where_touching
from ..domains.network import Network
from ..domains.scripted import from_cad
from ..util.errors import InputError
from ..util.limits import blaming, read_bytes
from .building import build, surface_domain
from .format import Family, Format, ReadOptions
from .formats.abaqus.deck import read_abaqus
from .formats.branch_tables import is_fiji_table, is_skan_table, read_fiji_table, read_skan_table
from .formats.by_meshio import others
from .formats.by_meshio.dolfin import read_dolfin
from .formats.cad import read_cad
from .formats.edge_table import read_edge_table
from .formats.exodus import read_exodus
from .formats.graph_files import read_gml, read_graphml
from .formats.images.arrays import read_npy, read_npz
from .formats.images.domain import picture_domain
from .formats.images.png import read_png
from .formats.images.scans import read_mrc, read_nifti, read_nrrd
from .formats.images.tiff import read_tiff
from .formats.mdl.reader import read_mdl
from .formats.medit import read_medit, read_medit_binary
from .formats.morphology import is_morphology, read_morphology
from .formats.msh.reader import read_msh
from .formats.net import read_net
from .formats.obj import read_obj
from .formats.off import read_off
from .formats.outlines.roi import is_roi_set, read_roi, read_roi_set
from .formats.outlines.table import is_outline_table, read_outline_table
from .formats.outlines.tracing import traced_shape
from .formats.ply import read_ply
from .formats.stl import read_stl
from .formats.swc import read_swc
from .formats.tetgen import read_tetgen
from .formats.vtk.legacy import read_vtk
from .formats.vtk.xml import read_vtu
from .formats.xdmf import read_xdmf
from .recognising import SCRIPT, advice


def _joined(network: Network, options: ReadOptions) -> Network:
    return joined_where_touching(network, options.repair)


SURFACE = Family(surface_domain, ("interiors", "repair", "membrane"))
# Any mesh file may turn out to hold a surface.
_MESH = Family(build, ("facets", *SURFACE.options))
# A format says itself what its labels are, or has them among its cell arrays.
_ARRAYS = replace(_MESH, passed=("labels",))
_CAD = Family(lambda model, _: from_cad(*model))
_NETWORK = Family(_joined, ("repair",), ("radii",))
# An image has shown which of its skeletons touch.
_SKELETONS = replace(_NETWORK, build=lambda network, _: network)
_EDGES = replace(_NETWORK, passed=("nodes", "radii"))
IMAGE = Family(picture_domain, ("spacing", "background", "repair", "frame", "channel", "smallest"))
_ARCHIVE = replace(IMAGE, passed=("labels",))
_OUTLINES = Family(traced_shape, ("spacing", "repair"))
_ROIS = replace(_OUTLINES, passed=("frame", "channel"))

_TABLES = (".csv", ".tsv", ".txt")
XDMF = Format("an XDMF file", (".xdmf", ".xmf"), read_xdmf, _ARRAYS)
FORMATS = (
    Format("an MSH file", (".msh", ".msh2", ".msh4"), read_msh, _MESH),
    Format("a Medit file", (".mesh",), read_medit, _MESH),
    Format("a binary Medit file", (".meshb",), read_medit_binary, _MESH),
    Format("an Abaqus file", (".inp",), read_abaqus, _MESH),
    Format("an Exodus file", (".exo", ".e", ".ex2", ".exii", ".g", ".gen"), read_exodus, _MESH),
    Format("a VTK XML file", (".vtu", ".vtp", ".pvtu", ".pvtp"), read_vtu, _ARRAYS),
    Format("a legacy VTK file", (".vtk",), read_vtk, _ARRAYS),
    XDMF,
    Format("a TetGen file", (".ele", ".node"), read_tetgen, _ARRAYS),
    # meshio parses the other meshes.
    Format("an MSH 4.0 file", (".msh", ".msh4"), others.read_msh_4_0, _ARRAYS, others.is_msh_4_0),
    Format("an ANSYS file", (".msh",), others.read_ansys, _ARRAYS, others.is_ansys),
    Format("a DOLFIN XML file", (".xml", ".xml.gz"), read_dolfin, _ARRAYS),
    Format("a Nastran file", (".bdf", ".nas", ".fem"), others.read_nastran, _ARRAYS),
    Format("a Netgen file", (".vol", ".vol.gz"), others.read_netgen, _ARRAYS),
    Format("an SU2 file", (".su2",), others.read_su2, _ARRAYS),
    Format("a Tecplot file", (".tec", ".dat"), others.read_tecplot, _ARRAYS),
    Format("a Kratos file", (".mdpa",), others.read_kratos, _ARRAYS),
    Format(
        "a PERMAS file", (".post", ".dato", ".post.gz", ".dato.gz"), others.read_permas, _ARRAYS
    ),
    Format("an AVS UCD file", (".avs",), others.read_avs, _ARRAYS),
    Format("a FLAC3D file", (".f3grid",), others.read_flac3d, _ARRAYS),
    Format("a UGRID file", (".ugrid",), others.read_ugrid, _ARRAYS),
    Format("a WKT file", (".wkt",), others.read_wkt, _ARRAYS),
    Format("a MED file", (".med",), partial(others.read_hdf5, "med"), _ARRAYS),
    Format("a MOAB file", (".h5m",), partial(others.read_hdf5, "h5m"), _ARRAYS),
    Format("a CGNS file", (".cgns",), partial(others.read_hdf5, "cgns"), _ARRAYS),
    Format("an HMF file", (".hmf",), partial(others.read_hdf5, "hmf"), _ARRAYS),
    Format("an STL file", (".stl",), read_stl, SURFACE),
    Format("an OBJ file", (".obj",), read_obj, SURFACE),
    Format("an OFF file", (".off",), read_off, SURFACE),
    Format("a PLY file", (".ply",), read_ply, SURFACE),
    Format("an MCell file", (".mdl",), read_mdl, SURFACE),
    Format("a STEP file", (".step", ".stp"), partial(read_cad, suffix=".step"), _CAD),
    Format("a BREP file", (".brep", ".brp"), partial(read_cad, suffix=".brep"), _CAD),
    Format("an SWC file", (".swc",), read_swc, _NETWORK),
    Format("a Neurolucida file", (".asc",), read_morphology, _NETWORK),
    Format("an H5 morphology", (".h5",), read_morphology, _NETWORK, is_morphology),
    Format("a .net file", (".net",), read_net, _NETWORK),
    Format("a GML file", (".gml",), read_gml, _NETWORK),
    Format("a GraphML file", (".graphml",), read_graphml, _NETWORK),
    Format("a table from skan", _TABLES, read_skan_table, _SKELETONS, is_skan_table),
    # ImageJ gives its tables of text the suffix .xls.
    Format(
        "a table from AnalyzeSkeleton",
        (*_TABLES, ".xls"),
        read_fiji_table,
        _SKELETONS,
        is_fiji_table,
    ),
    Format("a table of edges", _TABLES, read_edge_table, _EDGES),
    Format("a TIFF image", (".tif", ".tiff", ".btf"), read_tiff, IMAGE),
    Format("a PNG image", (".png",), read_png, IMAGE),
    Format("an MRC volume", (".mrc", ".rec", ".map", ".mrc.gz", ".map.gz"), read_mrc, IMAGE),
    Format("a NIfTI volume", (".nii", ".nii.gz"), read_nifti, IMAGE),
    Format("an NRRD volume", (".nrrd", ".nhdr"), read_nrrd, IMAGE),
    Format("a NumPy array", (".npy",), read_npy, IMAGE),
    Format("a NumPy archive", (".npz",), read_npz, _ARCHIVE),
    Format("an ImageJ ROI", (".roi",), read_roi, _ROIS),
    Format("a set of ImageJ ROIs", (".zip",), read_roi_set, _ROIS, is_roi_set),
    Format("a table of x and y", _TABLES, read_outline_table, _OUTLINES, is_outline_table),
)
SUFFIXES = tuple(dict.fromkeys(suffix for each in FORMATS for suffix in each.suffixes))
_HEAD_BYTES = 4096


def format_of(file: Path) -> Format:
    """The format that the suffix names or, where several share it, the content."""
    if file.suffix.lower() in (".geo", ".geo_unrolled"):
        raise InputError(SCRIPT)
    suffix = max(filter(file.name.lower().endswith, SUFFIXES), key=len, default=None)
    if suffix is None:
        usual = dict.fromkeys(each.suffixes[0] for each in FORMATS)
        hint = advice(read_bytes(file, _HEAD_BYTES), ()) or f"Known: {', '.join(usual)}."
        raise InputError(
            f"The suffix {file.suffix.lower()!r} names no format that can be read. {hint}"
        )
    candidates = [each for each in FORMATS if suffix in each.suffixes]
    with parsing(file, (suffix,)):
        for each in sorted(candidates, key=lambda each: each.recognises is None):
            if each.recognises is None or each.recognises(file):
                return each
        hint = " For a mesh, read the .xdmf file that refers to it." if suffix == ".h5" else ""
        raise InputError(f"It is not {' or '.join(each.name for each in candidates)}.{hint}")


@contextmanager
def parsing(file: Path, suffixes: tuple[str, ...]) -> Iterator[None]:
    """Turn whatever a parser trips over into an `InputError` that names the file."""
    with blaming(file):
        try:
            with np.errstate(all="ignore"):
                yield
        except MemoryError:
            raise InputError("The file is too large for the memory that is free.") from None
        except Warning:
            raise
        # Each library has exceptions of its own for a damaged file.
        except Exception as error:
            if hint := advice(read_bytes(file, _HEAD_BYTES), suffixes):
                raise InputError(hint) from None
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"It is damaged, truncated or not a {file.suffix} file "
                f"({type(error).__name__}: {error!s:.200})."
            ) from error
