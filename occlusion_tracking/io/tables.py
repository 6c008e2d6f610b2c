"""Tables of numbers, as people, scripts and spreadsheets save them."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..text import read_text

MAX_TABLE_BYTES = 256 << 20
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_STARTS_AS_DATA = re.compile(
    r"[\s\"']*([-+]?[.,]?\d[\d.,e+-]*|nan)[\"']*([\s,;|]|$)", re.IGNORECASE
)
_GROUPED = re.compile(r"[-+]?[1-9]\d?,\d{3}")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|^\s*(%|//|```)")  # not a spreadsheet's #VALUE!
_MAX_TITLE_LINES = 5


@dataclass(frozen=True)
class Table:
    path: str | Path
    header: list[str]  # in lower case, letters and digits only; empty if there is none
    rows: list[list[str]]
    lines: list[int]  # of each row in the file, from 1

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def require(self, good: np.ndarray | np.bool_, problem: str) -> None:
        """Refuses the first row that is not good."""
        if not good.all():
            raise self.error(int(np.argmin(good)), problem)

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        values = np.empty((len(self.rows), len(columns)))
        for index, row in enumerate(self.rows):
            values[index] = self._floats(index, [row[column] for column in columns])
        return values

    def row_numbers(self, row: int) -> np.ndarray:
        return np.array(self._floats(row, self.rows[row]))

    def _floats(self, row: int, cells: list[str]) -> list[float]:
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                raise self.error(row, f"'{cell[:40]}' is not a number")
        return [float(cell) for cell in cells]


def read_table(path: str | Path, points: bool = False) -> Table:
    """Cells are set apart by commas, semicolons, tabs, bars or spaces.

    Blank lines, comments and a title are passed over. The line above the first row is the
    header, if it has a word for each column. With `points`, a row is a list of x and y, of any
    length.
    """
    text = unicodedata.normalize("NFKC", read_text(path, MAX_TABLE_BYTES))
    text = text.translate({0x2212: "-", 0xFEFF: None, 0x200B: None, 0x1A: None})
    numbered = [
        (number, line)
        for number, line in enumerate(re.split(r"\r*\n|\r", text), start=1)
        if line.strip(" \t,;|\"'")
    ]
    start = next((i for i, (_, line) in enumerate(numbered) if _is_data(line)), len(numbered))
    title = [(number, line) for number, line in numbered[:start] if not _is_comment(line)]
    data = [(number, line) for number, line in numbered[start:] if not _is_comment(line)]
    if len(title) > _MAX_TITLE_LINES or (title and not data and "," not in title[-1][1]):
        raise InputError(f"{path}, line {title[0][0]}: expected a row of numbers")
    # A row of one value shows no separator.
    telling = (line for _, line in data if not points or len(_cells(line, _separator(line))) > 1)
    mark = _separator(next(telling, ","))
    heading = numbered[start - 1][1] if start else ""
    data = [(number, line) for number, line in data if line != heading]  # files were joined
    header = [re.sub(r"[\W_]", "", cell.lower()) for cell in _cells(heading.lstrip("#% "), mark)]
    rows = [_cells(line, mark if mark in line else _separator(line)) for _, line in data]
    named = rows and (points or len(header) >= len(rows[0]))
    table = Table(path, header if named else [], rows, [number for number, _ in data])
    for index, row in enumerate(rows):
        if len(row) != table.width and not points:
            problem = f"{len(row)} values, but line {table.lines[0]} has {table.width}"
            raise table.error(index, problem)
    if points:
        _refuse_pairs(table)
    _take_decimal_commas(table, certain=mark == ";")
    return table


def _is_data(line: str) -> bool:
    """A row with a slip in its first cell must not pass for a title."""
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in _cells(line, _separator(line))]
    mostly = len(numbers) > 3 and all(numbers[1:]) and not _is_comment(line)
    return mostly or bool(_STARTS_AS_DATA.match(line))


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip()))


def _separator(line: str) -> str:
    line = re.sub(r'"[^"]*"', "0", line).strip()
    return next((mark for mark in ";\t|," if re.search(f"(?<!,)[{mark}]", line)), " ")


def _cells(line: str, mark: str) -> list[str]:
    line = _COMMENT.split(line)[0].strip()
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


def _refuse_pairs(table: Table) -> None:
    """In `12,5;30,8`, the cells may be two numbers or two points."""
    lists = [index for index, row in enumerate(table.rows) if len(row) > 1]
    if lists and all("," in cell for index in lists for cell in table.rows[index]):
        cell = table.rows[lists[0]][0][:40]
        raise table.error(lists[0], f"'{cell}' may be a point or a decimal; write x1,y1,x2,y2,...")


def _take_decimal_commas(table: Table, certain: bool) -> None:
    commas = [(i, cell) for i, row in enumerate(table.rows) for cell in row if "," in cell]
    if not commas:
        return
    points = any("." in cell and _NUMBER.fullmatch(cell) for row in table.rows for cell in row)
    if points or (not certain and all(_GROUPED.fullmatch(cell) for _, cell in commas)):
        row, cell = commas[0]
        raise table.error(
            row, f"the comma in '{cell[:40]}' is ambiguous; write numbers as 1234.5 throughout"
        )
    for cells in table.rows:
        cells[:] = [cell.replace(",", ".") for cell in cells]
