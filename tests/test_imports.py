"""What the package loads, and what works without Gmsh."""

import pkgutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import grimp
import networkx as nx

import fem_resacc as fr


def output_of(program):
    root = Path(__file__).parents[1]
    return subprocess.check_output([sys.executable, "-c", program], cwd=root, text=True)


def test_heavy_libraries_are_not_loaded_by_the_import():
    loaded = set(output_of("import sys, fem_resacc; print(*sys.modules)").split())
    assert "fem_resacc" in loaded
    heavy = {"gmsh", "pygmsh", "matplotlib", "xarray", "dask", "pyamg", "networkx", "numba"}
    assert not loaded & heavy


def test_networks_and_meshes_need_no_gmsh():
    program = """
import sys
sys.modules["gmsh"] = sys.modules["pygmsh"] = None
import fem_resacc as fr
print(fr.Search(fr.side_branch(1, 1, 0), ["target"]).solve(fr.Node("source")).mfpt.round(6))
annulus = fr.read("meshes/annulus.msh")
print(fr.Search(annulus, ["inner", "outer"]).solve([2, 0]).splitting[1].round(2))
try:
    fr.Search(fr.ball([0, 0, 0], 1) - fr.box([0, 0, 0], [1, 1, 2]), ["ball"])
except ImportError as error:
    print(error)
"""
    time, splitting, advice = output_of(program).splitlines()
    assert (time, splitting) == ("2.0", "0.63")
    assert "apt-get install" in advice


def test_no_modules_import_each_other():
    """Not even inside functions, or for their types."""
    imports = grimp.build_graph("fem_resacc", cache_dir=None)
    graph = nx.DiGraph(
        {name: imports.find_modules_directly_imported_by(name) for name in imports.modules}
    )
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_no_module_is_shadowed_by_a_function():
    for module in pkgutil.walk_packages(fr.__path__, "fem_resacc."):
        package, _, name = module.name.rpartition(".")
        found = getattr(sys.modules.get(package), name, None)
        assert found is None or isinstance(found, ModuleType), module.name
