"""Reads XML within limits: no entities, which can multiply a file's size, and no deep nesting."""

import re
from collections.abc import Callable, Iterable
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from tvws_shared.errors import TvwsError

MAX_XML_DEPTH = 100


def scan_xml(
    pieces: Iterable[bytes] | Iterable[str],
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object] = lambda _: None,
    text: Callable[[str], object] | None = None,
) -> None:
    """Call back for each tag, by its name without the namespace's prefix."""
    depth = 0

    def opened(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_XML_DEPTH:
            raise TvwsError(f"its XML is nested deeper than the limit of {MAX_XML_DEPTH}")
        start(name.rpartition(":")[2], attributes)

    def closed(name: str) -> None:
        nonlocal depth
        depth -= 1
        end(name.rpartition(":")[2])

    def refuse(*_: object) -> None:
        raise TvwsError("it defines XML entities or attributes, which its format has no use for")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        for piece in pieces:
            parser.Parse(piece)
        parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise TvwsError(f"it is not valid XML: {error}") from error


def parse_xml(text: str) -> Element:
    builder = TreeBuilder()
    scan_xml([_undeclared(text)], builder.start, builder.end, builder.data)
    return builder.close()


def root_name(text: str) -> str:
    """The outermost tag, once the whole text has been found to be within the limits."""
    names: list[str] = []

    def keep_first(name: str, _: dict[str, str]) -> None:
        if not names:
            names.append(name)

    scan_xml([_undeclared(text)], keep_first)
    return names[0]


def _undeclared(text: str) -> str:
    """The text is decoded already, so the encoding that it declares no longer applies."""
    return re.sub(r"^\s*<\?xml[^>]*>", "", text)
