"""First passage and resource accumulation on any shape or network, by finite elements."""

from . import exact, plot
from .convergence import Convergence, convergence
from .domains.cayley import cayley_tree
from .domains.domain import Domain
from .domains.files import read
from .domains.graphs import from_networkx, side_branch
from .domains.primitives import ball, box, cylinder, disk, ellipse, ellipsoid, polygon
from .domains.scripted import from_pygmsh
from .domains.shell import shell
from .domains.wedge import wedge
from .errors import AccuracyWarning, InputError
from .export import export
from .fields import Field, field
from .passage import FirstPassage
from .renewal.accumulation import Accumulation, accumulate
from .renewal.delays import Exponential, Fixed, Gamma
from .search import Search
from .simulation.simulate import simulate
from .starts import Node, OnEdge, OnSphere, Uniform
from .sweeps.sweep import sweep
from .version import __version__

__all__ = [
    "Accumulation",
    "AccuracyWarning",
    "Convergence",
    "Domain",
    "Exponential",
    "Field",
    "FirstPassage",
    "Fixed",
    "Gamma",
    "InputError",
    "Node",
    "OnEdge",
    "OnSphere",
    "Search",
    "Uniform",
    "__version__",
    "accumulate",
    "ball",
    "box",
    "cayley_tree",
    "convergence",
    "cylinder",
    "disk",
    "ellipse",
    "ellipsoid",
    "exact",
    "export",
    "field",
    "from_networkx",
    "from_pygmsh",
    "plot",
    "polygon",
    "read",
    "shell",
    "side_branch",
    "simulate",
    "sweep",
    "wedge",
]
