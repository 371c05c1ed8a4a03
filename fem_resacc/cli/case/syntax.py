"""TOML as people type it."""

import re
import tomllib
from typing import Any

from ...util.errors import InputError

DECIMAL_COMMA = "In TOML a comma separates values, so write decimals with a point, as in 0.5."

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*''', re.DOTALL
)
_HEADER = re.compile(r"^[ \t]*\[\[?([\w. \t-]+)", re.MULTILINE)
# The keys inside these tables are the user's names.
_BEFORE_NAMES = re.compile(
    r".*?\b(diffusivity|drift|potential|reactivity|absorption|states|delays|sites)\b|.*", re.I
)
_LIST_OF_NUMBERS = re.compile(r"\[[-+\deE,\s]*\]")
_ODD_SPACES = dict.fromkeys((0xA0, 0x2009, 0x202F, 0x200B), " ")
_HINTS = {
    r"\d,\d": DECIMAL_COMMA,
    r"^```": "Delete the lines of backticks around the case.",
    r"[“”‘’]": 'Use straight quotes, as in "name".',
    r"[−–]": "Use a plain hyphen for a minus sign.",
    r"\\": "Write paths with forward slashes.",
    r"(?<!\d)\.\d|\d\.(?!\d)": "A decimal point needs a digit on each side, as in 0.5.",
    r"(?i)=\s*(true|false)\b": "Write true and false in lower case.",
    r"(?i)=\s*(inf|infinity|∞)\s*($|[,}\0])": "Write infinity as inf.",
    r"=[\s\[]*[^\W\d]": 'Text needs quotes, as in "name".',
}


def parse_toml(text: str) -> dict[str, Any]:
    """The tables in `text`. Headers are put in lower case, so that one table has one spelling."""
    bare = _STRING_OR_COMMENT.sub(lambda match: re.sub(r"[^\n]", "\0", match[0]), text)
    bare = bare.translate(_ODD_SPACES)
    bare = _HEADER.sub(lambda match: _BEFORE_NAMES.sub(_lower, match[0], count=1), bare)
    try:
        tables = tomllib.loads("".join(a if b == "\0" else b for a, b in zip(text, bare)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text, bare)) from None
    except (ValueError, RecursionError):
        raise InputError("It has a number too long, or lists nested too deeply, to read.") from None
    for match in _LIST_OF_NUMBERS.finditer(bare):
        if re.search(r"\d,\d", match[0]) and re.search(r"\d,\s+[-+\d]", match[0]):
            line = bare.count("\n", 0, match.start()) + 1
            raise InputError(
                f"Line {line}: {match[0]:.60} may hold a decimal comma. {DECIMAL_COMMA} "
                "If these are whole numbers, put a space after every comma."
            )
    return tables


def _lower(match: re.Match[str]) -> str:
    return match[0].lower() if match[0].isascii() else match[0]


def _explained(problem: str, text: str, bare: str) -> str:
    at = re.search(r"at line (\d+)", problem)
    if not at:
        return f"It is not valid TOML: {problem}."
    line, code = (each.split("\n")[int(at[1]) - 1] for each in (text, bare))
    code += "\\" * ("\\" in line)
    hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, code)), "")
    return f"It is not valid TOML: {problem}, in {line.strip()[:60]!r}. {hint}".rstrip()
