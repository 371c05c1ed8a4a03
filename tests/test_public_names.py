"""Every public name has a NumPy-style docstring with an example, and real types.

The examples themselves run as doctests.
"""

import ast
import inspect
import re
import textwrap
from functools import cached_property

import pytest

import fem_resacc as fr

EXPORTED = {
    f"{prefix}.{name}": value
    for prefix, module in [("fr", fr), ("fr.exact", fr.exact), ("fr.plot", fr.plot)]
    for name in module.__all__
    if callable(value := getattr(module, name))
}
BUILT_BY_USERS = {
    *(fr.Search, fr.Node, fr.OnEdge, fr.OnSphere, fr.Uniform),
    *(fr.Exponential, fr.Fixed, fr.Gamma),
}


def members(cls):
    """The methods and properties that the class does not have from a public base."""
    bases = [base for base in cls.__mro__[1:] if base in EXPORTED.values()]
    for name in dir(cls):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        inherited = any(hasattr(base, name) for base in bases)
        if not name.startswith("_") and owner.__module__.startswith("fem_resacc") and not inherited:
            yield name, vars(owner)[name]


CLASSES = {name: value for name, value in EXPORTED.items() if inspect.isclass(value)}
MEMBERS = {f"{c}.{name}": value for c, cls in CLASSES.items() for name, value in members(cls)}
FUNCTIONS = {name: f for name, f in (EXPORTED | MEMBERS).items() if inspect.isfunction(f)}
PROPERTIES = {
    name: value.fget if isinstance(value, property) else value.func
    for name, value in MEMBERS.items()
    if isinstance(value, property | cached_property)
}


def sections(thing):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2]))


def undescribed_parameters(thing):
    headings = re.findall(r"^[\w*][\w, ]*", sections(thing).get("Parameters", ""), re.M)
    described = {"self", *re.findall(r"\w+", " ".join(headings))}
    return set(inspect.signature(thing).parameters) - described


def vague_types(thing):
    """Annotations that are missing or just Any. A mapping's keys, being invariant, may be Any."""
    node = ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]
    if isinstance(node, ast.ClassDef):
        types = {n.target.id: n.annotation for n in node.body if isinstance(n, ast.AnnAssign)}
    else:
        arguments = [n for n in ast.walk(node.args) if isinstance(n, ast.arg) and n.arg != "self"]
        types = {"return": node.returns} | {each.arg: each.annotation for each in arguments}
    return [
        name
        for name, annotation in types.items()
        if not name.startswith("_")
        and (annotation is None or re.search(r"(?<!Mapping\[)\bAny\b", ast.unparse(annotation)))
    ]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function(name):
    function = FUNCTIONS[name]
    assert not undescribed_parameters(function)
    assert inspect.signature(function).return_annotation is None or "Returns" in sections(function)
    assert ">>>" in sections(function).get("Examples", "")
    assert not vague_types(function)


@pytest.mark.parametrize("name", CLASSES)
def test_class(name):
    cls = CLASSES[name]
    assert ">>>" in sections(cls).get("Examples", "")
    assert not vague_types(cls)
    if cls in BUILT_BY_USERS:
        assert not undescribed_parameters(cls)
        assert "__dataclass_fields__" in vars(cls) or not vague_types(cls.__init__)


@pytest.mark.parametrize("name", PROPERTIES)
def test_property(name):
    assert PROPERTIES[name].__doc__
    assert not vague_types(PROPERTIES[name])


@pytest.mark.parametrize(
    "name", [*FUNCTIONS, *(f"fr.{cls.__name__}" for cls in sorted(BUILT_BY_USERS, key=str))]
)
def test_help_shows_a_short_signature(name):
    """NumPy's ArrayLike alone has 400 characters, once it is evaluated."""
    signature = str(inspect.signature((EXPORTED | MEMBERS)[name]))
    assert len(signature) < 500 and "_SupportsArray" not in signature
