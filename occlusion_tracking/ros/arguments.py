"""Prepares ROS's arguments, and explains its refusals.

rcl refuses all its arguments for one parameter without a value, even another node's, and takes the
key after a `{}` for its value. It does read an empty list, so that is put in their place.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from tempfile import NamedTemporaryFile

import yaml

from ..errors import InputError

_NOTHING = ("", "{}", "~", "null", "Null", "NULL")


@contextmanager
def readable(arguments: Sequence[str]) -> Iterator[list[str]]:
    """The arguments as rcl can read them. Its refusal of them becomes an InputError."""
    words, originals = [], {}
    with ExitStack() as copies:
        for flag, word in pairwise(["", *arguments]):
            name, assigns, value = word.partition(":=")
            if flag in ("-p", "--param") and assigns and value.strip() in _NOTHING:
                word = f"{name}:=[]"
            elif flag == "--params-file" and (text := _filled(Path(word))) is not None:
                copy = copies.enter_context(NamedTemporaryFile(suffix=".yaml", buffering=0))
                copy.write(text.encode())
                originals[copy.name], word = word, copy.name
            words.append(word)
        try:
            yield words
        except RuntimeError as error:  # rcl's own error types are private
            message = str(error)
            for name, original in originals.items():
                message = message.replace(name, original)
            raise InputError(_explain(message)) from None


def _filled(path: Path) -> str | None:
    """A file's text without empty values, on the same lines. None if it has none."""
    try:
        # A pipe can be read only once, and rcl refuses aliases.
        text = path.read_text(encoding="utf-8-sig") if path.is_file() else ""
        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            return None
        edits = list(_edits(yaml.compose(text)))
    except (OSError, UnicodeError, RecursionError, yaml.YAMLError):
        return None  # rcl says what is wrong with it
    for start, end, filling in reversed(edits):
        text = text[:start] + filling + "\n" * text.count("\n", start, end) + text[end:]
    return text if edits else None


def _edits(node: yaml.Node | None, parameters: bool = False) -> Iterator[tuple[int, int, str]]:
    """Spans of text and what replaces them. Above the parameters, an empty section is cut out."""
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if not _is_empty(value):
            yield from _edits(value, parameters or key.value == "ros__parameters")
        elif parameters:
            yield value.start_mark.index, value.end_mark.index, " []"
        else:
            yield key.start_mark.index, _end(value), ""


def _end(node: yaml.Node) -> int:
    """Where its text ends. A block's own mark is at the start of whatever comes next."""
    is_block = isinstance(node, yaml.MappingNode) and not node.flow_style
    return _end(node.value[-1][1]) if is_block else node.end_mark.index


def _is_empty(node: yaml.Node) -> bool:
    if isinstance(node, yaml.MappingNode):
        return all(key.value == "ros__parameters" and _is_empty(v) for key, v in node.value)
    return node.tag == "tag:yaml.org,2002:null"


def _explain(message: str) -> str:
    message = re.sub(r",? at \S+:\d+", "", message).strip()
    if "same type" in message:
        message += ". ROS lists cannot mix 1 and 1.5: write 1.0"
    elif "values and not keys" in message or "before ros__parameters" in message:
        message += ". The file must start with '/**:', then 'ros__parameters:' with two underscores"
    return f"ROS refused the arguments: {message}"
