"""Run as a script: parse one file with meshio, within limits, and pickle what comes of it."""

import pickle
import signal
import sys
from pathlib import Path


def _limit(seconds: float, memory: int) -> None:
    """As far as the system can. The parent also has a clock."""
    if hasattr(signal, "setitimer"):
        # With no handler, this ends the process even within a regular expression.
        signal.setitimer(signal.ITIMER_PROF, seconds)
    if sys.platform == "linux":
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or used + memory < soft:
            resource.setrlimit(resource.RLIMIT_AS, (used + memory, hard))


def main(module: str, path: str, output: str, seconds: str, memory: str, *needs: str) -> None:
    import meshio

    for name in needs:
        __import__(name)
    _limit(float(seconds), int(memory))
    try:
        result = pickle.dumps(getattr(meshio, module).read(path))
    except Exception as error:
        kind = "MemoryError" if isinstance(error, MemoryError) else type(error).__name__
        result = pickle.dumps((kind, str(error)))
    Path(output).write_bytes(result)


if __name__ == "__main__":
    main(*sys.argv[1:])
