"""The paper's geometries as MSH files, made with pygmsh: `python meshes/paper.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
import pygmsh


def wedge(path: Path, angle: float = np.pi / 3, radius: float = 10.0) -> None:
    """A wedge that is cut off at an arc, in second-order triangles that grow from the apex."""
    with pygmsh.geo.Geometry() as geometry:
        apex = geometry.add_point([0, 0], mesh_size=0.1)
        first = geometry.add_point([radius, 0], mesh_size=1.0)
        last = geometry.add_point([radius * np.cos(angle), radius * np.sin(angle)], mesh_size=1.0)
        curves = {
            "lower": geometry.add_line(apex, first),
            "arc": geometry.add_circle_arc(first, apex, last),
            "upper": geometry.add_line(last, apex),
        }
        sector = geometry.add_plane_surface(geometry.add_curve_loop(list(curves.values())))
        for name, entity in (curves | {"domain": sector}).items():
            geometry.add_physical(entity, name)
        geometry.generate_mesh(dim=2, order=2)
        pygmsh.write(str(path))


def shell(path: Path, inner: float = 1.0, outer: float = 3.0) -> None:
    """The space between two concentric spheres, in second-order tetrahedra."""
    with pygmsh.geo.Geometry() as geometry:
        hole = geometry.add_ball([0, 0, 0], inner, with_volume=False, mesh_size=0.4 * inner)
        ball = geometry.add_ball([0, 0, 0], outer, holes=[hole.surface_loop], mesh_size=0.4 * outer)
        geometry.add_physical(hole.surface_loop.surfaces, "inner")
        geometry.add_physical(ball.surface_loop.surfaces, "outer")
        geometry.add_physical(ball.volume, "domain")
        geometry.generate_mesh(dim=3, order=2)
        pygmsh.write(str(path))


def side_branch(path: Path, l1: float = 1 / 3, l2: float = 2 / 3, l3: float = 1.0) -> None:
    """A backbone from "source" through "junction" to "target", and a branch to "tip"."""
    places = {"source": [0, 0], "junction": [l1, 0], "target": [l1 + l2, 0], "tip": [l1, l3]}
    with pygmsh.geo.Geometry() as geometry:
        nodes = {name: geometry.add_point(place, mesh_size=0.1) for name, place in places.items()}
        source, junction, target, tip = nodes.values()
        backbone = [geometry.add_line(source, junction), geometry.add_line(junction, target)]
        branch = geometry.add_line(junction, tip)
        for name, entities in (nodes | {"backbone": backbone, "branch": branch}).items():
            geometry.add_physical(entities, name)
        geometry.generate_mesh(dim=1)
        pygmsh.write(str(path))


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for make in wedge, shell, side_branch:
        make(folder / f"{make.__name__}.msh")
