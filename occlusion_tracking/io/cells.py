"""Splits the lines of a table into cells."""

import csv
import re
import string
from collections.abc import Iterable
from itertools import repeat

import numpy as np

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|^\s*(%|//|```)")  # not a spreadsheet's #VALUE!
_QUOTED = re.compile(r'"[^"]*"')
_MARKS = {mark: re.compile(f"(?<!,)[{mark}]") for mark in ";\t|,"}
_WORD = string.ascii_letters + string.digits + "._+-"


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|\"'")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip()))


def separator(line: str) -> str:
    line = _QUOTED.sub("0", line).strip()
    return next((mark for mark, pattern in _MARKS.items() if pattern.search(line)), " ")


def split_line(line: str, mark: str) -> list[str]:
    """Without a comment, quotes, or empty cells at the end."""
    line = (_COMMENT.split(line, 1)[0] if "#" in line or is_comment(line) else line).strip()
    if mark == " ":
        cells = line.split()
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line.replace("\0", "?")], delimiter=mark, skipinitialspace=True))
    else:
        cells = line.split(mark)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_block(text: str, mark: str, heading: str) -> tuple[list[str], np.ndarray]:
    """Every cell of these lines, and how many each line has: -1 if it is not a row.

    The heading is no row where it comes again, as it does in files that were joined.
    """
    if heading and heading in text:
        text = "\n".join("" if line == heading else line for line in text.split("\n"))
    return _split_words(text, mark) or _split_lines(text.split("\n"), mark)


def _row(line: str, mark: str) -> list[str] | None:
    if is_blank(line) or is_comment(line):
        return None
    return split_line(line, mark if mark in line else separator(line))


def _split_lines(lines: Iterable[str], mark: str) -> tuple[list[str], np.ndarray]:
    cells: list[str] = []
    counts = []
    for row in map(_row, lines, repeat(mark)):
        cells += row or ()
        counts.append(-1 if row is None else len(row))
    return cells, np.array(counts)


def _split_words(text: str, mark: str) -> tuple[list[str], np.ndarray] | None:
    """What `_split_lines` gives, several times as fast; None unless each cell is one plain word.

    With each word shortened to 0, lines have few patterns, and only those need splitting.
    """
    if not text.isascii():
        return None
    commas = mark != "," and "," in text  # decimal ones
    letters = (_WORD + "," * commas).encode()
    words = text.encode().translate(bytes(c if c in letters else ord(" ") for c in range(256)))
    inside = np.frombuffer(words, np.uint8) != ord(" ")
    shortened = np.where(inside, np.uint8(ord("0")), np.frombuffer(text.encode(), np.uint8))
    patterns = shortened[~inside | np.diff(inside, prepend=False)].tobytes().decode().split("\n")
    counts = {}
    for pattern in set(patterns):
        row = _row(pattern, mark)
        if (row or []) != ["0"] * pattern.count("0") or (row and commas and mark not in pattern):
            return None
        counts[pattern] = -1 if row is None else len(row)
    return words.decode().split(), np.fromiter(map(counts.get, patterns), int, len(patterns))
