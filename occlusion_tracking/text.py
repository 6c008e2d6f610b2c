"""Reads the text files that people type."""

import codecs
import os
import re
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import yaml

from .errors import InputError

MAX_YAML_BYTES = 1 << 20
MAX_YAML_KEYS = 1000  # in one mapping
MAX_YAML_VALUES = 1 << 22  # with every alias written out
MAX_LINE_LENGTH = 16 << 20  # characters; a result with the most targets and points takes 11 MiB
_BLOCK_BYTES = 1 << 18
_LONG_YAML = 1 << 16  # characters from which libyaml's speed is worth its vaguer errors
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class TextError(InputError):
    """A fault that comes to light while a file is read. It names the file."""


class TextFile:
    """Text in UTF-8 or whatever its byte-order mark says, read in blocks, as often as needed.

    A file of over `max_bytes` is refused at once. A pipe is first copied, to learn its size.
    """

    def __init__(self, path: str | Path, max_bytes: int) -> None:
        self.path = path
        try:
            file = open(path, "rb")  # noqa: SIM115
            self._file = file if os.path.isfile(path) else _copy_of(file, max_bytes)
            weakref.finalize(self, self._file.close)
            self._file.seek(0, os.SEEK_END)
            self._size = self._file.tell()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        self.check_size(max_bytes)

    def check_size(self, max_bytes: int) -> None:
        if self._size > max_bytes:
            raise InputError(f"{self.path} is larger than the limit of {max_bytes >> 20} MiB")

    def blocks(self) -> Iterator[str]:
        """The text in parts that end where a line does. Line endings are as in the file."""
        rest = ""
        for piece in self._pieces():
            text = rest + piece
            ended = text.rstrip("\r")  # a line feed may follow
            end = max(ended.rfind("\n"), ended.rfind("\r")) + 1
            if end:
                yield text[:end]
            if len(rest := text[end:]) > MAX_LINE_LENGTH:
                raise TextError(
                    f"{self.path} has a line longer than the limit of {MAX_LINE_LENGTH >> 20} MiB; "
                    "give each row a line of its own"
                )
        if rest:
            yield rest

    def _pieces(self) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(_encoding(self._read(0, 4)))()
        line = 1
        for start in range(0, self._size, _BLOCK_BYTES):
            data = self._read(start, _BLOCK_BYTES)
            try:
                yield decoder.decode(data, final=start + _BLOCK_BYTES >= self._size)
            except UnicodeDecodeError as error:
                line += error.object.count(b"\n", 0, error.start)
                problem = "not UTF-8 text; save the file as UTF-8"
                raise TextError(f"{self.path}, line {line}: {problem}") from None
            line += data.count(b"\n")

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(min(count, self._size - start))


def _copy_of(pipe: IO[bytes], max_bytes: int) -> IO[bytes]:
    """It ends soon after `max_bytes`, if the pipe does not."""
    copy = tempfile.SpooledTemporaryFile(MAX_YAML_BYTES)  # noqa: SIM115
    with pipe:
        while copy.tell() <= max_bytes and (data := pipe.read(_BLOCK_BYTES)):
            copy.write(data)
    return copy


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if b"\0" in start[:2] and start[:2] != b"\0\0":  # UTF-16 without a mark
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def read_text(path: str | Path, max_bytes: int) -> str:
    """The file's text, from UTF-8 or whatever its byte-order mark says."""
    return "".join(TextFile(path, max_bytes).blocks())


class _Loader(yaml.SafeLoader):
    """Keeps keys as typed, refuses repeated ones, and reads numbers as ROS does."""

    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self._values = 0  # so far, with every alias written out
        self._sizes: dict[yaml.Node | None, int] = {}  # the values under each finished anchor
        if len(stream) > _LONG_YAML and yaml.__with_libyaml__:
            parser = yaml.CBaseLoader(stream)
            for name in ("check_event", "peek_event", "get_event"):
                setattr(self, name, getattr(parser, name))

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        # Parsing is slow, so far too many targets are refused before the rest is read.
        if isinstance(parent, yaml.MappingNode) and len(parent.value) >= MAX_YAML_KEYS:
            problem = f"this section has over {MAX_YAML_KEYS} entries, which is the limit"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=parent.start_mark)
        event, before = self.peek_event(), self._values
        node = super().compose_node(parent, index)
        if isinstance(event, yaml.AliasEvent):
            self._count_alias(node, event.start_mark)
        else:
            self._values += 1
            if event.anchor:
                self._sizes[node] = self._values - before
        return node

    def _count_alias(self, node: yaml.Node | None, mark: Any) -> None:
        """Aliases of aliases multiply, and whoever reads the content visits every copy."""
        if node not in self._sizes:
            raise yaml.MarkedYAMLError(problem="an alias contains itself", problem_mark=mark)
        self._values += self._sizes[node]
        if self._values > MAX_YAML_VALUES:
            problem = f"the aliases repeat over {MAX_YAML_VALUES} values, which is the limit"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)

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
