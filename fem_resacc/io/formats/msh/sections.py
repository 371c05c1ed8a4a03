"""The sections of a Gmsh MSH file, read alike as text or binary."""

import re

import numpy as np

from ....util.arrays import Array
from ....util.errors import InputError
from ....util.limits import check_count
from ...text.decoding import decode
from ...text.numbers import Unpacker, integers, numbers, truncated

_OPENING = re.compile(rb"^[ \t]*\$(\w+)[ \t]*\r?\n", re.MULTILINE)


class Sections:
    """The bodies of a file's sections by name, and how its numbers are written."""

    def __init__(self, data: bytes) -> None:
        self.bodies: dict[str, list[bytes]] = {}
        at = 0
        while opening := _OPENING.search(data, at):
            stop = data.find(b"$End" + opening[1], opening.end())
            if stop < 0:
                raise truncated(f"section ${opening[1].decode()[:40]}")
            self.bodies.setdefault(opening[1].decode(), []).append(data[opening.end() : stop])
            at = stop + 1
        if "MeshFormat" not in self.bodies:
            raise InputError("It is not a Gmsh mesh of version 2.2 or 4.1: $MeshFormat is missing.")
        line, _, mark = self.bodies["MeshFormat"][0].lstrip().partition(b"\n")
        version, binary, size = decode(line).split()
        self.version, self.binary = float(version), binary != "0"
        order = ">" if mark.startswith(b"\0\0\0\1") else "<"
        self.dtypes = {"int": order + "i4", "size": f"{order}u{size}", "real": order + "f8"}
        if not self.binary:
            self.dtypes = dict.fromkeys(self.dtypes, "f8")

    def cursors(self, name: str) -> list["Cursor"]:
        return [Cursor(self, body, f"${name}") for body in self.bodies.get(name, [])]


class Cursor(Unpacker):
    """Reads the numbers of one section in turn."""

    def __init__(self, file: Sections, body: bytes, what: str) -> None:
        # Text becomes a binary file of doubles, so that one reader serves both.
        super().__init__(body if file.binary else numbers(decode(body)).tobytes(), what)
        self.file = file

    def take(self, kind: str, count: int) -> Array:
        """`count` numbers of the kind "int", "size" or "real"."""
        values = self.unpack(self.file.dtypes[kind], count)
        return values if kind == "real" else integers(values, f"tags in {self.what}")

    def count(self, what: str) -> int:
        """A count. Version 2 writes it as a line of text, even in a binary file."""
        if self.file.version < 4 and self.file.binary:
            start, self.at = self.at, self.data.index(b"\n", self.at) + 1
            return check_count(int(self.data[start : self.at]), what)
        return check_count(self.take("size", 1)[0], what)

    def tags(self) -> list[int]:
        """A list of tags that follows its length."""
        return self.take("int", self.count("tags")).tolist()

    def tagged_points(self, count: int) -> tuple[Array, Array]:
        """Rows of a tag and three coordinates."""
        record = [("tag", self.file.dtypes["int"], ()), ("x", self.file.dtypes["real"], (3,))]
        rows = self.unpack(record, count)
        return integers(rows["tag"], "node tags"), rows["x"]

    def rest(self) -> Array:
        """All the integers that are left."""
        size = np.dtype(self.file.dtypes["int"]).itemsize
        return self.take("int", (len(self.data) - self.at) // size)

    def finish(self) -> None:
        """Check that the counts accounted for everything."""
        if self.data[self.at :].strip():
            raise truncated(f"{self.what}, which holds more than it declares")
