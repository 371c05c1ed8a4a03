"""The studies whose stores are frozen beside this file, and the script that freezes them.

    python tests/sweeps/frozen/studies.py NAME.zip

Run it once for each release, with that release installed. A study's text must never change, as its
store holds a digest of it. SIZE stands for a number that the tests vary.

format_1.zip and release_0.2.0.zip are the work of releases 0.1.0 and 0.2.0. format_2.zip is that of
a build between them.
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

# What release 0.2.0 added. Each of these texts follows PARTS.
PARTS = """
def labels(dim, reach):
    x = np.indices([2 * reach + 1] * dim) - reach
    r = np.sqrt((x**2).sum(axis=0))
    return (r < reach - 0.5).astype(np.uint8) + (r < reach / 2)

def image(size):
    return fr.from_image(labels(2, 7), size / 10, {1: 'cytosol', 2: 'nucleus'})

def strip(size, lift=()):
    points = [[x, y, *lift] for y in (0, 1) for x in (0, 1, 1 + size)]
    cells = [[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]]
    names = {'near': [0, 1], 'far': [2, 3]}, {'a': [[0, 3]], 'b': [[2, 5]]}
    return fr.from_arrays(points, cells, *names, membrane=bool(lift))

def cap(size):
    return fr.ball([0, 0, 0], 1).surface().with_patch('a', fr.ball([0, 0, 1], size / 2))

def sited(size):
    graph = networkx.path_graph(3)
    networkx.set_node_attributes(graph, {0: (0, 0), 1: (3, 0), 2: (3, 4)}, 'pos')
    return fr.from_networkx(graph).with_sites({'a': [size, 0.1], 'b': [3, 1]})

def solved(size):
    return Search(shell(1, 1 + size, 1), 'inner', absorption={'decay': 0.5}).solve(1.5)

def saved(name, array):
    np.save(folder / name, array)
    return folder / name
"""
LATER_DOMAINS = {
    "image": "image(SIZE), 'outer', fr.Uniform('nucleus')",
    "image in 3D": "fr.from_image(labels(3, 4) > 0, [SIZE / 2, 1, 1]), 'outer', [4, 4, 4]",
    "image file": "read(saved('a.npy', labels(2, 7)), spacing=SIZE), 'outer', fr.Uniform()",
    "membrane": "cap(SIZE), 'a', [0, 0, -1]",
    "membrane of a mesh": "strip(SIZE, [1]), 'a', fr.Uniform('far')",
    "surface of an image": "image(SIZE).with_patch('a', fr.box([-9, -9], [9, 1]))"
    ".surface('outer'), 'a', fr.Uniform()",
    "part of a surface": "fr.ball([0, 0, 0], 1, 'b').with_patch('a', fr.ball([0, 0, 1], SIZE / 2))"
    ".surface('b'), 'a', [0, 0, -1]",
    "sites": "sited(SIZE), 'a', fr.Node('b')",
    "arrays": "strip(SIZE), 'a', [1, 0.5]",
    "patch and boundary": "fr.box([0, 0], [2, 1]).with_patch('a', fr.box([-1, -1], [SIZE / 4, 2]))"
    ".with_boundary('b', lambda x: x[0] > 2 - 1e-6), ['a', 'b'], [1, 0.5]",
    "patch of a mesh": "strip(2).with_patch('c', fr.disk([3, 0.5], SIZE / 2)), 'c', [1, 0.5]",
}
# A search and a start.
SEARCHES = {
    "outside a shape": "Search(fr.outside(fr.ball([0, 0, 0], SIZE, 'a')), 'a'), [0, 0, 4]",
    "outside a mesh": "Search(fr.outside(strip(SIZE)), 'b', absorption={'lost': 1}), [4, 0.5]",
    "outside with a kept region": "Search(fr.outside(fr.disk([0, 0], 3, 'cell') | "
    "fr.disk([0, 0], SIZE, 'a'), keep='cell'), 'a', resetting=1), [2.8, 0]",
    "absorption": "Search(strip(2), 'a', absorption={'decay': 0.1, 'bound': {'far': SIZE}}), "
    "[1, 0.5]",
    "absorption function": "Search(shell(1, 3, 1), absorption={'a': lambda x: SIZE * x[0]}), 2",
    "permeability": "Search(strip(2), 'a', permeability={('near', 'far'): SIZE}), [2, 0.5]",
    "permeability function": "Search(strip(2), 'a', "
    "permeability={('near', 'far'): lambda x: SIZE + x[1]}), [2, 0.5]",
    "matrix": "Search(strip(2), 'a', [[SIZE, 0], [0, 1]]), [2, 0.5]",
    "matrix by region": "Search(strip(2), 'a', {'near': np.diag([SIZE, 1]), 'far': 1}), [2, 0.5]",
    "reactivity function": "Search(strip(2), 'a', reactivity={'a': lambda x: SIZE + x[1]}), "
    "[2, 0.5]",
}
# A result, and a number that is read from it.
RESULTS = {
    "solved passage": ("Search(strip(SIZE), ['a', 'b']).solve([1, 0.5], tol=1e-2)", "mfpt"),
    "passage on a network": ("Search(sited(SIZE), ['a', 2]).solve(fr.Node('b'))", "mfpt"),
    "fastest": ("solved(SIZE).fastest(10)", "mfpt"),
    "number of fastest": ("solved(2).fastest(round(5 * SIZE))", "mfpt"),
    "build-up": ("fr.build_up(solved(2), [1, SIZE], 0.5, fr.Fixed(0.1), 2)", "mean"),
    "field": ("fr.field(solved(SIZE), 'mfpt')", "integral()"),
}
LATER = (
    {
        name: f"problem = {problem}\nf = lambda D: mean_time(*problem, D)"
        for name, problem in LATER_DOMAINS.items()
    }
    | {
        name: f"search, start = {search}\nf = lambda D: D * search.solve(start, tol=1e-2).splitting"
        " + search.solve(start, tol=1e-2).flux(D)"
        for name, search in SEARCHES.items()
    }
    | {
        name: f"result = {result}\nf = lambda D: D * result.{reading}"
        for name, (result, reading) in RESULTS.items()
    }
    | {
        f"{name} in a grid": f"grid = {{'result': {{'one': {result}}}, **grid}}\n"
        f"f = lambda result, D: D * result.{reading}"
        for name, (result, reading) in RESULTS.items()
    }
    | {
        "grid of later domains": """
grid = {'domain': {'arrays': strip(2), 'sites': sited(SIZE), 'membrane': cap(2)}}
f = lambda domain: mean_time(domain, 'a', fr.Uniform(), 1)
""",
        "grid of images": """
grid = {'domain': [image(SIZE), image(1)]}
f = lambda domain: mean_time(domain, 'outer', fr.Uniform(), 1)
""",
        "grid of open spaces": """
bodies = {'shape': fr.disk([1, 0], SIZE / 2, 'a'), 'mesh': strip(2)}
grid = {'space': {name: fr.outside(body) for name, body in bodies.items()}}
f = lambda space: Search(space, 'a', absorption={'lost': 1}).solve([-1, 0.5], tol=1e-2)
""",
        "grid of later searches": """
grid = {'search': {
    'absorption': Search(strip(2), absorption={'bound': {'far': 1}}),
    'permeability': Search(strip(2), 'a', permeability={('near', 'far'): SIZE}),
    'matrix': Search(strip(2), 'a', [[2, 0], [0, 1]]),
    'reactivity': Search(strip(2), 'a', reactivity={'a': lambda x: 1 + x[1]}),
}}
f = lambda search: search.solve([2, 0.5], tol=1e-2).mfpt
""",
        "later results returned": """
def f(D):
    passage = solved(SIZE)
    return {'first': passage.fastest(round(D)), 'counts': fr.build_up(passage, [1, 2], D)}
""",
    }
)
STUDIES |= {name: PARTS + text for name, text in LATER.items()}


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
