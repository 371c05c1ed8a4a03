"""Run the cases of a folder, and keep beside each the results that the installed release writes.

    python tests/cli/version_1/freeze.py tests/cli/version_1/release_0.2.0

Run it once for each release, on a new folder. A frozen case and its files must never change.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def distances(dim, reach):
    """From the middle of an image that reaches so many voxels each way."""
    return np.linalg.norm(np.indices([2 * reach + 1] * dim) - reach, axis=0)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    np.save(folder / "cell.npy", (distances(2, 7) < 6.5).astype(np.uint8) + (distances(2, 7) < 3.5))
    np.save(folder / "stack.npy", (distances(3, 4) < 3.5).astype(np.uint8))
    for case in sorted(folder.glob("*.toml")):
        with tempfile.TemporaryDirectory() as output:
            command = [sys.executable, "-m", "fem_resacc", "run", case.name, "--output", output]
            subprocess.run(command, cwd=folder, check=True)
            for suffix in ".json", ".csv":
                shutil.copy(Path(output, f"results{suffix}"), case.with_suffix(f".results{suffix}"))
