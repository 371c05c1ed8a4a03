"""The hops of a searcher with states. Each is in one state, and ends at a station or in a switch.

The transform E[e^(−st); this way] of a hop is a quotient of two series: the flow along that way,
over the site's whole outflow. The outflow counts s times the room in which the searcher lingers.
"""

from math import factorial

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array
from .grid import Grid, rounding
from .hops import Hops, gamma_durations
from .layers import Departures
from .losses import with_losses
from .series import POINTS, WEIGHTS, integrals, integrand, quotient
from .sites import Row, Sites

_ONE = np.eye(4)[:, :1]
"""The series of a flow that does not depend on s."""
_FIXED = 1e-12
"""A duration whose variance is below this share of its square is fixed, but for rounding."""
_ADVICE = " Each switch is a hop, and fast switching or a slow state shortens all the others."


def hops_in_states(grid: Grid, departures: Departures, shares: Array, resetting: float) -> Hops:
    """`shares` are the probabilities of the states at the start."""
    sites = Sites(grid, departures, shares)
    flows = _Flows(sites.count)
    for state in range(len(grid.layers)):
        _Motion(grid, sites, state, flows).add_all()
    source, destination, transforms = flows.transforms()
    starts = sites.entries, sites.entry_probability
    hops = Hops(source, destination, transforms[0], *_durations(transforms), *starts, _ADVICE)
    return with_losses(hops, sites.count, grid.targets, resetting)


def _durations(transforms: Array) -> tuple[Array, Array, Array]:
    """A run to the next station takes a fixed time, and a turn at a node takes none."""
    mean, square = transforms[1:3] / transforms[0] * np.array([[-1], [2]])
    varies = (mean > 0) & (square - mean**2 > _FIXED * square)
    shift, shape, scale = mean.clip(min=0), np.ones(len(mean)), np.zeros(len(mean))
    shift[varies], shape[varies], scale[varies] = gamma_durations(transforms[:, varies])
    return shift, shape, scale


def _after(time: Array, rate: Array) -> Array:
    """The series of e^(−(s + rate) time)."""
    return np.array([np.exp(-rate * time) * (-time) ** n / factorial(n) for n in range(4)])


class _Flows:
    """The ways out of all sites. Those out of a site that captures at once are dropped."""

    def __init__(self, count: int) -> None:
        self._outflow = np.zeros((count, 4))
        self._ways: list[tuple[Array, Array, Array]] = []

    def add_way(self, source: Array, destination: Array, flow: Array) -> None:
        kept = (source >= 0) & (flow[0] > 0)
        self._ways.append((source[kept], destination[kept], flow[:, kept]))

    def add_outflow(self, source: Array, flow: Array) -> None:
        np.add.at(self._outflow, source[source >= 0], flow.T[source >= 0])

    def add_rate(self, source: Array, destination: Array, rate: Array) -> None:
        """A way that acts at the site itself."""
        self.add_way(source, destination, _ONE * rate)
        self.add_outflow(source, _ONE * rate)

    def add_room(self, source: Array, room: Array) -> None:
        self.add_outflow(source, np.roll(_ONE, 1) * room)

    def has_outflow(self, source: Array) -> Array:
        return (source < 0) | (self._outflow[source.clip(min=0), 0] > 0)

    def transforms(self) -> tuple[Array, Array, Array]:
        """Sources in ascending order, destinations, and series."""
        source, destination, flow = map(np.hstack, zip(*self._ways))
        order = np.argsort(source, kind="stable")
        source = source[order]
        return source, destination[order], quotient(flow[:, order], self._outflow[source].T)


class _Motion:
    """Adds the flows of one state."""

    def __init__(self, grid: Grid, sites: Sites, state: int, flows: _Flows) -> None:
        self._sites, self._state, self._flows, self._targets = sites, state, flows, grid.targets
        self._layer = grid.layers[state]
        self._tracks = tracks = self._layer.tracks
        self._ends = sites.ends[state]
        log_area = (tracks.log_area - tracks.potential)[:, None]
        self._largest = np.full(len(tracks.target), -np.inf)
        np.maximum.at(self._largest, tracks.ends, log_area + np.zeros(2))
        self._area = np.exp(log_area - self._largest[tracks.ends])
        """The cross-section times e^(−U) at each end of each piece, over its vertex's largest."""

    def add_all(self) -> None:
        self._react()
        if self._layer.room is not None:
            self._flows.add_room(self._ends.ravel(), (self._area * self._layer.room).ravel())
        elif self._layer.diffuses:
            for row in self._sites.rows:
                for end in {0, 1} - {row.fraction}:
                    self._diffuse(row, int(end))
        else:
            self._turn()
            self._wait()
            for row in self._sites.rows:
                self._stand(row)
                for end in {0, 1} - {row.fraction}:
                    self._run(row, int(end))

    def _sink(self, rates: csr_array, weights: Array, sites: Array) -> None:
        """Capture, or switch on the spot. `sites` has axes (state, row of `rates`)."""
        sinks = rates.tocoo()
        to = sinks.col - self._targets
        destination = np.where(to < 0, -1 - sinks.col, sites[to.clip(min=0), sinks.row])
        source = sites[self._state, sinks.row]
        self._flows.add_rate(source, destination, sinks.data * weights[sinks.row])

    def _sink_at_ends(self, rates: csr_array, weights: Array) -> None:
        self._sink(rates, weights.ravel(), self._sites.ends.reshape(-1, weights.size))

    def _sink_on_the_way(
        self, source: Array, pieces: Array, here: float, end: int, time: Array
    ) -> None:
        """`time` is the series of that spent at each Gauss point, from the `end` to `here`."""
        sinks = self._tracks.absorption[pieces].tocoo()
        captures = sinks.col < self._targets
        row, column, rate = (each[captures] for each in (sinks.row, sinks.col, sinks.data))
        self._flows.add_way(source[row], -1 - column, rate * (time @ WEIGHTS)[:, row])

        row, column, rate = (each[~captures] for each in (sinks.row, sinks.col, sinks.data))
        marks, shares = rounding(here, end)
        landings = self._sites.marks[column - self._targets, pieces[row]][:, marks]
        flow = rate[:, None] * (time @ shares)[:, row]
        self._flows.add_way(source[row].repeat(len(marks)), landings.ravel(), flow.reshape(4, -1))

    def _react(self) -> None:
        """What acts at a vertex itself: reactions, walls, binding, and all of a bound state."""
        tracks, vertices = self._tracks, self._sites.vertices[self._state]
        kappa = np.where(np.isinf(tracks.reactivity), 0, tracks.reactivity)[tracks.ends]
        captured = -1 - tracks.target[tracks.ends]
        self._flows.add_rate(self._ends.ravel(), captured.ravel(), (kappa * self._area).ravel())
        walls = tracks.crossings
        conductance = np.exp(walls.log_conductance - self._largest[walls.source])
        self._flows.add_rate(vertices[walls.source], vertices[walls.destination], conductance)
        self._sink_at_ends(self._layer.at_ends, self._area)

    def _diffuse(self, row: Row, end: int) -> None:
        source, (first, last) = row.sites[self._state], self._tracks.span[row.pieces].T
        stretch = (
            self._tracks,
            row.pieces,
            first + row.fraction * (last - first),
            (first, last)[end],
        )
        resistance, current, _ = integrals(*stretch)
        area = self._area[row.pieces, 1 - end] if row.fraction == 1 - end else 1.0
        self._flows.add_way(source, self._ends[row.pieces, end], area * quotient(_ONE, resistance))
        self._flows.add_outflow(source, area * quotient(current, resistance))
        time = quotient(integrand(*stretch), (resistance / area)[..., None])
        self._sink_on_the_way(source, row.pieces, row.fraction, end, time)

    def _run(self, row: Row, end: int) -> None:
        speed = self._tracks.velocity[row.pieces] * (1 if end else -1)
        source, pieces = row.sites[self._state, speed > 0], row.pieces[speed > 0]
        duration = self._tracks.lengths[pieces] * abs(end - row.fraction) / speed[speed > 0]
        rate = self._tracks.absorption.sum(1)[pieces]
        self._flows.add_way(source, self._ends[pieces, end], _after(duration, rate))
        self._flows.add_outflow(source, _ONE * np.ones(len(source)))
        half = duration[:, None] / 2
        time = half * _after(half * (1 - POINTS), rate[:, None])
        self._sink_on_the_way(source, pieces, row.fraction, end, time)

    def _stand(self, row: Row) -> None:
        still = self._tracks.drift[row.pieces] == 0
        ones = np.ones(still.sum())
        self._flows.add_room(row.sites[self._state, still], ones)
        self._sink(self._tracks.absorption[row.pieces[still]], ones, row.sites[:, still])

    def _turn(self) -> None:
        """From a vertex into the pieces that lead on."""
        onward = (self._tracks.velocity[:, None] * [1, -1]).clip(min=0)
        inside = self._sites.marks[self._state][:, [0, -1]]
        self._flows.add_rate(self._ends.ravel(), inside.ravel(), (self._area * onward).ravel())

    def _wait(self) -> None:
        """Where nothing takes it on, the searcher is in a pile on each piece, D / speed deep."""
        tracks = self._tracks
        speed = abs(tracks.drift)[:, None] + np.zeros(2)
        slowest = np.full(len(tracks.target), np.inf)
        np.minimum.at(slowest, tracks.ends, speed)
        depth = np.divide(slowest[tracks.ends], speed, out=np.ones(speed.shape), where=speed > 0)
        room = self._area * depth * ~self._flows.has_outflow(self._ends)
        self._flows.add_room(self._ends.ravel(), room.ravel())
        self._sink_at_ends(tracks.absorption[np.arange(len(speed)).repeat(2)], room)
