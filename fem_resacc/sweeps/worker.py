"""A single-threaded child process that evaluates points, one at a time.

It is a plain subprocess rather than one of `multiprocessing`, so it never imports the user's
script, can be started by a Dask worker, and its death is that of exactly one known point.
"""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, cast

from .outcome import PointResult
from .study import failed, unpickled

# Libraries read these as they load, which covers those that load late.
_ONE_THREAD = dict.fromkeys(
    [
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMEXPR_NUM_THREADS",
    ],
    "1",
)
_READY = b"fem_resacc worker\n"
# Ctrl-C is the parent's to handle.
_BOOT = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[1:]
del sys.argv[1:]
from {__name__} import serve
serve()
"""


class Worker:
    """The parent's end. The process ends with `stop`, with this object, or with the parent."""

    def __init__(self, study: bytes) -> None:
        self._study: bytes | None = study
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"TQDM_DISABLE": "1"},
        )
        weakref.finalize(self, _release, self._process)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def evaluate(self, point: int) -> PointResult:
        requests, replies = cast(tuple[IO[bytes], ...], (self._process.stdin, self._process.stdout))
        try:
            if self._study is not None:
                # Skip whatever was printed while Python started.
                next((line for line in replies if line.endswith(_READY)), None)
                _send(self._study, requests)
                self._study = None
            _send(point, requests)
            return cast(PointResult, pickle.load(replies))
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(10)
            self.stop()
            return PointResult(failure=f"The worker process died {_cause(self._process.wait())}.")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()


def _release(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:
        pass  # Leaving the block closes the pipes and reaps the process.


def _cause(code: int) -> str:
    if code >= 0:
        return f"with exit code {code}"
    hint = ", perhaps for lack of memory" if code == -9 else ""
    return f"of signal {-code} ({signal.strsignal(-code)}){hint}"


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """The child's end."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The pipes are private from here on: what the function prints goes to standard error.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    faulthandler.enable()
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    replies.write(_READY)
    replies.flush()
    pickled, study = inbox.get(), None
    while True:
        point = inbox.get()
        try:
            study = study or unpickled(pickled)
            outcome = study.evaluate(point)
        except Exception as error:
            outcome = failed(error)
        _send(outcome, replies)


def _listen(requests: IO[bytes], inbox: SimpleQueue[Any]) -> None:
    """Runs beside the work, so that a parent that is killed leaves no orphan computing."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)
