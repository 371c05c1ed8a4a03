"""Running a command, and turning what goes wrong into one line and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from ..io.exporting.records import header, json_text
from ..util.errors import InputError
from ..util.tables import printable
from .arguments import parse
from .inspecting import inspect
from .report import Report
from .running import run

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `fem-resacc` with these arguments, or the process's own, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _execute(words)
    except InputError as error:
        return _fail(str(error), _BAD_INPUT, words)
    except KeyboardInterrupt:
        return _fail("Interrupted.", _INTERRUPTED, words)
    except BrokenPipeError:
        # The reader has left, as `head` does; keep Python from complaining again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except (ImportError, OSError) as error:
        return _fail(str(error), _FAILED, words)
    except MemoryError:
        return _fail("Out of memory. Loosen tol, or set max_memory in [solver].", _FAILED, words)


def _execute(words: list[str]) -> int:
    try:
        options = parse(words)
    except SystemExit:  # after --help or --version
        return 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        report = Report(caught)
        try:
            if options.command == "run":
                run(options.case, options.output, report)
            else:
                inspect(options, report)
            print(report.text(options.json), flush=True)
        finally:
            # A repair may be why a name or a start is no longer there.
            for message in report.warnings:
                _complain("warning", message)
    if report.refusal:
        _complain("error", report.refusal)
    return _BAD_INPUT if report.refusal else 0


def _fail(message: str, status: int, words: list[str]) -> int:
    if "--json" in words:
        print(json_text(header("error") | {"error": message}), end="")
    _complain("error", message)
    return status


def _complain(kind: str, message: str) -> None:
    print(f"fem-resacc: {kind}: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
