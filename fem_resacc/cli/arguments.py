"""The command line's grammar."""

import argparse
from pathlib import Path
from typing import NoReturn

from ..util import checks
from ..util.errors import InputError
from ..version import __version__

_EXAMPLES = """examples:
  fem-resacc inspect cell.msh --plot cell.png
  fem-resacc run case.toml --output results

exit status: 0 done, 1 failed, 2 bad input, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="fem-resacc",
        description="First passage and resource accumulation on any shape or network.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fem-resacc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{inspect,run}")
    for name, summary, add in (
        ("inspect", "list a file's dimension, size, boundaries, regions and defects", _of_inspect),
        ("run", "solve a case file, print the tables, and write results and figures", _of_run),
    ):
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add(command)
        command.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON, not tables"
        )
    parser.add_argument("--json", action="store_true", help="print JSON, not tables")
    first = next((word for word in words if word != "--json"), "-")
    if not first.startswith("-") and first not in commands.choices:
        raise checks.unknown_name("command", first, commands.choices)
    options, unknown = parser.parse_known_args(words)
    if unknown:
        actions = commands.choices[options.command]._actions  # noqa: SLF001, as argparse offers no other way
        known = [action.option_strings[-1] for action in actions if action.option_strings]
        raise checks.unknown_name("option", unknown[0], known)
    return options


def _of_inspect(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a file, or several surfaces or slices")
    add(
        "--plot",
        nargs="?",
        const=True,
        type=_png,
        metavar="PNG",
        help="draw it, by default to output/NAME.png",
    )
    add("--facets", metavar="FILE", help="a second file with the labels of the boundaries")
    add("--labels", metavar="ARRAY", help="the cell array that holds the labels")
    add("--interiors", action="store_true", help="fill the inner surfaces too")
    add("--nodes", metavar="FILE", help="the table of nodes for a table of edges")
    add("--radii", action="store_true", help="take a network's cross-sections from its radii")
    add("--no-repair", dest="repair", action="store_false", help="refuse defects, not mend them")
    add("--membrane", action="store_true", help="take a surface as a membrane, open or closed")
    add("--spacing", type=float, nargs="+", metavar="STEP", help="the pixel size: one, or (z) y x")
    add("--background", metavar="LABEL", help="an image's label or #rrggbb that is left out")
    add("--frame", type=int, metavar="N", help="the time to read from a stack, counted from 0")
    add("--channel", type=int, metavar="N", help="the channel to read, counted from 0")
    add(
        "--smallest",
        type=int,
        metavar="VOXELS",
        help="specks and holes of fewer voxels go to what surrounds them",
    )


def _of_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml", help="the case file")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="by default output/CASE"
    )


def _png(word: str) -> Path:
    if Path(word).suffix.lower() != ".png":
        raise argparse.ArgumentTypeError(f"{word!r} must end in .png")
    return Path(word)
