"""The domains whose exported files are frozen beside this file, and the script that freezes them.

    python tests/io/frozen/domains.py NAME.zip

Run it once for each release, with that release installed. Beside the files, the archive holds
`expected.json`: what that release read from each.
"""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

import meshio
import networkx as nx
import numpy as np

import fem_resacc as fr

SUFFIXES = ".vtu", ".vtk", ".xdmf", ".msh"


def odd_names():
    """Names that need escapes, a region named as a boundary is, and boundaries that overlap."""
    points = [[x, y] for y in (0, 1) for x in (0, 1, 3)]
    cells = [[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]]
    regions = {"cell body, left": [0, 1], "Zürich ~20 µm": [2, 3]}
    boundaries = {
        'a "pore": 50%': [[0, 3]],
        "Zürich ~20 µm": [[2, 5]],
        "7": [[0, 1], [1, 2]],
        "floor/near": [[0, 1]],
        "<wall> & more": [[1, 4]],
    }
    return fr.from_arrays(points, cells, regions, boundaries)


def curved():
    """Two tetrahedra of second order, whose slanted faces bulge."""
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, -2]])
    edges = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3], [0, 4], [1, 4], [2, 4]]
    middles = corners[edges].mean(axis=1)
    middles[[1, 4, 5, 7, 8]] *= 1.2
    cells = [[0, 1, 2, 3, 5, 6, 7, 8, 9, 10], [0, 2, 1, 4, 7, 6, 5, 11, 13, 12]]
    regions = {"upper part": [np.array([0])], "lower": [np.array([1])]}
    mesh = meshio.Mesh(np.vstack([corners, middles]), [("tetra10", cells)], cell_sets=regions)
    return fr.from_meshio(mesh).with_boundary("flat side", lambda x: x[0] < 1e-9)


def membrane():
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [1, 0, 2], [1, 1, 2]]
    cells = [[0, 1, 2], [0, 2, 3], [1, 4, 5], [1, 5, 2]]
    names = {"flat part": [0, 1], "upright": [2, 3]}, {"top rim": [[4, 5]]}
    return fr.from_arrays(points, cells, *names, membrane=True)


def network():
    graph = nx.Graph()
    graph.add_edge("cell body", 1, length=2.0, area=3.0, region="trunk")
    graph.add_edge(1, "tip, left", length=0.5, area=0.25, region="thin twigs")
    graph.add_edge(1, 2, length=1.5, area=1.0, region="thin twigs")
    return fr.from_networkx(graph)


def summary(domain):
    """Its names, and numbers that tell whether each is still in its place."""
    passages = {
        name: fr.Search(domain, [name]).solve(fr.Uniform(), tol=1e-2)
        for name in (domain.tips if isinstance(domain, fr.Network) else domain.boundaries)
    }
    return {
        "dim": domain.dim,
        "measure": domain.measure,
        "boundaries": list(domain.boundaries),
        "regions": [[name, domain.restrict(name).measure] for name in domain.regions],
        "mean times": [[name, float(passage.mfpt)] for name, passage in passages.items()],
    }


def read(path):
    return fr.read(path, membrane=path.stem == "membrane")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        expected = {}
        for make in odd_names, curved, membrane, network:
            domain = make()
            for suffix in SUFFIXES[:-1] if make is network else SUFFIXES:
                path = fr.export(Path(scratch, make.__name__ + suffix), domain)
                copy = read(path)
                assert set(copy.boundaries) == set(domain.boundaries), path.name
                assert set(copy.regions) == set(domain.regions), path.name
                expected[path.name] = summary(copy)
        for path in sorted(Path(scratch).iterdir()):
            archive.write(path, path.name)
        archive.writestr("expected.json", json.dumps(expected, indent=1))
