"""The studies whose stores are frozen beside this file, and the script that freezes them.

    python tests/sweeps/frozen/studies.py NAME.zip

Run it once for each format, with that release installed. A study's text must never change, as its
store holds a digest of it. SIZE stands for a number that the tests vary.
"""

import sys
import tempfile
import zipfile
from pathlib import Path

import fem_resacc as fr

PRELUDE = """
import functools, networkx, numpy as np, scipy.stats
import fem_resacc as fr
from fem_resacc import Search, read, shell

def mean_time(domain, target, start, D):
    return Search(domain, target, D).solve(start, tol=1e-2).mfpt

def written(name, text):
    (folder / name).write_text(text)
    return folder / name

grid = {"D": [2.0, 3.0]}
"""
SQUARE = (
    '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 "left"\n$EndPhysicalNames\n'
    "$Nodes\n4\n1 0 0 0\n2 SIZE 0 0\n3 SIZE 1 0\n4 0 1 0\n$EndNodes\n"
    "$Elements\n3\n1 1 2 1 1 1 4\n2 2 2 2 2 1 2 3\n3 2 2 2 2 1 3 4\n$EndElements\n"
)
# A domain, its target and a start.
DOMAINS = {
    "interval": "shell(1, SIZE, 1), 'inner', 1.5",
    "annulus": "shell(1, SIZE, 2), 'inner', [1.5, 0]",
    "difference": "fr.disk([0, 0], SIZE) - fr.ellipse([0, 0], [1, 0.8], 'a'), 'a', [1.5, 0]",
    "polygon": "fr.polygon([[0, 0], [SIZE, 0], [0, 2]], 'a'), 'a', fr.Uniform()",
    "ball": "fr.ball([0, 0, 0], SIZE, 'a'), 'a', [0, 0, 0]",
    "patch": "fr.box([0, 0], [SIZE, 1]).with_patch('a', fr.box([-1, -1], [0.5, 2])), 'a', [1, 0.5]",
    "named": "fr.box([0, 0], [SIZE, 1]).with_boundary('a', lambda x: x[0] < 1e-6), 'a', [1, 0.5]",
    "restricted": "(fr.disk([0, 0], SIZE, 'b') | fr.disk([0, 0], 1)).restrict('b'), 'b', [1.5, 0]",
    "scripted": "fr.from_pygmsh(lambda geo: geo.add_disk([0, 0], SIZE)), 'boundary', [0, 0]",
    "sector": "fr.wedge(1.0, SIZE), 'lower', [1, 0.5]",
    "wedge": "fr.wedge(SIZE / 4), ['lower', 'upper'], fr.OnSphere(1.0)",
    "side branch": "fr.side_branch(1, 1, SIZE), 'target', fr.Node('source')",
    "tree": "fr.cayley_tree(3, SIZE, 3), 'root', fr.Uniform()",
    "mesh file": f"read(written('a.msh', {SQUARE!r})), 'left', [1, 0.5]",
    "neuron file": r"read(written('a.swc', '1 3 0 0 0 1 -1\n2 3 SIZE 0 0 1 1\n')), 1, fr.Node(2)",
}
STUDIES = {
    name: f"problem = {problem}\nf = lambda D: mean_time(*problem, D)"
    for name, problem in DOMAINS.items()
} | {
    "plain": "f = lambda D: Search(shell(1, SIZE, 1), 'inner', D).solve(1.5)",
    "infinite tree": """
tree = fr.cayley_tree(3, SIZE)
f = lambda D: Search(tree, 'root', D, drift=-4).solve(0.5)
""",
    "graph": """
graph = networkx.cycle_graph(4)
networkx.set_edge_attributes(graph, SIZE, 'length')
ring, start = fr.from_networkx(graph), fr.OnEdge((1, 2), 0.5)
f = lambda D: Search(ring, [0], D).solve(start)
""",
    "search": """
search = Search(shell(1, 3, 1), ['inner', 'outer'], SIZE, 0.5, lambda x: x[0], {'inner': 2}, 0.1)
f = lambda D: fr.accumulate(search.solve(1.5), D)
""",
    "passage": """
passage = Search(shell(1, 3, 1), 'inner').solve([1.5, SIZE])
f = lambda D: passage.flux(D)
""",
    "stock": """
stock = fr.accumulate(fr.exact.shell(1, 3, 1.5), 0.5, fr.Gamma(SIZE, 2))
f = lambda D: D * stock.mean
""",
    "grid of domains": """
grid = {'domain': [shell(1, 4, 1), shell(1, SIZE, 1), shell(1, 5, 1)], **grid}
f = lambda domain, D: Search(domain, 'inner', D).solve(1.5)
""",
    "grid of shapes": """
grid = {'shape': {'round': fr.disk([0, 0], SIZE, 'a'), 'square': fr.box([-1, -1], [1, 1], 'a')}}
f = lambda shape: mean_time(shape, 'a', [0, 0], 1)
""",
    "grid of searches": """
grid = {'search': {D: Search(shell(1, 3, 1), 'inner', D * SIZE) for D in (1, 2)}}
f = lambda search: search.solve(2)
""",
    "grid of starts": """
grid = {'start': [fr.Node('source'), fr.OnEdge(('source', 'junction'), SIZE / 4), fr.Uniform()]}
f = lambda start: Search(fr.side_branch(1, 1, 1), 'target').solve(start)
""",
    "grid of delays": """
delays = fr.Fixed(SIZE), fr.Exponential(1), fr.Gamma(1, 3), scipy.stats.uniform(0, 1)
grid = {'delay': dict(zip('abcd', delays))}
f = functools.partial(fr.accumulate, fr.exact.shell(1, 3, 1.5), 1.0)
""",
}


def study(name, folder, size=2.0):
    """The function and the grid. Any files that they read are written to the folder."""
    names = {"__name__": "__main__", "folder": folder}
    exec(PRELUDE + STUDIES[name].replace("SIZE", repr(size)), names)
    return names["f"], names["grid"]


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name in STUDIES:
            store = Path(scratch, name)
            done = fr.sweep(*study(name, Path(scratch)), store=store, workers=0)
            assert not done["failure"].any(), name
            for path in sorted(store.rglob("*.*")):
                archive.write(path, path.relative_to(scratch))
