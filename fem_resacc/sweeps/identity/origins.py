"""Whose code something is: the user's, a library's or this package's."""

import hashlib
import platform
import site
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

PACKAGE = __name__.partition(".")[0]
_NUMERICAL_LIBRARIES = ("gmsh", "numpy", "scipy", "scikit-fem", "meshio")


def is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] == PACKAGE


def is_installed(module: str | None) -> bool:
    """Whether a loaded module is this package, the standard library, or in site-packages."""
    top = (module or "").partition(".")[0]
    if top == PACKAGE or top in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module or ""), "__dict__", {}).get("__file__")
    return bool(file) and top != "__main__" and is_installed_file(file)


@cache
def is_installed_file(file: str) -> bool:
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).is_relative_to(home) for home in homes)


def public_name(member: Any) -> str | None:
    """What users call one of our functions or classes, such as "exact.shell"."""
    for prefix in "", "exact.", "plot.":
        namespace = sys.modules.get(f"{PACKAGE}.{prefix}".rstrip("."))
        for name in getattr(namespace, "__all__", ()):
            if vars(namespace).get(name) is member:
                return prefix + name
    return None


@cache
def build() -> str:
    """Changes with anything that may lay out our objects otherwise, or move a solver's result."""
    digest = hashlib.sha256(f"{platform.system()} {platform.machine()}".encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    for library in _NUMERICAL_LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            digest.update(metadata.version(library).encode())
    return digest.hexdigest()[:16]
