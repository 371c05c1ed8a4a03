"""The statement of a search."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

import numpy as np

from .adaptive.options import Options
from .adaptive.solving import first_passage
from .domains.domain import Domain
from .domains.network import Network
from .domains.unbounded import Unbounded
from .mesh.request import MeshRequest
from .passage import FirstPassage
from .physics.coefficients import Coefficient
from .physics.problem import Physics, bind_problem
from .util import checks
from .util.errors import InputError


class Search:
    """A searcher that diffuses in a domain until a target captures it.

    Parameters
    ----------
    domain
        Where it moves. Every boundary that is no target reflects.
    targets
        Boundary names, or node ids on a network.
    diffusivity
        D. Like `drift` and `potential`: a constant, a {region: value} mapping, or a function of x
        with shape (dim, n). On a network, a key may also be an edge (u, v).
    drift
        v: a vector, or on a network a speed from each edge's first node to its second. A region
        that is left out has none.
    potential
        U, in units of kT. It adds the drift −D∇U, and may jump between regions.
    reactivity
        {target: κ} for the targets that capture at the rate κ p instead of at once.
    resetting
        The rate r at which the searcher is sent back to its start.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.Search(fr.shell(1, 3, dim=1), ["inner", "outer"]).solve(1.5)
    >>> passage.splitting.round(6)
    array([0.75, 0.25])
    """

    def __init__(
        self,
        domain: Domain,
        targets: Iterable[Hashable],
        diffusivity: Any = 1.0,
        drift: Any = None,
        potential: Any = None,
        reactivity: Mapping[Any, float] | None = None,
        resetting: float = 0.0,
    ) -> None:
        if not isinstance(domain, Domain):
            raise InputError(f"domain must come from fr.read, fr.ball or the like, not {domain!r}.")
        self._domain = domain
        self._physics = Physics(
            _reactivities(_targets(domain, targets), reactivity),
            Coefficient.parse("diffusivity", diffusivity, positive=True),
            Coefficient.parse("drift", drift, domain.dim),
            Coefficient.parse("potential", potential),
            checks.non_negative(resetting, "resetting"),
        )
        if isinstance(domain, Unbounded):
            for each in self._physics.diffusivity, self._physics.drift, self._physics.potential:
                each.far_value(domain)
        _ = bind_problem(
            domain, domain._mesh(MeshRequest(targets=self.targets)), self._physics
        ).bounds

    @property
    def domain(self) -> Domain:
        return self._domain

    @property
    def targets(self) -> tuple[Hashable, ...]:
        return self._physics.targets

    def solve(
        self,
        start: Any,
        tol: float = 1e-3,
        *,
        order: int | None = None,
        mesh_size: float | None = None,
        max_unknowns: int = 1_000_000,
        max_memory: float | None = None,
        assembler: Literal["auto", "scikit-fem"] = "auto",
    ) -> FirstPassage:
        """Find where and when the searcher is captured.

        Parameters
        ----------
        start
            A point, an (n, dim) array of points, a `Node`, `OnEdge`, `Uniform` or `OnSphere`, or a
            list of these.
        tol
            Bounds the error of every number read from the result: absolute for probabilities and
            transforms, relative for times. Where it is missed, `AccuracyWarning` says by how much.
        order, mesh_size
            Fix the elements' order or their edge length, which are otherwise chosen to meet `tol`.
        max_unknowns, max_memory
            The budget for refinement. Memory is in bytes: by default 8 GB, or half of the
            machine's if that is less.
        assembler
            "scikit-fem" has scikit-fem assemble every term. By default it does so only where that
            is cheap, and batched kernels integrate the same forms elsewhere.
        """
        budget = max_unknowns, max_memory
        options = Options.parse(self._domain.dim, tol, order, mesh_size, *budget, assembler)
        return first_passage(self._domain, self._physics, start, options)

    def __repr__(self) -> str:
        return f"<Search for {checks.listing(self.targets, 8)} in {self._domain!r}>"


def _targets(domain: Domain, targets: Any) -> list[Hashable]:
    known = domain.boundaries
    single = isinstance(targets, str) or not isinstance(targets, Iterable)
    if single or (
        isinstance(targets, tuple) and isinstance(domain, Network) and _has(known, targets)
    ):
        targets = [] if targets is None else [targets]
    names = [each.item() if isinstance(each, np.generic) else each for each in targets]
    if not names:
        raise InputError(f"There is no target. Name at least one of: {checks.listing(known)}.")
    seen = set()
    for name in names:
        if not _has(known, name):
            raise checks.unknown_name("target", name, known)
        if name in seen:
            raise InputError(f"The target {name!r} is listed twice, so it would overlap itself.")
        seen.add(name)
    return names


def _has(known: Any, name: Any) -> bool:
    try:
        return name in known
    except TypeError:
        return False


def _reactivities(targets: list[Hashable], given: Any) -> dict[Hashable, float]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"reactivity must be a mapping such as {{{targets[0]!r}: 1.0}}: {given!r}")
    result = dict.fromkeys(targets, np.inf)
    for name, kappa in (given or {}).items():
        if name not in result:
            raise checks.unknown_name("target in reactivity", name, targets)
        result[name] = checks.non_negative(kappa, f"The reactivity of {name!r}")
    if not any(result.values()):
        raise InputError("Every target has reactivity 0, so the searcher is never captured.")
    return result
