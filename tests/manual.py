"""Running the manual's code, and comparing what it prints with what the page shows."""

import contextlib
import io
import re

BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
"""Code, and the output that the page shows right after it, if any."""
_DECIMAL = re.compile(r"(-?\d+\.\d*(?:e[-+]\d+)?)( ± \S+)?")
_TABLE_SLACK = 3e-3
"""Tables show six digits of numbers that are solved to 1e-3, and two solves may each be off."""


def printed_by(page):
    """What each block of a page prints. They run in order, as one script."""
    names, printed = {"__name__": "__main__"}, []
    for code, _ in BLOCK.findall(page.read_text()):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(code, page.name, "exec"), names)
        printed.append(output.getvalue())
    return printed


def agrees(printed, shown):
    """The same words and whole numbers; decimals may be rounded the other way."""
    if _DECIMAL.sub(" # ", printed).split() != _DECIMAL.sub(" # ", shown).split():
        return False
    pairs = list(zip(_DECIMAL.findall(printed), _DECIMAL.findall(shown)))
    return all(
        abs(float(ours) - float(text)) <= _slack(ours, text, bool(error))
        for (ours, _), (text, error) in pairs
    )


def _slack(ours, shown, in_table):
    if in_table:
        return _TABLE_SLACK * max(abs(float(shown)), 1)
    # NumPy drops trailing zeros, so the longer of the two shows where it was rounded.
    return 1.001 * min(map(_last_digit, (ours, shown)))


def _last_digit(number):
    digits, _, exponent = number.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
