"""Truth and detections. MOTChallenge and OTB count from 1; outline files, like us, from 0."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ..detections import MAX_COORDINATE, MAX_DETECTIONS, Detections
from ..errors import InputError
from ..scene import Box
from .outline_file import OutlineFile
from .tables import Table, read_table

Boxes = dict[int, dict[int, Box]]  # by frame, then by id

MAX_FRAMES = 10**8
TOO_MANY_FRAMES = f"the frame number is beyond the limit of {MAX_FRAMES:,} frames"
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


class DetectionFile:
    """A detector's boxes for a recording.

    The format cannot tell a frame without objects from one that the detector skipped. `every`
    does: it ran on each such frame, or with 0 only on those that have rows. By default that is
    read off the rows' spacing.
    """

    def __init__(self, path: str | Path, every: int | None = None) -> None:
        table = read_table(path)
        if table.empty:
            raise InputError(f"{path} holds no detections")
        rows = mot_rows(table, False, lambda block: _refuse_crowds(path, np.sort(block[:, 0])))
        frames = np.sort(rows[:, 0].astype(np.int32))
        _refuse_crowds(path, frames + 1)
        self._frames, self._order = frames, np.argsort(rows[:, 0].astype(np.int32), kind="stable")
        self._rows = rows[:, 2:6] if np.all(rows[:, 6:] == -1) else rows[:, 2:]
        self.first, self.last = int(frames[0]), int(frames[-1])
        self.every = _spacing(frames) if every is None else every

    def at(self, frame: int) -> Detections | None:
        """None where the detector did not run."""
        if self.first <= frame <= self.last:
            start, end = self._frames.searchsorted(np.array([frame, frame + 1], np.int32))
            if start < end:
                return Detections(self._rows[self._order[start:end]])
        return Detections([]) if self.every and (frame - self.first) % self.every == 0 else None


def _refuse_crowds(path: str | Path, frames: np.ndarray) -> None:
    """`frames` has each row's number as in the file, in rising order."""
    if (crowded := frames[MAX_DETECTIONS:] == frames[:-MAX_DETECTIONS]).any():
        raise InputError(
            f"{path}: frame {frames[crowded.argmax()]:.0f} has too many detections; "
            f"the limit is {MAX_DETECTIONS}"
        )


def _spacing(frames: np.ndarray) -> int:
    gaps = np.diff(frames)
    gaps = np.sort(gaps[gaps > 0])
    if not len(gaps):
        return 0
    usual = int(gaps[(len(gaps) - 1) // 2])
    return 0 if np.any(gaps % usual) else usual


def read_mot_truth(path: str | Path) -> Boxes:
    """Without the rows whose seventh column is 0."""
    return by_frame(read_mot_truth_rows(path))


def read_mot_truth_rows(path: str | Path) -> np.ndarray:
    """The same as rows of frame, id, x, y, w and h, which take a fraction of the memory."""
    table = read_table(path)
    rows = mot_rows(table)
    counted = (rows[:, 6:] != 0).all(axis=1)
    refuse_repeats(table, rows, counted)
    return rows[:, :6] if counted.all() else rows[counted, :6]


def read_otb(path: str | Path) -> np.ndarray:
    """A box for each frame, NaN where the target is absent."""
    return otb_boxes(read_table(path))


def read_outlines(path: str | Path) -> list[np.ndarray | None]:
    """An (n, 2) polygon for each frame, or None where it has no label: a row of only 0 or NaN."""
    file = OutlineFile(path)
    outlines = dict(zip(file.labelled, file.outlines(), strict=True))
    return [outlines.get(frame) for frame in range(file.length)]


def otb_boxes(table: Table) -> np.ndarray:
    if table.empty:
        raise InputError(f"{table.path} holds no boxes")
    columns = _named_columns(table, _BOX)
    if not columns and table.width != 4:
        raise table.error(0, f"expected x, y, w, h, but there are {table.width} values")
    boxes = table.numbers([columns[name] for name in _BOX] if columns else range(4))
    boxes[~(np.isfinite(boxes).all(axis=1) & (boxes[:, 2] > 0) & (boxes[:, 3] > 0))] = np.nan
    boxes[:, :2] -= 1
    return boxes


def mot_rows(
    table: Table, needs_ids: bool = True, check: Callable[[np.ndarray], None] | None = None
) -> np.ndarray:
    """Rows of frame, id, x, y, w, h, and the score if there is one. A missing id is -1."""
    columns = _named_columns(table, ("frame", *["id"] * needs_ids, *_BOX))
    if not columns and not table.empty and table.width < 6:
        raise table.error(0, f"expected frame, id, x, y, w, h, but there are {table.width} values")
    columns = columns or dict(zip(_MOT, range(table.width), strict=False))
    rows = table.numbers(
        [columns.get(name) for name in _MOT[: 7 if "score" in columns else 6]], check
    )
    table.require(np.isfinite(rows).all(axis=1), "a value is not a finite number")
    whole = [column == np.floor(column) for column in rows.T[:2]]
    table.require(whole[0] & whole[1], "the frame and id must be whole numbers")
    table.require(rows[:, 0] >= 1, "MOTChallenge frames count from 1")
    table.require(rows[:, 0] <= MAX_FRAMES, f"{TOO_MANY_FRAMES}; is it a stamp?")
    table.require((rows[:, 4:6] >= 0).all(axis=1), "the width or height is negative")
    rows[:, :4] -= (1, 0, 1, 1)
    near = (rows[:, 2:6] >= -MAX_COORDINATE) & (rows[:, 2:6] <= MAX_COORDINATE)
    table.require(near.all(axis=1), "the box is not in pixels")
    if len(rows) and 0 < rows[:, 4:6].max() <= 1:
        raise table.error(0, "boxes must be in pixels, not in shares of the image")
    return rows


def repeats(rows: np.ndarray, counted: np.ndarray | None = None) -> np.ndarray:
    """The indices of the rows whose frame and id are those of an earlier one."""
    order = np.lexsort((rows[:, 1], rows[:, 0]))
    order = order if counted is None else order[counted[order]]
    same = [(values := column[order])[1:] == values[:-1] for column in rows.T[:2]]
    return order[1:][same[0] & same[1]]


def refuse_repeats(table: Table, rows: np.ndarray, counted: np.ndarray | None = None) -> None:
    if len(again := repeats(rows, counted)):
        frame, number = rows[again.min(), :2]
        hint = "; these look like detections" if number == -1 else ""
        raise table.error(again.min(), f"frame {frame + 1:.0f} has id {number:.0f} twice{hint}")


def by_frame(rows: np.ndarray) -> Boxes:
    """From rows of frame, id, x, y, w and h."""
    boxes: Boxes = {}
    for frame, number, x, y, w, h in map(np.ndarray.tolist, rows):
        boxes.setdefault(int(frame), {})[int(number)] = (x, y, w, h)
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
