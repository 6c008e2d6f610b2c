"""Reads the text files that people type."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError

MAX_YAML_BYTES = 1 << 20
MAX_YAML_KEYS = 1000  # in one mapping
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: str | Path, max_bytes: int) -> str:
    """The file's text, from UTF-8 or whatever its byte-order mark says."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes >> 20} MiB")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2] and data[:2] != b"\0\0":  # no mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None


class _Loader(yaml.SafeLoader):
    """Keeps keys as typed, refuses repeated ones, and reads numbers as ROS does."""

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        # Parsing is slow, so far too many targets are refused before the rest is read.
        if isinstance(parent, yaml.MappingNode) and len(parent.value) >= MAX_YAML_KEYS:
            problem = f"this section has over {MAX_YAML_KEYS} entries, which is the limit"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=parent.start_mark)
        return super().compose_node(parent, index)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"'{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)

    def construct_number(self, node: yaml.ScalarNode) -> int | str:
        # YAML 1.1 would read 010 as 8 and 1:30 as 90.
        return int(node.value) if re.fullmatch(r"[-+]?\d+", node.value) else node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_number)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML file; an empty file is an empty mapping."""
    text = read_text(path, MAX_YAML_BYTES)
    if match := re.search(r"^[^#\n'\"]*\xa0", text, re.MULTILINE):
        line = text.count("\n", 0, match.start()) + 1
        raise InputError(f"{path}, line {line}: replace the non-breaking space with a plain one")
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{where}: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{path} must hold 'key: value' lines")
    return content or {}
