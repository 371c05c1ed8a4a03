"""The constants that steer refinement. Those of the error estimate are in `EstimatePolicy`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RefinementPolicy:
    """They change the cost of meeting `tol`, never whether it is met. Tuples run by dimension."""

    first_orders: tuple[tuple[int, int], ...] = ((4, 8), (4, 8), (3, 6))
    """The range of the first order, which is about the number of digits asked for."""
    extra_order: tuple[float, ...] = (0.0, 0.0, 0.6)
    """Added to those digits. First meshes are coarser in 3D, and a second pass is dearer."""
    highest_order: tuple[int, ...] = (10, 10, 7)
    """Beyond, the nodal basis loses digits; in 3D the local matrices outgrow their gain."""
    first_intervals: int = 8
    """No interval of a first mesh is longer than the total over this."""
    fine_mesh: int = 80_000
    """A first mesh with more unknowns is fine already, and begins at a lower order."""

    most_layers: tuple[int, ...] = (20, 20, 9)
    """Deeper layers would be flatter, or smaller, than double precision can describe."""
    deep_layers: int = 200
    """Where regions of high contrast meet in 2D, layers may go on until areas near underflow."""
    deep_layers_slack: float = 0.1
    """There the strength predicts the error well, and layers are cheaper than a second pass."""
    layers_at_once: tuple[int, ...] = (6, 6, 2)
    """The error of a singularity is predicted only roughly, and in 3D overshooting is dear."""
    first_layers_slack: float = 10.0
    """A singularity's error is about a tenth of what its strength alone predicts."""
    corner_share: float = 0.1
    """The share of the error from which a mere corner in 3D gets layers, not bisection."""
    resolved_layer: float = 1.5
    """A cell resolves a boundary layer of its height over this many times the order."""
    layer_gain: float = 30.0
    """The factor by which each layer of cells cuts a boundary layer's error."""
    lined_share: float = 0.25
    """Once this share of the cells on targets is marked, layers beat bisection."""
    smallest_cell: float = 1e-12
    """Relative to its distance from the origin; a smaller one has too few digits left."""

    aim: float = 0.6
    """Each step aims at this share of the tolerance, so that it is likely the last."""
    marked_share: tuple[float, float] = (0.6, 0.95)
    """The range of the share of the error whose cells are refined (Dörfler's parameter)."""
    spread: tuple[float, float] = (0.7, 0.06)
    """The error is spread if the first share of it takes over the second share of the cells."""
    smooth_contraction: float = 0.45
    """Raising the order pays if each order has cut the error by this factor or better."""
    cheap: int = 40_000
    """Up to this many unknowns, one more order is worth trying whatever it adds."""
    raising_premium: float = 1.3
    """How much more work one more order may be than a refined mesh, which is less sure to help."""
    least_progress: float = 0.8
    """A step that leaves more of the error than this has missed its cause."""
    refine_all_below: tuple[int, ...] = (500, 0, 0)
    """So few unknowns cost less than finding out where to put more."""
    refine_all_if_stuck: int = 20_000
    """The indicators can miss a cause, such as a pulse's dispersion; refining all cannot."""
    mixed_fields: int = 4
    """Indicators see at most this many combinations of the outcomes."""
    band_decades: float = 1.5
    """Values of s within so many decades have their errors in the same cells."""

    most_steps: int = 60
    """Enough to halve a cell down to rounding."""
    idle_steps: int = 8
    """Refinement has stalled if this many steps do not halve the error, while the mesh grows."""
    idle_growth: tuple[float, int] = (4.0, 50_000)
    """By this factor, and past this size: until then a pulse may be merely unresolved."""
    forecast_from: int = 100_000
    """From this many unknowns, steps take long enough to ask whether the budget can suffice."""
    optimism: float = 2.0
    """A forecast lets the error fall this many times faster, in its logarithm, than so far."""

    rare: tuple[float, float] = (1e-12, 1e-2)
    """Probabilities in this range get `tol` relative to themselves, if that is cheap."""
    rare_budget: tuple[int, int] = (32, 30_000)
    """Cheap means below 3D, and at most so many probabilities and unknowns."""


@dataclass(frozen=True)
class EstimatePolicy:
    """Safety factors of the error estimate. The honesty study must be rerun if one changes."""

    contractions: tuple[float, float] = (0.04, 0.95)
    """The range in which a measured gain for each order is believed."""
    remainder: float = 1.6
    """Times the sum of all later steps, as a power law predicts it."""
    chance: float = 0.6
    """Two orders can agree by chance, so a step counts as at least this much of its forecast."""
    likely_share: float = 0.3
    """The least share of the last step that is reported as the error."""
    crowd_relief: tuple[float, float] = (0.2, 0.5)
    """The worst of many starts is no accident: the share falls so much a decade, to this least."""
    cautious_contractions: tuple[float, float] = (0.06, 0.12)
    """The best gain assumed from order 2 to 3, and above. Order 1 is too poor to tell much."""
    reduction_share: float = 1 / 30
    """A reduced model's true error over its bound, at worst."""
    least_error: float = 2e-13
    """Differences below this are rounding."""
    void: float = 0.1
    """With this much error in the linear algebra, the comparison of orders means nothing."""


POLICY, ESTIMATE = RefinementPolicy(), EstimatePolicy()
