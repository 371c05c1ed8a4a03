"""The statement of a search."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from .adaptive.options import Options, default_memory
from .adaptive.revolution import half_plane
from .adaptive.solving import first_passage
from .domains.domain import Domain, geometry_of
from .domains.unbounded import Unbounded
from .mesh.request import MeshRequest
from .physics.far_field import far_field
from .physics.problem import bind_problem
from .physics.scheme import parse_physics
from .physics.statement import Physics
from .results.passage import FirstPassage
from .starts import Start
from .states import CoefficientLike, Function, ReactivityLike, State, StateLike, SwitchingLike
from .util import checks
from .util.errors import InputError
from .util.meaning import Meaning


class Search:
    """A searcher that diffuses in a domain until a target captures it.

    Parameters
    ----------
    domain
        Where it moves. Every boundary that is no target reflects.
    targets
        Boundary names, or node ids on a network. With none, and no `absorption`, the system is
        closed: see `FirstPassage.presence`.
    diffusivity
        D. Like `drift` and `potential`: a constant, a {region: value} mapping, or a function of x
        with shape (dim, n). On a network, a key may also be an edge (u, v). D may be a
        symmetric positive-definite matrix; a function then returns the shape (dim, dim, n).
    drift
        v: a vector, or on a network a speed from each edge's first node to its second. A region
        that is left out has none.
    potential
        U, in units of kT. It adds the drift −D∇U, and may jump between regions.
    reactivity
        {target: κ} for the targets that capture at the rate κ p instead of at once. κ is a number
        or a function of x; 0 reflects, and `np.inf` absorbs. One κ alone holds for all targets.
    resetting
        The rate r at which the searcher is sent back to its start.
    absorption
        {name: rate} for volume targets, which capture at that rate per unit time and follow the
        others in `targets`. A rate is given like `potential`; a region that is left out has none.
    permeability
        {(region, region): P} for walls between regions, which pass the flux P (p₁ − p₂). P is a
        number or a function of x; 0 reflects.
    states
        {name: `State`} for a searcher that switches between ways of moving or being captured. The
        arguments above are then what the states inherit.
    switching
        {(from, to): rate}, each given like `potential`. From the bulk to a state on a boundary it
        is a reactivity, in length per time. Rates to or from such a state may be given by boundary.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"]).solve(1.5)
    >>> passage.splitting.round(6)
    array([0.75, 0.25])

    A searcher that decays at rate 1 on its way reaches the end with probability 1 / cosh(1):

    >>> search = fr.Search(fr.shell(0, 1, dim=1), ["inner"], absorption={"decay": 1.0})
    >>> search.targets, search.solve(1.0).splitting.round(3)
    (('inner', 'decay'), array([0.648, 0.352]))
    """

    def __init__(
        self,
        domain: Domain,
        targets: Iterable[Hashable] | Hashable = (),
        diffusivity: CoefficientLike = 1.0,
        drift: CoefficientLike | None = None,
        potential: CoefficientLike | None = None,
        reactivity: ReactivityLike | None = None,
        resetting: float = 0.0,
        absorption: Mapping[Any, CoefficientLike] | None = None,
        permeability: Mapping[tuple[str, str], float | Function] | None = None,
        *,
        states: Mapping[Any, State] | None = None,
        switching: SwitchingLike | None = None,
    ) -> None:
        if not isinstance(domain, Domain):
            raise InputError(f"domain must come from fr.read, fr.ball or the like, not {domain!r}.")
        self._domain, geometry = domain, geometry_of(domain)
        common = State(diffusivity, drift, potential, reactivity, absorption, permeability)
        physics = parse_physics(geometry, targets, common, resetting, states, switching)
        self._physics = physics
        if isinstance(geometry, Unbounded):
            far_field(geometry, physics)
        # The solver may want another mesh, so one is made here only if it could show a mistake.
        if geometry.names_may_overlap or not physics.surely_fits(geometry.regions):
            checked = geometry if physics.names_regions else geometry.undivided
            checked = half_plane(checked, physics) or checked
            mesh = checked.mesh(MeshRequest(targets=physics.boundaries))
            bind_problem(checked, mesh, physics).check_functions()

    @property
    def domain(self) -> Domain:
        """Where the searcher moves."""
        return self._domain

    @property
    def targets(self) -> tuple[Hashable, ...]:
        """The boundary targets, then the volume targets: the order of every result's last axis."""
        return self._physics.targets

    def solve(
        self,
        start: ArrayLike | Start | Sequence[ArrayLike | Start],
        tol: float = 1e-3,
        *,
        state: StateLike | None = None,
        order: int | None = None,
        mesh_size: float | None = None,
        max_unknowns: int = 2_000_000,
        max_memory: float | None = None,
        assembler: Literal["auto", "scikit-fem", "kernels"] = "auto",
        symmetry: bool = True,
    ) -> FirstPassage:
        """Find where and when the searcher is captured.

        Parameters
        ----------
        start
            A point, an (n, dim) array of points, a `Node`, `OnEdge`, `Uniform` or `OnSphere`, or a
            list of these.
        tol
            Bounds the error of every number read from the result: absolute for probabilities and
            `flux`, relative for times. Where it is missed, `AccuracyWarning` says by how much.
        state
            The state in which every search begins, and begins again after a reset: a name, or
            {name: probability}. By default the first of `states`.
        order, mesh_size
            Fix the elements' order or their edge length, which are otherwise chosen to meet `tol`.
        max_unknowns, max_memory
            The budget for refinement. Memory is in bytes: by default 8 GB, or half of the
            machine's if that is less.
        assembler
            "scikit-fem" has scikit-fem assemble every term, on networks too. "kernels" is the fast
            path: batched kernels integrate the same forms, and networks have exact edges where
            they can. "auto" is "scikit-fem" on the 1D and 2D meshes of `shell`, `wedge`,
            `side_branch` and `cayley_tree`, and "kernels" elsewhere.
        symmetry
            Whether a body of revolution is solved on a half-plane, which is far quicker.

        Returns
        -------
        FirstPassage
            Its arrays have an axis for the starts, unless there is one, and then for the targets.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> search = fr.Search(fr.shell(0, 1, dim=1), ["inner"], diffusivity=2.0)
        >>> search.solve([[0.5], [1.0]], tol=1e-6).mfpt.round(6)
        array([0.1875, 0.25  ])
        """
        memory = default_memory() if max_memory is None else max_memory
        given = Options(tol, order, mesh_size, max_unknowns, memory, assembler, symmetry)
        geometry = geometry_of(self._domain)
        return first_passage(geometry, self._physics, start, state, given.checked(geometry.dim))

    def __meaning__(self) -> Meaning:
        return Meaning("Search", {}, {"domain": self._domain, "physics": self._physics})

    def __repr__(self) -> str:
        return f"<Search for {checks.listing(self.targets, 8)} in {self._domain!r}>"


def physics_of(search: Search) -> Physics:
    return search._physics  # noqa: SLF001
