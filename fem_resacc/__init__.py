"""First passage and resource accumulation on any shape or network, by finite elements."""

from . import exact, plot
from .convergence_study import Convergence, convergence
from .domains.cayley import cayley_tree
from .domains.domain import Domain, Shape
from .domains.exterior import outside
from .domains.graphs import from_networkx, side_branch
from .domains.images import from_image
from .domains.network import Network
from .domains.primitives import ball, box, cylinder, disk, ellipse, ellipsoid, polygon
from .domains.scripted import from_pygmsh
from .domains.shell import shell
from .domains.wedge import wedge
from .fields import Field, field
from .io.exporting.writing import export
from .io.objects import from_arrays, from_meshio, from_skfem
from .io.reading import read
from .laplace.diagnostics import Diagnostics
from .meshing.surfaces.repairs import Repair
from .renewal.accumulation import Accumulation, accumulate
from .renewal.delays import Exponential, Fixed, Gamma
from .renewal.transient import BuildUp, build_up
from .results.fastest import Fastest
from .results.passage import FirstPassage
from .search import Search
from .simulation.estimates import Simulation
from .simulation.simulate import simulate
from .starts import Node, OnEdge, OnSphere, Uniform
from .states import State
from .sweeps.sweep import sweep
from .util.errors import AccuracyWarning, InputError, RepairWarning
from .version import __version__

__all__ = [
    "Accumulation",
    "AccuracyWarning",
    "BuildUp",
    "Convergence",
    "Diagnostics",
    "Domain",
    "Exponential",
    "Fastest",
    "Field",
    "FirstPassage",
    "Fixed",
    "Gamma",
    "InputError",
    "Network",
    "Node",
    "OnEdge",
    "OnSphere",
    "Repair",
    "RepairWarning",
    "Search",
    "Shape",
    "Simulation",
    "State",
    "Uniform",
    "__version__",
    "accumulate",
    "ball",
    "box",
    "build_up",
    "cayley_tree",
    "convergence",
    "cylinder",
    "disk",
    "ellipse",
    "ellipsoid",
    "exact",
    "export",
    "field",
    "from_arrays",
    "from_image",
    "from_meshio",
    "from_networkx",
    "from_pygmsh",
    "from_skfem",
    "outside",
    "plot",
    "polygon",
    "read",
    "shell",
    "side_branch",
    "simulate",
    "sweep",
    "wedge",
]
