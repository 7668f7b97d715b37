"""XML as a tree that remembers its line numbers, within limits on size and depth."""

import itertools
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from tolgen.errors import InputError
from tolgen.files import PathLike
from tolgen.formats.text import MEGABYTE, decode, read_bytes

MOST_BYTES = 20 * MEGABYTE
MOST_DEPTH = 100
MOST_ELEMENTS = 500_000

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,40}encoding=["'](?!utf)([\w-]+)""", re.I)
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        """The direct children with this tag."""
        return [child for child in self.children if child.tag == tag]


def read_xml_text(path: PathLike) -> str:
    data = read_bytes(path, limit_bytes=MOST_BYTES)
    declared = _DECLARED_ENCODING.match(data)
    text, _ = decode(data, str(path), declared[1].decode() if declared else None)
    return _without_declaration(text)


def _without_declaration(text: str) -> str:
    """The declaration has served, and expat would refuse one that follows an empty line."""
    return _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)


def parse_xml(text: str, path: str) -> Element:
    text = _without_declaration(text)
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, 0)]
    numbers = itertools.count(1)

    def refusal(problem: str) -> InputError:
        return InputError(f"{path}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MOST_DEPTH or next(numbers) > MOST_ELEMENTS:
            raise refusal(f"the XML is beyond the limit of {MOST_DEPTH} levels and {MOST_ELEMENTS:,} elements")
        element = Element(tag, attributes, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def document_type(_name: str, system: str | None, _public: str | None, has_definitions: bool) -> None:
        if system or has_definitions:
            raise refusal("a DOCTYPE with definitions is not read, as its entities can expand without limit; remove it")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: open_elements.pop()
    parser.StartDoctypeDeclHandler = document_type
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    return open_elements[0].children[0]
