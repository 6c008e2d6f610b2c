"""Parses the text of a calibration file: YAML, OpenCV's XML, or ROS's INI."""

import base64
import re
import struct
from itertools import accumulate
from typing import Any
from xml.etree import ElementTree

import yaml

from ..errors import InputError
from ..text import MAX_YAML_BYTES, MAX_YAML_KEYS, _Loader

MAX_XML_DEPTH = 8
MAX_INI_LINES = 1000
MAX_DOCUMENTS = 1000  # that were appended to one another
# What `ros2 topic echo` and `rostopic echo` print besides messages, and a pasted fence.
_CHATTER = re.compile(
    r"^(?:WARNING: .*|A message was lost!*|\s?total count(?: change)?: ?\d+|\^C|```\w*)",
    re.MULTILINE,
)
# OpenCV saves every corner that it found. No field is this long, and parsing is slow.
_LONG_LIST = re.compile(r"\[[-+.,\deE\s]{4096,}\]")
_STRING_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*"?)|(?<![:/])//.*')
_BASE64 = "$base64$"
_BASE64_HEADER_BYTES = 24
_BASE64_TYPES = dict(zip(b"ucwsifd", "BbHhifd", strict=True))  # OpenCV's letters, and struct's


class _TaggedLoader(_Loader):
    """Reads `!!opencv-matrix`, and any other tag, as the plain data under it."""

    def construct_untagged(self, node: yaml.Node) -> Any:
        if isinstance(node, yaml.MappingNode):
            return self.construct_mapping(node)
        return self.construct_sequence(node) if isinstance(node, yaml.SequenceNode) else node.value


_TaggedLoader.add_constructor(None, _TaggedLoader.construct_untagged)  # type: ignore[arg-type]


def parse(text: str) -> list[Any]:
    """The file's content, and then what its earlier messages or documents held."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if text.lstrip().startswith("<"):
        return [_parse_xml(text.strip())]
    if re.search(r"^[ \t]{0,80}\[image\]", text, re.MULTILINE | re.IGNORECASE):
        return [_parse_ini(text)]
    if text.lstrip().startswith("{"):  # OpenCV writes comments into JSON
        text = _STRING_OR_COMMENT.sub(lambda found: found[1] or "", text)
    appended = re.search(r"^\.\.\.\n---", text, re.MULTILINE)
    text = _LONG_LIST.sub(lambda found: "[a long list" + "\n" * found[0].count("\n") + " ]", text)
    text = re.sub(r"^%YAML.*", "", _CHATTER.sub("", text), flags=re.MULTILINE)
    parts = re.split(r"^---", text, flags=re.MULTILINE)
    filled = [i for i, part in enumerate(parts) if re.search(r"^[ \t]*[^#\s]", part, re.MULTILINE)]
    if not filled:
        return [{}]
    if appended:
        return _parse_appended(parts)
    if len(filled) > 1 and filled[-1] == len(parts) - 1:  # no `---` ends it: it may be cut short
        filled.pop()
    chosen = sorted({filled[0], filled[-1]}, reverse=True)
    return [_parse_yaml(parts[i], sum(part.count("\n") for part in parts[:i])) for i in chosen]


def unpacked(value: Any) -> Any:
    """The numbers that OpenCV wrote in base64. Any other value is returned as it is."""
    try:
        if isinstance(value, str) and value.startswith(_BASE64):
            value = base64.b64decode(value.removeprefix(_BASE64))
        if not isinstance(value, bytes):
            return value
        kind = _BASE64_TYPES[value[:_BASE64_HEADER_BYTES].strip()[-1]]
        return [
            number for (number,) in struct.iter_unpack(f"<{kind}", value[_BASE64_HEADER_BYTES:])
        ]
    except (ValueError, LookupError, struct.error):
        raise InputError("its base64 data is damaged, or is not OpenCV's") from None


def _parse_appended(parts: list[str]) -> list[Any]:
    """OpenCV's APPEND continues a calibration in another document."""
    if len(parts) > MAX_DOCUMENTS + 1:
        raise InputError(f"a calibration is limited to {MAX_DOCUMENTS} YAML documents")
    _check_length(sum(map(len, parts)))
    lines = accumulate((part.count("\n") for part in parts), initial=0)
    documents = [found for found in map(_parse_yaml, parts, lines) if isinstance(found, dict)]
    return [{key: value for found in documents for key, value in found.items()}, *documents]


def _check_length(characters: int) -> None:
    if characters > MAX_YAML_BYTES:
        raise InputError(f"one calibration in YAML is limited to {MAX_YAML_BYTES >> 20} MiB")


def _parse_yaml(text: str, lines_before: int) -> Any:
    _check_length(len(text))
    text = re.sub(r"^( *[A-Za-z_]\w*):(?=[^\s:])", r"\1: ", text, flags=re.MULTILINE)  # as OpenCV
    try:
        return yaml.load(text.expandtabs(4), _TaggedLoader)
    except yaml.MarkedYAMLError as error:
        where = f"line {lines_before + error.problem_mark.line + 1}: " if error.problem_mark else ""
        cure = "; indent with spaces, not tabs" * ("\n\t" in text)
        raise InputError(f"{where}{error.problem}{cure}") from None
    except (yaml.YAMLError, RecursionError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"it is not YAML: {str(error).splitlines()[0]}") from None


def _parse_xml(text: str) -> Any:
    def content(element: ElementTree.Element, depth: int) -> Any:
        if not 0 < len(element) <= MAX_YAML_KEYS or depth > MAX_XML_DEPTH:
            mark = _BASE64 if element.get("type_id") == "binary" else ""
            return mark + (element.text or "").strip().strip('"')
        if element[0].tag == "_":  # an item of a list
            return [content(child, depth + 1) for child in element]
        return {child.tag: content(child, depth + 1) for child in element}

    if "<!ENTITY" in text:  # they can expand without bound
        raise InputError("XML entities are not read")
    try:
        return content(ElementTree.fromstring(text), 0)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"it is not XML: {error}") from None


def _parse_ini(text: str) -> dict[str, dict[str, str]]:
    """A mapping for each camera. A line of words is a key, and the numbers after it its value."""
    if text.count("\n") > MAX_INI_LINES:
        raise InputError(f"an INI calibration is limited to {MAX_INI_LINES} lines")
    cameras: dict[str, dict[str, str]] = {}
    image: dict[str, str] = {}
    section: dict[str, str] = {}
    key = ""
    for number, whole in enumerate(text.split("\n"), 1):
        line = re.split(r"#|^\s*;", whole, maxsplit=1)[0].strip()
        if line.lower() == "[image]":
            section = image = {}
        elif line.startswith("["):
            if line[1:-1] in cameras:
                raise InputError(f"line {number}: {line} is given twice")
            section = cameras[line[1:-1]] = dict(image)
        elif entry := re.fullmatch(r"(?!nan|inf)([a-z][a-z _]*)[=:]?(.*)", line, re.IGNORECASE):
            key = " ".join(entry[1].lower().split())
            if key in section:
                raise InputError(f"line {number}: '{key}' is given twice")
            section[key] = entry[2]
        elif key in section:
            section[key] += f" {line}"
    return cameras
