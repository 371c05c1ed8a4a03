"""Parsing XML."""

from xml.etree import ElementTree

from ...util.errors import InputError
from .decoding import decode


def parse_xml(data: bytes, root: str) -> ElementTree.Element:
    """The root element, which must have this tag."""
    text = decode(data).lstrip()
    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported; write their values out.")
    try:
        element = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"It is not whole, valid XML ({error}). Is it truncated?") from None
    if element.tag != root:
        raise InputError(f"It is XML, but its root is <{element.tag}> and not <{root}>.")
    return element
