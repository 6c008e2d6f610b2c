"""Reads the `.jsonl` and `.csv` files that `track` writes, a line at a time."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import TypeVar

from ..errors import InputError
from ..io.annotations import MAX_FRAMES, TOO_MANY_FRAMES
from ..io.records import REVISED, VERSION, Record
from ..scene import State
from ..text import TextError, TextFile

MAX_RESULT_BYTES = 2048 << 20
_STATES = (*State.__members__, REVISED)
_T = TypeVar("_T")


class ResultFile:
    """A file that is not ours is a table of numbers, in `text`."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() == ".mcap":
            raise InputError(f"{path} is a bag; results are scored from .txt, .csv or .jsonl")
        self.text = TextFile(path, MAX_RESULT_BYTES)
        start = next(self.text.blocks(), "")
        self._first_line = start.partition("\n")[0]
        self._is_json = path.suffix.lower() == ".jsonl"
        self.is_ours = self._is_json or "depth_rank" in self._first_line
        if not self.is_ours and re.search("depth.?rank", start[:4096], re.IGNORECASE):
            raise InputError(f"{path} must start with its header, as `track` wrote it")

    def read(self, take: Callable[[list[Record]], _T]) -> Iterator[tuple[int, _T]]:
        """Each line's frame number, and what `take` makes of its tracks. A fault names its line."""
        number = 1
        try:
            for record in self._json_lines() if self._is_json else self._csv_lines():
                if record:
                    yield _checked_frame(record), take(record["tracks"])
                number += 1
        except TextError:
            raise
        except InputError as error:
            raise InputError(f"{self.text.path}, line {number}: {error}") from None
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, csv.Error):
            problem = "this is not a whole result"
            raise InputError(f"{self.text.path}, line {number}: {problem}") from None

    def _json_lines(self) -> Iterator[Record]:
        for block in self.text.blocks():
            for line in block.removesuffix("\n").split("\n"):
                yield json.loads(line) if line.strip() else {}

    def _csv_lines(self) -> Iterator[Record]:
        mark = max(",;\t", key=self._first_line.count)  # a spreadsheet may have saved it again
        lines = chain.from_iterable(io.StringIO(b, newline=None) for b in self.text.blocks())
        rows = csv.reader(lines, delimiter=mark, skipinitialspace=True)
        header = [cell.strip() for cell in next(rows)]
        wanted = ("version", "frame", "id", "state", *"xywh")
        columns = {name: column for column, name in enumerate(header) if name in wanted}
        yield {}
        for cells in rows:
            if not any(map(str.strip, cells)):
                yield {}
                continue
            if len(cells) != len(header):
                raise ValueError
            row = {name: cells[column].strip() for name, column in columns.items()}
            box = [row[key] if mark == "," else row[key].replace(",", ".") for key in "xywh"]
            yield {**row, "tracks": [{**row, "box": box}]}


def _checked_frame(record: Record) -> int:
    """Files without a version are of version 1."""
    if (version := int(record.get("version", 1))) > VERSION:
        raise InputError(f"its format is version {version}; this release reads up to {VERSION}")
    if (frame := int(record["frame"])) < 0:
        raise InputError(f"{frame} is not a frame number")
    if frame >= MAX_FRAMES:
        raise InputError(TOO_MANY_FRAMES)
    for track in record["tracks"]:
        if track["state"] not in _STATES:
            raise InputError(f"'{track['state']}' is not a state")
    return frame
