"""Meshes."""

from ..building import build
from ..format import MESH_OPTIONS, family
from ..formats.abaqus.deck import read_abaqus
from ..formats.by_meshio import others
from ..formats.by_meshio.dolfin import read_dolfin
from ..formats.by_meshio.tetgen import read_tetgen
from ..formats.exodus import read_exodus
from ..formats.medit import read_medit, read_medit_binary
from ..formats.msh.reader import read_msh
from ..formats.vtk.legacy import read_vtk
from ..formats.vtk.xml import read_vtu
from ..formats.xdmf import read_xdmf

# A format says itself what its labels are, or has them among its cell arrays.
_named = family(build, MESH_OPTIONS)
_with_arrays = family(build, MESH_OPTIONS, "labels")

XDMF = _with_arrays("an XDMF file", ".xdmf .xmf", read_xdmf)
FORMATS = (
    _named("an MSH file", ".msh .msh2 .msh4", read_msh),
    _named("a Medit file", ".mesh", read_medit),
    _named("a binary Medit file", ".meshb", read_medit_binary),
    _named("an Abaqus file", ".inp", read_abaqus),
    _named("an Exodus file", ".exo .e .ex2 .exii .g .gen", read_exodus),
    _with_arrays("a VTK XML file", ".vtu .vtp .pvtu .pvtp", read_vtu),
    _with_arrays("a legacy VTK file", ".vtk", read_vtk),
    XDMF,
    # meshio parses the rest.
    _with_arrays("an MSH 4.0 file", ".msh .msh4", others.read_msh_4_0, others.is_msh_4_0),
    _with_arrays("an ANSYS file", ".msh", others.read_ansys, others.is_ansys),
    _with_arrays("a DOLFIN XML file", ".xml .xml.gz", read_dolfin),
    _with_arrays("a TetGen file", ".ele .node", read_tetgen),
    _with_arrays("a Nastran file", ".bdf .nas .fem", others.read_nastran),
    _with_arrays("a Netgen file", ".vol .vol.gz", others.read_netgen),
    _with_arrays("an SU2 file", ".su2", others.read_su2),
    _with_arrays("a Tecplot file", ".tec .dat", others.read_tecplot),
    _with_arrays("a Kratos file", ".mdpa", others.read_kratos),
    _with_arrays("a PERMAS file", ".post .dato .post.gz .dato.gz", others.read_permas),
    _with_arrays("an AVS UCD file", ".avs", others.read_avs),
    _with_arrays("a FLAC3D file", ".f3grid", others.read_flac3d),
    _with_arrays("a UGRID file", ".ugrid", others.read_ugrid),
    _with_arrays("a WKT file", ".wkt", others.read_wkt),
    _with_arrays("a MED file", ".med", others.hdf5_reader("med")),
    _with_arrays("a MOAB file", ".h5m", others.hdf5_reader("h5m", "^tstt/sets/contents")),
    _with_arrays("a CGNS file", ".cgns", others.hdf5_reader("cgns", "/ZoneBC/")),
    _with_arrays("an HMF file", ".hmf", others.hdf5_reader("hmf")),
)
