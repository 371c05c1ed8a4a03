"""Decoding text as editors and spreadsheets save it."""

import codecs
from collections.abc import Iterable

from ...util.errors import InputError, warn
from ...util.limits import PathLike, read_bytes

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def wide_encoding(data: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 that `data` is in, if any."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return None


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16 or UTF-32; other bytes are Windows-1252."""
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("The file is not valid UTF-16: it is truncated or damaged.") from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("The file holds binary data where text was expected; check its suffix.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def warn_if_guessed(path: PathLike, names: Iterable[object]) -> None:
    """Warn if one of these names, taken from a file, depends on a code page that was guessed."""
    name = next((name for name in names if isinstance(name, str) and not name.isascii()), None)
    if name is None or wide_encoding(data := read_bytes(path)):
        return
    if data.decode(errors="ignore").encode() != data:
        warn(
            f"{path} was read as Windows-1252. If a name such as {name!r} looks wrong, save the "
            "file as UTF-8."
        )


def narrowed(data: bytes) -> bytes:
    """A file that may be binary, without a byte-order mark; wide or CR-only text is recoded."""
    if wide_encoding(data) or not (b"\n" in data or b"\0" in data):
        return decode(data).encode()
    return data.removeprefix(codecs.BOM_UTF8)


def read_text(path: PathLike) -> str:
    """The text of a file, whatever its byte-order mark, encoding and line ends."""
    return decode(read_bytes(path))
