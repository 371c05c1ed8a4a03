"""CAD models."""

from ...domains.domain import Domain
from ...domains.scripted import from_cad
from ..format import Format, ReadOptions
from ..formats.cad import read_cad


def _cad(name: str, *suffixes: str) -> Format[bytes]:
    def build(data: bytes, options: ReadOptions) -> Domain:
        return from_cad(data, suffixes[0])

    return Format(name, suffixes, lambda file, _: read_cad(file, suffixes[0]), build)


FORMATS = (_cad("a STEP file", ".step", ".stp"), _cad("a BREP file", ".brep", ".brp"))
