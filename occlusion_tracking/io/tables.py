"""Tables of numbers, as people, scripts and spreadsheets save them."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..text import TextFile
from .cells import NUMBER, Cells, is_blank, is_comment, separator, split_block, split_line

MAX_TABLE_BYTES = 256 << 20
_STARTS_AS_DATA = re.compile(
    r"[\s\"']*([-+]?[.,]?\d[\d.,e+-]*|nan)[\"']*([\s,;|]|$)", re.IGNORECASE
)
_GROUPED = re.compile(r"[-+]?[1-9]\d?,\d{3}")
_PLAIN = {"\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": "", "\r\n": "\n"}
_MAX_TITLE_LINES = 5


class _Rows(NamedTuple):
    """Rows that were read together."""

    cells: Cells  # of one row after another
    lengths: np.ndarray
    lines: np.ndarray

    def quote(self, cell: int) -> tuple[int, str]:
        """Its line, and the start of its text."""
        row = np.searchsorted(self.lengths.cumsum(), cell, side="right")
        return self.lines[row], next(self.cells.take(slice(cell, cell + 1)).texts())[:40]


class Table:
    """Cells are set apart by commas, semicolons, tabs, bars or spaces.

    Blank lines, comments and a title are passed over. The line above the first row is the
    header, if it has a word for each column. With `points`, a row is a list of x and y, of any
    length. The rows stay in the file until their numbers are asked for.
    """

    def __init__(self, file: TextFile, points: bool = False) -> None:
        file.check_size(MAX_TABLE_BYTES)
        self.path, self._file, self._points = file.path, file, points
        self._start, first, self._heading = self._first_row()
        self.empty = not first
        self._mark = self._list_separator() if points else separator(first)
        self.width = len(split_line(first, self._mark))
        words = split_line(self._heading.lstrip("#% "), self._mark)
        named = first and (points or len(words) >= self.width)
        # In lower case, letters and digits only; empty if there is none.
        self.header = [re.sub(r"[\W_]", "", word.lower()) for word in words] if named else []
        self._lines = array("i")  # of each row that `numbers` has read, from 1
        self._commas = _Commas(certain=self._mark == ";", points=points)
        next(self._rows(), None)  # ragged rows are a likelier cause than a wrong count of columns

    def error(self, row: int, problem: str) -> InputError:
        return self.line_error(self._lines[row] if row else self._start, problem)

    def line_error(self, line: int, problem: str) -> InputError:
        """A doubtful comma is named in its place, as the likelier cause."""
        line, problem = self._commas.doubt() or (line, problem)
        return InputError(f"{self.path}, line {line}: {problem}")

    def require(self, good: np.ndarray | np.bool_, problem: str) -> None:
        """Refuses the first row that is not good."""
        if not good.all():
            raise self.error(int(np.argmin(good)), problem)

    def numbers(
        self, columns: Sequence[int | None], check: Callable[[np.ndarray], None] | None = None
    ) -> np.ndarray:
        """These columns of every row. None gives a column of -1.

        `check` sees each block of rows, so that it can refuse a large file early.
        """
        # These grow in place, where joining arrays would take twice the memory.
        values, self._lines = array("d"), array("i")
        given = {at: column for at, column in enumerate(columns) if column is not None}
        for rows in self._rows():
            cells = np.add.outer(self.width * np.arange(len(rows.lines)), list(given.values()))
            block = np.full((len(rows.lines), len(columns)), -1.0)
            block[:, list(given)] = self._values(rows, cells.ravel()).reshape(cells.shape)
            if check:
                check(block)
            values.frombytes(block.tobytes())
            self._lines.frombytes(rows.lines.astype(np.intc).tobytes())
        return np.frombuffer(values).reshape(-1, len(columns))

    def lists(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each block of rows: all their numbers, each row's count of them, and its line."""
        for rows in self._rows():
            yield self._values(rows, np.arange(rows.lengths.sum())), rows.lengths, rows.lines

    def _values(self, rows: _Rows, which: np.ndarray) -> np.ndarray:
        cells = rows.cells.take(which)
        try:
            return cells.numbers()
        except ValueError:
            bad = next(i for i, text in enumerate(cells.texts()) if not NUMBER.fullmatch(text))
            line, text = rows.quote(which[bad])
            raise self.line_error(line, f"'{text}' is not a number") from None

    def _blocks(self, start: int = 1) -> Iterator[tuple[int, str]]:
        """The text from this line on, in blocks of lines, each with the number of its first."""
        line = 1
        for text in map(_plain, self._file.blocks()):
            text = text.removesuffix("\n")
            following = line + text.count("\n") + 1
            if following > start:
                skipped = max(start - line, 0)
                yield line + skipped, text.split("\n", skipped)[-1]
            line = following

    def _first_row(self) -> tuple[int, str, str]:
        """Its line number and text, and the line above it. The text is empty if there is no row."""
        title: list[tuple[int, str]] = []
        above = ""
        lines = (enumerate(text.split("\n"), first) for first, text in self._blocks())
        for number, line in chain.from_iterable(lines):
            if not line or is_blank(line):
                continue
            if not is_comment(line):
                if _is_data(line):
                    return number, line, above
                title.append((number, line))
                if len(title) > _MAX_TITLE_LINES:
                    break
            above = line
        if len(title) > _MAX_TITLE_LINES or (title and "," not in title[-1][1]):
            raise InputError(f"{self.path}, line {title[0][0]}: expected a row of numbers")
        return 0, "", above

    def _list_separator(self) -> str:
        """That of the first row with several values."""
        for _, text in self._blocks(self._start):
            for line in dict.fromkeys(text.split("\n")):
                if len(split_line(line, mark := separator(line))) > 1:
                    return mark
        return ","

    def _rows(self) -> Iterator[_Rows]:
        for first, text in () if self.empty else self._blocks(self._start):
            cells, lengths = split_block(text, self._mark, self._heading)
            kept = np.flatnonzero(lengths >= 0)
            rows = _Rows(cells, lengths[kept], first + kept)
            for row in () if self._points else np.flatnonzero(rows.lengths != self.width):
                problem = f"{rows.lengths[row]} values, but line {self._start} has {self.width}"
                raise InputError(f"{self.path}, line {rows.lines[row]}: {problem}")
            yield self._commas.with_points(rows)
        if doubt := self._commas.doubt():
            raise self.line_error(*doubt)


def read_table(path: str | Path, points: bool = False) -> Table:
    return Table(TextFile(path, MAX_TABLE_BYTES), points)


class _Commas:
    """Takes commas within cells for decimal ones, and keeps whatever speaks against that."""

    def __init__(self, certain: bool, points: bool) -> None:
        self._first: tuple[int, str] | None = None  # a line, and its cell with a comma
        self._first_pair: tuple[int, str] | None = None
        self._may_group = not certain  # each so far could mark thousands
        self._may_pair = points  # each cell of a list so far could be x,y, as in `12,5;30,8`
        self._has_point = False

    def with_points(self, rows: _Rows) -> _Rows:
        cells = rows.cells
        if not self._has_point:
            self._has_point = any(map(NUMBER.fullmatch, cells.take(cells.holding(b".")).texts()))
        commas = cells.holding(b",")
        if self._may_pair and (listed := np.repeat(rows.lengths > 1, rows.lengths)).any():
            self._may_pair = bool(commas[listed].all())
            self._first_pair = self._first_pair or rows.quote(int(listed.argmax()))
        if not commas.any():
            return rows
        self._first = self._first or rows.quote(int(commas.argmax()))
        if self._may_group:
            self._may_group = all(map(_GROUPED.fullmatch, cells.take(commas).texts()))
        return rows._replace(cells=cells._replace(data=cells.data.replace(b",", b".")))

    def doubt(self) -> tuple[int, str] | None:
        """A line and its problem, by the rows so far."""
        if self._may_pair and self._first_pair:
            line, cell = self._first_pair
            return line, f"'{cell}' may be a point or a decimal; write x1,y1,x2,y2,..."
        if self._first and (self._has_point or self._may_group):
            line, cell = self._first
            return line, f"the comma in '{cell}' is ambiguous; write numbers as 1234.5 throughout"
        return None


def _plain(text: str) -> str:
    """With ordinary digits and signs, and a line feed at the end of each line."""
    text = unicodedata.normalize("NFKC", text)
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return (re.sub(r"\r+\n", "\n", text) if "\r\n" in text else text).replace("\r", "\n")


def _is_data(line: str) -> bool:
    """A row with a slip in its first cell must not pass for a title."""
    if _STARTS_AS_DATA.match(line):
        return True
    cells = split_line(line, separator(line))
    return len(cells) > 3 and all(map(NUMBER.fullmatch, cells[1:]))
