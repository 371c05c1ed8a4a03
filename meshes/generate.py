"""Regenerate the sample files in this folder: `python meshes/generate.py [FOLDER]`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gmsh
import numpy as np


def name(dim: int, tags: Any, label: str) -> None:
    gmsh.model.addPhysicalGroup(dim, tags, name=label)


def save(path: Path, dim: int, order: int = 1, per_circle: int = 16) -> None:
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", per_circle)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(path))
    gmsh.clear()


def annulus(path: Path) -> None:
    """Radii 1 and 3, in second-order triangles."""
    occ = gmsh.model.occ
    inner, outer = occ.addCircle(0, 0, 0, 1), occ.addCircle(0, 0, 0, 3)
    ring = occ.addPlaneSurface([occ.addCurveLoop([outer]), occ.addCurveLoop([inner])])
    occ.synchronize()
    name(1, [inner], "inner")
    name(1, [outer], "outer")
    name(2, [ring], "ring")
    save(path, 2, order=2, per_circle=24)


def cell(path: Path) -> None:
    """A ball of radius 3 less a nucleus of radius 1 at (1, 0, 0), in second-order tetrahedra."""
    occ = gmsh.model.occ
    occ.cut([(3, occ.addSphere(0, 0, 0, 3))], [(3, occ.addSphere(1, 0, 0, 1))])
    occ.synchronize()
    nucleus, membrane = sorted(occ.getEntities(2), key=lambda face: occ.getMass(*face))
    name(2, [nucleus[1]], "nucleus")
    name(2, [membrane[1]], "membrane")
    name(3, [tag for _, tag in occ.getEntities(3)], "cytosol")
    save(path, 3, order=2, per_circle=12)


def channel(path: Path) -> None:
    """A 4 × 1 channel in two layers: triangles for x < 2, quadrilaterals beyond."""
    occ = gmsh.model.occ
    occ.fragment([(2, occ.addRectangle(0, 0, 0, 2, 1))], [(2, occ.addRectangle(2, 0, 0, 2, 1))])
    occ.synchronize()
    x = {tag: round(occ.getCenterOfMass(1, tag)[0]) for _, tag in occ.getEntities(1)}
    for label, places in ("inlet", [0]), ("outlet", [4]), ("walls", [1, 3]):
        name(1, [tag for tag in x if x[tag] in places], label)
    name(2, [1], "left")
    name(2, [2], "right")
    gmsh.model.mesh.setRecombine(2, 2)
    gmsh.model.mesh.setSize(occ.getEntities(0), 0.34)
    save(path, 2)


def sphere(path: Path, centre: Sequence[float], radius: float) -> None:
    """A closed surface of flat triangles."""
    gmsh.model.occ.addSphere(*centre, radius)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.Binary", 1)
    save(path, 2, per_circle=12)
    gmsh.option.setNumber("Mesh.Binary", 0)


def neuron(path: Path) -> None:
    """A soma with three dendrites, each of which forks three times."""
    random = np.random.default_rng(1)
    rows: list[tuple] = [(1, 1, 0.0, 0.0, 0.0, 5.0, -1)]

    def grow(parent: int, direction: Any, forks: int) -> None:
        for _ in range(3):
            direction = direction + random.normal(0, 0.25, 3) * [1, 1, 0.3]
            direction /= np.linalg.norm(direction)
            point = np.array(rows[parent - 1][2:5]) + 8 * direction
            rows.append((len(rows) + 1, 3, *point, 0.3 * 1.5**forks, parent))
            parent = len(rows)
        for turn in (-0.6, 0.6) if forks else ():
            grow(parent, direction + turn * np.cross([0, 0, 1], direction), forks - 1)

    for angle in 2 * np.pi * np.arange(3) / 3:
        grow(1, np.array([np.cos(angle), np.sin(angle), 0.0]), 3)
    header = "A generated neuron, in micrometres\nid type x y z radius parent"
    np.savetxt(path, rows, "%d %d %.2f %.2f %.2f %.3f %d", header=header)


def tubules(edges: Path, nodes: Path) -> None:
    """A 4 × 3 lattice of slightly displaced nodes, whose lowest row is twice as wide."""
    random = np.random.default_rng(2)
    grid = np.arange(12).reshape(3, 4)
    points = np.column_stack([grid.ravel() % 4, grid.ravel() // 4]) + random.normal(0, 0.1, (12, 2))
    rows = [f"{i + 1},{x:.2f},{y:.2f}" for i, (x, y) in enumerate(points)]
    nodes.write_text("\n".join(["id,x,y", *rows, ""]))
    pairs = [*zip(grid[:, :-1].flat, grid[:, 1:].flat), *zip(grid[:-1].flat, grid[1:].flat)]
    rows = [f"{u + 1},{v + 1},{'1.0,trunk' if v < 4 else '0.5,tubule'}" for u, v in pairs]
    edges.write_text("\n".join(["source,target,area,region", *rows, ""]))


def main(folder: Path) -> None:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 2)
    try:
        annulus(folder / "annulus.msh")
        cell(folder / "cell.msh")
        channel(folder / "channel.msh")
        sphere(folder / "membrane.stl", (0, 0, 0), 3)
        sphere(folder / "nucleus.stl", (1, 0, 0), 1)
    finally:
        gmsh.finalize()
    neuron(folder / "neuron.swc")
    tubules(folder / "tubules_edges.csv", folder / "tubules_nodes.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
