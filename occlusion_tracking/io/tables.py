"""Tables of numbers, as people, scripts and spreadsheets save them."""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..text import TextFile
from .cells import is_blank, is_comment, separator, split_block, split_line

MAX_TABLE_BYTES = 256 << 20
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_STARTS_AS_DATA = re.compile(
    r"[\s\"']*([-+]?[.,]?\d[\d.,e+-]*|nan)[\"']*([\s,;|]|$)", re.IGNORECASE
)
_GROUPED = re.compile(r"[-+]?[1-9]\d?,\d{3}")
_PLAIN = {"\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": "", "\r\n": "\n"}
_MAX_TITLE_LINES = 5


class _Rows(NamedTuple):
    """Rows that were read together."""

    cells: list[str]  # of one row after another
    lengths: np.ndarray
    lines: np.ndarray

    def line_of(self, cell: int) -> int:
        return int(self.lines[np.searchsorted(self.lengths.cumsum(), cell, side="right")])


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

    def numbers(self, columns: Sequence[int | None]) -> np.ndarray:
        """These columns of every row. None gives a column of -1."""
        # These grow in place, where joining arrays would take twice the memory.
        values, self._lines = array("d"), array("i")
        given = {at: column for at, column in enumerate(columns) if column is not None}
        for rows in self._rows():
            block = np.full((len(rows.lines), len(columns)), -1.0)
            try:
                for at, column in given.items():
                    block[:, at] = _floats(rows.cells[column :: self.width])
            except ValueError:
                starts = range(0, len(rows.cells), self.width)
                cells = (start + column for start in starts for column in given.values())
                raise self._not_a_number(rows, cells) from None
            values.frombytes(block.tobytes())
            self._lines.frombytes(rows.lines.astype(np.intc).tobytes())
        return np.frombuffer(values).reshape(-1, len(columns))

    def lists(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each block of rows: all their numbers, each row's count of them, and its line."""
        for rows in self._rows():
            try:
                yield _floats(rows.cells), rows.lengths, rows.lines
            except ValueError:
                raise self._not_a_number(rows, range(len(rows.cells))) from None

    def _not_a_number(self, rows: _Rows, cells: Iterable[int]) -> InputError:
        bad = next(cell for cell in cells if not _NUMBER.fullmatch(rows.cells[cell]))
        return self.line_error(rows.line_of(bad), f"'{rows.cells[bad][:40]}' is not a number")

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
        cells, joined = rows.cells, "\n".join(rows.cells)
        if "." in joined and not self._has_point:
            self._has_point = any("." in cell and _NUMBER.fullmatch(cell) for cell in cells)
        if self._may_pair and (listed := np.repeat(rows.lengths > 1, rows.lengths)).any():
            self._may_pair = all("," in cell for cell in compress(cells, listed))
            at = int(listed.argmax())
            self._first_pair = self._first_pair or (rows.line_of(at), cells[at][:40])
        if "," not in joined:
            return rows
        at = joined.count("\n", 0, joined.index(","))
        self._first = self._first or (rows.line_of(at), cells[at][:40])
        self._may_group = self._may_group and all(_GROUPED.fullmatch(c) for c in cells if "," in c)
        return rows._replace(cells=joined.replace(",", ".").split("\n"))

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
    return len(cells) > 3 and all(map(_NUMBER.fullmatch, cells[1:]))


def _floats(cells: list[str]) -> np.ndarray:
    """Raises ValueError unless each is a number. `float` alone would also take inf and 1_0."""
    values = np.fromiter(map(float, cells), float, len(cells))
    finite = np.isfinite(values)
    odd = () if finite.all() else set(compress(cells, (~finite).tolist()))
    if "_" in "".join(cells) or not all(map(_NUMBER.fullmatch, odd)):
        raise ValueError
    return values
