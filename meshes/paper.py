"""The paper's geometries as MSH files, made with pygmsh: `python meshes/paper.py [FOLDER]`."""

import sys
from math import hypot
from pathlib import Path

import gmsh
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
    # The geo kernel would take twenty times as long to bend the cells onto its spheres.
    with pygmsh.occ.Geometry() as geometry:
        ball, hole = (geometry.add_ball([0, 0, 0], radius) for radius in (outer, inner))
        between = geometry.boolean_difference(ball, hole)
        geometry.synchronize()
        spheres = sorted(gmsh.model.getEntities(2), key=lambda face: gmsh.model.occ.getMass(*face))
        for name, (_, tag) in zip(("inner", "outer"), spheres):
            gmsh.model.addPhysicalGroup(2, [tag], name=name)
        geometry.add_physical(between, "domain")
        geometry.set_mesh_size_callback(lambda dim, tag, x, y, z, size: 0.4 * hypot(x, y, z))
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
