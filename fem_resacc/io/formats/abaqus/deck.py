"""Abaqus input files: flat ones, and assemblies of parts."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ....meshing.cells.cell_types import CellType
from ....meshing.cells.raw import Block, RawMesh, check_nodes, facet_block, gathered, positions_of
from ....util.arrays import Array
from ....util.errors import InputError, warn
from ....util.limits import ExpansionLimit, check_count
from ...labels import united
from ...text.numbers import floats, integers, numbers, truncated
from .cards import TEXT_COST, Card, read_cards
from .elements import SIDES, elements, ends_first

_GENERATORS = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import")
# An id and the number of its instance are packed into one key.
_STRIDE = 2**32
# A longer range is not spelled out, but picked from the ids that exist.
_LONG_RANGE = 100_000

_Parts = dict[str, list[Card]]
_Instances = list[tuple[Card, list[Card]]]


@dataclass
class _Definitions:
    """Everything defined so far, with nodes and elements known by their keys."""

    expansion: ExpansionLimit
    composite: bool
    """Whether it has several materials. Their own sets are often internal, and have no name."""
    instances: dict[str, int] = field(default_factory=dict)
    nodes: list[tuple[Array, Array]] = field(default_factory=list)
    elements: list[tuple[CellType, Array]] = field(default_factory=list)
    sets: dict[tuple[str, int, str], Array] = field(default_factory=dict)
    """By kind ("nset" or "elset"), instance and name in lower case."""
    labels: list[tuple[str, str, Array]] = field(default_factory=list)
    """Kind ("nset", "elset" or a face such as "S2"), name and keys."""
    surfaces: dict[tuple[int, str], dict[str, Array]] = field(default_factory=dict)
    """By instance and name in lower case: the keys for each kind, as in `labels`."""
    spellings: dict[str, str] = field(default_factory=dict)

    def label(self, kind: str, name: str, keys: Array, instance: str) -> None:
        for each in [name, f"{instance}.{name}"] if instance else [name]:
            self.labels.append((kind, self.spellings.setdefault(each.lower(), each), keys))

    def members(self, kind: str, scope: int, word: str) -> Array:
        """The keys that an id or a set's name stands for, perhaps after "instance."."""
        if word.isdecimal():
            return np.array([scope * _STRIDE + int(word)])
        if (kind, scope, word.lower()) in self.sets:
            self.expansion.spend(self.sets[kind, scope, word.lower()].nbytes)
            return self.sets[kind, scope, word.lower()]
        for instance, number in self.instances.items():
            if word.lower().startswith(instance + "."):
                return self.members(kind, number, word[len(instance) + 1 :])
        raise InputError(f"It refers to the {kind} {word[:80]!r}, which it does not define.")

    def add(self, cards: list[Card], scope: int, placement: Card | None, instance: str) -> None:
        # Sets may come before their members, and a range needs to know those.
        for card in sorted(cards, key=lambda card: card.keyword not in ("node", "element")):
            kind, keys = "", np.zeros(0, dtype=int)
            if card.keyword in _GENERATORS or (card.keyword == "system" and card.rows()):
                raise InputError(f"*{card.keyword.upper()} is not supported; list the nodes.")
            if card.keyword == "node":
                ids, points = _nodes(card)
                kind, keys = "nset", ids + scope * _STRIDE
                self.nodes.append((keys, _placed(points, placement)))
                check_count(sum(len(each) for each, _ in self.nodes), "nodes")
            elif card.keyword == "element":
                kind = "elset"
                if listed := elements(card.parameters["type"], card.body):
                    self.elements.append((listed[0], listed[1] + scope * _STRIDE))
                    keys = self.elements[-1][1][:, 0]
            elif card.keyword in ("nset", "elset"):
                kind, keys = card.keyword, self._listed(card, scope)
            elif card.keyword == "surface":
                self._surface(card, scope, instance)
            elif self.composite and card.parameters.keys() >= {"elset", "material"}:
                members = self.members("elset", scope, card.parameters["elset"])
                self.label("elset", card.parameters["material"], members, "")
            if name := card.parameters.get(kind):
                key = kind, scope, name.lower()
                self.sets[key] = np.r_[self.sets.get(key, keys[:0]), keys]
                if "internal" not in card.parameters:
                    self.label(kind, name, keys, instance)

    def _listed(self, card: Card, scope: int) -> Array:
        if "instance" in card.parameters:
            scope = self.instances[card.parameters["instance"].lower()]
        parts = [np.zeros(0, dtype=int)]
        if card.keyword == "nset" and "elset" in card.parameters:
            chosen = self.members("elset", scope, card.parameters["elset"])
            parts += [rows[np.isin(rows[:, 0], chosen), 1:].ravel() for _, rows in self.elements]
            self.expansion.spend(sum(part.nbytes for part in parts))
        if "generate" in card.parameters:
            parts += [self._generated(card.keyword, scope, row) for row in card.rows()]
        else:
            parts += [self.members(card.keyword, scope, w) for row in card.rows() for w in row]
        return _distinct(np.concatenate(parts))

    def _generated(self, kind: str, scope: int, row: list[str]) -> Array:
        """The keys in a range. One that is meant to take in everything may run far beyond."""
        first, last, step = map(int, [*row, "1"][:3])
        count = check_count(len(range(first, last + 1, step)), "members of a set")
        first, last = first + scope * _STRIDE, last + scope * _STRIDE
        if count > _LONG_RANGE:
            nodes, cells = (k for k, _ in self.nodes), (rows[:, 0] for _, rows in self.elements)
            keys = np.concatenate([np.zeros(0, dtype=int), *(nodes if kind == "nset" else cells)])
            self.expansion.spend(count + keys.nbytes)
            return keys[(first <= keys) & (keys <= last) & ((keys - first) % step == 0)]
        self.expansion.spend(8 * count)
        return np.arange(first, last + 1, step)

    def _surface(self, card: Card, scope: int, instance: str) -> None:
        name, kind = card.parameters["name"], card.parameters.get("type", "element").lower()
        if "combine" in card.parameters:
            operands = [self._named_surface(scope, word) for row in card.rows() for word in row]
            sides = _combined(card.parameters["combine"].lower() or "union", operands)
        elif kind in ("element", "node") and "crop" not in card.parameters:
            sides = gathered(
                ("nset", self.members("nset", scope, row[0]))
                if kind == "node"
                else ("".join(row[1:2]).upper(), self.members("elset", scope, row[0]))
                for row in card.rows()
            )
        else:
            warn(f"The surface {name!r} is left out: it is not a list of faces or of nodes.")
            return
        self.surfaces[scope, name.lower()] = sides
        for side, keys in sides.items():
            self.label(side, name, keys, instance)

    def _named_surface(self, scope: int, word: str) -> dict[str, Array]:
        if (sides := self.surfaces.get((scope, word.lower()))) is not None:
            self.expansion.spend(sum(keys.nbytes for keys in sides.values()))
            return sides
        for instance, number in self.instances.items():
            if word.lower().startswith(instance + "."):
                return self._named_surface(number, word[len(instance) + 1 :])
        raise InputError(f"It combines the surface {word[:80]!r}, which it does not list before.")


def _distinct(keys: Array) -> Array:
    """As `np.unique`, which is far slower on keys that are mostly in order already."""
    keys = np.sort(keys, kind="stable")
    return keys[np.diff(keys, prepend=-1) != 0]


def _combined(operation: str, surfaces: list[dict[str, Array]]) -> dict[str, Array]:
    if operation == "union":
        return {side: _distinct(keys) for side, keys in united(surfaces).items()}
    if operation not in ("intersection", "difference") or len(surfaces) != 2:
        raise InputError(f"COMBINE={operation.upper()} of {len(surfaces)} surfaces is not valid.")
    first, second = surfaces
    if any(whole in each for each in surfaces for whole in ("", "nset")) and (
        len(first.keys() | second.keys()) > 1
    ):
        raise InputError(f"COMBINE={operation.upper()} needs surfaces whose faces are all named.")
    return {
        side: keys[np.isin(keys, second.get(side, []), invert=operation == "difference")]
        for side, keys in first.items()
    }


def read_abaqus(path: Path) -> RawMesh:
    """Element sets are regions; surfaces, node sets and sets of faces are boundaries.

    meshio reads no surfaces, and neither parts nor their instances.
    """
    expansion = ExpansionLimit(path)
    cards = read_cards(path, expansion)
    materials = {c.parameters["material"].lower() for c in cards if "material" in c.parameters}
    defined = _Definitions(expansion, len(materials) > 1)
    parts, instances, top = _scopes(cards)
    _add_instances(defined, parts, instances)
    defined.add(top, 0, None, "")
    if not defined.nodes or not defined.elements:
        raise InputError("It is not a whole Abaqus mesh: *NODE or *ELEMENT is missing.")
    raw = _mesh(defined)
    if cards[-1].keyword == "element" and not cards[-1].body.endswith("\n"):
        used = np.unique(np.concatenate([block.cells.ravel() for block in raw.blocks]))
        if len(used) < len(raw.points):
            raise truncated("elements, which stop in mid-line and leave nodes unused")
    return raw


def _add_instances(defined: _Definitions, parts: _Parts, instances: _Instances) -> None:
    # Each instance parses its part anew.
    sizes = {name: sum(len(c.keyword + c.body) for c in own) for name, own in parts.items()}
    copied = (placement.parameters.get("part", "").lower() for placement, _ in instances)
    defined.expansion.spend(TEXT_COST * sum(sizes.get(name, 0) for name in copied))
    for number, (placement, own) in enumerate(instances, 1):
        name = placement.parameters["name"]
        defined.instances[name.lower()], count = number, len(defined.elements)
        part = parts[placement.parameters["part"].lower()] if "part" in placement.parameters else []
        defined.add(part + own, number, placement, name if len(instances) > 1 else "")
        for _, rows in defined.elements[count:] if len(instances) > 1 else []:
            defined.label("elset", name, rows[:, 0], "")


def _scopes(cards: list[Card]) -> tuple[_Parts, _Instances, list[Card]]:
    """The cards of each part, those of each instance, and the rest."""
    parts: _Parts = {}
    instances: _Instances = []
    top: list[Card] = []
    current = top
    for card in cards:
        if card.keyword == "part":
            current = parts[card.parameters["name"].lower()] = []
        elif card.keyword == "instance":
            instances.append((card, current := []))
        elif card.keyword in ("endpart", "endinstance"):
            current = top
        else:
            current.append(card)
    keywords = {card.keyword for card in cards}
    if current is not top or ("assembly" in keywords and "endassembly" not in keywords):
        raise truncated("last part or its assembly, which has no *END")
    if not instances:
        instances = [(Card("instance", {"name": name}, ""), own) for name, own in parts.items()]
    return parts, instances, top


def _nodes(card: Card) -> tuple[Array, Array]:
    if card.parameters.get("system", "R").upper() != "R":
        raise InputError("Only rectangular coordinates are supported in *NODE.")
    lines = [line.strip().rstrip(",") for line in card.body.split("\n") if line.strip()]
    # Coordinates that are left out are zero.
    rows = [(line.split(",") if "," in line else line.split())[:4] for line in lines]
    words = [word.strip() or "0" for row in rows for word in row + ["0"] * (4 - len(row))]
    values = floats(words).reshape(-1, 4)
    check_nodes(values[:, 1:], [])
    return integers(values[:, 0], "node ids"), values[:, 1:]


def _placed(points: Array, instance: Card | None) -> Array:
    """An instance is moved, and then turned about an axis through two points."""
    rows = [numbers(" ".join(row)) for row in instance.rows()] if instance else []
    for row in rows:
        if len(row) < 7:
            points = points + np.r_[row, 0, 0][:3]
        elif row[6]:
            axis = (row[3:6] - row[:3]) / np.linalg.norm(row[3:6] - row[:3])
            turn = Rotation.from_rotvec(np.radians(row[6]) * axis)
            points = row[:3] + turn.apply(points - row[:3])
    return points


def _mesh(defined: _Definitions) -> RawMesh:
    keys, points = (np.concatenate(arrays) for arrays in zip(*defined.nodes))
    blocks = []
    for kind in dict.fromkeys(kind for kind, _ in defined.elements):
        rows = np.concatenate([rows for own, rows in defined.elements if own is kind])
        cells = positions_of(rows[:, 1:], keys)
        if cells.shape[1] == 3 > kind.corners:
            cells = ends_first(cells, points)
        blocks += _labelled(Block(kind, cells), rows[:, 0], defined)
    node_sets = gathered(
        (name, np.flatnonzero(np.isin(keys, members)))
        for kind, name, members in defined.labels
        if kind == "nset"
    )
    ids = keys % _STRIDE if len(defined.instances) < 2 else np.arange(len(keys)) + 1
    return RawMesh(points, blocks, node_sets, ids)


def _labelled(block: Block, keys: Array, defined: _Definitions) -> list[Block]:
    """The faces of these elements that surfaces name, and then the elements with their sets."""
    facets, labels = [], []
    for side, name, members in defined.labels:
        rows = np.flatnonzero([] if side == "nset" else np.isin(keys, members))
        if not len(rows):
            continue
        if side in ("elset", "SPOS", "SNEG") or (not side and block.kind.dim < 2):
            labels.append((name, rows))
        elif block.kind.shape in SIDES:
            facets.append(facet_block(name, _faces(block, rows, side), block.kind.dim))
            facets[-1].outer_only = not side
    return [*facets, replace(block, labels=gathered(labels))]


def _faces(block: Block, rows: Array, side: str) -> Array:
    """The face called `side` of these cells; with no name, all their faces."""
    faces = Block(block.kind, block.cells[rows]).faces()
    return faces[:, SIDES[block.kind.shape][int(side[-1]) - 1]] if side else faces.reshape(-1, 4)
