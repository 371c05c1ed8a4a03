"""The constants that steer refinement. Those of the error estimate are in `EstimatePolicy`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RefinementPolicy:
    """They change the cost of meeting `tol`, never whether it is met. Tuples run by dimension."""

    first_orders: tuple[tuple[int, int], ...] = ((4, 8), (4, 9), (3, 6))
    """The range of the first order, which is about the number of digits asked for."""
    extra_order: tuple[float, ...] = (0.0, 0.6, 0.6)
    """Added to those digits, as first meshes beyond 1D are as coarse as can be."""
    highest_order: tuple[int, ...] = (10, 10, 8)
    """Beyond, the nodal basis loses digits; in 3D the local matrices outgrow their gain."""
    first_intervals: int = 8
    """No interval of a first mesh is longer than the total over this."""
    crowd_fineness: tuple[float, ...] = (0.0, 0.065, 0.17)
    """A point's value is only as good as its own cell, so a crowd of starts needs all cells finer:
    by this much for each digit asked beyond `plain_digits`, and each decade of starts a target."""
    crowd_order: tuple[float, ...] = (0.0, 0.22, 0.15)
    """And the order higher by this much."""
    plain_digits: float = 1.5
    """The coarsest mesh gives so many everywhere."""
    largest_crowd: tuple[float, ...] = (0.0, 8.0, 6.0)
    """In digits times decades. Beyond, every cell has starts, and the loop does better."""
    coarse_mesh: int = 4_500
    """A first 3D mesh with fewer unknowns seldom suffices, and begins one order higher."""
    fine_mesh: int = 80_000
    """A first mesh with more unknowns is fine already, and begins at a lower order."""
    cheap_growth: float = 1.1
    """A mesh that is larger by this factor is worth having for any chance to save a pass."""

    most_layers: tuple[int, ...] = (20, 20, 9)
    """Deeper layers would be flatter, or smaller, than double precision can describe."""
    deep_layers: int = 200
    """Where regions of high contrast meet in 2D, layers may go on until areas near underflow."""
    deep_layers_slack: float = 0.1
    """There the strength predicts the error well, and layers are cheaper than a second pass."""
    layers_at_once: tuple[int, ...] = (6, 6, 2)
    """The error of a singularity is predicted only roughly, and in 3D overshooting is dear."""
    first_layers_slack: float = 0.5
    """A singularity leaves half of what its strength predicts, and may take a quarter of tol."""
    focus_from: float = 1e-8
    """Below this tol, the smallest cells must be straight: a curved one's nodes lack the digits."""
    coarse_rim: int = 6
    """So many edges make the coarsest rim, for which that slack is meant."""
    corner_share: float = 0.1
    """The share of the error from which a mere corner in 3D gets layers, not bisection."""
    resolved_layer: float = 1.5
    """A cell resolves a boundary layer of its height over this many times the order."""
    layer_margin: float = 2.0
    """At a start, the length that a cell resolves next to its side is so much below the layer's."""
    layer_gain: float = 30.0
    """The factor by which each layer of cells cuts a boundary layer's error."""
    lined_share: float = 0.25
    """Once this share of the cells on targets is marked, layers beat bisection."""
    smallest_cell: float = 1e-12
    """Relative to its distance from the origin; a smaller one has too few digits left."""

    bisections_at_starts: tuple[int, ...] = (1, 2, 0)
    """Each cuts a point's own error by about 2 to the power of the order."""
    growth_at_starts: tuple[float, tuple[int, ...]] = (1.5, (500, 3000, 3000))
    """They may add this factor and so many unknowns, which is less than a second pass costs."""
    beside: float = 0.15
    """A start with a smaller barycentric coordinate feels the next cell as much as its own."""

    aim: float = 0.5
    """Each step aims at this share of the tolerance, so that it is likely the last."""
    marked_share: tuple[float, float] = (0.6, 0.97)
    """The range of the share of the error whose cells are refined (Dörfler's parameter)."""
    orders_at_once: int = 2
    """Rates measured at low orders say little of those beyond."""
    trusted_orders: tuple[int, int] = (3, 7)
    """Over this range of orders, a forecast comes to rely on each cell's own rate."""
    shapes_kept_from: int = 6_000
    """With fewer tetrahedra, keeping the neighbours' shapes would spread over most of it."""
    longer_edges: float = 0.68
    """Edges of this share of a cell's longest are halved with it: just under a square's side."""
    bisection_gain: float = 1.5
    """Halving a cell leaves this times what two more orders would."""
    least_gain: float = 0.5
    """Halving a cell at a crack halves its error; nothing that is not warned of is slower."""
    bisected_contraction: float = 0.7
    """A halved cell is relatively farther from what slows it, and gains so much for each order."""
    new_mesh_risk: float = 1.6
    """A forecast for a new mesh fails more often than one for an order, so its work counts more."""
    orders_foreseen: int = 6
    """A choice that needs more orders than this is as good as hopeless."""
    least_progress: float = 0.8
    """A step that leaves more of the error than this has missed its cause."""
    refine_all_below: tuple[int, ...] = (500, 0, 0)
    """So few unknowns cost less than finding out where to put more."""
    refine_all_if_stuck: int = 20_000
    """The indicators can miss a cause, such as a pulse's dispersion; refining all cannot."""
    dual_accuracy: float = 0.03
    """In energy, where the solver iterates. Indicators need the tenth that an order adds."""
    mixed_fields: int = 4
    """Indicators see at most this many combinations of the outcomes."""
    weighed: float = 0.02
    """Starts whose errors are below this share of the worst are left out of the indicators."""
    failing: float = 0.6
    """A start whose error is above this share of what is allowed may fail after the next step."""
    few_failing: float = 0.2
    """If a smaller share of the starts does, the cells are marked for those alone."""
    weighed_rates: float = 0.15
    """And arguments below this share, since each further s costs solves."""
    nearly_static: float = 3.0
    """Up to so many times the slowest rate, errors lie where they do at s = 0."""
    band_decades: float = 1.5
    """Values of s within so many decades have their errors in the same cells."""

    most_steps: int = 60
    """Enough to halve a cell down to rounding."""
    idle_steps: int = 8
    """Refinement has stalled if this many steps do not halve the error, while the mesh grows."""
    idle_growth: tuple[float, int] = (4.0, 50_000)
    """By this factor, and past this size: until then a pulse may be merely unresolved."""
    idle_steps_at_fronts: int = 3
    """A front's error depends on the cell that holds it, and each step takes a large model."""
    resolved: float = 1e-7
    """A law with so small an error has nothing left unresolved, and would converge at once."""
    idle_growth_resolved: float = 2.0
    """Then it has stalled if two steps gain nothing, while the mesh grows by this factor."""
    patience: float = 4.0
    """Before a step of more modelled seconds, it is asked whether the budget can suffice."""
    optimism: float = 2.0
    """A forecast lets the error fall this many times faster, in its logarithm, than so far."""

    short_time: float = 0.01
    """A mean time below this share of the longest is from a start beside a target, and dear."""
    rare: tuple[float, float] = (1e-12, 1e-4)
    """Probabilities in this range get `tol` relative to themselves, if that is cheap."""
    rare_budget: tuple[int, int] = (32, 30_000)
    """Cheap means below 3D, and at most so many probabilities and unknowns."""


@dataclass(frozen=True)
class EstimatePolicy:
    """Safety factors of the error estimate. The honesty study must be rerun if one changes."""

    contractions: tuple[float, float] = (0.04, 0.85)
    """The range in which a measured gain for each order is believed."""
    slowest_power: float = 1.3
    """Errors fall at least as this power of the order: at a crack it is 2."""
    least_remainder: float = 0.2
    """The least share of the latest step that is taken to remain."""
    least_share_of_forecast: float = 0.7
    """Two orders may agree by cancellation, so a step is at least this much of its forecast."""
    unexplained: tuple[float, float] = (1.5, 0.5)
    """For a step that the cells do not explain: times a geometric remainder, and the least."""
    least_share_of_previous: float = 0.3
    """Without a forecast, as this much of the step before; the slowest power then adds a margin."""
    random_sum: float = 0.2
    """And as this much of the cells' parts summed in squares, each of which is only a bound."""
    safety: tuple[float, float] = (1.5, 2.0)
    """The cautious estimate over the likely one, for a step of one sign and one that cancels."""
    cancellation: tuple[float, float] = (0.25, 1.0)
    """The random sum over the step, at those two ends."""
    small_system: int = 10_000
    """Below this many unknowns, refinement aims lower than `tol` by the root of the ratio."""
    small_margin: float = 4.0
    """But at most by this factor."""
    front_margin: float = 4.0
    """Beside a front the values swing with the order, and near a turn they agree by chance. So the
    error is taken as this many times their whole range."""
    reduction_share: float = 0.1
    """A reduced model's true error over its bound, at worst."""
    least_error: float = 2e-13
    """Differences below this are rounding."""
    most_numerical_error: float = 0.1
    """With this much error in the linear algebra, the comparison of orders means nothing."""


POLICY, ESTIMATE = RefinementPolicy(), EstimatePolicy()
