"""Which changes make a function another study."""

import os
import subprocess
import sys
from types import ModuleType

import pytest

import fem_resacc as fr
from fem_resacc.sweeps.identity.fingerprint import compare, fingerprint

PRELUDE = """
import dataclasses, enum, functools, os, sys, threading
import networkx, numpy as np, scipy.stats
import fem_resacc as fr
"""
# Each defines f, and VALUE stands for the constant that changes.
STUDIES = {
    "body": "f = lambda x: x + VALUE",
    "default": "def f(x, k=VALUE): return k",
    "keyword default": "def f(x, *, k=VALUE): return k",
    "closure": "f = (lambda k: lambda x: k)(VALUE)",
    "global": "K = VALUE\nf = lambda x: [K for _ in x]",
    "helper": "def g(x): return f(x) + VALUE\ndef f(x): return g(x)",
    "cached helper": "@functools.cache\ndef g(): return VALUE\nf = lambda x: g()",
    "decorated": "@np.errstate(all='ignore')\ndef f(x): return VALUE",
    "attribute": "def f(x): return f.k\nf.k = VALUE",
    "cached attribute": "@functools.cache\ndef f(x): return f.k\nf.k = VALUE",
    "decorated attribute": "@np.errstate(all='ignore')\ndef f(x): return f.k\nf.k = VALUE",
    "globals()": "K = VALUE\nf = lambda x: globals()['K']",
    "partial": "f = functools.partial(fr.exact.shell, 1, VALUE)",
    "long array": "a = np.zeros(9999); a[5000] = VALUE\nf = lambda x: a",
    "sets": "s = {k: VALUE for k in {'a', 'b', 'c'}}\nf = lambda x: s if x in {'p', 'q'} else 0",
    "instance": "@dataclasses.dataclass\nclass C:\n k: int\n def run(s, x): pass\nf = C(VALUE).run",
    "class": "class C:\n @property\n def k(s): return VALUE\n def __call__(s, x): pass\nf = C()",
    "enum": "class E(enum.Enum):\n A = VALUE\nf = lambda x: E.A",
    "lock": "held = threading.Lock(), VALUE\nf = lambda x: held",
    "distribution": "law = scipy.stats.gamma(VALUE)\nf = lambda x: law",
    "domain": "cell = fr.disk([0, 0], 9) - fr.disk([VALUE, 0], 1, 'hole')\nf = lambda x: cell",
    "network": "d = fr.side_branch(1, 1, VALUE)\nf = lambda x: d",
    "graph": "g = networkx.path_graph(VALUE)\nf = lambda x: g",
    "search": "s = fr.Search(fr.shell(1, 3, 1), 'inner', lambda x: VALUE + x[0])\nf = lambda x: s",
    "passage": "p = fr.Search(fr.shell(1, 4, 1), 'inner').solve(VALUE)\nf = lambda x: p",
    "network passage": "s = fr.Search(fr.side_branch(1, 1, VALUE), 'target')\n"
    "p = s.solve(fr.Node('source'))\nf = lambda x: p",
    "closed form": "p = fr.accumulate(fr.exact.shell(1, 4, VALUE), 1)\nf = lambda x: p",
}


def record(source, value=2, **names):
    exec(PRELUDE + source.replace("VALUE", str(value)), names := {"__name__": "__main__"} | names)
    return fingerprint(names["f"])


def digest(source, value=2, **names):
    return record(source, value, **names)["whole"]


@pytest.mark.parametrize("name", STUDIES)
def test_a_changed_constant_is_noticed(name):
    assert digest(STUDIES[name], 2) == digest(STUDIES[name], 2) != digest(STUDIES[name], 3)


def test_a_constant_in_the_users_own_module_is_noticed():
    settings, found = ModuleType("settings"), []
    for settings.radius, settings.unused in (1, 1), (1, 2), (2, 2):
        found.append(digest("f = lambda x: settings.radius", settings=settings))
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize(
    ("name", "later"),
    [
        ("body", "unrelated = x = 5"),
        ("cached helper", "g()"),
        ("domain", "fr.Search(cell, 'hole').solve([5, 0])"),
        ("network", "fr.Search(d, 'target').solve(fr.Node('source'))"),
        ("graph", "g.edges, g.degree"),
        ("search", "s.solve(2)"),
        ("passage", "p.flux(1e4)"),
        ("network passage", "p.flux(1e4), p.moment(3), p.density(1.0)"),
        ("closed form", "p.fano"),
    ],
)
def test_comments_caches_and_unrelated_names_do_not_count(name, later):
    assert digest(f"# moved down\n\n{STUDIES[name]}\n{later}") == digest(STUDIES[name])


def test_another_process_agrees():
    code = f"import runpy; t = runpy.run_path({__file__!r}); "
    code += "print(*map(t['digest'], t['STUDIES'].values()))"
    settings = os.environ | {"PYTHONHASHSEED": "7"}
    theirs = subprocess.check_output([sys.executable, "-c", code], env=settings, text=True)
    assert dict(zip(STUDIES, theirs.split())) == {k: digest(v) for k, v in STUDIES.items()}


@pytest.mark.parametrize(
    "source",
    [
        "g = lambda c: c.radius\nf = lambda x: g(config)",
        "def f(x, c=config): return c.radius",
        "f = functools.partial(lambda c, x: c.radius, config)",
        "f = lambda x: getattr(config, x)",
        "f = lambda x: vars(config)[x]",
        "held = {'c': config}\nf = lambda x: held['c'].radius",
        "f = (lambda c: lambda x: c.radius)(config)",
        "def f(x):\n import config as c\n return c.radius",
        "import importlib\nf = lambda x: importlib.import_module('config').radius",
        "import sys\nf = lambda x: sys.modules['config'].radius",
        "def f(x):\n from config import radius\n return radius",
    ],
)
def test_the_users_module_is_followed_wherever_it_goes(source, monkeypatch):
    monkeypatch.setitem(sys.modules, "config", config := ModuleType("config"))
    found = [digest(source, config=config) for config.radius in (1, 1, 2)]
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda x: os.environ['CELL_SIZE']",
        "f = lambda x: os.getenv(f'CELL_{x}')",
        "from os import environ\nKEY = 'CELL_SIZE'\nf = lambda x: environ.get(KEY)",
        "from os import getenv as get\ng = lambda key: get(key)\nf = lambda x: g('CELL_SIZE')",
    ],
)
def test_only_the_variables_that_are_read_count(source, monkeypatch):
    found = []
    for name, value in ("CELL_SIZE", "1"), ("KEY", "unrelated"), ("CELL_SIZE", "2"):
        monkeypatch.setenv(name, value)
        found.append(digest(source))
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize(
    ("source", "distinct"),
    [
        ("f = lambda x: sys.platform", 1),
        ("f = lambda x: parser.parse_args([])", 1),
        ("f = lambda x: sys.argv[1]", 2),
        ("f = lambda x: sys.argv[x]", 3),
        ("from sys import argv\nf = lambda x: argv[1:]", 3),
        ("f = lambda x: parser.parse_args()", 3),
    ],
)
def test_only_the_arguments_that_are_read_count(source, distinct, monkeypatch):
    found = set()
    for line in "a.py 1 1", "b.py 1 1", "a.py 2 1", "a.py 2 2":
        monkeypatch.setattr(sys, "argv", line.split())
        found.add(digest(source))
    assert len(found) == distinct


def test_where_a_class_lives_does_not_count(monkeypatch):
    before = digest(STUDIES["search"])
    for kind in fr.Search, type(fr.shell(1, 3, 1)):
        monkeypatch.setattr(kind, "__module__", "fem_resacc.elsewhere")
    assert digest(STUDIES["search"]) == before


@pytest.mark.parametrize("name", ["domain", "network", "search", "passage"])
def test_a_changed_input_is_certain_across_builds(name):
    assert compare(record(STUDIES[name], 2), record(STUDIES[name], 2.000001), False) == "changed"


def test_new_internals_are_left_to_the_recheck():
    old, new = fr.disk([0, 0], 1), fr.disk([0, 0], 1)
    stated = new.__meaning__()
    new.__meaning__ = lambda: stated._replace(rest={**stated.rest, "option": "default"})
    assert compare(fingerprint(old), fingerprint(new), same_build=False) == "upgraded"
    assert compare(fingerprint(old), fingerprint(new), same_build=True) == "changed"
