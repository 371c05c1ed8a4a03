"""Running meshio's readers in another process.

On a damaged file they loop for ever, allocate whatever it declares, print, or crash in HDF5.
"""

import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ....util.errors import InputError, warn
from ...text.numbers import truncated

if TYPE_CHECKING:
    import meshio

# Processor time. The slowest of meshio's readers take a third of this for each byte.
_LEAST_SECONDS, _SECONDS_PER_BYTE = 0.5, 1.5e-6
# They hold each number as a Python object.
_LEAST_MEMORY, _MEMORY_PER_BYTE = 2**28, 100
# Where there is no processor timer, a clock must allow for starting Python on a busy machine.
_START_SECONDS, _BUSY = 30, 10


def parsed(module: str, files: Mapping[str, bytes], hdf5_bytes: int = 0) -> "meshio.Mesh":
    """What `meshio.<module>.read` makes of the first of these files, with the rest beside it."""
    size = max(sum(map(len, files.values())), hdf5_bytes // 8)
    seconds = _LEAST_SECONDS + _SECONDS_PER_BYTE * size
    memory = _LEAST_MEMORY + _MEMORY_PER_BYTE * size
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        output = Path(folder, "result.pickle")
        arguments = [module, Path(folder, next(iter(files))), output, seconds, memory]
        command = [sys.executable, "-P", "-X", "utf8", "-W", "ignore"]
        command += map(str, [Path(__file__).with_name("child.py"), *arguments])
        try:
            run = subprocess.run(
                command + (["h5py"] if hdf5_bytes else []),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_START_SECONDS + _BUSY * seconds,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "TERM": "dumb"},
            )
        except subprocess.TimeoutExpired:
            raise truncated("last section, whose end meshio never finds") from None
        said = " ".join(run.stderr.decode("utf-8", "replace").split())
        if run.returncode == -getattr(signal, "SIGPROF", 256):
            raise truncated("last section, whose end meshio never finds")
        if run.returncode or not output.exists():
            raise InputError(f"meshio crashed on it; is it damaged? {said[-200:]}".strip())
        result = pickle.loads(output.read_bytes())
    if isinstance(result, tuple):
        kind, message = result
        if kind == "MemoryError":
            raise InputError("The file is too large: it declares more than its size sets as limit.")
        raise InputError(
            "It is damaged, truncated or of a kind that meshio cannot read "
            f"({kind}: {' '.join(message.split()):.200})."
        )
    if notes := dict.fromkeys(filter(None, re.split(r"\s*Warning: ", said))):
        warn(f"Parts of the file were skipped. meshio says: {' '.join(notes):.400}")
    return result
