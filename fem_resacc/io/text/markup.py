"""Parsing XML."""

from xml.etree import ElementTree

from ...util.errors import InputError
from .decoding import decode


def xml_text(data: bytes) -> str:
    text = decode(data).lstrip()
    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported; write their values out.")
    return text


def parse_xml(data: bytes, root: str) -> ElementTree.Element:
    """The root element, which must have this tag."""
    element = ElementTree.fromstring(xml_text(data))
    if element.tag != root:
        raise InputError(f"It is XML, but its root is <{element.tag}> and not <{root}>.")
    return element
