"""Splits the lines of a table into cells, and reads their numbers."""

import csv
import re
import string
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_HASH = "#(?!N/A|[A-Z/0]+[!?])"  # not a spreadsheet's #VALUE!
_COMMENT = re.compile(rf"{_HASH}|^\s*(%|//|```)")
_QUOTED = re.compile(r'"[^"]*"')
_MARKS = {mark: re.compile(f"(?<!,)[{mark}]") for mark in ";\t|,"}
_WORD = string.ascii_letters + string.digits + "._+-"
_EXACT_DIGITS = 15  # a float holds any integer this long, so one division rounds as `float` does
_POWERS = np.array([10**power for power in range(_EXACT_DIGITS + 1)], float)


class Cells(NamedTuple):
    """Spans of UTF-8 text. A string for each would take most of the time of reading a table."""

    data: bytes  # between cells, and after the last, are bytes other than commas and points
    starts: np.ndarray
    ends: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Cells":
        return Cells(self.data, self.starts[which], self.ends[which])

    def texts(self) -> Iterator[str]:
        spans = map(slice, self.starts.tolist(), self.ends.tolist())
        return map(bytes.decode, map(self.data.__getitem__, spans))

    def holding(self, letter: bytes) -> np.ndarray:
        """Whether each cell has this letter."""
        places = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord(letter))
        held = np.zeros(len(self.starts), bool)
        held[self.ends.searchsorted(places, side="right")] = True
        return held

    def numbers(self) -> np.ndarray:
        """Raises ValueError unless each is a number."""
        values, read = self._short_decimals()
        texts = list(self.take(~read).texts())
        values[~read] = others = np.fromiter(map(float, texts), float, len(texts))
        odd = set(compress(texts, ~np.isfinite(others)))  # `float` also takes inf and 1_0
        if "_" in "".join(texts) or not all(map(NUMBER.fullmatch, odd)):
            raise ValueError
        return values

    def _short_decimals(self) -> tuple[np.ndarray, np.ndarray]:
        """The values of the cells that are like -12.5, and which those are."""
        letters = np.frombuffer(self.data, np.uint8)
        negative = letters[self.starts] == ord("-")
        starts = self.starts + negative
        lengths = np.minimum(self.ends - starts, _EXACT_DIGITS + 1).astype(np.uint8)
        whole = np.zeros(len(starts))
        digits, points, decimals = np.zeros((3, len(starts)), np.uint8)
        for place in range(lengths.max(initial=0, where=lengths <= _EXACT_DIGITS)):
            letter = letters.take(starts + place, mode="clip") * (place < lengths)
            digit = letter - np.uint8(ord("0"))
            is_digit = digit < 10
            whole = np.where(is_digit, 10 * whole + digit, whole)
            digits += is_digit
            points += letter == ord(".")
            decimals += is_digit & (points > 0)
        read = (digits + points == lengths) & (digits > 0) & (points <= 1)
        return np.where(negative, -whole, whole) / _POWERS[decimals], read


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


def split_block(text: str, mark: str, heading: str) -> tuple[Cells, np.ndarray]:
    """Every cell of these lines, and how many each line has: -1 if it is not a row.

    The heading is no row where it comes again, as it does in files that were joined.
    """
    if heading and heading in text:
        text = "\n".join("" if line == heading else line for line in text.split("\n"))
    if "#" in text:
        text = re.sub(f"{_HASH}.*", "#", text)
    return _split_words(text, mark) or _split_lines(text, mark)


def _row(line: str, mark: str) -> list[str] | None:
    if is_blank(line) or is_comment(line):
        return None
    return split_line(line, mark if mark in line else separator(line))


def _split_lines(text: str, mark: str) -> tuple[Cells, np.ndarray]:
    rows = [_row(line, mark) for line in text.split("\n")]
    data = "".join("\n".join(row) + "\n" for row in rows if row).encode()
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    counts = [-1 if row is None else len(row) for row in rows]
    return Cells(data, np.append(0, ends + 1)[:-1], ends), np.array(counts)


def _split_words(text: str, mark: str) -> tuple[Cells, np.ndarray] | None:
    """What `_split_lines` gives, several times as fast; None unless each cell is one plain word.

    With each word shortened to 0, lines have few patterns, and only those need splitting.
    """
    commas = mark != "," and "," in text  # decimal ones
    data, letters = f"{text}\n".encode(), (_WORD + "," * commas).encode()
    zeroed = np.frombuffer(data.translate(bytes.maketrans(letters, b"0" * len(letters))), np.uint8)
    inside = zeroed == ord("0")
    edges = np.diff(inside, prepend=False)
    patterns = zeroed[~inside | edges].tobytes().decode().split("\n")[:-1]
    counts = {}
    for pattern in set(patterns):
        row = _row(pattern, mark)
        if (row or []) != ["0"] * pattern.count("0") or (row and commas and mark not in pattern):
            return None
        counts[pattern] = -1 if row is None else len(row)
    starts, ends = np.flatnonzero(edges).reshape(-1, 2).T
    if not commas:
        data = data.replace(b",", b" ")
    elif (np.frombuffer(data, np.uint8)[starts] == ord(",")).any():  # it may be a blank line
        return None
    return Cells(data, starts, ends), np.fromiter(map(counts.get, patterns), int, len(patterns))
