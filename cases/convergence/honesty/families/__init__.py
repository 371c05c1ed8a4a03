"""The families of generated problems, and how often each is drawn."""

from collections.abc import Callable
from functools import partial

from ..drawing import Dice, Setting
from . import boxes, conformal, exteriors, graphs, layered, membranes, sectors

FAMILIES: dict[str, tuple[float, Callable[[Dice], Setting]]] = {
    "layers/interval": (20.5, layered.interval),
    "layers/slab": (6, partial(layered.slab, dim=2)),
    "layers/disc": (6, partial(layered.radial, dim=2)),
    "layers/ball": (4, partial(layered.radial, dim=3)),
    "layers/slab-3D": (0.5, partial(layered.slab, dim=3)),
    "layers/ball-3D": (0.5, partial(layered.radial, dim=3, symmetry=False)),
    "graphs/random": (16, graphs.graph),
    "graphs/ring": (4, partial(graphs.graph, ring=True)),
    "conformal/arcs": (4, conformal.arcs),
    "conformal/window": (3, conformal.window),
    "conformal/annulus": (3, conformal.annulus),
    "conformal/lens": (3, conformal.lens),
    "conformal/polygon": (3, conformal.polygon),
    "conformal/sectors": (1.5, sectors.sectors),
    "boxes/rectangle": (7, partial(boxes.box, dim=2)),
    "boxes/cylinder": (2, boxes.cylinder),
    "boxes/box-3D": (1, partial(boxes.box, dim=3)),
    "boxes/cylinder-3D": (0.3, partial(boxes.cylinder, symmetry=False)),
    "membranes/zone": (3, membranes.zone),
    "membranes/tube": (2, membranes.tube),
    "membranes/two-caps": (2, membranes.two_caps),
    "exteriors/disc": (2, partial(exteriors.sphere, dim=2)),
    "exteriors/ball": (2, partial(exteriors.sphere, dim=3)),
    "exteriors/two-discs": (1.5, partial(exteriors.pair, dim=2)),
    "exteriors/two-balls": (1.5, partial(exteriors.pair, dim=3)),
    "exteriors/ball-3D": (0.3, partial(exteriors.sphere, dim=3, symmetry=False)),
}
