"""Truth and detections. MOTChallenge and OTB count from 1; outline files, like us, from 0."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..detections import MAX_COORDINATE, MAX_DETECTIONS, Detections
from ..errors import InputError
from ..scene import Box
from .tables import Table, read_table

Boxes = dict[int, dict[int, Box]]  # by frame, then by id

_MOT = ("frame", "id", "x", "y", "w", "h", "score")
_BOX = _MOT[2:6]
_SPELLINGS = {
    "frame": "frame frameid framenumber frameno",
    "id": "id trackid objectid targetid identity",
    "x": "x left bbleft bboxleft xmin x1",
    "y": "y top bbtop bboxtop ymin y1",
    "w": "w width bbwidth bboxwidth",
    "h": "h height bbheight bboxheight",
    "score": "score conf confidence flag",
    "other": "right bottom xmax ymax x2 y2 cx cy xc yc centerx centery xcenter ycenter",
}
_MEANINGS = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_MAX_FRAME = 10**8


class DetectionFile:
    """A detector's boxes for a recording.

    The format cannot tell a frame without objects from one that the detector skipped. `every`
    does: it ran on each such frame, or with 0 only on those that have rows. By default that is
    read off the rows' spacing.
    """

    def __init__(self, path: str | Path, every: int | None = None) -> None:
        table = read_table(path)
        if not table.rows:
            raise InputError(f"{path} holds no detections")
        rows = mot_rows(table, needs_ids=False)
        order = np.argsort(rows[:, 0], kind="stable")
        frames, starts, counts = np.unique(rows[order, 0], return_index=True, return_counts=True)
        if counts.max() > MAX_DETECTIONS:
            raise InputError(
                f"{path}: frame {frames[counts.argmax()] + 1:.0f} has {counts.max()} "
                f"detections; the limit is {MAX_DETECTIONS}"
            )
        scored = not np.all(rows[:, 6] == -1)
        groups = np.split(rows[order, 2 : 7 if scored else 6], starts[1:])
        self._rows = dict(zip(frames.astype(int).tolist(), groups, strict=True))
        self.first, self.last = int(frames[0]), int(frames[-1])
        self.every = _spacing(frames.astype(int)) if every is None else every

    def at(self, frame: int) -> Detections | None:
        """None where the detector did not run."""
        if frame in self._rows:
            return Detections(self._rows[frame])
        return Detections([]) if self.every and (frame - self.first) % self.every == 0 else None


def _spacing(frames: np.ndarray) -> int:
    gaps = np.diff(frames)
    if not len(gaps):
        return 0
    usual = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    return 0 if np.any(gaps % usual) else usual


def read_mot_truth(path: str | Path) -> Boxes:
    """Without the rows whose seventh column is 0."""
    table = read_table(path)
    rows = mot_rows(table)
    return by_frame(table, rows, rows[:, 6] != 0)


def read_otb(path: str | Path) -> np.ndarray:
    """A box for each frame, NaN where the target is absent."""
    return otb_boxes(read_table(path))


def read_outlines(path: str | Path) -> list[np.ndarray | None]:
    """An (n, 2) polygon for each frame, or None where it has no label: a row of only 0 or NaN."""
    table = read_table(path, points=True)
    if not table.rows:
        raise InputError(f"{path} holds no outlines")
    for column, word in enumerate(table.header):
        if re.fullmatch(r"[xy]\d+", word) and (
            word[0] != "xy"[column % 2] or table.header[0][:1] != "x"
        ):
            raise InputError(f"{path}: its header must be x1,y1,x2,y2,... with no other columns")
    return [_outline(table, row) for row in range(len(table.rows))]


def _outline(table: Table, row: int) -> np.ndarray | None:
    values = table.row_numbers(row)
    if not values.any() or np.isnan(values).all():
        return None
    if not np.isfinite(values).all():
        raise table.error(row, "a value is not a finite number")
    if len(values) < 5:
        raise table.error(row, "fewer than three points; a frame without a label takes a lone 0")
    if len(values) % 2:
        raise table.error(row, f"an odd count of values ({len(values)}); expected x1,y1,x2,y2,...")
    if np.abs(values).max() > MAX_COORDINATE:
        raise table.error(row, "the outline is not in pixels")
    if np.abs(values).max() <= 1:
        raise table.error(row, "outlines must be in pixels, not in shares of the image")
    return values.reshape(-1, 2)


def otb_boxes(table: Table) -> np.ndarray:
    if not table.rows:
        raise InputError(f"{table.path} holds no boxes")
    columns = _named_columns(table, _BOX)
    if not columns and table.width != 4:
        raise table.error(0, f"expected x, y, w, h, but there are {table.width} values")
    boxes = table.numbers([columns[name] for name in _BOX] if columns else range(4))
    boxes[~(np.isfinite(boxes).all(axis=1) & (boxes[:, 2] > 0) & (boxes[:, 3] > 0))] = np.nan
    return boxes - (1, 1, 0, 0)


def mot_rows(table: Table, needs_ids: bool = True) -> np.ndarray:
    """Rows of frame, id, x, y, w, h and score. What the file lacks is -1."""
    rows = np.full((len(table.rows), len(_MOT)), -1.0)
    columns = _named_columns(table, ("frame", *["id"] * needs_ids, *_BOX))
    if not columns and table.rows and table.width < 6:
        raise table.error(0, f"expected frame, id, x, y, w, h, but there are {table.width} values")
    columns = columns or dict(zip(_MOT, range(table.width), strict=False))
    rows[:, [_MOT.index(name) for name in columns]] = table.numbers(list(columns.values()))
    table.require(np.isfinite(rows).all(axis=1), "a value is not a finite number")
    table.require((rows[:, :2] % 1 == 0).all(axis=1), "the frame and id must be whole numbers")
    table.require(rows[:, 0] >= 1, "MOTChallenge frames count from 1")
    table.require(rows[:, 0] <= _MAX_FRAME, "the first column must be a frame number")
    table.require((rows[:, 4:6] >= 0).all(axis=1), "the width or height is negative")
    rows -= (1, 0, 1, 1, 0, 0, 0)
    table.require((np.abs(rows[:, 2:6]) <= MAX_COORDINATE).all(axis=1), "the box is not in pixels")
    if len(rows) and 0 < rows[:, 4:6].max() <= 1:
        raise table.error(0, "boxes must be in pixels, not in shares of the image")
    return rows


def by_frame(table: Table, rows: np.ndarray, counted: np.ndarray) -> Boxes:
    boxes: Boxes = {}
    for index in np.flatnonzero(counted).tolist():
        frame, number, x, y, w, h = rows[index, :6].tolist()
        if int(number) in boxes.setdefault(int(frame), {}):
            hint = "; these look like detections" if number == -1 else ""
            raise table.error(index, f"frame {frame + 1:.0f} has id {number:.0f} twice{hint}")
        boxes[int(frame)][int(number)] = (x, y, w, h)
    return boxes


def _named_columns(table: Table, needed: Sequence[str]) -> dict[str, int]:
    """By the header; empty if there is none that we know."""
    columns: dict[str, int] = {}
    # MOTChallenge's own header has bb_left, and later an x that is a place in the world.
    for index, word in sorted(enumerate(table.header[: table.width]), key=lambda c: -len(c[1])):
        columns.setdefault(_MEANINGS.get(word, "unknown"), index)
    missing = [name for name in needed if name not in columns]
    if missing and "other" in columns:
        raise InputError(
            f"{table.path}: its header has '{table.header[columns['other']]}', "
            "but boxes must be left, top, width and height"
        )
    return {} if missing else {name: columns[name] for name in _MOT if name in columns}
